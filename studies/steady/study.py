"""Every steady state, and whether it is stable."""

from itertools import compress
from typing import Any

import numpy as np

from catwave.cases import Case
from catwave.meshes.positivity import make_nonnegative
from catwave.models.reactor import Reactor
from catwave.results import Quantities, State, SteadyResult
from catwave.solvers.continuation.point import ContinuationPoint
from catwave.solvers.errors import SolverError
from catwave.solvers.postprocess import PostProcessor
from catwave.solvers.steady.homotopy import SearchResult, search
from catwave.solvers.steady.polishing import is_artefact, polish
from catwave.solvers.steady.stability import stability
from catwave.studies.setup import STEADY_TOLERANCE, Progress, Setup, plain

POINT_VALUES = ("centre", "surface", "inlet", "outlet")
NOTABLE = 100  # tolerances


def steady(case: Case, *, comm: Any = None, progress: Progress | None = None) -> SteadyResult:
    """Finds the steady states under the mean feed, from the least reacted to the most."""
    setup = Setup(without_time_scheme(case), comm, STEADY_TOLERANCE)
    model, drive = setup.model, setup.model.mean_drive()
    found = search(setup.systems, model, drive, setup.accuracy)
    if progress:
        progress(0.7)
    real = [point for point in found.states if not is_artefact(point)]
    points, lost = polish(found.fine, real)
    profiles = [point.profile for point in points]
    warnings = _doubts(found)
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
    for number, point in enumerate(sorted(points, key=_progress_of), 1):
        states.append(_describe(setup, point, found.fine.post(point)))
        if shortfall := found.fine.shortfall(point):
            warnings.append(shortfall.prefixed(f"In state {number}, "))
        if point.cutoff_error > NOTABLE * setup.accuracy.tolerance:
            warnings.append(f"In state {number}, {cutoff_warning(point.cutoff_error)}")
    notes = feed_notes(model)
    if len(real) < len(found.states):
        notes.append("No state with a dead zone is steady: a rate grows too fast as its reactant runs out.")
    elif not states:
        notes.append(_why_none(found))
    if progress:
        progress(1.0)
    unknowns = max((profile.values.size for profile in profiles), default=0)
    return SteadyResult(
        **setup.common(unknowns, found.steps, cells=max((profile.cells for profile in profiles), default=0)),
        quantities=dict(states[0].quantities) if len(states) == 1 else {},
        warnings=warnings,
        notes=notes,
        mesh_error=max(map(found.fine.mesh_error, points), default=None),
        states=states,
    )


def without_time_scheme(case: Case) -> Case:
    """Euler's scheme brings first-order cells with it, which would only spoil a steady state."""
    if case.numerics.scheme != "euler":
        return case
    return case.replace({f"numerics.{key}": None for key in ("scheme", "substeps", "iterations")})


def _progress_of(point: ContinuationPoint) -> float:
    """Orders states by the mean of the first field: from the most of a species that is fed, else from the least."""
    sign = -1 if point.problem.nonnegative[0] and point.drive[:2, 0].any() else 1
    return sign * float(point.problem.measure.contents(point.profile)[0])


def _describe(setup: Setup, point: ContinuationPoint, post: PostProcessor) -> State:
    model, profile = setup.model, point.profile
    stable, leading = stability(setup.systems, point)
    limited = make_nonnegative(profile, model.measure, np.where(model.nonnegative, 0.0, np.inf)) or profile
    snapshot = setup.snapshot(limited)
    for name in compress(model.names, model.nonnegative):
        snapshot.fields[name] = np.maximum(snapshot.fields[name], 0)  # what rounding leaves
    return State(quantities_of(model, post), snapshot, stable, leading)


def quantities_of(model: Reactor, post: PostProcessor) -> Quantities:
    """Integrals come from the state that solves the equations. A concentration that undershoots reads zero."""
    quantities = plain(model.quantities(post))
    for name, value in quantities.items():
        kind, _, field = name.partition(".")
        if value is not None and kind in POINT_VALUES and field in model.case.species:
            quantities[name] = max(value, 0.0)
    return quantities


def _doubts(found: SearchResult) -> list[str]:
    return [
        f"The search lost a curve of states at {factor:.3g} times the true rates, so states may be missing. "
        "If a rate has a jump, smooth it with tanh."
        for factor in found.lost_at[:1]
    ]


def cutoff_warning(error: float) -> str:
    return f"the rate is so steep at the edge of the dead zone that fluxes may be off by {error:.1g} of their size."


def feed_notes(model: Reactor) -> list[str]:
    if not model.feeds_change():
        return []
    when = "its mean over the run" if model.case.time else "its value at t = 0"
    return [f"A feed changes in time. The steady states are those under {when}."]


def _why_none(found: SearchResult) -> str:
    if not found.folds:
        return "There is no steady state: the fields grow without bound before the reactions reach their true rates."
    return (
        "There is no steady state: the case is past its explosion limit. "
        f"There would be one if all rates were about {max(found.folds):.2g} times what they are."
    )
