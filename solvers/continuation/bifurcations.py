"""The stability along a curve of steady states, and the folds and Hopf points where it changes.

On their detection: Yu. A. Kuznetsov, Elements of Applied Bifurcation Theory, 3rd ed., Springer (2004), chapter 10.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from catwave.solvers.adaptivity import WARNING_FACTOR
from catwave.solvers.algebra.newton import FEW_ITERATIONS
from catwave.solvers.continuation.arc import FLAT, NEARBY, Arc, ArcPoint, CorrectorFailure
from catwave.solvers.continuation.branches import BranchSet, SolutionBranch
from catwave.solvers.continuation.corrector import Corrector
from catwave.solvers.continuation.point import ContinuationPoint
from catwave.solvers.steady.layout import distance
from catwave.solvers.steady.stability import Eigenproblem, Spectrum

# All were chosen by trial.
HOPF_HALVINGS = 9  # of an arc, in search of a Hopf point
GRAZING = 4  # a pair that moves this many times farther than it is from the axis may have crossed it and come back
MATCHED = 0.5  # of its frequency: a pair that moves less between two samples is the same pair
RIPPLE = 3e-4  # the depth of a ripple, in positions, between two folds whose states are all but equal


def pair_near(corrector: Corrector, point: ContinuationPoint, frequency: float) -> complex:
    """The complex eigenvalue nearest to `frequency` on the imaginary axis."""
    pairs = Eigenproblem.at(corrector.systems, point).spectrum().pairs
    if not len(pairs):
        raise CorrectorFailure
    return complex(pairs[np.abs(pairs - 1j * frequency).argmin()])


@dataclass
class Sample:
    """A point of a branch with its eigenvalues, less the zero one of a fold."""

    mark: ArcPoint
    spectrum: Spectrum

    @property
    def counts(self) -> set[int]:
        """How many unstable eigenvalues the states beside it may have."""
        unstable = self.spectrum.unstable
        return {unstable, unstable + 1} if self.mark.kind == "fold" else {unstable}

    @property
    def stable(self) -> bool:
        """A special point is not stable: it has an eigenvalue on the imaginary axis."""
        return not self.mark.kind and bool(self.spectrum.stable)


class StabilityScan:
    """The eigenvalues along a branch, with its Hopf points located.

    `samples` run from one end to the other. `doubts` are the points near which a Hopf point may be missing, and
    `undecided` those whose stability is unknown.
    """

    def __init__(self, branch_set: BranchSet, branch: SolutionBranch) -> None:
        self._rough, self._fine = branch_set.rough, branch_set.fine
        self.doubts: list[ContinuationPoint] = []
        self.undecided: list[ContinuationPoint] = []
        seed = self._sample(ArcPoint(0.0, branch.seed))
        backwards, forwards = (self._scan_half(seed, half) for half in branch.halves)
        self.samples = [*reversed(backwards), seed, *forwards]
        _drop_ripples(self.samples, max(FLAT, WARNING_FACTOR * branch_set.fine.accuracy.tolerance))

    def _sample(self, mark: ArcPoint) -> Sample:
        spectrum = Eigenproblem.at(self._rough.systems, mark.point).spectrum()
        if spectrum.stable is None:
            self.undecided.append(mark.point)
        values = spectrum.values
        if mark.kind == "fold" and len(values):
            nearest = np.abs(values).argmin()
            values = np.delete(values, nearest) if not values[nearest].imag else values
        return Sample(mark, replace(spectrum, values=values))

    def _scan_half(self, last: Sample, arcs: list[Arc]) -> list[Sample]:
        """The samples along these arcs, which begin at the sample `last`."""
        samples = []
        for arc in arcs:
            last = replace(last, mark=replace(last.mark, distance=0.0))
            for mark in arc.marks[1:]:
                sample = self._sample(mark)
                try:
                    samples += self._between(arc, last, sample, HOPF_HALVINGS)
                except CorrectorFailure:
                    self.doubts.append(mark.point)
                samples.append(last := sample)
        return samples

    def _between(self, arc: Arc, first: Sample, last: Sample, halvings: int) -> list[Sample]:
        """The Hopf points between two samples, and the samples that it took to find them."""
        change = min(abs(one - other) for one in first.counts for other in last.counts)
        matches = _matches(first.spectrum, last.spectrum)
        crossing = [(one, other) for one, other in matches if one.real * other.real < 0]
        if (len(crossing) == 1 and change) or (crossing and not halvings):
            return [self._hopf(arc, first, last, *crossing[0])]
        grazes = any(abs(one.real) + abs(other.real) < abs(one - other) / GRAZING for one, other in matches)
        has_fold = "fold" in (first.mark.kind, last.mark.kind)
        if not halvings or not (change > (not has_fold) or crossing or grazes):
            return []
        middle = self._sample(arc.at((first.mark.distance + last.mark.distance) / 2, self._rough))
        before, after = (self._between(arc, *ends, halvings - 1) for ends in pairwise((first, middle, last)))
        return [*before, middle, *after]

    def _hopf(self, arc: Arc, first: Sample, last: Sample, one: complex, other: complex) -> Sample:
        """The Hopf point between two samples, at which the crossing eigenvalue is `one` and `other`."""
        frequency = (one.imag + other.imag) / 2
        mark = arc.root((first.mark, last.mark), lambda at: pair_near(self._rough, at, frequency).real, self._rough)
        # The fine mesh moves the point a little. The chord method follows it.
        slope = (other.real - one.real) / (last.mark.distance - first.mark.distance)
        mark = arc.at(mark.distance, self._fine)
        pair = pair_near(self._fine, mark.point, frequency)
        for _ in range(FEW_ITERATIONS):
            step = -pair.real / slope
            if abs(step) < self._fine.accuracy.tolerance:
                break
            mark = arc.at(mark.distance + step, self._fine)
            pair = pair_near(self._fine, mark.point, frequency)
        return Sample(replace(mark, kind="hopf", frequency=pair.imag), first.spectrum)


def _matches(before: Spectrum, after: Spectrum) -> list[tuple[complex, complex]]:
    """The complex eigenvalues that are plainly the same in both: they moved little beside their frequency."""
    matches = []
    for one in before.pairs if len(after.pairs) else ():
        other = after.pairs[np.abs(after.pairs - one).argmin()]
        mutual = before.pairs[np.abs(before.pairs - other).argmin()] == one
        if mutual and abs(other - one) < MATCHED * min(one.imag, other.imag):
            matches.append((complex(one), complex(other)))
    return matches


def _drop_ripples(samples: list[Sample], depth: float) -> None:
    """Unmarks neighbouring folds that no mesh could tell apart: the kink of a rate ripples the discrete curve."""
    folds = [sample for sample in samples if sample.mark.kind == "fold"]
    while len(folds) > 1:
        points = [fold.mark.point for fold in folds]
        close = [distance(one.problem, one.profile, other.profile) < NEARBY for one, other in pairwise(points)]
        gaps = np.abs(np.diff([point.position[0] for point in points])) / np.where(close, max(depth, RIPPLE), depth)
        k = int(gaps.argmin())
        if gaps[k] > 1:
            return
        for fold in folds[k : k + 2]:
            fold.mark = replace(fold.mark, kind=None)
        del folds[k : k + 2]
