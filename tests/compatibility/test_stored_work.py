"""What release 0.1.0 stored must open whole. That release wrote every file of `release-0.1.0/`: never rewrite them.

The reports and ParaView files, which nothing reads back, are left out. A new version of a format gets a new folder.
"""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import pyvista

import catwave
from catwave.results.io.stored import read

STORED = Path(__file__).with_name("release-0.1.0")
GRID = {"phi": [1, 2, 3, 4]}
STUDIES = {
    "run": catwave.run,
    "steady": catwave.steady,
    "branch": lambda case: catwave.branch(case, {"Da": (0.05, 0.3)}),
    "wave": lambda case: catwave.wave(case, {"u": [0.5, 0.6]}),
    "sweep": lambda case: catwave.sweep(case, GRID, of="steady"),
    "refine": lambda case: catwave.refine(case, of="steady"),
}


@pytest.fixture
def stored(tmp_path):
    """Copies a sample, and gives its folder and its case."""

    def copy(name):
        folder = shutil.copytree(STORED / name, tmp_path / name)
        return folder, catwave.load(folder / "case.toml")

    return copy


def columns(path):
    with path.open(newline="") as file:
        headers, *rows = csv.reader(file)
    return dict(zip(headers, zip(*rows, strict=True), strict=True))


def assert_keeps(new, old, place="summary"):
    """Every key of `old` is in `new`. Its answers agree to within the loosest tolerance of the samples."""
    if isinstance(old, dict):
        for key in old:
            assert key in new, f"{place}.{key}"
            if key not in ("name", "work", "notes", "warnings", "errors", "orders", "remarks"):
                assert_keeps(new[key], old[key], f"{place}.{key}")
    elif isinstance(old, list):
        for number, pair in enumerate(zip(new, old, strict=bool(old))):  # A list that was empty may have been filled.
            assert_keeps(*pair, f"{place}[{number}]")
    else:
        assert new == (pytest.approx(old, rel=3e-3, abs=1e-7) if isinstance(old, float) else old), place


@pytest.mark.parametrize("study", STUDIES)
def test_a_stored_case_solves_to_its_stored_results_and_replaces_them(stored, study):
    folder, case = stored(study)
    (folder / "mine.txt").write_text("kept")
    STUDIES[study](case).save(folder)
    assert_keeps(*(json.loads((each / "summary.json").read_text()) for each in (folder, STORED / study)))
    for sheet in (STORED / study).glob("*.csv"):
        assert set(columns(folder / sheet.name)) >= set(columns(sheet)), sheet.name
    assert (folder / "mine.txt").read_text() == "kept"


def test_a_stored_file_that_was_edited_is_not_overwritten(stored):
    folder, case = stored("sweep")
    edited = (folder / "sweep.csv").read_text() + "checked by hand\n"
    (folder / "sweep.csv").write_text(edited)
    with pytest.raises(catwave.OutputError, match=r"sweep\.csv"):
        STUDIES["sweep"](case).save(folder)
    assert (folder / "sweep.csv").read_text() == edited


@pytest.mark.parametrize(
    ("study", "choice", "key", "field"),
    [("run", {"time": 1}, 1, "A"), ("steady", {"state": 2}, 2, "T"), ("wave", {}, 1, "T_solid")],
)
def test_stored_profiles_are_viewed(stored, study, choice, key, field):
    folder, _ = stored(study)
    table = columns(folder / "profiles.csv")
    values = np.array(table[field], dtype=float)[np.array(next(iter(table.values())), dtype=float) == key]
    body = pyvista.read(catwave.view(folder, output=folder / "body.vtu", **choice))
    assert [body[field].min(), body[field].max()] == pytest.approx([values.min(), values.max()], rel=1e-3)


def test_stored_frames_are_read_whole(stored):
    folder, _ = stored("run")
    with np.load(folder / "frames.npz") as archive:
        times, table = archive["times"], archive["table"]
    frames = read(folder).frames
    assert [frame.time for frame in frames] == times.tolist()
    assert np.concatenate([frame.fields["A"] for frame in frames]).tolist() == table[1].tolist()


@pytest.mark.parametrize(
    ("name", "end", "outputs", "unbroken", "tolerance"),
    [
        ("early-granule", 5, [5], {"omega.U1": 2.583970968}, 1e-5),
        ("interrupted-granule", 5, [0.001, 1, 5], {"omega.U1": 2.583970968, "centre.T": 1.0050951}, 1e-5),
        ("interrupted-bed", 80, [0.4, 80], {"front": 0.137216, "max.T_gas": 1610.27, "max.T_solid": 1422.97}, 3e-4),
        ("interrupted-euler", 1000, [1000], {"outlet.T": 562.0317706, "max.T_solid": 797.6966289}, 1e-7),
        ("run", 3, [1, 2, 3], json.loads((STORED / "run/summary.json").read_text())["quantities"], 1e-3),
    ],
)
def test_a_stored_checkpoint_resumes_to_the_unbroken_answer(stored, name, end, outputs, unbroken, tolerance):
    folder, case = stored(name)
    with np.load(folder / "checkpoint.npz") as archive:
        earlier = dict(zip(json.loads(str(archive["catwave"]))["columns"], archive["history"].T, strict=True))
    result = catwave.run(case.replace({"time.end": end}), checkpoint=folder, resume=True)

    assert any(note.startswith("Resumed from") for note in result.notes)
    assert {name: result.quantities[name] for name in unbroken} == pytest.approx(unbroken, rel=tolerance, abs=1e-9)
    assert [snapshot.time for snapshot in result.snapshots if snapshot.time] == outputs
    # The balances cover the whole run, so they close only if the stored integrals were read rightly.
    assert max(value for name, value in result.quantities.items() if name.startswith("balance.")) < 1e-8
    stored_rows = np.isin(result.history["t"], earlier["t"])
    for column, values in earlier.items():
        np.testing.assert_array_equal(result.history[column][stored_rows], values)
    assert result.frames[0].time == 0
    assert result.frames[1].time < earlier["t"][-1]


def test_a_checkpoint_of_format_2_resumes_with_its_algebraic_fields(tmp_path):
    folder = shutil.copytree(STORED.with_name("checkpoint-2"), tmp_path / "run")
    case = catwave.load(folder / "case.toml", {"time.end": 0.1})
    resumed, unbroken = catwave.run(case, checkpoint=folder, resume=True), catwave.run(case)
    assert "Resumed from t = 0.01 s." in resumed.notes
    assert resumed.quantities["pressure_drop"] == pytest.approx(unbroken.quantities["pressure_drop"], rel=3e-3)
    assert resumed.quantities["balance.ethene"] < 1e-8


def test_a_stored_checkpoint_is_not_lost_without_resume(stored):
    folder, case = stored("interrupted-granule")
    catwave.run(case.replace({"B1": 11, "time.end": 0.01}), checkpoint=folder)
    assert (folder / "checkpoint-1.npz").read_bytes() == (STORED / folder.name / "checkpoint.npz").read_bytes()
    (folder / "checkpoint-1.npz").replace(folder / "checkpoint.npz")
    assert "Resumed from t = 0.00967886." in catwave.run(case, checkpoint=folder).notes


def test_a_stored_journal_spares_its_points(stored):
    folder, case = stored("interrupted-sweep")
    result = catwave.sweep(case, GRID, of="steady", checkpoint=folder)
    assert result.work.extra["resumed"] == 2
    found = [row["effectiveness.decay"] for row in result.rows]
    assert found[:2] == [float(value) for value in columns(folder / "sweep.csv")["effectiveness.decay"]]
    assert found == pytest.approx([np.tanh(phi) / phi for phi in GRID["phi"]], rel=1e-6)
    assert json.loads((result.save(folder) / "summary.json").read_text())["failure"] is None
