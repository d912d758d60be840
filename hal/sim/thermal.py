"""Thermal models of a heat source and of a probe in it."""

import math
import random
import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from hal.clock import Clock

AMBIENT = 22.0
_STEP_S = 2.0
# A display that falls back does so this far short of its set point, °C.
_FALLS_AT = 3.5


@dataclass(frozen=True, kw_only=True)
class Dynamics:
    heating: float  # °C/min, at most
    cooling: float
    period_s: float  # of the control loop's ringing
    damping: float  # under 1, it overshoots
    swing: float  # amplitude of the lasting control oscillation, °C
    swing_period_s: float
    hysteresis: float = 0.0  # the zone's offset, whose sign depends on the direction of approach
    drift: float = 0.0  # of the controller's sensor, °C/h
    decimals: int = 2  # of the display
    lag_s: float = 0.0  # time constant with which the working zone follows the control sensor
    dead_s: float = 0.0  # before the zone begins to follow at all
    droop: float = 0.0  # the controller settles this far below its set point, °C
    fall_back: float = 0.0  # near the end of a rising step the display drops by this, then climbs again, °C
    still: bool = False  # the display hides the control oscillation, and so repeats one value
    passive_s: float = 0.0  # time constant of a source that can cool only by losing heat to the room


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
        self.forced: float | None = None  # the temperature that a failed heater or relay drives it to
        self._clock = clock
        self._phase = rng.uniform(0, 2 * math.pi)
        self._time = self._start = clock.monotonic()
        self._ramp = self._sensor = AMBIENT
        self._rate = 0.0
        self._side = 0.0
        self._climbing = False
        self._held_until = 0.0
        self._past: deque[tuple[float, float]] = deque()  # of the control sensor, over the dead time
        # The zone's temperature through each time constant; 0 is the zone itself
        self._followers: dict[float, float] = {}
        self._lock = threading.RLock()

    def command(self, setpoint: float | None = None, on: bool | None = None) -> None:
        self._advance()
        self.setpoint = self.setpoint if setpoint is None else setpoint
        self.on = self.on if on is None else on
        self._climbing = self.on and self.setpoint - self._sensor > 2 * _FALLS_AT

    def display(self) -> float:
        self._advance()
        return round(self._sensor + (0.0 if self.dynamics.still else self._swing()), self.dynamics.decimals)

    def zone(self, lag_s: float = 0.0) -> float:
        """The true temperature at the bottom of the working zone, filtered by the time constant `lag_s`."""
        with self._lock:
            self._advance()
            felt = self._followers.setdefault(lag_s, self._followers.setdefault(0.0, self._sensor))
        drift = self.dynamics.drift * (self._time - self._start) / 3600
        return felt + self._swing() - self.error(felt) - self._side * self.dynamics.hysteresis + drift

    def _swing(self) -> float:
        angle = 2 * math.pi * self._time / self.dynamics.swing_period_s + self._phase
        return self.dynamics.swing * math.sin(angle) if self.on else 0.0

    def _advance(self) -> None:
        with self._lock:
            now = self._clock.monotonic()
            while (step := min(_STEP_S, now - self._time)) > 1e-9:
                self._followers.setdefault(0.0, self._sensor)
                if self.dynamics.dead_s and not self._past:
                    self._past.append((self._time, self._sensor))
                self._control(step)
                self._time += step
                self._conduct(step)

    def _control(self, step: float) -> None:
        dynamics = self.dynamics
        target = self.setpoint - dynamics.droop if self.on else AMBIENT
        gap = (target if self.forced is None else self.forced) - self._ramp
        cooling = dynamics.cooling / 60
        if dynamics.passive_s:
            cooling = min(cooling, max(self._ramp - AMBIENT, 0.0) / dynamics.passive_s)
        if dynamics.fall_back and self._climbing and self._sensor > target - _FALLS_AT:
            self._climbing, self._held_until = False, self._time + dynamics.period_s / 2
            self._ramp, self._rate = self._sensor - dynamics.fall_back, 0.0
        if self._time >= self._held_until:
            self._ramp += min(max(gap, -cooling * step), dynamics.heating * step / 60)
        if abs(gap) > 1:
            self._side += (math.copysign(1, gap) - self._side) * step / 10
        omega = 2 * math.pi / dynamics.period_s
        self._rate += step * omega * (omega * (self._ramp - self._sensor) - 2 * dynamics.damping * self._rate)
        self._sensor += step * self._rate

    def _conduct(self, step: float) -> None:
        """From the control sensor to the zone, and from the zone to what is in it."""
        dynamics, followers, heard = self.dynamics, self._followers, self._sensor
        if dynamics.dead_s:
            past, then = self._past, self._time - dynamics.dead_s
            past.append((self._time, self._sensor))
            while len(past) > 2 and past[1][0] <= then:
                past.popleft()
            (t0, before), (t1, after) = past[0], past[min(1, len(past) - 1)]
            heard = before + (after - before) * (then - t0) / (t1 - t0) if then > t0 else before
        zone = (
            heard + (followers[0.0] - heard) * math.exp(-step / dynamics.lag_s) if dynamics.lag_s else heard
        )
        for lag_s, felt in followers.items():
            followers[lag_s] = zone + (felt - zone) * math.exp(-step / lag_s) if lag_s else zone


class Probe:
    """A thermometer that lags, is noisy, reads a little off, and takes time to settle after being moved."""

    def __init__(
        self, clock: Clock, rng: random.Random, noise: float, error: float = 0.0, lag_s: float = 25.0
    ) -> None:
        self.error = error
        self.noise = noise
        self.digit = 0.0  # the resolution of its readout, °C
        self._clock = clock
        self._rng = rng
        self._lag_s = lag_s
        self._surroundings: Callable[[], float] = lambda: AMBIENT
        self._moved_at = self._step = 0.0

    def slow_to(self, lag_s: float) -> None:
        self._lag_s = lag_s

    def place(self, source: ThermalSource | None, offset: Callable[[float], float] = lambda _: 0.0) -> None:
        """Puts the probe into a source, at a spot `offset` warmer than the zone. None takes it out."""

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
        celsius = self.true_temperature() + self.error + self._rng.gauss(0, self.noise)
        return round(celsius / self.digit) * self.digit if self.digit else celsius
