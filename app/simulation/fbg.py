"""Gratings whose true characteristics differ a little from their stated ones."""

from app.simulation.scene import Scene
from hal.clock import Clock
from hal.roles import Peaks
from hal.sim.thermal import AMBIENT, Probe
from procedures.equipment import value_at
from procedures.fbg.job import FbgJob, Grating
from procedures.results import Result
from procedures.steps import Instruction


class FbgScene(Scene[FbgJob]):
    def __init__(self, job: FbgJob, clock: Clock, seed: int) -> None:
        super().__init__(job, clock, seed)
        self._errors = {
            g.id: (self.rng.uniform(-0.25, 0.25), self.rng.uniform(-2e-3, 2e-3)) for g in job.device
        }
        self.gratings = {g.id: Probe(clock, self.rng, noise=0.02, lag_s=10) for g in job.device}
        # The number of peaks of each grating that has a lost or a doubled peak
        self.peak_counts: dict[str, int] = {}

    def follow(self, instruction: Instruction) -> None:
        if instruction.code not in ("bath", "furnace"):
            return
        name = str(instruction.values["source"])
        source, uniformity = self.sources[name], self.job.find_source(name).uniformity
        self.probes[str(instruction.values["probe"])].place(source)
        for probe in self.gratings.values():
            share = self.rng.uniform(-0.5, 0.5)
            probe.place(source, lambda celsius, share=share: share * (value_at(uniformity, celsius) or 0))  # type: ignore[misc]

    def _error(self, grating: str, celsius: float) -> float:
        offset, gain = self._errors[grating]
        return offset + gain * celsius

    def _nominal(self, grating: Grating, celsius: float) -> float:
        if grating.characteristic or not grating.window_nm:
            return grating.signal(celsius)
        # With no characteristic, the coldest point lies just inside the window.
        return grating.window_nm[0] + 0.2 + 0.011625 * (celsius - min(*self.job.method.points, AMBIENT))

    def device_signal(self, device: str) -> float:
        grating, celsius = self.job.grating(device), self.gratings[device].temperature()
        signal = self._nominal(grating, celsius + self._error(device, celsius))
        step = (
            (self.job.interrogator.resolution_pm or 0.1) / 1000
            if grating.unit == "nm"
            else grating.resolution or 0.1
        )
        return round(round(signal / step) * step, 6)

    def sweep(self) -> Peaks:
        peaks: Peaks = {}
        for grating in self.job.device:
            found = self.device_signal(grating.id)
            peaks.setdefault(grating.input or 1, []).extend(
                found + 0.08 * n for n in range(self.peak_counts.get(grating.id, 1))
            )
        return peaks

    def truth(self, result: Result) -> float | None:
        if result.point is not None:
            return self._error(result.device, result.point)
        grating, t0 = self.job.grating(result.device), result.figures["t0"]
        if grating.characteristic and grating.characteristic.k2_pm and not self.job.method.quadratic:
            return None
        below, above = (self._nominal(grating, t + self._error(grating.id, t)) for t in (t0 - 0.5, t0 + 0.5))
        return 1000 * (above - below)


SCENE = FbgScene
