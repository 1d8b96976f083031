"""Turns a solver's steady state into a result's, for `steady` and `branch`."""

from itertools import compress
from typing import cast

import numpy as np

from catwave.cases import Case
from catwave.meshes.positivity import make_nonnegative
from catwave.models.reactor import Reactor
from catwave.results import Quantities, State
from catwave.solvers.continuation.corrector import Corrector
from catwave.solvers.continuation.point import ContinuationPoint
from catwave.solvers.postprocess import PostProcessor
from catwave.solvers.steady.layout import is_fed
from catwave.solvers.steady.stability import stability
from catwave.solvers.warnings import SolverWarning, WarningKind
from catwave.studies.setup import Setup, plain

POINT_VALUES = ("centre", "surface", "inlet", "outlet")
NOTABLE = 100  # tolerances: a cut-off's error is a rough estimate, so a smaller one is not told; chosen by trial


def without_time_scheme(case: Case) -> Case:
    """The case without Euler's scheme, whose first-order cells would only spoil a steady state."""
    if case.numerics.scheme != "euler":
        return case
    return case.replace({f"numerics.{key}": None for key in ("scheme", "substeps", "iterations")})


def reaction_progress(point: ContinuationPoint) -> float:
    """Orders states by the mean of the first field: from the most of a species that is fed, else from the least."""
    sign = -1 if point.problem.nonnegative[0] and is_fed(point.drive)[0] else 1
    return sign * float(point.problem.measure.contents(point.profile)[0])


def describe(setup: Setup, corrector: Corrector, point: ContinuationPoint) -> State:
    """The quantities, the profiles and the stability of a steady state of the set-up's case, or of a variant of it."""
    model, profile = cast(Reactor, point.problem), point.profile
    quantities = quantities_of(model, corrector.post(point))
    limited = make_nonnegative(profile, model.measure, np.where(model.nonnegative, 0.0, np.inf)) or profile
    snapshot = setup.snapshot(limited)
    for name in compress(model.names, model.nonnegative):
        snapshot.fields[name] = np.maximum(snapshot.fields[name], 0)  # what rounding leaves
    return State(quantities, snapshot, *stability(setup.systems, point))


def quantities_of(model: Reactor, post: PostProcessor) -> Quantities:
    """The quantities of a steady state as it solves the equations, but a concentration that undershoots reads zero."""
    quantities = plain(model.quantities(post))
    for name, value in quantities.items():
        kind, _, field = name.partition(".")
        if value is not None and kind in POINT_VALUES and field in model.case.species:
            quantities[name] = max(value, 0.0)
    return quantities


def cutoff_warning(error: float, tolerance: float) -> SolverWarning | None:
    """A warning, to follow an opening, if the error of a cut-off is far above the tolerance."""
    if error <= NOTABLE * tolerance:
        return None
    return SolverWarning(
        WarningKind.SOFT_CUTOFF,
        f"the rate is so steep at the edge of the dead zone that fluxes may be off by {error:.1g} of their size.",
    )


def feed_notes(model: Reactor) -> list[str]:
    """A note on the feed that was taken, if it changes in time."""
    if not model.feeds_change():
        return []
    when = "its mean over the run" if model.case.time else "its value at t = 0"
    return [f"A feed changes in time. The steady states are those under {when}."]
