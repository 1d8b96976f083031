"""Decides whether a mesh is good enough, and which mesh to take if it is not."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from catwave.forms.boundaries import Fixed, Inflow
from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile
from catwave.meshes.sizing import Layout, indicator, uniform
from catwave.solvers.postprocess import PostProcessor
from catwave.solvers.problem import Problem
from catwave.solvers.step_size import LEAST_FACTOR
from catwave.solvers.warnings import SolverWarning, WarningKind

SMALLEST = 1e-10  # of the domain's length; a cell's width would keep few digits below it

# The values of these were chosen by trial.
AIM = 0.1  # a new mesh aims at this fraction of the tolerance, so that it lasts
LEAST_RANGE = 2e-2  # a temperature is measured by its range, down to this part of itself
WARNING_FACTOR = 10  # an estimate is only good to a factor of a few, so it warns from this multiple of the tolerance on
GROWTH = 3.0  # the most that a new mesh widens a cell, as the estimate holds only near its width
FEWEST_CELLS = 3  # no cell is wider than the domain over this, since the estimate needs neighbours
MOST_MESHES = 12  # in a row for one solution, so that none loops. So many can take a cell down to `SMALLEST`.
FIXED_CELLS = 100  # of a fixed mesh whose count the user does not give
HYSTERESIS = 1.4  # a mesh or a partition is worth replacing only if it is off by this factor, in size or cost
SPARE_UNKNOWNS = 150  # and a mesh may have this many more, which cost less than a new system
REFINABLE = 1.5  # times its smallest width, from which a cell is refined: more than it grows back in one regrid
MOST_STRAIN = 0.4  # of its width: the most that a moving cell shrinks or grows in a step. At 1 it could vanish.


@dataclass(frozen=True)
class Accuracy:
    """What the user asks of a solution."""

    tolerance: float
    adapt: bool = True
    cells: int | None = None
    max_cells: int = 2000


class MeshControl:
    """Estimates a profile's error in space, and lays out meshes that meet an accuracy."""

    def __init__(self, problem: Problem, accuracy: Accuracy) -> None:
        self.problem, self.accuracy = problem, accuracy
        self.fixed_edges = problem.breakpoints
        """The positions at which every mesh has an edge."""
        self.held = [
            (end, i)
            for i in range(problem.law.fields)
            for end, condition in ((0, problem.law.template_of(i).left), (-1, problem.law.template_of(i).right))
            if isinstance(condition, Fixed)
        ]
        """The (end, field) at which a field is held at its feed."""
        # A stream without dispersion equals its feed at the inlet too.
        transport = problem.transport
        carried = (transport.flow > 0) & ~transport.diffuses & (not transport.runs_back)
        self._imposed = self.held + [
            (0, i) for i in np.flatnonzero(carried).tolist() if isinstance(problem.law.template_of(i).left, Inflow)
        ]

    def first_edges(self) -> Array:
        """The mesh to start from: uniform if the user gave cells or forbade adapting, and otherwise the model's."""
        accuracy = self.accuracy
        if accuracy.cells or not accuracy.adapt:
            return uniform(
                self.problem.length, accuracy.cells or min(FIXED_CELLS, accuracy.max_cells), self.fixed_edges
            )
        edges = self.problem.first_edges()
        if self.fixed_edges.size or len(edges) - 1 > accuracy.max_cells:
            return Layout(edges, np.diff(edges), self.fixed_edges).edges(min(len(edges) - 1, accuracy.max_cells))
        return edges

    def errors(self, profile: Profile, scales: Array, post: PostProcessor | None = None) -> Array:
        """The error of each field in each cell, over its scale."""
        return np.maximum(*self.error_parts(profile, scales, post))

    def error_parts(self, profile: Profile, scales: Array, post: PostProcessor | None) -> tuple[Array, Array]:
        """Two errors by [cell, field]: of the fields' shapes and, given `post`, of integrating their sources.

        The kink of a rate, or a flame between two quadrature points, hardly shows in the first. That of a coverage
        is left out of the second: it is a small difference of fast rates, which magnifies the least error of a step.
        """
        problem, count, coefficients = self.problem, len(scales), self.problem.coefficients(profile)
        joined = np.ones(profile.cells - 1, dtype=bool)
        if self.fixed_edges.size:
            joined[np.searchsorted(profile.edges[1:-1], self.fixed_edges).clip(max=len(joined) - 1)] = False
        columns = np.zeros((*profile.values.shape[:2], 2 * count + coefficients.shape[2]))
        columns[:, :, :count] = profile.values / scales
        if post is not None and problem.law.reactions:
            source = problem.measure.pooled(post.source.values)  # what passes along an inner axis cancels
            made = profile.widths.repeat(source.shape[1]) @ np.abs(source).reshape(-1, count) / source.shape[1]
            columns[:, :, count : 2 * count] = source / (made + scales * self._throughput) * ~problem.coverages
        columns[:, :, 2 * count :] = coefficients
        found = indicator(Profile(profile.edges, columns), joined)
        shapes = found[:, :count]
        if post is not None:
            for end, i in self._imposed:  # the feed is imposed weakly, so there is a jump too
                jump = abs(profile.values[end, end, i] - post.boundary.feeds[i])
                shapes[end, i] = max(shapes[end, i], jump / scales[i] / 2)
        if coefficients.size:
            shapes = np.maximum(shapes, found[:, 2 * count :].max(axis=1, keepdims=True))
        return shapes, found[:, count : 2 * count] * profile.widths[:, None]

    @cached_property
    def _throughput(self) -> Array:
        """What transport moves of each field per unit of its scale. A source far below that does not matter."""
        transport, length = self.problem.transport, self.problem.length
        carried = (transport.flow + transport.diffusivity / length) * length**self.problem.law.exponent
        # A field that stands still has a net source near zero: measure it by what it could exchange.
        exchanged = (transport.flow == 0) * transport.exchange * length
        return np.asarray(self.problem.measure.pooled(carried + exchanged) + 1e-100)

    def refinable(self, edges: Array, excess: Array, smallest: Array | float = 0.0) -> bool:
        """Whether some cell's error, as a multiple `excess` of what is allowed, is too large and can be lowered."""
        wide = np.diff(edges) > REFINABLE * np.maximum(smallest, SMALLEST * edges[-1])
        return bool(((excess > 1) & wide).any())

    def regrid(
        self, edges: Array, excess: Array, smallest: Array | float = 0.0, growth: Array | float = GROWTH
    ) -> Array:
        """The mesh on which the error would be even, with cells no wider than `growth` times the present ones."""
        widths, cells = np.diff(edges), len(excess)
        sizes = widths * np.clip(self._factors(excess), LEAST_FACTOR, growth)
        # Grading shrinks cells a little at each regrid. Those below their floor grow a little to make up for it.
        sizes = np.maximum(sizes, np.maximum(np.minimum(smallest, HYSTERESIS * widths), SMALLEST * edges[-1]))
        layout = Layout(edges, np.minimum(sizes, edges[-1] / FEWEST_CELLS), self.fixed_edges)
        if not layout.cells <= cells <= self._worth_keeping(layout.cells):
            cells = _round_up(layout.cells)
        return layout.edges(min(cells, self.accuracy.max_cells))

    def wasteful(self, excess: Array) -> bool:
        """Whether far fewer cells might do."""
        return len(excess) > self._worth_keeping(float((1 / np.minimum(self._factors(excess), GROWTH)).sum()))

    def _factors(self, excess: Array) -> Array:
        """The factor on each cell's width that would bring its error to `AIM`, at the order of the elements."""
        return np.asarray((AIM / np.maximum(excess, 1e-30)) ** (1 / (self.problem.law.degree + 1)))

    def _worth_keeping(self, needed: float) -> float:
        """The most cells to keep when fewer are `needed`. A new count costs a new system, which must be repaid."""
        law = self.problem.law
        return HYSTERESIS * needed + SPARE_UNKNOWNS / ((law.degree + 1) * law.fields)

    def shortfall(self, profile: Profile, errors: Array) -> SolverWarning | None:
        """A warning that names the worst field, its place and the cause, if its error is well past the tolerance."""
        accuracy = self.accuracy
        cell, field = np.unravel_index(errors.argmax(), errors.shape)
        if errors[cell, field] <= WARNING_FACTOR * accuracy.tolerance:
            return None
        if not accuracy.adapt:
            kind, cause = WarningKind.MESH_FIXED, "The mesh is fixed: raise numerics.cells, or let it adapt."
        elif profile.cells >= accuracy.max_cells:
            kind = WarningKind.MESH_AT_BOUND
            cause = f"The mesh reached its bound of {accuracy.max_cells} cells: raise numerics.max_cells."
        else:
            kind = WarningKind.SMEARED_JUMP
            cause = "The solution has a jump or a corner there, which the mesh smears over a few cells."
        place = self.problem.description.length_unit.text(profile.edges[cell : cell + 2].mean(), 4)
        return SolverWarning(
            kind,
            f"{self.problem.names[field]} is under-resolved near {place}: its "
            f"estimated error is {errors[cell, field]:.1g} of its scale, against a tolerance of "
            f"{accuracy.tolerance:.1g}. {cause}",
        )


def _round_up(cells: int) -> int:
    """The next of 4, 6, 8, 12, 16, 20, 24, 28, 32, 40, …: counts that recur, so that their systems are reused."""
    unit = max(2, 1 << max(cells.bit_length() - 3, 0), 4 if cells > 8 else 0)
    return -(-cells // unit) * unit
