"""Shortens the life of a command's process around the solve, which for a small case is most of it."""

import atexit
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_UNUSED = ("numba",)  # FFCx imports it wherever it is installed.


def speed_up() -> None:
    """Imports make many objects and no garbage, so the collector rests while they run and skips them at exit."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The process is ours, so BLAS need never start its threads.
    gc.disable()
    atexit.register(gc.freeze)
    for name in _UNUSED:
        sys.modules.setdefault(name, None)  # type: ignore[arg-type]


@contextmanager
def collecting_garbage() -> Iterator[None]:
    """Turns the collector on for the block, for new objects only."""
    gc.freeze()
    gc.enable()
    try:
        yield
    finally:
        gc.disable()
