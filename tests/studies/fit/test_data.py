import numpy as np
import openpyxl
import pytest

import catwave
from catwave import CaseError
from catwave.studies.fit.data import read_data
from catwave.studies.setup import Setup


@pytest.fixture
def read(tmp_path, monkeypatch):
    def read(case, data):
        if isinstance(data, str):
            (tmp_path / "data.csv").write_text(data, encoding="utf-8")
        return read_data("data.csv" if isinstance(data, str) else data, case, Setup(case).description(), ["k"])

    monkeypatch.chdir(tmp_path)
    return read


def test_units_gaps_and_decimal_commas(read, laboratory):
    data = read(
        laboratory,
        "T_s (°C);geometry.length [cm];outlet.A (µmol/L);conversion.A (%);sigma.conversion.A (%)\n"
        "26,85;50;500;;\n126,85;20;250;87,5;2\n",
    )
    first, second = data.experiments
    assert first.settings == pytest.approx({"T_s": 300, "geometry.length": 0.5})
    assert (first.quantities.tolist(), first.measured.tolist()) == (["outlet.A"], [0.5])
    assert [*second.measured, *second.weights] == pytest.approx([0.25, 0.875, 1, 50])
    assert data.notes == ["data.csv: the gaps on line 2 are left out."]
    assert not data.warnings


def test_a_name_that_ends_like_a_unit_has_none_and_bare_numbers_are_doubted(read, laboratory):
    data = read(laboratory, "Time (min),T_s,conversion.A\n1,300,0.5\n2,300,0.6\n1,320,0.7\n")
    assert [(each.settings, each.times.tolist()) for each in data.experiments] == [
        ({"T_s": 300}, [60, 120]),
        ({"T_s": 320}, [60]),
    ]
    (warning,) = data.warnings
    assert "T_s has no unit, so it is taken in SI and not in °C" in warning


def test_a_mapping_takes_headings_with_units_gaps_and_single_numbers(read, laboratory):
    experiments = read(laboratory, {"u (cm/s)": 5, "conversion.A": [0.5, None, np.nan, 0.25]}).experiments
    assert [(each.settings, *each.lines, *each.measured) for each in experiments] == [
        ({"u": 0.05}, 1, 0.5),
        ({"u": 0.05}, 4, 0.25),
    ]


def test_masked_values_are_gaps_and_times_may_be_durations(read, laboratory):
    data = {"t": np.array([1, 2, 3], "timedelta64[m]"), "conversion.A": np.ma.masked_equal([0.5, -999, 0.7], -999)}
    (experiment,) = read(laboratory, data).experiments
    assert (experiment.times.tolist(), experiment.measured.tolist()) == ([60, 180], [0.5, 0.7])


def test_a_data_frame_keeps_its_named_index_and_all_its_columns(read, laboratory):
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame({"t (min)": [1, 2, 3], "conversion.A": [0.5, pandas.NA, 0.7]})
    for each in frame, frame.convert_dtypes(), frame.set_index("t (min)"):
        (experiment,) = read(laboratory, each).experiments
        assert (experiment.times.tolist(), experiment.measured.tolist()) == ([60, 180], [0.5, 0.7])
    with pytest.raises(CaseError, match="more than one column"):
        read(laboratory, pandas.concat([frame, frame["conversion.A"]], axis=1))


def test_a_bare_sigma_is_doubted_if_its_measurements_have_a_unit(read, laboratory):
    (warning,) = read(laboratory, "sigma.conversion.A,conversion.A (%)\n2,50\n").warnings
    assert "head it 'sigma.conversion.A (%)'" in warning


def test_transients_on_one_clock_are_doubted(read, laboratory):
    rows = "10:00:00,5,0\n10:01:00,5,0.5\n14:00:00,9,0\n14:01:00,9,0.3\n"
    (warning,) = read(laboratory, f"time,u (cm/s),conversion.A\n{rows}").warnings
    assert "follow one another in time" in warning


def test_a_file_counts_once_under_any_spelling(read, laboratory):
    read(laboratory, "u,outlet.A\n1,2\n")
    with pytest.raises(CaseError, match="given twice"):
        read(laboratory, ["data.csv", "./data.csv"])


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("u,outlet.X\n1,2\n", "'outlet.X' names no parameter, key or quantity.*Did you mean 'outlet.A'"),
        ("u,A\n1,2\n", "Say where it was measured, as in outlet.A"),
        ("T,outlet.A\n1,2\n", "'T' names no parameter"),
        ("1,2\n3,4\n", "no heading"),
        ("u,T_s\n1,2\n", "no column holds measurements"),
        ("k,outlet.A\n1,2\n", "sets k, which is to be fitted"),
        ("u,outlet.A,outlet.A (mol/L)\n1,2,3\n", "more than one column"),
        ("u (K),outlet.A\n1,2\n", "for u is in K"),
        ("u,outlet.A (bar)\n1,2\n", "for outlet.A is in bar"),
        ("geometry.length (s),outlet.A\n1,2\n", "geometry.length"),
        ("geometry.lenght,outlet.A\n1,2\n", "length"),
        ("u,outlet.A\n1,2\n,3\n", "u is not set on line 3"),
        ("u,outlet.A\n1,2\n-1,3\n", "data.csv line 3: flow.velocity"),
        ("outlet.A,sigma.outlet.A\n1,2\n2,0\n", "not positive on line 3"),
        ("outlet.A,sigma.mean.A\n1,2\n", "no measurements of mean.A"),
        ("t,outlet.A\n-1,2\n1,2\n", "t is negative on line 2"),
        ("t,u,outlet.A\n0,1,2\n1,1.1,2\n", "no time after t = 0"),
        ("time,outlet.A\n0:30,1\n1:00,2\n", "minutes and seconds. To leave no doubt, write the times as numbers"),
        ("time,outlet.A\n01/02/2025,1\n02/02/2025,2\n01/03/2025,2\n", "either way. Write the dates with the year"),
        ("u\toutlet.A\n1\t1,234\n", "thousands mark. Write one more zero"),
        ({"u": [1, 2], "outlet.A": [1, 2, 3]}, "differ in length"),
        ({"outlet.A": ["high"]}, "not a list of plain numbers"),
        ({"outlet.A": [np.nan]}, "no row has a measurement"),
        ([], "needs data"),
        (["missing.csv"], "missing.csv: there is no such file"),
    ],
)
def test_bad_data_are_refused_with_the_cause(read, laboratory, data, cause):
    with pytest.raises(CaseError, match=cause):
        read(laboratory, data)


@pytest.mark.parametrize(
    ("vary", "cause"),
    [
        (["kk"], "'kk' is not a parameter"),
        ([], "needs a parameter"),
        (["k", "parameters.k"], "twice"),
        (["k", "u"], "1 measurement cannot determine 2 parameters"),
        ({"k": ("1 1/min", "2 1/min")}, "starts at 30 1/min, outside its bounds of 1 1/min and 2 1/min"),
        ({"k": (1, 0)}, "must lie below"),
        ({"k": 1}, "must be a pair"),
        ({"k": ("1 m", None)}, "dimension"),
    ],
)
def test_bad_parameters_are_refused_with_the_cause(laboratory, vary, cause):
    with pytest.raises(CaseError, match=cause):
        catwave.fit(laboratory, {"conversion.A": [0.5]}, vary)


def test_a_workbook_is_read_from_the_sheet_that_names_things(read, laboratory):
    book = openpyxl.Workbook()
    book.active.append(["batch", "mass"])
    book.active.append([1, 2.5])
    sheet = book.create_sheet("runs")
    for row in ["u", "conversion.A"], ["cm/s", "%"], [5, 50], [10, 30]:
        sheet.append(row)
    book.save("runs.xlsx")
    data = read(laboratory, ["runs.xlsx"])
    assert [(each.settings["u"], *each.measured) for each in data.experiments] == [(0.05, 0.5), (0.1, 0.3)]
    assert data.notes[0].endswith("'runs' is read. For another, save it as a file of its own.")
