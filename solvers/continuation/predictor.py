"""The predictor of a continuation step."""

from dataclasses import dataclass, replace

import numpy as np

from catwave.meshes.motion import front_velocity
from catwave.meshes.profile import Profile
from catwave.solvers.continuation.point import ContinuationPoint

STRAIN = 0.6  # the most that a step shrinks or stretches a cell


@dataclass(frozen=True)
class StepLimits:
    """The most that a step changes the position, a field as a part of its span, and the tangent's angle."""

    position: float
    field: float = 0.5
    angle: float = 0.35


class Predictor:
    """Extrapolates along a node's first tangent. Cells travel with a front, so a step may be many times its width."""

    def __init__(self, point: ContinuationPoint, limits: StepLimits) -> None:
        self.point, profile = point, point.profile
        held = np.searchsorted(profile.edges, [0, *point.problem.breakpoints, profile.edges[-1]]).clip(
            max=profile.cells
        )
        ahead = Profile(profile.edges, profile.values + 1e-4 * point.state_tangents[0])
        self._velocity = velocity = front_velocity(profile, ahead, 1e-4, point.spans, held)
        nodal = velocity[:-1, None] + np.diff(velocity)[:, None] * profile.basis.nodes
        gradient = profile.basis.to_slope @ profile.values / profile.widths[:, None, None]
        self._change = point.state_tangents[0] + nodal[:, :, None] * gradient
        self.speed = float(np.abs(self._change / point.spans).max())
        self.limit = 1 / max(
            float(np.abs(point.position_tangents[0]).max()) / limits.position,
            self.speed / limits.field,
            float(np.abs(np.diff(velocity) / profile.widths).max()) / STRAIN,
        )

    def __call__(self, step: float) -> ContinuationPoint:
        point = self.point
        profile = Profile(point.profile.edges + step * self._velocity, point.profile.values + step * self._change)
        return replace(point, profile=profile, position=point.position + step * point.position_tangents[0])
