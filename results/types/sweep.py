"""The result of `sweep`."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from catwave.cases import CaseError
from catwave.results.display import Readout
from catwave.results.formatting import SUBJECTS, counted
from catwave.results.io.csv_files import sheet_of_records
from catwave.results.records import Cell
from catwave.results.result import Result
from catwave.results.round_off import fed_sizes
from catwave.results.tables import Table, row_table

if TYPE_CHECKING:
    from catwave.results.plots.figures import Panels

_FILE = "sweep.csv"


@dataclass(kw_only=True, eq=False, repr=False)
class SweepResult(Result):
    """A row per point of a grid of parameters, and per state where `of` is "steady"."""

    study = "sweep"

    of: str
    parameters: tuple[str, ...]
    rows: list[dict[str, Cell]]

    def headline(self) -> str:
        points = len({tuple(row[name] for name in self.parameters) for row in self.rows})
        failed = len(self.failed_rows())
        over = " × ".join(self.parameters)
        return f"{SUBJECTS[self.of]} at {counted(points, 'point')} over {over}" + (
            f", {failed} failed" if failed else ""
        )

    def failed_rows(self) -> list[dict[str, Cell]]:
        return [row for row in self.rows if row.get("failure")]

    def readouts(self) -> list[Readout]:
        return [self.display().readout_of_rows(self.rows, self._keys(), self._feeds())]

    def tabulate(self, full: bool) -> Table:
        # The remarks are too long for a table, and follow it.
        notes = {} if "notes" in self.parameters else {"notes": None}
        rows = [row | notes | {"warnings": "warnings" in row} for row in self.rows]
        return row_table(rows, self._keys(), self.readouts()[0], _FILE, full)

    def panels(self) -> "Panels":
        from catwave.results.plots.sweeps import sweep_panels

        return list(sweep_panels(self.rows, self.parameters, self.readouts()[0], _FILE))

    def particulars(self) -> dict[str, Any]:
        return {"of": self.of, "parameters": self.parameters, "failed": len(self.failed_rows())}

    def data_files(self) -> Iterator[tuple[str, bytes]]:
        notes = ["notes"] if "notes" not in self.parameters and any("notes" in row for row in self.rows) else []
        yield _FILE, sheet_of_records(self.rows, self.parameters, last=[*notes, "warnings", "failure"])

    def _keys(self) -> list[str]:
        return [
            *self.parameters,
            *(name for name in ("state", "stable", "warnings") if any(name in row for row in self.rows)),
        ]

    def _feeds(self) -> dict[str, float]:
        """The feeds that no parameter changes. Once a pulse has passed, a row holds nothing else to give it a scale."""
        description = self.display().description
        feeds = fed_sizes(self.case, description)
        for name in self.parameters:
            values = list(dict.fromkeys(row[name] for row in self.rows))
            for value in values[:1] + values[-1:]:
                there: dict[str, float] = {}
                with suppress(CaseError):
                    there = fed_sizes(self.case.replace({name: value}), description)
                feeds = {species: size for species, size in feeds.items() if there.get(species) == size}
        return feeds
