"""The result of `wave`."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from catwave.results.display import Readout
from catwave.results.formatting import counted
from catwave.results.io.csv_files import sheet_of_records
from catwave.results.records import Highlight, Snapshot
from catwave.results.result import Result
from catwave.results.tables import Table, highlights_of, quantity_table, row_table

if TYPE_CHECKING:
    from catwave.results.plots.figures import Panels

_FILE = "branch.csv"


@dataclass(kw_only=True, eq=False, repr=False)
class WaveResult(Result):
    """A travelling wave, with `x` measured from its front; `rows` follow it along `parameter`."""

    study = "wave"

    snapshot: Snapshot | None
    parameter: str | None = None
    rows: list[dict[str, float | None]] = field(default_factory=list)

    def headline(self) -> str:
        if self.parameter and self.rows:
            return f"travelling waves at {counted(len(self.rows), 'value')} of {self.parameter}"
        speed = self.quantities.get("wave_speed")
        if speed is None:
            return "no travelling wave"
        return f"a wave that moves {'upstream' if speed < 0 else 'downstream'}" if speed else "a standing wave"

    def profiles(self) -> list[tuple[float, Snapshot]]:
        return [(1, self.snapshot)] if self.snapshot else []

    def readouts(self) -> list[Readout]:
        """That of the wave whose profiles are kept, and then that of the rows."""
        display = self.display()
        kept = display.readout(self.quantities, [snapshot for _, snapshot in self.profiles()])
        return [kept, display.readout_of_rows(self.rows, [self.parameter])] if self.parameter else [kept]

    def tabulate(self, full: bool) -> Table:
        if self.parameter and self.rows:
            return row_table(self.rows, [self.parameter], self.readouts()[1], _FILE, full)
        return quantity_table({"value": self.readouts()[0]}, full)

    def highlights(self) -> list[Highlight]:
        return [] if self.rows else highlights_of(self.readouts()[0])

    def panels(self) -> "Panels":
        from catwave.results.plots.profiles import wave_panels
        from catwave.results.plots.sweeps import sweep_panels

        readouts = self.readouts()
        along = sweep_panels(self.rows, [self.parameter], readouts[1], _FILE) if self.parameter else []
        return [*along, *(wave_panels(self.snapshot, readouts[0]) if self.snapshot else [])]

    def particulars(self) -> dict[str, Any]:
        return {"parameters": [self.parameter]} if self.parameter else {}

    def data_files(self) -> Iterator[tuple[str, bytes]]:
        if self.parameter:
            yield _FILE, sheet_of_records(self.rows, [self.parameter])
