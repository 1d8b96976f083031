"""Which keys each model takes, with the dimension and the range of each. A new model is one entry in MODELS."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from catwave.cases.units.dimensions import AMOUNT, ENERGY, LENGTH, MASS, PURE, TEMPERATURE, TIME, Dimension

FORMAT = 1
HEADINGS = ("format", "title", "model", "units")
SECTIONS = ("parameters", "geometry", "flow", "species", "heat", "reactions", "time", "numerics")
SHAPES = ("slab", "cylinder", "sphere")
SCHEMES = ("default", "euler")


@dataclass(frozen=True)
class Range:
    wording: str
    low: float = -math.inf
    high: float = math.inf
    closed: bool = False

    def __contains__(self, value: float) -> bool:
        return self.low <= value <= self.high and math.isfinite(value) if self.closed else self.low < value < self.high

    def wording_for(self, value: float) -> str:
        return self.wording if math.isfinite(value) else FINITE.wording


FINITE = Range("a finite number")
POSITIVE = Range("positive", 0)
NOT_NEGATIVE = Range("zero or positive", 0, closed=True)


@dataclass(frozen=True)
class Rule:
    """What one value must be. `example` is a unit for messages; with no `dimensions`, any will do."""

    dimensions: tuple[Dimension, ...] = ()
    example: str = ""
    allowed: Range = FINITE
    required: bool = False
    default: float | None = None


@dataclass(frozen=True)
class Model:
    coordinate: str
    size: str
    geometry: tuple[str, ...]
    flows: bool
    species: Mapping[str, Rule]
    heat: Mapping[str, Rule]
    phases: tuple[str, ...] = ()


def _needed(key: Rule, allowed: Range = POSITIVE) -> Rule:
    return replace(key, allowed=allowed, required=True)


_POWER = ENERGY / TIME
_DIFFUSIVITY = Rule((LENGTH**2 / TIME,), "m^2/s", NOT_NEGATIVE)
_CONDUCTIVITY = Rule((_POWER / LENGTH / TEMPERATURE,), "W/(m K)", NOT_NEGATIVE)
_CAPACITY = _needed(Rule((ENERGY / LENGTH**3 / TEMPERATURE,), "J/(m^3 K)"))
_EXCHANGE = Rule((_POWER / LENGTH**3 / TEMPERATURE,), "W/(m^3 K)", NOT_NEGATIVE)

ANY = Rule()
SIZE = Rule((LENGTH,), "m", POSITIVE)
VELOCITY = Rule((LENGTH / TIME,), "m/s", POSITIVE)
POROSITY = Rule((PURE,), "", Range("between 0 and 1, both excluded", 0, 1))
INSTANT = Rule((TIME,), "s")
DURATION = Rule((TIME,), "s", POSITIVE)
OUTPUT = Rule((TIME,), "s", NOT_NEGATIVE)
COUNT = Rule((PURE,))
TOLERANCE = Rule((PURE,), "", Range("between 1e-12 and 0.1", 1e-12, 0.1, closed=True))
HEAT_OF_REACTION = Rule((ENERGY / AMOUNT, ENERGY / MASS, ENERGY / LENGTH**3), "J/mol")
TEMPERATURE_LEVEL = Rule((TEMPERATURE,), "K")
CONCENTRATION = Rule(
    (AMOUNT / LENGTH**3, MASS / LENGTH**3, LENGTH**-3, AMOUNT / MASS, ENERGY / LENGTH**3, PURE), "mol/m^3", NOT_NEGATIVE
)

MODELS: Mapping[str, Model] = {
    "granule": Model(
        coordinate="x",
        size="radius",
        geometry=("shape", "radius"),
        flows=False,
        species={
            "capacity": Rule((PURE,), "", POSITIVE, default=1.0),
            "diffusivity": _needed(_DIFFUSIVITY),
            "film": Rule((LENGTH / TIME,), "m/s", NOT_NEGATIVE),
        },
        heat={
            "capacity": _CAPACITY,
            "conductivity": _needed(_CONDUCTIVITY),
            "film": Rule((_POWER / LENGTH**2 / TEMPERATURE,), "W/(m^2 K)", NOT_NEGATIVE),
        },
    ),
    "tube": Model(
        coordinate="z",
        size="length",
        geometry=("length",),
        flows=True,
        species={"dispersion": _DIFFUSIVITY},
        heat={"capacity": _CAPACITY, "conductivity": _CONDUCTIVITY, "wall_exchange": _EXCHANGE},
    ),
    "bed": Model(
        coordinate="z",
        size="length",
        geometry=("length", "porosity"),
        flows=True,
        species={"film": Rule((TIME**-1,), "1/s", NOT_NEGATIVE, required=True), "dispersion": _DIFFUSIVITY},
        heat={
            "gas_capacity": _CAPACITY,
            "solid_capacity": _CAPACITY,
            "film": _needed(_EXCHANGE, NOT_NEGATIVE),
            "conductivity": _CONDUCTIVITY,
            "dispersion": _CONDUCTIVITY,
            "wall_exchange": _EXCHANGE,
        },
        phases=("gas", "solid"),
    ),
}
