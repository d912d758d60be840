"""What goes wrong on a wire."""

import random
from collections.abc import Callable

from hal.sim.server import Tamper

Pieces = list[tuple[float, bytes]]


def _corrupt(reply: bytes, rng: random.Random) -> bytes:
    place = rng.randrange(len(reply))
    return reply[:place] + bytes([reply[place] ^ 1 << rng.randrange(8)]) + reply[place + 1 :]


def tamper(kind: str, timeout_s: float, rng: random.Random, times: int = 1) -> Tamper:
    """Spoils the given number of replies, with a few good ones between them."""
    spoil: Callable[[bytes, bytes], Pieces] = {
        "late": lambda request, reply: [(timeout_s * rng.uniform(1.05, 3.0), reply)],
        "partial": lambda request, reply: [(0.0, reply[: rng.randrange(len(reply))])],
        "echoed": lambda request, reply: [(0.0, request), (0.001, reply)],
        "unasked": lambda request, reply: [(0.0, b"21.5\r\n"), (rng.choice((0.0, 0.004)), reply)],
        "corrupt": lambda request, reply: [(0.0, _corrupt(reply, rng))],
    }[kind]
    passing = [rng.randrange(3, 12) for _ in range(times - 1)] + [rng.randrange(6)]

    def apply(request: bytes, reply: bytes) -> Pieces:
        if not (passing and reply):
            return [(0.0, reply)]
        passing[-1] -= 1
        return [(0.0, reply)] if passing[-1] >= 0 or passing.pop() >= 0 else spoil(request, reply)

    return apply


KINDS = ("late", "partial", "echoed", "unasked", "corrupt")
