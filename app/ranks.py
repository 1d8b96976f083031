"""Keeps the ranks of a command together, without starting MPI where there is only one."""

import io
import os
import sys
import time
from functools import cache
from typing import Any

from catwave.meshes.runtime import start_mpi

_LAUNCHER_VARIABLES = ("PMI_RANK", "PMI_ID", "PMIX_RANK", "OMPI_COMM_WORLD_RANK", "MV2_COMM_WORLD_RANK", "PALS_RANKID")
_POLL_SECONDS = 0.002  # A rank that waits sleeps, where MPI would spin.
_FLUSH_SECONDS = 0.2  # At an abort, the launcher drops output that it has not yet passed on.


@cache
def world() -> Any:
    """All ranks, on a communicator that no solver uses; or None if this process is alone."""
    if not any(name in os.environ for name in _LAUNCHER_VARIABLES):
        return None
    everyone = start_mpi().COMM_WORLD
    return everyone.Dup() if everyone.size > 1 else None


def is_first() -> bool:
    return world() is None or bool(world().rank == 0)


def share_terminal() -> None:
    """Only the first rank prints. A character that the terminal lacks is no reason to fail."""
    if not is_first():
        sys.stdout = sys.stderr = io.StringIO()
    elif isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")


def wait_for_all() -> None:
    """Wait until the first rank has printed: some launchers end all ranks as soon as one exits with an error."""
    if world() is not None:
        sys.stdout.flush()
        allgather(None)


def allgather[Value](value: Value, timeout: float = float("inf")) -> list[Value] | None:
    """Every rank's value; or None if some rank has not called within `timeout` seconds."""
    if world() is None:
        return [value]
    # Later ranks wait longer, so that only one of them gives up.
    deadline = time.monotonic() + timeout + world().rank.bit_length()
    arrivals = world().Ibarrier()
    while not arrivals.Test():
        if time.monotonic() > deadline:
            return None
        time.sleep(_POLL_SECONDS)
    return list(world().allgather(value))


def abort(status: int) -> None:
    """End every rank, wherever it is."""
    time.sleep(_FLUSH_SECONDS)
    world().Abort(status)
