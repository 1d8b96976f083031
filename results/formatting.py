"""Numbers, names and units as people read them."""

import math
from collections.abc import Iterable, Sequence
from itertools import groupby, islice

import numpy as np

# The kinds of quantity (the part of a name before its dot), the most telling first.
MEANINGS = {
    "wave_speed": "speed of the wave, positive downstream",
    "plateau": "temperature at which the gas leaves the wave",
    "front": "where the first species in the gas falls to half its feed",
    "omega": "mean flux over the steady flux",
    "effectiveness": "mean rate over the rate at feed conditions",
    "outlet": "value at the outlet",
    "max": "peak value",
    "flux": "outward flux per surface area",
    "centre": "value at the centre",
    "share": "part of the summed reaction rates",
    "surface": "value at the surface",
    "inlet": "value at the inlet",
    "mean_flux": "outward flux, averaged over the run",
    "steady_flux": "outward flux in the steady state under the mean feed",
    "balance": "stored less inflow and production, relative to their sizes; 0 is perfect",
    "lowest": "least value anywhere, in any step",
}
_CHECKS = ("balance", "lowest")
_RANKS = {kind: rank for rank, kind in enumerate(MEANINGS)}
_SI_UNITS = {"x": "m", "z": "m", "front": "m", "t": "s", "T": "K", "plateau": "K", "wave_speed": "m/s"}
_SI_UNITS_OF_HEAT = dict.fromkeys(("outlet", "max", "centre", "surface", "inlet"), "K")
_SI_UNITS_OF_HEAT |= dict.fromkeys(("flux", "mean_flux", "steady_flux"), "W/m²")
_PER_KIND = 4


def kind_of(name: str) -> str:
    return name.partition(".")[0]


def is_check(name: str) -> bool:
    """Whether a quantity says how good the answer is, rather than what it is."""
    return kind_of(name) in _CHECKS


def is_temperature(name: str) -> bool:
    """Whether a field, or the field that a quantity is about, is a temperature."""
    return name.rpartition(".")[2] in ("T", "T_gas", "T_solid")


def main_field(fields: Sequence[str]) -> str:
    """The field to show when only one can be."""
    return next((name for name in ("T_solid", "T") if name in fields), fields[0])


def leading(names: Iterable[str], about: int | None = None) -> list[str]:
    """The quantities that are the answer, the most telling first: all, or a few of each kind up to `about`."""
    ranked = sorted(
        (name for name in names if not is_check(name)), key=lambda name: _RANKS.get(kind_of(name), math.inf)
    )
    if about is None:
        return ranked
    chosen: list[str] = []
    for _, of_a_kind in groupby(ranked, kind_of):
        if len(chosen) < about:
            chosen += islice(of_a_kind, _PER_KIND)
    return chosen


def unit_of(name: str, si: bool) -> str:
    """The unit, where it is known. That of a concentration may be mol/m³, kg/m³ or none."""
    if not si:
        return ""
    if "." in name:
        return _SI_UNITS_OF_HEAT.get(kind_of(name), "") if is_temperature(name) else ""
    return _SI_UNITS.get("T" if is_temperature(name) else name, "")


def with_unit(name: str, si: bool) -> str:
    unit = unit_of(name, si)
    return f"{name} ({unit})" if unit else name


def moment(time: float, si: bool, digits: int = 6) -> str:
    return f"t = {shown(time, digits)} {unit_of('t', si)}".rstrip()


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


def is_unstable(stable: object) -> bool:
    """Whether a verdict is known, and is against."""
    return stable is not None and not stable


def stability(stable: bool | None) -> str:
    return "unknown" if stable is None else "stable" if stable else "unstable"


def counted(count: int, one: str, many: str | None = None) -> str:
    return f"{count or 'no'} {one if count <= 1 else many or one + 's'}"
