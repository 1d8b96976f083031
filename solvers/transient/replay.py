"""Records the meshes and steps of a transient, and takes them again for a problem with slightly different numbers.

The result is then a smooth function of those numbers, which that of an adaptive solve is not. The limiter's changes are
recorded too, and added again as they were: its own derivative would move what is added to an empty cell elsewhere.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile
from catwave.meshes.transfer import transfer
from catwave.meshes.warp import Warp
from catwave.solvers.adaptivity import MeshControl
from catwave.solvers.errors import SolverError
from catwave.solvers.postprocess import PostProcessor
from catwave.solvers.problem import BoundaryData, Problem
from catwave.solvers.round_off import LAST_DIGITS
from catwave.solvers.system_cache import Systems
from catwave.solvers.transient.initial_state import consistent_start, made_consistent
from catwave.solvers.transient.reversal import ReversingIntegrator, mirrored
from catwave.solvers.transient.rosenbrock import Tolerances
from catwave.solvers.transient.schemes import SingleRate, Step, StepRequest
from catwave.solvers.transient.state import IntegratorState, start

LENIENCE = 1e3  # times a step's own tolerances: no step that was good enough is refused for a nearby problem

type Marching = Iterator[tuple[IntegratorState, Step, PostProcessor, int | None]]
"""After each step: the state, the step, its post-processor, and the number of the output that it reached, if any."""


@dataclass(frozen=True)
class _Change:
    """What was added to some cells of a profile."""

    cells: NDArray[np.intp]
    values: Array

    @classmethod
    def between(cls, before: Profile, after: Profile) -> "_Change":
        change = after.values - before.values
        cells = np.flatnonzero(change.any(axis=(1, 2)))
        return cls(cells, change[cells])

    def __call__(self, profile: Profile) -> Profile:
        if not self.cells.size:  # the stepper then knows its own values, and leaves the algebraic ones as it did
            return profile
        values = profile.values.copy()
        values[self.cells] += self.values
        return Profile(profile.edges, values)


@dataclass(frozen=True)
class _Entry:
    """An accepted step, without the fields. `remesh` is the new mesh that it began on, if any, with its limiting."""

    remesh: tuple[Array, _Change] | None
    limiting: _Change
    final_edges: Array
    time: float
    size: float
    tolerances: Tolerances
    trace: Array
    scales: Array
    doubt: Array
    output: int | None
    backward: bool
    first_edges: Array
    """Those of the state that it was given: after any reversal, and before any `remesh`."""
    is_first: bool


class _Listener(SingleRate):
    """Keeps the last request."""

    request: StepRequest

    def step(self, request: StepRequest) -> Step | float:
        self.request = request
        return super().step(request)


class Replay:
    """`record` a transient once, and `repeat` it for any number of nearby problems.

    `first` is the state to begin with, or the data at t = 0 for the problem's own initial state.
    """

    def __init__(
        self, systems: Systems, control: MeshControl, outputs: Sequence[float], first: BoundaryData | IntegratorState
    ) -> None:
        self._scheme, self._control, self._problem = _Listener(systems), control, control.problem
        self._outputs, self._entries = outputs, list[_Entry]()
        if isinstance(first, BoundaryData):
            first = start(control, consistent_start(systems, control, first))
        self.state = first
        """The state of the recorded transient."""
        self.doubt = np.zeros(self.state.profile.cells)
        """The `Integrator.doubt` after the step that was last taken or repeated."""
        self._first_edges = self.state.profile.edges

    def record(self, largest_step: float = np.inf) -> Marching:
        """Solves the control's problem adaptively."""
        systems, state, last = self._scheme.systems, self.state, self.state.profile
        numbers = {time: number for number, time in enumerate(self._outputs)}
        integrator, backward = ReversingIntegrator(systems, self._control, self._scheme, state), state.backward
        integrator.largest_step = largest_step
        for step, post in integrator.march(self._outputs):
            if integrator.scheme is not self._scheme:
                raise SolverError("the mesh is too coarse for steps under error control. Let it adapt, or refine it.")
            request, output = self._scheme.request, numbers.get(state.time)
            if state.backward != backward:
                last, backward = mirrored(last, integrator.problem), state.backward
            began, remesh, first_edges = request.profile, None, last.edges
            if not np.array_equal(began.edges, last.edges):
                remesh = began.edges, _Change.between(transfer(last, began.edges, integrator.problem.measure), began)
            last, allowed, limiting = state.profile, request.tolerances, _Change.between(step.profile, state.profile)
            lenient = replace(allowed, values=LENIENCE * allowed.values, quadratures=LENIENCE * allowed.quadratures)
            lenient = replace(lenient, inflows=np.inf, algebraic=allowed.values)
            self.doubt = integrator.doubt(state.profile.edges, state.time)
            self._entries.append(
                _Entry(
                    remesh,
                    limiting,
                    last.edges,
                    request.time,
                    step.size,
                    lenient,
                    request.trace,
                    systems.scales,
                    self.doubt,
                    output,
                    backward,
                    first_edges,
                    request.is_first,
                )
            )
            yield state, step, post, output

    def warps(self, problem: Problem, end: float) -> tuple[Warp, Warp]:
        """The maps of space and of time that take the recorded breakpoints, breaks and ends to those of a problem."""
        old, old_end = self._problem, self._outputs[-1]
        times = _breaks(old, old_end), _breaks(problem, end)
        return _space(old, problem), Warp.between(*times, old_end, end, held=np.array(self._outputs[:-1]))

    def begin(self, problem: Problem, space: Warp, first: BoundaryData) -> IntegratorState:
        """The problem's initial state on the first recorded mesh."""
        profile = Profile.interpolate(space(self._first_edges), problem.law.degree, problem.initial)
        systems, accuracy = self._scheme.systems, self._control.accuracy
        systems.use(problem)
        if not problem.transport.capacity.all():
            systems.scales = self._problem.scales
            profile = made_consistent(systems, profile, accuracy.tolerance, first)
        return start(MeshControl(problem, accuracy), profile)

    def repeat(self, problem: Problem, state: IntegratorState, space: Warp, time: Warp) -> Marching:
        """Takes the recorded steps from `state`, which it updates. Raises `SolverError` if they do not suit."""
        systems, end = self._scheme.systems, float(time.new[-1])
        systems.use(problem)
        corners = np.concatenate([[0], _breaks(problem, end), [end]])
        piece, boundary = 1, problem.boundary(corners[0], corners[1])
        for entry in self._entries:
            middle = entry.time * (1 + 2 * LAST_DIGITS) + entry.size / 2
            now, size = float(time(entry.time)), entry.size * time.slope(middle)
            while corners[piece] < min(time(middle), end):
                piece += 1
                boundary = problem.boundary(corners[piece - 1], corners[piece])
            if entry.backward != state.backward:
                problem, state.backward = problem.facing(entry.backward), entry.backward
                space = _space(self._problem.facing(entry.backward), problem)
                state.profile = Profile(space(entry.first_edges), state.profile.mirrored().values)
                systems.use(problem)
            profile = state.profile
            if entry.remesh:
                edges, limiting = entry.remesh
                profile = limiting(transfer(profile, space(edges), problem.measure))
            travel = space(entry.final_edges) - profile.edges
            systems.scales, velocity = entry.scales, travel / size if travel.any() else None
            request = StepRequest(profile, now, size, boundary, entry.tolerances, velocity, entry.trace, entry.is_first)
            step = self._scheme.step(request)
            if not isinstance(step, Step) or step.size != size:
                moment = problem.description.time_unit.text(now)
                raise SolverError(f"the step at t = {moment} is too long for these values.")
            state.profile, self.doubt = entry.limiting(step.profile), entry.doubt
            state.time, state.steps = now + size, state.steps + 1
            state.quadratures += step.quadratures
            post = PostProcessor(systems, step.profile, boundary(state.time), entry.trace)
            post.limited = state.profile
            yield state, step, post, entry.output


def _space(old: Problem, new: Problem) -> Warp:
    before, after = (np.union1d(each.breakpoints, each.initial_breakpoints) for each in (old, new))
    return Warp.between(before, after, old.length, new.length)


def _breaks(problem: Problem, end: float) -> Array:
    breaks = problem.breaks(end * (1 - LAST_DIGITS))
    return np.asarray(breaks[breaks > 0])
