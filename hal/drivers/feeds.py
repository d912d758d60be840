"""Where DTS traces come from: a folder, Modbus registers, or lines on a serial port."""

import re
from itertools import pairwise

from hal.drivers._folder import Folder as Folder
from hal.drivers.modbus import device_for, unpack
from hal.drivers.profile import LinesProfile, RegistersProfile
from hal.errors import BadReplyError, FileError
from hal.links._listener import Listener
from hal.links.link import Link
from hal.roles import Capture, TraceFeed
from hal.traces import parse_trace

_REREADS = 5


def _capture(feed: TraceFeed, rows: list[str], scale: str) -> Capture | None:
    """Turns rows into a two-column file and the trace that it reads back as. None if the trace is unusable."""
    data = "\n".join([f"distance (m),temperature ({scale})", *rows, ""]).encode()
    try:
        return Capture("trace.csv", data, parse_trace(data, "trace.csv"))
    except FileError as error:
        feed.problem = str(error)
        return None


class Registers(TraceFeed):
    def __init__(self, profile: RegistersProfile, link: Link) -> None:
        self._profile = profile
        self._device = device_for(profile, link)
        self._port = link.port
        self._last: list[int] | None = None

    def identify(self) -> str:
        self._marker()
        return self._profile.title

    def skip_to_now(self) -> list[Capture]:
        self._last = None
        return self.poll()

    def poll(self) -> list[Capture]:
        profile, register = self._profile, self._profile.temperature
        marker = self._marker()
        if marker == self._last:
            return []
        words = self._words() if profile.counter else marker
        if profile.counter and not self._device.checksummed:
            words = self._confirmed(words)
        # A trace takes many reads, and the DTS may have replaced it between two of them.
        if self._marker() != marker:
            return []
        self._last = marker
        values = [
            "nan" if raw in register.no_data else f"{(raw + register.offset) / register.divisor:.7g}"
            for raw in unpack(register, words)
        ]
        rows = [f"{distance:.9g},{value}" for distance, value in zip(profile.distances, values, strict=True)]
        return [capture] if (capture := _capture(self, rows, profile.unit or "°C")) else []

    def _confirmed(self, words: list[int]) -> list[int]:
        """Rereads until each register has read the same twice running: a whole trace might never arrive intact."""
        confirmed: dict[int, int] = {}
        for _ in range(_REREADS):
            again = self._words()
            confirmed = {n: word for n, word in enumerate(again) if word == words[n]} | confirmed
            if len(confirmed) == len(words):
                return [confirmed[n] for n in range(len(words))]
            words = again
        raise BadReplyError(f"{self._port}: the trace's registers differ at each reading")

    def _marker(self) -> list[int]:
        """What changes with each trace: the counter, or else the trace itself."""
        counter = self._profile.counter
        return (
            self._device.read(counter.address, counter.count, counter.function) if counter else self._words()
        )

    def _words(self) -> list[int]:
        register, words = self._profile.temperature, list[int]()
        for offset, count in self._profile.blocks:
            words += self._device.read(register.address + offset, count, register.function)
        return words


class Lines(TraceFeed):
    """The DTS prints distance,temperature. A trace ends at an empty line, or where the distance falls."""

    checksummed = False
    _ROW = re.compile(rb"\s*([+-]?\d{1,7}\.?\d{0,9})\s*[,;\t ]\s*([+-]?\d{1,5}\.?\d{0,9})\s*")

    def __init__(self, profile: LinesProfile, link: Link) -> None:
        self._profile = profile
        self._link = link
        self._listener = Listener(link)
        self._forget()

    def identify(self) -> str:
        self._listener.start()
        return self._profile.title

    def _forget(self) -> None:
        self._received = b""
        # None until a trace's beginning has been seen, and again after a damaged line
        self._rows: list[str] | None = None
        self._distances: list[float] = []

    def skip_to_now(self) -> list[Capture]:
        self._listener.collect()
        self._forget()
        return []

    def poll(self) -> list[Capture]:
        received, lost = self._listener.collect()
        if lost:
            self._forget()
        self._received += received
        *lines, self._received = re.split(rb"\r\n|\n|\r(?=[^\n])", self._received)
        self._received = self._received[-200:]
        return [capture for line in lines if (capture := self._take(line))]

    def _take(self, line: bytes) -> Capture | None:
        row, ended = self._ROW.fullmatch(line), None
        heading = not row and line.isascii() and not re.match(rb"\s*[-+.,\d]", line)
        if (heading and self._distances) or (
            row and self._distances and float(row[1]) <= self._distances[-1]
        ):
            ended = self._finish()
        if row:
            self._distances = (
                [*self._distances[-1:], float(row[1])] if self._rows is None else self._distances
            )
            if self._rows is not None:
                self._distances.append(float(row[1]))
                self._rows.append(f"{row[1].decode()},{row[2].decode()}")
        elif not heading:
            self._rows, self.problem = None, f"{self._link.port}: a damaged line, {line[:40]!r}"
        return ended

    def _finish(self) -> Capture | None:
        rows, distances = self._rows, self._distances
        self._rows, self._distances = [], []
        if not rows or len(rows) < 2:
            return None
        steps = [b - a for a, b in pairwise(distances)]
        if self._profile.even and max(steps) > 1.5 * min(steps):
            self.problem = f"{self._link.port}: lines of a trace were lost"
            return None
        return _capture(self, rows, self._profile.unit or "°C")
