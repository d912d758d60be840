"""Instruments that a text profile describes."""

import contextlib
import re
import time

from hal.drivers.profile import Query, TextProfile
from hal.drivers.scale import Scale
from hal.errors import BadReplyError, ChangedError, InstrumentError, OverloadError
from hal.links.dialogue import Dialogue
from hal.links.link import Link
from hal.links.serial_port import SerialLink
from hal.roles import HeatSource, Instrument, Meter, Pyrometer, Thermometer, from_celsius

_SCALES = {"C": "°C", "F": "°F", "K": "K"}
# SCPI reads 9.9E37 for an overload and 9.91E37 for no value.
_OVERLOAD = 1e30
# Meters read this far past their range before they call it an overload.
_OVER_RANGE = 1.25


class TextInstrument(Instrument):
    checksummed = False

    def __init__(self, profile: TextProfile, link: Link) -> None:
        self._profile = profile
        self._link = link
        fence = self._fill(profile.identity.send), profile.identity.pattern
        self._dialogue = Dialogue(link, profile.terminator, profile.line.timeout_s, fence, profile.unasked)
        self._greeted = False
        self._scales = Scale(profile, link.port)
        self._stamps: dict[str, str] = {}

    def probe(self) -> str | None:
        identity = self._dialogue.identity()
        return identity if re.search(self._profile.recognise, identity, re.IGNORECASE) else None

    def identify(self) -> str:
        serial = self._profile.open_serial if isinstance(self._link, SerialLink) else ()
        self._tell(*serial, *self._profile.open)
        identity = self._dialogue.identity()
        self._greeted = True
        return identity

    def close(self) -> None:
        if self._greeted and self._link.is_open and isinstance(self._link, SerialLink):
            with contextlib.suppress(InstrumentError):
                self._tell(*self._profile.close_serial)

    def _fill(self, command: str, **values: str) -> str:
        """Only numbers are ever filled in, so nothing that a user types can become a command."""
        for name, value in {"address": f"{self._profile.line.address or 0:02d}", **values}.items():
            command = command.replace(f"{{{name}}}", value)
        return command

    def _tell(self, *commands: str, **values: str) -> None:
        for command in commands:
            self._dialogue.tell(self._fill(command, **values))

    def _ask(self, query: Query, **values: str) -> re.Match[str]:
        try:
            if not self._greeted:
                self.identify()
            return self._dialogue.ask(
                self._fill(query.send, **values), query.pattern_for(values.get("channel", "1"))
            )
        except InstrumentError:
            # It may have been switched off and on, and so have left remote mode.
            self._greeted = False
            raise

    def _number(self, query: Query, reply: re.Match[str] | None = None) -> float:
        reply = reply or self._ask(query)
        if (
            reply["number"] is None
            or abs(value := float(reply["number"])) > _OVERLOAD
            or value in query.no_data
        ):
            raise OverloadError(f"{self._link.port}: overload or no value (the reply was {reply[0]})")
        return value / query.divisor

    def _ask_anew(self, query: Query, **values: str) -> re.Match[str]:
        """An instrument that only tells its last sample gives its stamp too: one already seen is not new."""
        key, deadline = (
            f"{query.reply} {values.get('channel')}",
            time.monotonic() + self._profile.line.timeout_s,
        )
        while stamp := (reply := self._ask(query, **values)).groupdict().get("stamp"):
            # The first sample to be seen may be of any age.
            before, self._stamps[key] = self._stamps.get(key, stamp), stamp
            if stamp != before:
                break
            if time.monotonic() > deadline:
                raise OverloadError(f"{self._link.port}: no new sample comes; is the instrument scanning?")
            time.sleep(0.05)
        return reply

    def _scale(self, query: Query | None = None, reply: re.Match[str] | None = None) -> str:
        if not (query and reply and reply.groupdict().get("unit")):
            query = self._profile.display_unit
            if query is None:
                return self._scales.stated()
            reply = self._ask(query)
        return self._scales.checked(
            self._scale_in(query, reply), lambda: self._scale_in(query, self._ask(query))
        )

    def _scale_in(self, query: Query, reply: re.Match[str]) -> str:
        unit = reply["unit"] or ""
        scale = query.codes.get(unit) if query.codes else _SCALES.get(unit[:1].upper())
        if scale not in _SCALES.values():
            raise BadReplyError(f"{self._link.port}: the unit “{unit}” is no temperature")
        return str(scale)

    def _celsius(self, query: Query | None, **values: str) -> float:
        assert query
        reply = self._ask_anew(query, **values)
        return self._scales.celsius(self._number(query, reply), self._scale(query, reply))


class TextThermometer(TextInstrument, Thermometer):
    def temperature(self) -> float:
        return self._celsius(self._profile.temperature)


class TextSource(TextThermometer, HeatSource):
    def setpoint(self) -> float:
        return self._celsius(self._profile.setpoint)

    def write_setpoint(self, celsius: float) -> None:
        assert self._profile.write_setpoint
        # A command that names its unit is always sent in °C.
        scale = "°C" if self._profile.writes_celsius else self._scale()
        self._tell(self._profile.write_setpoint, value=f"{from_celsius(celsius, scale):.2f}")

    def output(self) -> bool | None:
        return None if self._profile.output is None else bool(self._number(self._profile.output))

    def write_output(self, on: bool) -> None:
        if command := self._profile.output_on if on else self._profile.output_off:
            self._tell(command)


class TextPyrometer(TextThermometer, Pyrometer):
    def emissivity(self) -> float:
        assert self._profile.emissivity
        return self._number(self._profile.emissivity)


class TextMeter(TextInstrument, Meter):
    def measures(self, unit: str) -> bool:
        return unit in self._profile.functions

    def measure(self, unit: str, full_scale: float | None = None, channel: int | None = None) -> float:
        function = next((f for name, f in self._profile.functions.items() if name == unit), None)
        if function is None:
            raise InstrumentError(f"{self._profile.title} cannot measure in {unit}")
        if not self._greeted:
            self.identify()
        full_scale = full_scale or function.default_range
        names, number_of = self._profile.channels, str(channel or 1)
        if names and number_of not in names:
            raise ChangedError(f"{self._profile.title} has no channel {number_of}; it has {', '.join(names)}")
        values = {
            "range": f"{(full_scale or 0) / function.per_wire_unit:g}",
            "channel": names.get(number_of, number_of),
        }
        # Set up for every reading: after a restart or a touch of its panel, a meter measures something else.
        self._tell(*(self._profile.select if channel is not None else ()), *function.configure, **values)
        self._check_errors()
        if unit == "°C":
            return self._celsius(function.read, **values)
        number = self._number(function.read, self._ask_anew(function.read, **values))
        value = float(f"{number * function.per_wire_unit:.12g}")
        if full_scale and abs(value) > _OVER_RANGE * full_scale:
            raise OverloadError(
                f"{self._link.port}: {value:g} {unit} is past the range of {full_scale:g} {unit}"
            )
        return value

    def _check_errors(self) -> None:
        """A refused channel or function would leave the meter reading the wrong thing."""
        query = self._profile.errors
        if query and self._number(query, reply := self._ask(query)):
            self._greeted = False
            raise InstrumentError(f"{self._link.port}: the meter reports an error: {reply[0]}")


ROLES = {"heat-source": TextSource, "meter": TextMeter, "pyrometer": TextPyrometer}
