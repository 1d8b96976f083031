"""Results as plain data, and their files, plots and reports."""

from catwave.results.folder import OutputError
from catwave.results.kinds import BranchResult, RefineResult, RunResult, SteadyResult, SweepResult, WaveResult
from catwave.results.records import Branch, Curve, Point, Quantities, Snapshot, State, Work
from catwave.results.result import Result
from catwave.results.saving import check_folder
from catwave.results.view import view

__all__ = [
    "Branch",
    "BranchResult",
    "Curve",
    "OutputError",
    "Point",
    "Quantities",
    "RefineResult",
    "Result",
    "RunResult",
    "Snapshot",
    "State",
    "SteadyResult",
    "SweepResult",
    "WaveResult",
    "Work",
    "check_folder",
    "view",
]
