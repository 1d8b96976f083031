"""From a value as it is written (a number, a number with a unit, a formula) to SI."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter

import numpy as np

from catwave.cases.errors import CaseError, closest, listed, shown
from catwave.cases.expressions.intervals import enclose
from catwave.cases.expressions.parser import Formula, check_name, parse_formula, skeleton
from catwave.cases.expressions.shapes import FormulaShape, shape_of
from catwave.cases.expressions.tree import Node, Number, substitute
from catwave.cases.reading.tables import Table
from catwave.cases.schema import ANY, Rule
from catwave.cases.units.conversion import EVERYDAY, parse_unit, split_quantity, words_in
from catwave.cases.units.dimensions import LENGTH, TIME, Dimension, infer

_VARIABLES = {
    "t": "Only a feed and a wall temperature may depend on the time t.",
    "T": "Only a rate may depend on the temperature T, and the case must have [heat].",
    "x": "Only initial values and properties may depend on position, which is x in a granule and z elsewhere.",
}
_VARIABLES["z"] = _VARIABLES["x"]


@dataclass(frozen=True, slots=True)
class Value:
    """A tree with the parameters put in: a Number, unless it depends on time or position."""

    tree: Node
    dimension: Dimension | None = None


@dataclass
class Scope:
    """The parameters of a case, in SI, and the values that are written with them."""

    names: Collection[str]
    species: Collection[str]
    values: dict[str, float] = field(default_factory=dict)
    dimensions: dict[str, Dimension | None] = field(default_factory=dict)
    used: set[str] = field(default_factory=set)
    saw_unit: bool = False

    def define(self, table: Table) -> None:
        """Work out the parameters, each after those that it needs."""
        needs = {}
        for name, raw in table.content.items():
            if type(raw) in (float, int) and abs(raw) < 1e308:
                self.values[name] = float(raw)
            else:
                needs[name] = table.read(name, self._needs)
        try:
            order = [name for name in TopologicalSorter(needs).static_order() if name in needs]
        except CycleError as error:
            cycle = error.args[1][::-1]
            cause = f"it is defined by itself ({listed(cycle).replace(', ', ' → ')}). Give one of these a number."
            raise table.error(cycle[0], cause) from None
        for name in order:
            self.values[name], self.dimensions[name] = table.read(name, self.measure, ANY)
        self.values = {name: self.values[name] for name in table}

    def number(self, raw: object, key: Rule) -> float:
        return self.measure(raw, key)[0]

    def measure(self, raw: object, key: Rule) -> tuple[float, Dimension | None]:
        """A constant in SI, and its dimension if that is known."""
        value = self.value(raw, key)
        assert isinstance(value.tree, Number)
        return value.tree.value, value.dimension

    def value(self, raw: object, key: Rule, variable: str | None = None, end: float = 0.0) -> Value:
        """A value that may depend on `variable`, checked from 0 to `end`."""
        value = self._read(raw, variable)
        check_dimension(raw, value.dimension, key)
        if not isinstance(value.tree, Number):
            assert variable is not None
            _check_shape(shape_of(value.tree, variable, end), key)
        elif (number := value.tree.value) not in key.allowed:
            found = f"{shown(raw)} is {number:g}" if isinstance(raw, str) else f"it is {number:g}"
            raise CaseError(f"must be {key.allowed.wording_for(number)}, but {found}.")
        return value

    def formula(self, raw: object, variables: Collection[str]) -> Formula:
        """A formula over the parameters and `variables`, with its names kept."""
        if not isinstance(raw, str) or split_quantity(raw):
            number = self.number(raw, ANY)
            return Formula(str(raw), Number(number), frozenset())
        formula = parse_formula(raw)
        for name in formula.names:
            if name not in self.names and name not in variables:
                first = min(name for name in formula.names if name not in self.names and name not in variables)
                raise CaseError(f"{shown(raw)} uses {shown(first)}, {self._explain(first, variables)}")
        self.used |= formula.names
        return formula

    def _needs(self, raw: object) -> frozenset[str]:
        return self.formula(raw, ()).names if isinstance(raw, str) and not split_quantity(raw) else frozenset()

    def _read(self, raw: object, variable: str | None) -> Value:
        if isinstance(raw, int | float) and not isinstance(raw, bool):
            return Value(Number(float(raw) if abs(raw) < 1e308 or isinstance(raw, float) else math.inf))
        if not isinstance(raw, str):
            raise CaseError(f"expected a number, a number with a unit or a formula, but found {shown(raw)}.")
        if quantity := split_quantity(raw):
            return self._quantity(raw, *quantity)
        formula = self.formula(raw, [variable] if variable else [])
        tree = substitute(formula.tree, self.values)
        if not any(self.dimensions.get(name) for name in formula.names):
            return Value(tree)
        known = self.dimensions | ({variable: TIME if variable == "t" else LENGTH} if variable else {})
        dimension = infer(formula.tree, known)
        return Value(tree, dimension if dimension and dimension.written else None)

    def _quantity(self, raw: str, number: float, text: str) -> Value:
        for word in words_in(text):
            if word not in EVERYDAY and (word in self.names or word in self.species or word in _VARIABLES):
                raise CaseError(f"in {shown(raw)}, {word!r} could be a unit or a name. Write a product with *.")
        unit = parse_unit(text)
        self.saw_unit |= bool(unit.dimension.powers)
        value = number * unit.factor + unit.offset
        if unit.offset and value < 0:
            raise CaseError(f"{shown(raw)} is below absolute zero.")
        return Value(Number(value), unit.dimension)

    def _explain(self, name: str, variables: Collection[str]) -> str:
        if name in self.species:
            return "which is a species. Only a rate may depend on the species."
        if name in _VARIABLES:
            return f"which has no value here. {_VARIABLES[name]}"
        known = [*variables, *self.names]
        if twin := next((other for other in known if skeleton(other) == skeleton(name)), None):
            return f"which looks like {twin!r} but is typed with other characters ({name!a}, not {twin!a})."
        if name.casefold() in ("nan", "inf", "infinity"):
            return "but a value must be a finite number."
        if match := closest(name, [*known, "pi"]):
            return f"which is not defined. Did you mean {match!r}?"
        if name in EVERYDAY:
            return f"which is not defined. If it is a unit, write it after a space, as in '2 {name}' or '2 1/{name}'."
        declare = ", or declare it as a species" if set(variables) & set(self.species) else ""
        return f"which is not defined. Add it to [parameters]{declare}."


def check_dimension(raw: object, dimension: Dimension | None, key: Rule) -> None:
    if dimension is not None and key.dimensions and dimension not in key.dimensions:
        needed = f"a unit like {key.example}" if key.example else "a number with no unit"
        raise CaseError(f"needs {needed}, but {shown(raw)} has {dimension}. Check the units in it.")


def _check_shape(shape: FormulaShape, key: Rule) -> None:
    low, high = enclose(shape.tree, np.zeros(1), np.full(1, shape.end))
    if low[0] in key.allowed and high[0] in key.allowed:
        return
    if (pole := shape.pole()) is not None:
        raise CaseError(
            f"it has no finite value at {shape.variable} = {pole:.6g}. Check its divisions, roots and logs."
        )
    points, values = shape.extremes
    if key.allowed.closed:  # a formula that only touches its limit may pass it by rounding
        values = np.where(np.abs(values) <= 1e-12 * np.abs(values).max(), 0, values)
    for index in (np.argmin(values), np.argmax(values)):
        if values[index] not in key.allowed:
            place = f"{shape.variable} = {points[index]:g}"
            raise CaseError(
                f"must be {key.allowed.wording_for(values[index])}, but it is {values[index]:g} at {place}."
            )


def check_names(table: Table, taken: Mapping[str, str]) -> None:
    """Refuse the keys of a table that cannot be names in formulas, or that mean something else there."""
    for name in table:
        if name in taken:
            raise table.error(name, f"in formulas {name!r} is already {taken[name]}. Choose another name.")
        try:
            check_name(name)
        except CaseError as error:
            raise table.error(name, error) from None
