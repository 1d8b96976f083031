"""The transient."""

from typing import Any

import numpy as np

from catwave.cases import Case, CaseError
from catwave.models.reactor import Reactor
from catwave.results import Quantities, RunResult
from catwave.solvers.errors import SolverError
from catwave.solvers.initial import initial_profile
from catwave.solvers.reading import Reading
from catwave.solvers.schemes import SingleRate
from catwave.solvers.settling import settle
from catwave.solvers.system import OUTSIDE, SOURCE
from catwave.solvers.transient import Course, Transient, start
from catwave.studies.groundwork import Progress, Setup, plain
from catwave.studies.recorder import Record


def run(case: Case, *, comm: Any = None, progress: Progress | None = None) -> RunResult:
    """Follows the case from its initial state to `time.end`."""
    if case.time is None:
        raise CaseError("time.end: a run needs an end. Add `end = ...` under [time], or pass --set time.end=...")
    end = case.time.end
    setup = Setup(case, comm)
    course, record = start(setup.control, initial_profile(setup.control)), Record()
    record.add_frame(0.0, course.profile)
    outputs = sorted({*(case.time.outputs or [0.0]), end})
    if outputs[0] == 0:
        record.outputs.append((0.0, course.profile))
    single = SingleRate(setup.systems)
    transient = Transient(setup.systems, setup.control, single, course)
    transient.largest_step = case.numerics.step or np.inf
    try:
        for step, reading in transient.march(outputs):
            record.add_step(setup.model, course, step, reading, end)
            if course.time in outputs:
                record.outputs.append((course.time, course.profile))
            if progress:
                progress(course.time / end)
    except SolverError as error:
        error.partial = _result(setup, course, record, {}, str(error))
        raise

    def steady() -> Reading | None:
        drive = setup.model.mean_drive()
        rest = settle(single, setup.control, course.profile, drive)
        if rest is None:
            course.warnings.append("Under the mean feed the last state does not settle, so it has no steady flux.")
        return None if rest is None else Reading(setup.systems, rest, drive)

    quantities = setup.model.quantities(reading)
    quantities = setup.model.over_run(course.gains[OUTSIDE] / end, steady) | quantities
    return _result(setup, course, record, quantities)


def _checks(model: Reactor, course: Course) -> Quantities:
    contents = model.measure.contents(course.profile)
    checks: Quantities = {}
    for name, fields in model.families.items():
        stored = (contents - course.initial_contents)[fields].sum()
        gained = course.gains[[OUTSIDE, SOURCE]][:, fields].sum()
        sizes = abs(stored) + course.turnover[[OUTSIDE, SOURCE]][:, fields].sum()
        checks[f"balance.{name}"] = abs(stored - gained) / sizes if sizes else None
    return checks | {f"lowest.{name}": course.lowest[model.families[name]].min() for name in model.case.species}


def _result(
    setup: Setup, course: Course, record: Record, quantities: Quantities, failure: str | None = None
) -> RunResult:
    quantities = plain(quantities | _checks(setup.model, course))
    counts = {"cells": course.profile.cells, "remeshes": course.remeshes, "rejected": course.rejected}
    common = setup.common(record.most_unknowns, course.steps, **counts)
    return RunResult(
        **common,
        quantities=quantities,
        warnings=course.warnings,
        failure=failure,
        history=record.history(),
        snapshots=[setup.snapshot(profile, time) for time, profile in record.outputs],
        frames=[setup.snapshot(profile, time) for time, profile in record.frames],
    )
