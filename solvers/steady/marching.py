"""Where nothing acts upstream, a steady state is an initial-value problem. It is marched cell by cell from the inlet.

The widths follow the error as the steps of a stiff integrator do: E. Hairer and G. Wanner, Solving Ordinary
Differential Equations II, 2nd ed., Springer (1996), section IV.8.
"""

from collections.abc import Callable, Mapping
from contextlib import nullcontext, suppress
from dataclasses import dataclass

import numpy as np

from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile
from catwave.solvers.adaptivity import SMALLEST
from catwave.solvers.errors import SolverError
from catwave.solvers.problem import BoundaryData, Problem, scales_of
from catwave.solvers.steady.cell import CellSolver, CellSystems
from catwave.solvers.steady.coverages import OTHER, Surface
from catwave.solvers.steady.cutoff import marching_cutoff
from catwave.solvers.steady.guesses import first_mesh
from catwave.solvers.steady.layout import distance, interpolated
from catwave.solvers.steady.solid import SIDES, Side, Solid, Watch
from catwave.solvers.step_size import step_factor

MOST_TRIALS = 20_000  # ten for each cell of the largest default mesh
MOST_FORCED = 20  # cells of the least width in a row: a jump takes two or three, so more are a singularity
AT_FOLD = 1e-2  # of the tolerance times the length: a fold is placed this closely, as Newton's method fails on it
MOST_SWITCHES = 3  # to a more extreme state. One that undoes the gas that it needs would chatter without end.
AT_INLET = SMALLEST**0.5  # of the first mesh's first cell: so short that the gas in it is the feed
FIRST_WIDTH = SMALLEST**0.25  # of that cell: where the solid has several states, a wider one might slip into another
PLACES = 8  # past the inlet, at which the solid is tried for other states


def is_one_way(problem: Problem) -> bool:
    """Whether there is a flow, and nothing acts against it."""
    transport = problem.transport
    return bool(transport.flow.any() and not transport.runs_back and not transport.diffuses.any())


@dataclass
class Marched:
    """The steady `profiles`, and the count of the cells that were tried for them.

    There is just one, unless the fields that stand still have several states in the same gas, as at `ambiguous_at`.
    Each place could then take any of them. The profiles are those that keep to one state as long as it exists, and
    also the coldest and the hottest. The first starts from the state that the initial one leads to at the inlet.
    """

    profiles: list[Profile]
    steps: int
    ambiguous_at: float | None
    error: float
    """The largest estimate in any cell, over the field's scale."""
    cutoff: float


def march(
    problem: Problem,
    boundary: BoundaryData,
    tolerance: float,
    progress: Callable[[float], None] = lambda _: None,
    watch: Watch = lambda _: None,
) -> Marched:
    """The steady states of a one-way problem. If they end short of the outlet, a `SolverError` says where."""
    marcher = _Marcher(problem, boundary, tolerance, progress, watch)
    with np.errstate(all="ignore"):
        first, *others = marcher.starts()
        starts, profiles = [first], [marcher.profile(first)]
        for start in others:
            # A state that a surface was crowded into may lead nowhere. `ambiguous_at` still tells of it.
            with suppress(SolverError) if problem.coverages.any() else nullcontext():
                profiles.append(marcher.profile(start))
                starts.append(start)
        for side in SIDES if marcher.ambiguous_at is not None else ():
            profiles += marcher.extreme(starts, profiles, side)
    return Marched(
        profiles, marcher.steps, marcher.ambiguous_at, marcher.worst * tolerance, marching_cutoff(problem, tolerance)
    )


class _Marcher:
    def __init__(
        self,
        problem: Problem,
        boundary: BoundaryData,
        tolerance: float,
        progress: Callable[[float], None],
        watch: Watch,
    ) -> None:
        self._problem, self._boundary, self._tolerance, self._progress = problem, boundary, tolerance, progress
        self._systems, self._stops = CellSystems(problem), first_mesh(problem)
        has_solid = ((problem.transport.flow == 0) & (problem.transport.capacity > 0) & ~problem.coverages).any()
        self._solid = Solid(problem, boundary, marching_cutoff(problem, tolerance)) if has_solid else None
        self._surface = Surface(problem, boundary) if problem.coverages.any() else None
        self._standing, self._watch = [each for each in (self._solid, self._surface) if each], watch
        self.steps, self.worst = 0, 0.0
        self.ambiguous_at: float | None = None

    def starts(self) -> list[Profile]:
        """A guess at the first cell for each state that it has."""
        problem, edges = self._problem, self._stops[:2]
        initial = Profile.interpolate(edges, problem.law.degree, problem.initial)
        start = Profile(edges, np.where(problem.transport.flow > 0, self._boundary.feeds, initial.values))
        if not self._standing:
            return [start]
        start = interpolated(start, edges * AT_INLET)
        settled = self._settled(start)
        return [settled, *(other for each in self._standing for other in self._alternatives(each, [settled]))]

    def profile(self, start: Profile) -> Profile:
        """The state that goes on from a first cell."""
        profile = self._rescaled(start, {})
        for each in self._standing:
            if self.ambiguous_at is None:
                self._alternatives(each, [profile.part(k, k + 1) for k in _spread(profile, self._problem.breakpoints)])
        return profile

    def extreme(self, starts: list[Profile], profiles: list[Profile], side: Side) -> list[Profile]:
        """The state whose solid is as far to a side as it can be at each place, unless it is among the `profiles`."""
        if not (solid := self._solid):
            return []
        firsts, switches = np.array([start.values[0, -1] for start in starts]), dict[float, Array]()
        number = int(solid.lead(firsts, firsts[:1], side).argmax())
        profile = profiles[number]
        while len(switches) < MOST_SWITCHES and (switch := solid.first_lead(profile, side, max(switches, default=0))):
            self._watch(switch[1])
            switches[switch[0]] = switch[1]
            profile = self._rescaled(starts[number], switches)
        return [profile] if switches else []

    def _rescaled(self, start: Profile, switches: Mapping[float, Array]) -> Profile:
        """Marches, and again if the cut-offs turn out to be fractions of the wrong scales."""
        problem = self._problem
        profile = self._march(start, problem.scales, switches)
        scales = scales_of(problem, profile)
        is_off = (scales > (1 + self._tolerance) * problem.scales)[problem.non_lipschitz].any()
        return self._march(start, scales, switches) if is_off else profile

    def _march(self, known: Profile, scales: Array, switches: Mapping[float, Array]) -> Profile:
        """At the place of each of the `switches`, the solid takes that state."""
        problem, systems = self._problem, self._systems
        solver = CellSolver(systems, self._boundary, scales, self._tolerance)
        cells: list[Profile] = []
        systems.upstream, sizes, place, forced = None, scales, 0.0, 0
        width = self._stops[1] * (FIRST_WIDTH if self._standing else 1)
        excess, stops = np.zeros(len(scales)), np.union1d(self._stops, [*switches])
        for _ in range(MOST_TRIALS):
            self.steps += 1
            least, joined = SMALLEST * max(place, SMALLEST * problem.length), place not in problem.breakpoints
            stop = stops[np.searchsorted(stops, place, side="right")]
            pieces = np.ceil((stop - place) / max(width, least))
            guess = interpolated(known, np.array([place, stop if pieces == 1 else place + (stop - place) / pieces]))
            if place in switches:
                guess, joined = _level(guess, switches[place]), False
            cell, is_least = solver.solve(guess), width <= least
            # A surface uses up a reactant within a millionth of the length, where narrow cells are no sign of a fold.
            is_short = is_least or width < AT_FOLD * self._tolerance * (place if self._surface else problem.length)
            if cell is None and self._standing and (is_short or place in problem.breakpoints):
                cell = self._past_jump(solver, guess, cells if joined else [])
            if cell is not None:
                excess, known = solver.excess(cell, sizes, joined), cell
            worst = np.inf if cell is None else float(np.nan_to_num(excess.max(), nan=np.inf))
            width = guess.widths[0] * step_factor(worst, problem.law.degree + 1)
            forced = forced + 1 if is_least else 0
            if forced > MOST_FORCED or (cell is None and is_least):
                break
            if cell is None or (worst > 1 and not is_least):
                continue
            cells.append(cell)
            self.worst = max(self.worst, worst)
            systems.upstream, place, sizes = cell, float(cell.edges[1]), np.maximum(sizes, cell.magnitudes())
            if worst > 1:  # a polynomial through a jump foretells nothing
                known = _level(cell, cell.values[0, -1])
            if place == stop:
                self._progress(place / problem.length)
            if place == problem.length:
                return _joined(cells)
        if cells:
            problem.check(_joined(cells))
        field = int(excess.argmax())
        where = problem.description.length_unit.text(place, 6)
        raise SolverError(
            f"no steady state was found. Marched from the inlet, the profile ends at z = {where}, where "
            f"{problem.names[field]} changes faster than any cell can follow. "
            "Something runs away there, or a formula has no value beyond it."
        )

    def _past_jump(self, solver: CellSolver, guess: Profile, joined: list[Profile]) -> Profile | None:
        """The cell in which the material changes, or the state of the cells that it is `joined` to ends in a fold."""
        settled = self._settled(_level(guess, self._surface.past_fold(joined)) if self._surface and joined else guess)
        cell = solver.solve(_level(guess, settled.values[0, -1]) if joined else settled)
        if cell and joined and self.ambiguous_at is None and distance(self._problem, guess, cell) > OTHER:
            self.ambiguous_at = float(guess.edges[0])
        return cell

    def _settled(self, guess: Profile) -> Profile:
        """The guess with what stands still at rest in its gas."""
        settled = self._standing[0].settled(guess)
        self._watch(settled.values[0, -1])
        return settled

    def _alternatives(self, standing: Solid | Surface, cells: list[Profile]) -> list[Profile]:
        """The first of the cells that has other states where the gas leaves it, in each of those states."""
        ends, x = np.array([cell.values[0, -1] for cell in cells]), np.array([cell.edges[1] for cell in cells])
        for cell, states in zip(cells, standing.alternatives(ends, np.nextafter(x, 0)), strict=True):
            for state in states if standing is self._solid else ():
                self._watch(state)
            if states:
                self.ambiguous_at = float(cell.edges[0])
                return [_level(cell, state) for state in states]
        return []


def _spread(profile: Profile, breakpoints: Array) -> list[int]:
    """Cells that are evenly spread by number, and so crowd where much happens, and the last one of each zone."""
    evenly = np.linspace(0, profile.cells - 1, PLACES + 1)[1:].round().astype(int)
    return [int(cell) for cell in np.union1d(evenly, np.searchsorted(profile.edges[1:-1], breakpoints))]


def _level(cell: Profile, state: Array) -> Profile:
    return Profile(cell.edges, np.broadcast_to(state, cell.values.shape))


def _joined(cells: list[Profile]) -> Profile:
    return Profile(np.array([0, *(cell.edges[1] for cell in cells)]), np.concatenate([cell.values for cell in cells]))
