"""Finds a feed file, and the columns of times and values in it."""

import re
from dataclasses import dataclass
from pathlib import Path

from catwave.cases.errors import CaseError, advice, listed, shown
from catwave.cases.feeds.spreadsheets import Row, decimal_mark, is_number, split_rows, to_number
from catwave.cases.limits import MAX_FEED_BYTES, MAX_FEED_POINTS
from catwave.cases.reading.text import plain_symbols, read_text

_TIME_NAME = re.compile(r"(elapsed[ _]?)?(time|zeit|temps|tiempo|время)|elapsed|tau|τ", re.I)
_TIME_UNIT = re.compile(r"[mµμu]?s|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|days?|с|сек|мин|ч", re.I)
_WITH_UNIT = re.compile(r"(.*?) ?(?:\((.*)\)|\[(.*)\]|(?:,| in | ?/) ?(.+))")
_SUFFIXED = re.compile(r"(.*?)[ _]([^ _]+)")
_NO_UNIT = ("", "-", "1", "a.u.", "dimensionless")


@dataclass(frozen=True)
class Columns:
    """Times and values as the file has them, with their lines and the units in the header."""

    points: list[list[float]]
    lines: list[int]
    units: tuple[str, str]
    time_heading: str


@dataclass(frozen=True)
class _Heading:
    text: str
    name: str
    unit: str

    @staticmethod
    def of(text: str, unit_below: str = "") -> "_Heading":
        """From "T (K)", "T [K]", "T, K", "T / K", "time_min" and the like."""
        name, unit = text, unit_below
        if match := _WITH_UNIT.fullmatch(text[:200]):
            name, unit = match[1], next(part for part in match.groups()[1:] if part is not None)
        elif match := _SUFFIXED.fullmatch(text[:200]):
            timed = _TIME_UNIT.fullmatch(match[2]) and (match[1] == "t" or _TIME_NAME.fullmatch(match[1]))
            heated = re.fullmatch("[°º].|deg[CF]|K|C|F", match[2]) and match[1].lower().startswith("t")
            if timed or heated:
                name, unit = match[1], match[2]
        elif _TIME_UNIT.fullmatch(text) and len(text) > 2:
            unit = text
        unit = (unit_below or unit).strip()
        if unit[:1] + unit[-1:] in ("()", "[]"):
            unit = unit[1:-1].strip()
        if _TIME_UNIT.fullmatch(unit) and unit != "С":
            unit = unit.lower()
        if unit in ("C", "F") and not text.endswith(f"_{unit}"):  # T_C may be the coolant's
            unit = f"deg{unit}"
        return _Heading(text, name, "" if unit.lower() in _NO_UNIT else unit)

    @property
    def timeliness(self) -> int:
        """How surely this is the time: "t" alone may also be a temperature."""
        return (
            4 * bool(_TIME_NAME.fullmatch(self.name)) + 2 * bool(_TIME_UNIT.fullmatch(self.unit)) + (self.name == "t")
        )

    def likeness(self, wanted: str) -> int:
        """The whole heading beats its name alone, and the same letter case beats another."""
        wanted = " ".join(plain_symbols(wanted).split())
        same = [
            wanted == self.text,
            wanted == self.name,
            wanted.casefold() in (self.text.casefold(), self.name.casefold()),
        ]
        return 3 - same.index(True) if any(same) else 0


def find_file(folder: Path, name: str) -> Path:
    """The file beside the case, also under a name written on Windows: with backslashes, or in another letter case."""
    # In double quotes, TOML turns the \f of data\feed.csv into a control character.
    portable = name.translate({ord(c): f"/{letter}" for c, letter in zip("\b\t\n\f\r\\", [*"btnfr", ""], strict=True)})
    try:
        for spelling in (name, portable):
            if (path := folder / Path(spelling).expanduser()).is_file():
                return path
        files = sorted(file.name for file in path.parent.iterdir() if file.is_file()) if path.parent.is_dir() else []
    except (OSError, ValueError, RuntimeError):
        raise CaseError("it cannot be opened. Check its name and permissions.") from None
    twins = [file for file in files if file.casefold() == path.name.casefold()]
    if len(twins) == 1:
        return path.with_name(twins[0])
    hint = advice(path.name, files) if files else ""
    raise CaseError(f"there is no such file in {path.parent}. {hint if hint.startswith('Did') else ''}".strip())


def read_feed_file(path: Path, column: str | None, time_column: str | None, decimal: str | None) -> Columns:
    text = read_text(path, MAX_FEED_BYTES)
    if sum(bool(line.strip(' \t,;"')) for line in text.split("\n")) > MAX_FEED_POINTS + 1000:
        raise CaseError(f"it has more than the limit of {MAX_FEED_POINTS:,} rows. Thin them out.")
    rows, delimiter = split_rows(text)
    headings, rows = _find_header(rows, column)
    if not any(row.numbers for row in rows):
        raise CaseError("it has no rows of numbers. It needs a column of times and a column of values.")
    if headings:
        chosen = _choose_columns(headings, column, time_column)
    elif column or time_column or len(rows[0].cells) != 2:
        raise CaseError("it has no header. Add a line that names the columns, or keep two and give no `column`.")
    else:
        headings, chosen = [_Heading.of("")] * 2, (0, 1)

    while (
        re.match(r"(?!nan?\b|n/a|inf\b)[^\W\d]{2}", rows[-1].cell(chosen[0]) or rows[-1].cells[0], re.I)
        and len(rows) > 1
    ):
        rows.pop()  # a footer, such as "Mean" or "End of data"
    decimal = decimal or decimal_mark(rows, chosen, delimiter)
    points = []
    for row in rows:
        if len(row.cells) > len(headings) or (delimiter == " " and len(row.cells) < len(headings)):
            hint = " If its commas are decimal marks, separate the columns with semicolons." if delimiter == "," else ""
            raise CaseError(f"line {row.line} has {len(row.cells)} cells, but there are {len(headings)} columns.{hint}")
        points.append([_number(row, index, decimal) for index in chosen])
    time, value = (headings[index] for index in chosen)
    return Columns(points, [row.line for row in rows], (time.unit, value.unit), time.text)


def _number(row: Row, index: int, decimal: str) -> float:
    cell = row.cell(index)
    if (number := to_number(cell, decimal)) is not None:
        return number
    if not cell:
        raise CaseError(f"line {row.line}: column {index + 1} is empty. Fill it in or remove the row.")
    if re.search(r"[0-9]:[0-9]|[0-9][-/.][0-9]+[-/.][0-9]", cell):
        raise CaseError(f"line {row.line}: {shown(cell)} is a date or a clock time. Give the time since the start.")
    mark = f" with the decimal mark {decimal!r}" if is_number(cell) else ""
    raise CaseError(f"line {row.line}: {shown(cell)} is not a number{mark}. Correct it or remove the row.")


def _find_header(rows: list[Row], column: str | None) -> tuple[list[_Heading], list[Row]]:
    """The headings, if there are any, and the rows under them. Titles and notes above them are passed over."""
    top = next((i for i, row in enumerate(rows) if row.numbers and is_number(next(filter(None, row.cells)))), len(rows))
    candidates = {i: _uncommented(row) for i, row in enumerate(rows[:top][:1000]) if not row.numbers}
    candidates = {i: cells for i, cells in candidates.items() if len(cells) > 1}

    def merit(index: int) -> tuple[int, int]:
        headings = [_Heading.of(cell) for cell in candidates[index]]
        named = any(heading.timeliness and not _TIME_UNIT.fullmatch(heading.text.strip("()[]")) for heading in headings)
        wanted = column is not None and any(heading.likeness(column) for heading in headings)
        return named + wanted - _is_units(candidates[index]), index

    if not candidates:
        first = next((i for i, row in enumerate(rows[:top]) if row.numbers > 1 or row.cells[0][:1].isdigit()), top)
        return [], [row for row in rows[first:] if not row.is_comment]
    index = max(candidates, key=merit)
    has_units = index + 1 in candidates and _is_units(candidates[index + 1])
    below = Row(0, candidates[index + 1] if has_units else [])
    headings = [_Heading.of(cell, below.cell(i)) for i, cell in enumerate(candidates[index])]
    body = [row for row in rows[index + 1 + has_units :] if not row.is_comment and row.cells != rows[index].cells]
    return headings, [row for row in body if "".join(row.cells).strip("-=:")]


def _uncommented(row: Row) -> list[str]:
    """NumPy and gnuplot write the header as a comment. A lone # may also head a column of row numbers."""
    return [row.cells[0].lstrip("#%/ "), *row.cells[1:]]


def _is_units(cells: list[str]) -> bool:
    return any(_TIME_UNIT.fullmatch(cell.strip("()[] ")) for cell in cells) or all(c[:1] in "([" for c in cells)


def _choose_columns(headings: list[_Heading], column: str | None, time_column: str | None) -> tuple[int, int]:
    names = [heading.text for heading in headings if heading.text]

    def best(scores: list[int], key: str, wanted: str | None) -> int:
        winners = [index for index, score in enumerate(scores) if score == max(scores) > 0]
        if len(winners) == 1:
            return winners[0]
        if wanted is None:
            raise CaseError(f'say which of its columns ({listed(names)}) to read: add {key} = "..." to the feed.')
        if winners:
            raise CaseError(f"more than one column is headed {shown(wanted)}. Rename one.")
        others = [heading.text for heading, score in zip(headings, scores, strict=True) if heading.text and score >= 0]
        raise CaseError(f"it has no column {shown(wanted)}. {advice(wanted, others)}")

    likeness = [heading.likeness(column) if column else int(bool(heading.text)) for heading in headings]
    if time_column:
        scores = [heading.likeness(time_column) for heading in headings]
    else:
        scores = [heading.timeliness for heading in headings]
        filled = [index for index, heading in enumerate(headings) if heading.text]
        if not any(scores) and len(filled) == 2:  # the one that was not asked for, or else the first
            scores[min(filled, key=lambda index: likeness[index])] = 1
    time = best(scores, "time_column", time_column)
    likeness[time] = -1
    return time, best(likeness, "column", column)
