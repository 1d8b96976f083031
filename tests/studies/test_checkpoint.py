import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from catwave.cases import CaseError, load
from catwave.results import OutputError
from catwave.solvers.errors import Interrupted
from catwave.studies.run.study import run

FLAME = {"ks": 0}
COMPARED = ("front", "max.T_gas", "max.T_solid")


def assert_same(found, expected):
    assert [found[name] for name in COMPARED] == pytest.approx([expected[name] for name in COMPARED], rel=2e-5)
    assert max(found["balance.X"], found["balance.T"]) < 1e-8


@pytest.fixture(scope="module")
def whole():
    return run(load("hybrid-wave", FLAME))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_saves_and_the_run_resumes(tmp_path, whole, number):
    case = load("hybrid-wave", FLAME)
    with pytest.raises(Interrupted) as stop:
        run(case, checkpoint=tmp_path, progress=lambda done: done > 0.3 and os.kill(os.getpid(), number))
    assert stop.value.signal == number
    assert 78 < stop.value.partial.history["t"][-1] < 260
    resumed = run(case, checkpoint=tmp_path, resume=True)
    assert_same(resumed.quantities, whole.quantities)
    assert [snapshot.time for snapshot in resumed.snapshots] == [0.4, 60, 160, 260]
    assert resumed.history["t"][0] == whole.history["t"][0]
    assert (np.diff(resumed.history["t"]) > 0).all()


def test_a_killed_run_resumes_to_the_uninterrupted_answer(tmp_path, whole):
    command = [sys.executable, "-m", "catwave", "run", "hybrid-wave", "--set", "ks=0", "--set", "numerics.step=0.25"]
    with subprocess.Popen([*command, "-o", tmp_path]) as process:
        while process.poll() is None and not (tmp_path / "checkpoint.npz").exists():
            time.sleep(0.02)
        process.kill()
    assert not (tmp_path / "summary.json").exists()
    (tmp_path / ".catwave-checkpoint.draft").write_bytes(b"PK half of a later checkpoint")
    done = subprocess.run([*command, "-o", tmp_path, "--resume"], capture_output=True, text=True, check=True)
    assert "Resumed from" in done.stdout
    assert_same(json.loads((tmp_path / "summary.json").read_text())["quantities"], whole.quantities)


def test_a_finished_run_resumes_to_the_same_or_a_later_end(tmp_path):
    first = run(load("triangle", {"time.end": 1}), checkpoint=tmp_path)
    assert run(load("triangle", {"time.end": 1}), checkpoint=tmp_path, resume=True).quantities == pytest.approx(
        first.quantities, rel=1e-6
    )
    later = run(load("triangle"), checkpoint=tmp_path, resume=True)
    assert later.quantities["omega.U1"] == pytest.approx(2.583970968, rel=1e-5)
    with pytest.raises(CaseError, match="already at t = 5"):
        run(load("triangle", {"time.end": 2}), checkpoint=tmp_path, resume=True)
    with pytest.raises(CaseError, match="another case"):
        run(load("triangle", {"B1": 11}), checkpoint=tmp_path, resume=True)


def test_a_checkpoint_of_format_1_still_opens(tmp_path):
    stored = Path(__file__).with_name("format-1")
    shutil.copy(stored / "checkpoint.npz", tmp_path)
    result = run(load(stored / "case.toml", {"time.end": 5}), checkpoint=tmp_path, resume=True)
    assert "Resumed from t = 0.01." in result.notes
    assert result.quantities["omega.U1"] == pytest.approx(2.583970968, rel=1e-5)


def test_a_foreign_file_is_neither_used_nor_overwritten(tmp_path):
    np.savez(tmp_path / "checkpoint.npz", mine=np.arange(3))
    with pytest.raises(OutputError, match="not written by catwave"):
        run(load("triangle"), checkpoint=tmp_path)
    assert list(np.load(tmp_path / "checkpoint.npz")) == ["mine"]


@pytest.mark.mpi
def test_another_number_of_ranks_resumes(mpi, whole):
    run(load("hybrid-wave", FLAME | {"time.end": 100}), checkpoint=mpi.folder)
    script = """
        import catwave
        result = catwave.run(catwave.load("hybrid-wave", ks=0), checkpoint=".", resume=True)
        answer = result.quantities, result.notes
    """
    quantities, notes = mpi.answer(2, script)
    assert notes == ["Resumed from t = 100."]
    assert_same(quantities, whole.quantities)
