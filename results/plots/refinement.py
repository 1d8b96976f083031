"""How quantities converge as the mesh or the step is refined."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from catwave.results.formatting import leading, with_unit
from catwave.results.plots.drawing import PALETTE, clipped, finish, in_units, logarithmic
from catwave.results.plots.figures import Panel
from catwave.results.records import Array
from catwave.results.types import RefineResult

_MOST_LINES = 4


def refinement_panels(result: RefineResult) -> Iterator[Panel]:
    names = [name for name in leading(result.quantities) if np.isfinite(_distances(result, name)).any()]
    names.sort(key=lambda name: result.orders.get(name) is None)
    if names:
        caption = "Relative to the best value. The slope is the order, given in brackets where it is regular."
        yield Panel("Convergence", caption, partial(_draw_errors, result, names[:_MOST_LINES]), main=True)
    for number, name in enumerate(names[:3]):
        caption = "The band is the best value with its error estimate."
        yield Panel(f"{name} by level", caption, partial(_draw_values, result, name), main=number == 0)


def _column(result: RefineResult, name: str) -> Array:
    return np.array([row.get(name) for row in result.rows], dtype=float)


def _distances(result: RefineResult, name: str) -> Array:
    """From each level to the best value, relative to the quantity's size; NaN where a logarithm cannot show it."""
    values, best = _column(result, name), result.quantities[name]
    distances = np.abs(values - (np.nan if best is None else best))
    return np.where(distances > 0, distances, np.nan) / (abs(best or 0) or np.nanmax(np.abs(values), initial=0) or 1)


def _finish(result: RefineResult, axes: Axes, label: str) -> None:
    size, like = ("cell size", result.case.coordinate) if result.within == "space" else ("step size", "t")
    axes.margins(x=0.06)
    finish(axes, in_units(size, like, result.case.si), label)


def _draw_errors(result: RefineResult, names: list[str], axes: Axes) -> None:
    logarithmic(axes, "xy")
    for name, marker in zip(names, "osD^", strict=False):
        order = result.orders.get(name)
        label = clipped(name) + ("" if order is None else f" ({order:.2f})")
        axes.plot(_column(result, "size"), _distances(result, name), marker=marker, label=label)
    _finish(result, axes, "relative error")


def _draw_values(result: RefineResult, name: str, axes: Axes) -> None:
    logarithmic(axes, "x")
    best, error = result.quantities[name] or 0, result.errors.get(name) or 0
    axes.axhspan(best - error, best + error, color=PALETTE[2], alpha=0.2, linewidth=0)
    axes.axhline(best, color=PALETTE[2], linewidth=1, label="best value")
    axes.plot(_column(result, "size"), _column(result, name), "o-", color=PALETTE[0], label="levels")
    _finish(result, axes, with_unit(name, result.case.si))
