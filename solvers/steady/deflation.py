"""Newton's method, deflated of known roots."""

from collections.abc import Sequence

import numpy as np

from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile
from catwave.solvers.algebra.newton import newton
from catwave.solvers.postprocess import Systems
from catwave.solvers.steady.equations import SteadyEquations, scales_of


class _Deflated:
    """Equations that repel Newton's method from known roots (Farrell, Birkisson and Funke's shifted deflation).

    Multiplying the residual by Π (1 + 1 / distance²) only changes the length of Newton's step.
    """

    def __init__(self, equations: SteadyEquations, roots: Sequence[Array]) -> None:
        self._equations, self._roots = equations, roots

    def _factor(self, x: Array) -> tuple[float, Array]:
        """The factor, and the gradient of its logarithm."""
        factor, gradient = 1.0, np.zeros(len(x))
        for root in self._roots:
            square = np.mean((x - root) ** 2) + 1e-30
            factor *= 1 + 0.1 / square
            gradient -= 0.2 * (x - root) / (len(x) * square * (square + 0.1))
        return factor, gradient

    def residual(self, x: Array) -> Array:
        return self._factor(x)[0] * self._equations.residual(x)

    def linearise(self, x: Array) -> None:
        self._equations.linearise(x)
        self._size, self._gradient = self._factor(x)
        self._step = self._equations.solve(self._equations.residual(x))

    def solve(self, rhs: Array) -> Array:
        plain = self._equations.solve(rhs) / self._size
        return np.asarray(plain - self._step * (self._gradient @ plain) / (1 + self._gradient @ self._step))


def deflated_newton(
    systems: Systems, guess: Profile, drive: Array, known: Sequence[Profile], trace: Array
) -> Profile | None:
    """A root on the guess's mesh that is none of the `known` states."""
    equations = SteadyEquations(systems, guess.edges, drive, scales_of(systems.problem, guess))
    equations.trace = trace
    roots = [equations.pack(Profile.interpolate(guess.edges, guess.basis.degree, state)) for state in known]
    root, _ = newton(_Deflated(equations, roots), equations.pack(guess), 1e-6, 15, least_damping=0.01)
    return None if root is None else equations.unpack(root)
