"""The cost of an ideal gas and of species that stay."""

from collections.abc import Iterator, Mapping

import catwave
from benchmarks.baselines.methanol import march
from benchmarks.measure import Figure

REPEATS = 3
TOLERANCES = [10.0**-power for power in range(4, 13)]  # that LSODA is tried at, the cheapest first


def figures() -> Iterator[Figure]:
    exact = march(1e-13)[0]

    def error(found: Mapping[str, float | None]) -> float:
        return max(abs((found[name] or 0) / value - 1) for name, value in exact.items())

    results = [catwave.steady(catwave.load("methanol")) for _ in range(REPEATS)]
    ours, reached = min(each.work.solve_seconds for each in results), error(results[0].states[0].quantities)
    tolerance = next((each for each in TOLERANCES if error(march(each)[0]) <= reached), TOLERANCES[-1])
    theirs = min(march(tolerance)[1] for _ in range(REPEATS))
    detail = f"{ours:.3g} s against {theirs:.3g} s; error {reached:.1g}"
    yield Figure("`steady methanol`: time over an LSODA march of that accuracy", ours / theirs, 10, detail=detail)

    elution, hybrid = (
        min(catwave.run(catwave.load(name)).work.solve_seconds for _ in range(REPEATS))
        for name in ("elution", "hybrid-wave")
    )
    detail = f"{elution:.3g} s against {hybrid:.3g} s"
    yield Figure("`run elution`: time over that of `hybrid-wave`", elution / hybrid, 20, detail=detail)
