"""Every steady state, and whether it is stable."""

from collections.abc import Iterable
from typing import Any

from catwave.cases import Case
from catwave.meshes.profile import Profile
from catwave.results import SteadyResult
from catwave.solvers.continuation.point import ContinuationPoint
from catwave.solvers.errors import SolverError
from catwave.solvers.steady.polishing import steady_state_near
from catwave.solvers.steady.search import SearchResult, search
from catwave.solvers.warnings import SolverWarning, WarningKind
from catwave.studies.sensitivity.differences import check_names, sensitivities
from catwave.studies.sensitivity.steady import FrozenSteady
from catwave.studies.setup import STEADY_TOLERANCE, Progress, Setup
from catwave.studies.steady.states import cutoff_warning, describe, feed_notes, reaction_progress, without_time_scheme

SEARCH_SHARE = 0.7  # of the work, roughly, for the progress bar


def steady(
    case: Case, *, sensitivity: Iterable[str] = (), comm: Any = None, progress: Progress | None = None
) -> SteadyResult:
    """Finds the steady states under the mean feed, from the least reacted to the most."""
    names = check_names(case, sensitivity)
    setup = Setup(without_time_scheme(case), comm, STEADY_TOLERANCE)
    found = search(setup.systems, setup.model, setup.model.forcing.steady, setup.accuracy)
    if progress:
        progress(SEARCH_SHARE)
    points, unconfirmed = found.polished()
    warnings = _doubts(setup, found, unconfirmed)
    if warnings and not points:
        model = setup.model  # a formula that has no value in the case's own state is the likeliest cause
        model.check(Profile.interpolate(setup.control.first_edges(), model.law.degree, model.initial))
        raise SolverError(f"no steady state was found, but there may be one. {' '.join(warnings)}")
    states, within_tolerance = [], found.mesh_error is not None and found.mesh_error <= setup.accuracy.tolerance
    for number, point in enumerate(sorted(points, key=reaction_progress), 1):
        states.append(describe(setup, found.fine, point))
        errors = (
            None if within_tolerance else found.fine.shortfall(point),
            cutoff_warning(point.cutoff_error, setup.accuracy.tolerance),
        )
        warnings += [warning.prefixed(f"In state {number}, ") for warning in errors if warning]
        if names:
            frozen = FrozenSteady(setup, point.profile, point.trace)
            states[-1].sensitivities = sensitivities(frozen, names, warnings, f" in state {number}")
    notes = feed_notes(setup.model)
    if found.out_of_range:
        notes.append(f"The search for further states ended where a formula fails. {found.out_of_range}")
    if found.artefacts:
        notes.append("No state with a dead zone is steady: a rate grows too fast as its reactant runs out.")
    elif not states:
        notes.append(_why_none(found))
    if progress:
        progress(1.0)
    unknowns = max((point.profile.values.size for point in points), default=0)
    common = setup.common(unknowns, found.steps, cells=max((point.profile.cells for point in points), default=0))
    common["case"] = case  # as the user gave it, with any time scheme
    return SteadyResult(
        **common,
        quantities=dict(states[0].quantities) if len(states) == 1 else {},
        sensitivities=states[0].sensitivities if len(states) == 1 else {},
        warnings=warnings,
        notes=notes,
        mesh_error=found.mesh_error if within_tolerance else max(map(found.fine.mesh_error, points), default=None),
        states=states,
    )


def solve_from(setup: Setup, known: Profile) -> ContinuationPoint | None:
    """The set-up's steady state near a known profile, such as a neighbouring case's, at the set-up's accuracy.

    None if Newton's method does not reach one. Past a fold, it may reach a state of another branch.
    """
    return steady_state_near(setup.systems, setup.model, setup.model.forcing.steady, setup.accuracy, known)


def _doubts(setup: Setup, found: SearchResult, unconfirmed: int) -> list[str]:
    """Warnings that states may be missing."""
    warnings: list[str] = []
    if found.lost_at:
        text = (
            f"The search lost a curve of states at {found.lost_at[0]:.3g} times the true rates, so states may be "
            "missing. If a rate has a jump, smooth it with tanh."
        )
        warnings.append(SolverWarning(WarningKind.BRANCH_LOST, text))
    if unconfirmed:
        hint = "The case may lie on a fold." if setup.accuracy.adapt else "Raise numerics.cells, or let the mesh adapt."
        text = f"{unconfirmed} of the states that the search saw could not be confirmed on the final mesh. {hint}"
        warnings.append(SolverWarning(WarningKind.STATE_UNCONFIRMED, text))
    return warnings


def _why_none(found: SearchResult) -> str:
    """The note of a search that ended without doubts and without a state."""
    if not found.folds:
        return "There is no steady state: the fields grow without bound before the reactions reach their true rates."
    return (
        "There is no steady state: the case is past its explosion limit. "
        f"There would be one if all rates were about {max(found.folds):.2g} times what they are."
    )
