"""What the live chart draws. It never holds more than a few hundred points, however long the run."""

import contextlib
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


def clipped(points: Sequence[Point], low: float, high: float) -> list[list[Point]]:
    """The stretches within the bounds. Each runs on to the edge, as one that ended short would look like a gap."""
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

    def follow(self, data: Path, state: dict[str, Any]) -> None:
        status = state["status"]
        if not status or not state["run"]:
            return
        if state["run"] != self._run:
            self._begin(data, state["run"])
        value = status["display"] if status["reference"] is None else status["reference"]
        if value is not None:
            self.add(status["elapsed"], value)

    def _begin(self, data: Path, run: str) -> None:
        """A screen that joins a run takes the past from its journal."""
        self._run, self._lows, self._highs, self._width, self.recent, self.whole = run, [], [], 10.0, [], []
        self._recent.clear()
        for folder in (data / RUNS / run, data / HOLDS / run):
            with contextlib.suppress(InputError, OSError):
                for entry in read_run(folder)[1].trend:
                    if (value := entry.display if entry.reference is None else entry.reference) is not None:
                        self.add(entry.elapsed, value)

    def add(self, seconds: float, value: float) -> None:
        if self._recent and seconds < self._recent[-1][0] + 5:
            return
        point = seconds, value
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
