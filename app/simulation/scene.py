"""The simulated world of one job."""

import importlib
import random
from abc import ABC, abstractmethod
from typing import Any, Generic, TypeVar

from app.engine.operator import Prompt
from hal.clock import Clock
from hal.roles import Peaks
from hal.sim import thermal
from hal.sim.dts import Samples
from hal.sim.thermal import Probe, ThermalSource
from procedures._idle import IdleJob
from procedures.equipment import Source, Standard, value_at
from procedures.job import AIR, HUMIDITY, Job
from procedures.metrology.sensors import Thermocouple
from procedures.results import Result
from procedures.steps import Ask, Instruction

J = TypeVar("J", bound=Job)

# Where a junction ends up once its ice has melted, °C
_MELTED = 4.0
# The signal of an open circuit: past the range of any meter
_OPEN = 9.9e40


class Scene(ABC, Generic[J]):
    def __init__(self, job: J, clock: Clock, seed: int) -> None:
        self.job = job
        self.clock = clock
        self.rng = random.Random(seed)
        self.ice = True
        self.reading_s = 0.0  # a meter's time for each reading of a reference
        self.stuck: dict[str, float] = {}  # channels that give this signal, whatever the temperature
        self.room = {AIR: thermal.AMBIENT, HUMIDITY: 48.0}
        self.sources = {source.id: self.make_source(source) for source in job.sources}
        self.probes = {standard.id: self._make_probe(standard) for standard in job.standard}

    @abstractmethod
    def follow(self, instruction: Instruction) -> None:
        """Does what the operator was asked to."""

    # A scene gives its devices' readings in one of these three ways.
    def device_signal(self, device: str) -> float:
        raise NotImplementedError

    def sweep(self) -> Peaks:
        raise NotImplementedError

    def acquire(self) -> Samples:
        raise NotImplementedError

    @abstractmethod
    def truth(self, result: Result) -> float | None:
        """What a perfect calibration would have found."""

    def answer(self, ask: Ask) -> str:
        """What a careful operator would say to one of the procedure's questions."""
        return ask.default or next(iter(ask.choices), "")

    def typed(self, prompt: Prompt) -> float:
        """The reading that an operator would type."""
        return self.signal(str(prompt.channel))

    def transmitter(self, channel: str) -> dict[str, Any]:
        """The arguments for the simulator of the HART transmitter that gives this channel."""
        return {}

    def make_source(self, source: Source) -> ThermalSource:
        hot = source.range is not None and source.range[1] > 400
        offset = self.rng.uniform(-1, 1) * (2.0 if hot else 0.15)
        return ThermalSource(self.clock, thermal.FURNACE if hot else thermal.BATH, self.rng, lambda _: offset)

    def _make_probe(self, standard: Standard) -> Probe:
        low, high = standard.limits or (0.0, 0.0)
        error = self.rng.gauss(0, (value_at(standard.expanded, (low + high) / 2) or 0) / standard.k / 2)
        noise = 0.0004 if standard.unit == "Ω" else 0.002 if standard.contact else 0.03
        return Probe(self.clock, self.rng, noise, error)

    def signal(self, channel: str) -> float:
        """What a channel gives now, in its own unit."""
        if channel in self.stuck:
            return self.stuck[channel]
        if channel in self.room:
            return self.room[channel]
        standard = self.job.find_standard(channel)
        if standard is None:
            return self.device_signal(channel)
        if self.reading_s:
            self.clock.sleep(self.reading_s)
        celsius, sensor = self.probes[channel].temperature(), standard.sensor
        if sensor is None:
            return round(celsius, 4)
        # A real sensor goes on giving a signal beyond its certificate.
        junction = standard.junction or (0.0 if self.ice else _MELTED)
        return sensor.continued(celsius) - (
            sensor.junction_emf(junction) if isinstance(sensor, Thermocouple) else 0
        )


def make_scene(job: Job, clock: Clock, seed: int) -> Scene[Any]:
    name = "_idle" if isinstance(job, IdleJob) else job.procedure.replace("-", "_")
    module = importlib.import_module(f"app.simulation.{name}")
    scene: Scene[Any] = module.SCENE(job, clock, seed)
    return scene
