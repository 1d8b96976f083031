"""Bifurcation diagrams, and the map of how many states there are."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from catwave.results.formatting import counted, is_temperature, kind_of, leading, with_unit
from catwave.results.plots.drawing import DASHED, INK, PALETTE, curve, finish, key, logarithmic, spans_decades
from catwave.results.plots.figures import Panel
from catwave.results.records import Array, Branch
from catwave.results.types import BranchResult

_POINTS: dict[str, dict[str, Any]] = {
    "fold": {"label": "fold", "marker": "o", "color": INK},
    "hopf": {"label": "Hopf", "marker": "D", "color": PALETTE[1]},
}
_COUNT_COLOURS = ["#d9dde2", "#a6cee3", "#b2df8a", "#fdbf6f", "#cab2d6", "#fb9a99", "#8dd3c7"]
_MOST_SAMPLES = 2500


def branch_panels(result: BranchResult) -> Iterator[Panel]:
    if len(result.parameters) > 1:
        caption = "Dots count the states. Their number changes across a fold curve, and stability across a Hopf curve."
        yield Panel("How many steady states there are", caption, partial(_draw_map, result), main=True)
    if not result.branches:
        return
    others = leading(name for name in result.branches[0].quantities if _varies(result, name))
    peaks = [name for name in others if kind_of(name) == "max" and is_temperature(name)]
    for name in list(dict.fromkeys([result.measure, *peaks[:1], *others]))[:2]:
        title = f"{name} along {result.parameters[0]}"
        caption = "Solid where the state is stable, dashed where it is not."
        yield Panel(title, caption, partial(_draw_diagram, result, name), main=name == result.measure)


def _along(result: BranchResult, name: str) -> Array:
    return np.concatenate([branch.quantities[name] for branch in result.branches])


def _varies(result: BranchResult, name: str) -> bool:
    values = _along(result, name)
    values = values[np.isfinite(values)]
    return bool(values.size and np.ptp(values) > 1e-9 * np.abs(values).max())


def _draw_diagram(result: BranchResult, name: str, axes: Axes) -> None:
    if spans_decades(_along(result, name), 50):
        logarithmic(axes, "y")
    _set_ranges(axes, result.ranges[:1])
    special = {point.value for point in result.points}
    for branch in result.branches:
        for part, stable in _stretches(branch, special):
            style = {"color": PALETTE[0], "linestyle": "-" if stable else DASHED, "linewidth": 1.9 if stable else 1.3}
            curve(axes, branch.values[part], branch.quantities[name][part], **style)
    key(axes, "stable", color=PALETTE[0], linewidth=1.9)
    if not all(branch.stable.all() for branch in result.branches):
        key(axes, "unstable", color=PALETTE[0], linestyle=DASHED, linewidth=1.3)
    for kind, marks in _POINTS.items():
        if points := [(point.value, point.quantities.get(name)) for point in result.points if point.kind == kind]:
            axes.plot(*np.array(points, dtype=float).T, linestyle="", markersize=6.5, mec="white", **marks)
    finish(axes, result.parameters[0], with_unit(name, result.case.si))


def _stretches(branch: Branch, special: set[float]) -> Iterator[tuple[slice, bool]]:
    """Runs of one stability that join up, at the fold or Hopf point where the branch passes through it."""
    stable = branch.stable
    changes: list[int] = (np.flatnonzero(stable[1:] != stable[:-1]) + 1).tolist()
    joints = [0, *(change - (branch.values[change - 1] in special) for change in changes), len(stable) - 1]
    if len(stable):
        for first, (start, end) in zip([0, *changes], pairwise(joints), strict=True):
            yield slice(start, end + 1), bool(stable[first])


def _draw_map(result: BranchResult, axes: Axes) -> None:
    _set_ranges(axes, result.ranges)
    samples: Array = np.array(result.regions, dtype=float).reshape(-1, 3)
    if len(samples) > _MOST_SAMPLES:
        samples = np.random.default_rng(0).choice(samples, _MOST_SAMPLES, replace=False)
    size = np.clip(130 / np.sqrt(len(samples) + 1), 2.5, 7)
    for count in np.unique(samples[:, 2]).astype(int):
        shade = _COUNT_COLOURS[count % len(_COUNT_COLOURS)]
        x, y, _ = samples[samples[:, 2] == count].T
        axes.plot(x, y, "o", color=shade, markersize=size, mew=0, label=counted(count, "state"))
    for kind, marks in _POINTS.items():
        for number, path in enumerate(path for path in result.curves if path.kind == kind):
            curve(axes, *path.values.T, color=marks["color"], label=None if number else marks["label"])
    axes.grid(False)
    finish(axes, *result.parameters)


def _set_ranges(axes: Axes, ranges: tuple[tuple[float, float], ...]) -> None:
    for name, limits in zip(("x", "y"), ranges, strict=False):
        if spans_decades(limits, 10):
            logarithmic(axes, name)
        axes.set(**{f"{name}lim": sorted(limits)})
