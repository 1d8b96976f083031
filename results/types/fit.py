"""The result of `fit`."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from catwave.results.display import Readout
from catwave.results.formatting import counted, in_unit, shown
from catwave.results.io.csv_files import apart, rows_of, sheet, sheet_of_records
from catwave.results.records import Array, Cell, Experiment, Highlight, Quantities
from catwave.results.result import Result
from catwave.results.tables import Table

if TYPE_CHECKING:
    from catwave.results.plots.figures import Panels

_COLUMNS = ("source", "line", "t", "quantity", "measured", "model", "residual", "sigma", "state", "states")
_IN_SUMMARY = (
    *("start", "errors", "intervals", "correlations", "undetermined", "on_bounds"),
    *("sum_of_squares", "degrees_of_freedom"),
)
_HIGHLIGHTS = 3
_ERROR_DIGITS, _LOOSE_DIGITS = 2, 4  # of an error, and of a value that has none


@dataclass(kw_only=True, eq=False, repr=False)
class FitResult(Result):
    """`quantities` are the fitted values, and `case` has them. All is in SI, and None where it is not known.

    `errors` are standard errors, and `intervals` hold with 95 % confidence. `on_bounds` says "lower", "upper" or "zero"
    of each parameter that ended there. `tables` has the columns of each table of data, as they were written.
    """

    study = "fit"

    start: dict[str, float]
    errors: Quantities
    intervals: dict[str, tuple[float, float] | None]
    correlations: dict[str, Quantities]
    undetermined: list[str]
    on_bounds: dict[str, str]
    sum_of_squares: float
    degrees_of_freedom: int
    experiments: list[Experiment]
    tables: list[dict[str, Array]]

    @property
    def rows(self) -> list[dict[str, Cell]]:
        """One for each measurement, as in `fit.csv`."""
        rows: list[dict[str, Any]] = []
        for each in self.experiments:
            settings = dict(zip(apart(each.settings, _COLUMNS, "parameters"), each.settings.values(), strict=True))
            state = {"state": each.state, "states": each.states} if each.times is None else {}
            columns: dict[str, Any] = {} if each.times is None else {"t": each.times}
            columns |= {"quantity": each.quantities, "measured": each.measured, "model": each.model}
            columns |= {"residual": each.measured - each.model, "sigma": each.sigma}
            for line, *cells in rows_of(each.lines, *columns.values()):
                row: dict[str, Any] = {"source": each.source, "line": line} | settings
                rows.append(row | dict(zip(columns, cells, strict=True)) | state)
        return rows

    def headline(self) -> str:
        measurements = counted(sum(len(each.measured) for each in self.experiments), "measurement")
        return f"{counted(len(self.start), 'parameter')} {'partly ' if self.failure else ''}fitted to {measurements}"

    def findings(self) -> list[str]:
        if not self.degrees_of_freedom:
            return []
        scatter = math.sqrt(self.sum_of_squares / self.degrees_of_freedom)
        names = {name for each in self.experiments for name in each.quantities.tolist()}
        if any(math.isfinite(sigma) for each in self.experiments for sigma in each.sigma):
            size = f"{shown(scatter, 3)} sigma"
        elif len(names) == 1:
            unit = self.display().unit(*names)
            size = f"{shown(scatter / unit.factor, 3)} {unit.symbol}".rstrip()
        else:
            size = shown(scatter, 3)
        return [
            f"The data scatter about the model by {size}, with {counted(self.degrees_of_freedom, 'degree')} of freedom."
        ]

    def readouts(self) -> list[Readout]:
        """The largest measurement of each quantity."""
        sizes: dict[str, float] = {}
        for each in self.experiments:
            for name, value in zip(each.quantities.tolist(), each.measured.tolist(), strict=True):
                sizes[name] = max(sizes.get(name, 0.0), abs(value))
        return [self.display().readout(sizes)]

    def _text(self, name: str, value: float | None) -> str:
        """In the parameter's unit, down to the second digit of its error."""
        display, error = self.display(), self.errors[name]
        unit = display.parameter_unit(name)
        if value is None or not (value := in_unit(value, unit)) or not error:
            return shown(value, _LOOSE_DIGITS)
        size = math.floor(math.log10(abs(value)))
        digits = min(
            max(size - math.floor(math.log10(error / unit.factor)) + _ERROR_DIGITS, _ERROR_DIGITS), display.digits
        )
        text = shown(value, digits)  # It drops the last zeros, which here tell the precision.
        return f"{value:.{digits - 1}e}" if "e" in text else f"{float(text):.{max(digits - 1 - size, 0)}f}"

    def _error_text(self, name: str) -> str:
        error = self.errors[name]
        return shown(error and error / self.display().parameter_unit(name).factor, _ERROR_DIGITS)

    def tabulate(self, full: bool) -> Table:
        display, rows = self.display(), []
        for name, value in self.quantities.items():
            ends, end = self.intervals[name], self.on_bounds.get(name)
            remark = {"zero": "towards zero", None: ""}.get(end, f"on its {end} bound")
            rows.append(
                [
                    display.parameter_label(name),
                    self._text(name, value),
                    self._error_text(name),
                    " to ".join(self._text(name, each) for each in ends) if ends else shown(None),
                    shown(in_unit(self.start[name], display.parameter_unit(name))),
                    remark or ("undetermined" if name in self.undetermined else ""),
                ]
            )
        headers = ["parameter", "value", "standard error", "95 % interval", "start", "remark"]
        width = len(headers) - (not any(row[-1] for row in rows))
        return Table(headers[:width], [row[:width] for row in rows])

    def further_tables(self, full: bool) -> dict[str, Table]:
        names = [name for name, error in self.errors.items() if error is not None]
        rows = [[one, *(f"{self.correlations[one][other] or 0:.3f}" for other in names)] for one in names]
        return {"Correlations": Table(["parameter", *names], rows)} if names[1:] else {}

    def highlights(self) -> list[Highlight]:
        known = [name for name, error in self.errors.items() if error is not None][:_HIGHLIGHTS]
        units = {name: self.display().parameter_unit(name).symbol for name in known}
        return [
            Highlight(
                name, self._text(name, self.quantities[name]), f"± {self._error_text(name)} {units[name]}".strip()
            )
            for name in known
        ]

    def panels(self) -> "Panels":
        from catwave.results.plots.fits import fit_panels

        return list(fit_panels(self.experiments, self.display()))

    def particulars(self) -> dict[str, Any]:
        return {"parameters": list(self.start)} | {key: getattr(self, key) for key in _IN_SUMMARY}

    def data_files(self) -> Iterator[tuple[str, bytes]]:
        yield "fit.csv", sheet_of_records(self.rows, [])
        for number, table in enumerate(self.tables, 1):
            yield f"fit-data-{number}.csv", sheet(table, rows_of(*table.values()))
