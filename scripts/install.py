"""Installs catwave into the running Python, beside a DOLFINx that came from conda-forge, Debian or a Docker image.

A plain `pip install` would bring the DOLFINx wheel as well, and two copies of PETSc and MPI cannot share a process.
Arguments name extras of pyproject.toml.
"""

import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
DOLFINX_SERIES = "0.11"  # DOLFINx changes its interface from one series to the next.
_REPORT = """
import mpi4py.MPI, dolfinx, slepc4py.SLEPc, numpy
from petsc4py import PETSc
print(dolfinx.__version__, numpy.dtype(PETSc.ScalarType).name)
"""


def stack_problem() -> str | None:
    """What is wrong with this Python's DOLFINx, PETSc and SLEPc. A child loads them, since they start MPI."""
    report = subprocess.run([sys.executable, "-c", _REPORT], capture_output=True, text=True, check=False)
    if report.returncode:
        cause = report.stderr.strip().rpartition("\n")[2]
        return f"cannot load DOLFINx, petsc4py and slepc4py ({cause})"
    version, scalar = report.stdout.split()[-2:]
    if not version.startswith(f"{DOLFINX_SERIES}."):
        return f"has DOLFINx {version}, and catwave needs {DOLFINX_SERIES}"
    if scalar != "float64":
        return f"has a PETSc for {scalar} numbers, and catwave needs one for float64"
    return None


def pip_install(*arguments: str) -> None:
    if status := subprocess.call([sys.executable, "-m", "pip", "install", "--quiet", *arguments]):
        sys.exit(status)


if __name__ == "__main__":
    if problem := stack_problem():
        sys.exit(f"{sys.executable} {problem}. docs/install.md says where to get them.")
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    if unknown := set(sys.argv[1:]) - set(extras):
        sys.exit(f"There is no extra named {', '.join(unknown)}. Choose from {', '.join(extras)}.")
    requirements = project["dependencies"] + [name for extra in sys.argv[1:] for name in extras[extra]]
    pip_install(*(name for name in requirements if not name.startswith("dolfinx-solver")))
    pip_install("--no-deps", str(ROOT))
