"""Turns the user's one tolerance into what each step and each cell of a transient is held to."""

import numpy as np

from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile
from catwave.solvers.adaptivity import MeshControl
from catwave.solvers.postprocess import PostProcessor
from catwave.solvers.system import OUTSIDE, SOURCE
from catwave.solvers.transient.cutoff import CutOffs
from catwave.solvers.transient.relaxation import ToleranceRelaxation
from catwave.solvers.transient.remeshing import MeshErrors
from catwave.solvers.transient.rosenbrock import Tolerances
from catwave.solvers.transient.state import IntegratorState, Interval
from catwave.solvers.warnings import WarningKind

# A step's error estimate is that of its embedded, lower order, so it may exceed the tolerance. At these multiples the
# error of the answers was measured to be about the tolerance. Much more, and the steps' noise would mislead the mesh.
NEAR, FAR = 2, 8
MEMORY = 2  # times to cross the domain: a step is near if the next output comes sooner than this
LOOSEST = 1e-2  # no easing takes a step's tolerance past this
FLAT = 2e-2  # a temperature is measured by its range, down to this part of itself
FADED = 1e-3  # a species is measured by what is left of it, down to this part of its greatest size
REACTION_ZONE_ERROR = 5e-3  # an error in the sources that a jump passing by does not explain


class ErrorWeights:
    def __init__(self, control: MeshControl, state: IntegratorState, breaks: Array) -> None:
        self._control, self._state, self._problem = control, state, control.problem
        problem, self._tolerance = control.problem, control.accuracy.tolerance
        self.relaxation = ToleranceRelaxation(problem, self._tolerance, np.union1d([0, state.start_time], breaks))
        self._cut_offs = CutOffs(problem, state, self._tolerance, sharpest=FAR * self._tolerance)
        self._total_capacity = problem.transport.capacity * problem.measure.volume(problem.length)
        self._memory = MEMORY * problem.transport.crossing_times(problem.length).max(initial=0)
        self._least = np.maximum(np.where(problem.nonnegative, FADED, FLAT), min(1e-12 / self._tolerance, 1))
        self._temperatures = np.flatnonzero(~problem.nonnegative).tolist()
        self._to_values = np.array([1 / np.maximum(problem.transport.inlet_flow, 1e-300), np.ones(problem.law.fields)])
        self.jump_errors = np.zeros(problem.law.fields)
        """The error of the mesh around carried jumps."""
        self.limiter_change = 0.0
        """What the limiter last changed on a mesh that cannot be refined, over the scales."""

    def scales(self, profile: Profile, drive: Array) -> Array:
        """What each field is measured by now: a species by its size, and a temperature by its range."""
        low, high = profile.bounds
        given = drive[:2] * self._to_values
        sizes = np.maximum(high, given.max(axis=0))
        for i in self._temperatures:
            ends = [low[i], high[i], *filter(None, given[:, i].tolist())]
            sizes[i] = max(ends) - min(ends)
        return np.asarray(
            (self._problem.same_species * np.maximum(sizes, self._least * self._state.scales)).max(axis=1)
        )

    def for_step(self, interval: Interval, size: float, scales: Array) -> tuple[Tolerances, Array]:
        """The tolerances of the next step, and the traces below which its reactions stop."""
        state, profile = self._state, self._state.profile
        multiple = NEAR if interval.next_output - state.time - size < self._memory else FAR
        # Fast fields undo the limiter's work within each step. Resolving that would stall the run, and gain nothing.
        strict = max(multiple * self._tolerance, self.limiter_change)
        relaxed = max(strict, min(FAR * self._tolerance * self._extra_relaxation(interval, size), LOOSEST))
        relative = np.full((profile.cells, 1), relaxed)
        if (
            self.jump_errors.any()
        ):  # around a carried jump, stepping more finely than the mesh resolves would gain nothing
            relative = np.maximum(
                relative, self.relaxation.jump_cells(profile.edges, state.time)[:, None] * self.jump_errors
            )
        elif not self._control.accuracy.adapt:  # a fixed mesh may be far finer there than a jump deserves
            finer = np.maximum(self.relaxation.width / profile.widths, 1)
            relative *= np.where(self.relaxation.jump_cells(profile.edges, state.time), np.sqrt(finer), 1)[:, None]
        # The totals are never eased: what a layer gets wrong fades, but what a reaction gets wrong stays.
        quadratures = strict * (
            scales * self._total_capacity + state.absolute_quadratures[OUTSIDE] + state.absolute_quadratures[SOURCE]
        )
        return Tolerances((relative * scales)[:, None], quadratures), self._cut_offs.traces(relative.max(axis=0))

    def _extra_relaxation(self, interval: Interval, size: float) -> float:
        """The easing after a jump, less the one that it ends at."""
        return self.relaxation.factor(*self._ages(interval, size)) - 1

    def _ages(self, interval: Interval, size: float) -> tuple[float, float]:
        """The time from the last jump to the end of a step, and to the next output or break."""
        last_jump = self._state.last_jump
        return interval.origin - last_jump + interval.done + size, interval.next_event - last_jump

    def mesh_errors(self, post: PostProcessor, scales: Array, interval: Interval, size: float) -> MeshErrors:
        """On the mesh at the end of a step that is not yet in the course."""
        shapes, sources = self._control.error_parts(post.profile, scales, post)
        source_errors = sources.max(axis=1)
        jump_cells = self.relaxation.jump_cells(post.profile.edges, self._state.time + size) & (
            source_errors < REACTION_ZONE_ERROR
        )
        self.jump_errors = np.minimum(shapes[jump_cells].max(axis=0, initial=0), LOOSEST / 4)
        factor = self.relaxation.mesh_factor(*self._ages(interval, size), post.profile.widths)
        allowed = factor * self._tolerance
        # A thin reaction zone is no passing layer: unresolved, it would have the limiter stall the steps.
        excess = np.maximum(
            shapes.max(axis=1) / allowed,
            source_errors / np.minimum(allowed, max(self._tolerance, REACTION_ZONE_ERROR / 10)),
        )
        return MeshErrors(excess, self.relaxation.width * jump_cells)

    def _cannot_refine(self, profile: Profile) -> bool:
        return not self._control.accuracy.adapt or profile.cells >= self._control.accuracy.max_cells

    def note_limiting(self, before: Profile, after: Profile) -> None:
        self.limiter_change = 0.0
        if after is not before and self._cannot_refine(after):
            self.limiter_change = min(float((np.abs(after.values - before.values) / self._state.scales).max()), 0.2)

    def check_between_outputs(self, post: PostProcessor, scales: Array, interval: Interval) -> None:
        """Between outputs, says where a mesh that cannot be refined misses even what an adaptive one is allowed."""
        profile = post.profile
        if self._cannot_refine(profile) and self._extra_relaxation(interval, 0) == 0:
            clear = ~self.relaxation.jump_cells(profile.edges, self._state.time)
            self._report(profile, self._control.errors(profile, scales, post) * clear[:, None])

    def check_output(self, post: PostProcessor, scales: Array) -> None:
        """Says where an output misses the tolerance."""
        self._report(post.profile, self._control.errors(post.profile, scales, post))
        if current := self._cut_offs.warnings():  # their figures grow during a run, so the latest replace the others
            warnings = self._state.warnings
            warnings[:] = [*(each for each in warnings if each.kind is not WarningKind.RISING_RATE), *current]

    def _report(self, profile: Profile, errors: Array) -> None:
        """Adds a warning if the mesh misses the tolerance, unless there is one of that kind already."""
        shortfall, warnings = self._control.shortfall(profile, errors), self._state.warnings
        if shortfall and all(warning.kind is not shortfall.kind for warning in warnings):
            warnings.append(shortfall.prefixed(f"At t = {self._state.time:g}, "))
