"""Notices a run that will not reach its end: it blows up, it crawls, or its mesh has lost the solution."""

import numpy as np

from catwave.solvers.errors import SolverError
from catwave.solvers.postprocess import Systems
from catwave.solvers.problem import Problem
from catwave.solvers.transient.backward_euler import EulerSettings, PaperScheme
from catwave.solvers.transient.state import Course, Leg

LONG_WHILE = 20_000  # steps
MOST_STEPS = 5e6  # to the next stop, at the pace of a long while
GROSS = 2e-3  # the limiter changes a field by this part of its scale only where the mesh has lost it
PATIENCE = 1000  # tiny steps on such a mesh
DAMPED_STEPS = 200  # the fewest to the end, from then on


class Watch:
    def __init__(self, problem: Problem, course: Course) -> None:
        self._problem, self._course = problem, course
        self._futile, self._mark = 0, (course.steps, course.time)

    def check(self, leg: Leg, largest_step: float) -> None:
        """Raises if the next attempt is pointless."""
        course, problem = self._course, self._problem
        if course.next_size < max(1e-17 * (course.time - course.last_jump), 1e-200):
            field = int(np.argmax(course.scales / problem.scales))
            raise SolverError(
                f"the step size fell to {course.next_size:.1g} at t = {course.time:.9g}, with {problem.names[field]} "
                f"at {course.profile.magnitudes()[field]:.4g}. The solution blows up there, or a rate is singular."
            )
        if course.steps >= self._mark[0] + LONG_WHILE:
            pace, self._mark = (course.time - self._mark[1]) / LONG_WHILE, (course.steps, course.time)
            if pace * MOST_STEPS < leg.remaining and pace < largest_step / 2:
                raise SolverError(
                    f"at t = {course.time:.6g} the steps have long been about {pace:.1g}, so the run would need "
                    "millions more. Look for a rate that jumps or is singular, or for a fast oscillation."
                )

    def gives_up(self, nudge: float, size: float, end: float) -> bool:
        """Is told what the limiter did in each step. True once, when control of the error should be abandoned."""
        if nudge < GROSS or size * LONG_WHILE > end - self._course.time:
            return False
        self._futile += 1
        return self._futile == PATIENCE


def damped_scheme(systems: Systems, course: Course, end: float) -> tuple[PaperScheme, float]:
    """The scheme to go on with on a mesh that is far too coarse and may not be refined, and its largest step.

    A flame that is much thinner than its cell flashes between quadrature points, and error control would follow every
    flash. The answer is wrong either way. Backward Euler damps the flashes, so the user at least gets to see it.
    """
    course.warnings.append(
        f"From t = {course.time:.4g} on, the mesh is so much coarser than the solution that the error in time could "
        "not be controlled either. Do not trust these results: use more cells."
    )
    course.velocity, largest = None, (end - course.time) / DAMPED_STEPS
    return PaperScheme(systems, EulerSettings(largest, iterations=(12, 25))), largest
