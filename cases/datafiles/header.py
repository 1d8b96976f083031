"""Tells a table's header and body from the titles, comments and footers around them."""

import re

from catwave.cases.datafiles.cells import Row, is_number, is_reading
from catwave.cases.datafiles.headings import CLOCK_FORMAT, TIME_UNIT, Heading
from catwave.cases.units.conversion import quantity_in

_MOST_TITLE_ROWS = 1000
_PLAIN_UNIT = re.compile(r"(?:°|deg ?)[CF]|(?:vol|mol)? ?%|pp[mb]v?", re.I)  # never the name of a column


def split_header(rows: list[Row], wanted: list[str]) -> tuple[list[Heading], list[Row]]:
    """The headings, if there are any, and the rows under them. Of several headers, the one that names `wanted` wins."""
    top = next((i for i, row in enumerate(rows) if _begins_the_body(row)), len(rows))
    candidates = {i: _uncommented(row) for i, row in enumerate(rows[:top][:_MOST_TITLE_ROWS]) if not row.readings}
    candidates = {
        i: cells for i, cells in candidates.items() if len(cells) > 1 or _is_lone_unit(cells, i - 1 in candidates)
    }
    if not candidates and 0 < top < len(rows) and Heading(rows[top - 1].cells[0]).timeliness > 1:
        candidates = {top - 1: rows[top - 1].cells} if len(rows[top - 1].cells) > 1 else {}  # channels by number

    def merit(index: int) -> tuple[int, int]:
        headings = [Heading(cell) for cell in candidates[index]]
        timed = any((h.timeliness or h.is_clock) and not TIME_UNIT.fullmatch(h.text.strip("()[]")) for h in headings)
        named = sum(any(heading.likeness(name) for heading in headings) for name in wanted)
        return timed + named - _is_units(candidates[index]), index

    if not candidates:
        first = next((i for i, row in enumerate(rows[:top]) if row.readings > 1 or row.cells[0][:1].isdigit()), top)
        return [], [row for row in rows[first:] if not row.is_comment]
    index = max(candidates, key=merit)
    has_units = index + 1 in candidates and _is_units(candidates[index + 1])
    if not has_units and index - 1 in candidates and _is_units(candidates[index]):
        index, has_units = index - 1, len(candidates[index - 1]) >= len(candidates[index])
        index += not has_units
    below = Row(0, candidates[index + 1] if has_units else [])
    headings = [Heading(cell, below.cell(i)) for i, cell in enumerate(candidates[index])]
    repeats = (rows[index].cells, rows[index + has_units].cells)
    body = [row for row in rows[index + 1 + has_units :] if not row.is_comment and row.cells not in repeats]
    return headings, [row for row in body if "".join(row.cells).strip("-=:")]


def _begins_the_body(row: Row) -> bool:
    """A title may begin with a date, but then has no other reading."""
    first = next(filter(None, row.cells))
    return is_number(first) or (is_reading(first) and any(map(is_number, row.cells)))


def _uncommented(row: Row) -> list[str]:
    """NumPy and gnuplot write the header as a comment. A lone # may also head a column of row numbers."""
    return [row.cells[0].lstrip("#%/ "), *row.cells[1:]]


def _is_lone_unit(cells: list[str], has_row_above: bool) -> bool:
    """A row of units in which only the time has one."""
    return has_row_above and bool(TIME_UNIT.fullmatch(cells[0].strip("()[] ")))


def _is_units(cells: list[str]) -> bool:
    bare = [cell.strip("()[] ") for cell in cells]
    if any(TIME_UNIT.fullmatch(cell) or CLOCK_FORMAT.fullmatch(cell) for cell in bare):
        return True
    if all(cell[:1] in "([" for cell in cells):
        return True
    # Under a column of dates there is no unit of time. Single letters are more often names: t, m, K.
    filled = [cell for cell in bare if cell.strip("-")]
    if len(filled) < len(bare):
        return (
            all(cell in ("C", "F") or quantity_in(f"1 {cell}", listed_only=True) for cell in filled) and "t" not in bare
        )
    return any(map(_PLAIN_UNIT.fullmatch, bare)) and not Heading(bare[0]).timeliness
