"""Maps over space and time, of a field and of the mesh."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from catwave.results.formatting import main_field
from catwave.results.plots.drawing import (
    axis_label,
    colour_bar,
    curve,
    finish,
    in_units,
    shades_for,
)
from catwave.results.plots.figures import Panel
from catwave.results.records import Array, Snapshot
from catwave.results.types import RunResult

_MAP_COLUMNS, _MAP_ROWS = 420, 240


def map_panels(result: RunResult) -> Iterator[Panel]:
    """A granule's profiles tell its whole story; along a tube or a bed, things travel."""
    if result.case.model != "granule" and _spans_time(result.frames):
        field = main_field(list(result.frames[0].fields))
        caption = "The white line is the front." if result.records("front") else "Time runs upwards."
        yield Panel(f"{field} in space and time", caption, partial(_draw_field, result, field), main=True)


def mesh_panels(result: RunResult) -> Iterator[Panel]:
    """Only where the mesh still changes once the first pixels of the map are past."""
    frames = result.frames
    if not _spans_time(frames):
        return
    later = [frame for frame in frames if (frame.time or 0) > 0.01 * (frames[-1].time or 0)]
    if any(not np.array_equal(frame.edges, frames[-1].edges) for frame in later):
        caption = f"Up to {max(len(frame.edges) - 1 for frame in frames)} cells. The darker, the finer."
        yield Panel("The mesh over time", caption, partial(_draw_mesh, result))


def _spans_time(frames: list[Snapshot]) -> bool:
    return len(frames) > 1 and frames[0].time != frames[-1].time


def _draw_field(result: RunResult, field: str, axes: Axes) -> None:
    case = result.case
    values = _raster(result, lambda frame, x: np.interp(x, frame.x, frame.fields[field]))
    image = axes.imshow(values, cmap=shades_for(field), **_placing(result))
    if result.records("front"):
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
