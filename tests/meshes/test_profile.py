import numpy as np
import pytest

from catwave.meshes.motion import front_velocity
from catwave.meshes.profile import Profile
from catwave.meshes.sizing import Layout, indicator


def profile_of(function, edges, degree=4):
    return Profile.interpolate(np.asarray(edges, dtype=float), degree, lambda x: function(x)[..., None])


def test_peak_lies_between_nodes():
    profile = profile_of(lambda x: 7 - (x - 0.3711) ** 2, [0, 0.25, 0.6, 1], degree=2)
    assert profile.values.max() < 7 - 1e-3
    assert profile.peak(0)[1] == pytest.approx(7, abs=1e-10)


@pytest.mark.parametrize(("level", "place"), [(0.5, 1 / 6), (-2, None), (2, None)])
def test_first_fall_is_the_first_of_several(level, place):
    profile = profile_of(lambda x: np.cos(2 * np.pi * x), np.linspace(0, 3, 41))
    assert profile.first_fall(0, level) == pytest.approx(place, abs=1e-6)


@pytest.mark.parametrize("degree", range(6))
def test_indicator_is_near_the_true_error(degree):
    profile = profile_of(np.exp, np.linspace(0, 1, 9) ** 1.3 * 2, degree)
    x = np.linspace(0, 2, 4001)
    error = np.abs(profile(x)[:, 0] - np.exp(x)).max()
    assert 0.3 < indicator(profile, np.ones(7, dtype=bool)).max() / error < 3


@pytest.mark.parametrize("seed", range(20))
def test_layout_meets_sizes_pins_and_grading(seed):
    random = np.random.default_rng(seed)
    edges, sizes, fixed_edges = (
        np.linspace(0, 1, 11),
        10 ** random.uniform(-3, 0, 10),
        np.sort(random.uniform(0, 1, seed % 3)),
    )
    layout = Layout(edges, sizes, fixed_edges)
    found = layout.edges(layout.cells)
    widths = np.diff(found)
    assert (found[0], found[-1], len(widths)) == (0, 1, layout.cells)
    assert np.isin(fixed_edges, found).all()
    assert (widths > 0).all()
    assert (widths < 1.5 * sizes[np.searchsorted(edges, found[:-1] + widths / 2) - 1]).all()
    assert fixed_edges.size or np.abs(np.diff(np.log(widths))).max() < np.log(2.1)


def test_mesh_velocity_follows_two_fronts_that_part():
    def fronts(time):
        return lambda x: np.tanh((x - 0.3 + 2 * time) / 1e-3) - np.tanh((x - 0.7 - 5 * time) / 1e-3)

    coarse = np.array([0, 0.295, 0.305, 0.695, 0.705, 1])
    layout = Layout(coarse, np.array([1, 5e-4, 1, 5e-4, 1]), np.empty(0))
    edges = layout.edges(layout.cells)
    held = np.array([0, layout.cells])
    velocity = front_velocity(profile_of(fronts(0), edges), profile_of(fronts(1e-6), edges), 1e-6, np.ones(1), held)
    assert np.interp([0, 0.3, 0.7, 1], edges, velocity) == pytest.approx([0, -2, 5, 0], rel=1e-2)


def test_mesh_stands_still_while_a_bump_grows_in_place():
    edges = np.linspace(0, 1, 41)
    before, after = (profile_of(lambda x, a=a: a * np.exp(-(((x - 0.5) / 0.1) ** 2)), edges) for a in (1, 1.01))
    assert np.abs(front_velocity(before, after, 1.0, np.ones(1), np.array([0, 40]))).max() < 1e-3
