"""What a profile holds, and its transfer to another mesh without loss."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from catwave.meshes.basis import Array, basis, gauss
from catwave.meshes.profile import Profile


@dataclass(frozen=True)
class Measure:
    """The weight `capacity(x) x^exponent` under which each field is conserved.

    A capacity that varies counts as its interpolant on the mesh at hand, as it does in the forms.
    """

    exponent: int
    capacity: Array | Callable[[Array], Array]

    def at(self, edges: Array, degree: int, x: Array) -> Array:
        """The weight at `x`, up to a constant factor for each field, along a new last axis."""
        weight = x[..., None] ** self.exponent
        if callable(self.capacity):
            return np.asarray(weight * Profile.interpolate(edges, degree, self.capacity)(x))
        return weight

    def volume(self, length: float) -> float:
        return float(length ** (self.exponent + 1) / (self.exponent + 1))

    def rule(self, degree: int) -> tuple[Array, Array]:
        """A quadrature that is exact for the product of the weight and two polynomials."""
        return gauss(((3 if callable(self.capacity) else 2) * degree + self.exponent) // 2 + 1)

    def nodal(self, profile: Profile) -> Array:
        """The integral of each basis function under the weight, by [cell, node, field]."""
        degree = profile.basis.degree
        points, _ = self.rule(degree)
        widths = profile.widths[:, None]
        density = self.at(profile.edges, degree, profile.edges[:-1, None] + widths * points)
        integrals = _weighted_functions(degree, len(points)) @ density * widths[:, :, None]
        return np.asarray(integrals if callable(self.capacity) else integrals * self.capacity)

    def contents(self, profile: Profile) -> Array:
        """How much of each field the profile holds."""
        return np.asarray((self.nodal(profile) * profile.values).sum(axis=(0, 1)))


@cache
def _weighted_functions(degree: int, count: int) -> Array:
    points, weights = gauss(count)
    return basis(degree).at(points).T * weights


def transfer(profile: Profile, edges: Array, measure: Measure) -> Profile:
    """The weighted L2 projection onto other edges with the same ends: conservative, and exact for polynomials."""
    degree = profile.basis.degree
    points, weights = measure.rule(degree)
    cuts = np.union1d(profile.edges, edges)
    lengths = np.diff(cuts)[:, None]
    x = cuts[:-1, None] + lengths * points

    def seen_from(mesh: Array) -> tuple[NDArray[np.intp], Array, Array]:
        """For each piece between cuts: its cell, that cell's basis functions, and the quadrature weights."""
        cell = np.searchsorted(mesh, cuts[:-1], side="right") - 1
        # Differences of edges are exact where positions are not, which matters in tiny cells.
        local = ((cuts[:-1] - mesh[cell])[:, None] + lengths * points) / (mesh[cell + 1] - mesh[cell])[:, None]
        return cell, basis(degree).at(local), (lengths * weights)[:, :, None] * measure.at(mesh, degree, x)

    old_cell, old_functions, old_weights = seen_from(profile.edges)
    _, functions, new_weights = seen_from(edges)
    firsts = np.searchsorted(cuts, edges[:-1])
    tests = functions.transpose(0, 2, 1)
    moments = np.add.reduceat(tests @ (old_weights * (old_functions @ profile.values[old_cell])), firsts)
    weighted = new_weights.transpose(0, 2, 1)[..., None] * functions[:, None]
    masses = np.add.reduceat(tests[:, None] @ weighted, firsts)
    if masses.shape[1] == 1:
        return Profile(edges, np.linalg.solve(masses[:, 0], moments))
    by_field = np.linalg.solve(masses, moments.transpose(0, 2, 1)[..., None])[..., 0]
    return Profile(edges, np.ascontiguousarray(by_field.transpose(0, 2, 1)))
