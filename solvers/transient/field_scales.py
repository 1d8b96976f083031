"""The sizes that a transient's errors are relative to."""

import numpy as np

from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile
from catwave.solvers.adaptivity import LEAST_RANGE
from catwave.solvers.problem import BoundaryData, Problem
from catwave.solvers.round_off import ROUND_OFF
from catwave.solvers.transient.state import IntegratorState

# The values of these were chosen by trial.
LEAST_REMAINDER = 1e-3  # a species is measured by what is left of it, down to this part of its greatest size
LEAST_SEED = 1e-60  # the same for one that can multiply itself: far less than a molecule, and far from underflow
TAIL = 1e-2  # a species in a flow is measured by the most that lies upstream, down to this part of what is left


class FieldScales:
    """Measures each field as a whole, and each cell's part in that."""

    def __init__(self, problem: Problem, state: IntegratorState, tolerance: float) -> None:
        self._problem, self._state, transport = problem, state, problem.transport
        least = np.where(problem.temperatures, LEAST_RANGE, LEAST_REMAINDER)
        self._least = np.maximum(least, min(ROUND_OFF / tolerance, 1))
        self._temperatures = np.flatnonzero(problem.temperatures).tolist()
        carried = (problem.same_species * transport.flow).any(axis=1) & (not transport.runs_back)
        self._washed_out = carried & problem.nonnegative & ~problem.temperatures & ~problem.non_lipschitz
        self._any_washed_out, self._any_multiplying = self._washed_out.any(), problem.multiplying.any()
        # What a reaction is still making from nothing does not hang on a seed, and would be costly to follow.
        self._has_seed = (state.initial_contents > 0) | problem.supplied
        # Plug flow leaves no seed behind: what remains of a species there is the wiggles of the mesh.
        self._lingers = (problem.same_species & ((transport.flow == 0) | transport.diffuses)).any(axis=1)

    def __call__(self, profile: Profile, boundary: BoundaryData) -> Array:
        """What each field is measured by now: a species by its size, and a temperature by its range."""
        problem, greatest, (low, high), given = self._problem, self._state.scales, profile.bounds, boundary.levels
        sizes = np.maximum(np.maximum(high, -low), np.maximum(*given))
        for i in self._temperatures:
            ends = [low[i], high[i], *filter(None, given[:, i].tolist())]
            sizes[i] = max(ends) - min(ends)
        least = self._least
        fed = problem.same_species.dot(boundary.feeds > 0)
        if self._any_multiplying:
            seeded = problem.same_species.dot(sizes > 0) & (self._has_seed | (greatest > problem.scales))
            least = np.where(problem.multiplying & seeded & (fed | self._lingers), LEAST_SEED, least)
        if problem.has_non_lipschitz:  # what runs out is at last a small difference of what there once was
            least = np.where(problem.non_lipschitz & ~fed, 1, least)
        return np.asarray((problem.same_species * np.maximum(sizes, least * greatest)).max(axis=1))

    def parts(self, profile: Profile, boundary: BoundaryData, scales: Array) -> Array:
        """The part of its scale that each [cell, field] is measured by.

        Once the flow has taken a pulse away, its tail is all that is left. So a species is measured by the most of it
        that lies upstream. That also follows an autocatalyst as it grows along the way from its seed, which is
        fed or made by a slow reaction.
        """
        problem, parts = self._problem, np.ones((profile.cells, len(scales)))
        if not self._any_washed_out:
            return parts
        feeds = (problem.same_species * boundary.feeds).max(axis=1)
        if (chosen := self._washed_out & (feeds < scales / 2)).any():
            upstream = np.maximum.accumulate(np.maximum(profile.values.max(axis=1), feeds))
            least = np.maximum(TAIL, self._least * self._state.scales / scales)
            # Behind a jump that plug flow carries, the wiggles would drown the seed.
            if (followed := problem.multiplying & (self._lingers | ~self._has_seed)).any():
                least = np.where(followed, np.minimum(least, problem.seeds / scales), least)
            least[problem.multiplying & (feeds > 0)] = LEAST_SEED
            parts[:, chosen] = np.minimum(np.maximum(upstream / scales, least), 1)[:, chosen]
        if (growing := problem.multiplying & self._washed_out).any():  # its front is pulled along by the faint tip
            own = np.maximum(profile.values.max(axis=1) / scales, TAIL)
            parts[:, growing] = np.minimum(parts, own)[:, growing]
        return parts
