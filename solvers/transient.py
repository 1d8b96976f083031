"""Marches a problem through time: steps, moves and adapts the mesh, and keeps the books."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from catwave.meshes.basis import Array
from catwave.meshes.motion import front_velocity
from catwave.meshes.positivity import make_nonnegative
from catwave.meshes.profile import Profile, least
from catwave.meshes.transfer import transfer
from catwave.solvers.adaptivity import MeshControl
from catwave.solvers.errors import SolverError
from catwave.solvers.leeway import Leeway
from catwave.solvers.problem import Drive
from catwave.solvers.reading import Reading, Systems
from catwave.solvers.schemes import Request, Scheme, Step
from catwave.solvers.system import PARTS

UNDERSHOOT = 1e-10  # of a species' scale: what it may dip below zero before the limiter acts
REDO = 8  # a step whose mesh misses the tolerance by this factor is taken again on a better one
REDOS = 4  # the most of those for one step, so that regridding cannot loop
STRAIN = 0.4  # the most that a moving cell shrinks or grows in one step


@dataclass
class Course:
    """All that a transient needs to go on from where it is."""

    profile: Profile
    scales: Array
    initial_contents: Array
    lowest: Array
    gains: Array
    turnover: Array
    """Like `gains`, but summed over the steps without sign."""
    pins: Array
    time: float = 0.0
    last_jump: float = 0.0
    next_size: float = 0.0
    steps: int = 0
    remeshes: int = 0
    velocity: Array | None = None
    warnings: list[str] = field(default_factory=list)


def start(control: MeshControl, profile: Profile) -> Course:
    """The course that begins with `profile` at time zero."""
    problem = control.problem
    scales = np.maximum(problem.scales, profile.magnitudes())
    profile = make_nonnegative(profile, problem.measure, _allowance(control, scales)) or profile
    lowest = np.array([least(profile.values[:, :, i]) for i in range(len(scales))])
    gains, turnover = np.zeros((2, len(PARTS), len(scales)))
    return Course(profile, scales, problem.measure.contents(profile), lowest, gains, turnover, control.pins)


def _allowance(control: MeshControl, scales: Array) -> Array:
    return np.where(control.problem.nonnegative, UNDERSHOOT * scales, np.inf)


class Transient:
    """`course` is whole and consistent after every step, and so also after a failure."""

    def __init__(self, systems: Systems, control: MeshControl, scheme: Scheme, course: Course) -> None:
        self.systems, self.control, self.scheme, self.course = systems, control, scheme, course
        self.problem = systems.problem
        self.largest_step = np.inf
        control.pins = course.pins
        self._coarsen_from = 0

    def march(self, outputs: Sequence[float], drive: Drive | None = None) -> Iterator[tuple[Step, Reading]]:
        """Each accepted step up to the last of `outputs`, hitting them all. A smooth `drive` replaces the feeds."""
        course, problem, end = self.course, self.problem, outputs[-1]
        breaks = np.empty(0) if drive else problem.breaks(end)
        self._leeway = Leeway(problem, self.control.accuracy.tolerance, breaks)
        stops = np.unique(np.concatenate([outputs, breaks, [] if drive else problem.landmarks(end)]))
        corners = np.concatenate([[0], breaks, [end]])
        answers = np.asarray(outputs)
        before = None
        for stop in stops[stops > course.time]:
            k = int(np.searchsorted(corners, stop))
            current = drive or problem.drive(corners[k - 1], corners[k])
            if before is not None and self._jumps(before(course.time), current(course.time)):
                course.last_jump, course.next_size = course.time, 0.0
            before, due = current, float(answers[np.searchsorted(answers, stop)])
            yield from self._march_to(float(stop), due, current)

    @staticmethod
    def _jumps(before: Array, after: Array) -> bool:
        return bool((np.abs(after - before) > 1e-3 * (np.abs(after) + np.abs(before)))[:2].any())

    def _march_to(self, stop: float, due: float, drive: Drive) -> Iterator[tuple[Step, Reading]]:
        course, control = self.course, self.control
        # Time counts from here, so that steps far smaller than the time so far still add up.
        origin, done, span = course.time, 0.0, stop - course.time
        if not course.next_size:
            quickest = self.problem.transport.crossing_times(self.problem.length).min(initial=span)
            course.next_size, course.velocity = 1e-4 * quickest, None
        errors = None
        while done < span:
            age = origin - course.last_jump + done
            step, reading, errors, excess = self._step(drive, span - done, age, due - course.last_jump, errors)
            done = span if step.size >= span - done else done + step.size
            course.time = stop if done >= span else min(origin + done, float(np.nextafter(stop, 0)))
            if course.time == due and not course.warnings:
                errors = control.errors(step.profile, course.scales, reading) if errors is None else errors
                if warning := control.shortfall(step.profile, errors):
                    course.warnings.append(f"At t = {due:g}, {warning}")
            yield step, reading
            if excess is not None and self._adapt(excess):
                errors = None

    def _step(
        self, drive: Drive, remaining: float, age: float, lifetime: float, errors: Array | None
    ) -> tuple[Step, Reading, Array | None, Array | None]:
        """Takes one step into the course. Also gives the mesh's errors, and their excess over what is allowed."""
        course, control = self.course, self.control
        tolerance, redos = control.accuracy.tolerance, 0
        self.systems.scales = course.scales
        while True:
            size = self._fit(course.next_size, remaining, age)
            # Where the mesh has leeway, stepping far more finely than it resolves would gain nothing.
            relative = np.full((1, 1), tolerance) if errors is None else np.maximum(errors / 2, tolerance)
            tolerances = (relative * course.scales)[:, None]
            step = self.scheme.step(Request(course.profile, course.time, size, drive, tolerances, course.velocity))
            if not isinstance(step, Step):
                course.next_size = step
                continue
            reading = Reading(self.systems, step.profile, drive(course.time + step.size))
            scales = np.maximum(course.scales, step.profile.magnitudes())
            excess = None
            if control.accuracy.adapt:
                errors = control.errors(step.profile, scales, reading)
                excess = errors.max(axis=1) / (tolerance * self._leeway.easing(age + step.size, lifetime))
                self._smallest = self._leeway.smallest(step.profile.edges, course.time + step.size)
                if redos < REDOS and self._can_refine(excess / REDO):
                    redos, errors, course.next_size = redos + 1, None, step.size
                    self._remesh(control.regrid(course.profile.edges, excess, self._smallest, growth=1))
                    continue
            if self._accept(step, scales, clipped=step.size == size < course.next_size):
                return step, reading, errors, excess
            course.next_size = step.size / 2

    def _fit(self, size: float, remaining: float, age: float) -> float:
        """The step to try: no cell strained too far, and no stop passed."""
        course = self.course
        if size < 1e-17 * age or size < 1e-200:
            field = int(np.argmax(course.scales / self.problem.scales))
            raise SolverError(
                f"the step size fell to {size:.1g} at t = {course.time:.9g}, with {self.problem.names[field]} at "
                f"{course.profile.magnitudes()[field]:.4g}. The solution blows up there, or a rate is singular."
            )
        size = min(size, self.largest_step)
        if course.velocity is not None:
            size = min(size, STRAIN / np.abs(np.diff(course.velocity) / course.profile.widths).max())
        return remaining if size >= remaining * (1 - 1e-9) else size

    def _accept(self, step: Step, scales: Array, clipped: bool) -> bool:
        course, problem = self.course, self.problem
        profile = make_nonnegative(step.profile, problem.measure, _allowance(self.control, scales))
        if profile is None:
            return False
        if problem.law.movable and self.control.accuracy.adapt:
            held = np.searchsorted(profile.edges, [0, *course.pins, problem.length])
            velocity = front_velocity(course.profile, profile, step.size, scales, held)
            course.velocity = velocity if velocity.any() else None
        course.profile, course.scales = profile, scales
        course.next_size = max(step.next_size, course.next_size) if clipped else step.next_size
        course.gains += step.gains
        course.turnover += np.abs(step.gains)
        course.steps += 1
        for i in np.flatnonzero(problem.nonnegative):
            course.lowest[i] = least(profile.values[:, :, i], course.lowest[i])
        return True

    def _can_refine(self, excess: Array) -> bool:
        control, profile = self.control, self.course.profile
        # At its bound, the mesh only shifts its cells about now and then.
        waiting = profile.cells >= control.accuracy.max_cells and self.course.steps < self._coarsen_from
        return not waiting and control.refinable(profile.edges, excess, self._smallest)

    def _adapt(self, excess: Array) -> bool:
        course, control = self.course, self.control
        self._release_pins()
        refine = self._can_refine(excess)
        if not refine and not (course.steps >= self._coarsen_from and control.wasteful(excess)):
            return False
        edges = control.regrid(course.profile.edges, excess, self._smallest)
        self._coarsen_from = course.steps + 5
        if not refine and len(edges) >= len(course.profile.edges):
            return False
        self._remesh(edges)
        return True

    def _release_pins(self) -> None:
        """A jump of the initial state holds an edge only for as long as it lasts."""
        course, profile = self.course, self.course.profile
        if len(course.pins) > len(self.problem.joints):
            at = np.searchsorted(profile.edges, course.pins)
            jumps = np.abs(profile.values[at, 0] - profile.values[at - 1, -1]) / course.scales
            kept = (jumps.max(axis=1) > self.control.accuracy.tolerance) | np.isin(course.pins, self.problem.joints)
            course.pins = self.control.pins = course.pins[kept]

    def _remesh(self, edges: Array) -> None:
        course, measure = self.course, self.problem.measure
        if course.velocity is not None:
            course.velocity = np.interp(edges, course.profile.edges, course.velocity)
        profile = transfer(course.profile, edges, measure)
        course.profile = make_nonnegative(profile, measure, _allowance(self.control, course.scales)) or profile
        course.remeshes += 1
        self._coarsen_from = course.steps + 5
