"""The loci of folds and Hopf points over two parameters, and the number of states between them."""

from dataclasses import replace

import numpy as np

from catwave.meshes.basis import Array
from catwave.results import Curve
from catwave.solvers.continuation.arc import ArcPoint, CorrectorFailure
from catwave.solvers.continuation.corrector import Corrector
from catwave.solvers.continuation.two_parameter import Locus
from catwave.solvers.warnings import SolverWarning, WarningKind
from catwave.studies.branch.diagram import Axis, Diagram, family_of
from catwave.studies.setup import Progress, Setup

# All were chosen by trial.
SLICES = (0.02, 0.26, 0.5, 0.74, 0.98)  # positions on the second axis, where diagrams along the first seed the loci
SLICE_PROBES = 2  # searches inside each slice
COUNTS = 24  # places along each slice where the states are counted
ON_LOCUS = 4e-3  # a special point that is this close to a known locus, in positions, lies on it
CORNER = 0.03  # two loose ends that are this close meet at a corner


class StateMap:
    """`curves` are the loci, and `regions` the two parameters and the number of states at sample points."""

    def __init__(self, setup: Setup, axes: list[Axis], known: Diagram, held: float, progress: Progress) -> None:
        """`known` is the diagram at the value `held` of the second parameter."""
        self._axes = first, second = axes
        family = family_of(setup.case, axes, setup.comm)
        self._corrector = Corrector(setup.systems, family, known.branch_set.rough.accuracy)
        self._fine = Corrector(setup.systems, family, setup.accuracy)
        self._loci: list[Curve] = []
        self._loose_ends: list[Array] = []
        self.regions: list[tuple[float, float, int]] = []
        self.warnings: list[str] = []
        self.steps = 0
        for number, level in enumerate(SLICES):
            case = setup.case.replace({second.name: second.value(level)})
            diagram = Diagram(setup, case, first, SLICE_PROBES, lambda _: None)
            self.steps += diagram.steps
            folds = np.sort([mark.point.position[0] for mark in diagram.marks if mark.kind == "fold"])
            # A region may be narrower than the even spacing.
            for at in np.union1d((np.arange(COUNTS) + 0.5) / COUNTS, (folds[1:] + folds[:-1]) / 2).tolist():
                self.regions.append((first.value(at), second.value(level), diagram.count(at)))
            for value in list(diagram.doubts)[:1]:
                self._warn(np.array([first.position(value), level]))
            self._trace_from(diagram, level)
            progress((number + 1) / len(SLICES))
        self._trace_from(known, second.position(held))
        # Two folds that meet at a corner, as a piecewise rate makes them, are each lost just short of it.
        for end in self._loose_ends:
            if sum(np.linalg.norm(end - other) < CORNER for other in self._loose_ends) < 2:
                self._warn(end)
        self.curves = [
            Curve(locus.kind, np.array([[first.value(x), second.value(y)] for x, y in locus.values]))
            for locus in self._loci
        ]

    def _trace_from(self, diagram: Diagram, level: float) -> None:
        """Follows the locus of each special point of the diagram at this position of the second axis, unless known."""
        for mark in diagram.marks:
            position = np.append(mark.point.position, level)
            known = (locus.values for locus in self._loci if locus.kind == mark.kind)
            if mark.kind and all(_distance(position, line) > ON_LOCUS for line in known):
                self._trace(mark, position)

    def _trace(self, mark: ArcPoint, position: Array) -> None:
        """Adds the locus through a special point."""
        point, locus = mark.point, Locus(self._corrector, self._fine, mark.frequency)
        state_tangents = np.array([point.state_tangents[0], 0 * point.state_tangents[0]])
        guess = replace(
            point,
            position=position,
            state_tangents=state_tangents,
            position_tangents=np.diag([point.position_tangents[0, 0], 1]),
        )
        try:
            line = locus.positions(guess)
        except CorrectorFailure:
            self._warn(position)
            return
        self._loci.append(Curve(mark.kind or "fold", line))
        self.steps += len(line)
        self._loose_ends += locus.loose_ends

    def _warn(self, position: Array) -> None:
        where = ", ".join(axis.stated(axis.value(at)) for axis, at in zip(self._axes, position, strict=True))
        text = f"The map may be incomplete near {where}: a curve was lost there."
        self.warnings.append(SolverWarning(WarningKind.BRANCH_LOST, text))


def _distance(point: Array, line: Array) -> float:
    """The distance from a point to the polygon through the points of `line`."""
    starts, sides = line, np.diff(line, axis=0, append=line[-1:])
    along = ((point - starts) * sides).sum(axis=1) / np.maximum((sides * sides).sum(axis=1), 1e-300)
    return float(np.linalg.norm(starts + along.clip(0, 1)[:, None] * sides - point, axis=1).min())
