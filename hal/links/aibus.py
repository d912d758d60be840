"""Yudian's own protocol, AIBUS, made to look like the same controller's Modbus registers."""

import struct
from collections.abc import Sequence

from hal.errors import BadReplyError
from hal.links.link import Link

_READ, _WRITE = 0x52, 0x43
_DECIMALS, _MODEL, _PROCESS_VALUE = 0x0C, 0x15, 0x4A
_REPLY = struct.Struct("<5H")  # process value, set point, output and alarms, the parameter, checksum


class AibusDevice:
    checksummed = True

    def __init__(self, link: Link, address: int, timeout_s: float) -> None:
        self._link = link
        self._address = address
        self._timeout_s = timeout_s
        self._in_step = True

    def read(self, first: int, count: int, function: int = 3) -> list[int]:
        # Every reply carries the process value; it is no parameter of its own.
        reply = self._request(_READ, _DECIMALS if first == _PROCESS_VALUE else first, 0)
        return [reply[0 if first == _PROCESS_VALUE else 3]]

    def write(self, first: int, values: Sequence[int]) -> None:
        self._request(_WRITE, first, values[0])

    def _request(self, command: int, parameter: int, value: int) -> tuple[int, ...]:
        if not self._in_step:
            # A reply does not name its parameter. The model's code is the fence: no other that is read is so large.
            self._link.drain(self._timeout_s / 2)
            if self._exchange(_READ, _MODEL, 0)[3] < 256 or self._link.read(self._timeout_s / 4):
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
        # Some RS-485 adapters hear themselves.
        received = self._link.receive(
            self._timeout_s, lambda data: len(data.removeprefix(frame)) >= _REPLY.size
        )
        reply = received.removeprefix(frame)
        words = _REPLY.unpack_from(reply)
        if len(reply) != _REPLY.size or (sum(words[:4]) + self._address) & 0xFFFF != words[4]:
            raise BadReplyError(f"{self._link.port}: the reply failed its check")
        return words
