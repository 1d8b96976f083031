"""The line that says what is going on."""

import io
import sys
import time

import pytest

from catwave import progress, ranks
from catwave.forms.activity import compiling


def test_the_line_names_each_stage_and_foretells_the_rest_from_the_recent_pace(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: clock[0])
    status = progress.Status("run", "solving")

    def line_at(seconds, done=None):
        clock[0] = seconds
        if done is not None:
            status.advance(done)
        return status.line()

    assert line_at(2) == "run: solving (2 s so far)"
    with compiling():
        assert "compiling the equations" in line_at(5)
    assert line_at(10, 0.0) == "run: solving, 0% (10 s so far)"
    assert line_at(110, 0.1) == "run: solving, 10% (2 min so far, about 15 min left)"
    line_at(130, 0.3)
    assert line_at(150, 0.5) == "run: solving, 50% (2 min so far, about 50 s left)"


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
