"""Consistent initial values: the algebraic fields that go with the others.

See P. N. Brown, A. C. Hindmarsh and L. R. Petzold, SIAM J. Sci. Comput. 19, 1495 (1998).
"""

import numpy as np

from catwave.meshes.basis import Array
from catwave.solvers.algebra.newton import ITERATIONS
from catwave.solvers.problem import BoundaryData, BoundarySchedule
from catwave.solvers.round_off import CANCELLED
from catwave.solvers.system import System

INSTANT = 1e12  # times the quickest rate of transport: the shift of a step so short that nothing stored changes in it


class ConsistentValues:
    """`consistent` for the steps of one system. A stiffly accurate step leaves values that need no more of it."""

    def __init__(self, system: System) -> None:
        self._system, self._needed = system, not system.problem.transport.capacity.all()
        self._accepted: tuple[Array, Array] | None = None

    def __call__(self, values: Array, tolerances: Array, boundary: BoundaryData) -> Array:
        if (
            self._accepted
            and values is self._accepted[0]
            and np.allclose(boundary.values, self._accepted[1], CANCELLED, 0)
        ):
            return values
        return consistent(self._system, values, tolerances, boundary) if self._needed else values

    def accept(self, values: Array, boundary: BoundarySchedule, time: float) -> None:
        """Takes note of the values with which a step has ended."""
        if self._needed:
            self._accepted = values, boundary(time).values


def consistent(system: System, values: Array, tolerances: Array, boundary: BoundaryData) -> Array:
    """The `values` of all the system's cells, with the algebraic fields solved for to within the `tolerances`.

    A jump in a feed, a new mesh and the initial state each leave them short of their equations. Collective.
    """
    problem, partition = system.problem, system.partition
    algebraic = problem.transport.capacity == 0
    if not algebraic.any():
        return values
    shift = INSTANT / problem.transport.crossing_times(problem.length).min(initial=1.0)
    for _ in range(ITERATIONS):  # a step from what they reach is judged by its error, as any other is
        with np.errstate(all="ignore"):
            system.load(values[partition.owned], boundary)
            system.linearise(shift)
            system.solver.factor()
            correction = system.solve(partition.gather(system.parts().sum(axis=0) * algebraic)) * algebraic
        if not np.isfinite(correction).all():
            break
        # A pressure that has fallen to nothing would otherwise send the fields beyond that place off without bound.
        most = np.maximum(np.abs(values), problem.scales)
        values = values - correction.clip(-most, most)
        if (np.abs(correction) <= tolerances).all():
            break
    return values
