"""Simulated pyrometers."""

from collections.abc import Callable
from dataclasses import dataclass

from hal.sim.modbus import Registers
from hal.sim.server import Responder
from hal.sim.text import Talker


@dataclass
class Head:
    temperature: Callable[[], float]
    emissivity: Callable[[], float]


class Optris(Responder):
    def __init__(self, head: Head, address: int | None = None) -> None:
        self._head = head
        self._prefix = b"" if address is None else bytes([0xB0 + address])

    def split(self, received: bytes) -> int:
        size = 2 if received[0] >= 0xB0 else 1
        return size if len(received) >= size else 0

    def respond(self, request: bytes) -> bytes:
        if request == self._prefix + b"\x01":
            return round(self._head.temperature() * 10 + 1000).to_bytes(2)
        return round(self._head.emissivity() * 1000).to_bytes(2) if request == self._prefix + b"\x04" else b""


class Impac(Talker):
    ending = "\r"

    def __init__(self, head: Head, address: int | None = None) -> None:
        self._head = head
        self._address = f"{address or 0:02d}"

    def answer(self, command: str) -> str | None:
        if not command.startswith(self._address):
            return None
        match command[2:]:
            case "ms":
                celsius = self._head.temperature()
                return f"{round(celsius * 10):05d}" if celsius < 3000 else "88880"
            case "em":
                return f"{round(self._head.emissivity() * 1000):04d}"
            case "na":
                return "IGA 6 SIMULATED"
        return "no"


class Dias(Registers):
    def __init__(self, head: Head, address: int | None = None) -> None:
        self._head = head

    def registers(self) -> dict[int, int]:
        return {257: round(self._head.temperature() * 16 + 4370), 258: round(self._head.emissivity() * 1000)}
