"""Finds the cells that need small steps, and whether stepping them apart would pay."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from catwave.meshes.basis import Array
from catwave.solvers.system import Piece

type Cells = NDArray[np.bool_]

REACH = 2.5  # diffusion lengths over which a wrong value fades to a few thousandths
SETUP = 0.5  # what building its systems anew now and then adds to a slow cell's step


def runs(marked: Cells) -> list[tuple[int, int]]:
    """The first cell of each unbroken run of marked cells, and the one past its last."""
    changes = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    return list(zip(changes[::2].tolist(), changes[1::2].tolist(), strict=True))


def widen(marked: Cells, edges: Array, before: float, after: float) -> Cells:
    """Also marks what lies within these distances of a marked cell, and two cells more."""
    wider = marked.copy()
    for first, last in runs(marked):
        low, high = np.searchsorted(edges, [edges[first] - before, edges[last] + after])
        wider[max(low - 2, 0) : high + 2] = True
    return wider


@dataclass(frozen=True)
class Split:
    """Pieces that cover the mesh from left to right, and may share a `window` of time. Each overlaps the next."""

    pieces: tuple[Piece, ...]
    fast: tuple[bool, ...]
    window: float

    def cost(self, substeps: float, overhead: float) -> float:
        """The work of one window, in steps of one cell. `overhead` is what any step costs besides its cells."""
        return sum(
            (piece.last - piece.first + overhead) * (substeps if fast else 1 + SETUP)
            for piece, fast in zip(self.pieces, self.fast, strict=True)
        )

    def covers(self, other: "Split") -> bool:
        """Whether it has the other's fast cells and overlaps, and so can stand in for it."""
        pairs = list(zip(self.pieces, other.pieces, self.fast, strict=False))
        return self.fast == other.fast and all(
            mine.last - mine.counted >= theirs.last - theirs.counted
            and (not fast or (mine.first <= theirs.first and mine.counted >= theirs.counted))
            for mine, theirs, fast in pairs
        )


def split(edges: Array, admissible: Array, window: float, diffusivity: float, slack: float = 0.0) -> Split:
    """Separates the cells whose `admissible` step is under `window`. `slack` widens all, so that the split lasts."""
    overlap = REACH * np.sqrt(diffusivity * window)
    # The overlap of the slow piece before a zone has to end short of the fast cells.
    fast = widen(admissible < window, edges, overlap * (1 + slack), overlap * slack)
    bounds = sorted({0, len(fast), *(bound for run in runs(fast) for bound in run)})
    reaches = np.searchsorted(edges, edges[bounds[1:]] + overlap * (1 + slack / 4)) + 2
    pieces = (
        Piece(first, min(int(reach), len(fast)), last, inflow=True)
        for first, last, reach in zip(bounds, bounds[1:], reaches, strict=False)
    )
    return Split(tuple(pieces), tuple(bool(fast[first]) for first in bounds[:-1]), window)
