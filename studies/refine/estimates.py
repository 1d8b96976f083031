"""From a quantity's values on finer and finer levels to its order, its limit and a bound on its error.

The order and the limit are by Richardson extrapolation: L. F. Richardson, Phil. Trans. R. Soc. A 210, 307 (1911). The
bound follows the grid convergence index of P. J. Roache, J. Fluids Eng. 116, 405 (1994), with his factor of safety
wherever the order has not been confirmed.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from catwave.results.records import Array

SAFETY = 3.0  # Roache's

# The values of these were chosen by trial.
_CONFIRMED_SAFETY = 1.5  # the factor of safety once two successive orders agree
_SHRINKING = 1.2  # the least ratio of successive changes that counts as convergence
_AGREEMENT = 0.2  # the relative difference up to which two successive orders count as one
_UNSETTLED = 0.01  # of the quantity's scale: a last change above this has to be smaller than the one before
_ORDERS = (0.05, 40.0)  # the bracket in which an order is sought, wider than any that elements or steps can have


@dataclass(frozen=True)
class Estimate:
    """A quantity's best value, its error bound and its order. `remark` says why there is no order.

    `error` is None if the levels allow no bound.
    """

    value: float | None
    error: float | None = None
    order: float | None = None
    remark: str | None = None


@dataclass(frozen=True)
class Margins:
    """What is known of a quantity besides its values, all in its own unit."""

    scale: float
    round_off: float
    unrefined: float = 0.0
    """The error from what the levels have in common, such as the time steps when the mesh is refined."""


def estimate(sizes: Array, values: Array, margins: Margins, *, halved: bool) -> Estimate:
    """The estimate from the `values` at cells or steps of these `sizes`, which are NaN where a level has none.

    Unless the levels are `halved` copies, they may agree by chance, so the bound is more cautious.
    """
    missing = np.flatnonzero(np.isnan(values))
    first = missing[-1] + 1 if missing.size else 0
    sizes, values = sizes[first:], values[first:]
    if len(values) < 3:
        return (
            Estimate(float(values[-1]), remark="too few levels") if len(values) else Estimate(None, remark="no value")
        )
    finest, changes = float(values[-1]), np.diff(values)
    before, last = np.abs(changes[-2:]).tolist()
    floor = margins.round_off + margins.unrefined
    if last <= margins.round_off:
        return Estimate(finest, before + floor, remark="at round-off")

    monotone = changes[-1] * changes[-2] > 0
    # What is left of a geometric series; for slow convergence it exceeds the last change.
    tail = last**2 / (before - last) if monotone and before >= _SHRINKING * last else 0.0
    cautious = SAFETY * max(before, last, tail) + floor
    orders = [_order(sizes[k : k + 3], changes[k : k + 2]) for k in range(len(values) - 3, -1, -1)][:2]
    if np.ptp(orders) <= _AGREEMENT * np.max(orders):
        order = orders[0]
        limit = finest + float(changes[-1] / ((sizes[-2] / sizes[-1]) ** order - 1))
        if not halved or len(orders) < 2:
            return Estimate(limit, cautious, order)
        return Estimate(limit, last * max(1.0, _CONFIRMED_SAFETY / (2 ** min(orders) - 1)) + floor, order)
    if max(before, last) <= floor:
        return Estimate(finest, cautious, remark="changes too small")
    drifting = bool((changes[-3:] * changes[-1] > 0).all() and np.abs(changes[-3:]).max() < _SHRINKING**2 * last)
    if before < _SHRINKING * last and (drifting or last > _UNSETTLED * margins.scale):
        return Estimate(finest, remark="not converging")
    return Estimate(finest, cautious, remark="not yet regular")


def _order(sizes: Array, changes: Array) -> float:
    """The p with which value = limit + constant × size^p runs through three levels; NaN if they do not converge so."""
    if not (sizes[0] > sizes[1] > sizes[2] and changes[1] and changes[0] / changes[1] >= _SHRINKING):
        return np.nan
    coarse, fine = sizes[0] / sizes[1], sizes[2] / sizes[1]

    def misfit(order: float) -> float:
        return float((coarse**order - 1) / (1 - fine**order) - changes[0] / changes[1])

    low, high = _ORDERS
    return float(brentq(misfit, low, high)) if misfit(low) < 0 < misfit(high) else np.nan
