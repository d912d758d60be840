"""A simulated temperature switch, and the simulated field of a source."""

import random

from app.simulation.scene import _OPEN
from hal.clock import Clock
from hal.sim.thermal import Probe
from procedures.results import Result
from procedures.thermometer import _field, _switch
from procedures.thermometer._readings import ERROR
from procedures.thermometer._sensors import Switch, WorkingZone

_CLOSED_OHM = 0.2
# The scatter of a switch's thresholds from one cycle to the next, °C
_SCATTER = 0.03


class Thermostat:
    """It closes when it trips. Its thresholds are drawn anew after each change."""

    def __init__(self, switch: Switch, probe: Probe, clock: Clock, rng: random.Random) -> None:
        self._side = -1 if switch.falling else 1
        self.trip = switch.set_point + rng.uniform(-1, 1)
        self.dead_band = rng.uniform(1, 2.5)
        self.stuck = False
        self._set_point, self._probe, self._rng = switch.set_point, probe, rng
        self._tripped, self._shift = False, 0.0
        # It must also switch between readings.
        clock.ticks.append(self._follow)

    def _follow(self) -> None:
        past = (self._probe.true_temperature() - self.trip) * self._side + self._shift
        if not self.stuck and (past < -self.dead_band if self._tripped else past > 0):
            self._tripped, self._shift = not self._tripped, self._rng.gauss(0, _SCATTER)

    def ohms(self) -> float:
        self._follow()
        return _CLOSED_OHM if self._tripped else _OPEN

    def truth(self, result: Result) -> float | None:
        return {
            ERROR: self.trip - self._set_point,
            _switch.TRIP: self.trip,
            _switch.RESET: self.trip - self._side * self.dead_band,
            _switch.DEAD_BAND: self.dead_band,
        }.get(result.item)


class Field:
    """How much warmer than the centre each place is."""

    def __init__(self, zone: WorkingZone, rng: random.Random) -> None:
        size = 0.01 if zone.layout == "bath" else 0.25
        self._places = _field.places(zone)
        self.offsets = {place.name: rng.uniform(-size, size) for place in self._places}

    def truth(self, result: Result) -> float:
        own = [0.0, *(self.offsets[place.name] for place in self._places if place.item == result.item)]
        return max(own) - min(own)
