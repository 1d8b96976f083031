"""The steady states of a family of problems form a curve (one parameter) or a surface (two). This finds points on it.

A point is fixed by planes rather than by its parameters (Keller's pseudo-arclength), so a fold is no obstacle.
"""

from dataclasses import replace

import numpy as np

from catwave.meshes.basis import Array
from catwave.solvers.adaptivity import Accuracy, MeshControl
from catwave.solvers.algebra.newton import newton
from catwave.solvers.continuation.point import ContinuationPoint, Family
from catwave.solvers.postprocess import PostProcessor, Systems
from catwave.solvers.problem import Problem
from catwave.solvers.steady.equations import SteadyEquations, scales_of
from catwave.solvers.system import TRACE
from catwave.solvers.warnings import SolverWarning

NUDGE = 1e-7  # of a position, to differentiate by
SHARPEST = 1e-8  # cut-off: a sharper one needs cells so small that rounding errors hold the dead core's edge in place


def stretched(edges: Array, old: Problem, new: Problem) -> Array:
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

    def __init__(self, systems: Systems, family: Family, guess: ContinuationPoint) -> None:
        self._systems, self._family, self._guess = systems, family, guess
        self._count = count = len(guess.position)
        scales = scales_of(guess.problem, guess.profile)
        self._steady = SteadyEquations(systems, guess.profile.edges, guess.drive, scales)
        self._cutoff = guess.cutoff
        self.start = np.append(self._steady.pack(guess.profile), guess.position)
        across = (guess.state_tangents * scales / guess.spans**2).reshape(count, -1)
        self._planes = np.hstack([across / across.shape[1], guess.position_tangents])
        self._held = not guess.state_tangents.any()
        self._position: Array | None = None

    def _use(self, position: Array) -> None:
        if self._position is None or not np.array_equal(position, self._position):
            self._position = position.copy()
            problem, self._steady.drive = self._family.member(self._position)
            self._systems.use(problem)
            if self._family.cutoff:
                self._cutoff = self._family.cutoff(position)
            self._steady.trace = np.where(problem.non_lipschitz, self._cutoff, TRACE)
            self._steady.edges = stretched(self._guess.profile.edges, self._guess.problem, problem)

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
        derivatives = np.zeros((self._count, len(state)))
        if whole or not self._held:
            for k, nudge in enumerate(np.diag(nudges)):
                self._use(position + nudge)
                derivatives[k] = self._steady.residual(state)
            self._use(position)
            derivatives = (derivatives - self._steady.residual(state)) / nudges[:, None]
        self._use(position)
        self._steady.linearise(state)
        # How the state follows each parameter. Near a fold these grow large together, and their ratios stay good.
        self._responses = np.hstack(
            [[-self._steady.solve(derivative) for derivative in derivatives], np.eye(self._count)]
        )
        crossing = self._planes @ self._responses.T
        regular = np.isfinite(crossing).all() and np.linalg.det(crossing) != 0
        self._inverse = np.linalg.inv(crossing) if regular else crossing * np.nan

    def solve(self, rhs: Array) -> Array:
        balance, offsets = self._split(rhs)
        change = np.append(self._steady.solve(balance), np.zeros(self._count))
        return np.asarray(change + self._inverse @ (offsets - self._planes @ change) @ self._responses)

    def point(self, x: Array) -> ContinuationPoint | None:
        """The root `x`, with the tangents that each cross one plane at unit speed and lie in the others."""
        state, position = self._split(x)
        position = position.clip(self._family.low, self._family.high)
        with np.errstate(all="ignore"):
            self.linearise(np.append(state, position), whole=True)
            tangents = self._inverse.T @ self._responses
        if not np.abs(tangents).max() < 1e100:
            return None
        steady = self._steady
        state_tangents = tangents[:, : -self._count].reshape(-1, *steady.shape) * steady.scales
        problem = self._systems.problem
        position_tangents = tangents[:, -self._count :]
        return ContinuationPoint(
            problem, steady.drive, steady.unpack(state), position, state_tangents, position_tangents, self._cutoff
        )


def _steepness(point: ContinuationPoint, scales: Array) -> Array:
    """Above one in cells where an abrupt reactant falls by over a decade: quadrature would miss its running out."""
    has_non_lipschitz = point.problem.non_lipschitz
    values, floor = point.profile.values[:, :, has_non_lipschitz], point.cutoff * scales[has_non_lipschitz]
    decades = np.log10((np.abs(values).max(axis=1) + floor) / (np.maximum(values.min(axis=1), 0) + floor))
    return np.asarray(np.minimum(decades.max(axis=1), 2) ** (point.profile.basis.degree + 1))


class Corrector:
    """Takes guesses onto the surface, to one accuracy."""

    def __init__(self, systems: Systems, family: Family, accuracy: Accuracy, sharpens: bool = False) -> None:
        self._sharpens = sharpens
        self.systems, self.family, self.accuracy = systems, family, accuracy

    def on_mesh(self, guess: ContinuationPoint, iterations: int = 12) -> ContinuationPoint | None:
        equations = _Bordered(self.systems, self.family, guess)
        tolerance = max(self.accuracy.tolerance / 10, 1e-11)
        if guess.problem.has_non_lipschitz:  # a misplaced dead core creeps on by corrections the size of the cut-off
            tolerance, iterations = min(tolerance, guess.cutoff / 100), 3 * iterations
        root, _ = newton(equations, equations.start, tolerance, iterations)
        return None if root is None else equations.point(root)

    def adapted(self, point: ContinuationPoint, hold: bool = False) -> ContinuationPoint | None:
        """From a root on its mesh, the same on a mesh that suits it. To `hold` is to keep the position."""
        for attempt in range(12):
            control, profile = MeshControl(point.problem, self.accuracy), point.profile
            scales = scales_of(point.problem, profile)
            excess = control.errors(profile, scales, self.post(point)).max(axis=1) / self.accuracy.tolerance
            if point.problem.has_non_lipschitz:
                excess = np.maximum(excess, _steepness(point, scales))
            full = attempt and profile.cells >= self.accuracy.max_cells
            if full or not (control.refinable(profile.edges, excess) or (not attempt and control.wasteful(excess))):
                break
            edges = control.regrid(profile.edges, excess, growth=2 if attempt < 3 else 1)
            better = self.on_mesh((point.held() if hold else point.orthonormal()).on(edges), 20)
            if better is None:
                return None
            point = better
        return point

    def __call__(self, guess: ContinuationPoint) -> ContinuationPoint | None:
        if not self.accuracy.adapt:
            return self.on_mesh(guess.on(MeshControl(guess.problem, self.accuracy).first_edges()), 30)
        point, hold = self.on_mesh(guess, 30), not guess.state_tangents.any()
        point = point and self.adapted(point, hold)
        # The edge of a dead core moves by about one quadrature point an iteration, so it is sharpened by degrees.
        while self._sharpens and point and point.cutoff > SHARPEST and point.cutoff_error > self.accuracy.tolerance:
            softer = point.held() if hold else point.orthonormal()
            sharper = self.on_mesh(replace(softer, cutoff=max(point.cutoff / 4, SHARPEST)), 30)
            sharper = sharper and self.adapted(sharper, hold)
            if sharper is None:
                break
            point = sharper
        return point and point.orthonormal()

    def shortfall(self, point: ContinuationPoint) -> SolverWarning | None:
        """A warning if the node's mesh is well short of the accuracy."""
        return MeshControl(point.problem, self.accuracy).shortfall(point.profile, self._errors(point))

    def mesh_error(self, point: ContinuationPoint) -> float:
        """The largest estimated error of a field in a cell, over the field's scale."""
        return float(self._errors(point).max())

    def _errors(self, point: ContinuationPoint) -> Array:
        control, scales = MeshControl(point.problem, self.accuracy), scales_of(point.problem, point.profile)
        return control.errors(point.profile, scales, self.post(point))

    def post(self, point: ContinuationPoint) -> PostProcessor:
        """Good until the systems are next used for another node."""
        self.systems.use(point.problem)
        self.systems.scales = scales_of(point.problem, point.profile)
        return PostProcessor(self.systems, point.profile, point.drive, point.trace)
