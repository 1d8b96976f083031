"""Feeds given as a formula, as steps, as points or in a file."""

from contextlib import suppress
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from catwave.cases.datafiles.paths import find_file
from catwave.cases.datafiles.timestamps import DATE_ORDERS
from catwave.cases.errors import CaseError, shown
from catwave.cases.expressions.shapes import shape_of
from catwave.cases.expressions.tree import Array, evaluate
from catwave.cases.feeds.logs import Log, LogOptions, read_log
from catwave.cases.feeds.signals import FormulaSignal, Signal, TableSignal
from catwave.cases.feeds.smoothing import moving_average
from catwave.cases.limits import MAX_FEED_POINTS
from catwave.cases.reading.tables import Table, choice, text
from catwave.cases.reading.values import Scope, check_dimension, is_formula
from catwave.cases.schema import ANY, DURATION, INSTANT, Rule
from catwave.cases.units.conversion import parse_unit
from catwave.cases.units.dimensions import Dimension, infer

_UNITS = ("time_unit", "unit")
_LOG_KEYS = tuple(field.name for field in fields(LogOptions))
_CHOICES = {"decimal": (".", ","), "date_order": DATE_ORDERS}
KEYS = {"steps": _UNITS, "points": (*_UNITS, "smooth"), "file": (*_LOG_KEYS, "start", "smooth")}
"""The keys that may stand beside each kind of table."""


@dataclass(frozen=True)
class ParsedFeed:
    """A signal, its value as written for t = 0, and the points that stand for its file in a saved case."""

    signal: Signal
    start: float
    dimension: Dimension | None
    inlined: dict[str, Any] | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def read_feed(raw: object, scope: Scope, rule: Rule, end: float, folder: Path) -> ParsedFeed:
    if isinstance(raw, list):
        raise CaseError("a list does not say how to join its values. Write { steps = [...] } or { points = [...] }.")
    if not isinstance(raw, dict):
        value = scope.value(raw, rule, "t", end)
        signal = FormulaSignal(value.tree)
        if signal.constant is None:
            shape_of(value.tree, "t", end).check_size()
        return ParsedFeed(signal, float(evaluate(value.tree, {"t": 0.0})), value.dimension)

    table = Table("", raw)
    kinds = [kind for kind in KEYS if kind in table]
    table.allow((*KEYS, *(key for kind in kinds or KEYS for key in KEYS[kind])))
    if len(kinds) != 1:
        raise CaseError("give exactly one of steps, points and file.")
    if kinds != ["file"]:
        return _tabulate(table, kinds[0], rule, scope, None)
    name = table.read("file", text)
    label = name if name.isprintable() and len(name) < 300 else shown(name)
    given = {
        key: table.read(key, *((choice, _CHOICES[key]) if key in _CHOICES else (text,)))
        for key in _LOG_KEYS
        if key in table
    }
    try:
        log = read_log(find_file(folder, name), LogOptions(**given), rule)
        feed = _from_log(log, table, rule, scope)
    except CaseError as error:
        raise CaseError(f"{label}: {error}") from None
    notes, warnings = (tuple(f"in {label}, {each}" for each in texts) for texts in (log.notes, log.warnings))
    return replace(feed, notes=notes + feed.notes, warnings=warnings)


def _from_log(log: Log, table: Table, rule: Rule, scope: Scope) -> ParsedFeed:
    """A saved case gets the points as they are used, so that it does not depend on how a release reads or smooths."""
    units = {key: unit for key, unit in zip(_UNITS, (log.time_unit, log.unit), strict=True) if unit}
    if "start" in table:
        factor = parse_unit(log.time_unit).factor if log.time_unit else 1.0
        log.times = log.times - table.read("start", scope.number, INSTANT) / factor
    inlined = {"points": np.column_stack([log.times, log.values]).tolist()} | units
    smooth = {"smooth": table["smooth"]} if "smooth" in table else {}
    feed = _tabulate(Table("", inlined | smooth), "points", rule, scope, log)
    if smooth:
        assert isinstance(feed.signal, TableSignal)
        inlined = {"points": np.column_stack([feed.signal.times, feed.signal.values]).tolist()}
        inlined |= {key: _si_unit(unit) for key, unit in units.items()}
    return replace(feed, inlined=inlined)


def _si_unit(unit: str) -> str:
    dimension = parse_unit(unit).dimension
    return str(dimension) if dimension.powers else "mol/mol"


def _tabulate(table: Table, kind: str, rule: Rule, scope: Scope, log: Log | None) -> ParsedFeed:
    def place(index: Any) -> str:
        return f"line {log.lines[index]}" if log else f"{kind}, pair {index + 1}"

    def column(which: int, rule: Rule) -> tuple[Array, Dimension | None]:
        name = _UNITS[which]
        unit = parse_unit(table.read(name, text)) if table.content.get(name, "") != "" else None
        numbers, dimensions = [], set()
        if unit:
            scope.saw_unit |= bool(unit.dimension.powers)
            try:
                check_dimension(table[name], unit.dimension, rule)
            except CaseError as error:
                raise CaseError(f'{error} If the file is wrong, add {name} = "...".' if log else str(error)) from None
            dimensions.add(unit.dimension)
        for index, pair in enumerate(pairs):
            number, dimension = pair[which], None
            try:
                if type(number) is not float:
                    number, dimension = scope.measure(number, ANY)
                    check_dimension(pair[which], dimension, rule)
                    if unit and not dimension and _is_converted(pair[which], scope, unit.dimension):
                        dimension = unit.dimension
                if dimension:
                    dimensions.add(dimension)
                elif unit:
                    number = number * unit.factor + unit.offset
                numbers.append(number if number in rule.allowed else scope.number(number, rule))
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
    (times, _), (values, dimension) = column(0, INSTANT), column(1, rule)

    with np.errstate(all="ignore"):
        gaps = np.diff(times)
        disorder = (gaps <= 0) if kind == "steps" else (gaps < 0)
        disorder[1:] |= (gaps[1:] == 0) & (gaps[:-1] == 0)
        steep = (gaps > 0) & ~(np.isfinite(np.diff(values) / gaps) & np.isfinite(gaps))
    for index in np.flatnonzero(disorder)[:1]:
        before, after = (f"{t:g}" if isinstance(t, float) else t for t, _ in pairs[index : index + 2])
        cause = f"times must increase, but {after} follows {before}. Put them in order"
        other = f", or set time_column if {shown(log.time_heading)} is not the time" if log and log.time_heading else ""
        raise CaseError(f"{place(index + 1)}: {cause}{other}.")
    for index in np.flatnonzero(steep)[:1]:
        raise CaseError(f"{place(index + 1)}: the change is too steep to compute with. Repeat the time for a jump.")
    notes: tuple[str, ...] = ()
    if kind == "steps":
        if times[0] > 0:
            raise CaseError(f"the steps give no value before t = {times[0]:g}. Begin them with [0, value].")
        times, values = np.repeat(times, 2)[1:], np.repeat(values, 2)[:-1]
    elif "smooth" in table:
        times, values, note = table.read("smooth", _smoothed, scope, times, values)
        notes = (note,)
    signal = TableSignal(tuple(times.tolist()), tuple(values.tolist()))
    return ParsedFeed(signal, float(values[0]) if times[0] == 0 else signal(0.0), dimension, notes=notes)


def _is_converted(raw: object, scope: Scope, dimension: Dimension) -> bool:
    """Whether a formula such as "2.37 * c0" has the dimension from its parameters' units, and so is in SI already."""
    if not is_formula(raw):
        return False
    known, pure = dict(scope.dimensions), Dimension(doubtful=True)
    with suppress(CaseError):
        for name, definition in scope.definitions.items():
            known[name] = known[name] or infer(definition, known, [], pure)
        found = infer(scope.written_out(str(raw), ()), known, [], pure)
        return bool(found and found.written and found == dimension)
    return False


def _smoothed(raw: object, scope: Scope, times: Array, values: Array) -> tuple[Array, Array, str]:
    """The points of the moving average, and a note of how far it is from those given."""
    centres, means = moving_average(times, values, scope.number(raw, DURATION))
    changes = np.abs(values - np.interp(times, centres, means))
    size = f"by {changes.mean():.2g} on average, and by {changes.max():.2g} at t = {times[changes.argmax()]:g}"
    return centres, means, f"smoothing leaves {centres.size:,} of {times.size:,} points. It moves the values {size}."
