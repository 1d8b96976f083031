"""Follows a fold or a Hopf point through two parameters.

The steady states form a surface, and the locus is the line on it where a test function is zero. Each step goes along
the line by the first tangent, and then across it by the second until the test is met. Unlike the parameters, these
coordinates stay regular at a cusp.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from catwave.meshes.basis import Array
from catwave.solvers.continuation.arc import CorrectorFailure
from catwave.solvers.continuation.arclength import step_to_bound
from catwave.solvers.continuation.bifurcations import pair_near
from catwave.solvers.continuation.corrector import Corrector
from catwave.solvers.continuation.point import ContinuationPoint
from catwave.solvers.continuation.predictor import Predictor, StepLimits
from catwave.solvers.steady.equations import distance, is_physical

STEP_LIMITS = StepLimits(0.04, field=0.25, angle=0.25)
LEAST_STEP_FRACTION = 2e-3
MOST_STEPS = 400
ACROSS = np.array([[0.0, 1.0], [1.0, 0.0]])


class Locus:
    """Of folds, or with a `frequency` of Hopf points. `loose_ends` are the positions where it was lost."""

    def __init__(self, corrector: Corrector, frequency: float | None) -> None:
        self._corrector, self._frequency = corrector, frequency
        self._slope = 0.0  # of the test, across the locus
        self.loose_ends: list[Array] = []

    def positions(self, guess: ContinuationPoint) -> Array:
        """The whole locus through a guess whose first tangent holds the second parameter and whose second does not."""
        start, frequency = self._start(guess), self._frequency
        halves = []
        slope = self._slope
        for direction in 1.0, -1.0:
            self._frequency = frequency
            self._slope = slope * (direction if frequency is None else 1)
            halves.append([point.position for point in self._continue(start.turned(np.diag([direction, 1.0])))])
            if halves[0] and halves[0][-1] is start.position:
                return np.array([start.position, *halves[0]])
        return np.array([*reversed(halves[1]), start.position, *halves[0]])

    def _test(self, point: ContinuationPoint) -> float:
        if self._frequency is None:  # at a fold, the surface stands upright over the plane of the parameters
            return float(np.linalg.det(point.position_tangents))
        return pair_near(self._corrector, point, self._frequency).real

    def _found(self, guess: ContinuationPoint) -> ContinuationPoint:
        point = self._corrector(guess)
        if point is None or not is_physical(point.problem, point.profile, 1e-2):
            raise CorrectorFailure
        return point

    def _start(self, guess: ContinuationPoint) -> ContinuationPoint:
        """The node on the locus, turned so that its first tangent runs along it."""
        point = self._found(guess)
        here, gradient = self._test(point), np.zeros(2)
        for k, order in enumerate((np.eye(2), ACROSS)):
            for sign in 1, -1:
                predictor = Predictor(point.turned(sign * order), STEP_LIMITS)
                step = predictor.limit / 20
                if step_to_bound(self._corrector, predictor.point) > 2 * step:
                    gradient[k] = sign * (self._test(self._found(predictor(step).turned(sign * order))) - here) / step
                    break
        self._slope = float(np.linalg.norm(gradient))
        if not self._slope:
            raise CorrectorFailure
        across = gradient / self._slope
        return point.turned(np.array([[across[1], -across[0]], across]))

    def _settle(self, guess: ContinuationPoint, reach: float) -> tuple[ContinuationPoint, float]:
        """The node of the locus that lies across from a guess, and how far across."""
        point, shift = self._found(guess), 0.0
        value, slope = self._test(point), self._slope
        for _ in range(8):
            step = float(np.clip(-value / slope, -reach, reach))
            if abs(step) < min(reach / 50, 1e-3 if self._frequency is None else 1e-5):
                self._slope = slope
                return point, shift
            point = self._found(Predictor(point.turned(ACROSS), STEP_LIMITS)(step).turned(ACROSS))
            before, value, shift = value, self._test(point), shift + step
            secant = (value - before) / step
            slope = slope * float(np.clip(secant / slope, 0.2, 5)) if secant / slope > 0 else slope
            if abs(shift) > reach:
                break
        raise CorrectorFailure

    def _continue(self, start: ContinuationPoint) -> Iterator[ContinuationPoint]:
        point, step_fraction, left, first_frequency = start, 0.3, False, self._frequency
        for _ in range(MOST_STEPS):
            predictor = Predictor(point, STEP_LIMITS)
            room = step_to_bound(self._corrector, point)
            if room < LEAST_STEP_FRACTION * predictor.limit:
                return
            step = min(step_fraction * predictor.limit, 0.9 * room)
            try:
                end, shift = self._settle(predictor(step), max(step / 2, 4e-3 * (self._frequency is None)))
            except CorrectorFailure:
                step_fraction = step / predictor.limit / 3
                if step_fraction >= LEAST_STEP_FRACTION:
                    continue
                # A Hopf locus ends on a fold, where its frequency falls to zero (a Bogdanov-Takens point).
                slowed = self._frequency and first_frequency and self._frequency < first_frequency / 3
                if not slowed and room > 0.1 * predictor.limit:
                    self.loose_ends.append(point.position)
                return
            angle = float(np.clip(1.5 * np.arctan2(shift, step), -0.7, 0.7))
            point = end.turned(np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]))
            if self._frequency is not None:
                self._frequency = pair_near(self._corrector, point, self._frequency).imag
            yield point
            gap = float(np.linalg.norm(point.position - start.position))
            gap = np.hypot(gap, distance(point.problem, point.profile, start.profile) / 4)
            if left and gap < step:
                yield replace(point, position=start.position)
                return
            left |= gap > 3 * step
            step_fraction = min(
                1.0, step / predictor.limit * float(np.clip(STEP_LIMITS.angle / max(abs(angle), 1e-9), 0.6, 2))
            )
        self.loose_ends.append(point.position)
