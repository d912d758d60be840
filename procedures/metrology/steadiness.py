"""Decides from a stream of readings when a temperature is steady enough to read."""

from collections import deque
from dataclasses import dataclass
from itertools import pairwise
from statistics import linear_regression, median

from procedures.metrology.conformity import exceeds
from procedures.text import Text, join

Samples = list[tuple[float, float]]  # seconds, °C

# The slowest control oscillation that is looked for fits one and a half times in this, s.
_MEMORY_S = 2700

OSCILLATIONS = Text(
    "one and a half control oscillations after reaching the set point",
    "到达设定点后经过一个半波动周期",
)
BY_OPERATOR = Text("judged by the operator: ", "由校准员判定：")


@dataclass(frozen=True, kw_only=True)
class Criterion:
    """Every condition that is given must hold; `oscillations` is a second way to be steady."""

    window_s: float = 0.0
    rate: float | None = None  # °C/min
    span: float | None = None  # max − min over the window, °C
    band: float | None = None  # of the reference about the point, °C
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
    def by_eye(self) -> Text:
        """What an operator looks for, where no instrument can."""
        return OSCILLATIONS if self.oscillations else self.text


class Watch:
    """Follows one thermometer, from the moment that its source reached the set point."""

    def __init__(self, criterion: Criterion) -> None:
        self._criterion = criterion
        self._samples: deque[tuple[float, float]] = deque()
        self._since: float | None = None

    def restart(self) -> None:
        self._samples.clear()
        self._since = None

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
        needed = criterion.window_s
        if criterion.oscillations and len(samples := list(self._samples)) >= 8:
            noise = _noise(samples)
            turns = _turning_points(samples, 5 * noise)
            if _oscillates_evenly(samples, turns[-4:], noise, criterion.rate or 0.0):
                return OSCILLATIONS
            # An oscillation that can be seen gets time to show itself even, before drift alone may decide.
            needed *= 3 if len(turns) > 1 else 1
        if waited >= needed and _is_level(self._window(), criterion):
            return criterion.text
        return None

    def in_band(self, point: float) -> bool:
        band = self._criterion.band
        return band is None or not any(exceeds(value - point, band) for _, value in self._window())

    def level(self) -> float:
        """The window's median, which one garbled reply does not move."""
        return median(value for _, value in self._window())

    def drift(self) -> float | None:
        """°C/min over the window."""
        return _rate(self._window()) if len(self._samples) > 2 and self._criterion.window_s else None

    def _window(self) -> Samples:
        """The latest samples, back to the first that makes the window whole."""
        start = self._samples[-1][0] - self._criterion.window_s
        window = []
        for sample in reversed(self._samples):
            window.append(sample)
            if sample[0] <= start:
                break
        return window[::-1]


def _rate(samples: Samples) -> float:
    return 60 * linear_regression([t for t, _ in samples], [value for _, value in samples]).slope


def _noise(samples: Samples) -> float:
    """The standard deviation of one reading, from third differences, which neither trend nor swing moves."""
    values = [value for _, value in samples[-60:]]
    kinks = [abs(a - 3 * b + 3 * c - d) for a, b, c, d in zip(*(values[n:] for n in range(4)), strict=False)]
    # A readout that flickers by one digit has a median kink of zero.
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
    # The top of an overshoot has no slope as a whole, but each of its halves has.
    for half in (window[: len(window) // 2 + 1], window[len(window) // 2 :]):
        slope_error = 60 * noise * (12 / len(half)) ** 0.5 / (half[-1][0] - half[0][0])
        if exceeds(_rate(half), criterion.rate + 2 * slope_error):
            return False
    return True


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
    """Indices of the peaks and troughs that the temperature has since left by more than the swing."""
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
    # The first is only where the samples begin.
    return turns[1:]
