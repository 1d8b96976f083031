"""catwave inside someone else's program. Most tests start a new interpreter, because the libraries start only once."""

import contextlib
import gc
import json
import os
import pickle
import signal
import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import pytest

import catwave
from catwave.meshes import strands
from catwave.meshes.stack import MPI

BLOW_UP = {"time.end": 2, "reactions.decay.rate": "-A**2", "species.A.film": 0, "numerics.tolerance": 1e-2}
SLAB = """
    import catwave, math
    def error_in_slab(phi, **options):
        result = catwave.steady(catwave.load("power-law", phi=phi), **options)
        return abs(result.quantities["effectiveness.decay"] - math.tanh(phi) / phi)
"""
WATCH = """
    import ctypes, logging, os, signal, sys, numpy, threadpoolctl, catwave

    def handler(number):  # as C sees it
        action = ctypes.create_string_buffer(512)
        ctypes.CDLL(None).sigaction(number, None, action)
        return action.raw[:8]

    def threads(apis=("blas", "openmp")):
        pools = threadpoolctl.threadpool_info()
        return {each["filepath"]: each["num_threads"] for each in pools if each["user_api"] in apis}

    def state():
        loggers = [(each.level, list(each.handlers)) for each in (logging.root, logging.getLogger("ffcx"))]
        return list(map(handler, signal.valid_signals())), dict(os.environ), loggers, sys.stdout, numpy.geterr()

    logging.basicConfig(level=logging.INFO)
    logging.getLogger("ffcx").setLevel(logging.ERROR)
    logging.getLogger("matplotlib").setLevel(logging.WARNING)
    signal.signal(signal.SIGHUP, print)
    threadpoolctl.threadpool_limits(3)
    before, blas = state(), threads()
"""


def program(folder, *parts, **variables):
    """Runs a script that must succeed, with no setting of the number of threads. Gives the finished process."""
    (folder / "program.py").write_text("".join(map(textwrap.dedent, parts)))
    environment = {name: value for name, value in os.environ.items() if not name.endswith(("_NUM_THREADS", "PLAT"))}
    done = subprocess.run(
        [sys.executable, "program.py"],
        cwd=folder,
        env=environment | variables,
        capture_output=True,
        text=True,
        timeout=180,
    )
    assert done.returncode == 0, done.stderr
    return done


def test_signals_threads_logging_and_environment_stay_as_they_were(tmp_path):
    script = """
        case, during = catwave.load("power-law", {"time.end": 0.01, "numerics.degree": 1}), set()
        catwave.run(case, checkpoint="out", progress=lambda done: done < 1 or during.update(threads(["blas"]).values()))
        catwave.sweep(case, {"phi": [1]}, of="steady").save("out")
        assert during == {1}
        assert state() == before, (state(), before)
        assert threads().items() >= blas.items()
    """
    done = program(tmp_path, WATCH, script, XDG_CACHE_HOME=str(tmp_path / "empty"))
    assert (done.stdout, done.stderr) == ("", "")


def test_they_also_stay_when_the_compiler_fails(tmp_path):
    script = """
        try:
            catwave.steady(catwave.load("power-law", {"numerics.degree": 1}))
        except Exception:
            print(state() == before)
    """
    assert program(tmp_path, WATCH, script, XDG_CACHE_HOME=str(tmp_path / "empty"), CC="false").stdout == "True\n"


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_a_pool_solves_returns_errors_and_ends_quietly(tmp_path, method):
    script = f"""
        import multiprocessing
        if __name__ == "__main__":
            assert error_in_slab(1) < 1e-7
            with multiprocessing.get_context("{method}").Pool(2) as pool:
                assert max(pool.map(error_in_slab, [2, 3, 4])) < 1e-7
                try:
                    pool.apply(catwave.run, [catwave.load("power-law", {BLOW_UP})])
                except catwave.SolverError as error:
                    print(error.partial.study)
            assert error_in_slab(5) < 1e-7
    """
    done = program(tmp_path, SLAB, script)
    assert (done.stdout, done.stderr) == ("run\n", "")


def test_the_first_solve_may_be_in_a_thread(tmp_path):
    script = """
        from concurrent.futures import ThreadPoolExecutor
        with ThreadPoolExecutor(3) as threads:
            assert max(threads.map(error_in_slab, [1, 2, 3])) < 1e-7
        assert state() == before
    """
    assert program(tmp_path, WATCH, SLAB, script).stderr == ""


def test_threads_get_the_answers_of_a_plain_loop(tmp_path):
    def solve(radius):
        result = catwave.run(catwave.load("pulse", {"time.end": 1, "species.A.feed": 1}, R=f"{radius} mm"))
        result.save(tmp_path / str(radius))
        return result.quantities, result.work.steps

    radii, interval, style = [1, 2, 3, 4], sys.getswitchinterval(), dict.copy(matplotlib.rcParams)
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(len(radii)) as threads:
            found = list(threads.map(solve, radii))
    finally:
        sys.setswitchinterval(interval)
    assert dict.copy(matplotlib.rcParams) == style
    assert found == list(map(solve, radii))


@pytest.mark.parametrize("study", [catwave.run, catwave.refine, catwave.steady])
def test_kept_errors_and_results_hold_no_mesh(study):
    def give_up(done):
        if study is catwave.steady and done > 0.5:
            raise TimeoutError

    gc.collect()
    before = set(strands._alive)
    result = catwave.steady(catwave.load("power-law"))
    with pytest.raises((catwave.SolverError, TimeoutError)) as caught:
        study(catwave.load("power-law", {} if study is catwave.steady else BLOW_UP), progress=give_up)
    gc.collect()
    assert set(strands._alive) <= before
    assert result.states and caught.value.__traceback__


def test_solves_use_up_no_communicators():
    def free():
        """MPICH has 2048. Other libraries have more than it is worth counting."""
        gc.collect()
        taken = []
        with contextlib.suppress(MPI.Exception):
            while len(taken) < 3000:
                taken.append(MPI.COMM_SELF.Dup())
        for comm in taken:
            comm.Free()
        return len(taken)

    def solve():
        case = catwave.load("power-law", {"time.end": 0.01, "numerics.tolerance": 1e-3})
        return catwave.run(case), catwave.steady(case), catwave.sweep(case, {"phi": [1, 2]})

    kept = [solve()]
    before = free()
    kept += [solve(), solve()]
    assert free() >= before


def test_ctrl_c_inside_newtons_method_stays_a_keyboard_interrupt(monkeypatch):
    monkeypatch.setattr("catwave.solvers.algebra.newton._Search.apply", lambda *_: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        catwave.steady(catwave.load("power-law"))


def test_an_ignored_signal_stays_ignored_and_a_late_one_is_passed_on():
    case, seen = catwave.load("power-law"), []
    former = signal.signal(signal.SIGTERM, signal.SIG_IGN)
    try:
        catwave.sweep(case, {"phi": [1]}, of="steady", progress=lambda _: signal.raise_signal(signal.SIGTERM))
        signal.signal(signal.SIGTERM, lambda number, _: seen.append(number))
        late = lambda done: done == 1 and signal.raise_signal(signal.SIGTERM)  # noqa: E731
        catwave.sweep(case, {"phi": [1]}, of="steady", progress=late)
    finally:
        signal.signal(signal.SIGTERM, former)
    assert seen == [signal.SIGTERM]


def test_petsc_options_reach_newtons_method(tmp_path):
    options = "-catwave_snes_monitor -catwave_ksp_type gmres -catwave_pc_type lu"
    done = program(tmp_path, SLAB, "assert error_in_slab(2) < 1e-7", PETSC_OPTIONS=options)
    assert "1 SNES Function norm" in done.stdout


@pytest.mark.parametrize(("comm", "error"), [(2, TypeError), (MPI.COMM_NULL, ValueError)], ids=["number", "null"])
def test_what_is_no_communicator_is_refused(comm, error):
    with pytest.raises(error, match="comm must be"):
        catwave.steady(catwave.load("power-law"), comm=comm)


@pytest.mark.mpi
@pytest.mark.parametrize("host", ["", "from petsc4py import PETSc"], ids=["plain", "petsc"])
def test_one_rank_solves_alone_and_then_all_together(mpi, host):
    script = f"""
    from mpi4py import MPI
    {host}
    errors = [error_in_slab(2, comm=MPI.COMM_SELF)] if MPI.COMM_WORLD.rank == 1 else []
    errors += [error_in_slab(3)]
    answer = MPI.COMM_WORLD.reduce(errors)
    """
    assert mpi.answer(2, SLAB + script, timeout=60) == pytest.approx([0, 0, 0], abs=1e-7)


@pytest.mark.mpi
def test_after_a_solve_on_all_ranks_petsc_has_them_all(mpi):
    script = """
    error_in_slab(1)
    from petsc4py import PETSc
    answer = PETSc.COMM_WORLD.size, error_in_slab(2, comm=PETSc.COMM_WORLD)
    """
    assert mpi.answer(2, SLAB + script, timeout=60) == (2, pytest.approx(0, abs=1e-7))


@pytest.mark.mpi
def test_ranks_without_the_first_solve_save_and_free_their_communicator(mpi):
    script = """
    import catwave
    from mpi4py import MPI
    world = MPI.COMM_WORLD
    others = world.Split(0 if world.rank else MPI.UNDEFINED)
    if world.rank:
        catwave.run(catwave.load("power-law", {"time.end": 0.01}), comm=others).save("there")
        others.Free()
        from catwave.meshes import strands
        assert not strands._alive
    """
    done = mpi.command(3, "-c", textwrap.dedent(script), timeout=90)
    assert done.returncode == 0, done.stderr
    assert json.loads((mpi.folder / "there/summary.json").read_text())["work"]["ranks"] == 2


@pytest.mark.mpi
def test_a_sweep_exits_although_only_one_rank_found_eigenvalues(mpi):
    done = mpi.command(2, "-m", "catwave", "sweep", "power-law", "--of", "steady", "--vary", "phi=2", timeout=60)
    assert (done.returncode, done.stderr) == (0, "")


def test_a_result_that_left_its_rank_saves_itself(tmp_path):
    result = catwave.steady(catwave.load("power-law"))
    result.writes = False  # as on every rank but the first
    pickle.loads(pickle.dumps(result)).save(tmp_path)
    assert (tmp_path / "summary.json").is_file()
