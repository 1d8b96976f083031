import pytest

from catwave.cases import load
from catwave.solvers.steady.linearity import is_linear
from catwave.studies.setup import Setup


@pytest.mark.parametrize(
    ("key", "formula", "linear"),
    [
        ("reactions.decay.rate", "phi**2 * A", True),
        ("reactions.decay.rate", "where(x < 0.5, 3, 1) * A", True),
        ("reactions.decay.rate", "phi**2", False),
        ("reactions.decay.rate", "1e-9 * A**2", False),
        ("reactions.decay.rate", "A / (1 + 1e-6 * A)", False),
        ("reactions.decay.rate", "A * (1 + 1e3 * exp(-((A - 0.5) / 0.002)**2))", False),
        ("species.A.diffusivity", "1 + A / 100", False),
    ],
)
def test_only_a_linear_problem_goes_without_a_search(key, formula, linear):
    setup = Setup(load("power-law", {key: formula}))
    assert is_linear(setup.systems, setup.model, setup.model.forcing.steady) == linear
