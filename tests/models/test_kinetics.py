"""Rates that trip solvers up, in transients."""

import numpy as np
import pytest

from catwave import models
from catwave.cases import load
from catwave.solvers.errors import SolverError
from catwave.studies.run.study import run

EMPTY = {"species.A.initial": 0, "time.end": 2}
BATCH = """
model = "granule"
geometry = { shape = "slab", radius = 1 }
species.A = { diffusivity = 1, film = 0, feed = 0, initial = 1 }
species.B = { diffusivity = 1, film = 0, feed = 0, initial = 0 }
reactions.r = { rate = "A * B", stoichiometry = { A = -1, B = 1 } }
time.end = 2
"""
EXPLOSION = """
model = "granule"
parameters.delta = 0.5
geometry = { shape = "slab", radius = 1 }
heat = { capacity = 1, conductivity = 1, feed = 0, film = 1e9 }
reactions.r = { rate = "delta * exp(T)", stoichiometry = {}, heat = 1 }
time.end = 20
"""


@pytest.mark.parametrize("order", [0.5, 0])
def test_dead_core_from_an_empty_start(order):
    result = run(load("power-law", EMPTY | {"n": order}))
    assert result.quantities["effectiveness.decay"] == pytest.approx(np.sqrt(2 / (order + 1)) / 10, rel=2e-5)
    assert result.quantities["lowest.A"] > -1e-9
    assert not result.warnings


def test_negative_order_keeps_its_flux_into_a_dead_core():
    result = run(load("power-law", EMPTY | {"n": -0.5}))
    assert result.quantities["effectiveness.decay"] == pytest.approx(0.2, rel=2e-5)


def test_a_dead_core_of_negative_order_opens_without_stalling():
    result = run(load("power-law", {"n": -0.5, "phi": 3, "time.end": 3}))
    assert result.work.steps < 1000
    assert "A rate rises as A runs out" in result.warnings[0]
    assert result.quantities["effectiveness.decay"] == pytest.approx(2 / 3, rel=2e-5)


def test_monod_rate_never_passes_its_pole():
    half = 1e-3
    result = run(load("power-law", EMPTY | {"reactions.decay.rate": f"100 * A / ({half} + A)"}))
    flux = np.sqrt(200 * (1 - half * np.log(1 + 1 / half)))
    assert -result.quantities["flux.A"] == pytest.approx(flux, rel=1e-5)


def test_zero_order_stops_where_plug_flow_runs_out():
    changes = {"reactions.decay.rate": "2", "species.c.dispersion": None, "species.c.initial": 0, "time.end": 2}
    last = run(load("autocatalytic", changes)).snapshots[-1]
    assert last.fields["c"] == pytest.approx(np.maximum(1 - 2 * last.x, 0), abs=1e-5)


def test_an_absent_autocatalyst_stays_absent_and_a_trace_of_it_grows(case_of):
    assert run(case_of(BATCH, {"time.end": 200})).quantities["centre.B"] == 0
    grown = run(case_of(BATCH, {"species.B.initial": 1e-12, "time.end": 27})).quantities["centre.B"]
    assert grown == pytest.approx(1 / (1 + 1e12 * np.exp(-27)), rel=1e-4)


def test_a_reversible_reaction_runs_backwards_from_its_product(case_of):
    changes = {"reactions.r.rate": "A - 3 * B", "species.A.initial": 0, "species.B.initial": 1, "time.end": 0.5}
    assert run(case_of(BATCH, changes)).quantities["centre.A"] == pytest.approx(0.75 * (1 - np.exp(-2)), rel=1e-5)


def test_a_backward_reaction_stops_without_its_product(case_of):
    changes = {"reactions.r.rate": "-1", "species.B.initial": 0.5}
    assert run(case_of(BATCH, changes)).quantities["centre.A"] == pytest.approx(1.5, rel=1e-5)


def test_self_heating_settles_below_the_explosion_limit(case_of):
    assert run(case_of(EXPLOSION)).quantities["centre.T"] == pytest.approx(0.32895242, rel=1e-5)


def test_a_blow_up_is_reported_with_its_time_and_keeps_the_run_so_far(case_of):
    with pytest.raises(SolverError, match=r"at t = (1\.9999|2\.0000).*blows up") as failure:
        run(case_of(EXPLOSION, {"heat.film": 0}))  # without losses, T = −log(1 − t / 2)
    partial = failure.value.partial
    assert partial.failure
    assert partial.snapshots[-1].time == partial.history["t"][-1]
    assert np.interp(1, partial.history["t"], partial.history["centre.T"]) == pytest.approx(np.log(2), rel=1e-2)


def test_an_excess_temperature_may_turn_negative(case_of):
    cooling = {"heat.film": 0, "heat.feed": 0.1, "reactions.r.heat": -1, "time.end": 2}
    assert run(case_of(EXPLOSION, cooling)).quantities["centre.T"] == pytest.approx(-np.log(np.exp(-0.1) + 1), rel=1e-5)


def test_a_cycle_of_reactions_does_not_inflate_the_scales(case_of):
    lines = [f"species.S{i} = {{ diffusivity = 1, feed = {int(i == 0)} }}" for i in range(4)]
    lines += [
        f'reactions.r{j} = {{ rate = "1e3 * S{j % 4}", stoichiometry = {{ S{j % 4} = -1, S{(j + 1) % 4} = 2 }} }}'
        for j in range(24)
    ]
    case = case_of('model = "granule"\ngeometry = { shape = "slab", radius = 1 }\n' + "\n".join(lines))
    assert models.build(case, None).scales.max() == 1
