"""Gets a run to its end on a mesh that is far too coarse and may not be refined.

A flame that is much thinner than its cell flashes between quadrature points, and error control would follow every
flash for millions of steps. The answer is wrong either way. Backward Euler damps the flashes, so the user at least gets
to see it, with a warning.
"""

from catwave.solvers.course import Course
from catwave.solvers.euler import EulerSettings, PaperScheme
from catwave.solvers.reading import Systems

GROSS = 2e-3  # the limiter changes a field by this part of its scale only where the mesh has lost it
CRAWL = 20_000  # steps to the end
PATIENCE = 1000  # such steps
DAMPED_STEPS = 200  # the fewest to the end, from then on


class Watch:
    def __init__(self) -> None:
        self._crawled = 0

    def gives_up(self, nudge: float, size: float, remaining: float) -> bool:
        """Is told of each step. True once, when control of the error should be abandoned."""
        if nudge < GROSS or size * CRAWL > remaining:
            return False
        self._crawled += 1
        return self._crawled == PATIENCE


def damped_scheme(systems: Systems, course: Course, end: float) -> tuple[PaperScheme, float]:
    """The scheme to go on with, and its largest step."""
    course.warnings.append(
        f"From t = {course.time:.4g} on, the mesh is so much coarser than the solution that the error in time could "
        "not be controlled either. Do not trust these results: use more cells."
    )
    course.velocity, largest = None, (end - course.time) / DAMPED_STEPS
    return PaperScheme(systems, EulerSettings(largest, iterations=(12, 25))), largest
