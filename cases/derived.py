"""The user's own quantities, worked out from those that a model gives."""

import math
from collections.abc import Collection, Mapping

from catwave.cases.errors import CaseError, advice, listed, shown
from catwave.cases.expressions.tree import evaluate
from catwave.cases.parts import Quantity


def derive(
    quantities: Mapping[str, Quantity], parameters: Mapping[str, float], values: Mapping[str, float | None]
) -> dict[str, float | None]:
    """The quantities that follow from these values: None where an input is None or the result is not finite."""
    derived: dict[str, float | None] = {}
    for name, quantity in quantities.items():
        sources = {used: derived if used in quantities else values for used in quantity.inputs}
        if all(used in source for used, source in sources.items()):
            inputs = {used: value for used, source in sources.items() if (value := source[used]) is not None}
            complete = len(inputs) == len(sources)
            result = float(evaluate(quantity.symbolic, {**parameters, **inputs})) if complete else math.nan
            derived[name] = result if math.isfinite(result) else None
    return derived


def check_inputs(quantities: Mapping[str, Quantity], parameters: Collection[str], known: Collection[str]) -> None:
    """Refuse an input that is neither another of the quantities nor among the `known` ones."""
    for name, quantity in quantities.items():
        for used in sorted(quantity.inputs.difference(known, quantities)):
            others = [other for other in (*sorted(known), *quantities, *parameters) if other != name]
            of_field = [other for other in sorted(known) if other.endswith(f".{used}")]
            hint = f"Did you mean one of {listed(of_field)}?" if of_field else advice(used, others)
            raise CaseError(f"quantities.{name}: it uses {shown(used)}, which is no quantity or parameter. {hint}")
