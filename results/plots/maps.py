"""Maps over space and time, of a field and of the mesh."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from catwave.results.display import Display, Readout
from catwave.results.plots.drawing import colour_bar, curve, field_axis, finish, shades_for
from catwave.results.plots.figures import Panel
from catwave.results.records import Array, Snapshot

if TYPE_CHECKING:
    from catwave.results.types import RunResult

_START = 0.01  # of the run: the first pixels of a map
_MAP_COLUMNS, _MAP_ROWS = 420, 240


def map_panels(result: RunResult, readout: Readout) -> Iterator[Panel]:
    """Without a flow the profiles tell the whole story; with one, things travel."""
    description = readout.display.description
    if description.body.flows and _spans_time(result.frames):
        field = description.main_field(result.frames[0].fields)
        if not any(readout.field(field, frame.fields[field]).any() for frame in result.frames):
            return
        caption = "The white line is the front." if result.records("front") else "Time runs upwards."
        yield Panel(f"{field} in space and time", caption, partial(_draw_field, result, readout, field), main=True)


def mesh_panels(result: RunResult) -> Iterator[Panel]:
    """Only where the mesh still changes once the first pixels of the map are past."""
    frames = result.frames
    if not _spans_time(frames):
        return
    later = [frame for frame in frames if (frame.time or 0) > _START * (frames[-1].time or 0)]
    if any(not np.array_equal(frame.edges, frames[-1].edges) for frame in later):
        caption = f"Up to {max(len(frame.edges) - 1 for frame in frames)} cells. The darker, the finer."
        yield Panel("The mesh over time", caption, partial(_draw_mesh, result))


def _spans_time(frames: list[Snapshot]) -> bool:
    return len(frames) > 1 and frames[0].time != frames[-1].time


def _draw_field(result: RunResult, readout: Readout, field: str, axes: Axes) -> None:
    display, description = readout.display, readout.display.description
    values = readout.field(field, _raster(result, lambda frame, x: np.interp(x, frame.x, frame.fields[field])))
    image = axes.imshow(values, cmap=shades_for(description, field), **_placing(result, display))
    if result.records("front"):
        path = (
            description.length_unit.from_si(result.history["front"]),
            description.time_unit.from_si(result.history["t"]),
        )
        curve(axes, *path, color="white", lw=0.9, scalex=False, scaley=False)
    colour_bar(axes, image, field_axis(display, field))
    finish(axes, display.position_axis(), display.time_axis())


def _draw_mesh(result: RunResult, axes: Axes) -> None:
    display = result.display()
    length = display.description.length_unit
    sizes = length.from_si(np.exp(_raster(result, lambda frame, x: np.log(_finest_cells(frame, x)))))
    # The scale reaches past the largest cell, which would otherwise be white on white.
    scale = LogNorm(sizes.min(), 1.5 * sizes.max())
    image = axes.imshow(sizes, cmap="Blues_r", norm=scale, **_placing(result, display))
    colour_bar(axes, image, display.axis("cell size", length))
    finish(axes, display.position_axis(), display.time_axis())


def _finest_cells(frame: Snapshot, x: Array) -> Array:
    """The smallest cell near each position, so that a fine zone thinner than a pixel still shows."""
    sizes = frame.cell_sizes(x)
    middles = (frame.edges[:-1] + frame.edges[1:]) / 2
    np.minimum.at(sizes, np.searchsorted((x[:-1] + x[1:]) / 2, middles), np.diff(frame.edges))
    return sizes


def _placing(result: RunResult, display: Display) -> dict[str, Any]:
    first, last, description = result.frames[0], result.frames[-1], display.description
    extent = (
        *description.length_unit.from_si(first.x[[0, -1]]),
        *map(description.time_unit.from_si, (first.time, last.time)),
    )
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
