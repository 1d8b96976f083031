"""The answer for programs: `summary.json`."""

import json
import math
from dataclasses import asdict
from typing import Any

import numpy as np

from catwave.results.records import State
from catwave.results.result import Result
from catwave.results.types import BranchResult, RefineResult, SteadyResult, SweepResult, WaveResult

FORMAT = 1


def summary(result: Result) -> bytes:
    case, work = result.case, result.work
    content = {
        "format": FORMAT,
        "failure": result.failure,
        "warnings": result.warnings,
        "notes": result.notes,
        "study": result.study,
        "case": {key: getattr(case, key) for key in ("name", "title", "model", "shape", "size", "si")},
        "quantities": result.quantities,
        "states": [],
        "points": [],
        **_particulars(result),
        "work": {"solve_seconds": work.solve_seconds, "unknowns": work.unknowns, "steps": work.steps, **work.extra},
    }
    return (json.dumps(_plain(content), indent=2, allow_nan=False) + "\n").encode()


def _particulars(result: Result) -> dict[str, Any]:
    match result:
        case SteadyResult():
            return {"states": [_state(state) for state in result.states]}
        case BranchResult():
            return {
                "parameters": result.parameters,
                "ranges": result.ranges,
                "states": [_state(state) for state in result.states],
                "points": [asdict(point) for point in result.points],
            }
        case WaveResult(parameter=str()):
            return {"parameters": [result.parameter]}
        case SweepResult():
            return {"of": result.of, "parameters": result.parameters, "failed": len(result.failed_rows())}
        case RefineResult():
            return {key: getattr(result, key) for key in ("of", "within", "orders", "errors", "remarks")}
    return {}


def _state(state: State) -> dict[str, Any]:
    value = state.eigenvalue
    eigenvalue = None if value is None else {"real": value.real, "imag": value.imag}
    return {"quantities": state.quantities, "stable": state.stable, "eigenvalue": eigenvalue}


def _plain(value: Any) -> Any:
    """The same data in JSON's own types, with null for a number that is not finite."""
    match value:
        case dict():
            return {key: _plain(item) for key, item in value.items()}
        case list() | tuple():
            return [_plain(item) for item in value]
        case np.generic() | np.ndarray():
            return _plain(value.tolist())
        case float() if not math.isfinite(value):
            return None
    return value
