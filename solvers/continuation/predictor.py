"""The predictor of a continuation step: an Euler step along the tangent, on a mesh that moves with its fronts."""

from dataclasses import dataclass, replace

import numpy as np

from catwave.solvers.adaptivity import MOST_STRAIN
from catwave.solvers.continuation.point import ContinuationPoint, Family
from catwave.solvers.problem import scales_of
from catwave.solvers.steady.cutoff import dead_cores
from catwave.solvers.steady.equations import SteadyEquations
from catwave.solvers.steady.layout import MovingMesh, flat
from catwave.solvers.system_cache import Systems

CUTOFF_INCREMENT = 1e-3  # relative, for a finite difference


@dataclass(frozen=True)
class StepLimits:
    """The most that a step changes the position, a field as a part of its span, and the tangent in radians.

    The defaults were chosen by trial.
    """

    position: float
    field: float = 0.5
    angle: float = 0.35


class Predictor:
    """Extrapolates along a point's first tangent. Cells travel with a front, so a step may be many times its width.

    `speed` is the largest change of an unknown, over its span, in a step of one. `limit` is the longest step allowed.
    """

    def __init__(self, point: ContinuationPoint, limits: StepLimits) -> None:
        self.point = point
        self._mesh = MovingMesh(point.problem, point.profile, point.state_tangents[0], point.spans)
        self.speed = float(np.abs(self._mesh.change / point.spans).max())
        self.pace = max(float(np.abs(point.position_tangents[0]).max()) / limits.position, self.speed / limits.field)
        """How many of the longest steps that the position and the fields allow make a step of one."""
        self.limit = 1 / max(self.pace, self._mesh.strain / MOST_STRAIN)

    def __call__(self, step: float) -> ContinuationPoint:
        """The guess that lies a step along the tangent."""
        position = self.point.position + step * self.point.position_tangents[0]
        return replace(self.point, profile=self._mesh.after(step), position=position)


def predict_cutoff(systems: Systems, point: ContinuationPoint, cutoff: float) -> ContinuationPoint:
    """The guess at a state with a lower cut-off.

    At a negative order, the edge of a dead core moves by many of its widths, so the mesh must move with it. It moves in
    proportion to the error that the cut-off causes, so that is the parameter of the step. A corner or a ramp stays put.
    """
    if not dead_cores(point.problem).any():
        return replace(point, cutoff=cutoff)
    nearby = replace(point, cutoff=point.cutoff * (1 - CUTOFF_INCREMENT))
    systems.use(point.problem)
    equations = SteadyEquations(systems, point.profile.edges, point.boundary, scales_of(point.problem, point.profile))
    x, residuals = equations.pack(point.profile), []
    for each in nearby, point:
        equations.trace = each.trace
        residuals.append(equations.residual(x))
    equations.linearise(x)
    tangent = flat(equations.unpack(equations.solve(residuals[1] - residuals[0]))) / CUTOFF_INCREMENT
    # At a fold, that is huge and runs along the branch. Only the part across it is wanted.
    tangent -= point.state_tangents @ (tangent / point.spans**2) / len(tangent) @ point.state_tangents
    mesh = MovingMesh(point.problem, point.profile, tangent, point.spans)
    near, far = (point.cutoff_error - point.error_of_cutoff(each) for each in (nearby.cutoff, cutoff))
    step = CUTOFF_INCREMENT * far / near if near > 0 else 0.0
    return replace(point, profile=mesh.after(min(step, MOST_STRAIN / max(mesh.strain, 1e-300))), cutoff=cutoff)


def step_to_bound(family: Family, point: ContinuationPoint) -> float:
    """The step along the first tangent that reaches a bound of the family."""
    tangent = point.position_tangents[0]
    gaps = np.where(tangent > 0, family.high - point.position, point.position - family.low)
    return float((gaps / np.maximum(np.abs(tangent), 1e-200)).min())
