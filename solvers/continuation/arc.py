"""One step along a branch, and the location of folds and of given positions within it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from catwave.solvers.algebra.newton import FEW_ITERATIONS, ITERATIONS
from catwave.solvers.continuation.corrector import Corrector
from catwave.solvers.continuation.point import ContinuationPoint
from catwave.solvers.continuation.predictor import Predictor, StepLimits

# All were chosen by trial.
NEARBY = 0.01  # the distance within which a rough mesh may ripple a curve
FLAT = 1e-6  # positions that differ by less are equal, for all that a rough mesh can tell
NEAR_FOLD = 100 * FLAT  # within this of a fold's position, a rough mesh may not have a state at all
ROOT_TOLERANCE = 1e-4  # of a test function's size at the ends of an arc. The fine corrector does the rest.
FOLD_SIDE = 1e-2  # of its distance from a fold, to which a position is located so that it stays on its side
HALVINGS = 5  # of an arc, which place a point that needs no more than to be seen or started from


@dataclass
class ArcPoint:
    """A point at a `distance` along an arc. A special point has a `kind`, and a Hopf point an angular `frequency`."""

    distance: float
    point: ContinuationPoint
    kind: Literal["fold", "hopf"] | None = None
    frequency: float | None = None


class CorrectorFailure(Exception):
    """The corrector failed between two points that it had found."""


class Arc:
    """One step along a branch. Any point of it can be found again; `marks` are its ends and its fold, in order."""

    def __init__(self, predictor: Predictor, length: float, end: ContinuationPoint) -> None:
        self._predictor = predictor
        self.marks = [ArcPoint(0.0, predictor.point), ArcPoint(length, end)]

    @property
    def start(self) -> ContinuationPoint:
        return self.marks[0].point

    @property
    def end(self) -> ContinuationPoint:
        return self.marks[-1].point

    @property
    def turns(self) -> bool:
        """Whether the parameter turns back within the arc."""
        return self.start.tangent * self.end.tangent < 0

    @property
    def turning_position(self) -> float:
        """Where an arc that `turns` does so: at its mark if it has one, or else at the vertex of a parabola."""
        if len(self.marks) > 2:
            return float(self.marks[-2].point.position[0])
        first, last = self.start.tangent, self.end.tangent
        return float(self.start.position[0] + self.marks[-1].distance * first**2 / (2 * (first - last)))

    @property
    def reach(self) -> float:
        """How far the position may get from that of either end. A step may have leapt further than it aimed."""
        aimed = self.marks[-1].distance * max(abs(self.start.tangent), abs(self.end.tangent))
        return 2 * max(aimed, abs(float(self.end.position[0] - self.start.position[0])))

    def at(self, distance: float, corrector: Corrector) -> ArcPoint:
        """The point at a distance along the arc."""
        point = corrector(self._predictor(distance))
        if point is None:
            raise CorrectorFailure
        return ArcPoint(distance, point)

    def keep(self, mark: ArcPoint) -> None:
        """Adds a mark between the ends."""
        self.marks[1:-1] = sorted([mark, *self.marks[1:-1]], key=lambda each: each.distance)

    def root(
        self,
        ends: tuple[ArcPoint, ArcPoint],
        test: Callable[[ContinuationPoint], float],
        corrector: Corrector,
        tolerance: float = ROOT_TOLERANCE,
    ) -> ArcPoint:
        """The point where `test`, which has opposite signs at the `ends`, is zero.

        By the Illinois method: M. Dowell and P. Jarratt, BIT 11, 168 (1971).
        """
        (old, at_old), (new, at_new) = ((mark, test(mark.point)) for mark in ends)
        small, close = tolerance * max(abs(at_old), abs(at_new)), tolerance * abs(new.distance - old.distance)
        for _ in range(ITERATIONS):
            share = at_new / (at_new - at_old)
            mark = self.at(new.distance + share * (old.distance - new.distance), corrector)
            value = test(mark.point)
            old, at_old = (new, at_new) if value * at_new < 0 else (old, at_old / 2)
            new, at_new = mark, value
            if abs(value) <= small or abs(new.distance - old.distance) <= close:
                break
        return new

    def mark_fold(self, rough: Corrector, fine: Corrector) -> None:
        """Adds the mark where the arc turns back, at the fine accuracy."""
        mark = self.root((self.marks[0], self.marks[-1]), lambda point: point.tangent, rough)
        curvature = (self.end.tangent - self.start.tangent) / self.marks[-1].distance
        self.keep(ArcPoint(mark.distance, _refined_fold(fine(mark.point) or mark.point, curvature, fine), "fold"))

    def crossings(self, position: float, rough: Corrector, fine: Corrector) -> Iterator[ArcPoint]:
        """The points at which the arc passes a position, without its start."""

        def offset(point: ContinuationPoint) -> float:
            return float(point.position[0] - position)

        for ends in pairwise(self.marks):
            before, after = (offset(mark.point) for mark in ends)
            if after == 0:
                yield ends[1]
            elif before * after < 0:
                folds = [abs(offset(mark.point)) for mark in ends if mark.kind == "fold"]
                corrector = fine if any(gap < NEAR_FOLD for gap in folds) else rough
                beside_fold = FOLD_SIDE * min(abs(before), abs(after)) / max(abs(before), abs(after))
                yield self.root(ends, offset, corrector, beside_fold if folds else ROOT_TOLERANCE)


def _refined_fold(point: ContinuationPoint, curvature: float, fine: Corrector) -> ContinuationPoint:
    """The fold of the fine mesh near a point, by the secant method. `curvature` is the derivative of the tangent."""
    for _ in range(FEW_ITERATIONS):
        # The position has an extreme at the fold, so its error is of second order in the tangent.
        if point.tangent**2 < abs(curvature) * fine.accuracy.tolerance:
            break
        step = float(np.clip(-point.tangent / curvature, -NEARBY, NEARBY))
        better = fine(Predictor(point, StepLimits(1))(step))
        if better is None or abs(better.tangent) >= abs(point.tangent):
            break
        point, curvature = better, (better.tangent - point.tangent) / step
    return point
