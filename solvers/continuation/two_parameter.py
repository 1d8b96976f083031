"""Follows a fold or a Hopf point through two parameters.

The steady states form a surface, and the locus is the line on it where a test function is zero. Each step goes along
the line by the first tangent, and then across it by the second until the test is met. Unlike the parameters, these
coordinates stay regular at a cusp. On test functions, cusps and Bogdanov–Takens points: Yu. A. Kuznetsov, Elements of
Applied Bifurcation Theory, 3rd ed., Springer (2004), chapters 8 and 10.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from catwave.meshes.basis import Array
from catwave.solvers.algebra.newton import FEW_ITERATIONS
from catwave.solvers.continuation.arc import HALVINGS, CorrectorFailure
from catwave.solvers.continuation.arclength import CORNER, FIRST_FRACTION, MOST_STEPS, SLACK
from catwave.solvers.continuation.bifurcations import pair_near
from catwave.solvers.continuation.corrector import Corrector
from catwave.solvers.continuation.point import ContinuationPoint
from catwave.solvers.continuation.predictor import Predictor, StepLimits, step_to_bound
from catwave.solvers.steady.equations import is_physical
from catwave.solvers.steady.layout import distance
from catwave.solvers.step_size import AFTER_FAILURE, SAFETY, step_factor

ACROSS = np.array([[0.0, 1.0], [1.0, 0.0]])  # swaps the two tangents

# All were chosen by trial. A step's fraction is its length over the predictor's limit.
STEP_LIMITS = StepLimits(0.04)
AT_BOUND = 0.1  # the fraction of a step from a bound within which a locus that is lost has merely ended
DIFFERENCE_STEP = 1 / 20  # of a step: the test is differenced over it, and met within it of how far across it may lie
SLOWED = 1 / 3  # of its first frequency: a Hopf locus that is lost below it has ended on a fold
STATE_WEIGHT = 1 / 4  # of the states' distance against the positions', in telling that a locus has closed
DEPARTED = 3  # steps from its start that a locus must have been before it can close


class Locus:
    """A curve of folds or, with a `frequency`, of Hopf points. `loose_ends` are the positions where it was lost.

    The `fine` corrector confirms the last points before those.
    """

    def __init__(self, corrector: Corrector, fine: Corrector, frequency: float | None) -> None:
        self._fine = fine
        self._corrector, self._frequency = corrector, frequency
        self._slope = 0.0  # of the test, across the locus
        # How closely the locus is placed. The parameters of a fold are off by only the square of that distance.
        self._precision = corrector.accuracy.tolerance ** (1 / 2 if frequency is None else 1)
        self.loose_ends: list[Array] = []

    def positions(self, guess: ContinuationPoint) -> Array:
        """The positions along the whole locus through a guess, whose first tangent keeps the second parameter."""
        start, frequency = self._start(guess), self._frequency
        halves = []
        slope = self._slope
        for direction in 1.0, -1.0:
            self._frequency = frequency
            self._slope = slope * (direction if frequency is None else 1)
            known, points = len(self.loose_ends), list(self._continue(start.turned(np.diag([direction, 1.0]))))
            if len(self.loose_ends) > known and frequency is None:
                points = self._up_to_last_fold(points)
            halves.append([point.position for point in points])
            if halves[0] and halves[0][-1] is start.position:
                return np.array([start.position, *halves[0]])
        return np.array([*reversed(halves[1]), start.position, *halves[0]])

    def _test(self, point: ContinuationPoint) -> float:
        """The test function, which is zero on the locus."""
        if self._frequency is None:  # at a fold, the surface stands upright over the plane of the parameters
            return float(np.linalg.det(point.position_tangents))
        return pair_near(self._corrector, point, self._frequency).real

    def _up_to_last_fold(self, points: list[ContinuationPoint]) -> list[ContinuationPoint]:
        """The points of a lost locus without the last ones that are no folds. Its end is then found by bisection."""
        kept = list(points)
        while kept and not self._is_fold(kept[-1]):
            kept.pop()
        if not 0 < len(kept) < len(points):
            return kept
        gap = np.linalg.norm(points[len(kept)].position - kept[-1].position)
        pace = max(float(np.linalg.norm(kept[-1].position_tangents[0])), 1e-300)
        step = min(float(gap) / pace, Predictor(kept[-1], STEP_LIMITS).limit)
        for _ in range(HALVINGS):
            step /= 2
            with suppress(CorrectorFailure):
                point = self._advance(Predictor(kept[-1], STEP_LIMITS), step)[0]
                if self._is_fold(point):
                    kept.append(point)
        return kept

    def _is_fold(self, point: ContinuationPoint) -> bool:
        """Whether the test changes sign across a point. Past a cusp that is a corner, it only comes close to zero."""
        across = Predictor(point.turned(ACROSS), STEP_LIMITS)
        sides = [self._fine(across(step).turned(ACROSS)) for step in (-self._precision, self._precision)]
        return sorted(np.sign(self._test(side)) for side in sides if side) == [-1, 1]

    def _corrected(self, guess: ContinuationPoint) -> ContinuationPoint:
        """The steady state near a guess."""
        point = self._corrector(guess)
        if point is None or not is_physical(point.problem, point.profile, SLACK):
            raise CorrectorFailure
        return point

    def _start(self, guess: ContinuationPoint) -> ContinuationPoint:
        """The point on the locus, turned so that its first tangent runs along it."""
        point = self._corrected(guess)
        here, gradient = self._test(point), np.zeros(2)
        for k, order in enumerate((np.eye(2), ACROSS)):
            for sign in 1, -1:
                predictor = Predictor(point.turned(sign * order), STEP_LIMITS)
                step = DIFFERENCE_STEP * predictor.limit
                if step_to_bound(self._corrector.family, predictor.point) > 2 * step:
                    gradient[k] = (
                        sign * (self._test(self._corrected(predictor(step).turned(sign * order))) - here) / step
                    )
                    break
        self._slope = float(np.linalg.norm(gradient))
        if not self._slope:
            raise CorrectorFailure
        across = gradient / self._slope
        return point.turned(np.array([[across[1], -across[0]], across]))

    def _onto_locus(self, guess: ContinuationPoint, reach: float) -> tuple[ContinuationPoint, float]:
        """The point of the locus that lies across from a guess, and how far across."""
        point, shift = self._corrected(guess), 0.0
        value, slope = self._test(point), self._slope
        for _ in range(FEW_ITERATIONS):
            step = float(np.clip(-value / slope, -reach, reach))
            if abs(step) < min(DIFFERENCE_STEP * reach, self._precision):
                self._slope = slope
                return point, shift
            point = self._corrected(Predictor(point.turned(ACROSS), STEP_LIMITS)(step).turned(ACROSS))
            before, value, shift = value, self._test(point), shift + step
            secant = (value - before) / step
            slope = secant if secant / slope > 0 else slope
            if abs(shift) > reach:
                break
        raise CorrectorFailure

    def _advance(self, predictor: Predictor, step: float) -> tuple[ContinuationPoint, float]:
        """The point of the locus one step on, and the angle by which its tangents have turned."""
        end, shift = self._onto_locus(predictor(step), max(step / 2, self._precision))
        angle = 2 * float(np.arctan2(shift, max(step, 2 * self._precision)))  # an arc turns twice as far as its chord
        return end.turned(np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])), angle

    def _continue(self, start: ContinuationPoint) -> Iterator[ContinuationPoint]:
        """The points of the locus in one direction. If it closes, the last has the very position of `start`."""
        point, step_fraction, left, first_frequency = start, FIRST_FRACTION, False, self._frequency
        for _ in range(MOST_STEPS):
            predictor = Predictor(point, STEP_LIMITS)
            room = step_to_bound(self._corrector.family, point)
            if room < CORNER * predictor.limit:
                return
            step = min(step_fraction * predictor.limit, SAFETY * room)  # which leaves room to move across
            try:
                point, angle = self._advance(predictor, step)
            except CorrectorFailure:
                step_fraction = step / predictor.limit * AFTER_FAILURE
                if step_fraction >= CORNER:
                    continue
                # A Hopf locus ends on a fold, where its frequency falls to zero (a Bogdanov-Takens point).
                slowed = self._frequency and first_frequency and self._frequency < SLOWED * first_frequency
                if not slowed and room > AT_BOUND * predictor.limit:
                    self.loose_ends.append(point.position)
                return
            if self._frequency is not None:
                self._frequency = pair_near(self._corrector, point, self._frequency).imag
            yield point
            gap = float(np.linalg.norm(point.position - start.position))
            gap = np.hypot(gap, STATE_WEIGHT * distance(point.problem, point.profile, start.profile))
            if left and gap < step:
                yield replace(point, position=start.position)
                return
            left |= gap > DEPARTED * step
            step_fraction = min(1.0, step / predictor.limit * step_factor(abs(angle) / STEP_LIMITS.angle))
        self.loose_ends.append(point.position)
