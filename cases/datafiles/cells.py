"""The rows of a table, and the numbers in their cells."""

import re
from collections.abc import Collection, Iterable
from typing import NamedTuple

from catwave.cases.datafiles.timestamps import is_timestamp
from catwave.cases.errors import CaseError, shown

_COMMENT = ("#", "%", "//")
_SHEET_ERROR = re.compile(r"#(N/A|NV|Н/Д|#+|\S+[!?])")
_UNIT_IN_CELL = re.compile(r"(.*[0-9]) ?(%|°[CF]|deg[CF]|K|pp[mb]|s|min|h|m?bar|[kM]?Pa)")


class StoredNumber(str):
    """A number from a workbook. Its decimal mark is a point, whatever the text in other cells has."""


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
    def readings(self) -> int:
        """How many of its cells hold a number or a time."""
        return sum(map(is_reading, self.cells))

    @property
    def is_comment(self) -> bool:
        return self.cells[0].startswith(_COMMENT) and not (_SHEET_ERROR.fullmatch(self.cells[0]) and self.readings)


def without_empty_ends(rows: Iterable[Row]) -> list[Row]:
    """The rows that hold something, each cut after its last filled cell."""
    rows = list(rows)
    for row in rows:
        while row.cells and not row.cells[-1]:
            row.cells.pop()
    return [row for row in rows if row.cells]


def split_unit(cell: str) -> tuple[str, str]:
    """The number and the unit of a cell such as "4 %"; any other cell has the unit ""."""
    match = None if cell[-1:].isdigit() else _UNIT_IN_CELL.fullmatch(cell)
    return (type(cell)(match[1]), match[2]) if match and is_number(match[1]) else (cell, "")


def is_number(cell: str) -> bool:
    return bool(_NUMBERS["."].fullmatch(cell) or _NUMBERS[","].fullmatch(cell))


def is_reading(cell: str) -> bool:
    return is_number(split_unit(cell)[0]) or is_timestamp(cell)


def is_gap(cell: str) -> bool:
    """Whether the cell says that there is no reading: it is empty, or holds "NaN", "---", "Err 7", "#DIV/0!"."""
    is_words = not re.search(r"\d", cell) or bool(re.match(r"[^\W\d]{2}", cell) and not is_timestamp(cell))
    return is_words or bool(_SHEET_ERROR.fullmatch(cell))


def to_number(cell: str, decimal: str) -> float | None:
    decimal = "." if isinstance(cell, StoredNumber) else decimal
    return float(cell.translate(_TO_PYTHON[decimal])) if _NUMBERS[decimal].fullmatch(cell) else None


def decimal_mark(rows: Iterable[Row], columns: Collection[int], delimiter: str) -> str:
    """The mark that the table's own numbers prove. If they prove none and it matters, the user must say."""
    proof: dict[bool, dict[str, str]] = {True: {}, False: {}}
    doubt = None
    for row in rows:
        for index, cell in enumerate(row.cells):
            if isinstance(cell, StoredNumber):
                continue
            cell = split_unit(cell)[0]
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
        raise CaseError(f'{doubt} may have a decimal mark or a thousands mark. Add decimal = "." or ",".')
    return marks[0] if doubt or proof[True] else "."
