"""The guard's check for a frozen readout."""

import random
from itertools import accumulate

import pytest

from app.engine._readout import Readout
from tests.app.engine.guard_table import PROBE, Table, code, lagging, line, step


def flickering(digit, noise, until):
    rng, values = random.Random(1), []

    def at(t):
        values.append(digit * round(rng.gauss(0, noise) / digit) if t <= until else values[-1])
        return values[-1]

    return at


@pytest.mark.parametrize(
    ("digit", "noise", "loose", "alarm"),
    [
        (0.0002, 0.0004, False, ("frozen-reading", 530)),
        (0.0002, 0.0004, True, ("frozen-reading", 530)),
        (0.0004, 0.0002, False, None),
        (0.001, 0.01, False, ("frozen-reading", 550)),
        (0.01, 0.004, False, None),
    ],
)
def test_a_reading_that_stands_still(digit, noise, loose, alarm):
    outcome = Table("bath", 0).run(2000, 0.0, loose, flicker=0, probe=flickering(digit, noise, 400))
    assert code(outcome) == code(alarm)
    assert not alarm or alarm[1] - 30 <= outcome[1] <= alarm[1]


@pytest.mark.parametrize(
    ("digit", "moved", "loose", "alarm"),
    [
        (0.01, 2.1, False, ("frozen-reading", 1230)),
        (0.01, -2.1, False, ("frozen-reading", 1230)),
        (0.01, 1.9, False, None),
        (0.01, 2.1, True, None),
        (0.125, 2.1, False, None),
    ],
)
@pytest.mark.parametrize("base", [0.0, 10.0])
def test_a_coarse_reading_that_the_display_leaves_behind(base, digit, moved, loose, alarm):
    display, probe = step(base, 500, base + moved), step(base + digit, 100, base)
    assert Table("bath", base).run(2000, display, loose, flicker=0, probe=probe) == alarm


@pytest.mark.parametrize(("turn", "alarm"), [(4.2, "frozen-reading"), (3.8, None)])
def test_a_coarse_reading_that_stands_while_the_display_goes_and_returns(turn, alarm):
    display = line((500, 10), (600, 10 - turn), (650, 10 - turn), (750, 10))
    outcome = Table("bath", 10).run(2000, display, flicker=0, probe=step(10.01, 100, 10))
    assert (outcome and outcome[0]) == alarm


@pytest.mark.parametrize(
    ("lag_s", "freezes", "alarm"), [(300, 500, "frozen-reading"), (300, 9999, None), (8, 9999, None)]
)
def test_a_coarse_reading_that_stops_dead_on_its_way(lag_s, freezes, alarm):
    display = line((100, 10), (200, 15))
    true = lagging(display, lag_s)

    def probe(t):
        return round(true(min(t, freezes)), 2)

    outcome = Table("bath", 15).run(4000, display, flicker=0, probe=probe)
    assert (outcome and outcome[0]) == alarm


def standing_after(digits, repeats=3):
    """Whether a 0.01 °C readout counts as stuck if it changes by these digits, and then repeats its value."""
    readout = Readout()
    for count in accumulate([1000, *digits, *[0] * repeats]):
        readout.add(count, count / 100, 10.0, True)
    return readout.is_stuck(10.0)


@pytest.mark.parametrize(
    ("digits", "stuck"),
    [
        # Noisy: at most 4 repeats and at least 15 reversals in the last 30 readings
        ([0, 1, 0, -1] * 2 + [1, -1] * 11, True),
        ([0, 1, 0, -1] * 2 + [1, 0, -1] + [1, -1] * 9 + [1], False),
        ([1, -1] * 8 + [-1] * 14, True),
        ([1, -1] * 7 + [1] * 16, False),
        ([1] * 30, False),
        ([1, -1] * 20 + [1] * 30, False),
        # Running: four changes in one direction, of 3 digits or more, the last over half of the first
        ([10, 9, 8, 7], True),
        ([20, 19, 15, 11], True),
        ([20, 19, 15, 9], False),
        ([20, 12, 11, 9], False),
        ([10, 9, -8, 7], False),
        ([2, 1, 2, 2], False),
        ([1, 2, 0, 0, 0, 0, 100], False),
        # Steps that differ by under 5 % say nothing about the size of a digit.
        ([41, 39, 41, 39], True),
        ([39, 41, 41, 41], False),
    ],
)
def test_which_readouts_must_go_on_changing(digits, stuck):
    assert standing_after(digits) == stuck


def test_a_noisy_readout_may_repeat_twice():
    assert not standing_after([1, -1] * 15, repeats=2)


def test_a_coarse_readout_is_suspect_from_its_first_repeat_after_the_display_has_left():
    readout = Readout()
    for celsius, display in ((10.01, 10), (10, 10), (10, 13)):
        readout.add(celsius, celsius, display, True)
    assert readout.is_stuck(13)


@pytest.mark.parametrize("temperatures", [(10, None, 10.5), (None, None, 10), (10, 10, 10)])
def test_signals_without_a_change_of_temperature_do_not_show_a_fine_readout(temperatures):
    readout = Readout()
    for signal, celsius in [*enumerate(temperatures), (2, temperatures[-1])]:
        readout.add(signal, celsius, 10.0, True)
    assert not readout.is_stuck(10.0)


def test_a_live_reference_does_not_hide_a_frozen_one():
    live, frozen = flickering(0.0002, 0.0004, 9999), flickering(0.0002, 0.0004, 400)
    assert code(Table("bath", 0).run(2000, 0.0, flicker=0, probe=frozen, second=live)) == "frozen-reading"


def test_a_learnt_lag_shortens_the_wait_for_a_coarse_reading():
    course = line((100, 10), (200, 20))
    follows, table = lagging(course, 100), Table("bath", 20)
    assert table.run(2000, course, flicker=0, probe=lambda t: round(follows(t), 2)) is None
    table.guard.steady(PROBE, 20, 20, False)
    # From 2,110 s: 2 min, and a dead time of 1.5 × 95 + 120 s
    assert table.run(4000, step(20, 2100, 22.1), flicker=0, probe=20) == ("frozen-reading", 2500)
