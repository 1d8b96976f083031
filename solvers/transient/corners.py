"""Keeps a step from passing over the response to a corner in the data.

A field that follows its feed closely lags it by an amount that changes at a corner. A long, L-stable step from there
ends on the right values, and so its error estimate sees nothing. What it has passed over shows in the defect of its
dense output at the start. On defect control see W. H. Enright, SIAM J. Numer. Anal. 26, 588 (1989).
"""

import numpy as np

from catwave.solvers.problem import BoundaryData, Problem
from catwave.solvers.transient.schemes import Step, StepRequest

AT_ONCE = 1e-14  # of a step: no field that the step resolves has moved by then
UNSEEN_LAG = 2  # times a step's tolerance: about 0.1 % at a bed's default, which is what a plot shows


def sharpness(before: BoundaryData, after: BoundaryData, span: float) -> float:
    """The greatest change of a slope at a corner, over the size that its datum has within a `span` of time."""
    sizes = np.abs(after.values) + span * np.maximum(np.abs(before.slopes), np.abs(after.slopes))
    return float((np.abs(after.slopes - before.slopes) / (sizes + 1e-300)).max())


def skips_response(problem: Problem, request: StepRequest, step: Step) -> bool:
    """Whether a step from a corner moves some field at once by more than it may. Collective."""
    if not step.between:
        return False
    moved = np.abs(step.between([AT_ONCE * step.size])[0].profile.values - request.profile.values)
    # An algebraic field may well jump with a slope.
    return bool((moved > UNSEEN_LAG * request.tolerances.values)[..., problem.transport.capacity > 0].any())
