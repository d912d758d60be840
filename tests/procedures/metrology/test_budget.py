import math
import random

import GTC
import pytest
from scipy import stats

from procedures.errors import InputError
from procedures.metrology.budget import Budget, Line
from procedures.metrology.monte_carlo import coverage_interval
from procedures.metrology.student import coverage_factor


@pytest.mark.parametrize("seed", range(25))
def test_a_random_budget_agrees_with_gtc(seed):
    rng, lines, total = random.Random(seed), [], GTC.constant(0)
    shapes = {
        "rectangular": GTC.type_b.uniform,
        "triangular": GTC.type_b.triangular,
        "u-shaped": GTC.type_b.arcsine,
    }
    for number in range(rng.randint(1, 8)):
        size, sensitivity, dof = (
            10 ** rng.uniform(-3, 1),
            rng.uniform(-3, 3),
            rng.choice([None, rng.uniform(1, 60)]),
        )
        kind, common = (
            rng.choice([*shapes, "expanded", "readings"]),
            {"name": str(number), "sensitivity": sensitivity},
        )
        if kind == "readings":
            readings = tuple(rng.gauss(400, size) for _ in range(rng.randint(2, 10)))
            lines.append(Line(readings=readings, averaged=len(readings), **common))
            total += sensitivity * GTC.type_a.estimate(readings)
        elif kind == "expanded":
            lines.append(Line(expanded=size, k=2.58, dof=dof, **common))
            total += sensitivity * GTC.ureal(0, size / 2.58, dof or math.inf)
        else:
            lines.append(Line(half_width=size, distribution=kind, dof=dof, **common))
            total += sensitivity * GTC.ureal(0, shapes[kind](size), dof or math.inf)
    budget = Budget(line=tuple(lines), probability=0.95)
    assert budget.combined == pytest.approx(total.u, rel=1e-9)
    assert budget.effective_dof == pytest.approx(total.df, rel=1e-6)
    assert budget.coverage_factor == pytest.approx(GTC.reporting.k_factor(total.df, 95), rel=2e-5)


@pytest.mark.parametrize("probability", [0.6827, 0.95, 0.99, 0.9999])
@pytest.mark.parametrize("dof", [1, 1.5, 2, 9, 54.5, 1000, 9999, 10001, math.inf])
def test_students_t_agrees_with_scipy(probability, dof):
    assert coverage_factor(probability, dof) == pytest.approx(
        stats.t.ppf((1 + probability) / 2, dof), rel=1e-7
    )


def test_a_doubt_of_a_quarter_gives_eight_degrees_of_freedom():
    assert Line(name="x", u=1, doubt=0.25).degrees_of_freedom == 8


@pytest.mark.parametrize(
    ("line", "half_width"),
    [
        (Line(name="x", u=1), 1.95996),
        (Line(name="x", u=1, dof=4), 2.77645),
        (Line(name="x", half_width=1e-9), 0.95e-9),
        (Line(name="x", half_width=1, distribution="triangular"), 1 - math.sqrt(0.05)),
        (
            Line(name="x", half_width=2, distribution="u-shaped", sensitivity=-1),
            2 * math.sin(0.95 * math.pi / 2),
        ),
    ],
)
def test_monte_carlo_finds_the_exact_interval_of_one_line(line, half_width):
    interval = coverage_interval(Budget(line=(line,)), 400_000)
    assert (interval.low, interval.high) == pytest.approx((-half_width, half_width), rel=0.012)


def test_monte_carlo_follows_its_seed():
    budget = Budget(line=(Line(name="x", u=1),))
    first, again, other = (coverage_interval(budget, 10_000, seed).high for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"u": 1, "half_width": 1},
        {"expanded": 1},
        {"u": 1, "k": 2},
        {"u": 1, "averaged": 4},
        {"readings": (1, 2), "dof": 3},
    ],
)
def test_a_line_has_exactly_one_size(fields):
    with pytest.raises(InputError, match="“drift”"):
        Line(name="drift", **fields)


def test_monte_carlo_adds_gaussian_lines_and_keeps_rectangular_ones_apart():
    gaussian = (Line(name="a", u=3), Line(name="b", expanded=4, k=2, sensitivity=-2))
    assert coverage_interval(Budget(line=gaussian), 400_001).high == pytest.approx(5 * 1.95996, rel=0.012)
    # Two equal rectangles make a triangle.
    even = (Line(name="a", half_width=1), Line(name="b", half_width=1))
    assert coverage_interval(Budget(line=even), 400_001).low == pytest.approx(
        2 * math.sqrt(0.05) - 2, rel=0.012
    )
