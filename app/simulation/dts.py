"""A fibre with coils in a bath, seen by a DTS with an error and a spatial resolution drawn from the seed."""

import math

import numpy as np

from app.engine.operator import Prompt
from app.simulation.scene import Scene
from hal.clock import Clock
from hal.sim.dts import Samples
from hal.sim.thermal import AMBIENT, ThermalSource
from procedures.dts.job import GAP, DtsJob, Search
from procedures.dts.limits import ERROR_LIMIT
from procedures.results import Result
from procedures.steps import Ask, Instruction

_STEP_M = 0.5
_NOISE = 0.06
# Far from the section, only this much fibre is simulated, m.
_MOST_M = 1000.0


class DtsScene(Scene[DtsJob]):
    def __init__(self, job: DtsJob, clock: Clock, seed: int) -> None:
        super().__init__(job, clock, seed)
        self.offset, self.gain = self.rng.uniform(-0.3, 0.3), self.rng.uniform(-4e-3, 4e-3)
        # The instrument's blur, as a standard deviation: a 3 m section reads true, and a 2 m one does not.
        self._blur = self.rng.uniform(0.53, 0.58)
        self._noise = np.random.default_rng(seed)
        self._end = job.fibre.length_m or 100.0
        self._coils: list[tuple[float, float]] = []

    def _bath(self) -> ThermalSource:
        """The source that is furthest from ambient, if the job has several."""
        return max(self.sources.values(), key=lambda source: abs(source.setpoint - AMBIENT) * source.on)

    def follow(self, instruction: Instruction) -> None:
        values = instruction.values
        if instruction.code == "triple-point":
            # The cell shows the thermometer's drift, but not the error of its certificate.
            probe = self.probes[str(values["probe"])]
            probe.surround(lambda: 0.01 - probe.error, at_once=True)
        elif instruction.code == "coil":
            far = self._end - float(values["from_end_m"])
            near = far - float(values["length_m"])
            self._coils = [(near, far)] + (
                [(near - GAP - float(values["second_m"]), near - GAP)] if values["second_m"] else []
            )
            for probe in self.probes.values():
                probe.surround(lambda: self._bath().zone())

    def _share(self, metres: float, start: float, end: float) -> float:
        return (
            math.erf((metres - start) / self._blur / 2**0.5) - math.erf((metres - end) / self._blur / 2**0.5)
        ) / 2

    def acquire(self) -> Samples:
        distance = np.arange(max(0.0, math.floor(self._end - _MOST_M)) - 5, self._end + 20, _STEP_M)
        true, bath = np.full(len(distance), AMBIENT), self._bath().zone()
        for start, end in self._coils:
            for index in np.flatnonzero((distance > start - 4) & (distance < end + 4)):
                true[index] += (bath - AMBIENT) * self._share(distance[index], start, end)
        shown = true + self.offset + self.gain * true + self._noise.normal(0, _NOISE, len(distance))
        # Past the fibre's end there is only noise, and it can look like anything.
        shown = np.where(distance > self._end, self._noise.uniform(-150, 400, len(distance)), shown)
        return list(zip(distance.tolist(), shown.tolist(), strict=True))

    def answer(self, ask: Ask) -> str:
        return (
            "{} {}".format(*self._coils[-1])
            if ask.kind == "span" and not ask.default
            else super().answer(ask)
        )

    def typed(self, prompt: Prompt) -> float:
        if prompt.channel != self.job.fibre.id:
            return super().typed(prompt)
        start, end = next(
            coil for coil in self._coils if f"the {coil[1] - coil[0]:g} m section" in prompt.ask.text.en
        )
        inside = [(celsius, metres) for metres, celsius in self.acquire() if start <= metres <= end]
        celsius, metres = (max if self._bath().zone() > AMBIENT else min)(inside)
        return metres if prompt.ask.unit == "m" else round(celsius, 2)

    def _error(self, point: float, length: float) -> float:
        seen = AMBIENT + (point - AMBIENT) * self._share(0, -length / 2, length / 2)
        return seen + self.offset + self.gain * seen - point

    def truth(self, result: Result) -> float | None:
        """The true error includes the loss from a section that is too short. Position has no true value."""
        assert result.point is not None
        if result.item == "sensing-length":
            lengths = (self.job.search or Search()).lengths
            return next((n for n in lengths if abs(self._error(result.point, n)) <= ERROR_LIMIT), None)
        start, end = self._coils[0] if self._coils else (0.0, 9.0)
        return self._error(result.point, end - start) if result.item == "error" else None


SCENE = DtsScene
