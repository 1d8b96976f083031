"""Turns users' rate formulas into UFL that stays finite, with its derivatives, wherever an iteration may stray.

A reactant enters a formula no smaller than its *trace*, and below that the rate falls linearly to zero and on through
it. So a first-order rate is untouched, any other stops where its reactant is used up, and no pole at a negative
concentration can be reached. Other species are kept above their trace only where the formula divides by them: an
autocatalyst that is absent stays absent.
"""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache

import ufl

from catwave.cases import Call, Name, Node, Number, Reaction, evaluate, names_in
from catwave.forms.law import Key, Variable
from catwave.forms.terms import Expr

LARGEST_EXPONENT = 300  # far past any real rate, and the square of its exponential is still a number
TINY = 1e-100

_CONDITIONS = {"<": ufl.lt, "<=": ufl.le, ">": ufl.gt, ">=": ufl.ge, "==": ufl.eq, "!=": ufl.ne}
_CONDITIONS |= {"and": ufl.And, "or": ufl.Or, "not": ufl.Not}
_PLAIN: dict[str, Callable[..., Expr]] = _CONDITIONS | {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "neg": operator.neg,
    "abs": abs,
    "sin": ufl.sin,
    "cos": ufl.cos,
    "min": ufl.min_value,
    "max": ufl.max_value,
    "where": ufl.conditional,
    "exp": lambda x: ufl.exp(ufl.min_value(x, LARGEST_EXPONENT)),
    "tanh": lambda x: ufl.tanh(ufl.max_value(ufl.min_value(x, 40), -40)),  # UFL's derivative has a cosh in it
}


class Place(IntEnum):
    """Where in a formula a name stands."""

    FREE = 0
    IN_DIVISOR = 1  # within a sum or a function there, as in 1 + K * c
    DIVISOR = 2  # a factor of it


@dataclass(frozen=True)
class Rate:
    """One reaction's formula. `fields` gives the field behind each name in it; other names are constants."""

    tree: Node
    fields: tuple[tuple[str, int], ...]
    reactants: tuple[int, ...]
    products: tuple[int, ...]
    """What the reaction uses up when it runs backwards. Empty if its rate cannot be negative."""


@dataclass(frozen=True)
class Chemistry:
    reactions: tuple[Rate, ...]
    absolute: bool
    """Whether the case gives only positive temperatures."""

    def rates(self, fields: Sequence[Variable], value: Callable[[Key], Expr]) -> list[Expr]:
        return [_Translator(self, j, fields, value).rate() for j in range(len(self.reactions))]


def compile_rate(
    index: int, reaction: Reaction, fields: Mapping[str, int], parameters: Mapping[str, float], signed: frozenset[str]
) -> tuple[Rate, dict[Key, float]]:
    """The shape of a reaction's rate, and the values of its constants. `signed` names may be negative."""
    tree, constants = _hoist(reaction.rate.symbolic, frozenset(fields))
    values = [float(evaluate(constant, parameters)) for constant in constants]
    negative = signed | {f"#{k}" for k, value in enumerate(values) if value < 0}
    changed = {fields[name]: change for name, change in reaction.stoichiometry.items()}
    rate = Rate(
        tree,
        tuple(fields.items()),
        reactants=tuple(i for i, change in changed.items() if change < 0),
        products=tuple(i for i, change in changed.items() if change > 0 and _may_be_negative(tree, negative)),
    )
    return rate, {("constant", index, k): value for k, value in enumerate(values)}


@lru_cache(maxsize=1024)
def _hoist(tree: Node, variables: frozenset[str]) -> tuple[Node, tuple[Node, ...]]:
    """Replaces each part that no field enters by a name `#k`, so that it is computed once and compiles nothing."""
    constants: list[Node] = []

    def constant(node: Node) -> Node:
        if node not in constants:
            constants.append(node)
        return Name(f"#{constants.index(node)}")

    def walk(node: Node) -> Node:
        is_condition = isinstance(node, Call) and node.op in _CONDITIONS
        if not names_in(node) & variables and not is_condition:
            return constant(node)
        if not isinstance(node, Call):
            return node
        if node.op == "sqrt":
            return Call("power", (walk(node.args[0]), Number(0.5), Number(0)))
        if node.op != "**":
            return Call(node.op, tuple(walk(argument) for argument in node.args))
        base, exponent = node.args
        if isinstance(exponent, Number) and exponent.value in range(1, 9):
            return Call("**", (walk(base), exponent))
        if names_in(exponent) & variables:
            return Call("power", (walk(base), walk(exponent), Number(0)))
        # The sign of a negative base's power: ±1 for a whole exponent. For any other, the power is taken as zero.
        cosine = Call("cos", (Call("*", (Number(math.pi), exponent)),))
        sign = Call("where", (Call(">=", (Call("abs", (cosine,)), Number(1))), cosine, Number(0)))
        return Call("power", (walk(base), walk(exponent), constant(Call("+", (sign, Number(1))))))

    return walk(tree), tuple(constants)


def _may_be_negative(node: Node, negative: frozenset[str]) -> bool:
    if not isinstance(node, Call):
        return isinstance(node, Name) and node.name in negative
    if node.op in ("-", "neg", "log", "sin", "cos"):
        return True
    signed = {"exp": (), "abs": (), "where": node.args[1:], "**": node.args[:1], "power": node.args[:1]}
    return any(_may_be_negative(argument, negative) for argument in signed.get(node.op, node.args))


class _Translator:
    def __init__(
        self, chemistry: Chemistry, index: int, fields: Sequence[Variable], value: Callable[[Key], Expr]
    ) -> None:
        self._rate, self._index, self._absolute = chemistry.reactions[index], index, chemistry.absolute
        self._fields, self._value = fields, value
        self._indices = dict(self._rate.fields)

    def rate(self) -> Expr:
        rate = self._translate(self._rate.tree, Place.FREE)
        forward = self._presence(self._rate.reactants)
        if not self._rate.products:
            return rate * forward
        return rate * ufl.conditional(ufl.ge(rate, 0), forward, self._presence(self._rate.products))

    def _presence(self, species: tuple[int, ...]) -> Expr:
        """One while all the species are there, and negative once any is."""
        shares = [ufl.min_value(self._fields[i].value / self._fields[i].trace, 1) for i in species]
        presence = shares[0] if shares else 1
        for share in shares[1:]:
            both_negative = ufl.And(ufl.lt(presence, 0), ufl.lt(share, 0))
            presence = ufl.conditional(both_negative, -1, 1) * presence * share
        return presence

    def _translate(self, node: Node, place: Place) -> Expr:
        if isinstance(node, Number):
            return ufl.as_ufl(node.value)
        if isinstance(node, Name):
            return self._variable(node.name, place)
        first, *others = node.args
        match node.op:
            case "/":
                return self._translate(first, place) / self._translate(others[0], Place.DIVISOR)
            case "log":
                return ufl.ln(ufl.max_value(self._translate(first, Place.DIVISOR), TINY))
            case "**":
                return self._translate(first, place) ** int(float(self._translate(others[0], place)))
            case "power":
                return self._power(first, others[0], others[1], place)
        place = place if node.op == "*" else min(place, Place.IN_DIVISOR)
        return _PLAIN[node.op](*(self._translate(argument, place) for argument in node.args))

    def _variable(self, name: str, place: Place) -> Expr:
        if name not in self._indices:
            return self._value(("constant", self._index, int(name[1:])))
        i = self._indices[name]
        value, trace = self._fields[i]
        if name == "T":  # on a scale of its own it may turn negative, unless the formula divides by it
            return ufl.max_value(value, trace) if place == Place.DIVISOR and self._absolute else value
        if i in self._rate.reactants or place != Place.FREE:
            return ufl.max_value(value, trace)
        return ufl.max_value(value, -trace)

    def _power(self, base: Node, exponent: Node, sign_plus_one: Node, place: Place) -> Expr:
        """As base^(n−1) · base: the first factor divides, and the second may reach zero."""
        lifted, plain = self._translate(base, Place.DIVISOR), self._translate(base, place)
        order = self._translate(exponent, place)
        sign = self._translate(sign_plus_one, place) - 1 if isinstance(sign_plus_one, Name) else 0
        power = ufl.conditional(ufl.lt(lifted, 0), sign, 1) * ufl.max_value(abs(lifted), TINY) ** order
        if lifted == plain:
            return power
        vanishes = ufl.And(ufl.gt(order, 0), ufl.gt(lifted, 0))
        return power * ufl.conditional(vanishes, plain / ufl.max_value(lifted, TINY), 1)
