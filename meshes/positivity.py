"""Removes undershoots below zero without changing how much there is of anything."""

import numpy as np

from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile, minima
from catwave.meshes.transfer import Measure


def make_nonnegative(profile: Profile, measure: Measure, allowance: Array) -> Profile | None:
    """A profile with the same contents that stays above `-allowance[field]` everywhere, or None if there is none.

    A cell whose mean is negative borrows from the nearest ones that have something. Then each polynomial that dips
    is drawn towards its mean until it touches zero (Zhang and Shu's scaling limiter).
    """
    dips = (profile.basis.to_bernstein @ profile.values) < -allowance
    if not dips.any():
        return profile
    nodal = measure.nodal(profile)
    volumes = nodal.sum(axis=1)
    values = profile.values.copy()
    means = (nodal * values).sum(axis=1) / volumes
    for field in np.flatnonzero((means < -allowance / 2).any(axis=0)):
        slack = allowance[field] / 4
        amounts = _settle_debts((means[:, field] + slack) * volumes[:, field])
        if amounts is None:
            return None
        settled = amounts / volumes[:, field] - slack
        values[:, :, field] += (settled - means[:, field])[:, None]
        means[:, field] = settled
        dips[:, :, field] = values[:, :, field] @ profile.basis.to_bernstein.T < -allowance[field]
    cells, fields = np.nonzero(dips.any(axis=1))
    lowest = minima(values[cells, :, fields])
    negative = lowest < -allowance[fields]
    cells, fields, lowest = cells[negative], fields[negative], lowest[negative]
    mean = means[cells, fields]
    kept = np.maximum(mean, 0) / (mean - lowest)
    values[cells, :, fields] = mean[:, None] + kept[:, None] * (values[cells, :, fields] - mean[:, None])
    return Profile(profile.edges, values)


def _settle_debts(amounts: Array) -> Array | None:
    """Non-negative amounts with the same sum: half of each debt is carried to the right, and half to the left."""
    if amounts.sum() < 0:
        return None
    return (_carry(_carry(amounts)[::-1])[::-1] + _carry(_carry(amounts[::-1])[::-1])) / 2


def _carry(amounts: Array) -> Array:
    """Pays each debt from the cells that follow. What is still owed at the end stays in the last cell."""
    paid = amounts.copy()
    cell = 0
    for debtor in np.flatnonzero(amounts < 0):
        cell = max(cell, debtor)
        while paid[cell] < 0 and cell + 1 < len(paid):
            paid[cell + 1] += paid[cell]
            paid[cell] = 0
            cell += 1
    return paid
