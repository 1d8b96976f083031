"""Every steady state, and whether it is stable."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple, cast

from catwave.cases import Case
from catwave.meshes.profile import Profile
from catwave.models.reactor import Reactor
from catwave.results import SteadyResult
from catwave.solvers.continuation.corrector import Corrector
from catwave.solvers.continuation.point import ContinuationPoint, Family
from catwave.solvers.steady.equations import ROUGH
from catwave.solvers.steady.marching import is_one_way
from catwave.solvers.steady.search import SearchResult
from catwave.studies.inner_mesh import resolved, transferred
from catwave.studies.sensitivity.differences import check_names, sensitivities
from catwave.studies.sensitivity.steady import FrozenSteady
from catwave.studies.setup import STEADY_TOLERANCE, Progress, Setup
from catwave.studies.steady.remarks import ARTEFACTS, UNKNOWN_STABILITY, cutoff_warning, doubts, why_none
from catwave.studies.steady.sealed import SETTLED, search_or_settle
from catwave.studies.steady.states import describe, feed_notes, for_steady_states, reaction_progress

SEARCH_SHARE = 0.7  # of the work, roughly, for the progress bar


class _Found(NamedTuple):
    """The states at the full accuracy, the search that led to them, and its warnings."""

    points: list[ContinuationPoint]
    search: SearchResult
    warnings: list[str]


def steady(
    case: Case, *, sensitivity: Iterable[str] = (), comm: Any = None, progress: Progress | None = None
) -> SteadyResult:
    """Finds the steady states under the mean feed, from the least reacted to the most."""
    names = check_names(case, sensitivity)
    tell = progress or (lambda _: None)
    setup, (points, search, warnings), inner = resolved(
        Setup(for_steady_states(case), comm, STEADY_TOLERANCE),
        lambda each, known: _find(each, known, lambda done: tell(SEARCH_SHARE * done)),
        lambda found: (point.profile for point in found.points),
    )
    warnings += inner.shortfall()
    notes = [*feed_notes(setup.model), *_search_notes(setup, _Found(points, search, warnings))]
    if names and SETTLED in warnings:  # Newton's method would stay at any of the states
        warnings.append("There are no sensitivities, since this state depends on the path to it. `run` has them.")
        names = []
    states, within_tolerance = [], search.mesh_error is not None and search.mesh_error <= setup.accuracy.tolerance
    ordered = sorted(points, key=reaction_progress)
    for number, point in enumerate(ordered, 1):
        tell(SEARCH_SHARE + (1 - SEARCH_SHARE) * (number - 1) / len(points))
        states.append(describe(setup, search.fine, point))
        errors = (
            None if within_tolerance else search.fine.shortfall(point),
            cutoff_warning(point, setup.accuracy.tolerance),
            setup.temperature_warning(point.profile),
            UNKNOWN_STABILITY if states[-1].stable is None else None,
        )
        warnings += [warning.prefixed(f"In state {number}, ") for warning in errors if warning]
        if names:
            frozen = FrozenSteady(setup, point.profile, point.trace)
            states[-1].sensitivities = sensitivities(frozen, names, warnings, f" in state {number}")
    tell(1.0)
    answer = states[0] if len(states) == 1 else None
    if states[1:] and search.ambiguous_at is not None and setup.model.coverages.any():
        number = next(k for k, point in enumerate(ordered) if point is points[0])
        answer = states[number]
        notes.append(f"State {number + 1} is the one that the initial coverages lead to.")
    unknowns = max((point.profile.values.size for point in points), default=0)
    common = setup.common(unknowns, search.steps, cells=max((point.profile.cells for point in points), default=0))
    # The result has the case as the user gave it, with any time scheme.
    common["case"] = replace(case, inner_mesh=setup.case.inner_mesh) if case.inner else case
    return SteadyResult(
        **common,
        quantities=dict(answer.quantities) if answer else {},
        sensitivities=answer.sensitivities if answer else {},
        warnings=warnings,
        notes=notes,
        mesh_error=search.mesh_error if within_tolerance else max(map(search.fine.mesh_error, points), default=None),
        states=states,
    )


def _search_notes(setup: Setup, found: _Found) -> Iterator[str]:
    """Notes on where the search ended. Raises `SolverError` if it found no state, and no reason for that."""
    model, search = setup.model, found.search
    if search.out_of_range:
        yield f"The search for further states ended where a formula fails. {search.out_of_range}"
    if search.has_artefacts:
        yield ARTEFACTS
    if not found.points and (found.warnings or not search.has_artefacts):
        # The likeliest cause is a formula that has no value in the case's own state.
        model.check(Profile.interpolate(setup.control.first_edges(), model.law.degree, model.initial))
        yield why_none(search, found.warnings)


def _find(setup: Setup, known: _Found | None, progress: Progress) -> _Found:
    """The states on the set-up's inner mesh. Those `known` from a coarser one spare a search, but not a march."""
    found = search_or_settle(setup, progress) if known is None or is_one_way(setup.model) else _taken_over(setup, known)
    if isinstance(found, ContinuationPoint):
        rough = replace(setup.accuracy, tolerance=max(ROUGH, setup.accuracy.tolerance))
        fine = Corrector(setup.systems, Family.of_one(found.problem, found.boundary), rough)
        return _Found([found], SearchResult([found], fine, 0), [SETTLED])
    points, unconfirmed = found.polished()
    return _Found(points, found, doubts(setup.model, found, unconfirmed))


def _taken_over(setup: Setup, known: _Found) -> SearchResult:
    """The known search, with its states as guesses on the set-up's inner mesh."""
    family = Family.of_one(setup.model, setup.model.forcing.steady)
    profiles = (transferred(each.profile, cast(Reactor, each.problem), setup.model) for each in known.points)
    guesses = [
        ContinuationPoint.at(family, profile, each.position * 0, each.cutoff)
        for profile, each in zip(profiles, known.points, strict=True)
    ]
    return replace(known.search, states=guesses, fine=Corrector(setup.systems, family, setup.accuracy, sharpens=True))
