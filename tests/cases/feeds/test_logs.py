"""Logs as instruments write them. Each holds 150, 160, 175 and 190 °C at 0, 10, 20 and 30 minutes."""

import datetime as dt

import numpy as np
import openpyxl
import pytest

from catwave.cases import CaseError, load

SECONDS, CELSIUS = (0, 600, 1200, 1800), (150, 160, 175, 190)
CLEAN = "time (s),T (°C)\n0,150\n600,160\n1200,175\n1800,190\n"
START = dt.datetime(2026, 3, 4, 23, 45)
MOMENTS = [START + dt.timedelta(seconds=each) for each in SECONDS]


def table(header, times, values=CELSIUS, delimiter=","):
    return header + "\n" + "".join(f"{time}{delimiter}{value}\n" for time, value in zip(times, values, strict=True))


def stamps(form):
    return [moment.strftime(form) for moment in MOMENTS]


@pytest.fixture
def read(tmp_path):
    def case_with(content, key="heat.feed", end="30 min", **options):
        path = tmp_path / "log.csv"
        if isinstance(content, str):
            path.write_text(content, encoding="utf-8")
        else:
            content.save(path := tmp_path / "log.xlsx")
        return load("hybrid-wave", {key: {"file": path, **options}, "time.end": end})

    return case_with


def assert_clean(case, *notes):
    """The feed is the clean one, the notes are those expected, and the saved case holds the same."""
    assert case.heat.feed.times == pytest.approx(SECONDS, abs=0.05)
    assert case.heat.feed.values == pytest.approx(np.add(CELSIUS, 273.15), rel=1e-14)
    assert not case.warnings
    assert len(case.notes) == len(notes), case.notes
    for note, expected in zip(case.notes, notes, strict=True):
        assert expected in note


@pytest.mark.parametrize(
    "heading",
    [
        "Inlet °C",
        "Inlet_degC",
        "Inlet°C",
        "inlet_degc",
        "INLET DEGC",
        "Inlet ˇăC",
        "Inlet ?C",
        "T（°C）",
        "T_in_degC",
        "T_s °C",
        "Inlet deg C",
        "Inlet: °C",
        "Inlet ºC",
        "Inlet oC",
        "Inlet Celsius",
        "Inlet_C",
        "TempC",
        "temp_c",
        "T (inlet) °C",
        "T (°C) inlet",
        "Temp_degC_avg",
        "TC1 (inlet) [°C]",
        "T {°C}",
        "T/°C",
        "°C",
        "T (deg. C)",
        "InletDegC",
    ],
)
def test_unit_of_the_values_in_any_style(read, heading):
    case = read(table(f"time (s),{heading}", SECONDS))
    assert_clean(case, *["is taken to be in"] * len(case.notes))


@pytest.mark.parametrize(
    ("heading", "seconds"),
    [
        *((heading, 60) for heading in ("Runtime min", "time.min", "TimeMin", "t_min", "Time-min", "Elapsed minutes")),
        *(
            (heading, 3600)
            for heading in ("TOS_h", "TOS H", "Time on stream / h", "hours", "Versuchsdauer_h", "t [hrs]")
        ),
        ("time_ms", 1e-3),
    ],
)
def test_unit_of_the_times_in_any_style(read, heading, seconds):
    case = read(table(f"{heading},T (°C)", np.divide(SECONDS, seconds)))
    assert_clean(case, *["is taken to be in"] * len(case.notes))


@pytest.mark.parametrize(
    ("heading", "factor"),
    [
        *((heading, 1e-6) for heading in ("CO_ppm", "CO ppmv", "COppm", "CO_ppm_in", "CO ppm dry", "CO (ppm v/v)")),
        *((heading, 1e-2) for heading in ("CO %", "CO%", "CO vol%", "CO_mol%", "CO_pct", "CO [Vol.-%]")),
        *((heading, 1) for heading in ("CO mol/m3", "CO_mmol_per_L", "CO_mol_m3", "CO / mol m-3", "CO", "CO (-)")),
        ("CO_mg_m3", 1e-6),
    ],
)
def test_unit_of_a_species_beside_other_columns(read, heading, factor):
    log = f"flow mL/min,time,CO2_ppm,{heading}\n5,0,7,2\n5,1800,7,4\n"
    assert read(log, "species.X.feed", column="CO").species["X"].feed.values == pytest.approx((2 * factor, 4 * factor))


@pytest.mark.parametrize("heading", ["T_in", "T_s", "T_g", "T_min", "T_h", "T_cat", "T1", "Inlet A"])
def test_a_subscript_is_not_a_unit(read, heading):
    assert_clean(read(table(f"time,{heading}", SECONDS, np.add(CELSIUS, 273.15))), "no unit for the values")


@pytest.mark.parametrize(
    ("log", "notes"),
    [
        (table("time,T (°C)\nmin,-", (0, 10, 20, 30)), []),
        (table("time,T (°C)\nmin,", (0, 10, 20, 30)), []),
        (table("time (Min.),T (°C)", (0, 10, 20, 30)), []),
        (table("Zeit [Minuten],T (°C)", (0, 10, 20, 30)), []),
        (table("time,T (°C)", [f"0 days 00:{minute}0:00" for minute in range(4)]), []),
        (CLEAN + "\0" * 400, []),
        (table("time (min),101", (0, 10, 20, 30), [f"{value} °C" for value in CELSIUS]), []),
        (table("time (min)\tTC 1 (°C)", (0, 10, 20, 30), delimiter="\t"), []),
        (table("time,T", SECONDS, [f"{value} °C" for value in CELSIUS]), []),
        (table("Elapsed,T (°C)", ("00:00:00", "00:10:00", "0:20:00.0", "00:30:00")), []),
        (table("time (mm:ss),T (°C)", ("00:00", "10:00", "20:00", "30:00")), []),
        (table("time,T\nhh:mm,°C", ("0:00", "0:10", "0:20", "0:30")), []),
        (table("Time,T (°C)", stamps("%H:%M:%S")), ["midnight", "t = 0 is its first time, 23:45:00"]),
        (table("Time,T (°C)", stamps("%H:%M")), ["hours and minutes", "midnight", "t = 0"]),
        (table("Time,T (°C)", stamps("%I:%M:%S %p")), ["midnight", "t = 0"]),
        *(
            (table("timestamp;T (°C)", stamps(form), delimiter=";"), ["t = 0"])
            for form in (
                "%Y-%m-%dT%H:%M:%SZ",
                "%Y-%m-%d %H:%M:%S.%f+01:00",
                "%Y/%m/%d %H:%M",
                "%Y%m%dT%H%M%S",
                "%Y-%m-%d %H:%M:%S:000",
                "%Y-%m-%d %H:%M:%S CET",
                "%d.%m.%Y %H:%M:%S,000",
                "%d.%m.%y %H:%M",
                "%d-%b-%Y %H:%M:%S",
                "%a %b %d, %Y %I:%M %p",
            )
        ),
        (table("TIMESTAMP,t (°c),remark", stamps("%Y-%m-%d %H:%M"), [f"{value},ok" for value in CELSIUS]), ["t = 0"]),
        (table("when,T\n,°C", stamps("%Y-%m-%d %H:%M")), ["t = 0"]),
        (table("Date,Time,T (°C)", stamps("%Y-%m-%d,%H:%M:%S")), ["t = 0"]),
        (table("Date Time T(°C)", stamps("%Y-%m-%d %H:%M:%S"), delimiter=" "), ["t = 0"]),
        (table("Date/Time T(°C)", stamps("%Y-%m-%d %H:%M:%S"), delimiter=" "), ["t = 0"]),
        (table("2026-03-04,Run 7\nDate/Time,T (°C)", stamps("%Y-%m-%d %H:%M")), ["t = 0"]),
        (
            table("t,T (°C)", [f"2026-03-29T0{each}:00" for each in ("1:45+01", "1:55+01", "3:05+02", "3:15+02")]),
            ["t = 0"],
        ),
        (table("time,T (°C)", np.add(SECONDS, 1772632920)), ["a computer's clock, in s"]),
        (table("timestamp,T (°C)", np.add(SECONDS, 1772632920) * 1000), ["a computer's clock, in ms"]),
        (table("time,T (°C)", np.round(46085.5 + np.divide(SECONDS, 86400), 8)), ["a spreadsheet's dates"]),
        (table("time (s),T (°C)", SECONDS[::-1], CELSIUS[::-1]), ["from the bottom up"]),
    ],
)
def test_times_in_any_form(read, log, notes):
    assert_clean(read(log), *notes)


@pytest.mark.parametrize("cell", ["", "NaN", "n/a", "#N/A", "#DIV/0!", "---", "OVER", "-inf"])
def test_gap_is_bridged(read, cell):
    assert_clean(read(CLEAN.replace("\n1200", f"\n900,{cell}\n1200")), "no value on line 4 (1 of 5 rows)")


@pytest.mark.parametrize("code", ["-9999", "-999.9", "9999", "9.9E+37", "-9.9E+37", "3276.7", "-32768"])
def test_sentinel_is_a_gap(read, code):
    assert_clean(read(CLEAN.replace("\n1200", f"\n900,{code}\n1200")), f"{code} on line 4", "no value on line 4")


@pytest.mark.parametrize("values", [(0, 0, 999, 999), (990, 999, 1003, 9999 / 9), (999, 999, 999, 999)])
def test_a_reading_that_looks_like_a_sentinel_is_kept(read, values):
    feed = read(table("time,CO (ppm)", SECONDS, values), "species.X.feed").species["X"].feed
    assert feed.values == pytest.approx(np.multiply(values, 1e-6))


@pytest.mark.parametrize(
    ("log", "note"),
    [
        (CLEAN + "24", "line 6, the last, is cut short"),
        (CLEAN + "2400,", "line 6, the last, is cut short"),
        (CLEAN + "2400,1e", "line 6, the last, is cut short"),
        (CLEAN.replace("\n1200", "\nvalve 2 opened\n1200"), "no time on line 4"),
        (CLEAN.replace("\n1200", "\n,170\n1200"), "no time on line 4"),
    ],
)
def test_rows_that_are_left_out(read, log, note):
    assert_clean(read(log), note)


def test_last_number_cut_short(read):
    log = table("time (s),T (°C)", range(0, 1900, 100), [f"{150 + row:.2f}" for row in range(19)]) + "1900,16"
    assert read(log).heat.feed.values[-1] == pytest.approx(168 + 273.15)
    typed = read(CLEAN + "2400,19")
    assert typed.heat.feed.values[-1] == pytest.approx(19 + 273.15)
    assert "line 6 has no line ending" in typed.warnings[0]


def test_repeated_times(read):
    case = read(table("time (s),T (K)", (0, 900, 900, 900, 1800), (300, 310, 315, 320, 330)))
    assert (case.heat.feed.times, case.heat.feed.values) == ((0, 900, 900, 1800), (300, 310, 320, 330))
    assert "repeated on lines 4, 5" in case.notes[0]
    fast = read(table("time (s),T (K)", np.arange(16) // 4, 300 + np.arange(16)), end=3.75)
    assert fast.heat.feed.times == tuple(np.arange(16) / 4)
    assert "spread evenly" in fast.notes[0]


def test_baseline_below_zero(read):
    case = read(table("time,X", SECONDS, (-0.0002, 0.5, 1, -0.0001)), "species.X.feed")
    assert case.species["X"].feed.values == (0, 0.5, 1, 0)
    assert "lines 2, 5, down to -0.0002" in case.notes[0]
    with pytest.raises(CaseError, match="line 3: must be zero or positive"):
        read(table("time,X", SECONDS, (0, -0.5, 1, 0)), "species.X.feed")


@pytest.mark.parametrize(
    ("log", "cause", "cure"),
    [
        (table("t,T (°C)", ("0:00", "10:00", "20:00", "30:00")), "line 5: '30:00' may be hours", {"time_unit": "min"}),
        (table("t,T (°C)", stamps("%m/%d/%Y %H:%M")), "line 4: the day and the month", {"date_order": "MDY"}),
        (table("time_m,T (°C)", (0, 10, 20, 30)), "needs a unit like s", {"time_unit": "min"}),
        (table("time,T (K)\ns,°C", SECONDS), "Keep one", {"unit": "degC"}),
        (table("t (hh:mm),T (°C)", np.divide(SECONDS, 86400)), "plain numbers", {"time_unit": "day"}),
        ("t,T\n2026-03-29 01:50 CET,1\n2026-03-29 03:00 CEST,2\n", "line 3: .* another time zone", None),
        (table("time,T mL/min", SECONDS), "needs a unit like K", {"unit": "degC"}),
        (CLEAN.replace("160", "-300"), "line 3: -300 °C is not a possible temperature", None),
        (CLEAN.replace("160", "1e6"), "line 3: 1e.06 °C is not a possible temperature", None),
        (CLEAN.replace("160", "160 K"), "line 2: '150' is not in K", None),
        (CLEAN.replace("160", "<160"), "line 3: '<160' is not a number", None),
        (table("t,T (°C)", ("10:00:00", "10:10:00", "09:20:00", "09:30:00")), "line 4: times must increase", None),
        (table("t,T (°C)", ("10:00:00", "10:10:00", "1200", "10:30:00")), "line 4: '1200' is not a time like", None),
        (
            table("t,T (°C)", [f"2026-02-{day} 10:00" for day in range(27, 31)]),
            "line 4: '2026-02-29' is not a date",
            None,
        ),
        (table("t,T (°C)", SECONDS, ["NaN"] * 4), "no row has both", None),
    ],
)
def test_refusal_and_its_cure(read, log, cause, cure):
    with pytest.raises(CaseError, match=cause):
        read(log)
    if cure:
        case = read(log, **cure)
        assert_clean(case, *["t = 0"] * len(case.notes))


def test_normal_volumes_are_not_dropped(read):
    with pytest.raises(CaseError, match="reference conditions"):
        read(table("time,NO mg/Nm3", SECONDS), "species.X.feed")


def test_what_is_valid_but_unlikely_is_warned_of(read):
    late = table("time (s),T (°C)", np.add(SECONDS, 50_000))
    assert "So the feed is constant" in read(late).warnings[0]
    assert_clean(read(late, start="50000 s"))
    assert "so they are seconds" in read(table("time,T (°C)", (0, 10, 20, 30))).warnings[0]
    assert "so it is 150 K" in read(table("time,T", SECONDS)).warnings[0]
    assert "no unit for the values" in read(table("time (s),X", SECONDS), "species.X.feed").notes[0]
    assert_clean(read(CLEAN, end="1 h"), "the nearest value holds")


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


@pytest.mark.parametrize(
    ("header", "times", "notes"),
    [
        (["time (s)"], [[each] for each in SECONDS], []),
        (["time (s)"], [[f"{each},0"] for each in SECONDS], []),
        (["when"], [[each] for each in MOMENTS], ["t = 0"]),
        (["Elapsed"], [[each - START] for each in MOMENTS], []),
        (["Date", "Time"], [[each.date(), each.time()] for each in MOMENTS], ["t = 0"]),
    ],
)
def test_workbook(read, header, times, notes):
    rows = [[None, *time, value + 0.0] for time, value in zip(times, CELSIUS, strict=True)]
    assert_clean(read(workbook(About=[["Run 7"]], Log=[["Inlet"], [], [None, *header, "T (°C)"], *rows])), *notes)


def test_sheets_and_percentages(read):
    book = workbook(First=[["t", "CO"], [0, 1.125]], Second=[["t", "CO (%)"], [0, 0.04]])
    book["Second"]["B2"].number_format = "0.0%"
    first = read(book, "species.X.feed")
    assert first.species["X"].feed.constant == 1.125
    assert "'First' is read" in first.notes[0]
    assert read(book, "species.X.feed", sheet="Second").species["X"].feed.constant == 0.04
    with pytest.raises(CaseError, match=r"no sheet 'Secnd'. Did you mean 'Second'"):
        read(book, sheet="Secnd")


@pytest.mark.parametrize(("heading", "key"), [("T (°C)", "heat.feed"), ("CO (ppm)", "species.X.feed")])
def test_smoothing(read, load_text, heading, key):
    times = np.arange(6000.0)
    truth = 400 + 50 * np.sin(times / 500)
    log = table(f"time (min),{heading}", times / 60, truth + np.random.default_rng(1).normal(0, 0.3, times.size))
    assert 'add smooth = "30 s"' in read(log, key, end=5999).notes[0]
    assert not read(table(f"time (min),{heading}", times / 60, truth), key, end=5999).notes

    case = read(log, key, end=5999, smooth="30 s")
    feed, factor, offset = (case.heat.feed, 1, 273.15) if key == "heat.feed" else (case.species["X"].feed, 1e-6, 0)
    errors = (np.array([feed(time) for time in times]) - offset) / factor - truth
    assert len(feed.times) < 410
    assert errors.std() < 0.3 / 4
    assert np.abs(errors).max() < 0.3
    assert ["smoothing leaves" in note for note in case.notes] == [True]
    saved = load_text(case.to_toml())
    assert (saved.heat, saved.species, saved.fingerprint()) == (case.heat, case.species, case.fingerprint())


def test_smoothing_keeps_a_straight_line(signal):
    feed = signal({"points": [[t, 3 * t + 1] for t in (0, 1, 2, 2.5, 4, 7, 8, 10)], "smooth": 3})
    assert feed.values == pytest.approx([3 * t + 1 for t in feed.times])
    for width, cause in ((6, "more than half"), (0.5, "average nothing"), (0, "positive"), ("1 m", "unit like s")):
        with pytest.raises(CaseError, match=f"smooth: .*{cause}"):
            signal({"points": [[t, t] for t in range(11)], "smooth": width})


def test_notes_survive_a_change_and_the_loss_of_the_file(read, tmp_path):
    case = read(CLEAN + "24")
    (tmp_path / "log.csv").unlink()
    assert case.replace({"u": 0.4}).notes == case.notes != ()
    assert case.replace({"heat.feed": 300}).notes == ()


@pytest.mark.parametrize("heading", ["T (DEG C)", "T [Grad C]", "T centigrade", "Temp 'C", "Temp *C", "TC 10-1 (°C)"])
def test_more_ways_to_write_celsius(read, heading):
    assert read(table(f"time (s),{heading}", SECONDS)).heat.feed.values == pytest.approx(np.add(CELSIUS, 273.15))


def test_units_under_a_column_of_timestamps(read):
    header = '"TOA5","station"\n"TIMESTAMP","T_Avg"\n"TS","Deg C"'
    assert_clean(read(table(header, stamps("%Y%m%d%H%M%S"))), "t = 0 is its first time")


@pytest.mark.parametrize(("heading", "first"), [("CO ppm@15%O2", 150e-6), ("CO ppm at 3%O2", 150e-6), ("CO‰", 0.15)])
def test_a_condition_in_a_heading_is_not_its_unit(read, heading, first):
    case = read(table(f"time (s),{heading}", SECONDS), "species.X.feed")
    assert case.species["X"].feed.values[0] == pytest.approx(first)


@pytest.mark.parametrize("heading", ["c / 10^-3 mol L-1", "c / 10⁻³ M", "c 10-3 M", "CO x1000 ppm", "CO_1e-3_M"])
def test_a_factor_in_a_heading_is_not_dropped(read, heading):
    with pytest.raises(CaseError, match="has a factor"):
        read(table(f"time (s),{heading}", SECONDS), "species.X.feed")


@pytest.mark.parametrize("header", ["time (s),T (K)", "T (°C),time (s)", "time (min),T (°C)"])
def test_joined_logs_must_agree(read, header):
    with pytest.raises(CaseError, match=r"line 6: the column .* from here on"):
        read(CLEAN + table(header, [2400], [470]))


@pytest.mark.parametrize("code", [-127, -99.9, 999.9])
def test_a_sensor_that_drops_out_is_warned_of(read, code):
    (warning,) = read(table("t (min),T (°C)", range(0, 60, 10), [420, 421, code, code, 423, 422])).warnings
    assert f"leap to {code} °C on line 4" in warning
    assert not read(table("t (min),T (°C)", range(0, 60, 10), [420, 420, code, code, 420, 420])).warnings


def test_an_open_thermocouple_is_refused(read):
    with pytest.raises(CaseError, match=r"line 3: -273\.15 °C is not a possible"):
        read(CLEAN.replace("160", "-273.15"))


def test_what_was_not_detected_is_zero(read):
    case = read(table("t (s),CO (%)", SECONDS, ["<LOD", "BDL", "n.d.", 4]), "species.X.feed")
    assert case.species["X"].feed.values == (0, 0, 0.04)
    assert "'n.d.' on line 4 is taken as no reading" in case.warnings[0]


def test_a_long_silence_is_noted(read):
    clock = [f"1:{minute}:00" for minute in range(50, 60)] + ["3:00:00", "3:01:00"]
    note = read(table("Time,T (K)", clock, range(400, 412))).notes[1]
    assert "line 12 comes 3660 s after the one before, where 60 s is usual" in note and "summer time" in note


def test_a_formula_without_its_value_is_not_a_gap(read):
    book = openpyxl.Workbook()
    for row in ["t (s)", "T (K)"], [0, 300], [10, "=B2+5"], [20, 302]:
        book.active.append(row)
    with pytest.raises(CaseError, match="line 3: the formula '=B2\\+5' was saved without its value"):
        read(book)


def test_times_out_of_order_are_quoted_as_written(read):
    with pytest.raises(CaseError, match="line 4: times must increase, but 3 follows 5"):
        read("t (min),T (K)\n0,300\n5,300\n3,300\n")
