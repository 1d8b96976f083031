"""One step along a branch, and the points that are located on it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from catwave.solvers.continuation.corrector import Corrector
from catwave.solvers.continuation.point import ContinuationPoint
from catwave.solvers.continuation.predictor import Predictor, StepLimits

NEARBY = 0.01  # the distance within which a rough mesh may ripple a curve
FLAT = 1e-6  # positions that differ by less are equal, for all that a rough mesh can tell


@dataclass
class ArcPoint:
    """A node at the `distance` along an arc."""

    distance: float
    point: ContinuationPoint
    kind: Literal["fold", "hopf"] | None = None
    frequency: float | None = None


class CorrectorFailure(Exception):
    """The corrector failed between two points that it had found."""


class Arc:
    """One step along a curve. Any point of it can be found again, and `knots` keeps those that matter, in order."""

    def __init__(self, predictor: Predictor, length: float, end: ContinuationPoint) -> None:
        self._predictor = predictor
        self.marks = [ArcPoint(0.0, predictor.point), ArcPoint(length, end)]

    def at(self, distance: float, corrector: Corrector) -> ArcPoint:
        point = corrector(self._predictor(distance))
        if point is None:
            raise CorrectorFailure
        return ArcPoint(distance, point)

    def keep(self, mark: ArcPoint) -> None:
        self.marks.insert(1, mark)
        self.marks[1:-1] = sorted(self.marks[1:-1], key=lambda each: each.distance)

    def root(
        self,
        ends: tuple[ArcPoint, ArcPoint],
        test: Callable[[ContinuationPoint], float],
        corrector: Corrector,
        within: float,
    ) -> ArcPoint:
        """Where `test`, of opposite signs at the `ends`, is zero: to `within` of its size there."""
        (old, at_old), (new, at_new) = ((mark, test(mark.point)) for mark in ends)
        small, close = within * max(abs(at_old), abs(at_new)), within * abs(new.distance - old.distance)
        for _ in range(30):  # the Illinois method
            share = at_new / (at_new - at_old)
            mark = self.at(new.distance + share * (old.distance - new.distance), corrector)
            value = test(mark.point)
            old, at_old = (new, at_new) if value * at_new < 0 else (old, at_old / 2)
            new, at_new = mark, value
            if abs(value) <= small or abs(new.distance - old.distance) <= close:
                break
        return new

    def mark_fold(self, rough: Corrector, fine: Corrector) -> None:
        """Adds the knot where the arc turns back."""
        first, last = self.marks[0], self.marks[-1]
        mark = self.root((first, last), lambda point: float(point.position_tangents[0, 0]), rough, 1e-4)
        bend = float(last.point.position_tangents[0, 0] - first.point.position_tangents[0, 0]) / last.distance
        self.keep(ArcPoint(mark.distance, _extreme(fine(mark.point) or mark.point, bend, fine), "fold"))

    @property
    def turns(self) -> bool:
        return bool(self.marks[0].point.position_tangents[0, 0] * self.marks[-1].point.position_tangents[0, 0] < 0)

    @property
    def reach(self) -> float:
        """How far the position may get from that of either end."""
        ends = self.marks[0], self.marks[-1]
        return 2 * ends[1].distance * max(abs(float(mark.point.position_tangents[0, 0])) for mark in ends)

    def crossings(self, position: float, rough: Corrector, fine: Corrector) -> Iterator[ArcPoint]:
        """The knots at a position, without the arc's start."""

        def offset(point: ContinuationPoint) -> float:
            return float(point.position[0] - position)

        for ends in pairwise(self.marks):
            before, after = (offset(mark.point) for mark in ends)
            if after == 0:
                yield ends[1]
            elif before * after < 0:
                # Beside a fold, a rough mesh may not have the state at all.
                delicate = any(mark.kind == "fold" and abs(offset(mark.point)) < 100 * FLAT for mark in ends)
                within = 1e-2 * min(abs(before), abs(after)) / max(abs(before), abs(after))
                within = within if any(mark.kind == "fold" for mark in ends) else 1e-4
                yield self.root(ends, offset, fine if delicate else rough, within)


def _extreme(point: ContinuationPoint, bend: float, fine: Corrector) -> ContinuationPoint:
    """Follows a fold that the fine mesh has moved, by the secant method. `bend` is the slope of the heading."""
    for _ in range(4):
        tangent = float(point.position_tangents[0, 0])
        if tangent**2 < abs(bend) * fine.accuracy.tolerance:  # the position is an extreme, so this is close enough
            break
        step = float(np.clip(-tangent / bend, -NEARBY, NEARBY))
        better = fine(Predictor(point, StepLimits(1))(step))
        if better is None or abs(better.position_tangents[0, 0]) >= abs(tangent):
            break
        point, bend = better, (float(better.position_tangents[0, 0]) - tangent) / step
    return point
