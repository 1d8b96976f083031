"""The concentration below which a transient lets a non-Lipschitz rate fade out.

A cut-off costs about its own size in accuracy, so it follows the tolerance of the steps. The sharper it is, the thinner
is the edge of a dead zone, and the shorter are the steps while that moves. This is worst for a rate that rises as its
reactant runs out, whose cut-off therefore softens for as long as the steps crawl. Each change sets off a transient in
the edge, so a cut-off changes seldom, and then tenfold.
"""

import numpy as np

from catwave.meshes.basis import Array
from catwave.solvers.adaptivity import WARNING_FACTOR
from catwave.solvers.problem import Problem
from catwave.solvers.steady.cutoff import SOFTEST
from catwave.solvers.system import TRACE
from catwave.solvers.transient.state import IntegratorState
from catwave.solvers.warnings import SolverWarning, WarningKind

# The values of these were chosen by trial.
EDGE = 30  # cut-offs: with less of a species, a place is at the edge of its dead zone
CHANGE = 10  # the factor by which it softens or sharpens
SHORT_STEP = 1e-2  # of the time since the last jump: longer steps grow with it, and so soon reach any end
PATIENCE = 100  # short steps before a rising rate's cut-off softens; a long one takes back as many as it is worth
RISING = 0.9  # a rate rises if its cut-off costs more than this part of its size
AGEING = 2  # and it sharpens no sooner than the time since the last jump has grown by this factor


class CutOffs:
    """Chooses each field's cut-off in each step."""

    def __init__(self, problem: Problem, state: IntegratorState, tolerance: float) -> None:
        self._problem, self._state, self._tolerance = problem, state, tolerance
        self._levels = np.full(len(problem.names), 1e-300)  # in the fields' own units
        self._short_steps, self._changed = 0, state.time

    def traces(self, scales: Array, wanted: Array) -> Array:
        """The cut-offs of the next step, on their way to those that are `wanted`. Both are over the `scales`."""
        state, problem, levels = self._state, self._problem, self._levels
        if not problem.has_non_lipschitz:
            return np.full(len(scales), TRACE)
        goal = np.maximum(np.minimum(wanted, SOFTEST) * problem.non_lipschitz, TRACE) * scales
        acting = problem.non_lipschitz & (state.profile.bounds[0] < levels)
        if not acting.any() and self._short_steps <= PATIENCE:
            self._levels = goal
            return np.asarray(goal / scales)
        rising = problem.boosts(np.maximum(levels, goal)) > 0
        if self._short_steps > PATIENCE:
            levels, self._short_steps = np.where(rising, np.minimum(levels * CHANGE, SOFTEST * scales), levels), 0
        else:
            has_aged = state.time - state.last_jump > AGEING * (self._changed - state.last_jump)
            lower = np.maximum(levels / CHANGE, max(self._tolerance, TRACE) * scales)
            due = (goal <= lower) & (lower < levels / 2) & (~rising | (has_aged and not self._short_steps))
            levels = np.where(due, np.where(rising, lower, goal), levels)
        levels = np.where(acting & (goal < CHANGE * levels), levels, goal)
        if (levels != self._levels)[acting].any():
            self._changed = state.time
        if (softened := acting & rising & (levels > 2 * CHANGE * goal)).any():
            state.softest_cut_off = max(state.softest_cut_off, float((levels / state.scales)[softened].max()))
        self._levels = levels
        return np.asarray(levels / scales)

    def count(self, size: float) -> None:
        """Takes note of an accepted step."""
        if self._problem.has_non_lipschitz and self._problem.boosts(self._levels).any():
            length = size / (SHORT_STEP * (self._state.time - self._state.last_jump + size))
            self._short_steps = max(self._short_steps + (1 if length < 1 else -int(length)), 0)

    def warnings(self) -> list[SolverWarning]:
        """One for each reactant that has been below a cut-off that costs more than the tolerance."""
        problem, state, warnings = self._problem, self._state, []
        softest = np.maximum(state.softest_cut_off * state.scales, self._levels)
        for i in np.flatnonzero(problem.non_lipschitz & (state.lowest < softest)).tolist():
            error = problem.cut_off_error(i, softest[i])
            if error > max(WARNING_FACTOR * self._tolerance, RISING * softest[i] / problem.scales[i]):
                name, now = problem.names[i], problem.cut_off_error(i, self._levels[i])
                text = (
                    f"A rate rises as {name} runs out, and is cut off below at most "
                    f"{problem.description.field_unit(name).text(softest[i], 1)}. The flux into a dead zone may be off "
                    f"by a fraction {error:.1g} while that moves, and by {now:.1g} at the last output."
                )
                warnings.append(SolverWarning(WarningKind.RISING_RATE, text))
        return warnings
