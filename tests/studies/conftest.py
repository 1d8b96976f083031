import pytest

from catwave.cases import load

EXPLOSIVE = """
model = "granule"
parameters = { delta = 0.5 }
geometry = { shape = "slab", radius = 1 }
heat = { capacity = 1, conductivity = 1, feed = 0 }
reactions.heating = { rate = "delta * exp(T)", heat = 1 }
"""

AUTOCATALYST = """
model = "tube"
parameters = { k = 1, decay = 1, tau = 1 }
geometry = { length = 1 }
flow = { velocity = "1 / tau" }
species.A = { dispersion = "1e4 / tau", feed = 1 }
species.B = { dispersion = "1e4 / tau", feed = 0 }
reactions.growth = { rate = "k * A * B**2", stoichiometry = { A = -1, B = 1 } }
reactions.death = { rate = "decay * B", stoichiometry = { B = -1 } }
"""


@pytest.fixture
def written(tmp_path):
    """Loads a case from its text."""

    def loaded(text):
        (tmp_path / "case.toml").write_text(text)
        return load(tmp_path / "case.toml")

    return loaded


@pytest.fixture
def explosive(written):
    """Frank-Kamenetskii's slab."""
    return written(EXPLOSIVE)


@pytest.fixture
def autocatalyst(written):
    """Gray and Scott's cubic autocatalysis, in a tube so well mixed that it is a stirred tank."""
    return written(AUTOCATALYST)
