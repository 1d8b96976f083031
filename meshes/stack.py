"""The one place that imports MPI, PETSc and DOLFINx, in the order that the binary wheel needs."""

import importlib
import importlib.util
import os

# Ranks are the only parallelism, and UCX otherwise probes network devices that a workstation may refuse.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
if importlib.util.find_spec("dolfinx_solver"):
    os.environ.setdefault("UCX_TLS", "self,sm,tcp")
    importlib.import_module("dolfinx_solver")

from mpi4py import MPI

# isort: split
import dolfinx
import dolfinx.fem
import dolfinx.mesh
from petsc4py import PETSc

__all__ = ["MPI", "PETSc", "dolfinx"]
