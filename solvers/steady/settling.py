"""The steady state that a given state comes to rest in."""

from dataclasses import replace

import numpy as np

from catwave.meshes.profile import Profile
from catwave.solvers.adaptivity import WARNING_FACTOR, MeshControl
from catwave.solvers.errors import SolverError
from catwave.solvers.problem import BoundaryData, scales_of
from catwave.solvers.steady.equations import ROUGH, converge
from catwave.solvers.steady.layout import distance
from catwave.solvers.transient.integrator import Integrator
from catwave.solvers.transient.schemes import SingleRate
from catwave.solvers.transient.state import start

# These were chosen by trial. Times are multiples of the longest in which a field crosses the body.
MOST_STEPS = 2000
END = 1e12  # what has not moved by then never will
LONG_STEP, UNCHANGED = 1e6, 1e-9  # a state that so long a step changes by so little of its scale is at rest


def settle(
    scheme: SingleRate,
    control: MeshControl,
    profile: Profile,
    boundary: BoundaryData,
    at_rest: bool = False,
    most_steps: int = MOST_STEPS,
) -> Profile | None:
    """The steady state that a transient from `profile` ends in, or None if it goes on oscillating or runs away.

    With `at_rest`, the profile is expected to be there already.
    """
    systems = scheme.systems
    problem = systems.problem

    def rest_beside(state: Profile) -> Profile | None:
        """The steady state that differs from this one by no more than the transient's error, if there is one."""
        rest = converge(systems, control, state, boundary)
        if rest is None:
            return None
        x, values = state.sample(2)
        close = np.abs(rest(x) - values) < WARNING_FACTOR * ROUGH * scales_of(problem, state)
        return rest if close.all() else None

    if at_rest and (rest := rest_beside(profile)):
        return rest
    rough = MeshControl(problem, replace(control.accuracy, tolerance=max(ROUGH, control.accuracy.tolerance)))
    current = start(rough, profile)
    slowest = problem.transport.longest_crossing(problem.length)
    before = current.profile
    try:
        for step, _ in Integrator(systems, rough, scheme, current).march([END * slowest], lambda _: boundary):
            # Steps grow past the time to cross the domain only when little is left to happen.
            if step.next_size > slowest and (rest := rest_beside(current.profile)):
                return rest
            # Newton's method fails where the states form a continuum, so there the transient's own end is taken.
            if (
                step.size > LONG_STEP * slowest
                and not problem.has_non_lipschitz
                and distance(problem, before, current.profile) < UNCHANGED
            ):
                return current.profile
            if current.steps > most_steps:
                break
            before = current.profile
    except SolverError:
        pass
    return None
