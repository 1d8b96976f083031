"""Turns the user's one tolerance into what each step and each cell of a transient is held to."""

import numpy as np

from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile
from catwave.solvers.adaptivity import MeshControl
from catwave.solvers.postprocess import PostProcessor
from catwave.solvers.system import OUTSIDE, SOURCE
from catwave.solvers.transient.cutoff import CutOffs
from catwave.solvers.transient.relaxation import Leeway
from catwave.solvers.transient.remeshing import Verdict
from catwave.solvers.transient.rosenbrock import Tolerances
from catwave.solvers.transient.state import Course, Leg

# A step's error estimate is that of its embedded, lower order, so it may exceed the tolerance. At these multiples the
# error of the answers was measured to be about the tolerance. Much more, and the steps' noise would mislead the mesh.
NEAR, FAR = 2, 8
MEMORY = 2  # times to cross the domain: a step is near if the next output comes sooner than this
LOOSEST = 1e-2  # no easing takes a step's tolerance past this
FLAT = 2e-2  # a temperature is measured by its range, down to this part of itself
FADED = 1e-3  # a species is measured by what is left of it, down to this part of its greatest size
BURNING = 5e-3  # an error in the sources that a jump passing by does not explain


class Strictness:
    def __init__(self, control: MeshControl, course: Course, breaks: Array) -> None:
        self._control, self._course, self._problem = control, course, control.problem
        problem, self._tolerance = control.problem, control.accuracy.tolerance
        self.leeway = Leeway(problem, self._tolerance, breaks)
        self._cut_offs = CutOffs(problem, course, self._tolerance, sharpest=FAR * self._tolerance)
        self._holds = problem.transport.capacity * problem.measure.volume(problem.length)
        self._memory = MEMORY * problem.transport.crossing_times(problem.length).max(initial=0)
        self._least = np.maximum(np.where(problem.nonnegative, FADED, FLAT), min(1e-12 / self._tolerance, 1))
        self._temperatures = np.flatnonzero(~problem.nonnegative).tolist()
        self._to_values = np.array([1 / np.maximum(problem.transport.inlet_flow, 1e-300), np.ones(problem.law.fields)])
        self.smear = np.zeros(problem.law.fields)
        """The error of the mesh around carried jumps."""
        self.nudge = 0.0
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
            (self._problem.same_species * np.maximum(sizes, self._least * self._course.scales)).max(axis=1)
        )

    def for_step(self, leg: Leg, size: float, scales: Array) -> tuple[Tolerances, Array]:
        """The tolerances of the next step, and the traces below which its reactions stop."""
        course, profile = self._course, self._course.profile
        multiple = NEAR if leg.due - course.time - size < self._memory else FAR
        # Fast fields undo the limiter's work within each step. Resolving that would stall the run, and gain nothing.
        strict = max(multiple * self._tolerance, self.nudge)
        eased = max(strict, min(FAR * self._tolerance * self._excuse(leg, size), LOOSEST))
        relative = np.full((profile.cells, 1), eased)
        if self.smear.any():  # around a carried jump, stepping more finely than the mesh resolves would gain nothing
            relative = np.maximum(relative, self.leeway.band(profile.edges, course.time)[:, None] * self.smear)
        elif not self._control.accuracy.adapt:  # a fixed mesh may be far finer there than a jump deserves
            finer = np.maximum(self.leeway.width / profile.widths, 1)
            relative *= np.where(self.leeway.band(profile.edges, course.time), np.sqrt(finer), 1)[:, None]
        # The totals are never eased: what a layer gets wrong fades, but what a reaction gets wrong stays.
        gains = strict * (scales * self._holds + course.turnover[OUTSIDE] + course.turnover[SOURCE])
        return Tolerances((relative * scales)[:, None], gains), self._cut_offs.traces(relative.max(axis=0))

    def _excuse(self, leg: Leg, size: float) -> float:
        """The easing after a jump, less the one that it ends at."""
        return self.leeway.easing(*self._ages(leg, size)) - 1

    def _ages(self, leg: Leg, size: float) -> tuple[float, float]:
        """The time from the last jump to the end of a step, and to the next output or break."""
        last_jump = self._course.last_jump
        return leg.origin - last_jump + leg.done + size, leg.calm_until - last_jump

    def judge(self, post: PostProcessor, scales: Array, leg: Leg, size: float) -> Verdict:
        """On the mesh at the end of a step that is not yet in the course."""
        shapes, sources = self._control.survey(post.profile, scales, post)
        burning = sources.max(axis=1)
        band = self.leeway.band(post.profile.edges, self._course.time + size) & (burning < BURNING)
        self.smear = np.minimum(shapes[band].max(axis=0, initial=0), LOOSEST / 4)
        easing = self.leeway.mesh_easing(*self._ages(leg, size), post.profile.widths)
        allowed = easing * self._tolerance
        # A thin reaction zone is no passing layer: unresolved, it would have the limiter stall the steps.
        excess = np.maximum(
            shapes.max(axis=1) / allowed, burning / np.minimum(allowed, max(self._tolerance, BURNING / 10))
        )
        return Verdict(excess, self.leeway.width * band)

    def _is_stuck(self, profile: Profile) -> bool:
        return not self._control.accuracy.adapt or profile.cells >= self._control.accuracy.max_cells

    def note_limiting(self, before: Profile, after: Profile) -> None:
        self.nudge = 0.0
        if after is not before and self._is_stuck(after):
            self.nudge = min(float((np.abs(after.values - before.values) / self._course.scales).max()), 0.2)

    def audit(self, post: PostProcessor, scales: Array, leg: Leg) -> None:
        """Between outputs, says where a mesh that cannot be refined misses even what an adaptive one is allowed."""
        profile = post.profile
        if self._is_stuck(profile) and self._excuse(leg, 0) == 0:
            clear = ~self.leeway.band(profile.edges, self._course.time)
            self._report(profile, self._control.errors(profile, scales, post) * clear[:, None])

    def warn(self, post: PostProcessor, scales: Array) -> None:
        """Says where an output misses the tolerance."""
        self._report(post.profile, self._control.errors(post.profile, scales, post))
        warnings = self._course.warnings
        for opening, rest in self._cut_offs.warnings().items():
            warnings[:] = [*(warning for warning in warnings if not warning.startswith(opening)), opening + rest]

    def _report(self, profile: Profile, errors: Array) -> None:
        """Once for each cause, which is a shortfall's last sentence."""
        shortfall, warnings = self._control.shortfall(profile, errors), self._course.warnings
        if shortfall and not any(warning.endswith(shortfall.rpartition(". ")[2]) for warning in warnings):
            warnings.append(f"At t = {self._course.time:g}, {shortfall}")
