"""What a study shows in the terminal. Users' text is never read as markup or as control codes."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TextIO

from catwave.results import Result

_QUIET_SECONDS = 0.5  # Shorter work gets no bar.
_REDRAW_SECONDS = 0.1


def say(text: str, file: TextIO | None = None) -> None:
    print("\n".join(map(_printable, text.split("\n"))), file=file)


def show(result: Result) -> None:
    """The answer: a headline, a short table, notes and warnings."""
    say(f"{result.case.title}: {result.headline()} (solved in {result.work.solve_seconds:.2g} s)")
    headers, rows = result.table()
    if rows:
        say("\n" + _table(headers, rows) + "\n")
    said = {*result.case.notes, *result.case.warnings}  # before the solve
    show_remarks(*([text for text in texts if text not in said] for texts in (result.notes, result.warnings)))


def show_remarks(notes: Iterable[str], warnings: Iterable[str]) -> None:
    for note in notes:
        say(f"Note: {note}")
    for warning in warnings:
        say(f"Warning: {warning}")
    sys.stdout.flush()


def _table(headers: list[str], rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(headers, *rows, strict=True)]
    lines = [headers, ["-" * width for width in widths], *rows]
    return "\n".join(("  " + "   ".join(map(str.ljust, line, widths))).rstrip() for line in lines)


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None] | None]:
    """Gives the function that moves the bar; or None where there is no terminal to draw it on."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    bar = Progress(*columns, console=Console(stderr=True), transient=True, auto_refresh=False)
    task = bar.add_task(_printable(label), total=1)
    due = time.monotonic() + _QUIET_SECONDS

    def move(done: float) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + _REDRAW_SECONDS
            bar.start()
            bar.update(task, completed=done, refresh=True)

    try:
        yield move
    finally:
        if bar.live.is_started:
            bar.stop()
