"""Takes rough states, of a search or of a neighbouring case, to the accuracy that the user asked for."""

from dataclasses import replace

import numpy as np

from catwave.meshes.profile import Profile
from catwave.solvers.adaptivity import Accuracy, MeshControl
from catwave.solvers.continuation.branches import CUTOFF, SAME, is_artefact
from catwave.solvers.continuation.corrector import Corrector
from catwave.solvers.continuation.point import ContinuationPoint, Family
from catwave.solvers.errors import SolverError
from catwave.solvers.problem import BoundaryData, Problem
from catwave.solvers.steady.cutoff import SOFTEST, has_cutoff
from catwave.solvers.steady.equations import is_physical, solve_on_mesh
from catwave.solvers.steady.layout import distance, fitted_to
from catwave.solvers.steady.marching import is_one_way, march
from catwave.solvers.steady.solid import Solid
from catwave.solvers.system import TRACE
from catwave.solvers.system_cache import Systems

IDENTICAL = SAME / 20  # polished states are sharper than rough ones, so closer ones are told apart; chosen by trial
SLACK = 1e-3  # of its scale, by which a concentration may undershoot zero in a true state; chosen by trial


def suits(accuracy: Accuracy, marched: Profile) -> bool:
    """Whether a marched state may stay on its own mesh."""
    return accuracy.adapt and marched.cells <= accuracy.max_cells


def polish(fine: Corrector, rough: list[ContinuationPoint]) -> tuple[list[ContinuationPoint], int]:
    """The distinct states at the corrector's accuracy, and how many were lost on the way."""
    states, lost = list[ContinuationPoint](), 0
    for guess in rough:
        state = _polished(fine, guess)
        if state is None:
            lost += 1
        elif all(distance(state.problem, state.profile, other.profile) > IDENTICAL for other in states):
            states.append(state)
    return states, lost


def with_stable_solid(fine: Corrector, state: ContinuationPoint) -> ContinuationPoint:
    """Where the solid jumps between two states, a new mesh puts nodes on the saddle between. They leave it here."""
    solid = Solid(state.problem, state.boundary, max(state.cutoff, TRACE))
    fine.systems.use(state.problem)
    root = solve_on_mesh(
        fine.systems, solid.settled(state.profile, is_near=True), state.boundary, fine.accuracy.tolerance
    )
    return replace(state, profile=root) if root else state


def steady_state_near(
    systems: Systems, problem: Problem, boundary: BoundaryData, accuracy: Accuracy, known: Profile
) -> ContinuationPoint | None:
    """The steady state, stable or not, that Newton's method reaches from a known profile, or None. Nothing is searched.

    The profile has the problem's fields, but may be of other parameter values, another length or another degree.
    Where nothing acts upstream, the state is marched instead.
    """
    family = Family.of_one(problem, boundary)
    fine, profile = Corrector(systems, family, accuracy, sharpens=True), fitted_to(problem, known)
    if is_one_way(problem):
        try:
            marched = march(problem, boundary, accuracy.tolerance)
        except SolverError:
            return None
        nearest = min(marched.profiles, key=lambda each: distance(problem, each, profile))
        point = ContinuationPoint.at(family, nearest, np.zeros(1), marched.cutoff)
        return point if suits(accuracy, nearest) else _polished(fine, point)
    # A dead core whose edge has far to move needs a softer start.
    for cutoff in (CUTOFF, SOFTEST) if has_cutoff(problem) else (CUTOFF,):
        state = _polished(fine, ContinuationPoint.at(family, profile, np.zeros(1), cutoff))
        if state and not is_artefact(state):
            return state
    return None


def _polished(fine: Corrector, guess: ContinuationPoint) -> ContinuationPoint | None:
    """The state at the guess's position, on an adapted mesh or on the user's fixed one."""
    if fine.accuracy.adapt:
        state = fine(guess.held())
        return state if state and is_physical(state.problem, state.profile, SLACK) else None
    guess = guess.on(MeshControl(guess.problem, fine.accuracy).first_edges())
    fine.systems.use(guess.problem)
    root = solve_on_mesh(fine.systems, guess.profile, guess.boundary, fine.accuracy.tolerance)
    return None if root is None else replace(guess, profile=root, cutoff=TRACE)
