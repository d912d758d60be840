"""Takes one action's readings, from instruments or from the operator, and journals them."""

from app.station.bench import Bench
from app.station.desk import Desk
from procedures.entries import Origin, Reading
from procedures.errors import InputError
from procedures.job import AIR, HUMIDITY, Channel
from procedures.schema import Span
from procedures.steps import Ask, Read
from procedures.text import Text

_PLAUSIBLE_AMBIENT = {AIR: (-10.0, 50.0), HUMIDITY: (1.0, 100.0)}


class Reader:
    def __init__(self, desk: Desk, bench: Bench) -> None:
        self._desk = desk
        self._bench = bench

    def read(self, action: Read, point: float | None) -> None:
        for name in action.channels:
            channel = self._bench.channels[name]
            if channel.connection:
                value = self._desk.persist(lambda: self._bench.read(channel))  # noqa: B023 - called at once
                origin = self._bench.origin(channel)
            else:
                value, origin = self._typed(channel, action, point)
            reading = Reading(
                channel=name,
                role=channel.role,
                row=action.row,
                tag=action.tag,
                value=value,
                unit=channel.unit,
                origin=origin,
            )
            self._desk.record.write(reading)

    def _typed(self, channel: Channel, action: Read, point: float | None) -> tuple[float, Origin]:
        text = Text("Read ", "请读取 ") + channel.label
        ask = Ask(
            key="reading",
            text=text,
            kind="number",
            unit=channel.unit,
            plausible=self._plausible(channel, point),
        )
        value = self._desk.ask(ask, channel=channel.id)
        assert isinstance(value, float)
        return value, "typed" if self._desk.record.run.start.seed is None else "simulated"

    def _plausible(self, channel: Channel, point: float | None) -> Span | None:
        sensor = self._bench.job.find_sensor(channel.id)
        if sensor is None or point is None:
            return _PLAUSIBLE_AMBIENT.get(channel.id)
        reach = 3 + 0.005 * abs(point)
        try:
            low, high = sorted((sensor.signal(point - reach), sensor.signal(point + reach)))
        except InputError:
            return None
        return low, high
