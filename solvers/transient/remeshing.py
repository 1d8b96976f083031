"""Adapts the mesh during a transient: moves it with the fronts, and replaces it when that is not enough."""

from dataclasses import dataclass

import numpy as np

from catwave.meshes.basis import Array
from catwave.meshes.motion import front_velocity
from catwave.meshes.profile import Profile
from catwave.meshes.transfer import transfer
from catwave.solvers.adaptivity import MeshControl
from catwave.solvers.transient.state import IntegratorState, limit_positivity

# The values of these were chosen by trial.
REDO = 8  # a step whose mesh misses the tolerance by this factor is taken again on a better one
PAUSE = 5  # the fewest steps between new meshes that only save cells, or that can only shift them about
STRAIN = 0.4  # the most that a moving cell shrinks or grows in one step, as a part of its width; at 1 it could collapse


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
        self.moves = True

    def longest_step(self) -> float:
        """The longest step in which no moving cell is strained by more than `STRAIN`."""
        state = self._state
        if state.velocity is None:
            return np.inf
        return float(STRAIN / (np.abs(state.velocity[1:] - state.velocity[:-1]) / state.profile.widths).max())

    def follow(self, after: Profile, size: float) -> None:
        """Sets the mesh's velocity from a step that is about to be accepted."""
        state = self._state
        if self._problem.law.movable and self.moves:
            held = np.searchsorted(after.edges, [0, *state.fixed_edges, self._problem.length])
            velocity = front_velocity(state.profile, after, size, state.scales, held)
            state.velocity = velocity if velocity.any() else None

    def refine_for_redo(self, mesh_errors: MeshErrors) -> bool:
        """Refines the mesh before a step that was too coarse to keep. Returns whether it did."""
        if not self._can_refine(mesh_errors.excess / REDO, mesh_errors):
            return False
        self._remesh(
            self._control.regrid(self._state.profile.edges, mesh_errors.excess, mesh_errors.smallest, growth=1)
        )
        return True

    def adapt(self, mesh_errors: MeshErrors) -> None:
        """Replaces the mesh after an accepted step, if it is too coarse or needlessly fine."""
        state, control = self._state, self._control
        self._release_edges()
        refine = self._can_refine(mesh_errors.excess, mesh_errors)
        if refine or (self._has_waited() and control.wasteful(mesh_errors.excess)):
            edges = control.regrid(state.profile.edges, mesh_errors.excess, mesh_errors.smallest)
            state.last_regrid = state.steps
            if refine or len(edges) < len(state.profile.edges):
                self._remesh(edges)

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
