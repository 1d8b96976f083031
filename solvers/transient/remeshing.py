"""Keeps the mesh of a transient fit: moves it with the fronts, and replaces it when that is not enough."""

from dataclasses import dataclass

import numpy as np

from catwave.meshes.basis import Array
from catwave.meshes.motion import front_velocity
from catwave.meshes.profile import Profile
from catwave.meshes.transfer import transfer
from catwave.solvers.adaptivity import MeshControl
from catwave.solvers.transient.state import Course, physical

REDO = 8  # a step whose mesh misses the tolerance by this factor is taken again on a better one
PATIENCE = 5  # steps between regrids that only save cells, or that can only shift them about
STRAIN = 0.4  # the most that a moving cell shrinks or grows in one step


@dataclass(frozen=True)
class Verdict:
    """On the mesh after a step: each cell's error over what is allowed, and the width it is not refined below."""

    excess: Array
    smallest: Array


class Upkeep:
    def __init__(self, control: MeshControl, course: Course) -> None:
        self._control, self._course, self._problem = control, course, control.problem
        control.pins = course.pins
        self.moves = True

    def longest_step(self) -> float:
        course = self._course
        if course.velocity is None:
            return np.inf
        return float(STRAIN / (np.abs(course.velocity[1:] - course.velocity[:-1]) / course.profile.widths).max())

    def follow(self, after: Profile, size: float) -> None:
        """Sets the mesh's velocity from a step that is about to enter the course."""
        course = self._course
        if self._problem.law.movable and self.moves:
            held = np.searchsorted(after.edges, [0, *course.pins, self._problem.length])
            velocity = front_velocity(course.profile, after, size, course.scales, held)
            course.velocity = velocity if velocity.any() else None

    def refine_for_redo(self, verdict: Verdict) -> bool:
        """Whether a step was too coarse to keep. If so, the state before it is now on a finer mesh."""
        if not self._can_refine(verdict.excess / REDO, verdict):
            return False
        self._remesh(self._control.regrid(self._course.profile.edges, verdict.excess, verdict.smallest, growth=1))
        return True

    def adapt(self, verdict: Verdict) -> None:
        course, control = self._course, self._control
        self._release_pins()
        refine = self._can_refine(verdict.excess, verdict)
        if refine or (self._has_waited() and control.wasteful(verdict.excess)):
            edges = control.regrid(course.profile.edges, verdict.excess, verdict.smallest)
            course.last_regrid = course.steps
            if refine or len(edges) < len(course.profile.edges):
                self._remesh(edges)

    def _has_waited(self) -> bool:
        return self._course.steps >= self._course.last_regrid + PATIENCE

    def _can_refine(self, excess: Array, verdict: Verdict) -> bool:
        profile = self._course.profile
        room = profile.cells < self._control.accuracy.max_cells or self._has_waited()
        return room and bool(excess.max() > 1) and self._control.refinable(profile.edges, excess, verdict.smallest)

    def _release_pins(self) -> None:
        """A jump of the initial state holds an edge only for as long as it lasts."""
        course, profile = self._course, self._course.profile
        if len(course.pins) > len(self._problem.breakpoints):
            at = np.searchsorted(profile.edges, course.pins)
            jumps = np.abs(profile.values[at, 0] - profile.values[at - 1, -1]) / course.scales
            lasting = jumps.max(axis=1) > self._control.accuracy.tolerance
            course.pins = self._control.pins = course.pins[lasting | np.isin(course.pins, self._problem.breakpoints)]

    def _remesh(self, edges: Array) -> None:
        course = self._course
        if course.velocity is not None:
            course.velocity = np.interp(edges, course.profile.edges, course.velocity)
        profile = transfer(course.profile, edges, self._problem.measure)
        course.profile = physical(self._problem, profile, course.scales) or profile
        course.remeshes += 1
        course.last_regrid = course.steps
