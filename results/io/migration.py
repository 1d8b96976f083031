"""Descriptions for results that have none: folders of release 0.1.0, and results that a user's code put together.

Nothing else guesses from names. These know only the three models of that release, and how they named their fields.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from catwave.cases import Case
from catwave.cases.describing import description_of
from catwave.cases.descriptions import Body, Description, DisplayUnit, FieldInfo

_TITLES = {"granule": "Catalyst granule", "tube": "Tubular reactor", "bed": "Packed bed"}
_PHASES = ("gas", "solid")


def description_of_folder(case: Mapping[str, Any], names: Iterable[str]) -> Description:
    """From the `case` of a summary, and the names of the stored fields. It has no quantities, and shows SI."""
    fields = {name: _field(case["model"], name) for name in names}
    body = _body(case["model"], case["shape"])
    if not case["si"]:
        return Description(body, fields, si=False)
    kelvin = {name: DisplayUnit("K") for name, each in fields.items() if each.kind == "temperature"}
    return Description(body, fields, True, field_units=kelvin, length_unit=DisplayUnit("m"), time_unit=DisplayUnit("s"))


def description_of_result(case: Case, names: Iterable[str]) -> Description:
    """From a case, and the names of the fields that the result holds."""
    substances = [*case.species, *(["T"] if case.heat else [])]
    usual = [f"{each}_{phase}" for each in substances for phase in _PHASES] if case.model == "bed" else substances
    fields = [_field(case.model, name) for name in dict.fromkeys([*usual, *names])]
    return description_of(case, _body(case.model, case.shape), fields, None)


def _body(model: str, shape: Any) -> Body:
    flows = model != "granule"
    return Body(_TITLES.get(model, model), "pipe" if flows else shape, "z" if flows else "x", flows)


def _field(model: str, name: str) -> FieldInfo:
    substance, _, phase = name.rpartition("_")
    if model != "bed" or phase not in _PHASES:
        substance, phase = name, ""
    return FieldInfo(name, substance, "temperature" if substance == "T" else "concentration", phase or None)
