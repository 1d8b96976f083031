"""The index of a steady state, by which a search counts what it has found.

Where no state escapes to infinity, the indices of all add up to that of the problem without reactions, which is one.
That is the homotopy invariance of Brouwer's degree. A state that lacks a species counts only if a trace of that would
die out again: J. Hofbauer, Rocky Mountain J. Math. 20, 1017 (1990).
"""

from collections.abc import Iterator

import numpy as np

from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile
from catwave.solvers.continuation.point import ContinuationPoint
from catwave.solvers.round_off import ROUND_OFF
from catwave.solvers.steady.layout import flat, per_unknown, with_values
from catwave.solvers.steady.pencil import Pencil
from catwave.solvers.steady.stability import Eigenproblem
from catwave.solvers.system_cache import Systems

NUDGE = 0.03  # of the fields' sizes: far enough to leave a state, and near enough for its modes to hold; by trial


def index(systems: Systems, point: ContinuationPoint) -> int:
    """+1 or −1, for an even or an odd number of growing modes. Zero if a species that the state lacks can invade."""
    pencil, problem = Pencil.at(systems, point), point.problem
    absent = problem.nonnegative & (point.profile.magnitudes() < ROUND_OFF * problem.scales)
    if absent.any() and Eigenproblem(pencil.restricted(per_unknown(point.profile, absent))).spectrum().unstable:
        return 0
    return pencil.sign()


def beside(point: ContinuationPoint, mode: Array) -> Iterator[tuple[Profile, Array]]:
    """The profiles a little way along a mode, on either side of a state, each with its change."""
    change = NUDGE * mode / np.abs(mode).max()
    change *= per_unknown(point.profile, np.maximum(point.problem.scales, point.profile.magnitudes()))
    return ((with_values(point.profile, flat(point.profile) + sign * change), sign * change) for sign in (1, -1))
