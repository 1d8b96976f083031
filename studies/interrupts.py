"""Lets Ctrl-C and SIGTERM stop the work between two steps, and not in the middle of a message or a write."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from catwave.solvers.errors import Interrupted


@contextmanager
def stop_requests() -> Iterator[Callable[[], None]]:
    """Gives a function that raises `Interrupted` once a signal has come. A second Ctrl-C does not wait for it."""
    received: list[int] = []

    def note(number: int, _frame: object) -> None:
        if number == signal.SIGINT and number in received:
            raise KeyboardInterrupt
        received.append(number)

    def check() -> None:
        if received:
            error = Interrupted("interrupted.")
            error.signal = received[0]
            raise error

    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    former = {number: signal.signal(number, note) for number in numbers}
    try:
        yield check
    finally:
        for number, handler in former.items():
            signal.signal(number, handler or signal.SIG_DFL)
