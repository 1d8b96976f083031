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
from catwave.solvers.continuation.arclength import Arc, Stride
from catwave.solvers.continuation.branches import SAME, Atlas
from catwave.solvers.continuation.corrector import Corrector
from catwave.solvers.continuation.point import Family, Node, spans_of
from catwave.solvers.postprocess import Systems
from catwave.solvers.problem import Problem
from catwave.solvers.steady.equations import SteadyEquations, distance, is_physical, solve_on_mesh
from catwave.solvers.steady.guesses import converted, deflated, relaxed, with_rates
from catwave.solvers.steady.stability import is_one_way

UNIT = 20.0  # a position on the homotopy is the logarithm of the factor on the rates, over this
WEAK = 1e-2  # the curve starts where the reactions change the fields by this part of their spans
BEYOND = np.log(1e5) / UNIT  # and is followed this far past the true rates, its own start and its last fold
LEAST_BEYOND = np.log(100) / UNIT  # or this far, once the way past them has taken
EFFORT = 150  # this many steps times fields
DEEPEST = 80 / UNIT  # below its start, a curve that has not come back is running off to infinity
FASTER = (np.log(10) / UNIT, np.log(1000) / UNIT)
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
    unique = is_one_way(problem) or not problem.law.reactions

    def homotopy(stations: list[float], only: list[int] | None = None) -> Atlas:
        def member(at: Array) -> tuple[Problem, Array]:
            return with_rates(problem, float(np.exp(UNIT * at[0])), only), drive

        def far_enough(leg: list[Arc]) -> bool:
            end = leg[-1].knots[-1].node
            folds = [arc.knots[0].node.position[0] for arc in leg if arc.turns]
            last = max(0.0, onset - np.log(WEAK) / UNIT, *folds)
            effort = problem.law.fields * sum(arc.knots[-1].node.position[0] > last for arc in leg)
            beyond = end.position[0] > last + (BEYOND if effort < EFFORT else LEAST_BEYOND)
            return bool((unique and atlas.states[0.0]) or (beyond and end.headings[0, 0] > 0))

        atlas = Atlas(systems, Family(member, start - DEEPEST, 10.0), accuracy, stations, Stride(STRIDE))
        atlas.every_fold, atlas.far_enough = False, far_enough
        return atlas

    main = homotopy([0.0, start])
    atlases = [main]
    followed = inert is not None and any(main.follow(inert, start - back, [1]) for back in (0, 0.3, 1))
    if not (unique and main.states[0.0]):
        guesses = [] if inert is None else list(converted(systems, problem, inert, drive))
        _try_guesses(main, 0.0, [initial, *guesses])
        if guesses and len(main.paths) == 1 and (idle := _makers_of_the_absent(problem, main.states[0.0])):
            atlases.append(homotopy([0.0], idle))
            _wake(atlases[-1], main, guesses)

    def factors(nodes: list[Node]) -> list[float]:
        return [float(np.exp(UNIT * node.position[0])) for node in nodes]

    arcs = [arc for atlas in atlases for path in atlas.paths for leg in path.legs for arc in leg]
    # A curve that is lost far past the true rates, and still heading away from them, has told what it knew.
    gaps = [node for node in main.gaps if node.position[0] * np.sign(node.headings[0, 0]) < BEYOND / 3]
    return Findings(
        main.states[0.0],
        main.fine,
        len(arcs),
        factors(gaps) + ([] if followed else [0.0]),
        factors([arc.knots[-2 if len(arc.knots) > 2 else -1].node for arc in arcs if arc.turns]),
    )


def _makers_of_the_absent(problem: Problem, states: list[Node]) -> list[int]:
    """The reactions that would make a species of which some state has none: it may be their autocatalyst."""
    absent = {int(i) for node in states for i in np.flatnonzero(problem.nonnegative & (node.profile.magnitudes() == 0))}
    yields = ((j, i, problem.coefficients["yield", j, i]) for j, i in problem.law.indices("yield"))
    return sorted({j for j, i, value in yields if i in absent and not callable(value) and value > 0})


def _wake(faster: Atlas, main: Atlas, guesses: list[Profile]) -> None:
    """An autocatalyst's states are easier to find where it is made faster. They are followed back from there."""
    for station in FASTER:
        faster.states[station] = [faster.guess(node.profile, station) for node in main.states[0.0]]
        _try_guesses(faster, station, guesses)
        if faster.paths:
            break
    for node in faster.states[0.0]:
        main.follow(node.profile, 0.0)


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


def _try_guesses(atlas: Atlas, station: float, guesses: list[Profile]) -> None:
    systems, model = atlas.rough.systems, atlas.guess(guesses[0], station)
    tried = [node.profile for node in atlas.states[station]]

    def follow(root: Profile | None) -> None:
        if root is None or not is_physical(model.problem, root, 0.1):
            return
        if all(distance(model.problem, root, other) > 10 * SAME for other in tried):
            tried.append(root)
            atlas.follow(root, station)
            systems.use(model.problem)

    systems.use(model.problem)
    for guess in guesses:
        follow(relaxed(systems, guess, model.drive, model.trace))
        follow(deflated(systems, guess, model.drive, [node.profile for node in atlas.states[station]], model.trace))
