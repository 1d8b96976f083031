"""Starts MPI, PETSc and SLEPc, in the order that the binary wheel needs and without a trace on the process."""

import ctypes
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import Any

_SIGACTION_BYTES = 512  # more than C's `struct sigaction` takes on any system
_WHEEL_TRANSPORTS = "self,sm,tcp"  # UCX would otherwise probe devices that a workstation may refuse


@cache
def start_mpi() -> Any:
    """The module `mpi4py.MPI`."""
    with _signal_handlers_kept():
        if find_spec("dolfinx_solver"):
            with _default_variable("UCX_TLS", _WHEEL_TRANSPORTS):
                import_module("dolfinx_solver")
        return import_module("mpi4py.MPI")


def petsc_has_started() -> bool:
    return "petsc4py.PETSc" in sys.modules and bool(sys.modules["petsc4py.PETSc"].Sys.isInitialized())


def start_petsc(comm: Any) -> None:
    """Starts PETSc with `comm` as its world, unless it runs already. Starting and exiting are collective on `comm`."""
    if not petsc_has_started():
        import_module("petsc4py").init([sys.executable, "-no_signal_handler"], comm=comm)


@cache
def start_slepc() -> Any:
    """The module `slepc4py.SLEPc`. PETSc must be running. One rank may call this alone."""
    # A plain import would register PETSc's collective clean-up once more, and the rank would wait in it at exit.
    slepc = import_module("slepc4py.lib").ImportSLEPc()
    slepc._initialize()
    return slepc


@contextmanager
def _signal_handlers_kept() -> Iterator[None]:
    """Undoes the handlers that C libraries install. Python's `signal` neither sees those, nor works in a thread."""
    sigaction = ctypes.CDLL(None).sigaction
    actions = {number: ctypes.create_string_buffer(_SIGACTION_BYTES) for number in signal.valid_signals()}
    known = [number for number, action in actions.items() if sigaction(number, None, action) == 0]
    try:
        yield
    finally:
        for number in known:
            sigaction(number, actions[number], None)


@contextmanager
def _default_variable(name: str, value: str) -> Iterator[None]:
    """Sets an environment variable within the block, unless the user has set it."""
    unset = name not in os.environ
    os.environ.setdefault(name, value)
    try:
        yield
    finally:
        if unset:
            del os.environ[name]
