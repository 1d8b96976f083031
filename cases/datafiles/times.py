"""The column of a table that holds the time, and the time since the start that it gives."""

import numpy as np

from catwave.cases.datafiles.cells import is_gap
from catwave.cases.datafiles.headings import CLOCK_FORMAT
from catwave.cases.datafiles.table import Column, DataTable
from catwave.cases.datafiles.timestamps import is_clock, is_date, is_timestamp, to_seconds
from catwave.cases.errors import CaseError, listed
from catwave.cases.units.conversion import parse_unit
from catwave.cases.units.dimensions import TIME

# The years 2000 to 2100 as spreadsheets count days, and 1973 to 2128 as Unix counts seconds.
_SHEET_DAYS, _UNIX_SECONDS = (36_526, 73_051), (1e8, 5e9)
_UNIX_UNITS = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}
_LONGEST_IN_DAYS = 30  # as seconds, such a log would begin after ten hours and last half a minute


def find_time(table: DataTable, value_name: str | None = None) -> int:
    """The index of the column of times. Of just two columns, that is the one that `value_name` does not name."""
    headings = table.headings
    scores: list[tuple[int, ...]] = []
    for index, heading in enumerate(headings):
        cell = _first_cell(table, index)
        rank = 2 if is_clock(cell) else 1 if is_date(cell) else 3 if is_timestamp(cell) else int(heading.is_clock)
        # A count of seconds is better than a clock, whatever they are called.
        scores.append((0, rank, heading.timeliness) if rank else (heading.timeliness, 0, 0))
    if any(max(scores)) and scores.count(max(scores)) == 1:
        return scores.index(max(scores))
    filled = [index for index, heading in enumerate(headings) if heading.text] or range(len(headings))
    if not any(max(scores)) and len(filled) == 2:
        return min(filled, key=lambda index: headings[index].likeness(value_name) if value_name else 0)
    names = listed(heading.text for heading in headings if heading.text)
    raise CaseError(f'say which of its columns ({names}) holds the time: add time_column = "...".')


def timestamp_columns(table: DataTable) -> list[int]:
    return [index for index in range(len(table.headings)) if is_timestamp(_first_cell(table, index))]


def read_times(
    table: DataTable, index: int, decimal: str, unit: str | None = None, date_order: str | None = None
) -> Column:
    """The times in a column. Dates, in any form, are counted from the first. A `unit` replaces the file's own."""
    if is_timestamp(_first_cell(table, index)):
        return _from_timestamps(table, index, unit, date_order)
    column = table.column(index, decimal, [TIME], unit)
    if CLOCK_FORMAT.fullmatch(column.unit):
        cure = 'Add time_unit = "day" if they are a spreadsheet\'s parts of a day, or else their unit.'
        raise CaseError(f"its times are headed {column.unit}, but are plain numbers. {cure}")
    times = column.values[np.isfinite(column.values)]
    if unit == "" or not times.size:
        return column
    if not (calendar := _calendar(times.min(), times.max(), column.unit, table.headings[index].is_clock)):
        return column
    unit, wording = calendar
    note = f"its times are taken as {wording}, and t = 0 is the first of them."
    # A microsecond is the most that a date held in one number can give.
    return Column(np.round((column.values - times.min()) * parse_unit(unit).factor, 6), "s", [note])


def _calendar(first: float, last: float, unit: str, is_date: bool) -> tuple[str, str] | None:
    """The unit and a description of times that count from a date long ago; None for those that count from the start."""
    if not 0 <= last - first < first / 10:
        return None
    factor = parse_unit(unit).factor if unit else None
    if _SHEET_DAYS[0] <= first < _SHEET_DAYS[1]:
        in_fractions = 0 < last - first < _LONGEST_IN_DAYS and bool(first % 1 or last % 1)
        if factor == parse_unit("day").factor or (not unit and (is_date or in_fractions)):
            return "day", "a spreadsheet's dates, in days"
    for name, per_second in _UNIX_UNITS.items():
        if factor in (None, parse_unit(name).factor) and _UNIX_SECONDS[0] <= first / per_second < _UNIX_SECONDS[1]:
            return name, f"a computer's clock, in {name}"
    return None


def _first_cell(table: DataTable, index: int) -> str:
    return next((row.cell(index) for row in table.rows if not is_gap(row.cell(index))), "")


def _from_timestamps(table: DataTable, index: int, unit: str | None, date_order: str | None) -> Column:
    heading, cells = table.headings[index], [row.cell(index) for row in table.rows]
    kept = [row for row, cell in enumerate(cells) if not is_gap(cell)]
    dates, clocks = (
        [other for other in timestamp_columns(table) if test(_first_cell(table, other))] for test in (_is_day, is_clock)
    )
    if dates and clocks and index in dates[:1] + clocks[:1] and not heading.is_elapsed:
        day = _first_cell(table, dates[0])
        for number in kept:
            row = table.rows[number]
            day = row.cell(dates[0]) or day  # some logs give the date only where it changes
            cells[number] = f"{day.removesuffix('T00:00:00')} {row.cell(clocks[0])}"
    formats = (CLOCK_FORMAT.search(f"{heading.text} {heading.below}") or [""])[0]
    seconds, notes = to_seconds(
        [cells[row] for row in kept],
        [table.rows[row].line for row in kept],
        elapsed=heading.is_elapsed,
        unit=unit or formats or heading.unit([TIME]),
        date_order=date_order,
    )
    values = np.full(len(cells), np.nan)
    values[kept] = seconds
    return Column(values, "s", notes)


def _is_day(cell: str) -> bool:
    """A workbook stores a date as its midnight."""
    return is_date(cell.removesuffix("T00:00:00"))
