"""Guesses at steady states that no homotopy leads to."""

import copy
from collections.abc import Iterator, Sequence

import numpy as np

from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile
from catwave.meshes.transfer import Measure
from catwave.solvers.postprocess import Systems
from catwave.solvers.problem import Coefficient, Problem
from catwave.solvers.steady.equations import SteadyEquations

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


def conversion_guesses(systems: Systems, problem: Problem, inert: Profile, drive: Array) -> Iterator[Profile]:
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
