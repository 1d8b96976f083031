"""Which parameters matter most to a quantity."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from catwave.results.display import Readout
from catwave.results.plots.drawing import INK, PALETTE, clipped, finish
from catwave.results.plots.figures import Panel
from catwave.results.records import Sensitivities
from catwave.results.sensitivities import relative, sensitive_quantities
from catwave.results.tables import most_telling

_MOST_PANELS, _MOST_BARS, _NAME_LENGTH = 2, 12, 16


def sensitivity_panels(readout: Readout, sensitivities: Sensitivities, ending: str) -> Iterator[Panel]:
    """Bars for the most telling quantities, if there are several parameters to rank. `ending` ends each title."""
    names = sensitive_quantities(readout, sensitivities)
    for quantity in most_telling(names, readout.display.description, _MOST_PANELS):
        ranked = {name: each for name, each in relative(readout, sensitivities, quantity).items() if np.isfinite(each)}
        if len(ranked) > 1:
            caption = "Its change in % for 1 % more of each parameter."
            yield Panel(f"What moves {quantity}{ending}", caption, partial(_draw, ranked))


def _draw(ranked: dict[str, float], axes: Axes) -> None:
    names, values = list(ranked)[:_MOST_BARS], list(ranked.values())[:_MOST_BARS]
    axes.barh(range(len(names)), values, height=0.6, color=[PALETTE[int(value < 0)] for value in values])
    axes.axvline(0, color=INK, linewidth=0.8)
    axes.set_yticks(range(len(names)), [clipped(name, _NAME_LENGTH) for name in names])
    axes.invert_yaxis()
    axes.grid(False, axis="y")
    axes.margins(x=0.05)
    finish(axes, "relative sensitivity", "parameter")
