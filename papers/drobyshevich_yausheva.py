"""Drobyshevich and Yausheva: combustion waves in a bed, and their scheme with small steps around the front."""

import time
from dataclasses import dataclass

import numpy as np
from exhibits import BLUE, INK, RED, Exhibits, answers
from matplotlib import colormaps
from matplotlib.ticker import NullFormatter

import catwave
from catwave.results import RunResult

WAVES: dict[str, dict[str, float]] = {
    "hybrid": {},
    "filtration": {"ks": 0},
    "catalytic": {"ks": 1e8, "kf": 0, "dT": 300, "Th": 900},
}
STEP, END, CELLS = 2.0, 32.0, 2000
SUBSTEPS = (1, 2, 4, 8, 16)
REFERENCE_STEPS = 128  # to each STEP
# Their test is a filtration wave. Here the bed starts hot up to its outlet, so that the flame is its only front.
TRIAL = {
    "ks": 0,
    "heat.initial": "300 + (Th - 300) * (1 + tanh((z - 0.1) / 0.005)) / 2",
    "time.end": END,
    "time.outputs": [END],
    "numerics.scheme": "euler",
    "numerics.adapt": False,
    "numerics.cells": CELLS,
}


def reproduce(exhibits: Exhibits) -> None:
    case = catwave.load("hybrid-wave")
    _waves(exhibits, case)
    _substeps(exhibits, case.replace(TRIAL | {"numerics.step": STEP}))
    _step_control(exhibits, case.replace(TRIAL | {"numerics.step": 1e-3}))


def _waves(exhibits: Exhibits, hybrid: catwave.Case) -> None:
    rows = []
    with exhibits.figure("waves", 2, 3, 5.4, sharex=True, sharey="row", height_ratios=[2, 1]) as panels:
        for heat, fuel, (name, changes) in zip(panels[:3], panels[3:], WAVES.items(), strict=True):
            case = hybrid.replace(changes)
            result = catwave.run(case)
            colours = colormaps["viridis"](np.linspace(0.8, 0.05, len(result.snapshots)))
            for snapshot, colour in zip(result.snapshots, colours, strict=True):
                z = 100 * snapshot.x
                heat.plot(z, snapshot.fields["T_gas"], color=colour, linewidth=1.1)
                heat.plot(z, snapshot.fields["T_solid"], "--", color=colour, linewidth=1.1)
                fuel.plot(z, snapshot.fields["X_gas"], color=colour, label=f"t = {snapshot.time:g} s")
            heat.set(title=name.capitalize(), xlim=(7, 27))
            fuel.set_xlabel("distance from the inlet (cm)")
            run, wave = answers(result), answers(catwave.wave(case))
            rows.append(
                [
                    name,
                    *(f"{run[each]:.0f}" for each in ("max.T_gas", "max.T_solid")),
                    f"{100 * run['share.catalytic']:.0f} %",
                    f"{1e3 * wave['wave_speed']:.4f}",
                    f"{wave['plateau']:.1f}",
                    f"{max(run['balance.X'], run['balance.T']):.0e}",
                ]
            )
        panels[0].set_ylabel("temperature (K)")
        panels[3].set_ylabel("fuel in the gas")
        phases = [panels[2].plot([], [], line, color=INK)[0] for line in ("-", "--")]
        panels[2].legend(phases, ["gas", "solid"])
        panels[5].legend()
    headers = ["wave", "peak of the gas (K)", "of the solid (K)", "burnt on the catalyst"]
    exhibits.table("three waves", [*headers, "speed (mm/s)", "plateau (K)", "imbalance"], rows)


@dataclass(frozen=True)
class Trial:
    """A run of the paper's scheme, and its processor time."""

    result: RunResult
    seconds: float

    @classmethod
    def of(cls, case: catwave.Case, step: float, substeps: int) -> "Trial":
        case = case.replace({"numerics.step": step, "numerics.substeps": substeps})
        started = time.process_time()
        return cls(catwave.run(case), time.process_time() - started)

    def error(self, reference: "Trial") -> float:
        """The largest difference in the solid's temperature at the end."""
        mine, theirs = self.result.snapshots[-1], reference.result.snapshots[-1]
        return float(np.abs(np.interp(theirs.x, mine.x, mine.fields["T_solid"]) - theirs.fields["T_solid"]).max())

    @property
    def cell_steps(self) -> float:
        """Every cell takes each step, and those from the zone's start to its end take the other substeps."""
        history = {name: column[1:] for name, column in self.result.history.items()}  # a row per step
        if "substep" not in history:
            return float(history["cells"].sum())
        in_zone = history["cells"] * (history["zone_end"] - history["zone_start"]) / self.result.case.size
        return float(history["cells"].sum() + np.nansum(in_zone * (history["step"] / history["substep"] - 1)))


def _substeps(exhibits: Exhibits, case: catwave.Case) -> None:
    """p substeps in the zone against a step p times smaller everywhere. One mesh, so the error is that in time."""
    reference = Trial.of(case, STEP / REFERENCE_STEPS, 1)  # First, so that no timed run compiles.
    zoned = [Trial.of(case, STEP, p) for p in SUBSTEPS]
    uniform = [Trial.of(case, STEP / p, 1) for p in SUBSTEPS]
    ways = {"p substeps in the zone": (zoned, "o-", RED), "p times more steps everywhere": (uniform, "s--", BLUE)}
    with exhibits.figure("substeps", 1, 3, 3.3, sharex=True) as (error, work, seconds):
        for label, (trials, line, colour) in ways.items():
            error.loglog(SUBSTEPS, [trial.error(reference) for trial in trials], line, color=colour, label=label)
            work.loglog(SUBSTEPS, [trial.cell_steps / 1000 for trial in trials], line, color=colour)
            seconds.loglog(SUBSTEPS, [trial.seconds for trial in trials], line, color=colour)
        labels = ("error of the solid's temperature (K)", "thousands of cell-steps", "processor time (s)")
        for axes, label in zip((error, work, seconds), labels, strict=True):
            axes.set(xlabel="p", ylabel=label)
            axes.set_xticks(SUBSTEPS, map(str, SUBSTEPS))
            axes.set_xticks([], minor=True)
            axes.yaxis.get_major_locator().set_params(subs=(1, 2, 5))
            axes.yaxis.set(major_formatter="{x:g}", minor_formatter=NullFormatter())
        error.figure.legend(loc="outside upper center", ncols=2)
    rows = [
        [
            str(p),
            f"{mine.error(reference):.2f} ({plain.error(reference):.2f})",
            f"{mine.cell_steps / 1000:.0f} ({plain.cell_steps / 1000:.0f})",
            f"{mine.seconds:.1f} ({plain.seconds:.1f})",
            f"{answers(mine.result)['balance.T']:.0e}",
        ]
        for p, mine, plain in zip(SUBSTEPS, zoned, uniform, strict=True)
    ]
    headers = ["p", "error (K)", "thousands of cell-steps", "seconds", "imbalance of heat"]
    exhibits.table("substeps in the zone (and, in brackets, small steps everywhere)", headers, rows)


def _step_control(exhibits: Exhibits, case: catwave.Case) -> None:
    """The step follows the count of nonlinear iterations, from a start that is far too small."""
    rows = []
    for least, most in (5, 10), (8, 12):
        result = catwave.run(case.replace({"numerics.iterations": [least, most]}))
        counts = (result.work.steps, result.work.extra["rejected"])
        largest, lowest = result.history["step"].max(), answers(result)["lowest.X"]
        rows.append([f"{least}, {most}", *(f"{count:.0f}" for count in counts), f"{largest:.2g}", f"{lowest:.0e}"])
    exhibits.table("the step control", ["`iterations`", "steps", "redone", "largest step (s)", "lowest X"], rows)
