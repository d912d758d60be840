"""A job for contact thermometers, compared with a reference in a bath, a block or a furnace."""

from dataclasses import replace
from typing import Annotated, ClassVar, Literal, NamedTuple

from msgspec import Meta, structs

from procedures._editions import NEWEST
from procedures.equipment import Curve, Device, Id, MeterRange, Source, Standard, check_curve, value_at
from procedures.errors import InputError
from procedures.job import Channel, Job, Method
from procedures.metrology.sensors import to_temperature
from procedures.schema import Celsius, NotNegative, Positive, Span, Strict, check_span
from procedures.text import Text, Words
from procedures.thermometer._sensors import (
    BEYOND,
    Couple,
    Kind,
    Platinum,
    Resistive,
    Switch,
    Thermistor,
    Transmitter,
)

MOST_DEVICES = 40
# Marks the reading of a three-wire thermometer through both of its leads
R2 = "R2"
# The temperature assumed for a measured junction until it is read, °C. No result depends on it.
_ROOM = 22.0
# A meter's range must hold a device's signal this far from each point, °C.
_MARGIN = 5.0


class Thermometer(Device, frozen=True, kw_only=True):
    _needed_fields: ClassVar[tuple[str, ...]] = ("sensor",)
    _individual_fields: ClassVar[tuple[str, ...]] = ("repeatability", "hysteresis", "appearance")

    sensor: Kind = Platinum()
    limit: Curve | None = None  # the customer's, °C, in place of its class
    # Half-widths, °C. The certificate says that U leaves out any that is not known.
    stem_conduction: Curve | None = None
    hysteresis: NotNegative | None = None  # if left out, it is measured by returning to the first point
    repeatability: NotNegative | None = None  # s of ten sets, °C; else the run's own is used
    appearance: Words = ""  # for a sheet; a run asks

    def __post_init__(self) -> None:
        if self.has_hart:
            # Its current goes to the meter, and its digital value to the modem.
            check_span("range", self.range)
        else:
            super().__post_init__()
        check_curve("limit", self.limit)
        check_curve("stem_conduction", self.stem_conduction)
        if self.instrument and self.unit != "°C" and not self.has_hart:
            raise InputError(
                Text(
                    f"a signal in {self.unit} is read by a [[meter]], so that it is traceable: name one in meter",
                    f"{self.unit} 信号须由可溯源的电测仪表测量，请选择电测仪表",
                )
            )

    @property
    def own_unit(self) -> str:
        """The unit of its nominal characteristic."""
        return self.sensor.signal_unit

    @property
    def shunt_ohm(self) -> float | None:
        return self.sensor.shunt_ohm if isinstance(self.sensor, Transmitter) else None

    @property
    def unit(self) -> str:
        """The unit in which it is read."""
        return "mV" if self.shunt_ohm else self.own_unit

    @property
    def needs_ice(self) -> bool:
        sensor = self.sensor
        return isinstance(sensor, Couple) and sensor.junction is None and not sensor.junction_measured

    @property
    def reads_twice(self) -> bool:
        """Whether its lead resistance is found from a second reading."""
        return isinstance(self.sensor, Resistive) and self.sensor.wires == 3 and self.sensor.leads_ohm is None

    @property
    def asks_leads(self) -> bool:
        """Whether a run asks for its lead resistance. A thermistor's is usually negligible, and is not subtracted."""
        sensor = self.sensor
        if not isinstance(sensor, Resistive) or isinstance(sensor, Thermistor):
            return False
        return sensor.wires == 2 and sensor.leads_ohm is None

    @property
    def second_channel(self) -> str:
        return f"{self.id} {R2}"

    @property
    def has_hart(self) -> bool:
        return isinstance(self.sensor, Transmitter) and self.instrument is not None

    @property
    def hart_channel(self) -> str:
        return f"{self.id} HART"

    def measures(self, point: float) -> bool:
        """Whether it is read at this point. Outside its span a transmitter is unharmed, but gives no value."""
        return not isinstance(self.sensor, Transmitter) or self.sensor.span[0] <= point <= self.sensor.span[1]

    def nominal(self, celsius: float) -> float:
        """In its own unit: without leads, and with a reference junction at 0 °C."""
        return self.sensor.continued(celsius)

    def slope(self, celsius: float) -> float:
        return (self.nominal(celsius + 0.05) - self.nominal(celsius - 0.05)) / 0.1

    def by_characteristic(self, signal: float) -> float:
        """The inverse of `nominal`."""
        if isinstance(self.sensor, Platinum | Couple):
            return to_temperature(self.sensor, signal, beyond=BEYOND)
        return self.sensor.temperature(signal, NEWEST, BEYOND)

    def stated_junction(self, point: float) -> float:
        sensor = self.sensor
        if not isinstance(sensor, Couple):
            return 0.0
        return _ROOM if sensor.junction_measured else value_at(sensor.junction, point) or 0.0

    def _offset(self, point: float) -> float:
        """What the leads or the junction add to the nominal signal, by the job's figures alone."""
        sensor = self.sensor
        if isinstance(sensor, Couple):
            return -sensor.nominal(self.stated_junction(point)) - sensor.cable_uv / 1000
        return (sensor.leads_ohm or 0.0) if isinstance(sensor, Resistive) else 0.0

    # These two are for live values and plausibility checks. Results come from _readings, with measured corrections.

    def signal(self, celsius: float) -> float:
        return (self.nominal(celsius) + self._offset(celsius)) * (self.shunt_ohm or 1)

    def temperature(self, signal: float) -> float:
        return self.by_characteristic(signal / (self.shunt_ohm or 1) - self._offset(_ROOM))


class Limits(NamedTuple):
    band: float
    rate: float
    change: float


class Ramps(Strict, frozen=True, kw_only=True):
    """How switches are tested."""

    _titles: ClassVar[dict[str, Text]] = {"rate": Text("Ramp / (°C/min)", "升降温速率 / (°C/min)")}

    cycles: Annotated[int, Meta(ge=2, le=10)] = 3
    rate: Annotated[float, Meta(ge=0.02, le=10)] = 0.5  # °C/min
    most_rate: Positive = 1.0  # of the reference, at a change of the contact
    reaction_s: NotNegative = 2.0  # in a sheet: how late the reference may have been read

    def __post_init__(self) -> None:
        if self.rate > self.most_rate:
            raise InputError(Text("rate is above most_rate", "升降温速率超过了其限值"))


class ComparisonMethod(Method, frozen=True, kw_only=True):
    """The laboratory's own method. A limit is one figure, or [°C, figure] pairs."""

    _titles: ClassVar[dict[str, Text]] = {
        "name": Text("Method's name", "方法名称"),
        "readings": Text("Readings at each point", "每点读数次数"),
        "change": Text("Change in a set, at most / °C", "每组读数允许变化 / °C"),
    }

    name: Words = ""
    point_order: Literal["rising", "falling", "as-listed"] = "rising"
    reading_order: Literal["there-and-back", "one-way"] = "there-and-back"
    readings: Annotated[int, Meta(ge=1, le=20)] = 4  # of each thermometer at each point
    # From one round of readings to the next, so that a set averages over the source's control swing
    interval_s: Annotated[float, Meta(ge=0, le=600)] = 30.0
    return_to_first: bool = True  # for the hysteresis
    junction_thermometer: Id | None = None
    table_step: Positive | None = None  # of a fitted curve's look-up table, °C
    switches: Ramps = Ramps()
    moving_thermometer: Id | None = None  # goes from place to place when a source's field is measured

    furnace_above: Celsius = 300.0  # a furnace's wider defaults hold above this
    band: Curve | None = None  # of the reference about the point, °C
    rate: Curve | None = None  # °C/min
    change: Curve | None = None  # of the reference during a set, °C
    least_points: Annotated[int, Meta(ge=1, le=40)] = 1
    most_uniformity: Curve | None = None
    most_fluctuation: Curve | None = None
    most_current_ma: Positive = 1.0
    room_range: Span = (15.0, 35.0)
    most_humidity: Annotated[float, Meta(gt=0, le=100)] = 80.0

    parasitic_uv: NotNegative | None = None  # the scanner's thermal emf, half-width
    offset_compensation: bool = False  # the meter removes that emf from resistance readings
    # The tolerance of the lead resistance that is subtracted, as a percentage of it
    leads_percent: Annotated[float, Meta(ge=0, le=100)] = 5.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_span("room_range", self.room_range)
        for key in ("band", "rate", "change", "most_uniformity", "most_fluctuation"):
            check_curve(key, curve := getattr(self, key))
            if 0 in ([size for _, size in curve] if isinstance(curve, tuple) else [curve]):
                raise InputError(Text(f"{key} must be above zero", f"{key} 须大于零"))

    def limits_at(self, point: float) -> Limits:
        usual = Limits(5.0, 0.2, 0.5) if point > self.furnace_above else Limits(1.0, 0.1, 0.2)
        own = (self.band, self.rate, self.change)
        return Limits(*(value_at(curve, point) or size for curve, size in zip(own, usual, strict=True)))

    @property
    def in_order(self) -> list[float]:
        if self.point_order == "as-listed":
            return list(self.points)
        return sorted(self.points, reverse=self.point_order == "falling")


class ThermometerJob(Job, frozen=True, kw_only=True):
    procedure: Literal["thermometer"] = "thermometer"
    method: ComparisonMethod = ComparisonMethod()
    device: Annotated[tuple[Thermometer, ...], Meta(min_length=1, max_length=MOST_DEVICES)]
    source: tuple[Source, ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_standard("junction_thermometer", self.method.junction_thermometer)
        self.require_standard("moving_thermometer", self.method.moving_thermometer)
        for device in self.device:
            extra = [device.second_channel] * device.reads_twice + [device.hart_channel] * device.has_hart
            for name in extra:
                if self.find_sensor(name):
                    raise InputError(f"the id “{name}” is used twice")
        # If every device is a switch, the job's points are their set points.
        points = [device.sensor.set_point for device in self.device if isinstance(device.sensor, Switch)]
        if len(points) == len(self.device):
            structs.force_setattr(
                self, "method", structs.replace(self.method, points=tuple(sorted(set(points))))
            )

    def thermometer(self, name: str) -> Thermometer:
        return next(device for device in self.device if device.id == name)

    @property
    def compared(self) -> list[Thermometer]:
        return [device for device in self.device if device.sensor.compared]

    @property
    def logged(self) -> tuple[Standard | Device, ...]:
        seconds = [
            structs.replace(
                d, id=d.second_channel, serial=f"{d.short_name} {R2}", input=d.sensor.second_input
            )
            for d in self.device
            if d.reads_twice and isinstance(d.sensor, Resistive)
        ]
        return (*self.sensors, *seconds)

    @property
    def junction_thermometer(self) -> Standard | None:
        return self.find_standard(self.method.junction_thermometer)

    def reference_at(self, point: float) -> Standard | None:
        """A standard that covers the point. A thermocouple is preferred above `furnace_above`, and avoided below."""
        others = [
            s
            for s in self.standard
            if s.id not in (self.method.junction_thermometer, self.method.moving_thermometer)
        ]
        holding = [s for s in others if s.limits and s.limits[0] <= point <= s.limits[1]]
        fitting = [s for s in holding if s.is_thermocouple == (point > self.method.furnace_above)]
        return next(iter(fitting or holding or others), None)

    def meter_range(self, sensor: Standard | Device) -> MeterRange | None:
        """A device's range must hold its signal at the points, and in the room where its wiring is checked."""
        meter = self.meter_of(sensor)
        if not (meter and isinstance(sensor, Thermometer) and sensor.sensor.compared):
            return super().meter_range(sensor)
        if isinstance(sensor.sensor, Transmitter):
            return meter.range_for(20 * (sensor.shunt_ohm or 1), sensor.unit)
        low, high = sensor.sensor.certified
        points = self.method.points or sensor.range or (_ROOM,)
        ends = (min(*points, _ROOM) - _MARGIN, max(*points, _ROOM) + _MARGIN)
        return meter.range_for(max(abs(sensor.signal(min(max(t, low), high))) for t in ends), sensor.unit)

    def channel(self, sensor: Standard | Device) -> Channel:
        channel = super().channel(sensor)
        if isinstance(sensor, Thermometer) and isinstance(sensor.sensor, Switch):
            return replace(channel, pin=sensor.sensor.pin)
        if isinstance(sensor, Thermometer) and sensor.has_hart and not sensor.meter:
            return replace(channel, connection=None)
        if isinstance(sensor, Thermometer) and sensor.reads_twice:
            one = Text(", R1 through one lead", "（R1，含一根引线）")
            return replace(channel, mention=channel.mention + one)
        return replace(channel, role="ambient") if sensor.id == self.method.junction_thermometer else channel

    def channels(self) -> dict[str, Channel]:
        found = super().channels()
        for device in self.device:
            if device.has_hart:
                own = found[device.id]
                found[device.hart_channel] = Channel(
                    id=device.hart_channel,
                    label=own.label + " HART",
                    mention=own.mention + " HART",
                    role="device",
                    unit="°C",
                    connection=device.instrument,
                )
            if device.reads_twice and isinstance(device.sensor, Resistive):
                first = Job.channel(self, device)
                found[device.second_channel] = replace(
                    first,
                    id=device.second_channel,
                    label=first.label + f" {R2}",
                    mention=first.mention + Text(", R2 through both leads", "（R2，含两根引线）"),
                    input=device.sensor.second_input,
                )
        return found
