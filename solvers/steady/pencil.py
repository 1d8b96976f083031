"""The matrix pencil of a steady state: its Jacobian J and its mass matrix M, as sparse matrices on every rank."""

from typing import Any

import numpy as np
from scipy import sparse

from catwave.forms.pattern import BandedMatrix, stencils
from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile
from catwave.solvers.postprocess import Systems
from catwave.solvers.steady.equations import SteadyEquations, scales_of

ROUND_OFF = 1e-10  # of the size of a cell's Jacobian: a smaller amplification is none


class Pencil:
    """The `jacobian` and the `mass` matrix at a state of the problem that `systems` is using. Making one is collective.

    They are in units of the fields' scales, so that no field drowns another in a norm.
    """

    def __init__(self, systems: Systems, profile: Profile, drive: Array, trace: Array) -> None:
        self.problem = problem = systems.problem
        scales = scales_of(problem, profile)
        equations = SteadyEquations(systems, profile.edges, drive, scales)
        equations.trace = trace
        equations.linearise(equations.pack(profile))
        system, self._stencil = equations.system, stencils(problem.law).whole
        entries = [system.partition.gather(system.matrix.entries)]
        for form in "storage jacobian", "source jacobian":
            system.matrix.entries.fill(0)
            system.assembler.add_matrix(form, system.matrix.mat)
            entries.append(system.partition.gather(system.matrix.entries))
        fields = len(scales)
        units = scales[self._stencil.columns % fields] / scales[self._stencil.rows % fields]
        jacobian, self._mass, self._source = (each * units for each in entries)
        self.jacobian, self.mass = self._sparse(jacobian), self._sparse(self._mass)

    def fastest_growth(self) -> float:
        """A bound on the eigenvalues of the sources alone, over the cells where they can amplify a disturbance."""
        stencil = self._stencil
        blocks = np.zeros((2, len(self._mass), stencil.block, stencil.block))
        own = stencil.columns // stencil.block == 1
        blocks[:, :, stencil.rows[own], stencil.columns[own] - stencil.block] = self._mass[:, own], self._source[:, own]
        inverse = np.linalg.inv(np.linalg.cholesky(blocks[0]))
        growth = np.nan_to_num(inverse @ blocks[1] @ inverse.transpose(0, 2, 1))
        sizes = np.abs(growth).sum(axis=2).max(axis=1)
        amplifies = np.linalg.eigvalsh(growth + growth.transpose(0, 2, 1))[:, -1] > ROUND_OFF * sizes
        return float(sizes[amplifies].max(initial=0))

    def _sparse(self, entries: Array) -> Any:
        """The SciPy matrix of these banded entries, without the ghost cells."""
        banded, block = BandedMatrix(self._stencil, len(entries), self.problem.law.fields), self._stencil.block
        banded.entries[:] = entries
        return sparse.csr_array((banded.values, banded.indices, banded.offsets))[block:-block, block:-block]
