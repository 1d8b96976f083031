"""Removes undershoots below zero without changing how much there is of anything."""

from dataclasses import replace

import numpy as np

from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile
from catwave.meshes.transfer import Measure

# Parts of the allowance. A mean below the first is raised to the second, which leaves room for round-off.
LOW_MEAN, RAISED_MEAN = 0.5, 0.25


def make_nonnegative(profile: Profile, measure: Measure, allowance: Array) -> Profile | None:
    """A profile with the same contents that stays above `-allowance[field]` everywhere, or None if there is none.

    A cell whose mean is negative borrows from the nearest ones that have something. Then each polynomial that dips
    is drawn towards its mean until it touches zero. That is the scaling limiter of X. Zhang and C.-W. Shu, J. Comput.
    Phys. 229, 3091 (2010).
    """
    floors = profile.floors(-allowance)
    if (floors >= -allowance).all():
        return profile
    if measure.storage is not None:  # it is what the fields store that must stay the same
        limited = make_nonnegative(measure.stored(profile), replace(measure, storage=None), allowance)
        return limited and measure.fields(limited, profile)
    if measure.inner:
        return make_nonnegative(_settled_within(profile, measure, allowance), replace(measure, inner=()), allowance)
    nodal = measure.weights(profile)
    volumes = nodal.sum(axis=1)
    means = (nodal[:, None] @ profile.values)[:, 0] / volumes[:, None]
    settled = means.copy()
    for field in np.flatnonzero((means < -LOW_MEAN * allowance).any(axis=0)):
        slack = RAISED_MEAN * allowance[field]
        amounts = _redistribute((means[:, field] + slack) * volumes)
        if amounts is None:
            return None
        settled[:, field] = amounts / volumes - slack
    if (settled < means).any():  # a cell that has lent may dip now, so its bound has to be tight
        floors = profile.floors((means - settled).max(axis=0) - allowance)
    depths = means - floors
    dips = (settled - depths < -allowance) & (depths > 0)
    flattening = np.where(dips, 1 - np.maximum(settled, 0) / np.where(dips, depths, 1), 0)
    change = (settled - means)[:, None] - flattening[:, None] * (profile.values - means[:, None])
    return Profile(profile.edges, profile.values + change)


def _settled_within(profile: Profile, measure: Measure, allowance: Array) -> Profile:
    """Fills each negative value on an inner axis from the nearest points that have something.

    If the whole axis is short, its points share the deficit by their contents along z, where the limiter then fills it.
    """
    values = profile.values.copy()
    for fields in measure.inner:
        within, capacity = values[:, :, fields], measure.capacity[fields]
        if (dips := (within < -allowance[fields]).any(axis=2)).any():
            running = np.cumsum(within[dips] * capacity, axis=1)
            raised = np.minimum(np.maximum.accumulate(running, axis=1), running[:, -1:]).clip(0)
            within[dips] = np.diff(raised, prepend=0) / capacity
            means = np.tensordot(measure.weights(profile), within, 2).clip(0) + allowance[fields]
            within[dips] += running[:, -1:].clip(max=0) * means / (means @ capacity + 1e-300)
            values[:, :, fields] = within
    return Profile(profile.edges, values)


def _redistribute(amounts: Array) -> Array | None:
    """Non-negative amounts with the same sum, or None if that is negative. Half of each deficit goes either way."""
    if amounts.sum() < 0:
        return None
    return (_sweep(_sweep(amounts)[::-1])[::-1] + _sweep(_sweep(amounts[::-1])[::-1])) / 2


def _sweep(amounts: Array) -> Array:
    """Fills each negative amount from the cells that follow. What is still missing stays in the last cell."""
    paid = amounts.tolist()  # NumPy is slow with one element at a time
    cell = 0
    for debtor in np.flatnonzero(amounts < 0).tolist():
        cell = max(cell, debtor)
        while paid[cell] < 0 and cell + 1 < len(paid):
            paid[cell + 1] += paid[cell]
            paid[cell] = 0
            cell += 1
    return np.array(paid)
