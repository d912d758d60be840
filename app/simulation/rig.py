"""Wires a scene to simulated instruments, one for each connection that its job names."""

from collections.abc import Callable
from functools import partial
from typing import Any, Self

from msgspec.structs import replace

from app.simulation.scene import Scene
from app.station.sitting import Wiring
from hal.drivers import profile as profiles
from hal.sim import modbus, text
from hal.sim.gpio import SimulatedGpio
from hal.sim.server import Responder, Server
from hal.sim.thermal import ThermalSource
from procedures import units
from procedures.equipment import Connection
from procedures.job import Channel

Simulator = Responder | modbus.Registers

_SOURCES: dict[str, Callable[[ThermalSource], Simulator]] = {
    "eurotherm": modbus.Eurotherm,
    "yudian": modbus.Yudian,
    "fluke-well": text.FlukeWell,
}
# What stands in for a profile of the user's own
_BY_ROLE = {"heat-source": "eurotherm", "meter": "scpi-dmm"}


class Rig:
    def __init__(self, scene: Scene[Any]) -> None:
        self.scene = scene
        self.server = Server()
        self.connections: dict[Connection, Connection] = {}
        self.simulators: dict[Connection, Simulator] = {}
        self.responders: dict[Connection, Responder] = {}
        self._lines: dict[str, tuple[modbus.RtuLine | modbus.TcpGateway, str]] = {}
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
                self._serve(connection, self._reader(connection, channels))
        except BaseException:
            self.server.close()
            raise
        gpio = SimulatedGpio({job.ice_point.pin: lambda: scene.ice})
        self.wiring = Wiring(self.connections.__getitem__, gpio)

    def add_source(self, connection: Connection, source: ThermalSource) -> Connection:
        return self._serve(connection, _SOURCES.get(_stand_in(connection), modbus.Eurotherm)(source))

    def add_spare_sources(self) -> None:
        """One more controller for each protocol that the job does not use, each with a source of its own."""
        used = {connection.profile for connection in self.connections}
        spares = [Connection(profile=name, port=f"/{name}") for name in _SOURCES if name not in used]
        for number, spare in enumerate([*spares, Connection(profile="eurotherm", port="tcp://spare")]):
            source = self.scene.sources[f"spare {number}"] = self.scene.make_source(self.scene.job.sources[0])
            self.add_source(spare, source)

    def _reader(self, connection: Connection, channels: list[Channel]) -> Simulator:
        def in_base_unit(channel: Channel) -> float:
            return units.convert(self.scene.signal(channel.id), channel.unit, units.base(channel.unit))

        return text.Multimeter({c.input: (units.base(c.unit), partial(in_base_unit, c)) for c in channels})

    def _serve(self, connection: Connection, simulator: Simulator) -> Connection:
        address = connection.address
        networked = not connection.port.startswith("/")
        listen = self.server.tcp if networked else self.server.serial
        if isinstance(simulator, Responder):
            responder, port = simulator, listen(simulator)
        else:
            numbered = networked and not connection.port.startswith(("rtu+", "socket:"))
            if connection.port not in self._lines:
                line = modbus.TcpGateway({}) if numbered else modbus.RtuLine({})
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
            connection, profile=_stand_in(connection), port=port, address=address
        )
        return self.connections[connection]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.server.close()


def _stand_in(connection: Connection) -> str:
    name = connection.profile
    return (
        name
        if name in profiles.shipped()
        else _BY_ROLE[profiles.parse(profiles.read_definition(name), name).role]
    )
