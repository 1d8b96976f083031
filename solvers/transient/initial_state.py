"""The state that a transient begins with, on a mesh that resolves it."""

import numpy as np

from catwave.meshes.profile import Profile
from catwave.meshes.sizing import Layout, uniform
from catwave.meshes.transfer import transfer
from catwave.solvers.adaptivity import GROWTH, MOST_MESHES, MeshControl
from catwave.solvers.problem import BoundaryData, scales_of
from catwave.solvers.system_cache import Systems
from catwave.solvers.transient.algebraic import consistent
from catwave.solvers.transient.state import IntegratorState, start

SCAN = 1024  # cells of the mesh on which narrow features are first looked for


def consistent_start(systems: Systems, control: MeshControl, boundary: BoundaryData) -> Profile:
    """The `initial_profile` with the algebraic fields that go with it, on a mesh that resolves them too. Collective."""
    problem, accuracy, profile = systems.problem, control.accuracy, initial_profile(control)
    if problem.transport.capacity.all():
        return profile
    for _ in range(MOST_MESHES):
        solved = made_consistent(systems, profile, accuracy.tolerance, boundary)
        excess = control.errors(solved, scales_of(problem, solved)).max(axis=1) / accuracy.tolerance
        if not (accuracy.adapt and profile.cells < accuracy.max_cells and control.refinable(profile.edges, excess)):
            break
        edges = control.regrid(profile.edges, excess, growth=1)
        profile = Profile.interpolate(edges, problem.law.degree, problem.initial)
    return solved


def state_at(control: MeshControl, profile: Profile, time: float) -> IntegratorState:
    """The state that begins at a time with a profile on any mesh of the domain."""
    problem = control.problem
    # Edges that an earlier run held fixed stay so only if this profile has them. The breakpoints always need edges.
    control.fixed_edges = np.union1d(problem.breakpoints, np.intersect1d(control.fixed_edges, profile.edges))
    if not np.isin(problem.breakpoints, profile.edges).all():
        edges = Layout(profile.edges, profile.widths, control.fixed_edges).edges(profile.cells)
        profile = transfer(profile, edges, problem.measure)
    return start(control, profile, time)


def made_consistent(systems: Systems, profile: Profile, tolerance: float, boundary: BoundaryData) -> Profile:
    """An initial profile with the algebraic fields that go with it, on its own mesh. Collective."""
    problem = systems.problem
    values = consistent(systems.on(profile.edges), profile.values, tolerance * scales_of(problem, profile), boundary)
    return Profile(profile.edges, problem.compressed(values))


def initial_profile(control: MeshControl) -> Profile:
    """The problem's initial state. An adaptive mesh is fitted to it, and `control` fixes edges at its jumps."""
    problem, accuracy = control.problem, control.accuracy
    if accuracy.adapt:
        control.fixed_edges = np.union1d(problem.breakpoints, problem.initial_breakpoints)
    first = control.first_edges()
    if not accuracy.adapt or problem.is_uniform:
        return Profile.interpolate(first, problem.law.degree, problem.initial)
    edges = uniform(problem.length, min(SCAN, accuracy.max_cells), control.fixed_edges)
    for attempt in range(MOST_MESHES):
        profile = Profile.interpolate(edges, problem.law.degree, problem.initial)
        scales = scales_of(problem, profile)
        excess = control.errors(profile, scales).max(axis=1) / accuracy.tolerance
        if attempt and not control.refinable(edges, excess) and not control.wasteful(excess):
            break
        centres = edges[:-1] + profile.widths / 2
        widest = np.diff(first)[np.searchsorted(first, centres) - 1]
        better = control.regrid(edges, excess, growth=np.clip(widest / profile.widths, 0, GROWTH))
        if len(better) == len(edges) and not control.refinable(edges, excess):
            break
        edges = better
    return profile
