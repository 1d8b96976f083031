"""The result of each study."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from catwave.results.formatting import counted, moment, shown, with_unit
from catwave.results.records import Array, Branch, Cell, Curve, Point, Snapshot, State, TextTable
from catwave.results.result import Result
from catwave.results.tables import listed, quantity_table, row_table, state_table

_SUBJECTS = {"run": "transients", "steady": "steady states", "wave": "travelling waves"}


@dataclass(kw_only=True, eq=False, repr=False)
class RunResult(Result):
    """A transient: `snapshots` at the output times, a `history` row per step, and `frames` for the maps."""

    study = "run"

    snapshots: list[Snapshot]
    history: dict[str, Array]
    frames: list[Snapshot] = field(default_factory=list)

    def headline(self) -> str:
        times = self.history.get("t")
        if times is None or not len(times):
            return "no step taken"
        return f"transient to {moment(times[-1], self.case.si)}"

    def profiles(self) -> list[tuple[float, Snapshot]]:
        return [(snapshot.time or 0.0, snapshot) for snapshot in self.snapshots]

    def table(self, *, full: bool = False) -> TextTable:
        return quantity_table(self.quantities, self.case.si, full)

    def records(self, name: str) -> bool:
        """Whether the history has a value of this quantity at some step."""
        return name in self.history and bool(np.isfinite(self.history[name]).any())

    def is_negligible(self, name: str, values: ArrayLike) -> bool:
        """Whether these values of a quantity are round-off beside its own history, or beside what was fed."""
        related = [self.history[each] for each in (name, name.replace("outlet.", "inlet.")) if self.records(each)]
        return any(bool((np.abs(values) < 1e-12 * np.nanmax(np.abs(sizes))).all()) for sizes in related)


@dataclass(kw_only=True, eq=False, repr=False)
class SteadyResult(Result):
    """Every steady state that was found; there may be none."""

    study = "steady"

    states: list[State]

    def headline(self) -> str:
        stable = sum(bool(state.stable) for state in self.states)
        return counted(len(self.states), "steady state") + (f", {stable} stable" if self.states else "")

    def table(self, *, full: bool = False) -> TextTable:
        return state_table(self.states, self.case.si, full)

    def profiles(self) -> list[tuple[float, Snapshot]]:
        return list(enumerate((state.snapshot for state in self.states), 1))


@dataclass(kw_only=True, eq=False, repr=False)
class BranchResult(Result):
    """Steady states along one parameter; with two, also the fold and Hopf `curves` and the states in `regions`."""

    study = "branch"

    parameters: tuple[str, ...]
    ranges: tuple[tuple[float, float], ...]
    measure: str
    branches: list[Branch]
    points: list[Point]
    curves: list[Curve] = field(default_factory=list)
    regions: list[tuple[float, float, int]] = field(default_factory=list)
    states: list[State] = field(default_factory=list)

    def headline(self) -> str:
        folds = sum(point.kind == "fold" for point in self.points)
        return (
            f"{counted(len(self.branches), 'branch', 'branches')} along {self.parameters[0]}, "
            f"{counted(folds, 'fold')}, {counted(len(self.points) - folds, 'Hopf point')}"
        )

    def table(self, *, full: bool = False) -> TextTable:
        headers = ["point", self.parameters[0], with_unit(self.measure, self.case.si), "angular frequency"]
        rows = [
            [point.kind.title(), shown(point.value), shown(point.quantities.get(self.measure)), shown(point.frequency)]
            for point in self.points
        ]
        if any(point.frequency is not None for point in self.points):
            return headers, rows
        return headers[:-1], [row[:-1] for row in rows]

    def profiles(self) -> list[tuple[float, Snapshot]]:
        return list(enumerate((state.snapshot for state in self.states), 1))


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

    def table(self, *, full: bool = False) -> TextTable:
        if self.parameter and self.rows:
            return row_table(self.rows, [self.parameter], self.case.si, full)
        return quantity_table(self.quantities, self.case.si, full)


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
        return f"{_SUBJECTS[self.of]} at {counted(points, 'point')} over {over}" + (
            f", {failed} failed" if failed else ""
        )

    def table(self, *, full: bool = False) -> TextTable:
        marks = [name for name in ("state", "stable", "warnings") if any(name in row for row in self.rows)]
        rows = [row | {"warnings": "warnings" in row} for row in self.rows]  # Their text is too long for a table.
        return row_table(rows, [*self.parameters, *marks], self.case.si, full)

    def failed_rows(self) -> list[dict[str, Cell]]:
        return [row for row in self.rows if row.get("failure")]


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
        return f"{_SUBJECTS[self.of]} at {counted(len(self.rows), 'level')} of refinement in {self.within}"

    def table(self, *, full: bool = False) -> TextTable:
        rows = [
            [
                with_unit(name, self.case.si),
                shown(self.quantities[name]),
                shown(self.errors.get(name), digits=2),
                shown(order, digits=3) if (order := self.orders.get(name)) is not None else self.remarks.get(name, "–"),
            ]
            for name in listed(self.quantities, full)
        ]
        return ["quantity", "value", "error estimate", "order"], rows
