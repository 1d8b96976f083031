"""The terms of a balance law in one dimension, for one discontinuous field `u` and its test function `v`.

    C ∂u/∂t + x^-α ∂/∂x (x^α (a u − D ∂u/∂x)) = sources

Each function returns the integrand of what the term adds to the right-hand side, before the weight x^α.
On a facet, "+" is the cell to the left and "-" the cell to the right.

The mesh may move. `stretch` is a cell's width over its width when the step began, and `u` arrives here as the
conserved unknown over `stretch`. Derivatives are taken on the unmoved mesh.
"""

from typing import Any

import ufl

type Expr = Any


def left(value: Expr) -> Expr:
    return ufl.as_ufl(value)("+")


def right(value: Expr) -> Expr:
    return ufl.as_ufl(value)("-")


def jump(value: Expr) -> Expr:
    return left(value) - right(value)


def mean(value: Expr) -> Expr:
    return (left(value) + right(value)) / 2


def convection(flow: Expr, u: Expr, v: Expr) -> Expr:
    return flow * u * v.dx(0)


def upwind_flux(flow: Expr, u: Expr, v: Expr) -> Expr:
    """Whatever crosses a facet has the value of the cell that it comes from."""
    return -(ufl.max_value(left(flow), 0) * left(u) + ufl.min_value(right(flow), 0) * right(u)) * jump(v)


def diffusion(diffusivity: Expr, slope: Expr, v: Expr) -> Expr:
    return -diffusivity * slope * v.dx(0)


def penalty_factor(degree: int, exponent: int) -> int:
    """Above the constant of the trace inequality, also in the cell at the centre of a sphere."""
    return (degree + 1) * (degree + 1 + exponent)


def in_series(first: Expr, second: Expr) -> Expr:
    """The harmonic mean, which is zero if either is."""
    return 2 * first * second / ufl.max_value(first + second, 1e-300)


def interior_penalty(diffusivity: Expr, u: Expr, slope: Expr, v: Expr, test_slope: Expr, penalty: Expr) -> Expr:
    """Diffusion across a facet by the symmetric interior penalty method, weighted for a diffusivity that jumps."""
    flux = mean(penalty) * jump(u) - mean(slope)
    return in_series(left(diffusivity), right(diffusivity)) * (mean(test_slope) * jump(u) - flux * jump(v))


def two_point_flux(diffusivity: Expr, u: Expr, v: Expr, width: Expr) -> Expr:
    """Diffusion across a facet between piecewise constants."""
    return -in_series(left(diffusivity / width), right(diffusivity / width)) * jump(u) * jump(v)


def fixed_surface(diffusivity: Expr, excess: Expr, slope: Expr, v: Expr, test_slope: Expr, penalty: Expr) -> Expr:
    """Nitsche's method at the right end, where `excess` is `u` less the value that it is held at."""
    return diffusivity * ((slope - 2 * penalty * excess) * v + test_slope * excess)


def exchange(coefficient: Expr, u: Expr, other: Expr, v: Expr) -> Expr:
    """Transfer through a film: from a surface, a wall or another phase."""
    return coefficient * (other - u) * v


def storage(capacity: Expr, rate: Expr, v: Expr) -> Expr:
    return capacity * rate * v
