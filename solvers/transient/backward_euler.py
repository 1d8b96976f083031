"""Multirate backward Euler: the cells around the front take several substeps in each step of the others.

The first substep of the fast cells is solved together with the whole step of the slow ones. Each side sees the other
along the straight line through its old and its new values: the fast cells interpolate, and the slow ones extrapolate.
The other substeps are the fast cells' alone. The count of Newton iterations steers the step.

The scheme is Drobyshevich and Yausheva's, from "An algorithm for simulating a hybrid wave in a fixed bed of catalyst"
(see docs/papers.md). It is a compound step in the sense of M. Günther, A. Kværnø and P. Rentrop, BIT 41, 504 (2001).
"""

from dataclasses import dataclass

import numpy as np

from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile
from catwave.solvers.algebra.newton import ITERATIONS, newton
from catwave.solvers.problem import BoundarySchedule
from catwave.solvers.system import STORAGE, Subdomain, System
from catwave.solvers.system_cache import Systems
from catwave.solvers.transient.multirate.partition import Cells, runs, widen
from catwave.solvers.transient.schemes import Step, StepRequest

# The values of these were chosen by trial.
CONVERGED = 1e-7  # the Newton correction, over the fields' scales; far below the error of a first-order step
ACTIVE = 1e-3  # a cell is fast if it last changed by this part of the most that any did
MARGIN = 0.25  # the part of the widest active stretch that is added on both sides, for the front to move into
GROWTH = 1.5  # the factor on a step that took few iterations


@dataclass(frozen=True)
class EulerSettings:
    """The step, or the first one if `iterations` steer it, and the fast cells' substeps in each."""

    step: float
    substeps: int = 1
    iterations: tuple[int, int] | None = None
    """Below the first the step grows, and above the second it is halved and redone. With None it stays fixed."""


class _BackwardEuler:
    """The equations of one step, of each cell's own size. The unknowns are the changes, over the fields' scales."""

    def __init__(
        self, system: System, before: Array, sizes: Array, boundary: BoundarySchedule, time: float, scales: Array
    ) -> None:
        self._system, self._before, self._boundary, self._time = system, before, boundary, time
        self._sizes, self._scales, self._owned = sizes[:, None, None], scales, system.partition.owned
        self._groups = [(size, sizes[self._owned] == size) for size in np.unique(sizes)]

    def after(self, x: Array) -> Array:
        """The values at the end of the step."""
        return self._before + x.reshape(self._before.shape) * self._scales

    def _load(self, x: Array, size: float) -> Array:
        """Takes every cell along its line to the time `size`, and gives the mean time derivative of what it stores."""
        system, before = self._system, self._before[self._owned]
        after = before + size * (x.reshape(self._before.shape) * self._scales / self._sizes)[self._owned]
        system.load(after, self._boundary(self._time + size), size)
        return (system.conserved(after)[0] - system.conserved(before)[0]) / size

    def _parts(self, x: Array) -> Array:
        """Each cell's parts of the balance, at the end of its own step."""
        parts = np.zeros((STORAGE + 1, *self._before[self._owned].shape))
        for size, cells in self._groups:
            parts[:, cells] = self._system.parts(self._load(x, size))[:, cells]
        return parts

    def quadratures(self, x: Array) -> Array:
        """The integral over the step of each part of the balance, by [part, field]."""
        return self._system.partition.sum((self._parts(x)[:STORAGE] * self._sizes[self._owned]).sum(axis=(1, 2)))

    def residual(self, x: Array) -> Array:
        parts = self._parts(x)
        return self._system.partition.gather(parts[:STORAGE].sum(axis=0) - parts[STORAGE]).ravel()

    def linearise(self, x: Array) -> None:
        """Factors the Jacobian, whose rows are each taken at the end of their cell's own step."""
        entries = np.empty_like(self._system.matrix.entries)
        for size, cells in self._groups:
            self._load(x, size)
            self._system.linearise(1 / size)
            entries[cells] = size * self._system.matrix.entries[cells]
        self._system.matrix.entries[:] = entries
        self._system.solver.factor()

    def solve(self, rhs: Array) -> Array:
        slopes = self._system.solve(rhs.reshape(self._before.shape))
        return np.asarray((slopes * self._sizes / self._scales).ravel())


class MultirateEuler:
    """The scheme. With one substep it is plain backward Euler."""

    def __init__(self, systems: Systems, settings: EulerSettings) -> None:
        self._systems, self._settings = systems, settings
        self._fast_systems: dict[tuple[int, int, int], System] = {}
        self._activity: tuple[Array, Array] | None = None
        self._iterations = self.rejected = 0

    def first_size(self, span: float) -> float:
        self._activity, self._fast_systems = None, {}  # those may be of the flow's other direction
        return self._settings.step

    def step(self, request: StepRequest) -> Step | float:
        profile, size, settings = request.profile, request.size, self._settings
        substep, fast = size / settings.substeps, self._fast_cells(profile)
        self._iterations, self.rejected = 0, 1
        whole = self._systems.on(profile.edges, trace=request.trace)
        solved = self._solve(whole, profile.values, np.where(fast, substep, size), request.boundary, request.time)
        if solved is None:
            return size / 2
        values, quadratures = solved
        slopes, fast_partition = (values - profile.values) / size, runs(fast)
        for first, last in fast_partition:
            system = self._fast_system(request, first, last)
            beside = [max(first - 1, 0), min(last, profile.cells - 1)]
            for done in substep * np.arange(1, settings.substeps):
                system.halo = np.array([profile.values[beside] + done * slopes[beside], slopes[beside]])
                sizes = np.full(last - first, substep)
                solved = self._solve(system, values[first:last], sizes, request.boundary, request.time + done)
                if solved is None:
                    return size / 2
                values[first:last], quadratures = solved[0], quadratures + solved[1]
        self.rejected = 0
        change = (np.abs(values - profile.values) / self._systems.scales).max(axis=(1, 2))
        self._activity = (profile.edges[:-1] + profile.widths / 2, change)
        self._fast_systems = {key: system for key, system in self._fast_systems.items() if key[1:] in fast_partition}
        places = tuple((profile.edges[first], profile.edges[last]) for first, last in fast_partition)
        substeps = settings.substeps if fast_partition else 0
        return Step(Profile(profile.edges, values), quadratures, size, self._next_size(size), substeps, places)

    def _next_size(self, size: float) -> float:
        """A steered step grows after few iterations. A fixed one that was halved doubles back to its setting."""
        if self._settings.iterations is None:
            return min(2 * size, self._settings.step)
        return GROWTH * size if self._iterations < self._settings.iterations[0] else size

    def _fast_cells(self, profile: Profile) -> Cells:
        """Marks the cells that the last step changed most, with a margin. Before the first step, it marks all."""
        if self._settings.substeps == 1 or self._activity is None:
            return np.full(profile.cells, self._settings.substeps > 1)
        change = np.interp(profile.edges[:-1] + profile.widths / 2, *self._activity)
        active = change > max(ACTIVE * change.max(), CONVERGED)
        widest = max((profile.edges[last] - profile.edges[first] for first, last in runs(active)), default=0)
        return widen(active, profile.edges, MARGIN * widest, MARGIN * widest)

    def _fast_system(self, request: StepRequest, first: int, last: int) -> System:
        """The system on one run of fast cells, which is kept for as long as the run stays the same."""
        key = (request.profile.cells, first, last)
        if key not in self._fast_systems:
            self._fast_systems[key] = self._systems.subdomain(key[0], Subdomain(first, last, last, inflow=first == 0))
        self._fast_systems[key].set_scales(self._systems.scales, request.trace)
        self._fast_systems[key].place(request.profile.edges)
        return self._fast_systems[key]

    def _solve(
        self, system: System, before: Array, sizes: Array, boundary: BoundarySchedule, time: float
    ) -> tuple[Array, Array] | None:
        """The values after one step and its quadratures, or None if Newton's method fails."""
        equations = _BackwardEuler(system, before, sizes, boundary, time, self._systems.scales)
        most = self._settings.iterations[1] if self._settings.iterations else ITERATIONS
        root, iterations = newton(equations, np.zeros(before.size), CONVERGED, most, damped=False)
        self._iterations = max(self._iterations, iterations)
        return None if root is None else (equations.after(root), equations.quadratures(root))
