import numpy as np
import pytest

PELLET = """
    model = "granule"
    parameters = { k = 0.5, activity = 1, D = 1, c = 1, unused = 3, shift = 0 }
    geometry = { shape = "slab", radius = 1 }
    species.A = { diffusivity = "D", feed = "c" }
    reactions.decay = { rate = "activity * k * A", stoichiometry = { A = -1 } }
    quantities.reading = "centre.A + shift"
"""
LABORATORY = """
    model = "tube"
    parameters = { k = "30 1/min", T_s = "20 °C", T_0 = "300 K", u = "10 cm/s" }
    geometry = { length = "1 m" }
    flow = { velocity = "u" }
    species.A = { feed = "2 mmol/L" }
    reactions.decay = { rate = "k * T_s / T_0 * A", stoichiometry = { A = -1 } }
"""


@pytest.fixture
def pellet(case_of):
    """A slab with a first-order rate, whose centre has c / cosh(sqrt(k / D))."""
    return case_of(PELLET)


@pytest.fixture
def laboratory(case_of):
    return case_of(LABORATORY)


@pytest.fixture
def centres():
    """Of `pellet` with k = 2 and c = 1.5."""
    D = np.array([0.3, 1, 2, 9])
    return {"D": D, "centre.A": 1.5 / np.cosh(np.sqrt(2 / D)) + np.random.default_rng(1).normal(0, 0.01, 4)}
