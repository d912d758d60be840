"""What the binary drivers share: reading a reply of known length."""

import contextlib
from collections.abc import Callable, Iterator

from hal.errors import InstrumentError
from hal.links.link import Link


def receive(link: Link, timeout_s: float, whole: Callable[[bytes], bool]) -> bytes:
    received = b""
    pieces = link.arriving(timeout_s)
    while not received or not whole(received):
        received += next(pieces)
    return received


@contextlib.contextmanager
def hang_up_on_failure(link: Link) -> Iterator[None]:
    """For an instrument's own TCP port: a late reply cannot follow us onto a new connection."""
    try:
        link.drain()
        yield
    except InstrumentError:
        link.close()
        raise
