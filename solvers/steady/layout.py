"""All that the search, continuation and stability need to know of a one-dimensional mesh.

Elsewhere they pass a `Profile` on whole, and compute with flat vectors that have an entry for each unknown.
"""

import numpy as np
from numpy.typing import NDArray

from catwave.meshes.basis import Array
from catwave.meshes.motion import front_velocity
from catwave.meshes.profile import Profile
from catwave.meshes.sizing import Layout
from catwave.solvers.geometry import tabulation
from catwave.solvers.problem import BoundaryData, Problem, scales_of
from catwave.solvers.round_off import ROUND_OFF
from catwave.solvers.steady.cutoff import dead_cores

SHORT_STEP = 1e-4  # along a tangent: so short that the slopes at its two ends are the same
UNFED_SPAN = 100  # scales: a field that is not fed has only a floor for a scale; chosen by trial
HEAT_SPAN = 0.1  # of an absolute temperature, since rates answer to a small part of it; chosen by trial
MOST_FALL = 3  # the factor within one cell. At ten, the discrete states around the centre of a sphere are chaotic.
DEEP = 3  # cut-offs below zero: no solution lies there, as its rate would run backwards at nearly its full pace


def flat(profile: Profile) -> Array:
    """The values of the unknowns."""
    return profile.values.ravel()


def with_values(profile: Profile, values: Array) -> Profile:
    """The profile that has these values of the unknowns, on the same mesh."""
    return Profile(profile.edges, values.reshape(profile.values.shape))


def per_unknown[T: np.generic](profile: Profile, by_field: NDArray[T]) -> NDArray[T]:
    """A vector that repeats each field's entry for all its unknowns."""
    return np.broadcast_to(by_field, profile.values.shape).ravel()


def field_means(profile: Profile, values: Array) -> Array:
    """The mean of a vector's entries for each field."""
    return np.asarray(values.reshape(profile.values.shape).mean(axis=(0, 1)))


def volumes(problem: Problem, profile: Profile) -> Array:
    """The integral of each unknown's basis function over the body."""
    return np.broadcast_to(problem.measure.weights(profile)[:, :, None], profile.values.shape).ravel()


def field_spans(problem: Problem, profile: Profile, boundary: BoundaryData) -> Array:
    """The change in each field that counts as a large one."""
    least, largest, fed = problem.scales, profile.magnitudes(), is_fed(boundary)
    spans = np.maximum(largest, np.where(fed, least, UNFED_SPAN * least))
    heat = np.maximum(np.maximum(largest - least, profile.bounds[1] - profile.bounds[0]), HEAT_SPAN * least)
    return np.where(fed & problem.temperatures, heat, spans)


def is_fed(boundary: BoundaryData) -> NDArray[np.bool_]:
    """Which fields the inlet or the surroundings supply."""
    return np.asarray(boundary.levels.any(axis=0))


def distance(problem: Problem, first: Profile, second: Profile) -> float:
    """The greatest difference of two states on any meshes, as a fraction of the fields' scales."""
    cuts = np.union1d(first.edges / first.edges[-1], second.edges / second.edges[-1])
    x = (cuts[:-1] + cuts[1:]) / 2
    scales = np.maximum(scales_of(problem, first), second.magnitudes())
    return float(np.abs((first(x * first.edges[-1]) - second(x * second.edges[-1])) / scales).max())


def thinnest_cell(profile: Profile) -> float:
    """The least width of a cell, as a fraction of the length."""
    return float(profile.widths.min() / profile.edges[-1])


def steepest(problem: Problem, profile: Profile) -> tuple[int, float]:
    """The field with the largest slope for its scale, and the place of that."""
    slopes = np.ptp(profile.values, axis=1) / profile.widths[:, None] / scales_of(problem, profile)
    cell, field = np.unravel_index(slopes.argmax(), slopes.shape)
    return int(field), float(profile.edges[cell : cell + 2].mean())


def interpolated(profile: Profile, edges: Array) -> Profile:
    """The profile on another mesh of the same body."""
    return Profile.interpolate(edges, profile.basis.degree, profile)


def bisected(edges: Array) -> Array:
    """The mesh with each cell cut in two."""
    return np.union1d(edges, (edges[1:] + edges[:-1]) / 2)


def stretched(edges: Array, old: Problem, new: Problem) -> Array:
    """A mesh of one problem, stretched to the length and the breakpoints of another."""
    if old.length == new.length and np.array_equal(old.breakpoints, new.breakpoints):
        return edges
    paired = len(old.breakpoints) == len(new.breakpoints)
    before, after = ([0, *(each.breakpoints if paired else ()), each.length] for each in (old, new))
    return np.asarray(np.interp(edges, before, after))


def fitted_to(problem: Problem, profile: Profile) -> Profile:
    """A profile of any length and degree, stretched over the problem's body on a mesh that has its breakpoints."""
    edges = profile.edges / profile.edges[-1] * problem.length
    scaled = Profile(edges, profile.values)
    if any(np.abs(edges - place).min() > ROUND_OFF * problem.length for place in problem.breakpoints):
        layout = Layout(edges, scaled.widths, problem.breakpoints)
        edges = layout.edges(layout.cells)
    return Profile.interpolate(edges, problem.law.degree, scaled)


def cutoff_excess(problem: Problem, profile: Profile, cutoff: float) -> Array:
    """Each cell's excess, which is above one if a reactant falls steeply in it: quadrature would miss its end."""
    reactants = dead_cores(problem)
    values, floor = profile.values[:, :, reactants], cutoff * scales_of(problem, profile)[reactants]
    falls = (np.abs(values).max(axis=1) + floor) / (np.maximum(values.min(axis=1), 0) + floor)
    too_wide = np.log(falls.max(axis=1, initial=1)) / np.log(MOST_FALL)
    return np.asarray(np.minimum(too_wide, 2) ** (profile.basis.degree + 1))  # the fall crowds into half of the cell


def lifted(problem: Problem, profile: Profile, cutoff: float) -> Profile:
    """The profile with its reactants put back to zero at the quadrature points where they lie far below it.

    A cut-off rate runs backwards there, and its slope says nothing of where it stops, so Newton's method would cycle.
    """
    functions = tabulation(problem.law.discretisation)
    at_points = functions @ profile.values
    deep = problem.non_lipschitz & (at_points < -DEEP * cutoff * scales_of(problem, profile))
    return Profile(profile.edges, profile.values - np.linalg.pinv(functions) @ (at_points * deep))


class MovingMesh:
    """Extrapolates a profile along a tangent, on a mesh that travels with its fronts.

    `change` is the tangent as the moving nodes see it, and `strain` the largest relative change of a cell's width,
    both for a step of one. `spans` weigh the unknowns.
    """

    def __init__(self, problem: Problem, profile: Profile, tangent: Array, spans: Array) -> None:
        self._profile, shape = profile, profile.values.shape
        held = np.searchsorted(profile.edges, [0, *problem.breakpoints, profile.edges[-1]]).clip(max=profile.cells)
        ahead = with_values(profile, flat(profile) + SHORT_STEP * tangent)
        self._velocity = velocity = front_velocity(profile, ahead, SHORT_STEP, spans.reshape(shape), held)
        nodal = velocity[:-1, None] + np.diff(velocity)[:, None] * profile.basis.nodes
        gradient = profile.basis.to_slope @ profile.values / profile.widths[:, None, None]
        self.change = tangent + (nodal[:, :, None] * gradient).ravel()
        self.strain = float(np.abs(np.diff(velocity) / profile.widths).max())

    def after(self, step: float) -> Profile:
        """The profile a step further on."""
        profile = self._profile
        values = profile.values + step * self.change.reshape(profile.values.shape)
        return Profile(profile.edges + step * self._velocity, values)
