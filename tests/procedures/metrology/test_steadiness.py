import math
import random

import pytest

from procedures.metrology.steadiness import OSCILLATIONS, Criterion, Watch

BLOCK = Criterion(window_s=300, rate=0.01, oscillations=True)


def first_steady(curve, criterion=BLOCK, noise=0.0005, seed=1, until=3600):
    rng, watch = random.Random(seed), Watch(criterion)
    for second in range(0, until, 10):
        watch.add(second, curve(second) + rng.gauss(0, noise))
        if met := watch.steady():
            return second, met
    return None, None


@pytest.mark.parametrize("period", [120, 300, 900])
def test_an_even_oscillation_is_steady_soon_after_one_and_a_half_periods(period):
    second, met = first_steady(lambda t: 100 + 0.1 * math.sin(2 * math.pi * t / period))
    assert met == OSCILLATIONS
    assert 1.5 * period <= second <= 2.1 * period


def test_without_an_oscillation_the_drift_decides():
    second, met = first_steady(lambda t: 100)
    assert (second, met.en) == (300, "drift at most 0.01 °C/min over 5 min")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("swing", [0, 0.05])
def test_a_slow_drift_is_never_steady(seed, swing):
    assert first_steady(lambda t: 0.02 * t / 60 + swing * math.sin(t / 30), seed=seed) == (None, None)


@pytest.mark.parametrize("seed", range(10))
def test_the_top_of_an_overshoot_is_not_steady(seed):
    def curve(t):
        return 2 * math.exp(-t / 500) * math.sin(t / 200)

    second, _ = first_steady(curve, seed=seed, until=9000)
    assert max(abs(curve(t)) for t in range(second, second + 1200)) < 0.06


def test_a_readout_that_flickers_by_one_digit_is_steady():
    rng = random.Random(1)
    assert first_steady(lambda t: 100 + 0.01 * (rng.random() < 0.2), noise=0)[0] <= 900


def test_the_makers_soak_and_change():
    assert first_steady(lambda t: t, Criterion(soak_s=900))[0] == 900
    # 1·exp(−t/100) changes by 0.04 over the 600 s from t = 322 s.
    assert first_steady(lambda t: math.exp(-t / 100), Criterion(window_s=600, span=0.04), noise=0)[0] == 930


def test_the_band_must_hold_through_the_window():
    watch = Watch(Criterion(window_s=20, band=0.5))
    seen = []
    for second, celsius in enumerate([60.6, 60.5, 60.4, 60.4]):
        watch.add(10 * second, celsius)
        seen.append(watch.in_band(60))
    assert seen == [False, False, False, True]


def test_the_top_of_an_overshoot_does_not_look_nearly_steady():
    # No slope as a whole, but 5 °C from end to top: a hundred times what 0.01 °C/min gives in 5 min
    watch = Watch(Criterion(window_s=300, rate=0.01))
    for second in range(0, 301, 10):
        watch.add(second, -5 * (second / 150 - 1) ** 2)
    assert watch.nearness() == pytest.approx(1 - 2 / 3)
