"""The `run` study: integrates a case in time, saves checkpoints, and builds the result."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from catwave.cases import Case, CaseError
from catwave.meshes.stack import MPI
from catwave.results import Quantities, RunResult
from catwave.solvers.errors import SolverError
from catwave.solvers.postprocess import PostProcessor
from catwave.solvers.round_off import LAST_DIGITS
from catwave.solvers.steady.settling import settle
from catwave.solvers.system import OUTSIDE
from catwave.solvers.transient.backward_euler import EulerSettings, MultirateEuler
from catwave.solvers.transient.extremes import Doubt
from catwave.solvers.transient.initial_state import consistent_start
from catwave.solvers.transient.multirate.scheme import Multirate
from catwave.solvers.transient.reversal import ReversingIntegrator
from catwave.solvers.transient.schemes import Scheme, SingleRate
from catwave.solvers.transient.state import start
from catwave.solvers.warnings import SolverWarning, WarningKind
from catwave.studies.inner_mesh import InnerErrors
from catwave.studies.run.checks import checks
from catwave.studies.run.history import History
from catwave.studies.run.inner_mesh import transferred_record, transferred_state
from catwave.studies.run.record import Record
from catwave.studies.run.saver import RunSaver, Saved
from catwave.studies.sensitivity.differences import check_names
from catwave.studies.setup import REACTIONS_IN_FRAMES, Progress, Setup, complete

# An inner mesh never gets coarser again, so the thin layer after a jump must not decide it. While the jump is young,
# the inner tolerance is relaxed as 1 / age.
YOUNG = 1e-2  # of the time from the jump to the next output
MOST_RELAXED = 30  # the largest factor on that tolerance
RESTING_STEP = 0.1  # a run whose step has grown past this part of its duration is probably at rest; chosen by trial


def run(
    case: Case,
    *,
    comm: Any = None,
    progress: Progress | None = None,
    checkpoint: Path | None = None,
    resume: bool = False,
    sensitivity: Iterable[str] = (),
) -> RunResult:
    """Follows the case from its initial state, or from the last state saved in `checkpoint`, to `time.end`."""
    if case.time is None:
        raise CaseError("time.end: a run needs an end. Add `end = ...` under [time], or pass --set time.end=...")
    if resume and checkpoint is None:
        raise CaseError("resume: name the folder that holds the checkpoint.")
    names = check_names(case, sensitivity)
    outputs = sorted({*(case.time.outputs or [0.0]), case.time.end})
    saver = RunSaver(checkpoint, case, MPI.COMM_WORLD if comm is None else comm) if checkpoint else None
    with saver.holding_folder() if saver else nullcontext():
        saved = saver.starting_point(outputs, resume) if saver else None
        case = replace(case, inner_mesh=saved[1].inner_mesh) if saved else case
        job = _Run(Setup(case, comm), outputs, saved)
        try:
            with _guarded(saver, job) as guard:
                for _ in job.steps():
                    guard()
                    if progress:
                        progress(job.state.time / outputs[-1])
        except SolverError as error:
            if job.history:
                job.history.settle()
            error.partial = _with_remarks(saver, job.result({}, failure=str(error)))
            raise
    result = _with_remarks(saver, job.result(job.quantities()))
    if names:
        from catwave.studies.sensitivity.transient import add_sensitivities  # it brings SciPy, which is slow to import

        add_sensitivities(result, names, job.setup.comm)
    return result


def _with_remarks(saver: RunSaver | None, result: RunResult) -> RunResult:
    if saver:
        result.notes += saver.notes
        result.warnings += saver.warnings
    return result


def _notes_on_scheme(case: Case) -> Iterator[str]:
    numerics = case.numerics
    if numerics.scheme == "euler":
        yield SolverWarning(
            WarningKind.FIRST_ORDER_SCHEME,
            "The paper's scheme is first order and does not control its error in time: check it with `refine --in "
            "time`. It ignores numerics.degree, and its substeps do not conserve exactly.",
        )
        if (numerics.substeps or 1) > 1 and not numerics.multirate:
            yield "numerics.multirate is false, so numerics.substeps was not used."


class _Run:
    """One run: its integrator state and its record, either new or `saved` in a checkpoint."""

    def __init__(self, setup: Setup, outputs: list[float], saved: Saved | None) -> None:
        self.setup, self._outputs, self._end = setup, outputs, outputs[-1]
        self._single = SingleRate(setup.systems)
        self.notes: list[str] = []
        self.history: History | None = None
        if saved:
            self.state, self.record = saved
            self._resume()
        else:
            profile = consistent_start(setup.systems, setup.control, setup.model.forcing.at(0.0))
            self.state, self.record = start(setup.control, profile), Record(inner_mesh=setup.case.inner_mesh)
            self.record.add_frame(0.0, self.state.profile)
            self.record.outputs += [(0.0, self.state.profile)] if outputs[0] == 0 else []
        self.notes += _notes_on_scheme(setup.case)
        if self.state.highest is None:  # an older checkpoint has only its rows to tell
            first, history = self.record.frames[0][1], self.record.history()
            self.state.highest = np.zeros(len(setup.model.names))
            for name, i in setup.model.peaks.fields.items():
                self.state.highest[i] = max(
                    [setup.model.peaks.highest(name, first)[1], *history.get(f"max.{name}", ())]
                )

    def _resume(self) -> None:
        """Fits a checkpoint's state and record to this run's end and outputs, which may have changed."""
        state, record = self.state, self.record
        moment = self.setup.model.description.time_unit.text
        if state.time > self._end:
            raise CaseError(f"time.end: the checkpoint is already at t = {moment(state.time)}. Resume to a later end.")
        state.scales = np.maximum(state.scales, self.setup.model.scales)
        kept = dict(record.outputs) | {state.time: state.in_place}
        record.outputs = [(time, kept[time]) for time in self._outputs if time in kept]
        self.notes.append(f"Resumed from t = {moment(state.time)}.")
        if missed := [moment(time) for time in self._outputs if time < state.time and time not in kept]:
            self.notes.append(f"The checkpoint had passed the outputs at t = {', '.join(missed)} without keeping them.")

    def _scheme(self) -> Scheme:
        """The scheme that the case asks for."""
        numerics = self.setup.case.numerics
        if numerics.scheme != "euler" or numerics.step is None:
            return Multirate(self._single) if numerics.multirate else self._single
        substeps = (numerics.substeps or 1) if numerics.multirate else 1
        return MultirateEuler(self.setup.systems, EulerSettings(numerics.step, substeps, numerics.iterations))

    def steps(self) -> Iterator[None]:
        """Integrates to the end, and yields after recording each step."""
        while finer := (yield from self._steps_on_inner_mesh()):
            old, self.setup = self.setup.model, self.setup.with_case(finer)
            facing = (each.facing(self.state.backward) for each in (old, self.setup.model))
            self.state = transferred_state(self.state, *facing)
            self.record = transferred_record(self.record, old, self.setup.model)
            self._single = SingleRate(self.setup.systems)

    def _steps_on_inner_mesh(self) -> Generator[None, None, Case | None]:
        """Yields after each step. If the inner mesh proves too coarse, it stops and returns the case on a finer one."""
        setup, state, numerics = self.setup, self.state, self.setup.case.numerics
        integrator = ReversingIntegrator(setup.systems, setup.control, self._scheme(), state)
        if numerics.step and numerics.scheme != "euler":
            integrator.largest_step = numerics.step
        outputs, finer = set(self._outputs), None
        self.history = history = History(setup, integrator, self.record.rows)
        for step, post in integrator.march(self._outputs):
            history.add(step, post, self.record.frames[0][1])
            self.record.add_step(state, step, post, self._end)
            state.warn(setup.temperature_warning(state.profile), setup.model)
            if state.time in outputs:
                self.record.outputs.append((state.time, state.in_place))
            finer = self._check_inner_mesh(post, integrator.doubt) if setup.case.inner else None
            yield
            if finer:
                break
        history.settle()
        return finer

    def _check_inner_mesh(self, post: PostProcessor, doubt: Doubt) -> Case | None:
        """The case on a finer inner mesh, if the last step needs one. Warns if there is none, or it comes too late."""
        setup, state = self.setup, self.state
        errors = InnerErrors(setup)
        due = next(time for time in self._outputs if time >= state.time)
        early = min(YOUNG * (due - state.last_jump) / max(state.time - state.last_jump, 1e-200), MOST_RELAXED)
        relaxed = (early - 1) * setup.accuracy.tolerance
        errors.add_step(post.profile, np.maximum(doubt(post.profile.edges, state.time), relaxed))
        finer = errors.finer() if state.time < self._end else None
        is_new = all(each.kind is not WarningKind.INNER_MESH_AT_BOUND for each in state.warnings)
        if is_new and (not finer or state.time in self._outputs):
            moment = setup.model.description.time_unit.text(state.time)
            state.warnings += [each.prefixed(f"At t = {moment}, ") for each in errors.shortfall()]
        return finer

    def quantities(self) -> Quantities:
        """The quantities of a finished run: its means over time, and the values at its end."""
        setup, state = self.setup, self.state

        def steady() -> PostProcessor | None:
            boundary = setup.model.forcing.steady
            at_rest = state.next_size > RESTING_STEP * self._end and setup.model.forcing.is_constant
            rest = settle(self._single, setup.control, state.profile, boundary, at_rest)
            if rest is None:
                text = (
                    "Under the mean feed the last state does not settle, or not to a state that could be confirmed, "
                    "so there is no steady flux. `steady` shows the states."
                )
                state.warnings.append(SolverWarning(WarningKind.NO_STEADY_FLUX, text))
            return None if rest is None else PostProcessor(setup.systems, rest, boundary)

        assert self.record.last is not None
        profile, trace = self.record.last
        breaks = setup.model.breaks(self._end * (1 - LAST_DIGITS))
        model, limited = setup.model.facing(state.backward), dict(self.record.outputs)[self._end]
        setup.systems.use(model)
        last = PostProcessor(setup.systems, profile, model.boundary(breaks.max(initial=0), self._end)(self._end), trace)
        last.limited = limited.mirrored() if state.backward else limited
        at_end = model.quantities(last)
        assert state.highest is not None
        peaks = {
            f"peak.{name}": max(state.highest[i], self._highest_entering(i))
            for name, i in setup.model.peaks.fields.items()
        }
        return setup.model.over_run(state.quadratures[OUTSIDE] / self._end, steady) | at_end | peaks

    def _highest_entering(self, field: int) -> float:
        """In plug flow the inlet has the feed's own value, even while a jump leaves the cells there in doubt."""
        model = self.setup.model
        is_plug_flow = model.transport.flow[field] and not model.transport.diffuses[field]
        return model.fields[field].given.feed.bounds(self._end)[1] if is_plug_flow else -np.inf

    def result(self, quantities: Quantities, failure: str | None = None) -> RunResult:
        """The result so far, with the checks added to the `quantities`."""
        setup, state, record = self.setup, self.state, self.record
        quantities = complete(setup.case, quantities | checks(setup.model, state))
        counts = {"cells": state.profile.cells, "remeshes": state.remeshes, "rejected": state.rejected}
        common = setup.common(record.most_unknowns, state.steps, **counts, substeps=record.substeps)
        outputs = dict(record.outputs) | {state.time: state.in_place}
        frames = {state.time: state.in_place} | dict(record.frames)
        few = len(setup.case.reactions) <= REACTIONS_IN_FRAMES
        return RunResult(
            **common,
            quantities=quantities,
            warnings=[*state.warnings],
            notes=self.notes,
            failure=failure,
            history=record.history(),
            snapshots=[setup.snapshot(profile, time) for time, profile in outputs.items()],
            frames=[setup.snapshot(profile, time, rates=few) for time, profile in sorted(frames.items())],
        )


@contextmanager
def _guarded(saver: RunSaver | None, job: _Run) -> Iterator[Callable[[], None]]:
    """Gives the function to call after each step, and saves once more at the end."""
    if saver is None:
        yield lambda: None
        return

    def save() -> None:
        if job.history:
            job.history.settle()
        with job.setup.stopwatch.paused():
            saver.save(job.state, job.record)

    def message() -> str:
        advice = "Repeat the run to go on from there." if saver.is_current else "That state could not be saved."
        return f"interrupted at t = {job.setup.model.description.time_unit.text(job.state.time)}. {advice}"

    # The rows of the history must not depend on when the clock asks for a checkpoint.
    with saver.guarding(save, message, lambda: job.history is not None and job.history.is_settled) as guard:
        yield guard
        save()
