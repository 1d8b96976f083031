"""Feeds given as steps, as points or in a file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from catwave.cases.errors import CaseError, shown
from catwave.cases.expressions.shapes import shape_of
from catwave.cases.expressions.tree import Array, evaluate
from catwave.cases.feeds.files import Columns, find_file, read_feed_file
from catwave.cases.feeds.signals import FormulaSignal, Signal, TableSignal
from catwave.cases.limits import MAX_FEED_POINTS
from catwave.cases.reading.tables import Table, choice, text
from catwave.cases.reading.values import Scope, check_dimension
from catwave.cases.schema import ANY, INSTANT, Rule
from catwave.cases.units.conversion import parse_unit
from catwave.cases.units.dimensions import Dimension

_KINDS = ("steps", "points", "file")
_UNITS = ("time_unit", "unit")


@dataclass(frozen=True)
class ParsedFeed:
    """A signal, its value as written for t = 0, and the points that stand for its file in a saved case."""

    signal: Signal
    start: float
    dimension: Dimension | None
    inlined: dict[str, Any] | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def read_feed(raw: object, scope: Scope, key: Rule, end: float, folder: Path) -> ParsedFeed:
    if isinstance(raw, list):
        raise CaseError("a list does not say how to join its values. Write { steps = [...] } or { points = [...] }.")
    if not isinstance(raw, dict):
        value = scope.value(raw, key, "t", end)
        signal = FormulaSignal(value.tree)
        if signal.constant is None:
            shape_of(value.tree, "t", end).check_size()
        return ParsedFeed(signal, float(evaluate(value.tree, {"t": 0.0})), value.dimension)

    table = Table("", raw)
    table.allow((*_KINDS, *_UNITS, *(("column", "time_column", "decimal") if "file" in table else ())))
    kinds = [kind for kind in _KINDS if kind in table]
    if len(kinds) != 1:
        raise CaseError("give exactly one of steps, points and file.")
    if kinds == ["file"]:
        inlined, columns = _inline(table, folder)
        try:
            feed = _tabulate(Table("", inlined), "points", key, scope, columns)
        except CaseError as error:
            raise CaseError(f"{table['file']}: {error}") from None
        return ParsedFeed(feed.signal, feed.start, feed.dimension, inlined)
    return _tabulate(table, kinds[0], key, scope, None)


def _inline(table: Table, folder: Path) -> tuple[dict[str, Any], Columns]:
    name = table.read("file", text)
    column, time_column = (table.read(key, text) if key in table else None for key in ("column", "time_column"))
    decimal = table.read("decimal", choice, (".", ",")) if "decimal" in table else None
    try:
        columns = read_feed_file(find_file(folder, name), column, time_column, decimal)
        units = {
            key: table.read(key, text) if key in table else _header_unit(unit, key)
            for key, unit in zip(_UNITS, columns.units, strict=True)
        }
    except CaseError as error:
        raise CaseError(f"{name if name.isprintable() and len(name) < 300 else shown(name)}: {error}") from None
    return {"points": columns.points} | {key: unit for key, unit in units.items() if unit}, columns


def _header_unit(unit: str, key: str) -> str:
    try:
        if unit:
            parse_unit(unit)
    except CaseError as error:
        raise CaseError(f'in its header, {error} Add {key} = "..." to the feed, or {key} = "" for no unit.') from None
    return unit


def _tabulate(table: Table, kind: str, key: Rule, scope: Scope, file: Columns | None) -> ParsedFeed:
    def place(index: Any) -> str:
        return f"line {file.lines[index]}" if file else f"{kind}, pair {index + 1}"

    def column(which: int, key: Rule) -> tuple[Array, Dimension | None]:
        name = _UNITS[which]
        unit = parse_unit(table.read(name, text)) if table.content.get(name, "") != "" else None
        numbers, dimensions = [], set()
        if unit:
            scope.saw_unit |= bool(unit.dimension.powers)
            check_dimension(table[name], unit.dimension, key)
            dimensions.add(unit.dimension)
        for index, pair in enumerate(pairs):
            number, dimension = pair[which], None
            try:
                if type(number) is not float:
                    number, dimension = scope.measure(number, ANY)
                    check_dimension(pair[which], dimension, key)
                if dimension:
                    dimensions.add(dimension)
                elif unit:
                    number = number * unit.factor + unit.offset
                numbers.append(number if number in key.allowed else scope.number(number, key))
            except CaseError as error:
                raise CaseError(f"{place(index)}: {error}") from None
        if len(dimensions) > 1:
            raise CaseError(f"its values mix units of {' and '.join(sorted(map(str, dimensions)))}. Use one kind.")
        return np.array(numbers), next(iter(dimensions), None)

    pairs = table[kind]
    if not isinstance(pairs, list) or not pairs or not all(isinstance(p, list) and len(p) == 2 for p in pairs):
        raise CaseError(f"{kind} must be a list of [time, value] pairs, such as [[0, 1], [10, 0.5]].")
    if len(pairs) > MAX_FEED_POINTS:
        raise CaseError(f"it has {len(pairs):,} points, and the limit is {MAX_FEED_POINTS:,}. Thin them out.")
    (times, _), (values, dimension) = column(0, INSTANT), column(1, key)

    with np.errstate(all="ignore"):
        gaps = np.diff(times)
        disorder = (gaps <= 0) if kind == "steps" else (gaps < 0)
        disorder[1:] |= (gaps[1:] == 0) & (gaps[:-1] == 0)
        steep = (gaps > 0) & ~(np.isfinite(np.diff(values) / gaps) & np.isfinite(gaps))
    for index in np.flatnonzero(disorder)[:1]:
        cause = f"times must increase, but {times[index + 1]:g} follows {times[index]:g}. Put them in order"
        other = (
            f", or set time_column if {shown(file.time_heading)} is not the time" if file and file.time_heading else ""
        )
        raise CaseError(f"{place(index + 1)}: {cause}{other}.")
    for index in np.flatnonzero(steep)[:1]:
        raise CaseError(f"{place(index + 1)}: the change is too steep to compute with. Repeat the time for a jump.")
    if kind == "steps":
        if times[0] > 0:
            raise CaseError(f"the steps give no value before t = {times[0]:g}. Begin them with [0, value].")
        times, values = np.repeat(times, 2)[1:], np.repeat(values, 2)[:-1]
    signal = TableSignal(tuple(times.tolist()), tuple(values.tolist()))
    return ParsedFeed(signal, float(values[0]) if times[0] == 0 else signal(0.0), dimension)
