"""Checks, whenever an instrument is used, that it is still the one that the job names."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from app.instruments._wire import Wire
from hal import drivers
from hal.drivers import profile as profiles
from hal.errors import ChangedError, InstrumentError, NoReplyError
from hal.links.link import Link
from hal.links.ports import Ports
from hal.links.usb import USBTMC
from hal.links.usbtmc import UsbtmcLink
from hal.roles import HeatSource, Instrument
from procedures.equipment import Connection

T = TypeVar("T")


class Attached:
    """One connected instrument. Its identity is checked again after any failure."""

    def __init__(
        self, connection: Connection, instrument: Instrument, link: Link | None, definition: dict[str, Any]
    ) -> None:
        self.connection = connection
        self.instrument = instrument
        self.link = link
        self.definition = definition
        self.wire = Wire(link)  # shared by all instruments on one link
        self.locked_out = False  # if true, only the thread that has seized the wire may use it
        self.identity: str | None = None  # as first reported, in this attempt at the run or an earlier one
        self._known_on: int | None = None  # the link's connection count when the identity was last checked
        self._doubted = True

    @property
    def simulated(self) -> bool:
        return bool(self.link and self.link.simulated) or "SIMULAT" in (self.identity or "").upper()

    @property
    def never_unplugged(self) -> bool:
        """Whether the link has stayed open since the identity was checked, or it has not been checked yet."""
        return self._known_on is None or bool(
            self.link and self.link.is_open and self._opening == self._known_on
        )

    @property
    def _opening(self) -> int:
        return self.link.connections if self.link else 0

    def use(self, action: Callable[[], T]) -> T:
        """Runs `action`. After a failure it checks the identity first, as the instrument may have been swapped."""
        with self.wire.turn():
            if self.locked_out and not self.wire.is_mine:
                raise InstrumentError(f"{self.connection.port}: the exchange was broken off")
            try:
                if self.link:
                    self.link.open()
                if self._doubted or self._opening != self._known_on:
                    self._recognise()
                return action()
            except InstrumentError:
                self._doubted = True
                raise

    def _recognise(self) -> None:
        # An identity can be garbled like any reply, so a new or unexpected one must be read twice.
        said = self.instrument.identify()
        if said != self.identity and said != self.instrument.identify():
            raise InstrumentError(f"{self.connection.port}: the instrument's identity was garbled")
        serial = self.connection.serial
        if (serial and serial not in said) or self.identity not in (None, said):
            wanted = self.identity or f"the one with the serial {serial}"
            self._known_on = -1
            raise ChangedError(
                f"{self.connection.port}: this is “{said}”, not {wanted}; put the right instrument back"
            )
        self.identity, self._known_on, self._doubted = said, self._opening, False


def _attach(connection: Connection, definition: dict[str, Any], ports: Ports) -> Attached:
    """Makes the driver, with the connection's own line settings. Nothing is sent yet."""
    settings = {key: getattr(connection, key) for key in connection.__struct_fields__}
    profile = drivers.adjust(profiles.parse(definition, connection.profile), **settings)
    return Attached(connection, *drivers.connect(profile, connection.port, ports), definition)


def _usb_name(link: Link | None) -> str | None:
    """The port's stable USB name as a job writes it, if it is on USB."""
    return link.usb + USBTMC * isinstance(link, UsbtmcLink) if link and link.usb else None


class KnownSource(HeatSource):
    """A heat source whose every command goes through the identity check."""

    def __init__(self, attached: Attached, source: HeatSource) -> None:
        self._use = attached.use
        self._attached = attached
        self._source = source

    def identify(self) -> str:
        return self._use(self._source.identify)

    def temperature(self) -> float:
        return self._use(self._source.temperature)

    def setpoint(self) -> float:
        return self._use(self._source.setpoint)

    def setpoint_in_force(self) -> float:
        return self._use(self._source.setpoint_in_force)

    def write_setpoint(self, celsius: float) -> None:
        self._use(partial(self._source.write_setpoint, celsius))

    def output(self) -> bool | None:
        return self._use(self._source.output)

    def write_output(self, on: bool) -> None:
        try:
            self._use(partial(self._source.write_output, on))
        except NoReplyError:
            # Only its replies may be lost, so send "output off" anyway.
            if not on and self._attached.never_unplugged:
                self._source.write_output(False)
            raise
