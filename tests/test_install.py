import os
import runpy
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
INSTALLER = ROOT / "scripts/install.py"


def test_every_dependency_has_a_bound():
    dependencies = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert [each for each in dependencies if "=" not in each.partition(";")[0]] == []


def test_the_installer_accepts_this_dolfinx():
    assert runpy.run_path(str(INSTALLER))["stack_problem"]() is None


@pytest.mark.parametrize(
    ("dolfinx", "scalar", "message"),
    [
        ("__version__ = '0.10.0'", "float", "has DOLFINx 0.10.0"),
        ("__version__ = '0.11.0'", "complex", "complex128"),
        ("raise ImportError('libmpi.so is missing')", "float", "libmpi.so is missing"),
    ],
)
def test_the_installer_refuses_another(tmp_path, dolfinx, scalar, message):
    stand_ins = {"dolfinx.py": dolfinx, "petsc4py/PETSc.py": f"ScalarType = {scalar}", "slepc4py/SLEPc.py": ""}
    stand_ins |= {"petsc4py/__init__.py": "", "slepc4py/__init__.py": "", "pip.py": "raise SystemExit('installed')"}
    for name, text in stand_ins.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    done = subprocess.run([sys.executable, INSTALLER], env=environment, capture_output=True, text=True)
    assert done.returncode == 1 and message in done.stderr
