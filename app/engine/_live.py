"""The live values shown beside a run's set point. They are not recorded, and no decision depends on them."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from app.engine.operator import _Value
from app.engine.waiting import Desk
from app.instruments.bench import Bench
from hal.clock import PacedClock, VirtualClock
from hal.errors import InstrumentError
from procedures.entries import Reading, SetBegun, SetKey
from procedures.job import Channel
from procedures.run import ReadingSet
from procedures.steps import Read, TakeSet

# Each poll reads the next device. A scanner, whose relays wear, is read only once in this time.
_EVERY_S = 20.0
# A value that is older than this, and is not about to be read again, is shown with its age.
_FRESH_S = 30.0
_MOST_REFERENCES = 6


class LiveValues:
    def __init__(self, desk: Desk, bench: Bench) -> None:
        self._desk, self._bench, self._run = desk, bench, desk.record.run
        clock = desk.record.clock
        # Skip these readings in virtual time: nobody is watching, and they would shift the random sequence.
        self._is_seen = not isinstance(clock, VirtualClock) or isinstance(clock, PacedClock)
        self._reference: tuple[float, float] | None = None  # when it was typed, and °C
        self._devices: dict[str, tuple[float, _Value]] = {}  # each with when it was read
        self._references: dict[str, tuple[float, _Value]] = {}
        self._failed: set[str] = set()
        self._waiting: list[Channel] = []  # the devices in the source, in the order in which they are read
        self._key = SetKey("")  # of the set under way
        self._next_look = 0.0

    def begin(self, step: TakeSet) -> None:
        if step.key.point != self._key.point:
            self._reference, self._devices = None, {}
        self._key = step.key
        # If the operator moves things during the set, the devices may not be in the source before it.
        in_place = all(isinstance(action, Read) for action in step.script)
        channels = [self._bench.channels[name] for name in step.channels if in_place]
        job = self._run.job
        devices = {device.id for device in job.device} - {source.id for source in job.sources}
        self._waiting = [c for c in channels if c.id in devices and c.connection and not c.period_s]
        self.show()

    def take_in(self, readings: Sequence[Reading]) -> None:
        for reading in readings if self._key.point is not None else ():
            if (celsius := self._celsius(self._run.sets[-1], reading)) is None:
                continue
            if reading.role == "reference":
                self._reference = self._desk.now, celsius
            elif reading.role == "device" and self._run.job.find_sensor(reading.channel):
                self._put(reading.channel, celsius)
        self.show()

    def look(self) -> None:
        """Reads the next device, but only while waiting for steadiness, so that a set is never delayed."""
        desk = self._desk
        if self._is_seen and self._waiting and desk.status.criterion and desk.now >= self._next_look:
            channel = self._waiting.pop(0)
            self._waiting.append(channel)
            for name, celsius in self._glance(channel).items():
                if celsius is not None:
                    self._put(name, celsius)
            is_scanned = channel.input is not None and not channel.window
            # Wait longer after a failed device, as each attempt may cost a time-out.
            self._next_look = desk.now + _EVERY_S * (3 if channel.id in self._failed else is_scanned)
        self.show()

    def look_at_references(self) -> None:
        """Reads all references while a temperature is held, as any of them may be in the source."""
        channels = [c for c in self._bench.channels.values() if c.role == "reference" and c.connection]
        for channel in channels[:_MOST_REFERENCES] if self._is_seen else ():
            self._references.setdefault(channel.id, (self._desk.now, _Value(self._name(channel.id), None)))
        # A failed reference is retried less often, as each attempt may cost a time-out.
        retries = self._desk.now >= self._next_look
        self._next_look = self._desk.now + 3 * _EVERY_S if retries else self._next_look
        for name in [name for name in self._references if retries or name not in self._failed]:
            for celsius in self._glance(self._bench.channels[name]).values():
                self._references[name] = self._desk.now, _Value(self._name(name), celsius)
        self.show()

    def show(self) -> None:
        status, now = self._desk.status, self._desk.now
        status.references = tuple(
            replace(value, age_s=now - when if name in self._failed else None)
            for name, (when, value) in self._references.items()
        )
        status.typed_reference = None
        if self._reference and status.reference is None:
            age = now - self._reference[0]
            status.typed_reference = _Value("", self._reference[1], None, age if age > _FRESH_S else None)
        status.device = self._own_display() or self._worst()

    def _own_display(self) -> _Value | None:
        """The display of a device that is itself the source, such as a dry block."""
        status, job = self._desk.status, self._run.job
        device = next(
            (d for d in job.device if any(d.id == s.id and s.instrument for s in job.sources)), None
        )
        if device is None or status.display is None:
            return None
        return _Value(device.short_name, status.display, self._error(status.display), status.display_age_s)

    def _worst(self) -> _Value | None:
        if not self._devices:
            return None
        name = max(
            self._devices, key=lambda name: (name in self._failed, abs(self._devices[name][1].error or 0))
        )
        when, value = self._devices[name]
        age = self._desk.now - when
        turn_s = _EVERY_S * len(self._waiting) if self._desk.status.criterion else 0
        return replace(value, age_s=age if name in self._failed or age > _FRESH_S + turn_s else None)

    def _error(self, celsius: float) -> float | None:
        status = self._desk.status
        if status.reference is not None:
            return celsius - status.reference if status.reference_age_s is None else None
        return celsius - self._reference[1] if self._reference else None

    def _put(self, name: str, celsius: float) -> None:
        self._failed.discard(name)
        self._devices[name] = self._desk.now, _Value(self._name(name), celsius, self._error(celsius))

    def _name(self, name: str) -> str:
        sensor = self._run.job.find_sensor(name)
        return sensor.short_name if sensor else name

    def _glance(self, channel: Channel) -> dict[str, float | None]:
        """Temperatures by channel, °C; one sweep gives every grating. Failures are left for a set to report."""
        signals: dict[str, float] = {}
        self._failed.add(channel.id)
        with contextlib.suppress(InstrumentError):
            if channel.window:
                sweep = self._desk._call(partial(self._bench.sweep, channel, for_record=False))
                signals = {name: peaks[0] for name, peaks in sweep.items() if len(peaks) == 1}
            else:
                signals = {channel.id: self._desk._call(partial(self._bench.glance, channel))}
        self._failed -= signals.keys()
        return {name: self._alone(self._bench.channels[name], signal) for name, signal in signals.items()}

    def _alone(self, channel: Channel, signal: float) -> float | None:
        """Converts one signal to °C. None if it is out of range or needs other readings, as with three wires."""
        reading = Reading(
            channel=channel.id, role=channel.role, row=1, value=signal, unit=channel.unit, origin="instrument"
        )
        return self._celsius(ReadingSet(SetBegun(key=self._key), [reading]), reading)

    def _celsius(self, taken: ReadingSet, reading: Reading) -> float | None:
        # A value that cannot be shown must never end a run.
        with contextlib.suppress(ValueError, LookupError, ArithmeticError):
            return self._desk.record.procedure.celsius(self._run, taken, reading)
        return None
