"""`branch` against closed forms and the exact theory of the tube."""

import numpy as np
import pytest
from scipy.optimize import brentq

from catwave.cases import CaseError, load
from catwave.results.io.stored import read
from catwave.studies import tube_theory
from catwave.studies.branch.study import branch
from catwave.studies.steady.study import steady


def points(result, kind):
    assert not result.warnings
    return [point.value for point in result.points if point.kind == kind]


def test_a_fold_on_a_branch_that_one_end_does_not_reach():
    result = branch(load("autocatalytic", {"k2": 0.23}), {"P": (0.01, 10)})
    exact = brentq(lambda P: tube_theory.boundaries(5, P).lower_fold - 0.23, 0.3, 2)
    assert points(result, "fold") == pytest.approx([exact], rel=2e-6)
    assert len(result.branches) == 2
    for each in result.branches:
        for P, outlet, stable in zip(each.values, each.quantities["outlet.c"], each.stable, strict=True):
            if abs(P / exact - 1) > 0.01:
                outlets = np.array([state.outlet for state in tube_theory.states(5, 0.23, P)])
                nearest = np.abs(outlets - outlet).argmin()
                assert outlet == pytest.approx(outlets[nearest], rel=1e-4)
                assert stable == (nearest != 1)


def test_folds_and_hopf_points_of_the_cooled_tube():
    """The values are from Chebyshev collocation."""
    told = []
    result = branch(load("cooled-tube"), {"Da": (0.05, 0.3)}, progress=told.append)
    assert points(result, "fold") == pytest.approx([0.17565692, 0.18158426], rel=1e-6)
    assert points(result, "hopf") == pytest.approx([0.16503882, 0.18142227], rel=1e-6)
    (only,) = result.branches
    assert np.count_nonzero(np.diff(only.stable)) == 2
    assert told == sorted(told)
    assert told[-1] == 1


def test_an_isola_that_lies_between_the_probes(autocatalyst):
    """In a stirred tank, its folds have k τ = 4 (1 + decay τ)²."""
    result = branch(autocatalyst.replace({"k": 1, "decay": 0.062}), {"tau": (0.5, 2000)})
    assert points(result, "fold") == pytest.approx(sorted(np.roots([4 * 0.062**2, 8 * 0.062 - 1, 4])), rel=1e-3)
    washout, isola = result.branches
    assert washout.stable.all()
    assert isola.quantities["outlet.A"][0] == pytest.approx(isola.quantities["outlet.A"][-1], rel=1e-4)


def test_a_branch_that_ends_at_washout_has_no_fold(autocatalyst, quick_branch):
    result = branch(autocatalyst.replace({"reactions.growth.rate": "k * A * B", "decay": 2}), {"k": (1, 10)})
    assert not points(result, "fold")
    assert "a species dies out" in result.notes[0]
    assert result.branches[1].values.min() == pytest.approx(1 + 2, rel=1e-3)


def test_the_critical_size(explosive, quick_branch):
    result = branch(explosive.replace({"geometry.shape": "cylinder"}), {"geometry.radius": (1, 3)})
    assert points(result, "fold") == pytest.approx([np.sqrt(2 / 0.5)], rel=1e-7)


def test_a_fold_stays_in_place_while_the_cut_off_is_lowered(quick_branch):
    """At order −1/2, phi = 2/3 √(1 − s) (1 + 2 s), where s² is the concentration at the slab's centre."""
    result = branch(load("power-law", {"n": -0.5, "phi": 0.9}), {"phi": (0.85, 1)})
    assert points(result, "fold") == pytest.approx([np.sqrt(8) / 3], rel=1e-7)


def test_the_map_lies_on_the_exact_boundaries():
    result = branch(load("autocatalytic"), {"k2": (0.1, 0.5), "k1": (1, 8)})
    assert not result.warnings
    lower, upper = sorted(result.curves, key=lambda curve: curve.values[:, 0].mean())
    cusp = tube_theory.cusp(1)[0]
    for curve, name in (lower, "lower_fold"), (upper, "upper_fold"):
        k2, k1 = curve.values.T
        assert curve.kind == "fold"
        exact = [getattr(tube_theory.boundaries(k, 1), name) for k in k1]
        assert k2 == pytest.approx(exact, rel=3e-4)
        assert [k1.min(), k1.max()] == pytest.approx([cusp, 8], rel=0.05)
        assert k1.min() > cusp
    counts = [count for _, _, count in result.regions]
    assert counts == [len(tube_theory.states(k1, k2, 1)) for k2, k1, _ in result.regions]
    assert set(counts) == {1, 3}


@pytest.mark.parametrize(
    ("vary", "cause"),
    [
        ({}, "one parameter, or two"),
        ({"P": (1, 1)}, "two different, finite ends"),
        ({"P": (1, np.inf)}, "two different, finite ends"),
        ({"P": (-1, 1)}, "dispersion"),
        ({"PP": (1, 2)}, "PP"),
        ({"numerics.cells": (4, 8)}, "physical parameters"),
    ],
)
def test_bad_ranges(vary, cause):
    with pytest.raises(CaseError, match=cause):
        branch(load("autocatalytic"), vary)


@pytest.mark.mpi
def test_two_ranks_find_the_same_points(mpi):
    script = """
        from catwave.cases import load
        from catwave.studies.branch.study import branch
        answer = [point.value for point in branch(load("cooled-tube"), {"Da": (0.16, 0.17)}).points]
    """
    assert mpi.answer(2, script) == pytest.approx([0.16503882], rel=1e-6)


def test_a_branch_that_runs_off_keeps_profiles_at_the_own_value_and_at_the_fold(explosive, quick_branch, tmp_path):
    result = branch(explosive, {"delta": (0, 2)})
    assert points(result, "fold") == pytest.approx([0.87845768], rel=1e-7)
    assert "infinity" in result.notes[0]
    assert [state.quantities["delta"] for state in result.states] == pytest.approx([0.5, 0.5, 0.87845768], rel=1e-7)
    assert [state.stable for state in result.states] == [True, False, False]
    centres = [state.quantities["centre.T"] for state in steady(explosive).states] + [1.18684]
    result.save(tmp_path / "out")
    stored = read(tmp_path / "out")
    assert [profile.fields["T"][0] for profile in stored.profiles] == pytest.approx(centres, rel=1e-3)


def test_an_own_value_outside_the_range_counts_as_the_nearer_end_and_the_case_stays_as_given(explosive, quick_branch):
    case = explosive.replace({"numerics.scheme": "euler", "numerics.step": 0.1})
    result = branch(case, {"delta": (0.2, 0.4)})
    assert [state.quantities["delta"] for state in result.states] == [0.4, 0.4]
    assert result.case is case
