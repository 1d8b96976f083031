import json

import numpy as np
import pytest

import catwave
from catwave.solvers.warnings import WarningKind
from catwave.studies.refine.estimates import Margins, estimate
from catwave.studies.refine.levels import Answer, counterparts
from catwave.studies.tube_theory import states

HALVES = 0.5 ** np.arange(4)
ETA = "effectiveness.decay"
FILLING = {"phi": 2, "species.A.initial": 0, "time.end": 0.2}
# A tank whose A decays as exp(−t): uniform in space, so that all error is in time.
TANK = {"phi": 1, "species.A.film": 0, "time.end": 1, "time.outputs": [0.01]}


def case(name, changes=(), **numerics):
    return catwave.load(name, dict(changes) | {f"numerics.{key}": value for key, value in numerics.items()})


def covers(result, exact, within):
    """Whether each estimate is above the true error, and yet below `within` of the value."""
    return all(
        abs(result.quantities[name] - value) <= result.errors[name] < within * abs(value)
        for name, value in exact.items()
    )


def filling_slab():
    """The series solution of FILLING."""
    modes = (np.arange(50) + 0.5) * np.pi
    decays = 2 * modes / (modes**2 + 4) * np.exp(-0.2 * (modes**2 + 4))
    return {"centre.A": 1 / np.cosh(2) - np.sin(modes) @ decays, "flux.A": -2 * np.tanh(2) - modes @ decays}


def judged(values, sizes=HALVES, halved=True):
    return estimate(np.array(sizes), np.array(values, dtype=float), Margins(1.0, 1e-14), halved=halved)


@pytest.mark.parametrize("order", [1, 2, 6])
@pytest.mark.parametrize("sizes", [HALVES, np.array([1, 0.4, 0.22, 0.1])])
def test_a_pure_power_gives_its_order_and_its_limit(order, sizes):
    values = 1 - 0.1 * sizes**order
    found = judged(values, sizes, halved=sizes is HALVES)
    assert (found.order, found.value) == pytest.approx((order, 1))
    assert found.error >= 1 - values[-1]


@pytest.mark.parametrize(
    ("values", "remark", "bounded"),
    [
        ([1, 1 + 1e-15, 1, 1 - 1e-15], "at round-off", True),
        ([1.1, 0.95, 1.02, 0.99], "not yet regular", True),
        ([1.5, 1.4, 1.33, 1.329], "not yet regular", True),
        ([1, 1.001, 1.002, 1.003], "not converging", False),
        ([1, 1.1, 0.8, 1.5], "not converging", False),
        ([1, np.nan, 1.1, 1.11], "too few levels", False),
        ([1, 1, 1, np.nan], "no value", False),
    ],
)
def test_levels_that_show_no_order_say_why(values, remark, bounded):
    found = judged(values)
    assert (found.order, found.remark, found.error is not None) == (None, remark, bounded)


def test_two_levels_that_agree_by_chance_do_not_give_a_small_error():
    assert judged([1.3, 1.1, 1.05, 1.05]).error >= 0.05


def test_linear_elements_converge_at_order_two(tmp_path):
    result = catwave.refine(case("power-law", {"geometry.shape": "cylinder"}, degree=1, cells=32), of="steady")
    summary = json.loads((result.save(tmp_path) / "summary.json").read_text())
    assert [row["cells"] for row in result.rows] == [32, 64, 128, 256]
    assert summary["orders"][ETA] == pytest.approx(2, abs=0.1)
    assert abs(summary["quantities"][ETA] - 0.18971996519) < abs(result.rows[-1][ETA] - 0.18971996519) / 10
    assert abs(result.rows[-1][ETA] - 0.18971996519) < summary["errors"][ETA] < 1e-3
    assert (summary["orders"]["surface.A"], summary["remarks"]["surface.A"]) == (None, "at round-off")
    assert not result.warnings


@pytest.mark.parametrize(
    ("changes", "exact"),
    [
        ({"geometry.shape": "cylinder", "species.A.feed": 1e-14}, 0.18971996519190),
        ({"geometry.shape": "sphere", "phi": 1000}, 0.002997),
        ({"n": 0.5}, np.sqrt(4 / 3) / 10),
    ],
)
def test_estimates_on_adapted_meshes_cover_exact_steady_states(changes, exact):
    assert covers(catwave.refine(case("power-law", changes, tolerance=1e-5), of="steady", levels=3), {ETA: exact}, 1e-4)


def test_a_layer_that_no_level_resolves_gets_no_bound():
    result = catwave.refine(
        case("power-law", {"geometry.shape": "sphere", "phi": 1000}, cells=2), of="steady", levels=3
    )
    assert (result.errors[ETA], result.remarks[ETA]) == (None, "not converging")
    assert "do not bound the error of effectiveness.decay" in result.warnings[0]


def test_each_of_several_states_converges_to_its_own_value():
    tube = case("autocatalytic", cells=4, degree=1)
    exact = states(*(tube.parameters[name] for name in ("k1", "k2", "P")))[::-1]
    result = catwave.refine(tube, of="steady", levels=3)
    assert covers(result, {f"outlet.c[{number}]": state.outlet for number, state in enumerate(exact, 1)}, 0.1)


def test_states_are_matched_by_their_profiles_when_their_number_changes():
    def level(*heights):
        x = np.linspace(0, 1, 5)
        return [Answer({"h": h}, {}, catwave.results.Snapshot(x, {"A": h * x, "T": 0 * x}, x)) for h in heights]

    matched = counterparts(level(1, 5, 6), level(6.1, 1.1))
    assert [answer and answer.quantities["h"] for answer in matched] == [1.1, None, 6.1]


@pytest.mark.parametrize(
    ("within", "numerics", "accuracy"),
    [
        ("space", {}, 1e-4),
        ("space", {"tolerance": 1e-4, "cells": 4, "degree": 1}, 1e-2),
        ("time", {"tolerance": 1e-3, "step": 0.05}, 1e-3),
        ("time", {"tolerance": 1e-3, "cells": 8, "degree": 1, "adapt": False}, 0.1),
        ("space", {"scheme": "euler", "step": 0.02, "cells": 16}, 0.2),
    ],
)
def test_estimates_cover_space_and_time_whichever_is_refined(within, numerics, accuracy):
    assert covers(catwave.refine(case("power-law", FILLING, **numerics), within=within), filling_slab(), accuracy)


def test_a_pulse_is_covered_although_the_largest_step_never_limits_it():
    result = catwave.refine(case("pulse", tolerance=1e-4, step=100), within="time", levels=3)
    assert covers(result, {"omega.A": 1}, 1e-3)
    assert result.remarks["flux.A"] == "at round-off"


@pytest.mark.parametrize(("numerics", "order"), [({"scheme": "euler", "step": 0.1}, 1), ({"step": 0.1}, 4)])
def test_each_scheme_shows_its_order_in_time(numerics, order):
    result = catwave.refine(case("power-law", TANK, tolerance=1e-4, **numerics), within="time")
    assert result.orders["centre.A"] == pytest.approx(order, rel=0.15)
    assert covers(result, {"centre.A": np.exp(-1)}, 0.02)  # Euler's finest level is 0.6 % off.


def test_a_step_that_no_level_shortens_is_covered():
    result = catwave.refine(case("power-law", TANK, scheme="euler", step=8), within="time", levels=3)
    assert len({row["centre.A"] for row in result.rows}) == 1
    assert covers(result, {"centre.A": np.exp(-1)}, 2)


def test_a_mesh_at_its_bound_gives_no_estimate():
    result = catwave.refine(case("power-law", {"time.end": 0.1}, tolerance=1e-4, max_cells=2), levels=3)
    assert set(result.errors.values()) == {None} and "stopped getting finer" in result.warnings[0]


def test_a_wave_is_refined():
    result = catwave.refine(case("hybrid-wave", tolerance=1e-3), of="wave", levels=3)
    assert covers(result, {"wave_speed": 2.077291e-4}, 1e-3)


def test_a_level_that_fails_keeps_the_ones_before(monkeypatch, tmp_path):
    def failing(level, **options):
        if level.numerics.cells > 8:
            raise catwave.SolverError("no luck.")
        return catwave.run(level, **options)

    monkeypatch.setattr("catwave.studies.refine.study.study_named", lambda _: failing)
    with pytest.raises(catwave.SolverError, match="At level 3: no luck") as caught:
        catwave.refine(case("power-law", TANK, cells=4, tolerance=1e-2))
    partial = caught.value.partial
    assert len(partial.rows) == 2 and set(partial.errors.values()) == {None}
    assert "no luck" in (partial.save(tmp_path) / "report.html").read_text()


def test_a_steady_refinement_sees_that_the_mesh_is_at_its_bound():
    result = catwave.refine(case("power-law", {}, tolerance=1e-8, max_cells=2), of="steady", levels=3)
    assert result.warnings[0].kind is WarningKind.MESH_AT_BOUND
    assert set(result.errors.values()) == {None}
