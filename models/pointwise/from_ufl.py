"""Turns a model's UFL expression into a tree that can be evaluated point by point."""

from collections.abc import Callable
from functools import cache

from ufl import as_ufl, classes

from catwave.cases import Node, Number
from catwave.forms.equation import Expr
from catwave.models.pointwise.operands import ZERO, apply, product, total

_OPERATIONS = {
    classes.Division: "/",
    classes.Power: "**",
    classes.Exp: "exp",
    classes.Ln: "log",
    classes.Sqrt: "sqrt",
    classes.Tanh: "tanh",
    classes.Abs: "abs",
    classes.MinValue: "min",
    classes.MaxValue: "max",
}


def tree_of(expression: Expr, meaning: Callable[[Expr], Node], gradient: Callable[[Expr], Node] | None = None) -> Node:
    """`meaning` gives the tree of each symbol, and `gradient` that of a symbol's gradient."""

    @cache
    def translate(node: Expr) -> Node:
        operands = node.ufl_operands
        if isinstance(node, classes.Zero):
            return ZERO
        if isinstance(node, classes.ScalarValue):
            return Number(float(node))
        if isinstance(node, classes.Coefficient):
            return meaning(node)
        if isinstance(node, classes.Sum):
            return total(map(translate, operands))
        if isinstance(node, classes.Product):
            return product(*map(translate, operands))
        if type(node) in _OPERATIONS:
            return apply(_OPERATIONS[type(node)], *map(translate, operands))
        if gradient and isinstance(node, classes.Indexed) and isinstance(operands[0], classes.Grad):
            (inner,) = operands[0].ufl_operands
            if isinstance(inner, classes.Coefficient):
                return gradient(inner)
        raise ValueError(f"{node} cannot be evaluated point by point")

    return translate(as_ufl(expression))
