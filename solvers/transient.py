"""Marches a problem through time: chooses each step's size and tolerances, and keeps the books."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from catwave.meshes.basis import Array
from catwave.solvers.adaptivity import MeshControl
from catwave.solvers.course import Course, physical
from catwave.solvers.errors import SolverError
from catwave.solvers.hopeless import Watch, damped_scheme
from catwave.solvers.leeway import Leeway
from catwave.solvers.problem import Drive
from catwave.solvers.reading import Reading, Systems
from catwave.solvers.schemes import Request, Scheme, Step
from catwave.solvers.stepper import Tolerances
from catwave.solvers.system import OUTSIDE, SOURCE, TRACE
from catwave.solvers.upkeep import Upkeep, Verdict

# A step's error estimate is that of its embedded, lower order. At this multiple of the tolerance, the error of the
# solution was measured to be about the tolerance or less. Much more, and its noise would mislead the mesh.
LOCAL = 8
LOOSEST = 1e-2  # no easing takes a step's tolerance past this
FADED = 1e-3  # a field that dies away is measured by what is left, down to this part of its greatest size
BURNING = 5e-3  # an error in the sources that a jump passing by does not explain
SPARE = 0.2  # of the tolerance
REDOS = 4  # the most meshes tried for one step, so that regridding cannot loop


@dataclass
class _Leg:
    """The way to the next stop. Time counts from its `origin`, so that steps far smaller than that still add up."""

    origin: float
    stop: float
    drive: Drive
    calm_until: float
    """The next output or break."""
    done: float = 0.0

    @property
    def remaining(self) -> float:
        return self.stop - self.origin - self.done

    def advance(self, size: float) -> float:
        arrived = size >= self.remaining
        self.done += size
        return self.stop if arrived else min(self.origin + self.done, float(np.nextafter(self.stop, 0)))


class Transient:
    """`course` is whole and consistent after every step, and so also after a failure."""

    def __init__(self, systems: Systems, control: MeshControl, scheme: Scheme, course: Course) -> None:
        self.systems, self.control, self.scheme, self.course = systems, control, scheme, course
        self.problem = problem = systems.problem
        self.largest_step = np.inf
        self._upkeep = Upkeep(control, course)
        self._volume = problem.length ** (problem.law.exponent + 1) / (problem.law.exponent + 1)
        self._nudge = 0.0  # what the limiter last changed on a mesh that cannot be refined, over the scales
        self._smear = np.zeros(problem.law.fields)  # the error of the mesh around carried jumps
        self._verdict: Verdict | None = None

    def march(self, outputs: Sequence[float], drive: Drive | None = None) -> Iterator[tuple[Step, Reading]]:
        """Each accepted step up to the last of `outputs`, hitting them all. A smooth `drive` replaces the feeds."""
        course, problem, end = self.course, self.problem, outputs[-1]
        breaks, landmarks = (np.empty(0), np.empty(0)) if drive else (problem.breaks(end), problem.landmarks(end))
        self._leeway = Leeway(problem, self.control.accuracy.tolerance, breaks)
        corners, events = np.concatenate([[0], breaks, [end]]), np.union1d(outputs, breaks)
        stops, answers, watch = np.union1d(events, landmarks), set(outputs), Watch()
        for stop in stops[stops > course.time].tolist():
            k = int(np.searchsorted(corners, stop))
            current = drive or problem.drive(corners[k - 1], corners[k])
            if k > 1 and course.time == corners[k - 1] and self._jumps(corners[k - 2], current):
                course.last_jump, course.next_size = course.time, 0.0
            leg = _Leg(course.time, stop, current, events[np.searchsorted(events, stop)])
            while course.time < stop:
                step, reading = self._step(leg)
                if course.time in answers:
                    self._check_resolution(reading)
                    self._check_cut_offs()
                yield step, reading
                if self._verdict:
                    self._upkeep.adapt(self._verdict)
                # A carried jump keeps the limiter busy too, but passes.
                lost = self._nudge and not self._leeway.band(course.profile.edges, course.time).any()
                if lost and watch.gives_up(self._nudge, step.size, end - course.time):
                    self.scheme, largest = damped_scheme(self.systems, course, end)
                    self.largest_step, self._upkeep.moves = min(self.largest_step, largest), False

    def _jumps(self, last_corner: float, drive: Drive) -> bool:
        now = self.course.time
        before, after = self.problem.drive(last_corner, now)(now), drive(now)
        return bool((np.abs(after - before) > 1e-3 * (np.abs(after) + np.abs(before)))[:2].any())

    def _step(self, leg: _Leg) -> tuple[Step, Reading]:
        course, redos = self.course, 0
        self.systems.scales = self._present_scales(course.profile.magnitudes(), leg)
        if not course.next_size:
            quickest = self.problem.transport.crossing_times(self.problem.length).min(initial=leg.remaining)
            course.next_size, course.velocity = self.scheme.first_size(quickest), None
        while True:
            request = self._request(leg)
            step = self.scheme.step(request)
            course.rejected += self.scheme.rejected
            if not isinstance(step, Step):
                course.next_size = step
                continue
            reading = Reading(self.systems, step.profile, leg.drive(course.time + step.size), request.trace)
            magnitudes = step.profile.magnitudes()
            # A mesh with much to spare is not looked at again in the very next step.
            if self._verdict and not redos and self._verdict.excess.max() < SPARE and not self._smear.any():
                self._verdict = None
            elif self.control.accuracy.adapt:
                self._verdict = self._judge(reading, np.maximum(self.systems.scales, magnitudes), leg, step.size)
                if redos < REDOS and self._upkeep.refine_for_redo(self._verdict):
                    redos, course.next_size = redos + 1, step.size
                    continue
            if self._accept(
                step, np.maximum(course.scales, magnitudes), clipped=step.size == request.size < course.next_size
            ):
                course.time = leg.advance(step.size)
                return step, reading
            course.next_size = step.size / 2

    def _present_scales(self, magnitudes: Array, leg: _Leg) -> Array:
        inflow, surroundings = np.abs(leg.drive(self.course.time)[:2])
        given = np.maximum(inflow / np.maximum(self.problem.transport.flow, 1e-300), surroundings)
        present = np.maximum(np.maximum(magnitudes, given), FADED * self.course.scales)
        return np.asarray((self.problem.kin * present).max(axis=1))

    def _ages(self, leg: _Leg, size: float) -> tuple[float, float]:
        """The time from the last jump to the end of a step, and to the next output or break."""
        last_jump = self.course.last_jump
        return leg.origin - last_jump + leg.done + size, leg.calm_until - last_jump

    def _request(self, leg: _Leg) -> Request:
        course, problem = self.course, self.problem
        if course.next_size < max(1e-17 * (course.time - course.last_jump), 1e-200):
            field = int(np.argmax(course.scales / problem.scales))
            raise SolverError(
                f"the step size fell to {course.next_size:.1g} at t = {course.time:.9g}, with {problem.names[field]} "
                f"at {course.profile.magnitudes()[field]:.4g}. The solution blows up there, or a rate is singular."
            )
        size = min(course.next_size, self.largest_step, self._upkeep.longest_step())
        size = leg.remaining if size >= leg.remaining * (1 - 1e-9) else size

        # Fast fields undo the limiter's work within each step. Resolving that would stall the run, and gain nothing.
        strict = max(LOCAL * self.control.accuracy.tolerance, self._nudge)
        eased = max(strict, min(strict * self._leeway.easing(*self._ages(leg, size)), LOOSEST))
        relative = np.full((course.profile.cells, 1), eased)
        if self._smear.any():  # around a carried jump, stepping more finely than the mesh resolves would gain nothing
            relative = np.maximum(relative, self._leeway.band(course.profile.edges, course.time)[:, None] * self._smear)
        elif not self.control.accuracy.adapt:  # a fixed mesh may be far finer there than a jump deserves
            finer = np.maximum(self._leeway.width / course.profile.widths, 1)
            relative *= np.where(self._leeway.band(course.profile.edges, course.time), np.sqrt(finer), 1)[:, None]
        # The totals are never eased: what a layer gets wrong fades, but what a reaction gets wrong stays.
        scales = self.systems.scales
        held = scales * problem.transport.capacity * self._volume
        gains = strict * (held + course.turnover[OUTSIDE] + course.turnover[SOURCE])
        tolerances = Tolerances((relative * scales)[:, None], gains)
        # A linearly implicit step cannot follow a cut-off that is sharper than its own error.
        trace = np.where(problem.abrupt_fields, relative.max(axis=0).clip(TRACE, LOOSEST), TRACE)
        return Request(course.profile, course.time, size, leg.drive, tolerances, course.velocity, trace)

    def _judge(self, reading: Reading, scales: Array, leg: _Leg, size: float) -> Verdict:
        shapes, sources = self.control.survey(reading.profile, scales, reading)
        band = self._leeway.band(reading.profile.edges, self.course.time + size) & (sources.max(axis=1) < BURNING)
        self._smear = np.minimum(shapes[band].max(axis=0, initial=0), LOOSEST / 4)
        easing = self._leeway.mesh_easing(*self._ages(leg, size), reading.profile.widths)
        excess = np.maximum(shapes, sources).max(axis=1) / (easing * self.control.accuracy.tolerance)
        return Verdict(excess, self._leeway.width * band)

    def _accept(self, step: Step, scales: Array, clipped: bool) -> bool:
        course, problem = self.course, self.problem
        profile = physical(problem, step.profile, scales)
        if profile is None:
            return False
        course.scales, accuracy, self._nudge = scales, self.control.accuracy, 0.0
        if profile is not step.profile and (not accuracy.adapt or profile.cells >= accuracy.max_cells):
            self._nudge = min(float((np.abs(profile.values - step.profile.values) / scales).max()), 0.2)
        if accuracy.adapt:
            self._upkeep.follow(profile, step.size)
        course.profile = profile
        course.next_size = max(step.next_size, course.next_size) if clipped else step.next_size
        course.gains += step.gains
        course.turnover += np.abs(step.gains)
        course.steps += 1
        interest = np.where(problem.nonnegative, course.lowest, -np.inf)
        course.lowest = np.minimum(course.lowest, profile.floors(interest).min(axis=0))
        return True

    def _check_resolution(self, reading: Reading) -> None:
        course = self.course
        if not any(warning.startswith("At t =") for warning in course.warnings):
            errors = self.control.errors(reading.profile, self.systems.scales, reading)
            if warning := self.control.shortfall(reading.profile, errors):
                course.warnings.append(f"At t = {course.time:g}, {warning}")

    def _check_cut_offs(self) -> None:
        """From order zero up, a cut-off at the steps' tolerance costs less than that. Below, it may cost more."""
        course, problem, tolerance = self.course, self.problem, self.control.accuracy.tolerance
        traces = LOCAL * tolerance * course.scales
        for i in np.flatnonzero(problem.abrupt_fields & (course.lowest < traces)).tolist():
            error, opening = problem.cut_off_error(i, traces[i]), f"A rate rises as {problem.names[i]} runs out"
            if error > 10 * tolerance and not any(warning.startswith(opening) for warning in course.warnings):
                course.warnings.append(
                    f"{opening}, and is cut off below {traces[i]:.1g}. The flux into a dead zone may "
                    f"be off by a fraction {error:.1g}. A tighter numerics.tolerance lowers that, as `steady` does."
                )
