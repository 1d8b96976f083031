"""Looks for every steady state of a problem, with no guess from the user.

With its reactions switched off, a problem has one easy state. The branch that starts there is followed while
all rates grow by a common factor, through its folds and far past the true rates, and each passage through the true
rates is a state. Guesses then look for states off that branch, and the branch through each of those is followed too.

On homotopy methods: E. L. Allgower and K. Georg, Numerical Continuation Methods, Springer (1990).
"""

from collections.abc import Callable

import numpy as np

from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile
from catwave.solvers.adaptivity import Accuracy
from catwave.solvers.continuation.arc import Arc
from catwave.solvers.continuation.branches import SAME, BranchSet
from catwave.solvers.continuation.point import ContinuationPoint, Family
from catwave.solvers.continuation.predictor import StepLimits
from catwave.solvers.errors import SolverError
from catwave.solvers.postprocess import Systems
from catwave.solvers.problem import BoundaryData, Direction, Problem
from catwave.solvers.steady.deflation import deflated_newton
from catwave.solvers.steady.equations import SteadyEquations, is_physical
from catwave.solvers.steady.guesses import conversion_guesses, first_mesh, inert_state, with_rates
from catwave.solvers.steady.layout import distance, field_spans, per_unknown, with_values
from catwave.solvers.steady.pseudo_transient import pseudo_transient

# A position is the logarithm of the factor on the rates, over `UNIT`. All these numbers were chosen by trial.
UNIT = 20.0  # weighs a change of the rates against one of the fields, in the arclength
TRUE_RATES = 0.0  # the position of the problem itself
LONGEST_STEP = 2.5 / UNIT
WEAK = 1e-2  # the branch starts where the reactions change the fields by this part of their spans
ONSETS = (-8, 4)  # the bounds of that position, which keep the factor on the rates finite
RETREATS = (0, 0.3, 1)  # how much earlier it starts, if Newton's method fails there
BEYOND = np.log(1e5) / UNIT  # it is followed this far past the true rates, its own start and its last fold
LEAST_BEYOND = np.log(100) / UNIT  # or only this far, once the way past them has cost `EFFORT`
EFFORT = 150  # steps times fields
HARMLESS = BEYOND / 3  # a branch that is lost this far from the true rates, and leaving them, hides no state
DEEPEST = 80 / UNIT  # below its start, a branch that has not come back is running off to infinity
HIGHEST = 10.0  # a bound on the position that keeps the factor finite
FASTER = (np.log(10) / UNIT, np.log(1000) / UNIT)  # where the states of an autocatalyst are looked for
GUESS_SLACK = 0.1  # of a scale: a root on the first mesh may undershoot zero this much, and still be near a state
DISTINCT = 10 * SAME  # a root on the first mesh that is this close to a known state is not followed


class Homotopy:
    """The branches of a problem's states along a factor on its rates. After `search`, `states` are those at one."""

    def __init__(self, systems: Systems, problem: Problem, boundary: BoundaryData, accuracy: Accuracy) -> None:
        self._systems, self._problem, self._boundary, self._accuracy = systems, problem, boundary, accuracy
        self._initial = Profile.interpolate(first_mesh(problem), problem.law.degree, problem.initial)
        self._inert = inert = inert_state(systems, problem, self._initial, boundary)
        self._onset = TRUE_RATES if inert is None else _onset(systems, problem, inert, boundary)
        self._start = min(self._onset, -LONGEST_STEP)
        self._branch_sets: list[BranchSet] = []
        self._main = self._branch_set([TRUE_RATES, self._start])
        self._followed = False
        self.out_of_range: str | None = None
        """Why a branch was first given up, if a property left its range on one."""
        self.states = self._main.states[TRUE_RATES]

    def search(self, progress: Callable[[float], None]) -> None:
        problem, main, inert = self._problem, self._main, self._inert
        self._followed = inert is not None and any(self._begin(inert, self._start - back) for back in RETREATS)
        progress(0.5)
        # Properties that depend on the state may allow several states even without reactions.
        trials = [with_values(self._initial, per_unknown(self._initial, each).copy()) for each in problem.trial_states]
        if self.states and not problem.law.reactions and not trials:
            return
        guesses = [] if inert is None else list(conversion_guesses(self._systems, problem, inert, self._boundary))
        _try_guesses(main, TRUE_RATES, [self._initial, *guesses, *trials])
        if guesses and len(main.branches) == 1 and (idle := _makers_of_absent_species(problem, self.states)):
            _search_at_faster_rates(self._branch_set([TRUE_RATES], idle), main, guesses)

    @property
    def steps(self) -> int:
        return len(self._arcs)

    @property
    def lost_at(self) -> list[float]:
        """The factors at which a branch was lost while it still mattered."""
        lost = [point for point in self._main.lost_at if point.position[0] * np.sign(point.tangent) < HARMLESS]
        return [_factor(point.position[0]) for point in lost] + ([] if self._followed else [0.0])

    @property
    def folds(self) -> list[float]:
        """The factors at which a branch turned back."""
        folds = [arc.marks[-2 if len(arc.marks) > 2 else -1].point for arc in self._arcs if arc.turns]
        return [_factor(point.position[0]) for point in folds]

    @property
    def _arcs(self) -> list[Arc]:
        return [arc for branch_set in self._branch_sets for arc in branch_set.arcs]

    def _begin(self, inert: Profile, position: float) -> bool:
        """Follows the branch from weak reactions on. What is sealed in reacts to its end however weak they are."""
        if self._problem.totals:
            member = self._main.guess(inert, position)
            self._systems.use(member.problem)
            inert = pseudo_transient(self._systems, inert, self._boundary, member.trace) or inert
        return self._main.follow(inert, position, [1])

    def _branch_set(self, targets: list[float], only: list[int] | None = None) -> BranchSet:
        """An empty set of branches along a factor on all rates, or `only` on some."""
        problem = self._problem

        def member(at: Array) -> tuple[Problem, BoundaryData]:
            return with_rates(problem, _factor(at[0]), only), self._boundary

        def directions(at: Array) -> list[Direction]:
            scalars = np.zeros(problem.law.scalars.size)
            scalars[problem.law.scalars.activities][slice(None) if only is None else only] = UNIT * _factor(at[0])
            return [Direction(scalars)]

        family = Family(member, directions, self._start - DEEPEST, HIGHEST)
        branches = BranchSet(self._systems, family, self._accuracy, targets, StepLimits(LONGEST_STEP))
        branches.every_fold = False
        branches.far_enough = lambda arcs: _is_far_past(arcs, self._onset) or self._leaves_range(arcs[-1].end)
        self._branch_sets.append(branches)
        return branches

    def _leaves_range(self, point: ContinuationPoint) -> bool:
        try:
            self._problem.check(point.profile)
        except SolverError as error:
            factor = _factor(point.position[0])
            self.out_of_range = self.out_of_range or f"At {factor:.3g} times the true rates, {error}"
            return True
        return False


def _factor(position: float) -> float:
    """The factor on the rates at a position."""
    return float(np.exp(UNIT * position))


def _is_far_past(arcs: list[Arc], onset: float) -> bool:
    """Whether a branch is going on to faster rates, far past the true ones, its last fold and strong reaction."""
    end = arcs[-1].end
    last = max(TRUE_RATES, onset - np.log(WEAK) / UNIT, *(arc.start.position[0] for arc in arcs if arc.turns))
    effort = end.problem.law.fields * sum(arc.end.position[0] > last for arc in arcs)
    return bool(end.position[0] > last + (BEYOND if effort < EFFORT else LEAST_BEYOND) and end.tangent > 0)


def _makers_of_absent_species(problem: Problem, states: list[ContinuationPoint]) -> list[int]:
    """The reactions that would make a species of which some state has none: it may be their autocatalyst."""
    absent = {int(i) for each in states for i in np.flatnonzero(problem.nonnegative & (each.profile.magnitudes() == 0))}
    return [j for j, yields in enumerate(problem.yields) if any(yields[i] > 0 for i in absent)]


def _search_at_faster_rates(faster: BranchSet, main: BranchSet, guesses: list[Profile]) -> None:
    """Looks for an autocatalyst's states where it is made faster, and adds those that lead back to `main`."""
    for target in FASTER:
        faster.states[target] = [faster.guess(point.profile, target) for point in main.states[TRUE_RATES]]
        _try_guesses(faster, target, guesses)
        if faster.branches:
            break
    for point in faster.states[TRUE_RATES]:
        main.follow(point.profile, TRUE_RATES)


def _onset(systems: Systems, problem: Problem, inert: Profile, boundary: BoundaryData) -> float:
    """The position at which the reactions change the inert state by `WEAK`, to first order."""
    equations = SteadyEquations(systems, inert.edges, boundary, problem.scales)
    x = equations.pack(inert)
    systems.use(problem)
    source = equations.source(x)
    systems.use(with_rates(problem, 0.0))
    equations.linearise(x)
    change = equations.unpack(equations.solve(source - equations.source(x)))
    effect = float((change.magnitudes() / field_spans(problem, inert, boundary)).max())
    return float(np.clip(np.log(WEAK / effect) / UNIT, *ONSETS)) if 0 < effect < np.inf else TRUE_RATES


def _try_guesses(branch_set: BranchSet, target: float, guesses: list[Profile]) -> None:
    """Tries each guess by pseudo-transient continuation and by deflation, and follows the branch of each new state."""
    systems, member = branch_set.rough.systems, branch_set.guess(guesses[0], target)
    tried = [point.profile for point in branch_set.states[target]]

    def follow(root: Profile | None) -> None:
        if root is None or not is_physical(member.problem, root, GUESS_SLACK):
            return
        if all(distance(member.problem, root, other) > DISTINCT for other in tried):
            tried.append(root)
            branch_set.follow(root, target)
            systems.use(member.problem)

    systems.use(member.problem)
    for guess in guesses:
        follow(pseudo_transient(systems, guess, member.boundary, member.trace))
        known = [point.profile for point in branch_set.states[target]]
        follow(deflated_newton(systems, guess, member.boundary, known, member.trace))
