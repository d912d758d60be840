"""A simulated DTS, and the three ways in which it hands its traces over."""

import datetime
from collections import deque
from collections.abc import Callable
from pathlib import Path

from hal.clock import Clock
from hal.sim.modbus import Registers
from hal.sim.server import Responder

Samples = list[tuple[float, float]]  # m, °C


class Dts(Registers):
    """Finishes a trace every period. Each shows the fibre as it was when its acquisition began."""

    def __init__(self, clock: Clock, period_s: float, acquire: Callable[[], Samples]) -> None:
        self.hand_over: Callable[[Samples], None] = lambda _: None
        self.paused = False
        self._clock = clock
        self._period_s = period_s
        self._acquire = acquire
        self._due = clock.monotonic() + period_s
        self._acquiring = acquire()
        self._latest = self._acquiring
        self._count = 0
        self._files: deque[Path] = deque()
        self._registers: dict[int, int] | None = None
        clock.ticks.append(self._tick)

    def switch_off(self) -> None:
        self._clock.ticks.remove(self._tick)

    def _tick(self) -> None:
        if self._clock.monotonic() >= self._due and not self.paused:
            self._due = self._clock.monotonic() + self._period_s
            self._latest, self._acquiring = self._acquiring, self._acquire()
            self._count, self._registers = self._count + 1, None
            self.hand_over(self._latest)

    def write_file(self, folder: Path, samples: Samples) -> None:
        # Its computer's clock was never set.
        stamp = datetime.datetime(2003, 1, 11) + datetime.timedelta(seconds=self._clock.monotonic())
        self._files.append(folder / f"trace-{self._count:06d}.csv")
        heading = f"SIMULATED DTS {stamp:%Y-%m-%d %H:%M:%S}\n距离(m),温度(℃)\n"
        self._files[-1].write_bytes(heading.encode("gbk") + as_lines(samples))
        if len(self._files) > 5:
            self._files.popleft().unlink(missing_ok=True)

    def registers(self) -> dict[int, int]:
        """As the shipped dts-modbus profile lays them out: a counter, then a sample a metre, in 0.01 °C."""
        registers = self._registers
        if registers is None:
            by_metre = {
                round(m): round(100 * min(max(t, -300), 300)) for m, t in self._latest if m == round(m)
            }
            registers = self._registers = {0: self._count} | {
                100 + m: by_metre.get(m, 32767) for m in range(1000)
            }
        return registers


class Printer(Responder):
    """The end of a line on which a DTS only talks."""

    def split(self, received: bytes) -> int:
        return len(received)

    def respond(self, request: bytes) -> bytes:
        return b""


def as_lines(samples: Samples) -> bytes:
    return "".join(f"{metres:g},{celsius:.2f}\r\n" for metres, celsius in samples).encode()
