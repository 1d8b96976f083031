import json
import pickle
import signal

import numpy as np
import pytest
from scipy.optimize import curve_fit
from scipy.stats import t as student

import catwave
from catwave import Interrupted, SolverError

SLAB = """
    model = "granule"
    parameters = { D = 3, c = 1, k = 0 }
    geometry = { shape = "slab", radius = 1 }
    species.A = { diffusivity = "D", feed = "c", initial = 0 }
    reactions.decay = { rate = "k * A", stoichiometry = { A = -1 } }
    numerics.tolerance = 1e-5
"""


def exact_fit(function, data, start, sigma=None):
    values, covariance = curve_fit(function, data["u"], data["outlet.A"], start, sigma, xtol=1e-14, ftol=1e-14)
    return values, np.sqrt(np.diag(covariance)), covariance


def outlet(u, k, c=1):
    return c * np.exp(-k / u)


@pytest.mark.parametrize("sigma", [None, [0.01, 0.01, 0.02, 0.05, 0.01]])
def test_values_errors_intervals_and_correlations_are_those_of_the_exact_model(plug, outlets, sigma):
    result = catwave.fit(plug, outlets | ({"sigma.outlet.A": sigma} if sigma else {}), ["k", "c"])
    values, errors, covariance = exact_fit(outlet, outlets, [2, 1], sigma)
    assert list(result.quantities.values()) == pytest.approx(values, rel=1e-5)
    assert list(result.errors.values()) == pytest.approx(errors, rel=1e-4)
    assert result.intervals["k"] == pytest.approx(student.interval(0.95, 3, values[0], errors[0]), rel=1e-4)
    assert result.correlations["k"]["c"] == pytest.approx(covariance[0, 1] / errors.prod(), rel=1e-4)
    assert [row["model"] for row in result.rows] == pytest.approx(outlet(outlets["u"], *values), rel=1e-5)
    assert not result.warnings


def test_transients_and_steady_states_share_a_fit(case_of):
    modes, times = (np.arange(50) + 0.5) * np.pi, np.array([0.4, 0, 0.1, 0.1, 0.2, 0.1, 0.3])
    feeds = np.array([1, 1, 1, 1, 1, 2, 2])
    uptake = np.where(times > 0, 1 - (2 / modes**2 * np.exp(-np.outer(times, 0.8 * modes**2))).sum(axis=1), 0)
    curves = {"t": times, "c": feeds, "mean.A": feeds * uptake}
    states = {"k": [4], "flux.A": -np.sqrt(4 * 0.8) * np.tanh(np.sqrt(4 / 0.8))}
    result = catwave.fit(case_of(SLAB), [curves, states], "D")
    assert result.quantities["D"] == pytest.approx(0.8, rel=1e-4)
    assert [len(each.measured) for each in result.experiments] == [5, 2, 1]
    assert catwave.run(result.case).quantities["mean.A"] == pytest.approx(uptake[0], rel=1e-4)


def test_it_names_what_the_data_cannot_determine(plug, outlets):
    result = catwave.fit(plug, outlets, ["k", "activity", "c", "unused"])
    values, errors, _ = exact_fit(outlet, outlets, [2, 1])
    assert result.quantities["k"] * result.quantities["activity"] == pytest.approx(values[0], rel=1e-5)
    assert result.errors == {"k": None, "activity": None, "c": pytest.approx(errors[1], rel=1e-4), "unused": None}
    assert result.undetermined == ["k", "activity", "unused"]
    said = " ".join(result.warnings)
    assert "1 % more k with 1 % less activity" in said
    assert "cannot determine unused" in said


@pytest.mark.parametrize(("bounds", "start", "end"), [((0.1, 1.5), 0.5, "upper"), ((2.5, None), 3, "lower")])
def test_a_parameter_ends_on_its_bound(plug, outlets, bounds, start, end):
    result = catwave.fit(plug.replace({"k": start}), outlets, {"k": bounds, "c": None})
    bound = bounds[end == "upper"]
    (c,), *_ = exact_fit(lambda u, c: outlet(u, bound, c), outlets, [1])
    assert result.quantities == {"k": bound, "c": pytest.approx(c, rel=1e-5)}
    assert result.on_bounds == {"k": end}
    assert f"k = {bound} is on its {end} bound" in result.warnings[0]


def test_a_positive_parameter_stays_so_unless_its_bounds_say_otherwise(plug):
    data = {"u": [1, 2, 3], "reading": outlet(np.array([1, 2, 3]), 0.5) - [0.1, 0.11, 0.09]}
    kept = catwave.fit(plug.replace({"shift": 1}), data, "shift")
    assert 0 < kept.quantities["shift"] < 1e-4
    assert kept.on_bounds == {"shift": "zero"}
    for start, vary in (1, {"shift": (-5, None)}), (0, ["shift"]):
        free = catwave.fit(plug.replace({"shift": start}), data, vary)
        assert free.quantities["shift"] == pytest.approx(-0.1, rel=1e-5)


def test_as_many_parameters_as_measurements_leave_no_errors(plug):
    result = catwave.fit(plug, {"outlet.A": [np.exp(-3)]}, "k")
    assert (result.quantities["k"], result.errors["k"]) == (pytest.approx(3, rel=1e-5), None)
    assert "nothing is left" in result.warnings[0]


def test_it_survives_trials_past_an_explosion_limit(explosive):
    # Frank-Kamenetskii's slab has delta = 2 exp(-T) acosh(exp(T / 2))², which ends at 0.878.
    delta = 2 * np.exp(-0.9) * np.arccosh(np.exp(0.45)) ** 2
    result = catwave.fit(explosive, {"centre.T": [0.89, 0.91]}, "delta")
    assert result.quantities["delta"] == pytest.approx(delta, rel=1e-5)
    assert result.work.extra["failed_trials"] > 0
    assert result.notes == ["Steady state 1 of 2 (stable) is used for every experiment."]


def test_a_fit_that_does_not_converge_keeps_its_best_point(plug, tmp_path):
    case = plug.replace({"quantities.reading": "outlet.A + 0 * sqrt(1 - k)"})
    with pytest.raises(SolverError, match=r"not converged.*reading has no value") as caught:
        catwave.fit(case, {"reading": [0.1, 0.11]}, "k")
    summary = json.loads((caught.value.partial.save(tmp_path / "out") / "summary.json").read_text())
    assert summary["quantities"]["k"] == pytest.approx(1, abs=1e-4)
    assert summary["errors"] == {"k": None}
    assert "not converged" in summary["failure"]


def test_a_start_at_which_the_model_fails_is_named(explosive):
    with pytest.raises(SolverError, match=r"cannot start.*line 1: there is no steady state"):
        catwave.fit(explosive.replace({"delta": 2}), {"centre.T": [0.5, 0.6]}, "delta")


def test_experiments_keep_to_their_branches_and_move_to_one_that_appears():
    true = catwave.load("weisz-hicks")
    cold, _, hot = (state.quantities["max.T"] for state in catwave.steady(true).states)
    # At the start there is only the cold state.
    result = catwave.fit(true.replace({"phi": 0.5}), {"max.T": [cold, hot], "sigma.max.T": [1e-4, 1e-2]}, "phi")
    assert result.quantities["phi"] == pytest.approx(0.6, rel=1e-4)
    assert [(each.state, each.states) for each in result.experiments] == [(1, 3), (3, 3)]


def test_an_interrupted_fit_keeps_its_best_point(plug, outlets):
    with pytest.raises(Interrupted) as caught:
        catwave.fit(plug, outlets, "k", progress=lambda _: signal.raise_signal(signal.SIGTERM))
    assert [row["model"] for row in caught.value.partial.rows] == pytest.approx(outlet(outlets["u"], 0.5), rel=1e-6)


def test_local_processes_give_the_same_answer(plug, outlets):
    shared = pickle.loads(pickle.dumps(catwave.fit(plug, outlets, ["k", "c"], jobs=2)))
    assert list(shared.quantities.values()) == pytest.approx(exact_fit(outlet, outlets, [2, 1])[0], rel=1e-5)


@pytest.mark.mpi
def test_ranks_share_the_experiments_and_any_error(mpi, plug, outlets):
    (values, error), other = mpi.answer(
        2,
        f"""
        import catwave
        from mpi4py import MPI
        case, data = catwave.load("case.toml"), { ({name: column.tolist() for name, column in outlets.items()}) }
        values = list(catwave.fit(case, data, ["k", "c"]).quantities.values())
        try:
            catwave.fit(case, [data, {{"omega.A": 1}}], "k")
        except catwave.CaseError as error:
            answer = MPI.COMM_WORLD.gather((values, str(error)))
        """,
    )
    assert values == pytest.approx(exact_fit(outlet, outlets, [2, 1])[0], rel=1e-5)
    assert "omega.A is no quantity of a state" in error
    assert other == (values, error)
