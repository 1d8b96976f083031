"""The branches of steady states of a one-parameter family, each followed once."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from catwave.meshes.profile import Profile
from catwave.solvers.adaptivity import Accuracy
from catwave.solvers.continuation.arc import NEAR_FOLD, Arc, ArcPoint, CorrectorFailure
from catwave.solvers.continuation.arclength import ABSENT, Continuation
from catwave.solvers.continuation.corrector import SHARPEST, Corrector
from catwave.solvers.continuation.point import ContinuationPoint, Family
from catwave.solvers.continuation.predictor import StepLimits
from catwave.solvers.problem import scales_of
from catwave.solvers.round_off import ROUND_OFF
from catwave.solvers.steady.cutoff import dead_cores
from catwave.solvers.steady.layout import distance, field_means, flat, is_fed, per_unknown, thinnest_cell, with_values
from catwave.solvers.system_cache import Systems

# All were chosen by trial. Distances between states are fractions of the fields' scales.
ROUGH_DIGITS, ROUGH_CELLS = 5, 400  # the most that a branch is followed with
CUTOFF = 1e-4  # of non-Lipschitz rates, while a branch is only being followed
# If the cut-off still makes this much of the flux, it makes the state: there is no dead core at an order of −1 or less.
ARTEFACT = 0.1
SAME = 2e-4  # states that are closer are one: twenty times the rough tolerance
UNLIKE = 0.3  # states that are further apart are two, whatever their meshes
THINNEST = 1e-8  # of the length: a branch whose cells shrink below it is running into a singular state
LARGE, LARGEST = 100, 1e13  # scales: past the first a branch that ends has run off to infinity; the second ends it
DYING = 1e-4  # of the largest species: one that has less, and falls, may be about to vanish


def rough_accuracy(accuracy: Accuracy, degree: int) -> Accuracy:
    """The accuracy that a branch is followed with. It always adapts, so that no state is an artefact of a mesh."""
    cells = min(accuracy.max_cells, ROUGH_CELLS) if accuracy.adapt else ROUGH_CELLS
    return Accuracy(10.0 ** -min(degree + 2, ROUGH_DIGITS), max_cells=cells)


def is_artefact(point: ContinuationPoint) -> bool:
    """Whether a state owes its dead core to the cut-off, and would vanish without it."""
    problem, scales = point.problem, scales_of(point.problem, point.profile)
    spent = dead_cores(problem) & (point.profile.bounds[0] < point.cutoff * scales)
    return any(problem.cut_off_error(i, SHARPEST * scales[i]) > ARTEFACT for i in np.flatnonzero(spent).tolist())


def _growth(point: ContinuationPoint) -> float:
    """The largest field over its scale. A product's own is only a floor, so all species share the largest of theirs."""
    problem = point.problem
    scales = np.where(problem.nonnegative, problem.scales[problem.nonnegative].max(initial=0), problem.scales)
    return float((point.profile.magnitudes() / scales).max())


@dataclass
class SolutionBranch:
    """A connected curve of states. Its `halves` are the arcs that lead away from `seed` in each direction.

    `states` are those that it has added at the targets, and a `closed` branch is an isola.
    """

    seed: ContinuationPoint
    halves: list[list[Arc]] = field(default_factory=list)
    states: list[ContinuationPoint] = field(default_factory=list)
    closed: bool = False


class BranchSet:
    """The branches found so far. `states[target]` are all their states at each of some positions, the targets.

    `lost_at` are the points where a branch was lost, `escapes` those where one ran off to infinity, and `washouts`
    those where one ended on another. Branches are followed by the `rough` corrector, and folds located by the `fine`.
    """

    def __init__(
        self, systems: Systems, family: Family, accuracy: Accuracy, targets: Sequence[float], limits: StepLimits
    ) -> None:
        self.rough = Corrector(systems, family, rough_accuracy(accuracy, systems.problem.law.degree))
        self.fine = Corrector(systems, family, accuracy, sharpens=True)
        self._limits = limits
        self.states: dict[float, list[ContinuationPoint]] = {target: [] for target in targets}
        self.branches: list[SolutionBranch] = []
        self.lost_at: list[ContinuationPoint] = []
        self.escapes: list[ContinuationPoint] = []
        self.washouts: list[ContinuationPoint] = []
        self.has_artefacts = False
        """Whether a branch was left where it went on into states that only a cut-off makes."""
        self.every_fold = True
        """Whether folds are located even where they are far from any target."""
        self.far_enough: Callable[[list[Arc]], bool] = lambda _: False
        """Whether a half of a branch, given by its arcs so far, need be followed no further."""

    @property
    def arcs(self) -> list[Arc]:
        """The steps of all branches."""
        return [arc for branch in self.branches for half in branch.halves for arc in half]

    def guess(self, profile: Profile, position: float) -> ContinuationPoint:
        """A profile as a guess at a state at this position."""
        return ContinuationPoint.at(self.rough.family, profile, np.array([position]), CUTOFF)

    def follow(self, profile: Profile, position: float, directions: Sequence[int] = (-1, 1)) -> bool:
        """Adds the branch through a state, unless it is known. False if there is no state near the profile."""
        seed = self.rough(self.guess(profile, position))
        if seed is None:
            return False
        if position in self.states:
            if self._known_state(seed, position):
                return True
            self.states[position].append(seed)
        branch = SolutionBranch(seed, states=[seed])
        self.branches.append(branch)
        for direction in directions:
            branch.halves.append([])
            if not branch.closed:
                self._continue(branch, seed.turned(np.array([[float(direction)]])))
        return True

    def add_target(self, target: float) -> None:
        """Makes a position a target, if it is none yet, and finds the states there on the branches so far."""
        if target not in self.states:
            self.states[target] = [mark.point for arc in self.arcs for mark in self._crossings(arc, target)]

    def _known_state(self, point: ContinuationPoint, target: float) -> ContinuationPoint | None:
        """The known state that a point is, if any. A front's place hangs on the mesh, so they are compared on one."""
        for known in self.states[target]:
            gap = distance(known.problem, known.profile, point.profile)
            if gap > UNLIKE:
                continue
            moved = point.on(known.profile.edges)
            # The two states beside a fold are alike, but move in opposite ways.
            if known.tangents[0] @ moved.tangents[0] * known.tangent * moved.tangent < 0:
                continue
            if gap <= SAME:
                return known
            # A mesh that cannot hold one state takes it to the other, so the two must meet on the mesh of each.
            root = self.rough.on_mesh(moved.held(target))
            if root and distance(known.problem, known.profile, root.profile) <= SAME:
                back = self.rough.on_mesh(known.on(point.profile.edges).held(target))
                if not back or distance(point.problem, point.profile, back.profile) < gap / 2:
                    return known
        return None

    def _continue(self, branch: SolutionBranch, start: ContinuationPoint) -> None:
        """Fills the branch's last half with the arcs from `start` on, and notes how it ends."""
        continuation, half = Continuation(self.rough, start, self._limits), branch.halves[-1]
        continuation.matters = self._matters
        for arc in continuation:
            half.append(arc)
            end = arc.end
            if arc.turns and self._matters(arc):
                try:
                    arc.mark_fold(self.rough, self.fine)
                except CorrectorFailure:
                    arc.keep(replace(arc.marks[-1], kind="fold"))
            if self._rejoins(branch, arc) or self.far_enough(half):
                return
            if is_artefact(end):
                self.has_artefacts = True
                return
            if self._washes_out(end):
                self.washouts.append(end)
                return
            growth = _growth(end)
            # Large fields this close to the lower bound will never reach it.
            asymptotic = 0 < end.position[0] - self.rough.family.low < ROUND_OFF and growth > LARGE
            if asymptotic or growth > LARGEST or thinnest_cell(end.profile) < THINNEST:
                (self.escapes if growth > LARGE else self.lost_at).append(end)
                return
        if continuation.stalled:
            self.lost_at.append(continuation.stalled)

    def _matters(self, arc: Arc) -> bool:
        """Whether the folds of an arc must be found."""
        position = arc.end.position[0]
        return self.every_fold or any(abs(position - target) < arc.reach + NEAR_FOLD for target in self.states)

    def _washes_out(self, point: ContinuationPoint) -> bool:
        """Whether the branch is about to end on one that lacks a species, as where an autocatalyst dies out."""
        species, profile, left = point.problem.nonnegative, point.profile, point.profile.magnitudes()
        falls = -field_means(profile, point.state_tangents[0])
        scarce = species & (left > 0) & (left < DYING * left[species].max(initial=0))
        dying = scarce & ~is_fed(point.boundary) & (left * abs(point.tangent) < DYING * falls)
        if not dying.any():
            return False
        without = with_values(profile, flat(profile) * per_unknown(profile, ~dying))
        root = self.rough.on_mesh(replace(point.held(), profile=without))
        return root is not None and bool((root.profile.magnitudes() < ABSENT * left)[dying].any())

    def _rejoins(self, branch: SolutionBranch, arc: Arc) -> bool:
        """Notes the arc's states at the targets. If one of them was known, ends the arc there and returns True."""
        for target, states in self.states.items():
            for mark in self._crossings(arc, target):
                known = self._known_state(mark.point, target)
                if known is None:
                    states.append(mark.point)
                    branch.states.append(mark.point)
                    continue
                arc.marks = [*(each for each in arc.marks if each.distance < mark.distance), mark]
                branch.closed = known is branch.seed and mark.point.tangent * branch.halves[-1][0].start.tangent > 0
                if not branch.closed and any(known is own for own in branch.states):  # it has turned round on itself
                    self.lost_at.append(mark.point)
                return True
        return False

    def _crossings(self, arc: Arc, target: float) -> Iterator[ArcPoint]:
        """The arc's states at a target, put exactly on it where that can be done."""
        try:
            for mark in arc.crossings(target, self.rough, self.fine):
                point = mark.point
                exact = self.rough.on_mesh(point.held(target))
                if exact and distance(point.problem, point.profile, exact.profile) < UNLIKE:
                    point = exact.turned(np.where(point.position_tangents < 0, -1.0, 1.0)).orthonormal()
                yield ArcPoint(mark.distance, point)
        except CorrectorFailure:
            self.lost_at.append(arc.start)
