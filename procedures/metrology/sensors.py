"""Sensors: between a temperature and the signal that a meter reads."""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from itertools import pairwise
from typing import Annotated, Literal

import thermocouple_its90
from msgspec import Meta

from procedures._editions import FIRST, NEWEST
from procedures.errors import InputError, OutOfRangeError
from procedures.metrology import _tables, _thermistor, its90
from procedures.metrology.numerics import interpolate, invert, rises, through
from procedures.schema import Positive, Span, Strict, check_span
from procedures.text import Text

# Certificates round their figures, so a value at the very end of a range may miss it by this much, °C.
GRACE = 1e-4
# A table of signals and slopes may be extrapolated this far beyond its first and last rows, °C.
ROW_REACH = 10.0
# How far below 0 °C an SPRT's above-zero deviation function may be used, °C. A bath at 0 °C wanders below it, and the
# function is still good to 0.1 mK there.
_BELOW_ZERO = 1.0

_Small = Annotated[float, Meta(gt=-0.1, lt=0.1)] | None


class BaseSensor(Strict, frozen=True, kw_only=True, tag_field="kind"):
    format: Literal[1] = 1
    range: Span | None = None

    @property
    def signal_unit(self) -> str:
        return "Ω"

    def _domain(self) -> Span:
        """Where the sensor's equation holds."""
        raise NotImplementedError

    def _signal(self, celsius: float) -> float:
        raise NotImplementedError

    @property
    def certified(self) -> Span:
        return self.range or _domain_of(self)

    def _equation(self, edition: int) -> Callable[[float], float]:
        return self._signal

    @property
    def readable(self) -> Span:
        """The temperature range in which signals can be converted."""
        return self.certified

    @property
    def _half_digit(self) -> float:
        """Half the last digit of the signal, as its tables print it."""
        return 0.0

    def signal(self, celsius: float, edition: int = NEWEST) -> float:
        low, high = self.readable
        if not low - GRACE <= celsius <= high + GRACE:
            raise self._outside(f"{celsius:g} °C")
        return self._equation(edition)(celsius)

    def continued(self, celsius: float) -> float:
        """The signal even beyond the certificate. For simulators; never for a result."""
        return self._signal(celsius)

    def temperature(self, signal: float, edition: int = NEWEST, beyond: float = 0.0) -> float:
        """`beyond` is how far outside the certified range the signal may lie, °C."""
        equation, (low, high) = self._equation(edition), self._invertible()
        # Search the certified range first, so that `beyond` cannot change the last digit of a result.
        for below, above in ((GRACE, GRACE), (max(beyond, self.certified[0] - self.readable[0]), beyond)):
            if equation(low - below) <= signal <= equation(high + above):
                return invert(equation, signal, low - below, high + above)
        # A table's printed end value is rounded, and so may lie just outside.
        for end in {low, high} & set(self._domain()):
            if abs(signal - equation(end)) <= self._half_digit:
                return end
        raise self._outside(f"{signal:.8g} {self.signal_unit}")

    def slope(self, celsius: float, edition: int = NEWEST) -> float:
        """Signal per °C."""
        self.signal(celsius, edition)
        equation, (low, high) = self._equation(edition), self.certified
        below, above = max(min(low, celsius), celsius - 0.05), min(high, celsius + 0.05)
        return (equation(above) - equation(below)) / (above - below)

    def interpolation_doubt(self, celsius: float) -> float:
        """The estimated error of interpolating between the certificate's rows, °C."""
        return 0.0

    def _invertible(self) -> Span:
        return self.certified

    def _outside(self, value: str) -> OutOfRangeError:
        low, high = self.certified if value.endswith("°C") else self._invertible()
        return OutOfRangeError(
            Text(
                f"{value} is outside the sensor's range, {low:.7g} to {high:.7g} °C",
                f"{value} 超出传感器的范围（{low:.7g}～{high:.7g}）°C",
            )
        )

    def _check(self) -> None:
        check_span("range", self.range)
        low, high = self._domain()
        if self.range and not (low <= self.range[0] and self.range[1] <= high):
            raise InputError(f"range must lie within {low:.7g} to {high:.7g} °C, where the sensor is defined")
        low, high = self._invertible()
        # Never tighten this check: stored jobs are decoded through it and must still open.
        if not rises([self._equation(FIRST)(low + (high - low) * step / 40) for step in range(41)]):
            raise InputError("with these figures the signal does not rise with temperature: check them")


# ITS-90 sub-range: its coefficients and its limits in °C
_SUBRANGES = {
    4: (("a4", "b4"), its90.ARGON, its90.WATER),
    5: (("a5", "b5"), its90.MERCURY, its90.GALLIUM),
    6: (("a6", "b6", "c6"), 0.0, its90.SILVER),
    7: (("a7", "b7", "c7"), 0.0, its90.ALUMINIUM),
    8: (("a8", "b8"), 0.0, its90.ZINC),
    9: (("a9", "b9"), 0.0, its90.TIN),
    10: (("a10",), 0.0, its90.INDIUM),
    11: (("a11",), 0.0, its90.GALLIUM),
}


@lru_cache(maxsize=64)
def _domain_of(sensor: BaseSensor) -> Span:
    """Cached, as a batch asks for the domain thousands of times."""
    return sensor._domain()


class Sprt(BaseSensor, frozen=True, kw_only=True, tag="sprt"):
    """A standard platinum resistance thermometer, by deviation coefficients or by a table of W."""

    rtp: Positive
    a4: _Small = None
    b4: _Small = None
    a5: _Small = None
    b5: _Small = None
    a6: _Small = None
    b6: _Small = None
    c6: _Small = None
    d: _Small = None
    w660: Annotated[float, Meta(gt=3.3, lt=3.45)] | None = None
    a7: _Small = None
    b7: _Small = None
    c7: _Small = None
    a8: _Small = None
    b8: _Small = None
    a9: _Small = None
    b9: _Small = None
    a10: _Small = None
    a11: _Small = None
    table: tuple[tuple[float, Positive, Positive], ...] = ()  # °C, W, dW/dt

    def __post_init__(self) -> None:
        given = []
        for number, (names, _, _) in _SUBRANGES.items():
            absent = [name for name in names if getattr(self, name) is None]
            if len(absent) < len(names):
                given.append(number)
                if absent:
                    raise InputError(f"range {number} also needs {', '.join(absent)}")
        if bool(given) == bool(self.table):
            raise InputError("an SPRT needs either its coefficients (such as a8 and b8) or a table of W")
        if sum(n <= 5 for n in given) > 1 or sum(n > 5 for n in given) > 1:
            raise InputError("give one range below zero (4 or 5) and one above (6 to 11) at most")
        if (self.d is not None or self.w660 is not None) and 6 not in given:
            raise InputError("d and w660 belong to range 6, which needs a6, b6 and c6")
        _check_rows(self.table)
        self._check()

    def _subranges(self) -> list[int]:
        return [n for n, (names, _, _) in _SUBRANGES.items() if getattr(self, names[0]) is not None]

    def _domain(self) -> Span:
        if self.table:
            return self.table[0][0], self.table[-1][0]
        numbers = self._subranges()
        high = _SUBRANGES[numbers[-1]][2]
        if numbers[-1] == 6 and self.d is None:
            high = its90.ALUMINIUM
        return _SUBRANGES[numbers[0]][1], high

    @property
    def readable(self) -> Span:
        low, high = self.certified
        return -_BELOW_ZERO if 0 <= low <= its90.WATER else low, high

    @property
    def _half_digit(self) -> float:
        return 5e-6 * self.rtp

    def _equation(self, edition: int) -> Callable[[float], float]:
        if edition < 2 and self.table:
            return lambda celsius: self.rtp * _tables.along_tangent(self.table, celsius)
        return self._signal

    def interpolation_doubt(self, celsius: float) -> float:
        return _tables.ratio_doubt(self.table, celsius) if self.table else 0.0

    def _signal(self, celsius: float) -> float:
        if self.table:
            return self.rtp * _tables.ratio(self.table, celsius)
        numbers = self._subranges()
        return self.rtp * self._ratio(celsius, numbers[0] if celsius < its90.WATER else numbers[-1])

    def _ratio(self, celsius: float, number: int) -> float:
        a, b, c = [*(getattr(self, name) for name in _SUBRANGES[number][0]), 0.0, 0.0][:3]
        w660 = math.inf
        if celsius > its90.ALUMINIUM and self.d:
            w660 = self.w660 or self._ratio(its90.ALUMINIUM, number)
        w = reference = its90.reference_ratio(celsius)
        # The deviation depends on W itself, so iterate. It is small, and converges in a few rounds.
        for _ in range(40):
            x = w - 1
            second = b * x * math.log(max(w, 1e-9)) if number == 4 else b * x**2
            last, w = w, reference + a * x + second + c * x**3 + (self.d or 0) * max(0.0, w - w660) ** 2
            if abs(w - last) < 1e-15 or not 0 < w < 10:
                break
        return w


class CallendarVanDusen(BaseSensor, frozen=True, kw_only=True, tag="cvd"):
    """An industrial platinum thermometer. The defaults are those of IEC 60751."""

    r0: Positive
    a: Annotated[float, Meta(gt=0.003, lt=0.005)] = 3.9083e-3
    b: Annotated[float, Meta(gt=-1e-5, lt=1e-5)] = -5.775e-7
    c: Annotated[float, Meta(gt=-1e-8, lt=1e-8)] = -4.183e-12

    def __post_init__(self) -> None:
        self._check()

    def _domain(self) -> Span:
        return -200.0, 850.0

    @property
    def _half_digit(self) -> float:
        return 5e-5 * self.r0

    def _signal(self, celsius: float) -> float:
        t = celsius
        return self.r0 * (1 + self.a * t + self.b * t**2 + (self.c * (t - 100) * t**3 if t < 0 else 0))


class Thermocouple(BaseSensor, frozen=True, kw_only=True, tag="thermocouple"):
    """A letter-designated thermocouple with its junction at 0 °C, corrected by its certificate's points."""

    type: Literal["B", "E", "J", "K", "N", "R", "S", "T"]
    points: tuple[tuple[float, float], ...] = ()  # °C, mV

    def __post_init__(self) -> None:
        if not rises([t for t, _ in self.points]):
            raise InputError("points must be [°C, mV] pairs in rising order of temperature")
        low, high = thermocouple_its90.get(self.type).range
        for t, emf in self.points:
            if not low <= t <= high or abs(emf - self.nominal(t)) > 0.05 + 0.03 * abs(emf):
                raise InputError(f"{emf:g} mV at {t:g} °C is not a type {self.type} emf")
        if len(self.points) == 1:
            raise InputError("points needs two pairs or more")
        self._check()

    @property
    def signal_unit(self) -> str:
        return "mV"

    @property
    def _half_digit(self) -> float:
        return 5e-4

    def nominal(self, celsius: float) -> float:
        """The reference function's emf, extrapolated linearly beyond the ends of its range."""
        function = thermocouple_its90.get(self.type)
        low, high = function.range
        inside = min(max(celsius, low), high)
        emf = function.emf(inside)
        return emf if inside == celsius else emf + function.seebeck(inside) * (celsius - inside)

    def junction_emf(self, junction: float) -> float:
        """The emf lost because the reference junction is not at 0 °C."""
        low, high = thermocouple_its90.get(self.type).range
        if not low <= junction <= high:
            raise OutOfRangeError(f"a type {self.type} junction must be at {low:g} to {high:g} °C")
        corrected = junction != 0 and self._domain()[0] <= junction
        return self._signal(junction) if corrected else self.nominal(junction)

    def junction_slope(self, junction: float) -> float:
        return thermocouple_its90.get(self.type).seebeck(junction)

    def _domain(self) -> Span:
        if not self.points:
            return thermocouple_its90.get(self.type).range
        low, high = self.points[0][0], self.points[-1][0]
        # A standard thermocouple's zinc, aluminium and copper points certify it from 300 to 1100 °C.
        if self.type in "SR" and len(self.points) == 3 and abs(low - 419.5) < 1 and abs(high - 1084.6) < 1:
            return 300.0, 1100.0
        return low, high

    def _invertible(self) -> Span:
        low, high = self.certified
        # Below 42 °C a type B emf is ambiguous: two temperatures give the same value.
        return max(low, 50.0) if self.type == "B" else low, high

    def _signal(self, celsius: float) -> float:
        if not self.points:
            return self.nominal(celsius)
        correction = through if len(self.points) <= 3 else interpolate
        return self.nominal(celsius) + correction(self._deviations(), celsius)

    def _deviations(self) -> tuple[tuple[float, float], ...]:
        return tuple((t, emf - self.nominal(t)) for t, emf in self.points)

    def interpolation_doubt(self, celsius: float) -> float:
        if len(self.points) <= 3:
            return 0.0
        return _tables.linear_doubt(self._deviations(), celsius) / self.slope(celsius)


class SignalTable(BaseSensor, frozen=True, kw_only=True, tag="table"):
    """A certificate that gives a signal and its slope at each point, as a standard pyrometer's does."""

    unit: Literal["Ω", "mV", "V", "mA", "A", "°C"]
    table: Annotated[tuple[tuple[float, float, Positive], ...], Meta(min_length=1)]  # °C, signal, slope

    def __post_init__(self) -> None:
        _check_rows(self.table)
        check_span("range", self.range)

    @property
    def signal_unit(self) -> str:
        return self.unit

    def _domain(self) -> Span:
        return self.table[0][0] - ROW_REACH, self.table[-1][0] + ROW_REACH

    def _signal(self, celsius: float) -> float:
        return _tables.signal(self.table, celsius)

    def _equation(self, edition: int) -> Callable[[float], float]:
        return partial(_tables.along_tangent, self.table) if edition < 2 else self._signal

    def interpolation_doubt(self, celsius: float) -> float:
        return _tables.signal_doubt(self.table, celsius)

    def temperature(self, signal: float, edition: int = NEWEST, beyond: float = 0.0) -> float:
        if edition >= 2:
            return super().temperature(signal, edition, beyond)
        celsius, value, slope = min(self.table, key=lambda row: abs((signal - row[1]) / row[2]))
        celsius += (signal - value) / slope
        self.signal(celsius, edition)
        return celsius


class _SteinhartHart(BaseSensor, frozen=True, kw_only=True, tag="steinhart-hart"):
    """A thermistor: 1/T = a + b·ln R + c·ln³R. Its resistance falls as it warms."""

    range: Span
    a: Annotated[float, Meta(gt=-0.01, lt=0.01)]
    b: Annotated[float, Meta(ge=5e-5, le=1e-3)]
    c: Annotated[float, Meta(gt=-1e-5, lt=1e-5)]

    def __post_init__(self) -> None:
        check_span("range", self.range)
        ends = [self._signal(end) for end in self.range]
        if not self._steinhart_hart.is_monotonic or not 1 < ends[1] < ends[0] < 1e8:
            raise InputError(_thermistor.IMPLAUSIBLE)

    @property
    def _steinhart_hart(self) -> _thermistor.Equation:
        return _thermistor.Equation(self.a, self.b, self.c)

    def _signal(self, celsius: float) -> float:
        return self._steinhart_hart.ohms(celsius)

    def anywhere(self, ohms: float) -> float:
        """°C, even beyond the certificate. A short circuit reads as very hot."""
        return 1 / max(self._steinhart_hart.inverse_kelvin(math.log(max(ohms, 1e-3))), 1e-4) - its90.KELVIN

    def temperature(self, signal: float, edition: int = NEWEST, beyond: float = 0.0) -> float:
        celsius, reach = self.anywhere(signal), max(beyond, GRACE)
        if not self.range[0] - reach <= celsius <= self.range[1] + reach:
            raise self._outside(f"{signal:.8g} Ω")
        return celsius


def _check_rows(rows: tuple[tuple[float, float, float], ...]) -> None:
    for (t0, y0, slope0), (t1, y1, slope1) in pairwise(rows):
        if t1 <= t0 or y1 <= y0:
            raise InputError(f"table must rise in temperature and in value: see the row for {t1:g} °C")
        # A slope typed in other units (per mille, µV) would scale every offset.
        if not 0.5 * min(slope0, slope1) < (y1 - y0) / (t1 - t0) < 2 * max(slope0, slope1):
            raise InputError(f"the slopes at {t0:g} and {t1:g} °C do not fit the table's values")


Sensor = Sprt | CallendarVanDusen | Thermocouple | SignalTable | _SteinhartHart


def named_sensor(name: str) -> Sensor | None:
    """A thermocouple by its letter, or an IEC 60751 thermometer such as pt100."""
    word = name.strip().upper()
    if word in ("PT25", "PT100", "PT500", "PT1000"):
        return CallendarVanDusen(r0=float(word[2:]))
    if word in thermocouple_its90.letters():
        return Thermocouple(type=word)  # type: ignore[arg-type]
    return None


# Cached: one reading of a reference serves up to 64 devices, and inverting its equation is slow.
@lru_cache(maxsize=1024)
def to_temperature(
    sensor: Sensor, signal: float, junction: float = 0.0, edition: int = NEWEST, beyond: float = 0.0
) -> float:
    """Converts a signal to °C. Junction compensation adds voltages, never temperatures."""
    return sensor.temperature(signal + _junction_emf(sensor, junction), edition, beyond)


def to_signal(sensor: Sensor, celsius: float, junction: float = 0.0, edition: int = NEWEST) -> float:
    return sensor.signal(celsius, edition) - _junction_emf(sensor, junction)


def _junction_emf(sensor: Sensor, junction: float) -> float:
    return sensor.junction_emf(junction) if isinstance(sensor, Thermocouple) else 0.0
