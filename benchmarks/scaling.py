"""Ten times the size of a job, against its time and memory."""

import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from benchmarks.measure import Figure, Process, catwave

SMOOTH_BED = {"species.X.initial": 1, "kf": 0, "ks": 0, "numerics.adapt": "false", "numerics.multirate": "false"}


def _cells(count: int) -> Process:
    """The same few steps on any mesh, so that only the mesh grows."""
    steps = {"time.end": 10, "time.outputs": "[]", "numerics.step": 1, "numerics.tolerance": 0.01}
    return catwave("run", "hybrid-wave", settings=SMOOTH_BED | steps | {"numerics.cells": count})


def _outputs(count: int) -> Process:
    return catwave("run", "triangle", settings={"time.outputs": np.linspace(0, 5, count).round(6).tolist()})


def _feed_points(count: int) -> Process:
    times = np.linspace(0, 5, count)
    with tempfile.TemporaryDirectory() as folder:
        feed = Path(folder, "feed.csv")
        np.savetxt(feed, np.column_stack([times, 1 + np.sin(times) / 2]), delimiter=",", header="t,U1", comments="")
        return catwave("run", "triangle", settings={"species.U1.feed": f"{{ file = '{feed}', column = 'U1' }}"})


def _sweep_points(count: int) -> Process:
    return catwave("sweep", "triangle", "--of", "run", "--vary", f"B1=1:20:{count}")


JOBS: dict[str, tuple[Callable[[int], Process], int]] = {
    "cells": (_cells, 5000),
    "outputs": (_outputs, 200),
    "feed points": (_feed_points, 500),
    "sweep points": (_sweep_points, 40),
}


def figures() -> Iterator[Figure]:
    for name, (job, count) in JOBS.items():
        small, large = job(count), job(10 * count)
        detail = (
            f"{count} → {10 * count}: whole process ×{large.wall_seconds / small.wall_seconds:.1f}, "
            f"memory ×{large.megabytes / small.megabytes:.1f}"
        )
        yield Figure(f"ten times the {name}: solve time", large.seconds / small.seconds, at_most=12, detail=detail)
        if name == "cells":
            yield Figure(f"{large.summary['work']['unknowns']:,} unknowns: memory (GB)", large.megabytes / 1024, 2)
