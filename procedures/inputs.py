"""Gathers the lines of a result's budget. An input that is unknown is named, never taken as zero."""

from collections.abc import Mapping

from msgspec.structs import replace

from procedures import units
from procedures._editions import NEWEST
from procedures.equipment import Device, Standard, value_at
from procedures.errors import InputError
from procedures.job import Job
from procedures.metrology.budget import Budget, Line
from procedures.metrology.sensors import Thermocouple
from procedures.text import Text, text

CERTIFICATE = Text("reference certificate", "标准器量值溯源")
METER = Text("meter", "电测设备")
DRIFT = Text("reference drift", "标准器漂移")
JUNCTION = Text("reference junction", "参考端温度")
UNIFORMITY = Text("source uniformity", "温场均匀性")
REPEATABILITY = Text("repeatability", "测量重复性")
_INTERPOLATION = Text("table interpolation", "分度表内插")
RESOLUTION = Text("resolution", "示值分辨力")

# The slope at the reference junction if the thermocouple's type is unknown: type S at 0 °C, mV/°C
_TYPE_S_AT_ICE = 0.0054


class Inputs:
    def __init__(
        self, job: Job, point: float, dof: Mapping[Text, float] | None = None, edition: int = NEWEST
    ) -> None:
        """`dof` gives lines their degrees of freedom by name, where a method states them."""
        self._dof = dof or {}
        self.job = job
        self.point = point
        self.edition = edition
        self.lines: list[Line] = []
        self.missing: list[str] = []
        self._own = {
            text(line.name).en.casefold(): line for line in job.budget if point in (line.points or [point])
        }
        # Edition 1 treated a line in mK or in Ω as if it were in °C.
        for key, line in self._own.items() if edition >= 2 else ():
            try:
                self._own[key] = replace(line, sensitivity=line.in_budget("°C").sensitivity)
            except InputError:
                self.missing.append(text(line.name).en)

    def add(self, name: Text, line: Line | None, ask: str = "") -> None:
        """Adds a line, or the laboratory's own of the same name. With neither, `ask` tells the user what to supply."""
        own = self._own.pop(name.en.casefold(), None) or self._own.pop(name.zh, None)
        if own:
            fields = {key: getattr(own, key) for key in Line.__struct_fields__}
            self.lines.append(Line(**{**fields, "name": name}))
        elif line:
            self.lines.append(replace(line, dof=self._dof[name]) if name in self._dof else line)
        else:
            self.missing.append(f"{name.en}: {ask}")

    def rectangular(self, name: Text, half_width: float | None, ask: str = "") -> None:
        line = None if half_width is None else Line(name=name, half_width=abs(half_width))
        self.add(name, line, ask)

    def reference(self, standard: Standard | None) -> None:
        """Adds the lines for a standard's certificate, its meter and, for a thermocouple, its junction."""
        if standard is None:
            self.add(CERTIFICATE, None, "a [[standard]] in a job")
            self.add(METER, None, "a [[meter]] in a job")
            return
        expanded = value_at(standard.expanded, self.point)
        line = None if expanded is None else Line(name=CERTIFICATE, expanded=expanded, k=standard.k)
        self.add(CERTIFICATE, line, f"expanded in standard “{standard.id}”")
        doubt = standard.interpolation_doubt(self.point) if self.edition >= 2 else 0.0
        if doubt > (expanded or 0) / 10 + 1e-6:
            self.rectangular(_INTERPOLATION, doubt)
        # A thermometer that shows °C by itself was calibrated with its readout.
        if standard.meter or standard.unit != "°C":
            signal = standard.signal(self.point, self.edition)
            self.meter(METER, standard, standard.slope(self.point, self.edition), signal)
        if standard.is_thermocouple:
            sensor = standard.sensor
            known = isinstance(sensor, Thermocouple) and sensor.junction_slope(standard.junction or 0.0)
            sensitivity = (known or _TYPE_S_AT_ICE) / standard.slope(self.point, self.edition)
            line = Line(name=JUNCTION, half_width=standard.junction_tolerance, sensitivity=sensitivity)
            self.add(JUNCTION, line)

    def drift(self, standard: Standard | None) -> None:
        ask = f"drift in standard “{standard.id}”" if standard else "a [[standard]] in a job"
        self.rectangular(DRIFT, value_at(standard.drift, self.point) if standard else None, ask)

    def meter(self, name: Text, sensor: Standard | Device, slope: float, signal: float | None = None) -> None:
        """The meter's limit of error on a sensor's signal, whose slope is in its own unit per °C."""
        meter_range, unit = self.job.meter_range(sensor), units.base(sensor.unit)
        line = None
        if meter_range:
            signal = sensor.signal(self.point) if signal is None else signal
            limit = meter_range.limit(units.convert(signal, sensor.unit, unit))
            sensitivity = 1 / abs(units.convert(slope, sensor.unit, unit))
            line = Line(name=name, half_width=limit, unit=unit, sensitivity=sensitivity)
        self.add(name, line, f"a [[meter]] for “{sensor.id}” with a range in {unit} that holds its signal")

    def resolution(self, device: Device, name: Text = RESOLUTION) -> None:
        half = device.resolution / 2 if device.resolution else None
        self.rectangular(name, half, f"resolution in device “{device.id}”")

    def uniformity(self, name: Text = UNIFORMITY) -> None:
        """The reference and the device may lie anywhere in the zone, so the whole difference is the half-width."""
        source = self.job.source_at(self.point)
        ask = f"uniformity in source “{source.id}”" if source else "a [[source]] in a job"
        self.rectangular(name, value_at(source.uniformity, self.point) if source else None, ask)

    def budget(self, probability: float | None = None) -> Budget | None:
        if self.missing:
            return None
        return Budget(line=(*self.lines, *self._own.values()), probability=probability)
