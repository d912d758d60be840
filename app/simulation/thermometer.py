"""Thermometers of mixed kinds, each with an error of its own. Of several, the last is drawn outside its limit."""

import math
from dataclasses import replace
from typing import Any

from app.simulation._switches_and_fields import Field, Thermostat
from app.simulation.scene import _MELTED, _OPEN, Scene
from hal.clock import Clock
from hal.sim.thermal import AMBIENT, Probe
from procedures import units
from procedures.equipment import value_at
from procedures.results import Result
from procedures.steps import Ask, Instruction
from procedures.thermometer import _digital, _field, _fit, _switch
from procedures.thermometer._job import Thermometer, ThermometerJob
from procedures.thermometer._readings import ERROR, HYSTERESIS, SIGNAL_ERROR, leads_key
from procedures.thermometer._results import limit_of
from procedures.thermometer._sensors import Couple, Resistive, Transmitter

_WARM_WATER = 45.0
# The share of a transmitter's error that its digital value has
_DIGITAL = 0.6


class ThermometerScene(Scene[ThermometerJob]):
    def __init__(self, job: ThermometerJob, clock: Clock, seed: int) -> None:
        super().__init__(job, clock, seed)
        rng = self.rng
        # Each thermometer's error, as a share of its limit
        self.shares = {device.id: rng.uniform(-0.5, 0.5) for device in job.device}
        if len(job.compared) > 1:
            self.shares[job.compared[-1].id] = rng.uniform(1.5, 1.9) * rng.choice((-1, 1))
        self.devices = {
            device.id: Probe(clock, rng, 0.002 if device.unit == "Ω" else 0.008, lag_s=rng.uniform(15, 30))
            for device in job.device
        }
        self.leads = {device.id: self._draw_leads(device) for device in job.device}
        self.broken: dict[str, str] = {}  # by device: "open", "shorted" or "reversed"
        self.junction = AMBIENT + rng.uniform(0.5, 2)  # of the block at the meter's terminals
        self._firsts = {device.second_channel: device.id for device in job.device if device.reads_twice}
        self.switches = {
            device.id: Thermostat(switch, self.devices[device.id], clock, rng)
            for device, switch in _switch.switches(job)
        }
        self.field = Field(found[1], rng) if (found := _field.zone_of(job)) else None
        self._digital = {device.hart_channel: device for device in job.device if device.has_hart}
        if name := job.method.junction_thermometer:
            self.probes[name].surround(lambda: self.junction, at_once=True)

    def _draw_leads(self, device: Thermometer) -> float:
        """The lead resistance that a reading includes, Ω."""
        if device.reads_twice or device.asks_leads:
            return round(self.rng.uniform(0.05, 0.3), 3)
        return (device.sensor.leads_ohm or 0.0) if isinstance(device.sensor, Resistive) else 0.0

    def follow(self, instruction: Instruction) -> None:
        values = instruction.values
        if instruction.code == "ramp":
            driven, rate = self.sources[str(values["source"])], float(values["rate"])
            driven.dynamics = replace(driven.dynamics, heating=rate, cooling=rate)
            driven.command(float(values["celsius"]))
        if instruction.code == "place" and self.field:
            surveyed, offset = (
                self.sources[str(values["source"])],
                self.field.offsets.get(str(values["place"]), 0.0),
            )
            self.probes[str(values["fixed"])].place(surveyed)
            self.probes[str(values["probe"])].place(surveyed, lambda _: offset)
        if instruction.values.get("warm"):
            for device in self.job.device:
                if isinstance(device.sensor, Couple) and device.needs_ice == (
                    instruction.code == "couple-in-ice"
                ):
                    self.devices[device.id].surround(lambda: _WARM_WATER, at_once=True)
        if instruction.code not in ("immerse", "furnace"):
            return
        name = str(instruction.values["source"])
        source, uniformity = self.sources[name], self.job.find_source(name).uniformity
        self.probes[str(instruction.values["probe"])].place(source)
        for probe in self.devices.values():
            share = self.rng.uniform(-0.5, 0.5)
            probe.place(source, lambda celsius, share=share: share * (value_at(uniformity, celsius) or 0))  # type: ignore[misc]

    def answer(self, ask: Ask) -> str:
        leads = [self.leads[device.id] for device in self.job.device if leads_key(device) == ask.key]
        return f"{leads[0]:g}" if leads else super().answer(ask)

    def error(self, name: str, celsius: float) -> float:
        device, points = self.job.thermometer(name), self.job.method.points or (celsius,)
        # Use the nearest point's limit, as the class may not hold just beyond that point.
        nearest = min(points, key=lambda point: abs(point - celsius))
        return self.shares[name] * (limit_of(self.job, device, nearest) or 0.3 + 0.002 * abs(nearest))

    def shown(self, device: Thermometer) -> float:
        """The temperature that its signal stands for."""
        celsius = self.devices[device.id].temperature()
        return celsius + self.error(device.id, celsius)

    def junction_of(self, device: Thermometer, sensor: Couple) -> float:
        if device.needs_ice:
            return 0.0 if self.ice else _MELTED
        return self.junction if sensor.junction_measured else device.stated_junction(self.shown(device))

    def transmitter(self, channel: str) -> dict[str, Any]:
        sensor = self._digital[channel].sensor
        assert isinstance(sensor, Transmitter)
        return {"range": sensor.span, "device_id": 0x1A2B3C + list(self._digital).index(channel)}

    def device_signal(self, device: str) -> float:
        if device in self.switches:
            return self.switches[device].ohms()
        if digital := self._digital.get(device):
            # The digital value has only a part of the error; the output stage has the rest.
            celsius = self.shown(digital)
            return (
                math.nan
                if digital.id in self.broken
                else celsius - (1 - _DIGITAL) * self.error(digital.id, celsius)
            )
        own = self.job.thermometer(self._firsts.get(device, device))
        if self.reading_s and own.meter:
            self.clock.sleep(self.reading_s)
        sensor, fault, signal = own.sensor, self.broken.get(own.id), own.nominal(self.shown(own))
        if isinstance(sensor, Resistive):
            signal += self.leads[own.id] * (2 if device in self._firsts else 1)
        elif isinstance(sensor, Couple):
            signal -= sensor.nominal(self.junction_of(own, sensor)) + sensor.cable_uv / 1000
        elif isinstance(sensor, Transmitter):
            # Its protecting diode blocks a reversed supply.
            return 0.0 if fault else min(max(signal, 3.8), 20.5) * (sensor.shunt_ohm or 1)
        elif own.resolution:
            return round(round(signal / own.resolution) * own.resolution, 6)
        if fault == "open" and isinstance(sensor, Resistive):
            return _OPEN
        # An open voltage input floats near zero.
        return -signal if fault == "reversed" else self.rng.gauss(0, 0.002) if fault else signal

    def truth(self, result: Result) -> float | None:
        if result.device in self.switches:
            return self.switches[result.device].truth(result)
        if self.field and result.item == _field.FLUCTUATION:
            return 2 * self.sources[self.job.sources[0].id].dynamics.swing
        if self.field:
            return self.field.truth(result)
        if result.point is not None and result.item in (_fit.FIT, _digital.DIGITAL_ERROR):
            return self.error(result.device, result.point) * (1 if result.item == _fit.FIT else _DIGITAL)
        if result.point is None or result.item not in (ERROR, SIGNAL_ERROR, HYSTERESIS):
            return None
        device, error = self.job.thermometer(result.device), self.error(result.device, result.point)
        if result.item == SIGNAL_ERROR:
            excess = device.nominal(result.point + error) - device.nominal(result.point)
            return units.convert(excess, device.own_unit, result.unit)
        return error if result.item == ERROR else 0.0


SCENE = ThermometerScene
