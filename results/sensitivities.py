"""Sensitivities as people read them: relative changes, the largest first."""

import numpy as np

from catwave.results.display import Readout
from catwave.results.formatting import shown
from catwave.results.records import Sensitivities
from catwave.results.tables import Table, left_out, main_quantities

CAPTION = "The relative column is the change of the quantity in % for 1 % more of the parameter."
_DIGITS = 4
_NEGLIGIBLE = 1e-6  # a relative sensitivity below this is within the error of the differences
_SHORT_ROWS = 12


def relative(readout: Readout, sensitivities: Sensitivities, quantity: str) -> dict[str, float]:
    """∂ ln quantity / ∂ ln parameter, by falling size. It is NaN where either is zero. Both are taken in SI."""
    case, value = readout.display.case, readout.quantities.get(quantity) or 0.0
    assert case is not None
    found = {}
    for name, slope in sensitivities[quantity].items():
        known = slope is not None and value and case.value_of(name) and not readout.is_noise(quantity)
        found[name] = (slope or 0) * case.value_of(name) / value if known else np.nan
    found = {name: 0.0 if abs(each) < _NEGLIGIBLE else each for name, each in found.items()}
    return dict(sorted(found.items(), key=lambda item: -np.nan_to_num(abs(item[1]))))


def sensitive_quantities(readout: Readout, sensitivities: Sensitivities) -> list[str]:
    """Those that have a sensitivity and are no noise, the most telling first."""
    names = (name for name, slopes in sensitivities.items() if any(each is not None for each in slopes.values()))
    return [name for name in readout.display.description.leading(names) if not readout.is_noise(name)]


def sensitivity_table(readout: Readout, sensitivities: Sensitivities, full: bool) -> Table:
    """For each quantity, a row per parameter."""
    display, every = readout.display, sensitive_quantities(readout, sensitivities)
    count = max(map(len, sensitivities.values()), default=1)
    names = every if full else main_quantities(every, [readout])[: max(_SHORT_ROWS // count, 1)]
    rows = []
    for quantity in names:
        unit = display.unit(quantity)
        for rank, (name, ratio) in enumerate(relative(readout, sensitivities, quantity).items()):
            slope, per = sensitivities[quantity][name], display.parameter_unit(name)
            slope = None if slope is None else 0.0 if ratio == 0 else slope * per.factor / unit.factor
            symbols = f"{unit.symbol} per {per.symbol}" if per.symbol else unit.symbol
            derivative = shown(slope, _DIGITS) + (f" {symbols.strip()}" if symbols and slope else "")
            rows.append(["" if rank else quantity, name, shown(ratio, _DIGITS), derivative])
    headers = ["quantity", "parameter", "relative", "derivative"]
    return Table(headers, rows, names, left_out(names, every, display.description), [CAPTION])
