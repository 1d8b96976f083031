"""Formulas as trees, and their evaluation on arrays."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

type Array = NDArray[np.float64]


@dataclass(frozen=True, slots=True)
class Number:
    value: float


@dataclass(frozen=True, slots=True)
class Name:
    name: str


@dataclass(frozen=True, slots=True)
class Call:
    op: str
    args: tuple["Node", ...]


type Node = Number | Name | Call

COMPARISONS = frozenset({"<", "<=", ">", ">=", "==", "!="})
CONDITIONS = COMPARISONS | {"and", "or", "not"}

OPERATIONS: Mapping[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
    "neg": np.negative,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "tanh": np.tanh,
    "abs": np.abs,
    "min": np.minimum,
    "max": np.maximum,
    "where": np.where,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
    "and": np.logical_and,
    "or": np.logical_or,
    "not": np.logical_not,
}


def call(op: str, *args: Node) -> Call:
    return Call(op, args)


def reduce_tree[T](root: Node, leaf: Callable[[Number | Name], T], combine: Callable[[Call, list[T]], T]) -> T:
    """Work up from the leaves. A subtree that is shared, as in a derivative, is visited once."""
    done: dict[int, T] = {}
    pending = [root]
    while pending:
        node = pending.pop()
        if id(node) in done:
            continue
        if not isinstance(node, Call):
            done[id(node)] = leaf(node)
        elif waiting := [arg for arg in node.args if id(arg) not in done]:
            pending += [node, *waiting]
        else:
            done[id(node)] = combine(node, [done[id(arg)] for arg in node.args])
    return done[id(root)]


def names_in(node: Node) -> frozenset[str]:
    """The names that a tree uses."""
    return reduce_tree(
        node,
        lambda leaf: frozenset([leaf.name] if isinstance(leaf, Name) else []),
        lambda _, names: frozenset[str]().union(*names),
    )


def evaluate(node: Node, values: Mapping[str, float | Array]) -> Array:
    """The value of a tree, in the broadcast shape of the values that it uses. NaN where it has none."""
    with np.errstate(all="ignore"):
        result = reduce_tree(
            node,
            lambda leaf: np.asarray(values[leaf.name] if isinstance(leaf, Name) else leaf.value, dtype=float),
            lambda parent, args: OPERATIONS[parent.op](*args),
        )
    return np.asarray(result, dtype=float)


def sample(node: Node, variable: str, points: Array) -> Array:
    """The values of a tree in one variable: a new array with the shape of `points`."""
    return np.full(np.shape(points), evaluate(node, {variable: points}))


def substitute(node: Node, values: Mapping[str, float]) -> Node:
    """The tree with `values` in place of their names, and whatever is then constant worked out."""

    def leaf(node: Number | Name) -> Node:
        return Number(values[node.name]) if isinstance(node, Name) and node.name in values else node

    def combine(parent: Call, args: list[Node]) -> Node:
        numbers = [arg.value for arg in args if isinstance(arg, Number)]
        if len(numbers) == len(args):
            return Number(float(OPERATIONS[parent.op](*numbers)))
        match parent.op, args:
            case "where", [Number(condition), if_true, if_false]:
                return if_true if condition else if_false
            case ("*", _) if 0 in numbers:  # an amplitude of zero makes a feed constant
                return Number(0.0)
        return Call(parent.op, tuple(args))

    with np.errstate(all="ignore"):
        return reduce_tree(node, leaf, combine)
