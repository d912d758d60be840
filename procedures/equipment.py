"""What a job says about its equipment: standards, meters, sources and the devices under test."""

import datetime
from typing import Annotated, ClassVar, Literal

from msgspec import Meta

from procedures import units
from procedures._editions import NEWEST
from procedures.errors import InputError
from procedures.metrology.budget import Coverage
from procedures.metrology.numerics import interpolate, rises
from procedures.metrology.sensors import Sensor, Thermocouple, to_signal, to_temperature
from procedures.schema import Celsius, NotNegative, Positive, Span, Strict, check_span
from procedures.text import Text, Words, join, text

Id = Annotated[str, Meta(min_length=1, max_length=64)]
Input = Annotated[int, Meta(ge=0, le=9999)]
# One value for every temperature, or [°C, value] pairs to interpolate between
Curve = NotNegative | Annotated[tuple[tuple[float, NotNegative], ...], Meta(min_length=1)]


def value_at(curve: Curve | None, celsius: float) -> float | None:
    return interpolate(curve, celsius) if isinstance(curve, tuple) else curve


def check_curve(key: str, curve: Curve | None) -> None:
    if isinstance(curve, tuple) and not rises([t for t, _ in curve]):
        raise InputError(f"{key} must list its [°C, value] pairs in rising order of temperature")


def _extent(curve: Curve) -> Text:
    """The curve's least and greatest values, as text."""
    sizes = [size for _, size in curve] if isinstance(curve, tuple) else [curve]
    ends = dict.fromkeys(f"{size:g}" for size in (min(sizes), max(sizes)))
    return Text(" to ".join(ends), "～".join(ends))


class Connection(Strict, frozen=True, kw_only=True):
    """Where an instrument is. What is left out comes from its profile."""

    profile: Annotated[str, Meta(min_length=1)]
    port: Annotated[str, Meta(min_length=1)]
    address: Annotated[int, Meta(ge=0, le=255)] | None = None
    serial: str = ""  # the serial number that its identity must contain
    baud: Annotated[int, Meta(ge=50, le=12_000_000)] | None = None
    parity: Literal["N", "E", "O"] | None = None
    stop_bits: Literal[1, 2] | None = None
    timeout_s: Annotated[float, Meta(gt=0, le=120)] | None = None
    unit: Literal["°C", "°F", "K"] | None = None  # of an instrument that cannot be asked for it


class Equipment(Strict, frozen=True, kw_only=True):
    id: Id
    name: Words = ""
    model: str = ""
    serial: str = ""
    maker: Words = ""
    entry: str = ""  # its id in the registry, if it came from there

    @property
    def label(self) -> Text:
        return text(self.name or self.model or self.short_name)

    @property
    def mention(self) -> Text:
        """The label for use in a sentence. English quotes a user's label, as its capital may be a maker's name."""
        label = self.label
        return label if label.en.partition(" ")[0] == "the" else Text(f"“{label.en}”", label.zh)

    @property
    def short_name(self) -> str:
        return self.serial or self.id


class Traceable(Equipment, frozen=True, kw_only=True):
    accuracy: Words = ""  # as the certificate is to print it
    certificate: str = ""
    issuer: Words = ""  # the body that issued the certificate
    expires: datetime.date | None = None

    @property
    def stated_accuracy(self) -> Words:
        return self.accuracy

    @property
    def is_certified(self) -> bool:
        """Whether a certificate is stated, for equipment that does not need one."""
        return bool(self.certificate or self.expires)


class MeterRange(Strict, frozen=True, kw_only=True):
    """A range's limit of error: ppm of the reading, ppm of the range, and a fixed part."""

    unit: Literal["Ω", "mV", "mA", "°C"]
    range: Positive
    reading_ppm: NotNegative = 0.0
    range_ppm: NotNegative = 0.0
    offset: NotNegative = 0.0
    resolution: Positive | None = None

    def __post_init__(self) -> None:
        if not (self.reading_ppm or self.range_ppm or self.offset):
            raise InputError("a meter's range needs reading_ppm, range_ppm or offset")

    def limit(self, signal: float) -> float:
        return (self.reading_ppm * abs(signal) + self.range_ppm * self.range) * 1e-6 + self.offset


class Meter(Traceable, frozen=True, kw_only=True):
    accuracy_class: Positive | None = None
    ranges: tuple[MeterRange, ...] = ()
    instrument: Connection | None = None

    @property
    def stated_accuracy(self) -> Words:
        grade = self.accuracy_class
        return self.accuracy or (Text(f"class {grade:g}", f"{grade:g} 级") if grade else "")

    def range_for(self, signal: float, unit: str) -> MeterRange | None:
        """The smallest range that holds the signal."""
        size = abs(units.convert(signal, unit, units.base(unit)))
        holding = [r for r in self.ranges if r.unit == units.base(unit) and r.range >= size]
        return min(holding, key=lambda r: r.range, default=None)


class Standard(Traceable, frozen=True, kw_only=True):
    """A reference thermometer. One without a sensor reads in °C."""

    sensor: Sensor | None = None
    range: Span | None = None
    grade: Literal[1, 2] | None = None
    expanded: Curve | None = None  # U of its certificate, °C
    k: Coverage = 2.0
    drift: Curve | None = None  # half-width since its calibration, °C
    contact: bool = True
    junction: Celsius | None = None  # a thermocouple's reference junction; in ice if left out
    junction_tolerance: NotNegative = 0.1
    diameter_mm: Positive | None = None
    element_mm: Positive | None = None
    meter: Id | None = None
    input: Input | None = None  # the meter's scanner channel

    def __post_init__(self) -> None:
        check_span("range", self.range)
        check_curve("expanded", self.expanded)
        check_curve("drift", self.drift)
        if self.limits and self.limits[0] >= self.limits[1]:
            raise InputError("range lies outside the range of the sensor")
        if self.junction is not None and not isinstance(self.sensor, Thermocouple):
            raise InputError('junction needs a sensor of kind "thermocouple"')

    @property
    def stated_accuracy(self) -> Words:
        if self.accuracy:
            return self.accuracy
        grade = Text(f"grade {self.grade}", "一等" if self.grade == 1 else "二等") if self.grade else ""
        sizes = _extent(self.expanded or 0)
        return join([grade, text("U = ") + sizes + f" °C (k = {self.k:g})" if sizes.en != "0" else ""])

    @property
    def unit(self) -> str:
        return self.sensor.signal_unit if self.sensor else "°C"

    @property
    def limits(self) -> Span | None:
        spans = [span for span in (self.range, self.sensor and self.sensor.certified) if span]
        return (max(low for low, _ in spans), min(high for _, high in spans)) if spans else None

    @property
    def is_thermocouple(self) -> bool:
        return self.contact and self.unit == "mV"

    @property
    def needs_ice(self) -> bool:
        return self.is_thermocouple and self.junction is None

    @property
    def wander(self) -> float:
        """How far beyond its certificate's points the standard may be read, °C.

        A standard thermocouple is used at the very ends of its range, where the methods allow a furnace to be 5 °C off.
        Only its small deviation from the reference function is extrapolated.
        """
        return 5.0 if isinstance(self.sensor, Thermocouple) and self.sensor.points else 0.0

    def signal(self, celsius: float, edition: int = NEWEST) -> float:
        return to_signal(self.sensor, celsius, self.junction or 0.0, edition) if self.sensor else celsius

    def slope(self, celsius: float, edition: int = NEWEST) -> float:
        return self.sensor.slope(celsius, edition) if self.sensor else 1.0

    def temperature(self, signal: float, edition: int = NEWEST) -> float:
        if not self.sensor:
            return signal
        return to_temperature(self.sensor, signal, self.junction or 0.0, edition, self.wander)

    def interpolation_doubt(self, celsius: float) -> float:
        """The estimated error of interpolating between its certificate's rows, °C."""
        sensor = self.sensor
        inside = sensor and sensor.certified[0] <= celsius <= sensor.certified[1]
        return sensor.interpolation_doubt(celsius) if sensor and inside else 0.0


class Source(Traceable, frozen=True, kw_only=True):
    """A bath, furnace, block or blackbody. One without an instrument is set by hand."""

    range: Span | None = None
    fluid_range: Span | None = None
    park: Celsius = 20.0  # the set point that it is left at
    uniformity: Curve | None = None  # largest difference within the working zone, °C
    fluctuation: Curve | None = None  # max − min over 10 min, °C
    surveyed: str = ""  # the number and date of the certificate for those two figures
    instrument: Connection | None = None

    def __post_init__(self) -> None:
        check_curve("fluctuation", self.fluctuation)
        check_span("range", self.range)
        check_span("fluid_range", self.fluid_range)
        check_curve("uniformity", self.uniformity)

    @property
    def stated_accuracy(self) -> Words:
        named = (
            (Text("uniformity ", "均匀性 "), self.uniformity),
            (Text("fluctuation ", "波动度 "), self.fluctuation),
        )
        return self.accuracy or join(name + _extent(curve) + " °C" for name, curve in named if curve)


class Interrogator(Traceable, frozen=True, kw_only=True):
    """Reads the wavelengths of fibre Bragg gratings."""

    id: str = "interrogator"
    resolution_pm: Positive | None = None
    accuracy_pm: Positive | None = None  # the limit of error of its wavelengths
    instrument: Connection | None = None

    @property
    def stated_accuracy(self) -> Words:
        return self.accuracy or (f"±{self.accuracy_pm:g} pm" if self.accuracy_pm else "")


class Device(Equipment, frozen=True, kw_only=True):
    """What is calibrated. It is read from its own instrument, through a meter, or by the operator."""

    instrument_role: ClassVar[str] = ""  # the role that its instrument's profile must have; any, if empty
    unused_fields: ClassVar[tuple[str, ...]] = ()  # inherited fields that its form does not offer
    _needed_fields: ClassVar[tuple[str, ...]] = ()  # marked as required, besides model, serial and range
    # The fields, besides the serial, that differ between devices of one model
    _individual_fields: ClassVar[tuple[str, ...]] = ()

    asset: str = ""  # the customer's own number for it (管理编号)
    range: Span | None = None
    resolution: Positive | None = None  # °C
    instrument: Connection | None = None
    meter: Id | None = None
    input: Input | None = None  # the meter's scanner channel, or the interrogator's channel

    def __post_init__(self) -> None:
        check_span("range", self.range)
        if self.instrument and self.meter:
            raise InputError("a device is read by its instrument or by a meter, not both")

    @property
    def unit(self) -> str:
        return "°C"

    @property
    def needs_ice(self) -> bool:
        """Whether it is a thermocouple whose reference junction is in the ice point."""
        return False

    def signal(self, celsius: float) -> float:
        """The signal of an error-free device at a temperature."""
        return celsius

    def temperature(self, signal: float) -> float:
        return signal
