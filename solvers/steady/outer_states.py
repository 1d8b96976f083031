"""The coldest and the hottest steady state of a bed of pellets in which something acts upstream.

A homotopy would take every pellet through its own folds, one node after another. Pseudo-transients from a cold start
and from a hot one, with the pellets at rest after each step, pass them as the bed does. They enclose its other states.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from catwave.meshes.profile import Profile
from catwave.solvers.adaptivity import Accuracy, MeshControl
from catwave.solvers.problem import BoundaryData, Problem
from catwave.solvers.steady.coverages import OTHER
from catwave.solvers.steady.equations import ROUGH, converge
from catwave.solvers.steady.guesses import conversion_guesses, inert_state, initial_guess
from catwave.solvers.steady.layout import distance
from catwave.solvers.steady.pseudo_transient import pseudo_transient
from catwave.solvers.steady.settling import settle
from catwave.solvers.steady.solid import Solid, Watch
from catwave.solvers.system import TRACE
from catwave.solvers.system_cache import Systems
from catwave.solvers.transient.schemes import SingleRate


class OuterStates(NamedTuple):
    """One rough profile, or two. At `ambiguous_at`, a pellet has several states in the same gas."""

    profiles: list[Profile]
    ambiguous_at: float | None


def outer_states(systems: Systems, problem: Problem, boundary: BoundaryData, watch: Watch) -> OuterStates | None:
    """None if a start does not come to rest."""
    initial = initial_guess(problem)
    if not (inert := inert_state(systems, problem, initial, boundary)):
        return None
    # The hot start is as hot throughout as the gas gets when it is used up, which a pellet's centre is far sooner.
    flows = problem.transport.flow > 0
    burnt = next(conversion_guesses(systems, problem, inert, boundary, ignited=True, limiting=flows))
    hottest = np.maximum(inert.values, burnt.values[..., problem.temperatures & flows].max(initial=-np.inf))
    solid, profiles = Solid(problem, boundary), list[Profile]()
    hot = Profile(inert.edges, np.where(problem.temperatures, hottest, inert.values))
    systems.use(problem)
    control = MeshControl(problem, Accuracy(ROUGH))
    # Pellets that ignite in the inert gas need no hot one, in which they would start far above any steady state.
    for guess, is_hot in (inert, False), (inert, True), (hot, True):
        if len(profiles) == 2:
            break
        start = solid.settled(guess, 1 if is_hot else -1)
        watch(start.values[0, 0])
        rough = pseudo_transient(systems, start, boundary, TRACE, eliminate=partial(solid.settled, is_near=True))
        for state in rough.values[:, -1] if rough else ():
            watch(state)
        rest = rough and converge(systems, control, rough, boundary)
        if not (rest := rest or settle(SingleRate(systems), control, start, boundary)):
            return None
        for state in rest.values[:, -1]:
            watch(state)
        profiles += [rest] * all(distance(problem, rest, each) > OTHER for each in profiles)
    x = np.concatenate([np.nextafter(each.edges[1:], 0) for each in profiles])
    others = solid.alternatives(np.vstack([each.values[:, -1] for each in profiles]), x)
    return OuterStates(
        profiles, min((float(place) for place, each in zip(x, others, strict=True) if each), default=None)
    )
