"""Pyrometers before a blackbody. Of several, the last is drawn outside its limit, to show a fail."""

from dataclasses import replace

from app.simulation.scene import Scene
from hal.clock import Clock
from hal.sim.thermal import AMBIENT, FURNACE, ThermalSource
from procedures.equipment import Source
from procedures.radiation._emissivity import excess
from procedures.radiation.budget import emissivity_effect
from procedures.radiation.job import Blackbody, Pyrometer, RadiationJob, emissivity_channel
from procedures.results import Result
from procedures.steps import Ask, Instruction

# The fraction by which a window lowers a reading
_WINDOW = 0.008


class RadiationScene(Scene[RadiationJob]):
    def __init__(self, job: RadiationJob, clock: Clock, seed: int) -> None:
        super().__init__(job, clock, seed)
        # Each thermometer's error, as a share of its limit
        self.shares = {device.id: self.rng.uniform(-0.5, 0.5) for device in job.device}
        if len(job.device) > 1:
            self.shares[job.device[-1].id] = self.rng.uniform(1.4, 1.9) * self.rng.choice((-1, 1))
        self.noise = {device.id: (device.repeatability or 1.0) * 0.3 for device in job.device}
        self.emissivity = 0.95
        self._source: Blackbody | None = None
        self._window_open = False
        self._ranges: dict[str, str] = {}  # the range that each thermometer is switched to

    def make_source(self, source: Source) -> ThermalSource:
        offset = self.rng.uniform(-3, 3)
        return ThermalSource(self.clock, replace(FURNACE, heating=25, swing=0.1), self.rng, lambda _: offset)

    def follow(self, instruction: Instruction) -> None:
        values = instruction.values
        if instruction.code == "blackbody":
            self._source = next(source for source in self.job.source if source.id == values["source"])
            self._window_open = False
            self.probes[str(values["probe"])].place(self.sources[self._source.id])
        elif instruction.code == "emissivity":
            self.emissivity = float(values["emissivity"])
        elif "range" in values:
            self._ranges[str(values["probe"])] = str(values["range"])
        elif instruction.code == "window":
            self._window_open = values["state"] == "open"

    def answer(self, ask: Ask) -> str:
        return "500" if ask.unit == "MΩ" else super().answer(ask)

    def _switched(self, name: str, to: str | None = None) -> Pyrometer:
        return self.job.pyrometer(name).on_range(to or self._ranges.get(name))

    def _error(self, name: str, celsius: float, on_range: str | None = None) -> float:
        device, whole = self._switched(name, on_range), self.job.pyrometer(name)
        low, high = (
            whole.ranges.get(on_range or self._ranges.get(name, "")) or whole.range or (celsius, celsius)
        )
        return self.shares[name] * (device.limit_at(min(max(celsius, low), high)) or 0.01 * celsius)

    def signal(self, channel: str) -> float:
        settings = [emissivity_channel(device) for device in self.job.device]
        return self.emissivity if channel in settings else super().signal(channel)

    def device_signal(self, device: str) -> float:
        pyrometer, source = self._switched(device), self._source
        true = self.sources[source.id].zone() if source else AMBIENT
        shown = true + self._error(device, true) + self.rng.gauss(0, self.noise[device])
        if source and source.window and not self._window_open:
            shown -= _WINDOW * true
        if source and pyrometer.fixed_emissivity:
            shown += excess(self.job, pyrometer, true, AMBIENT) or 0.0
        elif source and not (pyrometer.adjustable_emissivity or pyrometer.two_colour):
            shown -= emissivity_effect(pyrometer.wavelength_um or 1.0, true, source.emissivity or 1.0)
        step = pyrometer.resolution
        return pyrometer.signal(round(round(shown / step) * step, 6) if step else shown)

    def truth(self, result: Result) -> float | None:
        assert result.point is not None
        if result.item == "repeatability":
            return self.noise[result.device]
        error = self._error(result.device, result.point, result.series)
        device = self._switched(result.device, result.series)
        shown = result.point + error + (excess(self.job, device, result.point, AMBIENT) or 0.0)
        return error if result.item == "error" else device.signal(shown)


SCENE = RadiationScene
