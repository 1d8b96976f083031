"""The steady state that a given state comes to rest in."""

from dataclasses import replace

import numpy as np

from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile
from catwave.solvers.adaptivity import MeshControl
from catwave.solvers.course import start
from catwave.solvers.equilibrium import converge, solve_on_mesh
from catwave.solvers.errors import SolverError
from catwave.solvers.reading import Systems
from catwave.solvers.schemes import SingleRate
from catwave.solvers.transient import LOCAL, Transient

ROUGH = 1e-4  # the tolerance of the transient, which only has to end in the right place
MOST_STEPS = 2000


def settle(scheme: SingleRate, control: MeshControl, profile: Profile, drive: Array) -> Profile | None:
    """None if the state goes on oscillating or runs away."""
    systems: Systems = scheme.systems
    problem = systems.problem
    rough = MeshControl(problem, replace(control.accuracy, tolerance=max(ROUGH, control.accuracy.tolerance)))
    course = start(rough, profile)
    slowest = float(problem.transport.crossing_times(problem.length).max(initial=1.0))
    course.next_size, course.last_jump = slowest / 10, -slowest
    transient = Transient(systems, rough, scheme, course)
    try:
        for step, _ in transient.march([1e12 * slowest], lambda _: drive):
            if course.steps > MOST_STEPS:
                return None
            # Steps grow past the time to cross the domain only when little is left to happen.
            if step.next_size > slowest:
                rest = solve_on_mesh(systems, course.profile, drive, control.accuracy.tolerance)
                if (
                    rest is not None
                    and (np.abs(rest.values - course.profile.values) < 2 * LOCAL * ROUGH * course.scales).all()
                ):
                    return converge(systems, control, rest, drive)
    except SolverError:
        return None
    return None
