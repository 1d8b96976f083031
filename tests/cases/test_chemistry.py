"""Named expressions, formulas of the state, equations, [all_species] and [quantities]."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

from catwave.cases import CaseError, Expression, Name, evaluate, names_in, parse_interval, parse_values, schema

TUBE = """
model = "tube"
geometry.length = "L"
flow.velocity = "L / tau"
time.end = 10

[parameters]
L = "2 m"
tau = "4 s"
k0 = "3e6 1/s"
E = "58 kJ/mol"
T0 = "500 K"
c0 = "2 mol/m^3"
D0 = "1 cm^2/s"
n = 3
Arr = "exp(-E / (R_gas * T))"
k = "k0 * Arr"

[all_species]
dispersion = "D0 * n"

[species]
CO = { feed = "c0" }
O2 = { feed = "n * c0", dispersion = "D0 * (T / T0)^1.5" }
CO2 = {}

[heat]
capacity = 1000
feed = "T0"
wall_exchange = 50
wall_temperature = "T0"

[reactions.burn]
equation = "CO + 1/2 O2 -> n CO2"
rate = "k * CO"
heat = "283 kJ/mol"

[quantities]
percent = "100 * made"
made = "outflow.CO2 / inflow.CO / n"
rise = "max.T - T0"
"""
ARRHENIUS = 3e6 * math.exp(-58000 / (8.31446261815324 * 600))


@pytest.fixture
def tube(load_text):
    return load_text(TUBE)


def test_named_expressions_are_written_out(tube):
    rate = tube.reactions["burn"].rate
    assert (rate.key, rate.variables, names_in(rate.symbolic)) == (
        "reactions.burn.rate",
        {"T", "CO"},
        {"k0", "E", "T", "CO"},
    )
    assert rate(np.zeros(2), {"T": 600.0, "CO": np.array([1.0, 2])}) == pytest.approx([ARRHENIUS, 2 * ARRHENIUS])
    assert evaluate(rate.symbolic, {**tube.constants, "T": 600, "CO": 1}) == pytest.approx(ARRHENIUS)
    assert list(tube.parameters) == ["L", "tau", "k0", "E", "T0", "c0", "D0", "n"]
    assert tube.warnings == ()
    assert pickle.loads(pickle.dumps(tube)) == tube


def test_set_replaces_a_named_expression_and_what_it_uses(tube):
    for change, expected in [({"k": 7}, 7), ({"Arr": "T / T0"}, 3.6e6), ({"k0": 6e6}, 2 * ARRHENIUS)]:
        assert tube.replace(change).reactions["burn"].rate(0.0, {"T": 600, "CO": 1}) == pytest.approx(expected)


@pytest.mark.parametrize(
    "ask",
    [
        lambda c: c.value_of("k"),
        lambda c: c.slopes("k"),
        lambda c: parse_values(c, "k=1:2:3"),
        lambda c: parse_interval(c, "k=1:2"),
    ],
)
def test_a_named_expression_is_no_number(tube, ask):
    with pytest.raises(CaseError, match=r"'k' is a formula in T, .* Choose a parameter in it: E, k0"):
        ask(tube)


def test_named_expressions_in_feeds_and_initial_values(tube):
    changes = {"parameters.ramp": "t / tau", "parameters.slope": "z / L"}
    field = tube.replace(changes | {"species.CO": {"feed": "c0 * (1 + ramp)", "initial": "c0 * slope"}}).species["CO"]
    assert (field.feed(2.0), field.initial(np.array([0.5])).tolist()) == (3, [0.5])


def test_a_constant_is_its_key_however_it_is_written(tube):
    for value in (1e-4, "1 cm^2/s", "D0", "D0 * R_gas / R_gas"):
        case = tube.replace({"species.CO.dispersion": value})
        expression = case.species["CO"].properties["dispersion"]
        assert (expression.symbolic, expression.variables) == (Name("species.CO.dispersion"), set())
        assert case.constants[expression.key] == expression.uniform == pytest.approx(1e-4)


def test_a_zero_amplitude_keeps_the_symbolic_form(tube):
    case = tube.replace({"parameters.a": 0, "heat.capacity": "1000 + a * T"})
    capacity = case.heat.properties["capacity"]
    assert (capacity.uniform, capacity.variables, case.slopes("a")) == (1000, {"T"}, {"a": 1})
    with pytest.raises(CaseError, match="only happens to be constant"):
        case.slopes("heat.capacity")


@pytest.mark.parametrize("feed", ["c0 * n", "c0 * (n + sin(t))"])
def test_slopes_agree_with_reading_the_case_again(tube, feed):
    case = tube.replace({"all_species.feed": feed, "species.N2": {}, "reactions.burn.heat": "E * sqrt(n)"})
    assert {"geometry.length", "flow.velocity", "heat.wall_temperature", "reactions.burn.stoichiometry.O2"} <= set(
        case.constants
    )
    for name, value in case.constants.items():
        step = 1e-6 * abs(value)
        above, below = (case.replace({name: value + shift}).constants for shift in (step, -step))
        differences = {key: (above[key] - below[key]) / (2 * step) for key in above if above[key] != below[key]}
        assert case.slopes(name) == pytest.approx(differences, rel=1e-6), name
    assert case.signals_using("n") == (["all_species.feed"] if "t" in feed else [])


def test_breaks_inside_a_formula_of_the_state(tube):
    formula = "where(z < 0.2 and T > T0, 1e-7 * T, 1e-4) + where(z > 1, CO * abs(z - 1.5) + T * abs(z - 0.7), 0)"
    case = tube.replace({"species.CO.dispersion": formula, "reactions.burn.rate": "where(z > 0.5, k * CO * log(z), 0)"})
    assert case.species["CO"].properties["dispersion"].breaks == pytest.approx((0.2, 1, 1.5))
    assert case.reactions["burn"].rate.breaks == (0.5,)
    assert case.replace({"L": 1.2}).species["CO"].properties["dispersion"].breaks == pytest.approx((0.2, 1))
    assert case.replace({"L": 1.2}).reactions["burn"].heat.size == 1.2


def test_a_wall_temperature_is_a_signal_unless_it_uses_the_position(tube):
    assert tube.replace({"heat.wall_temperature": "T0 + 2.25 * t"}).heat.wall_temperature(4.0) == 509
    wall = tube.replace(
        {"parameters.bath": "where(z < 1.5, 600, 625)", "heat.wall_temperature": "bath + 1.25 * t"}
    ).heat.wall_temperature
    assert isinstance(wall, Expression)
    assert (wall.breaks, wall(np.array([1.0, 2]), {"t": 4}).tolist()) == ((1.5,), [605, 630])


def test_defaults_of_the_species(tube):
    product = tube.species["CO2"]
    assert (product.feed(3.0), product.initial.uniform, product.dimension) == (0, 0, None)
    assert (str(tube.species["CO"].dimension), str(tube.heat.dimension)) == ("mol m^-3", "K")
    name, values = parse_values(tube, "all_species.dispersion=1 cm^2/s:3 cm^2/s:3")
    assert values == pytest.approx([1e-4, 2e-4, 3e-4])
    dispersions = [field.properties["dispersion"].uniform for field in tube.replace({name: 0.5}).species.values()]
    assert dispersions == [0.5, None, 0.5]


def test_a_feed_file_of_all_species_is_saved(load_text, tmp_path):
    (tmp_path / "feed.csv").write_text("t,c\n0,1\n10,3\n")
    saved = load_text(TUBE, {"all_species.feed": {"file": "feed.csv"}}).to_toml()
    (tmp_path / "feed.csv").unlink()
    assert load_text(saved).species["CO2"].feed(5.0) == 2


@pytest.mark.parametrize(
    ("equation", "expected"),
    [
        ("2CO+O2=>2CO2", {"CO": -2, "O2": -1, "CO2": 2}),
        ("CO + ½ O2 ⇌ CO2", {"CO": -1, "O2": -0.5, "CO2": 1}),
        ("CO + (3/2) O2 <-> n * CO2", {"CO": -1, "O2": -1.5, "CO2": 3}),
        ("CO + CO2 → 2 CO2", {"CO": -1, "CO2": 1}),
        ("CO + CO ->", {"CO": -2}),
        ("-> 1e+3 CO + 2.5e-1 O2", {"CO": 1000, "O2": 0.25}),
    ],
)
def test_equation(tube, equation, expected):
    assert tube.replace({"reactions.burn.equation": equation}).reactions["burn"].stoichiometry == expected


def test_a_cases_own_names_win(load_text):
    case = load_text("""
        model = "granule"
        parameters = { R_gas = 2, ln = 3, T = 5 }
        geometry = { shape = "slab", radius = "R_gas * ln * T" }
        species.erf = { diffusivity = 1, feed = 1 }
        reactions.r = { rate = "erf * ln(ln)", stoichiometry = { erf = -1 } }
    """)
    assert (case.size, case.si, case.value_of("T")) == (30, False, 5)
    assert case.reactions["r"].rate(0.0, {"erf": 2}) == pytest.approx(2 * math.log(3))


def test_quantities(tube):
    assert list(tube.quantities).index("made") < list(tube.quantities).index("percent")
    assert tube.derived_quantities({"outflow.CO2": 3, "inflow.CO": 2}) == {"made": 0.5, "percent": 50}
    assert tube.derived_quantities({"outflow.CO2": 3, "inflow.CO": 0, "max.T": None}) == dict.fromkeys(tube.quantities)
    assert tube.replace({"T0": 400}).derived_quantities({"max.T": 550}) == {"rise": 150}
    tube.check_quantities(["outflow.CO2", "inflow.CO", "max.T"])
    with pytest.raises(CaseError, match=r"quantities.rise: it uses 'max.T', .* Did you mean 'max.T_gas'"):
        tube.check_quantities(["outflow.CO2", "inflow.CO", "max.T_gas"])


def test_quantities_may_use_any_reactions_name(tube):
    changes = {
        "reactions.re-burn 2": {"rate": 0, "heat": 0},
        "quantities": {"q": "share.re-burn 2-cycle_mean.outlet.CO(S)"},
    }
    assert tube.replace(changes).derived_quantities({"share.re-burn 2": 5, "cycle_mean.outlet.CO(S)": 2}) == {"q": 3}


def test_a_model_is_one_entry_of_the_schema(load_text, monkeypatch):
    heat = {"capacity": schema.CAPACITY, "exchange": schema.needed(schema.EXCHANGE), "cold_feed": schema.FEED}
    monkeypatch.setitem(schema.MODELS, "exchanger", replace(schema.MODELS["tube"], heat=heat))
    case = load_text("""
        model = "exchanger"
        geometry.length = 1
        flow.velocity = 1
        heat = { capacity = 1, exchange = "2 * T", feed = 400, cold_feed = "20 degC" }
    """)
    assert case.heat.signals["cold_feed"](0.0) == case.constants["heat.cold_feed"] == 293.15
    assert case.replace({"heat.cold_feed": {"points": [[0, 1], [2, 3]]}}).heat.signals["cold_feed"](1.0) == 2
    for value, message in [(None, "this key is missing"), ("2 m", "needs a unit like K"), ("z", "'z' uses 'z'")]:
        with pytest.raises(CaseError, match=f"heat.cold_feed: {message}"):
            case.replace({"heat.cold_feed": value})


@pytest.mark.parametrize("factor", [0.08, 0.1, 0.11, 1, 2, 8.3, 1e6])
def test_loading_does_not_depend_on_a_factor_in_a_formula(tube, factor):
    case = tube.replace({"reactions.burn.rate": f"{factor} * exp(-E / (R_gas * T)) * CO"})
    assert case.reactions["burn"].rate(0.0, {"T": 600, "CO": 3e6}) == pytest.approx(factor * ARRHENIUS)
    assert case.warnings == ()
    assert tube.replace({"geometry.length": f"{factor} * tau", "species.CO.feed": f"{factor} * c0"}).size == 4 * factor


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"geometry.length": "tau / 2"}, "geometry.length: needs a unit like m, but 'tau / 2' has s."),
        ({"reactions.burn.rate": "2 * k * CO^2"}, "reactions.burn: '2 * k * CO^2' has"),
        ({"Arr": "exp(-E / (2 * T))"}, "reactions.burn: the argument of exp must have no unit"),
        ({"parameters.p": "L + 2 * tau"}, "parameters.p: it adds or compares"),
    ],
)
def test_a_fault_that_a_round_factor_could_hide_is_a_warning(tube, changes, warning):
    (found,) = tube.replace(changes).replace({"D0": "1 cm^2/s"}).warnings
    assert found.startswith(warning)


DOUBLING = {f"parameters.p{i}": f"p{i + 1} * sin(p{i + 1})" for i in range(40)} | {"parameters.p40": "T"}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"species.CO.feed": "c0 * k * tau"}, "species.CO.feed: 'c0 * k * tau' uses 'T' (k → Arr → T), which has no"),
        ({"flow.velocity": "k * L"}, "flow.velocity: 'k * L' uses 'T' (k → Arr → T)"),
        ({"heat": None, "species.O2.dispersion": 0}, "(k → Arr → T), which has no value here. Only rates"),
        ({"Arr": "k * T"}, "it is defined by itself (k → Arr → k)"),
        ({"Arr": "exp(-E / T)"}, "reactions.burn.rate: the argument of exp must have no unit"),
        ({"k0": "3 m/s"}, "reactions.burn.rate: 'k * CO' has"),
        ({"species.O2.dispersion": "D0 * T"}, "species.O2.dispersion: needs a unit like m^2/s"),
        ({"reactions.burn.heat": "R_gas * T * T"}, "reactions.burn.heat: needs a unit like J/mol"),
        ({"reactions.burn.heat": "1e5 * t"}, "reactions.burn.heat: '1e5 * t' uses 't', which has no value here"),
        ({"heat.capacity": "1000 + CO"}, "its own field: with another, nothing would be conserved"),
        ({"heat.wall_temperature": "T + z"}, "heat.wall_temperature: 'T + z' uses 'T', which has no value"),
        ({"heat.wall_temperature": "300 / (z - 1)"}, "heat.wall_temperature: it has no finite value at z = 1"),
        ({"reactions.burn.rate": "CO * log(abs(t - 3))"}, "reactions.burn.rate: it has no finite value at t = 3"),
        ({"reactions.burn.rate": "CO / (z - 1)"}, "reactions.burn.rate: it has no finite value at z = 1"),
        ({"reactions.burn.rate": "CO * sin(1e9 * t)"}, "reactions.burn.rate: the formula turns or switches"),
        (
            {"reactions.burn.rate": "CO * e^(-E / T)"},
            "uses 'e', which is not defined. Write a power of Euler's number as exp",
        ),
        ({"reactions.burn.rate": "k * CO3"}, "not defined. Add it to [parameters], or declare it as a species with"),
        (
            {"species.CO2": None},
            "equation: no species 'CO2' is declared. To declare it as a species, add a table [species.CO2].",
        ),
        ({"reactions.burn.equation": "C0 -> CO2"}, "Did you mean 'CO'?"),
        ({"reactions.burn.equation": "CO + O2"}, "needs one arrow"),
        ({"reactions.burn.equation": "CO <= O2"}, "needs one arrow"),
        ({"reactions.burn.equation": "CO -> O2 -> CO2"}, "needs one arrow"),
        ({"reactions.burn.equation": "CO + -> O2"}, "a + has no species beside it"),
        ({"reactions.burn.equation": "CO - O2 -> CO2"}, "cannot read 'CO - O2'"),
        ({"reactions.burn.equation": "1 1/2 CO -> CO2"}, "cannot read '1 1/2 CO'"),
        ({"reactions.burn.equation": "1½ CO -> CO2"}, "mixed fraction"),
        ({"reactions.burn.equation": "k CO -> CO2"}, "(k → Arr → T)"),
        ({"species.e2CO": {}, "reactions.burn.equation": "1e2CO -> CO2"}, "can be read in two ways"),
        ({"species.N2": {}, "reactions.burn.stoichiometry.N2": 1}, "the equation does not have this species"),
        ({"all_species.dispresion": 1}, "all_species.dispresion: unknown key. Did you mean 'dispersion'?"),
        ({"all_species.dispersion": -1}, "all_species.dispersion: must be zero or positive"),
        ({"all_species.feed": -1, "species.CO2.feed": 0}, "all_species.feed: must be zero or positive"),
        ({"quantities.made": "percent / 100"}, "it is defined by itself"),
        ({"quantities.q": "k * tau"}, "quantities.q: 'k * tau' uses 'T' (k → Arr → T)"),
        ({"quantities.q": "outflow.CO - outlet.CO"}, "quantities.q: it adds or compares"),
        ({"quantities.q": "rise + L"}, "quantities.q: it adds or compares"),
        ({"quantities.tau": "max.T"}, "quantities.tau: in formulas 'tau' is already a parameter"),
        ({"quantities.q": 3}, "quantities.q: expected a formula"),
        (DOUBLING, "with its named expressions written out"),
    ],
)
def test_message_names_key_cause_and_fix(tube, load_text, changes, message):
    for read in (tube.replace, lambda changes: load_text(TUBE, changes)):
        with pytest.raises(CaseError) as error:
            read(changes)
        assert message in str(error.value)
