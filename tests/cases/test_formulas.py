import math

import numpy as np
import pytest

from catwave.cases import Call, CaseError, Name, Number, evaluate, names_in
from catwave.cases.expressions.parser import parse_formula


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2 * 3 - 4 / 8", 6.5),
        ("2 * a^2 + 1", 19),
        ("-a^2", -9),
        ("2^3^2", 512),
        ("2 ** -1", 0.5),
        ("1 − a × 2", -5),
        ("a² + 10⁻¹", 9.1),
        ("007 + .5 + 5. + 1E1", 22.5),
        ("lambda * E + α + in", 2 * 5 + 7 + 11),
        ("µ - μ", 12),
        ("1 +\n  a", 4),
        ("exp(log(a)) + sqrt(4) + sin(pi / 2) + cos(0) + tanh(0) + abs(-1)", 8),
        ("ln(a) / log(a) + log10(1000) + erf(a) + erf(-a)", 4),
        ("min(a, 1) + max(a, 1)", 4),
        ("where(1 < a <= 3, 10, 20)", 10),
        ("where(a > 1 and not a == 3, 10, 20)", 20),
        ("where(a ≥ 4 or a != 2, 10, 20)", 10),
    ],
)
def test_value(text, expected):
    values = {"a": 3, "lambda": 2, "E": 5, "α": 7, "in": 11, "µ": 13, "μ": 1}
    assert evaluate(parse_formula(text).tree, values) == pytest.approx(expected, rel=1e-15)


def test_tree_keeps_names_and_expands_chains():
    formula = parse_formula("where(0 < x < L, pi, -k)")
    inside = Call("and", (Call("<", (Number(0), Name("x"))), Call("<", (Name("x"), Name("L")))))
    assert formula.tree == Call("where", (inside, Number(math.pi), Call("neg", (Name("k"),))))
    assert formula.names == names_in(formula.tree) == {"x", "L", "k"}


@pytest.mark.filterwarnings("error")
def test_arrays_are_evaluated_without_warnings():
    values = evaluate(parse_formula("where(c > 0, 1 / sqrt(c), 0)").tree, {"c": np.array([-1.0, 0, 4])})
    assert values.tolist() == [0, 0, 0.5]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "lacks a value"),
        ("1 +", "lacks a value"),
        ("(1 + 2", "1 opening and 0 closing"),
        ("k A", r"\* is missing between 'k' and 'A'"),
        ("(a)(b)", r"\* is missing|no function"),
        ("0,5", "decimals with a point"),
        ("0,5 mm", "decimals with a point"),
        ("lg(2)", r"Write log10\(a\)"),
        ("epx(2)", "Choose from|Did you mean"),
        ("Exp(2)", "Did you mean 'exp'"),
        ("min(1)", "takes 2"),
        ("a > 1", "condition is not a number"),
        ("where(a, 1, 2)", "condition is needed"),
        ("where(a = 1, 1, 2)", "Compare with =="),
        ("1 if a else 2", "where"),
        ("a % 2", "not arithmetic"),
        ("a.real", "not arithmetic"),
        ("open('file')", "not arithmetic"),
        ("exp(*a)", "not arithmetic"),
        ("1e999", "too large"),
        pytest.param("(" * 3000 + "1" + ")" * 3000, "nested more than", id="brackets"),
        pytest.param("-" * 5000 + "1", "nested more than", id="signs"),
        pytest.param("1" + "+1" * 4000, "nested more than", id="sum"),
        pytest.param("2" + "^2" * 4000, "nested more than", id="tower"),
        pytest.param("where(1" + "<1" * 4000 + ",1,2)", "nested more than", id="chain"),
        pytest.param("1" * 20_000, "longer than", id="long"),
    ],
)
def test_refusal(text, cause):
    with pytest.raises(CaseError, match=cause) as error:
        parse_formula(text)
    assert len(str(error.value)) < 400
