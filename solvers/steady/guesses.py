"""Guesses at steady states that no homotopy leads to, and two ways from a guess to a state."""

import copy
from collections.abc import Iterator, Sequence

import numpy as np

from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile
from catwave.meshes.transfer import Measure
from catwave.solvers.algebra.newton import newton
from catwave.solvers.postprocess import Systems
from catwave.solvers.problem import Coefficient, Problem
from catwave.solvers.steady.equations import SteadyEquations, scales_of

CONVERSIONS = (0.98, 0.6, 0.25)
MOST_REACTIONS = 4  # that get guesses of their own


def with_rates(problem: Problem, factor: float, only: Sequence[int] | None = None) -> Problem:
    """The problem with every reaction, or `only` some, faster by a factor."""

    def scaled(value: Coefficient) -> Coefficient:
        return (lambda x: factor * value(x)) if callable(value) else factor * value

    _ = problem.has_non_lipschitz  # worked out once, for all copies
    faster = copy.copy(problem)
    keys = [("fraction", j) for j in (range(problem.law.reactions) if only is None else only)]
    faster.coefficients = {**problem.coefficients, **{key: scaled(problem.coefficients[key]) for key in keys}}
    return faster


def converted(systems: Systems, problem: Problem, inert: Profile, drive: Array) -> Iterator[Profile]:
    """The states that reactions would give if they ran evenly everywhere, to several conversions."""
    systems.use(with_rates(problem, 0.0))
    equations = SteadyEquations(systems, inert.edges, drive, problem.scales)
    equations.linearise(equations.pack(inert))
    volumes = Measure(problem.law.exponent, np.ones(1)).nodal(inert)
    effects = []
    for j in range(problem.law.reactions):
        yields = np.array([problem.coefficients.get(("yield", j, i), 0.0) for i in range(problem.law.fields)])
        effects.append(-equations.unpack(equations.solve((volumes * yields).ravel())).values)

    def react(values: Array, effect: Array, conversion: float) -> Array:
        used = problem.nonnegative & (effect < 0)
        if used.any():
            return np.asarray(values + conversion * max((values[used] / -effect[used]).min(), 0) * effect)
        return np.asarray(values + conversion * effect / max(np.abs(effect / problem.scales).max(), 1e-300))

    for conversion in CONVERSIONS:
        together = inert.values
        for j, effect in enumerate(effects):
            alone, together = react(inert.values, effect, conversion), react(together, effect, conversion)
            if j < MOST_REACTIONS and not np.array_equal(alone, inert.values):
                yield Profile(inert.edges, alone)
        if len(effects) > 1:
            yield Profile(inert.edges, together)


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


def deflated(systems: Systems, guess: Profile, drive: Array, known: Sequence[Profile], trace: Array) -> Profile | None:
    """A root on the guess's mesh that is none of the `known` states."""
    equations = SteadyEquations(systems, guess.edges, drive, scales_of(systems.problem, guess))
    equations.trace = trace
    roots = [equations.pack(Profile.interpolate(guess.edges, guess.basis.degree, state)) for state in known]
    root, _ = newton(_Deflated(equations, roots), equations.pack(guess), 1e-6, 15, least_damping=0.01)
    return None if root is None else equations.unpack(root)


def relaxed(systems: Systems, guess: Profile, drive: Array, trace: Array, steps: int = 60) -> Profile | None:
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
