"""How quantities converge as the mesh or the step is refined."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from catwave.cases.descriptions import DisplayUnit
from catwave.results.formatting import some_of
from catwave.results.plots.drawing import PALETTE, clipped, finish, logarithmic
from catwave.results.plots.figures import Panel
from catwave.results.records import Array
from catwave.results.round_off import ROUND_OFF

if TYPE_CHECKING:
    from catwave.results.types import RefineResult

_MOST_LINES, _MOST_PANELS = 4, 3


def refinement_panels(result: RefineResult) -> Iterator[Panel | str]:
    """The errors of the quantities whose order is known come first."""
    (readout,) = result.readouts()
    every = [name for name in readout.display.description.leading(result.quantities) if not readout.is_noise(name)]
    names = [name for name in every if _moves(result, name)]
    names.sort(key=lambda name: result.orders.get(name) is None)
    if names:
        caption = "Relative to the best value. The slope is the order, given in brackets where it is regular."
        yield Panel("Convergence", caption, partial(_draw_errors, result, names[:_MOST_LINES]), main=True)
    for number, name in enumerate(names[:_MOST_PANELS]):
        caption = "The band is the best value with its error estimate."
        yield Panel(f"{name} by level", caption, partial(_draw_values, result, name), main=number == 0)
    if rest := [name for name in every if name not in names[:_MOST_LINES]]:
        yield f"Not plotted: {some_of(rest)}. refine.csv has all."


def _moves(result: RefineResult, name: str) -> bool:
    """Whether there is convergence to see, and not just levels that agree within the error estimate."""
    known = np.isfinite(_distances(result, name))
    beyond = np.abs(_column(result, name)[known] - (result.quantities[name] or 0)) > (result.errors.get(name) or 0)
    return bool(beyond.any() or (known.any() and result.orders.get(name) is not None))


def _column(result: RefineResult, name: str) -> Array:
    return np.array([row.get(name) for row in result.rows], dtype=float)


def _distances(result: RefineResult, name: str) -> Array:
    """From each level to the best value, relative to the quantity's size; NaN where that is round-off."""
    values, best = _column(result, name), result.quantities[name]
    distances = np.abs(values - (np.nan if best is None else best))
    distances /= abs(best or 0) or np.nanmax(np.abs(values), initial=0) or 1
    return np.where(distances > ROUND_OFF, distances, np.nan)


def _size_unit(result: RefineResult) -> DisplayUnit:
    description = result.display().description
    return description.length_unit if result.within == "space" else description.time_unit


def _sizes(result: RefineResult) -> Array:
    return np.asarray(_size_unit(result).from_si(_column(result, "size")))


def _finish(result: RefineResult, axes: Axes, label: str) -> None:
    axes.margins(x=0.06)
    finish(
        axes, result.display().axis("cell size" if result.within == "space" else "step size", _size_unit(result)), label
    )


def _draw_errors(result: RefineResult, names: list[str], axes: Axes) -> None:
    logarithmic(axes, "xy")
    for name, marker in zip(names, "osD^", strict=False):
        order = result.orders.get(name)
        label = clipped(name) + ("" if order is None else f" ({order:.2f})")
        axes.plot(_sizes(result), _distances(result, name), marker=marker, label=label)
    _finish(result, axes, "relative error")


def _draw_values(result: RefineResult, name: str, axes: Axes) -> None:
    logarithmic(axes, "x")
    unit = result.display().unit(name)
    best, error = unit.from_si(result.quantities[name] or 0), (result.errors.get(name) or 0) / unit.factor
    axes.axhspan(best - error, best + error, color=PALETTE[2], alpha=0.2, linewidth=0)
    axes.axhline(best, color=PALETTE[2], linewidth=1, label="best value")
    axes.plot(_sizes(result), unit.from_si(_column(result, name)), "o-", color=PALETTE[0], label="levels")
    _finish(result, axes, result.display().label(name))
