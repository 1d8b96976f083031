"""The tables of measurements that a fit is given: files, mappings of arrays, or data frames."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from catwave.cases import CaseError
from catwave.cases.datafiles.cells import Row, StoredNumber
from catwave.cases.datafiles.headings import Heading
from catwave.cases.datafiles.paths import find_file
from catwave.cases.datafiles.table import DataTable, read_table
from catwave.cases.errors import shown


def tables_in(data: object, wanted: Iterable[str]) -> dict[str, DataTable]:
    """Each table by a name for messages. The names `wanted` help to find a file's header and its sheet."""
    sources = list(data) if isinstance(data, list | tuple) else [data]
    if not sources:
        raise CaseError("a fit needs data. Give at least one table.")
    tables, wanted = {}, list(wanted)
    for number, source in enumerate(sources, 1):
        name = str(source) if isinstance(source, str | PathLike) else f"table {number}" if sources[1:] else "the data"
        if name in tables:
            raise CaseError(f"{name} is given twice, which would make the errors look smaller than they are.")
        with about(name):
            if isinstance(source, str | PathLike):
                tables[name] = read_table(find_file(Path(), name), wanted)
            elif hasattr(source, "items"):
                tables[name] = _from_columns(dict(source.items()))
            else:
                raise TypeError(
                    f"data must be a path, a mapping of arrays or a DataFrame, not a {type(source).__name__}."
                )
    return tables


@contextmanager
def about(place: str) -> Iterator[None]:
    """Begins the message of any `CaseError` with the place that it is about."""
    try:
        yield
    except CaseError as error:
        raise CaseError(f"{place}: {error}") from None


def _from_columns(columns: Mapping[Any, Any]) -> DataTable:
    """Its rows count from 1. A single number holds in all of them, and a Pint quantity gives its unit."""
    headings, arrays = [], []
    for name, column in columns.items():
        has_unit = hasattr(column, "magnitude") and hasattr(column, "units")
        headings.append(Heading(str(name), f"{column.units:D}" if has_unit else ""))
        try:
            array = np.asarray(column.magnitude if has_unit else column)
            if array.dtype.kind in "mMc" or array.ndim > 1:
                raise TypeError
            arrays.append(array.astype(float))
        except (TypeError, ValueError):
            raise CaseError(f"the column {shown(name)} is not a list of plain numbers.") from None
    lengths = sorted({len(array) for array in arrays if array.ndim})
    if lengths[1:]:
        raise CaseError(f"its columns differ in length, from {lengths[0]} to {lengths[-1]}. Fill gaps with NaN.")
    if not arrays or lengths == [0]:
        raise CaseError("it has no rows of numbers.")
    rows = np.column_stack(np.broadcast_arrays(*map(np.atleast_1d, arrays))).tolist()
    cells: list[list[str]] = [["" if np.isnan(each) else StoredNumber(repr(each)) for each in row] for row in rows]
    return DataTable(headings, [Row(line, row) for line, row in enumerate(cells, 1)])
