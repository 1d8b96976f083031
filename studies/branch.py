"""Steady states along a parameter, with their folds and Hopf points; and a map of those over two parameters."""

from collections.abc import Mapping
from typing import Any, cast

import numpy as np

from catwave.cases import Case, CaseError
from catwave.models.reactor import Reactor
from catwave.results import Branch, BranchResult, Point, Quantities
from catwave.results.wording import leading
from catwave.solvers.bifurcations import Sample
from catwave.solvers.errors import SolverError
from catwave.studies.diagram import Axis, Diagram
from catwave.studies.groundwork import STEADY_TOLERANCE, Progress, Setup
from catwave.studies.state_map import StateMap
from catwave.studies.steady import NOTABLE, cutoff_warning, feed_notes, quantities_of

PROBES = 7


def branch(
    case: Case, vary: Mapping[str, tuple[float, float]], *, comm: Any = None, progress: Progress | None = None
) -> BranchResult:
    """Follows every steady state along the first parameter of `vary`. With a second, also maps the plane of both."""
    axes = _axes(case, vary)
    tell = progress or (lambda _: None)
    setup, notes = Setup(case, comm, STEADY_TOLERANCE), []
    share, along = 1.0, case
    if len(axes) == 2:
        held = float(np.clip(case.value_of(axes[1].name), axes[1].low, axes[1].high))
        share, along = 0.2, case.replace({axes[1].name: held})
        notes.append(f"The branches and their points are those at {axes[1].name} = {held:.7g}.")
    diagram = Diagram(setup, along, axes[0], PROBES, lambda done: tell(share * done))
    rows = [[_quantities(diagram, sample) for sample in curve] for curve in diagram.curves]
    branches = [_branch(axes[0], curve, row) for curve, row in zip(diagram.curves, rows, strict=True)]
    points = [
        Point(knot.kind, axes[0].value(knot.node.position[0]), quantities, knot.frequency)
        for curve, row in zip(diagram.curves, rows, strict=True)
        for sample, quantities in zip(curve, row, strict=True)
        if (knot := sample.knot).kind
    ]
    warnings = [
        f"A curve of states was lost near {axes[0].name} = {value}, so states or points may be missing there."
        for value in dict.fromkeys(f"{value:.4g}" for value in diagram.doubts)
    ]
    nodes = [sample.knot.node for curve in diagram.curves for sample in curve]
    if (error := max((node.cutoff_error for node in nodes), default=0)) > NOTABLE * setup.accuracy.tolerance:
        warnings.append(f"On some branch, {cutoff_warning(error)}")
    if warnings and not branches:
        raise SolverError(f"no steady state was found, but there may be some. {warnings[0]}")
    notes += feed_notes(setup.model) + ([] if branches else ["There is no steady state anywhere in the range."])
    notes += [
        f"A branch runs off to infinity, or to a singular state, near {axes[0].name} = {value}."
        for value in dict.fromkeys(f"{axes[0].value(node.position[0]):.4g}" for node in diagram.atlas.escapes)
    ]
    steps, extras = diagram.steps, {}
    if len(axes) == 2:
        plane = StateMap(setup, axes, diagram, held, lambda done: tell(share + (1 - share) * done))
        steps, warnings = steps + plane.steps, warnings + plane.warnings
        extras = {"curves": plane.curves, "regions": plane.regions}
    tell(1.0)
    unknowns = max((node.profile.values.size for node in nodes), default=0)
    return BranchResult(
        **setup.common(unknowns, steps),
        **extras,
        warnings=warnings,
        notes=notes,
        parameters=tuple(axis.name for axis in axes),
        ranges=tuple((axis.low, axis.high) for axis in axes),
        measure=_measure(branches),
        branches=branches,
        points=sorted(points, key=lambda point: point.value),
    )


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


def _quantities(diagram: Diagram, sample: Sample) -> Quantities:
    """To the full accuracy, which special points have already."""
    fine, node = diagram.atlas.fine, sample.knot.node
    if not sample.knot.kind:
        sample.knot.node = node = fine(node.held() if node.position[0] in (0, 1) else node) or node
    return quantities_of(cast(Reactor, node.problem), fine.reading(node))


def _branch(axis: Axis, curve: list[Sample], rows: list[Quantities]) -> Branch:
    return Branch(
        np.array([axis.value(sample.knot.node.position[0]) for sample in curve]),
        {name: np.array([row[name] for row in rows], dtype=float) for name in rows[0]},
        np.array([sample.stable for sample in curve]),
    )


def _measure(branches: list[Branch]) -> str:
    """The most telling quantity that has values and tells states apart."""
    names = leading(branches[0].quantities) if branches else []
    for name in names:
        values = np.concatenate([each.quantities[name] for each in branches])
        values = values[np.isfinite(values)]
        if len(values) and np.ptp(values) > 1e-6 * np.abs(values).max():
            return name
    return names[0] if names else ""
