"""Wires a scene to simulated instruments, one for each connection that its job names."""

import contextlib
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, Self

from msgspec.structs import replace

from app.engine.session import Wiring
from app.instruments.bench import _CLOSED_OHM
from app.simulation.scene import Scene
from hal.drivers import profile as profiles
from hal.roles import Peaks
from hal.sim import _baths, _hart, _meters, dts, interrogators, modbus, pyrometers, readouts, text
from hal.sim.aibus import AibusLine
from hal.sim.gpio import SimulatedGpio
from hal.sim.server import Responder, Server
from hal.sim.thermal import ThermalSource
from procedures import units
from procedures.equipment import Connection
from procedures.job import Channel

Line = modbus.RtuLine | modbus.TcpGateway | AibusLine
Simulator = Responder | modbus.Registers

_SOURCES: dict[str, Callable[[ThermalSource], Simulator]] = {
    "eurotherm": modbus.Eurotherm,
    "yudian": modbus.Yudian,
    "yudian-aibus": modbus.Yudian,
    "fluke-well": text.FlukeWell,
    "hart-bath": text.HartBath,
    "additel-well": text.AdditelWell,
}
# `add_spare_sources` leaves these out.
_MORE_SOURCES: dict[str, Callable[[ThermalSource], Simulator]] = {
    "omron-e5cc": _baths.Omron,
    "julabo": _baths.Julabo,
    "lauda": _baths.Lauda,
    "polyscience": _baths.Polyscience,
    "huber": _baths.Huber,
}
_METERS: dict[str, Callable[[text.Inputs], Simulator]] = {
    "scpi-dmm": text.Multimeter,
    "fluke-readout": readouts.FlukeReadout,
    "isotech-millik": readouts.Millik,
    "additel-286": readouts.Additel286,
    **_meters.BY_PROFILE,
}
_INTERROGATORS: dict[str, Callable[[Callable[[], Peaks]], Simulator]] = {
    "hyperion": interrogators.Hyperion,
    "sm125": interrogators.Sm125,
    "fispec": interrogators.Fispec,
    "arcadia": interrogators._Arcadia,
}
_PYROMETERS: dict[str, Callable[[pyrometers.Head, int | None], Simulator]] = {
    "optris-ct": pyrometers.Optris,
    "impac-upp": pyrometers.Impac,
    "dias": pyrometers.Dias,
}
# The shipped profile that stands in for a user's own, by its role
_BY_ROLE = {
    "heat-source": "eurotherm",
    "meter": "scpi-dmm",
    "interrogator": "hyperion",
    "pyrometer": "dias",
    "dts": "dts-folder",
    "ambient": "xy-md02",
    "transmitter": "hart",
}


class Rig:
    def __init__(self, scene: Scene[Any]) -> None:
        self.scene = scene
        # Called with every value that an instrument gives, and its channel.
        self.on_give: Callable[[str, float], None] = lambda channel, value: None
        self._closing = contextlib.ExitStack()
        self.server = self._closing.enter_context(contextlib.closing(Server()))
        self.connections: dict[Connection, Connection] = {}
        self.simulators: dict[Connection, Simulator] = {}
        self.responders: dict[Connection, Responder] = {}
        self._lines: dict[str, tuple[Line, str]] = {}
        job = scene.job
        try:
            for source in job.sources:
                if source.instrument:
                    self.add_source(source.instrument, scene.sources[source.id])
            wired: dict[Connection, list[Channel]] = {}
            for channel in job.channels().values():
                if channel.connection and channel.connection not in self.connections:
                    wired.setdefault(channel.connection, []).append(channel)
            for connection, channels in wired.items():
                self._add_reader(connection, channels)
        except BaseException:
            self._closing.close()
            raise
        contacts = {c.pin: partial(self._is_closed, c.id) for c in job.channels().values() if c.pin}
        gpio = SimulatedGpio({job.ice_point.pin or 0: lambda: scene.ice, **contacts})
        self.wiring = Wiring(redirect=self.connections.__getitem__, gpio=gpio)

    def add_source(self, connection: Connection, source: ThermalSource) -> Connection:
        simulator = (_SOURCES | _MORE_SOURCES).get(_stand_in(connection), modbus.Eurotherm)
        return self._serve(connection, simulator(source))

    def add_spare_sources(self) -> None:
        """One more controller for each protocol that the job does not use, each with a source of its own."""
        used = {connection.profile for connection in self.connections}
        spares = [Connection(profile=name, port=f"/{name}") for name in _SOURCES if name not in used]
        for number, spare in enumerate([*spares, Connection(profile="eurotherm", port="tcp://spare")]):
            source = self.scene.sources[f"spare {number}"] = self.scene.make_source(self.scene.job.sources[0])
            self.add_source(spare, source)

    def _add_reader(self, connection: Connection, channels: list[Channel]) -> None:
        scene, name = self.scene, _stand_in(connection)

        def in_base_unit(channel: Channel) -> float:
            return units.convert(self._give(channel.id), channel.unit, units.base(channel.unit))

        if name in _INTERROGATORS:
            self._serve(connection, _INTERROGATORS[name](self._sweep))
        elif name in _PYROMETERS:
            by_unit = {channel.unit: partial(self._give, channel.id) for channel in channels}
            head = pyrometers.Head(by_unit["°C"], by_unit.get(units.EMISSIVITY, lambda: 1.0))
            self._serve(connection, _PYROMETERS[name](head, connection.address))
        elif channels[0].period_s:
            self._add_dts(connection, dts.Dts(scene.clock, channels[0].period_s, scene.acquire))
        elif name == "hart":
            give, set_up = partial(self._give, channels[0].id), scene.transmitter(channels[0].id)
            self._serve(
                connection, _hart.Transmitter(give, polling_address=connection.address or 0, **set_up)
            )
        elif name == "xy-md02":
            self._serve(
                connection, readouts.XyMd02(*(partial(self._give, channel.id) for channel in channels))
            )
        else:
            self._serve(
                connection,
                _METERS[name]({c.input: (units.base(c.unit), partial(in_base_unit, c)) for c in channels}),
            )

    def _give(self, channel: str) -> float:
        self.on_give(channel, value := self.scene.signal(channel))
        return value

    def _is_closed(self, channel: str) -> bool:
        return self.scene.signal(channel) < _CLOSED_OHM

    def _sweep(self) -> Peaks:
        peaks = self.scene.sweep()
        for channel in self.scene.job.channels().values():
            for peak in peaks.get(channel.input or 1, ()) if channel.window else ():
                self.on_give(channel.id, peak)
        return peaks

    def _add_dts(self, connection: Connection, unit: dts.Dts) -> None:
        name = _stand_in(connection)
        if name == "dts-folder":
            folder = Path(self._closing.enter_context(tempfile.TemporaryDirectory(prefix="calcart-dts-")))
            unit.hand_over = partial(unit.write_file, folder)
            self.connections[connection] = replace(connection, profile=name, port=str(folder))
        elif name == "dts-lines":
            printer = dts.Printer()
            unit.hand_over = lambda samples: self.server.announce(printer, dts.as_lines(samples) + b"\r\n")
            self._serve(connection, printer)
        else:
            self._serve(connection, unit)
        self.simulators[connection] = unit
        # The clock may outlive the rig.
        self._closing.callback(unit.switch_off)

    def _serve(self, connection: Connection, simulator: Simulator) -> Connection:
        address = connection.address
        networked = not connection.port.startswith(("/", "usb:"))
        listen = self.server.tcp if networked else self.server.serial
        if isinstance(simulator, Responder):
            responder, port = simulator, listen(simulator)
        else:
            numbered = networked and not connection.port.startswith(("rtu+", "socket:"))
            if connection.port not in self._lines:
                kind = (
                    AibusLine
                    if connection.profile == "yudian-aibus"
                    else modbus.TcpGateway
                    if numbered
                    else modbus.RtuLine
                )
                line: Line = kind({})
                self._lines[connection.port] = (
                    line,
                    ("rtu+" if networked and not numbered else "") + listen(line),
                )
            line, port = self._lines[connection.port]
            address = 1 if address is None else address
            line.devices[address] = simulator
            responder = line
        self.simulators[connection], self.responders[connection] = simulator, responder
        self.connections[connection] = replace(
            connection, profile=_stand_in(connection), port=port, address=address, serial=""
        )
        return self.connections[connection]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.close()


def _stand_in(connection: Connection) -> str:
    name = connection.profile
    return (
        name
        if name in profiles.shipped()
        else _BY_ROLE[profiles.parse(profiles.read_definition(name), name).role]
    )
