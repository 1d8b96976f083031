"""Pseudo-transient continuation: linearly implicit Euler steps that grow until they are Newton's method.

C. T. Kelley and D. E. Keyes, SIAM J. Numer. Anal. 35, 508 (1998). Here the step follows the change that it makes, and
not the residual, whose size depends on the user's units.
"""

from collections.abc import Callable

import numpy as np

from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile
from catwave.solvers.problem import BoundaryData, Problem, scales_of
from catwave.solvers.steady.coverages import Surface
from catwave.solvers.steady.equations import ROUGH, SteadyEquations
from catwave.solvers.steady.layout import per_unknown
from catwave.solvers.steady.pointwise import HEAT_WEIGHT, KEPT, TARGET_CHANGE, UNDERSHOOT
from catwave.solvers.step_size import step_factor
from catwave.solvers.system_cache import Systems

# All were chosen by trial. Changes are fractions of a field's scale.
MOST_STEPS = 100
FIRST_STEP = 1e-2  # of the shortest time in which a field crosses the body
DOUBLING, DEPARTURE = 0.5, 12  # a step of this part of its time doubles a growing mode, and so many get away


def pseudo_transient(
    systems: Systems,
    guess: Profile,
    boundary: BoundaryData,
    trace: Array | float,
    growth: float = 0.0,
    eliminate: Callable[[Profile], Profile] | None = None,
) -> Profile | None:
    """The rough steady state that ever longer time steps lead to from the guess, on its mesh, or None.

    Where a rate jumps, it is wherever the steps have led, at rest or not, so the caller must solve it again.
    `growth` is the rate at which the guess departs from an unstable state, which long steps would lead back to.
    After each step, `eliminate` may bring some of the fields to rest by themselves.
    """
    problem = systems.problem
    if problem.coverages.any() and not growth:
        guess = Surface(problem, boundary).settled(guess)
    equations = SteadyEquations(systems, guess.edges, boundary, scales_of(problem, guess))
    equations.trace = trace
    times = problem.transport.crossing_times(problem.length)
    x, step = equations.pack(guess), FIRST_STEP * float(times.min() if times.size else 1)
    species = per_unknown(guess, problem.nonnegative)
    room = per_unknown(guess, _room_to_rise(problem, equations.scales))
    with np.errstate(all="ignore"):
        for number in range(MOST_STEPS):
            if growth and number < DEPARTURE:
                step = min(step, DOUBLING / growth) if number else DOUBLING / growth
            equations.linearise(x, 1 / step)
            change = -equations.solve(equations.residual(x))
            sizes = np.maximum(np.abs(x), np.where(change > 0, room, 1))
            size = float(np.abs(change / sizes * np.where(species, 1, HEAT_WEIGHT)).max())
            step *= step_factor(size / TARGET_CHANGE)
            if not size < 1:
                continue
            floor = np.minimum(x, KEPT * x) - UNDERSHOOT
            x = np.where(species, np.maximum(x + change, floor), x + change)
            x = equations.pack(eliminate(equations.unpack(x))) if eliminate else x
            if size < ROUGH and _is_steady(equations, x):
                return equations.unpack(x)
    # Across a ramp that the mesh does not resolve, the steps chatter around a state, which a finer mesh will find.
    return equations.unpack(x) if problem.switching.any() else None


def _room_to_rise(problem: Problem, scales: Array) -> Array:
    """What a rise of each field is measured by at least, over its scale.

    A product's own scale is only a floor, from which it would take dozens of steps to grow, so it gets that of the
    largest species. A fall keeps its own: that is how a step shows that it is too long for an autocatalyst's growth.
    """
    species = problem.nonnegative & ~problem.temperatures & ~problem.coverages
    return np.where(species & ~problem.supplied, scales[species].max(initial=0) / scales, 1)


def _is_steady(equations: SteadyEquations, x: Array) -> bool:
    """Whether Newton's correction is small too. A short step changes little, however far the state is from rest."""
    equations.linearise(x)
    return bool(np.abs(equations.solve(equations.residual(x)) / np.maximum(np.abs(x), 1)).max() < ROUGH)
