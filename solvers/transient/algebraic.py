"""Consistent initial values: the algebraic fields that go with the others.

See P. N. Brown, A. C. Hindmarsh and L. R. Petzold, SIAM J. Sci. Comput. 19, 1495 (1998).
"""

import numpy as np

from catwave.meshes.basis import Array
from catwave.solvers.problem import BoundaryData
from catwave.solvers.system import System

INSTANT = 1e12  # times the quickest rate of transport: the shift of a step so short that nothing stored changes in it
MOST_ITERATIONS = 20  # a step from what they reach is judged by its error, as any other is


def consistent(system: System, values: Array, tolerances: Array, boundary: BoundaryData) -> Array:
    """The `values` of all the system's cells, with the algebraic fields solved for to within the `tolerances`.

    A jump in a feed, a new mesh and the initial state each leave them short of their equations. Collective.
    """
    problem, partition = system.problem, system.partition
    algebraic = problem.transport.capacity == 0
    if not algebraic.any():
        return values
    shift = INSTANT / problem.transport.crossing_times(problem.length).min(initial=1.0)
    for _ in range(MOST_ITERATIONS):
        with np.errstate(all="ignore"):
            system.load(values[partition.owned], boundary)
            system.linearise(shift)
            system.solver.factor()
            correction = system.solve(partition.gather(system.parts().sum(axis=0) * algebraic)) * algebraic
        if not np.isfinite(correction).all():
            break
        values = values - correction
        if (np.abs(correction) <= tolerances).all():
            break
    return values
