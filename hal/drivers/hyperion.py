"""Luna (Micron Optics) Hyperion si155 and si255."""

import math
import struct

from hal.drivers.profile import BaseProfile
from hal.errors import BadReplyError, InstrumentError
from hal.links.link import Link
from hal.roles import Interrogator, Peaks

_REPLY = struct.Struct("<BBHI")  # status, type, length of the message, length of the content
_COUNTS_AT = 24


def _is_whole(reply: bytes) -> bool:
    return len(reply) >= _REPLY.size and len(reply) >= _REPLY.size + sum(_REPLY.unpack_from(reply)[2:])


class Hyperion(Interrogator):
    def __init__(self, profile: BaseProfile, link: Link) -> None:
        self._profile = profile
        self._link = link

    def identify(self) -> str:
        return f"{self._profile.title}, {len(self.peaks())} channels"

    def peaks(self) -> Peaks:
        command, port = b"#GetPeaks", self._link.port
        with self._link.hanging_up_on_failure():
            self._link.write(struct.pack("<BBHI", 0, 0, len(command), 0) + command)
            reply = self._link.receive(self._profile.line.timeout_s, _is_whole)
            status, _, message_size, content_size = _REPLY.unpack_from(reply)
            message, content = reply[_REPLY.size :][:message_size], reply[_REPLY.size + message_size :]
            if status:
                raise InstrumentError(f"{port}: the interrogator reports {message[:200]!r}")
            header = int.from_bytes(content[:2], "little")
            if len(content) != content_size or not _COUNTS_AT < header <= len(content) or header % 2:
                raise BadReplyError(f"{port}: the reply holds no peaks")
            counts = struct.unpack_from(f"<{(header - _COUNTS_AT) // 2}H", content, _COUNTS_AT)
            if len(content) != header + 8 * sum(counts):
                raise BadReplyError(f"{port}: the reply's length does not fit its count of peaks")
        self.sweep = int.from_bytes(content[8:16], "little")
        values = iter(struct.unpack_from(f"<{sum(counts)}d", content, header))
        found = {channel: [next(values) for _ in range(count)] for channel, count in enumerate(counts, 1)}
        return {channel: [nm for nm in peaks if math.isfinite(nm)] for channel, peaks in found.items()}
