"""Notices a run whose steps are too short to end in good time, and says where, why and what to change.

Effort is counted from the steps and their unknowns, and not by a clock, so that all ranks decide alike.
"""

import logging

import numpy as np

from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile
from catwave.solvers.adaptivity import MeshControl
from catwave.solvers.errors import SolverError
from catwave.solvers.transient.cutoff import EDGE, SHORT_STEP
from catwave.solvers.transient.relaxation import ToleranceRelaxation
from catwave.solvers.transient.schemes import Step, StepRequest
from catwave.solvers.transient.state import IntegratorState

# These three were measured, on one core.
OVERHEAD = 600  # what a step costs besides its cells, in unknowns
WIDE_CELL = 60  # unknowns in a cell at which each costs double
SPELL = 3e6  # the effort of about ten seconds

# These were chosen by trial.
SLOW = 30  # a run says that it is slow if it would need this many more spells to reach its next output or break
PATIENCE = 3  # spells in a row at such a pace, before it says so: an ignition or a passing front may take one or two
MOST_STEPS = 5e6  # it is hopeless if it would need more steps than this
HOPELESS = 10_000  # steps in a row at such a pace stop it: more than an ignition takes, however large the mesh


def effort(profile: Profile) -> float:
    """What a step on this mesh costs, in the unit of `SPELL`."""
    return float(OVERHEAD + profile.values.size * (1 + profile.values[0].size / WIDE_CELL))


class CrawlDetector:
    """Follows the pace of an integrator's state, one spell of effort after another."""

    def __init__(self, control: MeshControl, state: IntegratorState, relaxation: ToleranceRelaxation) -> None:
        self._control, self._problem, self._state, self._relaxation = control, control.problem, state, relaxation
        self._mark = (state.steps, state.rejected, state.time)
        self._slow_spells, self._hopeless, self._has_told = 0, 0, False

    def check(self, request: StepRequest, step: Step, remaining: float, scales: Array, largest_step: float) -> None:
        """After an accepted step: logs once that the run is slow, and raises `SolverError` if it is hopeless."""
        state, (steps, rejected, time) = self._state, self._mark
        if (state.steps - steps + state.rejected - rejected) * effort(step.profile) < SPELL:
            return
        self._mark, done = (state.steps, state.rejected, state.time), state.time - time
        mean = done / (state.steps - steps)
        # Neither the steps that the user has asked for nor the first ones after a jump are a crawl.
        if mean > min(largest_step / 2, SHORT_STEP * (state.time - state.last_jump)):
            self._slow_spells = self._hopeless = 0
            return
        # A bed's gas needs short steps while it first passes, which say nothing of those that its solid will need.
        if (flushed := state.last_jump + self._relaxation.flushing) > state.time:
            remaining = min(remaining, flushed - state.time)
        self._hopeless = self._hopeless + state.steps - steps if mean * MOST_STEPS < remaining else 0
        self._slow_spells = self._slow_spells + 1 if done * SLOW < remaining else 0
        if self._hopeless < HOPELESS and (self._has_told or self._slow_spells < PATIENCE):
            return
        text = self._problem.description.time_unit.text
        pace = f"at t = {text(state.time)} the steps have long been about {text(mean, 1)}, so the run would need"
        cause = self._cause(request, step, scales)
        if self._hopeless >= HOPELESS:
            raise SolverError(f"{pace} millions more. {cause}")
        self._has_told = True
        if self._problem.comm.rank == 0:
            count = float(f"{remaining / max(mean, 1e-300):.1g}")
            logging.getLogger("catwave").warning("The run is slow: %s some %s more. %s", pace, f"{count:,.0f}", cause)

    def _cause(self, request: StepRequest, step: Step, scales: Array) -> str:
        """The field and the place at which the step strayed most from a straight line, and what to do about it."""
        problem, accuracy, before, after = self._problem, self._control.accuracy, request.profile, step.profile
        strays = after.values - before.values
        if step.between:
            strays = step.between([step.size / 2])[0].profile.values - before.values - strays / 2
        worst = (np.abs(strays) / request.tolerances.values).max(axis=1)
        cell, field = np.unravel_index(worst.argmax(), worst.shape)
        place = problem.description.length_unit.text(after.edges[cell : cell + 2].mean(), 3)
        opening = f"They are held up by {problem.names[field]} near {place}"
        near, traces = after.values[max(cell - 1, 0) : cell + 2], EDGE * request.trace * scales
        edge = problem.non_lipschitz & (near.min(axis=(0, 1)) < traces) & (after.bounds[1] > traces)
        is_bounded = not accuracy.adapt or after.cells >= accuracy.max_cells
        is_bounded &= all(key.endswith(".rate") for key in problem.switches)  # no mesh resolves a property's jump
        if is_bounded and self._control.shortfall(after, self._control.errors(after, scales)):
            remedy = "Raise numerics.max_cells" if accuracy.adapt else "Let the mesh adapt, or raise numerics.cells"
            return f"{opening}, where the mesh is too coarse. {remedy}."
        if edge.any():
            name = problem.names[int(edge.argmax())]
            return (
                f"{opening}, where {name} runs out and its rate does not fade. Loosen numerics.tolerance, or give the "
                f"rate a factor such as c / (K + c), where c is that species."
            )
        if problem.switches:
            keys = " and ".join(problem.switches)
            return f"{opening}. The formula of {keys} switches with the state: if it jumps, smooth that with tanh."
        if self._relaxation.jump_cells(after.edges, self._state.time)[cell]:
            return f"{opening}, where the flow carries a jump or a corner. Add some dispersion, or smooth the feed."
        if request.boundary(request.time).slopes.any():
            return (
                f"{opening}, which may follow a feed or a formula that changes quickly in time. Smooth that, shorten "
                "time.end or loosen numerics.tolerance."
            )
        return f"{opening}, which oscillates or has a thin front. Shorten time.end, or loosen numerics.tolerance."
