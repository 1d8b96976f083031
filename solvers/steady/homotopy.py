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
from catwave.solvers.continuation.arc import Arc
from catwave.solvers.continuation.branches import SAME, BranchSet
from catwave.solvers.continuation.corrector import Corrector
from catwave.solvers.continuation.point import ContinuationPoint, Family, spans_of
from catwave.solvers.continuation.predictor import StepLimits
from catwave.solvers.postprocess import Systems
from catwave.solvers.problem import Problem
from catwave.solvers.steady.deflation import deflated_newton
from catwave.solvers.steady.equations import SteadyEquations, distance, is_physical, solve_on_mesh
from catwave.solvers.steady.guesses import conversion_guesses, with_rates
from catwave.solvers.steady.pseudo_transient import pseudo_transient
from catwave.solvers.steady.stability import is_one_way

UNIT = 20.0  # a position on the homotopy is the logarithm of the factor on the rates, over this
WEAK = 1e-2  # the curve starts where the reactions change the fields by this part of their spans
BEYOND = np.log(1e5) / UNIT  # and is followed this far past the true rates, its own start and its last fold
LEAST_BEYOND = np.log(100) / UNIT  # or this far, once the way past them has taken
EFFORT = 150  # this many steps times fields
DEEPEST = 80 / UNIT  # below its start, a curve that has not come back is running off to infinity
FASTER = (np.log(10) / UNIT, np.log(1000) / UNIT)
LONGEST_STEP = 2.5 / UNIT


@dataclass
class SearchResult:
    """`states` are rough. `gaps` are the factors on the rates at which a curve was lost while it still mattered,
    and `folds` those at which one turned back."""

    states: list[ContinuationPoint]
    fine: Corrector
    steps: int
    lost_at: list[float]
    folds: list[float]


def search(systems: Systems, problem: Problem, drive: Array, accuracy: Accuracy) -> SearchResult:
    edges = MeshControl(problem, Accuracy(accuracy.tolerance)).first_edges()
    initial = Profile.interpolate(edges, problem.law.degree, problem.initial)
    systems.use(with_rates(problem, 0.0))
    inert = solve_on_mesh(systems, initial, drive, 1e-6)
    onset = 0.0 if inert is None else _onset(systems, problem, inert, drive)
    start = min(onset, -LONGEST_STEP)
    unique = is_one_way(problem) or not problem.law.reactions

    def homotopy(targets: list[float], only: list[int] | None = None) -> BranchSet:
        def member(at: Array) -> tuple[Problem, Array]:
            return with_rates(problem, float(np.exp(UNIT * at[0])), only), drive

        def far_enough(half: list[Arc]) -> bool:
            end = half[-1].marks[-1].point
            folds = [arc.marks[0].point.position[0] for arc in half if arc.turns]
            last = max(0.0, onset - np.log(WEAK) / UNIT, *folds)
            effort = problem.law.fields * sum(arc.marks[-1].point.position[0] > last for arc in half)
            beyond = end.position[0] > last + (BEYOND if effort < EFFORT else LEAST_BEYOND)
            return bool((unique and branch_set.states[0.0]) or (beyond and end.position_tangents[0, 0] > 0))

        branch_set = BranchSet(
            systems, Family(member, start - DEEPEST, 10.0), accuracy, targets, StepLimits(LONGEST_STEP)
        )
        branch_set.every_fold, branch_set.far_enough = False, far_enough
        return branch_set

    main = homotopy([0.0, start])
    branch_sets = [main]
    followed = inert is not None and any(main.follow(inert, start - back, [1]) for back in (0, 0.3, 1))
    if not (unique and main.states[0.0]):
        guesses = [] if inert is None else list(conversion_guesses(systems, problem, inert, drive))
        _try_guesses(main, 0.0, [initial, *guesses])
        if guesses and len(main.branches) == 1 and (idle := _makers_of_the_absent(problem, main.states[0.0])):
            branch_sets.append(homotopy([0.0], idle))
            _search_at_faster_rates(branch_sets[-1], main, guesses)

    def factors(points: list[ContinuationPoint]) -> list[float]:
        return [float(np.exp(UNIT * point.position[0])) for point in points]

    arcs = [
        arc for branch_set in branch_sets for branch in branch_set.branches for half in branch.halves for arc in half
    ]
    # A curve that is lost far past the true rates, and still heading away from them, has told what it knew.
    lost_at = [
        point for point in main.lost_at if point.position[0] * np.sign(point.position_tangents[0, 0]) < BEYOND / 3
    ]
    return SearchResult(
        main.states[0.0],
        main.fine,
        len(arcs),
        factors(lost_at) + ([] if followed else [0.0]),
        factors([arc.marks[-2 if len(arc.marks) > 2 else -1].point for arc in arcs if arc.turns]),
    )


def _makers_of_the_absent(problem: Problem, states: list[ContinuationPoint]) -> list[int]:
    """The reactions that would make a species of which some state has none: it may be their autocatalyst."""
    absent = {
        int(i) for point in states for i in np.flatnonzero(problem.nonnegative & (point.profile.magnitudes() == 0))
    }
    yields = ((j, i, problem.coefficients["yield", j, i]) for j, i in problem.law.indices("yield"))
    return sorted({j for j, i, value in yields if i in absent and not callable(value) and value > 0})


def _search_at_faster_rates(faster: BranchSet, main: BranchSet, guesses: list[Profile]) -> None:
    """An autocatalyst's states are easier to find where it is made faster. They are followed back from there."""
    for target in FASTER:
        faster.states[target] = [faster.guess(point.profile, target) for point in main.states[0.0]]
        _try_guesses(faster, target, guesses)
        if faster.branches:
            break
    for point in faster.states[0.0]:
        main.follow(point.profile, 0.0)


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


def _try_guesses(branch_set: BranchSet, target: float, guesses: list[Profile]) -> None:
    systems, model = branch_set.rough.systems, branch_set.guess(guesses[0], target)
    tried = [point.profile for point in branch_set.states[target]]

    def follow(root: Profile | None) -> None:
        if root is None or not is_physical(model.problem, root, 0.1):
            return
        if all(distance(model.problem, root, other) > 10 * SAME for other in tried):
            tried.append(root)
            branch_set.follow(root, target)
            systems.use(model.problem)

    systems.use(model.problem)
    for guess in guesses:
        follow(pseudo_transient(systems, guess, model.drive, model.trace))
        follow(
            deflated_newton(
                systems, guess, model.drive, [point.profile for point in branch_set.states[target]], model.trace
            )
        )
