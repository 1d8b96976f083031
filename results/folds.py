"""Which folds are points of ignition or of extinction."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from catwave.cases.descriptions import Description
from catwave.results.records import Branch, Point

# The kinds of quantity that rise when a reactor lights off, the surest first.
_SIGNS = ("max", "conversion", "rate", "effectiveness")
_LEAST_CHANGE = 1e-6  # of a quantity's size; a peak that lies at the inlet does not change with the state


def event_at(
    point: Point, branches: Sequence[Branch], description: Description
) -> Literal["ignition", "extinction"] | None:
    """Where a stable branch ends in a fold, the reactor leaves it in the direction in which the branch was going.

    That is an ignition if it was getting hotter or more active, and an extinction if less so. A fold between two
    unstable branches is neither.
    """
    if point.kind != "fold" or (place := _place_of(point, branches)) is None:
        return None
    branch, k = place
    if branch.stable[k - 1] == branch.stable[k + 1]:
        return None
    onwards = 1 if branch.stable[k - 1] else -1
    for kind in _SIGNS:
        trends = set()
        for name, values in branch.quantities.items():
            if description.quantity(name).kind == kind:
                steps = np.diff(values[k - 1 : k + 2])
                if steps[0] * steps[1] > 0 and abs(steps.sum()) > _LEAST_CHANGE * abs(values[k]):
                    trends.add(onwards * steps[0] > 0)
        if len(trends) == 1:
            return "ignition" if trends.pop() else "extinction"
    return None


def _place_of(point: Point, branches: Sequence[Branch]) -> tuple[Branch, int] | None:
    """The branch that turns at the point, and the point's index in it."""
    for branch in branches:
        for k in np.flatnonzero(np.isclose(branch.values[1:-1], point.value, rtol=1e-12, atol=0)) + 1:
            before, after = np.diff(branch.values[k - 1 : k + 2])
            if before * after < 0:
                return branch, int(k)
    return None
