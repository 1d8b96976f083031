"""Numbers with units, converted to SI by Pint."""

import math
import re
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any

from catwave.cases.errors import CaseError, closest, shown
from catwave.cases.limits import MAX_UNIT_LENGTH
from catwave.cases.reading.text import NUMBER, plain_symbols
from catwave.cases.units.dimensions import SI_SYMBOLS, Dimension

if TYPE_CHECKING:
    from pint import UnitRegistry

# Symbols that mean the unit even when a parameter has the same name.
EVERYDAY = tuple("m cm mm um nm L mL s ms min h day g kg mol mmol kmol K J kJ cal kcal W kW Pa kPa bar atm".split())  # noqa: SIM905
_QUANTITY = re.compile(
    rf"\s*(?P<number>[-+]?(?>{NUMBER}))(?: ?[*x] ?10\^(?P<power>[-+]?[0-9]{{1,3}}+))?+"
    r"(?P<unit>\s+1\s*/\s*\(?[^\W\d].*|\s*\(?(?:[^\W\d]|[°˚%℃]).*)",
    re.S,
)
_WORD = r"(?:[^\W\d]|[°%])+"
_EXPONENT = r"[-+]?[0-9]{1,2}(?:\.[0-9]+)?"
_FACTOR = rf"(?:{_WORD}|\))(?:\^(?:{_EXPONENT}|\({_EXPONENT}(?:/[1-9])?\)))?+"
_UNIT = re.compile(rf"(?:1 ?/)?(?:{_FACTOR}|[ */(])++")
_SPELLINGS = {"Celsius": "degC", "Kelvin": "K", "hrs": "h", "mins": "min", "secs": "s", "gmol": "mol"} | dict(
    zip(
        ["с", "сек", "мин", "ч", "м", "см", "мм", "л", "г", "кг", "моль", "К", "Дж", "кДж", "Вт", "Па"],
        ["s", "s", "min", "h", "m", "cm", "mm", "L", "g", "kg", "mol", "K", "J", "kJ", "W", "Pa"],
        strict=True,
    )
)
_MISTAKEN = {"C": "degC", "F": "degF", "deg": "degC", "°": "°C", "Nm": "N m", "mK": "m K", "R": "degR"}


@dataclass(frozen=True)
class Unit:
    """A value in this unit is `value * factor + offset` in SI."""

    factor: float
    offset: float
    dimension: Dimension


def split_quantity(text: str) -> tuple[float, str] | None:
    """The number and the unit of a text such as "2 mm"; None if it has another form."""
    match = _QUANTITY.fullmatch(plain_symbols(text))
    if not match:
        return None
    return float(match["number"]) * float(f"1e{match['power'] or 0}"), match["unit"].strip()


def si_unit_of(raw: object) -> str | None:
    """The SI unit of a value that is written as a number with a unit."""
    try:
        quantity = split_quantity(raw) if isinstance(raw, str) else None
        dimension = parse_unit(quantity[1]).dimension if quantity else None
    except CaseError:
        return None
    return str(dimension) if dimension and dimension.powers else None


def words_in(unit: str) -> list[str]:
    """The names in a unit, with any digits that follow them."""
    return re.findall(r"[^\W\d]\w*", unit)


@cache
def _registry() -> "UnitRegistry[Any]":
    from pint import UnitRegistry

    return UnitRegistry()


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit:
    """The unit that `text` spells, as engineers write it: cm2/s, m s-1, W/(m·K), °C."""
    spelt = _respell(text)
    # Pint evaluates numbers, so only short exponents may reach it.
    if len(text) > MAX_UNIT_LENGTH or not _UNIT.fullmatch(spelt):
        raise CaseError(f"{shown(text)} is not a unit. Write one as in 'cm^2/s', and a product as in '2 * a'.")
    if re.search(r"/ ?[^ */()]+[ *]+[^ */]", spelt):
        raise CaseError(f"the unit {shown(text)} is ambiguous. Bracket what it divides by, as in 'W/(m K)'.")
    for word in re.findall(_WORD, spelt):
        _check_word(word)
    try:
        registry: Any = _registry()
        unit = registry.parse_units(spelt)
        zero, one, two = (registry.Quantity(value, unit).to_base_units().magnitude for value in (0.0, 1.0, 2.0))
        factor = float(registry.get_base_units(unit)[0])
        dimension = Dimension.of({base.strip("[]"): float(power) for base, power in unit.dimensionality.items()})
    except Exception:  # Pint's parser raises many kinds, AssertionError and TokenError among them
        raise CaseError(f"{shown(text)} is not a unit. Check its brackets and operators.") from None
    if any(base not in SI_SYMBOLS for base, _ in dimension.powers):
        raise CaseError(f"{shown(text)} is not a unit of length, time, mass, amount or temperature, nor made of them.")
    if not (0 < factor < math.inf and math.isclose(one - zero, factor) and math.isclose(two - one, factor)):
        raise CaseError(f"the unit {shown(text)} is not a finite multiple of an SI unit.")
    return Unit(float(f"{factor:.15g}"), float(zero), dimension)


def _respell(text: str) -> str:
    text = " ".join(plain_symbols(text[: MAX_UNIT_LENGTH + 1]).replace("**", "^").split())
    text = re.sub("(?:[°º˚] ?|deg )[CС]|℃", "degC", text)
    text = re.sub("[°º˚] ?K", "K", text)
    text = re.sub(" ?\\^ ?", "^", text)
    text = re.sub(r"(?<=[^\W\d])(-?[0-9]+)", r"^\1", text)
    text = re.sub(r"\.(?=[^\W\d])|(?<=[0-9)])(?=[^\W\d])", "*", text)
    return re.sub(_WORD, lambda word: _SPELLINGS.get(word[0], word[0]), text)


def _check_word(word: str) -> None:
    if word in _MISTAKEN:
        raise CaseError(f"the unit {word!r} is ambiguous. Did you mean {_MISTAKEN[word]!r}?")
    readings = _registry().parse_unit_name(word.replace("%", "percent").replace("°", "degree"))
    # Pint also knows physical constants, and would read "2 k" as twice Boltzmann's.
    if not readings or readings[0][1].endswith(("constant", "speed_of_light", "charge", "pi")):
        match = closest(word, (*EVERYDAY, "degC", "meter", "second", "minute", "hour", "kelvin"))
        raise CaseError(f"there is no unit {shown(word)}." + (f" Did you mean {match!r}?" if match else ""))
