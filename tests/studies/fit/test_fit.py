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
    values, covariance = curve_fit(function, data["D"], data["centre.A"], start, sigma, xtol=1e-14, ftol=1e-14)
    return values, np.sqrt(np.diag(covariance)), covariance


def centre(D, k, c=1):
    return c / np.cosh(np.sqrt(k / D))


@pytest.mark.parametrize("sigma", [None, [0.01, 0.02, 0.05, 0.01]])
def test_values_errors_intervals_and_correlations_are_those_of_the_exact_model(pellet, centres, sigma):
    result = catwave.fit(pellet, centres | ({"sigma.centre.A": sigma} if sigma else {}), ["k", "c"])
    values, errors, covariance = exact_fit(centre, centres, [2, 1], sigma)
    assert list(result.quantities.values()) == pytest.approx(values, rel=1e-5)
    assert list(result.errors.values()) == pytest.approx(errors, rel=1e-4)
    assert result.intervals["k"] == pytest.approx(student.interval(0.95, 2, values[0], errors[0]), rel=1e-4)
    assert result.correlations["k"]["c"] == pytest.approx(covariance[0, 1] / errors.prod(), rel=1e-4)
    assert [row["model"] for row in result.rows] == pytest.approx(centre(centres["D"], *values), rel=1e-5)
    assert not result.warnings + result.notes


def test_transients_and_steady_states_share_a_fit(case_of):
    modes, times = (np.arange(50) + 0.5) * np.pi, np.array([0.4, 0, 0.1, 0.1, 0.2, 0.1, 0.3])
    feeds = np.array([1, 1, 1, 1, 1, 2, 2])
    uptake = np.where(times > 0, 1 - (2 / modes**2 * np.exp(-np.outer(times, 0.8 * modes**2))).sum(axis=1), 0)
    curves = {"t": times, "c": feeds, "mean.A": feeds * uptake}
    states = {"k": [4], "flux.A": -np.sqrt(4 * 0.8) * np.tanh(np.sqrt(4 / 0.8))}
    result = catwave.fit(case_of(SLAB, {"D": 1.5}), [curves, states], "D")
    assert result.quantities["D"] == pytest.approx(0.8, rel=1e-4)
    assert [len(each.measured) for each in result.experiments] == [5, 2, 1]
    assert "below the solver's tolerance" in " ".join(result.notes)
    assert catwave.run(result.case).quantities["mean.A"] == pytest.approx(uptake[0], rel=1e-4)


def test_a_flux_that_is_infinite_at_the_start_is_refused(case_of):
    with pytest.raises(SolverError, match=r"flux.A has no value at t = 0. Leave a gap on line 1"):
        catwave.fit(case_of(SLAB), {"t": [0, 1e-3], "flux.A": [0, -30]}, "D")


def test_a_gas_gives_its_particles_size_from_steady_states_and_from_its_first_moment():
    # With no reaction, Ergun's law makes P² fall in a straight line.
    u, density, size = np.array([0.5, 1]), 3e5 * 0.042 / (8.314462618 * 600), 4e-3
    slope = (150 * 3e-5 * 0.6 * u / size + 1.75 * density * u**2) * 0.6 / (0.4**3 * size)
    states = {"flow.velocity": u, "pressure_drop (Pa)": 3e5 - np.sqrt(3e5**2 - 2 * 3e5 * slope * 2)}
    case = catwave.load("pressure-drop", {"k": 0, "flow.velocity": 0.5, "numerics.tolerance": 1e-5})
    history = catwave.run(case.replace({"geometry.particle_diameter": size, "time.end": 1e-4})).history
    curve = {"t": history["t"][[0, -1]], "pressure_drop (Pa)": history["pressure_drop"][[0, -1]]}
    result = catwave.fit(case, [states, curve], "geometry.particle_diameter")
    assert result.quantities["geometry.particle_diameter"] == pytest.approx(size, rel=1e-4)
    assert [row["model"] for row in result.rows] == pytest.approx([row["measured"] for row in result.rows], rel=1e-4)
    assert not result.warnings


def test_it_names_what_the_data_cannot_determine(pellet, centres):
    result = catwave.fit(pellet, centres, ["k", "activity", "c", "unused"])
    values, errors, _ = exact_fit(centre, centres, [2, 1])
    assert result.quantities["k"] * result.quantities["activity"] == pytest.approx(values[0], rel=1e-5)
    assert result.errors == {"k": None, "activity": None, "c": pytest.approx(errors[1], rel=1e-4), "unused": None}
    assert result.undetermined == ["k", "activity", "unused"]
    said = " ".join(result.warnings)
    assert "1 % more k with 1 % less activity" in said
    assert "cannot determine unused" in said


@pytest.mark.parametrize(("bounds", "start", "end"), [((0.1, 1.5), 0.5, "upper"), ((2.5, None), 3, "lower")])
def test_a_parameter_ends_on_its_bound(pellet, centres, bounds, start, end):
    result = catwave.fit(pellet.replace({"k": start}), centres, {"k": bounds, "c": None})
    bound = bounds[end == "upper"]
    (c,), *_ = exact_fit(lambda D, c: centre(D, bound, c), centres, [1])
    assert result.quantities == {"k": bound, "c": pytest.approx(c, rel=1e-5)}
    assert result.on_bounds == {"k": end}
    assert f"k = {bound} is on its {end} bound" in result.warnings[0]


def test_a_positive_parameter_stays_so_unless_its_bounds_say_otherwise(pellet):
    data = {"D": [1, 2, 3], "reading": centre(np.array([1, 2, 3]), 0.5) - [0.1, 0.11, 0.09]}
    kept = catwave.fit(pellet.replace({"shift": 1}), data, "shift")
    assert 0 < kept.quantities["shift"] < 1e-4
    assert kept.on_bounds == {"shift": "zero"}
    for start, vary in (1, {"shift": (-5, None)}), (0, ["shift"]):
        free = catwave.fit(pellet.replace({"shift": start}), data, vary)
        assert free.quantities["shift"] == pytest.approx(-0.1, rel=1e-5)


def test_as_many_parameters_as_measurements_leave_no_errors(pellet):
    result = catwave.fit(pellet, {"centre.A": [centre(1, 3)]}, "k")
    assert (result.quantities["k"], result.errors["k"]) == (pytest.approx(3, rel=1e-5), None)
    assert "nothing is left" in result.warnings[0]


def test_it_survives_trials_past_an_explosion_limit(explosive):
    # Frank-Kamenetskii's slab has delta = 2 exp(-T) acosh(exp(T / 2))², which ends at 0.878.
    delta = 2 * np.exp(-0.9) * np.arccosh(np.exp(0.45)) ** 2
    result = catwave.fit(explosive, {"centre.T": [0.9, 1.5], "sigma.centre.T": [0.01, 1e3]}, "delta")
    assert result.quantities["delta"] == pytest.approx(delta, rel=1e-5)
    assert result.work.extra["failed_trials"] > 0
    assert result.notes == ["Steady state 1 of 2 (stable) is used for every experiment."]
    (warning,) = result.warnings
    assert "line 2: State 2 is closer to the measurements, but is not used because it is unstable" in warning


def test_a_fit_that_does_not_converge_keeps_its_best_point(pellet, tmp_path):
    case = pellet.replace({"quantities.reading": "centre.A + 0 * sqrt(1 - k)"})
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


def test_an_interrupted_fit_keeps_its_best_point(pellet, centres):
    with pytest.raises(Interrupted) as caught:
        catwave.fit(pellet, centres, "k", progress=lambda _: signal.raise_signal(signal.SIGTERM))
    assert [row["model"] for row in caught.value.partial.rows] == pytest.approx(centre(centres["D"], 0.5), rel=1e-6)


def test_local_processes_give_the_same_answer(pellet, centres):
    shared = pickle.loads(pickle.dumps(catwave.fit(pellet.replace({"k": 1.8}), centres, ["k", "c"], jobs=2)))
    assert list(shared.quantities.values()) == pytest.approx(exact_fit(centre, centres, [2, 1])[0], rel=1e-5)


@pytest.mark.mpi
def test_ranks_share_the_experiments_and_any_error(mpi, pellet, centres):
    (values, error), other = mpi.answer(
        2,
        f"""
        import catwave
        from mpi4py import MPI
        case, data = catwave.load("case.toml", k=1.8), { ({name: column.tolist() for name, column in centres.items()}) }
        values = list(catwave.fit(case, data, ["k", "c"]).quantities.values())
        try:
            catwave.fit(case, [data, {{"omega.A": 1}}], "k")
        except catwave.CaseError as error:
            answer = MPI.COMM_WORLD.gather((values, str(error)))
        """,
    )
    assert values == pytest.approx(exact_fit(centre, centres, [2, 1])[0], rel=1e-5)
    assert "omega.A is no quantity of a state" in error
    assert other == (values, error)
