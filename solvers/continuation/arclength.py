"""Follows a curve of steady states, on a mesh that adapts and moves with its fronts."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

import numpy as np

from catwave.meshes.motion import front_velocity
from catwave.meshes.profile import Profile
from catwave.solvers.continuation.corrector import Corrector
from catwave.solvers.continuation.point import Node
from catwave.solvers.steady.equations import is_physical

STRAIN = 0.6  # the most that a step shrinks or stretches a cell
MISS = 0.03  # the distance from prediction to curve that steps aim to stay within
CORNER = 1e-3  # a step this far below its limit may turn by any angle: the curve has a corner
STEEP = 0.05  # where the heading is below this, folds are likely
WARY = 0.1  # and a step changes the fields by this part of their spans
NEARBY = 0.01  # the distance within which a rough mesh may ripple a curve
LEAST_PACE = 1e-6
FLAT = 1e-6  # positions that differ by less are equal, for all that a rough mesh can tell


@dataclass(frozen=True)
class Stride:
    """The most that a step changes the position, a field as a part of its span, and the tangent's angle."""

    position: float
    field: float = 0.5
    angle: float = 0.35


class Predictor:
    """Extrapolates along a node's first tangent. Cells travel with a front, so a step may be many times its width."""

    def __init__(self, node: Node, stride: Stride) -> None:
        self.node, profile = node, node.profile
        held = np.searchsorted(profile.edges, [0, *node.problem.breakpoints, profile.edges[-1]]).clip(max=profile.cells)
        ahead = Profile(profile.edges, profile.values + 1e-4 * node.slopes[0])
        self._velocity = velocity = front_velocity(profile, ahead, 1e-4, node.spans, held)
        nodal = velocity[:-1, None] + np.diff(velocity)[:, None] * profile.basis.nodes
        gradient = profile.basis.to_slope @ profile.values / profile.widths[:, None, None]
        self._change = node.slopes[0] + nodal[:, :, None] * gradient
        self.speed = float(np.abs(self._change / node.spans).max())
        self.limit = 1 / max(
            float(np.abs(node.headings[0]).max()) / stride.position,
            self.speed / stride.field,
            float(np.abs(np.diff(velocity) / profile.widths).max()) / STRAIN,
        )

    def __call__(self, step: float) -> Node:
        node = self.node
        profile = Profile(node.profile.edges + step * self._velocity, node.profile.values + step * self._change)
        return replace(node, profile=profile, position=node.position + step * node.headings[0])


@dataclass
class Knot:
    """A node at the `distance` along an arc."""

    distance: float
    node: Node
    kind: Literal["fold", "hopf"] | None = None
    frequency: float | None = None


class Lost(Exception):
    """The corrector failed between two points that it had found."""


class Arc:
    """One step along a curve. Any point of it can be found again, and `knots` keeps those that matter, in order."""

    def __init__(self, predictor: Predictor, length: float, end: Node) -> None:
        self._predictor = predictor
        self.knots = [Knot(0.0, predictor.node), Knot(length, end)]

    def at(self, distance: float, corrector: Corrector) -> Knot:
        node = corrector(self._predictor(distance))
        if node is None:
            raise Lost
        return Knot(distance, node)

    def keep(self, knot: Knot) -> None:
        self.knots.insert(1, knot)
        self.knots[1:-1] = sorted(self.knots[1:-1], key=lambda each: each.distance)

    def root(self, ends: tuple[Knot, Knot], test: Callable[[Node], float], corrector: Corrector, within: float) -> Knot:
        """Where `test`, of opposite signs at the `ends`, is zero: to `within` of its size there."""
        (old, at_old), (new, at_new) = ((knot, test(knot.node)) for knot in ends)
        small, close = within * max(abs(at_old), abs(at_new)), within * abs(new.distance - old.distance)
        for _ in range(30):  # the Illinois method
            share = at_new / (at_new - at_old)
            knot = self.at(new.distance + share * (old.distance - new.distance), corrector)
            value = test(knot.node)
            old, at_old = (new, at_new) if value * at_new < 0 else (old, at_old / 2)
            new, at_new = knot, value
            if abs(value) <= small or abs(new.distance - old.distance) <= close:
                break
        return new

    def mark_fold(self, rough: Corrector, fine: Corrector) -> None:
        """Adds the knot where the arc turns back."""
        first, last = self.knots[0], self.knots[-1]
        knot = self.root((first, last), lambda node: float(node.headings[0, 0]), rough, 1e-4)
        bend = float(last.node.headings[0, 0] - first.node.headings[0, 0]) / last.distance
        self.keep(Knot(knot.distance, _extreme(fine(knot.node) or knot.node, bend, fine), "fold"))

    @property
    def turns(self) -> bool:
        return bool(self.knots[0].node.headings[0, 0] * self.knots[-1].node.headings[0, 0] < 0)

    @property
    def reach(self) -> float:
        """How far the position may get from that of either end."""
        ends = self.knots[0], self.knots[-1]
        return 2 * ends[1].distance * max(abs(float(knot.node.headings[0, 0])) for knot in ends)

    def crossings(self, position: float, rough: Corrector, fine: Corrector) -> Iterator[Knot]:
        """The knots at a position, without the arc's start."""

        def offset(node: Node) -> float:
            return float(node.position[0] - position)

        for ends in pairwise(self.knots):
            before, after = (offset(knot.node) for knot in ends)
            if after == 0:
                yield ends[1]
            elif before * after < 0:
                # Beside a fold, a rough mesh may not have the state at all.
                delicate = any(knot.kind == "fold" and abs(offset(knot.node)) < 100 * FLAT for knot in ends)
                within = 1e-2 * min(abs(before), abs(after)) / max(abs(before), abs(after))
                within = within if any(knot.kind == "fold" for knot in ends) else 1e-4
                yield self.root(ends, offset, fine if delicate else rough, within)


def _extreme(node: Node, bend: float, fine: Corrector) -> Node:
    """Follows a fold that the fine mesh has moved, by the secant method. `bend` is the slope of the heading."""
    for _ in range(4):
        heading = float(node.headings[0, 0])
        if heading**2 < abs(bend) * fine.accuracy.tolerance:  # the position is an extreme, so this is close enough
            break
        step = float(np.clip(-heading / bend, -NEARBY, NEARBY))
        better = fine(Predictor(node, Stride(1))(step))
        if better is None or abs(better.headings[0, 0]) >= abs(heading):
            break
        node, bend = better, (float(better.headings[0, 0]) - heading) / step
    return node


class Walk:
    """The arcs from a node on, to the family's bounds. If they end before, `stalled` is the last node."""

    def __init__(self, corrector: Corrector, start: Node, stride: Stride, most_steps: int = 1500) -> None:
        self._corrector, self._start, self._stride, self._most_steps = corrector, start, stride, most_steps
        self.stalled: Node | None = None
        self.matters: Callable[[Arc], bool] = lambda _: True
        """Whether to make sure that an arc hides no pair of folds."""

    def __iter__(self) -> Iterator[Arc]:
        node, pace = self._start, 0.3
        for _ in range(self._most_steps):
            predictor, room = Predictor(node, self._stride), room_ahead(self._corrector, node)
            if room <= 0:
                return
            while True:
                step = min(pace * predictor.limit, room)
                pace = step / predictor.limit
                end, strain = self._try(predictor, step, lands=step == room)
                if end is not None:
                    break
                pace *= np.clip(0.7 / strain, 0.25, 0.5)
                if pace < LEAST_PACE:
                    self.stalled = node
                    return
            yield Arc(predictor, step, end)
            node, pace = end, min(1.0, pace * np.clip(0.9 / max(strain, 1e-9), 0.5, 2.5))
        self.stalled = node

    def _try(self, predictor: Predictor, step: float, lands: bool) -> tuple[Node | None, float]:
        """The next node or None, and the step's length over what it should have been."""
        corrector, start, guess = self._corrector, predictor.node, predictor(step)
        cornering = step < CORNER * predictor.limit
        if lands:
            bound = corrector.family.high if start.headings[0, 0] > 0 else corrector.family.low
            guess = replace(guess, position=np.array([bound]), slopes=0 * guess.slopes)
        node = corrector.on_mesh(guess)
        if node is None and cornering and not lands and start.slopes.any():
            # At a corner the position may reverse at once, while the state goes on.
            node = corrector.on_mesh(replace(guess, headings=0 * guess.headings))
        if node is None or not is_physical(node.problem, node.profile, 1e-2) or _washes_out(guess, node):
            return None, 2.0
        node = node.orthonormal()
        change = np.abs((node.profile.values - guess.profile.values) / start.spans).max()
        miss = max(change, abs(node.position[0] - guess.position[0]) / self._stride.position / 4)
        cosine = start.tangents[0] @ node.tangents[0]
        strain = max(np.sqrt(miss / MISS), 0 if cornering else np.arccos(np.clip(cosine, -1, 1)) / self._stride.angle)
        if strain > 1.5:
            return None, strain
        node = corrector.adapted(node, hold=lands)
        if node is None:
            return None, 2.0
        node = node.orthonormal()
        if step > 5 * CORNER * predictor.limit and self.matters(Arc(predictor, step, node)):
            if min(abs(start.headings[0, 0]), abs(node.headings[0, 0])) < STEEP:
                strain = max(strain, step * predictor.speed / WARY)
            if strain > 1.5 or _may_hide_folds(start, node, step):
                return None, strain
        return node, strain


def room_ahead(corrector: Corrector, node: Node) -> float:
    """The step along the first tangent that reaches a bound."""
    family, heading = corrector.family, node.headings[0]
    gaps = np.where(heading > 0, family.high - node.position, node.position - family.low)
    return float((gaps / np.maximum(np.abs(heading), 1e-200)).min())


def _washes_out(before: Node, after: Node) -> bool:
    """Whether a species that the guess had is gone: that is a jump to the curve on which it is absent."""
    had, has = before.profile.magnitudes(), after.profile.values.max(axis=(0, 1))
    present = before.problem.nonnegative & (had > 1e-6 * before.problem.scales)
    return bool((present & (has < 1e-6 * had)).any())


def _may_hide_folds(before: Node, after: Node, step: float) -> bool:
    """Whether the position's course between two nodes is too unlike a line, or a parabola through one fold."""
    first, last = step * before.headings[0, 0], step * after.headings[0, 0]
    mean, largest = after.position[0] - before.position[0], max(abs(first), abs(last))
    if largest < FLAT:
        return False
    if first * last <= 0:
        return bool(abs(mean - (first + last) / 2) > largest / 10)
    least, mean = min(abs(first), abs(last)), mean * np.sign(first)
    return bool(largest > 2.5 * least or mean < least - largest / 10 or mean < largest / 2)
