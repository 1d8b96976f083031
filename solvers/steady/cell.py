"""The steady balance of one cell, given what flows into it. With upwind fluxes, that is a step of an implicit method.

P. Lesaint and P.-A. Raviart, in Mathematical Aspects of Finite Elements in Partial Differential Equations (ed. C. de
Boor), Academic Press, 89 (1974).
"""

import copy
from functools import cache

import numpy as np

from catwave.meshes.basis import Array, basis, gauss
from catwave.meshes.profile import INSIDE, Profile
from catwave.meshes.stack import MPI
from catwave.solvers.algebra.newton import NEWTON_SHARE, simplified_newton
from catwave.solvers.problem import BoundaryData, Points, Problem
from catwave.solvers.steady.cutoff import marching_cutoff, traces
from catwave.solvers.steady.equations import SteadyEquations
from catwave.solvers.steady.layout import per_unknown
from catwave.solvers.system import TRACE, Subdomain, System
from catwave.solvers.system_cache import Systems

SHORT = 1e-3  # of the length: in a shorter cell, a field that stands counts for less, since it may jump; by trial


class CellSystems(Systems):
    """Systems of a single cell, which every rank solves by itself. `upstream` is the cell before it, if any."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.upstream: Profile | None = None
        self._by_inlet: dict[bool, System] = {}
        self._placed: Array | None = None
        self.use(problem)

    def use(self, problem: Problem) -> None:
        self.problem = copy.copy(problem)
        self.problem.comm = MPI.COMM_SELF

    def on(self, edges: Array, velocity: Array | None = None, trace: Array | float = TRACE) -> System:
        at_inlet = self.upstream is None
        if at_inlet not in self._by_inlet:
            first = int(not at_inlet)
            self._by_inlet[at_inlet] = System(self.problem, first + 2, Subdomain(first, first + 1, 0, inflow=False))
        system = self._by_inlet[at_inlet]
        if system.problem is not self.problem or edges is not self._placed:
            if system.problem is not self.problem:
                system.use(self.problem)
            before = [] if self.upstream is None else [self.upstream.edges[0]]
            system.place(np.array([*before, *edges, 2 * edges[1] - edges[0]]))
            # Nothing comes from the cell beyond, so any sound values will do there.
            beside = self.problem.scales if self.upstream is None else self.upstream.values[0]
            system.halo, self._placed = np.zeros((2, 2, *system.shape[1:])), edges
            system.halo[0] = beside
        return system


class CellSolver:
    """Solves one cell after another. The cut-offs are fractions of `scales`."""

    def __init__(self, systems: CellSystems, boundary: BoundaryData, scales: Array, tolerance: float) -> None:
        self._systems, self._boundary, self._scales, self._tolerance = systems, boundary, scales, tolerance
        problem = systems.problem
        self._stands = problem.transport.flow == 0
        # A temperature is not measured from its zero, and a scarce coverage only follows the gas.
        self._by_own_size = problem.nonnegative & ~problem.coverages
        self._traces = traces(problem, marching_cutoff(problem, tolerance))
        self._scalars = np.concatenate([problem.parameters, self._traces * scales, boundary.values])

    def solve(self, guess: Profile) -> Profile | None:
        """The solution on the guess's cell, or None if Newton's method does not reach one quickly."""
        self._equations = equations = SteadyEquations(self._systems, guess.edges, self._boundary, self._scales)
        equations.trace, relative = self._traces, NEWTON_SHARE * self._tolerance
        # Below its cut-off, a rate is as wrong as its reactant is.
        of_trace = np.where(self._systems.problem.non_lipschitz, relative, NEWTON_SHARE)
        floor = per_unknown(guess, np.where(self._by_own_size, of_trace * self._traces, relative))
        root = simplified_newton(equations, equations.pack(guess), relative, floor)
        return None if root is None else equations.unpack(root)

    def excess(self, cell: Profile, sizes: Array, joined: bool) -> Array:
        """Each field's error over what is allowed, in the cell that was last solved. `sizes` are its largest so far.

        The error is the jump from what flows in. Where the material changes, the cell is not `joined` to the one
        before, and the error is the last term of its own polynomial.
        """
        problem, values, upstream = self._systems.problem, cell.values[0], self._systems.upstream
        if upstream is not None and joined:
            shape = np.abs(values[0] - upstream.values[0, -1]) / 2
        else:
            shape = np.abs(cell.basis.to_legendre[-1] @ values)
        errors = np.maximum(shape, self._missed_source(cell))
        errors *= np.where(self._stands, min(cell.widths[0] / (SHORT * problem.length), 1), 1)
        # What leaves a cell is of twice the order. So this keeps a species to the tolerance of its own size, however
        # small that is, which matters for one that can multiply itself.
        own = np.abs(values).max(axis=0)
        scarce = np.sqrt(self._tolerance) * (own + TRACE * sizes)
        allowed = self._tolerance * np.maximum(sizes, own)
        return np.asarray(
            errors / np.where(self._by_own_size & ~problem.non_lipschitz, np.minimum(allowed, scarce), allowed)
        )

    def _missed_source(self, cell: Profile) -> Array:
        """The effect of a kink or a jump of a source between the outer quadrature points and the cell's ends."""
        problem = self._systems.problem
        if problem.law.discretisation.lumped:  # its outer points are the ends
            return np.zeros(problem.law.fields)
        places, functions, departure = _probes(problem.law.degree, problem.law.discretisation.points)
        at = Points(functions @ cell.values[0], cell.edges[0] + cell.widths * places, self._scalars)
        gains = problem.sources(at).reshape(len(places), -1, problem.law.fields).sum(axis=1)
        load = np.zeros(cell.values.shape)
        load[0, [0, -1]] = cell.widths[0] * places[1] * (departure @ gains)
        if constraints := self._equations.constraints:
            load[constraints.replaced] = 0
        effect = self._equations.solve(load.ravel()).reshape(load.shape)
        return np.asarray(np.abs(effect[0, -1]) * self._scales)


@cache
def _probes(degree: int, count: int) -> tuple[Array, Array, Array]:
    """A cell's two ends with the Gauss points between them, the basis functions there, and a matrix.

    That takes values at those places to how far the two outer ones lie off the polynomial through the others.
    """
    places = np.array([INSIDE, *gauss(count)[0], 1 - INSIDE])
    powers = np.vander(2 * places - 1, count)
    departure = np.eye(count + 2)[[0, -1]]
    departure[:, 1:-1] = -powers[[0, -1]] @ np.linalg.inv(powers[1:-1])
    return places, basis(degree).at(places), departure
