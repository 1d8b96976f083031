"""Rows and numbers of a table, as spreadsheets and instruments save it."""

import csv
import re
from collections.abc import Iterable
from typing import NamedTuple

from catwave.cases.errors import CaseError, shown
from catwave.cases.reading.text import plain_symbols

_DELIMITERS = "\t;|, "  # the first wins a tie: where there are semicolons, commas are decimal marks
_SAMPLE_LINES = 500
_COMMENT = ("#", "%", "//")
_SHEET_ERROR = re.compile(r"#(N/A|NV|Н/Д|#+|\S+[!?])")
_SPACED_CELL = re.compile(r'"[^"]*"|(?:[^\s(\[]++ ?)?(?:\([^()]*\)|\[[^][]*\])(?!\S)|\S+')


def _number_pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"[1-9][0-9]{{0,2}}(?:[{grouping} '’][0-9]{{3}})+|[0-9]+"
    return re.compile(rf"[-+]?(?:(?:{whole})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eEdD][-+]?[0-9]+)?")


_NUMBERS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_TO_PYTHON = {mark: str.maketrans(f"{mark}dD", ".ee", f"{other} '’") for mark, other in (".,", ",.")}


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""

    @property
    def numbers(self) -> int:
        return sum(map(is_number, self.cells))

    @property
    def is_comment(self) -> bool:
        return self.cells[0].startswith(_COMMENT) and not (_SHEET_ERROR.fullmatch(self.cells[0]) and self.numbers)


def is_number(cell: str) -> bool:
    return any(pattern.fullmatch(cell) for pattern in _NUMBERS.values())


def to_number(cell: str, decimal: str) -> float | None:
    return float(cell.translate(_TO_PYTHON[decimal])) if _NUMBERS[decimal].fullmatch(cell) else None


def split_rows(text: str) -> tuple[list[Row], str]:
    """The rows that are not empty, and the delimiter that gives the most numbers."""
    lines = plain_symbols(text).split("\n")

    def merit(delimiter: str) -> tuple[int, int, int]:
        """Rows of numbers, less the signs of a wrong split: "0," or "5;1" as a cell, or a title cut into words."""
        rows = [row for line in lines[:_SAMPLE_LINES] for row in _rows([line], delimiter) if len(row.cells) > 1]
        rows = [row for row in rows if row.numbers]
        stray = sum(len(row.cells) - row.numbers for row in rows if any(cell.endswith(",") for cell in row.cells))
        mixed = sum(
            bool(re.search(r"[0-9][\t;| ]+[-+]?[0-9]", cell)) and not is_number(cell) and ":" not in cell
            for row in rows
            for cell in row.cells
        )
        sentences = sum(2 * row.numbers <= len(row.cells) for row in rows if row.numbers > 1 and delimiter == " ")
        return (
            sum(row.numbers > 1 for row in rows) - stray - mixed - sentences,
            len(rows),
            -_DELIMITERS.index(delimiter),
        )

    try:
        delimiter = max(_DELIMITERS, key=merit)
        return _rows(lines, delimiter), delimiter
    except csv.Error as error:
        raise CaseError(f"it is not a table: {error}.") from None


def _rows(lines: list[str], delimiter: str) -> list[Row]:
    rows: list[Row] = []
    if delimiter == " ":
        rows = [
            Row(number, [cell.strip('" ') for cell in _SPACED_CELL.findall(_tightened(line))])
            for number, line in enumerate(lines, 1)
        ]
    else:
        reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
        start = 0
        for cells in reader:
            if any(re.match(r"\s*[-+]?[0-9]", line) for line in lines[start + 1 : reader.line_num]):
                raise CaseError(f"line {start + 1}: a quotation mark is not closed, and hides the rows after it.")
            rows.append(Row(start + 1, [" ".join(cell.split()) for cell in cells]))
            start = reader.line_num
    for row in rows:
        while row.cells and not row.cells[-1]:
            row.cells.pop()
    return [row for row in rows if row.cells]


def _tightened(line: str) -> str:
    """With single spaces, and none after the sign that begins a comment."""
    return re.sub("^([#%]|//) ", r"\1", " ".join(line.split()))


def decimal_mark(rows: Iterable[Row], columns: tuple[int, int], delimiter: str) -> str:
    """The mark that the table's own numbers prove. If they prove none and it matters, the user must say."""
    proof: dict[bool, dict[str, str]] = {True: {}, False: {}}
    doubt = None
    for row in rows:
        for index, cell in enumerate(row.cells):
            marks = [mark for mark, pattern in _NUMBERS.items() if pattern.fullmatch(cell)]
            if len(marks) == 1 and marks[0] not in proof[index in columns]:
                proof[index in columns][marks[0]] = f"{shown(cell)} on line {row.line}"
            elif len(marks) == 2 and index in columns and not doubt and ("," in cell or "." in cell):
                # Between commas, a point is always a decimal point.
                doubt = None if delimiter == "," and "." in cell else f"line {row.line}: {shown(cell)}"
    if len(proof[True]) == 2:
        raise CaseError(f"it mixes decimal points and commas: {' and '.join(proof[True].values())}. Use one kind.")
    marks = list(proof[True] or proof[False])
    if doubt and len(marks) != 1:
        raise CaseError(f'{doubt} may have a decimal mark or a thousands mark. Add decimal = "." or "," to the feed.')
    return marks[0] if doubt or proof[True] else "."
