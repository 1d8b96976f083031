"""The matrix pencil of a steady state: its Jacobian J and its mass matrix M, as sparse matrices on every rank."""

from typing import Any

import numpy as np
from scipy import sparse

from catwave.forms.pattern import BandedMatrix, pattern_of
from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile
from catwave.solvers.postprocess import Systems
from catwave.solvers.problem import BoundaryData
from catwave.solvers.steady.equations import SteadyEquations, scales_of

ROUND_OFF = 1e-10  # of the size of the sources' Jacobian at a point: a smaller amplification is none


class Pencil:
    """The `jacobian` and the `mass` matrix at a state of the problem that `systems` is using. Making one is collective.

    They are in units of the fields' scales, so that no field drowns another in a norm.
    """

    def __init__(self, systems: Systems, profile: Profile, boundary: BoundaryData, trace: Array) -> None:
        self.problem = problem = systems.problem
        scales = scales_of(problem, profile)
        equations = SteadyEquations(systems, profile.edges, boundary, scales)
        equations.trace = trace
        equations.linearise(equations.pack(profile))
        system, self._stencil = equations.system, pattern_of(problem.law).whole
        fields, gather = len(scales), system.partition.gather
        units = scales[self._stencil.columns % fields] / scales[self._stencil.rows % fields]
        self.jacobian = self._sparse(gather(system.matrix.entries) * units)
        self.mass = self._sparse(gather(system.mass()) * units)
        self._sources, self._scales = gather(system.point_jacobians()[0]), scales
        self._capacities = gather(np.broadcast_to(system.storage_slopes(), system.shape).mean(axis=1))

    def fastest_growth(self) -> float:
        """A bound on the eigenvalues of the sources alone, over the points where they can amplify a disturbance."""
        count = len(self._scales)
        outputs, fields = np.array(self.problem.sources.pairs, dtype=int).reshape(-1, 2).T
        made = outputs < count  # the rest are supplies
        growth = np.zeros((*self._sources.shape[:2], count, count))
        growth[:, :, outputs[made], fields[made]] = self._sources[:, :, made]
        # Scaled so that the mass matrix is the identity. An algebraic field has no growth of its own.
        roots = np.where(self._capacities > 0, self._capacities, np.inf)[:, None] ** -0.5
        growth = np.nan_to_num((roots / self._scales)[..., :, None] * growth * (roots * self._scales)[..., None, :])
        sizes = np.abs(growth).sum(axis=3).max(axis=2)
        amplifies = np.linalg.eigvalsh(growth + growth.swapaxes(2, 3))[..., -1] > ROUND_OFF * sizes
        return float(sizes[amplifies].max(initial=0))

    def _sparse(self, entries: Array) -> Any:
        """The SciPy matrix of these banded entries, without the ghost cells."""
        banded, block = BandedMatrix(self._stencil, len(entries)), self._stencil.block
        banded.entries[:] = entries
        return sparse.csr_array((banded.values, banded.indices, banded.offsets))[block:-block, block:-block]
