"""Every steady state, and whether it is stable."""

from typing import Any

import numpy as np

from catwave.cases import Case
from catwave.meshes.basis import Array
from catwave.meshes.positivity import make_nonnegative
from catwave.meshes.profile import Profile
from catwave.models.reactor import Reactor
from catwave.results import State, SteadyResult
from catwave.solvers.equilibrium import scales_of
from catwave.solvers.errors import SolverError
from catwave.solvers.reading import Reading
from catwave.solvers.search import Findings, polish, search
from catwave.solvers.stability import Pencil
from catwave.solvers.system import TRACE
from catwave.studies.groundwork import STEADY_TOLERANCE, Progress, Setup, plain


def steady(case: Case, *, comm: Any = None, progress: Progress | None = None) -> SteadyResult:
    """Finds the steady states under the mean feed, from the least reacted to the most."""
    setup = Setup(case, comm, STEADY_TOLERANCE)
    model, drive = setup.model, setup.model.mean_drive()
    findings = search(setup.systems, model, drive, setup.accuracy)
    if progress:
        progress(0.7)
    profiles, lost = polish(setup.systems, setup.control, findings.states, drive)
    warnings = doubts(findings)
    if lost:
        warnings.append(
            f"{lost} of the states that the search saw could not be confirmed on the final mesh. "
            + (
                "The case may lie on a fold."
                if setup.accuracy.adapt
                else "Raise numerics.cells, or let the mesh adapt."
            )
        )
    if warnings and not profiles:
        raise SolverError(f"no steady state was found, but there may be one. {' '.join(warnings)}")
    states = []
    for number, profile in enumerate(in_order(model, profiles, drive), 1):
        states.append(describe(setup, model, profile, drive))
        errors = setup.control.errors(profile, setup.systems.scales, Reading(setup.systems, profile, drive))
        if shortfall := setup.control.shortfall(profile, errors):
            warnings.append(f"In state {number}, {shortfall}")
    notes = feed_notes(model) + ([] if states else [_why_none(findings)])
    if progress:
        progress(1.0)
    unknowns = max((profile.values.size for profile in profiles), default=0)
    return SteadyResult(
        **setup.common(unknowns, findings.steps, cells=max((profile.cells for profile in profiles), default=0)),
        quantities=dict(states[0].quantities) if len(states) == 1 else {},
        warnings=warnings,
        notes=notes,
        states=states,
    )


def in_order(model: Reactor, profiles: list[Profile], drive: Array) -> list[Profile]:
    """By the mean of the first field: from the most of a species that is fed, and otherwise from the least."""
    sign = -1 if model.nonnegative[0] and drive[:2, 0].any() else 1
    return sorted(profiles, key=lambda profile: sign * model.measure.contents(profile)[0])


def describe(setup: Setup, model: Reactor, profile: Profile, drive: Array) -> State:
    systems = setup.systems
    systems.use(model)
    systems.scales = scales_of(model, profile)
    pencil = Pencil(systems, profile, drive, TRACE)
    spectrum = pencil.spectrum()
    reading = Reading(systems, profile, drive)
    quantities = model.quantities(reading)
    # Values are read off the limited profile, and integrals off the one that solves the equations.
    limited = make_nonnegative(profile, model.measure, np.where(model.nonnegative, 0.0, np.inf)) or profile
    limited = Profile(limited.edges, np.where(model.nonnegative, np.maximum(limited.values, 0), limited.values))
    snapshot = setup.snapshot(limited)
    for name in np.array(model.names)[model.nonnegative]:
        snapshot.fields[name] = np.maximum(snapshot.fields[name], 0)
    return State(plain(quantities), snapshot, not spectrum.unstable, pencil.leading(spectrum))


def doubts(findings: Findings) -> list[str]:
    return [
        f"The search lost a curve of states at {factor:.3g} times the true rates, so states may be missing."
        for factor in findings.gaps[:1]
    ]


def feed_notes(model: Reactor) -> list[str]:
    if not model.feeds_change():
        return []
    when = "its mean over the run" if model.case.time else "its value at t = 0"
    return [f"A feed changes in time. The steady states are those under {when}."]


def _why_none(findings: Findings) -> str:
    if not findings.folds:
        return "There is no steady state: the fields grow without bound before the reactions reach their true rates."
    return (
        "There is no steady state: the case is past its explosion limit. "
        f"There would be one if all rates were about {max(findings.folds):.2g} times what they are."
    )
