"""A species whose name a model also gives to a field of its own."""

import pytest

import catwave

BED = """
model = "bed"
geometry = { length = 1, porosity = 0.4 }
flow.velocity = 1
all_species.film = 3
species.A.feed = 1
"""


def test_a_species_keeps_its_quantities(case_of):
    found = catwave.steady(case_of(BED, {"species.A_gas.feed": 7})).quantities
    assert [found["outlet.A_gas"], found["mean.A_gas"]] == pytest.approx([7, 7])


def test_a_mole_fraction_gives_way_to_a_species_at_the_pellets_surface(case_of):
    """y_B_surface could be either that of B_surface, or y_B at the surface."""
    changes = {
        "gas": {"pressure": 1e5, "temperature": 400},
        "pellet": {"shape": "slab", "radius": 1},
        "all_species.diffusivity": 1,
        "species": {"y_B": {"feed": 1}, "B_surface": {"feed": 3}},
    }
    fields = catwave.steady(case_of(BED, changes)).states[0].snapshot.fields
    assert fields["y_B_surface"] == pytest.approx(1e5 / (8.314462618 * 400) / 4)
