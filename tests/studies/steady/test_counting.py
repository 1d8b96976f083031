"""States that no homotopy leads to, rates that jump, and what the search says when it has doubts."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq, fsolve

from catwave.cases import load
from catwave.solvers.continuation import arclength
from catwave.solvers.continuation.branches import BranchSet
from catwave.solvers.errors import SolverError
from catwave.solvers.steady import homotopy
from catwave.solvers.transient.initial_state import initial_profile
from catwave.solvers.warnings import WarningKind, kind_of
from catwave.studies.branch.diagram import STEP_LIMITS, Axis, Diagram, family_of
from catwave.studies.branch.remarks import endings
from catwave.studies.branch.study import branch
from catwave.studies.fit.study import fit
from catwave.studies.setup import STEADY_TOLERANCE, Setup
from catwave.studies.steady.study import steady

RIVALS = """
model = "granule"
geometry = { shape = "slab", radius = 1 }
species.X = { diffusivity = 1e4, film = 1, feed = 0 }
species.Y = { diffusivity = 1e4, film = 1, feed = 0 }
reactions.a = { rate = "0.1 + X^2 / (X^2 + Y^2 / 4 + 0.25)", stoichiometry = { X = 1 } }
reactions.b = { rate = "0.1 + Y^2 / (Y^2 + X^2 / 4 + 0.25)", stoichiometry = { Y = 1 } }
"""

SWITCH = """
model = "granule"
geometry = { shape = "slab", radius = 1 }
species.s = { diffusivity = 100, film = 0.05, feed = 0 }
species.A = { diffusivity = 100, film = 0.005, feed = 0 }
reactions.a = { rate = "0.01 + 2 * (6 * s)^3 / ((6 * s)^3 + (9 * A)^3 + 20^3)", stoichiometry = { s = 1 } }
reactions.b = { rate = "0.005 * s", stoichiometry = { A = 1 } }
"""

IGNITION = """
model = "granule"
parameters = { k = 40 }
geometry = { shape = "slab", radius = 1 }
heat = { capacity = 1, conductivity = 1, feed = 300 }
reactions.r = { rate = "where(T > 305, k, 0)", heat = 1 }
"""


def diagram(case, axis):
    """With one probe, which is quick."""
    return Diagram(Setup(case, None, STEADY_TOLERANCE), case, axis, 1, lambda _: None)


def values(result, name):
    assert not result.warnings
    return sorted(state.quantities[name] for state in result.states)


def test_random_cases_with_several_states_agree_with_shooting():
    benchmark = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "several_states.py"))
    figures = benchmark["compare"](2, seed=1)
    assert figures.states >= 6
    assert not figures.silent + figures.warned


@pytest.mark.parametrize("without", ["_switch_branches", "_search_on"])
def test_a_broken_symmetry_is_found_in_two_ways(case_of, monkeypatch, without):
    def balances(y):
        return 0.1 + y**2 / (y**2 + y[::-1] ** 2 / 4 + 0.25) - y

    monkeypatch.setattr(homotopy.Homotopy, without, lambda _: None)
    exact = sorted([*fsolve(balances, [0.1, 1]), fsolve(balances, [0.6, 0.6])[0]])
    result = steady(case_of(RIVALS))
    assert values(result, "surface.X") == pytest.approx(exact, rel=1e-3)
    assert [state.stable for state in result.states] == [True, False, True]


def test_a_state_that_the_count_asks_for_is_found(case_of):
    def balance(s):
        return 0.01 + 2 * (6 * s) ** 3 / ((6 * s) ** 3 + (9 * s) ** 3 + 20**3) - 0.05 * s

    exact = [brentq(balance, *ends) for ends in ((0, 0.5), (0.5, 3), (3, 20))]
    assert values(steady(case_of(SWITCH)), "surface.s") == pytest.approx(exact, rel=1e-3)


def test_one_that_stays_missing_is_warned_of(case_of, monkeypatch):
    for method in "_switch_branches", "_search_on":
        monkeypatch.setattr(homotopy.Homotopy, method, lambda _: None)
    assert [warning.kind for warning in steady(case_of(RIVALS)).warnings] == [WarningKind.STATE_MISSING]


def test_an_autocatalyst_that_can_invade_leaves_no_state_missing(autocatalyst):
    result = steady(autocatalyst.replace({"reactions.growth.rate": "k * A * B", "k": 8}))
    assert values(result, "outlet.A") == pytest.approx([2 / 8, 1], rel=1e-3)
    assert [state.stable for state in result.states] == [False, True]


def test_a_slab_with_an_ignition_temperature(case_of):
    """A core of half-width a is alight where k a (1 − a) = 5, and all of it where k / 2 is more."""
    core = (1 - np.sqrt(1 - 4 * 5 / 40)) / 2
    result = steady(case_of(IGNITION))
    assert values(result, "flux.T") == pytest.approx([0, 40 * core, 40 * (1 - core)], rel=1e-6, abs=1e-9)
    assert [state.stable for state in result.states] == [True, False, True]


@pytest.mark.parametrize(("shape", "k"), [("slab", 21), ("slab", 100), ("sphere", 104), ("sphere", 1560)])
def test_no_ignited_state_hangs_on_the_luck_of_a_guess(case_of, shape, k):
    """In a sphere, the core's radius has k a² (1 − a) / 3 = 5."""
    power = 1 if shape == "slab" else 3
    cores = np.roots([-1, 1, -5 / k] if shape == "slab" else [-1, 1, 0, -15 / k])
    result = steady(case_of(IGNITION).replace({"k": k, "geometry.shape": shape}))
    assert values(result, "flux.T") == pytest.approx([0, *k * np.sort(cores)[-2:] ** power / power], rel=1e-6, abs=1e-9)
    assert not result.warnings


@pytest.mark.parametrize(("D", "k", "cooling"), [(0.2, 11, 0), (0.05, 100, 0), (0.05, 300, 3)])
def test_a_flame_that_holds_only_at_the_inlet_is_found(case_of, D, k, cooling):
    """It is alight from the inlet on, so A is that of a first-order rate, up to where the wall may put it out."""
    tube = f"""
        model = "tube"
        geometry.length = 1
        flow.velocity = 1
        species.A = {{ dispersion = {D}, feed = 1 }}
        heat = {{ capacity = 1, conductivity = {D}, feed = 300, wall_exchange = {cooling}, wall_temperature = 300 }}
        reactions.r = {{ rate = "where(T > 400, {k} * A, 0)", stoichiometry = {{ A = -1 }}, heat = 200 }}
    """
    q = np.sqrt(1 + 4 * k * D)
    left = 4 * q * np.exp((1 - q) / 2 / D) / ((1 + q) ** 2 - (1 - q) ** 2 * np.exp(-q / D))
    result = steady(case_of(tube))
    assert [state.stable for state in result.states] == [True, False, True]
    assert values(result, "outlet.A")[0] == pytest.approx(left, abs=1e-6)


def test_a_cooled_bed_has_its_flame_too(case_of):
    bed = """
        model = "bed"
        geometry = { length = 1, porosity = 0.4 }
        flow.velocity = 1
        species.A = { film = 2000, feed = 1 }
        reactions.r = { phase = "solid", rate = "where(T > 400, 300 * A, 0)", stoichiometry = { A = -1 }, heat = 200 }
        [heat]
        gas_capacity = 1
        solid_capacity = 100
        conductivity = 0.05
        film = 2000
        feed = 300
        wall_exchange = 3
        wall_temperature = 300
    """
    burnt, _, cold = values(steady(case_of(bed)), "outlet.A")
    assert [cold, burnt] == pytest.approx([1, 0], abs=1e-6)


def test_the_fold_of_a_slab_with_an_ignition_temperature(case_of, quick_branch):
    found = diagram(case_of(IGNITION), Axis("k", 15, 25))
    assert not found.doubts
    assert [found.value_at(mark.point) for mark in found.marks if mark.kind] == pytest.approx([20], rel=1e-6)


def test_a_co_reactant_runs_out(case_of, quick_branch):
    text = """
        model = "tube"
        parameters = { k = 1, D = 0 }
        geometry = { length = 1 }
        flow = { velocity = 1 }
        species.A = { feed = 1, dispersion = "D" }
        species.B = { feed = 2, dispersion = "D" }
        reactions.r = { rate = "k * A", stoichiometry = { A = -1, B = -3 } }
    """
    assert values(steady(case_of(text).replace({"D": 0.01, "k": 2})), "outlet.A") == pytest.approx([1 / 3], rel=1e-6)
    result = branch(case_of(text), {"k": (0.5, 4)})
    (curve,) = result.branches
    assert not result.warnings
    assert curve.quantities["outlet.A"][curve.values > 1.2] == pytest.approx(1 / 3, rel=1e-6)
    assert curve.quantities["outlet.A"][curve.values < 1] == pytest.approx(np.exp(-curve.values[curve.values < 1]))


def test_zero_order_in_a_bed_that_conducts_heat(case_of):
    text = """
        model = "bed"
        geometry = { length = 0.5, porosity = 0.4 }
        flow = { velocity = 0.5 }
        species.A = { film = 5, feed = 1, initial = 0 }
        heat = { gas_capacity = 1, solid_capacity = 10, conductivity = 0.01, film = 20, feed = 300 }
        reactions.r = { phase = "solid", rate = 2, stoichiometry = { A = -1 }, heat = 50 }
    """
    exact = 1.2 / 5 * np.exp(-10 * (0.5 - (1 - 1.2 / 5) / 2.4))
    assert values(steady(case_of(text)), "outlet.A") == pytest.approx([exact], rel=1e-5)


def test_a_solid_that_ignites_place_by_place_is_warned_of(case_of):
    text = """
        model = "bed"
        geometry = { length = 0.05, porosity = 0.4 }
        flow = { velocity = 1 }
        species.A = { film = 1, feed = 1 }
        heat = { gas_capacity = 1, solid_capacity = 1, film = 1, feed = 1 }
        reactions.r = { phase = "solid", rate = "0.02 * A * exp(25 - 25 / T)", stoichiometry = { A = -1 }, heat = 0.6 }
    """
    result = steady(case_of(text))
    assert [state.stable for state in result.states] == [True, True]
    assert [warning.kind for warning in result.warnings] == [WarningKind.STATES_NOT_ISOLATED]
    assert "conductivity" in result.warnings[0]


SEALED = """
model = "granule"
geometry = { shape = "slab", radius = 1 }
species.A = { diffusivity = 1, film = 0, feed = 1 }
species.B = { diffusivity = 1, film = 0, feed = 0 }
species.C = { diffusivity = 1, film = 0, feed = 0 }
reactions.b = { rate = "A", stoichiometry = { A = -1, B = 1 } }
reactions.c = { rate = "A^2", stoichiometry = { A = -1, C = 1 } }
"""


def test_where_the_totals_do_not_decide_the_way_there_does(case_of):
    case, name = case_of(SEALED), "species.A.feed"
    result = steady(case, sensitivity=[name])
    assert result.quantities["centre.B"] == pytest.approx(np.log(2), rel=1e-3)
    assert result.states[0].stable
    settled, refusal = result.warnings
    assert settled.kind is WarningKind.STATES_NOT_ISOLATED
    assert "no sensitivities" in refusal and not result.sensitivities
    with pytest.raises(SolverError, match="no curve of steady states"):
        branch(case, {name: (1, 2)})
    with pytest.raises(SolverError, match="depends on the path"):
        fit(case, {"centre.B": [0.5]}, name)


def test_a_product_that_cannot_leave_is_named(case_of):
    with pytest.raises(SolverError, match="cannot leave: B, C"):
        steady(case_of(SEALED).replace({"species.A.film": 1}))


def test_growth_without_a_fold_is_no_proof():
    result = steady(load("power-law", {"reactions.decay.rate": "10 * A", "reactions.decay.stoichiometry.A": 1}))
    assert not result.states
    assert result.notes == [
        "No steady state was found: the fields grow without bound as the rates approach 0.25 times what they are."
    ]


def test_a_branch_leaves_out_the_states_that_only_a_cut_off_makes(quick_branch):
    found = diagram(load("power-law", {"n": -1.5}), Axis("phi", 0.003, 0.8))
    assert min(mark.point.profile.bounds[0][0] for mark in found.marks) >= 1e-4
    assert any("No state with a dead zone" in note for note in endings(found))


def test_rates_far_beyond_any_mesh_end_with_the_place():
    """As when one number is both the radius and the gas constant."""
    with pytest.raises(SolverError, match=r"there may be one.* A was steepest near") as failure:
        steady(load("weisz-hicks", {"gamma": 1e8}))
    assert "tanh" not in str(failure.value)


def test_a_branch_that_crawls_is_given_up_early(explosive, monkeypatch):
    attempt = arclength.Continuation._try_step

    def only_if_short(continuation, predictor, step, lands):
        return attempt(continuation, predictor, step, lands) if step < 1e-3 * predictor.limit else (None, 2.0)

    monkeypatch.setattr(arclength.Continuation, "_try_step", only_if_short)
    setup = Setup(explosive, None, STEADY_TOLERANCE)
    family = family_of(explosive, [Axis("delta", 0.1, 0.5)], setup.comm)
    branches = BranchSet(setup.systems, family, setup.accuracy, [], STEP_LIMITS)
    assert branches.follow(initial_profile(setup.control), 0.0, [1])
    assert len(branches.lost_at) == 1
    assert 0 < len(branches.arcs) <= arclength.CRAWL_TRIALS


def test_a_state_below_absolute_zero_is_warned_of(case_of):
    text = """
        model = "granule"
        geometry = { shape = "slab", radius = 1 }
        heat = { capacity = 1, conductivity = 1, feed = "300 K" }
        reactions.r = { rate = 1000, heat = -1 }
    """
    cold = [each for each in steady(case_of(text)).warnings if kind_of(each) == WarningKind.BELOW_ABSOLUTE_ZERO]
    assert len(cold) == 1
    assert "-200 K" in cold[0]
    assert not steady(case_of(text.replace('"300 K"', "0"))).warnings
