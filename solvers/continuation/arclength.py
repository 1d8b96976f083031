"""Pseudo-arclength continuation of one branch: the loop of predictor and corrector, and the control of its steps.

A step's length follows the distance of the prediction from the curve and the angle between tangents, as in chapter 6
of E. L. Allgower and K. Georg, Numerical Continuation Methods, Springer (1990).
"""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from catwave.solvers.continuation.arc import FLAT, Arc
from catwave.solvers.continuation.corrector import Corrector
from catwave.solvers.continuation.point import ContinuationPoint
from catwave.solvers.continuation.predictor import Predictor, StepLimits, step_to_bound
from catwave.solvers.steady.equations import is_physical
from catwave.solvers.steady.layout import flat
from catwave.solvers.step_size import step_factor

# All were chosen by trial. A step's fraction is its length over the predictor's limit, and its excess is its length
# over the one that it should have had.
MOST_STEPS = 1500
CRAWL_TRIALS, CRAWL = 100, 0.3  # a branch crawls if so many trials add up to less than this part of one full step
FIRST_FRACTION, LEAST_FRACTION = 0.3, 1e-6
CORNER = 1e-3  # a step of a smaller fraction may turn by any angle: the curve has a corner
MOST_EXCESS = 1.5  # from which a step is rejected
TARGET_MISS = 0.03  # the distance from prediction to curve that steps aim at, in spans
STEEP = 0.05  # where the parameter's tangent is below this, folds are likely
STEEP_CHANGE = 0.1  # and a step changes the fields by this part of their spans
SLACK = 1e-2  # of its scale, by which a concentration may undershoot zero on a rough mesh, as at an unresolved corner
ABSENT = 1e-6  # of its scale, or of what there was: a species that has less is gone
MOST_SLOPE_RATIO, MOST_DEVIATION = 2.5, 0.1  # how far from a line or a parabola the position may run within a step


class Continuation:
    """Iterates over the arcs from a point to the family's bounds. If they end before, `stalled` is the last point."""

    def __init__(self, corrector: Corrector, start: ContinuationPoint, limits: StepLimits) -> None:
        self._corrector, self._start, self._limits = corrector, start, limits
        self.stalled: ContinuationPoint | None = None
        self.matters: Callable[[Arc], bool] = lambda _: True
        """Whether to make sure that an arc hides no pair of folds."""

    def __iter__(self) -> Iterator[Arc]:
        point, fraction = self._start, FIRST_FRACTION
        headway = deque([np.inf], maxlen=CRAWL_TRIALS)
        for _ in range(MOST_STEPS):
            predictor, room = Predictor(point, self._limits), step_to_bound(self._corrector.family, point)
            if room <= 0:
                return
            while True:
                step = min(fraction * predictor.limit, room)
                fraction = step / predictor.limit
                end, excess = self._try_step(predictor, step, lands=step == room)
                headway.append(0.0 if end is None else step * predictor.pace)
                if end is not None:
                    break
                fraction *= step_factor(excess)
                if fraction < LEAST_FRACTION:
                    self.stalled = point
                    return
            yield Arc(predictor, step, end)
            if sum(headway) < CRAWL:
                point = end
                break
            # A straight stretch says little of the bend ahead, so a step at most doubles, as Allgower and Georg's do.
            point, fraction = end, min(1.0, fraction * min(step_factor(excess), 2))
        self.stalled = point

    def _try_step(self, predictor: Predictor, step: float, lands: bool) -> tuple[ContinuationPoint | None, float]:
        """The next point, or None if the step is rejected, and the step's excess. One that `lands` ends on a bound."""
        corrector, start, guess = self._corrector, predictor.point, predictor(step)
        cornering = step < CORNER * predictor.limit
        if lands:
            bound = corrector.family.high if start.tangent > 0 else corrector.family.low
            guess = replace(guess, position=np.array([bound]), state_tangents=0 * guess.state_tangents)
        point = corrector.on_mesh(guess)
        if point is None and cornering and not lands and not start.is_held:
            # At a corner the position may reverse at once, while the state goes on.
            point = corrector.on_mesh(replace(guess, position_tangents=0 * guess.position_tangents))
        if point is None or not is_physical(point.problem, point.profile, SLACK) or _washes_out(guess, point):
            return None, np.inf
        point = point.orthonormal()
        miss = np.abs((flat(point.profile) - flat(guess.profile)) / start.spans).max()
        angle = 0 if cornering else np.arccos(np.clip(start.tangents[0] @ point.tangents[0], -1, 1))
        excess = max(np.sqrt(miss / TARGET_MISS), angle / self._limits.angle)
        if excess >= MOST_EXCESS:
            return None, excess
        point = corrector.adapted(point, hold=lands)
        if point is None:
            return None, np.inf
        point = point.orthonormal()
        if not cornering and self.matters(Arc(predictor, step, point)):
            if min(abs(start.tangent), abs(point.tangent)) < STEEP:
                excess = max(excess, step * predictor.speed / STEEP_CHANGE)
            if _may_hide_folds(start, point, step):
                excess = max(excess, MOST_EXCESS)
        return point if excess < MOST_EXCESS else None, excess


def _washes_out(before: ContinuationPoint, after: ContinuationPoint) -> bool:
    """Whether a species that the guess had is gone: that is a jump to the branch on which it is absent."""
    had, has = before.profile.magnitudes(), after.profile.bounds[1]
    present = before.problem.nonnegative & (had > ABSENT * before.problem.scales)
    return bool((present & (has < ABSENT * had)).any())


def _may_hide_folds(before: ContinuationPoint, after: ContinuationPoint, step: float) -> bool:
    """Whether the position between two points is too unlike a line, or a parabola through one fold."""
    first, last = step * before.tangent, step * after.tangent
    mean, largest = after.position[0] - before.position[0], max(abs(first), abs(last))
    if largest < FLAT:
        return False
    if first * last <= 0:
        return bool(abs(mean - (first + last) / 2) > MOST_DEVIATION * largest)
    least, mean = min(abs(first), abs(last)), mean * np.sign(first)
    return bool(largest > MOST_SLOPE_RATIO * least or mean < least - MOST_DEVIATION * largest or mean < largest / 2)
