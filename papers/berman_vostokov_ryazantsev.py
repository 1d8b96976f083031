"""Berman, Vostokov and Ryazantsev: the steady states of a tube. Lines are their closed forms, points are computed."""

from collections import Counter
from itertools import pairwise, product
from typing import Any

import numpy as np
from exhibits import BLUE, GREEN, GREY, INK, PINK, RED, Exhibits, swept
from matplotlib.lines import Line2D
from scipy.optimize import brentq

import catwave
from catwave.studies import tube_theory

REGIMES = {"linear": BLUE, "mixed": RED, "hyperbolic": GREEN}
# The two curves of the paper's figure 2, and the two cases that its text gives for a single state.
CONSTANTS = ((5, 0.23), (5, 0.27), (1, 1.2), (1, 0.2))
PECLET = (0.01, 10.0)
SMOOTH_RATE = "115 * c / (1 + 20 * c)**2"


def reproduce(exhibits: Exhibits) -> None:
    case = catwave.load("autocatalytic")
    _plane(exhibits, case)
    _outlets(exhibits, case)
    _kinks(exhibits, case.parameters["k1"], case.parameters["k2"])
    _profiles_and_conjecture(exhibits, case)


def _plane(exhibits: Exhibits, case: catwave.Case) -> None:
    """The paper's figure 1: which states exist where in the plane of k₁ and k₂."""
    P = case.parameters["P"]
    grid = {"k1": np.linspace(0.5, 7.5, 8), "k2": np.linspace(0.12, 0.36, 7)}
    k1, k2, inlet, outlet = swept(case, grid, "k1", "k2", "inlet.c", "outlet.c", of="steady")
    peak = np.sqrt(k2 / k1)
    regimes = np.select([inlet <= peak, outlet >= peak], ["linear", "hyperbolic"], "mixed")
    found = {(x, y): tuple(regimes[(k1 == x) & (k2 == y)]) for x, y in product(*grid.values())}
    exact = {(x, y): [state.regime for state in tube_theory.states(x, y, P)] for x, y in found}
    agreeing = sum(sorted(found[point]) == sorted(exact[point]) for point in found)

    curves = catwave.branch(case, {"k2": (0.1, 0.38), "k1": (0.5, 8)}).curves
    folds = np.concatenate([curve.values[:, ::-1] for curve in curves if curve.kind == "fold"])

    cusp = tube_theory.cusp(P)
    rates = np.union1d(np.linspace(0.02, 8, 200), cusp[:1])
    edges = [tube_theory.boundaries(k, P) for k in rates]
    linear, hyperbolic, lower, upper = (
        np.array([getattr(edge, name) for edge in edges], dtype=float)
        for name in ("linear", "hyperbolic", "lower_fold", "upper_fold")
    )
    with exhibits.figure("plane", 1, 1, 4.8) as (axes,):
        axes.fill_between(rates, lower, upper, color=GREY, alpha=0.18, linewidth=0, label="three states")
        axes.plot(rates, linear, "--", color=INK, label="a linear state on and above")
        axes.plot(rates, upper, color=PINK, label="1: two hyperbolic states meet")
        axes.plot(rates, hyperbolic, color=INK, label="2, 3: one hyperbolic state below")
        axes.plot(rates, lower, ":", color=INK, label="two mixed states meet")
        axes.plot(*folds.T, "x", color=INK, markeredgewidth=0.7, label="computed: a fold")
        axes.plot(*cusp, "D", color=INK)
        axes.annotate("A", cusp, xytext=(-3, 7), textcoords="offset points")
        for (x, y), names in found.items():
            for place, name in enumerate(sorted(names, key=list(REGIMES).index)):
                axes.plot(x + 0.11 * (place - (len(names) - 1) / 2), y, "o", color=REGIMES[name], markersize=5)
        axes.set(xlabel="$k_1$", ylabel="$k_2$", xlim=(0, 8), ylim=(0.1, 0.38))
        for name, colour in REGIMES.items():
            axes.plot([], [], "o", color=colour, markersize=5, label=f"computed: a {name} state")
        axes.figure.legend(loc="outside right center")
    counts = Counter(map(len, found.values()))
    row = [len(found), counts[1], counts[3], agreeing]
    headers = ["points", "with one state", "with three", "number and regimes as the closed forms give"]
    exhibits.table(f"the plane at P = {P:g}", headers, [list(map(str, row))])
    misses = [abs(_past_fold(x, y, P)) for x, y in folds if x > cusp[0]]
    row_of_folds = [str(len(folds)), f"{max(misses):.0e}", f"{folds[:, 0].min():.3f} ({cusp[0]:.3f})"]
    exhibits.table("the map of folds", ["points", "largest error of k₂", "least k₁ (exact)"], [row_of_folds])
    corners = ([f"{each:g}", *(f"{k:.4f}" for k in tube_theory.cusp(each))] for each in (1e-4, P, 10, 100))
    exhibits.table("point A", ["P", "k₁", "k₂"], corners)


def _outlets(exhibits: Exhibits, case: catwave.Case) -> None:
    """The paper's figure 2: the outlet against the Péclet number."""
    rows = []
    with exhibits.figure("outlets", 2, 2, 6.2, sharex=True) as panels:
        for axes, (k1, k2) in zip(panels, CONSTANTS, strict=True):
            result = catwave.branch(case.replace({"k1": k1, "k2": k2}), {"P": PECLET})
            folds = [point.value for point in result.points if point.kind == "fold"]
            _exact_curves(axes, k1, k2, folds)
            errors = []
            for branch in result.branches:
                outlets = branch.quantities["outlet.c"]
                _points(axes, branch.values, outlets, branch.stable)
                errors += [
                    min(abs(outlet / state.outlet - 1) for state in tube_theory.states(k1, k2, P))
                    for P, outlet in zip(branch.values, outlets, strict=True)
                    if P not in folds  # There the state is infinitely sensitive to P, so P itself is compared.
                ]
            axes.set(title=f"$k_1$ = {k1}, $k_2$ = {k2}", xscale="log", ylabel="outlet c(1)")
            places = "; ".join(f"{fold:.6f} ({_exact_fold(k1, k2, fold):.6f})" for fold in folds)
            rows.append([f"{k1}, {k2}", str(len(errors)), f"{max(errors):.0e}", places or "none"])
        for axes in panels[2:]:
            axes.set_xlabel("Péclet number P")
        lines = [Line2D([], [], color=colour, label=f"exact: {name}") for name, colour in REGIMES.items()]
        lines += panels[0].get_legend_handles_labels()[0][:2]
        panels[0].figure.legend(handles=lines, loc="outside upper center", ncols=5)
    exhibits.table("along P", ["k₁, k₂", "states", "largest relative error of c(1)", "P at the folds (exact)"], rows)


def _exact_curves(axes: Any, k1: float, k2: float, folds: list[float]) -> None:
    """Each regime's states, joined in the order of their outlets between one fold and the next."""
    ends = [PECLET[0], *(_exact_fold(k1, k2, fold) for fold in folds), PECLET[1]]
    for low, high in pairwise(ends):
        numbers = low * (high / low) ** ((1 - np.cos(np.linspace(0.003, np.pi - 0.003, 300))) / 2)
        for states in zip(*(tube_theory.states(k1, k2, P) for P in numbers), strict=True):
            for name, colour in REGIMES.items():
                outlets = [state.outlet if state.regime == name else np.nan for state in states]
                axes.plot(numbers, outlets, color=colour, linewidth=2)


def _past_fold(k1: float, k2: float, P: float) -> float:
    """How far k₂ lies above the nearer exact fold."""
    edges = tube_theory.boundaries(k1, P)
    return min((k2 - fold for fold in (edges.lower_fold, edges.upper_fold) if fold), key=abs)


def _exact_fold(k1: float, k2: float, near: float) -> float:
    return float(brentq(lambda P: _past_fold(k1, k2, P), 0.99 * near, 1.01 * near))


def _points(axes: Any, x: Any, y: Any, stable: Any) -> None:
    style = {"color": INK, "markersize": 3.2, "markeredgewidth": 0.7, "zorder": 3}
    axes.plot(x[stable], y[stable], "o", label="computed: stable", **style)
    axes.plot(x[~stable], y[~stable], "o", markerfacecolor="white", label="computed: unstable", **style)


def _kinks(exhibits: Exhibits, k1: float, k2: float) -> None:
    """The paper sees a kink where the regime changes. These are the exact slopes on the two sides."""
    rows = []
    for regime, place in ("linear", 0), ("hyperbolic", 1):
        P = brentq(lambda P, edge: getattr(tube_theory.boundaries(k1, P), edge) - k2, *PECLET, args=(regime,))
        outlets = [tube_theory.states(k1, k2, P + shift)[place].outlet for shift in (-1e-6, 0, 1e-6)]
        rows.append([f"{regime} and mixed", f"{P:.4f}", *(f"{slope:.3f}" for slope in np.diff(outlets) / 1e-6)])
    exhibits.table("where the regime changes", ["between", "P", "dc(1)/dP below", "above"], rows)


def _profiles_and_conjecture(exhibits: Exhibits, case: catwave.Case) -> None:
    """Three states side by side, and the paper's closing guess that a smooth rate keeps them."""
    k1, k2, P = (case.parameters[name] for name in ("k1", "k2", "P"))
    computed = sorted(catwave.steady(case).states, key=lambda state: state.snapshot.fields["c"][-1])
    smooth = catwave.branch(case.replace({"reactions.decay.rate": SMOOTH_RATE}), {"P": PECLET})
    x, marks, rows = np.linspace(0, 1, 101), np.linspace(0, 1, 11), []
    with exhibits.figure("profiles", 1, 2, 3.5) as (along, outlets):
        for state, exact in zip(computed, tube_theory.states(k1, k2, P), strict=True):
            snapshot = state.snapshot
            along.plot(x, exact.profile(x), color=REGIMES[exact.regime], linewidth=2, label=f"exact: {exact.regime}")
            face = INK if state.stable else "white"
            along.plot(marks, np.interp(marks, snapshot.x, snapshot.fields["c"]), "o", color=INK, markerfacecolor=face)
            error = np.abs(snapshot.fields["c"] - exact.profile(snapshot.x)).max()
            outlet = f"{state.quantities['outlet.c']:.7f} ({exact.outlet:.7f})"
            rows.append([exact.regime, outlet, f"{error:.0e}", "stable" if state.stable else "unstable"])
        along.axhline(np.sqrt(k2 / k1), color=GREY, linestyle=":", label="$c_*$")
        along.set(title=f"$k_1$ = {k1:g}, $k_2$ = {k2:g}, P = {P:g}", xlabel="x", ylabel="c", ylim=(0, 0.9))
        handles, labels = along.get_legend_handles_labels()
        along.legend(handles=list(dict(zip(labels, handles, strict=True)).values()), ncols=3)
        for branch in smooth.branches:
            outlets.plot(branch.values, branch.quantities["outlet.c"], color=GREY, linewidth=0.8)
            _points(outlets, branch.values, branch.quantities["outlet.c"], branch.stable)
        outlets.set(title="A smooth rate", xscale="log", xlabel="Péclet number P", ylabel="outlet c(1)")
        outlets.legend(handles=outlets.get_legend_handles_labels()[0][:2])
    exhibits.table("three states", ["regime", "c(1) (exact)", "largest error of c(x)", "stability"], rows)
    points = ([point.kind, f"{point.value:.5f}"] for point in smooth.points)
    exhibits.table(f"the rate {SMOOTH_RATE}", ["point", "P"], points)
