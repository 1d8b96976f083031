"""How a solve ends without its answer."""

from typing import Any


class SolverError(RuntimeError):
    """The case is sound, but was not solved. `partial` is the result up to the failure, where there is one."""

    partial: Any = None


class Interrupted(SolverError):
    """A run or a sweep was stopped by the `signal`, and has kept what it takes to go on."""

    signal: int = 0
