"""Terms reach their entries of a banded matrix, however its cells fall into batches."""

import numpy as np
import pytest

from catwave.forms.pattern import BATCH, BandedMatrix, Stencil


@pytest.mark.parametrize("cells", [0, 1, BATCH, BATCH + 1, 2 * BATCH + 7])
def test_adding_at_places_is_adding_at_positions(cells):
    matrix = BandedMatrix(Stencil(np.ones((2, 1, 3, 2, 1), dtype=bool)), cells)
    positions, values = np.array([[7, 0], [11, 4]]), np.random.default_rng(0).random((cells, 2, 2))
    expected = np.zeros_like(matrix.entries)
    expected[:, positions] = 2 * values
    for _ in range(2):
        matrix.add(matrix.places(positions), values)
    assert np.array_equal(matrix.entries, expected)
