"""Where a formula in one variable changes branch, and the smooth trees that it is between those points."""

from collections.abc import Iterator

import numpy as np

from catwave.cases.expressions.calculus import ZERO
from catwave.cases.expressions.roots import Spans, crossings
from catwave.cases.expressions.tree import COMPARISONS, Array, Call, Node, Number, call, sample


def switches(node: Node, variable: str, spans: Spans) -> Array:
    """Where the node changes branch, in no order. Branches are searched only where they are in force."""
    if not isinstance(node, Call) or not spans.starts.size:
        return np.empty(0)
    first, *others = node.args
    found = [switches(first, variable, spans)]
    if node.op in ("where", "and", "or"):
        spans = spans.without(found[0])
        true = sample(first, variable, spans.insides) != 0
        in_force = [~true] if node.op == "or" else [true, ~true]
        found += [switches(arg, variable, spans.select(chosen)) for arg, chosen in zip(others, in_force, strict=False)]
        return np.concatenate(found)
    inner = np.concatenate(found + [switches(arg, variable, spans) for arg in others])
    found = [inner]
    for margin, op in _thresholds(node):
        for tree, part in smooth_pieces(margin, variable, spans.without(inner)):
            found.append(crossings(tree, variable, op, part))
    return np.concatenate(found)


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
