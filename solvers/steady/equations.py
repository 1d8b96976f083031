"""One steady state: from a guess near it, or as the end of a transient."""

import numpy as np

from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile
from catwave.meshes.transfer import transfer
from catwave.solvers.adaptivity import MeshControl
from catwave.solvers.algebra.newton import newton
from catwave.solvers.postprocess import PostProcessor, Systems
from catwave.solvers.problem import Problem
from catwave.solvers.system import SOURCE, STORAGE, TRACE


class SteadyEquations:
    """The steady balance on a fixed mesh. The unknowns are the nodal values over `scales`, flat and whole."""

    def __init__(self, systems: Systems, edges: Array, drive: Array, scales: Array) -> None:
        self.systems, self.edges, self.drive, self.scales = systems, edges, drive, scales
        self.shape = (len(edges) - 1, systems.problem.law.degree + 1, len(scales))
        self.velocity: Array | None = None
        self.trace: Array | float = TRACE

    def pack(self, profile: Profile) -> Array:
        return np.asarray((profile.values / self.scales).ravel())

    def unpack(self, x: Array) -> Profile:
        return Profile(self.edges, x.reshape(self.shape) * self.scales)

    def _load(self, x: Array) -> None:
        self.system = system = self.systems.on(self.edges, self.velocity)
        system.set_scales(self.scales, self.trace)
        system.load(x.reshape(self.shape)[system.partition.owned] * self.scales, self.drive)

    def residual(self, x: Array) -> Array:
        self._load(x)
        return self.system.partition.gather(self.system.parts()[:STORAGE, 1:-1].sum(axis=0)).ravel()

    def source(self, x: Array) -> Array:
        """The sources' part of the residual."""
        self._load(x)
        return self.system.partition.gather(self.system.parts()[SOURCE, 1:-1]).ravel()

    def linearise(self, x: Array, shift: float = 0.0) -> None:
        """Factors the Jacobian less `shift` times the mass matrix."""
        self._load(x)
        self.system.linearise(shift)
        self.system.solver.factor()

    def solve(self, rhs: Array) -> Array:
        return np.asarray((self.system.solve(rhs.reshape(self.shape)) / self.scales).ravel())


def scales_of(problem: Problem, profile: Profile) -> Array:
    return np.maximum(problem.scales, profile.magnitudes())


def distance(problem: Problem, first: Profile, second: Profile) -> float:
    """The greatest difference of two states on any meshes, as a part of the fields' scales."""
    cuts = np.union1d(first.edges / first.edges[-1], second.edges / second.edges[-1])
    x = (cuts[:-1] + cuts[1:]) / 2
    scales = np.maximum(scales_of(problem, first), second.magnitudes())
    return float(np.abs((first(x * first.edges[-1]) - second(x * second.edges[-1])) / scales).max())


def is_physical(problem: Problem, profile: Profile, slack: float) -> bool:
    """Whether no concentration is negative by more than `slack` of its scale."""
    lowest = profile.values.min(axis=(0, 1)) / scales_of(problem, profile)
    return bool((lowest[problem.nonnegative] >= -slack).all())


def solve_on_mesh(systems: Systems, guess: Profile, drive: Array, tolerance: float) -> Profile | None:
    """The steady state near `guess`, on its mesh."""
    scales = scales_of(systems.problem, guess)
    equations = SteadyEquations(systems, guess.edges, drive, scales)
    # A misplaced dead core creeps on by corrections far below the tolerance.
    finest = max(min(tolerance, TRACE if systems.problem.has_non_lipschitz else 1) / 100, 1e-12)
    root, _ = newton(equations, equations.pack(guess), finest)
    if root is None and systems.problem.has_non_lipschitz:
        # A dead core moves by about one quadrature point an iteration. A softer cut-off first finds it roughly.
        root = equations.pack(guess)
        for equations.trace in np.geomspace(1e-2, TRACE, 9):
            root, _ = newton(
                equations, root, max(min(tolerance, equations.trace) / 100, finest), iterations=60, damped=False
            )
            if root is None:
                return None
    return None if root is None else equations.unpack(root)


def converge(systems: Systems, control: MeshControl, guess: Profile, drive: Array) -> Profile | None:
    """The steady state near `guess`, on a mesh adapted to it. None if it is lost as the mesh is refined."""
    problem, accuracy = systems.problem, control.accuracy
    for attempt in range(25):
        profile = solve_on_mesh(systems, guess, drive, accuracy.tolerance)
        if profile is None or not accuracy.adapt:
            return profile
        systems.scales = scales_of(problem, profile)
        errors = control.errors(profile, systems.scales, PostProcessor(systems, profile, drive))
        excess = errors.max(axis=1) / accuracy.tolerance
        if not control.refinable(profile.edges, excess) or (attempt > 5 and profile.cells >= accuracy.max_cells):
            break
        # Once the mesh has had time to settle, cells only shrink, so the loop cannot go round in circles.
        edges = control.regrid(profile.edges, excess, growth=2 if attempt < 6 else 1)
        guess = transfer(profile, edges, problem.measure)
    return profile
