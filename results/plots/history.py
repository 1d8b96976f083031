"""A run over time: its quantities, and the steps that it took."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from catwave.cases.descriptions import Description, DisplayUnit
from catwave.results.display import Readout
from catwave.results.formatting import some_of
from catwave.results.plots.drawing import (
    MOST_LINES,
    PALETTE,
    curve,
    finish,
    logarithmic,
    noun_for,
    with_carrier_reduced,
)
from catwave.results.plots.figures import Panel
from catwave.results.plots.ticks import power_of_ten
from catwave.results.records import Array
from catwave.results.sampling import brief_event, covering
from catwave.results.tables import largest

if TYPE_CHECKING:
    from catwave.results.types import RunResult

BREAKTHROUGH = "Species at the outlet"
_SHOCK = 0.01  # of the run: its first instants, which may be cut off if they carry less than
_LITTLE = 0.25  # this part of a flux
_MAGNIFIED = range(2, 31)  # the decades by which a line may be magnified
_MARGIN = 0.08  # of an axis's range
_ZONE_POINTS = 600


@dataclass(frozen=True)
class _Topic:
    """A plot over time. The `main` ones belong to a result's main picture."""

    title: str
    words: str
    main: bool = False
    is_flux: bool = False


def _topic_of(name: str, description: Description) -> _Topic | None:
    info = description.quantity(name)
    about = description.field_info(info.field).kind if info.field else None
    if info.role == "own":
        return _Topic(f"{name} over time", name, main=True)
    if info.role == "minor":
        return None
    if about == "temperature":
        return _Topic("Temperature over time", "temperature") if info.kind in ("max", "outlet") else None
    if info.kind == "outlet" and info.field:
        noun = noun_for(description, info.field)
        is_species = about in ("concentration", "fraction")
        return _Topic(BREAKTHROUGH if is_species else f"{noun.capitalize()} at the outlet", noun, main=is_species)
    return {
        "front": _Topic("The front's path", "position"),
        "hot_spot": _Topic("The hot spot's path", "position"),
        "flux": _Topic("Flux through the surface", "outward flux", main=True, is_flux=True),
        "conversion": _Topic("Conversion over time", "conversion", is_flux=True),
        "rate": _Topic("Rates over time", "mean rate"),
        "pressure_drop": _Topic("Pressure drop over time", "pressure drop"),
    }.get(info.kind)


def history_panels(result: RunResult, readout: Readout) -> Iterator[Panel | str]:
    """What came out of the body, how far the reactions went, and how hot it got."""
    if len(result.history.get("t", ())) < 2:
        return
    display = readout.display
    plots: dict[tuple[_Topic, DisplayUnit], dict[str, Array]] = {}
    zero = []
    for name in filter(result.records, display.description.leading(result.history)):
        if display.description.quantity(name).kind == "conversion" and np.isnan(result.history[name][-1]):
            continue  # The feed was a pulse, and what leaves is no part of what comes in at that moment.
        if topic := _topic_of(name, display.description):
            if np.nan_to_num(values := readout.series(name, result.history[name])).any():
                plots.setdefault((topic, display.unit(name)), {})[name] = values
            else:
                zero.append(name)
    time = display.description.time_unit.from_si(result.history["t"])
    for (topic, unit), series in plots.items():
        is_ratio = topic.words == "conversion"
        series = with_carrier_reduced(series) if topic.words == "mole fraction" else series
        labels = display.time_axis(), topic.words if is_ratio else display.axis(topic.words, unit)
        yield from _series_panels(topic, time, series, labels, magnify=not unit.offset)
    if zero:
        yield f"Zero throughout the run, but for numerical noise, and so not plotted: {some_of(zero)}."


def effort_panels(result: RunResult) -> Iterator[Panel]:
    """The sizes of the steps, and where they were split."""
    if len(result.history.get("t", ())) > 1 and result.records("step"):
        split = result.records("substep")
        caption = "The fast zone takes substeps within each step." if split else "The size of every accepted step."
        yield Panel("Time steps", caption, partial(_draw_steps, result))
    if result.records("zone_start"):
        yield Panel("The fast zone", "The part of the body that took substeps.", partial(_draw_zone, result))


def _series_panels(
    topic: _Topic, time: Array, every: dict[str, Array], labels: tuple[str, str], magnify: bool
) -> Iterator[Panel]:
    names = largest(list(every), lambda name: float(np.ptp(np.nan_to_num(every[name]))), MOST_LINES)
    caption = (
        "At every step, and between long ones."
        if len(names) == len(every)
        else f"The {len(names)} that change most; history.csv has all."
    )
    values = np.array([every[name] for name in names])
    calm = _past_the_shock(time, values) if topic.is_flux else slice(None)
    draw = partial(_draw_series, time, names, values, calm, labels, magnify)
    yield Panel(topic.title, caption, partial(draw, (0, time[-1])), topic.main)
    if window := brief_event(time[calm], values[:, calm]):
        yield Panel(
            f"{topic.title}: a closer look", "The short time in which nearly all happens.", partial(draw, window)
        )


def _past_the_shock(time: Array, values: Array) -> slice:
    """Leave out the first instants if they carry little: a flux can be as good as infinite in them."""
    start = int(np.searchsorted(time, _SHOCK * time[-1]))
    carried = np.abs(np.nan_to_num(values)) * np.diff(time, prepend=0)
    return slice(start if (carried[:, :start].sum(axis=1) <= _LITTLE * carried.sum(axis=1)).all() else 0, None)


def _draw_series(
    time: Array,
    names: list[str],
    values: Array,
    calm: slice,
    labels: tuple[str, str],
    magnify: bool,
    window: tuple[float, float],
    axes: Axes,
) -> None:
    """The axis fits the `calm` part. A line that would lie flat beside the others is magnified by a power of ten."""
    values = values.copy()
    sizes = np.abs(np.nan_to_num(values[:, calm])).max(axis=1)
    seen = covering(time, window)
    for name, row, size in zip(names, values, sizes, strict=True):
        if magnify and size and (decades := int(np.log10(sizes.max()) - np.log10(size))) in _MAGNIFIED:
            row *= 10.0**decades
            name = f"{name} × {power_of_ten(decades)}"
        curve(axes, time[seen], row[seen], label=name)
    late = np.nan_to_num(values[:, calm])
    if np.ptp(np.nan_to_num(values)) > 2 * np.ptp(late) > 0:
        axes.set_ylim(late.min() - _MARGIN * np.ptp(late), late.max() + _MARGIN * np.ptp(late))
    axes.set_xlim(window)
    finish(axes, *labels)


def _draw_zone(result: RunResult, axes: Axes) -> None:
    history, display = result.history, result.display()
    length, time = display.description.length_unit, display.description.time_unit.from_si(history["t"])
    kept = np.unique(np.linspace(0, len(time) - 1, _ZONE_POINTS).astype(int))
    start, end = (length.from_si(history[name][kept]) for name in ("zone_start", "zone_end"))
    axes.fill_between(time[kept], start, end, step="pre", color=PALETTE[4], alpha=0.5, linewidth=0.5, label="fast zone")
    if result.records("front"):
        curve(axes, time, length.from_si(history["front"]), color=PALETTE[0], label="front")
    axes.set(xlim=(0, time[-1]), ylim=(0, length.from_si(result.case.size)))
    finish(axes, display.time_axis(), display.axis("position", length))


def _draw_steps(result: RunResult, axes: Axes) -> None:
    history, display = result.history, result.display()
    unit = display.description.time_unit
    time, names = unit.from_si(history["t"]), [name for name in ("step", "substep") if result.records(name)]
    logarithmic(axes, "y")
    for name in names:
        sizes = unit.from_si(np.where(history[name] > 0, history[name], np.nan))
        curve(axes, time, sizes, label=name if len(names) > 1 else None, linewidth=1.2, drawstyle="steps-pre")
    axes.set_xlim(0, time[-1])
    finish(axes, display.time_axis(), display.axis("step size", unit))
