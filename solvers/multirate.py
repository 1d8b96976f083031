"""The default multirate scheme: pieces of the mesh cross a common window of time, each at its own pace.

The pieces go in the direction of the flow. Each is a DOLFINx submesh with its own error-controlled steps, and hands
the flux through its right end to the next as a parabola in time that has the same integral. So what leaves one piece
is exactly what enters the next.

Only diffusion carries news upstream. For that, a piece reaches some way into the next, and extrapolates the cell
beyond from the last window. The error of this is second order in the window, and fades across the overlap. What is
left shows as a mismatch between the two pieces where they meet, and limits the window.
"""

from dataclasses import dataclass, replace

import numpy as np

from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile
from catwave.solvers.problem import Drive
from catwave.solvers.schemes import Request, SingleRate, Step, moved
from catwave.solvers.stepper import Advance, Stepper, Tolerances
from catwave.solvers.system import INTERIOR, PARTS, Piece
from catwave.solvers.zones import Split, split

OVERHEAD = 2000  # what a step costs on a rank besides its cells, in unknowns; measured
PAYS = 0.6  # the most that a split may be expected to cost, against a single rate
SUBSTEPS = (4, 8, 16, 32, 64)
SLACK = 0.6


@dataclass(frozen=True)
class Flux:
    """A parabola in the time since a window began, from its values at both ends and its integral."""

    window: float
    first: Array
    last: Array
    total: Array

    def at(self, time: float) -> tuple[Array, Array]:
        """The flux, and its slope."""
        s, rise, arch = time / self.window, self.last - self.first, self._arch
        return self.first + s * rise + arch * s * (1 - s), (rise + arch * (1 - 2 * s)) / self.window

    def passed(self, time: float) -> Array:
        s = time / self.window
        return time * (self.first + s * (self.last - self.first) / 2 + self._arch * s * (1 / 2 - s / 3))

    @property
    def _arch(self) -> Array:
        return 6 * self.total / self.window - 3 * (self.first + self.last)


@dataclass
class _Crossing:
    """A piece at the end of a window."""

    profile: Profile
    gains: Array
    outflow: Flux
    outflow_error: Array
    admissible: Array
    steps: int


class Multirate:
    def __init__(self, single: SingleRate, overhead: float = OVERHEAD) -> None:
        self._single, self._problem = single, single.systems.problem
        law, transport = self._problem.law, self._problem.transport
        self._overhead = overhead * self._problem.comm.size / ((law.degree + 1) * law.fields)
        self._diffusivity = float((transport.diffusivity / transport.capacity).max())
        self._steppers: dict[Piece, Stepper] = {}
        self._split: Split | None = None
        self._longest_window = np.inf
        self._edges = self._admissible = self._slopes = np.empty(0)
        self.rejected = 0

    def first_size(self, span: float) -> float:
        self._split = None
        return self._single.first_size(span)

    def step(self, request: Request) -> Step | float:
        if request.profile.cells < 3 * self._overhead:
            return self._step_as_one(request)
        plan = self._split if request.profile.edges is self._edges else None
        if plan and request.size > 2 * self._admissible.min():
            step = self._cross_window(request, plan)
        else:
            largest = self._admissible.min() if self._split else np.inf
            step = self._step_as_one(replace(request, size=min(request.size, largest)))
            self._split = plan
            if isinstance(step, Step):
                self._admissible = _admissible(self._single.stepper, step.next_size)
        if not isinstance(step, Step):
            return step
        self._edges, self._slopes = step.profile.edges, (step.profile.values - request.profile.values) / step.size
        self._split = self._plan(step.size)
        return replace(step, next_size=self._split.window if self._split else float(self._admissible.min()))

    def _step_as_one(self, request: Request) -> Step | float:
        step = self._single.step(request)
        self.rejected = self._single.rejected
        return step

    def _plan(self, last_size: float) -> Split | None:
        """The cheapest split for the next window, if any pays. The present one stays while it nearly is."""
        shortest, cells = float(self._admissible.min()), len(self._admissible)
        longest = min(self._longest_window, max(3 * last_size, SUBSTEPS[0] * shortest))
        self._longest_window *= 1.1

        def planned(window: float, slack: float) -> Split:
            return split(self._edges, self._admissible, window, self._diffusivity, slack)

        def cost(plan: Split) -> float:
            substeps = plan.window / shortest
            return plan.cost(substeps, self._overhead) / substeps / (cells + self._overhead)

        best = min((planned(window, SLACK) for window in {min(n * shortest, longest) for n in SUBSTEPS}), key=cost)
        for window in (best.window, min(self._split.window, longest)) if self._split else ():
            assert self._split
            kept = replace(self._split, window=window)
            if cost(kept) < min(1.4 * cost(best), PAYS) and kept.covers(planned(window, 0)):
                return kept
        return best if cost(best) < PAYS else None

    def _cross_window(self, request: Request, plan: Split) -> Step | float:
        profile, window = request.profile, request.size
        self._steppers = {piece: self._steppers[piece] for piece in plan.pieces if piece in self._steppers}
        self.rejected = 0
        crossings: list[_Crossing] = []
        for piece in plan.pieces:
            crossing = self._cross(request, piece, crossings[-1].outflow if crossings else None)
            if crossing is None:
                self._split = None
                return float(self._admissible.min())
            crossings.append(crossing)
        mismatch = max(self._mismatch(request, *three) for three in zip(plan.pieces, crossings, crossings[1:]))  # noqa: B905
        self._longest_window = window * float(np.clip(0.8 / max(mismatch, 1e-9) ** (1 / 3), 0.25, 4))
        if not mismatch <= 1:
            self.rejected += 1
            return self._longest_window

        kept = [piece.counted - piece.first for piece in plan.pieces]
        values = np.concatenate([each.profile.values[:n] for each, n in zip(crossings, kept, strict=True)])
        self._admissible = np.concatenate([each.admissible[:n] for each, n in zip(crossings, kept, strict=True)])
        edges = profile.edges if request.velocity is None else profile.edges + window * request.velocity
        zones = tuple(
            (edges[p.first], edges[p.counted]) for p, fast in zip(plan.pieces, plan.fast, strict=True) if fast
        )
        gains, substeps = sum(each.gains for each in crossings), max(each.steps for each in crossings)
        return Step(Profile(edges, values), np.asarray(gains), window, window, substeps, zones)

    def _mismatch(self, request: Request, piece: Piece, sender: _Crossing, receiver: _Crossing) -> float:
        """How far two pieces disagree where they meet, over the tolerance."""
        allowed, transport = request.tolerances.values[piece.counted, 0], self._problem.transport
        apart = np.abs(sender.profile.values[piece.counted - piece.first] - receiver.profile.values[0]).max(axis=0)
        # An error in the amount that has passed spreads over the distance that it can travel in the window.
        window, edges = request.size, request.profile.edges
        spread = transport.flow * window + np.sqrt(transport.diffusivity * transport.capacity * window)
        spread += transport.capacity * (edges[piece.last] - edges[piece.counted])
        weight = edges[piece.counted] ** self._problem.law.exponent
        return float((np.maximum(apart, sender.outflow_error / (spread * weight)) / allowed).max())

    def _cross(self, request: Request, piece: Piece, inflow: Flux | None) -> _Crossing | None:
        if piece not in self._steppers:
            self._steppers[piece] = Stepper(self._single.systems.piece(request.profile.cells, piece))
        stepper, window, velocity = self._steppers[piece], request.size, request.velocity
        system, cells = stepper.system, slice(piece.first, piece.last)
        system.set_scales(self._single.systems.scales, request.trace)
        drive = _drive_within(request, inflow)
        tolerances = Tolerances(request.tolerances.values[cells], request.tolerances.gains)
        profile = request.profile.part(piece.first, piece.last)
        own_velocity = None if velocity is None else velocity[piece.first : piece.last + 1]
        beyond = [min(piece.last, request.profile.cells - 1)] * 2
        halo, slope = request.profile.values[beyond], self._slopes[beyond]

        def prepare(time: float) -> None:
            system.place(
                request.profile.edges if velocity is None else request.profile.edges + time * velocity, velocity
            )
            system.halo = np.array([halo + time * slope, slope])

        def outflow(time: float) -> Array:
            prepare(time)
            system.load(profile.values[system.partition.owned], drive(time))
            entering = inflow.at(time)[0] if inflow else 0
            return entering - system.partition.sum(system.gains(system.parts()))[INTERIOR]

        first, gains, passed = outflow(0), np.zeros((len(PARTS), profile.values.shape[2])), {}
        time, size = 0.0, float(self._admissible[cells].min())
        while time < window:
            prepare(time)
            # Equal steps to the end of the window leave no sliver.
            remaining = window - time
            advance = stepper.advance(
                profile.values, tolerances, drive, time, remaining / np.ceil(remaining / size / 1.1)
            )
            self.rejected += stepper.rejected
            size = advance.next_size if isinstance(advance, Advance) else advance
            if size < window / (20 * SUBSTEPS[-1]):
                return None
            if isinstance(advance, Advance):
                profile, gains = moved(profile, advance.values, own_velocity, advance.size), gains + advance.gains
                time = window if advance.size >= remaining else time + advance.size
                passed[time] = (inflow.passed(time) if inflow else 0) - gains[INTERIOR]
        admissible = _admissible(stepper, size)
        flux = Flux(window, first, outflow(window), passed[window])
        error = np.max([np.abs(amount - flux.passed(time)) for time, amount in passed.items()], axis=0)
        return _Crossing(profile, gains, flux, error, admissible, len(passed))


def _drive_within(request: Request, inflow: Flux | None) -> Drive:
    def drive(time: float) -> Array:
        rows = request.drive(request.time + time)
        if inflow:
            rows = rows.copy()
            rows[0], rows[2] = inflow.at(time)
        return rows

    return drive


def _admissible(stepper: Stepper, next_size: float) -> Array:
    """The step that each cell could take, in proportion to the one that the worst cell can."""
    errors = stepper.cell_errors()
    relative = np.maximum(errors / max(errors.max(), 1e-300), 1e-16)
    return np.asarray(next_size * relative ** (-1 / 4))
