"""Steady states along a parameter, with their folds and Hopf points; and a map of those over two parameters."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, cast

import numpy as np

from catwave.cases import Case, CaseError
from catwave.cases.descriptions import Description
from catwave.models.reactor import Reactor
from catwave.results import Branch, BranchResult, Point, Quantities
from catwave.solvers.continuation.arc import FLAT, ArcPoint
from catwave.solvers.continuation.bifurcations import Sample
from catwave.solvers.continuation.point import ContinuationPoint
from catwave.solvers.errors import SolverError
from catwave.solvers.steady.equations import distance
from catwave.studies.branch.diagram import Axis, Diagram
from catwave.studies.branch.state_map import StateMap
from catwave.studies.setup import STEADY_TOLERANCE, Progress, Setup
from catwave.studies.steady.study import NOTABLE, cutoff_warning, feed_notes, quantities_of, without_time_scheme

PROBES = 7


def branch(
    case: Case, vary: Mapping[str, tuple[float, float]], *, comm: Any = None, progress: Progress | None = None
) -> BranchResult:
    """Follows every steady state along the first parameter of `vary`. With a second, also maps the plane of both."""
    case = without_time_scheme(case)
    axes = _axes(case, vary)
    axis, tell = axes[0], progress or (lambda _: None)
    setup = Setup(case, comm, STEADY_TOLERANCE)
    notes = feed_notes(setup.model)
    share = 1.0 if len(axes) == 1 else 0.2
    for other in axes[1:]:
        held = float(np.clip(case.value_of(other.name), other.low, other.high))
        case = case.replace({other.name: held})
        notes.append(f"The branches and their points are those at {other.name} = {held:.7g}.")
    diagram = Diagram(setup, case, axis, PROBES, lambda done: tell(share * done))
    if diagram.doubts and not diagram.curves:
        raise SolverError(f"no steady state was found, but there may be some. {_doubts(diagram)[0]}")
    unpolished = diagram.polish()
    points = [sample.mark.point for curve in diagram.curves for sample in curve]
    branches = [_branch(diagram, curve) for curve in diagram.curves]
    result = BranchResult(
        **setup.common(max((point.profile.values.size for point in points), default=0), diagram.steps),
        warnings=_doubts(diagram) + _shortfalls(setup, diagram, points, unpolished),
        mesh_error=max(map(diagram.branch_set.fine.mesh_error, points), default=None),
        notes=notes + _endings(diagram),
        parameters=tuple(each.name for each in axes),
        ranges=tuple((each.low, each.high) for each in axes),
        measure=_measure(branches, setup.description()),
        branches=branches,
        points=_points(diagram),
    )
    if len(axes) == 2:
        plane = StateMap(setup, axes, diagram, held, lambda done: tell(share + (1 - share) * done))
        result.curves, result.regions = plane.curves, plane.regions
        result.warnings += plane.warnings
        result.work = replace(result.work, solve_seconds=setup.stopwatch.seconds, steps=diagram.steps + plane.steps)
    tell(1.0)
    return result


def _axes(case: Case, vary: Mapping[str, tuple[float, float]]) -> list[Axis]:
    """Checked before anything is compiled."""
    if len(vary) not in (1, 2):
        raise CaseError(f"--vary: branch takes one parameter, or two for a map, but was given {len(vary)}.")
    axes = [Axis(name, *sorted(map(float, ends))) for name, ends in vary.items()]
    for axis in axes:
        if axis.name.split(".")[0] == "numerics":
            raise CaseError(f"--vary {axis.name}: branch follows physical parameters. Use sweep or refine for this.")
        for end in axis.low, axis.high:
            case.replace({axis.name: end})
    return axes


def _quantities(diagram: Diagram, point: ContinuationPoint) -> Quantities:
    return quantities_of(cast(Reactor, point.problem), diagram.branch_set.fine.post(point))


def _branch(diagram: Diagram, curve: list[Sample]) -> Branch:
    rows = [_quantities(diagram, sample.mark.point) for sample in curve]
    return Branch(
        np.array([diagram.value_at(sample.mark.point) for sample in curve]),
        {name: np.array([row[name] for row in rows], dtype=float) for name in rows[0]},
        np.array([sample.stable for sample in curve]),
    )


def _points(diagram: Diagram) -> list[Point]:
    """In order, and once each: a curve that joins another may have passed the same point."""
    marks = [sample.mark for curve in diagram.curves for sample in curve if sample.mark.kind]
    marks.sort(key=lambda mark: mark.point.position[0])

    def alike(one: ArcPoint, other: ArcPoint) -> bool:
        near = one.kind == other.kind and abs(one.point.position[0] - other.point.position[0]) < 10 * FLAT
        return near and distance(one.point.problem, one.point.profile, other.point.profile) < 1e-2

    return [
        Point(mark.kind, diagram.value_at(mark.point), _quantities(diagram, mark.point), mark.frequency)
        for k, mark in enumerate(marks)
        if mark.kind and not any(alike(mark, other) for other in marks[:k])
    ]


def _near(diagram: Diagram, values: Iterable[float]) -> list[str]:
    return list(dict.fromkeys(f"near {diagram.axis.name} = {value:.4g}" for value in values))


def _doubts(diagram: Diagram) -> list[str]:
    return [
        f"A curve of states was lost {where}, so states or points may be missing there."
        for where in _near(diagram, diagram.doubts)
    ]


def _shortfalls(
    setup: Setup, diagram: Diagram, points: list[ContinuationPoint], unpolished: list[ContinuationPoint]
) -> list[str]:
    warnings = [
        f"{len(unpolished)} of the states could not be solved on the final mesh, the first {where}. "
        "Their values come from the coarser mesh that the branch was followed on."
        for where in _near(diagram, map(diagram.value_at, unpolished[:1]))
    ]
    if (error := max((point.cutoff_error for point in points), default=0)) > NOTABLE * setup.accuracy.tolerance:
        warnings.append(f"On some branch, {cutoff_warning(error)}")
    for point in points:
        if shortfall := diagram.branch_set.fine.shortfall(point):
            return [*warnings, f"At {diagram.axis.name} = {diagram.value_at(point):.4g}, {shortfall}"]
    return warnings


def _endings(diagram: Diagram) -> list[str]:
    if not diagram.curves:
        return ["There is no steady state anywhere in the range."]
    escapes, washouts = (
        _near(diagram, map(diagram.value_at, points))
        for points in (diagram.branch_set.escapes, diagram.branch_set.washouts)
    )
    return [f"A branch runs off to infinity, or to a singular state, {where}." for where in escapes] + [
        f"A branch ends on another {where}, where a species dies out." for where in washouts
    ]


def _measure(branches: list[Branch], description: Description) -> str:
    """The most telling quantity that has values and tells states apart."""
    names = description.leading(branches[0].quantities) if branches else []
    for name in names:
        values = np.concatenate([each.quantities[name] for each in branches])
        values = values[np.isfinite(values)]
        if len(values) and np.ptp(values) > 1e-6 * np.abs(values).max():
            return name
    return names[0] if names else ""
