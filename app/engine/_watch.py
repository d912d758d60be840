"""The safety watch: reads every heated source and its references at a fixed interval, whatever the plan is doing.

On a real clock the watch and each reading have their own threads, so that a slow one delays nothing else. On a virtual
clock time passes only when the run waits or reads, so the run calls `step_inline` at those moments.
"""

import contextlib
import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Protocol

from app.engine.safety import Fault
from app.records.record import Record
from app.system._threads import in_thread
from hal.clock import VirtualClock
from hal.errors import ChangedError, InstrumentError, OverloadError
from procedures.text import Text

ROUND_S = 10.0
# Rounds are scheduled this much early, so that they stay within ROUND_S when a busy computer wakes the thread late.
_THREAD_MARGIN_S = 1.0
# The pause after each failed try at an instrument. The last pause is repeated for all further tries.
_RETRY_PAUSES_S = (0.0, 0.0, 5.0, ROUND_S - _THREAD_MARGIN_S)
# An instrument is given up once it has failed both this often and for this long.
TRIES, PATIENCE_S = 7, 60.0
# An instrument is also given up after this many real seconds without an answer: the call may never return.
SILENCE_S = 180.0
# Real seconds between checks of Stop
_TICK_S = 0.05
# A round's values are judged together, but a slow one is waited for only this long.
_TOGETHER_S = 0.25

SILENT = Text(
    "An instrument has stopped answering; check its cable and power.", "仪器已停止应答，请检查线缆和电源。"
)


@dataclass(eq=False)
class Gauge:
    """One value that the watch reads."""

    read: Callable[[], float | None]
    every_s: float = 0.0  # 0 means every round
    awaited: bool = True  # whether a round needs this value to be complete
    overload_s: float = PATIENCE_S  # how long it may show an open sensor
    value: float | None = None
    read_at: float = 0.0
    unjudged: bool = False
    fresh: bool = False  # whether it has answered since the last complete round
    busy: bool = False
    failures: int = 0
    error: Exception | None = None  # of the last failure
    _due: float = math.inf
    _began: float = -math.inf
    _failing_since: float = 0.0
    _asked_at: float | None = None  # real time of the first question that is still unanswered
    _outcome: tuple[float | None, Exception | None] | None = None

    @property
    def due(self) -> float:
        return math.inf if self.busy else self._due

    def age(self, now: float) -> float | None:
        """The value's age in seconds while the instrument is failing or silent; otherwise None."""
        silent = self._asked_at is not None and time.monotonic() - self._asked_at > ROUND_S
        if not (self.failures or silent):
            return None
        first_asked = self._failing_since if self.failures else self._began
        return now - (first_asked if self.value is None else self.read_at)

    def new_round(self, now: float) -> None:
        if now - self._began > self.every_s - ROUND_S / 2:
            self._due = min(self._due, now)

    def begin(self, now: float) -> None:
        self.busy, self._due, self._began = True, math.inf, now
        self._asked_at = self._asked_at or time.monotonic()

    def take(self) -> None:
        """Reads the instrument. This is the only method that blocks, and the only one run on another thread."""
        try:
            self._outcome = self.read(), None
        except Exception as error:  # noqa: BLE001 - collect() raises it where it ends the run
            self._outcome = None, error

    def collect(self, now: float) -> None:
        """Stores the outcome of a reading, if it has arrived. Raises if the instrument must be given up."""
        outcome = self._outcome
        if outcome:
            self._outcome, self.busy = None, False
            value, error = outcome
            if error is None:
                self.value, self.unjudged, self.fresh = value, True, True
                self.failures, self._asked_at, self.read_at = 0, None, now
            else:
                self._failed(now, error)
        if self._asked_at and time.monotonic() - self._asked_at > SILENCE_S:
            raise (outcome and outcome[1]) or Fault("lost-contact", SILENT)

    def _failed(self, now: float, error: Exception) -> None:
        if isinstance(error, ChangedError) or not isinstance(error, InstrumentError):
            raise error
        patience = PATIENCE_S
        if isinstance(error, OverloadError):
            patience, self._asked_at = self.overload_s, None
        self._failing_since = self._failing_since if self.failures else now
        self._due = now + _RETRY_PAUSES_S[min(self.failures, len(_RETRY_PAUSES_S) - 1)]
        self.failures += 1
        self.error = error
        if self.failures >= TRIES and now - self._failing_since >= patience:
            raise error


class Watched(Protocol):
    @property
    def placed(self) -> Sequence[str]: ...

    @placed.setter
    def placed(self, names: Sequence[str]) -> None: ...

    @property
    def gauges(self) -> Sequence[Gauge]: ...

    def judge(self, now: float) -> None:
        """Judges the `unjudged` values. Raises a Fault if they are unsafe."""


class SafetyWatch:
    def __init__(self, record: Record, hurry: threading.Event) -> None:
        """`hurry` brings the next round forward."""
        self.watched: dict[str, Watched] = {}  # by source; replaced whole, as another thread reads it
        self.looks = 0  # complete rounds: every awaited gauge answered and was judged
        self.cause: Exception | None = None  # why the sources must be parked; the first cause is kept
        self.failing: Exception | None = None  # the error of an instrument that is being tried again
        self.threaded = False
        self.due = 0.0  # when `_step` next has something to do
        self.news = threading.Event()  # wakes the run
        self._record = record
        self._hurry = hurry
        self._lock = threading.Lock()
        self._wake = threading.Event()
        self._next_round = 0.0
        self._round_open = self._stepping = False
        self._unjudged_since: dict[str, float] = {}

    def add(self, source: str, watched: Watched) -> None:
        self.watched = self.watched | {source: watched}

    def remove(self, source: str) -> None:
        self.watched = {name: watched for name, watched in self.watched.items() if name != source}

    def trip(self, cause: Exception) -> None:
        with self._lock:
            self.cause = self.cause or cause
        self._wake.set()
        self.news.set()

    @contextlib.contextmanager
    def running(self, stops: Sequence[Callable[[], None]], on_trip: Callable[[], None]) -> Iterator[None]:
        """Each of `stops` raises once a stop is requested. They may block, so each has its own thread."""
        if isinstance(self._record.clock, VirtualClock):
            yield
            return
        closing = threading.Event()
        self.threaded = True
        for stop in stops:
            in_thread(partial(self._listen, stop, closing), "stop")
        supervisor = in_thread(lambda: self._supervise(closing, on_trip), "watch")
        try:
            yield
        finally:
            closing.set()
            self._wake.set()
            supervisor.result()
            self.threaded = False

    def step_inline(self) -> None:
        if not self.threaded and (self._record.elapsed >= self.due - 1e-6 or self._hurry.is_set()):
            self._step()

    def _listen(self, stop: Callable[[], None], closing: threading.Event) -> None:
        try:
            while not closing.wait(_TICK_S):
                stop()
        except Exception as cause:  # noqa: BLE001 - a stop line that fails is a reason to stop
            if not closing.is_set():
                self.trip(cause)

    def _supervise(self, closing: threading.Event, on_trip: Callable[[], None]) -> None:
        while not closing.is_set():
            self._wake.clear()
            self._step()
            if self.cause:
                on_trip()
                return
            self._wake.wait(min(_TICK_S, max(self.due - self._record.elapsed, 0) / self._record.clock.speed))

    def _step(self) -> None:
        if self._stepping or self.cause:
            return
        self._stepping = True
        try:
            watched = self.watched
            gauges = [gauge for one in watched.values() for gauge in one.gauges]
            self._read(gauges)
            self._judge(watched, gauges)
            self.due = min([self._next_round, *(gauge.due for gauge in gauges)])
        except Exception as cause:  # noqa: BLE001 - whatever fails here, the sources are parked
            self.trip(cause)
        finally:
            self._stepping = False

    def _read(self, gauges: list[Gauge]) -> None:
        now = self._record.elapsed
        for gauge in gauges if self.threaded else ():
            gauge.collect(now)
        if now >= self._next_round - 1e-6 or self._hurry.is_set():
            self._hurry.clear()
            self._next_round, self._round_open = now + ROUND_S - _THREAD_MARGIN_S * self.threaded, True
            for gauge in gauges:
                gauge.new_round(now)
        for gauge in gauges:
            while gauge.due <= now + 1e-6:
                gauge.begin(now)
                if self.threaded:
                    in_thread(gauge.take, "gauge").add_done_callback(lambda _: self._wake.set())
                else:
                    gauge.take()
                    gauge.collect(self._record.elapsed)

    def _judge(self, watched: dict[str, Watched], gauges: list[Gauge]) -> None:
        now = self._record.elapsed
        complete = self._round_open and all(gauge.fresh for gauge in gauges if gauge.awaited)
        for source, one in watched.items():
            if any(gauge.unjudged for gauge in one.gauges):
                waited = now - self._unjudged_since.setdefault(source, now)
                if complete or waited >= _TOGETHER_S or not any(gauge.busy for gauge in one.gauges):
                    del self._unjudged_since[source]
                    one.judge(now)
        failing = next((gauge.error for gauge in gauges if gauge.awaited and gauge.failures >= 3), None)
        if complete:
            for gauge in gauges:
                gauge.fresh = False
            self._round_open = False
            self.looks += 1
        if complete or failing is not self.failing:
            self.failing = failing
            self.news.set()
