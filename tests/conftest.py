import os
import pickle
import shutil
import signal
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from catwave.cases import load


class Launcher:
    """Starts real MPI jobs. One that hangs fails its test at the time-out."""

    def __init__(self, folder):
        self.folder = folder

    def command(self, ranks, *words, timeout=180):
        """Runs `python WORDS` on that many ranks, and gives the finished process."""
        mpiexec = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
        environment = os.environ | {
            "MPIEXEC_TIMEOUT": str(timeout),
            "MPIR_CVAR_ENABLE_HEAVY_YIELD": str(int(ranks > os.cpu_count())),  # waiting ranks sleep, in MPICH
            # Open MPI refuses root and more ranks than cores unless told.
            "OMPI_ALLOW_RUN_AS_ROOT": "1",
            "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
        }
        if ranks > os.cpu_count():
            environment["PRTE_MCA_rmaps_default_mapping_policy"] = ":oversubscribe"
        return subprocess.run(
            [mpiexec, "-n", str(ranks), sys.executable, *map(str, words)],
            capture_output=True,
            text=True,
            stdin=subprocess.DEVNULL,
            cwd=self.folder,
            env=environment,
            timeout=timeout + 10,
        )

    def answer(self, ranks, script, timeout=180):
        """Runs a script on that many ranks, and gives what rank 0 left in its variable `answer`."""
        ending = """
            import pickle, pathlib
            from catwave.meshes.stack import MPI
            if MPI.COMM_WORLD.rank == 0:
                pathlib.Path("answer.pickle").write_bytes(pickle.dumps(answer))
        """
        done = self.command(ranks, "-c", textwrap.dedent(script) + textwrap.dedent(ending), timeout=timeout)
        assert done.returncode == 0, done.stdout + done.stderr
        return pickle.loads((self.folder / "answer.pickle").read_bytes())


@pytest.fixture(autouse=True, scope="session")
def ctrl_c_interrupts():
    """A job in the background starts with Ctrl-C ignored, and catwave would leave it so."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def mpi(tmp_path):
    return Launcher(tmp_path)


@pytest.fixture
def case_of(tmp_path):
    """Reads a case from the text of its file."""

    def read(text, overrides=None):
        path = tmp_path / "case.toml"
        path.write_text(textwrap.dedent(text))
        return load(path, overrides)

    return read
