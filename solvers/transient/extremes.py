"""The least value that each species has had in a transient, and the greatest of each temperature.

Polynomials overshoot beside a jump that is too young or too thin for the mesh. That is no property of the solution, so
there a value counts only by what exceeds its `doubt`, which is by cell and a part of the field's scale.
"""

from collections.abc import Callable

import numpy as np

from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile
from catwave.solvers.adaptivity import WARNING_FACTOR, MeshControl
from catwave.solvers.problem import BoundaryData
from catwave.solvers.round_off import LAST_DIGITS
from catwave.solvers.transient.state import IntegratorState
from catwave.solvers.warnings import SolverWarning, WarningKind

WIGGLE = 2  # times its last two Legendre terms: how far a polynomial overshoots at a jump; measured

type Doubt = Callable[[Array, float], Array]
"""Gives the doubt of each cell, from the edges of a mesh and a time."""


def note_lowest(control: MeshControl, state: IntegratorState, profile: Profile, doubt: Callable[[], Array]) -> None:
    """Lowers `state.lowest`. Once a species has run out all its dips count, as a check of the limiter."""
    nonnegative = control.problem.nonnegative
    floors = profile.floors(np.where(nonnegative, state.lowest, -np.inf))
    if (floors >= state.lowest).all():
        return
    if (left := nonnegative & (state.lowest > control.accuracy.tolerance * state.scales)).any():
        floors[:, left] += doubt()[:, None] * state.scales[left]
    state.lowest = np.minimum(state.lowest, floors.min(axis=0))


def highest(profile: Profile, field: int, doubt: Array, scale: float) -> float:
    """A field's greatest value that is beyond doubt."""
    if not doubt.any():
        return profile.rough_peak(field)
    return float(((profile.values[:, :, field] @ profile.basis.to_hull.T).max(axis=1) - doubt * scale).max())


def without_wiggles(profile: Profile, field: int, doubt: Array, scale: float) -> float:
    """A field's greatest value, where a cell in doubt loses what its last terms may have added to its mean."""
    basis, values = profile.basis, profile.values[:, :, field]
    terms = basis.to_legendre @ values.T
    # No cell counts for less than its mean, or for more than its greatest Bernstein coefficient.
    least = terms[0].max()
    higher = np.flatnonzero((basis.to_bernstein @ values.T).max(axis=0) > least + LAST_DIGITS * abs(least))
    tops, terms = (basis.to_hull @ values[higher].T).max(axis=0), terms[:, higher]
    wiggles = np.minimum(WIGGLE * np.abs(terms[-2:]).sum(axis=0), tops - terms[0])
    return float((tops - np.minimum(wiggles, doubt[higher] * scale)).max(initial=least))


def overshoot(control: MeshControl, profile: Profile, boundary: BoundaryData, scales: Array) -> SolverWarning | None:
    """A warning if a temperature jumps at its inlet or inside, and plug flow will carry that on."""
    problem, tolerance, values = control.problem, control.accuracy.tolerance, profile.values
    transport = problem.transport
    carried = problem.temperatures & (transport.flow * transport.capacity > 0) & ~transport.diffuses
    carried &= ~(problem.same_species @ (transport.flow == 0))  # a bed's gas passes at once, and the jump with it
    if not carried.any() or not problem.law.degree:
        return None
    ends = values[[0, -1], [0, -1]] if transport.runs_back else values[:1, 0]
    jumps = np.vstack([np.abs(ends - boundary.feeds).min(axis=0), np.abs(values[1:, 0] - values[:-1, -1])]).max(axis=0)
    for i in np.flatnonzero(carried & (jumps > WARNING_FACTOR * tolerance * scales)).tolist():
        text = (
            f"{problem.names[i]} jumps, and plug flow carries that on. Until it has left, the highest temperature may "
            "overshoot by half of the jump. Give the heat a `conductivity`, or let it change smoothly."
        )
        return SolverWarning(WarningKind.OVERSHOOT, text)
    return None
