"""Where DTS traces come from: a folder, Modbus registers, or lines on a serial port."""

import fnmatch
import os
import re
from itertools import pairwise
from pathlib import Path

from hal.drivers.modbus import device_for, unpack
from hal.drivers.profile import LinesProfile, RegistersProfile
from hal.errors import BadReplyError, FileError, NoReplyError
from hal.files.text import read_bytes
from hal.links.link import MAX_REPLY, Link
from hal.roles import Capture, TraceFeed
from hal.traces import LIMIT_MB, parse_trace

_REREADS = 5


class Folder(TraceFeed):
    """The DTS's software writes a file for each trace. The port is the folder, or folder/pattern*."""

    def __init__(self, port: str) -> None:
        path = Path(port)
        self._folder, self._pattern = (
            (path.parent, path.name) if re.search(r"[*?]", path.name) else (path, "*")
        )
        self._done: dict[str, tuple[int, int]] = {}
        self._last_seen: dict[str, tuple[int, int]] = {}

    def identify(self) -> str:
        self._scan()
        return "watched folder"

    def skip_to_now(self) -> list[Capture]:
        self._done = self._scan()
        self._last_seen = {}
        return self._load(sorted(self._done, key=lambda name: (self._done[name][1], name))[-2:])

    def poll(self) -> list[Capture]:
        seen, before = self._scan(), self._last_seen
        self._last_seen = seen
        # A file that is still being written grows between two looks.
        ready = [
            name
            for name, state in seen.items()
            if before.get(name) == state and self._done.get(name) != state
        ]
        self._done |= {name: seen[name] for name in ready}
        return self._load(sorted(ready, key=lambda name: (seen[name][1], name))[-8:])

    def _scan(self) -> dict[str, tuple[int, int]]:
        """Each file's size and time of change."""
        found = {}
        try:
            with os.scandir(self._folder) as entries:
                for entry in entries:
                    passing = entry.name.startswith((".", "~")) or entry.name.endswith((".tmp", ".part"))
                    if not passing and fnmatch.fnmatch(entry.name, self._pattern) and entry.is_file():
                        found[entry.name] = entry.stat().st_size, entry.stat().st_mtime_ns
        except OSError as error:
            raise NoReplyError(f"{self._folder}: {error.strerror}") from None
        return found

    def _load(self, names: list[str]) -> list[Capture]:
        captures = []
        for name in names:
            try:
                data = read_bytes(self._folder / name, LIMIT_MB)
                captures.append(Capture(name, data, parse_trace(data, name)))
            except FileError as error:
                self.problem = str(error)
        return captures


def _capture(feed: TraceFeed, rows: list[str], scale: str) -> Capture | None:
    """Kept as a two-column file, which reads back as the same trace. One that is of no use is passed over."""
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
        """Each register as it read twice in a row. A whole long trace might never come twice alike."""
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
        self._forget()

    def identify(self) -> str:
        self._link.open()
        return self._profile.title

    def _forget(self) -> None:
        self._received = b""
        # None until a trace's beginning has been seen, and again after a damaged line
        self._rows: list[str] | None = None
        self._distances: list[float] = []

    def skip_to_now(self) -> list[Capture]:
        for _ in range(MAX_REPLY // 4096):
            if not self._link.read(0):
                break
        self._forget()
        return []

    def poll(self) -> list[Capture]:
        for _ in range(64):
            if not (piece := self._link.read(0.02)):
                break
            self._received += piece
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
