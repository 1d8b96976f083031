"""The CSV files."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike

from catwave.results.records import Cell
from catwave.results.result import Result
from catwave.results.types import BranchResult, RefineResult, RunResult, SweepResult, WaveResult

_FORMULA_STARTS = ("=", "+", "-", "@")
_BLOCK = 10_000

type Rows = Iterable[Iterable[object]]


def sheets(result: Result) -> Iterator[tuple[str, bytes]]:
    """The name and content of each CSV file of a result."""
    if profiles := result.profiles():
        fields = list(profiles[0][1].fields)
        headers = ["t" if isinstance(result, RunResult) else "state", result.case.coordinate, *fields]
        blocks = (_rows(key, profile.x, *(profile.fields[name] for name in fields)) for key, profile in profiles)
        yield "profiles.csv", _sheet(headers, chain.from_iterable(blocks))
    match result:
        case RunResult() if result.history:
            yield "history.csv", _sheet(result.history, _rows(*result.history.values()))
        case BranchResult():
            yield from _branch_sheets(result)
        case WaveResult(parameter=str()):
            yield "branch.csv", _records(result.rows, [result.parameter])
        case SweepResult():
            yield "sweep.csv", _records(result.rows, result.parameters, last=["warnings", "failure"])
        case RefineResult():
            yield "refine.csv", _records(result.rows, ["level", "cells", "size"])


def _branch_sheets(result: BranchResult) -> Iterator[tuple[str, bytes]]:
    names = list(dict.fromkeys(name for branch in result.branches for name in branch.quantities))
    branches = (
        _rows(number, branch.values, branch.stable, *(branch.quantities.get(name, np.nan) for name in names))
        for number, branch in enumerate(result.branches, 1)
    )
    yield "branch.csv", _sheet(["branch", result.parameters[0], "stable", *names], chain.from_iterable(branches))
    if len(result.parameters) > 1:
        curves = (
            [number, curve.kind, *pair]
            for number, curve in enumerate(result.curves, 1)
            for pair in curve.values.tolist()
        )
        yield "curves.csv", _sheet(["curve", "kind", *result.parameters], curves)
        yield "regions.csv", _sheet([*result.parameters, "states"], (map(_cell, row) for row in result.regions))


def _records(rows: Sequence[Mapping[str, Cell]], first: Iterable[str | None], last: Sequence[str] = ()) -> bytes:
    names = dict.fromkeys(chain(first, *rows))
    headers = [*(name for name in names if name and name not in last), *last]
    return _sheet(headers, ([_cell(row.get(name)) for name in headers] for row in rows))


def _rows(*columns: ArrayLike) -> Iterator[tuple[object, ...]]:
    """Rows from arrays and single values, a block at a time to spare memory."""
    arrays = np.broadcast_arrays(*columns)
    for start in range(0, len(arrays[0]), _BLOCK):
        yield from zip(*(_cells(array[start : start + _BLOCK]) for array in arrays), strict=True)


def _cells(array: np.ndarray) -> list[object]:
    values: list[object] = array.tolist()
    return values if array.dtype.kind in "fi" and np.isfinite(array).all() else [_cell(value) for value in values]


def _cell(value: object) -> object:
    match value:
        case np.generic():
            return _cell(value.item())
        case bool():
            return "true" if value else "false"
        case float() if not math.isfinite(value):
            return None
        case str() if value.lstrip().startswith(_FORMULA_STARTS):
            return "'" + value  # A spreadsheet would run it as a formula.
    return value


def _sheet(headers: Iterable[str], rows: Rows) -> bytes:
    content = io.BytesIO()
    with io.TextIOWrapper(content, encoding="utf-8", errors="replace", newline="") as text:
        writer = csv.writer(text)
        writer.writerow(map(_cell, headers))
        writer.writerows(rows)
        text.flush()
        return content.getvalue()
