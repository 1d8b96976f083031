"""The curves of steady states of a one-parameter family, each followed once."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from catwave.meshes.profile import Profile
from catwave.solvers.adaptivity import Accuracy
from catwave.solvers.continuation.arclength import FLAT, Arc, Knot, Lost, Stride, Walk
from catwave.solvers.continuation.corrector import Corrector
from catwave.solvers.continuation.point import Family, Node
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
class Path:
    """A connected curve, as the arcs that lead away from `seed` in each direction."""

    seed: Node
    legs: list[list[Arc]] = field(default_factory=list)
    states: list[Node] = field(default_factory=list)
    """Those that it has added to the stations."""
    closed: bool = False


class Atlas:
    """`states[k]` are all states at the position `stations[k]` on the curves so far.

    `gaps` are the nodes where a curve was lost, `escapes` those where one ran off to infinity, and `washouts`
    those where one ended on another.
    """

    def __init__(
        self, systems: Systems, family: Family, accuracy: Accuracy, stations: Sequence[float], stride: Stride
    ) -> None:
        self.rough = Corrector(systems, family, rough_accuracy(accuracy, systems.problem.law.degree))
        self.fine = Corrector(systems, family, accuracy, sharpens=True)
        self._stride = stride
        self.states: dict[float, list[Node]] = {station: [] for station in stations}
        self.paths: list[Path] = []
        self.gaps: list[Node] = []
        self.escapes: list[Node] = []
        self.washouts: list[Node] = []
        self.every_fold = True
        """Whether folds are located even where they are far from any station."""
        self.far_enough: Callable[[list[Arc]], bool] = lambda _: False

    @property
    def steps(self) -> int:
        return sum(len(leg) for path in self.paths for leg in path.legs)

    def guess(self, profile: Profile, position: float) -> Node:
        return Node.at(self.rough.family, profile, np.array([position]), CUTOFF)

    def twin(self, node: Node, station: float) -> Node | None:
        """The known state that a node is. A front's place hangs on the mesh, so each is judged on its own mesh."""
        for known in self.states[station]:
            gap = distance(known.problem, known.profile, node.profile)
            if gap > 0.3:
                continue
            moved = node.on(known.profile.edges)
            # The two states beside a fold are alike, but move in opposite ways.
            if (known.tangents @ moved.tangents.T * known.headings * moved.headings).item() < 0:
                continue
            if gap > SAME and (root := self.rough.on_mesh(replace(moved.held(), position=np.array([station])))):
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
            if self.twin(seed, position):
                return True
            self.states[position].append(seed)
        path = Path(seed, states=[seed])
        self.paths.append(path)
        for direction in directions:
            path.legs.append([])
            if not path.closed:
                self._walk(path, seed.turned(np.array([[float(direction)]])))
        return True

    def add_station(self, station: float) -> None:
        self.states[station] = []
        for arc in (arc for path in self.paths for leg in path.legs for arc in leg):
            self.states[station] += [knot.node for knot in self._crossings(arc, station)]

    def _walk(self, path: Path, start: Node) -> None:
        walk, leg = Walk(self.rough, start, self._stride), path.legs[-1]
        walk.matters = self._matters
        for arc in walk:
            leg.append(arc)
            end = arc.knots[-1].node
            if arc.turns and self._matters(arc):
                try:
                    arc.mark_fold(self.rough, self.fine)
                except Lost:
                    arc.keep(replace(arc.knots[-1], kind="fold"))
            if self._rejoins(path, arc) or self.far_enough(leg):
                return
            if self._washes_out(end):
                self.washouts.append(end)
                return
            profile, position = end.profile, end.position[0]
            growth = (profile.magnitudes() / end.problem.scales).max()
            asymptotic = 0 < position - self.rough.family.low < 1e-12 and growth > 100
            if asymptotic or growth > LARGEST or profile.widths.min() < THINNEST * profile.edges[-1]:
                (self.escapes if growth > 100 else self.gaps).append(end)
                return
        if walk.stalled:
            self.gaps.append(walk.stalled)

    def _matters(self, arc: Arc) -> bool:
        position = arc.knots[-1].node.position[0]
        return self.every_fold or any(abs(position - station) < arc.reach + 100 * FLAT for station in self.states)

    def _washes_out(self, node: Node) -> bool:
        """Whether the curve is about to end on one that lacks a species, as where an autocatalyst dies out."""
        problem, left = node.problem, node.profile.magnitudes()
        falls = -node.slopes[0].mean(axis=(0, 1))
        scarce = problem.nonnegative & (left > 0) & (left < 1e-4 * left[problem.nonnegative].max(initial=0))
        dying = scarce & ~node.drive[:2].any(axis=0) & (left * abs(node.headings[0, 0]) < 1e-4 * falls)
        if not dying.any():
            return False
        without = replace(node.held(), profile=Profile(node.profile.edges, node.profile.values * ~dying))
        root = self.rough.on_mesh(without)
        return root is not None and bool((root.profile.magnitudes() < 1e-9 * left)[dying].any())

    def _rejoins(self, path: Path, arc: Arc) -> bool:
        """Notes the arc's states, and tells whether it has come to one that was known."""
        for station, known in self.states.items():
            for knot in self._crossings(arc, station):
                twin = self.twin(knot.node, station)
                if twin is None:
                    known.append(knot.node)
                    path.states.append(knot.node)
                    continue
                arc.knots = [*(each for each in arc.knots if each.distance < knot.distance), knot]
                start = path.legs[-1][0].knots[0].node
                path.closed = twin is path.seed and knot.node.headings[0, 0] * start.headings[0, 0] > 0
                if not path.closed and any(twin is own for own in path.states):  # the walk has turned round
                    self.gaps.append(knot.node)
                return True
        return False

    def _crossings(self, arc: Arc, station: float) -> Iterator[Knot]:
        try:
            for knot in arc.crossings(station, self.rough, self.fine):
                node = knot.node
                exact = self.rough.on_mesh(replace(node.held(), position=np.array([station])))
                if exact and distance(node.problem, node.profile, exact.profile) < 0.1:
                    node = exact.turned(np.where(node.headings < 0, -1.0, 1.0)).orthonormal()
                yield Knot(knot.distance, node)
        except Lost:
            self.gaps.append(arc.knots[0].node)
