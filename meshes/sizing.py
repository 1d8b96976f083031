"""Estimates the error in each cell, and lays out the mesh that would spread it evenly.

The layout is by equidistribution: C. de Boor, Lecture Notes in Mathematics 363, 12 (1974). For errors from Legendre
coefficients, see C. Mavriplis, Comput. Methods Appl. Mech. Eng. 116, 77 (1994).
"""

import numpy as np
from numpy.typing import NDArray

from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile

GRADING = 0.7  # the steepest slope of cell size against position: neighbours differ by about a factor of two
_COUNT_ROUND_OFF = 1e-6  # a count of cells that exceeds a whole number by less is not rounded up


def indicator(profile: Profile, joined: NDArray[np.bool_]) -> Array:
    """The size of what the polynomials leave out, by [cell, field]. `joined` marks the inner edges that are smooth.

    The first missing Legendre term follows from how the last present one changes between neighbours. That presumes
    a resolved solution; the jumps between cells tell when it is not.
    """
    degree, widths = profile.basis.degree, profile.widths[:, None]
    last = profile.basis.to_legendre[-1] @ profile.values
    ratio = (widths[:-1] / widths[1:]) ** degree
    change = np.abs(last[1:] * ratio - last[:-1]) * joined[:, None] / (widths[:-1] + widths[1:])
    jumps = np.abs(profile.values[1:, 0] - profile.values[:-1, -1]) * joined[:, None]
    missing, sides = np.zeros(last.shape), np.zeros(widths.shape)
    missing[:-1] += change
    missing[1:] += change / ratio
    sides[:-1, 0] += joined
    sides[1:, 0] += joined
    errors: Array = np.where(sides > 0, missing * widths / (np.maximum(sides, 1) * (2 * degree + 1)), np.abs(last))
    # A jump is mostly the fault of the wider of its two cells.
    blame = ratio / (1 + ratio)
    np.maximum(errors[:-1], jumps * blame / 2, out=errors[:-1])
    np.maximum(errors[1:], jumps * (1 - blame) / 2, out=errors[1:])
    return errors


class Layout:
    """A graded mesh whose cells have at most the `sizes` asked for in each cell of `edges`.

    It has an edge at each of `fixed_edges`. `cells` is the fewest cells that meet the sizes.
    """

    def __init__(self, edges: Array, sizes: Array, fixed_edges: Array) -> None:
        self._x = x = np.unique(np.concatenate([edges, (edges[:-1] + edges[1:]) / 2, fixed_edges]))
        inside = sizes[np.searchsorted(edges, x[1:]) - 1]
        size = np.minimum(np.append(inside, np.inf), np.append(np.inf, inside))
        size = np.minimum.accumulate(size - GRADING * x) + GRADING * x
        self._size = size = np.minimum.accumulate((size + GRADING * x)[::-1])[::-1] - GRADING * x
        # The number of cells up to each x, where the size is linear in between.
        self._growth = np.log(size[1:] / size[:-1]) + 1e-30
        self._counts = np.append(0, np.cumsum(np.diff(x) / size[:-1] * self._growth / np.expm1(self._growth)))
        self._fixed_edges = np.unique(np.concatenate([edges[[0, -1]], fixed_edges]))
        self._fixed_counts = self._counts[np.searchsorted(x, self._fixed_edges)]
        self.cells = int(np.ceil(np.diff(self._fixed_counts) - _COUNT_ROUND_OFF).clip(1).sum())

    def edges(self, cells: int) -> Array:
        """The edges for this many cells, or for one between each two fixed edges if that is more."""
        wanted = np.diff(self._fixed_counts)
        shares = np.maximum(np.floor(wanted * max(cells - len(wanted), 0) / wanted.sum()), 0).astype(int) + 1
        for _ in range(cells - shares.sum()):
            shares[np.argmax(wanted / shares)] += 1
        at_fixed = np.append(0, np.cumsum(shares))
        counts = np.interp(np.arange(at_fixed[-1] + 1), at_fixed, self._fixed_counts)
        k = np.clip(np.searchsorted(self._counts, counts) - 1, 0, len(self._growth) - 1)
        fraction = (counts - self._counts[k]) / np.diff(self._counts)[k]
        edges = self._x[k] + np.diff(self._x)[k] * np.expm1(fraction * self._growth[k]) / np.expm1(self._growth[k])
        edges[at_fixed] = self._fixed_edges
        return np.asarray(edges)


def uniform(length: float, cells: int, fixed_edges: Array) -> Array:
    """The edges of cells that are equal, or as near to it as the fixed edges allow."""
    if not fixed_edges.size:
        return np.linspace(0, length, cells + 1)
    return Layout(np.array([0, length]), np.array([length / cells]), fixed_edges).edges(cells)
