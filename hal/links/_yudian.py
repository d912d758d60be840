"""Yudian's Modbus, with the compatible mode (AFC = 2), in which only reads of four words are answered."""

from collections.abc import Callable

from pymodbus.pdu import ModbusPDU

from hal.errors import NoReplyError
from hal.links.aibus import _IN_EVERY_REPLY, _MODEL
from hal.links.modbus import ModbusDevice


class YudianDevice(ModbusDevice):
    _heard = False
    # In the compatible mode: which of the four words holds the parameter, and the model's code
    _compatible: tuple[int, int] | None = None

    def read(self, first: int, count: int, function: int = 3) -> list[int]:
        if self._compatible is None:
            try:
                words = super().read(first, count, function)
            except NoReplyError:
                if self._heard or not self.link.is_open:
                    raise
                self._compatible = self._find_layout()
            else:
                self._heard = True
                return words
        place = self._compatible[0]
        if place and first in _IN_EVERY_REPLY:
            first, place = 0, _IN_EVERY_REPLY.index(first)
        return super().read(first, 4, function)[place : place + count]

    def _find_layout(self) -> tuple[int, int]:
        """Finds the reply's layout: an AIBUS reply with the parameter last, or four consecutive registers.

        The third register after the model's code is a switch, which never holds a number as large as a model's code.
        """
        self._in_step = True  # no earlier request was for four words, so a late reply cannot fit
        words = super().read(_MODEL, 4)
        place = 3 if 256 <= words[3] < 32767 else 0
        return place, words[place]

    def _fence_request(self) -> tuple[ModbusPDU, Callable[[ModbusPDU], bool]]:
        request, fits = self._reading(3, _MODEL, 4)
        if self._compatible is None:
            return super()._fence_request() if self._heard else (request, fits)
        place, model = self._compatible
        return request, lambda reply: fits(reply) and reply.registers[place] == model
