"""Units that the catalogue lacks and Pint knows, such as "daN" or "darcy". Each is read with a note of its meaning."""

import math
import re
from functools import cache
from typing import Any

from catwave.cases.errors import CaseError, shown
from catwave.cases.units.catalogue import Unit
from catwave.cases.units.dimensions import SI_SYMBOLS, Dimension
from catwave.cases.units.spelling import looks_like_a_label

# On other units a prefix makes words: "cat" is a centi-atmosphere to Pint, and "fin" a femtoinch.
_TAKES_A_PREFIX = re.compile(
    "meter|gram|second|hour|liter|mole|molar|kelvin|hertz|newton|dyne|force_gram|joule|calorie|erg|electron_volt|watt|"
    "watt_hour|british_thermal_unit|pascal|bar|torr|standard_atmosphere|pound_force_per_square_inch|pound|gallon|"
    "poise|stokes|darcy|dalton|katal|enzyme_unit|becquerel|curie|gray|radian|year|ton_TNT|tonne_of_oil_equivalent"
)
_CONSTANTS = ("constant", "speed_of_light", "charge", "pi")  # Pint would read "2 k" as twice Boltzmann's
_LONGER_THAN_A_LABEL = 10


def rare_unit(word: str, follows_a_unit: bool) -> Unit | None:
    """The unit, unless the word may as well be a label. After a unit and a space, more words may be: "g ag"."""
    registry = _registry()
    prefix, name, _ = next(iter(registry.parse_unit_name(word)), ("", "", ""))
    if not name or name.endswith(_CONSTANTS):
        return None
    is_spelt_out = "_" in word[2:] or len(word) >= _LONGER_THAN_A_LABEL
    is_spelt_out |= len(word) >= len("inch") and word.removesuffix("s") == (prefix + name).removesuffix("s")
    if not is_spelt_out:
        if looks_like_a_label(word) or (prefix and not _TAKES_A_PREFIX.fullmatch(name)):
            return None
        if follows_a_unit and (not prefix or looks_like_a_label(word.capitalize())):
            return None
    zero, one, two = (registry.Quantity(value, prefix + name).to_base_units().magnitude for value in (0.0, 1.0, 2.0))
    powers = {base.strip("[]"): float(power) for base, power in registry.Unit(prefix + name).dimensionality.items()}
    if not (math.isclose(two - one, one - zero) and powers.keys() <= SI_SYMBOLS.keys()):
        raise CaseError(
            f"{shown(word)} is not a multiple of the SI units of length, time, mass, amount or temperature."
        )
    dimension = Dimension.of(powers)
    size = f"{one - zero:.6g} {dimension if powers else ''}".strip()
    meaning = size if word == prefix + name else f"the {prefix}{name.replace('_', ' ')}, {size}"
    return Unit(float(one - zero), float(zero), dimension, f"{word!r} is taken as {meaning}")


@cache
def _registry() -> Any:
    """Loading it takes a quarter of a small run, so ordinary units do without it."""
    from pint import UnitRegistry

    return UnitRegistry()
