"""Pseudo-transient continuation."""

import numpy as np

from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile
from catwave.solvers.postprocess import Systems
from catwave.solvers.steady.equations import SteadyEquations, scales_of


def pseudo_transient(systems: Systems, guess: Profile, drive: Array, trace: Array, steps: int = 60) -> Profile | None:
    """Where ever longer implicit time steps lead from the guess (pseudo-transient continuation)."""
    problem = systems.problem
    equations = SteadyEquations(systems, guess.edges, drive, scales_of(problem, guess))
    equations.trace = trace
    times = problem.transport.crossing_times(problem.length)
    x, step = equations.pack(guess), 1e-2 * float(times.min(initial=np.inf) if times.size else 1)
    species = np.broadcast_to(problem.nonnegative, equations.shape).ravel()
    with np.errstate(all="ignore"):
        for _ in range(steps):
            equations.linearise(x, 1 / step)
            change = -equations.solve(equations.residual(x))
            size = float(np.abs(change / np.maximum(np.abs(x), 1) * np.where(species, 1, 4)).max())
            if not size < 1:
                step /= 8
                continue
            x = np.where(species, np.maximum(x + change, np.minimum(x, 0) + (x > 0) * x / 100 - 1e-3), x + change)
            if size < 1e-4 and step > 10 * times.max(initial=0):
                return equations.unpack(x)
            step *= np.clip(0.3 / max(size, 1e-9), 0.5, 8)
    return None
