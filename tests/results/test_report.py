"""Tables, plots, the page and the notebook cell."""

import base64
import io
import re
from dataclasses import replace
from html import escape
from xml.etree import ElementTree

import numpy as np
import pytest
import pyvista as pv

from catwave.results import Snapshot
from catwave.results.report.page import page

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


def pictures_in(html):
    """The words in each picture."""
    sources = re.findall(r'src="data:image/svg\+xml;base64,([^"]+)"', html)
    return [" ".join(ElementTree.fromstring(base64.b64decode(source)).itertext()) for source in sources]


def drawn(axes):
    return [line for line in axes.lines if len(line.get_xdata())]


def test_every_kind_has_a_self_contained_page_that_leads_with_the_answer(any_result):
    html = page(any_result, [])
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)"', html))
    headers, rows = any_result.table()
    assert all(len(row) == len(headers) for row in rows)
    assert bool(pictures_in(html)) == bool(rows)
    top = html[: html.index("<figure>" if rows else 'id="checks"')]
    for text in (*(cell for row in rows for cell in row), *any_result.warnings, *any_result.notes):
        assert escape(text) in top


def test_a_failure_comes_before_everything_else(sample):
    html = page(replace(sample("steady"), failure="It broke.", warnings=["Take care."]), [])
    assert html.index("It broke.") < html.index("Take care.") < html.index("<table>")


def test_the_bed_shows_its_front_mesh_and_fast_zone_in_si_units(sample):
    html = page(sample("bed"), [])
    for title in (
        "Temperature at the steepest part",
        "T_solid in space and time",
        "path",
        "mesh over time",
        "The fast zone",
    ):
        assert f"{title}</h3>" in html
    words = " ".join(pictures_in(html))
    for label in "temperature T (K)", "inlet z (m)", "time t (s)", "substep":
        assert label in words
    assert "balance.T" in html


def test_no_units_are_invented(sample):
    result = sample("granule")
    assert result.plot().axes[0].get_ylabel() == "temperature T (case units)"
    assert result.table() == (
        ["quantity", "value"],
        [["omega.U1", "2.583971"], ["omega.U2", "–"], ["max.T", "1.01"], ["flux.U1", "–"]],
    )


def test_names_and_titles_stay_text(sample, tmp_path):
    name = '_<b>$\\x$&"反'
    result = sample("wave")
    result.case = replace(result.case, title=f"<script>{name}</script>", model="tube")
    result.snapshot.fields = {name: result.snapshot.fields["X_gas"]}
    result.warnings = [name]
    html = (result.save(tmp_path) / "report.html").read_text(encoding="utf-8")
    assert "<script>" not in html + result._repr_html_()
    assert "_<b>" not in html
    assert name in pictures_in(html)[0]
    assert pv.read(tmp_path / "fields/0000.vtu").point_data.keys() == [name]
    with pytest.warns(UserWarning, match="Glyph"):
        result.plot().savefig(io.BytesIO(), format="png")


def test_a_notebook_shows_the_table_and_the_plot(sample):
    result = sample("branch")
    cell = result._repr_html_()
    assert "<td>1.875</td>" in cell
    assert "Hopf" in pictures_in(cell)[0]
    assert result.plot()._repr_png_().startswith(b"\x89PNG")
    assert repr(result) == "<BranchResult of triangle: 1 branch along phi2, 2 folds, 1 Hopf point>"


def test_unstable_states_are_dashed(sample):
    assert [line.is_dashed() for line in drawn(sample("steady").plot().axes[0])] == [False, True, False]


def test_a_branch_changes_style_at_its_fold_and_hopf_point(sample):
    lower, middle, upper, folds, _, hopf = drawn(sample("branch").plot().axes[0])
    assert [line.is_dashed() for line in (lower, middle, upper)] == [False, True, False]
    assert lower.get_xydata()[-1] == pytest.approx(folds.get_xydata()[0])
    assert middle.get_xydata()[[0, -1]] == pytest.approx(np.array([folds.get_xydata()[0], hopf.get_xydata()[0]]))


def test_a_map_of_a_steady_sweep_counts_states_and_shows_the_first_stable_one(sample):
    result = sample("map")
    result.rows[-1] = {"phi2": 10.0, "beta": 0.4, "failure": "It broke."}
    counts, peaks = (axes.collections[0].get_array() for axes in result.plot().axes)
    assert counts[-1].tolist() == [1, 3, 3, 3, 3, 1, 1, 1, 1, None]
    assert peaks[:, 1].tolist() == pytest.approx([1.1, 1.2, 1.3, 1.4], abs=1e-3)


def test_convergence_is_drawn_with_its_true_slope(sample):
    (line,) = drawn(sample("refine").plot().axes[0])
    assert np.polyfit(*np.log(line.get_xydata().T), 1)[0] == pytest.approx(2)


def test_a_long_run_has_a_small_page(sample):
    result = sample("granule", outputs=400, steps=200_000, points=5001)
    result.history["flux.U1"] = np.sin(3000 * result.history["t"])
    assert len(page(result, [])) < 400_000


@pytest.mark.parametrize("value", [0.0, 1e-14, np.nan, np.inf])
def test_flat_and_broken_data_still_draw(sample, value):
    result = sample("bed")
    x = np.linspace(0, 0.5, 900)
    result.frames = [Snapshot(x, {"T_gas": x * 0 + value, "T_solid": x * 0 + value}, x, time) for time in range(8)]
    result.snapshots = result.frames
    result.history = {name: np.full(8, value) for name in ("outlet.X", "max.T_gas")} | {"t": np.arange(8.0)}
    result.quantities = {}
    html = page(result, [])
    assert ("Temperature</h3>" in html) == (value != 0)
    assert ("not plotted: T." in html) == (value == 0)


def test_a_plot_that_cannot_be_drawn_costs_no_files(sample, tmp_path):
    result = sample("wave")
    result.snapshot.fields["X_gas"][:2] = -1.7e308, 1.7e308
    with pytest.warns(RuntimeWarning, match="'(Species|Conversion of) X.*' is left out"):
        result.save(tmp_path)
    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Temperature</h3>" in html and "Species X&#39; is left out" in html


def test_a_run_with_no_outputs_in_between_is_drawn_from_its_frames(sample):
    result = sample("granule")
    result.snapshots = [result.snapshots[0], result.snapshots[-1]]
    assert len(drawn(result.plot().axes[0])) == 6


@pytest.mark.parametrize(("flux", "whole"), [(lambda t: (t + 1e-9) ** -0.5, False), (lambda t: np.exp(-300 * t), True)])
def test_the_first_instants_of_a_flux_are_cut_off_only_if_they_carry_little(sample, flux, whole):
    result = sample("granule", steps=400)
    result.history = {"t": result.history["t"], "flux.U1": flux(result.history["t"])}
    assert (result.plot().axes[-1].get_ylim()[1] >= flux(0.0)) == whole


@pytest.mark.parametrize(("base", "size"), [(0, 1e-14), (0, 1), (-1e9, 3e9), (300, 1e-6), (1e-7, 1e-12)])
def test_each_tick_label_is_the_whole_number(sample, base, size):
    result = sample("wave")
    result.snapshot.fields = {"A_gas": base + size * result.snapshot.fields["X_gas"]}
    (axes,) = result.plot().axes
    labels = [float(label.get_text().replace("−", "-")) for label in axes.get_yticklabels()]
    assert labels == pytest.approx(axes.get_yticks(), rel=0, abs=1e-4 * size)
