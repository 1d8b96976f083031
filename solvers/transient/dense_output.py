"""The solution within a Rosenbrock step, from the stages that the step has computed anyway.

For such continuous extensions see E. Hairer and G. Wanner, Solving Ordinary Differential Equations II, 2nd ed.,
Springer (1996), sections IV.7 and VI.4.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from catwave.meshes.basis import Array
from catwave.solvers.problem import BoundaryData
from catwave.solvers.system import OUTSIDE, STORAGE, System

RESIDUAL = np.array([1.0, 1, 1, -1])  # the parts, less the storage term
STAGES, _GAMMA = 6, 1 / 4  # of RODASPR
# At the part θ of a step, u = u₀ + θ (u₁ − u₀) + θ (1 − θ) (d₁ + θ d₂). These rows give d₁ and d₂ from the linear
# solves of RODASPR's stages. They follow from the conditions for order three in differential and algebraic unknowns.
_WEIGHTS = np.array(
    [
        [46.36639668356374, -7.130565887181364, -115.31527528053596, 3.469079615408738, 11 / 14, 0],
        [-1.962685570855272, -2.4463560909038016, -0.33679479124613165, -16.849815274842594, 19 / 7, 0],
    ]
)


class DenseOutput:
    """A cubic in time through this rank's conserved unknowns `before` and `after` a step of this `size`.

    The system must be placed as it was for the step. `guess` holds fields near those of the step.
    """

    def __init__(
        self, system: System, before: Array, after: Array, stages: Sequence[Array], guess: Array, size: float
    ) -> None:
        self._system, self._before, self._after, self._stages = system, before, after, stages
        self._guess, self._size = guess, size

    @cached_property
    def _coefficients(self) -> Array:
        """Of θ⁰ to θ³, by [power, unknown]."""
        before, (first, second) = self._before.ravel(), _WEIGHTS @ np.array(self._stages)
        return np.array([before, self._after.ravel() - before + first, second - first, -second])

    def values(self, elapsed: float) -> Array:
        """The fields in all the system's cells, a time after the start of the step. Collective."""
        return self._system.partition.gather(self._local(elapsed))

    def corrected(self, times: Sequence[float], boundaries: Sequence[BoundaryData]) -> list[tuple[Array, Array]]:
        """Better `values`, and the net inflow of each field, at some times after the start of the step. Collective.

        A field that responds much faster than the step is long follows its feeds, of which the cubic knows too little.
        And a flux through a surface magnifies every error of the values. One Newton correction with a matrix like the
        step's own puts such a field back on its equation, and hardly moves the others.
        """
        system, solver, found = self._system, self._system.solver, list[tuple[Array, Array]]()
        for elapsed, boundary in zip(times, boundaries, strict=True):
            part, local = elapsed / self._size, self._local(elapsed)
            system.load(local, boundary, elapsed)
            if not found:
                system.linearise(1 / (_GAMMA * self._size), with_totals=True)
                solver.factor()
            slopes = np.dot((0, 1 / self._size, 2 * part / self._size, 3 * part**2 / self._size), self._coefficients)
            parts = system.parts(slopes.reshape(local.shape))
            solver.rhs[1:-1].ravel()[:] = RESIDUAL.dot(parts.reshape(len(RESIDUAL), local.size))
            solver.solve()
            totals = system.totals(parts) - system.jacobian.change_of_totals(solver.solution).reshape(STORAGE, -1)
            # The start is known, and at a corner no field has yet responded.
            values = local - solver.solution[1:-1].reshape(local.shape) if elapsed else local
            found.append((system.partition.gather(values), system.partition.sum(totals[OUTSIDE])))
        return found

    def _local(self, elapsed: float) -> Array:
        part = elapsed / self._size
        conserved = np.dot((1, part, part**2, part**3), self._coefficients)
        return self._system.primitive(conserved.reshape(self._before.shape), elapsed, self._guess)
