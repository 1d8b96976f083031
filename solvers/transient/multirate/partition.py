"""Partitions the mesh into fast and slow subdomains, if stepping them apart would pay.

As in V. Savcenco, W. Hundsdorfer and J. G. Verwer, BIT 47, 137 (2007), a local error in time picks the fast cells, and
a model of the work picks the window. Here that error is predicted from the last two steps.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile
from catwave.solvers.adaptivity import HYSTERESIS
from catwave.solvers.system import Subdomain

type Cells = NDArray[np.bool_]

ERROR_CONSTANT = 0.03  # a step's error estimate over the fourth difference of the solution; measured
REACH = 1.8  # diffusion lengths over which a wrong value fades to a few hundredths

# The values of these were chosen by trial.
SPARE_WINDOWS = 4  # a new partition leaves room for the front to travel this many windows, so that it lasts
SPARE_CELLS = 2  # are added to every distance, which may be less than a cell
SETUP_COST = 0.5  # what building its systems anew now and then adds to a slow cell's step
MOST_COST = 0.6  # the most that a partition may be expected to cost, against a single rate
MOST_SUBSTEPS = 64  # of the fastest cell in a window, all of which are held in memory
MOST_DIFFERENCE_RATIO = 2  # of successive differences in time; a greater one marks an extremum, not fast growth
FRONT_CONTRAST = 10  # the front is the cells whose change is within this factor of the greatest


def runs(marked: Cells) -> list[tuple[int, int]]:
    """The first cell of each unbroken run of marked cells, and the one past its last."""
    changes = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    return list(zip(changes[::2].tolist(), changes[1::2].tolist(), strict=True))


def widen(marked: Cells, edges: Array, before: float, after: float) -> Cells:
    """Also marks what lies within these distances of a marked cell, and `SPARE_CELLS` more."""
    wider = marked.copy()
    for first, last in runs(marked):
        low, high = np.searchsorted(edges, [edges[first] - before, edges[last] + after])
        wider[max(low - SPARE_CELLS, 0) : high + SPARE_CELLS] = True
    return wider


@dataclass(frozen=True)
class Activity:
    """How fast the last step changed each cell.

    `slopes` are the time derivatives, `admissible` the step that each cell could take, and `speed` that of the front.
    """

    edges: Array
    size: float
    slopes: Array
    admissible: Array
    speed: float

    @classmethod
    def measure(
        cls, before: Profile, after: Profile, size: float, tolerances: Array, last: "Activity | None"
    ) -> "Activity":
        """The activity in a step from `before` to `after`. That of the `last` step gives second differences."""
        slopes = (after.values - before.values) / size
        # One node stands for its cell: the plan is rough, and this runs over the whole mesh.
        middle = slopes.shape[1] // 2
        first = np.abs(slopes[:, middle]) * size / tolerances[:, 0] + 1e-30
        second = first
        if last:
            second = np.abs(slopes[:, middle] - last.slopes[:, middle]) * 2 * size**2 / (size + last.size)
            second = second / tolerances[:, 0] + 1e-30
        # Differences of an exponential form a geometric series. No step errs by more than the whole change.
        fourth = ERROR_CONSTANT * second * np.minimum(second / first, MOST_DIFFERENCE_RATIO) ** 2
        admissible = size * np.maximum(1 / first, fourth ** (-1 / 4)).min(axis=1)

        field = int(first.max(axis=0).argmax())
        front = first[:, field] > first[:, field].max() / FRONT_CONTRAST
        swept = (np.abs(slopes[:, middle, field]) * after.widths)[front].sum()
        height = np.abs(np.gradient(after.values[:, middle, field] + before.values[:, middle, field]))[front].sum() / 2
        return cls(after.edges, size, slopes, admissible, float(swept / max(height, 1e-300)))


@dataclass(frozen=True)
class MultiratePartition:
    """Subdomains that cover the mesh from left to right, and share a `window` of time. Each overlaps the next."""

    subdomains: tuple[Subdomain, ...]
    fast: tuple[bool, ...]
    window: float

    def covers(self, other: "MultiratePartition") -> bool:
        """Whether it has the other's fast cells and overlaps, and so can stand in for it."""
        return self.fast == other.fast and all(
            mine.last - mine.counted >= theirs.last - theirs.counted
            and (not fast or (mine.first <= theirs.first and mine.counted >= theirs.counted))
            for mine, theirs, fast in zip(self.subdomains, other.subdomains, self.fast, strict=False)
        )


@dataclass(frozen=True)
class Partitioner:
    """Chooses a partition by a model of its cost."""

    diffusivity: float
    """The largest of the fields', over their capacity."""
    overhead: float
    """What any step costs besides its cells, in cells."""

    def plan(
        self, activity: Activity, shortest: float, longest: float, present: MultiratePartition | None
    ) -> MultiratePartition | None:
        """The cheapest partition with a window up to `longest`, or None if a single rate is about as cheap.

        `shortest` is the fastest cell's step. The `present` partition stays while it is nearly the cheapest.
        """

        def cost(partition: MultiratePartition) -> float:
            substeps = partition.window / shortest
            work = sum(
                (subdomain.last - subdomain.first + self.overhead) * (substeps if fast else 1 + SETUP_COST)
                for subdomain, fast in zip(partition.subdomains, partition.fast, strict=True)
            )
            return work / substeps / (len(activity.admissible) + self.overhead)

        windows = min(longest, MOST_SUBSTEPS * shortest) / 2 ** np.arange(np.log2(MOST_SUBSTEPS))
        best = min((self._partition_for(activity, window, lasting=True) for window in windows.tolist()), key=cost)
        if present:
            for window in best.window, min(present.window, longest):
                kept = replace(present, window=window)
                cheap = cost(kept) < min(HYSTERESIS * cost(best), MOST_COST)
                if cheap and kept.covers(self._partition_for(activity, window, lasting=False)):
                    return kept
        return best if cost(best) < MOST_COST and len(best.subdomains) > 1 else None

    def _partition_for(self, activity: Activity, window: float, lasting: bool) -> MultiratePartition:
        """The partition in which cells that cannot take `window` in one step are fast. A `lasting` one has room."""
        overlap = REACH * np.sqrt(self.diffusivity * window * (HYSTERESIS if lasting else 1))
        travel = activity.speed * window * (SPARE_WINDOWS if lasting else 1)
        # The overlap of the slow subdomain before a fast one has to end short of the cells that need small steps.
        fast = widen(activity.admissible < window, activity.edges, overlap + travel / 2, travel)
        bounds = sorted({0, len(fast), *(bound for run in runs(fast) for bound in run)})
        reaches = np.searchsorted(activity.edges, activity.edges[bounds[1:]] + overlap) + SPARE_CELLS
        subdomains = (
            Subdomain(first, min(int(reach), len(fast)), last, inflow=True)
            for first, last, reach in zip(bounds, bounds[1:], reaches, strict=False)
        )
        return MultiratePartition(tuple(subdomains), tuple(bool(fast[first]) for first in bounds[:-1]), window)
