"""Tells whether a steady problem is linear. Then it has one state at most, and needs no search."""

import numpy as np

from catwave.meshes.sizing import uniform
from catwave.solvers.problem import BoundaryData, Problem
from catwave.solvers.round_off import CANCELLED
from catwave.solvers.steady.equations import SteadyEquations
from catwave.solvers.system_cache import Systems

CELLS = 32  # so that some hundreds of values are tried at each level
LEVELS = np.logspace(3, -6, 10)  # of the fields' scales: a rate may bend at any of them


def is_linear(systems: Systems, problem: Problem, boundary: BoundaryData) -> bool:
    """Whether the balance halfway between two states is the mean of theirs, for states that are random at each node.

    The sources are also tried alone, as transport would drown a weak one.
    """
    systems.use(problem)
    equations = SteadyEquations(systems, uniform(problem.length, CELLS, problem.breakpoints), boundary, problem.scales)
    rng = np.random.default_rng(0)  # the same on all ranks
    for level in LEVELS:
        first, second = rng.uniform(0, 2 * level, (2, np.prod(equations.shape)))
        for part in equations.source, equations.residual:
            with np.errstate(all="ignore"):
                at = np.array([part(x) for x in (first, (first + second) / 2, second)]).reshape(3, *equations.shape)
                bend, size = np.abs(at[0] - 2 * at[1] + at[2]).max(axis=1), np.abs(at).max(axis=(0, 2))
            if not (np.isfinite(size) & (bend <= CANCELLED * size)).all():
                return False
    return True
