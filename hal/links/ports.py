"""From the name of a port to its link. Instruments on one line share it."""

import os
import re
from typing import Annotated, Literal

from msgspec import Meta, Struct

from hal.errors import FileError
from hal.links import usb
from hal.links.link import Link, Tap
from hal.links.serial_port import SerialLink
from hal.links.tcp import TcpLink
from hal.links.usbtmc import UsbtmcLink

_NETWORK = re.compile(r"(?:(tcp|rtu\+tcp|socket)://)?(\[[0-9a-fA-F:]+\]|[\w.-]+)(?::(\d{1,5}))?")


class Line(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    baud: Annotated[int, Meta(ge=50, le=12_000_000)] = 9600
    parity: Literal["N", "E", "O"] = "N"
    stop_bits: Literal[1, 2] = 1
    timeout_s: Annotated[float, Meta(gt=0, le=120)] = 1.0
    address: Annotated[int, Meta(ge=0, le=255)] | None = None
    tcp_port: Annotated[int, Meta(ge=1, le=65535)] | None = None


class Ports:
    def __init__(self, tap: Tap | None = None) -> None:
        self._links: dict[object, Link] = {}
        self._tap = tap

    def link(self, port: str, line: Line) -> Link:
        link = self._shared(port, line)
        link.tap = self._tap
        return link

    def _shared(self, port: str, line: Line) -> Link:
        if not port.isprintable():
            raise FileError(f"the port {port!r} has a control character in its name")
        by_identity = port.removesuffix(usb.USBTMC)
        if port.startswith("usb:") and not usb.NAME.fullmatch(by_identity):
            raise FileError(
                f"the port “{port}” is not of the form usb:0403:6001:SERIAL; `calcart doctor` lists the names"
            )
        if port.endswith(usb.USBTMC) or os.path.realpath(port).startswith("/dev/usbtmc"):
            return self._links.setdefault(port, UsbtmcLink(by_identity))
        network = _NETWORK.fullmatch(port)
        if network and (network[1] or network[3] or re.fullmatch(r"[\d.]+", port)):
            host, number = network[2].strip("[]"), int(network[3] or line.tcp_port or 0)
            if not 0 < number < 65536:
                raise FileError(f"the port “{port}” needs a TCP port number, as in tcp://{network[2]}:4001")
            return self._links.setdefault((host, number), TcpLink(port, host, number, line.timeout_s))
        if "://" in port:
            raise FileError(f"the port “{port}” is none of /dev/…, tcp://host:port and rtu+tcp://host:port")
        wanted = SerialLink(port, line.baud, line.parity, line.stop_bits)
        link = self._links.setdefault(os.path.realpath(port), wanted)
        if isinstance(link, SerialLink) and link.settings != wanted.settings:
            raise FileError(f"the instruments on {port} must have the same baud, parity and stop_bits")
        return link

    def close(self) -> None:
        for link in self._links.values():
            link.close()
