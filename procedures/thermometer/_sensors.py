"""The kinds of thermometer, each with its nominal characteristic and the way that it is wired."""

import math
from functools import lru_cache
from typing import Annotated, ClassVar, Literal

from msgspec import Meta

from procedures._editions import NEWEST
from procedures.equipment import Curve, Input, check_curve
from procedures.errors import InputError, OutOfRangeError
from procedures.metrology import _thermistor
from procedures.metrology._curves import Knots, cubic, last_term
from procedures.metrology.its90 import KELVIN
from procedures.metrology.numerics import invert, rises
from procedures.metrology.sensors import CallendarVanDusen, Thermocouple
from procedures.schema import Celsius, NotNegative, Positive, Span, Strict, check_span
from procedures.text import Text

# At the end of its characteristic a thermometer may read this far past it, °C.
BEYOND = 10.0
_Wires = Literal[2, 3, 4]
_Leads = Annotated[float, Meta(ge=0, le=1000)]
_Percent = Annotated[float, Meta(ge=0, le=100)]


class Platinum(CallendarVanDusen, frozen=True, kw_only=True, tag="cvd"):
    compared: ClassVar[bool] = True
    # Its form offers these before the inherited coefficients.
    _leading_fields: ClassVar[tuple[str, ...]] = ("r0", "wires", "tolerance", "second_input", "leads_ohm")

    r0: Positive = 100.0
    wires: _Wires = 4
    tolerance: Literal["AA", "A", "B", "C"] | None = None  # its class in IEC 60751
    film: bool = False  # a film element holds its class over a narrower range than a wire-wound one
    second_input: Input | None = None  # three wires: the channel that reads through both leads
    leads_ohm: _Leads | None = None  # the lead resistance that a reading includes
    self_heating: NotNegative | None = None  # half-width, °C
    fit: bool = False  # the certificate gives its own Callendar-Van Dusen coefficients

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_wires(self)


class Couple(Thermocouple, frozen=True, kw_only=True, tag="thermocouple"):
    """Its reference junction is in ice, at a stated temperature, or beside the job's junction thermometer."""

    compared: ClassVar[bool] = True
    _leading_fields: ClassVar[tuple[str, ...]] = ("tolerance", "junction_measured", "junction", "cable_uv")

    tolerance: Literal[1, 2] | None = None  # its class in IEC 60584-1
    junction_measured: bool = False
    junction: Curve | None = None  # °C: one figure, or [point, °C] pairs
    junction_tolerance: NotNegative = 0.1
    cable_uv: Annotated[float, Meta(ge=-1000, le=1000)] = 0.0  # an extension cable's correction
    cable_tolerance_uv: NotNegative | None = None
    inhomogeneity_percent: _Percent | None = None  # standard uncertainty, as a share of t in °C
    fit: bool = False  # the certificate gives a polynomial for its deviation from the type
    degree: Annotated[int, Meta(ge=1, le=4)] | None = None  # of that polynomial

    def __post_init__(self) -> None:
        super().__post_init__()
        check_curve("junction", self.junction)
        stated = [t for _, t in self.junction] if isinstance(self.junction, tuple) else [self.junction or 0]
        if max(stated) > 100:
            raise InputError(Text("junction must be at 0 to 100 °C", "参考端温度应在（0～100）°C 之间"))
        if self.junction_measured and self.junction is not None:
            raise InputError(
                Text("a junction is stated or measured, not both", "参考端温度只能选择给定或实测其中之一")
            )
        if self.type == "B" and self.tolerance == 1:
            raise InputError(Text("type B has no class 1", "B 型热电偶没有 1 级允差"))


class _Kind(Strict, frozen=True, kw_only=True, tag_field="kind"):
    """The part of `BaseSensor`'s interface that a device needs. By default the signal is in °C."""

    compared: ClassVar[bool] = True  # whether it is read beside the reference at each point

    @property
    def signal_unit(self) -> str:
        return "°C"

    @property
    def certified(self) -> Span:
        return -KELVIN, 3500.0

    def continued(self, celsius: float) -> float:
        return celsius

    def temperature(self, signal: float, edition: int = NEWEST, beyond: float = 0.0) -> float:
        return signal

    def interpolation_doubt(self, celsius: float) -> float:
        return 0.0

    def _outside(self, ohms: float) -> OutOfRangeError:
        low, high = self.certified
        return OutOfRangeError(
            Text(
                f"{ohms:.8g} Ω is outside the sensor's range, {low:g} to {high:g} °C",
                f"{ohms:.8g} Ω 超出传感器的范围（{low:g}～{high:g}）°C",
            )
        )


class Digital(_Kind, frozen=True, kw_only=True, tag="digital"):
    pass


class Dial(_Kind, frozen=True, kw_only=True, tag="dial"):
    pass


class Glass(_Kind, frozen=True, kw_only=True, tag="glass"):
    pass


class ResistanceTable(_Kind, frozen=True, kw_only=True, tag="resistance"):
    """Copper, nickel or a thermistor, by its maker's table."""

    table: Annotated[tuple[tuple[Celsius, Positive], ...], Meta(min_length=2, max_length=2000)]  # °C, Ω
    wires: _Wires = 4
    second_input: Input | None = None
    leads_ohm: _Leads | None = None
    self_heating: NotNegative | None = None

    def __post_init__(self) -> None:
        ohms = [r for _, r in self.table]
        if not rises([t for t, _ in self.table]) or not (rises(ohms) or rises(ohms[::-1])):
            raise InputError(
                Text(
                    "table needs [°C, Ω] pairs in rising order of temperature, whose Ω only rise or only fall",
                    "分度表应按温度升序列出 [°C, Ω]，且电阻值单调上升或单调下降",
                )
            )
        _check_wires(self)

    @property
    def signal_unit(self) -> str:
        return "Ω"

    @property
    def certified(self) -> Span:
        return self.table[0][0], self.table[-1][0]

    @property
    def _falls(self) -> bool:
        return self.table[0][1] > self.table[-1][1]

    def _straight(self, celsius: float) -> tuple[Knots, float]:
        """The rows and the temperature, linearised: a thermistor's ln R is nearly linear in 1/T, a metal's R in t."""
        if not self._falls:
            return self.table, celsius
        return _logarithmic(self.table), -1 / max(celsius + KELVIN, 1)

    def continued(self, celsius: float) -> float:
        value = cubic(*self._straight(celsius))
        return math.exp(min(value, 50)) if self._falls else value

    def temperature(self, signal: float, edition: int = NEWEST, beyond: float = 0.0) -> float:
        sign, low, high = -1 if self._falls else 1, self.certified[0] - beyond, self.certified[1] + beyond
        if not sign * self.continued(low) <= sign * signal <= sign * self.continued(high):
            raise self._outside(signal)
        return invert(lambda celsius: sign * self.continued(celsius), sign * signal, low, high)

    def interpolation_doubt(self, celsius: float) -> float:
        ohms = (last_term(*self._straight(celsius)) or 0.0) * (self.continued(celsius) if self._falls else 1)
        return ohms / abs(self.continued(celsius + 0.5) - self.continued(celsius - 0.5))


class Thermistor(_Kind, frozen=True, kw_only=True, tag="thermistor"):
    """By R at 25 °C and β, or by Steinhart-Hart: 1/T = a + b·ln R + c·ln³R."""

    r25: Annotated[float, Meta(ge=1, le=1e8)] | None = None
    beta: Annotated[float, Meta(ge=1000, le=10000)] | None = None
    a: Annotated[float, Meta(gt=-0.01, lt=0.01)] | None = None
    b: Annotated[float, Meta(ge=5e-5, le=1e-3)] | None = None
    c: Annotated[float, Meta(gt=-1e-5, lt=1e-5)] = 0.0
    wires: _Wires = 2
    second_input: Input | None = None
    leads_ohm: _Leads | None = None
    self_heating: NotNegative | None = None
    fit: bool = False  # the certificate gives its own Steinhart-Hart coefficients

    def __post_init__(self) -> None:
        given = [value is not None for value in (self.r25, self.beta, self.a, self.b)]
        if given not in ([True, True, False, False], [False, False, True, True]) or (self.c and self.r25):
            raise InputError(
                Text(
                    "a thermistor needs either r25 and beta, or a, b and c",
                    "热敏电阻须给出 r25 和 beta，或给出 a、b、c",
                )
            )
        if not self._equation.is_monotonic or not 1 < self.continued(25) < 1e8:
            raise InputError(_thermistor.IMPLAUSIBLE)
        _check_wires(self)

    @property
    def signal_unit(self) -> str:
        return "Ω"

    @property
    def certified(self) -> Span:
        return -100.0, 350.0

    @property
    def _equation(self) -> _thermistor.Equation:
        if self.r25 and self.beta:
            a = 1 / (25 + KELVIN) - math.log(self.r25) / self.beta
            return _thermistor.Equation(a, 1 / self.beta, self.c)
        return _thermistor.Equation(self.a or 0.0, self.b or 0.0, self.c)

    def continued(self, celsius: float) -> float:
        return self._equation.ohms(celsius)

    def temperature(self, signal: float, edition: int = NEWEST, beyond: float = 0.0) -> float:
        low, high = (end + KELVIN for end in self.certified)
        inverse = self._equation.inverse_kelvin(math.log(signal)) if signal > 0 else math.nan
        if not 1 / (high + beyond) <= inverse <= 1 / (low - beyond):
            raise self._outside(signal)
        return 1 / inverse - KELVIN


class Transmitter(_Kind, frozen=True, kw_only=True, tag="transmitter"):
    """A transmitter with its sensor. It gives 4 mA at the low end of its span, and 20 mA at the high end."""

    span: tuple[Celsius, Celsius]
    span_percent: Annotated[float, Meta(gt=0, le=100)] | None = None  # its limit of error
    shunt_ohm: Positive | None = None  # the current is read as the voltage across this
    shunt_ppm: NotNegative | None = None

    def __post_init__(self) -> None:
        check_span("span", self.span)
        if (self.shunt_ohm is None) != (self.shunt_ppm is None):
            raise InputError(Text("shunt_ohm and shunt_ppm go together", "取样电阻的阻值和允差须同时给出"))

    @property
    def signal_unit(self) -> str:
        return "mA"

    @property
    def width(self) -> float:
        return self.span[1] - self.span[0]

    def continued(self, celsius: float) -> float:
        return 4 + 16 * (celsius - self.span[0]) / self.width

    def temperature(self, signal: float, edition: int = NEWEST, beyond: float = 0.0) -> float:
        return self.span[0] + (signal - 4) / 16 * self.width


class Switch(_Kind, frozen=True, kw_only=True, tag="switch"):
    """Its contact is on a GPIO pin, or on its device's meter."""

    compared: ClassVar[bool] = False

    set_point: Celsius
    falling: bool = False  # it trips as the temperature falls
    # The most by which its time constant differs from the reference's, s
    lag_s: Annotated[float, Meta(ge=0, le=3600)] | None = None
    pin: Annotated[int, Meta(ge=2, le=27)] | None = None  # BCM numbering
    reach: Annotated[float, Meta(ge=2, le=100)] = 5.0  # the ramp goes at most this far to either side, °C

    @property
    def signal_unit(self) -> str:
        return "°C" if self.pin else "Ω"

    def continued(self, celsius: float) -> float:
        """The resistance of a closed contact, which selects the meter's lowest range."""
        return 0.0

    def temperature(self, signal: float, edition: int = NEWEST, beyond: float = 0.0) -> float:
        raise InputError(Text("a contact gives no temperature", "触点不给出温度"))


class WorkingZone(_Kind, frozen=True, kw_only=True, tag="source"):
    """The job's source itself, whose field is measured."""

    compared: ClassVar[bool] = False

    layout: Literal["bath", "furnace", "target"] = "bath"
    # At the set point, before the fluctuation is read; else 15 in a bath, and 30 in any other source
    soak_min: Annotated[float, Meta(ge=0, le=600)] | None = None
    minutes: Annotated[float, Meta(ge=2, le=60)] = 10.0
    per_minute: Annotated[int, Meta(ge=2, le=20)] = 6
    # Of a furnace
    length_mm: Annotated[float, Meta(ge=2, le=300)] = 30.0
    step_mm: Annotated[float, Meta(ge=5, le=100)] = 10.0
    radius_mm: Annotated[float, Meta(ge=0, le=200)] = 10.0  # 0 leaves the radial places out
    position_mm: NotNegative = 1.0  # the positioning tolerance

    @property
    def soak_s(self) -> float:
        usual = 15.0 if self.layout == "bath" else 30.0
        return 60 * (usual if self.soak_min is None else self.soak_min)


Resistive = Platinum | ResistanceTable | Thermistor
Kind = (
    Platinum
    | Couple
    | ResistanceTable
    | Thermistor
    | Transmitter
    | Digital
    | Dial
    | Glass
    | Switch
    | WorkingZone
)


@lru_cache(maxsize=64)
def _logarithmic(table: Knots) -> Knots:
    return tuple((-1 / max(t + KELVIN, 1), math.log(r)) for t, r in table)


def _check_wires(sensor: Resistive) -> None:
    if sensor.wires == 4 and sensor.leads_ohm:
        raise InputError(Text("a four-wire reading has no leads_ohm", "四线制测量不含引线电阻"))
    if sensor.second_input is not None and (sensor.wires != 3 or sensor.leads_ohm is not None):
        raise InputError(
            Text(
                "second_input is for three wires whose leads_ohm is not stated",
                "第二通道仅用于未给定引线电阻的三线制测量",
            )
        )
