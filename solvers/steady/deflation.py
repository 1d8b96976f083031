"""Newton's method with deflation, which repels it from the roots that are known.

P. E. Farrell, Á. Birkisson and S. W. Funke, SIAM J. Sci. Comput. 37, A2026 (2015).
"""

from collections.abc import Sequence

import numpy as np

from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile
from catwave.solvers.algebra.newton import FEW_ITERATIONS, newton
from catwave.solvers.problem import BoundaryData, scales_of
from catwave.solvers.steady.equations import ROUGH, SteadyEquations
from catwave.solvers.steady.layout import interpolated
from catwave.solvers.system_cache import Systems

RADIUS_SQUARED = 0.1  # the mean square distance from a root at which deflation doubles the residual; chosen by trial


class _DeflatedEquations:
    """The steady equations times Π (1 + radius² / distance²), over the known roots.

    The factor adds a term of rank one to the Jacobian, so it changes only the length of Newton's step.
    """

    def __init__(self, equations: SteadyEquations, roots: Sequence[Array]) -> None:
        self._equations, self._roots = equations, roots

    def _factor(self, x: Array) -> tuple[float, Array]:
        """The factor, and the gradient of its logarithm."""
        factor, gradient = 1.0, np.zeros(len(x))
        for root in self._roots:
            square = np.mean((x - root) ** 2) + 1e-30
            factor *= 1 + RADIUS_SQUARED / square
            gradient -= 2 * RADIUS_SQUARED * (x - root) / (len(x) * square * (square + RADIUS_SQUARED))
        return factor, gradient

    def residual(self, x: Array) -> Array:
        return self._factor(x)[0] * self._equations.residual(x)

    def linearise(self, x: Array) -> None:
        self._equations.linearise(x)
        self._size, self._gradient = self._factor(x)
        self._step = self._equations.solve(self._equations.residual(x))

    def solve(self, rhs: Array) -> Array:
        """Solves with the deflated Jacobian, by the Sherman–Morrison formula."""
        plain = self._equations.solve(rhs) / self._size
        return np.asarray(plain - self._step * (self._gradient @ plain) / (1 + self._gradient @ self._step))


def deflated_newton(
    systems: Systems, guess: Profile, boundary: BoundaryData, known: Sequence[Profile], trace: Array
) -> Profile | None:
    """A steady state on the guess's mesh that is none of the `known` ones, or None."""
    equations = SteadyEquations(systems, guess.edges, boundary, scales_of(systems.problem, guess))
    equations.trace = trace
    deflated = _DeflatedEquations(equations, [equations.pack(interpolated(state, guess.edges)) for state in known])
    root, _ = newton(deflated, equations.pack(guess), ROUGH, FEW_ITERATIONS)
    return None if root is None else equations.unpack(root)
