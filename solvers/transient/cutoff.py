"""The concentration below which a transient lets a non-Lipschitz rate fade out.

A linearly implicit step cannot follow a cut-off that is sharper than its own error, so the two are kept equal. From
order zero up, that costs less than the tolerance. A rate that *rises* as its reactant runs out loses more, and the edge
of its dead zone is so thin that a moving one takes steps without end. Its cut-off softens for as long as steps crawl.
"""

import numpy as np

from catwave.meshes.basis import Array
from catwave.solvers.adaptivity import WARNING_FACTOR
from catwave.solvers.problem import Problem
from catwave.solvers.system import TRACE
from catwave.solvers.transient.state import IntegratorState
from catwave.solvers.warnings import SolverWarning, WarningKind

# The values of these were chosen by trial.
SOFTEST = 1e-2  # the largest cut-off, as a fraction of the reactant's scale
SHORT_STEP, LONG_STEP = 3e-4, 5e-3  # of the time since the last jump
SOFTENING, SHARPENING = 1.03, 0.8  # the factors on a rising rate's cut-off after a short step and after a long one


class CutOffs:
    """Chooses each step's cut-offs, none below the fraction `sharpest` of its reactant's scale."""

    def __init__(self, problem: Problem, state: IntegratorState, tolerance: float, sharpest: float) -> None:
        self._problem, self._state = problem, state
        self._sharpest = min(max(sharpest, TRACE), SOFTEST)
        self._rising = [
            i
            for i in np.flatnonzero(problem.non_lipschitz).tolist()
            if problem.cut_off_error(i, self._sharpest * problem.scales[i]) > WARNING_FACTOR * tolerance
        ]
        self._softened = self._sharpest

    def traces(self, step_tolerances: Array) -> Array:
        """Each field's cut-off in the next step, as a fraction of its scale."""
        state, traces = self._state, np.minimum(np.maximum(step_tolerances, self._sharpest), SOFTEST)
        if running_out := [i for i in self._rising if state.profile.bounds[0][i] < self._softened * state.scales[i]]:
            stride = state.next_size / max(state.time - state.last_jump, state.next_size)
            factor = SOFTENING if stride < SHORT_STEP else SHARPENING if stride > LONG_STEP else 1
            self._softened = min(max(self._softened * factor, self._sharpest), SOFTEST)
            state.softest_cut_off = max(state.softest_cut_off, self._softened)
            traces[running_out] = np.maximum(traces[running_out], self._softened)
        return np.where(self._problem.non_lipschitz, traces, TRACE)

    def warnings(self) -> list[SolverWarning]:
        """One for each reactant that has fallen below its cut-off while a rate rises as it runs out."""
        problem, traces = self._problem, max(self._state.softest_cut_off, self._sharpest) * self._state.scales
        return [
            SolverWarning(
                WarningKind.RISING_RATE,
                f"A rate rises as {problem.names[i]} runs out, and is cut off below at most {traces[i]:.1g}. The flux "
                f"into a dead zone may be off by a fraction {problem.cut_off_error(i, traces[i]):.1g}, most of all "
                "while it moves. `steady` is more exact.",
            )
            for i in self._rising
            if self._state.lowest[i] < traces[i]
        ]
