"""What fits and sensitivities cost, in CPU time, and how often a fit's intervals hold the true values."""

import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

import catwave
from benchmarks import measure
from benchmarks.measure import Figure

SPHERE = """
model = "granule"
parameters = { k_ref = 1, E = 6e4, D = 3e-6, Temp = 550, R = 1e-3 }
geometry = { shape = "sphere", radius = "R" }
species.A = { diffusivity = "D", feed = 10 }
reactions.decay = { rate = "k_ref * exp(E / R_gas * (1 / 550 - 1 / Temp)) * A", stoichiometry = { A = -1 } }
"""
TRUE = {"k_ref": 2.0, "E": 8e4, "D": 1e-6}
NOISE = 0.02  # of each measurement
DATA_SETS = 200
REPEATS = 3  # of a timing, of which the least counts


def _table(temperatures: list[float], radii: list[float], rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Noisy fluxes and means of `SPHERE` at the `TRUE` values, from Thiele's closed form."""
    temperature, radius = (each.ravel() for each in np.meshgrid(temperatures, radii))
    k = TRUE["k_ref"] * np.exp(TRUE["E"] / 8.314462618 * (1 / 550 - 1 / temperature))
    thiele = radius * np.sqrt(k / TRUE["D"])
    flux = -10 * TRUE["D"] / radius * (thiele / np.tanh(thiele) - 1)
    table = {"Temp": temperature, "R": radius}
    for name, exact in ("flux.A", flux), ("mean.A", -3 * flux / (k * radius)):
        table |= {name: rng.normal(exact, NOISE * np.abs(exact)), f"sigma.{name}": NOISE * np.abs(exact)}
    return table


def coverage() -> Iterator[Figure]:
    rng, held = np.random.default_rng(0), dict.fromkeys(TRUE, 0)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "sphere.toml").write_text(SPHERE)
        case = catwave.load(Path(folder, "sphere.toml"), {"numerics.tolerance": 1e-4}, k_ref=1.7, E=7.5e4, D=1.2e-6)
    for _ in range(DATA_SETS):
        for name, ends in catwave.fit(case, _table([510, 580], [5e-4, 4e-3], rng), list(TRUE)).intervals.items():
            held[name] += ends is not None and ends[0] <= TRUE[name] <= ends[1]
    for name, count in held.items():
        what = f"95 % intervals of {name} that hold the true value (%)"
        yield Figure(what, 100 * count / DATA_SETS, 98, 92, f"{DATA_SETS} data sets of 8 measurements")


def costs() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        case, data = Path(folder, "sphere.toml"), Path(folder, "fluxes.csv")
        case.write_text(SPHERE)
        table = _table([500, 530, 560, 590], [5e-4, 1.5e-3, 4e-3], np.random.default_rng(0))
        table = {name: table[name] for name in ("Temp", "R", "flux.A")}
        np.savetxt(data, np.column_stack(list(table.values())), delimiter=",", header=",".join(table), comments="")
        fit = _whole("fit", case, "--data", data, *(f"--vary={name}" for name in TRUE))
        steady = _whole("steady", case)
    yield Figure("`fit` of 3 parameters to 12 steady states, over one `steady`", fit / steady, 4, detail=f"{fit:.2g} s")
    for study, example, bar in ("steady", "triangle", 0.5), ("run", "triangle", 3):
        loaded = catwave.load(example)
        names = [name for name, value in loaded.constants.items() if value][:10]
        plain, more = _whole(study, example), _whole(study, example, *(f"--sensitivity={name}" for name in names))
        what = f"{len(names)} sensitivities of `{study} {example}`, over the command without"
        yield Figure(what, more / plain - 1, bar)
        solve = partial(getattr(catwave, study), loaded)
        plain, more = _solving(solve), _solving(partial(solve, sensitivity=names))
        yield Figure(
            "the same, of the solves alone", more / plain - 1, bar, detail=f"{more:.2g} s against {plain:.2g} s"
        )


def _whole(*words: object) -> float:
    return min(measure.catwave(*words).cpu_seconds for _ in range(REPEATS))


def _solving(solve: Callable[[], object]) -> float:
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        solve()
        times.append(time.process_time() - start)
    return min(times)
