"""Which pictures each kind of result has."""

from matplotlib.figure import Figure

from catwave.results.plots.branches import branch_panels
from catwave.results.plots.figures import Panel, composed
from catwave.results.plots.history import effort_panels, history_panels
from catwave.results.plots.maps import map_panels, mesh_panels
from catwave.results.plots.profiles import state_panels, time_panels, wave_panels
from catwave.results.plots.refinement import refinement_panels
from catwave.results.plots.sweeps import sweep_panels
from catwave.results.result import Result
from catwave.results.types import BranchResult, RefineResult, RunResult, SteadyResult, SweepResult, WaveResult


def answer_panels(result: Result) -> list[Panel]:
    case = result.case
    match result:
        case RunResult():
            return [*time_panels(result), *map_panels(result), *history_panels(result)]
        case SteadyResult():
            return state_panels(result.states, case)
        case BranchResult():
            return list(branch_panels(result))
        case WaveResult():
            along = sweep_panels(result.rows, [result.parameter], case.si) if result.parameter else []
            return [*along, *(wave_panels(result.snapshot, case) if result.snapshot else [])]
        case SweepResult():
            return list(sweep_panels(result.rows, result.parameters, case.si))
        case RefineResult():
            return list(refinement_panels(result))
    raise TypeError(f"{type(result).__name__} has no pictures")


def check_panels(result: Result) -> list[Panel]:
    """Pictures of how the answer was reached."""
    return [*effort_panels(result), *mesh_panels(result)] if isinstance(result, RunResult) else []


def main_figure(result: Result) -> Figure:
    panels = [panel for panel in answer_panels(result) if panel.main][:4]
    return composed(panels, f"{result.case.title}\n{result.headline()}")
