"""A program written from the docs of release 0.1.0. It passes with that release, so change it only by adding."""

import csv
import json
import pickle
import subprocess
import sys

import pytest
from matplotlib.figure import Figure

import catwave
from catwave import results
from catwave.studies import tube_theory

GRANULE = """
format = 1
title = "Every key of a granule"
model = "granule"
units = "SI"
parameters = { R = "2 mm", k = "240 1/min", "α" = "abs(min(1, max(0, 2))) * exp(log(sqrt(1))) * cos(0)^2" }
geometry = { shape = "sphere", radius = "R" }
time = { end = "2 s", outputs = [0.5, 1] }
[numerics]
tolerance = 1e-4
cells = 8
degree = 5
adapt = true
multirate = false
max_cells = 200
scheme = "default"
step = 0.5
[species.A]
diffusivity = "0.04 cm² s⁻¹"
capacity = "40 %"
film = "2 cm/s"
feed = { steps = [[0, 1], [0.02, 2]], time_unit = "min", unit = "mol/m^3" }
initial = "where(0 <= x < R and not x > 2 * R or x == 0, 0, tanh(sin(pi)))"
[heat]
capacity = "1e3 J/(m^3 K)"
conductivity = "0.3 W/(m K)"
film = "100 W/(m² K)"
feed = { file = "feed.csv", column = "T", time_column = "time", decimal = ",", unit = "degC", time_unit = "s" }
initial = "20 °C"
[reactions.decay]
rate = "α * k * A"
stoichiometry = { A = -1 }
heat = "10 kJ/mol"
"""
TUBE = """
model = "tube"
geometry = { length = 1 }
flow = { velocity = 1 }
time = { end = 1 }
numerics = { tolerance = 1e-3 }
species.y = { dispersion = "0.2 + 0.1 * z", feed = { points = [[0, 0], [0.5, 1]] }, initial = 0 }
heat = { capacity = 1, conductivity = 0.2, feed = "1 + 0.1 * t", wall_exchange = 2.5, wall_temperature = 1 }
reactions.burn = { rate = "y * T", stoichiometry = { y = -1 }, heat = 0.5 }
"""
BED = """
model = "bed"
geometry = { length = 1, porosity = 0.4 }
flow = { velocity = 1 }
time = { end = 1 }
numerics = { scheme = "euler", step = 0.05, substeps = 2, iterations = [2, 6], cells = 30, adapt = false }
species.X = { film = 20, dispersion = 0.01, feed = 1, initial = 0 }
reactions.burn = { phase = "solid", rate = "5 * X", stoichiometry = { X = -1 }, heat = 1 }
[heat]
gas_capacity = 1
solid_capacity = 10
conductivity = 0.1
dispersion = 0.01
film = 20
feed = 1
initial = 1
wall_exchange = 0.1
wall_temperature = "1 + 0.1 * t"
"""
# Each model's case, fields, coordinate and quantities.
MODELS = {
    "granule": (
        GRANULE,
        "A T",
        "x",
        "flux.A flux.T mean_flux.A mean_flux.T steady_flux.A steady_flux.T omega.A effectiveness.decay centre.A "
        "centre.T surface.A surface.T max.T share.decay balance.A balance.T lowest.A",
    ),
    "tube": (TUBE, "y T", "z", "inlet.y inlet.T outlet.y outlet.T max.T share.burn balance.y balance.T lowest.y"),
    "bed": (
        BED,
        "X_gas X_solid T_gas T_solid",
        "z",
        "inlet.X inlet.T outlet.X outlet.T max.T_gas max.T_solid front share.burn balance.X balance.T lowest.X",
    ),
}
EXAMPLES = "autocatalytic cooled-tube hot-spot hybrid-wave power-law pulse schumann triangle two-fuels weisz-hicks"
FLAGS = {
    "run": "-o --output --set --resume",
    "steady": "-o --output --set",
    "branch": "-o --output --set --vary",
    "wave": "-o --output --set --vary",
    "sweep": "-o --output --set --vary --of --jobs -j",
    "refine": "-o --output --set --of --levels --in",
    "view": "-o --output --field --time --state",
}


def headers(path):
    with path.open(newline="") as file:
        return next(csv.reader(file))


def saved(result, kind, folder):
    """Checks what every result offers, saves it and gives its summary."""
    assert isinstance(result, kind)
    assert isinstance(result, catwave.Result)
    assert isinstance(result.case, catwave.Case)
    assert result.failure is None
    assert all(isinstance(sentence, str) for sentence in result.warnings + result.notes)
    assert min(result.work.solve_seconds, result.work.unknowns) > 0
    assert pickle.loads(pickle.dumps(result)).quantities == result.quantities
    names, rows = result.table(full=True)
    assert all(len(row) == len(names) for row in rows)
    result.save(directory=folder)
    assert {"report.html", "case.toml", ".catwave-files.json"} <= {path.name for path in folder.iterdir()}
    summary = json.loads((folder / "summary.json").read_text())
    assert {"format", "failure", "warnings", "notes", "study", "quantities", "states", "points"} <= set(summary)
    assert {"name", "title", "model", "shape", "size", "si"} <= set(summary["case"])
    assert {"solve_seconds", "unknowns", "steps"} <= set(summary["work"])
    return summary


def command(*words, folder):
    return subprocess.run([sys.executable, "-m", "catwave", *words], cwd=folder, capture_output=True, text=True)


def test_names():
    assert set(EXAMPLES.split()) <= set(catwave.examples())
    assert catwave.__version__[0].isdigit()
    assert issubclass(catwave.Interrupted, catwave.SolverError)
    assert issubclass(catwave.ToolchainError, Exception)
    assert catwave.OutputError is results.OutputError
    assert catwave.SolverError("no").partial is None
    for name in ("Branch", "Curve", "Point", "Quantities", "Snapshot", "State", "Work", "check_folder", "view"):
        assert hasattr(results, name)
    case = catwave.load("triangle", {"geometry.shape": "sphere", "time": None}, B1=100).replace({"B1": 7})
    assert "B1 = 7" in case.to_toml()
    with pytest.raises(catwave.CaseError):
        catwave.run(case)


@pytest.mark.parametrize("model", MODELS)
def test_run(tmp_path, model):
    text, fields, coordinate, quantities = MODELS[model]
    (tmp_path / "mine.toml").write_text(text, encoding="utf-8")
    (tmp_path / "feed.csv").write_text("Inlet log\ntime (min);T (K);note\n0;20,5;cold\n1,5;35;\n")
    case, done, out = catwave.load(tmp_path / "mine.toml"), [], tmp_path / "out"
    result = catwave.run(case, checkpoint=out, resume=False, progress=done.append, comm=None)
    assert done[-1] == 1
    assert set(quantities.split()) <= set(saved(result, results.RunResult, out)["quantities"])
    for snapshot in result.snapshots[-1], result.frames[-1]:
        assert snapshot.time == result.history["t"][-1]
        assert snapshot.edges[-1] == pytest.approx(snapshot.x[-1])
        assert all(snapshot.fields[name].shape == snapshot.x.shape for name in fields.split())
    assert headers(out / "profiles.csv")[: 2 + len(fields.split())] == ["t", coordinate, *fields.split()]
    assert headers(out / "history.csv")[:3] == ["t", "step", "cells"]
    assert model != "bed" or {"substep", "zone_start", "zone_end"} <= set(result.history)
    assert {"fields.pvd", "fields", "frames.npz", "checkpoint.npz"} <= {path.name for path in out.iterdir()}
    assert catwave.view(out, field=fields.split()[0], output=out / "body.pvd", time=None, state=None).is_file()


def test_steady(tmp_path):
    result = catwave.steady(catwave.load("autocatalytic"))
    summary = saved(result, results.SteadyResult, tmp_path)
    assert [state.stable for state in result.states] == [True, False, True]
    for state, stored in zip(result.states, summary["states"], strict=True):
        assert stored["eigenvalue"] == {"real": state.eigenvalue.real, "imag": state.eigenvalue.imag}
        assert state.quantities["outlet.c"] == pytest.approx(state.snapshot.fields["c"][-1])
    assert headers(tmp_path / "profiles.csv")[:3] == ["state", "z", "c"]
    assert isinstance(result.plot(), Figure)
    assert "<table" in result._repr_html_()


def test_branch(tmp_path):
    result = catwave.branch(catwave.load("autocatalytic"), vary={"k2": (0.2, 0.35), "k1": (4.9, 5.1)})
    summary = saved(result, results.BranchResult, tmp_path)
    assert summary["parameters"] == list(result.parameters) == ["k2", "k1"]
    assert summary["ranges"] == list(map(list, result.ranges)) == [[0.2, 0.35], [4.9, 5.1]]
    assert [point.kind for point in result.points] == ["fold", "fold"]
    assert all({"kind", "value", "quantities", "frequency"} <= set(point) for point in summary["points"])
    assert all(len(each.values) == len(each.stable) == len(each.quantities["outlet.c"]) for each in result.branches)
    assert {(curve.kind, len(curve.values[0])) for curve in result.curves} == {("fold", 2)}
    assert {count for _, _, count in result.regions} == {1, 3}
    assert isinstance(result.states, list)
    assert headers(tmp_path / "branch.csv")[:3] == ["branch", "k2", "stable"]
    assert headers(tmp_path / "curves.csv")[:4] == ["curve", "kind", "k2", "k1"]
    assert headers(tmp_path / "regions.csv")[:3] == ["k2", "k1", "states"]


def test_wave(tmp_path):
    result = catwave.wave(catwave.load("hybrid-wave", {"numerics.tolerance": 1e-4}, ks=0), vary={"u": [0.5]})
    saved(result, results.WaveResult, tmp_path)
    assert {"wave_speed", "plateau", "max.T_gas", "max.T_solid", "share.flame"} <= set(result.quantities)
    assert result.rows[0]["wave_speed"] == result.quantities["wave_speed"]
    assert result.snapshot.x[0] < 0 < result.snapshot.x[-1]
    assert headers(tmp_path / "branch.csv")[0] == result.parameter == "u"


def test_sweep(tmp_path):
    vary = {"phi": [1, 2], "geometry.shape": ["slab", "cube"]}
    result = catwave.sweep(catwave.load("power-law"), vary=vary, of="steady", jobs=1, checkpoint=tmp_path)
    summary = saved(result, results.SweepResult, tmp_path)
    assert (summary["of"], summary["parameters"], summary["failed"]) == (result.of, list(result.parameters), 2)
    assert result.rows[0]["effectiveness.decay"] == pytest.approx(0.761594156)
    assert headers(tmp_path / "sweep.csv")[:4] == ["phi", "geometry.shape", "state", "stable"]
    assert headers(tmp_path / "sweep.csv")[-1] == "failure"


def test_refine(tmp_path):
    case = catwave.load("power-law", {"numerics.degree": 1, "numerics.cells": 32})
    result = catwave.refine(case, of="steady", levels=4, within="space")
    summary = saved(result, results.RefineResult, tmp_path)
    assert all(summary[key] == getattr(result, key) for key in ("of", "within", "orders", "errors", "remarks"))
    assert result.orders["flux.A"] == pytest.approx(2, abs=0.2)
    assert len(result.rows) == 4
    assert headers(tmp_path / "refine.csv")[:3] == ["level", "cells", "size"]


@pytest.mark.parametrize("name", FLAGS)
def test_flags(tmp_path, name):
    assert set(FLAGS[name].split()) <= set(command(name, "--help", folder=tmp_path).stdout.replace(",", " ").split())


def test_commands(tmp_path):
    (tmp_path / "mine.toml").write_text(command("examples", "power-law", folder=tmp_path).stdout)
    words = "sweep mine.toml --of steady --vary phi=1:4:3:log --set geometry.shape=sphere -j 1"
    assert command(*words.split(), folder=tmp_path).returncode == 0
    with (tmp_path / "out/mine-sweep/sweep.csv").open() as file:
        assert [float(row["phi"]) for row in csv.DictReader(file)] == pytest.approx([1, 2, 4])
    assert command("run", "mine.toml", "--set", "nothing=1", folder=tmp_path).returncode == 2
    assert catwave.__version__ in command("--version", folder=tmp_path).stdout


def test_tube_theory():
    assert len(tube_theory.states(k1=5, k2=0.27, P=1)) == 3
    assert {"State", "Boundaries", "regions", "boundaries", "cusp"} <= set(dir(tube_theory))
