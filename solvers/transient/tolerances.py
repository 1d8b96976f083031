"""Turns the user's one tolerance into the errors that each step and each cell of a transient may have.

The error weights play the part that they have in SUNDIALS: A. C. Hindmarsh et al., ACM Trans. Math. Softw. 31, 363
(2005). Here they follow the size of each whole field, and not that of each unknown.
"""

import numpy as np

from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile
from catwave.solvers.adaptivity import WARNING_FACTOR, MeshControl
from catwave.solvers.postprocess import PostProcessor
from catwave.solvers.round_off import ROUND_OFF
from catwave.solvers.system import OUTSIDE, SOURCE
from catwave.solvers.transient.cutoff import CutOffs
from catwave.solvers.transient.field_scales import FieldScales
from catwave.solvers.transient.relaxation import JUMP_CELLS, ToleranceRelaxation
from catwave.solvers.transient.remeshing import MeshErrors
from catwave.solvers.transient.rosenbrock import Tolerances
from catwave.solvers.transient.state import IntegratorState, Interval
from catwave.solvers.transient.wash_out import WashOut
from catwave.solvers.warnings import SolverWarning, WarningKind

# A step's error estimate is that of its embedded, lower order, so it may exceed the tolerance. At this multiple, the
# answers were measured to be off by about the tolerance, and the rows between steps by a few.
EMBEDDED = 2

CORNER = 300  # times its estimate: the error at a corner that the flow has carried; measured, to a factor of ten

# The values of these were chosen by trial.
FADING = 8  # a step is relaxed this much more than its mesh, since the layer that it gets wrong soon fades
LOOSEST = 1e-2  # no relaxation takes a step's tolerance past this
LOOSEST_AT_JUMP = LOOSEST / 4  # the same, around a jump that the flow carries
FLUX = 2  # the multiple of a step's tolerance that holds for the flux through a surface
CURVING = 0.3  # the same for that flux's mean over the step, under a feed that curves
NEAR_CUT_OFF = 0.1  # a species that runs out is held to this part of its value in a cell, or to its cut-off
REACTION_ZONE_ERROR = 5e-3  # an error in the sources above this is a thin reaction zone, and not a passing jump


class ErrorWeights:
    """Sets the tolerances of each step and of its mesh, and warns where the mesh misses the user's tolerance.

    `breaks` are the times at which a feed jumps or has a corner.
    """

    def __init__(self, control: MeshControl, state: IntegratorState, breaks: Array) -> None:
        self._control, self._state, self._problem = control, state, control.problem
        problem, self._tolerance = control.problem, control.accuracy.tolerance
        self.relaxation = ToleranceRelaxation(problem, self._tolerance, np.union1d([0, state.start_time], breaks))
        self.cut_offs = CutOffs(problem, state, self._tolerance)
        # An algebraic field holds nothing, and is measured by what the fields of its substance hold.
        capacity = problem.transport.capacity
        capacity = np.where(capacity > 0, capacity, (problem.same_species * capacity).max(axis=1))
        self._total_capacity = np.where(capacity > 0, capacity, 1e200) * problem.measure.volume(problem.length)
        self.scales = FieldScales(problem, state, self._tolerance)
        self._wash_out = WashOut(problem, state)
        transport, length = problem.transport, problem.length
        conductance = (transport.flow == 0) * transport.slow_diffusivity * length ** (problem.law.exponent - 1)
        self._conductance = np.where(conductance > 0, conductance, np.inf)
        self.jump_errors = np.zeros(problem.law.fields)
        """The mesh's error in each field around the jumps that the flow carries, over the scales."""
        self.limiter_change = 0.0
        """What the limiter last changed on a mesh that cannot be refined, over the scales."""

    def for_step(self, interval: Interval, size: float, scales: Array) -> tuple[Tolerances, Array]:
        """The tolerances of the next step, and the fraction of its scale below which each reactant is cut off."""
        state, profile, boundary = self._state, self._state.profile, interval.boundary(self._state.time)
        # Fast fields undo the limiter's work within each step. Resolving that would stall the run, and gain nothing.
        strict = max(EMBEDDED * self._tolerance, self.limiter_change)
        relaxed = max(strict, min(FADING * self._tolerance * self._extra_relaxation(interval, size), LOOSEST))
        local = self._by_cell(relaxed) * scales * self.scales.parts(profile, boundary, scales)
        wanted = max(relaxed / FADING, self._tolerance, self.limiter_change)
        # A sharper cut-off would have to follow the wiggles at a carried jump, which may exceed their estimate.
        traces = self.cut_offs.traces(scales, np.maximum(wanted, WARNING_FACTOR * self.jump_errors))
        if self._problem.has_non_lipschitz:  # a linearly implicit step cannot follow a cut-off finer than its error
            near = np.maximum(traces, self.limiter_change) * scales + NEAR_CUT_OFF * np.abs(profile.values).min(axis=1)
            local = np.where(self._problem.non_lipschitz, np.minimum(local, near), local)

        # The quadratures are never relaxed: what a layer gets wrong fades, but what a reaction gets wrong stays.
        quadratures = strict * (
            scales * self._total_capacity + state.absolute_quadratures[OUTSIDE] + state.absolute_quadratures[SOURCE]
        )
        # A flux through a surface is a slope, and shows what a step gets wrong in a layer too thin for the values to.
        driven = self._conductance * scales
        noise = self._conductance * ROUND_OFF * state.scales * self._problem.length / profile.widths[-1]
        if boundary.slopes.any() and (curves := interval.boundary(state.time + size).slopes != boundary.slopes).any():
            # The step's estimate misses the error that a curving feed causes there, but its quadrature's shows it.
            mean_flux = state.absolute_quadratures[OUTSIDE] / (state.time - state.start_time + size)
            per_step = size * (CURVING * relaxed * (driven + mean_flux) + noise)
            quadratures = np.where(curves[: boundary.fields], np.minimum(quadratures, per_step), quadratures)
        return Tolerances(local[:, None], quadratures, FLUX * relaxed * driven + noise, FLUX * relaxed), traces

    def _by_cell(self, relative: float) -> Array:
        """A step's relative tolerance by [cell, field or 1]. It is looser around a jump that the flow carries."""
        profile, time = self._state.profile, self._state.time
        if self.jump_errors.any():  # stepping more finely than the mesh resolves would gain nothing
            return np.maximum(relative, self.relaxation.jump_cells(profile.edges, time)[:, None] * self.jump_errors)
        if self._control.accuracy.adapt:
            return np.full((profile.cells, 1), relative)
        finer = np.maximum(self.relaxation.width / profile.widths, 1)  # than a jump deserves, as a fixed mesh may be
        return relative * np.where(self.relaxation.jump_cells(profile.edges, time), np.sqrt(finer), 1)[:, None]

    def doubt(self, interval: Interval, last_jump: float, edges: Array, time: float) -> Array:
        """How much more than the tolerance each cell's values may be off at a time in the interval, over the scales."""
        factor = self.relaxation.factor(max(time - last_jump, 1e-200), interval.next_event - last_jump)
        # What a break sets off has not yet entered at the time of the break itself.
        carried = self.relaxation.jump_cells(edges, np.nextafter(time, 0)) & (time < interval.next_output)
        return np.where(carried, np.inf, (factor - 1) * self._tolerance)

    def _extra_relaxation(self, interval: Interval, size: float) -> float:
        """The factor by which the last jump relaxes the tolerance, minus one: zero once its effect is over."""
        return self.relaxation.factor(*self._ages(interval, size)) - 1

    def _ages(self, interval: Interval, size: float) -> tuple[float, float]:
        """The time from the last jump to the end of a step, and to the next output or break."""
        last_jump = self._state.last_jump
        return interval.origin - last_jump + interval.done + size, interval.next_event - last_jump

    def mesh_errors(self, post: PostProcessor, scales: Array, interval: Interval, size: float) -> MeshErrors:
        """Compares the mesh's error after a step, which is not yet accepted, with what is allowed then."""
        shapes, sources = self._control.error_parts(post.profile, scales, post)
        shapes /= self.scales.parts(post.profile, post.boundary, scales)
        jump_cells = self.relaxation.jump_cells(post.profile.edges, self._state.time + size)
        # A product is measured by the little that there is so far, by which every reaction zone would be thin.
        sources[jump_cells] *= self._problem.supplied
        reaction_zone = sources.max(axis=1) >= REACTION_ZONE_ERROR
        burning = jump_cells & reaction_zone
        shapes[burning], jump_cells = 0, jump_cells & ~burning  # no mesh resolves a jump, so the sources decide
        self.jump_errors = np.minimum(shapes[jump_cells].max(axis=0, initial=0), LOOSEST_AT_JUMP)
        factor = self.relaxation.mesh_factor(*self._ages(interval, size), post.profile.widths)
        allowed = factor * self._tolerance
        # The sources are not worth resolving to more than their cut-off leaves of them.
        allowed_in_sources = np.maximum(allowed, np.max(post.trace) * self._problem.has_non_lipschitz)
        excess = np.maximum(shapes / allowed, sources / allowed_in_sources).max(axis=1)
        smallest = self.relaxation.smallest(post.profile.edges, self._state.time + size)
        smallest[reaction_zone] = 0
        if self._problem.has_non_lipschitz:  # a dead zone's edge in the wake must be resolved, or it stalls the steps
            smallest *= jump_cells
        return MeshErrors(np.maximum(excess, self._wash_out.excess(post, scales)), smallest)

    def _cannot_refine(self, profile: Profile) -> bool:
        return not self._control.accuracy.adapt or profile.cells >= self._control.accuracy.max_cells

    def note_limiting(self, before: Profile, after: Profile) -> None:
        """Sets `limiter_change` from a step's profile before and after the limiter."""
        self.limiter_change = 0.0
        if after is not before and self._cannot_refine(after):
            change = np.abs(after.values - before.values) / self._state.scales
            self.limiter_change = float(change.max())

    def check_between_outputs(self, post: PostProcessor, scales: Array, interval: Interval) -> None:
        """Warns if a mesh that cannot be refined misses the tolerance where and when that is not relaxed."""
        profile = post.profile
        if self._cannot_refine(profile) and self._extra_relaxation(interval, 0) == 0:
            clear = ~self.relaxation.jump_cells(profile.edges, self._state.time)
            self._report(profile, self._control.errors(profile, scales, post) * clear[:, None])

    def check_output(self, post: PostProcessor, scales: Array) -> None:
        """Warns if the mesh or a cut-off makes an output miss the tolerance."""
        shapes, sources = self._control.error_parts(post.profile, scales, post)
        self._report(post.profile, np.maximum(shapes, sources * min(self._tolerance / np.max(post.trace), 1)))
        self._state.warn(self._rounded_corner(post.profile, shapes), self._problem)
        self._state.warn(self._wash_out.warning(post, self.relaxation, self._tolerance), self._problem)
        if current := self.cut_offs.warnings():  # their figures grow during a run, so the latest replace the others
            warnings = self._state.warnings
            warnings[:] = [*(each for each in warnings if each.kind is not WarningKind.RISING_RATE), *current]

    def _rounded_corner(self, profile: Profile, errors: Array) -> SolverWarning | None:
        """A warning if a corner is passing the outlet. Once rounded it is smooth, so the `errors` show little of it."""
        edges, time = profile.edges, self._state.time
        near = errors[edges[1:] > edges[-1] - JUMP_CELLS * self.relaxation.width]
        near = near.max(axis=0, initial=0) * (self._problem.transport.flow > 0)
        if CORNER * near.max() < WARNING_FACTOR * self._tolerance or not self.relaxation.is_at_outlet(edges, time):
            return None
        text = (
            f"plug flow is carrying a corner of {self._problem.names[near.argmax()]} through the outlet. The mesh "
            "rounds it, so values there may be hundreds of tolerances off. Read them a little earlier or later."
        )
        return SolverWarning(WarningKind.SMEARED_JUMP, text)

    def _report(self, profile: Profile, errors: Array) -> None:
        self._state.warn(self._control.shortfall(profile, errors), self._problem)
