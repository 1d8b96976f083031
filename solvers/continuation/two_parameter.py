"""Follows a fold or a Hopf point through two parameters.

The steady states form a surface, and the locus is the line on it where a test function is zero. Each step goes along
the line by the first tangent, and then across it by the second until the test is met. Unlike the parameters, these
coordinates stay regular at a cusp.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from catwave.meshes.basis import Array
from catwave.solvers.continuation.arclength import Lost, Predictor, Stride, room_ahead
from catwave.solvers.continuation.bifurcations import pair_near
from catwave.solvers.continuation.corrector import Corrector
from catwave.solvers.continuation.point import Node
from catwave.solvers.steady.equations import distance, is_physical

STRIDE = Stride(0.04, field=0.25, angle=0.25)
LEAST_PACE = 2e-3
MOST_STEPS = 400
ACROSS = np.array([[0.0, 1.0], [1.0, 0.0]])


class Locus:
    """Of folds, or with a `frequency` of Hopf points. `loose_ends` are the positions where it was lost."""

    def __init__(self, corrector: Corrector, frequency: float | None) -> None:
        self._corrector, self._frequency = corrector, frequency
        self._slope = 0.0  # of the test, across the locus
        self.loose_ends: list[Array] = []

    def positions(self, guess: Node) -> Array:
        """The whole locus through a guess whose first tangent holds the second parameter and whose second does not."""
        start, frequency = self._start(guess), self._frequency
        legs = []
        slope = self._slope
        for direction in 1.0, -1.0:
            self._frequency = frequency
            self._slope = slope * (direction if frequency is None else 1)
            legs.append([node.position for node in self._walk(start.turned(np.diag([direction, 1.0])))])
            if legs[0] and legs[0][-1] is start.position:
                return np.array([start.position, *legs[0]])
        return np.array([*reversed(legs[1]), start.position, *legs[0]])

    def _test(self, node: Node) -> float:
        if self._frequency is None:  # at a fold, the surface stands upright over the plane of the parameters
            return float(np.linalg.det(node.headings))
        return pair_near(self._corrector, node, self._frequency).real

    def _found(self, guess: Node) -> Node:
        node = self._corrector(guess)
        if node is None or not is_physical(node.problem, node.profile, 1e-2):
            raise Lost
        return node

    def _start(self, guess: Node) -> Node:
        """The node on the locus, turned so that its first tangent runs along it."""
        node = self._found(guess)
        here, gradient = self._test(node), np.zeros(2)
        for k, order in enumerate((np.eye(2), ACROSS)):
            for sign in 1, -1:
                predictor = Predictor(node.turned(sign * order), STRIDE)
                step = predictor.limit / 20
                if room_ahead(self._corrector, predictor.node) > 2 * step:
                    gradient[k] = sign * (self._test(self._found(predictor(step).turned(sign * order))) - here) / step
                    break
        self._slope = float(np.linalg.norm(gradient))
        if not self._slope:
            raise Lost
        across = gradient / self._slope
        return node.turned(np.array([[across[1], -across[0]], across]))

    def _settle(self, guess: Node, reach: float) -> tuple[Node, float]:
        """The node of the locus that lies across from a guess, and how far across."""
        node, shift = self._found(guess), 0.0
        value, slope = self._test(node), self._slope
        for _ in range(8):
            step = float(np.clip(-value / slope, -reach, reach))
            if abs(step) < min(reach / 50, 1e-3 if self._frequency is None else 1e-5):
                self._slope = slope
                return node, shift
            node = self._found(Predictor(node.turned(ACROSS), STRIDE)(step).turned(ACROSS))
            before, value, shift = value, self._test(node), shift + step
            secant = (value - before) / step
            slope = slope * float(np.clip(secant / slope, 0.2, 5)) if secant / slope > 0 else slope
            if abs(shift) > reach:
                break
        raise Lost

    def _walk(self, start: Node) -> Iterator[Node]:
        node, pace, left, first_frequency = start, 0.3, False, self._frequency
        for _ in range(MOST_STEPS):
            predictor = Predictor(node, STRIDE)
            room = room_ahead(self._corrector, node)
            if room < LEAST_PACE * predictor.limit:
                return
            step = min(pace * predictor.limit, 0.9 * room)
            try:
                end, shift = self._settle(predictor(step), max(step / 2, 4e-3 * (self._frequency is None)))
            except Lost:
                pace = step / predictor.limit / 3
                if pace >= LEAST_PACE:
                    continue
                # A Hopf locus ends on a fold, where its frequency falls to zero (a Bogdanov-Takens point).
                slowed = self._frequency and first_frequency and self._frequency < first_frequency / 3
                if not slowed and room > 0.1 * predictor.limit:
                    self.loose_ends.append(node.position)
                return
            angle = float(np.clip(1.5 * np.arctan2(shift, step), -0.7, 0.7))
            node = end.turned(np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]))
            if self._frequency is not None:
                self._frequency = pair_near(self._corrector, node, self._frequency).imag
            yield node
            gap = float(np.linalg.norm(node.position - start.position))
            gap = np.hypot(gap, distance(node.problem, node.profile, start.profile) / 4)
            if left and gap < step:
                yield replace(node, position=start.position)
                return
            left |= gap > 3 * step
            pace = min(1.0, step / predictor.limit * float(np.clip(STRIDE.angle / max(abs(angle), 1e-9), 0.6, 2)))
        self.loose_ends.append(node.position)
