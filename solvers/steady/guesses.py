"""Guesses at steady states that no homotopy leads to, and problems with scaled rates."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile
from catwave.solvers.adaptivity import Accuracy, MeshControl
from catwave.solvers.problem import BoundaryData, Problem
from catwave.solvers.steady.coverages import Surface
from catwave.solvers.steady.equations import ROUGH, SteadyEquations, solve_on_mesh
from catwave.solvers.steady.layout import flat, per_unknown, volumes, with_values
from catwave.solvers.system_cache import Systems
from catwave.solvers.transient.initial_state import initial_profile

CONVERSIONS = (0.98, 0.6, 0.25)  # one for an ignited state, and two for those between; chosen by trial
MOST_REACTIONS = 4  # that get guesses of their own, which bounds the cost in a large network


def with_rates(problem: Problem, factor: float, only: Sequence[int] | None = None) -> Problem:
    """The problem with every reaction, or `only` some, faster by a factor."""
    activities = np.ones(problem.law.reactions)
    activities[slice(None) if only is None else list(only)] = factor
    return problem.with_activities(activities)


def first_mesh(problem: Problem) -> Array:
    """The edges of a coarse mesh, between whose nodes no narrow feature of a coefficient can hide."""
    control = MeshControl(problem, Accuracy(ROUGH))
    varies = problem.sources.reads_position or problem.properties.reads_position
    return initial_profile(control).edges if varies or problem.totals else control.first_edges()


def initial_guess(problem: Problem) -> Profile:
    """The problem's initial state on the `first_mesh`."""
    return Profile.interpolate(first_mesh(problem), problem.law.degree, problem.initial)


def inert_state(systems: Systems, problem: Problem, guess: Profile, boundary: BoundaryData) -> Profile | None:
    """The steady state without reactions, on the guess's mesh."""
    systems.use(with_rates(problem, 0.0))
    return solve_on_mesh(systems, guess, boundary, ROUGH)


def poisoned_guesses(_: Systems, problem: Problem, inert: Profile, boundary: BoundaryData) -> Iterator[Profile]:
    """For a mechanism: the state without reactions, with each state that its surface has in that gas."""
    if problem.coverages.any():
        surface, end, x = Surface(problem, boundary), inert.values[-1, -1:], inert.edges[-1:]
        for state in *surface.at_rest(end, x)[0], *surface.alternatives(end, x)[0]:
            yield Profile(inert.edges, np.where(problem.coverages, state, inert.values))


def conversion_guesses(
    systems: Systems,
    problem: Problem,
    inert: Profile,
    boundary: BoundaryData,
    ignited: bool = False,
    limiting: NDArray[np.bool_] | bool = True,
) -> Iterator[Profile]:
    """The states that the reactions would give if they ran evenly everywhere, alone and together, to `CONVERSIONS`.

    `inert` is the steady state without reactions. With `ignited`, there is just one: of all together, to the first.
    Only the fields that are `limiting` can run out.
    """
    systems.use(with_rates(problem, 0.0))
    equations = SteadyEquations(systems, inert.edges, boundary, problem.scales)
    equations.linearise(equations.pack(inert))
    weights, scales = volumes(problem, inert), per_unknown(inert, problem.scales)
    # What each reaction does to the state at a uniform rate of one. What cannot leave piles up, for a crossing time.
    effects, duration = [], problem.transport.longest_crossing(problem.length)
    for yields in problem.yields:
        made = weights * per_unknown(inert, yields)
        if constraints := equations.constraints:
            made = np.where(constraints.replaced.ravel(), constraints.piled_up(duration * yields).ravel(), made)
        effects.append(-equations.solve(made) * scales)
    for conversion in CONVERSIONS[: 1 if ignited else None]:
        yield from _converted(problem, inert, effects, conversion, not ignited, limiting)


def burnt_feeds(problem: Problem, inert: Profile) -> Iterator[Profile]:
    """The states that the reactions would give if they ran at the inlet, alone and together, and no heat were lost.

    The flow blows out a front that is lit further down, as by an even rate. Without a flow there are none.
    """
    if problem.transport.flow.any():
        flows = problem.same_species @ problem.transport.flow
        changes = problem.yields @ problem.same_species / np.where(flows > 0, flows, np.inf)
        yield from _converted(problem, inert, [per_unknown(inert, each) for each in changes], CONVERSIONS[0])


def _converted(
    problem: Problem,
    inert: Profile,
    effects: list[Array],
    conversion: float,
    singly: bool = True,
    limiting: NDArray[np.bool_] | bool = True,
) -> Iterator[Profile]:
    """The inert state after the reactions' `effects` on it: of each alone if `singly`, and of all together."""
    species, scales = per_unknown(inert, problem.nonnegative & limiting), per_unknown(inert, problem.scales)

    def react(values: Array, effect: Array) -> Array:
        """At full conversion the first reactant runs out or, if none is used, a field changes by its scale."""
        used = species & (effect < 0)
        if used.any():
            return np.asarray(values + conversion * max((values[used] / -effect[used]).min(), 0) * effect)
        return np.asarray(values + conversion * effect / max(np.abs(effect / scales).max(), 1e-300))

    together = start = flat(inert)
    for j, effect in enumerate(effects):
        alone, together = react(start, effect), react(together, effect)
        if j < MOST_REACTIONS and singly and not np.array_equal(alone, start):
            yield with_values(inert, alone)
    if not singly or len(effects) > 1:
        yield with_values(inert, together)
