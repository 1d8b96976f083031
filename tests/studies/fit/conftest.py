import numpy as np
import pytest

PLUG = """
    model = "tube"
    parameters = { k = 0.5, activity = 1, n = 1, u = 1, c = 1, unused = 3, shift = 0 }
    geometry = { length = 1 }
    flow = { velocity = "u" }
    species.A = { feed = "c" }
    species.B = { feed = 0 }
    reactions.decay = { rate = "activity * k * A", stoichiometry = { A = -1, B = 1 } }
    quantities.reading = "outlet.A + shift"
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
def plug(case_of):
    """First-order plug flow, whose outlet is c exp(-k / u)."""
    return case_of(PLUG)


@pytest.fixture
def laboratory(case_of):
    return case_of(LABORATORY)


@pytest.fixture
def outlets():
    """Of `plug` with k = 2 and c = 1.5."""
    u = np.array([0.7, 1, 2, 4, 9])
    return {"u": u, "outlet.A": 1.5 * np.exp(-2 / u) + np.random.default_rng(1).normal(0, 0.01, 5)}
