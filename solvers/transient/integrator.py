"""Marches a problem through time, from stop to stop, and keeps the books."""

from collections.abc import Iterator, Sequence

import numpy as np

from catwave.meshes.basis import Array
from catwave.solvers.adaptivity import MeshControl
from catwave.solvers.postprocess import PostProcessor, Systems
from catwave.solvers.problem import Drive
from catwave.solvers.transient.remeshing import Upkeep, Verdict
from catwave.solvers.transient.schemes import Request, Scheme, Step
from catwave.solvers.transient.stall_detection import Watch, damped_scheme
from catwave.solvers.transient.state import Course, Leg, physical
from catwave.solvers.transient.tolerances import Strictness

SPARE = 0.2  # a mesh with no more than this part of the tolerance is not looked at again in the very next step
AUDIT = 25  # steps between looks at a mesh that cannot be refined
REDOS = 8  # the most meshes tried for one step, so that regridding cannot loop


def _snapped(breaks: Array, outputs: Array) -> Array:
    """A break that only rounding parts from an output lies at it."""
    after = outputs[outputs.searchsorted(breaks * (1 - 1e-14))]
    snapped = np.unique(np.where(after <= breaks * (1 + 1e-14), after, breaks))
    return np.asarray(snapped[snapped < outputs[-1]])


class Transient:
    """`course` is whole and consistent after every step, and so also after a failure."""

    def __init__(self, systems: Systems, control: MeshControl, scheme: Scheme, course: Course) -> None:
        self.systems, self.control, self.scheme, self.course = systems, control, scheme, course
        self.problem = systems.problem
        self.largest_step = np.inf
        self._upkeep, self._watch = Upkeep(control, course), Watch(self.problem, course)
        self._verdict: Verdict | None = None

    def march(self, outputs: Sequence[float], drive: Drive | None = None) -> Iterator[tuple[Step, PostProcessor]]:
        """Each accepted step up to the last of `outputs`, hitting them all. A smooth `drive` replaces the feeds."""
        course, end = self.course, outputs[-1]
        breaks = np.empty(0) if drive else _snapped(self.problem.breaks(end), np.asarray(outputs))
        self._strictness = strictness = Strictness(self.control, course, breaks)
        for leg in self._legs(np.asarray(outputs), breaks, drive):
            while course.time < leg.stop:
                step, post = self._step(leg)
                if course.time == leg.due:
                    strictness.warn(post, self.systems.scales)
                elif course.steps % AUDIT == 0:
                    strictness.audit(post, self.systems.scales, leg)
                yield step, post
                if self._verdict:
                    self._upkeep.adapt(self._verdict)
                # A carried jump keeps the limiter busy too, but passes.
                lost = strictness.nudge and not strictness.leeway.band(course.profile.edges, course.time).any()
                if lost and self._watch.gives_up(strictness.nudge, step.size, end):
                    self.scheme, largest = damped_scheme(self.systems, course, end)
                    self.largest_step, self._upkeep.moves = min(self.largest_step, largest), False

    def _legs(self, outputs: Array, breaks: Array, given: Drive | None) -> Iterator[Leg]:
        course, problem, end = self.course, self.problem, outputs[-1]
        corners, events = np.concatenate([[0], breaks, [end]]), np.union1d(outputs, breaks)
        stops = events if given else np.union1d(events, problem.landmarks(end))
        for stop in stops[stops > course.time].tolist():
            k = int(np.searchsorted(corners, stop))
            drive = given or problem.drive(corners[k - 1], corners[k])
            if k > 1 and course.time == corners[k - 1]:
                before, after = problem.drive(corners[k - 2], course.time)(course.time), drive(course.time)
                if (np.abs(after - before) > 1e-8 * (np.abs(after) + np.abs(before)))[:2].any():
                    course.last_jump, course.next_size = course.time, 0.0
            yield Leg(
                course.time, stop, drive, *(float(times[times.searchsorted(stop)]) for times in (events, outputs))
            )

    def _step(self, leg: Leg) -> tuple[Step, PostProcessor]:
        course, strictness, redos = self.course, self._strictness, 0
        self.systems.scales = scales = strictness.scales(course.profile, leg.drive(course.time))
        if not course.next_size:
            quickest = self.problem.transport.crossing_times(self.problem.length).min(initial=leg.remaining)
            course.next_size, course.velocity = self.scheme.first_size(quickest), None
        while True:
            self._watch.check(leg, self.largest_step)
            size = min(course.next_size, self.largest_step, self._upkeep.longest_step())
            size = leg.remaining if size >= leg.remaining * (1 - 1e-9) else size
            tolerances, trace = strictness.for_step(leg, size, scales)
            request = Request(course.profile, course.time, size, leg.drive, tolerances, course.velocity, trace)
            step = self.scheme.step(request)
            course.rejected += self.scheme.rejected
            if not isinstance(step, Step):
                course.next_size = step
                continue
            post = PostProcessor(self.systems, step.profile, leg.drive(course.time + step.size), trace)
            if self._verdict and not redos and self._verdict.excess.max() < SPARE and not strictness.smear.any():
                self._verdict = None
            elif self.control.accuracy.adapt:
                grown = np.maximum(scales, strictness.scales(step.profile, post.drive))
                self._verdict = strictness.judge(post, grown, leg, step.size)
                if redos < REDOS and self._upkeep.refine_for_redo(self._verdict):
                    redos, course.next_size = redos + 1, step.size
                    continue
            if self._accept(step, clipped=step.size == size < course.next_size):
                course.time, post.limited = leg.advance(step.size), course.profile
                return step, post
            course.next_size = step.size / 2

    def _accept(self, step: Step, clipped: bool) -> bool:
        """A step that was `clipped` to land on a stop says nothing against the size that was proposed."""
        course, problem = self.course, self.problem
        scales = np.maximum(course.scales, step.profile.magnitudes())
        profile = physical(problem, step.profile, scales)
        if profile is None:
            return False
        course.scales = scales
        self._strictness.note_limiting(step.profile, profile)
        if self.control.accuracy.adapt:
            self._upkeep.follow(profile, step.size)
        course.profile = profile
        course.next_size = max(step.next_size, course.next_size) if clipped else step.next_size
        course.gains += step.gains
        course.turnover += np.abs(step.gains)
        course.steps += 1
        interest = np.where(problem.nonnegative, course.lowest, -np.inf)
        course.lowest = np.minimum(course.lowest, profile.floors(interest).min(axis=0))
        return True
