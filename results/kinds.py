"""The result of each study."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from catwave.results.records import Array, Branch, Cell, Curve, Point, Snapshot, State, Table
from catwave.results.result import Result
from catwave.results.wording import counted, is_check, leading, shown, stability, with_unit

_SHORT_ROWS = 12
_SHORT_COLUMNS = 4


@dataclass(kw_only=True, eq=False, repr=False)
class RunResult(Result):
    """A transient: `snapshots` at the output times, a `history` row per step, and `frames` for the maps."""

    study = "run"

    snapshots: list[Snapshot]
    history: dict[str, Array]
    frames: list[Snapshot] = field(default_factory=list)

    def headline(self) -> str:
        times = self.history.get("t", ())
        if not len(times):
            return "no step taken"
        return f"transient to t = {shown(times[-1])}{' s' if self.case.si else ''}"

    def table(self) -> Table:
        return _quantity_table(self)


@dataclass(kw_only=True, eq=False, repr=False)
class SteadyResult(Result):
    """Every steady state that was found; there may be none."""

    study = "steady"

    states: list[State]

    def headline(self) -> str:
        stable = sum(bool(state.stable) for state in self.states)
        return counted(len(self.states), "steady state") + (f", {stable} stable" if self.states else "")

    def table(self) -> Table:
        if not self.states:
            return ["quantity"], []
        rows = [
            ["stability", *(stability(state.stable) for state in self.states)],
            ["leading eigenvalue", *(shown(state.eigenvalue) for state in self.states)],
        ]
        for name in leading(self.states[0].quantities):
            rows.append([with_unit(name, self.case), *(shown(state.quantities.get(name)) for state in self.states)])
        return ["quantity", *(f"state {number}" for number in range(1, len(self.states) + 1))], rows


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

    def table(self) -> Table:
        headers = ["point", self.parameters[0], with_unit(self.measure, self.case), "angular frequency"]
        rows = [
            [point.kind.title(), shown(point.value), shown(point.quantities.get(self.measure)), shown(point.frequency)]
            for point in self.points
        ]
        if any(point.frequency is not None for point in self.points):
            return headers, rows
        return headers[:-1], [row[:-1] for row in rows]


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

    def table(self) -> Table:
        if self.parameter and self.rows:
            return _row_table(self, self.rows, [self.parameter])
        return _quantity_table(self)


@dataclass(kw_only=True, eq=False, repr=False)
class SweepResult(Result):
    """A row per point of a grid of parameters, and per state where `of` is "steady"."""

    study = "sweep"

    of: str
    parameters: tuple[str, ...]
    rows: list[dict[str, Cell]]

    def headline(self) -> str:
        points = len({tuple(row[name] for name in self.parameters) for row in self.rows})
        failed = sum(bool(row.get("failure")) for row in self.rows)
        over = " × ".join(self.parameters)
        return f"{self.of} at {counted(points, 'point')} of {over}" + (f", {failed} failed" if failed else "")

    def table(self) -> Table:
        marks = [name for name in ("state", "stable") if any(name in row for row in self.rows)]
        return _row_table(self, self.rows, [*self.parameters, *marks])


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
        return f"{self.of} refined in {self.within} over {counted(len(self.rows), 'level')}"

    def table(self) -> Table:
        rows = [
            [
                with_unit(name, self.case),
                shown(self.quantities[name]),
                shown(self.errors.get(name), digits=2),
                shown(order, digits=3) if (order := self.orders.get(name)) is not None else self.remarks.get(name, "–"),
            ]
            for name in leading(self.quantities)
        ]
        return ["quantity", "value", "error estimate", "order"], rows


def _quantity_table(result: Result) -> Table:
    rows = [[with_unit(name, result.case), shown(result.quantities[name])] for name in leading(result.quantities)]
    return ["quantity", "value"], rows


def _row_table(result: Result, rows: Sequence[Mapping[str, Cell]], keys: list[str]) -> Table:
    """The first and last rows, with the columns `keys` and the few quantities that matter most."""
    names = dict.fromkeys(name for row in rows for name, value in row.items() if value is not None)
    others = leading(name for name in names if name not in (*keys, "failure") and not is_check(name))
    columns = [*keys, *others[:_SHORT_COLUMNS], *(["failure"] if any(row.get("failure") for row in rows) else [])]

    def lines(part: Sequence[Mapping[str, Cell]]) -> list[list[str]]:
        return [[shown(row.get(name)) for name in columns] for row in part]

    headers = [name if name in keys else with_unit(name, result.case) for name in columns]
    if len(rows) <= _SHORT_ROWS:
        return headers, lines(rows)
    half = _SHORT_ROWS // 2
    return headers, [*lines(rows[:half]), ["…"] * len(columns), *lines(rows[-half:])]
