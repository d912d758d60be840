"""A job's instruments, connected."""

import threading
from collections import defaultdict, deque
from collections.abc import Callable, Iterable
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, Self, TypeVar

from app.instruments import voting
from app.instruments._wire import Wire
from app.instruments.identity import Attached, KnownSource, _attach
from app.system import _checked as checked
from hal.drivers import _definitions
from hal.drivers import profile as profiles
from hal.errors import BadReplyError, OverloadError
from hal.links._prologix import carrier
from hal.links.link import Link, Tap
from hal.links.ports import Ports
from hal.roles import (
    HeatSource,
    Hygrometer,
    Instrument,
    Interrogator,
    Meter,
    Pyrometer,
    Thermometer,
    TraceFeed,
)
from procedures import units
from procedures.entries import Connected, Origin
from procedures.equipment import Connection, Source
from procedures.errors import InputError
from procedures.job import Channel, Job
from procedures.text import Text
from procedures.units import EMISSIVITY

T = TypeVar("T")

# Sends a job's connections elsewhere, as to simulators.
Redirect = Callable[[Connection], Connection]

# Closing waits this long for an instrument that is stuck in a system call, and then goes on without it.
_CLOSING_S = 5.0
# A contact counts as closed below this resistance, leads included.
_CLOSED_OHM = 50.0


def _definition(profile: str) -> dict[str, Any]:
    if profile.endswith(".toml"):
        checked.undo_decay(Path(profile))
    return profiles.read_definition(profile)


class Bench:
    """All the instruments of one job, connected."""

    def __init__(
        self,
        job: Job,
        redirect: Redirect | None = None,
        earlier: Iterable[Connected] = (),
        tap: Tap | None = None,
    ) -> None:
        """Checks the profiles without opening any port. `earlier` lists the instruments of the run's last attempt."""
        self.job = job
        self.channels = job.channels()
        self.before_reading: Callable[[], None] = lambda: None  # runs the safety watch on a virtual clock
        self._ports = Ports(tap)
        wires: dict[Link, Wire] = {}
        self._attached: dict[Connection, Attached] = {}
        self._sweeps: dict[tuple[Connection | None, bool], int | None] = {}
        self._latest: dict[str, deque[float]] = defaultdict(lambda: deque(maxlen=4))  # by channel
        before = {(connected.port, connected.address): connected for connected in earlier}
        wanted = [source.instrument for source in job.sources]
        wanted += [channel.connection for channel in self.channels.values()]
        for connection in dict.fromkeys(filter(None, wanted)):
            actual = redirect(connection) if redirect else connection
            known = before.get((connection.port, connection.address))
            definition = (known and known.definition) or _definition(actual.profile)
            definition = _definitions.with_later_checks(actual.profile, definition)
            self._attached[connection] = attached = _attach(actual, definition, self._ports)
            if attached.link:
                line = carrier(attached.link)
                attached.wire = wires.setdefault(line, Wire(line))
            attached.identity = known.identity if known else None
            if known and known.usb and attached.link:
                attached.link.usb = known.usb
        for source in job.sources:
            self.source(source)
        for channel in self.channels.values():
            if channel.connection and channel.window:
                self._interrogator(channel).watch([c.window for c in self._gratings(channel) if c.window])
                self._interrogator(channel).use_channels([c.input or 1 for c in self._gratings(channel)])
            elif channel.connection and channel.period_s:
                self.feed(channel)
            elif channel.connection:
                self._reader(channel)

    @property
    def connections(self) -> Iterable[Connection]:
        return self._attached

    @property
    def has_real_links(self) -> bool:
        """Whether any link leads to a real instrument. Watched folders do not count: each trace has its own flag."""
        return any(attached.link and not attached.simulated for attached in self._attached.values())

    def greet(self, connection: Connection) -> Connected:
        attached = self._attached[connection]
        settings = attached.use(attached.instrument.settings)
        return Connected(
            profile=connection.profile,
            port=connection.port,
            address=connection.address,
            usb=attached.link.usb if attached.link else None,
            identity=attached.identity or "",
            simulated=attached.simulated,
            definition=attached.definition,
            test_currents_ma=self._test_currents(connection),
            settings=settings,
        )

    def _test_currents(self, connection: Connection) -> dict[str, float | None]:
        meter = self._attached[connection].instrument
        return {
            channel.id: meter.test_current_ma(channel.range)
            for channel in self.channels.values()
            if isinstance(meter, Meter)
            and channel.connection == connection
            and units.base(channel.unit) == "Ω"
        }

    def source(self, source: Source) -> HeatSource | None:
        """The source's driver, or None if it is set by hand."""
        if source.instrument is None:
            return None
        instrument = self._attached[source.instrument].instrument
        if not isinstance(instrument, HeatSource):
            raise InputError(
                Text(
                    f"“{source.id}” is a heat source, and the profile {source.instrument.profile} is not",
                    f"“{source.id}”是热源，而协议 {source.instrument.profile} 不是热源协议",
                )
            )
        return KnownSource(self._attached[source.instrument], instrument)

    def wire(self, connection: Connection) -> Wire:
        return self._attached[connection].wire

    def lock_out(self, connections: Iterable[Connection]) -> None:
        """From now on only parking may use these instruments, so no late command can restart the heating."""
        for connection in connections:
            self._attached[connection].locked_out = True

    def is_simulated(self, connection: Connection) -> bool:
        return self._attached[connection].simulated

    def origin(self, channel: Channel) -> Origin:
        assert channel.connection
        return "simulated" if self.is_simulated(channel.connection) else "instrument"

    def glance(self, channel: Channel) -> float:
        """A single unchecked reading, for monitoring."""
        value = self._use(channel, self._reader(channel))
        self._latest[channel.id].append(value)
        return value

    def read(self, channel: Channel, scatter: bool = False) -> float:
        """A value for the record, as the instrument gave it. Nothing is smoothed, so `scatter` has no effect."""
        instrument, unit = self._instrument(channel), units.base(channel.unit)
        if instrument.checksummed:
            return self.glance(channel)
        earlier, glance = list(self._latest[channel.id]), _with_second_try(partial(self.glance, channel))
        if isinstance(instrument, Meter):
            measure = partial(instrument.measure_confirmed, unit, channel.range, channel.input)
            value, confirmed = _with_second_try(partial(self._use, channel, measure))()
            first = units.convert(value, unit, channel.unit)
            self._latest[channel.id].append(first)
            if confirmed:
                return first
        else:
            first = glance()
        digit = instrument.last_digit
        if isinstance(instrument, Meter):
            digit = abs(units.convert(digit, unit, channel.unit) - units.convert(0.0, unit, channel.unit))
        # A display may step by more than the last digit of its replies.
        shown = [d.resolution or 0.0 for d in self.job.device if d.id == channel.id and channel.unit == "°C"]
        readings = chain([first], iter(glance, None))
        return voting.unsmoothed(readings.__next__, lambda: max([digit, *shown]), earlier)

    def _is_closed(self, channel: Channel) -> bool:
        """Whether a contact on a meter's resistance input is closed."""
        measure = self._reader(channel)

        def look() -> bool:
            try:
                return measure() < _CLOSED_OHM
            except OverloadError:
                return False

        return self._use(channel, look)

    def sweep(self, channel: Channel, for_record: bool = True) -> dict[str, list[float]]:
        """The peaks in the window of every grating on this channel's interrogator."""
        interrogator, gratings = self._interrogator(channel), self._gratings(channel)

        def once() -> dict[str, list[float]]:
            peaks = self._use(channel, interrogator.peaks)
            return {
                g.id: [nm for nm in peaks.get(g.input or 1, ()) if g.window[0] <= nm <= g.window[1]]
                for g in gratings
                if g.window
            }

        found = voting._unsmoothed_peaks(_with_second_try(once))
        # Live values count their sweeps separately: a recorded reading may reuse a sweep that was only shown.
        key = channel.connection, for_record
        last, self._sweeps[key] = self._sweeps.get(key), interrogator.sweep
        if last is not None and last == interrogator.sweep:
            raise OverloadError(f"the interrogator gives sweep no. {last} again: it has stopped sweeping")
        return found

    def feed(self, channel: Channel) -> TraceFeed:
        instrument = self._instrument(channel)
        if not isinstance(instrument, TraceFeed):
            raise _unfit(channel, "traces")
        return instrument

    def _interrogator(self, channel: Channel) -> Interrogator:
        instrument = self._instrument(channel)
        if not isinstance(instrument, Interrogator):
            raise _unfit(channel, "wavelengths")
        return instrument

    def _gratings(self, channel: Channel) -> list[Channel]:
        return [c for c in self.channels.values() if c.window and c.connection == channel.connection]

    def _use(self, channel: Channel, action: Callable[[], T]) -> T:
        assert channel.connection
        self.before_reading()
        return self._attached[channel.connection].use(action)

    def _instrument(self, channel: Channel) -> Instrument:
        assert channel.connection
        return self._attached[channel.connection].instrument

    def _reader(self, channel: Channel) -> Callable[[], float]:
        instrument, unit = self._instrument(channel), units.base(channel.unit)
        if isinstance(instrument, Meter) and instrument.measures(unit):
            return lambda: units.convert(
                instrument.measure(unit, channel.range, channel.input), unit, channel.unit
            )
        if isinstance(instrument, Hygrometer) and unit == "%RH":
            return instrument.humidity
        if isinstance(instrument, Thermometer) and unit == "°C":
            return instrument.temperature
        if isinstance(instrument, Pyrometer) and unit == EMISSIVITY:
            return instrument.emissivity
        raise _unfit(channel, unit)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        closers = [
            threading.Thread(target=self._close, args=(wire,), name="closing", daemon=True)
            for wire in {attached.wire for attached in self._attached.values()}
        ]
        for closer in closers:
            closer.start()
        for closer in closers:
            closer.join(_CLOSING_S)

    def _close(self, wire: Wire) -> None:
        on_it = [attached for attached in self._attached.values() if attached.wire is wire]
        with wire.turn(seize=True):
            for attached in on_it:
                attached.instrument.close()
            if link := on_it[0].link:
                carrier(link).close()


def _with_second_try(ask: Callable[[], T]) -> Callable[[], T]:
    """Retries once after a bad reply: on a noisy line, several good replies in a row might never come."""

    def asking() -> T:
        try:
            return ask()
        except BadReplyError:
            return ask()

    return asking


def _unfit(channel: Channel, wanted: str) -> InputError:
    assert channel.connection
    return InputError(
        f"“{channel.id}” needs {wanted}, which the profile {channel.connection.profile} cannot give"
    )
