"""The rule that sizes all steps."""

import math

import pytest

from catwave.solvers.step_size import step_factor


@pytest.mark.parametrize("order", [1, 3, 5])
@pytest.mark.parametrize("excess", [0.3, 1, 7])
def test_the_next_step_would_just_pass(excess, order):
    assert 0.5 < excess * step_factor(excess, order) ** order < 1


def test_no_estimate_stops_a_step_or_sends_it_off():
    assert [step_factor(each) for each in (0, 1e-320, 1e300, math.inf, math.nan)] == [10, 10, 0.1, 0.25, 0.25]
