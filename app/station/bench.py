"""A job's instruments, connected."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from statistics import median
from typing import Any, Self

from hal import drivers
from hal.drivers import profile as profiles
from hal.links.link import Link
from hal.links.ports import Ports
from hal.roles import HeatSource, Hygrometer, Instrument, Meter, Thermometer
from procedures import units
from procedures.entries import Connected, Origin
from procedures.equipment import Connection, Source
from procedures.errors import InputError
from procedures.job import Channel, Job

# Sends a job's connections elsewhere, as to simulators.
Redirect = Callable[[Connection], Connection]


@dataclass
class _Attached:
    instrument: Instrument
    link: Link
    definition: dict[str, Any]
    identity: str = ""

    @property
    def simulated(self) -> bool:
        return self.link.simulated or "SIMULAT" in self.identity.upper()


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
            if channel.connection:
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

    def read(self, channel: Channel) -> float:
        """A value for the record.

        Without a checksum, one digit turned into another makes a valid reply. The middle of three cannot
        be such a one, unless it lies between two true values.
        """
        assert channel.connection
        reader = self._reader(channel)
        return (
            reader()
            if self._attached[channel.connection].instrument.checksummed
            else median(reader() for _ in range(3))
        )

    def _reader(self, channel: Channel) -> Callable[[], float]:
        assert channel.connection
        instrument, unit = self._attached[channel.connection].instrument, units.base(channel.unit)
        if isinstance(instrument, Meter) and instrument.measures(unit):
            return lambda: units.convert(
                instrument.measure(unit, channel.range, channel.input), unit, channel.unit
            )
        if isinstance(instrument, Hygrometer) and unit == "%RH":
            return instrument.humidity
        if isinstance(instrument, Thermometer) and unit == "°C":
            return instrument.temperature
        raise InputError(
            f"“{channel.id}” is read in {unit}, which the profile {channel.connection.profile} cannot give"
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for attached in self._attached.values():
            attached.instrument.close()
        self._ports.close()
