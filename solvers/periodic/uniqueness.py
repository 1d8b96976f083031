"""Tells whether every start leads to the same cycle, so that any state may be started from.

That is so if the sources drive no two states apart in some weighted 1-norm, and linear transport lets every substance
out: G. Russo, M. di Bernardo and E. D. Sontag, PLoS Comput. Biol. 6, e1000739 (2010).
"""

import numpy as np

from catwave.meshes.basis import Array
from catwave.solvers.problem import Points, Problem
from catwave.solvers.round_off import CANCELLED

SAMPLES = 256  # scattered states, each at a place of its own
AMOUNTS, TEMPERATURES = (1e-6, 1e4), (0.5, 5)  # the multiples of their scales between which fields are sampled


def is_contracting(problem: Problem, scalars: Array) -> bool:
    """Whether the worst of the sources' derivatives, under these `Scalars`, still let no difference of states grow."""
    if problem.trial_states or problem.totals or problem.switches or problem.measure.storage is not None:
        return False
    if not (problem.same_species @ ~problem.totals.sealed).all():  # it keeps its start wherever its rates vanish
        return False
    rng, count, sources = np.random.default_rng(0), problem.law.fields, problem.sources
    low, high = np.log(np.where(problem.temperatures[:, None], TEMPERATURES, AMOUNTS)).T
    states = problem.scales * np.exp(rng.uniform(low, high, (SAMPLES, count)))
    slopes, jacobians = np.empty((SAMPLES, len(sources.pairs))), np.zeros((SAMPLES, sources.size, count))
    sources.bind_jacobian(Points(states, rng.uniform(0, problem.length, SAMPLES), scalars), slopes)()
    outputs, fields = np.array(sources.pairs, dtype=int).reshape(-1, 2).T
    jacobians[:, outputs, fields] = slopes
    jacobians = jacobians.reshape(SAMPLES, -1, count, count).sum(axis=1)
    worst = np.where(np.eye(count, dtype=bool), jacobians, np.abs(jacobians)).max(axis=0)
    if not np.isfinite(worst).all():
        return False
    return bool(np.linalg.eigvals(worst).real.max() <= CANCELLED * np.abs(worst.diagonal()).max())
