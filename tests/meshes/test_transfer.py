import numpy as np
import pytest

from catwave.meshes.positivity import make_nonnegative
from catwave.meshes.profile import Profile
from catwave.meshes.transfer import Measure, transfer

CAPACITIES = np.array([1.0, 3e6])


class Sinh:
    """The storage (1 + x) sinh(u)."""

    def __call__(self, x, values):
        return (1 + x[..., None]) * np.sinh(values), None, None

    def inverse(self, x, stored, guess):
        return np.arcsinh(stored / (1 + x[..., None]))


def random_edges(random):
    """From one cell to forty, whose widths differ by up to five decades."""
    widths = 10 ** random.uniform(-5, 0, random.integers(1, 40))
    edges = np.append(0, np.cumsum(widths))
    return 2 * edges / edges[-1]


def integral(profile, exponent, capacity):
    """By a quadrature of its own, for uniform capacities."""
    points, weights = np.polynomial.legendre.leggauss(8)
    x = profile.edges[:-1, None] + profile.widths[:, None] * (points + 1) / 2
    return capacity * np.einsum("cq,cqf->f", x**exponent * profile.widths[:, None] * weights / 2, profile(x))


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("storage", [None, Sinh()])
def test_transfer_conserves_each_field(seed, storage):
    random = np.random.default_rng(seed)
    degree, measure, edges = seed % 6, Measure(seed % 3, CAPACITIES, storage), random_edges(random)
    before = Profile(edges, random.uniform(0, 1, (len(edges) - 1, degree + 1, 2)))
    after = transfer(before, random_edges(random), measure)
    assert measure.contents(after) == pytest.approx(measure.contents(before), rel=1e-13)
    if storage is None:
        assert integral(after, seed % 3, CAPACITIES) == pytest.approx(measure.contents(before), rel=1e-10)


@pytest.mark.parametrize("seed", range(40))
def test_transfer_keeps_polynomials_of_the_elements_degree(seed):
    random = np.random.default_rng(seed)
    degree = 1 + seed % 5
    polynomial = np.polynomial.Polynomial(random.normal(size=degree + 1))
    before = Profile.interpolate(random_edges(random), degree, lambda x: polynomial(x)[..., None])
    after = transfer(before, random_edges(random), Measure(seed % 3, np.ones(1)))
    x = random.uniform(0, 2, 200)
    assert after(x)[:, 0] == pytest.approx(polynomial(x), abs=1e-8)


@pytest.mark.parametrize("seed", range(40))
def test_limiter_removes_undershoots_and_conserves(seed):
    random = np.random.default_rng(seed)
    degree, measure, edges = seed % 6, Measure(seed % 3, CAPACITIES), random_edges(random)
    values = random.normal(0, 0.05, (len(edges) - 1, degree + 1, 2))
    values[np.argmax(np.diff(edges ** (seed % 3 + 1)))] += 3
    before = Profile(edges, values)
    after = make_nonnegative(before, measure, np.array([1e-10, np.inf]))
    assert after.sample(500)[1][:, 0].min() >= -1e-10
    assert measure.contents(after) == pytest.approx(measure.contents(before), rel=1e-13)
    assert np.array_equal(after.values[:, :, 1], before.values[:, :, 1])


def test_limiter_leaves_a_steep_positive_profile_alone():
    profile = Profile.interpolate(np.array([0.0, 1.0]), 4, lambda x: ((x - 0.4) ** 2 + 1e-3)[..., None])
    assert make_nonnegative(profile, Measure(0, np.ones(1)), np.array([1e-10])) is profile


def test_limiter_does_not_create_what_is_missing():
    profile = Profile(np.array([0.0, 1.0, 2.0]), np.array([[[0.1], [0.1]], [[-0.2], [-0.2]]]))
    assert make_nonnegative(profile, Measure(0, np.ones(1)), np.array([1e-10])) is None
