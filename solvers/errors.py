from typing import Any


class SolverError(RuntimeError):
    """The case is sound, but was not solved. `partial` is the result up to the failure, where there is one."""

    partial: Any = None


class Interrupted(SolverError):
    """The run was told to stop, and has saved a checkpoint."""

    signal: int = 0
