"""Results as plain data, and their files, plots and reports."""

from catwave.results.kinds import BranchResult, RefineResult, RunResult, SteadyResult, SweepResult, WaveResult
from catwave.results.records import Branch, Curve, Point, Quantities, Snapshot, State, Work
from catwave.results.result import Result

__all__ = [
    "Branch",
    "BranchResult",
    "Curve",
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
]
