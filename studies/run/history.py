"""Gathers the rows of a run's history: one at t = 0, one for each step, and more from the steps' dense output."""

from functools import partial

import numpy as np

from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile
from catwave.solvers.postprocess import PostProcessor
from catwave.solvers.system import OUTSIDE
from catwave.solvers.transient.extremes import highest, note_lowest
from catwave.solvers.transient.integrator import Integrator
from catwave.solvers.transient.schemes import Step
from catwave.solvers.transient.state import limit_positivity
from catwave.studies.run.curves import Curves
from catwave.studies.setup import Setup

type Row = dict[str, float | None]

# The values of these were chosen by trial.
FINEST = 64  # no gap between rows is narrower than the step over this, as a curve may jump or be noise
PASSES = 4  # in which rows are added to one step


class History:
    """Adds to the `rows` of a run, which may come from a checkpoint, and keeps its state's extremes between steps."""

    def __init__(self, setup: Setup, integrator: Integrator, rows: list[Row]) -> None:
        self._setup, self._model, self._integrator, self._rows = setup, setup.model, integrator, rows
        self._state = state = integrator.state
        self._temperatures = {f"max.{setup.model.names[i]}": int(i) for i in np.flatnonzero(setup.model.temperatures)}
        self._falling = np.flatnonzero(setup.model.nonnegative & (state.lowest > 0))
        """The species whose least values are followed too. Those are negated, and come after the history's curves."""
        self._floors = np.where(setup.model.nonnegative, 0, -np.inf)
        self._curves: Curves | None = None

    def add(self, step: Step, post: PostProcessor, first: Profile) -> None:
        """Adds the rows of an accepted step. Before any others comes that of the `first` profile, at t = 0."""
        state, end = self._state, self._observed(post)
        common: Row = {"step": step.size, "cells": state.profile.cells}
        zone: Row = {}
        if places := step.fast_partition:
            zone = {"substep": step.size / step.substeps, "zone_start": places[0][0], "zone_end": places[-1][1]}
        if not self._rows:
            self._rows.append({"t": 0.0} | common | self._observed(self._at_start(first, step, post)))
        self._curves = curves = self._curves or self._follow(list(end))
        found = {state.time: (end, state.profile)}
        self._fill(curves, step, found)
        self._note_extremes(found)
        self._rows += [{"t": time} | common | found[time][0] | zone for time in sorted(found)]

    def _observed(self, post: PostProcessor) -> Row:
        row = self._model.observe(post) | {name: post.limited.rough_peak(i) for name, i in self._temperatures.items()}
        return row | self._model.case.derived_quantities(row)

    def _at_start(self, first: Profile, step: Step, post: PostProcessor) -> PostProcessor:
        """The initial state. Where it does not fit a held surface, the flux is infinite.

        That gets a stand-in: the value from which a straight line has the first step's integral.
        """
        start = PostProcessor(self._setup.systems, first, self._model.boundary(0, step.size)(0), post.trace)
        if misfits := [
            i for end, i in self._setup.control.held if first.values[end, end, i] != start.boundary.feeds[i]
        ]:
            start.inflow[misfits] = (2 * step.quadratures[OUTSIDE] / step.size - post.inflow)[misfits]
        return start

    def _follow(self, names: list[str]) -> Curves:
        """The curves of these columns so far. It also settles what the error of each goes with."""
        model, description, self._names = self._model, self._model.description, names
        carried = model.transport.flow + model.transport.diffusivity / model.length
        self._by_field = np.vstack([np.zeros((len(names), len(model.names))), np.eye(len(model.names))[self._falling]])
        self._fixed = np.zeros(len(self._by_field))
        for k, info in enumerate(map(description.quantity, names)):
            self._fixed[k] = info.scale == "one"
            if info.field in model.names and info.scale in ("field", "flux"):
                i = model.names.index(info.field)
                self._by_field[k, i] = 1 if info.scale == "field" else carried[i]
        self._own, self._sizes = ~self._by_field.any(axis=1), self._setup.systems.scales
        self._peaking = [names.index(name) for name in self._temperatures]
        values = [[*map(row.get, names), *[None] * len(self._falling)] for row in self._rows]
        return Curves(np.array([row["t"] for row in self._rows], dtype=float), np.array(values, dtype=float))

    def _values(self, row: Row, profile: Profile) -> list[float | None]:
        least = -profile.values.min(axis=(0, 1))[self._falling] if self._falling.size else ()
        return [*map(row.get, self._names), *least]

    def _fill(self, curves: Curves, step: Step, found: dict[float, tuple[Row, Profile]]) -> None:
        """Adds to the step's last row, which is `found`, those that its curves need within it."""
        state, began, wanted = self._state, float(curves.times[-1]), [*found]
        curves.forget(state.last_jump)
        self._sizes = np.maximum(self._sizes, self._setup.systems.scales)
        sizes = self._by_field @ self._sizes + self._fixed + self._own * np.fmax(curves.high, -curves.low)
        noise = np.fmax(self._setup.accuracy.tolerance * sizes, 1e-100)
        records = np.full(len(sizes), np.inf)
        records[self._peaking] = self._highest[[*self._temperatures.values()]]
        records[len(self._names) :] = -state.lowest[self._falling]
        for remaining in reversed(range(PASSES + 1)):
            curves.add(wanted, np.array([self._values(*found[time]) for time in wanted], dtype=float))
            if not (remaining and step.between):
                return
            if not (wanted := curves.missing(began, step.size / FINEST, noise, len(self._names), records)):
                return
            for time in wanted:
                moment = step.between(min(time - began, step.size))
                # Nothing is conserved from a row, so its dips below zero are simply cut off.
                moment.limited = Profile(moment.profile.edges, np.maximum(moment.profile.values, self._floors))
                found[time] = self._observed(moment), moment.limited

    @property
    def _highest(self) -> Array:
        assert self._state.highest is not None
        return self._state.highest

    def _note_extremes(self, found: dict[float, tuple[Row, Profile]]) -> None:
        """Enters into the state's `highest` and `lowest` those rows of a step that may set a record."""
        state, doubt = self._state, self._integrator.doubt
        for name, i in self._temperatures.items():
            value, time = max((row[name] or 0.0, time) for time, (row, _) in found.items())
            if value > self._highest[i]:
                if (doubts := doubt(found[time][1], time)).any():
                    value = highest(found[time][1], i, doubts, self._setup.systems.scales[i])
                self._highest[i] = max(self._highest[i], value)
        if self._falling.size and len(found) > 1 and self._curves:
            least = self._curves.values[-len(found) :, len(self._names) :]
            left = state.lowest[self._falling] > self._setup.accuracy.tolerance * state.scales[self._falling]
            for time in {*self._curves.times[-len(found) :][least.argmax(axis=0)[left]].tolist()} - {state.time}:
                profile = limit_positivity(self._model, found[time][1], state.scales) or state.profile
                note_lowest(self._setup.control, state, profile, partial(doubt, profile, time))
