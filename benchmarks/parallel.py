"""What multirate stepping and a second rank gain."""

from collections.abc import Iterator

from benchmarks.measure import Figure, catwave
from benchmarks.race import RACES

FIXED: dict[str, object] = {"numerics.adapt": "false"}
SINGLE_RATE = FIXED | {"numerics.multirate": "false"}
SOLVERS = {
    "GMRES with block-Jacobi LU": "-catwave_ksp_type gmres -catwave_pc_type bjacobi -catwave_sub_pc_type lu "
    "-catwave_sub_pc_factor_mat_ordering_type natural",
    "MUMPS": "-catwave_ksp_type preonly -catwave_pc_type lu -catwave_pc_factor_mat_solver_type mumps",
}


def multirate() -> Iterator[Figure]:
    flame = {"ks": 0, "numerics.cells": 4000}
    split, single = (catwave("run", "hybrid-wave", settings=flame | each) for each in (FIXED, SINGLE_RATE))
    for quantities in split.summary["quantities"], single.summary["quantities"]:
        if RACES["filtration"].miss(quantities) > 1 or max(quantities["balance.X"], quantities["balance.T"]) > 1e-8:
            raise RuntimeError(f"the filtration wave misses its references: {quantities}")
    detail = f"{split.seconds:.3g} s against {single.seconds:.3g} s"
    yield Figure("multirate on 4,000 cells: speed-up", single.seconds / split.seconds, at_least=5, detail=detail)


def ranks() -> Iterator[Figure]:
    large = SINGLE_RATE | {"numerics.cells": 20000}
    one, two = (catwave("run", "hybrid-wave", settings=large, ranks=count) for count in (1, 2))
    detail = f"{two.seconds:.3g} s against {one.seconds:.3g} s"
    yield Figure("two ranks on 20,000 cells: speed-up", one.seconds / two.seconds, at_least=1.5, detail=detail)
    fronts = [each.summary["quantities"]["front"] for each in (one, two)]
    yield Figure("the distance between their fronts (m)", abs(fronts[0] - fronts[1]), at_most=1e-6)

    short = large | {"time.end": 1e-3}
    default = catwave("run", "hybrid-wave", settings=short, ranks=2).seconds
    for name, options in SOLVERS.items():
        seconds = catwave("run", "hybrid-wave", settings=short, ranks=2, PETSC_OPTIONS=options).seconds
        yield Figure(f"{name} on two ranks: time over the default's", seconds / default, detail="the first steps")

    one, two = (catwave("sweep", "triangle", "--of", "run", "--vary", "B1=1:100:400", ranks=count) for count in (1, 2))
    detail = f"{two.seconds:.3g} s against {one.seconds:.3g} s"
    yield Figure("two ranks on a 400-point sweep: speed-up", one.seconds / two.seconds, at_least=1.7, detail=detail)
