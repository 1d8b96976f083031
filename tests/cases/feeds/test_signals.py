import math
import pickle

import numpy as np
import pytest

from catwave.cases import CaseError, load


def test_steps(signal):
    feed = signal({"steps": [[0, 1], ["1 min", 3], [70, 3], [80, "beta"]]})
    assert [feed(t) for t in (0, 59.9, 60, 80, 1e9)] == [1, 1, 3, 0.2, 0.2]
    assert feed.breaks(100).tolist() == [60, 80]
    assert feed.breaks(80).tolist() == [60]
    assert feed.piece(60, 80)(80) == (3, 0)
    assert feed.mean(100) == pytest.approx(1.24, rel=1e-15)
    assert (feed.bounds(80), feed.bounds(81)) == ((1, 3), (0.2, 3))
    assert feed.constant is None


def test_points(signal):
    feed = signal({"points": [[1, 0], [2, 1], [3, 2], [3, 5], [4, 3]]})
    assert [feed(t) for t in (0, 1.5, 3, 3.5, 9)] == [0, 0.5, 5, 4, 3]
    assert feed.breaks(9).tolist() == [1, 3, 4]
    assert feed.piece(1, 3)(3) == (2, 1)
    assert feed.mean(3.5) == pytest.approx((2 + 2.25) / 3.5, rel=1e-15)
    assert feed.landmarks(9).size == 0


def test_points_with_units(signal):
    feed = signal({"points": [[0, 20], [2, "400 K"]], "time_unit": "min", "unit": "degC"})
    assert (feed(0), feed(120)) == (pytest.approx(293.15), 400)


@pytest.mark.parametrize("feed", [2, "1 + 1", "2 + 0 * sin(t)", "where(beta > 1, t, 2)", {"steps": [[0, 2], [5, 2]]}])
def test_constant(signal, feed):
    feed = signal(feed)
    assert (feed.constant, feed(3.0), feed.mean(7), feed.bounds(7), feed.piece(0, 7)(1)) == (2, 2, 2, (2, 2), (2, 0))
    assert feed.breaks(7).size == feed.landmarks(7).size == 0


RISE = math.asin(0.999)


@pytest.mark.parametrize(
    ("formula", "end", "expected"),
    [
        ("where(t > 5, 1, 0)", 10, [5]),
        ("where(t >= 5, 1, 0)", 5, []),
        ("where(t > 0, 1, 0)", 10, []),
        ("where(1000 < t <= 1010, 1, 0)", 2000, [1000, 1010]),
        ("where(t < 1 or not t < 2, 1, 0)", 3, [1, 2]),
        ("where(abs(t - 1000) < 1e-3, 1, 0)", 1e6, [999.999, 1000, 1000.001]),
        ("where((t - 1e6)^2 < 1e-12, 1, 0)", 1e7, [1e6 - 1e-6, 1e6 + 1e-6]),
        ("where(exp(-(t - 777)^2) > 0.5, 1, 0)", 1e6, [777 - math.log(2) ** 0.5, 777 + math.log(2) ** 0.5]),
        ("max(0, 1 - abs(t - 50))", 1e4, [49, 50, 51]),
        ("min(t, t^2)", 3, [1]),
        ("min(t, t)", 3, []),
        ("sqrt((t - 5)^2)", 11, [5]),
        ("where(t > 5, sqrt(t - 5), 0)", 11, [5]),
        ("tanh(1 / (t - 1.3))", 3, [1.3]),
        ("where(t == 2, 1, 0)", 3, [2]),
        ("abs(sin(pi * t))", 4, [1, 2, 3]),
        ("where(t * t - 4 * t + 3 < 0, 1, 0)", 1e6, [1, 3]),
        ("where(where(t < 2, t, t - 2) > 1, 1, 0)", 4, [1, 2, 3]),
        ("where(t < 0.01, abs(sin(500 * t)), 0)", 1e9, [math.pi / 500, 0.01]),
        (
            "where(sin(t) > 0.999, 1, 0)",
            2000 * math.pi,
            [a + 2 * math.pi * k for k in range(1000) for a in (RISE, math.pi - RISE)],
        ),
    ],
)
def test_every_break_is_found(signal, formula, end, expected):
    assert signal(formula).breaks(end).tolist() == pytest.approx(expected, rel=5e-15)


@pytest.mark.parametrize("formula", ["where(t > 5, t^2, -t)", "where(t >= 5, t^2, -t)", "where(t <= 5, -t, t^2)"])
def test_jump_belongs_to_what_follows_and_pieces_reach_their_ends(signal, formula):
    feed = signal(formula)
    assert feed.breaks(9).tolist() == [5]
    assert feed(5.0) == 25
    assert feed.piece(0, 5)(5) == (-5, -1)
    assert feed.piece(5, 9)(5) == (25, 10)


def test_piece_is_finite_where_the_slope_is_not(signal):
    value, slope = signal("where(t > 5, sqrt(t - 5), 0)").piece(5, 9)(5)
    assert value == 0
    assert 1e3 < slope < math.inf
    assert signal("1 / (1 + exp(1000 - t))").piece(0, 2000)(0) == (0, 0)


@pytest.mark.parametrize(
    "formula", ["t^t", "2^-t * cos(t)", "log(1 + t) / sqrt(t)", "-tanh(t^3) - exp(sin(t))", "abs(1 - t) * max(t, 1)"]
)
def test_slope(signal, formula):
    feed = signal(f"where(t > 1, {formula}, 0)")
    value, slope = feed.piece(1, 2)(1.3)
    assert value == feed(1.3)
    assert slope == pytest.approx((feed(1.3 + 1e-6) - feed(1.3 - 1e-6)) / 2e-6, rel=1e-7)


@pytest.mark.parametrize(
    "formula",
    [
        "exp(-((t - 7777) / 0.01)^2)",
        "300 + t + 0.001 * exp(-((t - 7777) / 0.01)^2)",
        "(1 + t) * (2 + exp(-((t - 7777) / 0.01)^2))",
        "1 / (1 + ((t - 7777) / 0.01)^2)",
        "tanh((t - 7777) / 0.01)",
        "1 / (1 + exp((7777 - t) / 0.01))",
        "tanh((t - 7776.99) / 0.005) - tanh((t - 7777.01) / 0.005)",
        "1 / (1 + exp((7776.99 - t) / 0.002)) / (1 + exp((t - 7777.01) / 0.002))",
        "1 - tanh((t - 7777) / 0.01)^2",
        "exp(-((t - 7777) / 0.01)^8)",
        "where(t > 10, sqrt(1 + exp(-((t - 7777) / 0.01)^2)), 0)",
    ],
)
def test_landmarks_surround_a_narrow_feature(signal, formula):
    landmarks = signal(formula).landmarks(1e6)
    offsets = landmarks - 7777
    assert np.abs(offsets).min() < 0.011
    assert np.any((offsets > -0.2) & (offsets < -0.005))
    assert landmarks.size < 25


def test_landmarks_of_tame_signals_are_few(signal):
    assert signal("1 + 3 * t + t^2").landmarks(100).size == 0
    assert signal("sin(t)^2 + cos(t)^2").landmarks(6).size < 10
    assert signal("1 - exp(-t)").landmarks(1e4).size == 1
    assert signal("sin(2 * pi * t)").landmarks(50) == pytest.approx(np.arange(1, 200) / 4, rel=1e-13)


@pytest.mark.parametrize(
    ("formula", "end", "mean", "bounds"),
    [
        ("1 + 0.8 * sin(t)", 1000, 1 + 0.8 * (1 - math.cos(1000)) / 1000, (0.2, 1.8)),
        ("exp(-(t - 1000)^2)", 1e6, math.pi**0.5 / 1e6, (0, 1)),
        ("1 / (1 + (t - 500)^2)", 1e3, 2 * math.atan(500) / 1e3, (1 / 250_001, 1)),
        ("1 / (1 + exp(1000 - t))", 4000, 0.75, (0, 1)),
        ("sqrt(t)", 4, 4 / 3, (0, 2)),
        ("t * exp(-t)", 1e5, 1e-5, (0, 1 / math.e)),
        ("where(sin(t) > 0.999, 1, 0)", 20 * math.pi, 0.5 - RISE / math.pi, (0, 1)),
        ("where(3 * t < t^0.5, 0, 1 - t)", 1, 32 / 81, (0, 8 / 9)),
        ("where(t < 2, t, -1)", 3, 1 / 3, (-1, 2)),
    ],
)
def test_mean_and_bounds(signal, formula, end, mean, bounds):
    assert signal(formula).mean(end) == pytest.approx(mean, rel=1e-12, abs=0)
    assert signal(formula).bounds(end) == pytest.approx(bounds, abs=1e-14)


def test_signal_pickles_after_use(signal):
    feed = signal("1 + sin(t)")
    assert feed(1.0) == pickle.loads(pickle.dumps(feed))(1.0)


def test_initial_is_the_feed_as_written_for_time_zero():
    for feed in ("where(t > 0, 1, 0)", {"points": [[0, 0], [0, 1]]}):
        field = load("power-law", {"species.A.feed": feed, "time.end": 1}).species["A"]
        assert (field.initial.uniform, field.feed(0.0)) == (0, 1)


@pytest.mark.parametrize(
    ("feed", "cause"),
    [
        ("sin(t)", "zero or positive, but it is -1 at t = 4.71"),
        ("1 - 2 * exp(-(1000 * (t - 1234))^2)", "it is -1 at t = 1234"),
        ("1 / (t - 0.7)^2", "no finite value at t = 0.7"),
        ("where(t > 5, 1 / (t - 5), 0)", "no finite value at t = 5"),
        ("1 / abs(cos(t))", "no finite value at t = "),
        ("1 / cos(t)^2", "no finite value at t = "),
        ("sqrt(1000 - t)", "no finite value"),
        ("1 + cos(sqrt(1000 - t))", "no finite value"),
        ("1 + tanh(sqrt(1000 - t) / (t - 1500))", "no finite value"),
        ("exp(t)", "no finite value"),
        ("1 + sin(1e9 * t)", "turns or switches more than"),
        ("where(sin(1e9 * t) > 0, 1, 0)", "turns or switches more than"),
        ([[0, 1]], "Write { steps"),
        ({"step": [[0, 1]]}, "Did you mean 'steps'"),
        ({"steps": [[0, 1]], "points": [[0, 1]]}, "exactly one"),
        ({"steps": [0, 1]}, "pairs"),
        ({"steps": []}, "pairs"),
        ({"steps": [[5, 1]]}, "no value before t = 5"),
        ({"steps": [[0, 1], [9, 0], [8, 1]]}, "pair 3: times must increase, but 8 follows 9"),
        ({"points": [[0, 1], [0, 2], [0, 3]]}, "times must increase"),
        ({"points": [[0, 1], [1, -1]]}, "pair 2: must be zero or positive"),
        ({"points": [[math.nan, 1]]}, "finite"),
    ],
)
def test_refusal(feed, cause):
    with pytest.raises(CaseError, match=f"^species.A.feed: .*{cause}"):
        load("pulse", {"species.A.feed": feed})


@pytest.mark.parametrize(
    "feed",
    [
        "1 - cos(t)",
        "where(t > 1, exp(-1e9 * (t - 1)) + 1e-9, 0)",
        "where(t > 1, 1 / (1e-8 + t - 1), 0)",
        "where(abs(t - 2) < 1, exp(-1 / (1 - (t - 2)^2)), 0)",
        "t * t - 0.2 * t + 0.01",
        "1 / (t * t - 2 * t + 2)",
        "where(t > 0, exp(-1 / t), 0)",
    ],
)
def test_feed_that_only_nears_a_limit_is_accepted(feed):
    assert load("pulse", {"species.A.feed": feed}).species["A"].feed(2.0) > 0


@pytest.mark.parametrize(
    ("formula", "value"),
    [("2 * c0", 4000), ("2.37 * c0", 4740), ("part * c0", 740), ("c1", 4740), ("2.37 * c1 / c1", 2370), ("part", 370)],
)
def test_a_value_in_a_table_is_converted_once(formula, value):
    parameters = {"parameters.c0": "2 mol/L", "parameters.part": 0.37, "parameters.c1": "2.37 * c0"}
    case = load("pulse", parameters | {"species.A.feed": {"points": [[0, formula], [1, 1]], "unit": "mol/L"}})
    assert case.species["A"].feed.values == pytest.approx((value, 1000))
