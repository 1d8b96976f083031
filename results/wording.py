"""Numbers, names and units as people read them."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from catwave.cases import Case

# The kinds of quantity (the part of a name before its dot), the most telling first.
MEANINGS = {
    "wave_speed": "speed of the wave, positive downstream",
    "plateau": "temperature at which the gas leaves the wave",
    "front": "where the first species in the gas falls to half its feed",
    "omega": "mean flux over the steady flux",
    "effectiveness": "mean rate over the rate at feed conditions",
    "max": "the peak value",
    "outlet": "value at the outlet",
    "flux": "outward flux per surface area",
    "centre": "value at the centre",
    "share": "the reaction's part of the summed rates",
    "mean_flux": "outward flux, averaged over the run",
    "steady_flux": "outward flux in the steady state under the mean feed",
    "surface": "value at the surface",
    "inlet": "value at the inlet",
    "balance": "what was stored, less inflow and production, over the sum of their sizes",
    "lowest": "the least value anywhere, in any step",
}
_CHECKS = ("balance", "lowest")
_RANKS = {kind: rank for rank, kind in enumerate(MEANINGS)}
_SI_UNITS = {"m": ("x", "z", "front", "zone_start", "zone_end"), "s": ("t", "step", "substep")}


def kind_of(name: str) -> str:
    return name.partition(".")[0]


def is_check(name: str) -> bool:
    """Whether a quantity says how good the answer is, rather than what it is."""
    return kind_of(name) in _CHECKS


def leading(names: Iterable[str]) -> list[str]:
    """The quantities that are the answer, the most telling first."""
    answers = (name for name in names if not is_check(name))
    return sorted(answers, key=lambda name: _RANKS.get(kind_of(name), len(_RANKS)))


def with_unit(name: str, case: "Case") -> str:
    return name


def shown(value: complex | str | None, digits: int = 7) -> str:
    """A value for a table: a dash where there is none."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, complex):
        return shown(value.real, 4) + (f" ± {shown(abs(value.imag), 4)}i" if value.imag else "")
    if value is None or math.isnan(value):
        return "–"
    return f"{value + 0:.{digits}g}"


def stability(stable: bool | None) -> str:
    return "unknown" if stable is None else "stable" if stable else "unstable"


def counted(count: int, one: str, many: str | None = None) -> str:
    return f"{count or 'no'} {one if count <= 1 else many or one + 's'}"
