"""The cases that a refinement solves: its levels, and one more that measures the error which they share."""

from dataclasses import dataclass
from typing import Any

from catwave.cases import Case, CaseError
from catwave.cases.errors import shown
from catwave.cases.limits import MAX_CELLS
from catwave.studies.groundwork import STEADY_TOLERANCE, Setup
from catwave.studies.wave_bed import TOLERANCE as WAVE_TOLERANCE

LEAST_LEVELS, MOST_LEVELS = 3, 12
_TIGHTEST, _LOOSEST = 1e-11, 1e-2
_TIGHTENING = {"space": 10.0, "time": 16.0}  # The second halves the steps of a fourth-order scheme.
_OUT_OF_THE_WAY = 1e-3  # the factor on the tolerance while a fixed mesh is refined
_CROSS_CHECK = 30.0  # the factor on the tolerance in the solve that measures its effect


@dataclass(frozen=True)
class Ladder:
    """`halved` levels halve a cell or a step each time, and the others tighten the tolerance.

    `cross_check` is the finest level with a change to what is not refined, which `unrefined` names.
    """

    levels: list[Case]
    halved: bool
    method: str
    cross_check: Case | None = None
    unrefined: str = ""


def ladder(case: Case, of: str, count: int, within: str, comm: Any) -> Ladder:
    if within not in _TIGHTENING:
        raise CaseError(f"--in takes space or time, not {shown(within)}.")
    if within == "time" and of != "run":
        raise CaseError(f"only a run has time steps. Refine `--of {of}` in space.")
    if not LEAST_LEVELS <= count <= MOST_LEVELS:
        raise CaseError(f"--levels must be from {LEAST_LEVELS}, the fewest that show an order, to {MOST_LEVELS}.")
    setup = Setup(case, comm, {"steady": STEADY_TOLERANCE, "wave": WAVE_TOLERANCE}.get(of))
    numerics, tolerance = case.numerics, setup.accuracy.tolerance
    cells = len(setup.control.first_edges()) - 1 if numerics.cells or not numerics.adapt else None
    euler = of == "run" and numerics.scheme == "euler"

    if within == "time" and euler:
        levels = [_with(case, step=(numerics.step or 0) / 2**k) for k in range(count)]
        halved, method = True, "Each level halves the time step."
    elif within == "space" and cells:
        tight = max(_OUT_OF_THE_WAY * tolerance, _TIGHTEST)
        levels = [_on_uniform_mesh(_with(case, tolerance=tight), cells * 2**k) for k in range(count)]
        halved, method = True, "Each level halves the cells of a uniform mesh."
    else:
        levels, method = _tightened(case, tolerance, count, within)
        halved = False

    finest = levels[-1]
    if within == "time" and not numerics.adapt:
        return Ladder(levels, halved, method, _on_uniform_mesh(finest, 2 * (cells or 0)), "the mesh")
    if within == "time" and euler:
        finer = _with(finest, tolerance=max(tolerance / _CROSS_CHECK, _TIGHTEST))
        return Ladder(levels, halved, method, finer, "the mesh")
    if euler:
        return Ladder(levels, halved, method, _with(finest, step=(numerics.step or 0) / 2), "the time step")
    if halved:
        looser = _with(finest, tolerance=_CROSS_CHECK * (finest.numerics.tolerance or 0))
        return Ladder(levels, halved, method, looser, "the time steps" if of == "run" else "the solver's tolerance")
    return Ladder(levels, halved, method)


def _tightened(case: Case, tolerance: float, count: int, within: str) -> tuple[list[Case], str]:
    """Levels from the case's own tolerance down, or from a looser one where they would reach round-off."""
    finest = max(tolerance / _TIGHTENING[within] ** (count - 1), _TIGHTEST)
    factor = min(_TIGHTENING[within], (max(_LOOSEST, tolerance) / finest) ** (1 / (count - 1)))
    tolerances = [float(f"{finest * factor**k:.3g}") for k in reversed(range(count))]
    levels = [_with(case, tolerance=each) for each in tolerances]
    if case.numerics.step and case.numerics.scheme != "euler":
        levels = [_with(level, step=case.numerics.step / 2**k) for k, level in enumerate(levels)]
    method = f"The tolerance falls from {tolerances[0]:.2g} to {tolerances[-1]:.2g}, and orders are fitted to the mean "
    if within == "time":
        return levels, method + "time step."
    return levels, method + "cell. Adapted meshes seldom show a regular order: for a uniform one, set numerics.cells."


def _on_uniform_mesh(case: Case, cells: int) -> Case:
    if cells > MAX_CELLS:
        raise CaseError(f"this refinement needs more than {MAX_CELLS:,} cells. Lower --levels, or numerics.cells.")
    return _with(case, cells=cells, adapt=False, max_cells=None)


def _with(case: Case, **numerics: object) -> Case:
    return case.replace({f"numerics.{key}": value for key, value in numerics.items()})
