import json
from math import cosh, exp, pi, sqrt, tanh

import numpy as np
import pytest

import catwave
from catwave.cases import CaseError, load

SLAB = """
    model = "granule"
    parameters = { k = 4, D = 1, L = 1, c = 1, c0 = 0, a = 0.5, on = 0.1, unused = 2, price = 3 }
    geometry = { shape = "slab", radius = "L" }
    species.A = { diffusivity = "D", feed = "c", initial = "c0" }
    reactions.decay = { rate = "k * A", stoichiometry = { A = -1 } }
    quantities.cost = "price**2 * centre.A"
    time.end = 0.3
"""
PLUG = """
    model = "tube"
    parameters = { k = 2, Dax = 0, u = 1 }
    geometry = { length = 1 }
    flow = { velocity = "u" }
    species.A = { dispersion = "Dax", feed = 1 }
    reactions.decay = { rate = "k * A", stoichiometry = { A = -1 } }
"""
QUICK_BED = """
    model = "bed"
    parameters.u = 1
    geometry = { length = 0.2, porosity = 0.5 }
    flow.velocity = "u"
    heat = { film = 700, gas_capacity = 1, solid_capacity = 1, dispersion = 0.002 }
    time.end = 90
"""
MODES = (np.arange(2000) + 0.5) * pi


def slopes(function, **at):
    """Of an exact solution, by each of its arguments."""
    return {k: (function(**at | {k: x + 1e-5}) - function(**at | {k: x - 1e-5})) / 2e-5 for k, x in at.items()}


def slab_mean(k=4, D=1, L=1, c=1, c0=0, t=0.3):
    rates = D * (MODES / L) ** 2 + k
    fed = c * (1 - k / rates) * -np.expm1(-rates * t)
    tail = c * (1 - (2 / MODES**2).sum())
    return float((2 / MODES**2 * (fed + c0 * np.exp(-rates * t))).sum() + tail)


def test_a_steady_state_follows_the_exact_solution(case_of):
    found = catwave.steady(case_of(SLAB), sensitivity=["k", "D", "L", "c", "unused", "price"]).sensitivities
    flux = slopes(lambda k, D, L, c: -c * sqrt(k * D) * tanh(L * sqrt(k / D)), k=4, D=1, L=1, c=1)
    assert found["flux.A"] == pytest.approx(flux | {"unused": 0, "price": 0}, rel=1e-5, abs=1e-8)
    assert found["cost"]["price"] == pytest.approx(6 / cosh(2), rel=1e-5)
    assert "balance.A" not in found


def test_a_parameter_may_move_a_breakpoint(case_of):
    case = case_of(SLAB, {"reactions.decay.rate": "where(x < a, k, 0) * A"})
    exact = slopes(lambda a, L: -1 / (L - a + 1 / (2 * tanh(2 * a))), a=0.5, L=1)
    assert catwave.steady(case, sensitivity=["a", "L"]).sensitivities["flux.A"] == pytest.approx(exact, rel=1e-5)


@pytest.mark.parametrize(
    ("overrides", "name", "slope"),
    [({"k": 0}, "k", -1), ({"k": 1e-11}, "k", -1), ({"k": 1e4, "c": 0}, "c", -100), ({"k": 0, "D": 1e-12}, "k", -1)],
)
def test_a_parameter_may_be_zero_or_all_but(case_of, overrides, name, slope):
    found = catwave.steady(case_of(SLAB, overrides), sensitivity=[name]).sensitivities
    assert found["flux.A"][name] == pytest.approx(slope, rel=1e-4)


def test_a_dispersion_of_zero_has_a_derivative(case_of):
    found = catwave.steady(case_of(PLUG), sensitivity=["Dax", "flow.velocity"]).sensitivities
    assert found["outlet.A"] == pytest.approx({"Dax": 4 * exp(-2), "flow.velocity": 2 * exp(-2)}, rel=1e-4)


def test_an_infinite_derivative_at_zero_is_not_given_as_a_number():
    case = load("power-law", {"parameters.p": 0, "reactions.decay.rate": "(1 + sqrt(p)) * A"})
    result = catwave.steady(case, sensitivity=["p"])
    assert all(each["p"] is None for each in result.sensitivities.values())
    assert "ever more steeply" in result.warnings[0]


def test_a_dead_core_moves_with_the_parameter():
    found = catwave.steady(load("power-law", {"n": 0.5}), sensitivity="phi").sensitivities
    assert found["flux.A"]["phi"] == pytest.approx(-sqrt(2 / 1.5), rel=1e-4)


def test_each_of_several_states_has_its_own(tmp_path):
    result = catwave.steady(load("weisz-hicks"), sensitivity=["phi", "beta"])
    low, high = (catwave.steady(load("weisz-hicks", {"phi": 0.6 + step})).states for step in (-2e-4, 2e-4))
    exact = [(b.quantities["max.T"] - a.quantities["max.T"]) / 4e-4 for a, b in zip(low, high, strict=True)]
    result.save(tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert [state["sensitivities"]["max.T"]["phi"] for state in summary["states"]] == pytest.approx(exact, rel=2e-3)
    assert "sensitivities" not in summary
    assert "Sensitivities in state 3" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_run_follows_the_exact_solution(case_of):
    result = catwave.run(case_of(SLAB), sensitivity=["k", "D", "L", "c", "c0", "time.end"])
    exact = slopes(slab_mean, k=4, D=1, L=1, c=1, c0=0, t=0.3)
    exact["time.end"] = exact.pop("t")
    assert result.sensitivities["mean.A"] == pytest.approx(exact, rel=1e-4)
    assert result.sensitivities["steady_flux.A"]["c"] == pytest.approx(-2 * tanh(2), rel=1e-5)
    assert result.sensitivities.keys() == result.quantities.keys() - {"balance.A", "lowest.A"}


@pytest.mark.parametrize("height", [1, 0])
def test_a_parameter_may_move_a_jump_of_the_feed_or_make_one(case_of, height):
    case = case_of(SLAB, {"species.A.feed": "where(t < on, 0, c)", "c": height})
    exact = slopes(lambda on, c: slab_mean(c=c, t=0.3 - on), on=0.1, c=height)
    assert catwave.run(case, sensitivity=["on", "c"]).sensitivities["mean.A"] == pytest.approx(exact, rel=1e-4)


def test_a_run_in_which_nothing_happens_still_resolves_its_derivatives(case_of):
    found = catwave.run(case_of(SLAB, {"k": 0, "c0": 1}), sensitivity=["c0", "c"]).sensitivities
    exact = slopes(lambda c0, c: slab_mean(k=0, c0=c0, c=c), c0=1, c=1)
    assert found["mean.A"] == pytest.approx(exact, rel=1e-4)


def test_a_parameter_may_move_a_jump_of_the_initial_state(case_of):
    case = case_of(SLAB, {"species.A.initial": "where(x < a, 1, 0)", "c": 0, "k": 0})
    exact = (2 * np.cos(MODES * 0.5) * np.exp(-(MODES**2) * 0.3)).sum()
    assert catwave.run(case, sensitivity=["a"]).sensitivities["centre.A"]["a"] == pytest.approx(exact, rel=1e-4)


def test_a_run_that_ends_with_a_dead_zone_warns_of_its_rates():
    case = load("power-law", {"n": 0.5, "time.end": 0.02, "species.A.initial": 0, "numerics.tolerance": 1e-3})
    assert "are rough" in catwave.run(case, sensitivity=["phi"]).warnings[-1]


def test_a_front_on_a_moving_mesh_and_its_peak():
    case = load("hybrid-wave", {"time.end": 8, "time.outputs": None})
    found = catwave.run(case.replace({"numerics.tolerance": 3e-6}), sensitivity=["u"]).sensitivities
    low, high = (catwave.run(case.replace({"u": u, "numerics.tolerance": 1e-5})).quantities for u in (0.495, 0.505))
    for name in "front", "peak.T_solid", "max.T_gas":
        assert found[name]["u"] == pytest.approx((high[name] - low[name]) / 0.01, rel=1e-2)


@pytest.mark.parametrize("later", [[], [[60, 600], [80, 300]]])
def test_a_peak_that_is_the_feeds_own_does_not_depend_on_the_flow(case_of, later):
    """The bed lags its feed by 3 K on a ramp, and a long step after a corner must not add that to the peak."""
    case = case_of(QUICK_BED, {"heat.feed": {"points": [[0, 300], [22, 600], *later]}})
    assert catwave.run(case, sensitivity=["u"]).sensitivities["peak.T_gas"]["u"] == pytest.approx(0, abs=3e-4 * 300)


def test_a_peak_at_a_corner_of_the_feed(case_of):
    """The inlet lags a ramp by D / u², and a steep fall turns it at once."""
    case = case_of(QUICK_BED, {"heat.feed": {"points": [[0, 300], [22, 600], [26, 300]]}})
    slope = catwave.run(case, sensitivity=["u"]).sensitivities["peak.T_gas"]["u"]
    assert slope == pytest.approx(2 * 0.002 * 300 / 22, abs=0.02)


def test_a_wave_follows_the_exact_speed(case_of):
    case = case_of("""
        model = "bed"
        parameters = { k = 50, D = 0.01, u = 0.05 }
        geometry = { length = 1, porosity = 0.5 }
        flow = { velocity = "u" }
        species.A = { film = 0, dispersion = "D", feed = 1 }
        species.B = { film = 0, dispersion = "D", feed = 0 }
        reactions.growth = { phase = "gas", rate = "k * A * B**2", stoichiometry = { A = -1, B = 1 } }
    """)
    result = catwave.wave(case, sensitivity=["k", "D", "u"])
    own = result.quantities["wave_speed"] - 0.05 / 0.5  # goes with the root of k D
    assert result.sensitivities["wave_speed"] == pytest.approx({"k": own / 100, "D": own / 0.02, "u": 2}, rel=1e-4)


def test_the_table_ranks_relative_changes_in_the_units_of_the_case():
    result = catwave.steady(load("pulse"), sensitivity=["km", "R", "k"])
    first, *others = result.further_tables(full=False)["Sensitivities"].rows[:3]
    slope, value = result.sensitivities["effectiveness.decay"]["R"], result.quantities["effectiveness.decay"]
    assert first == ["effectiveness.decay", "R", f"{slope * 2e-3 / value:.4g}", f"{slope * 1e-3:.4g} per mm"]
    assert [row[1] for row in others] == ["k", "km"]


@pytest.mark.parametrize(
    ("name", "cause"),
    [("phy", "Did you mean 'phi'"), ("geometry.shape", "single number"), ("numerics.tolerance", "setting of the")],
)
def test_a_name_that_is_no_parameter_is_refused(name, cause):
    with pytest.raises(CaseError, match=cause):
        catwave.steady(load("power-law"), sensitivity=[name])
