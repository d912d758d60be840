"""Micron Optics sm125."""

import struct

from hal.drivers.profile import BaseProfile
from hal.errors import BadReplyError
from hal.links.link import Link
from hal.roles import Interrogator, Peaks

_DIGITS, _COUNTS_AT, _PEAKS_AT = 10, 12, 32


def _is_whole(reply: bytes) -> bool:
    length = reply[:_DIGITS].strip()
    return len(reply) >= _DIGITS and (not length.isdigit() or len(reply) >= _DIGITS + int(length))


class Sm125(Interrogator):
    def __init__(self, profile: BaseProfile, link: Link) -> None:
        self._profile = profile
        self._link = link

    def identify(self) -> str:
        self.peaks()
        return self._profile.title

    def peaks(self) -> Peaks:
        with self._link.hanging_up_on_failure():
            self._link.write(b"#GET_PEAKS_AND_LEVELS")
            reply = self._link.receive(self._profile.line.timeout_s, _is_whole)
            length, body = reply[:_DIGITS].strip(), reply[_DIGITS:]
            if not length.isdigit() or int(length) != len(body) or len(body) < _PEAKS_AT:
                raise BadReplyError(f"{self._link.port}: the reply holds no peaks")
            counts = struct.unpack_from("<4H", body, _COUNTS_AT)
            # Each peak has four bytes of wavelength and two of level.
            if len(body) < _PEAKS_AT + 6 * sum(counts):
                raise BadReplyError(f"{self._link.port}: the reply's length does not fit its count of peaks")
        self.sweep = int.from_bytes(body[8:12], "little")
        values = iter(struct.unpack_from(f"<{sum(counts)}i", body, _PEAKS_AT))
        return {
            channel: [next(values) / 1e4 for _ in range(count)] for channel, count in enumerate(counts, 1)
        }
