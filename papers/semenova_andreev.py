"""Semenova and Andreev: a granule's mean uptake (Ω₁) and yield (Ω₂) as it starts up, over those at steady state."""

import numpy as np
from exhibits import BLUE, GREEN, GREY, INK, RED, Array, Exhibits, answers, swept

import catwave
from catwave.results import RunResult

OMEGAS = {"omega.U1": "Ω₁", "omega.U2": "Ω₂"}
PRINTED = (3.138, 0.866)
FILMS = np.array([1, 2, 3, 5, 10, 20, 35, 60, 100.0])
SCANS = {
    "B1": ("$B_1$", FILMS),
    "B2": ("$B_2$", FILMS),
    "BT": ("$B_T$", FILMS),
    "beta": (r"$\beta$", np.linspace(0, 0.6, 7)),
    "q21": ("$q_{21}$", np.linspace(-3, 3, 7)),
    "q31": ("$q_{31}$", np.linspace(-3, 3, 7)),
    "D": ("$D$", np.linspace(0.5, 5, 7)),
    "n1": ("$n_1$", np.linspace(0.5, 3, 6)),
    "phi2": (r"$\varphi^2$", np.geomspace(0.03, 10, 21)),
    "eps3": (r"$\varepsilon_3$", np.array([0, 1, 2, 5, 10, 15, 20.0])),
    "g01": (r"$\gamma_{01}$", np.linspace(0, 30, 7)),
    "g03": (r"$\gamma_{03}$", np.linspace(0, 30, 7)),
    "g11": (r"$\gamma_{11}$", np.linspace(0, 30, 7)),
    "l3": ("$l_3$", np.linspace(0, 3, 7)),
}
SAID_NOT_TO_MATTER = ("C0", "eps2", "g02", "g12", "g13", "l2", "m2", "m3", "n2", "n3", "psi")
SHAPES = {"slab": BLUE, "cylinder": RED, "sphere": GREEN}
SPACING = 0.1  # of the outputs whose trapezoid rule comes near the printed Ω₁


def reproduce(exhibits: Exhibits) -> None:
    case = catwave.load("triangle")
    base = np.array([answers(catwave.run(case))[name] for name in OMEGAS])
    _scans(exhibits, case, base)
    _weak_parameters(exhibits, case, base)
    _shapes(exhibits, case)
    _quadrature(exhibits, case)


def _scans(exhibits: Exhibits, case: catwave.Case, base: Array) -> None:
    scans = {name: swept(case, {name: values}, *OMEGAS) for name, (_, values) in SCANS.items()}
    for which, (symbol, colour) in enumerate(zip(OMEGAS.values(), (BLUE, RED), strict=True)):
        with exhibits.figure(f"omega{which + 1}", 3, 5, 5.6) as panels:
            for axes, (name, (label, values)) in zip(panels, SCANS.items(), strict=False):
                lines = axes.plot(values, scans[name][which], "o-", color=colour, markersize=3)
                lines += axes.plot(case.parameters[name], base[which], "o", color=INK, fillstyle="none", markersize=8)
                axes.set(xlabel=label, xscale="log" if name == "phi2" else "linear")
                # At least ±1 %, so that a parameter that does not matter looks flat.
                axes.update_datalim([(values[0], 0.99 * base[which]), (values[0], 1.01 * base[which])])
                axes.margins(0.08)
            for axes in panels[::5]:
                axes.set_ylabel(symbol)
            panels[-1].axis("off")
            panels[-1].legend(lines, [f"{symbol} of a slab", "base case"], loc="center")
    rows = [
        [f"`{name}`", f"{values[0]:g} to {values[-1]:g}", *(_course(omega) for omega in scans[name])]
        for name, (_, values) in SCANS.items()
    ]
    exhibits.table("one parameter at a time", ["parameter", "range", *OMEGAS.values()], rows)


def _course(values: Array) -> str:
    """The first and last values, and between them any extreme that shows in the digits."""
    values = values.round(4)
    extremes = [i for i in (int(values.argmin()), int(values.argmax())) if values[i] not in (values[0], values[-1])]
    return " → ".join(f"{values[i]:.4f}" for i in (0, *sorted(extremes), -1))


def _weak_parameters(exhibits: Exhibits, case: catwave.Case, base: Array) -> None:
    changes = []
    for name in SAID_NOT_TO_MATTER:
        omegas = np.array(swept(case, {name: case.parameters[name] * np.array([0.5, 2])}, *OMEGAS))
        changes.append(np.abs(omegas.T / base - 1).max(axis=0))
    rows = [
        [symbol, f"{100 * change.max():.2f} %", f"`{SAID_NOT_TO_MATTER[change.argmax()]}`"]
        for symbol, change in zip(OMEGAS.values(), np.transpose(changes), strict=True)
    ]
    exhibits.table(f"halving and doubling {', '.join(SAID_NOT_TO_MATTER)}", ["", "largest change", "by"], rows)


def _shapes(exhibits: Exhibits, case: catwave.Case) -> None:
    label, moduli = SCANS["phi2"]
    rows = []
    with exhibits.figure("shapes", 1, 3, 3.1) as (uptake, *panels):
        for shape, colour in SHAPES.items():
            shaped = case.replace({"geometry.shape": shape})
            result = catwave.run(shaped)
            uptake.semilogy(result.history["t"], _uptake(result), color=colour, label=shape)
            for axes, omega in zip(panels, swept(shaped, {"phi2": moduli}, *OMEGAS), strict=True):
                axes.semilogx(moduli, omega, "o-", color=colour, markersize=3)
            rows.append([shape, *(f"{answers(result)[name]:.5f}" for name in OMEGAS)])
        uptake.set(xlabel="time", ylabel="uptake of A₁ over its steady value", xlim=(-0.05, 3))
        uptake.legend()
        for axes, symbol in zip(panels, OMEGAS.values(), strict=True):
            axes.set(xlabel=label, ylabel=symbol)
    exhibits.table("the three shapes", ["shape", *OMEGAS.values()], rows)


def _uptake(result: RunResult) -> Array:
    """The flux of A₁ at each step, over its steady value."""
    return result.history["flux.U1"] / answers(result)["steady_flux.U1"]


def _sampled(case: catwave.Case, spacing: float) -> tuple[RunResult, Array, Array]:
    """A run with even outputs, their times, and there both fluxes over their steady values, by the film's law."""
    assert case.time is not None
    times = np.linspace(0, case.time.end, round(case.time.end / spacing) + 1)
    result = catwave.run(case.replace({"time.outputs": times.tolist()}))
    surface = np.array([[snapshot.fields[name][-1] for name in ("U1", "U2")] for snapshot in result.snapshots])
    films = np.array([case.parameters["B1"], case.parameters["B2"] / case.parameters["D"]])
    return result, times, films * (surface - 1) / [answers(result)[f"steady_flux.{name}"] for name in ("U1", "U2")]


def _trapezoid(ratios: Array) -> Array:
    return np.asarray(np.trapezoid(ratios, axis=0) / (len(ratios) - 1))


def _quadrature(exhibits: Exhibits, case: catwave.Case) -> None:
    """Shows that a coarse quadrature of the true flux gives the printed Ω₁, and its printed growth with B₁."""
    per_spacing = 20
    result, times, ratios = _sampled(case, SPACING / per_spacing)
    exact = [answers(result)[name] for name in OMEGAS]
    strides = np.array([40, 20, 10, 4, 2, 1])
    sums = np.array([_trapezoid(ratios[::stride]) for stride in strides])
    by_film = [_sampled(case.replace({"B1": film}), SPACING) for film in FILMS]
    true, coarse = np.array([(answers(run)["omega.U1"], _trapezoid(each)[0]) for run, _, each in by_film]).T

    with exhibits.figure("quadrature", 1, 3, 3.3) as (start, spacing, film):
        uptake = _uptake(result)
        chords = np.interp(result.history["t"], times[::per_spacing], ratios[::per_spacing, 0])
        start.fill_between(result.history["t"], uptake, chords, color=RED, alpha=0.18, linewidth=0)
        start.plot(result.history["t"], uptake, color=BLUE, label="the solution")
        start.plot(times[::per_spacing], ratios[::per_spacing, 0], "o--", color=RED, label=f"outputs {SPACING} apart")
        start.set(xlabel="time", ylabel="uptake of A₁ over its steady value", xlim=(-0.01, 0.42), ylim=(0, None))
        spacing.semilogx(times[strides], sums[:, 0], "o--", color=RED, label="trapezoid rule")
        spacing.axhline(exact[0], color=BLUE, label="integrated with the solution")
        spacing.axhline(PRINTED[0], color=GREY, linestyle=":", label="printed")
        spacing.set(xlabel="spacing of the outputs", ylabel="Ω₁")
        film.plot(FILMS, coarse, "o--", color=RED, label=f"trapezoid rule, {SPACING} apart")
        film.plot(FILMS, true, "o-", color=BLUE, label="integrated with the solution")
        film.set(xlabel="$B_1$", ylabel="Ω₁", ylim=(0, 13))
        start.legend()
        spacing.legend()
        film.legend(loc="upper left")

    rows = {"printed": PRINTED, "integrated with the solution": exact}
    rows |= {f"trapezoid rule, outputs {times[i]:g} apart": each for i, each in zip(strides, sums, strict=True)}
    exhibits.table("Ω by quadrature", ["", *OMEGAS.values()], ([k, *(f"{x:.3f}" for x in v)] for k, v in rows.items()))
    rows_by_film = ([f"{b:g}", f"{one:.3f}", f"{other:.3f}"] for b, one, other in zip(FILMS, true, coarse, strict=True))
    exhibits.table("Ω₁ against B₁", ["B₁", "integrated", "trapezoid rule"], rows_by_film)
    last = result.snapshots[-1]
    stored = np.trapezoid(last.fields["U1"], last.x) / (times[-1] * -answers(result)["steady_flux.U1"])
    exhibits.table("the parts of Ω₁", ["fills the pores", "reacts"], [[f"{stored:.3f}", f"{exact[0] - stored:.3f}"]])
