"""A run over time: its quantities, and the steps that it took."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from catwave.results.formatting import is_temperature, kind_of
from catwave.results.plots.drawing import (
    PALETTE,
    axis_label,
    curve,
    finish,
    in_units,
    logarithmic,
)
from catwave.results.plots.figures import Panel
from catwave.results.plots.ticks import power_of_ten
from catwave.results.records import Array
from catwave.results.sampling import brief_event, covering
from catwave.results.types import RunResult

_MOST_LINES = 6


def history_panels(result: RunResult) -> Iterator[Panel]:
    """What came out of the body, and how hot it got."""
    if len(result.history.get("t", ())) < 2:
        return
    si = result.case.si
    if result.records("front"):
        caption = "Where the first species in the gas falls to half its feed."
        yield Panel("The front's path", caption, partial(_draw_front, result))
    for kind, title, label in (
        ("flux", "Flux through the surface", "outward flux"),
        ("outlet", "Species at the outlet", "concentration"),
    ):
        names = [name for name in result.history if kind_of(name) == kind and not is_temperature(name)]
        if names := [name for name in names if not result.is_negligible(name, result.history[name])]:
            yield from _series_panels(result, title, names, in_units(label, kind, si), main=True)
    if names := [name for name in result.history if kind_of(name) in ("max", "outlet") and is_temperature(name)]:
        yield from _series_panels(result, "Temperature over time", names, in_units("temperature", "T", si), main=False)


def effort_panels(result: RunResult) -> Iterator[Panel]:
    if len(result.history.get("t", ())) > 1 and result.records("step"):
        split = result.records("substep")
        caption = "The fast zone takes substeps within each step." if split else "The size of every accepted step."
        yield Panel("Time steps", caption, partial(_draw_steps, result))
    if result.records("zone_start"):
        yield Panel(
            "The fast zone", "The part of the body that took substeps.", partial(_draw_front, result, zone=True)
        )


def _series_panels(result: RunResult, title: str, names: list[str], label: str, main: bool) -> Iterator[Panel]:
    caption = "At every step." if len(names) <= _MOST_LINES else f"The first {_MOST_LINES}; history.csv has all."
    time, series = result.history["t"], {name: result.history[name] for name in names[:_MOST_LINES]}
    draw = partial(_draw_series, time, series, axis_label("t", result.case.si), label)
    yield Panel(title, caption, partial(draw, (0, time[-1])), main)
    values = np.array(list(series.values()))
    calm = _past_the_shock(time, values) if _is_flux(series) else slice(None)
    if window := brief_event(time[calm], values[:, calm]):
        yield Panel(f"{title}: a closer look", "The short time in which nearly all happens.", partial(draw, window))


def _is_flux(series: dict[str, Array]) -> bool:
    return kind_of(next(iter(series))) == "flux"


def _past_the_shock(time: Array, values: Array) -> slice:
    """Leave out the first instants if they carry little: a flux can be as good as infinite in them."""
    start = int(np.searchsorted(time, 0.01 * time[-1]))
    carried = np.abs(np.nan_to_num(values)) * np.diff(time, prepend=0)
    return slice(start if (carried[:, :start].sum(axis=1) <= 0.25 * carried.sum(axis=1)).all() else 0, None)


def _draw_series(
    time: Array, series: dict[str, Array], x_label: str, y_label: str, window: tuple[float, float], axes: Axes
) -> None:
    """A line that would lie flat beside the others is magnified by a power of ten."""
    values = np.array(list(series.values()))
    calm = _past_the_shock(time, values) if _is_flux(series) else slice(None)
    sizes = np.abs(np.nan_to_num(values[:, calm])).max(axis=1)
    seen = covering(time, window)
    for name, row, size in zip(series, values, sizes, strict=True):
        if size and 2 <= (decades := int(np.log10(sizes.max()) - np.log10(size))) <= 30:
            row *= 10.0**decades
            name = f"{name} × {power_of_ten(decades)}"
        curve(axes, time[seen], row[seen], label=name)
    late = np.nan_to_num(values[:, calm])
    if np.ptp(np.nan_to_num(values)) > 2 * np.ptp(late) > 0:
        axes.set_ylim(late.min() - 0.08 * np.ptp(late), late.max() + 0.08 * np.ptp(late))
    axes.set_xlim(window)
    finish(axes, x_label, y_label)


def _draw_front(result: RunResult, axes: Axes, zone: bool = False) -> None:
    history, case = result.history, result.case
    if zone:
        kept = np.unique(np.linspace(0, len(history["t"]) - 1, 600).astype(int))
        time, start, end = [history[name][kept] for name in ("t", "zone_start", "zone_end")]
        axes.fill_between(time, start, end, step="pre", color=PALETTE[4], alpha=0.5, linewidth=0.5, label="fast zone")
        axes.set_ylim(0, case.size)
    if result.records("front"):
        curve(axes, history["t"], history["front"], color=PALETTE[0], label="front" if zone else None)
    axes.set_xlim(0, history["t"][-1])
    finish(axes, axis_label("t", case.si), in_units(f"position {case.coordinate}", case.coordinate, case.si))


def _draw_steps(result: RunResult, axes: Axes) -> None:
    history, si = result.history, result.case.si
    names = [name for name in ("step", "substep") if result.records(name)]
    logarithmic(axes, "y")
    for name in names:
        sizes = np.where(history[name] > 0, history[name], np.nan)
        curve(axes, history["t"], sizes, label=name if len(names) > 1 else None, linewidth=1.2, drawstyle="steps-pre")
    axes.set_xlim(0, history["t"][-1])
    finish(axes, axis_label("t", si), in_units("step size", "t", si))
