"""What a study shows in the terminal. Users' text is never read as markup or as control codes."""

import sys
import textwrap
from collections.abc import Iterable
from typing import TextIO

from catwave.results import Result

_WIDTH = 110  # of the remarks under a table


def say(text: str, file: TextIO | None = None) -> None:
    print("\n".join(map(printable, text.split("\n"))), file=file)


def show(result: Result) -> None:
    """The answer: a headline, a short table, notes and warnings."""
    say(f"{result.case.title}: {result.headline()} (solved in {result.work.solve_seconds:.2g} s)")
    for finding in result.findings():
        say(finding)
    gap = "\n"
    for title, table in ({"": result.tabulate(full=False)} | result.further_tables(full=False)).items():
        if table.rows:
            say(gap + (f"{title}:\n\n" if title else "") + _table(table.headers, table.rows) + "\n")
            gap = "\n" if table.remarks("") else ""
            for remark in table.remarks("The report"):
                say(textwrap.fill(remark, _WIDTH))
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


def printable(text: str) -> str:
    """The text with a space in place of each control character."""
    return "".join(character if character.isprintable() else " " for character in text)
