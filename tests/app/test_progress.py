"""The line that says what is going on."""

import io
import re
import sys
import time

import pytest

from catwave import progress, ranks
from catwave.forms.activity import compiling


def test_the_line_names_each_stage_and_foretells_the_rest_from_the_recent_pace(line_at):
    assert line_at(2) == "run: solving (2 s so far)"
    with compiling():
        assert "compiling the equations" in line_at(5)
    assert line_at(10, 0.0) == "run: solving, 0% (10 s so far)"
    assert line_at(110, 0.1) == "run: solving, 10% (2 min so far, about 15 min left)"
    line_at(130, 0.3)
    assert line_at(150, 0.5) == "run: solving, 50% (2 min so far, about 50 s left)"


@pytest.fixture
def line_at(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: clock[0])
    status = progress.Status("run", "solving")

    def line(seconds, done=None):
        clock[0] = seconds
        if done is not None:
            status.advance(done)
        return status.line()

    return line


def test_one_report_is_enough_to_count_down(line_at):
    assert "about 30 s left" in line_at(70, 0.7)
    assert "about 10 s left" in line_at(90)
    assert "left" not in line_at(110)


def test_steps_that_grow_are_taken_to_go_on_growing(line_at):
    lines = [line_at(second, 2.0 ** (second - 20)) for second in range(7)]  # 14 s are left; at the mean pace, 27 h
    assert 14 <= int(re.search(r"about (\d+) s left", lines[-1])[1]) <= 20


def test_a_far_forecast_says_what_it_rests_on(line_at):
    assert [line_at(second, second / 1000) for second in range(4)][-1].endswith("about 17 min left at this pace)")


@pytest.mark.parametrize("where", ["terminal", "mpiexec", "file"])
def test_the_line_shows_without_any_call_from_the_solver(monkeypatch, where):
    screen = io.StringIO()
    screen.isatty = lambda: where == "terminal"
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(ranks, "world", lambda: object() if where == "mpiexec" else None)
    monkeypatch.setattr(ranks, "is_first", lambda: True)
    monkeypatch.setattr(progress, "_FIRST_REPORT_SECONDS", 0.0)
    deadline = time.monotonic() + (0.5 if where == "file" else 30)
    with compiling(), progress.showing("run [/case]\x07", "solving"):
        while "compiling" not in screen.getvalue() and time.monotonic() < deadline:
            time.sleep(0.01)
    assert ("run [/case] : compiling" in screen.getvalue()) == (where != "file")
