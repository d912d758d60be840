"""One heated source: gives it set points, says what the safety watch reads, and passes the values to the run."""

import contextlib
import math
import threading
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, cast

from app.engine._watch import Gauge
from app.engine.safety import Fault, Guard, estimate
from app.engine.waiting import Desk
from app.instruments import parking, voting
from app.instruments.bench import Bench
from hal.errors import InstrumentError, OverriddenError
from hal.roles import HeatSource
from procedures import _parking
from procedures.entries import Parked, SetPoint, Trend
from procedures.equipment import Source
from procedures.errors import OutOfRangeError
from procedures.text import Text

TREND_S = 60.0
# The set point and the output are checked this often, and at the end of every set.
SETTINGS_S = 30.0
# The read-back tolerance of a set point, °C: half a digit of 0.1 °C or 0.1 °F.
READ_BACK = 0.06
# The same for a trimmed or ramped set point, which a controller may round to whole degrees
_READ_BACK_ROUNDED = 0.51
# A probe may be unplugged while it is handled, but only this long if the source has no display to read.
_UNPLUGGED_S = 600.0
# A probe that starts this much hotter than a source is assumed to be in a different source, °C.
_ELSEWHERE = 20.0


class _Locked:
    """A proxy that lets one thread at a time call an object's methods."""

    def __init__(self, inner: object) -> None:
        self._inner = inner
        self._lock = threading.RLock()

    def __getattr__(self, name: str) -> Any:
        with self._lock:
            found = getattr(self._inner, name)
        return partial(self._call, found) if callable(found) else found

    def _call(self, method: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        with self._lock:
            return method(*arguments, **options)


class SourceMonitor:
    """Monitors one source from its first set point until it is parked."""

    def __init__(self, desk: Desk, bench: Bench, source: Source) -> None:
        self.source = source
        self.driver = driver = bench.source(source)
        self.guard = cast(Guard, _Locked(Guard(bench.job, source.id)))
        self.setpoint: float | None = None
        self.in_use = True  # false while it is only preheating, with nothing in it
        self.temperatures: dict[str, float | None] = {}  # of the placed references, at the last poll
        self._desk = desk
        self._bench = bench
        self._held: list[float] = []  # the set point as it read back; a new list whenever it is changed
        self._next_trend = 0.0
        self._display = Gauge(driver.temperature) if driver else None
        self._settings = Gauge(self._read_settings, SETTINGS_S, awaited=False) if driver else None
        self._inserted: Sequence[str] = ()  # the references that were last placed in it
        # The references' gauges, and whether they may be being handled. One tuple, so the watch reads both atomically.
        self._references: tuple[dict[str, Gauge], bool] = {}, False

    @property
    def placed(self) -> Sequence[str]:
        """The references that should be in the source now.

        Empty while the operator may be handling them. They are still read then, and checked against the limits.
        """
        return () if self._references[1] else self._inserted

    @placed.setter
    def placed(self, names: Sequence[str]) -> None:
        if tuple(names) != tuple(self.placed):
            self._follow(names or self._inserted, handled=not names)

    def _follow(self, names: Sequence[str], handled: bool) -> None:
        gauges = {
            name: Gauge(partial(self._bench.glance, channel), awaited=not handled)
            for name in names
            if (channel := self._bench.channels[name]).connection
        }
        for gauge in gauges.values() if handled else ():
            gauge.overload_s = math.inf if self.driver else _UNPLUGGED_S
        self._inserted, self._references = names, (gauges, handled)

    @property
    def gauges(self) -> list[Gauge]:
        return [*filter(None, (self._settings, self._display)), *self._references[0].values()]

    def judge(self, now: float) -> None:
        """Called by the watch. Each value reaches the guard only once, so a garbled one cannot seem to persist."""
        references, handled = self._references
        display = self._display.value if self._display and self._display.unjudged else None
        signals = {
            name: gauge.value
            for name, gauge in references.items()
            if gauge.unjudged and gauge.value is not None
        }
        for gauge in self.gauges:
            gauge.unjudged = False
        if display is not None or signals:
            self.guard.check(now, display, *(({}, signals) if handled else (signals, {})))

    def aim(self, setpoint: float, read_back: float | None) -> None:
        self.setpoint, self._held = setpoint, [] if read_back is None else [read_back]
        self.guard.aim(setpoint)
        self._desk.watch.add(self.source.id, self)

    def command(self, celsius: float, tolerance: float = READ_BACK) -> None:
        """Writes and journals a set point.

        Watching starts first, as a write may take effect though its reply is lost.
        """
        self.aim(celsius, None)
        read_back = None
        if self.driver:
            read_back = self._desk.persist(
                partial(_write_and_check, self.driver, self.source, celsius, tolerance)
            )
            self._held = [read_back]
        self._desk.record.write(SetPoint(source=self.source.id, value=celsius, read_back=read_back))

    def _watch_as_left(self) -> None:
        """Watches a source that was set by hand before an interruption, and may still be hot."""
        job, dropped = self._bench.job, self._desk.record.run._dropped
        points = [point for point in (*job.method.points, *dropped) if job.source_at(point) == self.source]
        if points and (reference := job.reference_at(max(points))):
            self._follow((reference.id,), handled=True)
            self.guard.aim(max(points))
            self._desk.watch.add(self.source.id, self)

    def _watch_if_inside(self) -> None:
        """Watches the reference during a held temperature, when it may be outside the source or switched off."""
        reference = self._bench.job.reference_at(self.setpoint or 0.0)
        if reference is None or not (channel := self._bench.channels[reference.id]).connection:
            return
        hottest = max(self.display() or 0.0, _parking.HOTTEST) + _ELSEWHERE
        may_be_inside = False

        def read() -> float | None:
            nonlocal may_be_inside
            with contextlib.suppress(InstrumentError):
                celsius = estimate(reference, signal := self._bench.glance(channel))[0]
                may_be_inside |= celsius is not None and celsius <= hottest
                return signal if may_be_inside else None
            return None

        self._references = {reference.id: Gauge(read, awaited=False)}, True

    def park(self) -> None:
        """Parks the source once the plan is done with it. A manual source is watched until the operator confirms."""
        desk, source = self._desk, _parking.within_limits(self._bench.job, self.source)
        self.placed, self._held = (), []
        if self.driver:
            parked = parking.park(self._bench, source)
        else:
            desk.instruct(parking.by_hand(source))
            parked = Parked(source=source.id)
        if parked.problem == parking._RAMPING.en:
            self.in_use = False
            self._follow((), handled=False)
            self.aim(source.park, None)
        else:
            desk.watch.remove(source.id)
        desk.record.write(parked)
        if parked.problem not in (None, parking._RAMPING.en):
            raise InstrumentError(f"“{source.id}” could not be parked: {parked.problem}")

    def display(self) -> float | None:
        """The displayed temperature, by a vote of several reads, as a single reply may be garbled."""
        return voting.middle(partial(self._desk.persist, self.driver.temperature)) if self.driver else None

    def signal(self, name: str) -> float | None:
        channel = self._bench.channels[name]
        return self._desk.persist(partial(self._bench.glance, channel)) if channel.connection else None

    def celsius(self, name: str, signal: float | None) -> float | None:
        try:
            return None if signal is None else self._desk.record.run.convert(name, signal)
        except OutOfRangeError:
            return None

    def poll(self) -> None:
        """Copies the watch's latest values to the run's status, and journals the trend."""
        if self.setpoint is None:
            return
        desk, status, (references, _) = self._desk, self._desk.status, self._references
        display = self._display.value if self._display else None
        self.temperatures = {
            name: self.celsius(name, references[name].value if name in references else None)
            for name in self.placed
        }
        if self.in_use:
            status.setpoint, status.display = self.setpoint, display
            status.reference = next(iter(self.temperatures.values()), None)
            self._show_ages()
        if self.in_use and desk.now >= self._next_trend:
            self._next_trend = desk.now + TREND_S
            reference = None if status.reference is None else round(status.reference, 4)
            desk.record.write(Trend(setpoint=self.setpoint, reference=reference, display=display))

    def _show_ages(self) -> None:
        """Updates the ages of the values shown: a failing instrument holds up every poll, so they go stale."""
        status, now = self._desk.status, self._desk.now
        reference = self._references[0].get(next(iter(self.placed), ""))
        status.reference_age_s = reference.age(now) if reference else None
        status.display_age_s = self._display.age(now) if self._display else None
        # Keep updating the value of whichever instrument still answers.
        if self._display and status.display is not None and self._display.value is not None:
            status.display = self._display.value
        if reference and status.reference is not None and reference.value is not None:
            status.reference = self.celsius(self.placed[0], reference.value)

    def check_settings(self) -> None:
        """Raises if the set point or the output was changed, at the panel or by a restart."""
        self._desk.persist(self._read_settings)

    def _read_settings(self) -> None:
        held = self._held
        fault = self._changed_settings(self.driver, held[0]) if self.driver and held else None
        # Ignore the fault if the run changed the set point, or parked, while the settings were being read.
        if fault and held is self._held:
            raise fault

    def _changed_settings(self, driver: HeatSource, held: float) -> Fault | None:
        """A changed setting counts only if three reads in a row show it."""
        name = self.source.mention
        if all(driver.output() is False for _ in range(3)):
            return Fault(
                "output-off",
                Text(
                    f"{name.en} has switched its output off. It may have restarted, or its cut-out may have tripped.",
                    f"{name.zh} 的输出已关闭，可能是仪器重启或超温保护动作。",
                ),
            )
        if overridden := _overridden(driver):
            lead = Text(f"{name.en} no longer follows its set point: ", f"{name.zh} 已不再跟随其设定值：")
            return Fault("overridden", lead + str(overridden))
        for _ in range(3):
            if abs((now := driver.setpoint()) - held) <= READ_BACK:
                return None
        return Fault(
            "setpoint-changed",
            Text(
                f"The set point of {name.en} has changed from {held:g} to {now:g} °C, at its panel or by a restart.",
                f"{name.zh} 的设定值已由 {held:g} °C 变为 {now:g} °C，可能有人操作面板或仪器重启。",
            ),
        )


def _overridden(driver: HeatSource) -> OverriddenError | None:
    for _ in range(3):
        try:
            driver.setpoint_in_force()
        except OverriddenError as error:
            found = error
        else:
            return None
    return found


def _write_and_check(driver: HeatSource, source: Source, celsius: float, tolerance: float) -> float:
    """Switches the output on only after the set point has read back correctly."""
    driver.write_setpoint(celsius)
    read_back = driver.setpoint()
    if abs(read_back - celsius) > tolerance:
        raise InstrumentError(
            f"“{source.id}” was set to {celsius:g} °C and reads back {read_back:g} °C; "
            "is its set point protected or limited?"
        )
    driver.write_output(True)
    if driver.output() is False:
        raise InstrumentError(f"“{source.id}” does not switch its output on; has its cut-out tripped?")
    return read_back


Watcher = SourceMonitor  # its name in calcart 0.1
