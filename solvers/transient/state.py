"""The state of a transient between two steps."""

from dataclasses import dataclass, field, replace

import numpy as np

from catwave.meshes.basis import Array
from catwave.meshes.positivity import make_nonnegative
from catwave.meshes.profile import Profile
from catwave.solvers.adaptivity import MeshControl
from catwave.solvers.problem import BoundarySchedule, Problem, scales_of
from catwave.solvers.system import STORAGE
from catwave.solvers.warnings import SolverWarning

UNDERSHOOT = 1e-10  # the part of its scale that a species may dip below zero: round-off must not call the limiter


@dataclass
class IntegratorState:
    """All that a transient needs to go on from where it is. A checkpoint stores every field."""

    profile: Profile
    scales: Array
    """The greatest size that each field has had, and at least the problem's scale."""
    initial_contents: Array
    """The amount of each field in the domain at the start."""
    lowest: Array
    """The least value that each species has had."""
    quadratures: Array
    """The time integral of each part of the balance, by [part, field]."""
    absolute_quadratures: Array
    """Like `quadratures`, but summed over the steps without sign."""
    fixed_edges: Array
    """The positions at which every mesh has an edge that does not move."""
    time: float = 0.0
    start_time: float = 0.0
    last_jump: float = 0.0
    """The time of the start, or of the last jump of a feed."""
    next_size: float = 0.0
    """The step to try next. Zero lets the scheme choose a first one."""
    steps: int = 0
    rejected: int = 0
    remeshes: int = 0
    last_regrid: int = 0
    """The count of `steps` when a new mesh was last laid out."""
    softest_cut_off: float = 0.0
    """The largest cut-off that a rising rate has had, as a fraction of its reactant's scale."""
    highest: Array | None = None
    """The greatest value that each temperature has had, in a run that keeps a history."""
    velocity: Array | None = None
    """The velocity of each edge, or None while the mesh stands still."""
    warnings: list[SolverWarning] = field(default_factory=list)
    backward: bool = False
    """Whether the flow is reversed. All positions then count from the far end."""

    @property
    def in_place(self) -> Profile:
        """The profile along the body's own coordinate, whichever way the flow runs."""
        return self.profile.mirrored() if self.backward else self.profile

    def warn(self, warning: SolverWarning | None, problem: Problem) -> None:
        """Adds a warning about the present time, unless there is one of its kind already."""
        if warning and all(each.kind is not warning.kind for each in self.warnings):
            self.warnings.append(warning.prefixed(f"At t = {problem.description.time_unit.text(self.time)}, "))


@dataclass
class Interval:
    """The time from one stop to the next, over which the feeds are smooth.

    The time `done` counts from its `origin`, so that steps below the round-off of the absolute time still add up.
    """

    origin: float
    stop: float
    boundary: BoundarySchedule
    next_event: float
    """The time of the next output, or of the next jump or corner of a feed if that is sooner."""
    next_output: float
    corner: float = 0.0
    """The `sharpness` of a corner of the data at its origin."""
    done: float = 0.0

    @property
    def remaining(self) -> float:
        return self.stop - self.origin - self.done

    def advance(self, size: float) -> float:
        """Counts a step as done, and returns the new time. Only the step that arrives returns `stop` itself."""
        arrived = size >= self.remaining
        self.done += size
        return self.stop if arrived else min(self.origin + self.done, float(np.nextafter(self.stop, 0)))


def start(control: MeshControl, profile: Profile, time: float = 0.0) -> IntegratorState:
    """The state that begins with `profile` at `time`. That counts as a jump, as it need not fit the feeds."""
    problem = control.problem
    scales = scales_of(problem, profile)
    profile = limit_positivity(problem, profile, scales) or profile
    lowest = profile.floors(np.full(len(scales), np.inf)).min(axis=0)
    quadratures, absolute_quadratures = np.zeros((2, STORAGE, len(scales)))
    return IntegratorState(
        profile,
        scales,
        problem.measure.contents(profile),
        lowest,
        quadratures,
        absolute_quadratures,
        control.fixed_edges,
        time=time,
        start_time=time,
        last_jump=time,
    )


def limit_positivity(problem: Problem, profile: Profile, scales: Array) -> Profile | None:
    """The profile without negative concentrations, or None if a species is negative on the whole."""
    measure, allowance = problem.measure, np.where(problem.nonnegative, UNDERSHOOT * scales, np.inf)
    if limited := make_nonnegative(profile, measure, allowance):
        return limited
    if measure.inner:  # an undershoot at the pellets' surface runs a clean gas into debt, which they must pay
        groups = (np.flatnonzero(problem.same_species[fields[0]] * measure.capacity) for fields in measure.inner)
        with_gas = tuple(
            np.append(own, np.setdiff1d(whole, own)) for own, whole in zip(measure.inner, groups, strict=True)
        )
        if limited := make_nonnegative(profile, replace(measure, inner=with_gas), allowance):
            return limited
    # A product of which there is none yet runs into debt by what its reactant may undershoot. No shorter step helps.
    inherited = np.maximum(allowance, allowance[problem.nonnegative].max())
    return make_nonnegative(profile, measure, np.where(measure.contents(profile) < 0, inherited, allowance))
