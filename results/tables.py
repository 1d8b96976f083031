"""Tables of text, from quantities."""

from collections.abc import Iterable, Mapping, Sequence

from catwave.results.formatting import leading, shown, stability, with_unit
from catwave.results.records import Cell, State, TextTable

_SHORT_ROWS, _LONG_ROWS = 12, 200
_SHORT_COLUMNS, _LONG_COLUMNS = 3, 24


def listed(names: Iterable[str], full: bool) -> list[str]:
    """The quantities that get a row."""
    return leading(names, None if full else _SHORT_ROWS - 2)


def quantity_table(quantities: Mapping[str, float | None], si: bool, full: bool) -> TextTable:
    return ["quantity", "value"], [[with_unit(name, si), shown(quantities[name])] for name in listed(quantities, full)]


def state_table(states: Sequence[State], si: bool, full: bool) -> TextTable:
    """A column per state."""
    if not states:
        return ["quantity"], []
    rows = [
        ["stability", *(stability(state.stable) for state in states)],
        ["leading eigenvalue" + (" (1/s)" if si else ""), *(shown(state.eigenvalue) for state in states)],
    ]
    for name in listed(states[0].quantities, full):
        rows.append([with_unit(name, si), *(shown(state.quantities.get(name)) for state in states)])
    return ["quantity", *(f"state {number}" for number in range(1, len(states) + 1))], rows


def row_table(rows: Sequence[Mapping[str, Cell]], keys: Sequence[str], si: bool, full: bool) -> TextTable:
    """The first and last rows, with the columns `keys` and the quantities that matter most."""
    most_rows, most_columns = (_LONG_ROWS, _LONG_COLUMNS) if full else (_SHORT_ROWS, _SHORT_COLUMNS)
    quantities = quantities_in(rows, keys)[:most_columns]
    reasons = ["failure"] if any(row.get("failure") for row in rows) else []
    columns = [*keys, *quantities, *reasons]

    def lines(part: Sequence[Mapping[str, Cell]]) -> list[list[str]]:
        return [[shown(row.get(name)) for name in columns] for row in part]

    headers = [*keys, *(with_unit(name, si) for name in quantities), *reasons]
    if len(rows) <= most_rows:
        return headers, lines(rows)
    half = most_rows // 2
    return headers, [*lines(rows[:half]), ["…"] * len(columns), *lines(rows[-half:])]


def quantities_in(rows: Iterable[Mapping[str, Cell]], keys: Sequence[str]) -> list[str]:
    """The columns that hold an answer in some row, the most telling first."""
    names = dict.fromkeys(name for row in rows for name, value in row.items() if value is not None)
    return leading(name for name in names if name not in (*keys, "state", "stable", "warnings", "failure"))
