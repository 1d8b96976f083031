"""Finds where another branch crosses one, as where a symmetry breaks, and steps onto it.

At a fold, the determinant and the parameter's tangent change sign together. Where only the determinant does, branches
cross, and the new one leaves along the null vector: H. B. Keller, in Applications of Bifurcation Theory (ed. P. H.
Rabinowitz), Academic Press, 359 (1977).
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np

from catwave.solvers.algebra.newton import ITERATIONS
from catwave.solvers.continuation.arc import HALVINGS, Arc, CorrectorFailure
from catwave.solvers.continuation.arclength import SLACK
from catwave.solvers.continuation.corrector import Corrector
from catwave.solvers.continuation.point import ContinuationPoint
from catwave.solvers.steady.degree import beside
from catwave.solvers.steady.equations import is_physical
from catwave.solvers.steady.pencil import Pencil

STRIDE = 3  # arcs from one look at the determinant to the next, which costs a third of a step


def crossing_states(corrector: Corrector, arcs: Sequence[Arc]) -> Iterator[ContinuationPoint]:
    """A state on each side of each branch that crosses these consecutive arcs."""
    if not arcs:
        return

    def orientation(point: ContinuationPoint) -> float:
        return Pencil.at(corrector.systems, point).sign() * float(np.sign(point.tangent))

    points = [arcs[0].start, *(arc.end for arc in arcs)]
    at = cache(lambda number: orientation(points[number]))
    for first, last in pairwise([*range(0, len(arcs), STRIDE), len(arcs)]):
        if at(first) * at(last) >= 0:
            continue
        number = next(number for number in range(first, last) if at(number + 1) != at(first))
        near, far = arcs[number].marks[0], arcs[number].marks[-1]
        try:
            for _ in range(HALVINGS):
                middle = arcs[number].at((near.distance + far.distance) / 2, corrector)
                near, far = (middle, far) if orientation(middle.point) == at(first) else (near, middle)
        except CorrectorFailure:  # it is singular there, so that is near enough
            pass
        for profile, change in beside(near.point, Pencil.at(corrector.systems, near.point).mode(0.0)):
            guess = replace(
                near.point, profile=profile, state_tangents=change[None], position_tangents=np.zeros((1, 1))
            )
            state = corrector.on_mesh(guess.orthonormal(), ITERATIONS)
            if state and is_physical(state.problem, state.profile, SLACK * np.abs(change / near.point.spans).max()):
                yield state
