"""Columns of a feed file."""

import csv
from dataclasses import dataclass
from pathlib import Path

from .errors import CaseError
from .limits import MAX_FEED_BYTES
from .text import read_text


@dataclass(frozen=True)
class Columns:
    points: list[list[float]]
    lines: list[int]
    units: tuple[str | None, str | None]


def read_feed_file(
    folder: Path, name: str, column: str | None, time_column: str | None, decimal: str | None
) -> Columns:
    header, *rows = csv.reader(read_text(folder / name, MAX_FEED_BYTES).splitlines())
    try:
        index = header.index(column) if column else 1
        return Columns([[float(r[0]), float(r[index])] for r in rows], list(range(2, len(rows) + 2)), (None, None))
    except (ValueError, IndexError) as error:
        raise CaseError(str(error)) from None
