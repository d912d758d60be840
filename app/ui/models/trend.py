"""What the live chart draws. It never holds more than a few hundred points, however long the run."""

import contextlib
import statistics
from collections import deque
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

from app.records.record import HOLDS, RUNS, read_run
from procedures.errors import InputError

Point = tuple[float, float]  # seconds, °C

RECENT_S = 900.0
_MOST = 240
# The rate is that of the curve's end, over this long.
_RATE_S = 60.0
# A journal has a value each minute, so a longer silence in it is a gap.
_SILENCE_S = 150.0


def clipped(points: Sequence[Point], low: float, high: float) -> list[list[Point]]:
    """The parts of the curve within the bounds. Each is extended to the edge, or it would look like a gap."""
    stretches: list[list[Point]] = [[]]
    for (t0, v0), (t1, v1) in pairwise([*points[:1], *points]):
        for edge in (low, high) if v0 < v1 else (high, low):
            if min(v0, v1) < edge < max(v0, v1):
                stretches[-1].append((t0 + (t1 - t0) * (edge - v0) / (v1 - v0), edge))
        if low <= v1 <= high:
            stretches[-1].append((t1, v1))
        elif stretches[-1]:
            stretches.append([])
    return [stretch for stretch in stretches if stretch]


class Trend:
    def __init__(self) -> None:
        self._run: str | None = None
        self._recent: deque[Point] = deque(maxlen=_MOST)
        self._lows: list[Point] = []
        self._highs: list[Point] = []
        self._width = 10.0
        # Replaced whole, as another thread draws them
        self.recent: list[Point] = []
        self.whole: list[Point] = []
        self._gaps: list[tuple[float, float]] = []  # from one value to the next, with no reading between them
        self._now = 0.0  # seconds
        self._is_silent = False  # no value has come since the last
        self._of_reference = False
        self._since = 0.0  # when the curve's last unbroken stretch began

    @property
    def _rate(self) -> float | None:
        """°C/min. It comes from the points that are drawn, so its sign is the curve's."""
        recent = self.recent
        end = [one for one in recent if one[0] >= max(recent[-1][0] - _RATE_S, self._since)]
        if self._is_silent or len(end) < 3:
            return None
        return 60 * statistics.linear_regression(*zip(*end, strict=True)).slope

    def _unbroken(self, points: Sequence[Point]) -> list[list[Point]]:
        stretches: list[list[Point]] = []
        for point in points:
            if not stretches or any(stretches[-1][-1][0] <= a and b <= point[0] for a, b in self._gaps):
                stretches.append([])
            stretches[-1].append(point)
        return stretches

    def follow(self, data: Path, state: dict[str, Any]) -> None:
        status = state["status"]
        if not status or not state["run"]:
            return
        if state["run"] != self._run:
            self._begin(data, state["run"])
        name, self._now = "display" if status["reference"] is None else "reference", status["elapsed"]
        if status[name] is None or status.get(f"{name}_age_s") is not None:
            self._is_silent = bool(self._recent) and self._now > self._recent[-1][0] + 1
            return
        # The step from one thermometer to the other is no change of temperature.
        self._is_silent |= self._of_reference != (name == "reference") and self._since > 0
        self._of_reference, self._since = name == "reference", self._since or self._now
        self.add(self._now, status[name])

    def _begin(self, data: Path, run: str) -> None:
        """A screen that joins a run takes the past from its journal."""
        self._run, self._lows, self._highs, self._width, self.recent, self.whole = run, [], [], 10.0, [], []
        self._recent.clear()
        self._gaps, self._since, self._is_silent, self._now = [], 0.0, False, 0.0
        for folder in (data / RUNS / run, data / HOLDS / run):
            with contextlib.suppress(InputError, OSError):
                for entry in read_run(folder)[1].trend:
                    if (value := entry.display if entry.reference is None else entry.reference) is not None:
                        self._is_silent = (
                            bool(self._recent) and entry.elapsed > self._recent[-1][0] + _SILENCE_S
                        )
                        self.add(entry.elapsed, value)

    def add(self, seconds: float, value: float) -> None:
        if self._recent and seconds < self._recent[-1][0] + 5:
            return
        if self._is_silent and self._recent:
            self._gaps, self._since = [*self._gaps[-_MOST:], (self._recent[-1][0], seconds)], seconds
        point, self._is_silent, self._now = (seconds, value), False, max(self._now, seconds)
        self._recent.append(point)
        self._put(point, point)
        while len(self._lows) > _MOST:
            pairs = list(zip(self._lows, self._highs, strict=True))
            self._lows, self._highs, self._width = [], [], 2 * self._width
            for low, high in pairs:
                self._put(low, high)
        self.recent = [one for one in self._recent if one[0] >= seconds - RECENT_S]
        self.whole = sorted({*self._lows, *self._highs})

    def _put(self, low: Point, high: Point) -> None:
        """Each stretch keeps its extremes, so that no overshoot is thinned away."""
        if self._lows and self._lows[-1][0] // self._width == low[0] // self._width:
            low = min(self._lows.pop(), low, key=lambda point: point[1])
            high = max(self._highs.pop(), high, key=lambda point: point[1])
        self._lows.append(low)
        self._highs.append(high)
