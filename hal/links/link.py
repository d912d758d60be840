"""A byte stream that opens itself when it is used, and again after it broke."""

import contextlib
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator

from hal.errors import BadReplyError, NoReplyError

# No reply of any instrument is longer; a stream that never ends must not fill the memory.
MAX_REPLY = 4_000_000


class Link(ABC):
    def __init__(self, port: str) -> None:
        self.port = port
        self.is_open = False
        self.connections = 0  # how often it has been opened

    @property
    @abstractmethod
    def simulated(self) -> bool:
        """Whether the other end is a program on this computer, which no real instrument is."""

    @property
    def character_s(self) -> float:
        """The time that one byte takes on the wire."""
        return 0.0

    @abstractmethod
    def _open(self) -> None: ...

    @abstractmethod
    def _close(self) -> None: ...

    @abstractmethod
    def _write(self, data: bytes) -> None: ...

    @abstractmethod
    def _read(self, timeout_s: float) -> bytes: ...

    def open(self) -> None:
        if not self.is_open:
            with self._guard():
                self._open()
            self.is_open = True
            self.connections += 1

    def close(self) -> None:
        if self.is_open:
            self.is_open = False
            with contextlib.suppress(OSError):
                self._close()

    def write(self, data: bytes) -> None:
        self.open()
        with self._guard():
            self._write(data)

    def read(self, timeout_s: float) -> bytes:
        """Whatever has arrived, waiting this long for the first byte; nothing if none came."""
        self.open()
        with self._guard():
            return self._read(max(timeout_s, 0.0))

    def arriving(self, timeout_s: float) -> Iterator[bytes]:
        """The pieces of a reply as they come. Raises once the time is up."""
        deadline, size = time.monotonic() + timeout_s, 0
        while (left := deadline - time.monotonic()) > 0 and size < MAX_REPLY:
            if piece := self.read(left):
                size += len(piece)
                yield piece
        if size:
            raise BadReplyError(f"{self.port}: no whole, valid reply within {timeout_s:g} s")
        raise NoReplyError(f"{self.port}: no reply within {timeout_s:g} s")

    def drain(self, quiet_s: float = 0.0) -> None:
        """Throw away all that arrives until the line has been silent for this long."""
        deadline = time.monotonic() + max(1.0, 5 * quiet_s)
        while self.read(quiet_s):
            if time.monotonic() > deadline:
                raise BadReplyError(
                    f"{self.port}: the line does not fall silent; is the instrument streaming?"
                )

    @contextlib.contextmanager
    def _guard(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.close()
            raise NoReplyError(f"{self.port}: {error.strerror or error}") from None
