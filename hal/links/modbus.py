"""Modbus RTU and TCP: pymodbus makes and checks the frames, over our own link.

Its clients are not used, because they take a late RTU reply for the answer to the next request. An RTU reply does not
say which request it answers. So after any failure nothing more is asked until the line has been silent and the device
has answered a fence: a read of a length that no other request has. Devices answer in order, so any late reply has
passed by then.
"""

import logging
import math
import time
from collections.abc import Callable, Sequence

from pymodbus.exceptions import ModbusException
from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU
from pymodbus.pdu.register_message import (
    ReadHoldingRegistersRequest,
    ReadInputRegistersRequest,
    WriteMultipleRegistersRequest,
    WriteSingleRegisterRequest,
)

from hal.errors import BadReplyError, InstrumentError, NoReplyError
from hal.links.link import Link
from hal.links.tcp import TcpLink

logging.getLogger("pymodbus").setLevel(logging.CRITICAL)

_EXCEPTIONS = {
    1: "illegal function",
    2: "illegal address",
    3: "illegal value",
    4: "device failure",
    6: "busy",
}
# A gateway sends these in place of the device: it has no path to it, or got no answer.
_UNREACHED = (0x0A, 0x0B)
# The pause before each request, for a device that ignores one sent right after its last reply
_PAUSE_S = 0.1


class RefusedError(InstrumentError):
    """The device answered with a Modbus exception."""

    def __init__(self, message: str, code: int) -> None:
        super().__init__(message)
        # Some devices say illegal value for a register that they lack.
        self.no_such_register = code in (2, 3)


class ModbusDevice:
    def __init__(self, link: Link, address: int, timeout_s: float, fence: tuple[int, int, int]) -> None:
        """`fence` is the function, first register and count of that read."""
        self.link = link
        self._address = address
        self._timeout_s = timeout_s
        self._fence = fence
        self._numbered = isinstance(link, TcpLink) and not link.port.startswith(("rtu+", "socket:"))
        # Modbus TCP has no CRC, so data that a gateway has garbled looks valid.
        self.checksummed = not self._numbered
        self._framer = (FramerSocket if self._numbered else FramerRTU)(DecodePDU(is_server=False))
        self._transaction = 0
        self._in_step = True
        # Whether the adapter echoes what it sends; None until a read shows it
        self._echoes: bool | None = None
        self._answered_at = -math.inf
        self._keeps_up = False  # it has answered a request that came right after a reply

    def read(self, first: int, count: int, function: int = 3) -> list[int]:
        return list(self._request(*self._reading(function, first, count)).registers)

    def write(self, first: int, values: Sequence[int]) -> None:
        kind = WriteSingleRegisterRequest if len(values) == 1 else WriteMultipleRegistersRequest
        self._request(kind(address=first, registers=values), lambda reply: reply.address == first)

    @staticmethod
    def _reading(function: int, first: int, count: int) -> tuple[ModbusPDU, Callable[[ModbusPDU], bool]]:
        kind = ReadHoldingRegistersRequest if function == 3 else ReadInputRegistersRequest
        return kind(address=first, count=count), lambda reply: len(reply.registers) == count

    def _request(self, request: ModbusPDU, fits: Callable[[ModbusPDU], bool]) -> ModbusPDU:
        if not self._in_step and not self._numbered:
            self.link.drain(self._timeout_s / 2)
            self._exchange(*self._fence_request())
            self.link.drain(self._timeout_s / 10)
        hasty = self._in_step and time.monotonic() - self._answered_at < _PAUSE_S / 2
        self._in_step = False
        try:
            reply = self._exchange(request, fits)
        except NoReplyError:
            if (
                not hasty
                or self._keeps_up
                or self.link.pause_s >= _PAUSE_S
                or not self.link.is_open
                or self.link.interrupted
            ):
                raise
            self.link.pause_s = _PAUSE_S
            return self._request(request, fits)
        self._answered_at, self._keeps_up = time.monotonic(), self._keeps_up or hasty
        code = reply.exception_code if reply.isError() else None
        if code in _UNREACHED:
            raise NoReplyError(f"{self.link.port}: the gateway gets no reply from address {self._address}")
        # After exception 5 (acknowledge), or one that is not known, the true reply may still come.
        self._in_step = code is None or code in _EXCEPTIONS
        if code is not None:
            what = _EXCEPTIONS.get(code, f"exception {code}")
            raise RefusedError(f"{self.link.port}: register {request.address} was refused ({what})", code)
        return reply

    def _fence_request(self) -> tuple[ModbusPDU, Callable[[ModbusPDU], bool]]:
        return self._reading(*self._fence)

    def _exchange(self, request: ModbusPDU, fits: Callable[[ModbusPDU], bool]) -> ModbusPDU:
        self._transaction = self._framer.next_transaction_id(self._transaction)
        request.dev_id, request.transaction_id = self._address, self._transaction
        frame = self._framer.buildFrame(request)
        # RTU frames are told apart by three and a half characters of silence.
        self.link.drain(3.5 * self.link.character_s)
        self.link.write(frame)
        # The reply to function 6 is the same as its request, so it can be told from an echo only by counting.
        alike = request.function_code == 6
        echo = b"" if alike and (self._numbered or self._echoes is False) else frame
        # Some adapters put a stray byte on the line when they switch direction.
        stray = b"" if self._numbered else bytes({0x00, 0xFF} - {self._address})
        received, echoed = b"", False
        try:
            for piece in self.link.arriving(self._timeout_s + 2 * len(frame) * self.link.character_s):
                received = (received + piece).lstrip(stray)
                if echo and received.startswith(echo):
                    received, echo, echoed = received[len(echo) :].lstrip(stray), b"", True
                while received and not echo.startswith(received):
                    used, address, transaction, payload = self._framer.decode(received)
                    if not used:
                        break
                    received = received[used:]
                    if not payload:
                        raise BadReplyError(f"{self.link.port}: the reply failed its check")
                    if (address, transaction) == (self._address, self._transaction):
                        reply = self._framer.decoder.decode(payload)
                        if reply.function_code & 0x7F == request.function_code and (
                            reply.isError() or fits(reply)
                        ):
                            self._echoes = echoed
                            return reply
        except BadReplyError:
            if alike and echoed and self._echoes is None and not received:
                return request  # nothing followed, so the one copy was the reply
            raise
        except ModbusException as error:
            raise BadReplyError(f"{self.link.port}: the reply is no Modbus frame ({error})") from None
        finally:
            # Reconnect, as half a frame would misalign every later one.
            if self._numbered and received:
                self.link.close()
        raise AssertionError("arriving() ends by raising")
