import shutil

import pytest

from catwave.cases import CaseError, example_text, load

CLEAN = "t,T\n0,300.5\n90,1200\n1500,-20.25\n"
RUSSIAN = "Опыт 7: температура на входе реактора\nВремя, мин;T, К\n0;300,5\n1,5;1200\n25;−20,25\n"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        *(CLEAN.replace("\n", ending) for ending in ("\r\n", "\r", "\r\r\n", "\n\n", ",,\n", "\n,\n")),
        *(CLEAN.replace(",", delimiter) for delimiter in (";", "\t", "|", " ", "   ", " , ", ", ")),
        *(CLEAN.replace(",", delimiter).replace(".", ",") for delimiter in ";\t "),
        RUSSIAN,
        RUSSIAN.replace("−", "-").encode("cp1251"),
        "Inlet log, run 7\nRange,0,100\n\n" + CLEAN,
        "Sensor 1 reads 0 to 1500\n" * 5 + CLEAN,
        "sep=;\n" + CLEAN.replace(",", ";"),
        "# logged today\n" + CLEAN.replace("\n90", "\n# paused, briefly\n90"),
        "# " + CLEAN.replace(",", " "),
        CLEAN + "End of data\n",
        CLEAN + "Mean,493\n",
        CLEAN.replace("\n90", "\nt,T\n90"),
        CLEAN.replace("t,T", "TIME,t"),
        CLEAN.replace("t,T", "t (s),T [K]"),
        CLEAN.replace("t,T", "t / s,T / K"),
        CLEAN.replace("t,T", "t,T\ns,K"),
        CLEAN.replace("t,T", '"t\n(s)","T\n(K)"'),
        CLEAN.replace("t,T", "t (s) T (K)").replace(",", " "),
        '"t","T"\n"0","300,5"\n"90","1200"\n"1500","-20,25"',
        't,T\n0,300.5\n90,"1,200"\n"1,500",-20.25',
        "t;T\n0;300,5\n90;1.200\n1 500;-20,25",
        "t,T\n0.0E+00,3.005e2\n+90,1.2D3\n1500.,-20.25",
        "T,note,time\n300.5,cold start,0\n1200,,90\n-20.25,a;b,1500",
        ",t,T\n0,0,300.5\n1,90,1200\n2,1500,-20.25",
        "No,time_min,T\n1,0,300.5\n2,1.5,1200\n3,25,-20.25",
        "Clock,Elapsed (min),T\n10:00:00,0,300.5\n10:01:30,1.5,1200\n10:25:00,25,-20.25",
        "minutes,T\n0,300.5\n1.5,1200\n25,-20.25",
        "t,T\n[min],[K]\n0,300.5\n1.5,1200\n25,-20.25",
    ],
)
def test_ordinary_forms_give_the_same_feed(load_feed, content):
    feed = load_feed(content)
    assert (feed.times, feed.values) == ((0, 90, 1500), (300.5, 1200, -20.25))


@pytest.mark.parametrize("heading", ["T (°C)", "T [degC]", "T / °C", "T in °C", "T_degC", "T °C", "T (C)"])
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "cp1251"])
def test_celsius_in_the_header(load_feed, heading, encoding):
    assert load_feed(f"t;{heading}\n0;20\n".encode(encoding)).constant == pytest.approx(293.15)


def test_a_stray_byte_does_not_garble_the_unit(load_feed):
    assert load_feed("t,T °C,note\n0,20,caf".encode() + b"\xe9\n").constant == pytest.approx(293.15)


def test_options_settle_what_the_file_leaves_open(load_feed):
    assert load_feed("0 1\n2 3\n", column=None).values == (1, 3)
    assert load_feed("t,inlet\n0,1\n2,3\n", column=None).values == (1, 3)
    assert load_feed("t;T\n0;1,200\n", decimal=",").values == (1.2,)
    assert load_feed("t;T\n0;1,200\n", decimal=".").values == (1200,)
    assert load_feed("a,b,T\n1,2,3\n", time_column="b", time_unit="h").times == (7200,)
    assert load_feed("t (h),T (inlet)\n2,3\n", unit="", time_unit="").times == (2,)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no rows of numbers"),
        ("t,T\n", "no rows of numbers"),
        ("0,1\n2,3\n", "no header"),
        ("t,Temp\n0,1\n", "no column 'T'. Choose from: Temp"),
        ("t,T,T\n0,1,2\n", "more than one column"),
        ("a,b,T\n1,2,3\n", "add time_column"),
        ("t;T\n0;1,200\n", "line 2: '1,200' may have a decimal mark or a thousands mark"),
        ("t;T\n0,5;1.5\n", "mixes decimal points and commas"),
        ("t,T\n0,300,5\n", "line 2 has 3 cells"),
        ("t a T\n0 1 2\n1 3\n", "line 3 has 2 cells"),
        ("t,T\n0,1\n1O,2\n", "line 3: '1O' is not a number"),
        ("t,T\n0,1\n1,1e999\n", "line 3: must be a finite number"),
        ("t,T\n0,1\n\n5,2\n4,3\n", "line 5: times must increase"),
        ('t,T,note\n0,1,"a\n1,2,b\n', "quotation mark is not closed"),
        ("t,T (kg)\n0,1\n", "needs a unit like K"),
        ("t,T (inlet)\n0,1\n", "no unit 'inlet'.* Add unit ="),
        ("t,T_C\n0,1\n", "Did you mean 'degC'"),
        (b"PK\x03\x04", "workbook"),
        ("t,T\n0,1\n".encode("utf-16")[:-1], "damaged"),
    ],
)
def test_refusal(load_feed, content, cause):
    with pytest.raises(CaseError, match=f"^heat.feed: .*feed.csv: .*{cause}"):
        load_feed(content)


@pytest.mark.parametrize("name", ['"data/feed.csv"', r"'data\feed.csv'", r'"data\feed.csv"', '"data/FEED.CSV"'])
def test_feed_is_found_beside_its_case_and_the_saved_case_stands_alone(tmp_path, name):
    folder = tmp_path / "мои опыты"
    (folder / "data").mkdir(parents=True)
    (folder / "data" / "feed.csv").write_text("t (min);T (°C)\n0;20\n1,5;30\n", encoding="utf-8")
    text = example_text("schumann").replace("feed = 800", f'feed = {{ file = {name}, column = "T" }}')
    (folder / "слой 1.toml").write_text(text)
    case = load(folder / "слой 1.toml")
    shutil.rmtree(folder)

    (tmp_path / "saved.toml").write_text(case.replace({"time.end": 5}).to_toml())
    saved = load(tmp_path / "saved.toml")
    assert saved.heat == case.heat
    assert saved.heat.feed(45) == pytest.approx(298.15)
    assert saved.fingerprint(["time.end"]) == case.fingerprint(["time.end"])


def test_the_fingerprint_is_that_of_the_first_release(tmp_path):
    """Checkpoints and journals hold it."""
    (tmp_path / "feed.csv").write_text("Time [Min];T (C)\n0;20\n1,5;30\n1,5;35\n", encoding="utf-8")
    (tmp_path / "case.toml").write_text(
        'model = "granule"\ngeometry = { shape = "slab", radius = "1 mm" }\n'
        'heat = { capacity = 1e6, conductivity = "1 W/(m K)", feed = { file = "feed.csv" } }\n'
    )
    fingerprint = load(tmp_path / "case.toml", {"geometry.radius": 2, "heat.conductivity": 0.5}).fingerprint()
    assert fingerprint == "f39a5979fe02837f0b5e621fdac6aa888324ebd749bab1c2a7e1a97d1fc5792e"


def test_missing_file_suggests_a_neighbour(tmp_path):
    (tmp_path / "feeds.csv").write_text(CLEAN)
    with pytest.raises(CaseError, match=r"no such file .* Did you mean 'feeds.csv'"):
        load("schumann", {"heat.feed.file": tmp_path / "feed.csv"})


@pytest.mark.parametrize(
    ("content", "cause"), [("1,1\n" * 300_000, "200,000 rows"), (" " * 21_000_000, "20 MB")], ids=["rows", "bytes"]
)
def test_limits(load_feed, content, cause):
    with pytest.raises(CaseError, match=cause):
        load_feed(content)
