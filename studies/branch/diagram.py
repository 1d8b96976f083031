"""The curves of steady states along one of a case's parameters."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from catwave import models
from catwave.cases import Case, CaseError
from catwave.meshes.basis import Array
from catwave.models.reactor import Reactor
from catwave.solvers.continuation.arclength import Stride
from catwave.solvers.continuation.bifurcations import Sample, Survey
from catwave.solvers.continuation.branches import Atlas
from catwave.solvers.continuation.point import Family, Node
from catwave.solvers.steady.homotopy import search
from catwave.studies.setup import Progress, Setup

STRIDE = Stride(0.025, field=0.2, angle=0.2)  # short enough to draw
HOMINGS = 4  # further searches where an isola is likeliest


@dataclass(frozen=True)
class Axis:
    """Takes positions from 0 to 1 to a parameter's range: in even ratios, if that spans a decade."""

    name: str
    low: float
    high: float

    def __post_init__(self) -> None:
        if not -np.inf < self.low < self.high < np.inf:
            raise CaseError(f"--vary {self.name}: the range needs two different, finite ends.")

    @property
    def _logarithmic(self) -> bool:
        return np.sign(self.low) == np.sign(self.high) and not 0.1 < self.high / self.low < 10

    def value(self, position: float) -> float:
        if position in (0, 1):
            return self.high if position else self.low
        if self._logarithmic:
            return float(self.low * (self.high / self.low) ** position)
        return float(self.low + (self.high - self.low) * position)

    def position(self, value: float) -> float:
        if self._logarithmic:
            return float(np.log(value / self.low) / np.log(self.high / self.low))
        return (value - self.low) / (self.high - self.low)


def family_of(case: Case, axes: Sequence[Axis], comm: Any) -> Family:
    @lru_cache(maxsize=8)
    def member(*position: float) -> tuple[Reactor, Array]:
        changed = case.replace({axis.name: axis.value(at) for axis, at in zip(axes, position, strict=True)})
        model = models.build(changed, comm)
        return model, model.mean_drive()

    return Family(lambda position: member(*position.tolist()))


class Diagram:
    """Searches for all states at both ends of the axis and at `probes` places inside, and follows each new one.

    `curves` holds the samples along each. `doubts` are the parameter's values near which something may be missing.
    """

    def __init__(self, setup: Setup, case: Case, axis: Axis, probes: int, progress: Progress) -> None:
        self._setup, self.axis = setup, axis
        self.family = family_of(case, [axis], setup.comm)
        # Round values are where folds and singular states like to be.
        stations = [0.0, 1.0, *((np.arange(probes) + 0.5137) / probes).tolist()]
        self.atlas = atlas = Atlas(setup.systems, self.family, setup.accuracy, stations, STRIDE)
        self.doubts: list[float] = []
        self.steps = 0
        margins = {}
        for number, station in enumerate(stations, 1):
            margins[station] = self._probe(station)
            progress(0.7 * number / len(stations))
        self._home_in(margins)
        surveys = [Survey(atlas, path) for path in atlas.paths]
        self.curves: list[list[Sample]] = [survey.samples for survey in surveys]
        lost = [*atlas.gaps, *(node for survey in surveys for node in survey.doubts)]
        self.doubts += map(self.value_at, lost)
        self.steps += atlas.steps

    def _probe(self, station: float) -> float:
        """Follows the states at a station. Gives the least change in the logarithm of the rates that would make or
        destroy a pair of them."""
        if station not in self.atlas.states:
            self.atlas.add_station(station)
        findings = search(self._setup.systems, *self.family.member(np.array([station])), self._setup.accuracy)
        self.steps += findings.steps
        followed = [self.atlas.follow(state.profile, station) for state in findings.states]
        if findings.gaps or not all(followed):
            self.doubts.append(self.axis.value(station))
        return float(np.abs(np.log(findings.folds)).min(initial=np.inf))

    def value_at(self, node: Node) -> float:
        return self.axis.value(node.position[0])

    def polish(self) -> list[Node]:
        """Takes the samples to the full accuracy, which special points have already. Gives those that would not go."""
        left = []
        for knot in (sample.knot for curve in self.curves for sample in curve if not sample.knot.kind):
            better = self.atlas.fine(knot.node.held() if knot.node.position[0] in (0, 1) else knot.node)
            left += [] if better else [knot.node]
            knot.node = better or knot.node
        return left

    def count(self, position: float) -> int:
        """The number of states at a position strictly inside the range."""
        sides = (np.array([sample.knot.node.position[0] > position for sample in curve]) for curve in self.curves)
        return sum(int(np.count_nonzero(side[1:] != side[:-1])) for side in sides)

    def _home_in(self, margins: dict[float, float]) -> None:
        """An isola between two stations shows as a dip in the margin that no known fold accounts for."""
        for _ in range(HOMINGS):
            arcs = (arc for path in self.atlas.paths for leg in path.legs for arc in leg)
            folds = [knot.node.position[0] for arc in arcs for knot in arc.knots if knot.kind == "fold"]
            stations, dips = sorted(margins), []
            for trio in zip(stations, stations[1:], stations[2:], strict=False):
                left, middle, right = heights = [margins[station] for station in trio]
                if not middle < min(left, right) or any(trio[0] <= fold <= trio[2] for fold in folds):
                    continue
                if np.isfinite(heights).all():
                    parabola = np.polyfit(trio, heights, 2)
                    bottom = float(-parabola[1] / (2 * parabola[0]))
                    dips.append((float(np.polyval(parabola, bottom)) / middle, bottom))
                else:
                    dips.append((0.5, (trio[1] + trio[0 if np.diff(trio).argmax() == 0 else 2]) / 2))
            if not dips or min(dips)[0] > 0.95:
                return
            margins[min(dips)[1]] = self._probe(min(dips)[1])
