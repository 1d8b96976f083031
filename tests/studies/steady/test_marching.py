"""Steady states in which nothing acts upstream, against closed forms and LSODA."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from catwave.solvers.errors import SolverError
from catwave.solvers.warnings import WarningKind
from catwave.studies.steady.study import steady

TUBE = """
model = "tube"
geometry = { length = 1 }
flow = { velocity = 1 }
species.A = { feed = 1 }
species.B = { feed = 0 }
reactions.r = { rate = "A", stoichiometry = { A = -1, B = 1 } }
"""

BED = """
model = "bed"
geometry = { length = 0.5, porosity = 0.4 }
flow = { velocity = 0.5 }
species.A = { film = 5, feed = 1, initial = 0 }
reactions.r = { phase = "solid", rate = 2, stoichiometry = { A = -1 } }
"""


def outlet(case, name="A"):
    result = steady(case)
    assert not result.warnings
    assert [state.stable for state in result.states] == [True]
    return result.quantities[f"outlet.{name}"]


@pytest.mark.parametrize(
    ("rate", "exact"),
    [
        ("3 * A", np.exp(-3)),
        ("0.9", 0.1),
        ("7", 0),
        ("3 * sqrt(A)", 0),
        ("where(A > 0.6, 2, 0.5)", 0.2),
        ("where(z > 0.7, 2, 0) * A", np.exp(-0.6)),
        ("100 * exp(-((z - 0.41) / 0.002)^2) * A", np.exp(-0.2 * np.pi**0.5)),
    ],
)
def test_hard_rates(case_of, rate, exact):
    assert outlet(case_of(TUBE).replace({"reactions.r.rate": rate})) == pytest.approx(exact, rel=1e-6, abs=1e-9)


def test_a_co_reactant_that_runs_out_stops_the_reaction(case_of):
    changes = {"reactions.r.rate": "40 * A", "species.B.feed": 2, "reactions.r.stoichiometry.B": -3}
    assert outlet(case_of(TUBE).replace(changes)) == pytest.approx(1 / 3, rel=1e-6)


def test_a_rate_that_a_trace_of_its_product_divides(case_of):
    changes = {"reactions.r.rate": "0.01 / B^2", "species.B.feed": 1e-6}
    assert outlet(case_of(TUBE).replace(changes), "B") == pytest.approx(0.03 ** (1 / 3), rel=1e-6)


def test_an_autocatalyst_that_all_but_dies_grows_again(case_of):
    changes = {"reactions.r.rate": "32 * where(z < 0.5, -1, 1) * B", "species.B.feed": 0.1}
    assert outlet(case_of(TUBE).replace(changes), "B") == pytest.approx(0.1, rel=1e-5)


def test_zero_order_in_a_bed_ends_as_the_film_allows(case_of):
    end = (1 - 1.2 / 5) / 2.4  # of the stretch in which the solid holds some A
    left, quantities = 1.2 / 5 * np.exp(-10 * (0.5 - end)), steady(case_of(BED)).quantities
    assert quantities["outlet.A"] == pytest.approx(left, rel=1e-6)
    assert quantities["rate.r"] == pytest.approx(1 - left, rel=1e-7)


@pytest.mark.parametrize("activity", ["where(0.2 < z and z < 0.22, 1, 0)", "exp(-((z - 0.25) / 0.1)^2)"])
def test_a_solid_with_several_states_only_in_mid_bed_is_warned_of(case_of, activity):
    """At full activity, 0.1 (1 − A) = 0.6 · 35 A / (1 + 40 A)² has three roots."""
    changes = {"species.A.film": 0.1, "reactions.r.rate": f"35 * {activity} * A / (1 + 40 * A)^2"}
    (warning,) = steady(case_of(BED).replace(changes)).warnings
    assert warning.kind == WarningKind.STATES_NOT_ISOLATED
    assert "Near z = 0.2" in warning


def test_a_stiff_chain(case_of):
    changes = {"species.C.feed": 0, "reactions.s": {"rate": "1e9 * B^2", "stoichiometry": {"B": -1, "C": 1}}}
    path = solve_ivp(lambda _, y: [-y[0], y[0] - 1e9 * y[1] ** 2], (0, 1), [1, 0], "LSODA", rtol=1e-11, atol=1e-18)
    assert outlet(case_of(TUBE).replace(changes), "B") == pytest.approx(path.y[1, -1], rel=1e-6)


@pytest.mark.parametrize("mesh", [{"numerics.adapt": False, "numerics.cells": 12}, {"numerics.max_cells": 12}])
def test_the_users_mesh_is_kept(case_of, mesh):
    result = steady(case_of(TUBE).replace({"reactions.r.rate": "9 * A"} | mesh))
    assert len(result.states[0].snapshot.edges) <= 13
    assert result.quantities["outlet.A"] == pytest.approx(np.exp(-9), rel=1e-5)


def test_a_runaway_is_placed(case_of):
    changes = {"reactions.r": {"rate": "4 * A^2", "stoichiometry": {"A": 1}}}
    with pytest.raises(SolverError, match=r"ends at z = 0\.25, where A"):
        steady(case_of(TUBE).replace(changes))
