"""Turns whatever goes wrong, on any rank, into one message and one exit status."""

import signal
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager

import catwave
from catwave import ranks

SOLVER_FAILED, BAD_INPUT, SIGNALLED = 1, 2, 128
_PATIENCE = 5.0  # seconds that a rank with an error waits to learn whether the others have it too
_TRACE_END_LINES, _TRACE_WIDTH = 40, 300  # what is shown of a traceback: lines at each end, and characters of a line


class Failure(Exception):
    """Ends the command. Every rank raises the same one."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(status, message)
        self.status, self.message = status, message


@contextmanager
def together() -> Iterator[None]:
    """A stage of a command, which all ranks finish or none. Ranks that are stuck waiting for a failed one are ended."""
    try:
        yield
    except (Exception, KeyboardInterrupt) as error:
        failure = _explained(error)
        failures = ranks.allgather(failure, _PATIENCE)
        if failures is None:
            print(f"catwave, on rank {ranks.world().rank}: {failure.message}", file=sys.__stderr__, flush=True)
            ranks.abort(failure.status)
        raise next(filter(None, failures or [failure])) from error
    elsewhere: list[Failure | None] = ranks.allgather(None) or []
    for failure in filter(None, elsewhere):
        raise failure


@contextmanager
def interruptible() -> Iterator[None]:
    """Ctrl-C and SIGTERM end the block with `KeyboardInterrupt`, even where PETSc wraps that in its own error."""
    received: list[int] = []

    def interrupt(number: int, _frame: object) -> None:
        received.append(number)
        raise KeyboardInterrupt(number)

    for number in signal.SIGINT, signal.SIGTERM:
        signal.signal(number, interrupt)
    try:
        yield
    finally:
        if received:
            raise KeyboardInterrupt(received[0])


def _explained(error: BaseException) -> Failure:
    # The light errors come first, so that bad input never loads the solvers.
    if isinstance(error, KeyboardInterrupt):
        return Failure(SIGNALLED + (error.args[0] if error.args else signal.SIGINT), "interrupted.")
    if isinstance(error, catwave.CaseError | catwave.OutputError):
        return Failure(BAD_INPUT, str(error))
    if isinstance(error, catwave.Interrupted):
        return Failure(SIGNALLED + error.signal, str(error))
    if isinstance(error, catwave.SolverError):
        return Failure(SOLVER_FAILED, f"the solver failed. {error}")
    if isinstance(error, MemoryError):
        return Failure(SOLVER_FAILED, "out of memory. Use fewer cells, or a looser numerics.tolerance.")
    if isinstance(error, BrokenPipeError):
        return Failure(SIGNALLED + signal.SIGPIPE, "the reader of the output has gone.")
    if isinstance(error, ImportError):
        return Failure(SOLVER_FAILED, f"a library cannot be loaded: {error}. See docs/install.md in catwave's source.")
    if isinstance(error, catwave.ToolchainError):
        return Failure(SOLVER_FAILED, str(error))
    return Failure(SOLVER_FAILED, f"unexpected error. Please report it with the case and these lines:\n{_trace(error)}")


def _trace(error: BaseException) -> str:
    """The traceback, short enough to read. One error of UFL's can quote a whole form, in megabytes."""
    lines = "".join(traceback.format_exception(error)).splitlines()
    if (hidden := len(lines) - 2 * _TRACE_END_LINES) > 0:
        lines[_TRACE_END_LINES:-_TRACE_END_LINES] = [f"  … {hidden:,} more lines …"]
    return "\n".join(line if len(line) <= _TRACE_WIDTH else line[:_TRACE_WIDTH] + " …" for line in lines)
