"""Fields along the body: of a run, of steady states and of a wave."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from catwave.cases import Case
from catwave.results.formatting import is_temperature, is_unstable, moment, stability
from catwave.results.plots.drawing import DASHED, INK, axis_label, colour, curve, finish, key, ramp
from catwave.results.plots.figures import Panel
from catwave.results.records import Snapshot, State
from catwave.results.sampling import covering, most_different, thin_layer
from catwave.results.types import RunResult

_MOST_LINES = 6
_MOST_FIELDS = 8
_MAIN_FIELDS = 3
_MOST_MARKS = 150


@dataclass
class _Trace:
    snapshot: Snapshot
    label: str | None
    colour: str
    dashed: bool = False


def time_panels(result: RunResult) -> list[Panel]:
    """At the output times; but the start and the end alone tell little, so then at times in between."""
    case = result.case
    asked = sum(bool(snapshot.time) for snapshot in result.snapshots) > 1 or not result.frames
    by_time = {snapshot.time or 0: snapshot for snapshot in (*(() if asked else result.frames), *result.snapshots)}
    snapshots = [by_time[time] for time in sorted(by_time)]
    if not snapshots:
        return []
    chosen = most_different(snapshots, _MOST_LINES)
    traces = [
        _Trace(snapshot, moment(snapshot.time or 0, case.si, 6 if asked else 4), shade)
        for snapshot, shade in zip(chosen, ramp(len(chosen)), strict=True)
    ]
    caption = "At the output times." if asked and chosen == snapshots else "At the times that differ most."
    return _panels(traces, caption, case, axis_label(case.coordinate, case.si))


def state_panels(states: Sequence[State], case: Case) -> list[Panel]:
    if not states:
        return []
    traces = [
        _Trace(state.snapshot, f"{number}: {stability(state.stable)}", colour(number - 1), is_unstable(state.stable))
        for number, state in enumerate(states[:_MOST_LINES], 1)
    ]
    caption = "By state." if len(states) <= _MOST_LINES else f"In the first {_MOST_LINES} of {len(states)} states."
    return _panels(traces, caption, case, axis_label(case.coordinate, case.si))


def wave_panels(snapshot: Snapshot, case: Case) -> list[Panel]:
    x_label = axis_label(case.coordinate, case.si, in_wave=True)
    return _panels([_Trace(snapshot, None, colour(0))], "In the frame that moves with the wave.", case, x_label)


def _panels(traces: list[_Trace], caption: str, case: Case, x_label: str) -> list[Panel]:
    """A panel per field, and a closer look at the last trace that has a thin layer."""
    groups = _groups(traces[0].snapshot, case, join_phases=not any(trace.dashed for trace in traces))
    if len(groups) > _MOST_FIELDS:
        caption += f" The first {_MOST_FIELDS} fields are drawn; profiles.csv has all."
    groups = groups[:_MOST_FIELDS]
    panels = [
        Panel(_title(name), caption, partial(_draw, traces, name, fields, case, x_label, None), number < _MAIN_FIELDS)
        for number, (name, fields) in enumerate(groups)
    ]
    for trace in reversed(traces):
        if window := thin_layer(trace.snapshot):
            layer = "the front" if case.model == "bed" else "the steepest part"
            return panels + [
                Panel(
                    f"{_title(name)} at {layer}",
                    "Marks on the axis are the edges of the mesh's cells.",
                    partial(_draw, [trace], name, fields, case, x_label, window),
                )
                for name, fields in groups[:2]
            ]
    return panels


def _groups(snapshot: Snapshot, case: Case, join_phases: bool) -> list[tuple[str, list[str]]]:
    """The fields of each panel, temperature first. A bed's gas and solid may share one."""
    groups: dict[str, list[str]] = {}
    for field in sorted(snapshot.fields, key=lambda field: not is_temperature(field)):
        groups.setdefault(field.rpartition("_")[0] if join_phases and case.model == "bed" else field, []).append(field)
    return list(groups.items())


def _title(name: str) -> str:
    return (
        f"Temperature{name.removeprefix('T').replace('_', ' of the ')}" if is_temperature(name) else f"Species {name}"
    )


def _draw(
    traces: list[_Trace],
    name: str,
    fields: list[str],
    case: Case,
    x_label: str,
    window: tuple[float, float] | None,
    axes: Axes,
) -> None:
    solid: dict[str, object] = {"linestyle": DASHED, "linewidth": 1.2} | (
        {"color": colour(1)} if len(traces) == 1 else {}
    )
    for trace in traces:
        x = trace.snapshot.x
        seen = covering(x, window or (x[0], x[-1]))
        for field in fields:
            style: dict[str, object] = {"color": trace.colour, "linestyle": DASHED if trace.dashed else "-"}
            style |= solid if len(fields) > 1 and field.endswith("_solid") else {"label": trace.label}
            curve(axes, x[seen], trace.snapshot.fields[field][seen], **style)
    if len(fields) > 1:
        key(axes, "gas", color=traces[0].colour if len(traces) == 1 else INK)
        key(axes, "solid", **solid)
    if window:
        edges = traces[0].snapshot.edges
        edges = edges[(window[0] <= edges) & (edges <= window[1])]
        marks = edges[:: len(edges) // _MOST_MARKS + 1]
        axes.plot(
            marks, np.full(len(marks), 0.012), "|", color="#56616d", mew=0.7, transform=axes.get_xaxis_transform()
        )
        axes.set_xlim(window)
    finish(axes, x_label, axis_label(name, case.si))
