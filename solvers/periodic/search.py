"""Finds the stable periodic state that a given state leads to."""

from dataclasses import dataclass, replace

import numpy as np

from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile
from catwave.solvers.errors import Interrupted, SolverError
from catwave.solvers.periodic.approach import ARRIVED, DISTINCT, MEMORY, NEAR, ROUGH, Approach, landing, leap
from catwave.solvers.periodic.coordinates import Coordinates, across
from catwave.solvers.periodic.period_map import PeriodMap, Return
from catwave.solvers.periodic.return_map import SAME_STATE, present
from catwave.solvers.periodic.shooting import Shooting
from catwave.solvers.steady import equations

# The values of these were chosen by trial. Distances are root mean squares, over the fields' scales.
MOST_CALLS = 400  # of the map, without coming twice as near to a cycle as before
FIRST_TOLERANCE = equations.ROUGH  # of the first periods of a forced case, which only have to lead to the right cycle
SETTLED = 0.1  # tolerances: the bound on the distance from the cycle at which the search ends
LINEAR = 0.3  # times the root of the tolerance: the longest Newton step that needs no new Jacobian
MOST_IDLE_SHOTS = 2  # of Newton's method, near a cycle, that come no nearer: the map is then too rough for more
STEP_PART, JUMP_PART = 0.1, 0.5  # of a free oscillation's amplitude: the longest Newton step, and the longest jump
NEUTRAL = 1e-5  # a multiplier within this of one cannot be told from it
NUDGE = 3e-3  # what takes a state off an unstable cycle
MOST_UNSTABLE = 2  # cycles that jumps may lead to, before every period is integrated
TRACE_OF_MODE = 1e-3  # a mode lives in a field if it has this much there


@dataclass(frozen=True)
class Cycle:
    """A state that `calls` of the map bring back after a `duration`. It is at rest if that is zero.

    `multiplier` is the leading one of those calls together. At rest, it only tells whether that is stable.
    """

    profile: Profile
    duration: float
    calls: int = 0
    multiplier: complex = 0
    multiplier_converged: bool = True
    distance: float = 0.0
    """A bound on the state's distance from the map's fixed point."""


@dataclass
class Tally:
    """What a search has spent and met. A checkpoint stores every field."""

    calls: int = 0
    """The calls of the map, adaptive or on frozen steps, without those that the last multiplier took."""
    calls_for_multiplier: int = 0
    steps: int = 0
    nearest: float = np.inf
    calls_at_nearest: int = 0
    nearest_shot: float = np.inf
    idle_shots: int = 0
    unstable: int = 0
    """How many unstable cycles it has left."""


class Search:
    """Changes its `approach` and its `tally`, from which another can go on after any step."""

    def __init__(self, period_map: PeriodMap, approach: Approach, tally: Tally) -> None:
        self.map, self.approach, self.tally = period_map, approach, tally

    def cycle(self) -> Cycle:
        """Raises `SolverError` if the state never repeats."""
        approach, tally = self.approach, self.tally
        while tally.calls <= tally.calls_at_nearest + MOST_CALLS:
            is_rough = approach.is_far and self.map.timing.period is not None and self.map.tolerance < FIRST_TOLERANCE
            try:
                with self.map.at_tolerance(FIRST_TOLERANCE if is_rough else self.map.tolerance):
                    returns = self._returns(approach.profile, approach.multiple)
            except SolverError as error:
                if isinstance(error, Interrupted) or not approach.jumped:
                    raise
                approach.retreat(approach.multiple)  # the jump may be to blame
                continue
            last, tally.calls = returns[-1], tally.calls + len(returns)
            if last.at_rest:
                return Cycle(last.profile, 0.0, multiplier=np.inf if last.is_unstable else 0)
            is_near = approach.go_on(self.map, last.profile, is_rough) and not self._closes_sooner(returns)
            if is_near and (cycle := self._shoot(sum(each.duration for each in returns))):
                # After an odd number of half periods, a cycle that is not symmetric would be shown as its mirror image.
                if self.map.timing.halves and approach.elapsed % 2 and not cycle.calls % 2:
                    cycle, approach.elapsed = replace(cycle, profile=self.map(cycle.profile).profile), 0
                return cycle
            if approach.distance < tally.nearest / 2:
                tally.nearest, tally.calls_at_nearest = approach.distance, tally.calls
        raise SolverError(self._never_repeats())

    def _returns(self, profile: Profile, count: int) -> list[Return]:
        returns = [self.map(profile)]
        while len(returns) < count and not returns[-1].at_rest:
            returns.append(self.map(returns[-1].profile))
        return returns

    def _closes_sooner(self, returns: list[Return]) -> bool:
        """Whether a part of the calls closes the cycle already. The approach then goes on with that part."""
        end, count = returns[-1].profile, len(returns)
        coordinates = Coordinates(self.map.problem, end, self.map.scales)
        # Beside a cycle that is known to be unstable, a small difference is real.
        same = max(SAME_STATE * self.map.tolerance, 0 if self.tally.unstable else DISTINCT)
        point = coordinates.of(end)
        path = coordinates.of(returns[-1].beside or end) - point
        for calls in (calls for calls in range(1, count) if count % calls == 0):
            if np.linalg.norm(across(coordinates.of(returns[calls - 1].profile) - point, path)) < same:
                self.approach.retreat(calls)
                return True
        return False

    def _shoot(self, duration: float) -> Cycle | None:
        """The stable cycle that Newton's method confirms nearby. If there is none, it moves the approach on."""
        approach, tally, multiple, tolerance = self.approach, self.tally, self.approach.multiple, self.map.tolerance
        shooting, settled = Shooting(self.map, approach.profile, duration), SETTLED * tolerance
        multiplier, mode, converged = shooting.leading()
        for_multiplier = (shooting.calls - 1) * multiple
        step, distance = shooting.newton_step(settled / 2)
        absent = present(approach.profile, self.map.scales) == 0
        repels = abs(multiplier) > 1 + NEUTRAL and (shooting.coordinates.largest(mode)[absent] < TRACE_OF_MODE).all()
        linear = max(LINEAR * tolerance**0.5, ARRIVED * self.map.noise(approach.profile))
        is_near = distance < min(ROUGH, STEP_PART * shooting.amplitude)
        if not is_near or distance > linear:
            radius = min(NEAR, JUMP_PART * shooting.amplitude)
            residual, coordinates = shooting.residual, shooting.coordinates
            end = shooting.point + residual
            jumped, landed = leap(self.map, coordinates, shooting.subspace, end, residual, radius)
            approach.restart(landed or landing(self.map, coordinates, end) or approach.profile, multiple)
            approach.elapsed += (1 + jumped) * multiple
        elif repels:
            self._leave(shooting, step, mode, multiplier)
        else:
            step, distance = shooting.converge(step, distance, settled)
            self._restart_at(shooting, step)
        tally.idle_shots = (tally.idle_shots + 1) * bool(is_near and not repels and distance > tally.nearest_shot / 2)
        tally.nearest_shot = min(distance, tally.nearest_shot) if is_near and not repels else np.inf
        is_found = not repels and is_near and (distance < settled or tally.idle_shots >= MOST_IDLE_SHOTS)
        approach.distance, tally.calls_for_multiplier = distance, for_multiplier * is_found
        tally.calls += shooting.calls * multiple - tally.calls_for_multiplier
        return (
            Cycle(approach.profile, shooting.duration, multiple, multiplier, converged, distance) if is_found else None
        )

    def _leave(self, shooting: Shooting, step: Array, mode: Array, multiplier: complex) -> None:
        """Goes on beside an unstable cycle, on the side that the state was on."""
        approach, self.tally.unstable = self.approach, self.tally.unstable + 1
        nudge = min(max(NUDGE, SAME_STATE * self.map.tolerance), STEP_PART * shooting.amplitude)
        self._restart_at(shooting, -np.copysign(nudge, step @ mode) * mode)
        if multiplier.real < 0 and not multiplier.imag and 2 * approach.multiple <= MEMORY:
            approach.multiple *= 2  # the period doubles
        elif self.tally.unstable >= MOST_UNSTABLE:
            approach.most_jumped = 0

    def _restart_at(self, shooting: Shooting, change: Array) -> None:
        profile = landing(self.map, shooting.coordinates, shooting.point + change)
        self.approach.restart(profile or self.approach.profile, self.approach.multiple)

    def _never_repeats(self) -> str:
        timing = self.map.timing
        count = f"{self.tally.calls // (1 + timing.halves)} {'periods' if timing.period else 'swings'}"
        met = " The cycles that it passed are unstable." if self.tally.unstable else ""
        return (
            f"the state never repeats: it has not settled into a cycle in {count}.{met} It may be chaotic or "
            "quasi-periodic, or something may go on piling up. `run` shows its course."
        )
