"""Faults to inject into a simulated cart."""

import datetime
import errno
import math
import random
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from app.records.record import Record
from app.simulation.rig import Rig
from app.simulation.scene import _OPEN
from hal.clock import VirtualClock
from hal.drivers import profile as profiles
from hal.sim import modbus, wire_faults
from hal.sim.thermal import AMBIENT, ThermalSource
from procedures.equipment import Connection
from procedures.errors import InputError


@dataclass
class Mishap:
    rig: Rig
    record: Record
    rng: random.Random
    spoilt: int = 4  # replies that a fault on a wire spoils

    def when(self, condition: Callable[[], bool], action: Callable[[], object]) -> None:
        waiting = [action]

        def look() -> None:
            if waiting and condition():
                waiting.pop()()

        self.rig.scene.clock.ticks.append(look)

    def after(self, seconds: float, action: Callable[[], object]) -> None:
        clock = self.rig.scene.clock
        moment = clock.monotonic() + seconds
        self.when(lambda: clock.monotonic() >= moment, action)

    @cached_property
    def _draw(self) -> float:
        return self.rng.random()

    @property
    def _source_id(self) -> str:
        """If several sources are driven, the seed chooses one. A set's own order differs between processes."""
        driven = sorted(self.record.run.driven) or [self.rig.scene.job.sources[0].id]
        return driven[int(self._draw * len(driven))] if len(driven) > 1 else driven[0]

    @property
    def source(self) -> ThermalSource:
        return self.rig.scene.sources[self._source_id]

    @property
    def source_connection(self) -> Connection:
        connection: Connection = self.rig.scene.job.find_source(self._source_id).instrument
        return connection

    @property
    def reference(self) -> str:
        return str(self.rig.scene.job.reference_at(self.source.setpoint).id)

    def any_wire(self) -> Connection:
        return self.rng.choice(list(self.rig.responders))


def _runaway(mishap: Mishap) -> None:
    mishap.source.command()
    mishap.source.forced = mishap.source.setpoint + 500


def _dead_heater(mishap: Mishap) -> None:
    mishap.source.command()
    mishap.source.forced = AMBIENT


def _stick(value: float | None, mishap: Mishap) -> None:
    scene = mishap.rig.scene
    scene.stuck[mishap.reference] = scene.signal(mishap.reference) if value is None else value


def _open_device(mishap: Mishap) -> None:
    scene = mishap.rig.scene
    if on_meter := [device.id for device in scene.job.device if device.meter]:
        scene.stuck[mishap.rng.choice(on_meter)] = _OPEN


def _change_unit(mishap: Mishap) -> None:
    simulator: Any = mishap.rig.simulators[mishap.source_connection]
    simulator.scale = "°F"


def _reboot(mishap: Mishap) -> None:
    """Every instrument starts again; the source comes back with its output off and its first set point."""
    for simulator in mishap.rig.simulators.values():
        getattr(simulator, "restart", bool)()
    has_switch = mishap.source_connection.profile in ("fluke-well", "yudian", "yudian-aibus")
    mishap.source.command(25.0, on=not has_switch)


def _silence(seconds: float, mishap: Mishap) -> None:
    responder = mishap.rig.responders[mishap.any_wire()]
    responder.tamper = lambda request, reply: []
    mishap.after(seconds, lambda: setattr(responder, "tamper", None))


def _kill_one_on_a_line(mishap: Mishap) -> None:
    """The last device on a Modbus line goes dead for good; any others there go on answering."""
    lines = [
        line
        for line in mishap.rig.responders.values()
        if isinstance(line, modbus.RtuLine | modbus.TcpGateway)
    ]
    if lines:
        max(lines, key=lambda line: len(line.devices)).devices.popitem()


def _spoil(kind: str, mishap: Mishap) -> None:
    connection = mishap.any_wire()
    name = mishap.rig.connections[connection].profile
    timeout_s = connection.timeout_s or profiles.parse(profiles.read_definition(name), name).line.timeout_s
    mishap.rig.responders[connection].tamper = wire_faults.tamper(kind, timeout_s, mishap.rng, mishap.spoilt)


def _fill_disk(mishap: Mishap) -> None:
    def refuse(*entries: object) -> None:
        raise OSError(errno.ENOSPC, "No space left on device")

    mishap.record.journal.append = refuse  # type: ignore[method-assign]


def _jump_clock(hours: float, mishap: Mishap) -> None:
    clock = mishap.rig.scene.clock
    if isinstance(clock, VirtualClock):
        clock.start += datetime.timedelta(hours=hours)


def _melt(mishap: Mishap) -> None:
    mishap.rig.scene.ice = False
    mishap.after(1200, lambda: setattr(mishap.rig.scene, "ice", True))


FAULTS: dict[str, Callable[[Mishap], object]] = {
    "runaway": _runaway,
    "dead-heater": _dead_heater,
    "probe-out": lambda mishap: mishap.rig.scene.probes[mishap.reference].place(None),
    "open-sensor": partial(_stick, _OPEN),
    "shorted-sensor": partial(_stick, 0.0),
    "frozen-reading": partial(_stick, None),
    "setpoint-changed": lambda mishap: mishap.source.command(mishap.source.setpoint + 7),
    "unit-changed": _change_unit,
    "reboot": _reboot,
    "dropout": partial(_silence, 25),
    "lost-contact": partial(_silence, math.inf),
    "dead-on-line": _kill_one_on_a_line,
    **{f"{kind}-reply": partial(_spoil, kind) for kind in wire_faults.KINDS},
    "full-disk": _fill_disk,
    "clock-forward": partial(_jump_clock, 30),
    "clock-back": partial(_jump_clock, -30),
    "melted-ice": _melt,
    "open-device": _open_device,
}


def find_fault(name: str) -> Callable[[Mishap], object]:
    if name not in FAULTS:
        raise InputError(f"there is no fault “{name}”; there are {', '.join(FAULTS)}")
    return FAULTS[name]
