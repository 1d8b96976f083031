"""Guesses at steady states that no homotopy leads to, and problems with scaled rates."""

from collections.abc import Iterator, Sequence

import numpy as np

from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile
from catwave.solvers.postprocess import Systems
from catwave.solvers.problem import BoundaryData, Problem
from catwave.solvers.steady.equations import SteadyEquations
from catwave.solvers.steady.layout import flat, per_unknown, volumes, with_values

CONVERSIONS = (0.98, 0.6, 0.25)  # one for an ignited state, and two for those between; chosen by trial
MOST_REACTIONS = 4  # that get guesses of their own, which bounds the cost in a large network


def with_rates(problem: Problem, factor: float, only: Sequence[int] | None = None) -> Problem:
    """The problem with every reaction, or `only` some, faster by a factor."""
    activities = np.ones(problem.law.reactions)
    activities[slice(None) if only is None else list(only)] = factor
    return problem.with_activities(activities)


def conversion_guesses(systems: Systems, problem: Problem, inert: Profile, boundary: BoundaryData) -> Iterator[Profile]:
    """The states that the reactions would give if they ran evenly everywhere, alone and together, to `CONVERSIONS`.

    `inert` is the steady state without reactions.
    """
    systems.use(with_rates(problem, 0.0))
    equations = SteadyEquations(systems, inert.edges, boundary, problem.scales)
    equations.linearise(equations.pack(inert))
    start, weights = flat(inert), volumes(problem, inert)
    species, scales = per_unknown(inert, problem.nonnegative), per_unknown(inert, problem.scales)
    effects = []  # what each reaction does to the state at a uniform rate of one
    for yields in problem.yields:
        effects.append(-equations.solve(weights * per_unknown(inert, yields)) * scales)

    def react(values: Array, effect: Array, conversion: float) -> Array:
        """At full conversion the first reactant runs out or, if none is used, a field changes by its scale."""
        used = species & (effect < 0)
        if used.any():
            return np.asarray(values + conversion * max((values[used] / -effect[used]).min(), 0) * effect)
        return np.asarray(values + conversion * effect / max(np.abs(effect / scales).max(), 1e-300))

    for conversion in CONVERSIONS:
        together = start
        for j, effect in enumerate(effects):
            alone, together = react(start, effect, conversion), react(together, effect, conversion)
            if j < MOST_REACTIONS and not np.array_equal(alone, start):
                yield with_values(inert, alone)
        if len(effects) > 1:
            yield with_values(inert, together)
