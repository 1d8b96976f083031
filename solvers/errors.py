from typing import Any


class SolverError(RuntimeError):
    """The case is sound, but was not solved. `partial` is the result up to the failure, where there is one."""

    partial: Any = None
