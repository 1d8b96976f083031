"""Keeps the mesh of a transient fit: moves it with the fronts, and replaces it when that is not enough."""

from dataclasses import dataclass

import numpy as np

from catwave.meshes.basis import Array
from catwave.meshes.motion import front_velocity
from catwave.meshes.profile import Profile
from catwave.meshes.transfer import transfer
from catwave.solvers.adaptivity import MeshControl
from catwave.solvers.transient.state import IntegratorState, limit_positivity

REDO = 8  # a step whose mesh misses the tolerance by this factor is taken again on a better one
PATIENCE = 5  # steps between regrids that only save cells, or that can only shift them about
STRAIN = 0.4  # the most that a moving cell shrinks or grows in one step


@dataclass(frozen=True)
class MeshErrors:
    """On the mesh after a step: each cell's error over what is allowed, and the width it is not refined below."""

    excess: Array
    smallest: Array


class Remesher:
    def __init__(self, control: MeshControl, state: IntegratorState) -> None:
        self._control, self._state, self._problem = control, state, control.problem
        control.fixed_edges = state.fixed_edges
        self.moves = True

    def longest_step(self) -> float:
        state = self._state
        if state.velocity is None:
            return np.inf
        return float(STRAIN / (np.abs(state.velocity[1:] - state.velocity[:-1]) / state.profile.widths).max())

    def follow(self, after: Profile, size: float) -> None:
        """Sets the mesh's velocity from a step that is about to enter the course."""
        state = self._state
        if self._problem.law.movable and self.moves:
            held = np.searchsorted(after.edges, [0, *state.fixed_edges, self._problem.length])
            velocity = front_velocity(state.profile, after, size, state.scales, held)
            state.velocity = velocity if velocity.any() else None

    def refine_for_redo(self, mesh_errors: MeshErrors) -> bool:
        """Whether a step was too coarse to keep. If so, the state before it is now on a finer mesh."""
        if not self._can_refine(mesh_errors.excess / REDO, mesh_errors):
            return False
        self._remesh(
            self._control.regrid(self._state.profile.edges, mesh_errors.excess, mesh_errors.smallest, growth=1)
        )
        return True

    def adapt(self, mesh_errors: MeshErrors) -> None:
        state, control = self._state, self._control
        self._release_edges()
        refine = self._can_refine(mesh_errors.excess, mesh_errors)
        if refine or (self._has_waited() and control.wasteful(mesh_errors.excess)):
            edges = control.regrid(state.profile.edges, mesh_errors.excess, mesh_errors.smallest)
            state.last_regrid = state.steps
            if refine or len(edges) < len(state.profile.edges):
                self._remesh(edges)

    def _has_waited(self) -> bool:
        return self._state.steps >= self._state.last_regrid + PATIENCE

    def _can_refine(self, excess: Array, mesh_errors: MeshErrors) -> bool:
        profile = self._state.profile
        room = profile.cells < self._control.accuracy.max_cells or self._has_waited()
        return room and bool(excess.max() > 1) and self._control.refinable(profile.edges, excess, mesh_errors.smallest)

    def _release_edges(self) -> None:
        """A jump of the initial state holds an edge only for as long as it lasts."""
        state, profile = self._state, self._state.profile
        if len(state.fixed_edges) > len(self._problem.breakpoints):
            at = np.searchsorted(profile.edges, state.fixed_edges)
            jumps = np.abs(profile.values[at, 0] - profile.values[at - 1, -1]) / state.scales
            lasting = jumps.max(axis=1) > self._control.accuracy.tolerance
            state.fixed_edges = self._control.fixed_edges = state.fixed_edges[
                lasting | np.isin(state.fixed_edges, self._problem.breakpoints)
            ]

    def _remesh(self, edges: Array) -> None:
        state = self._state
        if state.velocity is not None:
            state.velocity = np.interp(edges, state.profile.edges, state.velocity)
        profile = transfer(state.profile, edges, self._problem.measure)
        state.profile = limit_positivity(self._problem, profile, state.scales) or profile
        state.remeshes += 1
        state.last_regrid = state.steps
