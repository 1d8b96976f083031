"""The discontinuous Galerkin terms of one balance law in one dimension, for the test function `v`.

Each function returns the integrand of what the term adds to the right-hand side, before the weight x^α.
On a facet, "+" is the cell to the left and "-" the cell to the right.

The mesh may move, as in an arbitrary Lagrangian-Eulerian method. Integrals are taken on the unmoved mesh, so `v.dx(0)`
is a derivative there, while a `slope` is one in space.
"""

from dataclasses import dataclass
from typing import Any

import ufl

type Expr = Any


@dataclass(frozen=True)
class Diffusion:
    """The part −`diffusivity` · `slope` of a flux, where `slope` is that of `potential`."""

    diffusivity: Expr
    potential: Expr
    slope: Expr


@dataclass(frozen=True)
class Flux:
    """A flux as the moving mesh sees it. The sign of `speed` is the direction in which its convective part goes."""

    convective: Expr
    speed: Expr
    diffusive: tuple[Diffusion, ...]


@dataclass(frozen=True)
class End:
    """The facet between the last cell and the ghost cell that holds the feed. `normal` is −1 at the left end."""

    normal: int
    unknown: Expr
    flux: Flux
    v: Expr
    test_slope: Expr
    width: Expr
    penalty: Expr
    finite_volume: bool

    def inside(self, value: Expr) -> Expr:
        return left(value) if self.normal > 0 else right(value)

    def outside(self, value: Expr) -> Expr:
        return right(value) if self.normal > 0 else left(value)

    @property
    def test(self) -> Expr:
        return self.inside(self.v)


def left(value: Expr) -> Expr:
    return ufl.as_ufl(value)("+")


def right(value: Expr) -> Expr:
    return ufl.as_ufl(value)("-")


def jump(value: Expr) -> Expr:
    return left(value) - right(value)


def mean(value: Expr) -> Expr:
    return (left(value) + right(value)) / 2


def within_cell(flux: Flux, v: Expr) -> Expr:
    return (flux.convective - sum(part.diffusivity * part.slope for part in flux.diffusive)) * v.dx(0)


def upwind_flux(flux: Flux) -> Expr:
    """Whatever crosses a facet has the value of the cell that it comes from."""
    if flux.speed == 0:
        return 0
    return ufl.conditional(ufl.gt(mean(flux.speed), 0), left(flux.convective), right(flux.convective))


def penalty_factor(degree: int, exponent: int) -> int:
    """Above the constant of the trace inequality, also in the cell at the centre of a sphere."""
    return (degree + 1) * (degree + 1 + exponent) if degree else 1


def facet_weights(conductance: Expr, materials_meet: Expr) -> tuple[Expr, Expr]:
    """The weights of the two sides in a mean over a facet.

    Where materials meet, they make the mean diffusivity the harmonic one (Ern, Stephansen and Zunino, IMA J. Numer.
    Anal. 29, 235, 2009). Elsewhere they are equal, or a diffusivity that vanishes with its field would stop its front.
    """
    if materials_meet is None:
        return 0.5, 0.5
    on_left, on_right = abs(left(conductance)), abs(right(conductance))
    weight = ufl.conditional(materials_meet, on_right / ufl.max_value(on_left + on_right, 1e-150), 0.5)
    return weight, 1 - weight


def interior_penalty(part: Diffusion, v: Expr, test_slope: Expr, penalty: Expr, materials_meet: Expr) -> Expr:
    """Diffusion across a facet by symmetric interior penalties (Arnold, SIAM J. Numer. Anal. 19, 742, 1982)."""
    on_left, on_right = facet_weights(part.diffusivity, materials_meet)

    def weighted(value: Expr) -> Expr:
        return on_left * left(part.diffusivity * value) + on_right * right(part.diffusivity * value)

    flux = weighted(1) * mean(penalty) * jump(part.potential) - weighted(part.slope)
    return weighted(test_slope) * jump(part.potential) - flux * jump(v)


def two_point_flux(part: Diffusion, v: Expr, width: Expr, materials_meet: Expr) -> Expr:
    """Diffusion across a facet between piecewise constants."""
    conductance = mean(part.diffusivity) / mean(width)
    if materials_meet is not None:
        halves = part.diffusivity / width
        on_left, on_right = facet_weights(halves, materials_meet)
        conductance = ufl.conditional(materials_meet, on_left * left(halves) + on_right * right(halves), conductance)
    return -conductance * jump(part.potential) * jump(v)


def nitsche(end: End, part: Diffusion) -> Expr:
    """Holds a potential at its value beyond the end (Nitsche, Abh. Math. Semin. Univ. Hambg. 36, 9, 1971)."""
    diffusivity, excess = end.inside(part.diffusivity), end.inside(part.potential) - end.outside(part.potential)
    # The feed's diffusivity lets a front into an empty body, where the inner one may be zero.
    penalty = 2 * end.inside(end.penalty) * ufl.max_value(diffusivity, end.outside(part.diffusivity))
    symmetric = end.inside(part.slope) * end.test + end.inside(end.test_slope) * excess
    return end.normal * diffusivity * symmetric - penalty * excess * end.test


def drift_across(factor: Expr, coefficient: Expr, speed: Expr, v: Expr) -> Expr:
    """What `factor` · ∂`coefficient`/∂x gives where the coefficient jumps. It is taken upwind, and acts downwind."""
    across = ufl.conditional(ufl.gt(left(speed), 0), left(factor) * right(v), right(factor) * left(v))
    return -jump(coefficient) * across
