"""Adapts the mesh during a transient: moves it with the fronts, and replaces it when that is not enough."""

from dataclasses import dataclass

import numpy as np

from catwave.meshes.basis import Array
from catwave.meshes.motion import front_velocity
from catwave.meshes.profile import Profile
from catwave.meshes.transfer import transfer
from catwave.solvers.adaptivity import MOST_STRAIN, SMALLEST, WARNING_FACTOR, MeshControl
from catwave.solvers.transient.cutoff import EDGE
from catwave.solvers.transient.state import IntegratorState, limit_positivity

# The values of these were chosen by trial.
PAUSE = 5  # the fewest steps between new meshes that only save cells, or that can only shift them about
DETACHED = 10  # of its own widths: so far from a granule's surface, the finest cell marks a front
EDGE_WEIGHT = 0.5  # of the logarithm that marks a dead zone's edge, against the fields


@dataclass(frozen=True)
class MeshErrors:
    """Each cell's error as a multiple `excess` of what is allowed, and the `smallest` width that it is refined to."""

    excess: Array
    smallest: Array


class Remesher:
    """Changes the mesh of an integrator's state. With `moves` false it only replaces the mesh."""

    def __init__(self, control: MeshControl, state: IntegratorState) -> None:
        self._control, self._state, self._problem = control, state, control.problem
        control.fixed_edges = state.fixed_edges
        self.moves, self._flows = True, bool(control.problem.transport.flow.any())

    def longest_step(self) -> float:
        """The longest step in which no moving cell is strained by more than `MOST_STRAIN`."""
        state = self._state
        if state.velocity is None:
            return np.inf
        return float(MOST_STRAIN / (np.abs(state.velocity[1:] - state.velocity[:-1]) / state.profile.widths).max())

    def follow(self, after: Profile, size: float, traces: Array) -> None:
        """Sets the mesh's velocity from a step that is about to be accepted, and had these `traces`."""
        state, problem = self._state, self._problem
        state.velocity = None
        # Without a flow, only a front that has come away from the surface is worth following.
        finest = int(after.widths.argmin())
        is_front = self._flows or problem.length - after.edges[finest] > DETACHED * after.widths[finest]
        if problem.law.movable and self.moves and is_front and after.widths[finest] > SMALLEST * problem.length / 2:
            held = np.searchsorted(after.edges, [0, *state.fixed_edges, problem.length])
            old, new = self._features(state.profile, traces), self._features(after, traces)
            velocity = front_velocity(old, new, size, np.ones(new.values.shape[2]), held)
            state.velocity = velocity if velocity.any() else None

    def _features(self, profile: Profile, traces: Array) -> Profile:
        """What the mesh follows: the fields over their scales, and the logarithm of each species that can run out.

        The edge of a dead zone needs the finest cells, though the species has hardly a slope there.
        """
        values = profile.values / self._state.scales
        if self._problem.has_non_lipschitz:
            left = np.maximum(profile.values / traces, 0)[:, :, self._problem.non_lipschitz]
            values = np.concatenate([values, EDGE_WEIGHT * np.log1p(left / EDGE)], axis=2)
        return Profile(profile.edges, values)

    def refine_for_redo(self, mesh_errors: MeshErrors) -> bool:
        """Refines the mesh before a step that was so coarse that it would be warned of. Returns whether it did."""
        if not self._can_refine(mesh_errors.excess / WARNING_FACTOR, mesh_errors):
            return False
        self._remesh(
            self._control.regrid(self._state.profile.edges, mesh_errors.excess, mesh_errors.smallest, growth=1)
        )
        return True

    def adapt(self, mesh_errors: MeshErrors) -> None:
        """Replaces the mesh after an accepted step, if it is too coarse or needlessly fine."""
        state, control = self._state, self._control
        self._release_edges()
        excess = mesh_errors.excess
        if self._can_refine(excess, mesh_errors) or (self._has_waited() and control.wasteful(excess)):
            self._remesh(control.regrid(state.profile.edges, excess, mesh_errors.smallest))

    def _has_waited(self) -> bool:
        return self._state.steps >= self._state.last_regrid + PAUSE

    def _can_refine(self, excess: Array, mesh_errors: MeshErrors) -> bool:
        """Whether some `excess` is above one, and a new mesh could lower it."""
        profile = self._state.profile
        room = profile.cells < self._control.accuracy.max_cells or self._has_waited()
        return room and bool(excess.max() > 1) and self._control.refinable(profile.edges, excess, mesh_errors.smallest)

    def _release_edges(self) -> None:
        """Lets the edges at jumps of the initial state move, once those jumps have faded."""
        state, profile = self._state, self._state.profile
        if len(state.fixed_edges) > len(self._problem.breakpoints):
            at = np.searchsorted(profile.edges, state.fixed_edges)
            jumps = np.abs(profile.values[at, 0] - profile.values[at - 1, -1]) / state.scales
            lasting = jumps.max(axis=1) > self._control.accuracy.tolerance
            kept = lasting | np.isin(state.fixed_edges, self._problem.breakpoints)
            state.fixed_edges = self._control.fixed_edges = state.fixed_edges[kept]

    def _remesh(self, edges: Array) -> None:
        """Transfers the state to new edges, conserving each field."""
        state = self._state
        if state.velocity is not None:
            state.velocity = np.interp(edges, state.profile.edges, state.velocity)
        profile = transfer(state.profile, edges, self._problem.measure)
        state.profile = limit_positivity(self._problem, profile, state.scales) or profile
        state.remeshes += 1
        state.last_regrid = state.steps
