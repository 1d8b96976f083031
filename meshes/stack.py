"""The one place from which the solvers import MPI, PETSc and DOLFINx."""

from typing import TYPE_CHECKING

from catwave.meshes.runtime import start_mpi, start_petsc

if TYPE_CHECKING:
    from mpi4py import MPI
else:
    MPI = start_mpi()

# A public function has by now started PETSc to suit its communicator, and this call does nothing.
start_petsc(MPI.COMM_WORLD)

import dolfinx  # noqa: E402
import dolfinx.fem  # noqa: E402
import dolfinx.mesh  # noqa: E402
from petsc4py import PETSc  # noqa: E402

__all__ = ["MPI", "PETSc", "dolfinx"]
