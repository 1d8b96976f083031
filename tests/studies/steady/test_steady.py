"""`steady` against closed forms, shooting and transients."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from catwave.cases import load
from catwave.studies import tube_theory
from catwave.studies.run.study import run
from catwave.studies.steady.study import steady

SPHERE = {"geometry.shape": "sphere"}


def values(result, name):
    assert not result.warnings
    return [state.quantities[name] for state in result.states]


def verdicts(result):
    return [state.stable for state in result.states]


def shot(rate, phi, exponent):
    """The effectiveness of every solution of ∇²A = φ² A rate(A) with A(1) = 1, by shooting in ln A from the centre."""

    def surface(depth):
        def slope(x, y):
            return y[1], rate(np.exp(min(y[0], 0))) - y[1] ** 2 - exponent * y[1] / x

        def arrives(_, y):
            return y[0]

        arrives.terminal = True
        path = solve_ivp(slope, (1e-12, 1e4), (-np.exp(depth), 0), "LSODA", events=arrives, rtol=1e-10, atol=1e-12)
        return path.t[-1], path.y[1, -1]

    depths = np.r_[np.arange(-5, 3, 0.2), 3:14]
    misses = np.array([surface(depth)[0] - phi for depth in depths])
    changes = np.flatnonzero(misses[1:] * misses[:-1] < 0)
    roots = [brentq(lambda depth: surface(depth)[0] - phi, *depths[k : k + 2]) for k in changes]
    return sorted((exponent + 1) * surface(root)[1] / (phi * rate(1.0)) for root in roots)


def test_random_tubes_agree_with_the_exact_theory():
    benchmark = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "exact_theory.py"))
    figures = benchmark["compare"](8, seed=1)
    assert figures.with_three_states >= 4
    assert not figures.misses


@pytest.mark.parametrize(
    ("k1", "k2", "P"),
    [(5.174682, 0.3591438, 4.06885), (8.066072, 0.387451, 6.254305), (1.357071, 0.2704196, 0.5178295)],
)
def test_three_states_within_a_narrow_fold(k1, k2, P):
    result = steady(load("autocatalytic", {"k1": k1, "k2": k2, "P": P}))
    exact = [state.outlet for state in reversed(tube_theory.states(k1, k2, P))]
    assert len(exact) == 3
    assert values(result, "outlet.c") == pytest.approx(exact, rel=1e-5)


def test_the_seven_states_of_a_hot_sphere_agree_with_shooting():
    gamma, beta, phi, count = 60, 0.6, 0.23, 7
    result = steady(load("weisz-hicks", {"gamma": gamma, "beta": beta, "phi": phi}))
    found = sorted(values(result, "effectiveness.burn"))
    exact = shot(lambda A: np.exp(gamma * beta * (1 - A) / (1 + beta * (1 - A))), phi, 2)
    assert len(found) == count
    assert found == pytest.approx(exact, rel=1e-5)
    assert verdicts(result) == [True, *[False] * (count - 2), True]


def test_a_rate_with_a_pole_at_a_negative_concentration():
    result = steady(load("power-law", {"reactions.decay.rate": "phi**2 * A / (1 + 30 * A)**2", "phi": 23}))
    assert values(result, "effectiveness.decay") == pytest.approx(shot(lambda A: (1 + 30 * A) ** -2, 23, 0), rel=1e-5)
    assert verdicts(result) == [True, False, True]


def test_a_thin_shell_and_its_eigenvalue():
    result = steady(load("power-law", SPHERE | {"phi": 1e4}))
    assert result.quantities["effectiveness.decay"] == pytest.approx(3 * (1e4 - 1) / 1e8, rel=1e-7)
    assert result.states[0].eigenvalue == pytest.approx(-1e8, rel=1e-4)


@pytest.fixture(scope="module")
def hot_sphere():
    """The result, and the progress that was reported."""
    told = []
    return steady(load("weisz-hicks"), progress=told.append), told


def test_progress_never_goes_back(hot_sphere):
    _, told = hot_sphere
    assert len(set(told)) > 10
    assert told == sorted(told)
    assert told[-1] == 1


def test_units_and_scales_change_nothing_but_the_eigenvalue(hot_sphere):
    plain, _ = hot_sphere
    tiny = {
        "geometry.radius": 5e-6,
        "species.A.diffusivity": 1e-9,
        "species.A.feed": 1e-14,
        "heat.feed": 1000,
        "heat.conductivity": 0.2,
        "heat.capacity": 2e8,
        "reactions.burn.rate": "40 * phi**2 * A * exp(gamma * (1 - 1000/T))",
        "reactions.burn.heat": "beta * 1000 * 0.2 / 1e-9 / 1e-14",
    }
    scaled = steady(load("weisz-hicks", tiny))
    assert values(scaled, "effectiveness.burn") == pytest.approx(values(plain, "effectiveness.burn"), rel=1e-6)
    assert [s.eigenvalue for s in scaled.states] == pytest.approx([40 * s.eigenvalue for s in plain.states], rel=1e-4)
    assert plain.states[-1].eigenvalue == pytest.approx(-(np.pi**2), rel=1e-6)  # heat and mass diffuse alike


@pytest.mark.parametrize(
    ("changes", "exact"),
    [({"n": 0.5}, np.sqrt(4 / 3) / 10), (SPHERE | {"n": 0, "phi": np.sqrt(12)}, 7 / 8)],
)
def test_dead_cores(changes, exact):
    result = steady(load("power-law", changes))
    assert values(result, "effectiveness.decay") == pytest.approx([exact], rel=1e-6)
    assert 0 <= result.states[0].snapshot.fields["A"].min() <= 1e-12
    assert 0 <= result.quantities["centre.A"] <= 1e-12


def test_a_negative_order_has_two_live_states_and_one_with_a_dead_core():
    def modulus(root):  # in a slab at order −1/2, from the square root of the centre's concentration
        return 2 / 3 * np.sqrt(1 - root) * (1 + 2 * root)

    roots = [brentq(lambda root: modulus(root) - 0.75, *ends) for ends in ((0.5, 1), (0, 0.5))]
    result = steady(load("power-law", {"n": -0.5, "phi": 0.75}))
    found = [state.quantities["effectiveness.decay"] for state in result.states]
    assert found == pytest.approx([2 * np.sqrt(1 - root) / 0.75 for root in [*roots, 0]], rel=1e-6)
    assert verdicts(result) == [True, False, True]
    assert not result.warnings


@pytest.mark.parametrize("n", [-0.5, -0.75])
def test_the_search_passes_the_birth_of_a_dead_core_in_a_sphere(n):
    """A shot from the core's edge, at x = 1, is a state wherever it is stopped."""
    power, gap = 2 / (1 - n), 1e-7
    near = (power * (power - 1)) ** (-power / 2) * gap**power
    start = [near, power * near / gap]
    shot = solve_ivp(lambda x, y: [y[1], y[0] ** n - 2 * y[1] / x], (1 + gap, 1.5), start, rtol=1e-10, atol=0)
    radius, (value, slope) = shot.t[-1], shot.y[:, -1]
    result = steady(load("power-law", SPHERE | {"n": n, "phi": radius * value ** ((n - 1) / 2)}))
    assert values(result, "flux.A") == pytest.approx([-radius * slope / value], rel=1e-5)
    assert not result.warnings


def test_an_explosive_slab_has_two_states_below_its_limit(explosive):
    def excess(theta):
        return 2 * np.exp(-theta) * np.arccosh(np.exp(theta / 2)) ** 2 - 0.878

    result = steady(explosive.replace({"delta": 0.878}))
    assert values(result, "max.T") == pytest.approx([brentq(excess, 0, 1.187), brentq(excess, 1.187, 9)], rel=1e-5)
    assert verdicts(result) == [True, False]


def test_and_none_past_it(explosive):
    result = steady(explosive.replace({"delta": 2 * 0.878458}))
    assert not result.states
    assert not result.warnings
    assert "explosion limit" in result.notes[0]
    assert "0.5 times" in result.notes[0]


@pytest.mark.parametrize(("k", "count"), [(100, 3), (35, 1)])
def test_an_autocatalyst_that_is_not_fed(autocatalyst, k, count):
    """The reacting states are not connected to washout. In a stirred tank, k A (1 − A) = (1 + decay)²."""
    result = steady(autocatalyst.replace({"k": k, "decay": 2}))
    exact = [1, *np.roots([k, -k, 9]).real][:count]
    assert values(result, "outlet.A") == pytest.approx(exact, rel=1e-3)
    assert verdicts(result) == [True, False, True][:count]


def test_plug_flow_past_runaway_agrees_with_marching():
    def slope(_, y):
        rate = 1300 * 0.208 * y[0] * np.exp(19.837 - 13636 / y[1])
        return -29.48 / 1.293 * rate / 3600, (307000 * rate - 2 * 82.7 / 0.0125 * (y[1] - 625)) / (0.323 * 3600)

    path = solve_ivp(slope, (0, 3), (0.019, 625), "LSODA", events=lambda *at: slope(*at)[1], rtol=1e-11, atol=1e-14)
    result = steady(load("hot-spot", {"p0": 0.019}))
    assert values(result, "max.T") == pytest.approx([path.y_events[0][:, 1].max()], rel=1e-6)
    assert verdicts(result) == [True]


def test_a_bed_with_a_film_in_series_with_its_catalyst():
    changes = {"kf": 0, "ks": 20, "Es": 0, "geometry.length": 0.05}
    result = steady(load("hybrid-wave", changes))
    left = np.exp(-0.05 / 0.5 / (1 / 70 + 1 / (0.6 * 20)))
    assert values(result, "outlet.X") == pytest.approx([left], rel=1e-6)
    assert result.quantities["outlet.T"] == pytest.approx(300 + 600 * (1 - left), rel=1e-7)
    assert verdicts(result) == [True]


def test_a_fixed_mesh_is_kept_and_its_shortfall_is_told():
    result = steady(load("weisz-hicks", {"numerics.adapt": False, "numerics.cells": 4, "numerics.degree": 2}))
    assert [len(state.snapshot.edges) for state in result.states] == [5, 5, 5]
    assert "The mesh is fixed" in result.warnings[-1]


def test_a_changing_feed_is_noted():
    assert "mean over the run" in steady(load("pulse")).notes[0]


def beside(state, nudge):
    """Overrides that start a transient from the state, with each field off by a factor."""
    changes = {}
    for name, field in state.snapshot.fields.items():
        terms = np.polynomial.Polynomial.fit(state.snapshot.x, field * (1 + nudge), 12, domain=[0, 1]).coef
        formula = " + ".join(f"({term!r}) * (2*z - 1)**{power}" for power, term in enumerate(terms.tolist()))
        changes["heat.initial" if name == "T" else f"species.{name}.initial"] = formula
    return changes


@pytest.mark.parametrize(
    ("name", "changes", "expected"),
    [
        ("autocatalytic", {}, [True, False, True]),
        ("cooled-tube", {"Da": 0.16}, [True]),
        ("cooled-tube", {"Da": 0.173}, [False]),
    ],
)
def test_transients_confirm_the_verdicts(name, changes, expected):
    """On both sides of two folds, and on both sides of a Hopf point."""
    case = load(name, changes)
    result = steady(case)
    assert verdicts(result) == expected
    outlet = f"outlet.{next(iter(case.species))}"
    for state in result.states:
        end = 4 / abs(state.eigenvalue.real)
        history = run(case.replace(beside(state, 2e-4) | {"time.end": end})).history
        away = np.abs(history[outlet] - state.quantities[outlet])
        early, late = away[history["t"] < end / 4].max(), away[history["t"] > 3 * end / 4].max()
        assert late < early / 3 if state.stable else late > 3 * early


@pytest.mark.mpi
def test_two_ranks_find_the_same_states(mpi):
    script = """
        from catwave.cases import load
        from catwave.studies.steady.study import steady
        states = steady(load("cooled-tube", {"Da": 0.178})).states
        answer = [(state.quantities["outlet.y"], state.eigenvalue) for state in states]
    """
    serial = [(s.quantities["outlet.y"], s.eigenvalue) for s in steady(load("cooled-tube", {"Da": 0.178})).states]
    assert len(serial) == 3
    assert np.array(mpi.answer(2, script)) == pytest.approx(np.array(serial), rel=1e-5)


def test_a_time_scheme_changes_neither_the_state_nor_the_case_of_the_result():
    case = load("power-law", {"n": 1, "phi": 2, "numerics.scheme": "euler", "numerics.step": 0.1})
    result = steady(case)
    assert values(result, "effectiveness.decay") == pytest.approx([np.tanh(2) / 2], rel=1e-7)
    assert result.case is case


@pytest.mark.parametrize("dispersion", [0.013, 0.003961])
def test_two_shifts_that_agree_on_a_false_eigenvalue_do_not_report_it(case_of, dispersion):
    """The slowest mode is that of B, which only flows and spreads. The Péclet numbers are 30 and 99."""
    text = f"""
        model = "tube"
        geometry.length = 0.2736
        flow.velocity = 1.437
        all_species.dispersion = {dispersion}
        species = {{ A = {{ feed = 336.5, initial = 0 }}, B = {{ feed = 0, initial = 0 }} }}
        reactions.main = {{ equation = "A ->", rate = "0.519 * exp(9703 * (1 / 403.6 - 1 / T)) * A", heat = 528800 }}
        [reactions.side]
        equation = "A -> B"
        rate = "0.002621 * exp(13080 * (1 / 403.6 - 1 / T)) * A"
        heat = 314000
        [heat]
        capacity = 4e6
        conductivity = 15840
        feed = 403.6
        wall_temperature = 403.6
        wall_exchange = 2.944e8
    """
    peclet = 1.437 * 0.2736 / dispersion
    root = brentq(lambda x: x + 2 * np.arctan(2 * x / peclet) - np.pi, 0, np.pi)
    exact, found = -1.437 / 0.2736 * (peclet / 4 + root**2 / peclet), steady(case_of(text)).states[0].eigenvalue
    assert found == pytest.approx(exact, rel=1e-2) or (found is None and peclet > 50)


def test_an_eigenvalue_that_round_off_makes_is_not_reported(case_of):
    """At this Péclet number the modes span 17 decades. The value is that of an independent collocation."""
    text = """
        model = "tube"
        geometry.length = 3.518
        flow.velocity = 0.07389
        all_species.dispersion = 0.00336
        species = { A = { feed = 292.8 }, B = { feed = 9.932 } }
        reactions.grow = { equation = "A -> B", rate = "0.0001787 * A * B" }
        reactions.die = { equation = "B ->", rate = "0.001405 * B" }
    """
    (state,) = steady(case_of(text)).states
    assert state.stable
    assert state.eigenvalue is None or state.eigenvalue == pytest.approx(-0.36657, rel=1e-2)
