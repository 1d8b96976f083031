"""What was remarked in reading a case reaches the terminal and every result, once."""

import json
import re
from pathlib import Path

import pytest

PROBE = """
model = "granule"
geometry = { shape = "slab", radius = "R" }
parameters = { R = "1 mm", T0 = 150 }
heat = { capacity = 1e6, conductivity = 1, initial = "T0", feed = { file = "log.csv" } }
time.end = "2 s"
"""
NOTE, WARNING = "there is no value on line 3", "T0 = 150 has no unit"


@pytest.fixture
def probe(command):
    Path("log.csv").write_text("time (s),T (K)\n0,150\n1,NaN\n2,160\n")
    Path("probe.toml").write_text(PROBE)
    return lambda study, *words: command(study, "probe.toml", *words, "-o", "there")


@pytest.mark.parametrize(
    "words",
    [["run"], ["sweep", "--of", "steady", "--vary", "R=1 mm,2 mm"], ["refine", "--of", "steady", "--levels", "3"]],
)
def test_remarks_are_shown_before_the_answer_and_kept(probe, words):
    done = probe(*words)
    assert done.status == 0, done.err
    summary = json.loads(Path("there/summary.json").read_text())
    for text, kind in ((NOTE, "notes"), (WARNING, "warnings")):
        assert done.out.count(text) == 1 and done.out.index(text) < done.out.index("solved in")
        assert sum(text in remark for remark in summary[kind]) == 1
        assert Path("there/report.html").read_text(encoding="utf-8").count(text) == 1


def test_a_bare_range_is_warned_of(probe):
    assert "Warning: --vary 'R=2,3': R = 2 has no unit" in probe("sweep", "--of", "steady", "--vary", "R=2,3").out


def test_a_wave_is_not_followed_through_words(command):
    done = command("wave", "hybrid-wave", "--vary", "reactions.flame.phase=gas,solid")
    assert done.status == 2 and "does not hold a single number" in done.err


BLAST = """
model = "tube"
geometry.length = "20 cm"
flow.velocity = "1 cm/s"
species.A = { feed = "1 mol/L", dispersion = "1 mm^2/s" }
reactions.decay = { rate = "%s", stoichiometry = { A = 1 } }
time.end = "1 min"
"""


def test_messages_give_times_places_and_fields_in_the_units_of_the_case(command):
    Path("case.toml").write_text(BLAST % "A^2 / 6000")
    done = command("run", "case.toml", "--set", "numerics.tolerance=1e-3")
    assert re.search(r"at t = 0\.(09|10)\d* min, with A at \S+ mol/L", done.err), done.err
    Path("case.toml").write_text(BLAST % "-1.37 * A")
    done = command("run", "case.toml", "--set", "numerics.adapt=false", "--set", "numerics.cells=4")
    assert re.search(r"At t = \S+ min, A is under-resolved near 2\.5 cm", done.out), done.out


def test_a_rate_that_has_died_away_is_zero_and_is_drawn_while_it_lasts(command):
    assert re.search(r"rate\.decay +0\n", command("run", "pulse", "-o", "there").out)
    assert "Rate of decay" in Path("there/report.html").read_text(encoding="utf-8")
