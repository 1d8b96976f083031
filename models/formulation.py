"""From a model's equations to a law and its point functions. Cases that differ only in their numbers share them."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import fields
from functools import cached_property

import ufl
from ufl.algorithms import extract_coefficients

from catwave.cases import Case, Expression, Name, Node, names_in
from catwave.forms.boundaries import Boundary, Closed, Film, Inflow, Outflow
from catwave.forms.equation import Equation, Expr
from catwave.forms.law import Column, Discretisation, Law, symbols_in
from catwave.models.pointwise.differentiation import partial
from catwave.models.pointwise.formulas import Formulas
from catwave.models.pointwise.from_ufl import tree_of
from catwave.models.pointwise.operands import ONE, POSITION, ZERO, Source, apply, operand, place_of, product, total
from catwave.models.ranges import Watched
from catwave.models.symbols import Symbols, reversible
from catwave.models.unknowns import Unknown


def structure_of(case: Case, absolute: bool) -> Hashable:
    """All of a case that a formulation depends on."""
    tables = [
        (
            tuple((key, value.symbolic) for key, value in given.properties.items()),
            tuple((key, isinstance(value, Expression) and value.symbolic) for key, value in given.signals.items()),
        )
        for given in (*case.species.values(), *filter(None, [case.heat]))
    ]
    reactions = [
        (
            (name, each.phase, each.rate.symbolic, each.heat.symbolic, reversible(each, absolute)),
            tuple((species, change < 0, change > 0) for species, change in each.stoichiometry.items()),
        )
        for name, each in case.reactions.items()
    ]
    porosity = case.porosity and case.porosity.symbolic
    return tuple(case.constants), tuple(case.species), tuple(tables), tuple(reactions), porosity, absolute


class Formulation:
    """The `law` of a model's equations, and its functions of the state at a point.

    `fractions` are the parts of the volume that the phases take.
    """

    def __init__(
        self,
        case: Case,
        unknowns: Sequence[Unknown],
        symbols: Symbols,
        equations: Iterable[Equation],
        fractions: Mapping[str | None, Expr],
        degree: int,
        exponent: int,
        movable: bool,
    ) -> None:
        by_field = {equation.unknown: equation for equation in equations}
        self._equations = equations = [by_field[symbols.field(unknown.name)] for unknown in unknowns]
        self._meanings, self._productions = symbols.meanings, symbols.productions
        self._fields = [operand(Source.STATE, i) for i in range(len(unknowns))]

        shares = {phase: self._tree(fraction) for phase, fraction in fractions.items()}
        phases = [reaction.phase for reaction in case.reactions.values()]
        self.rates = Formulas(
            [product(shares.get(phase, ONE), rate) for phase, rate in zip(phases, symbols.rates, strict=True)]
        )
        """Of each reaction, per volume of the whole."""
        self.fractions = Formulas([shares[unknown.phase] for unknown in unknowns])

        supplies = [self._tree(equation.supply) for equation in equations]
        supplied = any(supply != ZERO for supply in supplies)
        self.sources = Formulas([self._tree(equation.source) for equation in equations] + supplies * supplied)
        columns, properties = self._columns()
        self.properties = Formulas(properties)
        self.coefficients = Formulas(list(dict.fromkeys([*properties, *symbols.position_parts])))
        """All that the mesh must resolve besides the fields and their sources."""
        self.time_parts = list(symbols.time_parts)

        # Exact for the mass matrix, and with one more polynomial in it where coefficients vary.
        points = ((3 if self.coefficients.size else 2) * degree + exponent) // 2 + 1
        discretisation = Discretisation(degree, exponent, points, movable, supplied)
        self.law = Law(equations, columns, self.properties.pairs, symbols.layout(), discretisation)

        inside = {each for equation in equations for each in _symbols_inside(equation)}
        stored = {each for equation in equations for each in extract_coefficients(ufl.as_ufl(equation.storage))}
        self.watched = [
            Watched(
                given.key, symbols.seen_fields(phase), None if each in inside else self._end_of(each), each in stored
            )
            for each, (given, phase) in symbols.expressions.items()
        ] + [Watched(each.heat.key, symbols.seen_fields(each.phase)) for each in case.reactions.values()]
        self.reacting = [symbols.seen_fields(phase) for phase in phases]
        """For each reaction, the field behind each species and T."""

    @cached_property
    def storage(self) -> Formulas | None:
        """Each field's storage, then its derivative by the field, then by position. None if all are proportional."""
        stored = [self._tree(equation.storage) for equation in self._equations]
        slopes = [partial(each, field) for each, field in zip(stored, self._fields, strict=True)]
        if all(place_of(name)[0] == Source.SCALARS for slope in slopes for name in names_in(slope)):
            return None
        return Formulas([*stored, *slopes, *(partial(each, POSITION) for each in stored)])

    @cached_property
    def transport(self) -> Formulas:
        """Of each field in turn: its capacity, flow, diffusivity and exchange, as derivatives of its equation."""
        return Formulas([each for coefficients in self._linearised for each in coefficients])

    @cached_property
    def diffuses_by_state(self) -> list[bool]:
        """For each field, whether its diffusivity depends on the state."""
        return [Formulas([diffusivity]).reads_state for _, _, diffusivity, _ in self._linearised]

    @cached_property
    def _linearised(self) -> list[list[Node]]:
        return [self._linear(*pair) for pair in zip(self._equations, self._fields, strict=True)]

    @cached_property
    def permeabilities(self) -> Formulas:
        """Of each field at the left end, and then at the right. They are zero where only a flow can pass."""

        def of(end: Boundary) -> Node:
            if isinstance(end, Film):
                return self._tree(end.coefficient)
            return ZERO if isinstance(end, Closed | Inflow | Outflow) else ONE

        return Formulas([of(each.left) for each in self._equations] + [of(each.right) for each in self._equations])

    def _linear(self, equation: Equation, field: Name) -> list[Node]:
        def inert(symbol: Expr) -> Node:
            return ZERO if symbol in self._productions else self._meanings[symbol]

        slope = Name("slope")
        flux = tree_of(equation.flux, inert, lambda symbol: product(partial(inert(symbol), field), slope))
        level = tree_of(equation.flux, inert, lambda _: ZERO)
        gained = total(tree_of(each, inert) for each in (equation.source, equation.supply))
        losses = [apply("neg", each) for each in (partial(flux, slope), partial(gained, field))]
        return [partial(self._tree(equation.storage), field), partial(level, field), *losses]

    def _tree(self, expression: Expr) -> Node:
        return tree_of(expression, self._meanings.__getitem__)

    def _columns(self) -> tuple[dict[Expr, Column], list[Node]]:
        """Where the weak forms find each of their symbols, and the trees of those that are evaluated at the nodes."""
        columns: dict[Expr, Column] = {}
        properties: list[Node] = []
        for each in dict.fromkeys(symbol for equation in self._equations for symbol in symbols_in(equation)):
            tree = self._meanings[each]
            if isinstance(tree, Name) and tree != POSITION:
                source, number = place_of(tree.name)
                columns[each] = Column("state" if source == Source.STATE else "scalars", number)
            else:
                columns[each] = Column("properties", len(properties))
                properties.append(tree)
        return columns, properties

    def _end_of(self, symbol: Expr) -> int | None:
        """0 or −1, if the symbol is in the boundary conditions of that end alone."""
        ends = {
            end
            for equation in self._equations
            for end, boundary in ((0, equation.left), (-1, equation.right))
            for each in fields(boundary)
            if symbol in extract_coefficients(ufl.as_ufl(getattr(boundary, each.name)))
        }
        return ends.pop() if len(ends) == 1 else None


def _symbols_inside(equation: Equation) -> list[Expr]:
    terms = (equation.storage, equation.flux, equation.source, equation.supply)
    return [each for term in terms for each in extract_coefficients(ufl.as_ufl(term))]
