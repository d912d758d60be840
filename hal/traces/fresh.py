"""Lets through only traces that were acquired wholly after a given moment, each once.

The DTS's clock may be wrong, so its time stamps are compared only with each other.
"""

import datetime
import hashlib

from hal.clock import Clock
from hal.roles import Capture, TraceFeed


class FreshTraces:
    def __init__(self, feed: TraceFeed, clock: Clock, period_s: float) -> None:
        self._feed = feed
        self._clock = clock
        self._period_s = period_s
        self._seen: set[bytes] = set()
        self._newest: datetime.datetime | None = None
        self._samples = 0
        self._armed_at = 0.0
        self._under_way = True

    @property
    def problem(self) -> str:
        """Why the last trace that was passed over was."""
        return self._feed.problem

    def arm(self) -> None:
        """The moment is now."""
        self._newest, self._samples, self._feed.problem = None, 0, ""
        for capture in self._feed.skip_to_now():
            self._note(capture)
        self._armed_at, self._under_way = self._clock.monotonic(), True

    def poll(self) -> Capture | None:
        new = [capture for capture in self._feed.poll() if self._note(capture)]
        if not new:
            return None
        # The first to come was already being acquired at that moment, and so may any that comes too soon.
        early = self._under_way or self._clock.monotonic() - self._armed_at < self._period_s
        self._under_way = False
        return None if early else new[-1]

    def _note(self, capture: Capture) -> bool:
        trace = capture.trace
        digest = hashlib.sha256(trace.temperature.tobytes()).digest()
        time = trace.time and trace.time.replace(tzinfo=None)
        fault = None
        if digest in self._seen:
            fault = "it repeats an earlier trace"
        elif time and self._newest and time < self._newest:
            fault = "it is older than a trace that came before it"
        elif len(trace.distance) < self._samples:
            fault = "it has fewer samples than the traces before it"
        self._seen.add(digest)
        if fault:
            self._feed.problem = f"{capture.name}: {fault}"
            return False
        self._newest, self._samples = time or self._newest, len(trace.distance)
        return True
