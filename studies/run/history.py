"""Chooses the rows of a run's history, so that straight lines through them follow every curve.

Each step gives a row. The cubic through neighbouring rows tells how far a curve strays from its chord, and where it
peaks. Further rows are taken there from the step's dense output, which costs no step.
"""

from dataclasses import replace

import numpy as np

from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile
from catwave.solvers.postprocess import PostProcessor
from catwave.solvers.system import OUTSIDE
from catwave.solvers.transient.extremes import highest, note_lowest
from catwave.solvers.transient.integrator import Integrator
from catwave.solvers.transient.schemes import Step
from catwave.solvers.transient.state import IntegratorState, limit_positivity
from catwave.studies.setup import Setup

type Row = dict[str, float | None]

VISIBLE = 1e-3  # of a curve's range: about a pixel of its plot

# The values of these were chosen by trial.
AIM = 0.8  # the part of that which an estimate may reach
FINEST = 64  # no gap between rows is narrower than the step over this, as a curve may jump or be noise
MOST_PIECES = 4  # that a gap is cut into at once; the new rows then give a better estimate
PASSES = 4

_STENCIL = 4  # rows, which make a cubic
_BOOKKEEPING = {"t", "step", "cells", "substep", "zone_start", "zone_end"}


class History:
    """Adds to the `rows` of a run, which may come from a checkpoint."""

    def __init__(self, setup: Setup, integrator: Integrator, rows: list[Row]) -> None:
        self._model, self._systems, self._control = setup.model, setup.systems, setup.control
        self._description, self._integrator, self._rows = setup.description(), integrator, rows
        self._temperatures = np.flatnonzero(setup.model.temperatures).tolist()
        self._names: list[str] = []
        # The last rows since the last jump of a feed: their times, and their curves by [row, curve].
        self._times, self._curves = np.empty(0), np.empty((0, 0))

    def add(self, step: Step, post: PostProcessor, first: Profile) -> None:
        """Adds the rows of an accepted step. Before any others comes that of the `first` profile, at t = 0."""
        state = self._integrator.state
        common: Row = {"step": step.size, "cells": state.profile.cells}
        zone: Row = {}
        if step.fast_partition:
            zone = {"zone_start": step.fast_partition[0][0], "zone_end": step.fast_partition[-1][1]}
            zone = {"substep": step.size / step.substeps} | zone
        end = self._observed(post)
        if not self._rows:
            self._rows.append({"t": 0.0} | common | self._observed(self._at_start(first, step, post)))
        if not self._names:
            self._prepare(state, end)
        found = {state.time: end}
        self._fill(state, step, post, found)
        self._rows += [{"t": time} | common | found[time] | zone for time in sorted(found)]

    def _observed(self, post: PostProcessor) -> Row:
        model = self._model
        row = model.observe(post) | {f"max.{model.names[i]}": post.limited.rough_peak(i) for i in self._temperatures}
        return row | model.case.derived_quantities(row)

    def _at_start(self, first: Profile, step: Step, post: PostProcessor) -> PostProcessor:
        """The initial state. Where it does not fit a held surface the flux is infinite, and gets a stand-in: the value
        with which a straight line has the first step's integral."""
        model = self._model
        start = PostProcessor(self._systems, first, model.boundary(0, step.size)(0), post.trace)
        if misfits := [i for end, i in self._control.held if first.values[end, end, i] != start.boundary.feeds[i]]:
            start.inflow[misfits] = (2 * step.quadratures[OUTSIDE] / step.size - post.inflow)[misfits]
        return start

    def _prepare(self, state: IntegratorState, row: Row) -> None:
        """Settles which curves are followed, and what the error of each goes with."""
        model, transport = self._model, self._model.transport
        self._names = [name for name in row if name not in _BOOKKEEPING]
        # After the history's own curves come the negated least values of the species that have not yet run out.
        self._falling = np.flatnonzero(model.nonnegative & (state.lowest > 0)).tolist()
        self._by_field = np.zeros((len(self._names) + len(self._falling), len(model.names)))
        self._fixed, self._peaking = np.zeros(len(self._by_field)), np.zeros(len(self._by_field), dtype=bool)
        for k, info in enumerate(map(self._description.quantity, self._names)):
            self._fixed[k], self._peaking[k] = info.scale == "one", info.kind == "max"
            if info.field in model.names and info.scale in ("field", "flux"):
                i = model.names.index(info.field)
                carried = transport.flow[i] + transport.diffusivity[i] / model.length
                self._by_field[k, i] = 1 if info.scale == "field" else carried
        self._by_field[np.arange(len(self._names), len(self._by_field)), self._falling] = 1
        self._peaking[len(self._names) :] = True
        self._own = ~self._by_field.any(axis=1)
        self._times = np.array([each["t"] for each in self._rows], dtype=float)
        self._curves = np.array([self._vector(each, None) for each in self._rows])
        self._low, self._high = np.fmin.reduce(self._curves), np.fmax.reduce(self._curves)
        self._sizes = self._systems.scales

    def _vector(self, row: Row, profile: Profile | None) -> Array:
        least = [replace(profile, values=-profile.values).rough_peak(i) if profile else None for i in self._falling]
        return np.array([*map(row.get, self._names), *least], dtype=float)

    def _fill(self, state: IntegratorState, step: Step, post: PostProcessor, found: dict[float, Row]) -> None:
        """Adds to the step's last row, which is `found`, those that its curves need within it."""
        began, recent = self._times[-1], self._times[1 - _STENCIL :]
        smooth = recent > state.last_jump
        times, curves = recent[smooth], self._curves[1 - _STENCIL :][smooth]
        self._sizes = np.maximum(self._sizes, self._systems.scales)
        new_times, new_curves = np.array([state.time]), [self._vector(found[state.time], state.profile)]
        self._note_extremes(found[state.time], new_curves[0], state.profile, state.time)
        for remaining in reversed(range(PASSES + 1)):
            order = np.argsort(times := np.concatenate([times, new_times]))
            times, curves = times[order], np.vstack([curves, *new_curves])[order]
            self._low = np.fmin(self._low, np.fmin.reduce(curves))
            self._high = np.fmax(self._high, np.fmax.reduce(curves))
            # The first steps after a jump are too short to be seen, and may be lost in the round-off of the time.
            if not (remaining and step.between and len(times) > 2 and (times[1:] > times[:-1]).all()):
                break
            new_times, new_curves = self._wanted(times, curves, began, step.size / FINEST), []
            if not new_times.size:
                break
            for time in new_times.tolist():
                moment = step.between(min(time - began, step.size))
                # Nothing is conserved from a row, so its dips below zero are simply cut off.
                floors = np.where(self._model.nonnegative, 0, -np.inf)
                moment.limited = Profile(moment.profile.edges, np.maximum(moment.profile.values, floors))
                found[time] = self._observed(moment)
                new_curves.append(self._vector(found[time], moment.limited))
                self._note_extremes(found[time], new_curves[-1], moment.limited, time)
        self._times, self._curves = times, curves

    def _note_extremes(self, row: Row, curves: Array, profile: Profile, time: float) -> None:
        """Enters a row into the state's `highest` and `lowest`, if it may set a record."""
        state, doubt = self._integrator.state, self._integrator.doubt
        assert state.highest is not None
        for i in self._temperatures:
            if (row[f"max.{self._model.names[i]}"] or 0) > state.highest[i]:
                peak = highest(profile, i, doubt(profile, time), self._systems.scales[i])
                state.highest[i] = max(state.highest[i], peak)
        if self._falling and time < state.time and (-curves[len(self._names) :] < state.lowest[self._falling]).any():
            limited = limit_positivity(self._model, profile, state.scales) or state.profile
            note_lowest(self._control, state, limited, doubt(profile, time))

    def _wanted(self, times: Array, curves: Array, began: float, finest: float) -> Array:
        """The times after `began` at which rows are missing, to draw a curve or to catch a record."""
        sizes = self._by_field @ self._sizes + self._fixed + self._own * np.fmax(self._high, -self._low)
        noise = self._control.accuracy.tolerance * sizes + 1e-300
        first = int(times.searchsorted(began))
        widths, rises, sags, twists = (each[first:] for each in _cubics(times, curves))
        allowed = np.maximum(AIM * VISIBLE * (self._high - self._low), noise)
        strays = ((np.abs(sags) + np.abs(twists)) / allowed)[:, : len(self._names)]
        pieces = np.minimum(np.ceil(np.sqrt(np.fmax.reduce(strays, axis=1, initial=0))), MOST_PIECES)
        pieces = np.minimum(pieces, widths // finest).astype(int)
        wanted = [times[first + k] + widths[k] * j / n for k, n in enumerate(pieces.tolist()) for j in range(1, n)]
        state = self._integrator.state
        assert state.highest is not None
        records = self._by_field @ state.highest
        records[len(self._names) :] = -state.lowest[self._falling]
        # A parabola has its top inside the gap if it rises by less than four times its height above the chord.
        for k, curve in np.argwhere(self._peaking & (np.abs(rises) < 4 * sags) & (pieces < 2)[:, None]).tolist():
            rise, sag = rises[k, curve], sags[k, curve]
            top = curves[first + k, curve] + rise / 2 + sag + rise**2 / (16 * sag)
            if top > max(records[curve], *curves[first:, curve]) + noise[curve] / 4:
                wanted.append(times[first + k] + widths[k] * (1 / 2 + rise / (8 * sag)))
        return np.array(sorted(set(wanted) - set(times.tolist())))


def _cubics(times: Array, curves: Array) -> tuple[Array, Array, Array, Array]:
    """For each gap between rows: its width, and by [gap, curve] the shape of the cubic through the nearest rows.

    That is its rise over the gap, its height above the chord at the middle, and the most that its odd part adds.
    """
    widths, rises = times[1:] - times[:-1], curves[1:] - curves[:-1]
    scaled = (times - times[0]) / (times[-1] - times[0])  # lest the differences overflow
    gaps = (scaled[1:] - scaled[:-1])[:, None]
    slopes = rises / gaps
    second = (slopes[1:] - slopes[:-1]) / (scaled[2:] - scaled[:-2])[:, None]
    third = (second[1:] - second[:-1]) / (scaled[3:] - scaled[:-3])[:, None] if len(second) > 1 else 0 * second
    k = np.minimum(np.maximum(np.arange(-1, len(widths) - 1), 0), len(third) - 1)
    lever = 1.5 * (scaled[1:] + scaled[:-1]) - (scaled[2:] + scaled[1:-1] + scaled[:-2])[k]
    return widths, rises, -(second[k] + third[k] * lever[:, None]) * gaps**2 / 4, third[k] * gaps**3 / np.sqrt(432)
