import gc
import signal
import sys
from types import SimpleNamespace

import pytest

from catwave import startup
from catwave.cli import main


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs the command line in this process and in an empty folder. Gives its `status`, `out` and `err`."""

    def run(*words):
        monkeypatch.setattr(sys, "argv", ["catwave", *map(str, words)])
        with pytest.raises(SystemExit) as ending:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(status=ending.value.code, out=out, err=err)

    monkeypatch.chdir(tmp_path)
    former = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    monkeypatch.setattr(startup, "_UNUSED", ())
    yield run
    gc.unfreeze()
    gc.enable()
    for number, handler in former.items():
        signal.signal(number, handler)
