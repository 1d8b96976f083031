"""Compares `steady` with the exact theory of the autocatalytic tube at random points (k1, k2, P).

python -m benchmarks.exact_theory [POINTS]
"""

import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from catwave.cases import load
from catwave.solvers.errors import SolverError
from catwave.studies import tube_theory
from catwave.studies.steady.study import steady

TOLERANCE = 1e-5  # relative, of the inlet and outlet values


@dataclass
class Figures:
    """A miss is a point with the wrong number of states, a value past the tolerance, a wrong verdict or a warning."""

    points: int = 0
    with_three_states: int = 0
    worst_error: float = 0.0
    seconds_each: float = 0.0
    misses: list[str] = field(default_factory=list)


def random_points(count: int, seed: int) -> Iterator[tuple[float, float, float]]:
    """Every other one lies between the folds. The rest lie within a factor of three of where the regime changes."""
    rng = np.random.default_rng(seed)
    for number in range(count):
        while True:
            P = float(10 ** rng.uniform(-2, 1))
            k1 = float(tube_theory.cusp(P)[0] * 10 ** rng.uniform(0.02 if number % 2 else -0.7, 0.8))
            edges = tube_theory.boundaries(k1, P)
            if not number % 2:
                yield k1, float(edges.hyperbolic * 3 ** rng.uniform(-1, 1)), P
                break
            if edges.lower_fold and edges.upper_fold:
                yield k1, float(rng.uniform(edges.lower_fold, edges.upper_fold)), P
                break


def compare(count: int = 1000, seed: int = 0) -> Figures:
    figures, case, start = Figures(points=count), load("autocatalytic"), time.process_time()
    for k1, k2, P in random_points(count, seed):
        exact = tube_theory.states(k1, k2, P)[::-1]
        figures.with_three_states += len(exact) == 3
        where = f"k1={k1!r} k2={k2!r} P={P!r}"
        try:
            result = steady(case.replace({"k1": k1, "k2": k2, "P": P}))
        except SolverError as error:
            figures.misses.append(f"{where}: {error}")
            continue
        if [state.stable for state in result.states] != [True, False, True][: len(exact)]:
            figures.misses.append(f"{where}: {result.headline()}, but the theory has {len(exact)}")
            continue
        found = np.array([[state.quantities[name] for name in ("inlet.c", "outlet.c")] for state in result.states])
        worst = float(np.abs(found / [[state.inlet, state.outlet] for state in exact] - 1).max())
        figures.worst_error = max(figures.worst_error, worst)
        if worst > TOLERANCE or result.warnings:
            figures.misses.append(" ".join([f"{where}: off by {worst:.1e}.", *result.warnings]))
    figures.seconds_each = (time.process_time() - start) / count
    return figures


if __name__ == "__main__":
    outcome = compare(*map(int, sys.argv[1:2]))
    print(
        f"{outcome.points} points, {outcome.with_three_states} with three states: {len(outcome.misses)} missed, "
        f"worst relative error {outcome.worst_error:.1e}, {outcome.seconds_each:.2f} s of processor time each",
        *outcome.misses,
        sep="\n",
    )
    sys.exit(bool(outcome.misses))
