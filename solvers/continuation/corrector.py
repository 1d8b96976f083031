"""The steady states of a family of problems form a curve (one parameter) or a surface (two). This finds points on it.

A point is fixed by planes rather than by its parameters (Keller's pseudo-arclength), so a fold is no obstacle.
"""

from dataclasses import replace

import numpy as np

from catwave.meshes.basis import Array
from catwave.solvers.adaptivity import Accuracy, MeshControl
from catwave.solvers.algebra.newton import newton
from catwave.solvers.continuation.point import Family, Node
from catwave.solvers.postprocess import PostProcessor, Systems
from catwave.solvers.problem import Problem
from catwave.solvers.steady.equations import SteadyEquations, scales_of
from catwave.solvers.system import TRACE
from catwave.solvers.warnings import SolverWarning

NUDGE = 1e-7  # of a position, to differentiate by
SHARPEST = 1e-8  # cut-off: a sharper one needs cells so small that rounding errors hold the dead core's edge in place


def fitted(edges: Array, old: Problem, new: Problem) -> Array:
    """The edges stretched to another problem's length and joints."""
    if old.length == new.length and np.array_equal(old.breakpoints, new.breakpoints):
        return edges
    marks = [
        [0, *(each.breakpoints if len(old.breakpoints) == len(new.breakpoints) else ()), each.length]
        for each in (old, new)
    ]
    return np.asarray(np.interp(edges, marks[0], marks[1]))


class _Bordered:
    """The steady equations with the position as further unknowns, on the planes through `guess` across its tangents."""

    def __init__(self, systems: Systems, family: Family, guess: Node) -> None:
        self._systems, self._family, self._guess = systems, family, guess
        self._count = count = len(guess.position)
        scales = scales_of(guess.problem, guess.profile)
        self._steady = SteadyEquations(systems, guess.profile.edges, guess.drive, scales)
        self._cutoff = guess.cutoff
        self.start = np.append(self._steady.pack(guess.profile), guess.position)
        across = (guess.slopes * scales / guess.spans**2).reshape(count, -1)
        self._planes = np.hstack([across / across.shape[1], guess.headings])
        self._held = not guess.slopes.any()
        self._position: Array | None = None

    def _use(self, position: Array) -> None:
        if self._position is None or not np.array_equal(position, self._position):
            self._position = position.copy()
            problem, self._steady.drive = self._family.member(self._position)
            self._systems.use(problem)
            if self._family.cutoff:
                self._cutoff = self._family.cutoff(position)
            self._steady.trace = np.where(problem.non_lipschitz, self._cutoff, TRACE)
            self._steady.edges = fitted(self._guess.profile.edges, self._guess.problem, problem)

    def _split(self, x: Array) -> tuple[Array, Array]:
        return x[: -self._count], x[-self._count :]

    def residual(self, x: Array) -> Array:
        state, position = self._split(x)
        if not ((self._family.low <= position) & (position <= self._family.high)).all():
            return np.full(x.shape, np.nan)
        self._use(position)
        return np.append(self._steady.residual(state), self._planes @ (x - self.start))

    def linearise(self, x: Array, whole: bool = False) -> None:
        state, position = self._split(x)
        nudges = np.where(position + NUDGE > self._family.high, -NUDGE, NUDGE)
        trends = np.zeros((self._count, len(state)))
        if whole or not self._held:
            for k, nudge in enumerate(np.diag(nudges)):
                self._use(position + nudge)
                trends[k] = self._steady.residual(state)
            self._use(position)
            trends = (trends - self._steady.residual(state)) / nudges[:, None]
        self._use(position)
        self._steady.linearise(state)
        # How the state follows each parameter. Near a fold these grow large together, and their ratios stay good.
        self._responses = np.hstack([[-self._steady.solve(trend) for trend in trends], np.eye(self._count)])
        crossing = self._planes @ self._responses.T
        regular = np.isfinite(crossing).all() and np.linalg.det(crossing) != 0
        self._inverse = np.linalg.inv(crossing) if regular else crossing * np.nan

    def solve(self, rhs: Array) -> Array:
        balance, offsets = self._split(rhs)
        change = np.append(self._steady.solve(balance), np.zeros(self._count))
        return np.asarray(change + self._inverse @ (offsets - self._planes @ change) @ self._responses)

    def node(self, x: Array) -> Node | None:
        """The root `x`, with the tangents that each cross one plane at unit speed and lie in the others."""
        state, position = self._split(x)
        position = position.clip(self._family.low, self._family.high)
        with np.errstate(all="ignore"):
            self.linearise(np.append(state, position), whole=True)
            tangents = self._inverse.T @ self._responses
        if not np.abs(tangents).max() < 1e100:
            return None
        steady = self._steady
        slopes = tangents[:, : -self._count].reshape(-1, *steady.shape) * steady.scales
        problem = self._systems.problem
        headings = tangents[:, -self._count :]
        return Node(problem, steady.drive, steady.unpack(state), position, slopes, headings, self._cutoff)


def _steepness(node: Node, scales: Array) -> Array:
    """Above one in cells where an abrupt reactant falls by over a decade: quadrature would miss its running out."""
    has_non_lipschitz = node.problem.non_lipschitz
    values, floor = node.profile.values[:, :, has_non_lipschitz], node.cutoff * scales[has_non_lipschitz]
    decades = np.log10((np.abs(values).max(axis=1) + floor) / (np.maximum(values.min(axis=1), 0) + floor))
    return np.asarray(np.minimum(decades.max(axis=1), 2) ** (node.profile.basis.degree + 1))


class Corrector:
    """Takes guesses onto the surface, to one accuracy."""

    def __init__(self, systems: Systems, family: Family, accuracy: Accuracy, sharpens: bool = False) -> None:
        self._sharpens = sharpens
        self.systems, self.family, self.accuracy = systems, family, accuracy

    def on_mesh(self, guess: Node, iterations: int = 12) -> Node | None:
        equations = _Bordered(self.systems, self.family, guess)
        tolerance = max(self.accuracy.tolerance / 10, 1e-11)
        if guess.problem.has_non_lipschitz:  # a misplaced dead core creeps on by corrections the size of the cut-off
            tolerance, iterations = min(tolerance, guess.cutoff / 100), 3 * iterations
        root, _ = newton(equations, equations.start, tolerance, iterations)
        return None if root is None else equations.node(root)

    def adapted(self, node: Node, hold: bool = False) -> Node | None:
        """From a root on its mesh, the same on a mesh that suits it. To `hold` is to keep the position."""
        for attempt in range(12):
            control, profile = MeshControl(node.problem, self.accuracy), node.profile
            scales = scales_of(node.problem, profile)
            excess = control.errors(profile, scales, self.post(node)).max(axis=1) / self.accuracy.tolerance
            if node.problem.has_non_lipschitz:
                excess = np.maximum(excess, _steepness(node, scales))
            full = attempt and profile.cells >= self.accuracy.max_cells
            if full or not (control.refinable(profile.edges, excess) or (not attempt and control.wasteful(excess))):
                break
            edges = control.regrid(profile.edges, excess, growth=2 if attempt < 3 else 1)
            better = self.on_mesh((node.held() if hold else node.orthonormal()).on(edges), 20)
            if better is None:
                return None
            node = better
        return node

    def __call__(self, guess: Node) -> Node | None:
        if not self.accuracy.adapt:
            return self.on_mesh(guess.on(MeshControl(guess.problem, self.accuracy).first_edges()), 30)
        node, hold = self.on_mesh(guess, 30), not guess.slopes.any()
        node = node and self.adapted(node, hold)
        # The edge of a dead core moves by about one quadrature point an iteration, so it is sharpened by degrees.
        while self._sharpens and node and node.cutoff > SHARPEST and node.cutoff_error > self.accuracy.tolerance:
            softer = node.held() if hold else node.orthonormal()
            sharper = self.on_mesh(replace(softer, cutoff=max(node.cutoff / 4, SHARPEST)), 30)
            sharper = sharper and self.adapted(sharper, hold)
            if sharper is None:
                break
            node = sharper
        return node and node.orthonormal()

    def shortfall(self, node: Node) -> SolverWarning | None:
        """A warning if the node's mesh is well short of the accuracy."""
        control, scales = MeshControl(node.problem, self.accuracy), scales_of(node.problem, node.profile)
        return control.shortfall(node.profile, control.errors(node.profile, scales, self.post(node)))

    def post(self, node: Node) -> PostProcessor:
        """Good until the systems are next used for another node."""
        self.systems.use(node.problem)
        self.systems.scales = scales_of(node.problem, node.profile)
        return PostProcessor(self.systems, node.profile, node.drive, node.trace)
