"""The curves of steady states of a one-parameter family, each followed once."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from catwave.meshes.profile import Profile
from catwave.solvers.adaptivity import Accuracy
from catwave.solvers.continuation.arc import FLAT, Arc, ArcPoint, CorrectorFailure
from catwave.solvers.continuation.arclength import Continuation
from catwave.solvers.continuation.corrector import Corrector
from catwave.solvers.continuation.point import ContinuationPoint, Family
from catwave.solvers.continuation.predictor import StepLimits
from catwave.solvers.postprocess import Systems
from catwave.solvers.steady.equations import distance

SAME = 2e-4  # states that differ by less than this part of their scales are one
CUTOFF = 1e-4  # of abrupt reactions, while a curve is only being followed
THINNEST = 1e-8  # of the length: a curve whose cells shrink below it is running into a singular state
LARGEST = 1e13  # of a field's scale: past it, the curve is running off to infinity


def rough_accuracy(accuracy: Accuracy, degree: int) -> Accuracy:
    """What a curve is followed with. It adapts whatever the user's mesh, so that no state is the mesh's own."""
    return Accuracy(10.0 ** -min(degree + 2, 5), max_cells=min(accuracy.max_cells, 400) if accuracy.adapt else 400)


@dataclass
class SolutionBranch:
    """A connected curve, as the arcs that lead away from `seed` in each direction."""

    seed: ContinuationPoint
    halves: list[list[Arc]] = field(default_factory=list)
    states: list[ContinuationPoint] = field(default_factory=list)
    """Those that it has added to the stations."""
    closed: bool = False


class BranchSet:
    """`states[k]` are all states at the position `stations[k]` on the curves so far.

    `gaps` are the nodes where a curve was lost, `escapes` those where one ran off to infinity, and `washouts`
    those where one ended on another.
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
        self.every_fold = True
        """Whether folds are located even where they are far from any station."""
        self.far_enough: Callable[[list[Arc]], bool] = lambda _: False

    @property
    def steps(self) -> int:
        return sum(len(half) for branch in self.branches for half in branch.halves)

    def guess(self, profile: Profile, position: float) -> ContinuationPoint:
        return ContinuationPoint.at(self.rough.family, profile, np.array([position]), CUTOFF)

    def known_state(self, point: ContinuationPoint, target: float) -> ContinuationPoint | None:
        """The known state that a node is. A front's place hangs on the mesh, so each is judged on its own mesh."""
        for known in self.states[target]:
            gap = distance(known.problem, known.profile, point.profile)
            if gap > 0.3:
                continue
            moved = point.on(known.profile.edges)
            # The two states beside a fold are alike, but move in opposite ways.
            if (known.tangents @ moved.tangents.T * known.position_tangents * moved.position_tangents).item() < 0:
                continue
            if gap > SAME and (root := self.rough.on_mesh(replace(moved.held(), position=np.array([target])))):
                gap = distance(known.problem, known.profile, root.profile)
            if gap <= SAME:
                return known
        return None

    def follow(self, profile: Profile, position: float, directions: Sequence[int] = (-1, 1)) -> bool:
        """Adds the curve through a state, unless it is known. False if there is no state near the profile."""
        seed = self.rough(self.guess(profile, position))
        if seed is None:
            return False
        if position in self.states:
            if self.known_state(seed, position):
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
        self.states[target] = []
        for arc in (arc for branch in self.branches for half in branch.halves for arc in half):
            self.states[target] += [mark.point for mark in self._crossings(arc, target)]

    def _continue(self, branch: SolutionBranch, start: ContinuationPoint) -> None:
        continuation, half = Continuation(self.rough, start, self._limits), branch.halves[-1]
        continuation.matters = self._matters
        for arc in continuation:
            half.append(arc)
            end = arc.marks[-1].point
            if arc.turns and self._matters(arc):
                try:
                    arc.mark_fold(self.rough, self.fine)
                except CorrectorFailure:
                    arc.keep(replace(arc.marks[-1], kind="fold"))
            if self._rejoins(branch, arc) or self.far_enough(half):
                return
            if self._washes_out(end):
                self.washouts.append(end)
                return
            profile, position = end.profile, end.position[0]
            growth = (profile.magnitudes() / end.problem.scales).max()
            asymptotic = 0 < position - self.rough.family.low < 1e-12 and growth > 100
            if asymptotic or growth > LARGEST or profile.widths.min() < THINNEST * profile.edges[-1]:
                (self.escapes if growth > 100 else self.lost_at).append(end)
                return
        if continuation.stalled:
            self.lost_at.append(continuation.stalled)

    def _matters(self, arc: Arc) -> bool:
        position = arc.marks[-1].point.position[0]
        return self.every_fold or any(abs(position - target) < arc.reach + 100 * FLAT for target in self.states)

    def _washes_out(self, point: ContinuationPoint) -> bool:
        """Whether the curve is about to end on one that lacks a species, as where an autocatalyst dies out."""
        problem, left = point.problem, point.profile.magnitudes()
        falls = -point.state_tangents[0].mean(axis=(0, 1))
        scarce = problem.nonnegative & (left > 0) & (left < 1e-4 * left[problem.nonnegative].max(initial=0))
        dying = scarce & ~point.drive[:2].any(axis=0) & (left * abs(point.position_tangents[0, 0]) < 1e-4 * falls)
        if not dying.any():
            return False
        without = replace(point.held(), profile=Profile(point.profile.edges, point.profile.values * ~dying))
        root = self.rough.on_mesh(without)
        return root is not None and bool((root.profile.magnitudes() < 1e-9 * left)[dying].any())

    def _rejoins(self, branch: SolutionBranch, arc: Arc) -> bool:
        """Notes the arc's states, and tells whether it has come to one that was known."""
        for target, known in self.states.items():
            for mark in self._crossings(arc, target):
                known_state = self.known_state(mark.point, target)
                if known_state is None:
                    known.append(mark.point)
                    branch.states.append(mark.point)
                    continue
                arc.marks = [*(each for each in arc.marks if each.distance < mark.distance), mark]
                start = branch.halves[-1][0].marks[0].point
                branch.closed = (
                    known_state is branch.seed
                    and mark.point.position_tangents[0, 0] * start.position_tangents[0, 0] > 0
                )
                if not branch.closed and any(known_state is own for own in branch.states):  # the walk has turned round
                    self.lost_at.append(mark.point)
                return True
        return False

    def _crossings(self, arc: Arc, target: float) -> Iterator[ArcPoint]:
        try:
            for mark in arc.crossings(target, self.rough, self.fine):
                point = mark.point
                exact = self.rough.on_mesh(replace(point.held(), position=np.array([target])))
                if exact and distance(point.problem, point.profile, exact.profile) < 0.1:
                    point = exact.turned(np.where(point.position_tangents < 0, -1.0, 1.0)).orthonormal()
                yield ArcPoint(mark.distance, point)
        except CorrectorFailure:
            self.lost_at.append(arc.marks[0].point)
