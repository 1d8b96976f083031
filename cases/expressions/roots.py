"""Every point at which a smooth tree changes sign, by bisection that interval arithmetic prunes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from catwave.cases.errors import CaseError
from catwave.cases.expressions.calculus import NEAR_ZERO, derivative
from catwave.cases.expressions.intervals import enclose
from catwave.cases.expressions.tree import OPERATIONS, Array, Node, sample
from catwave.cases.limits import MAX_BREAKS

type Mask = NDArray[np.bool_]

TOO_BUSY = (
    f"the formula turns or switches more than {MAX_BREAKS:,} times, or compares two values that stay equal. "
    "Shorten the run or simplify the formula."
)
_INSIDE = 0.3819660112501051  # irrational, so as to miss the points where a formula only touches a threshold


class Spans(NamedTuple):
    """Closed spans of a variable, in order and apart."""

    starts: Array
    stops: Array

    @staticmethod
    def whole(end: float) -> "Spans":
        return Spans(np.zeros(1), np.full(1, float(end)))

    @property
    def middles(self) -> Array:
        return self.starts + (self.stops - self.starts) / 2

    @property
    def insides(self) -> Array:
        return self.starts + (self.stops - self.starts) * _INSIDE

    def select(self, chosen: Mask) -> "Spans":
        return Spans(self.starts[chosen], self.stops[chosen])

    def halved(self) -> "Spans":
        middles = self.middles
        return Spans(np.column_stack([self.starts, middles]).ravel(), np.column_stack([middles, self.stops]).ravel())

    def without(self, points: Array) -> "Spans":
        """The spans cut at these points, and stopping one float short of each."""
        points = np.unique(points)
        starts = np.sort(np.concatenate([self.starts, np.nextafter(points, np.inf)]))
        stops = np.sort(np.concatenate([self.stops, np.nextafter(points, -np.inf)]))
        return Spans(starts, stops).select(starts <= stops)


def crossings(
    tree: Node, variable: str, op: str, spans: Spans, negligible: Callable[[Spans], Mask] | None = None
) -> Array:
    """Where `tree op 0` changes its truth, in no order. The tree must have no jump within a span."""
    slope = derivative(tree)

    def holds(values: Array) -> Mask:
        return np.asarray(OPERATIONS[op](values, 0))

    brackets = [spans.select(np.zeros(spans.starts.size, dtype=bool))]
    while spans.starts.size:
        if spans.starts.size + sum(found.starts.size for found in brackets) > 2 * MAX_BREAKS:
            raise CaseError(TOO_BUSY)
        middles, radii = spans.middles, (spans.stops - spans.starts) / 2
        first, centre, last = sample(tree, variable, np.stack([spans.starts, middles, spans.stops]))
        low, high = enclose(tree, *spans)
        least, most = enclose(slope, *spans)
        bounded = np.isfinite(low) & np.isfinite(high)
        with np.errstate(all="ignore"):
            # By the mean value theorem, with a factor 2 for rounding.
            distant = np.abs(centre) > 2 * radii * np.maximum(-least, most)
        settled = (
            ((holds(low) == holds(high)) & (low <= high))
            | (bounded & (distant | (least >= 0) | (most <= 0)))
            | (np.isnan(first) & np.isnan(centre) & np.isnan(last))
            | (middles <= spans.starts)
            | (middles >= spans.stops)
            | (spans.stops < NEAR_ZERO)
        )
        if negligible:
            settled |= negligible(spans)
        brackets.append(spans.select(settled & (holds(first) != holds(last))))
        spans = spans.select(~settled).halved()

    found = Spans(*(np.concatenate(ends) for ends in zip(*brackets, strict=True)))
    before, after = bisect(lambda points: holds(sample(tree, variable, points)), found)
    return np.where(sample(tree, variable, before) == 0, before, after)


def bisect(holds: Callable[[Array], Mask], spans: Spans) -> Spans:
    """Narrow each span, at whose ends `holds` differs, to two neighbouring floats."""
    at_start = holds(spans.starts)
    # Floats that are not negative are ordered as their bits are, so 64 halvings reach any of them.
    low, high = (np.abs(ends).view(np.int64) for ends in spans)
    while np.any(high - low > 1):
        middle = low + (high - low) // 2
        same = holds(middle.view(np.float64)) == at_start
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return Spans(low.view(np.float64), high.view(np.float64))
