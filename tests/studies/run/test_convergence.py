"""Runs whose error falls with the tolerance only with care, or that are hard to finish."""

import logging

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import erf

import catwave
from catwave.meshes.stack import MPI
from catwave.models import build
from catwave.solvers.transient import crawling
from catwave.solvers.warnings import WarningKind, kind_of

SHORT_PULSE = """
    model = "granule"
    geometry = { shape = "slab", radius = 0.003474 }
    reactions.pair = { rate = "1.507 * A**2", stoichiometry = { A = -1 } }
    time.end = 8.225
    [species.A]
    diffusivity = "where(x < 0.003332, 5.394e-07, 5.877e-09)"
    capacity = 0.518
    feed = { steps = [[0, 0.0], [1.208, 3.967], [1.582, 0.0]] }
    initial = 0
"""
CENTRE = 0.0110890545  # by collocation and by finite volumes, which agree to 1e-9
SEALED = """
    model = "granule"
    geometry = { shape = "slab", radius = 1 }
    species.B = { diffusivity = 1, film = 0, feed = 0, initial = 1 }
    reactions.grow = { rate = "where(t < 40, 0, 2) * B", stoichiometry = { B = 1 } }
    reactions.die = { rate = "B", stoichiometry = { B = -1 } }
    time.end = 80
"""
FLUSH = """
    model = "tube"
    geometry.length = 1
    flow.velocity = 1
    species.A = { dispersion = 0.01, feed = { steps = [[0, 1], [2, 0]] }, initial = 0 }
    reactions.r = { rate = "2", stoichiometry = { A = -1 } }
    time.end = 3
"""
INITIATED = """
    model = "tube"
    geometry.length = 1
    flow.velocity = 1
    species.A = { feed = 1, initial = 1 }
    species.B = { feed = 0, initial = 0 }
    reactions.r = { rate = "27 * A * (1e-12 + B)", stoichiometry = { A = -1, B = 1 } }
    numerics.tolerance = 1e-4
    time.end = 1.5
"""
INHIBITED = """
    model = "granule"
    parameters.K = 1e6
    geometry = { shape = "slab", radius = 1e-3 }
    species.A = { diffusivity = 1e-6, feed = 1, initial = 0 }
    reactions.burn = { rate = "(1 + K)**2 * A / (1 + K * A)**2", stoichiometry = { A = -1 } }
    time.end = 2
"""


def test_refine_sees_the_error_of_a_short_pulse_fall(case_of):
    result = catwave.refine(case_of(SHORT_PULSE, {"numerics.tolerance": 1e-4}))
    errors = [abs(row["centre.A"] - CENTRE) for row in result.rows]
    assert (np.array(errors) < [row["tolerance"] for row in result.rows]).all()
    assert errors[-1] < errors[0] / 30
    assert abs(result.quantities["centre.A"] - CENTRE) < result.errors["centre.A"] < 10 * max(errors)


def test_a_thin_slow_shell_takes_up_a_short_pulse_to_the_tolerance(case_of):
    quantities = catwave.run(case_of(SHORT_PULSE)).quantities
    assert quantities["mean_flux.A"] == pytest.approx(-2.54533998e-05, rel=1e-5)  # by collocation


@pytest.mark.parametrize("film", [None, 100])
def test_the_flux_is_right_in_every_row_after_the_corner_of_a_ramp(case_of, film):
    """A slab is driven by a ramp that ends at t = 10, and answers with a sum of decaying modes."""
    species = {"diffusivity": 1, "feed": {"points": [[0, 0], [10, 1], [20, 1]]}} | ({"film": film} if film else {})
    history = catwave.run(case_of(SEALED, {"species.B": species, "reactions": None, "time.end": 20})).history
    roots = np.pi * (np.arange(400) + 0.5)
    for _ in range(50 * bool(film)):
        roots = np.pi * np.arange(400) + np.arctan(film / roots)
    weights = 2 * np.sin(roots) ** 2 / (roots * (roots + np.sin(roots) * np.cos(roots)))
    late = history["t"] > 10
    exact = -np.exp(-np.outer(history["t"][late] - 10, roots**2)) @ weights / 10
    settled = history["t"][late] > 10.01
    assert history["flux.B"][late][settled] == pytest.approx(exact[settled], abs=5 * 3e-6)


def test_an_autocatalyst_grows_back_from_next_to_nothing(case_of):
    """It falls to e⁻⁴⁰, and then rises for as long."""
    errors = [
        abs(catwave.run(case_of(SEALED, {"numerics.tolerance": tolerance})).quantities["centre.B"] - 1)
        for tolerance in (1e-3, 1e-6)
    ]
    assert errors[1] < min(2e-5, errors[0] / 100)


def test_an_autocatalyst_grows_along_a_tube_from_what_a_slow_reaction_makes(case_of):
    outlet = catwave.run(case_of(INITIATED)).quantities["outlet.B"]
    assert outlet == pytest.approx(1 / (1 + 1e12 * np.exp(-27)), abs=1e-4)


def test_that_seed_takes_over_once_the_initial_autocatalyst_is_washed_out(case_of):
    changes = {"species.B.initial": 1e-3, "species.A.dispersion": 1e-3, "species.B.dispersion": 1e-3}
    outlet = catwave.run(case_of(INITIATED, changes)).quantities["outlet.B"]
    assert outlet == pytest.approx(0.5242027, abs=1e-4)  # the steady state, by shooting from the outlet


@pytest.mark.parametrize(("end", "kinds"), [(1.5, [WarningKind.GROWING_WIGGLES]), (2.5, [])])
def test_it_does_so_in_plug_flow_too_with_a_warning_while_the_jump_is_near(case_of, end, kinds):
    result = catwave.run(case_of(INITIATED, {"species.B.initial": 1e-3, "time.end": end}))
    assert result.quantities["outlet.B"] == pytest.approx(1 / (1 + 1e12 * np.exp(-27)), abs=1e-4)
    assert [*map(kind_of, result.warnings)] == kinds


@pytest.mark.parametrize("dispersion", [0, 1e-3])
def test_no_wide_cell_keeps_an_autocatalyst_that_the_flow_washes_out(case_of, dispersion):
    changes = {"species.B.initial": 1e-3, "reactions.r.rate": "27 * A * B", "time.end": 2.2}
    mixing = {f"species.{name}.dispersion": dispersion for name in "AB" if dispersion}
    result = catwave.run(case_of(INITIATED, changes | mixing))
    assert abs(result.quantities["outlet.B"]) < 1e-8
    assert not result.warnings


@pytest.mark.parametrize(
    ("reactions", "multiplying"),
    [
        ({"A + X -> 2 X": "A * X"}, "X"),
        ({"A + X <=> 2 X": "A * X - X * X"}, "X"),
        ({"A + X -> 2 Y": "A * X", "Y -> X": "Y"}, "XY"),
        ({"A + X <=> 2 Y": "A * X - Y * Y", "Y <=> X": "Y - X", "X <=> A": "X - A"}, "XY"),
        ({"A -> 2 X": "A", "2 X -> A": "X * X"}, ""),
        ({"A + X <=> Y": "A * X - Y"}, ""),
        ({"X -> A": "X / (1 + Y)", "Y -> A": "Y / (1 + X)"}, ""),
    ],
)
def test_which_species_multiply(case_of, reactions, multiplying):
    species = {name: {"diffusivity": 1, "feed": float(name == "A")} for name in "AXY"}
    tables = {f"r{k}": {"equation": each, "rate": rate} for k, (each, rate) in enumerate(reactions.items())}
    case = case_of(SEALED, {"species": species, "reactions": tables})
    assert build(case, MPI.COMM_WORLD).multiplying.tolist() == [name in multiplying for name in "AXY"]


def test_the_wiggles_of_the_first_instants_are_no_lowest_value():
    result = catwave.run(catwave.load("power-law", {"phi": 0, "species.A.initial": 0.5, "time.end": 0.1}))
    assert result.quantities["lowest.A"] == pytest.approx(0.5, abs=1e-5)


def test_the_history_does_not_swing_in_a_long_step_after_a_ramp(case_of):
    """The bed follows its feed within a second, and a step from the ramp's end on takes twenty."""
    text = """
        model = "bed"
        geometry = { length = 0.2, porosity = 0.5 }
        flow.velocity = 1
        species.A = { film = 700, dispersion = 0.002, initial = 0, feed.points = [[0, 0], [22, 2], [45, 1]] }
        time.end = 67
    """
    history = catwave.run(case_of(text)).history
    times = np.linspace(47, 67, 50)
    assert np.interp(times, history["t"], history["outlet.A"]) == pytest.approx(1, abs=2e-3)


@pytest.mark.parametrize(
    "changes",
    [{}, {"time.outputs": [15.0001]}, {"species.A.feed.points": [[0, 0], [15, 3], [15.0001, 3], [200, 3.0000001]]}],
    ids=["alone", "then an output", "then a slight corner"],
)
def test_the_history_follows_a_quick_response_to_a_corner(case_of, changes):
    """A slab's flux after a ramp is a series in exp(−(n + ½)² π² D t), and is over long before the run."""
    text = """
        model = "granule"
        geometry = { shape = "slab", radius = 1 }
        species.A = { diffusivity = 20, initial = 0, feed.points = [[0, 0], [15, 3]] }
        time.end = 200
    """
    history = catwave.run(case_of(text, changes)).history
    elapsed, roots = np.geomspace(3e-3, 5, 60), (np.arange(200) + 0.5) * np.pi
    exact = -0.2 * np.exp(-20 * np.outer(elapsed, roots**2)) @ (2 / roots**2)
    assert np.interp(15 + elapsed, history["t"], history["flux.A"]) == pytest.approx(exact, abs=2e-3 * 0.2)


def test_the_history_follows_an_oscillation_and_catches_its_trough(case_of):
    changes = {"reactions.grow.rate": "(1 + sin(t)) * B", "reactions.die.rate": "B * B", "time.end": 9}
    result = catwave.run(case_of(SEALED, changes))
    exact = solve_ivp(lambda t, b: (1 + np.sin(t) - b) * b, (0, 9), [1], rtol=1e-11, atol=1e-13, dense_output=True).sol
    times, history = np.linspace(0, 9, 20_001), result.history
    curve = exact(times)[0]
    assert (history["t"][0], history["centre.B"][0]) == (0, 1)
    assert history["centre.B"] == pytest.approx(exact(history["t"])[0], abs=5e-5)
    assert np.interp(times, history["t"], history["centre.B"]) == pytest.approx(curve, abs=1.2e-3 * np.ptp(curve))
    assert result.quantities["lowest.B"] == pytest.approx(curve.min(), abs=1e-5)
    # Each row has the size of the step that it lies in.
    assert (np.diff(history["t"]) / history["step"][1:]).sum() == pytest.approx(result.work.steps)
    assert result.work.steps < len(history["t"]) - 10


def test_the_rows_between_steps_are_nearly_as_good_as_their_ends(case_of):
    """As the slab empties, the estimate of the steps' error passes through zero, though that of the rows does not."""
    changes = {
        "geometry.radius": 0.001704,
        "species.A.diffusivity": "where(x < 0.001343, 1.809e-06, 1.723e-07)",
        "species.A.capacity": 0.6709,
        "species.A.feed.steps": [[0, 0.0], [29.32, 15.19], [35.91, 0.0]],
        "reactions.pair.rate": "0.03421 * A**2",
        "time.end": 114.5,
    }
    history = catwave.run(case_of(SHORT_PULSE, changes)).history
    chosen = (history["t"] > 37) & (history["t"] < 48)
    times = history["t"][chosen]
    fine = catwave.run(case_of(SHORT_PULSE, changes | {"numerics.tolerance": 1e-8, "time.outputs": times.tolist()}))
    exact = np.interp(times, fine.history["t"], fine.history["centre.A"])
    assert history["centre.A"][chosen] == pytest.approx(exact, rel=5 * 3e-6)


def test_a_feed_that_is_too_steep_to_follow_is_named(case_of):
    with pytest.raises(catwave.SolverError, match=r"at t = 5, .* A feed or a formula in t sets out too steeply"):
        catwave.run(case_of(SEALED, {"species.B": {"diffusivity": 1, "initial": 0, "feed": "sqrt(max(t - 5, 0))"}}))


def test_the_row_at_a_corner_of_the_feed_has_its_whole_peak(case_of):
    """Until the ramp ends, the solid is hottest at the inlet, where it lags the feed by 20 seconds."""
    text = """
        model = "bed"
        geometry = { length = 1, porosity = 0.4 }
        flow.velocity = 0.5
        time.end = 200
        [heat]
        gas_capacity = 1000
        solid_capacity = 1e6
        film = 3e4
        initial = 300
        feed.points = [[0, 300], [100, 500], [200, 400]]
    """
    history = catwave.run(case_of(text)).history
    exact = 500 - 2 * 20 * (1 - np.exp(-100 / 20))
    assert np.interp(100, history["t"], history["max.T_solid"]) == pytest.approx(exact, abs=3e-4 * 200)


def test_the_gas_of_a_bed_enters_as_it_is_fed():
    result = catwave.run(catwave.load("hybrid-wave", {"time.end": 20, "time.outputs": None}))
    gas = result.snapshots[-1].fields["T_gas"]
    assert gas[0] == pytest.approx(result.quantities["inlet.T"], abs=3 * 3e-4 * np.ptp(gas))


def test_the_wiggles_ahead_of_a_jump_do_not_stall_a_run_by_making_less_than_no_product(case_of):
    text = """
        model = "bed"
        geometry = { length = 0.5, porosity = 0.4 }
        flow.velocity = 0.5
        all_species.film = "where(z > 0.2, 20, 0)"
        species = { A = { feed = 1, initial = 0 }, B = { feed = 0 } }
        reactions.r = { phase = "solid", rate = "5 * A", stoichiometry = { A = -1, B = 1 } }
        numerics.tolerance = 1e-5
        time.end = 30
    """
    assert catwave.run(case_of(text)).quantities["outlet.A"] == pytest.approx(np.exp(-0.6 * 60 / 23), abs=1e-5)


def test_the_inlet_follows_a_short_pulse_under_weak_dispersion(case_of):
    """The tube is as good as endless, and τ = u² t / 4D. The layer is at first thinner than a carried jump's cells."""
    changes = {"species.A.dispersion": 2e-3, "reactions": None, "time.end": 0.04}
    history = catwave.run(case_of(FLUSH, changes)).history
    late = history["t"] > 0.004
    tau = history["t"][late] / 8e-3
    exact = 1 - (1 + 2 * tau) * (1 - erf(np.sqrt(tau))) + 2 * np.sqrt(tau / np.pi) * np.exp(-tau)
    assert history["inlet.A"][late] == pytest.approx(exact, abs=3e-6)


def test_zero_order_in_a_flushed_tube(case_of):
    result = catwave.run(case_of(FLUSH))
    assert result.work.steps < 1000
    assert np.abs(result.snapshots[-1].fields["A"]).max() < 1e-6
    assert result.quantities["balance.A"] < 1e-8


def test_strong_inhibition_in_an_empty_pellet(case_of):
    result, inhibition = catwave.run(case_of(INHIBITED)), 1e6
    integral = (1 + 1 / inhibition) ** 2 * (np.log1p(inhibition) - inhibition / (1 + inhibition))
    assert result.work.steps < 1500
    assert result.quantities["flux.A"] == pytest.approx(-np.sqrt(2e-6 * integral), rel=1e-5)


def test_a_sphere_conserves_mass_while_its_mesh_follows_a_dead_core():
    changes = {"geometry.shape": "sphere", "n": 0, "species.A.initial": 0, "time.end": 1}
    quantities = catwave.run(catwave.load("power-law", changes)).quantities
    (core,) = [root for root in np.roots([2, -3, 0, 1 - 6 / 100]) if 0 < root < 1]
    assert quantities["effectiveness.decay"] == pytest.approx(1 - core**3, rel=2e-5)
    assert quantities["balance.A"] < 1e-12


@pytest.mark.parametrize(
    ("changes", "cause", "advice"),
    [
        ({"reactions.grow.rate": "(1 + sin(t)) * B"}, "held up by B near", "time.end"),
        ({"reactions.grow.rate": "where(B > 1, 1, 1) * (1 + sin(t)) * B"}, "reactions.grow.rate switches", "tanh"),
    ],
)
def test_a_run_that_crawls_says_why(case_of, monkeypatch, caplog, changes, cause, advice):
    monkeypatch.setattr(crawling, "SPELL", 3e4)
    monkeypatch.setattr(crawling, "MOST_STEPS", 300)
    monkeypatch.setattr(crawling, "HOPELESS", 200)
    with caplog.at_level(logging.WARNING, "catwave"), pytest.raises(catwave.SolverError, match=cause) as failure:
        catwave.run(case_of(SEALED, changes | {"reactions.die.rate": "B * B", "time.end": 1000}))
    assert advice in str(failure.value)
    assert ("tanh" in str(failure.value)) == (advice == "tanh")
    assert [record.getMessage()[:15] for record in caplog.records] == ["The run is slow"]


def test_the_first_passage_of_a_beds_gas_is_no_crawl(case_of, monkeypatch, caplog):
    monkeypatch.setattr(crawling, "SPELL", 2e4)
    monkeypatch.setattr(crawling, "SHORT_STEP", 0.1)
    bed = """
        model = "bed"
        geometry = { length = 1, porosity = 0.4 }
        flow.velocity = 0.5
        heat = { gas_capacity = 1000, solid_capacity = 2e6, film = 5000, feed = 600, initial = 300 }
        time.end = 2400
    """
    with caplog.at_level(logging.WARNING, "catwave"):
        catwave.run(case_of(bed))
    assert not caplog.records


def test_a_passing_stretch_of_short_steps_is_no_crawl(case_of, monkeypatch, caplog):
    """An autocatalyst falls to e⁻⁴⁰ and grows back, which takes more than one spell. Then it is at rest."""
    monkeypatch.setattr(crawling, "SPELL", 2e5)
    changes = {"reactions.grow.rate": "(1 + tanh(t - 40)) * B", "reactions.die.rate": "B + B * B", "time.end": 1e5}
    with caplog.at_level(logging.WARNING, "catwave"):
        result = catwave.run(case_of(SEALED, changes))
    assert result.work.steps * crawling.OVERHEAD > crawling.SPELL
    assert not caplog.records


@pytest.mark.parametrize(("end", "kinds"), [(0.5, []), (0.7, [WarningKind.SMEARED_JUMP]), (0.9, [])])
def test_a_corner_is_warned_of_while_it_passes_the_outlet(case_of, end, kinds):
    text = """
        model = "tube"
        geometry.length = 1
        flow.velocity = 1
        species.A.feed = 1
        reactions.r = { rate = "where(z > 0.3, 2, 0) * A", stoichiometry = { A = -1 } }
        numerics.tolerance = 1e-5
    """
    result = catwave.run(case_of(text, {"time.end": end}))
    assert [*map(kind_of, result.warnings)] == kinds
    assert result.quantities["outlet.A"] == pytest.approx(np.exp(-2 * min(end, 0.7)), abs=2e-3 if kinds else 1e-5)


def test_the_short_first_steps_on_a_large_mesh_are_no_crawl(monkeypatch):
    monkeypatch.setattr(crawling, "SPELL", 1)  # as on a mesh so large that each step is a spell of its own
    changes = {"phi": 0, "species.A.initial": 0, "time.end": 1000, "numerics.tolerance": 1e-3}
    assert catwave.run(catwave.load("power-law", changes)).quantities["centre.A"] == pytest.approx(1, abs=1e-3)
