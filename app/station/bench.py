"""A job's instruments, connected."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from statistics import median
from typing import Any, Self

from hal import drivers
from hal.drivers import profile as profiles
from hal.links.link import Link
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
from procedures.units import EMISSIVITY

# Sends a job's connections elsewhere, as to simulators.
Redirect = Callable[[Connection], Connection]


@dataclass
class _Attached:
    instrument: Instrument
    link: Link | None
    definition: dict[str, Any]
    identity: str = ""

    @property
    def simulated(self) -> bool:
        return bool(self.link and self.link.simulated) or "SIMULAT" in self.identity.upper()


class Bench:
    def __init__(
        self, job: Job, redirect: Redirect | None = None, known: Mapping[str, dict[str, Any]] | None = None
    ) -> None:
        """Checks the profiles and opens nothing. `known` holds profiles as an earlier sitting journalled them."""
        self.job = job
        self.channels = job.channels()
        self._ports = Ports()
        self._attached: dict[Connection, _Attached] = {}
        wanted = [source.instrument for source in job.sources] + [
            c.connection for c in self.channels.values()
        ]
        for connection in dict.fromkeys(filter(None, wanted)):
            actual = redirect(connection) if redirect else connection
            definition = (known or {}).get(actual.profile) or profiles.read_definition(actual.profile)
            settings = {key: getattr(actual, key) for key in actual.__struct_fields__}
            profile = drivers.adjust(profiles.parse(definition, actual.profile), **settings)
            self._attached[connection] = _Attached(
                *drivers.connect(profile, actual.port, self._ports), definition
            )
        for source in job.sources:
            self.source(source)
        for channel in self.channels.values():
            if channel.connection and channel.window:
                self._interrogator(channel).watch([c.window for c in self._gratings(channel) if c.window])
            elif channel.connection and channel.period_s:
                self.feed(channel)
            elif channel.connection:
                self._reader(channel)

    @property
    def connections(self) -> Iterable[Connection]:
        return self._attached

    def greet(self, connection: Connection) -> Connected:
        attached = self._attached[connection]
        attached.identity = attached.instrument.identify()
        return Connected(
            profile=connection.profile,
            port=connection.port,
            address=connection.address,
            identity=attached.identity,
            simulated=attached.simulated,
            definition=attached.definition,
        )

    def source(self, source: Source) -> HeatSource | None:
        """None if it is set by hand."""
        if source.instrument is None:
            return None
        instrument = self._attached[source.instrument].instrument
        if not isinstance(instrument, HeatSource):
            raise InputError(
                f"“{source.id}” is a heat source, and the profile {source.instrument.profile} is not"
            )
        return instrument

    def origin(self, channel: Channel) -> Origin:
        assert channel.connection
        return "simulated" if self._attached[channel.connection].simulated else "instrument"

    def glance(self, channel: Channel) -> float:
        """A value to watch by."""
        return self._reader(channel)()

    def read(self, channel: Channel, once: bool = False) -> float:
        """A value for the record.

        Without a checksum, one digit turned into another makes a valid reply. The middle of three cannot
        be such a one, unless it lies between two true values.
        """
        reader = self._reader(channel)
        return (
            reader() if once or self._instrument(channel).checksummed else median(reader() for _ in range(3))
        )

    def sweep(self, channel: Channel) -> dict[str, list[float]]:
        """The peaks in the window of every grating on this channel's interrogator, from one sweep."""
        interrogator = self._interrogator(channel)
        sweeps = [interrogator.peaks() for _ in range(1 if interrogator.checksummed else 3)]
        found = {}
        for grating in self._gratings(channel):
            low, high = grating.window or (0, 0)
            inside = [
                [nm for nm in peaks.get(grating.input or 1, ()) if low <= nm <= high] for peaks in sweeps
            ]
            single = sorted(peaks for peaks in inside if len(peaks) == 1)
            found[grating.id] = (
                single[len(single) // 2]
                if len(single) == len(inside)
                else next(p for p in inside if len(p) != 1)
            )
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
        for attached in self._attached.values():
            attached.instrument.close()
        self._ports.close()


def _unfit(channel: Channel, wanted: str) -> InputError:
    assert channel.connection
    return InputError(
        f"“{channel.id}” needs {wanted}, which the profile {channel.connection.profile} cannot give"
    )
