"""Any input gives a sound result or a CaseError. FUZZ_EXAMPLES=10000 makes a long run."""

import math
import os
import re
from collections import Counter
from contextlib import suppress
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from catwave.cases import CaseError, evaluate, example_text, examples, load, names_in, parse_values
from catwave.cases.expressions.parser import parse_formula
from catwave.cases.units.conversion import parse_unit

pytestmark = pytest.mark.filterwarnings("error")
fuzz = settings(
    max_examples=int(os.environ.get("FUZZ_EXAMPLES", "100")),
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
PULSE = load("pulse")


def soup(words, **sizes):
    return st.lists(st.sampled_from(words.split("|")) | st.text(max_size=1), **sizes).map("".join)


def _grow(inner):
    return st.one_of(
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*/"), inner),
        st.builds("({})**{}".format, inner, st.sampled_from([2, 3, 0.5, -1])),
        st.builds(
            "{}({})".format, st.sampled_from(["sin", "cos", "tanh", "erf", "abs", "exp", "sqrt", "log", "-"]), inner
        ),
        st.builds("{}({}, {})".format, st.sampled_from(["min", "max"]), inner, inner),
        st.builds(
            "where({} {} {}, {}, {})".format, inner, st.sampled_from(["<", "<=", ">", ">="]), inner, inner, inner
        ),
    )


def _products(*leaves):
    def grow(inner):
        return st.builds("({} {} {})".format, inner, st.sampled_from("**/+"), inner) | inner.map("tanh({})".format)

    return st.recursive(st.sampled_from(leaves), grow, max_leaves=3)


FORMULAS = st.recursive(st.sampled_from(["t", "t", "(t - 1.3)", "(3 * t)", "0.4", "2.0"]), _grow, max_leaves=7)
FORMULA_SOUP = soup(
    "t|A|k|R|1|0|9|.|e|-|+|*|/|^|(|)|,| |<|==|where(|exp(|min(| and | not |1e308|−|²|T|x|R_gas|ln(|->|outlet.A",
    max_size=14,
)
STATE_FORMULAS = st.recursive(
    st.sampled_from(["A", "x", "t", "k", "De", "km", "R", "R_gas", "2", "0.37"]), _grow, max_leaves=3
)
NEW_KEYS = ["all_species.initial", "all_species.capacity", "species.A.film", "reactions.decay.rate", "quantities.q"]
SPECIES = ["A", "E1", "e", "H2O", "α"]
SIDES = st.lists(st.tuples(st.sampled_from(["", "2", "0.5", "3/2", "12"]), st.sampled_from(SPECIES)), max_size=3)
UNIT_SOUP = soup("m|s|K|kg|mol|degC|°C|µ|c|k|%|1|2|-|.|^|/|*|(|)| |99|dB|nan|per|_", min_size=1, max_size=8)
SCALARS = st.one_of(st.floats(), st.integers(), st.booleans(), st.none(), FORMULA_SOUP, UNIT_SOUP.map("2 {}".format))
VALUES = st.recursive(
    SCALARS,
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(
            st.sampled_from(["steps", "points", "unit", "smooth", "A", "feed", "rate", "end", ""]), inner, max_size=2
        )
    ),
    max_leaves=6,
)
KEYS = """model title format units parameters parameters.new geometry geometry.shape geometry.radius R dT phi
geometry.porosity flow flow.velocity species species.A species.A.feed species.A.feed.points species.A.initial
species.X.film heat heat.feed heat.initial heat.conductivity reactions reactions.decay reactions.decay.rate
reactions.decay.stoichiometry time time.end time.outputs numerics numerics.cells numerics.adapt numerics.step
numerics.iterations all_species all_species.feed all_species.film all_species.capacity quantities quantities.q k
reactions.decay.equation reactions.decay.heat species.A.diffusivity heat.wall_temperature gas gas.pressure
gas.temperature gas.viscosity gas.heat_capacity flow.mass_flux flow.molar_flux geometry.diameter heat.wall_film
geometry.particle_diameter heat.solid_capacity species.A.mobile all_species.mobile species.A.molar_mass
species.A.heat_capacity coolant coolant.feed coolant.direction coolant.capacity_flow"""


@fuzz
@given(FORMULA_SOUP)
def test_formulas(text):
    with suppress(CaseError):
        formula = parse_formula(text)
        assert evaluate(formula.tree, dict.fromkeys(formula.names, 2.0)).shape == ()


@fuzz
@given(UNIT_SOUP)
def test_units(unit):
    try:
        assert math.isfinite(PULSE.replace({"parameters.value": f"2 {unit}"}).parameters["value"])
    except CaseError as error:
        assert str(error).startswith("parameters.value: ")


@fuzz
@given(
    st.lists(
        st.tuples(
            st.sampled_from(["g", "kg", "mol", "µmol", "L", "s", "h", "Pa", "K"]), st.sampled_from([-2, -1, 1, 3])
        ),
        min_size=1,
        max_size=4,
    ),
    st.sampled_from(["_cat", " cat", "cat", " Pt", "(Pd)", "_bed", "-cat", "_Ni"]),
    st.sampled_from(["{}^{}", "{}**{}"]),
    st.sampled_from([" ", "*", "·"]),
)
def test_labels_never_change_a_unit(factors, label, power, times):
    text = times.join(power.format(word + label * (word[-1] in "glL"), n) for word, n in factors)
    expected = math.prod(parse_unit(word).factor ** n for word, n in factors)
    assert parse_unit(text).factor == pytest.approx(expected, abs=0, rel=1e-13)


@fuzz
@given(
    st.sampled_from(["pulse", "hybrid-wave", "weisz-hicks", "countercurrent", "pressure-drop", "poisoning"]),
    st.dictionaries(st.sampled_from(KEYS.split()), VALUES, max_size=2),
)
def test_a_case_that_loads_can_be_saved_and_loaded_again(load_text, example, overrides):
    try:
        case = load(example, overrides)
    except CaseError:
        return
    saved = load_text(case.to_toml())
    assert saved.fingerprint() == case.fingerprint()
    assert (saved.constants, saved.reactions, saved.quantities) == (case.constants, case.reactions, case.quantities)
    assert all(remark.endswith(".") for remark in case.notes + case.warnings)


@fuzz
@given(
    st.sampled_from(["k", "R", "De", *NEW_KEYS]),
    STATE_FORMULAS,
    st.sampled_from(["k", "De", *NEW_KEYS]),
    STATE_FORMULAS,
)
def test_changing_a_case_gives_what_reading_it_afresh_does(first, before, second, after):
    def outcome(read):
        try:
            case = read()
        except CaseError as error:
            assert re.match(r"(parameters|geometry|all_species|species|reactions|quantities)\.[\w.]+: ", str(error))
            return str(error)
        for expression in (case.reactions["decay"].rate, *case.species["A"].properties.values()):
            assert names_in(expression.symbolic) <= {*expression.variables, *case.constants}
        return case, case.warnings

    if not isinstance(earlier := outcome(lambda: PULSE.replace({first: before})), str):
        afresh = outcome(lambda: load("pulse", {first: before} | {second: after}))
        assert outcome(lambda: earlier[0].replace({second: after})) == afresh


@fuzz
@given(FORMULAS, FORMULAS)
def test_a_named_expression_is_the_same_as_its_text(outer, inner):
    def of(formula, argument):
        return re.sub(r"\bt\b", argument, formula)

    named = {"parameters.inner": f"A + {of(inner, 'A')}", "reactions.decay.rate": f"A * {of(outer, 'inner')}"}
    pasted = {"reactions.decay.rate": f"A * {of(outer, '(' + named['parameters.inner'] + ')')}"}
    rates = []
    for changes in (named, pasted):
        with suppress(CaseError):
            rates.append(load("power-law", changes).reactions["decay"].rate)
    assert not rates or rates[0] == rates[1]


@fuzz
@given(*[_products("p", "k", "R", "De", "A", "A", "#", "#")] * 2, _products("k", "R", "c", "#", "#"))
def test_the_size_of_a_factor_never_decides_whether_a_case_loads(rate, diffusivity, parameter):
    def refusal(factor):
        formulas = {"reactions.decay.rate": rate, "species.A.diffusivity": diffusivity, "parameters.p": parameter}
        changes = {key: formula.replace("#", factor) for key, formula in formulas.items()}
        try:
            PULSE.replace(changes | {"parameters.c": "2 mol/L", "species.A.feed": f"{factor} * c"})
        except CaseError as error:
            return str(error).partition(":")[0]
        return None

    assert refusal("2") == refusal("0.1") == refusal("0.11")


@fuzz
@given(SIDES, st.sampled_from(["->", " <=> ", " => ", "→", " ⇌ ", " = "]), SIDES, st.sampled_from(["", " ", " * "]))
def test_equations_are_never_misread(left, arrow, right, gap):
    expected = Counter()
    for sign, side in ((-1, left), (1, right)):
        for count, name in side:
            expected[name] += sign * float(Fraction(count or 1))
    sides = (" + ".join(f"{count}{gap}{name}" if count else name for count, name in side) for side in (left, right))
    reaction = {"rate": 1, "heat": 0, "equation": arrow.join(sides)}
    case = load(
        "power-law",
        {"all_species.diffusivity": 1, "species": {name: {} for name in SPECIES}, "reactions.decay": reaction},
    )
    assert case.reactions["decay"].stoichiometry == pytest.approx(expected)


@fuzz
@given(soup("A|A|B|n|2|0|.|/|e|+|+| |->|<|=|*|(|)|½", max_size=9))
def test_damaged_equations(text):
    try:
        case = load("power-law", {"reactions.decay": {"rate": 1, "heat": 0, "equation": text}})
    except CaseError as error:
        assert str(error).startswith("reactions.decay.equation: ")
    else:
        assert set(case.reactions["decay"].stoichiometry) == set(text) & {"A"}


@fuzz
@given(
    st.sampled_from(list(examples())),
    st.floats(0, 1),
    st.integers(0, 20),
    st.binary(max_size=4) | FORMULA_SOUP.map(str.encode),
)
def test_damaged_case_files(load_text, example, place, length, damage):
    content = example_text(example).encode()
    start = int(place * len(content))
    with suppress(CaseError):
        assert load_text(content[:start] + damage + content[start + length :]).size > 0


@fuzz
@given(
    st.lists(st.floats(-990, 990) | st.floats(1.1e5, 9e5), min_size=1, max_size=5),
    st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,"]),
    st.sampled_from(["{!r}", "{:.3f}", "{:.0f}", "{:.6E}"]),
    st.sampled_from(["", "Run 7\n", "Logger{0}A\nRate{0}10\n\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_feed_files_are_never_misread(load_feed, values, marks, form, title, encoding):
    delimiter, decimal = marks
    cells = [form.format(value) for value in values]
    rows = [f"{time}{delimiter}{cell.replace('.', decimal)}" for time, cell in enumerate(cells)]
    content = title.format(delimiter) + "\n".join([f"t{delimiter}T", *rows])
    try:
        feed = load_feed(content.encode(encoding))
    except CaseError as error:
        assert "thousands mark" in str(error)
        feed = load_feed(content.encode(encoding), decimal=decimal)
    assert feed.values == tuple(map(float, cells))


@fuzz
@given(soup("1|2|0|:|:|,|log|-|.| mm|e9|(|[", max_size=8))
def test_ranges(text):
    with suppress(CaseError):
        assert all(value > 0 for value in parse_values(PULSE, f"R={text}")[1])


@fuzz
@given(FORMULAS)
def test_pieces_between_breaks_agree_with_the_formula(formula):
    try:
        feed = load("weisz-hicks", {"heat.feed": formula, "time.end": 3}).heat.feed
        low, high = feed.bounds(3)
    except CaseError:
        return
    slack = 1e-7 * max(abs(low), abs(high), 1)
    for start, stop in list(pairwise([0, *feed.breaks(3), 3]))[:20]:
        times = start + (stop - start) * np.arange(0.0137, 1, 0.0491)
        expected = np.broadcast_to(evaluate(parse_formula(formula).tree, {"t": times}), times.shape)
        if stop - start > 1e-6:
            assert [feed.piece(start, stop)(float(t))[0] for t in times] == pytest.approx(expected, abs=slack)
            assert low - slack <= expected.min() <= expected.max() <= high + slack
