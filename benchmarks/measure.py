"""Runs the command line as a user would, and states a figure beside its bar."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

LAUNCHER = str(Path(__file__).with_name("launcher.py"))


@dataclass(frozen=True)
class Figure:
    what: str
    value: float
    at_most: float | None = None
    at_least: float | None = None
    detail: str = ""

    def row(self) -> str:
        return f"| {self.what} | {self.value:.3g} | {self.detail} |"

    def verdict(self) -> str:
        bars = {}
        if self.at_least is not None:
            bars[f"≥ {self.at_least:g}"] = self.value >= self.at_least
        if self.at_most is not None:
            bars[f"≤ {self.at_most:g}"] = self.value <= self.at_most
        return ", ".join(bars) + ("" if all(bars.values()) else " **missed**")


@dataclass(frozen=True)
class Process:
    wall_seconds: float
    cpu_seconds: float
    megabytes: float
    summary: dict[str, Any]

    @property
    def seconds(self) -> float:
        return float(self.summary["work"]["solve_seconds"])


def catwave(*words: object, settings: dict[str, object] | None = None, ranks: int = 1, **environment: str) -> Process:
    """One whole process, writing into a folder of its own."""
    mpiexec = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    command = [*([mpiexec, "-n", ranks] if ranks > 1 else []), sys.executable, "-m", "catwave", *words]
    for name, value in (settings or {}).items():
        command += ["--set", f"{name}={value}"]
    # Users have Python's bytecode cache.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"} | environment
    with tempfile.TemporaryDirectory() as folder:
        launched = [sys.executable, "-I", LAUNCHER, *map(str, command), "-o", folder]
        wall, cpu, megabytes = map(float, subprocess.check_output(launched, env=environment).split())
        summary = Path(folder, "summary.json")
        return Process(wall, cpu, megabytes, json.loads(summary.read_text()) if summary.exists() else {})
