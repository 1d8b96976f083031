"""The search for steady states by a homotopy in the rates.

With its reactions switched off, a problem has one easy state. The branch that starts there is followed while
all rates grow by a common factor, through its folds and far past the true rates, and each passage through the true
rates is a state. Guesses then look for states off that branch, and the branch through each of those is followed too.
So are branches that cross. If the states' indices then show that one is missing, the search goes on beside them.

On homotopy methods: E. L. Allgower and K. Georg, Numerical Continuation Methods, Springer (1990).
"""

import logging
from collections.abc import Callable, Sequence
from itertools import islice, takewhile

import numpy as np

from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile
from catwave.solvers.adaptivity import Accuracy
from catwave.solvers.continuation.arc import Arc
from catwave.solvers.continuation.branches import BranchSet
from catwave.solvers.continuation.point import ContinuationPoint, Family
from catwave.solvers.continuation.predictor import StepLimits
from catwave.solvers.continuation.switching import crossing_states
from catwave.solvers.problem import BoundaryData, Direction, Problem
from catwave.solvers.steady.degree import index
from catwave.solvers.steady.equations import SteadyEquations
from catwave.solvers.steady.guesses import (
    burnt_feeds,
    conversion_guesses,
    inert_state,
    initial_guess,
    poisoned_guesses,
    with_rates,
)
from catwave.solvers.steady.layout import field_spans, per_unknown, steepest, with_values
from catwave.solvers.steady.pseudo_transient import pseudo_transient
from catwave.solvers.steady.trials import Trials
from catwave.solvers.system_cache import Systems
from catwave.solvers.transient.crawling import SPELL, effort

# A position is the logarithm of the factor on the rates, over `UNIT`. All these numbers were chosen by trial.
UNIT = 20.0  # weighs a change of the rates against one of the fields, in the arclength
TRUE_RATES = 0.0  # the position of the problem itself
LONGEST_STEP = 2.5 / UNIT
WEAK = 1e-2  # the branch starts where the reactions change the fields by this part of their spans
BEYOND = np.log(1e5) / UNIT  # it is followed this far past the true rates, its own start and its last fold
NEAR = np.log(100) / UNIT  # a branch that is further from the true rates, and leaving them, seldom comes back
EFFORT = 150  # steps times fields: once the way past them has cost this, `NEAR` is far enough
ENDLESS = 80 / UNIT  # a branch that has gone so far without coming back is running off to infinity
FASTER = (np.log(10) / UNIT, np.log(1000) / UNIT)  # where the states of an autocatalyst are looked for
MOST_SEARCHED = 9  # crossings, and states, that are searched from, since patterns come in endless numbers
MOST_FOLDS = 24  # in a row away from the true rates: a branch with more is taken to have no end of them
SLOW = SPELL / 2  # twenty seconds, since a step along a branch costs about as much as four steps in time
MAIN_SHARE = 0.6  # of the work, roughly, that the first branch takes


class Homotopy:
    """The branches of a problem's states along a factor on its rates. After `search`, `states` are those at one."""

    def __init__(self, systems: Systems, problem: Problem, boundary: BoundaryData, accuracy: Accuracy) -> None:
        self._systems, self._problem, self._boundary, self._accuracy = systems, problem, boundary, accuracy
        self._initial = initial_guess(problem)
        self._inert = inert = inert_state(systems, problem, self._initial, boundary)
        self._onset = TRUE_RATES if inert is None else _onset(systems, problem, inert, boundary)
        self._start = min(self._onset, -LONGEST_STEP)
        self._branch_sets: list[BranchSet] = []
        self._main = self._branch_set([TRUE_RATES, self._start])
        self._trials, self._indices = Trials(self._main, TRUE_RATES), list[int]()
        self._progress: Callable[[float], None] = lambda _: None
        self.started = False
        """Whether the branch from weak reactions could be begun."""
        self.out_of_range: str | None = None
        """Why a branch was first given up, if a property left its range on one."""
        self.endless_at: float | None = None
        """The factor at which a branch was given up because its folds had no end."""
        self._effort = 0.0
        self.states = self._main.states[TRUE_RATES]

    def search(self, progress: Callable[[float], None], known: Sequence[Profile] = ()) -> None:
        """`known` are states that were found in another way."""
        problem, main, inert = self._problem, self._main, self._inert
        self._progress = progress
        self.started = inert is not None and any(self._begin(inert, self._start - back) for back in (0, BEYOND))
        self._progress = lambda _: None
        for profile in known:
            self._trials.of(profile)
        # Properties that depend on the state may allow several states even without reactions.
        levels = [with_values(self._initial, per_unknown(self._initial, each).copy()) for each in problem.trial_states]
        if self.states and not problem.law.reactions and not levels:
            return
        guessing = poisoned_guesses if problem.has_mechanism else conversion_guesses
        guesses = [] if inert is None else list(guessing(self._systems, problem, inert, self._boundary))
        if inert and problem.switching.any():
            guesses += burnt_feeds(problem, inert)
        for number, guess in enumerate([self._initial, *guesses, *levels]):
            progress(MAIN_SHARE + (1 - MAIN_SHARE) * number / (1 + len(guesses) + len(levels)))
            self._trials.of(guess)
        may_be_idle = guesses and len(main.branches) == 1 and not problem.has_mechanism
        if may_be_idle and (idle := _makers_of_absent_species(problem, self.states)):
            _search_at_faster_rates(self._branch_set([TRUE_RATES], idle), main, guesses)
        self._switch_branches()
        self._search_on()

    @property
    def is_short(self) -> bool:
        """Whether the indices of the states prove that one is missing."""
        if self.runs_off or self.has_artefacts or self.out_of_range or not self.states:
            return False
        self._indices += [index(self._systems, point) for point in self.states[len(self._indices) :]]
        return sum(self._indices) != 1

    @property
    def has_artefacts(self) -> bool:
        return self._main.has_artefacts

    @property
    def runs_off(self) -> float | None:
        """The least factor below one at which a branch ran off to infinity, if any did."""
        ends = [half[-1].end for branch in self._main.branches for half in branch.halves if half]
        gone = [*self._main.escapes, *(end for end in ends if end.position[0] <= self._main.rough.family.low)]
        return min((_factor(point.position[0]) for point in gone if point.position[0] < TRUE_RATES), default=None)

    @property
    def steps(self) -> int:
        return len(self._arcs)

    @property
    def lost_at(self) -> list[tuple[float, ContinuationPoint]]:
        """The factors at which a branch was lost while it still mattered, each with its last state."""
        lost = [point for point in self._main.lost_at if point.position[0] * np.sign(point.tangent) < NEAR]
        return [(_factor(point.position[0]), point) for point in lost]

    @property
    def folds(self) -> list[float]:
        """The factors at which a branch turned back."""
        return [_factor(arc.turning_position) for arc in self._arcs if arc.turns]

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

    def _switch_branches(self) -> None:
        """Follows the branches that cross the known ones, up to somewhat faster rates. One field alone has none."""
        main = self._main
        halves = [half for branch in main.branches for half in branch.halves] if self._problem.law.fields > 1 else []
        stretches = (list(takewhile(lambda arc: arc.start.position[0] < NEAR, half)) for half in halves)
        crossing = (state for arcs in stretches for state in crossing_states(main.rough, arcs))
        for state in islice(crossing, MOST_SEARCHED):
            main.add_target(position := float(state.position[0]))
            main.follow(state.profile, position)

    def _search_on(self) -> None:
        """While a state is missing, looks beside each unstable one and between each two."""
        done = 0
        while done < min(len(self.states), MOST_SEARCHED) and self.is_short:
            point = self.states[done]
            self._trials.beside(point)
            for other in self.states[:done]:
                if self.is_short:
                    self._trials.between(point, other)
            done += 1

    def _far_enough(self, arcs: list[Arc]) -> bool:
        """Whether a branch is going on to faster rates, far past the true ones, its last fold and strong reaction."""
        end, folds = arcs[-1].end, (arc.start.position[0] for arc in arcs if arc.turns)
        last = max(TRUE_RATES, self._onset - np.log(WEAK) / UNIT, *folds)
        spent = end.problem.law.fields * sum(arc.end.position[0] > last for arc in arcs)
        goal = last + (BEYOND if spent < EFFORT else NEAR)
        farthest = max(arc.end.position[0] for arc in arcs)
        self._progress(MAIN_SHARE * float(np.clip((farthest - self._start) / (goal - self._start), 0, 1)))
        return bool(end.position[0] > goal and end.tangent > 0)

    def _branch_set(self, targets: list[float], only: list[int] | None = None) -> BranchSet:
        """An empty set of branches along a factor on all rates, or `only` on some."""
        problem = self._problem

        def member(at: Array) -> tuple[Problem, BoundaryData]:
            return with_rates(problem, _factor(at[0]), only), self._boundary

        def directions(at: Array) -> list[Direction]:
            scalars = np.zeros(problem.law.scalars.size)
            scalars[problem.law.scalars.activities][slice(None) if only is None else only] = UNIT * _factor(at[0])
            return [Direction(scalars)]

        family = Family(member, directions, self._start - ENDLESS, 2 * ENDLESS)
        branches = BranchSet(self._systems, family, self._accuracy, targets, StepLimits(LONGEST_STEP))
        branches.every_fold = False
        branches.far_enough = self._ends
        self._branch_sets.append(branches)
        return branches

    def _ends(self, arcs: list[Arc]) -> bool:
        """Whether to follow a branch no further than these arcs. It is asked after each."""
        before, self._effort = self._effort, self._effort + effort(arcs[-1].end.profile)
        if before < SLOW <= self._effort and self._problem.comm.rank == 0:
            logging.getLogger("catwave").warning(self._why_slow(arcs[-1].end))
        return self._far_enough(arcs) or self._leaves_range(arcs[-1].end) or self._folds_on(arcs)

    def _why_slow(self, point: ContinuationPoint) -> str:
        field, place = steepest(point.problem, point.profile)
        return (
            f"The search for steady states is slow: it has found {len(self.states)} so far, and passed "
            f"{len(self.folds)} folds. It is at {_factor(point.position[0]):.3g} times the true rates, on "
            f"{point.profile.cells} cells, where {point.problem.names[field]} is steepest near "
            f"{point.problem.description.length_unit.text(place, 3)}. `run` finds the one that the case settles in."
        )

    def _folds_on(self, arcs: list[Arc]) -> bool:
        side = arcs[-1].end.position[0] > TRUE_RATES
        away = takewhile(lambda arc: (arc.start.position[0] > TRUE_RATES) == side, reversed(arcs))
        if endless := sum(arc.turns for arc in away) >= MOST_FOLDS:
            self.endless_at = _factor(arcs[-1].end.position[0])
        return endless

    def _leaves_range(self, point: ContinuationPoint) -> bool:
        if fault := point.fault:
            factor = _factor(point.position[0])
            self.out_of_range = self.out_of_range or f"At {factor:.3g} times the true rates, {fault}"
        return bool(fault)


def _factor(position: float) -> float:
    """The factor on the rates at a position."""
    return float(np.exp(UNIT * position))


def _makers_of_absent_species(problem: Problem, states: list[ContinuationPoint]) -> list[int]:
    """The reactions that would make a species of which some state has none: it may be their autocatalyst."""
    absent = {int(i) for each in states for i in np.flatnonzero(problem.nonnegative & (each.profile.magnitudes() == 0))}
    return [j for j, yields in enumerate(problem.yields) if any(yields[i] > 0 for i in absent)]


def _search_at_faster_rates(faster: BranchSet, main: BranchSet, guesses: list[Profile]) -> None:
    """Looks for an autocatalyst's states where it is made faster, and adds those that lead back to `main`."""
    for target in FASTER:
        faster.states[target] = [faster.guess(point.profile, target) for point in main.states[TRUE_RATES]]
        trials = Trials(faster, target)
        for guess in guesses:
            trials.of(guess)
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
    return float(np.clip(np.log(WEAK / (effect if 0 < effect < np.inf else 1)) / UNIT, -2 * ENDLESS, ENDLESS))
