"""Follows a curve of steady states, on a mesh that adapts and moves with its fronts."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from catwave.solvers.continuation.arc import FLAT, Arc
from catwave.solvers.continuation.corrector import Corrector
from catwave.solvers.continuation.point import ContinuationPoint
from catwave.solvers.continuation.predictor import Predictor, StepLimits
from catwave.solvers.steady.equations import is_physical

MISS = 0.03  # the distance from prediction to curve that steps aim to stay within
CORNER = 1e-3  # a step this far below its limit may turn by any angle: the curve has a corner
STEEP = 0.05  # where the heading is below this, folds are likely
WARY = 0.1  # and a step changes the fields by this part of their spans
LEAST_STEP_FRACTION = 1e-6


class Continuation:
    """The arcs from a node on, to the family's bounds. If they end before, `stalled` is the last node."""

    def __init__(
        self, corrector: Corrector, start: ContinuationPoint, limits: StepLimits, most_steps: int = 1500
    ) -> None:
        self._corrector, self._start, self._limits, self._most_steps = corrector, start, limits, most_steps
        self.stalled: ContinuationPoint | None = None
        self.matters: Callable[[Arc], bool] = lambda _: True
        """Whether to make sure that an arc hides no pair of folds."""

    def __iter__(self) -> Iterator[Arc]:
        point, step_fraction = self._start, 0.3
        for _ in range(self._most_steps):
            predictor, room = Predictor(point, self._limits), step_to_bound(self._corrector, point)
            if room <= 0:
                return
            while True:
                step = min(step_fraction * predictor.limit, room)
                step_fraction = step / predictor.limit
                end, strain = self._try(predictor, step, lands=step == room)
                if end is not None:
                    break
                step_fraction *= np.clip(0.7 / strain, 0.25, 0.5)
                if step_fraction < LEAST_STEP_FRACTION:
                    self.stalled = point
                    return
            yield Arc(predictor, step, end)
            point, step_fraction = end, min(1.0, step_fraction * np.clip(0.9 / max(strain, 1e-9), 0.5, 2.5))
        self.stalled = point

    def _try(self, predictor: Predictor, step: float, lands: bool) -> tuple[ContinuationPoint | None, float]:
        """The next node or None, and the step's length over what it should have been."""
        corrector, start, guess = self._corrector, predictor.point, predictor(step)
        cornering = step < CORNER * predictor.limit
        if lands:
            bound = corrector.family.high if start.position_tangents[0, 0] > 0 else corrector.family.low
            guess = replace(guess, position=np.array([bound]), state_tangents=0 * guess.state_tangents)
        point = corrector.on_mesh(guess)
        if point is None and cornering and not lands and start.state_tangents.any():
            # At a corner the position may reverse at once, while the state goes on.
            point = corrector.on_mesh(replace(guess, position_tangents=0 * guess.position_tangents))
        if point is None or not is_physical(point.problem, point.profile, 1e-2) or _washes_out(guess, point):
            return None, 2.0
        point = point.orthonormal()
        change = np.abs((point.profile.values - guess.profile.values) / start.spans).max()
        miss = max(change, abs(point.position[0] - guess.position[0]) / self._limits.position / 4)
        cosine = start.tangents[0] @ point.tangents[0]
        strain = max(np.sqrt(miss / MISS), 0 if cornering else np.arccos(np.clip(cosine, -1, 1)) / self._limits.angle)
        if strain > 1.5:
            return None, strain
        point = corrector.adapted(point, hold=lands)
        if point is None:
            return None, 2.0
        point = point.orthonormal()
        if step > 5 * CORNER * predictor.limit and self.matters(Arc(predictor, step, point)):
            if min(abs(start.position_tangents[0, 0]), abs(point.position_tangents[0, 0])) < STEEP:
                strain = max(strain, step * predictor.speed / WARY)
            if strain > 1.5 or _may_hide_folds(start, point, step):
                return None, strain
        return point, strain


def step_to_bound(corrector: Corrector, point: ContinuationPoint) -> float:
    """The step along the first tangent that reaches a bound."""
    family, tangent = corrector.family, point.position_tangents[0]
    gaps = np.where(tangent > 0, family.high - point.position, point.position - family.low)
    return float((gaps / np.maximum(np.abs(tangent), 1e-200)).min())


def _washes_out(before: ContinuationPoint, after: ContinuationPoint) -> bool:
    """Whether a species that the guess had is gone: that is a jump to the curve on which it is absent."""
    had, has = before.profile.magnitudes(), after.profile.values.max(axis=(0, 1))
    present = before.problem.nonnegative & (had > 1e-6 * before.problem.scales)
    return bool((present & (has < 1e-6 * had)).any())


def _may_hide_folds(before: ContinuationPoint, after: ContinuationPoint, step: float) -> bool:
    """Whether the position's course between two nodes is too unlike a line, or a parabola through one fold."""
    first, last = step * before.position_tangents[0, 0], step * after.position_tangents[0, 0]
    mean, largest = after.position[0] - before.position[0], max(abs(first), abs(last))
    if largest < FLAT:
        return False
    if first * last <= 0:
        return bool(abs(mean - (first + last) / 2) > largest / 10)
    least, mean = min(abs(first), abs(last)), mean * np.sign(first)
    return bool(largest > 2.5 * least or mean < least - largest / 10 or mean < largest / 2)
