import math
import pickle
import subprocess
import sys

import numpy as np
import pytest

from catwave.cases import Call, Name, Number, derivative, evaluate, nodes_of, replaced, separated
from catwave.cases.expressions.intervals import enclose
from catwave.cases.expressions.parser import parse_formula


def tree(text):
    return parse_formula(text).tree


@pytest.mark.parametrize(
    "text",
    [
        "a * b / (1 + a + b)^2",
        "a^b + b^a + a^a + 2^b",
        "exp(-a / b) * ln(a * b) - log10(a) + sqrt(a + b)",
        "erf(a * b) + tanh(a) * sin(b) / cos(a)",
        "where(a > b, a^2, a * b) + min(a, b) + max(a, 2 * b) + abs(a - b)",
    ],
)
@pytest.mark.parametrize("name", ["a", "b"])
def test_derivative_agrees_with_differences(text, name):
    values, step = {"a": np.array([0.3, 1.1]), "b": np.array([0.8, 0.4])}, 1e-6
    above, below = (evaluate(tree(text), values | {name: values[name] + shift}) for shift in (step, -step))
    assert evaluate(derivative(tree(text), name), values) == pytest.approx((above - below) / (2 * step), rel=1e-7)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("k * a * b", "k * b"),
        ("a + b / k", "1"),
        ("a / k", "1 / k"),
        ("where(a > 1, b, k) + min(b, k) + abs(b) + log(b) + sqrt(k)", "0"),
        ("a^2", "2 * a"),
        ("a^n", "n * a^(n - 1)"),
    ],
)
def test_derivative_is_simplified(text, expected):
    assert derivative(tree(text), "a") == tree(expected)


def test_a_rate_with_no_reactant_does_not_change_with_its_order():
    assert evaluate(derivative(tree("a^n"), "n"), {"a": 0.0, "n": 1.5}) == 0


def test_shared_subtrees_are_differentiated_compared_and_pickled_once():
    def tower():
        node = Name("a")
        for _ in range(60):
            node = Call("+", (node, Call("sin", (node,))))
        return node

    slope = derivative(tower(), "a")
    assert len(nodes_of(slope)) < 400
    assert evaluate(slope, {"a": 0.0}) == 2.0**60
    assert {tower(): 1}[pickle.loads(pickle.dumps(tower()))] == 1


def test_a_tree_from_another_process_is_equal_to_ours():
    program = (
        "import pickle, sys; from catwave.cases.expressions.parser import parse_formula;"
        "sys.stdout.buffer.write(pickle.dumps(parse_formula('k * erf(a)').tree)); assert 'scipy' not in sys.modules"
    )
    theirs = pickle.loads(subprocess.run([sys.executable, "-c", program], capture_output=True, check=True).stdout)
    assert theirs in {tree("k * erf(a)")}


def test_erf_is_enclosed():
    bounds = enclose(tree("erf(a)"), np.array([-1.0]), np.array([0.5]))
    assert np.ravel(bounds) == pytest.approx([math.erf(-1), math.erf(0.5)], rel=1e-15)


def test_separated_takes_the_largest_parts_and_each_once():
    whole = tree("where(z < 0.2 and T > 1, 2 * sin(z) * T, 3) + T / (2 * sin(z)) + z")
    rest, parts = separated(whole, {"z"}, prefix="p")
    assert parts == {"p0": tree("where(z < 0.2, 1, 0)"), "p1": tree("2 * sin(z)"), "p2": Name("z")}
    assert rest == tree("where(p0 > 0.5 and T > 1, p1 * T, 3) + T / p1 + p2")
    values = {"z": np.array([0.1, 0.3]), "T": 2.0}
    assert evaluate(replaced(rest, parts), values).tolist() == evaluate(whole, values).tolist()


def test_separated_at_the_extremes():
    assert separated(tree("2 * z"), {"z"}) == (Name("#0"), {"#0": tree("2 * z")})
    assert separated(tree("2 * T"), {"z"}) == (tree("2 * T"), {})
    assert separated(Number(2.0), {"z"}) == (Number(2.0), {})
