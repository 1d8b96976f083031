"""Compares `steady` with shooting, on random granules and tubes that have several states.

python -m benchmarks.several_states [CASES [SEED]]

Heat and species spread alike in all of them, so each reduces to one equation in the reactant A, whose feed is one and
whose rate is k A g(A). Shooting from the centre or the outlet gives k as a function of A there. The case takes its k
between two turns of that curve.
"""

import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from catwave.cases import load
from catwave.solvers.errors import SolverError
from catwave.studies.steady.study import steady

TOLERANCE = 1e-5  # relative, of the amount that reacts
DEPTHS = np.r_[-6:3:0.25, 3:10:0.5]  # ln(−ln A) where the shots begin
OFFSET = 1e-7  # of the length over which A changes: where a shot begins
LONGEST = 100  # of a shot, in the length that makes k one: far past any turn
SHAPES = ("slab", "cylinder", "sphere")


@dataclass(frozen=True)
class Kinetics:
    """`g` of the reactant, and the same in a case file: the `rate` over k A, and any `partner` field with its feed."""

    g: Callable[[float], float]
    rate: str
    partner: str | None = None
    feed: float = 1.0
    made: float = 1.0
    start: float = 1.0
    """The most of A at which it reacts."""


def random_kinetics(rng: np.random.Generator) -> Kinetics:
    match rng.choice(
        ["Arrhenius", "second order", "inhibited", "autocatalytic", "ignition"], p=[0.3, 0.15, 0.2, 0.2, 0.15]
    ):
        case "inhibited":
            K = float(10 ** rng.uniform(1, 2.5))
            return Kinetics(lambda A: ((1 + K) / (1 + K * A)) ** 2, f"((1 + {K}) / (1 + {K} * A))^2")
        case "autocatalytic":
            seed = float(10 ** rng.uniform(-2.5, -1))
            return Kinetics(lambda A: (1 + seed - A) ** 2, "B^2", "B", seed)
        case "ignition":
            start = float(rng.uniform(0.3, 0.9))
            return Kinetics(lambda _: 1.0, f"where(T > {2 - start}, 1, 0)", "T", start=start)
        case kind:
            gamma, beta, extra = float(rng.uniform(15, 40)), float(rng.uniform(0.15, 0.7)), int(kind == "second order")
            rate = f"{'A * ' * extra}exp({gamma} * (1 - 1 / T))"
            return Kinetics(lambda A: A**extra * np.exp(gamma * (1 - 1 / (1 + beta * (1 - A)))), rate, "T", made=beta)


@dataclass(frozen=True)
class Body:
    """A granule with the Biot number `number`, or without a `shape` a tube whose k over its Péclet number is that."""

    shape: str | None
    number: float

    def shot(self, kinetics: Kinetics, depth: float, tolerance: float) -> tuple[float, float]:
        """The k at which ln A = −exp(depth) at the centre or the outlet is a state, and how much reacts in it."""

        def reach(x: float) -> float:
            return x / self.number if self.shape else self.number

        def slopes(x: float, y: np.ndarray, running: bool) -> tuple[float, float]:
            """Of ln A and of its slope, in a length that makes k one."""
            g = kinetics.g(np.exp(min(y[0], 0))) * running
            return y[1], (g - SHAPES.index(self.shape) * y[1] / x if self.shape else (g - y[1]) / self.number) - y[
                1
            ] ** 2

        def arrives(x: float, y: np.ndarray, _: bool) -> float:
            return float(y[0] + np.log1p(reach(x) * max(y[1], 0)))

        def goes_out(_: float, y: np.ndarray, running: bool) -> float:
            return float(y[0] - np.log(kinetics.start)) if running and kinetics.start < 1 else 1.0

        arrives.terminal = goes_out.terminal = True  # type: ignore[attr-defined]
        # The centre is a singular point, so a shot leaves it along its series.
        pace = kinetics.g(np.exp(-np.exp(depth)))
        x = OFFSET / np.sqrt(1 + pace) if self.shape else 0.0
        y = np.array([-np.exp(depth), pace * x / (1 + SHAPES.index(self.shape)) if self.shape else 0])
        for running in True, False:
            events = (arrives, goes_out)
            path = solve_ivp(
                slopes, (x, LONGEST), y, "LSODA", events=events, args=(running,), rtol=tolerance, atol=1e-13
            )
            x, y = path.t[-1], path.y[:, -1]
            if path.t_events[0].size:
                return (x**2, x * y[1] * np.exp(y[0])) if self.shape else (x, -np.expm1(-np.exp(depth)))
        return np.nan, np.nan

    def text(self, kinetics: Kinetics, k: float) -> str:
        """The case file."""
        if self.shape:
            lines = ['model = "granule"', f'geometry = {{ shape = "{self.shape}", radius = 1 }}']
            key, spreading = "diffusivity", f"1, film = {self.number}"
        else:
            lines = ['model = "tube"', "geometry = { length = 1 }", "flow = { velocity = 1 }"]
            key, spreading = "dispersion", f"{self.number / k}"
        lines.append(f"species.A = {{ feed = 1, {key} = {spreading} }}")
        made = "stoichiometry = { A = -1 }"
        if kinetics.partner == "B":
            lines.append(f"species.B = {{ feed = {kinetics.feed}, {key} = {spreading} }}")
            made = "stoichiometry = { A = -1, B = 1 }"
        elif kinetics.partner == "T":
            lines.append(f"heat = {{ feed = 1, capacity = 1, conductivity = {spreading} }}")
            made += f", heat = {kinetics.made}"
        return "\n".join([*lines, f'reactions.r = {{ rate = "{k} * A * {kinetics.rate}", {made} }}'])


def random_cases(count: int, seed: int) -> Iterator[tuple[str, list[float]]]:
    """The text of each case, and how much reacts in each of its states. Granules and tubes take turns."""
    for number in range(count):
        rng = np.random.default_rng([seed, number])
        while True:
            kinetics = random_kinetics(rng)
            if number % 2:
                body = Body(None, float(10 ** rng.uniform(-2, 0.5)))
            else:
                body = Body(str(rng.choice(SHAPES)), float(10 ** rng.uniform(-0.5, 3)))
            if found := _between_turns(body, kinetics, rng):
                yield body.text(kinetics, found[0]), found[1]
                break


def _between_turns(body: Body, kinetics: Kinetics, rng: np.random.Generator) -> tuple[float, list[float]] | None:
    """A k with several states, and how much reacts in each. None if the curve of states has no turn."""
    jumps = kinetics.start < 1
    depths = np.log(np.exp(DEPTHS) - np.log(kinetics.start))
    ks = np.empty(0)
    for depth in depths:
        ks = np.append(ks, body.shot(kinetics, depth, 1e-6)[0])
        if np.isnan(ks[-1]) or (depth > 2 and ks[-1] > ks[depths[: len(ks)] <= 2].max()):  # it is past its last turn
            break
    ks = ks[np.isfinite(ks)]
    falls = np.flatnonzero(ks[1:] < 0.999 * ks[:-1])
    if not falls.size:
        return None
    first = rng.choice(falls)
    k = float(np.interp(rng.uniform(0.1, 0.9), [0, 1], ks[first : first + 2]))
    if k > ks[-1] or (not jumps and k < ks[0]):  # a state lies beyond the shots
        return None

    def miss(depth: float) -> float:
        return body.shot(kinetics, depth, 1e-11)[0] - k

    brackets = np.flatnonzero((ks[1:] > k) != (ks[:-1] > k))
    try:
        roots = [brentq(miss, *depths[at : at + 2], xtol=1e-10) for at in brackets]
    except ValueError:  # a shot failed, so there is nothing to compare with
        return None
    reacted = [0.0] * jumps + [float(body.shot(kinetics, root, 1e-11)[1]) for root in roots]
    return (k, sorted(reacted)) if len(reacted) % 2 else None


@dataclass
class Figures:
    """`silent` are the cases with a state missed, added or past the tolerance, and no warning. `warned` have one."""

    cases: int = 0
    states: int = 0
    worst_error: float = 0.0
    seconds_each: float = 0.0
    silent: list[str] = field(default_factory=list)
    warned: list[str] = field(default_factory=list)


def compare(count: int = 200, seed: int = 0, log: Callable[[str], None] = lambda _: None) -> Figures:
    figures = Figures(cases=count)
    with tempfile.TemporaryDirectory() as folder:
        for number, (text, exact) in enumerate(random_cases(count, seed)):
            figures.states += len(exact)
            Path(folder, "case.toml").write_text(text)
            start = time.process_time()
            try:
                result = steady(load(Path(folder, "case.toml")))
                found, warnings = sorted(state.quantities["rate.r"] or 0.0 for state in result.states), result.warnings
            except SolverError as error:
                found, warnings = [], [str(error)]
            figures.seconds_each += (time.process_time() - start) / count
            # A granule's rate is per volume, and its flux per area.
            found = [each / next((1 + n for n, shape in enumerate(SHAPES) if shape in text), 1) for each in found]
            error = np.inf
            if len(found) == len(exact):
                error = max(abs(one - other) / (other or 1) for one, other in zip(found, exact, strict=True))
                figures.worst_error = max(figures.worst_error, error)
            log(f"{number}: {len(found)} of {len(exact)} states, off by {error:.1e}, {len(warnings)} warnings")
            if warnings or error > TOLERANCE:
                report = f"case {number}: found {found}, against {exact}. {' '.join(warnings)}\n{text}"
                (figures.warned if warnings else figures.silent).append(report)
    return figures


if __name__ == "__main__":
    outcome = compare(*map(int, sys.argv[1:3]), log=lambda line: print(line, flush=True))
    print(
        *outcome.silent,
        *outcome.warned,
        f"{outcome.cases} cases with {outcome.states} states: {len(outcome.silent)} wrong in silence, "
        f"{len(outcome.warned)} with a warning, worst relative error {outcome.worst_error:.1e}, "
        f"{outcome.seconds_each:.2f} s of processor time each",
        sep="\n\n",
    )
    sys.exit(bool(outcome.silent))
