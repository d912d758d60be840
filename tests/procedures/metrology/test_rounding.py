import random
from decimal import ROUND_HALF_EVEN, Decimal

import pytest

from procedures.metrology import rounding
from procedures.metrology.conformity import conforms


@pytest.mark.parametrize(
    ("value", "decimals", "printed"),
    [
        (12.1498, 1, "12.1"),
        (10.5002, 0, "11"),
        (1.050, 1, "1.0"),
        (0.35, 1, "0.4"),
        (2.675, 2, "2.68"),
        (-0.0365, 3, "-0.036"),
        (15.4546, 0, "15"),
        (2500, -3, "2000"),
        (60.4 - 60.05, 1, "0.4"),
        (0.2500001, 1, "0.3"),
        (-0.04, 1, "0.0"),
    ],
)
def test_gb_t_8170(value, decimals, printed):
    assert rounding.fixed(value, decimals) == printed


def test_a_difference_of_readings_rounds_as_it_would_by_hand():
    rng = random.Random(1)
    for _ in range(3000):
        a = Decimal(rng.randint(0, 2_200_000)) / 1000
        b = a + Decimal(5 * rng.randint(-400, 400)) / 1000
        by_hand = (a - b).quantize(Decimal("0.01"), ROUND_HALF_EVEN)
        assert Decimal(rounding.fixed(float(a) - float(b), 2)) == by_hand


@pytest.mark.parametrize(
    ("value", "decimals", "printed"),
    [
        (0.3233, None, "0.32"),
        (0.09954, None, "0.10"),
        (0.0996, None, "0.10"),
        (123.0, None, "120"),
        (0.125, None, "0.12"),
        (0.3587, 1, "0.4"),
        (0.42, 1, "0.4"),
        (0.43, 1, "0.5"),
        (0.004, 1, "0.1"),
    ],
)
def test_u_has_two_digits_and_is_never_lowered_by_more_than_5_percent(value, decimals, printed):
    assert rounding.uncertainty(value, decimals) == printed


@pytest.mark.parametrize(
    ("rule", "value", "passes"),
    [
        ("simple", 150.5 - 150.0, True),
        ("simple", -0.51, False),
        ("guard-band", 0.4, True),
        ("guard-band", -0.41, False),
    ],
)
def test_decision_rules(rule, value, passes):
    assert conforms(rule, value, expanded=0.1, limit=0.5) is passes
