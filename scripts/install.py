"""Installs catwave into the running Python, beside a DOLFINx that came from conda-forge, Debian or a Docker image.

A plain `pip install` would bring the DOLFINx wheel as well, and two copies of PETSc and MPI cannot share a process.
Arguments name extras of pyproject.toml.
"""

import subprocess
import sys
import tomllib
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def pip_install(*arguments: str) -> None:
    if status := subprocess.call([sys.executable, "-m", "pip", "install", "--quiet", *arguments]):
        sys.exit(status)


if __name__ == "__main__":
    if missing := [name for name in ("dolfinx", "petsc4py", "slepc4py") if not find_spec(name)]:
        sys.exit(f"{sys.executable} has no {', '.join(missing)}. docs/install.md says where to get them.")
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    if unknown := set(sys.argv[1:]) - set(extras):
        sys.exit(f"There is no extra named {', '.join(unknown)}. Choose from {', '.join(extras)}.")
    requirements = project["dependencies"] + [name for extra in sys.argv[1:] for name in extras[extra]]
    pip_install(*(name for name in requirements if not name.startswith("dolfinx-solver")))
    pip_install("--no-deps", str(ROOT))
