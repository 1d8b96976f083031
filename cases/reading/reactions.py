"""One [reactions.NAME] table."""

import math
from collections.abc import Mapping
from functools import lru_cache

from catwave.cases.errors import CaseError, advice, shown
from catwave.cases.expressions.parser import Formula, parse_formula
from catwave.cases.expressions.tree import Call, Name, Node, Number, call, names_in, reduce_tree, substitute
from catwave.cases.parts import Reaction
from catwave.cases.reading.tables import Table, choice
from catwave.cases.reading.values import Scope
from catwave.cases.schema import ANY, HEAT_OF_REACTION, MODELS
from catwave.cases.units.dimensions import ENERGY, LENGTH, TIME, Dimension, infer, of_literal


def read_reaction(table: Table, scope: Scope, model: str, fields: Mapping[str, Dimension]) -> Reaction:
    """`fields` holds the dimension of each species, and of T if the case has heat."""
    phases = MODELS[model].phases
    table.allow(("rate", "stoichiometry", "heat", *(("phase",) if phases else ())), model, ("phase",))
    rate, dimension = table.read("rate", _read_rate, scope, fields)
    coefficients = table.table("stoichiometry")
    if not coefficients.content and "heat" not in table:
        raise table.error("stoichiometry", "the reaction changes nothing. Add, say, stoichiometry = { A = -1 }.")
    stoichiometry = {}
    for species in coefficients:
        if species not in scope.species:
            raise coefficients.error(species, f"no such species is declared. {advice(species, scope.species)}")
        stoichiometry[species], unit = coefficients.read(species, scope.measure, ANY)
        if unit is None and not isinstance(coefficients[species], str):
            unit = of_literal(stoichiometry[species])
        if dimension and unit and dimension.contradicts(needed := fields[species] / TIME / unit):
            cause = f"{shown(rate.text)} has {dimension}, but the balance of {species} needs {needed}."
            raise table.error("rate", f"{cause} Check the units in it.")
    heat, unit = table.read("heat", scope.measure, HEAT_OF_REACTION) if "heat" in table else (0.0, None)
    if dimension and unit and unit.contradicts(needed := ENERGY / LENGTH**3 / TIME / dimension):
        raise table.error("heat", f"it has {unit}, but with this rate it needs {needed}. Check the units of both.")
    return Reaction(rate, stoichiometry, heat, table.read("phase", choice, phases) if phases else None)


def _read_rate(raw: object, scope: Scope, fields: Mapping[str, Dimension]) -> tuple[Formula, Dimension | None]:
    rate = scope.formula(raw, fields)
    if isinstance(rate.tree, Number):
        return rate, scope.measure(raw, ANY)[1]
    # The constant parts are a quick test; the whole tree shows whether a `where` shields them.
    parts = _constant_parts(rate.text, frozenset(fields))
    if any(_is_broken(substitute(part, scope.values)) for part in parts) and _is_broken(
        substitute(rate.tree, scope.values)
    ):
        raise CaseError(f"a part of {shown(raw)} is infinite or undefined. Check its divisions, powers and parameters.")
    has_units = any(scope.dimensions.get(name) for name in rate.names)
    return rate, infer(rate.tree, {**scope.dimensions, **fields}) if has_units else None


@lru_cache(maxsize=1024)
def _constant_parts(text: str, fields: frozenset[str]) -> list[Node]:
    """The largest subtrees of a rate that depend on no field; for a divisor, its reciprocal."""

    def parts(node: Node) -> list[Node]:
        if not isinstance(node, Call):
            return []
        if not names_in(node) & fields:
            return [node]
        if node.op == "/" and not names_in(node.args[1]) & fields:
            return [*parts(node.args[0]), node.args[1], call("/", Number(1.0), node.args[1])]
        return [part for arg in node.args for part in parts(arg)]

    return parts(parse_formula(text).tree)


def _is_broken(tree: Node) -> bool:
    return reduce_tree(
        tree,
        lambda leaf: not isinstance(leaf, Name) and not math.isfinite(leaf.value),
        lambda node, broken: any(broken) or (node.op == "/" and node.args[1] == Number(0.0)),
    )
