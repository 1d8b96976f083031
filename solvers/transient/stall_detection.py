"""Notices a run that will not reach its end: it blows up, or its mesh has lost the solution."""

import numpy as np

from catwave.solvers.adaptivity import WARNING_FACTOR
from catwave.solvers.errors import SolverError
from catwave.solvers.problem import Problem
from catwave.solvers.round_off import ROUND_OFF
from catwave.solvers.system_cache import Systems
from catwave.solvers.transient.backward_euler import EulerSettings, MultirateEuler
from catwave.solvers.transient.state import IntegratorState, Interval
from catwave.solvers.warnings import SolverWarning, WarningKind

# The values of these were chosen by trial.
TINY_STEP = 1 / 20_000  # of the time that is left
MOST_STALLED_STEPS = 1000  # tiny steps on a mesh that has lost the solution, before error control is given up
DAMPED_STEPS = 200  # the fewest steps to the end, from then on

LEAST_RELATIVE_STEP = 1e-17  # of the time since the last jump: below its round-off, so that time stands still
LEAST_STEP = 1e-200  # right at a jump, where no time has passed; its reciprocal is still far from overflow


class StallDetector:
    """Follows the step sizes of an integrator's state, and tells when they have become too small."""

    def __init__(self, problem: Problem, state: IntegratorState, tolerance: float) -> None:
        self._problem, self._state, self._tolerance = problem, state, tolerance
        self._stalled_steps = 0

    def check(self, interval: Interval) -> None:
        """Raises `SolverError` if the step size has collapsed."""
        state, problem = self._state, self._problem
        if state.next_size < max(LEAST_RELATIVE_STEP * (state.time - state.last_jump), LEAST_STEP):
            field = int(np.argmax(state.scales / problem.scales))
            name, time = problem.names[field], problem.description.time_unit.text
            level = problem.description.field_unit(name).text(state.profile.magnitudes()[field], 4)
            cause = "The solution blows up there, or a rate is singular."
            if state.time - interval.origin < ROUND_OFF * state.time and interval.boundary(state.time).slopes.any():
                cause = "A feed or a formula in t sets out too steeply there, as a root does. Let it jump or ramp."
            raise SolverError(
                f"the step size fell to {time(state.next_size, 1)} at t = {time(state.time, 9)}, with {name} "
                f"at {level}. {cause}"
            )

    def has_stalled(self, limiter_change: float, size: float, end: float) -> bool:
        """Counts the tiny steps that were limited far past the tolerance. True once, when error control should end."""
        if limiter_change < WARNING_FACTOR * self._tolerance or size > TINY_STEP * (end - self._state.time):
            return False
        self._stalled_steps += 1
        return self._stalled_steps == MOST_STALLED_STEPS


def damped_scheme(systems: Systems, state: IntegratorState, end: float) -> tuple[MultirateEuler, float]:
    """The scheme to go on with on a mesh that is far too coarse and may not be refined, and its largest step.

    A flame that is much thinner than its cell flashes between quadrature points, and error control would follow every
    flash. The answer is wrong either way. Backward Euler damps the flashes, so the user at least gets to see it.
    """
    moment = systems.problem.description.time_unit.text(state.time, 4)
    text = (
        f"From t = {moment} on, the mesh is so much coarser than the solution that the error in time could "
        "not be controlled either. Do not trust these results: use more cells."
    )
    state.warnings.append(SolverWarning(WarningKind.UNCONTROLLED_STEPS, text))
    state.velocity, largest = None, (end - state.time) / DAMPED_STEPS
    return MultirateEuler(systems, EulerSettings(largest)), largest
