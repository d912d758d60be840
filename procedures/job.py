"""The part of a job that all procedures share."""

import datetime
from collections import Counter
from dataclasses import dataclass
from typing import Annotated, Literal

from msgspec import Meta

from procedures._editions import FIRST
from procedures._laboratory import Capability, MeasurementStandard, Statement
from procedures.equipment import Connection, Device, Meter, MeterRange, Source, Standard, Traceable
from procedures.errors import InputError
from procedures.metrology.budget import Line
from procedures.metrology.conformity import Rule
from procedures.schema import Celsius, Positive, Span, Strict
from procedures.text import Language, Text, Words

Role = Literal["reference", "device", "ambient", "setting"]
Points = Annotated[tuple[Celsius, ...], Meta(max_length=40)]

AIR = "ambient-temperature"
HUMIDITY = "ambient-humidity"


class Party(Strict, frozen=True, kw_only=True):
    name: Words
    address: Words
    entry: str = ""  # its id in the registry, if it came from there


class Laboratory(Party, frozen=True, kw_only=True):
    accreditation: str = ""
    country: Annotated[str, Meta(pattern=r"^[A-Z]{2}\Z")] = "CN"  # ISO 3166
    logo: Annotated[bytes, Meta(max_length=300_000)] = b""  # PNG
    phone: str = ""
    email: str = ""
    website: str = ""
    postcode: str = ""
    authorisation: str = ""  # the number of its authorisation to verify (计量授权证书)
    national_standard: Words = ""  # to which its standards are traceable
    scope: Annotated[tuple[Capability, ...], Meta(max_length=100)] = ()
    measurement_standards: Annotated[tuple[MeasurementStandard, ...], Meta(max_length=20)] = ()
    statements: Annotated[tuple[Statement, ...], Meta(max_length=20)] = ()


class Details(Strict, frozen=True, kw_only=True):
    """What the documents say beyond the measurements."""

    order: Annotated[str, Meta(max_length=60)] = ""  # the customer's order
    place: Words = ""  # the laboratory, if left out
    date: datetime.date | None = None  # of readings taken by hand; a run dates itself
    received: datetime.date | None = None
    sampling: Words = ""
    remarks: Words = ""
    # The certificate also gives the errors in these units, as it does if they were read in them.
    fahrenheit: bool = False
    kelvin: bool = False
    # The recalibration interval that the customer agreed to have on the certificate
    agreed_months: Annotated[int, Meta(ge=1, le=120)] | None = None


class Found(Strict, frozen=True, kw_only=True):
    serial: str
    point: float
    reported: str
    uncertainty: str
    k: float
    probability: float
    conforms: bool | None = None
    series: str = ""


class AsFound(Strict, frozen=True, kw_only=True):
    """The errors before an adjustment, copied from the run that measured them. This job's are then as left."""

    record: str
    adjustment: Words
    date: datetime.date
    simulated: bool = False
    edition: int = FIRST  # of the arithmetic that gave these results
    results: Annotated[tuple[Found, ...], Meta(min_length=1)]


class Ambient(Strict, frozen=True, kw_only=True):
    """The conditions in which a sheet's readings were taken. A run reads its own."""

    temperature: Annotated[float, Meta(ge=-60, le=80)] | None = None
    humidity: Annotated[float, Meta(ge=0, le=100)] | None = None
    instrument: Connection | None = None
    hygrometer: Traceable | None = None


class IcePoint(Strict, frozen=True, kw_only=True):
    """The ice-point unit's contact. Without a pin the operator confirms the ice."""

    pin: Annotated[int, Meta(ge=2, le=27)] | None = None  # BCM numbering
    ready: Literal["low", "high"] = "low"
    confirm_every_h: Positive = 2.0


class Conformity(Strict, frozen=True, kw_only=True):
    rule: Rule
    limit: Positive | None = None  # the customer's, in place of the method's


class LaboratoryLine(Line, frozen=True, kw_only=True):
    """A laboratory's budget line, for `points` or for all. It replaces any line of the same name."""

    points: Points = ()


class Method(Strict, frozen=True, kw_only=True):
    points: Points = ()
    code: Annotated[str, Meta(max_length=60)] = ""  # the method's number, which the documents cite
    patience_min: Annotated[float, Meta(ge=1, le=1440)] = 240.0  # without progress, before asking
    warm_next: bool = True  # whether the next source heats while the one before is still in use

    def __post_init__(self) -> None:
        if len(set(self.points)) < len(self.points):
            raise InputError("points lists a temperature twice")


@dataclass(frozen=True, kw_only=True)
class Channel:
    """One thing that can be read. Without a connection, the operator reads it."""

    id: str
    label: Text
    mention: Text  # the label within a sentence
    role: Role
    unit: str
    connection: Connection | None
    needs_ice: bool = False
    input: int | None = None
    range: float | None = None  # the meter's
    window: Span | None = None  # a grating's, nm
    period_s: float | None = None  # a DTS's, between traces
    pin: int | None = None  # the GPIO line of a contact


class Job(Strict, frozen=True, kw_only=True):
    format: Literal[1] = 1
    procedure: str
    language: Language = "both"
    laboratory: Laboratory | None = None
    customer: Party | None = None
    record: Details = Details()
    as_found: AsFound | None = None
    ambient: Ambient = Ambient()
    method: Method = Method()
    device: Annotated[tuple[Device, ...], Meta(min_length=1, max_length=64)]
    standard: tuple[Standard, ...] = ()
    meter: tuple[Meter, ...] = ()
    source: tuple[Source, ...] = ()
    ice_point: IcePoint = IcePoint()
    conformity: Conformity | None = None
    budget: Annotated[tuple[LaboratoryLine, ...], Meta(max_length=100)] = ()

    def __post_init__(self) -> None:
        ids = [thing.id for thing in (*self.device, *self.standard, *self.meter, *self.source)]
        for name, count in Counter([*ids, AIR, HUMIDITY]).items():
            if count > 1:
                raise InputError(f"the id “{name}” is used twice")
        for sensor in self.sensors:
            if sensor.meter and sensor.meter not in [meter.id for meter in self.meter]:
                raise InputError(
                    f"“{sensor.id}” names the meter “{sensor.meter}”, but no [[meter]] has that id"
                )

    @property
    def sensors(self) -> tuple[Standard | Device, ...]:
        return (*self.standard, *self.device)

    @property
    def logged(self) -> tuple[Standard | Device, ...]:
        """All that may have a column in a logger's file: the sensors, and any second input of one."""
        return self.sensors

    @property
    def traceable(self) -> tuple[Traceable, ...]:
        """The equipment whose certificates the results rest on."""
        optional = (*self.source, self.ambient.hygrometer)
        return (*self.standard, *self.meter, *(one for one in optional if one and one.is_certified))

    @property
    def verifies(self) -> bool:
        """Whether it asks for a legal verification (检定)."""
        return False

    @property
    def measurement_standards(self) -> list[MeasurementStandard]:
        """The measurement standards that the job's verification certificates name."""
        listed = self.laboratory.measurement_standards if self.laboratory and self.verifies else ()
        return [one for one in listed if one.procedure == self.procedure]

    @property
    def sources(self) -> tuple[Source, ...]:
        return self.source

    def find_source(self, name: str) -> Source:
        return next(source for source in self.sources if source.id == name)

    def find_standard(self, name: str | None) -> Standard | None:
        return next((standard for standard in self.standard if standard.id == name), None)

    def find_device(self, name: str) -> Device:
        return next(device for device in self.device if device.id == name)

    def find_sensor(self, name: str) -> Standard | Device | None:
        return next((sensor for sensor in self.sensors if sensor.id == name), None)

    def require_standard(self, key: str, name: str | None) -> None:
        if name is not None and not self.find_standard(name):
            raise InputError(f"{key} names “{name}”, but no [[standard]] has that id")

    def reference_at(self, point: float) -> Standard | None:
        """The first standard whose range holds the point, else the first."""
        holding = [s for s in self.standard if s.limits and s.limits[0] <= point <= s.limits[1]]
        return next(iter(holding or self.standard), None)

    def source_at(self, point: float) -> Source | None:
        """The first source whose range holds the point, else the first."""
        holding = [s for s in self.sources if s.range and s.range[0] <= point <= s.range[1]]
        return next(iter(holding or self.sources), None)

    def meter_of(self, sensor: Standard | Device) -> Meter | None:
        return next((meter for meter in self.meter if meter.id == sensor.meter), None)

    def meter_range(self, sensor: Standard | Device) -> MeterRange | None:
        """One range serves a sensor for the whole job: the range sets the current, and so the self-heating."""
        meter = self.meter_of(sensor)
        span = sensor.limits if isinstance(sensor, Standard) else sensor.range
        if not meter:
            return None
        try:
            largest = max(abs(sensor.signal(end)) for end in span) if span else 0.0
        except InputError:
            return None
        return meter.range_for(largest, sensor.unit)

    def channels(self) -> dict[str, Channel]:
        def of_room(name: str, label: Text, unit: str) -> Channel:
            mention, room = Text(f"the {label.en.lower()}", label.zh), self.ambient.instrument
            return Channel(id=name, label=label, mention=mention, role="ambient", unit=unit, connection=room)

        channels = [
            of_room(AIR, Text("Ambient temperature", "环境温度"), "°C"),
            of_room(HUMIDITY, Text("Relative humidity", "相对湿度"), "%RH"),
            *(self.channel(sensor) for sensor in self.sensors),
        ]
        return {channel.id: channel for channel in channels}

    def channel(self, sensor: Standard | Device) -> Channel:
        meter, meter_range = self.meter_of(sensor), self.meter_range(sensor)
        own = sensor.instrument if isinstance(sensor, Device) else None
        serial = f" ({sensor.short_name})" if sensor.name or sensor.model else ""
        return Channel(
            id=sensor.id,
            label=sensor.label + serial,
            mention=sensor.mention + serial,
            role="device" if isinstance(sensor, Device) else "reference",
            unit=sensor.unit,
            connection=meter.instrument if meter else own,
            needs_ice=sensor.needs_ice,
            input=sensor.input,
            range=meter_range.range if meter_range else None,
        )
