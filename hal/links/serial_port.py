"""Serial ports, through pyserial."""

import errno
import os
import select
import termios

import serial

from hal.links.link import Link

_CAUSES = {
    errno.ENOENT: "there is no such port; is the cable plugged in?",
    errno.EACCES: "no permission; the user must be in the group dialout",
    errno.EAGAIN: "another program is using the port",
    errno.EBUSY: "another program is using the port",
}
# Linux gives pseudo-terminals these major device numbers.
_PSEUDO_TERMINALS = range(136, 144)


class SerialLink(Link):
    def __init__(self, port: str, baud: int, parity: str, stop_bits: int) -> None:
        super().__init__(port)
        self.settings = baud, parity, stop_bits
        self._serial = serial.Serial(timeout=0, write_timeout=2, exclusive=True)

    @property
    def simulated(self) -> bool:
        try:
            device = os.fstat(self._serial.fileno()) if self.is_open else os.stat(self.port)  # noqa: PTH116
        except (OSError, ValueError):
            return False
        return os.major(device.st_rdev) in _PSEUDO_TERMINALS

    @property
    def character_s(self) -> float:
        return 0.0 if self._pseudo else 11 / self.settings[0]

    _pseudo = False

    def _open(self) -> None:
        baud, parity, stop_bits = self.settings
        self._pseudo = self.simulated
        try:
            # A pseudo-terminal refuses parity.
            self._serial.apply_settings(
                {"baudrate": baud, "parity": "N" if self._pseudo else parity, "stopbits": stop_bits}
            )
            self._serial.port = self.port
            self._serial.open()
        except (serial.SerialException, termios.error, ValueError) as error:
            code = getattr(error, "errno", None) or errno.EIO
            raise OSError(code, _CAUSES.get(code, f"cannot be opened as a serial port ({error})")) from None

    def _close(self) -> None:
        self._serial.close()

    def _write(self, data: bytes) -> None:
        self._serial.write(data)

    def _read(self, timeout_s: float) -> bytes:
        ready, _, _ = select.select([self._serial], [], [], timeout_s)
        return self._serial.read(65536) if ready else b""
