"""The parameter vector of a case, and its derivatives by the chain rule."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from catwave.cases.errors import CaseError
from catwave.cases.expressions.calculus import derivative
from catwave.cases.expressions.tree import Node, evaluate, names_in


class Constant(NamedTuple):
    """A number, and its formula over the constants before it."""

    value: float
    definition: Node


def slopes(constants: Mapping[str, Constant], name: str) -> dict[str, float]:
    """The derivatives of the constants by one of them, where they are not 0."""
    values = {key: constant.value for key, constant in constants.items()}
    found = {name: 1.0} if name in constants else {}
    for key, (_, definition) in constants.items():
        names = names_in(definition)
        # A formula such as `1 + a * T` is a constant only while a is 0, and has no derivative that is one.
        if not all(used in values for used in names):
            if key == name:
                raise CaseError(f"{key} is a formula that only happens to be constant. Choose a parameter in it.")
            continue
        moved = sorted(used for used in names if used in found)
        if slope := sum(float(evaluate(derivative(definition, used), values)) * found[used] for used in moved):
            if not math.isfinite(slope):
                raise CaseError(f"{key} has no finite derivative by {name} at {name} = {values[name]:g}.")
            found[key] = slope
    return found
