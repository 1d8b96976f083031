import errno
import json
import os
import signal
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest

from catwave.cases import CaseError, load
from catwave.results import OutputError
from catwave.solvers.errors import Interrupted
from catwave.solvers.warnings import WarningKind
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
    script = f"""
        import os, signal, catwave
        def die_once_saved(_):
            if os.path.exists("checkpoint.npz"):
                signal.raise_signal(signal.SIGKILL)
        from catwave.studies import saver
        from catwave.studies.run import history
        saver.FIRST_PAUSE, history.MOST_STEPS = 0, 30
        catwave.run(catwave.load("hybrid-wave", {FLAME}), checkpoint=".", progress=die_once_saved)
    """
    assert subprocess.run([sys.executable, "-c", textwrap.dedent(script)], cwd=tmp_path).returncode == -signal.SIGKILL
    (tmp_path / ".catwave-checkpoint.draft").write_bytes(b"PK half of a later checkpoint")
    resumed = run(load("hybrid-wave", FLAME), checkpoint=tmp_path, resume=True)
    assert "Resumed from" in resumed.notes[0]
    assert_same(resumed.quantities, whole.quantities)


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


def test_the_plain_warnings_of_format_1_get_their_kinds(tmp_path):
    error = (
        "At t = 0.01, U1 is under-resolved near 0.9: its estimated error is 0.1 of its scale, against a tolerance of "
    )
    released = {
        WarningKind.MESH_FIXED: error + "3e-06. The mesh is fixed: raise numerics.cells, or let it adapt.",
        WarningKind.MESH_AT_BOUND: error + "3e-06. The mesh reached its bound of 4 cells: raise numerics.max_cells.",
        WarningKind.SMEARED_JUMP: error
        + "3e-06. The solution has a jump or a corner there, which the mesh smears over a few cells.",
        WarningKind.RISING_RATE: "A rate rises as U1 runs out, and is cut off below at most 0.01. The flux into a dead "
        "zone may be off by a fraction 0.1, most of all while it moves. `steady` is more exact.",
        WarningKind.UNCONTROLLED_STEPS: "From t = 0.01 on, the mesh is so much coarser than the solution that the "
        "error in time could not be controlled either. Do not trust these results: use more cells.",
        WarningKind.UNKNOWN: "Anything else is kept too.",
    }
    stored = Path(__file__).parents[2] / "compatibility/release-0.1.0/early-granule"
    arrays = dict(np.load(stored / "checkpoint.npz"))
    header = json.loads(str(arrays["catwave"]))
    header["course"]["warnings"] = list(released.values())
    np.savez(tmp_path / "checkpoint.npz", **arrays | {"catwave": json.dumps(header)})
    result = run(load(stored / "case.toml", {"time.end": 0.02}), checkpoint=tmp_path, resume=True)
    assert {warning.kind: warning for warning in result.warnings} == released


def test_a_resumed_run_keeps_the_kinds_of_its_warnings_and_repeats_none(tmp_path):
    coarse = FLAME | {"numerics.max_cells": 12, "time.outputs": []}
    first = run(load("hybrid-wave", coarse | {"time.end": 0.4}), checkpoint=tmp_path)
    resumed = run(load("hybrid-wave", coarse | {"time.end": 0.41}), checkpoint=tmp_path, resume=True)
    assert resumed.warnings == first.warnings
    assert [warning.kind for warning in resumed.warnings] == [WarningKind.MESH_AT_BOUND]


def stopped(case, folder, **options):
    """Interrupts a run after a tenth of its time, and gives the error."""
    with pytest.raises(Interrupted) as stop:
        run(
            case, checkpoint=folder, progress=lambda done: done > 0.1 and signal.raise_signal(signal.SIGTERM), **options
        )
    return stop.value


def test_a_repeated_run_goes_on_from_its_interruption(tmp_path):
    moment = stopped(load("triangle"), tmp_path).partial.history["t"][-1]
    result = run(load("triangle"), checkpoint=tmp_path)
    assert f"Resumed from t = {moment:g}." in result.notes
    assert result.quantities["omega.U1"] == pytest.approx(2.583970968, rel=1e-5)
    assert [path.name for path in tmp_path.iterdir()] == ["checkpoint.npz"]

    (note,) = run(load("triangle"), checkpoint=tmp_path).notes
    assert "replaces" in note


@pytest.mark.parametrize("change", [{"B1": 11}, {"time.end": 0.01}, {"time.outputs": [0.01]}])
def test_another_run_sets_an_unfinished_checkpoint_aside(tmp_path, change):
    stopped(load("triangle"), tmp_path)
    unfinished = (tmp_path / "checkpoint.npz").read_bytes()
    (tmp_path / "checkpoint-1.npz").write_text("older still")
    (note,) = run(load("triangle", change), checkpoint=tmp_path).notes
    assert "kept as checkpoint-2.npz" in note
    assert (tmp_path / "checkpoint-2.npz").read_bytes() == unfinished
    assert (tmp_path / "checkpoint-1.npz").read_text() == "older still"


def test_two_runs_cannot_share_a_folder_at_once(tmp_path):
    with pytest.raises(OutputError, match="Another run"):
        run(load("triangle"), checkpoint=tmp_path, progress=lambda _: run(load("pulse"), checkpoint=tmp_path))


def test_a_full_disk_costs_a_run_only_its_checkpoints(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    run(load("triangle", {"time.end": 0.1}), checkpoint=tmp_path)
    earlier = (tmp_path / "checkpoint.npz").read_bytes()
    monkeypatch.setattr(os, "fsync", full)
    monkeypatch.setattr("catwave.studies.saver.FIRST_PAUSE", 0)
    assert "could not be saved" in str(stopped(load("triangle"), tmp_path, resume=True))
    result = run(load("triangle"), checkpoint=tmp_path, resume=True)
    assert result.quantities["omega.U1"] == pytest.approx(2.583970968, rel=1e-5)
    assert ["No space left" in warning for warning in result.warnings] == [True]
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [earlier]


def test_a_checkpoint_that_lacks_a_part_is_refused_as_damaged(tmp_path):
    stopped(load("triangle"), tmp_path)
    arrays = dict(np.load(tmp_path / "checkpoint.npz"))
    del arrays["profile.data"]
    np.savez(tmp_path / "checkpoint.npz", **arrays)
    with pytest.raises(OutputError, match="damaged"):
        run(load("triangle"), checkpoint=tmp_path, resume=True)


@pytest.mark.mpi
def test_all_ranks_go_on_when_the_first_cannot_save(mpi):
    (mpi.folder / ".catwave-checkpoint.draft").mkdir()
    script = """
        import catwave
        from catwave.meshes.stack import MPI
        result = catwave.run(catwave.load("triangle", {"time.end": 0.01}), checkpoint=".")
        answer = MPI.COMM_WORLD.gather(result.warnings)
    """
    first, second = mpi.answer(2, script, timeout=60)
    assert first == second and "without its checkpoint" in first[0]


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
    assert notes == ["Resumed from t = 100 s."]
    assert_same(quantities, whole.quantities)
