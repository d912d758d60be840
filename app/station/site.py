"""The station's access to the cart's instruments, ports and clock."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from app.engine.operator import Operator
from app.engine.session import Wiring
from app.instruments import discovery
from app.instruments.bench import Bench
from app.records.record import Record, is_rehearsal
from app.system.cart import Cart
from hal.clock import Clock
from hal.links import usb
from procedures.equipment import Connection
from procedures.errors import InputError
from procedures.job import Job
from procedures.text import Text


class Site:
    """The real cart. A demonstration's subclass puts simulators in the instruments' place."""

    def __init__(self, cart: Cart, speed: float = 1.0) -> None:
        self.cart = cart
        self._speed = speed

    @property
    def pace(self) -> float | None:
        """Simulated seconds to a real one, where that can be changed."""
        return None

    def set_pace(self, pace: float) -> None:
        raise InputError(Text("only a demonstration's time can be sped up", "只有演示模式的时间可以加速"))

    def seed(self) -> int | None:
        return None

    def can_resume(self, folder: Path) -> bool:
        """A rehearsal has simulators of its own, and is resumed in the terminal."""
        return not is_rehearsal(folder)

    def prepare(self, record: Record, operator: Operator) -> tuple[Operator, Wiring]:
        record.use(Clock(self._speed))
        return operator, Wiring(self.cart)

    def bench(self, job: Job) -> Bench:
        return Bench(job)

    def ice(self, job: Job) -> bool | None:
        if job.ice_point.pin is None:
            return None
        with contextlib.closing(self.cart.ice_contact(job.ice_point)) as contact:
            return contact.ready()

    def idle(self, seconds: float) -> None:
        """Called between runs with the real time that has passed, so that a demonstration's simulators go on."""

    def ports(self) -> list[dict[str, str]]:
        found = usb.scan()
        on_board = [path for path in (Path("/dev/serial0"),) if path.exists()]
        return [{"port": usb.port_name(one, found), "title": one.title} for one in found] + [
            {"port": str(path), "title": "GPIO UART"} for path in on_board
        ]

    def discover(self, port: str, addresses: list[int]) -> list[dict[str, Any]]:
        return discovery.discover(port, addresses, None, 0.4)

    @contextlib.contextmanager
    def reach(self, connection: Connection) -> Iterator[Connection]:
        yield connection

    def close(self) -> None:
        """Closes a demonstration's simulators."""
