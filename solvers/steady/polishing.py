"""Takes the rough states of a search to the accuracy that the user asked for."""

from dataclasses import replace

import numpy as np

from catwave.solvers.adaptivity import MeshControl
from catwave.solvers.continuation.arclength import Continuation
from catwave.solvers.continuation.branches import SAME
from catwave.solvers.continuation.corrector import SHARPEST, Corrector
from catwave.solvers.continuation.point import ContinuationPoint, Family
from catwave.solvers.continuation.predictor import StepLimits
from catwave.solvers.steady.equations import distance, is_physical, solve_on_mesh
from catwave.solvers.system import TRACE

# If the cut-off still makes this much of the flux, it makes the state: there is no dead core at an order of −1 or less.
ARTEFACT = 0.1


def is_artefact(point: ContinuationPoint) -> bool:
    return point.error_of_cutoff(SHARPEST) > ARTEFACT


def polish(fine: Corrector, rough: list[ContinuationPoint]) -> tuple[list[ContinuationPoint], int]:
    """The distinct states, and how many were lost on the way."""
    states, lost = list[ContinuationPoint](), 0
    for guess in rough:
        state = _adapted(fine, guess) if fine.accuracy.adapt else _on_fixed_mesh(fine, guess)
        if state is None:
            lost += 1
        elif all(distance(state.problem, state.profile, other.profile) > SAME / 20 for other in states):
            states.append(state)
    return states, lost


def _adapted(fine: Corrector, guess: ContinuationPoint) -> ContinuationPoint | None:
    state = fine(guess.held())
    if state and state.cutoff > SHARPEST and state.cutoff_error > fine.accuracy.tolerance:
        sharper = _sharpened(fine, state)
        state = fine(replace(sharper.held(), position=guess.position)) or state
    return state if state and is_physical(state.problem, state.profile, 1e-3) else None


def _on_fixed_mesh(fine: Corrector, guess: ContinuationPoint) -> ContinuationPoint | None:
    guess = guess.on(MeshControl(guess.problem, fine.accuracy).first_edges())
    fine.systems.use(guess.problem)
    root = solve_on_mesh(fine.systems, guess.profile, guess.drive, fine.accuracy.tolerance)
    return None if root is None else replace(guess, profile=root, cutoff=TRACE)


def _sharpened(fine: Corrector, point: ContinuationPoint) -> ContinuationPoint:
    """Lowers the cut-off by continuation. At a negative order, the dead core's edge moves by many of its widths."""
    decades = float(np.log10(point.cutoff / SHARPEST))
    family = Family(
        lambda _: (point.problem, point.drive), cutoff=lambda at: point.cutoff / 10 ** float(decades * at[0])
    )
    corrector = Corrector(fine.systems, family, fine.accuracy)
    start, sharpest = corrector(replace(point.held(), position=np.zeros(1))), point
    for arc in Continuation(corrector, start, StepLimits(1 / decades), most_steps=150) if start else ():
        end = arc.marks[-1].point
        sharpest = end if end.cutoff < sharpest.cutoff else sharpest
        if end.cutoff_error <= fine.accuracy.tolerance:
            break
    return sharpest
