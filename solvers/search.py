"""Looks for every steady state of a problem, with no guess from the user.

With its reactions switched off, a problem is linear and has one state. The curve that starts there is followed while
all rates grow by a common factor, through its folds and far past the true rates, and each passage through the true
rates is a state. Guesses then look for states off that curve, and the curve through each of those is followed too.
"""

from dataclasses import dataclass

import numpy as np

from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile
from catwave.solvers.adaptivity import Accuracy, MeshControl
from catwave.solvers.atlas import SAME, Atlas
from catwave.solvers.continuation import Arc, Stride
from catwave.solvers.equilibrium import SteadyEquations, distance, is_physical, solve_on_mesh
from catwave.solvers.family import Family, Node, spans_of
from catwave.solvers.problem import Problem
from catwave.solvers.reading import Systems
from catwave.solvers.stability import is_one_way
from catwave.solvers.starts import converted, deflated, relaxed, with_rates
from catwave.solvers.surface import Corrector

UNIT = 20.0  # a position on the homotopy is the logarithm of the factor on the rates, over this
WEAK = 1e-2  # the curve starts where the reactions change the fields by this part of their spans
BEYOND = np.log(1e5) / UNIT  # and is followed this far past the true rates, its own start and its last fold
DEEPEST = 80 / UNIT  # below its start, a curve that has not come back is running off to infinity
STRIDE = 2.5 / UNIT


@dataclass
class Findings:
    """`states` are rough. `gaps` are the factors on the rates at which a curve was lost while it still mattered,
    and `folds` those at which one turned back."""

    states: list[Node]
    fine: Corrector
    steps: int
    gaps: list[float]
    folds: list[float]


def search(systems: Systems, problem: Problem, drive: Array, accuracy: Accuracy) -> Findings:
    edges = MeshControl(problem, Accuracy(accuracy.tolerance)).first_edges()
    initial = Profile.interpolate(edges, problem.law.degree, problem.initial)
    systems.use(with_rates(problem, 0.0))
    inert = solve_on_mesh(systems, initial, drive, 1e-6)
    onset = 0.0 if inert is None else _onset(systems, problem, inert, drive)
    start = min(onset, -STRIDE)
    family = Family(lambda at: (with_rates(problem, float(np.exp(UNIT * at[0]))), drive), start - DEEPEST, 10.0)
    atlas = Atlas(systems, family, accuracy, [0.0, start], Stride(STRIDE))
    atlas.every_fold = False

    unique = is_one_way(problem) or not problem.law.reactions

    def far_enough(leg: list[Arc]) -> bool:
        end = leg[-1].knots[-1].node
        if unique and atlas.states[0.0]:
            return True
        marks = [0.0, onset - np.log(WEAK) / UNIT, *(arc.knots[0].node.position[0] for arc in leg if arc.turns)]
        return bool(end.position[0] > max(marks) + BEYOND and end.headings[0, 0] > 0)

    atlas.far_enough = far_enough
    followed = inert is not None and any(atlas.follow(inert, start - back, [1]) for back in (0, 0.3, 1))
    if not (unique and atlas.states[0.0]):
        guesses = [] if inert is None else list(converted(systems, problem, inert, drive))
        _try_guesses(atlas, problem, drive, [initial, *guesses])

    def factors(nodes: list[Node]) -> list[float]:
        return [float(np.exp(UNIT * node.position[0])) for node in nodes]

    arcs = [arc for path in atlas.paths for leg in path.legs for arc in leg]
    # A curve that is lost far past the true rates, and still heading away from them, has told what it knew.
    gaps = [node for node in atlas.gaps if node.position[0] * np.sign(node.headings[0, 0]) < BEYOND / 3]
    return Findings(
        atlas.states[0.0],
        atlas.fine,
        atlas.steps,
        factors(gaps) + ([] if followed else [0.0]),
        factors([arc.knots[-2 if len(arc.knots) > 2 else -1].node for arc in arcs if arc.turns]),
    )


def _onset(systems: Systems, problem: Problem, inert: Profile, drive: Array) -> float:
    """The position at which the reactions begin to tell."""
    equations = SteadyEquations(systems, inert.edges, drive, problem.scales)
    x = equations.pack(inert)
    systems.use(problem)
    source = equations.source(x)
    systems.use(with_rates(problem, 0.0))
    equations.linearise(x)
    spans = spans_of(problem, inert, drive)
    effect = float(np.abs(equations.unpack(equations.solve(source - equations.source(x))).values / spans).max())
    return float(np.clip(np.log(WEAK / effect) / UNIT, -8, 4)) if 0 < effect < np.inf else 0.0


def _try_guesses(atlas: Atlas, problem: Problem, drive: Array, guesses: list[Profile]) -> None:
    systems, trace = atlas.rough.systems, atlas.guess(guesses[0], 0.0).trace
    tried = [node.profile for node in atlas.states[0.0]]
    for guess in guesses:
        for by_deflation in False, True:
            systems.use(problem)
            known = [node.profile for node in atlas.states[0.0]]
            root = (
                deflated(systems, guess, drive, known, trace) if by_deflation else relaxed(systems, guess, drive, trace)
            )
            if root is None or not is_physical(problem, root, 0.1):
                continue
            if all(distance(problem, root, other) > 10 * SAME for other in tried):
                tried.append(root)
                atlas.follow(root, 0.0)
