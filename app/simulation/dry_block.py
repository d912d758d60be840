"""A dry block with a display error, gradients and a loading effect, all drawn from the seed."""

from dataclasses import replace

from app.simulation.scene import Scene
from hal.clock import Clock
from hal.sim.thermal import AMBIENT, DRY_BLOCK, ThermalSource
from procedures.dry_block.job import AXIAL_POSITIONS, DryBlockJob
from procedures.equipment import Source
from procedures.metrology.rounding import decimals_in
from procedures.results import Result
from procedures.steps import Instruction


def _grown(size: float, celsius: float) -> float:
    """Gradients grow with the distance from ambient; `size` is the gradient at 160 °C above it."""
    return size * (celsius - AMBIENT) / 160


class DryBlockScene(Scene[DryBlockJob]):
    def __init__(self, job: DryBlockJob, clock: Clock, seed: int) -> None:
        super().__init__(job, clock, seed)
        self._block = self.sources[job.block.id]
        self._holes = self.rng.uniform(0.04, 0.14) * self.rng.choice((-1, 1))
        self._axial = -self.rng.uniform(0.1, 0.25)
        self._loading = -self.rng.uniform(0.02, 0.07)
        self._height = 0.0
        for probe in self.probes.values():
            probe.place(self._block)

    def make_source(self, source: Source) -> ThermalSource:
        offset, gain = self.rng.uniform(-0.2, 0.2), self.rng.uniform(-0.4, 0.4)
        dynamics = replace(DRY_BLOCK, decimals=decimals_in([self.job.block.resolution or 0.1]))
        return ThermalSource(self.clock, dynamics, self.rng, lambda celsius: offset + _grown(gain, celsius))

    def follow(self, instruction: Instruction) -> None:
        values = instruction.values
        height = float(values.get("height_mm", 0))
        match instruction.code:
            case "probe":
                probe = str(values["probe"])
                self._place(probe, self._at_height(self._element_height(probe) + height))
            case "differential":
                self._height = height
                self._place(str(values["reference"]), 0.0)
            case "holes":
                self._place(str(values["a"]), self._holes / 2)
                self._place(str(values["b"]), -self._holes / 2)
            case "load":
                self._place(str(values["probe"]), self._loading)

    def _place(self, probe: str, size: float) -> None:
        self.probes[probe].place(self._block, lambda celsius: _grown(size, celsius))

    def _at_height(self, height_mm: float) -> float:
        return float(self._axial * (height_mm / 40) ** 1.5)

    def _element_height(self, probe: str) -> float:
        """The longer of two elements feels the block further up."""
        standard = self.job.find_standard(probe)
        return (standard.element_mm or 0) / 2 if standard and probe == self.job.method.axial.second else 0.0

    def signal(self, channel: str) -> float:
        probe = self.job.differential
        if probe and channel == probe.id:
            zone = self._block.zone()
            difference = _grown(self._at_height(self._height), zone) + self.rng.gauss(0, 0.002)
            return difference * (probe.slope(self._block.setpoint) if probe.sensor else 1.0)
        return super().signal(channel)

    def device_signal(self, device: str) -> float:
        return self._block.display()

    def truth(self, result: Result) -> float | None:
        assert result.point is not None
        axial = self.job.method.axial
        top = max(
            float(p) if p.isdigit() else self._element_height(axial.second or "")
            for p in AXIAL_POSITIONS[axial.method]
        )
        sizes = {"holes": self._holes, "axial": self._at_height(top), "loading": self._loading}
        if result.item in sizes:
            return _grown(sizes[result.item], result.point)
        return self._block.error(result.point) if result.item == "deviation" else self._block.dynamics.swing


SCENE = DryBlockScene
