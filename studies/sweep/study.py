"""A study repeated over a grid of parameters."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from catwave.cases import Case, CaseError
from catwave.meshes.stack import MPI
from catwave.results import SweepResult, Work
from catwave.results.formatting import counted, shown
from catwave.results.io.folder import writing_to
from catwave.results.records import Cell
from catwave.solvers.errors import Interrupted, SolverError
from catwave.studies.interrupts import stop_requests
from catwave.studies.setup import Progress, Stopwatch
from catwave.studies.sweep.grid import Grid, Outcome
from catwave.studies.sweep.journal import Journal, journal_in
from catwave.studies.sweep.links import Link, child_links, rank_links
from catwave.studies.sweep.workers import Dealer, assist

MAX_JOBS = 512
_MOST_WARNINGS = 8


def sweep(
    case: Case,
    vary: Mapping[str, Iterable[object]],
    *,
    of: str = "run",
    jobs: int = 1,
    checkpoint: Path | None = None,
    comm: Any = None,
    progress: Progress | None = None,
) -> SweepResult:
    """Solves each point on one process: a rank of `comm`, or one of `jobs` local ones.

    A point that fails is a row with its reason. The `checkpoint` folder keeps the solved points.
    """
    stopwatch = Stopwatch()
    comm = MPI.COMM_WORLD if comm is None else comm
    if not 1 <= jobs <= MAX_JOBS:
        raise CaseError(f"--jobs must be from 1 to {MAX_JOBS}, not {jobs}.")
    if jobs > 1 and comm.size > 1:
        raise CaseError(f"the {comm.size} MPI ranks already share the points. Leave out --jobs, or mpiexec.")
    grid = Grid(case, vary, of)
    grid.require_a_valid_point()

    ledger, error = _Ledger(grid, stopwatch), None
    with stop_requests() as check, rank_links(comm) as links:
        if comm.rank > 0:
            assist(links[0], check)
        else:
            try:
                _lead(ledger, links, jobs, checkpoint, check, progress)
            except BaseException as caught:
                error = caught
    if comm.size > 1:
        ledger, error = comm.bcast((ledger, error))
    result = ledger.result(comm, jobs)
    error = error or _total_failure(ledger)
    if error is None:
        return result
    if isinstance(error, Interrupted):
        kept = " The same sweep in the same folder will go on from there." if checkpoint else ""
        error.args = (f"interrupted after {len(ledger.outcomes)} of {grid.count} points.{kept}",)
    if isinstance(error, SolverError) and result.rows:
        result.failure, error.partial = str(error), result
    raise error


def forget(case: Case, vary: Mapping[str, Iterable[object]], of: str, checkpoint: Path) -> None:
    """Drop a sweep's points from the `checkpoint` folder, once its result is safe."""
    with writing_to(checkpoint), journal_in(checkpoint, Grid(case, vary, of).fingerprint()) as journal:
        journal.forget()


class _Ledger:
    """The outcomes so far, and the table that they make."""

    def __init__(self, grid: Grid, stopwatch: Stopwatch) -> None:
        self.grid, self.stopwatch = grid, stopwatch
        self.outcomes: dict[int, Outcome] = {}
        self.resumed, self.seconds = 0, 0.0

    def result(self, comm: Any, jobs: int) -> SweepResult:
        grid, outcomes = self.grid, [self.outcomes[point] for point in sorted(self.outcomes)]
        taken = {"failure"}.union(*(row for outcome in outcomes for row in outcome.rows))
        labels = {f"parameters.{name}" if name in taken else name: grid.labels(name) for name in grid.axes}
        rows: list[dict[str, Cell]] = []
        warnings = []
        for outcome in outcomes:
            values = grid.pick(outcome.point, labels)
            rows += [values | row for row in outcome.rows or [{"failure": outcome.failure}]]
            place = ", ".join(f"{name} = {shown(value)}" for name, value in values.items())
            failure = [f"This point failed: {outcome.failure}"] if outcome.failure else []
            warnings += [f"[{place}] {warning}" for warning in (*failure, *outcome.warnings)]
        if (more := len(warnings) - _MOST_WARNINGS) > 0:
            warnings[_MOST_WARNINGS:] = [f"{counted(more, 'further warning')} of this kind, at other points."]
        unknowns = max((outcome.unknowns for outcome in outcomes), default=0)
        counts: dict[str, float] = {"points": len(outcomes), "resumed": self.resumed, "ranks": comm.size, "jobs": jobs}
        return SweepResult(
            case=grid.case,
            work=Work(self.seconds, unknowns, sum(outcome.steps for outcome in outcomes), counts),
            writes=comm.rank == 0,
            warnings=warnings,
            notes=[f"Resumed with {counted(self.resumed, 'point')} already solved."] if self.resumed else [],
            of=grid.of,
            parameters=tuple(labels),
            rows=rows,
        )


def _lead(
    ledger: _Ledger,
    ranks: list[Link],
    jobs: int,
    checkpoint: Path | None,
    check: Callable[[], None],
    progress: Progress | None,
) -> None:
    """The first process's part: the journal, the dealing and its share of the points."""
    grid, outcomes = ledger.grid, ledger.outcomes
    journal: Journal | None = None

    def keep(outcome: Outcome) -> None:
        outcomes[outcome.point] = outcome
        if journal and not outcome.failure:  # The cause of a failure may pass.
            journal.add(outcome, ledger.stopwatch.seconds)

    def meanwhile() -> None:
        if progress:
            progress(len(outcomes) / grid.count)
        check()

    dealer = Dealer(grid, keep, meanwhile)
    dealer.take_on(ranks)
    try:
        with ExitStack() as stack:
            if checkpoint:
                journal = stack.enter_context(journal_in(checkpoint, grid.fingerprint()))
                outcomes |= {outcome.point: outcome for outcome in journal.earlier}
                ledger.resumed, ledger.seconds = len(outcomes), journal.seconds
            missing = [point for point in range(grid.count) if point not in outcomes]
            dealer.take_on(stack.enter_context(child_links(min(jobs, len(missing)) - 1)))
            dealer.work_through(missing)
    finally:
        if ranks:
            dealer.dismiss()
        ledger.seconds += ledger.stopwatch.seconds
    if progress:
        progress(1.0)


def _total_failure(ledger: _Ledger) -> Exception | None:
    outcomes = [ledger.outcomes[point] for point in range(ledger.grid.count)]
    if all(outcome.invalid for outcome in outcomes):
        return CaseError(outcomes[0].failure)
    if all(outcome.failure for outcome in outcomes):
        return SolverError(f"no point of the sweep was solved. At the first: {outcomes[0].failure}")
    return None
