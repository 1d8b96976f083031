"""A file of measurements as named columns of numbers, with their units and gaps."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from catwave.cases.datafiles.cells import Row, decimal_mark, is_gap, is_number, is_reading, split_unit, to_number
from catwave.cases.datafiles.delimited import split_rows
from catwave.cases.datafiles.header import split_header
from catwave.cases.datafiles.headings import Heading
from catwave.cases.datafiles.sentinels import find_sentinels
from catwave.cases.datafiles.timestamps import is_clock, is_date
from catwave.cases.datafiles.workbooks import is_workbook, read_sheets
from catwave.cases.errors import CaseError, advice, listed, shown
from catwave.cases.expressions.tree import Array
from catwave.cases.limits import MAX_FEED_BYTES, MAX_FEED_POINTS
from catwave.cases.reading.text import read_text
from catwave.cases.units.conversion import parse_unit, quantity_in
from catwave.cases.units.dimensions import Dimension

_MOST_ROWS = MAX_FEED_POINTS + 1000  # with room for titles


@dataclass(frozen=True)
class Column:
    """A number for each row of the table, or NaN where the row has none. They are in `unit`, which may be ""."""

    values: Array
    unit: str
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class DataTable:
    """`headings` are blank if the file has no header. `unfinished` says that its last line has no line ending."""

    headings: list[Heading]
    rows: list[Row]
    delimiter: str = ""
    unfinished: bool = False
    notes: tuple[str, ...] = ()

    @property
    def lines(self) -> list[int]:
        return [row.line for row in self.rows]

    def find(self, name: str, besides: Collection[int] = ()) -> int:
        """The index of the column with this heading, which may be given without its unit."""
        scores = {index: heading.likeness(name) for index, heading in enumerate(self.headings) if index not in besides}
        winners = [index for index, score in scores.items() if score == max(scores.values()) > 0]
        if len(winners) > 1:
            raise CaseError(f"more than one column is headed {shown(name)}. Rename one.")
        if not winners:
            others = [text for index in scores if (text := self.headings[index].text)]
            raise CaseError(f"it has no column {shown(name)}. {advice(name, others)}")
        return winners[0]

    def decimal_mark(self, columns: Collection[int]) -> str:
        """The mark of the numbers in these columns."""
        return decimal_mark(self.rows, columns, self.delimiter)

    def column(
        self, index: int, decimal: str, dimensions: Collection[Dimension] = (), unit: str | None = None
    ) -> Column:
        """The numbers of a column that should have one of the `dimensions`. A `unit` replaces the file's own."""
        cells = [split_unit(row.cell(index)) for row in self.rows]
        values = np.array([_number(cell, row, decimal) for (cell, _), row in zip(cells, self.rows, strict=True)])
        notes: list[str] = []
        if unit is None:
            unit = self._unit(index, dimensions, [in_cell for _, in_cell in cells], values, notes)
            self._check_later_headings(index, dimensions, unit, values)
        return Column(values, unit, notes)

    def readings(
        self, index: int, decimal: str, dimensions: Collection[Dimension] = (), unit: str | None = None
    ) -> Column:
        """Like `column`, with a gap wherever an instrument wrote a code such as -9999 in place of a reading."""
        column = self.column(index, decimal, dimensions, unit)
        sentinels = find_sentinels(column.values)
        rows = [self.rows[row] for row in np.flatnonzero(sentinels)]
        if rows:
            codes = listed(dict.fromkeys(row.cell(index) for row in rows), 3)
            column.notes.append(f"{codes} on {on_lines(row.line for row in rows)} is taken as a code for no reading.")
        return replace(column, values=np.where(sentinels, np.nan, column.values))

    def _check_later_headings(self, index: int, dimensions: Collection[Dimension], unit: str, values: Array) -> None:
        """Where logs were joined, a later header may put another quantity or another unit in the column."""
        others = {heading.text for heading in self.headings} - {self.headings[index].text, ""}
        last = np.flatnonzero(~np.isnan(values)).max(initial=0)
        for row in (self.rows[each] for each in np.flatnonzero(np.isnan(values[:last]))):
            if not row.cell(index) or row.readings:
                continue
            later = quantity_in(f"1 {Heading(row.cell(index)).unit(dimensions)}", listed_only=True)
            is_another = later and later[2].dimension in dimensions and not (unit and later[2] == parse_unit(unit))
            if is_another or row.cell(index) in others:
                cause = f"the column {shown(self.headings[index].text)} is headed {shown(row.cell(index))} from here on"
                raise CaseError(f"line {row.line}: {cause}. Give it one heading and one unit.")

    def _unit(
        self, index: int, dimensions: Collection[Dimension], in_cells: list[str], values: Array, notes: list[str]
    ) -> str:
        heading = self.headings[index]
        unit = heading.unit(dimensions)
        if any(in_cells):
            first = next(filter(None, in_cells))
            for row, in_cell, value in zip(self.rows, in_cells, values, strict=True):
                if in_cell != first and not np.isnan(value):
                    raise CaseError(f"line {row.line}: {shown(row.cell(index))} is not in {first}, as others are.")
            if unit and parse_unit(unit) != parse_unit(first):
                raise CaseError(f"the column {shown(heading.text)} has numbers in {first}. Keep one of the two units.")
            return first
        if unit and not heading.states(unit):
            notes.append(f"the column {shown(heading.text)} is taken to be in {unit}.")
        return unit


def on_lines(lines: Iterable[int]) -> str:
    """Such as "line 3" or "lines 3, 5, 8, ..."."""
    texts = list(map(str, lines))
    return f"line{'s' * (len(texts) > 1)} {listed(texts, 5)}"


def read_table(path: Path, wanted: Iterable[str] = (), sheet: str | None = None) -> DataTable:
    """The table in a text file or a workbook. The names `wanted` help to find its header and its sheet."""
    if is_workbook(path):
        return _from_workbook(read_sheets(path), list(wanted), sheet)
    if sheet is not None:
        raise CaseError("it is not a workbook, so it has no sheets. Remove the key `sheet`.")
    text = read_text(path, MAX_FEED_BYTES)
    _check_size(sum(bool(line.strip(' \t,;"')) for line in text.split("\n")))
    rows, delimiter = split_rows(text)
    return _from_rows(rows, list(wanted), delimiter, open_line=text.count("\n") + 1)


def _from_workbook(sheets: dict[str, list[Row]], wanted: list[str], sheet: str | None) -> DataTable:
    if sheet is not None and sheet not in sheets:
        raise CaseError(f"it has no sheet {shown(sheet)}. {advice(sheet, sheets)}")
    tables, errors = {}, []
    for name in sheets if sheet is None else [sheet]:
        try:
            _check_size(len(sheets[name]))
            tables[name] = _from_rows(sheets[name], wanted, "")
        except CaseError as error:
            errors.append(error)
    if not tables:
        raise errors[0] if errors else CaseError("it has no sheet of cells.")

    def merit(name: str) -> tuple[int, bool]:
        headings = tables[name].headings
        named = sum(any(heading.likeness(each) for heading in headings) for each in wanted)
        return named, any(heading.timeliness or heading.is_clock for heading in headings)

    name = max(tables, key=merit)
    note = f'of its sheets ({listed(tables)}), {shown(name)} is read. For another, add sheet = "...".'
    return replace(tables[name], notes=(note,) if len(tables) > 1 else ())


def _check_size(rows: int) -> None:
    if rows > _MOST_ROWS:
        raise CaseError(f"it has more than the limit of {MAX_FEED_POINTS:,} rows. Thin them out.")


def _from_rows(rows: list[Row], wanted: list[str], delimiter: str, open_line: int = 0) -> DataTable:
    """`open_line` is the number of the line that has no line ending."""
    headings, rows = split_header(rows, wanted)
    if not any(row.readings for row in rows):
        raise CaseError("it has no rows of numbers.")
    width = len(headings) or len(_with_whole_timestamp(rows[0]).cells)
    if delimiter == " " or not headings:
        rows = [_with_whole_timestamp(row) if len(row.cells) > width else row for row in rows]
    for row in rows:
        # Between spaces an empty cell cannot be seen, so it moves the rest of its row to the wrong columns.
        is_short = delimiter == " " and 1 < len(row.cells) < width and row.line != open_line
        if (is_short or (len(row.cells) > width and delimiter)) and is_reading(next(filter(None, row.cells))):
            hint = " If its commas are decimal marks, separate the columns with semicolons." if delimiter == "," else ""
            raise CaseError(f"line {row.line} has {len(row.cells)} cells, but there are {width} columns.{hint}")
    unfinished = rows[-1].line == open_line
    if delimiter == " " and unfinished and len(rows[-1].cells) < width:
        rows[-1] = Row(rows[-1].line, rows[-1].cells[:1])
    return DataTable(headings or [Heading("")] * width, rows, delimiter, unfinished)


def _with_whole_timestamp(row: Row) -> Row:
    """A space between a date and its time is not the end of a cell."""
    for index, (cell, following) in enumerate(zip(row.cells, row.cells[1:], strict=False)):
        if is_date(cell) and is_clock(following):
            return Row(row.line, [*row.cells[:index], f"{cell} {following}", *row.cells[index + 2 :]])
    return row


def _number(cell: str, row: Row, decimal: str) -> float:
    if (number := to_number(cell, decimal)) is not None:
        return number
    if is_gap(cell):
        return np.nan
    if cell.startswith("="):
        cure = "Open the file in a spreadsheet program, and save it again."
        raise CaseError(f"line {row.line}: the formula {shown(cell)} was saved without its value. {cure}")
    mark = f" with the decimal mark {decimal!r}" if is_number(cell) else ""
    raise CaseError(f"line {row.line}: {shown(cell)} is not a number{mark}. Correct it or remove the row.")
