"""The matrix pencil of a steady state: its Jacobian J and its mass matrix M, as sparse matrices on every rank."""

import copy
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from catwave.forms.pattern import BandedMatrix, pattern_of
from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile
from catwave.solvers.algebra.arnoldi import Eigenvalues
from catwave.solvers.algebra.factors import determinant_sign, nearest_mode
from catwave.solvers.continuation.point import ContinuationPoint
from catwave.solvers.problem import BoundaryData, scales_of
from catwave.solvers.round_off import CANCELLED, LAST_DIGITS
from catwave.solvers.steady.equations import SteadyEquations
from catwave.solvers.steady.solid import SLIVER
from catwave.solvers.system_cache import Systems

PAST_ALL = 1e4  # times the largest ratio of a row of J to its mass: no eigenvalue is that large


class Pencil:
    """The `jacobian` and the `mass` matrix at a state of the problem that `systems` is using. Making one is collective.

    They are in units of the fields' scales, so that no field drowns another in a norm. The rows of conserved totals
    have no mass, so the totals have no eigenvalues.
    """

    def __init__(self, systems: Systems, profile: Profile, boundary: BoundaryData, trace: Array) -> None:
        self.problem = problem = systems.problem
        scales = scales_of(problem, profile)
        equations = SteadyEquations(systems, profile.edges, boundary, scales)
        equations.trace = trace
        equations.assemble(equations.pack(profile))
        system, self._stencil = equations.system, pattern_of(problem.law).whole
        self._constraints, gather = equations.constraints, system.partition.gather
        self._entries = gather(system.matrix.entries), gather(system.mass())
        self._sources, self._scales = gather(system.point_jacobians()[0]), scales
        self._is_wide = profile.widths >= min(SLIVER * profile.edges[-1], profile.widths.max())
        self._capacities = gather(np.broadcast_to(system.storage_slopes().diagonal, system.shape).mean(axis=1))

    @classmethod
    def at(cls, systems: Systems, point: ContinuationPoint) -> Self:
        """The pencil of a steady state, whose problem the systems then use."""
        systems.use(point.problem)
        return cls(systems, point.profile, point.boundary, point.trace)

    @cached_property
    def jacobian(self) -> Any:
        matrix, constraints = self._sparse(self._entries[0]), self._constraints
        if constraints and len(rows := constraints.dense_rows):
            matrix = matrix.tolil()
            matrix[rows] = constraints.gradients
        return self._scaled(matrix)

    @cached_property
    def mass(self) -> Any:
        matrix, constraints = self._sparse(self._entries[1]), self._constraints
        return self._scaled(sparse.diags_array(1.0 - constraints.replaced.ravel()) @ matrix if constraints else matrix)

    def restricted(self, unknowns: NDArray[np.bool_]) -> Self:
        """The pencil of some unknowns, with all others held."""
        part = copy.copy(self)
        part.jacobian, part.mass = (_sorted(each[unknowns][:, unknowns]) for each in (self.jacobian, self.mass))
        return part

    def sign(self) -> int:
        """−1 if an odd number of eigenvalues is real and positive, +1 if an even one, and 0 if one is zero.

        Each of them changes the sign of det(J − σM) once as σ grows from zero.
        """
        if ((weights := self.mass.diagonal()) > 0).all():  # far to the right, the determinant is then that of −σM
            return determinant_sign(self.jacobian) * (-1 if len(weights) % 2 else 1)
        rates = abs(self.jacobian).sum(axis=1) / np.where(weights, weights, np.inf)
        return determinant_sign(self.jacobian) * determinant_sign(self.jacobian - PAST_ALL * rates.max() * self.mass)

    def mode(self, shift: float) -> Array:
        """The eigenvector whose eigenvalue is nearest to a real shift."""
        return nearest_mode(self.jacobian, self.mass, shift)

    def fastest_growth(self) -> float:
        """A bound on the eigenvalues of the sources alone, over the points where they can amplify a disturbance."""
        growth = self._growth(np.arange(len(self._scales)))
        sizes = np.abs(growth).sum(axis=3).max(axis=2)
        amplifies = np.linalg.eigvalsh(growth + growth.swapaxes(2, 3))[..., -1] > CANCELLED * sizes
        return float(sizes[amplifies].max(initial=0))

    def rightmost_local(self) -> Eigenvalues:
        """The rightmost eigenvalue that the fields which stand still have at any point, in a fixed gas, if any.

        Where nothing acts upstream, any disturbance of the gas is washed out, and these alone decide.
        """
        transport = self.problem.transport
        growth = self._growth(np.flatnonzero((transport.flow == 0) & (transport.capacity > 0)))
        values = np.linalg.eigvals(growth).astype(complex)
        totals = self._constraints.replaced[:, :1].sum(axis=2, keepdims=True) if self._constraints else 0
        sizes = np.abs(values)
        values = np.where(sizes < LAST_DIGITS * sizes.max(axis=2, keepdims=True, initial=0), 0, values)
        counts = sizes.argsort(axis=2).argsort(axis=2) >= totals  # each total has a zero
        values = values[counts & self._is_wide[:, None, None]]
        return np.array([complex(each.real, abs(each.imag)) for each in values[np.argsort(-values.real)[:1]]], complex)

    def _growth(self, among: NDArray[np.intp]) -> Array:
        """The Jacobian of the sources of these fields at each point, scaled so that the mass matrix is the identity."""
        count = len(self._scales)
        outputs, fields = np.array(self.problem.sources.pairs, dtype=int).reshape(-1, 2).T
        growth = np.zeros((*self._sources.shape[:2], 2 * count, count))
        growth[:, :, outputs, fields] = self._sources
        growth = growth[:, :, :count] + growth[:, :, count:]  # the supplies
        # An algebraic field has no growth of its own.
        roots = np.where(self._capacities > 0, self._capacities, np.inf)[:, None] ** -0.5
        growth = np.nan_to_num((roots / self._scales)[..., :, None] * growth * (roots * self._scales)[..., None, :])
        return np.asarray(growth[:, :, among[:, None], among])

    def _scaled(self, matrix: Any) -> Any:
        scales = np.resize(self._scales, matrix.shape[0])
        return _sorted(sparse.diags_array(1 / scales) @ matrix.tocsr() @ sparse.diags_array(scales))

    def _sparse(self, entries: Array) -> Any:
        """The SciPy matrix of these banded entries, without the ghost cells."""
        banded, block = BandedMatrix(self._stencil, len(entries)), self._stencil.block
        banded.entries[:] = entries
        return sparse.csr_array((banded.values, banded.indices, banded.offsets))[block:-block, block:-block]


def _sorted(matrix: Any) -> Any:
    """A matrix whose columns are in order, as PETSc needs them."""
    matrix = sparse.csr_array(matrix)
    matrix.sort_indices()
    return matrix
