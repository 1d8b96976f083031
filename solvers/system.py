"""A problem on a mesh: this rank's share of its residual and its Jacobian.

Arrays named `local` cover this rank's cells, and `padded` ones add a ghost cell at each end. Between steps and
iterations every rank holds the whole `Profile`, which in one dimension is small beside the Jacobian.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from catwave.forms.assembly import Assembler
from catwave.forms.balance import INTERFACE, LEFT_END, RIGHT_END
from catwave.forms.pattern import BandedMatrix, stencils
from catwave.meshes.basis import Array, basis
from catwave.meshes.partition import Partition, padded_mesh, padded_submesh
from catwave.meshes.profile import Profile
from catwave.meshes.stack import MPI, PETSc
from catwave.solvers.algebra.linear import LinearSolver, linear_solver
from catwave.solvers.problem import Problem

PARTS = ("interior", "outside", "source")
INTERIOR, OUTSIDE, SOURCE, STORAGE = range(4)

# Below this fraction of its scale, a species counts as used up: a rate falls linearly to zero from there.
TRACE = 1e-10


@dataclass(frozen=True)
class Subdomain:
    """Cells `first` to `last` of a mesh. Gains are summed over those before `counted`.

    With `inflow`, the drive gives the flux through the left end. An end that is neither that nor an end of the domain
    looks onto a neighbouring cell, whose values `System.halo` gives.
    """

    first: int
    last: int
    counted: int
    inflow: bool


class System:
    def __init__(self, problem: Problem, cells: int, subdomain: Subdomain | None = None, parent: Any = None) -> None:
        """All of a mesh of `cells` cells, or a `piece` of it as a submesh of the DOLFINx mesh `parent`."""
        self.law = law = problem.law
        self.cells, self._stencils = cells, stencils(law)
        self.subdomain = subdomain = subdomain or Subdomain(0, cells, cells, inflow=True)
        self.partition = share = Partition(problem.comm, subdomain.last - subdomain.first)
        self._first, self._last = subdomain.first + share.first, subdomain.first + share.last
        mesh = padded_mesh(share.count) if parent is None else padded_submesh(parent, self._first, self._last)
        left_end = (INTERFACE if subdomain.first else LEFT_END) if share.first == 0 and subdomain.inflow else None
        self.assembler = Assembler(law, mesh, left_end, RIGHT_END if self._last == cells else None)
        self.shape = self.assembler.state.shape
        self._padded_parts = np.zeros((4, *self.shape))
        self._flat_parts = list(self._padded_parts.reshape(4, -1))
        self._counted = np.zeros(self.shape[:2])
        self._counted[1 : 1 + np.clip(subdomain.counted - self._first, 0, share.count)] = 1
        self._drive = self.assembler.constants[law.slots.drive].reshape(4, -1)
        self.halo: Array | None = None
        """The cells beyond the two ends when the mesh was placed, and their slopes in time: [value or slope, end]."""
        self.edges = np.empty(0)
        self.moving = False
        self.use(problem)

    def use(self, problem: Problem) -> None:
        """Takes the numbers of another problem with the same law. `place` must follow."""
        self.problem = problem
        numbers = [problem.coefficients[key] for key in self.law.uniform]
        self.assembler.constants[self.law.slots.uniform] = np.array(numbers, dtype=float)
        self.edges = np.empty(0)
        self.set_scales(problem.scales)

    def set_scales(self, scales: Array, trace: Array | float = TRACE) -> None:
        self.assembler.constants[self.law.slots.traces] = trace * scales

    def place(self, edges: Array, velocity: Array | None = None) -> None:
        """Puts the vertices at the `edges` of the whole mesh. From time zero on, they move at `velocity`."""
        if edges is self.edges and velocity is None and not self.moving:
            return
        self.edges, self.moving, self._transport_is_current = edges, velocity is not None, False
        first, last, materials = self._first, self._last, self.assembler.materials
        before = edges[first - 1] if first else -edges[-1]
        after = edges[last + 1] if last < self.cells else 2 * edges[-1]
        self.assembler.move(np.concatenate([[before], edges[first : last + 1], [after]]))
        low, high = max(first - 1, 0), min(last + 1, self.cells)
        for k, key in enumerate(self.law.varying):
            function: Any = self.problem.coefficients[key]
            values = Profile.interpolate(edges[low : high + 1], self.law.degree, function).values
            materials[low - first + 1 : high - first + 1, :, k] = values
        if self.law.movable:
            materials[:, :, -1] = 0 if velocity is None else self._nodal_velocity(velocity)

    def _nodal_velocity(self, velocity: Array) -> Array:
        # A halo cell keeps its width; a neighbouring rank's cell stretches as it does at home.
        at = np.clip(np.arange(self._first - 1, self._last + 2), self.subdomain.first, self.subdomain.last)
        ends = velocity[at, None]
        return np.asarray(ends[:-1] + (ends[1:] - ends[:-1]) * basis(self.law.degree).nodes)

    def load(self, local: Array, drive: Array, elapsed: float = 0.0) -> None:
        """Sets the state that the next parts and Jacobians are taken at. Collective."""
        state = self.assembler.state
        state[1:-1] = local
        if self.halo is not None:
            state[[0, -1]] = self.halo[0] + elapsed * self.halo[1]
        if self.partition.parallel:
            self.partition.fill_ghosts(state)
        self._drive[:] = drive
        self.assembler.constants[self.law.slots.elapsed] = elapsed

    def parts(self, local_rate: Array | None = None) -> Array:
        """The padded parts of the balance, then the storage term at `local_rate`. The next call overwrites them."""
        self._padded_parts.fill(0)
        for name, part in zip(PARTS, self._flat_parts, strict=False):
            self.assembler.add_vector(name, part)
        if local_rate is not None:
            self.assembler.rate[1:-1] = local_rate
            self.assembler.add_vector("storage", self._flat_parts[STORAGE])
        return self._padded_parts

    def trends(self) -> Array:
        """How each part changes with time at a fixed state."""
        self._padded_parts.fill(0)
        for name, part in zip(PARTS, self._flat_parts, strict=False):
            if self.moving or name == "outside" or (name == "interior" and self.subdomain.first):
                self.assembler.add_vector(f"{name} trend", part)
        return self._padded_parts

    def gains(self, parts: Array) -> Array:
        """What this rank's counted cells gain of each field through each of the `PARTS`."""
        return np.asarray(self._counted.ravel() @ parts[:STORAGE].reshape(STORAGE, -1, self.law.fields))

    def reaction_integrals(self) -> Array:
        """Each reaction's rate, integrated over the whole mesh. Collective."""
        selected = self.assembler.constants[self.law.slots.selected]
        integrals = np.zeros(self.law.reactions)
        for j in range(self.law.reactions):
            selected[:] = np.arange(self.law.reactions) == j
            integrals[j] = self.assembler.scalar("rates")
        return self.partition.sum(integrals)

    @cached_property
    def matrix(self) -> BandedMatrix:
        return BandedMatrix(self._stencils.whole, self.partition.count, self.law.fields).accept_assembly()

    @cached_property
    def solver(self) -> LinearSolver:
        return linear_solver(self.matrix, self.partition, self.law.fields)

    def solve(self, rhs: Array) -> Array:
        """With the last factored matrix, for a right-hand side that every rank holds whole."""
        solver = self.solver
        solver.rhs[[0, -1]] = 0
        solver.rhs[1:-1] = rhs.reshape(self.partition.cells, -1)[self.partition.owned]
        solver.solve()
        return self.partition.gather(solver.solution[1:-1]).reshape(rhs.shape)

    @cached_property
    def _transport(self) -> BandedMatrix:
        return BandedMatrix(self._stencils.transport, self.partition.count, self.law.fields).accept_assembly()

    def linearise(self, shift: float | Array = 0.0, gradients: "GainGradients | None" = None) -> None:
        """Fills `matrix` with the Jacobian of the summed parts, less `shift` (one, or one a cell) times the mass."""
        if not self._transport_is_current or (self.moving and self.assembler.constants[self.law.slots.elapsed]):
            self._assemble_transport()
        self.matrix.entries.fill(0)
        self.assembler.add_matrix("source jacobian", self.matrix.mat)
        if gradients:
            gradients.update(self._transport_gradients, self.matrix)
        linear = self._transport.entries - np.reshape(shift, (-1, 1)) * self._mass
        self.matrix.entries[:, self._stencils.transport_in_whole] += linear

    def _assemble_transport(self) -> None:
        """The linear terms, which last until the mesh moves."""
        transport = self._transport
        transport.entries.fill(0)
        self.assembler.add_matrix("storage jacobian", transport.mat)
        self._mass = transport.entries.copy()
        transport.entries.fill(0)
        # Transport keeps the fields apart, so one sum over the rows serves them all.
        counted = np.repeat(self._counted, self.law.fields)
        self._transport_gradients = gradients = np.zeros((2, counted.size))
        for part in OUTSIDE, INTERIOR:
            self.assembler.add_matrix(f"{PARTS[part]} jacobian", transport.mat)
            transport.mat.multTranspose(_wrap(counted), _wrap(gradients[part]))
        gradients[INTERIOR] -= gradients[OUTSIDE]
        self._transport_is_current = not self.assembler.constants[self.law.slots.elapsed] or not self.moving


def _wrap(array: Array) -> Any:
    return PETSc.Vec().createWithArray(array, comm=MPI.COMM_SELF)


class GainGradients:
    """The derivatives of `System.gains` by the padded state."""

    def __init__(self, system: System) -> None:
        fields = system.law.fields
        self._of_field = np.tile(np.eye(fields), system.shape[0] * system.shape[1])
        self._rows = np.zeros((len(PARTS), *self._of_field.shape))
        counted = self._of_field * np.repeat(system._counted, fields)
        self._sums = [(_wrap(rows), _wrap(into)) for rows, into in zip(counted, self._rows[SOURCE], strict=True)]
        self._transport: Array | None = None

    def update(self, transport: Array, source: BandedMatrix) -> None:
        if transport is not self._transport:
            self._transport = transport
            np.multiply(transport[:, None], self._of_field, out=self._rows[:SOURCE])
        for rows, into in self._sums:
            source.mat.multTranspose(rows, into)

    def __call__(self, padded_change: Array) -> Array:
        return np.asarray(self._rows.reshape(-1, padded_change.size) @ padded_change.ravel())
