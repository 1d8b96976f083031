"""The steady balance as equations on flat vectors, and its solution from a guess nearby."""

from collections.abc import Callable

import numpy as np

from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile
from catwave.meshes.transfer import transfer
from catwave.solvers.adaptivity import LEAST_RANGE, MeshControl
from catwave.solvers.algebra.newton import DEAD_CORE_ITERATIONS, ITERATIONS, NEWTON_SHARE, newton
from catwave.solvers.postprocess import PostProcessor
from catwave.solvers.problem import BoundaryData, Direction, Problem, scales_of
from catwave.solvers.round_off import ROUND_OFF
from catwave.solvers.steady.constraints import Constraints
from catwave.solvers.steady.cutoff import SOFTEST, has_cutoff, sharpen
from catwave.solvers.steady.regridding import next_edges, solve_and_regrid
from catwave.solvers.system import SOURCE, TRACE
from catwave.solvers.system_cache import Systems

ROUGH = 1e-4  # the tolerance of whatever only leads to a state, which is then solved again


class SteadyEquations:
    """The steady balance on a fixed mesh, with the conserved totals at their initial values.

    The unknowns are the nodal values over `scales`, whole on every rank.
    """

    def __init__(self, systems: Systems, edges: Array, boundary: BoundaryData, scales: Array) -> None:
        self.systems, self.edges, self.boundary, self.scales = systems, edges, boundary, scales
        self.shape = (len(edges) - 1, systems.problem.law.degree + 1, len(scales))
        self.velocity: Array | None = None
        """The velocity of each edge, if the balance is taken in a moving frame."""
        self.trace: Array | float = TRACE
        """The cut-off of each field, as a fraction of its scale."""
        self.constraints: Constraints | None = None
        self._imposed: Constraints | None = None  # those of the matrix that was last factored

    def pack(self, profile: Profile) -> Array:
        """The vector of unknowns of a profile on this mesh."""
        return np.asarray((profile.values / self.scales).ravel())

    def unpack(self, x: Array) -> Profile:
        """The profile that a vector of unknowns stands for."""
        return Profile(self.edges, x.reshape(self.shape) * self.scales)

    def _load(self, x: Array) -> None:
        self.system = system = self.systems.on(self.edges, self.velocity)
        system.set_scales(self.scales, self.trace)
        system.load(x.reshape(self.shape)[system.partition.owned] * self.scales, self.boundary)
        problem, known = self.systems.problem, self.constraints
        if self.velocity is not None or not problem.totals:  # in a moving frame, everything flows
            self.constraints = None
        elif known is None or known.problem.totals is not problem.totals or known.edges is not self.edges:
            self.constraints = Constraints(problem, self.edges)

    def _whole(self, balance: Array, shortfalls: Callable[[Constraints], Array | float]) -> Array:
        """The vector of all ranks' parts of a balance, with the `shortfalls` in the rows of the totals."""
        whole, constraints = self.system.partition.gather(balance), self.constraints
        return (np.where(constraints.replaced, shortfalls(constraints), whole) if constraints else whole).ravel()

    def residual(self, x: Array) -> Array:
        """The net gain by transport and sources, which is zero at a steady state."""
        self._load(x)
        return self._whole(self.system.parts().sum(axis=0), lambda each: each.shortfalls(self.unpack(x).values))

    def source(self, x: Array) -> Array:
        """The sources' part of the residual."""
        self._load(x)
        return self._whole(self.system.parts()[SOURCE], lambda _: 0.0)

    def derivative(self, x: Array, direction: Direction) -> Array:
        """The residual's derivative by a parameter. The mesh stretches with the length and the breakpoints."""
        self._load(x)
        problem, moved = self.systems.problem, None
        if direction.places is not None:
            moved = np.interp(self.edges, [0, *problem.breakpoints, problem.length], direction.places)

        def change_of_shortfalls(here: Constraints) -> Array | float:
            if direction.nearby is None:
                return 0.0
            (nearby, step), values = direction.nearby, self.unpack(x).values
            there = Constraints(nearby, self.edges if moved is None else self.edges + step * moved)
            return (there.shortfalls(values) - here.shortfalls(values)) / step

        return self._whole(self.system.derivative(direction.scalars, moved).sum(axis=0), change_of_shortfalls)

    def assemble(self, x: Array, shift: float = 0.0) -> None:
        """Fills the system's matrix with the Jacobian less `shift` times the mass matrix."""
        self._load(x)
        self.system.linearise(shift)
        if self.constraints:
            self.constraints.impose(self.system)

    def linearise(self, x: Array, shift: float = 0.0) -> None:
        """Assembles that matrix, and factors it."""
        self.assemble(x, shift)
        self.system.solver.factor()
        self._imposed = self.constraints

    def solve(self, rhs: Array) -> Array:
        """The solution of the linear system that was last factored."""
        rhs, constraints = rhs.reshape(self.shape), self._imposed
        solution = constraints.solve(self.system, rhs) if constraints else self.system.solve(rhs)
        return np.asarray((solution / self.scales).ravel())


def mesh_errors(control: MeshControl, post: PostProcessor, by_range: bool = False) -> Array:
    """The error of each field of a steady state in each cell, over its scale, or a temperature's `by_range`."""
    problem, transport, (low, high) = control.problem, control.problem.transport, post.profile.bounds
    scales = scales_of(problem, post.profile)
    if by_range:
        least = min(max(LEAST_RANGE, ROUND_OFF / control.accuracy.tolerance), 1) * scales
        scales = np.where(problem.temperatures, np.clip(high - low, least, scales), scales)
    shapes, sources = control.error_parts(post.profile, scales, post)
    # The source of a field that only reacts is zero at rest, so all that is seen of it is rounding.
    return np.maximum(shapes, sources * (transport.flow + transport.diffusivity + transport.exchange > 0))


def is_physical(problem: Problem, profile: Profile, slack: float) -> bool:
    """Whether no concentration is negative by more than `slack` of its scale."""
    lowest = profile.bounds[0] / scales_of(problem, profile)
    return bool((lowest[problem.nonnegative] >= -slack).all())


def solve_on_mesh(systems: Systems, guess: Profile, boundary: BoundaryData, tolerance: float) -> Profile | None:
    """The steady state near `guess` on the guess's mesh, or None if Newton's method does not reach one."""
    problem = systems.problem
    equations = SteadyEquations(systems, guess.edges, boundary, scales_of(problem, guess))

    def newton_tolerance(cutoff: float) -> float:
        # A misplaced dead core creeps on by corrections the size of the cut-off, which may be far below the tolerance.
        return max(min(tolerance, cutoff if problem.has_non_lipschitz else 1) * NEWTON_SHARE, ROUND_OFF)

    def solve_at(x: Array, cutoff: float) -> Array | None:
        equations.trace = cutoff
        return newton(equations, x, newton_tolerance(cutoff), DEAD_CORE_ITERATIONS * ITERATIONS, damped=False)[0]

    root, _ = newton(equations, equations.pack(guess), newton_tolerance(TRACE))
    if root is None and has_cutoff(problem) and (soft := solve_at(equations.pack(guess), SOFTEST)) is not None:
        sharp, reached = sharpen(soft, SOFTEST, TRACE, solve_at)
        root = sharp if reached == TRACE else None
    return None if root is None else equations.unpack(root)


def converge(systems: Systems, control: MeshControl, guess: Profile, boundary: BoundaryData) -> Profile | None:
    """The steady state near `guess`, on a mesh adapted to it. None if it is lost as the mesh is refined."""
    problem, accuracy = systems.problem, control.accuracy

    def solve(profile: Profile) -> Profile | None:
        return solve_on_mesh(systems, profile, boundary, accuracy.tolerance)

    def regrid(profile: Profile, passes: int) -> Profile | None:
        systems.scales = scales_of(problem, profile)
        errors = mesh_errors(control, PostProcessor(systems, profile, boundary))
        edges = next_edges(control, profile.edges, errors.max(axis=1) / accuracy.tolerance, passes)
        return None if edges is None else transfer(profile, edges, problem.measure)

    profile = solve(guess)
    return solve_and_regrid(profile, regrid, solve) if profile and accuracy.adapt else profile
