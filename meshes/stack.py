"""The one place that imports MPI, PETSc and DOLFINx, in the order that the binary wheel needs."""

import importlib
import importlib.util
import os

from threadpoolctl import threadpool_limits

# Ranks are the only parallelism. BLAS threads gain nothing on these small blocks, and spin on the ranks' cores.
if os.environ.setdefault("OPENBLAS_NUM_THREADS", "1") == "1":
    threadpool_limits(1, "blas")
if importlib.util.find_spec("dolfinx_solver"):
    os.environ.setdefault("UCX_TLS", "self,sm,tcp")  # UCX otherwise probes devices that a workstation may refuse
    importlib.import_module("dolfinx_solver")

from mpi4py import MPI

# isort: split
import dolfinx
import dolfinx.fem
import dolfinx.mesh
from petsc4py import PETSc

__all__ = ["MPI", "PETSc", "dolfinx"]
