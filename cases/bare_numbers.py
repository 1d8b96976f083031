"""Finds bare numbers that were probably not meant in SI, such as `T_gas = 150` or `E = 90` among values with units.

What a bare parameter measures is found by following dimensions backwards, from the keys into their formulas.
"""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from catwave.cases.errors import CaseError
from catwave.cases.expressions.parser import parse_formula
from catwave.cases.expressions.tree import COMPARISONS, Call, Name, Node, Number, names_in, reduce_tree, replaced
from catwave.cases.overrides import BareOverride, Document
from catwave.cases.reading.names import in_order
from catwave.cases.reading.tables import Table
from catwave.cases.reading.values import GAS_CONSTANT, is_formula
from catwave.cases.units.catalogue import ICE_POINT, PRESSURE
from catwave.cases.units.conversion import quantity_in
from catwave.cases.units.dimensions import AMOUNT, ENERGY, LENGTH, PURE, TEMPERATURE, TIME, Dimension, infer

_MOLAR_ENERGY, _DIFFUSIVITY = ENERGY / AMOUNT, LENGTH**2 / TIME
_SCALED = 2  # a temperature, an energy or a size up to this may well be a dimensionless one
_DECISIVE = 20  # an override this many times off the former value is more likely in the former unit


class _Suspect(NamedTuple):
    """Magnitudes that are rare in SI, and usual in `likely`."""

    low: float
    high: float
    si: str
    likely: str


_ANYWHERE = {_MOLAR_ENERGY: _Suspect(_SCALED, 1000, "J/mol", "kJ/mol"), PRESSURE: _Suspect(0, 100, "Pa", "bar")}
_IN_A_GRANULE = {LENGTH: _Suspect(1, math.inf, "m", "mm"), _DIFFUSIVITY: _Suspect(1e-3, 0.99, "m^2/s", "cm^2/s")}
_MEASURES = {
    "geometry.radius": LENGTH,
    "gas.pressure": PRESSURE,
    "species.diffusivity": _DIFFUSIVITY,
    "species.feed": AMOUNT / LENGTH**3,
    "reactions.heat": _MOLAR_ENERGY,
    **dict.fromkeys(("heat.feed", "heat.initial", "heat.wall_temperature"), TEMPERATURE),
}


class _Use(NamedTuple):
    """A part of a formula and what it must measure. A `level` is a temperature, and not a difference of two."""

    tree: Node
    dimension: Dimension | None
    level: bool = False


def doubts_about(
    values: Mapping[str, object],
    document: Document,
    parameters: Mapping[str, float],
    known: Mapping[str, Dimension | None],
) -> Iterator[str]:
    """A warning for each suspicious number. `values` holds each dotted key as written, and `known` the dimensions."""
    quantities = [quantity for raw in values.values() if (quantity := quantity_in(raw))]
    temperatures = [(number, unit) for number, _, unit in quantities if unit.dimension == TEMPERATURE]
    # Nearer to a temperature as it is written in °C than to its value in K, a number is probably in °C too.
    coldest = max(ICE_POINT, min((number + unit.offset / 2 for number, unit in temperatures if unit.offset), default=0))
    suspects = _ANYWHERE | (_IN_A_GRANULE if "radius" in document.get("geometry", {}) else {})
    bare = {key: number for key, raw in values.items() if (number := _bare(raw)) is not None}
    uses = _uses(values, parameters, known, {key.removeprefix("parameters.") for key in bare})
    for key, number in bare.items():
        name, raw = key.removeprefix("parameters."), values[key]
        found = [_in_former_unit(number, raw.former)] if isinstance(raw, BareOverride) else []
        for use in uses.get(name, ()):
            if use.level and number < coldest and not _looks_like_kelvin(number) and (number > _SCALED or temperatures):
                found.append(("K", "°C"))
            elif use.dimension in suspects and (suspect := suspects[use.dimension]).low < abs(number) < suspect.high:
                found.append((suspect.si, suspect.likely))
        if units := next(filter(None, found), None):
            cure = f'If you mean {number:g} {units[1]}, write "{number:g} {units[1]}".'
            yield f"{name} = {number:g} has no unit, so it is {f'{number:g} {units[0]}'.strip()}. {cure}"


def _bare(raw: object) -> float | None:
    if isinstance(raw, BareOverride):
        return raw.number
    if is_formula(raw) and len(str(raw)) < 30:
        try:
            return float(str(raw))
        except ValueError:
            return None
    return float(raw) if isinstance(raw, int | float) and not isinstance(raw, bool) else None


def _looks_like_kelvin(number: float) -> bool:
    """A whole number of degrees Celsius, or the freezing point or a room's temperature rounded."""
    return round(number % 1, 6) == 0.15 or number in (273, 293, 298)


def _in_former_unit(number: float, former: str) -> tuple[str, str] | None:
    """The SI unit and the former one, if an override is far more like the former number than its value in SI."""
    quantity = quantity_in(former)
    assert quantity
    written, text, unit = quantity
    si = written * unit.factor + unit.offset
    if unit.offset:
        likely = abs(number - written) < abs(number - si) or (unit.dimension == TEMPERATURE and number < ICE_POINT)
        likely = likely and not _looks_like_kelvin(number)
    elif number and si:
        distance, distance_as_written = (abs(math.log(abs(number)) - math.log(abs(each))) for each in (si, written))
        likely = distance > max(distance_as_written, math.log(_DECISIVE))
    else:
        likely = False
    named = {PURE: "", PRESSURE: "Pa", _MOLAR_ENERGY: "J/mol"}
    return (named.get(unit.dimension, str(unit.dimension)), text) if likely else None


def _uses(
    values: Mapping[str, object], parameters: Mapping[str, float], known: Mapping[str, Dimension | None], bare: set[str]
) -> dict[str, list[_Use]]:
    """What each of the `bare` parameters and keys must measure, wherever that follows from the others."""
    dimensions = {name: Dimension.of(dict(each.powers)) for name, each in known.items() if each and not each.doubtful}
    gas_constants = [name for name, value in parameters.items() if _is_gas_constant(value)]
    dimensions |= dict.fromkeys([*gas_constants, "R_gas"], Dimension.of(dict((_MOLAR_ENERGY / TEMPERATURE).powers)))
    trees = _written_out(values, bare)
    pending = []
    for key in values:
        section, *_, last = key.split(".") * 2
        if section != "parameters":
            dimension = _MEASURES.get(f"{section.removeprefix('all_')}.{last}")
            pending.append(_Use(trees.get(key, Name(key)), dimension, dimension == TEMPERATURE))
    seen: set[_Use] = set()
    uses: dict[str, list[_Use]] = {}
    while pending:
        if (use := pending.pop()) not in seen and not bare.isdisjoint(names_in(use.tree)):
            seen.add(use)
            if isinstance(use.tree, Name):
                uses.setdefault(use.tree.name, []).append(use)
            else:
                pending += _uses_within(use, dimensions, parameters)
    return uses


def _written_out(values: Mapping[str, object], bare: set[str]) -> dict[str, Node]:
    """Each key's formula over the parameters that are not formulas, with 8.314 as R_gas."""

    def leaf(node: Number | Name) -> Node:
        return Name("R_gas") if isinstance(node, Number) and _is_gas_constant(node.value) else node

    trees = {}
    for key, raw in values.items():
        name = key.removeprefix("parameters.")
        if name not in bare and is_formula(raw):
            try:
                trees[name] = reduce_tree(
                    parse_formula(str(raw)).tree, leaf, lambda node, args: Call(node.op, (*args,))
                )
            except CaseError:
                continue  # a word or an equation
    definitions: dict[str, Node] = {}
    needs = {name: names_in(tree) for name, tree in trees.items() if f"parameters.{name}" in values}
    for name in in_order(Table("parameters", {}), needs):
        definitions[name] = replaced(trees[name], definitions)
    return {key: replaced(tree, definitions) for key, tree in trees.items() if key not in definitions}


def _uses_within(use: _Use, dimensions: Mapping[str, Dimension], parameters: Mapping[str, float]) -> list[_Use]:
    """What the arguments of a call must measure."""
    assert isinstance(use.tree, Call)
    op, args, whole = use.tree.op, use.tree.args, use.dimension
    first, last = (_dimension(arg, dimensions) for arg in (args[-2:][0], args[-1]))
    if op in COMPARISONS or op in ("+", "-", "min", "max", "where"):
        common = next((each for each in (whole, first, last) if each and each.powers), None)
        # Of T0 + dT, either may be the temperature. Neither is suspicious if the other is hot enough.
        is_hot = op in ("+", "-") and any(_largest(arg, parameters) > ICE_POINT for arg in args)
        level = (use.level and not is_hot) or (op != "+" and Name("T") in args[:1])
        levels = (level, level and not (op == "-" and args[0] != Name("T")))
        sides = [_Use(arg, common, flag and common == TEMPERATURE) for arg, flag in zip(args[-2:], levels, strict=True)]
        return [*sides, *(_Use(condition, None) for condition in args[:-2])]
    if op == "*":
        sides = [_Use(arg, whole and other and whole / other) for arg, other in zip(args, (last, first), strict=True)]
        is_thermal = [other == _MOLAR_ENERGY / TEMPERATURE for other in (last, first)]  # as in R T
        return [
            side._replace(level=side.dimension == TEMPERATURE and flag)
            for side, flag in zip(sides, is_thermal, strict=True)
        ]
    if op == "/":
        below = whole and first and first / whole
        level = below == TEMPERATURE and args[0] in (Number(1.0), Name("T"))
        return [_Use(args[0], whole and last and whole * last), _Use(args[1], below, level)]
    inner = whole if op in ("neg", "abs") else PURE if op == "exp" else None
    return [_Use(arg, inner) for arg in args]


def _dimension(tree: Node, dimensions: Mapping[str, Dimension]) -> Dimension | None:
    try:
        return infer(tree, dimensions, [])
    except CaseError:
        return None


def _largest(tree: Node, parameters: Mapping[str, float]) -> float:
    """The largest number in a formula. One that uses T counts as hot."""
    numbers = {**parameters, "T": math.inf}
    return reduce_tree(
        tree,
        lambda leaf: numbers.get(leaf.name, 0.0) if isinstance(leaf, Name) else leaf.value,
        lambda _, args: max(args),
    )


def _is_gas_constant(value: float) -> bool:
    return math.isclose(value, GAS_CONSTANT, rel_tol=2e-3)
