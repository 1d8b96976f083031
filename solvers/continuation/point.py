"""A family of problems, and the points of the curve or surface that its steady states form."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile
from catwave.solvers.problem import Problem
from catwave.solvers.steady.equations import scales_of
from catwave.solvers.system import TRACE


@dataclass(frozen=True)
class Family:
    """`member` takes a position to a problem and its drive. A change of 1 in a position is a large one."""

    member: Callable[[Array], tuple[Problem, Array]]
    low: float = 0.0
    high: float = 1.0
    cutoff: Callable[[Array], float] | None = None
    """For a family whose members differ in their `ContinuationPoint.cutoff`."""


@dataclass(frozen=True)
class ContinuationPoint:
    """A state with one tangent for each parameter: along tangent k, the values change by `slopes[k]` and the
    position by `headings[k]`. Abrupt reactions fade out below the part `cutoff` of their reactants' scales."""

    problem: Problem
    drive: Array
    profile: Profile
    position: Array
    state_tangents: Array
    position_tangents: Array
    cutoff: float

    @classmethod
    def at(cls, family: Family, profile: Profile, position: Array, cutoff: float) -> "ContinuationPoint":
        """A guess whose planes hold the position fixed."""
        count = len(position)
        state_tangents = np.zeros((count, *profile.values.shape))
        return cls(*family.member(position), profile, position, state_tangents, np.eye(count), cutoff)

    def held(self) -> "ContinuationPoint":
        return replace(self, state_tangents=0 * self.state_tangents, position_tangents=np.eye(len(self.position)))

    @property
    def trace(self) -> Array:
        return np.where(self.problem.non_lipschitz, self.cutoff, TRACE)

    @property
    def cutoff_error(self) -> float:
        return self.error_of_cutoff(self.cutoff)

    def error_of_cutoff(self, cutoff: float) -> float:
        """The relative error that a cut-off causes in the flux into this state's dead zones. Zero if it has none."""
        problem, scales = self.problem, scales_of(self.problem, self.profile)
        spent = problem.non_lipschitz & (self.profile.values.min(axis=(0, 1)) < self.cutoff * scales)
        return max((problem.cut_off_error(int(i), cutoff * scales[i]) for i in np.flatnonzero(spent)), default=0.0)

    @cached_property
    def spans(self) -> Array:
        """The change in each nodal value that counts as a large one."""
        spans = spans_of(self.problem, self.profile, self.drive)
        # Where a dead core is born, the curve is a hairpin whose sides differ in the least concentrations only.
        scarce = np.sqrt(spans * (np.abs(self.profile.values) + self.cutoff * spans))
        return np.where(self.problem.non_lipschitz, scarce, spans)

    @cached_property
    def tangents(self) -> Array:
        """As flat vectors, in which lengths and angles are the ordinary ones."""
        state_tangents = (self.state_tangents / self.spans).reshape(len(self.state_tangents), -1)
        return np.hstack([state_tangents / np.sqrt(state_tangents.shape[1]), self.position_tangents])

    def turned(self, mixing: Array) -> "ContinuationPoint":
        """With these combinations of the tangents."""
        return replace(
            self,
            state_tangents=np.tensordot(mixing, self.state_tangents, 1),
            position_tangents=mixing @ self.position_tangents,
        )

    def orthonormal(self) -> "ContinuationPoint":
        """The first tangent keeps its direction, and the second its side."""
        return self.turned(np.linalg.inv(np.linalg.cholesky(self.tangents @ self.tangents.T)))

    def on(self, edges: Array) -> "ContinuationPoint":
        def moved(values: Array) -> Array:
            return Profile.interpolate(edges, self.profile.basis.degree, Profile(self.profile.edges, values)).values

        state_tangents = np.array([moved(slope) for slope in self.state_tangents])
        return replace(self, profile=Profile(edges, moved(self.profile.values)), state_tangents=state_tangents)


def spans_of(problem: Problem, profile: Profile, drive: Array) -> Array:
    """The change in each field that counts as a large one."""
    least, largest, is_fed = problem.scales, profile.magnitudes(), drive[:2].any(axis=0)
    spans = np.maximum(largest, np.where(is_fed, least, 100 * least))
    # Rates answer to a small part of an absolute temperature.
    heat = np.maximum(np.maximum(largest - least, np.ptp(profile.values, axis=(0, 1))), least / 10)
    return np.where(is_fed & ~problem.nonnegative, heat, spans)
