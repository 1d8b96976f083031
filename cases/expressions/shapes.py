"""The shape of a formula in one variable: its jumps and corners, its smooth features, its range and its mean."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from catwave.cases.errors import CaseError
from catwave.cases.expressions.calculus import ZERO, derivative
from catwave.cases.expressions.intervals import enclose
from catwave.cases.expressions.roots import TOO_BUSY, Mask, Spans, bisect, crossings
from catwave.cases.expressions.tree import COMPARISONS, Array, Call, Node, Number, call, reduce_tree, sample
from catwave.cases.limits import MAX_BREAKS

_ROUNDING = 16 * np.finfo(float).eps
_NEGLIGIBLE = 1e-11  # of a term's size: no solver's tolerance sees less
_FOOT = 1e-3  # a steep flank begins where its slope has made this part of its change


@dataclass(frozen=True)
class FormulaShape:
    """A tree whose only name is `variable`, from 0 to `end`."""

    tree: Node
    variable: str
    end: float

    @cached_property
    def breaks(self) -> Array:
        """The jumps and corners inside the range."""
        return self._inner(self._cuts)

    @cached_property
    def landmarks(self) -> Array:
        """The peaks, steepest points and feet of the terms: between two of these, nothing can hide."""
        found = [np.empty(0)]
        for tree, spans in self._pieces:
            for term in map(_saturated, dict.fromkeys(_terms(tree))):
                slope = derivative(term)
                turns = np.concatenate([self._zeros(term, order, spans) for order in (1, 2)])
                found += [turns, self._feet(slope, spans.without(turns))]
        points = self._inner(np.concatenate(found), closest=1e-12)
        edges = np.concatenate([[0], self.breaks, [self.end]])
        after = np.searchsorted(edges, points)
        apart: Mask = np.minimum(edges[after] - points, points - edges[after - 1]) > 1e-12 * points
        return points[apart]

    @cached_property
    def extremes(self) -> tuple[Array, Array]:
        """Points that include those of the least and the greatest value, and the values there."""
        points, values = [], []
        for tree, spans in self._pieces:
            points.append(np.concatenate([*spans, spans.insides, self._zeros(_saturated(tree), 1, spans)]))
            values.append(self._at(tree, points[-1]))  # the whole tree may round to its other branch at an end
        return np.concatenate(points), np.concatenate(values)

    @cached_property
    def mean(self) -> float:
        """By Lobatto's rule, whose end nodes see the tail of a pulse. Each span is halved until it settles."""
        legendre = np.polynomial.Legendre.basis(10)
        nodes = np.concatenate([[-1], legendre.deriv().roots().real, [1]])
        weights = 1 / legendre(nodes) ** 2
        weights *= 2 / weights.sum()

        def integrals(spans: Spans) -> Array:
            radii = (spans.stops - spans.starts) / 2
            points = spans.middles[:, None] + radii[:, None] * nodes
            points[:, 0], points[:, -1] = np.nextafter(spans, spans[::-1])  # this side of a jump
            areas: Array = radii * (self._at(self.tree, points) @ weights)
            return areas

        edges = np.unique(np.concatenate([[0, self.end], self.breaks, self.landmarks]))
        spans = Spans(edges[:-1], edges[1:])
        total, coarse = 0.0, integrals(spans)
        tolerance = 1e-15 * np.abs(coarse).sum()
        while spans.starts.size:
            halves = spans.halved()
            fine = integrals(halves)
            change = np.abs(fine[::2] + fine[1::2] - coarse)
            # The rounding of the nodes themselves limits what a narrow span far from zero can give.
            unsettled = np.repeat(
                (change > tolerance) & (spans.stops - spans.starts > 1e4 * np.spacing(spans.stops)), 2
            )
            if fine.size > 8 * MAX_BREAKS:
                unsettled[:] = False
            total += float(fine[~unsettled].sum())
            spans, coarse = halves.select(unsettled), fine[unsettled]
        return total / self.end

    def check_size(self) -> None:
        """Refuse, before any solving, a formula that switches or oscillates more often than a run could follow."""
        with np.errstate(all="ignore"):
            sweeps = [np.ptp(enclose(angle, *Spans.whole(self.end))) for angle in _angles(self.tree)]
        fast = not np.max(sweeps, initial=0) < MAX_BREAKS / 10  # only then are the landmarks worth their cost here
        if self.breaks.size > MAX_BREAKS or (fast and self.landmarks.size > MAX_BREAKS):
            raise CaseError(TOO_BUSY)

    def pole(self) -> float | None:
        """A point at which the value is undefined or unbounded, if there is one."""
        for point in self._cuts[~np.isfinite(self._at(self.tree, self._cuts))][:1]:
            return float(point)
        for tree, spans in self._pieces:
            # A pole on a break lies just outside its spans, and shows as growth towards their ends.
            ends, others = np.concatenate(spans), np.concatenate(spans[::-1])
            steps = np.minimum(np.array([[0], [300], [1e5]]) * np.spacing(ends), np.abs(others - ends))
            near, far, farther = np.abs(self._at(tree, ends + np.sign(others - ends) * steps))
            for point in ends[(near / 10 > far) & (far / 10 > farther) & (farther > 0)][:1]:
                return float(point)
            most = 2 * spans.starts.size + 10_000
            for _ in range(64):
                spans = spans.select(~np.isfinite(enclose(tree, *spans)).all(axis=0))
                points = np.concatenate([*spans, spans.middles])
                for point in points[~np.isfinite(self._at(tree, points))][:1]:
                    return float(point)
                if not 0 < spans.starts.size < most:
                    break
                spans = spans.halved()
            else:
                for point in spans.starts[np.isinf(enclose(tree, *spans)).any(axis=0)][:1]:
                    return float(point)
        return None

    @cached_property
    def _cuts(self) -> Array:
        return self._switches(self.tree, Spans.whole(self.end))

    @cached_property
    def _pieces(self) -> list[tuple[Node, Spans]]:
        return list(smooth_pieces(self.tree, self.variable, Spans.whole(self.end).without(self._cuts)))

    def _at(self, tree: Node, points: Array) -> Array:
        return sample(tree, self.variable, points)

    def _inner(self, points: Array, closest: float = _ROUNDING) -> Array:
        """The points inside the range, in order, with one for those that only rounding sets apart."""
        points = np.unique(points[points > 1e-99])
        return points[np.diff(points, append=self.end) > closest * points]

    def _switches(self, node: Node, spans: Spans) -> Array:
        """Where the node changes branch. Branches are searched only where they are in force."""
        if not isinstance(node, Call) or not spans.starts.size:
            return np.empty(0)
        first, *others = node.args
        found = [self._switches(first, spans)]
        if node.op in ("where", "and", "or"):
            spans = spans.without(found[0])
            true = self._at(first, spans.insides) != 0
            in_force = [~true] if node.op == "or" else [true, ~true]
            found += [self._switches(arg, spans.select(chosen)) for arg, chosen in zip(others, in_force, strict=False)]
            return np.concatenate(found)
        inner = np.concatenate(found + [self._switches(arg, spans) for arg in others])
        found = [inner]
        for margin, op in _thresholds(node):
            for tree, part in smooth_pieces(margin, self.variable, spans.without(inner)):
                found.append(crossings(tree, self.variable, op, part))
        return np.concatenate(found)

    def _zeros(self, tree: Node, order: int, spans: Spans) -> Array:
        """Where the first or second derivative changes sign, unless the tree is flat or straight there."""
        target = derivative(tree) if order == 1 else derivative(derivative(tree))
        values = np.abs(self._at(tree, np.concatenate([*spans, spans.insides])))
        noise = _NEGLIGIBLE * values[np.isfinite(values)].max(initial=0)

        def negligible(spans: Spans) -> Mask:
            nonlocal noise
            values = np.abs(self._at(tree, spans.middles))
            noise = max(noise, _NEGLIGIBLE * values[np.isfinite(values)].max(initial=0))
            (low, high), (least, most) = enclose(tree, *spans), enclose(target, *spans)
            with np.errstate(all="ignore"):
                bend = np.maximum(-least, most) * (spans.stops - spans.starts) ** order
                plain: Mask = (high - low <= noise) | (bend <= noise)
            return plain

        points = crossings(target, self.variable, ">", spans, negligible)
        # A derivative that fades to exactly zero, or overflows, has not turned.
        offsets = np.array([[1e-13], [1e-10], [1e-7]]) * points
        before, after = np.sign(self._at(target, np.stack([points - offsets, points + offsets])))
        turns: Mask = (before * after < 0).any(axis=0)
        return points[turns]

    def _feet(self, slope: Node, spans: Spans) -> Array:
        """Where a long rest ends or begins, in spans on which the slope is monotonic."""

        def slopes(points: Array) -> Array:
            return np.nan_to_num(self._at(slope, points), nan=0, posinf=0, neginf=0)

        first, centre, last = slopes(np.stack([spans.starts, spans.middles, spans.stops]))
        with np.errstate(all="ignore"):
            progress = (centre - first) / (last - first)
            rests = (np.abs(progress - 0.5) > 0.5 - _FOOT) & np.isfinite(progress)
            levels = (first + (last - first) * np.where(progress < 0.5, _FOOT, 1 - _FOOT))[rests]
        return bisect(lambda points: slopes(points) > levels, spans.select(rests)).stops


@lru_cache(maxsize=256)
def shape_of(tree: Node, variable: str, end: float) -> FormulaShape:
    """One shape for all who ask, so that each search is made once."""
    return FormulaShape(tree, variable, float(end))


def _thresholds(node: Call) -> list[tuple[Node, str]]:
    """The tests `margin op 0` on which the node itself changes branch."""
    first, last = node.args[0], node.args[-1]
    if node.op in ("==", "!="):
        return [(call("-", first, last), op) for op in "<>"]
    if node.op in COMPARISONS:
        return [(call("-", first, last), node.op)]
    if node.op in ("min", "max"):
        return [(call("-", first, last), "<")]
    if node.op == "abs":
        return [(first, "<")]
    if node.op == "/" and not isinstance(last, Number):
        return [(last, ">")]  # a / abs(a) and tanh(1 / a) jump
    if node.op in ("sqrt", "log") or (
        node.op == "**" and isinstance(last, Number) and not (last.value.is_integer() and last.value >= 0)
    ):
        return [(first, ">")]  # the edge of its domain, or the corner of sqrt(a**2)
    return []


def smooth_pieces(node: Node, variable: str, spans: Spans) -> Iterator[tuple[Node, Spans]]:
    """The trees, free of branches, that the node becomes on spans that hold no break; and the spans of each."""
    if not spans.starts.size:
        return
    if not isinstance(node, Call):
        yield node, spans
        return
    first, last = node.args[0], node.args[-1]
    if node.op in ("where", "min", "max", "abs"):
        condition, if_true, if_false = {
            "where": node.args,
            "min": (call("<", first, last), first, last),
            "max": (call(">", first, last), first, last),
            "abs": (call("<", first, ZERO), call("neg", first), first),
        }[node.op]
        true = sample(condition, variable, spans.insides) != 0
        yield from smooth_pieces(if_true, variable, spans.select(true))
        yield from smooth_pieces(if_false, variable, spans.select(~true))
        return
    for left, part in smooth_pieces(first, variable, spans):
        if len(node.args) == 1:
            yield call(node.op, left), part
        else:
            yield from ((call(node.op, left, right), rest) for right, rest in smooth_pieces(last, variable, part))


def _saturated(tree: Node) -> Node:
    """With exp capped, so that far from a logistic ramp its derivatives are tiny, and not infinity times zero."""

    def capped(node: Call, args: list[Node]) -> Node:
        return call("exp", call("min", args[0], Number(200.0))) if node.op == "exp" else call(node.op, *args)

    return reduce_tree(tree, lambda leaf: leaf, capped)


def _angles(node: Node) -> list[Node]:
    if not isinstance(node, Call):
        return []
    return [*(node.args if node.op in ("sin", "cos") else ()), *(angle for arg in node.args for angle in _angles(arg))]


def _terms(node: Node) -> Iterator[Node]:
    """The terms and factors, so that a small pulse is found on top of a large drift."""
    if not isinstance(node, Call):
        return
    scaled = node.op in ("*", "/") and isinstance(node.args[1], Number)
    if not (scaled or node.op in ("+", "-", "neg") or (node.op == "*" and isinstance(node.args[0], Number))):
        yield node
    if scaled or node.op in ("+", "-", "neg", "*"):
        for arg in node.args:
            yield from _terms(arg)
