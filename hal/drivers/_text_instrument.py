"""What all instruments with a text profile share: greeting, queries, numbers and units."""

import contextlib
import re
import time
from collections.abc import Iterator
from decimal import Decimal

from hal.drivers.profile import Query, TextProfile
from hal.drivers.scale import Scale
from hal.errors import (
    BadReplyError,
    InstrumentError,
    NoReplyError,
    OverloadError,
)
from hal.links.dialogue import Dialogue
from hal.links.link import Link
from hal.links.serial_port import SerialLink
from hal.roles import Instrument

_SCALES = {"C": "°C", "F": "°F", "K": "K"}
# SCPI reads 9.9E37 for an overload and 9.91E37 for no value.
_OVERLOAD = 1e30
# An entry of a SCPI error queue, which some meters send in place of a reading
_ERROR = re.compile(r'[+-]?\d+, *".*')
# An optional query that was ignored is tried again after this long.
_RETRY_S = 60


class TextInstrument(Instrument):
    checksummed = False

    def __init__(self, profile: TextProfile, link: Link) -> None:
        self._family = self._profile = profile
        self._identity: str | None = None
        self._link = link
        fence = self._fill(profile.identity.send), profile.identity.pattern
        self._dialogue = Dialogue(link, profile.terminator, profile.line.timeout_s, fence, profile.unasked)
        self._greeted = False
        self._scales = Scale(profile, link.port)
        self._stamps: dict[str, str] = {}
        self._answered: set[str] = set()  # the optional queries that it has answered
        self._ignored: dict[str, float] = {}  # those that it has ignored, and when

    @property
    def told_scale(self) -> str | None:
        return self._scales.told

    def probe(self) -> str | None:
        identity = self._dialogue.identity()
        return self._name(identity) if re.search(self._family.recognise, identity, re.IGNORECASE) else None

    def identify(self) -> str:
        serial = self._family.open_serial if isinstance(self._link, SerialLink) else ()
        self._tell(*serial, *self._family.open)
        identity = self._dialogue.identity()
        if identity != self._identity:
            self._profile = self._family._variant_for(identity)
        self._identity, self._greeted = identity, True
        self._link.pause_s = 0.0 if self._is_ours else self._link.pause_s
        self._tell(*self._profile.setup)
        return self._name(identity)

    def _name(self, identity: str) -> str:
        """The instrument's name. One without a query for it is named by looking up another reply in the profile."""
        names = self._family.identity.codes
        return names.get(identity) or names.get("*") or identity

    def close(self) -> None:
        if self._greeted and self._link.is_open:
            serial = self._profile.close_serial if isinstance(self._link, SerialLink) else ()
            with contextlib.suppress(InstrumentError):
                self._tell(*serial, *self._profile.close)

    def _fill(self, command: str, **values: str) -> str:
        """Only numbers are ever filled in, so nothing that a user types can become a command."""
        for name, value in {"address": f"{self._profile.line.address or 0:02d}", **values}.items():
            command = command.replace(f"{{{name}}}", value)
        return command

    def _tell(self, *commands: str, **values: str) -> None:
        for command in commands:
            self._dialogue.tell(self._fill(command, **values))

    def _ask(self, query: Query, **values: str) -> re.Match[str]:
        with self._talking():
            send = self._fill(query.send, **values)
            try:
                reply = self._dialogue.ask(send, query.pattern_for(values.get("channel", "1")))
            except NoReplyError as error:
                raise NoReplyError("; ".join(filter(None, [str(error), query.silence]))) from None
            if query != self._profile.errors and _ERROR.fullmatch(reply[0]):
                raise InstrumentError(f"{self._link.port}: the meter reports an error: {reply[0]}")
            return reply

    def _ask_optional(self, query: Query, **values: str) -> re.Match[str] | None:
        """None if the query is optional, and this instrument has never given a fitting reply to it."""
        send = self._fill(query.send, **values)
        if not query.optional or send in self._answered:
            return self._ask(query, **values)
        if send in self._ignored and time.monotonic() < self._ignored[send] + _RETRY_S:
            return None
        with self._talking():
            # One reply may simply have been lost.
            for _ in range(1 if send in self._ignored else 2):
                line = self._dialogue._ask_if_known(send)
                if reply := query.pattern_for(values.get("channel", "1")).fullmatch(line or ""):
                    self._answered.add(send)
                    return reply
        self._ignored[send] = time.monotonic()
        return None

    @contextlib.contextmanager
    def _talking(self) -> Iterator[None]:
        try:
            if not self._greeted:
                self.identify()
            yield
        except InstrumentError:
            # It may have been switched off and on, and so have left remote mode.
            self._greeted = False
            raise

    def _number(self, query: Query, reply: re.Match[str] | None = None) -> float:
        reply = reply or self._ask(query)
        digits = reply["number"]
        if digits and "{hex}" in query.reply:
            digits = str((int(digits, 16) - query.hex_from) % 0x10000 + query.hex_from)
        if digits is None or abs(value := float(digits)) > _OVERLOAD or value in query.no_data:
            raise OverloadError(f"{self._link.port}: overload or no value (the reply was {reply[0]})")
        self.last_digit = float(f"1e{Decimal(digits).as_tuple().exponent}") / query.divisor
        return int(value) & query.mask if query.mask else value / query.divisor

    def _ask_anew(self, query: Query, **values: str) -> re.Match[str]:
        """Asks until the sample's time stamp changes, for an instrument that only reports its last sample."""
        key, begun = f"{query.reply} {values.get('channel')}", time.monotonic()
        while stamp := (reply := self._ask(query, **values)).groupdict().get("stamp"):
            # The first sample to be seen may be of any age.
            before, self._stamps[key] = self._stamps.get(key, stamp), stamp
            if stamp != before:
                break
            self._wait_for_sample(begun, channels=reply[0].count(";"))
        return reply

    def _wait_for_sample(self, begun: float, channels: int) -> None:
        """A scan may take one time-out for each of its channels."""
        if time.monotonic() > begun + self._profile.line.timeout_s * max(channels, 1):
            raise OverloadError(f"{self._link.port}: no new sample comes; is the instrument scanning?")
        self._pause(0.05)

    @property
    def _is_ours(self) -> bool:
        """Whether this is one of calcart's simulators, which have their own clock and need no real pauses."""
        return self._link.simulated and "SIMULATED" in (self._identity or "")

    def _pause(self, seconds: float) -> None:
        time.sleep(0 if self._is_ours else seconds)

    def _scale(self, query: Query | None = None, reply: re.Match[str] | None = None, **values: str) -> str:
        if not (query and reply and reply.groupdict().get("unit")):
            query = self._profile.display_unit
            if query is None or (reply := self._ask_optional(query, **values)) is None:
                return self._scales.stated()
        return self._scales.checked(
            self._scale_in(query, reply), lambda: self._scale_in(query, self._ask(query, **values))
        )

    def _scale_in(self, query: Query, reply: re.Match[str]) -> str:
        unit = reply["unit"] or ""
        scale = query.codes.get(unit) if query.codes else _SCALES.get(unit[:1].upper())
        if scale not in _SCALES.values():
            raise BadReplyError(f"{self._link.port}: the unit “{unit}” is no temperature")
        return str(scale)

    def _celsius(self, query: Query | None, reply: re.Match[str] | None = None, **values: str) -> float:
        assert query
        reply = reply or self._ask_anew(query, **values)
        return self._scales.celsius(self._number(query, reply), self._scale(query, reply, **values))
