"""Lets through only traces that were acquired wholly after a given moment, each once.

The DTS's clock may be wrong, so its time stamps are compared only with each other.
"""

import datetime
import hashlib

from hal.clock import Clock
from hal.roles import Capture, TraceFeed

# A stamp without a zone falls by an hour when summer time ends, and by twelve on a clock without AM and PM.
_FALLS_S = (3600, 12 * 3600)
# After this many equally short traces in a row, the fibre's length has changed: they are not half-written files.
_NEW_LENGTH_AFTER = 3


class FreshTraces:
    def __init__(self, feed: TraceFeed, clock: Clock, period_s: float) -> None:
        self._feed = feed
        self._clock = clock
        self._period_s = period_s
        self._seen: set[bytes] = set()
        self._newest: datetime.datetime | None = None
        self._newest_came = 0.0
        self._samples = 0
        self._shorter: list[int] = []  # the lengths of the traces skipped since the last good one
        self._armed_at = 0.0
        self._under_way = True

    @property
    def problem(self) -> str:
        """Why the last skipped trace was skipped."""
        return self._feed.problem

    def arm(self) -> None:
        """From now on, only traces begun after this call are let through."""
        self._newest, self._samples, self._feed.problem = None, 0, ""
        for capture in self._feed.skip_to_now():
            self._note(capture)
        self._armed_at, self._under_way = self._clock.monotonic(), True

    def poll(self) -> Capture | None:
        new = [capture for capture in self._feed.poll() if self._note(capture)]
        if not new:
            return None
        # Skip the first trace, which was already being acquired when armed, and any within one period of arming.
        early = self._under_way or self._clock.monotonic() - self._armed_at < self._period_s
        self._under_way = False
        return None if early else new[-1]

    def _note(self, capture: Capture) -> bool:
        trace = capture.trace
        digest = hashlib.sha256(trace.temperature.tobytes()).digest()
        fault = None
        if digest in self._seen:
            fault = "it repeats an earlier trace"
        elif trace.time and self._is_older(trace.time):
            fault = "it is older than a trace that came before it"
        elif self._is_cut_short(len(trace.distance)):
            fault = "it has fewer samples than the traces before it"
        self._seen.add(digest)
        if fault:
            self._feed.problem = f"{capture.name}: {fault}"
            return False
        self._newest, self._samples = trace.time or self._newest, len(trace.distance)
        self._newest_came, self._shorter = self._clock.monotonic(), []
        return True

    def _is_older(self, time: datetime.datetime) -> bool:
        newest = self._newest
        if newest is None:
            return False
        if time.tzinfo and newest.tzinfo:
            return time < newest
        step_s = (time.replace(tzinfo=None) - newest.replace(tzinfo=None)).total_seconds()
        most_s = self._clock.monotonic() - self._newest_came + 2 * self._period_s
        return step_s < 0 and not any(0 < step_s + fall_s <= most_s for fall_s in _FALLS_S)

    def _is_cut_short(self, samples: int) -> bool:
        # A DTS that finds the fibre's end anew for each trace varies by a sample or two.
        if self._samples - samples <= min(self._samples // 5, max(2, self._samples // 1000)):
            return False
        self._shorter.append(samples)
        last = self._shorter[-_NEW_LENGTH_AFTER:]
        return len(last) < _NEW_LENGTH_AFTER or max(last) - min(last) > 2
