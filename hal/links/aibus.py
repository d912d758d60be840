"""Yudian's own protocol, AIBUS, made to look like the same controller's Modbus registers."""

import struct
from collections.abc import Sequence

from hal.errors import BadReplyError
from hal.links.link import Link

_READ, _WRITE = 0x52, 0x43
_DECIMALS, _MODEL = 0x0C, 0x15
# The registers of the process value, the set point in force, and the output and alarms
_IN_EVERY_REPLY = (0x4A, 0x4B, 0x4C)
# Some adapters put a stray byte on the line when they switch direction.
_STRAY = b"\x00\xff"
_REPLY = struct.Struct("<5H")  # process value, set point, output and alarms, the parameter, checksum


class AibusDevice:
    checksummed = True

    def __init__(self, link: Link, address: int, timeout_s: float) -> None:
        self._link = link
        self._address = address
        self._timeout_s = timeout_s
        self._in_step = True
        self._model: int | None = None

    def read(self, first: int, count: int, function: int = 3) -> list[int]:
        if first in _IN_EVERY_REPLY:
            return [self._request(_READ, _DECIMALS, 0)[_IN_EVERY_REPLY.index(first)]]
        value = self._request(_READ, first, 0)[3]
        self._model = value if first == _MODEL else self._model
        return [value]

    def write(self, first: int, values: Sequence[int]) -> None:
        self._request(_WRITE, first, values[0])

    def _request(self, command: int, parameter: int, value: int) -> tuple[int, ...]:
        if not self._in_step:
            # A reply does not name its parameter, so resynchronise on the model's code, which few other values equal.
            self._link.drain(self._timeout_s / 2)
            model = self._exchange(_READ, _MODEL, 0)[3]
            strange = model < 256 or self._model not in (None, model)
            if strange or self._link.read(self._timeout_s / 4).strip(_STRAY):
                self._model = None  # another controller may have taken its place
                raise BadReplyError(f"{self._link.port}: late replies are still coming")
        self._in_step = False
        reply = self._exchange(command, parameter, value)
        self._in_step = True
        return reply

    def _exchange(self, command: int, parameter: int, value: int) -> tuple[int, ...]:
        checksum = (parameter * 256 + command + value + self._address) & 0xFFFF
        frame = struct.pack(
            "<4B2H", *[(0x80 + self._address) & 0xFF] * 2, command, parameter & 0xFF, value, checksum
        )
        self._link.drain(3.5 * self._link.character_s)
        self._link.write(frame)
        received = b""
        for piece in self._link.arriving(self._timeout_s):
            received += piece
            # Some RS-485 adapters echo what they send.
            reply = received.partition(frame)[2] if frame in received else received
            leading = len(reply) - len(reply.lstrip(_STRAY))
            # A reply may itself begin with such a byte, so only the checksum tells where it starts.
            for start in range(min(leading, 2, len(reply) - _REPLY.size) + 1):
                words = _REPLY.unpack_from(reply, start)
                whole = not reply[start + _REPLY.size :].strip(_STRAY)
                if whole and (sum(words[:4]) + self._address) & 0xFFFF == words[4]:
                    return words
            if len(reply) >= _REPLY.size + min(leading, 2):
                break
        raise BadReplyError(f"{self._link.port}: the reply failed its check")
