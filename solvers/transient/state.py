"""The state of a transient between two steps."""

from dataclasses import dataclass, field

import numpy as np

from catwave.meshes.basis import Array
from catwave.meshes.positivity import make_nonnegative
from catwave.meshes.profile import Profile
from catwave.solvers.adaptivity import MeshControl
from catwave.solvers.problem import Drive, Problem
from catwave.solvers.steady.equations import scales_of
from catwave.solvers.system import PARTS
from catwave.solvers.warnings import SolverWarning

UNDERSHOOT = 1e-10  # of a species' scale: what it may dip below zero before the limiter acts


@dataclass
class IntegratorState:
    """All that a transient needs to go on from where it is."""

    profile: Profile
    scales: Array
    initial_contents: Array
    lowest: Array
    quadratures: Array
    """What each field has gained through each part of the balance."""
    absolute_quadratures: Array
    """Like `gains`, but summed over the steps without sign."""
    fixed_edges: Array
    time: float = 0.0
    start_time: float = 0.0
    last_jump: float = 0.0
    next_size: float = 0.0
    steps: int = 0
    rejected: int = 0
    remeshes: int = 0
    last_regrid: int = 0
    softest_cut_off: float = 0.0
    velocity: Array | None = None
    warnings: list[SolverWarning] = field(default_factory=list)


@dataclass
class Interval:
    """The way to the next stop. Time counts from its `origin`, so that steps far smaller than that still add up."""

    origin: float
    stop: float
    drive: Drive
    next_event: float
    """The next output or break."""
    next_output: float
    """The next output."""
    done: float = 0.0

    @property
    def remaining(self) -> float:
        return self.stop - self.origin - self.done

    def advance(self, size: float) -> float:
        """Gives the new time."""
        arrived = size >= self.remaining
        self.done += size
        return self.stop if arrived else min(self.origin + self.done, float(np.nextafter(self.stop, 0)))


def start(control: MeshControl, profile: Profile, time: float = 0.0) -> IntegratorState:
    """The state that begins with `profile` at `time`. That counts as a jump, since the profile need not fit the feeds."""
    problem = control.problem
    scales = scales_of(problem, profile)
    profile = limit_positivity(problem, profile, scales) or profile
    lowest = profile.floors(np.full(len(scales), np.inf)).min(axis=0)
    quadratures, absolute_quadratures = np.zeros((2, len(PARTS), len(scales)))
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
    return make_nonnegative(profile, problem.measure, np.where(problem.nonnegative, UNDERSHOOT * scales, np.inf))
