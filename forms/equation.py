"""The language in which a model states its equations: UFL expressions in symbols.

A symbol is a UFL coefficient that belongs to no particular mesh. It stands for a field, or for a number or a formula of
the case. `models/symbols.py` hands them out and remembers what each stands for.
"""

from dataclasses import dataclass, field
from typing import Any

import basix.ufl
import ufl

from catwave.forms.boundaries import Boundary, Closed
from catwave.meshes.partition import coordinate_element

type Expr = Any

_MESH = ufl.Mesh(coordinate_element())
_UNIFORM, _VARYING = (ufl.FunctionSpace(_MESH, basix.ufl.element("DG", "interval", degree)) for degree in (0, 1))


def symbol(*, varies: bool, count: int | None = None) -> Expr:
    """A new symbol, which `varies` with position or is the same everywhere."""
    return ufl.Coefficient(_VARYING if varies else _UNIFORM, count)


def grad(value: Expr) -> Expr:
    """The derivative along the model's coordinate."""
    return ufl.grad(value)[0]


@dataclass(frozen=True)
class Equation:
    """The balance of one field, on 0 ≤ x ≤ L with the weight x^α:

        ∂(storage)/∂t + x^-α ∂(x^α flux)/∂x = source + supply + drift

    Beyond both ends lies the field's feed, and `left` and `right` say how it acts.
    """

    unknown: Expr
    storage: Expr = 0
    """A coefficient times the field, or times a symbol that rises with the field. With none, the field is algebraic."""
    flux: Expr = 0
    """It may hold any fields, and is linear in their gradients."""
    source: Expr = 0
    """What is made inside, or passed between fields. It holds no gradient, and is evaluated point by point."""
    supply: Expr = 0
    """Like `source`, but from outside, as through a wall. The balances count the two apart."""
    drift: Expr = 0
    """A supply in the gradients of coefficients, which may jump. It turns ∂(a u)/∂x into a ∂u/∂x."""
    left: Boundary = field(default_factory=Closed)
    right: Boundary = field(default_factory=Closed)
