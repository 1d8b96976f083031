"""The corrector of pseudo-arclength continuation, which takes a guess to a steady state of a family of problems.

The states form a curve (one parameter) or a surface (two). A point is fixed by the planes through the guess that are
normal to its tangents, and not by its parameters, so a fold is no obstacle. The bordered system is solved by block
elimination. H. B. Keller, in Applications of Bifurcation Theory (ed. P. H. Rabinowitz), Academic Press, 359 (1977).
"""

from dataclasses import replace
from functools import partial

import numpy as np

from catwave.meshes.basis import Array
from catwave.solvers.adaptivity import Accuracy, MeshControl
from catwave.solvers.algebra.newton import DEAD_CORE_ITERATIONS, FEW_ITERATIONS, ITERATIONS, NEWTON_SHARE, newton
from catwave.solvers.continuation.point import ContinuationPoint, Family
from catwave.solvers.continuation.predictor import predict_cutoff
from catwave.solvers.postprocess import PostProcessor
from catwave.solvers.problem import scales_of
from catwave.solvers.steady.cutoff import dead_cores, has_cutoff, mesh_tolerance, sharpen, standing_corners
from catwave.solvers.steady.equations import SteadyEquations, mesh_errors
from catwave.solvers.steady.layout import cutoff_excess, lifted, per_unknown, stretched
from catwave.solvers.steady.regridding import next_edges, solve_and_regrid
from catwave.solvers.system_cache import Systems
from catwave.solvers.warnings import SolverWarning

SHARPEST = 1e-8  # cut-off: a sharper one needs cells so small that rounding errors hold the dead core's edge in place
LEAST_CORRECTION = 1e-11  # that Newton's method is asked for: beside a fold, a solve leaves more than round-off


class _BorderedEquations:
    """The steady equations with the position as further unknowns, and the planes through `guess` as equations."""

    def __init__(self, systems: Systems, family: Family, guess: ContinuationPoint) -> None:
        self._systems, self._family, self._guess = systems, family, guess
        self._count = len(guess.position)
        scales = scales_of(guess.problem, guess.profile)
        self._steady = SteadyEquations(systems, guess.profile.edges, guess.boundary, scales)
        self._scales = per_unknown(guess.profile, scales)
        self.start = np.append(self._steady.pack(guess.profile), guess.position)
        normals = guess.state_tangents * self._scales / guess.spans**2
        self._planes = np.hstack([normals / len(self._scales), guess.position_tangents])
        self._position: Array | None = None

    def _use(self, position: Array) -> None:
        """Makes the steady equations those of the family's member at a position."""
        if self._position is None or not np.array_equal(position, self._position):
            self._position = position.copy()
            problem, self._steady.boundary = self._family.member(self._position)
            self._systems.use(problem)
            self._steady.trace = replace(self._guess, problem=problem).trace
            self._steady.edges = stretched(self._guess.profile.edges, self._guess.problem, problem)

    def _split(self, x: Array) -> tuple[Array, Array]:
        return x[: -self._count], x[-self._count :]

    def residual(self, x: Array) -> Array:
        """Not a number outside the family's bounds, so that Newton's method shortens its step."""
        state, position = self._split(x)
        if not ((self._family.low <= position) & (position <= self._family.high)).all():
            return np.full(x.shape, np.nan)
        self._use(position)
        return np.append(self._steady.residual(state), self._planes @ (x - self.start))

    def linearise(self, x: Array, for_tangents: bool = False) -> None:
        """Factors the Jacobian. While the position is held, only the tangents need the derivatives by it."""
        state, position = self._split(x)
        needed = for_tangents or not self._guess.is_held
        self._use(position)
        derivatives = np.zeros((self._count, len(state)))
        if needed:
            derivatives[:] = [self._steady.derivative(state, each) for each in self._family.directions(position)]
        self._steady.linearise(state)
        # How the state follows each parameter. Near a fold these grow large together, and their ratios stay good.
        self._responses = np.hstack([[-self._steady.solve(each) for each in derivatives], np.eye(self._count)])
        schur = self._planes @ self._responses.T
        regular = np.isfinite(schur).all() and np.linalg.det(schur) != 0
        self._inverse = np.linalg.inv(schur) if regular else schur * np.nan

    def solve(self, rhs: Array) -> Array:
        balance, offsets = self._split(rhs)
        change = np.append(self._steady.solve(balance), np.zeros(self._count))
        return np.asarray(change + self._inverse @ (offsets - self._planes @ change) @ self._responses)

    def lifted(self, x: Array) -> Array:
        """The same unknowns, without any reactant far below zero."""
        state, position = self._split(x)
        profile = lifted(self._guess.problem, self._steady.unpack(state), self._guess.cutoff)
        return np.append(self._steady.pack(profile), position)

    def point(self, x: Array) -> ContinuationPoint | None:
        """The root `x`, with tangents that each cross one plane at unit speed and lie in the others, if they exist."""
        state, position = self._split(x)
        position = position.clip(self._family.low, self._family.high)
        with np.errstate(all="ignore"):
            self.linearise(np.append(state, position), for_tangents=True)
            tangents = self._inverse.T @ self._responses
        if not np.abs(tangents).max() < 1e100:  # their squares must stay finite
            return None
        of_state, of_position = tangents[:, : -self._count] * self._scales, tangents[:, -self._count :]
        problem, boundary, profile = self._systems.problem, self._steady.boundary, self._steady.unpack(state)
        return ContinuationPoint(problem, boundary, profile, position, of_state, of_position, self._guess.cutoff)


class Corrector:
    """Takes guesses to steady states of a family, at one accuracy. Each method returns None where it fails.

    One that `sharpens` also lowers the cut-off, until its error is within the tolerance.
    """

    def __init__(self, systems: Systems, family: Family, accuracy: Accuracy, sharpens: bool = False) -> None:
        self._sharpens = sharpens
        self.systems, self.family, self.accuracy = systems, family, accuracy

    def __call__(self, guess: ContinuationPoint) -> ContinuationPoint | None:
        """The state near a guess, on an adapted mesh or on the user's fixed one."""
        if not self.accuracy.adapt:
            edges = MeshControl(guess.problem, self.accuracy).first_edges()
            return self.on_mesh(guess.on(edges), ITERATIONS)
        hold = guess.is_held

        def solve(start: ContinuationPoint) -> ContinuationPoint | None:
            root = self._on_or_near_mesh(start, hold)
            return root and self.adapted(root, hold)

        def solve_at(softer: ContinuationPoint, cutoff: float) -> ContinuationPoint | None:
            return solve(predict_cutoff(self.systems, softer.held() if hold else softer.orthonormal(), cutoff))

        point, tolerance = solve(guess), self.accuracy.tolerance
        if point and self._sharpens:
            point, _ = sharpen(point, point.cutoff, SHARPEST, solve_at, lambda each: each.cutoff_error <= tolerance)
        return point and point.orthonormal()

    def on_mesh(self, guess: ContinuationPoint, iterations: int = FEW_ITERATIONS) -> ContinuationPoint | None:
        """The state near a guess, on the guess's mesh."""
        equations = _BorderedEquations(self.systems, self.family, guess)
        tolerance = max(NEWTON_SHARE * self.accuracy.tolerance, LEAST_CORRECTION)
        if guess.problem.has_non_lipschitz:  # a misplaced dead core creeps on by corrections the size of the cut-off
            tolerance, iterations = min(tolerance, NEWTON_SHARE * guess.cutoff), DEAD_CORE_ITERATIONS * iterations
        root = None
        if (guess.problem.non_lipschitz & ~dead_cores(guess.problem)).any():
            # Across the corner of a field that does not diffuse, a full step is right though the next may be larger.
            start = equations.lifted(equations.start)
            root, _ = newton(equations, start, tolerance, iterations, damped=False, project=equations.lifted)
        if root is None:
            smooth = not has_cutoff(guess.problem)
            root, _ = newton(equations, equations.start, tolerance, iterations, keeps_jacobian=smooth)
        return None if root is None else equations.point(root)

    def adapted(self, root: ContinuationPoint, hold: bool = False) -> ContinuationPoint | None:
        """From a state on some mesh, the same on a mesh that suits it. To `hold` is to keep the position."""
        return solve_and_regrid(root, partial(self._regridded, hold), partial(self._on_or_near_mesh, hold=hold))

    def _on_or_near_mesh(self, guess: ContinuationPoint, hold: bool) -> ContinuationPoint | None:
        """A ramp is a staircase to a coarse mesh. So where Newton's method fails, it gets one that fits the guess."""
        root = self.on_mesh(guess, ITERATIONS)
        if root is None and guess.problem.switching.any():
            fitted = solve_and_regrid(guess, partial(self._regridded, hold), lambda each: each)
            return self.on_mesh(fitted, ITERATIONS) if fitted and fitted is not guess else None
        return root

    def _regridded(self, hold: bool, point: ContinuationPoint, passes: int) -> ContinuationPoint | None:
        """The point as a guess on a better mesh, or None if its own will do."""
        control = MeshControl(point.problem, self.accuracy)
        errors = self._errors(control, point)
        if not self._sharpens:
            errors[:, standing_corners(point.problem)] = 0
        excess = errors.max(axis=1) / mesh_tolerance(point.problem, point.cutoff, self.accuracy.tolerance)
        if point.problem.has_non_lipschitz:
            excess = np.maximum(excess, cutoff_excess(point.problem, point.profile, point.cutoff))
        edges = next_edges(control, point.profile.edges, excess, passes)
        return None if edges is None else (point.held() if hold else point.orthonormal()).on(edges)

    def shortfall(self, point: ContinuationPoint) -> SolverWarning | None:
        """A warning if the point's mesh is well short of the accuracy."""
        control = MeshControl(point.problem, self.accuracy)
        return control.shortfall(point.profile, self._errors(control, point))

    def mesh_error(self, point: ContinuationPoint) -> float:
        """The largest estimated error of a field in a cell, over the field's scale."""
        return float(self._errors(MeshControl(point.problem, self.accuracy), point).max())

    def post(self, point: ContinuationPoint) -> PostProcessor:
        """The point's post-processor, which is valid until the systems are next used for another point."""
        self.systems.use(point.problem)
        self.systems.scales = scales_of(point.problem, point.profile)
        return PostProcessor(self.systems, point.profile, point.boundary, point.trace)

    def _errors(self, control: MeshControl, point: ContinuationPoint) -> Array:
        return mesh_errors(control, self.post(point), by_range=self._sharpens)
