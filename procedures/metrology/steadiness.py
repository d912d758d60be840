"""Decides from a stream of readings when a temperature is steady enough to read."""

import math
from bisect import bisect_left
from collections import deque
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean, median, pstdev

from procedures.metrology.conformity import exceeds
from procedures.text import Text, join

Samples = list[tuple[float, float]]  # seconds, °C

# Readings are kept this long: one and a half periods of the slowest control oscillation that is looked for, s.
_MEMORY_S = 2700

OSCILLATIONS = Text(
    "one and a half control oscillations after reaching the set point",
    "到达设定点后经过一个半波动周期",
)
BY_OPERATOR = Text("judged by the operator: ", "由操作人员判定：")


@dataclass(frozen=True, kw_only=True)
class Criterion:
    """Every condition that is given must hold; `oscillations` is a second way to be steady."""

    window_s: float = 0.0
    rate: float | None = None  # °C/min
    span: float | None = None  # max − min over the window, °C
    band: float | None = None  # the reference's allowed distance from the point, °C
    soak_s: float = 0.0
    oscillations: bool = False
    origin: Text | None = None

    @property
    def text(self) -> Text:
        parts = []
        minutes, soak = f"{self.window_s / 60:g} min", f"{self.soak_s / 60:g} min"
        if self.soak_s:
            parts.append(Text(f"{soak} after reaching the set point", f"到达设定点后 {soak}"))
        if self.band is not None:
            parts.append(
                Text(f"within ±{self.band:g} °C of the point", f"偏离温度点不超过 ±{self.band:g} °C")
            )
        if self.rate is not None:
            rate = f"{self.rate:g} °C/min"
            parts.append(Text(f"drift at most {rate} over {minutes}", f"{minutes} 内漂移不大于 {rate}"))
        if self.span is not None:
            span = f"{self.span:g} °C"
            parts.append(Text(f"change at most {span} in {minutes}", f"{minutes} 内变化不大于 {span}"))
        return self.origin + join(parts) if self.origin else join(parts)

    @property
    def width(self) -> float:
        """How far the temperature may move in a window, °C."""
        return self.span or (self.rate or 0) * self.window_s / 60

    @property
    def by_eye(self) -> Text:
        """The criterion as worded for an operator who judges steadiness by eye."""
        return OSCILLATIONS if self.oscillations else self.text


class Watch:
    """Judges the steadiness of one thermometer, from the moment that its source reached the set point."""

    def __init__(self, criterion: Criterion, period_s: float | None = None) -> None:
        """`period_s` is that of the source's control oscillation, if it has been seen before."""
        self._criterion = criterion
        self._period_s = period_s
        self._arrived = -math.inf
        self._samples: deque[tuple[float, float]] = deque()
        self._since: float | None = None

    def restart(self) -> None:
        self._samples.clear()
        self._since = None

    def recall(self, samples: Samples) -> None:
        """Adds readings from before the set point was reached. They count towards a window, but not a soak."""
        from_arrival = self._criterion.soak_s or self._criterion.oscillations
        for sample in samples[-1:] if from_arrival else samples:
            self.add(*sample)
        self._arrived = samples[-1][0] if samples else self._arrived

    def add(self, seconds: float, celsius: float) -> None:
        if self._since is None:
            self._since = seconds
        self._samples.append((seconds, celsius))
        while seconds - self._samples[0][0] > max(_MEMORY_S, 2 * self._criterion.window_s):
            self._samples.popleft()

    def steady(self) -> Text | None:
        """The criterion that is met, if one is. The band is judged apart, by `in_band`."""
        if self._since is None:
            return None
        criterion, waited = self._criterion, self._samples[-1][0] - self._since
        if waited < criterion.soak_s:
            return None
        needed, swing_s, level = criterion.window_s, None, _is_level(self._window(), criterion)
        if criterion.oscillations and len(samples := list(self._samples)) >= 8:
            noise = _noise(samples)
            turns = _turning_points(samples, 5 * noise)
            if not level and len(turns) < 2:
                return None  # no oscillation yet, so skip the costly fits
            rate, period_s, swing_s = criterion.rate or 0.0, None, self._swing_s()
            if swing_s and _repeats(samples, swing_s, noise, rate):
                period_s = swing_s
            elif _oscillates_evenly(samples, turns[-4:], noise, rate):
                period_s = (samples[turns[-1]][0] - samples[turns[-4]][0]) / 1.5
            if period_s and self._will_last(self._cycles_s(period_s), period_s):
                return OSCILLATIONS
            # With a visible oscillation, wait longer for it to prove regular before drift alone may decide.
            seen = len(turns) > 1 and len(_turning_points(_despiked(samples), 5 * noise)) > 1
            needed = max(3 * needed if seen else needed, 1.5 * (swing_s or 0))
        if waited < needed or not level:
            return None
        windows_s = {criterion.window_s, *(self._cycles_s(swing_s) if swing_s else ())}
        lasts = self._will_last(windows_s, swing_s if criterion.oscillations else self._swing_s())
        return criterion.text if lasts else None

    def _cycles_s(self, period_s: float) -> set[float]:
        """Candidate lengths of one and a half oscillations.

        A period estimated in this wait alone is often too short.
        """
        if period_s == self._period_s:
            return {1.5 * period_s}
        return {1.5 * period_s, max(1.8 * period_s, 1.2 * self._criterion.window_s)}

    def _will_last(self, windows_s: set[float], swing_s: float | None) -> bool:
        """Whether the criterion, met now, is forecast to stay met while the source finishes settling."""
        criterion, now, window_s = self._criterion, self._samples[-1][0], max(windows_s)
        # Leave out the ramp, which no settling model fits.
        past = [sample for sample in self._samples if sample[0] >= max(now - 3 * window_s, self._arrived)]
        if len(past) < 8 or not window_s:
            return True
        # NumPy is slow to load, and the screen never needs it.
        from procedures.metrology.ringing import Ringing

        def holds(ringing: Ringing) -> bool:
            return all(
                span <= (criterion.span or math.inf) and rate <= (criterion.rate or math.inf)
                for span, rate in map(ringing.extremes, windows_s)
            )

        if holds(whole := Ringing(past, swing_s)):
            return True
        # A real source may still be ramping long after its display has arrived. If the fit is poor, fit later data.
        noise = _noise(past)
        if whole.misfit > 1.2 * noise:
            for windows in (2.0, 1.5, 1.1):
                late = [sample for sample in past if sample[0] >= now - windows * window_s]
                if 16 <= len(late) < len(past) and (fit := Ringing(late, swing_s)).misfit <= 1.5 * noise:
                    return whole.misfit > 1.3 * fit.misfit and holds(fit)
        return False

    def _swing_s(self) -> float | None:
        """The control oscillation's period: as seen before, or else as these readings suggest."""
        past = [sample for sample in self._samples if sample[0] >= self._arrived]
        if self._period_s or len(past) < 16:
            return self._period_s
        from procedures.metrology.ringing import Ringing

        # Skip the first readings, which are still on the ramp. Accept a period only if a refit with it finds it again.
        past = past[len(past) // 6 :]
        guess = Ringing(past, None).likeliest_swing()
        again = guess and Ringing(past, guess).likeliest_swing()
        return again if guess and again and abs(again / guess - 1) < 0.05 else None

    def in_band(self, point: float) -> bool:
        band = self._criterion.band
        return band is None or not any(exceeds(value - point, band) for _, value in self._window())

    def nearness(self) -> float:
        """Progress from 0 to 1, for a bar: the lesser of the time waited and how nearly the limits are met."""
        if self._since is None:
            return 0.0
        criterion, values = self._criterion, [value for _, value in self._window()]
        shares = [(self._samples[-1][0] - self._since) / max(criterion.soak_s, criterion.window_s, 1.0)]
        for limit, now in (
            (criterion.width, max(values) - min(values)),
            (criterion.rate, abs(self.drift() or 0)),
        ):
            # Settling is exponential, so a logarithm fills the bar evenly.
            shares += [1 - math.log10(now / limit) / 3] if limit and now > limit else []
        return min(max(min(shares), 0.0), 0.97)

    def band(self, point: float) -> tuple[float, float] | None:
        """The band to draw: as wide as the criterion, and centred on the present level as far as the point allows."""
        criterion, width = self._criterion, self._criterion.width
        if not width or not self._samples:
            return None
        reach = max((criterion.band or math.inf) - width / 2, 0.0)
        middle = min(max(self.level(), point - reach), point + reach)
        return middle - width / 2, middle + width / 2

    def latest(self) -> Samples:
        """The samples in the current window."""
        return self._window()

    def level(self) -> float:
        """The window's median, which one garbled reply does not move."""
        return median(value for _, value in self._window())

    def drift(self) -> float | None:
        """°C/min over the window."""
        return _rate(self._window()) if len(self._samples) > 2 and self._criterion.window_s else None

    def _window(self) -> Samples:
        """The latest samples, just enough to cover `window_s`."""
        start = self._samples[-1][0] - self._criterion.window_s if self._samples else 0.0
        window = []
        for sample in reversed(self._samples):
            window.append(sample)
            if sample[0] <= start:
                break
        return window[::-1]


def _rate(samples: Samples) -> float:
    """The least-squares slope, °C/min."""
    (_, first), middle = samples[0], sum(seconds for seconds, _ in samples) / len(samples)
    spread = sum((seconds - middle) ** 2 for seconds, _ in samples)
    return (
        60 * sum((seconds - middle) * (value - first) for seconds, value in samples) / spread
        if spread
        else 0.0
    )


def _noise(samples: Samples) -> float:
    """One reading's standard deviation, from third differences, which ignore drift and slow oscillation."""
    values = [value for _, value in samples[-60:]]
    kinks = [abs(a - 3 * b + 3 * c - d) for a, b, c, d in zip(*(values[n:] for n in range(4)), strict=False)]
    # If the readout only flickers by a digit the median is zero, so quantisation noise is the floor.
    digit = min((abs(b - a) for a, b in pairwise(values) if a != b), default=0.0)
    return max(median(kinks) / (0.6745 * 20**0.5), digit / 12**0.5)


def _is_level(window: Samples, criterion: Criterion) -> bool:
    values = [value for _, value in window]
    span = max(values) - min(values)
    if criterion.span is not None and exceeds(span, criterion.span):
        return False
    if criterion.rate is None:
        return True
    if len(window) < 6 or exceeds(_rate(window), criterion.rate):
        return False
    noise = _noise(window)
    if criterion.span is None and exceeds(span, criterion.rate * criterion.window_s / 60 + 6 * noise):
        return False
    # The top of an overshoot has no overall slope, but its later half does.
    half = window[len(window) // 2 :]
    slope_error = 60 * noise * (12 / len(half)) ** 0.5 / (half[-1][0] - half[0][0])
    return not exceeds(_rate(half), criterion.rate + 2 * slope_error)


def _despiked(samples: Samples) -> Samples:
    return [
        (b[0], sorted((a[1], b[1], c[1]))[1])
        for a, b, c in zip(samples, samples[1:], samples[2:], strict=False)
    ]


def _changes(samples: Samples, lag_s: float, since: float) -> Samples:
    """For each sample from `since` on, the change from the value `lag_s` earlier."""
    times, found = [seconds for seconds, _ in samples], []
    for seconds, value in samples[bisect_left(times, max(since, times[0] + lag_s)) :]:
        after = max(bisect_left(times, seconds - lag_s), 1)
        (t0, v0), (t1, v1) = samples[after - 1 : after + 1]
        found.append((seconds, value - v0 - (v1 - v0) * (seconds - lag_s - t0) / (t1 - t0)))
    return found


def period_of(samples: Samples) -> float | None:
    """The period of the oscillation in steady samples: the shortest lag at which they repeat."""
    if len(samples) < 30:
        return None
    spread, lag, passed_trough, best = pstdev(value for _, value in samples), 40.0, False, (math.inf, 0.0)
    while lag < (samples[-1][0] - samples[0][0]) / 1.7:
        changes = [change for _, change in _changes(samples, lag, 0)]
        mean = fmean(changes)
        unlike = math.sqrt(fmean((change - mean) ** 2 for change in changes))
        if passed_trough and unlike < 0.7 * spread:
            best = min(best, (unlike, lag))
        elif best[1]:
            break
        passed_trough |= unlike > 1.6 * spread
        lag *= 1.015
    return best[1] or None


def _repeats(samples: Samples, period_s: float, noise: float, rate: float) -> bool:
    """Whether the last half period repeats the one a period earlier, so that one and a half have been seen."""
    now = samples[-1][0]
    if now - samples[0][0] < 1.5 * period_s:
        return False
    swing = [value for seconds, value in samples if seconds >= now - period_s]
    changes, allowed = _changes(samples, period_s, now - period_s / 2), rate * period_s / 60
    if len(changes) < 4 or max(swing) - min(swing) < 4 * noise:
        return False
    values = [change for _, change in changes]
    if max(values) - min(values) > 0.35 * (max(swing) - min(swing)) + 4 * noise + allowed:
        return False
    return abs(fmean(values)) <= allowed


def _oscillates_evenly(samples: Samples, turns: list[int], noise: float, rate: float) -> bool:
    """Whether the last one and a half oscillations neither die away nor ride on a drift."""
    if len(turns) < 4:
        return False
    times, peaks = zip(*(samples[index] for index in turns), strict=True)
    halves = [b - a for a, b in pairwise(times)]
    if max(halves) > 2 * min(halves) or samples[-1][0] - times[-1] > max(halves):
        return False
    slack = 0.1 * min(abs(b - a) for a, b in pairwise(peaks)) + 2 * noise
    if abs(peaks[2] - peaks[0]) > slack or abs(peaks[3] - peaks[1]) > slack:
        return False
    if not min(peaks) - slack <= samples[-1][1] <= max(peaks) + slack:
        return False
    shift = (peaks[2] + peaks[3] - peaks[0] - peaks[1]) / 2
    return not exceeds(shift, rate * (times[2] - times[0]) / 60)


def _turning_points(samples: Samples, swing: float) -> list[int]:
    """Indices of the peaks and troughs from which the temperature has since moved by more than `swing`."""
    turns = []
    top = bottom = direction = 0
    for index, (_, value) in enumerate(samples):
        if value > samples[top][1]:
            top = index
        if value < samples[bottom][1]:
            bottom = index
        if direction >= 0 and samples[top][1] - value > swing:
            turns.append(top)
            direction, bottom = -1, index
        elif direction <= 0 and value - samples[bottom][1] > swing:
            turns.append(bottom)
            direction, top = 1, index
    # The first is not a real turn, only the start of the samples.
    return turns[1:]
