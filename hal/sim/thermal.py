"""Thermal models of a heat source and of a probe in it."""

import math
import random
import threading
from collections.abc import Callable
from dataclasses import dataclass

from hal.clock import Clock

AMBIENT = 22.0


@dataclass(frozen=True, kw_only=True)
class Dynamics:
    heating: float  # °C/min, at most
    cooling: float
    period_s: float  # of the control loop's ringing
    damping: float  # under 1, it overshoots
    swing: float  # amplitude of the lasting control oscillation, °C
    swing_period_s: float
    hysteresis: float = 0.0  # the zone lies this far above or below, by the side that it came from
    drift: float = 0.0  # of the controller's sensor, °C/h
    decimals: int = 2  # of the display


DRY_BLOCK = Dynamics(
    heating=12,
    cooling=6,
    period_s=300,
    damping=0.6,
    swing=0.015,
    swing_period_s=170,
    hysteresis=0.015,
    drift=0.001,
)
BATH = Dynamics(heating=3, cooling=1.5, period_s=600, damping=0.75, swing=0.006, swing_period_s=130)
FURNACE = Dynamics(
    heating=15, cooling=5, period_s=900, damping=0.5, swing=0.05, swing_period_s=310, decimals=1
)


class ThermalSource:
    """A controller that ramps at its limit, then rings down to its set point and swings about it."""

    def __init__(
        self,
        clock: Clock,
        dynamics: Dynamics,
        rng: random.Random,
        error: Callable[[float], float] = lambda _: 0.0,
    ) -> None:
        """`error` is how far the display stands above the working zone, at a displayed temperature."""
        self.dynamics = dynamics
        self.error = error
        self.setpoint = AMBIENT
        self.on = True
        self.forced: float | None = None  # where a failed heater or relay takes it, whatever it is told
        self._clock = clock
        self._phase = rng.uniform(0, 2 * math.pi)
        self._time = self._start = clock.monotonic()
        self._ramp = self._sensor = AMBIENT
        self._rate = 0.0
        self._side = 0.0
        self._lock = threading.Lock()

    def command(self, setpoint: float | None = None, on: bool | None = None) -> None:
        self._advance()
        self.setpoint = self.setpoint if setpoint is None else setpoint
        self.on = self.on if on is None else on

    def display(self) -> float:
        self._advance()
        return round(self._sensor + self._swing(), self.dynamics.decimals)

    def zone(self, lag_s: float = 0.0) -> float:
        """The true temperature at the bottom of the working zone, as something this slow follows it."""
        self._advance()
        sensor = self._sensor - lag_s * self._rate
        drift = self.dynamics.drift * (self._time - self._start) / 3600
        return sensor + self._swing() - self.error(sensor) - self._side * self.dynamics.hysteresis + drift

    def _swing(self) -> float:
        angle = 2 * math.pi * self._time / self.dynamics.swing_period_s + self._phase
        return self.dynamics.swing * math.sin(angle) if self.on else 0.0

    def _advance(self) -> None:
        dynamics = self.dynamics
        omega = 2 * math.pi / dynamics.period_s
        with self._lock:
            now = self._clock.monotonic()
            while (step := min(2.0, now - self._time)) > 1e-9:
                target = self.setpoint if self.on else AMBIENT
                gap = (target if self.forced is None else self.forced) - self._ramp
                self._ramp += min(max(gap, -dynamics.cooling * step / 60), dynamics.heating * step / 60)
                if abs(gap) > 1:
                    self._side += (math.copysign(1, gap) - self._side) * step / 10
                self._rate += (
                    step * omega * (omega * (self._ramp - self._sensor) - 2 * dynamics.damping * self._rate)
                )
                self._sensor += step * self._rate
                self._time += step


class Probe:
    """A thermometer that lags, is noisy, reads a little off, and takes time to settle after being moved."""

    def __init__(
        self, clock: Clock, rng: random.Random, noise: float, error: float = 0.0, lag_s: float = 25.0
    ) -> None:
        self.error = error
        self.noise = noise
        self._clock = clock
        self._rng = rng
        self._lag_s = lag_s
        self._surroundings: Callable[[], float] = lambda: AMBIENT
        self._moved_at = self._step = 0.0

    def place(self, source: ThermalSource | None, offset: Callable[[float], float] = lambda _: 0.0) -> None:
        """Into a source, where `offset` is how far that spot lies above the zone's temperature; or out."""

        def surroundings() -> float:
            zone = source.zone(self._lag_s) if source else AMBIENT
            return zone + offset(zone)

        self.surround(surroundings)

    def surround(self, surroundings: Callable[[], float], at_once: bool = False) -> None:
        self._step = 0.0 if at_once else self.true_temperature() - surroundings()
        self._surroundings, self._moved_at = surroundings, self._clock.monotonic()

    def true_temperature(self) -> float:
        return self._surroundings() + self._step * math.exp(
            (self._moved_at - self._clock.monotonic()) / self._lag_s
        )

    def temperature(self) -> float:
        return self.true_temperature() + self.error + self._rng.gauss(0, self.noise)
