import os
import subprocess
import sys

from catwave.cases import load
from catwave.forms.compiler import kernels
from catwave.studies.run.study import run

SCRIPT = "import catwave; catwave.run(catwave.load('power-law', {'time.end': 0.01, 'numerics.degree': 1}))"


def test_parameters_and_remeshing_compile_nothing():
    run(load("hybrid-wave", {"time.end": 1e-3}))
    compiled = kernels.cache_info().misses
    changed = {"ks": 0, "lam": 0, "u": 0.3, "Ef": 15000, "geometry.length": 0.4, "time.end": 0.4}
    assert run(load("hybrid-wave", changed)).work.extra["remeshes"] > 3
    assert kernels.cache_info().misses == compiled


def python(script, **environment):
    return subprocess.run([sys.executable, "-c", script], env=os.environ | environment, capture_output=True, text=True)


def test_a_missing_compiler_is_named_and_leaves_nothing_in_the_way(tmp_path):
    failed = python(SCRIPT, XDG_CACHE_HOME=str(tmp_path), CC="no-such-compiler")
    assert "needs the C compiler `no-such-compiler`" in failed.stderr
    # A compilation that was killed leaves its source behind, which FFCx would wait on.
    (abandoned,) = tmp_path.glob("catwave/*/*.c.failed")
    abandoned.rename(abandoned.with_suffix(""))
    assert python(SCRIPT, XDG_CACHE_HOME=str(tmp_path)).returncode == 0
