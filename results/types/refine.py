"""The result of `refine`."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from catwave.results.display import Readout
from catwave.results.formatting import SUBJECTS, counted, shown
from catwave.results.io.csv_files import sheet_of_records
from catwave.results.result import Result
from catwave.results.tables import Table, quantity_table

if TYPE_CHECKING:
    from catwave.results.plots.figures import Panels

_MOST_DIGITS = 12


@dataclass(kw_only=True, eq=False, repr=False)
class RefineResult(Result):
    """A row per level; `quantities` holds the extrapolated values, and `remarks` say why an order is missing."""

    study = "refine"

    of: str
    within: Literal["space", "time"]
    rows: list[dict[str, float | None]]
    orders: dict[str, float | None]
    errors: dict[str, float | None]
    remarks: dict[str, str] = field(default_factory=dict)

    def headline(self) -> str:
        return f"{SUBJECTS[self.of]} at {counted(len(self.rows), 'level')} of refinement in {self.within}"

    def readouts(self) -> list[Readout]:
        return [self.display().readout(self.quantities)]

    def tabulate(self, full: bool) -> Table:
        (readout,) = self.readouts()
        table = quantity_table({"value": readout}, full)
        table.headers += ["error estimate", "order"]
        for name, row in zip(table.quantities, table.rows, strict=True):
            error, order = self.errors.get(name), self.orders.get(name)
            error = error and error / readout.display.unit(name).factor
            if error:
                row[1] = _down_to(float(readout.values(name)), error)
            row += [shown(error, digits=2), self.remarks.get(name, "–") if order is None else shown(order, digits=3)]
        return table

    def panels(self) -> "Panels":
        from catwave.results.plots.refinement import refinement_panels

        return list(refinement_panels(self))

    def particulars(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("of", "within", "orders", "errors", "remarks")}

    def data_files(self) -> Iterator[tuple[str, bytes]]:
        yield "refine.csv", sheet_of_records(self.rows, ["level", "cells", "size"])


def _down_to(value: float, error: float) -> str:
    """The value to the second digit of its error, which is what the table gives of that."""
    if not (math.isfinite(value) and math.isfinite(error) and value):
        return shown(value)
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + 2
    return shown(value, min(digits, _MOST_DIGITS)) if digits > 0 else "0"
