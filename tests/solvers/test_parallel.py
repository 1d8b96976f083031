"""Any number of ranks gives the answer of one. More ranks than cores are slow, so the runs are short."""

import pytest

pytestmark = pytest.mark.mpi

SCRIPT = """
    import catwave
    from catwave.solvers.transient.multirate import partition, scheme
    scheme.OVERHEAD, partition.MOST_COST = 0, 1  # split although it does not pay
    {prelude}
    results = {{name: catwave.run(catwave.load(*case)) for name, case in {cases!r}.items()}}
    answer = {{name: result.quantities | result.work.extra for name, result in results.items()}}
"""
FIXED = {"numerics.adapt": False}
CASES = {
    "adaptive and multirate": ("hybrid-wave", {"numerics.degree": 2, "time.end": 1}),
    "fewer cells than ranks": ("power-law", FIXED | {"phi": 1, "numerics.cells": 2, "time.end": 0.1}),
    "a zone smaller than the ranks": (
        "schumann",
        FIXED
        | {"numerics.cells": 2, "numerics.scheme": "euler", "numerics.step": 1, "numerics.substeps": 2, "time.end": 4},
    ),
}


def solve(mpi, ranks, cases, prelude=""):
    return mpi.answer(ranks, SCRIPT.format(cases=cases, prelude=prelude))


def assert_same(found, expected, tolerance):
    for name, value in expected.items():
        if name.startswith(("front", "max", "effectiveness", "omega", "flux", "share")):
            assert found[name] == pytest.approx(value, rel=tolerance), name


@pytest.mark.parametrize("ranks", [2, 3, 4])
def test_ranks_agree(mpi, ranks):
    alone, together = solve(mpi, 1, CASES), solve(mpi, ranks, CASES)
    for name in CASES:
        assert together[name]["ranks"] == ranks
        assert_same(together[name], alone[name], 1e-3 if name.startswith("adaptive") else 1e-6)
    split = together["adaptive and multirate"]
    assert split["substeps"] > 0
    assert split["remeshes"] > 0
    assert max(split["balance.X"], split["balance.T"]) < 1e-8


def test_two_ranks_meet_the_references(mpi):
    found = solve(mpi, 2, {"granule": ("triangle", {}), "flame": ("hybrid-wave", {"ks": 0})})
    assert found["granule"]["omega.U1"] == pytest.approx(2.583970968, rel=1e-5)
    assert found["flame"]["front"] == pytest.approx(0.183267, abs=1e-5)


def test_petsc_options_choose_another_linear_solver(mpi):
    cases = {"granule": ("triangle", {"time.end": 0.1})}
    prelude = "from catwave.meshes.stack import PETSc; PETSc.Options().insertString('{}')"
    chosen = prelude.format("-catwave_ksp_type gmres -catwave_pc_type bjacobi -catwave_sub_pc_type lu")
    assert_same(solve(mpi, 2, cases, chosen)["granule"], solve(mpi, 1, cases)["granule"], 1e-6)
    with pytest.raises(AssertionError, match="no_such_solver"):
        solve(mpi, 1, cases, prelude.format("-catwave_pc_type no_such_solver"))


def test_ranks_agree_on_algebraic_fields(mpi):
    """A velocity, a pressure and a counter-current act across all ranks at once."""
    lit = {"heat.feed": {"points": [[0, 500], [1, 520]]}, "time.end": 1, "numerics.tolerance": 1e-4}
    cases = {
        "coolant": ("countercurrent", lit),
        "pressure": ("pressure-drop", {"time.end": 0.1, "numerics.tolerance": 1e-4}),
    }
    alone, together = solve(mpi, 1, cases), solve(mpi, 2, cases)
    for name, quantity in (
        ("coolant", "outlet.T_coolant"),
        ("coolant", "outlet.velocity"),
        ("pressure", "pressure_drop"),
    ):
        assert together[name][quantity] == pytest.approx(alone[name][quantity], rel=1e-5)
