"""The Poincaré map of a free oscillation: from one maximum of the fields' contents to the next.

That section passes through every steady state, so the map can follow an oscillation as it grows from one or dies out.
"""

from functools import cached_property

import numpy as np
from numpy.polynomial import Polynomial

from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile
from catwave.solvers.adaptivity import WARNING_FACTOR
from catwave.solvers.errors import SolverError
from catwave.solvers.periodic.coordinates import Coordinates
from catwave.solvers.periodic.period_map import PeriodMap, Return
from catwave.solvers.problem import BoundarySchedule, scales_of
from catwave.solvers.steady.polishing import steady_state_near
from catwave.solvers.steady.settling import END
from catwave.solvers.steady.stability import stability
from catwave.solvers.transient.schemes import Step

# The values of these were chosen by trial.
SAME_STATE = 30  # tolerances: states that are nearer are one, so that a motion has ended or a cycle has closed
PATIENCE = 4  # times the longest return, or the slowest crossing of the body: the first wait for a maximum
MOST_STEPS = 20_000  # without a maximum and without rest
RESCALING = 2  # the weights of the fields stay until one has grown by this factor, as a new section upsets the search
SHRUNK = 10  # or until no maximum comes, and one has shrunk by this factor
NUDGE = 300  # tolerances: what takes a state off an unstable steady one
STEP_IN_GROWTH = 0.3  # of the time scale of the mode that grows there; a long implicit step would damp it

_BESIDE = 1e-2  # of a step: near enough to give the direction of the motion
_THIRDS = np.linspace(0, 1, 4)


class ReturnMap(PeriodMap):
    """Each call integrates until the next maximum has passed, or the state has come to rest."""

    _longest = 0.0
    _sizes: Array | float = 0.0

    def __call__(self, profile: Profile) -> Return:
        result = self._to_next_maximum(profile, self.timing.largest_step, may_nudge=True)
        self._longest = max(self._longest, result.duration)
        return result

    def _to_next_maximum(self, profile: Profile, largest_step: float, may_nudge: bool) -> Return:
        integrator, began, boundary = self.integrator(profile), self.clock, self._boundary
        integrator.largest_step, state = largest_step, integrator.state
        self._weigh(state.scales)
        peaks = _Peaks(self._height(profile), WARNING_FACTOR * self.tolerance)
        wait, mark, top = PATIENCE * max(self._slowest, self._longest), profile, Return(profile, 0.0)
        for step, _ in self.watched(integrator.march([began + END * self._slowest], boundary)):
            before, now = peaks.last, self._height(step.profile)
            if peaks.is_rising(now):
                part, height = self._highest_within(step, before, now)
                if peaks.is_record(height):
                    top = _at(step, part, state.time - began)
            if peaks.has_passed(now):
                self.wind(began + top.duration, step.size)
                self._weigh(state.scales)
                return top
            if state.time - began > wait:
                if rest := self._rest(mark, state.profile, may_nudge):
                    return rest
                wait, mark = 2 * (state.time - began), state.profile
                self.systems.use(self.problem)
                if (self._sizes > SHRUNK * (sizes := scales_of(self.problem, mark))).any() and not peaks.has_turned:
                    self._sizes = sizes  # those of an earlier, larger motion would hide a small one
                    peaks = _Peaks(self._height(mark), WARNING_FACTOR * self.tolerance)
            if state.steps > MOST_STEPS:
                moment = self.problem.description.time_unit.text(state.time - began)
                raise SolverError(
                    f"within {moment} the state neither repeats nor comes to rest. `run` shows its course."
                )
        return Return(state.profile, 0.0, at_rest=True)

    def _rest(self, earlier: Profile, profile: Profile, may_nudge: bool) -> Return | None:
        """The steady state that a profile has reached, if any. From an unstable one, the return after a nudge."""
        problem, coordinates = self.problem, Coordinates(self.problem, profile, self.scales)
        if coordinates.distance(earlier, profile) > SAME_STATE * self.tolerance:
            return None
        boundary = self._boundary(self.clock)
        point = steady_state_near(self.systems, problem, boundary, self.control.accuracy, profile)
        if point is None or coordinates.distance(point.profile, profile) > SAME_STATE * self.tolerance:
            return None
        stable, eigenvalue = stability(self.systems, point)
        if stable is False and may_nudge:
            change = NUDGE * self.tolerance * coordinates.disturbance(present(profile, self.scales))
            largest = min(STEP_IN_GROWTH / abs(eigenvalue) if eigenvalue else np.inf, self.timing.largest_step)
            return self._to_next_maximum(coordinates.profile(coordinates.of(profile) + change), largest, False)
        return Return(point.profile, 0.0, at_rest=True, is_unstable=stable is False)

    def _weigh(self, sizes: Array) -> None:
        """Sizes that only grow keep the section in place while large and small swings take turns."""
        if (sizes > RESCALING * self._sizes).any():
            self._sizes = np.maximum(sizes, self._sizes)

    def _height(self, profile: Profile) -> float:
        """A sum of the fields' means over their sizes, with unequal weights, so that no conserved total cancels it."""
        measure = self.problem.measure
        means = measure.contents(profile) * self.problem.transport.per_capacity / measure.volume(self.problem.length)
        return float((means / self._sizes) @ np.arange(1, len(means) + 1) ** -0.5)

    def _highest_within(self, step: Step, before: float, after: float) -> tuple[float, float]:
        """The part of a step at which the height is greatest, and that height. It is a cubic, as the step is."""
        if not step.between:
            return 1.0, after
        inner = [self._height(each.profile) for each in step.between((step.size * _THIRDS[1:-1]).tolist())]
        cubic = Polynomial.fit(_THIRDS, [before, *inner, after], 3)
        parts = np.append(cubic.deriv().roots().real.clip(0, 1), 1.0)
        return float(parts[cubic(parts).argmax()]), float(cubic(parts).max())

    @cached_property
    def _boundary(self) -> BoundarySchedule:
        """The data no longer change."""
        return self.problem.boundary(self.clock, self.clock + self._slowest)

    @cached_property
    def _slowest(self) -> float:
        return self.problem.transport.longest_crossing(self.problem.length)


def _at(step: Step, part: float, elapsed: float) -> Return:
    """The return at a part of a step that has ended after the time `elapsed`."""
    if not step.between:
        return Return(step.profile, elapsed)
    there, beside = step.between([part * step.size, (part + np.copysign(_BESIDE, 0.5 - part)) * step.size])
    return Return(there.profile, elapsed - (1 - part) * step.size, beside=beside.profile)


def present(profile: Profile, scales: Array) -> Array:
    """One for each field, but zero for one of which there is nothing at all."""
    return np.asarray(profile.magnitudes() > np.finfo(float).eps * scales, dtype=float)


class _Peaks:
    """Follows a height through a fall, a rise and another fall, each by at least the `prominence`."""

    def __init__(self, height: float, prominence: float) -> None:
        self.last = self._extreme = height
        self._prominence, self._turns = prominence, 0

    @property
    def has_turned(self) -> bool:
        """Whether the rise has begun."""
        return self._turns == 2

    def is_rising(self, height: float) -> bool:
        """Takes note of the next height, and gives `has_turned`."""
        if self._turns < 2:
            sign = -1 if self._turns else 1
            if sign * (self._extreme - height) > self._prominence:
                self._turns, self._extreme = self._turns + 1, min(height, self._extreme)
            elif sign * (height - self._extreme) > 0:
                self._extreme = height
        self.last = height
        return self.has_turned

    def is_record(self, height: float) -> bool:
        record, self._extreme = height > self._extreme, max(height, self._extreme)
        return record

    def has_passed(self, height: float) -> bool:
        return self.has_turned and self._extreme - height > self._prominence
