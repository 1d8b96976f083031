"""A run over time: its quantities, its maps, and the steps and meshes that it took."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from catwave.results.drawing import (
    PALETTE,
    axis_label,
    colour_bar,
    curve,
    finish,
    in_units,
    logarithmic,
    power_of_ten,
    shades_for,
)
from catwave.results.figures import Panel
from catwave.results.kinds import RunResult
from catwave.results.records import Array, Snapshot
from catwave.results.wording import is_temperature, kind_of, main_field

_MOST_LINES = 6
_MAP_COLUMNS, _MAP_ROWS = 420, 240


def history_panels(result: RunResult) -> Iterator[Panel]:
    """What came out of the body, and how hot it got."""
    if len(result.history.get("t", ())) < 2:
        return
    si = result.case.si
    if _has(result, "front"):
        caption = "Where the first species in the gas falls to half its feed."
        yield Panel("The front's path", caption, partial(_draw_front, result))
    for kind, title, label in (
        ("flux", "Flux through the surface", "outward flux"),
        ("outlet", "Species at the outlet", "concentration"),
    ):
        if names := [name for name in result.history if kind_of(name) == kind and not is_temperature(name)]:
            caption = "Over time." if len(names) <= _MOST_LINES else f"The first {_MOST_LINES}; history.csv has all."
            draw = partial(_draw_series, result, names[:_MOST_LINES], in_units(label, kind, si))
            yield Panel(title, caption, draw, main=True)
    if names := [name for name in result.history if kind_of(name) in ("max", "outlet") and is_temperature(name)]:
        draw = partial(_draw_series, result, names, in_units("temperature", "T", si))
        yield Panel("Temperature over time", "At every step.", draw)


def map_panels(result: RunResult) -> Iterator[Panel]:
    """A granule's profiles tell its whole story; along a tube or a bed, things travel."""
    if result.case.model != "granule" and _spans_time(result.frames):
        field = main_field(list(result.frames[0].fields))
        caption = "The white line is the front." if _has(result, "front") else "Time runs upwards."
        yield Panel(f"{field} in space and time", caption, partial(_draw_field, result, field), main=True)


def effort_panels(result: RunResult) -> Iterator[Panel]:
    if len(result.history.get("t", ())) > 1 and _has(result, "step"):
        split = _has(result, "substep")
        caption = "The fast zone takes substeps within each step." if split else "The size of every accepted step."
        yield Panel("Time steps", caption, partial(_draw_steps, result))
    if _has(result, "zone_start"):
        yield Panel(
            "The fast zone", "The part of the body that took substeps.", partial(_draw_front, result, zone=True)
        )
    frames = result.frames
    if _spans_time(frames) and any(not np.array_equal(frame.edges, frames[0].edges) for frame in frames):
        counts = [len(frame.edges) - 1 for frame in frames]
        caption = f"Up to {max(counts)} cells. The darker, the finer."
        yield Panel("The mesh over time", caption, partial(_draw_mesh, result))


def _has(result: RunResult, name: str) -> bool:
    return name in result.history and bool(np.isfinite(result.history[name]).any())


def _spans_time(frames: list[Snapshot]) -> bool:
    return len(frames) > 1 and frames[0].time != frames[-1].time


def _draw_series(result: RunResult, names: list[str], label: str, axes: Axes) -> None:
    time = result.history["t"]
    series = {name: result.history[name] for name in names}
    # The size of the typical late value: a flux can be as good as infinite in the first instant.
    settled = time >= time[0] + 0.002 * (time[-1] - time[0])
    sizes = {name: np.abs(np.nan_to_num(values[settled])).max() for name, values in series.items()}
    lines = []
    for name, values in series.items():
        decades = int(np.log10(max(sizes.values())) - np.log10(sizes[name])) if sizes[name] else 0
        decades = decades if 2 <= decades <= 30 else 0
        lines.append(values * 10.0**decades)
        curve(axes, time, lines[-1], label=f"{name} × {power_of_ten(decades)}" if decades else name)
    late, whole = np.nan_to_num(np.array(lines)[:, settled]), np.nan_to_num(lines)
    if kind_of(names[0]) == "flux" and np.ptp(whole) > 5 * np.ptp(late) > 0:
        axes.set_ylim(late.min() - 0.08 * np.ptp(late), late.max() + 0.08 * np.ptp(late))
    finish(axes, axis_label("t", result.case.si), label)


def _draw_front(result: RunResult, axes: Axes, zone: bool = False) -> None:
    history, case = result.history, result.case
    if zone:
        kept = np.unique(np.linspace(0, len(history["t"]) - 1, 600).astype(int))
        time, start, end = [history[name][kept] for name in ("t", "zone_start", "zone_end")]
        axes.fill_between(time, start, end, step="pre", color=PALETTE[4], alpha=0.5, linewidth=0.5, label="fast zone")
        axes.set_ylim(0, case.size)
    if _has(result, "front"):
        curve(axes, history["t"], history["front"], color=PALETTE[0], label="front" if zone else None)
    axes.set_xlim(history["t"][0], history["t"][-1])
    finish(axes, axis_label("t", case.si), in_units(f"position {case.coordinate}", case.coordinate, case.si))


def _draw_steps(result: RunResult, axes: Axes) -> None:
    history, si = result.history, result.case.si
    names = [name for name in ("step", "substep") if _has(result, name)]
    logarithmic(axes, "y")
    for name in names:
        sizes = np.where(history[name] > 0, history[name], np.nan)
        curve(axes, history["t"], sizes, label=name if len(names) > 1 else None, linewidth=1.2)
    finish(axes, axis_label("t", si), in_units("step size", "t", si))


def _draw_field(result: RunResult, field: str, axes: Axes) -> None:
    case = result.case
    values = _raster(result, lambda frame, x: np.interp(x, frame.x, frame.fields[field]))
    image = axes.imshow(values, cmap=shades_for(field), **_placing(result))
    if _has(result, "front"):
        curve(axes, result.history["front"], result.history["t"], color="white", lw=0.9, scalex=False, scaley=False)
    colour_bar(axes, image, axis_label(field, case.si))
    finish(axes, axis_label(case.coordinate, case.si), axis_label("t", case.si))


def _draw_mesh(result: RunResult, axes: Axes) -> None:
    case = result.case
    sizes = np.exp(_raster(result, lambda frame, x: np.log(_finest_cells(frame, x))))
    image = axes.imshow(sizes, cmap="Blues_r", norm=LogNorm(sizes.min(), 1.5 * sizes.max()), **_placing(result))
    colour_bar(axes, image, in_units("cell size", case.coordinate, case.si))
    finish(axes, axis_label(case.coordinate, case.si), axis_label("t", case.si))


def _finest_cells(frame: Snapshot, x: Array) -> Array:
    """The smallest cell near each position, so that a fine zone thinner than a pixel still shows."""
    sizes = frame.cell_sizes(x)
    middles = (frame.edges[:-1] + frame.edges[1:]) / 2
    np.minimum.at(sizes, np.searchsorted((x[:-1] + x[1:]) / 2, middles), np.diff(frame.edges))
    return sizes


def _placing(result: RunResult) -> dict[str, Any]:
    first, last = result.frames[0], result.frames[-1]
    extent = (first.x[0], first.x[-1], first.time, last.time)
    return {"extent": extent, "origin": "lower", "aspect": "auto", "interpolation": "none"}


def _raster(result: RunResult, sample: Callable[[Snapshot, Array], Array]) -> Array:
    """A row of pixels per instant, blended from the frames before and after it."""
    frames = result.frames
    x = np.linspace(frames[0].x[0], frames[0].x[-1], _MAP_COLUMNS)
    times = np.array([frame.time for frame in frames], dtype=float)
    rows = np.array([sample(frame, x) for frame in frames])
    places = np.interp(np.linspace(times[0], times[-1], _MAP_ROWS), times, np.arange(len(frames)))
    before = np.minimum(places.astype(int), len(frames) - 2)
    weights = (places - before)[:, np.newaxis]
    blended: Array = (1 - weights) * rows[before] + weights * rows[before + 1]
    return blended
