"""The greatest value of a field leaves out the wiggles of cells in doubt, and nothing else."""

import numpy as np
import pytest

from catwave.meshes.profile import Profile
from catwave.solvers.transient.extremes import without_wiggles

EDGES = np.linspace(0, 1, 11)


def test_a_peak_between_nodes_counts_beside_a_cell_in_doubt():
    profile = Profile.interpolate(EDGES, 4, lambda x: 500 - 100 * (x[..., None] - 0.437) ** 2)
    assert without_wiggles(profile, 0, np.where(np.arange(10) == 8, np.inf, 0), 1) == pytest.approx(500, abs=1e-3)


@pytest.mark.parametrize(("doubt", "expected"), [(0, 330), (0.1, 320), (np.inf, 300)])
def test_a_wiggle_counts_by_what_exceeds_its_doubt(doubt, expected):
    profile = Profile(EDGES, np.full((10, 5, 1), 300.0))
    profile.values[3, :, 0] += 30 * np.polynomial.Legendre.basis(4)(2 * profile.basis.nodes - 1)
    assert without_wiggles(profile, 0, np.full(10, doubt), 100) == pytest.approx(expected)
