"""Brings fields that stand still to rest in a given gas, at many places at once: a solid, pellets or a surface.

The method is pseudo-transient continuation (C. T. Kelley and D. E. Keyes, SIAM J. Numer. Anal. 35, 508, 1998), with
a step for each place. A step that is too long for a growing mode would run backwards. The sign of its determinant
shows that, so the search does not end on a saddle between two stable states.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from catwave.meshes.basis import Array
from catwave.solvers.problem import BoundaryData, Points, Problem
from catwave.solvers.steady.cutoff import SOFTEST, traces

type Rest = tuple[Array, NDArray[np.bool_]]
"""The states by [place, field], and which of them have come to rest."""

# All were chosen by trial. Steps are multiples of the shortest time scale, and changes are parts of a field's size.
FIRST_STEP, LAST_STEP = 10.0, 1e24
MOST_STEPS = 150
TARGET_CHANGE = 0.3  # of a step. One that changes a field by its whole size is rejected.
HEAT_WEIGHT, COVERAGE_WEIGHT = 4, 2.5  # their changes count this much more, since rates are exponential in them
LEAST_FACTOR, MOST_FACTOR, RETREAT = 0.5, 30, 10  # from one step to the next, and the divisor of a rejected one
KEPT, UNDERSHOOT = 1e-2, 1e-3  # a step may lower a species to the first part of itself, and aim this far below zero
AT_REST, NEGLIGIBLE = 1e-7, 1e-14  # the relative change that counts as none, and the absolute one of a coverage
PICARD_STEPS = 6


class PointRelaxation:
    """Relaxes some `fields` while all others are held. Each place keeps the `totals` to itself."""

    def __init__(self, problem: Problem, boundary: BoundaryData, fields: NDArray[np.intp], totals: Array) -> None:
        self._problem, self._boundary, self._fields = problem, boundary, fields
        capacity, own = problem.transport.capacity[fields], np.arange(len(fields))
        self._totals = totals[:, fields] * capacity
        self._leaders = (self._totals != 0).argmax(axis=1) if len(totals) else np.empty(0, dtype=int)
        self._capacity = np.where(np.isin(own, self._leaders), 0, capacity)
        # The matrix's entries are the sources' slopes, the diagonal, and the totals in the rows of their leaders.
        numbers = np.full(problem.sources.size, -1)
        numbers[fields] = own
        pairs = numbers[np.array(problem.sources.pairs, dtype=int).reshape(-1, 2)]
        self._entries = np.flatnonzero((pairs >= 0).all(axis=1) & ~np.isin(pairs[:, 0], self._leaders))
        self._held = np.nonzero(self._totals)
        self._rows = np.concatenate([pairs[self._entries, 0], own, self._leaders[self._held[0]]])
        self._columns = np.concatenate([pairs[self._entries, 1], own, self._held[1]])

    def at_rest(self, states: Array, x: Array, cutoff: float, is_near: bool = False) -> Rest:
        """The states that those at the places `x` come to rest in. One that `is_near` begins with Newton's method."""
        problem, fields, states = self._problem, self._fields, states.copy()
        scalars, is_coverage = self._scalars(1.0, cutoff), problem.coverages[fields]
        levels = np.where(is_coverage, 0, scalars[problem.law.scalars.traces][fields])
        weights = np.where(problem.temperatures[fields], HEAT_WEIGHT, np.where(is_coverage, COVERAGE_WEIGHT, 1))
        steps, done = np.full(len(x), LAST_STEP if is_near else FIRST_STEP), np.zeros(len(x), dtype=bool)
        amounts, speeds = states[:, fields] @ self._totals.T, None
        with np.errstate(all="ignore"):
            for _ in range(MOST_STEPS):
                if not (k := np.flatnonzero(~done)).size:
                    break
                now, (gains, slopes) = states[np.ix_(k, fields)], self._linearised(states[k], x[k], scalars)
                gains[:, self._leaders] = amounts[k] - now @ self._totals.T
                speeds = self._fastest(slopes) if speeds is None else speeds
                change = self._step(slopes, speeds[k] / steps[k], gains)
                sizes = np.maximum(abs(now), problem.scales[fields])
                size = np.abs(change / sizes * weights).max(axis=1)
                taken = (size < 1) & ((now + change)[:, is_coverage] > -UNDERSHOOT).all(axis=1)
                # A scarce coverage may set the pace of all reactions, so it is measured by itself.
                small = np.where(problem.non_lipschitz[fields], levels, AT_REST * sizes)
                small = np.where(is_coverage, AT_REST * now + NEGLIGIBLE, small)
                done[k] = (steps[k] >= LAST_STEP) & (np.abs(change) < small).all(axis=1)
                states[np.ix_(k, fields)] = np.where(taken[:, None], self._moved(now, change, levels), now)
                longer = np.minimum(steps[k] * np.clip(TARGET_CHANGE / size, LEAST_FACTOR, MOST_FACTOR), LAST_STEP)
                shorter = np.where(steps[k] < LAST_STEP, steps[k] / RETREAT, FIRST_STEP)
                steps[k] = np.where(taken, longer, shorter)
        return states, done

    def guess(self, states: Array, x: Array, activity: float) -> Array:
        """Roughly the states at rest if all rates are faster by a factor, which may be zero.

        They come from Picard's iteration in the temperature, which cannot run away.
        """
        fields, conserved = self._fields, self._fields[self._totals.any(axis=0)]
        states, held = states.copy(), states[:, conserved]
        inert, active = (self._scalars(each, SOFTEST) for each in (0.0, activity))
        by_heat = self._problem.temperatures[[field for _, field in self._problem.sources.pairs]]
        with np.errstate(all="ignore"):
            for _ in range(PICARD_STEPS if activity else 2):  # without reactions it is all but linear
                (gains, slopes), (_, plain) = self._linearised(states, x, active), self._linearised(states, x, inert)
                change = self._step(np.where(by_heat, plain, slopes), self._fastest(plain) / LAST_STEP, gains)
                states[:, fields] = self._moved(states[:, fields], np.nan_to_num(change), 0.0)
        states[:, conserved] = held  # steps that are clipped at zero do not keep the totals
        return states

    def _scalars(self, activity: float, cutoff: float) -> Array:
        problem, levels = self._problem, traces(self._problem, cutoff) * self._problem.scales
        scalars = np.concatenate([problem.parameters, levels, self._boundary.values])
        scalars[problem.law.scalars.activities] *= activity
        scalars[problem.law.scalars.boosts] = problem.boosts(levels)
        return scalars

    def _linearised(self, states: Array, x: Array, scalars: Array) -> tuple[Array, Array]:
        """What the fields gain, which for the leaders of totals is nothing, and the slopes of all sources."""
        at, sources = Points(states, x, scalars), self._problem.sources
        gains, slopes = sources(at)[:, self._fields], np.empty((len(x), len(sources.pairs)))
        sources.bind_jacobian(at, slopes)()
        gains[:, self._leaders] = 0
        return gains, slopes

    def _moved(self, values: Array, change: Array, levels: Array | float) -> Array:
        """A species comes down to its cut-off in stages. Far below zero, its rate's slope would mislead."""
        is_above = self._problem.nonnegative[self._fields] & (values > levels)
        return np.asarray(np.maximum(values + change, np.where(is_above, KEPT * values, -np.inf)))

    def _fastest(self, slopes: Array) -> Array:
        """The greatest rate at which a field relaxes by itself."""
        own = (self._rows == self._columns)[: len(self._entries)]
        per_capacity = self._problem.transport.per_capacity[self._fields]
        rates = np.abs(slopes[:, self._entries[own]]) * per_capacity[self._rows[: len(own)][own]]
        return np.asarray(np.nan_to_num(rates).max(axis=1, initial=1e-150))

    def _step(self, slopes: Array, shifts: Array, gains: Array) -> Array:
        """The linearly implicit Euler steps. One that would run backwards is not a number."""
        places, count = gains.shape
        held = np.broadcast_to(self._totals[self._held], (places, len(self._held[0])))
        entries = np.hstack([-slopes[:, self._entries], shifts[:, None] * self._capacity, held])
        is_sound = np.isfinite(entries).all(axis=1) & np.isfinite(gains).all(axis=1)
        entries[~is_sound], firsts = self._rows == self._columns, count * np.arange(places)[:, None]
        indices = (firsts + self._rows).ravel(), (firsts + self._columns).ravel()
        try:
            factors = splu(sparse.csc_array((entries.ravel(), indices)), "NATURAL", diag_pivot_thresh=0)
        except RuntimeError:  # a pivot is zero
            return np.full(gains.shape, np.nan)
        pivots = factors.U.diagonal()[factors.perm_c].reshape(places, count)
        is_sound &= np.count_nonzero(pivots < 0, axis=1) % 2 == 0
        change = factors.solve(np.nan_to_num(gains).ravel()).reshape(places, count)
        return np.asarray(np.where(is_sound[:, None], change, np.nan))
