"""The time loop: takes steps from stop to stop, checks the mesh after each, and updates the state."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from catwave.meshes.basis import Array
from catwave.solvers.adaptivity import MOST_MESHES, MeshControl
from catwave.solvers.postprocess import PostProcessor
from catwave.solvers.problem import BoundarySchedule
from catwave.solvers.round_off import CANCELLED, LAST_DIGITS
from catwave.solvers.step_size import LEAST_FACTOR
from catwave.solvers.system_cache import Systems
from catwave.solvers.transient.corners import sharpness, skips_response
from catwave.solvers.transient.crawling import CrawlDetector
from catwave.solvers.transient.extremes import Doubt, note_lowest, overshoot
from catwave.solvers.transient.remeshing import MeshErrors, Remesher
from catwave.solvers.transient.schemes import Scheme, Step, StepRequest
from catwave.solvers.transient.stall_detection import StallDetector, damped_scheme
from catwave.solvers.transient.state import IntegratorState, Interval, limit_positivity
from catwave.solvers.transient.tolerances import ErrorWeights

# These two were chosen by trial.
SPARE = 0.2  # a mesh whose error is below this part of the tolerance is not checked in the very next step
CHECK_EVERY = 25  # steps between checks of a mesh that cannot be refined

LEAST_JUMP = 1e-8  # a feed that changes by less than this part of itself at a break is continuous, up to round-off


def snapped(breaks: Array, outputs: Array) -> Array:
    """The breaks before the last output. One that differs from an output only by round-off is moved onto it."""
    after = outputs[outputs.searchsorted(breaks * (1 - LAST_DIGITS))]
    snapped = np.unique(np.where(after <= breaks * (1 + LAST_DIGITS), after, breaks))
    return np.asarray(snapped[snapped < outputs[-1]])


class Integrator:
    """Integrates a problem in time by updating `state`, which is consistent after every step and after a failure."""

    def __init__(self, systems: Systems, control: MeshControl, scheme: Scheme, state: IntegratorState) -> None:
        self.systems, self.control, self.scheme, self.state = systems, control, scheme, state
        self.problem = systems.problem
        self.largest_step = np.inf
        self._remesher = Remesher(control, state)
        self._stall_detector = StallDetector(self.problem, state, control.accuracy.tolerance)
        self._mesh_errors: MeshErrors | None = None

    def march(
        self, outputs: Sequence[float], boundary: BoundarySchedule | None = None
    ) -> Iterator[tuple[Step, PostProcessor]]:
        """Yields each accepted step, and lands on all `outputs`. A smooth `boundary` replaces the feeds."""
        state, end = self.state, outputs[-1]
        breaks = np.empty(0) if boundary else snapped(self.problem.breaks(end), np.union1d(state.start_time, outputs))
        self.problem.check(state.profile, state.time)
        self._weights = weights = ErrorWeights(self.control, state, breaks)
        crawling = CrawlDetector(self.control, state, weights.relaxation)
        for interval in self._intervals(np.asarray(outputs), breaks, boundary):
            # What the mesh had to spare says nothing of the new data.
            self._interval, self._mesh_errors = interval, None
            while state.time < interval.stop:
                request, step, post = self._step(interval)
                if not boundary:
                    remaining = interval.next_event - state.time
                    crawling.check(request, step, remaining, self.systems.scales, self.largest_step)
                if state.time == interval.next_output:
                    weights.check_output(post, self.systems.scales)
                elif state.steps % CHECK_EVERY == 0:
                    weights.check_between_outputs(post, self.systems.scales, interval)
                yield step, post
                if self._mesh_errors:
                    self._remesher.adapt(self._mesh_errors)
                # A carried jump keeps the limiter busy too, but passes.
                jump_cells = weights.relaxation.jump_cells
                lost = weights.limiter_change and not jump_cells(state.profile.edges, state.time).any()
                if lost and self._stall_detector.has_stalled(weights.limiter_change, step.size, end):
                    self.scheme, largest = damped_scheme(self.systems, state, end)
                    self.largest_step, self._remesher.moves = min(self.largest_step, largest), False

    @property
    def doubt(self) -> Doubt:
        """How much more than the tolerance each cell may be off at a time within the last step, over the scales."""
        return partial(self._weights.doubt, self._interval, self.state.last_jump)

    def _intervals(self, outputs: Array, breaks: Array, given: BoundarySchedule | None) -> Iterator[Interval]:
        """Yields the intervals between the stops that lie ahead. Where a feed jumps, the step size starts afresh."""
        state, problem, end = self.state, self.problem, outputs[-1]
        corners, events = np.concatenate([[0], breaks, [end]]), np.union1d(outputs, breaks)
        stops = events if given else np.union1d(events, problem.landmarks(end))
        for stop in stops[stops > state.time].tolist():
            k = int(np.searchsorted(corners, stop))
            boundary, corner = given or problem.boundary(corners[k - 1], corners[k]), 0.0
            if k > 1 and state.time == corners[k - 1]:
                before, after = problem.boundary(corners[k - 2], state.time)(state.time), boundary(state.time)
                if (
                    np.abs(after.values - before.values) > LEAST_JUMP * (np.abs(after.values) + np.abs(before.values))
                ).any():
                    state.last_jump, state.next_size = state.time, 0.0
                else:
                    corner = sharpness(before, after, stop - state.time)
            next_event, next_output = (float(times[times.searchsorted(stop)]) for times in (events, outputs))
            yield Interval(state.time, stop, boundary, next_event, next_output, corner)

    def _step(self, interval: Interval) -> tuple[StepRequest, Step, PostProcessor]:
        """Takes one step. It is repeated until its error in time, its mesh and its positivity are all acceptable."""
        state, weights, redos = self.state, self._weights, 0
        self.systems.scales = scales = weights.scales(state.profile, interval.boundary(state.time))
        if not state.next_size:
            quickest = self.problem.transport.crossing_times(self.problem.length).min(initial=interval.remaining)
            state.next_size, state.velocity = self.scheme.first_size(quickest), None
            state.warn(overshoot(self.control, state.profile, interval.boundary(state.time), scales), self.problem)
        while True:
            self._stall_detector.check(interval)
            size = min(state.next_size, self.largest_step, self._remesher.longest_step())
            size = interval.remaining if size >= interval.remaining * (1 - CANCELLED) else size
            tolerances, trace = weights.for_step(interval, size, scales)
            request = StepRequest(
                state.profile, state.time, size, interval.boundary, tolerances, state.velocity, trace, not interval.done
            )
            step = self.scheme.step(request)
            state.rejected += self.scheme.rejected
            if not isinstance(step, Step):
                state.next_size = step
                continue
            if self._is_sharp(interval, step.size) and skips_response(self.problem, request, step):
                state.next_size, state.rejected = LEAST_FACTOR * step.size, state.rejected + 1
                continue
            post = PostProcessor(self.systems, step.profile, interval.boundary(state.time + step.size), trace)
            ample = self._mesh_errors and self._mesh_errors.excess.max() < SPARE
            if ample and not redos and not weights.jump_errors.any():
                self._mesh_errors = None
            elif self.control.accuracy.adapt:
                grown = np.maximum(scales, weights.scales(step.profile, post.boundary))
                self._mesh_errors = weights.mesh_errors(post, grown, interval, step.size)
                if redos < MOST_MESHES and self._remesher.refine_for_redo(self._mesh_errors):
                    redos, state.next_size = redos + 1, step.size
                    continue
            # A stop close behind a corner leaves the response still to come, so the steps must grow from this one.
            regrow = step.between and self._is_sharp(interval, state.next_size)
            if self._accept(step, trace * scales, clipped=step.size == size < state.next_size and not regrow):
                state.time, post.limited = interval.advance(step.size), state.profile
                note_lowest(self.control, state, state.profile, lambda: self.doubt(state.profile.edges, state.time))
                self.problem.check(state.profile, state.time)
                return request, step, post
            state.next_size = step.size / 2

    def _is_sharp(self, interval: Interval, size: float) -> bool:
        """Whether the next step starts at a corner that would matter within this `size`."""
        return not interval.done and interval.corner * size > self.control.accuracy.tolerance

    def _accept(self, step: Step, traces: Array, clipped: bool) -> bool:
        """Enters a step into the state. Returns False, and changes nothing, if the limiter cannot make it positive.

        A step that was `clipped` to land on a stop does not lower the size of the next one.
        """
        state, problem = self.state, self.problem
        scales = np.maximum(state.scales, step.profile.magnitudes())
        profile = limit_positivity(problem, step.profile, scales)
        if profile is None:
            return False
        state.scales = scales
        self._weights.note_limiting(step.profile, profile)
        self._weights.cut_offs.count(step.size)
        if self.control.accuracy.adapt:
            self._remesher.follow(profile, step.size, traces)
        state.profile = profile
        state.next_size = max(step.next_size, state.next_size) if clipped else step.next_size
        state.quadratures += step.quadratures
        state.absolute_quadratures += np.abs(step.quadratures)
        state.steps += 1
        return True
