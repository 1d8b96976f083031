import numpy as np
import pytest
from scipy.integrate import odeint

from catwave.studies.tube_theory import boundaries, cusp, regions, states

GRID = [(k1, P) for k1 in (0.1, 1.5, 5, 30, 100) for P in (0.01, 0.3, 1, 10, 100)]
FOLDED = [(k1, P) for k1, P in GRID if k1 > 1.01 * cusp(P)[0]]


def shoot(k1, k2, P, outlet, x=(1, 0)):
    """c and the flux c − c'/P at descending x, integrated from the outlet. A steady state has flux 1 at x = 0."""

    def slopes(y, _):
        c, flux = y
        return P * (c - flux), -min(k1 * c, k2 / c)

    return odeint(slopes, [outlet, outlet], x, rtol=1e-12, atol=1e-13 * outlet, mxstep=100_000).T


def k2_in_every_band(k1, P):
    edges = sorted(edge for edge in vars(boundaries(k1, P)).values() if edge is not None)
    return [edges[0] / 20, *np.sqrt(np.multiply(edges[1:], edges[:-1])), edges[-1] * 20]


@pytest.mark.parametrize(
    ("k1", "k2", "P", "outlets"),
    [  # found by shooting, independently of this module
        (5, 0.27, 1, [0.150129201, 0.286192651, 0.567469829]),
        (5, 0.23, 0.05, [0.161073873, 0.346678349, 0.645039717]),
        (1, 1.2, 2, [0.447398523]),
        (1, 0.2, 2, [0.751592951]),
    ],
)
def test_outlets_match_the_references(k1, k2, P, outlets):
    assert [state.outlet for state in states(k1, k2, P)] == pytest.approx(outlets, abs=1e-9)


@pytest.mark.parametrize(
    ("k2", "P", "fold"),
    [(0.27, 0.505627021, "upper_fold"), (0.27, 1.340085641, "lower_fold"), (0.23, 0.776596719, "lower_fold")],
)
def test_folds_match_the_references(k2, P, fold):
    assert getattr(boundaries(5, P), fold) == pytest.approx(k2, rel=1e-8)


@pytest.mark.parametrize(("k1", "P"), GRID)
def test_profiles_and_regimes_match_shooting(k1, P):
    x = np.linspace(1, 0, 11)
    for k2 in k2_in_every_band(k1, P):
        threshold = np.sqrt(k2 / k1)
        for state in states(k1, k2, P):
            c, flux = shoot(k1, k2, P, state.outlet, x)
            assert flux[-1] == pytest.approx(1, rel=1e-8)
            assert state.profile(x) == pytest.approx(c, rel=1e-8, abs=0)
            assert (state.regime == "linear") == (state.inlet <= threshold)
            assert (state.regime == "hyperbolic") == (state.outlet >= threshold)
            if state.regime == "mixed":
                assert shoot(k1, k2, P, state.outlet, [1, state.switch])[0, -1] == pytest.approx(threshold, rel=1e-8)
            else:
                assert state.switch is None


@pytest.mark.parametrize(("k1", "P"), [(0.5, 1), (5, 0.01), (5, 1), (30, 1), (5, 10)])
def test_a_scan_by_shooting_finds_no_other_state(k1, P):
    for k2 in k2_in_every_band(k1, P):
        found = np.array([state.outlet for state in states(k1, k2, P)])
        outlets = np.union1d(np.geomspace(1e-3, 1, 150), (found[1:] + found[:-1]) / 2)  # a close pair needs a divider
        too_high = [shoot(k1, k2, P, outlet)[1, -1] > 1 for outlet in outlets]
        assert list(np.searchsorted(outlets, found)) == list(np.flatnonzero(np.diff(too_high)) + 1)


@pytest.mark.parametrize(("k1", "P"), FOLDED)
def test_a_close_pair_is_found_just_inside_each_fold(k1, P):
    edges = boundaries(k1, P)
    for fold, inward, pair in (edges.lower_fold, 1e-11, slice(0, 2)), (edges.upper_fold, -1e-11, slice(1, 3)):
        assert len(states(k1, fold * (1 - inward), P)) == 1
        found = states(k1, fold * (1 + inward), P)
        assert len(found) == 3
        low, high = (state.outlet for state in found[pair])
        assert low < high < low * 1.001


@pytest.mark.parametrize(("k1", "P"), GRID)
def test_regions_count_the_regimes(k1, P):
    for k2 in k2_in_every_band(k1, P):
        regimes, inside = [state.regime for state in states(k1, k2, P)], regions(k1, k2, P)
        assert regimes.count("linear") == ("Omega" in inside)
        assert regimes.count("hyperbolic") == 2 * ("G1" in inside) + ("G2" in inside)


@pytest.mark.parametrize(("k1", "P"), GRID)
def test_a_state_that_changes_regime_is_counted_once(k1, P):
    edges = boundaries(k1, P)
    for k2 in edges.linear, edges.hyperbolic:
        assert len(states(k1, k2, P)) == len(states(k1, k2 * (1 + 1e-12), P))


@pytest.mark.parametrize("P", [0.01, 1, 100])
def test_the_folds_meet_at_the_cusp(P):
    k1, k2 = cusp(P)
    assert boundaries(k1 * (1 - 1e-6), P).upper_fold is None
    edges = boundaries(k1 * (1 + 1e-6), P)
    assert [edges.lower_fold, edges.upper_fold] == pytest.approx([k2, k2], rel=1e-9)


def test_the_papers_limits():
    assert cusp(1e-7) == pytest.approx((1, 1 / 4), rel=1e-5)
    stirred, plug = boundaries(5, 1e-7), boundaries(5, 1e7)
    assert [stirred.linear, stirred.hyperbolic] == pytest.approx([5 / 36, 5 / 36], rel=1e-5)
    assert [plug.linear, plug.hyperbolic] == pytest.approx([5, 5 / 11], rel=1e-5)


@pytest.mark.parametrize("bad", [0, -0.27, np.nan, np.inf])
def test_a_bad_parameter_is_named(bad):
    with pytest.raises(ValueError, match="k2 must be positive"):
        states(5, bad, 1)
