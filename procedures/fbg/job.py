"""A job for fibre Bragg grating temperature sensors."""

import math
from dataclasses import replace
from itertools import combinations
from typing import Annotated, ClassVar, Literal

from msgspec import Meta, structs

from procedures.equipment import Device, Source, Standard, Traceable
from procedures.equipment import Interrogator as Interrogator
from procedures.errors import InputError
from procedures.job import Channel, Job, Method
from procedures.schema import Celsius, NotNegative, Span, Strict, check_span
from procedures.text import Words

# Below this the source is a bath and the reference an SPRT; above, a furnace and a thermocouple, °C
CROSSOVER = 300.0

_Wavelength = Annotated[float, Meta(ge=400, le=2000)]


class Characteristic(Strict, frozen=True, kw_only=True):
    """λ = λ0 + K·(t − t0) + K2·(t − t0)²"""

    lambda0_nm: _Wavelength
    t0: Celsius = 0.0
    k_pm: Annotated[float, Meta(ge=0.5, le=2000)]
    k2_pm: Annotated[float, Meta(ge=-10, le=10)] = 0.0


class Grating(Device, frozen=True, kw_only=True):
    """A grating with a characteristic or a window is read in nm; any other in °C, off the interrogator's screen."""

    unused_fields: ClassVar[tuple[str, ...]] = ("instrument", "meter")
    _needed_fields: ClassVar[tuple[str, ...]] = ("window_nm",)
    _individual_fields: ClassVar[tuple[str, ...]] = (
        "window_nm",
        "characteristic",
        "repeatability",
        "appearance",
    )

    characteristic: Characteristic | None = None
    window_nm: tuple[_Wavelength, _Wavelength] | None = None
    repeatability: NotNegative | None = None  # s of ten sets, °C; else the run's own is used
    appearance: Words = ""  # for a sheet; a run asks

    def __post_init__(self) -> None:
        super().__post_init__()
        check_span("window_nm", self.window_nm)
        if self.instrument or self.meter:
            raise InputError("a grating is read by the job's [interrogator], and has no instrument or meter")

    @property
    def unit(self) -> str:
        return "nm" if self.characteristic or self.window_nm else "°C"

    def signal(self, celsius: float) -> float:
        if self.unit == "°C":
            return celsius
        known = self._known()
        rise = celsius - known.t0
        return known.lambda0_nm + (known.k_pm * rise + known.k2_pm * rise**2) / 1000

    def temperature(self, signal: float) -> float:
        if self.unit == "°C":
            return signal
        known = self._known()
        shift = 1000 * (signal - known.lambda0_nm)
        square = known.k_pm**2 + 4 * known.k2_pm * shift
        if square < 0:
            raise InputError(f"no temperature gives {signal} nm by the characteristic of “{self.id}”")
        return known.t0 + 2 * shift / (known.k_pm + math.sqrt(square))

    def _known(self) -> Characteristic:
        if self.characteristic is None:
            raise InputError(f"“{self.id}” has no characteristic to turn wavelengths into temperatures")
        return self.characteristic


class Furnace(Source, frozen=True, kw_only=True):
    """A bath or a furnace. A furnace's `uniformity` is along 30 mm of its axis."""

    radial_uniformity: NotNegative | None = None


class FbgMethod(Method, frozen=True, kw_only=True):
    sensitivity: bool = True  # the specification does not ask for it
    quadratic: bool = False
    at_300: Literal["bath", "furnace"] | None = None  # 300 °C belongs to both; see `in_furnace`


class FbgJob(Job, frozen=True, kw_only=True):
    procedure: Literal["fbg"] = "fbg"
    method: FbgMethod = FbgMethod()
    device: Annotated[tuple[Grating, ...], Meta(min_length=1, max_length=64)]
    source: tuple[Furnace, ...] = ()
    interrogator: Interrogator = Interrogator()

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.interrogator.instrument:
            return
        for grating in self.device:
            if not grating.window_nm:
                raise InputError(
                    f"“{grating.id}” needs window_nm, by which the interrogator's peaks are told apart"
                )
        for a, b in combinations(self.device, 2):
            assert a.window_nm
            assert b.window_nm
            if (
                (a.input or 1) == (b.input or 1)
                and a.window_nm[0] <= b.window_nm[1]
                and b.window_nm[0] <= a.window_nm[1]
            ):
                raise InputError(f"the windows of “{a.id}” and “{b.id}” overlap on one channel")

    def grating(self, name: str) -> Grating:
        return next(grating for grating in self.device if grating.id == name)

    @property
    def traceable(self) -> tuple[Traceable, ...]:
        certified = self.interrogator.certificate and self._reads_wavelengths
        return (*super().traceable, *([self.interrogator] if certified else []))

    @property
    def _reads_wavelengths(self) -> bool:
        """An interrogator that shows °C is calibrated with its sensors. One that gives nm serves as a meter."""
        return any(grating.unit == "nm" for grating in self.device)

    def in_furnace(self, point: float) -> bool:
        """Whether a point is measured in the furnace.

        300 °C may be in either source. There `at_300` decides; else the kind of reference, if only one kind covers
        300 °C; else the gratings' ranges.
        """
        if point != CROSSOVER:
            return point > CROSSOVER
        if self.method.at_300:
            return self.method.at_300 == "furnace"
        kinds = {s.unit for s in self.standard if s.limits and s.limits[0] <= point <= s.limits[1]}
        if kinds in ({"mV"}, {"Ω"}):
            return kinds == {"mV"}
        return all(grating.range and grating.range[0] >= CROSSOVER for grating in self.device)

    def _with_300_in(self, source: Literal["bath", "furnace"]) -> "FbgJob":
        return structs.replace(self, method=structs.replace(self.method, at_300=source))

    def reference_at(self, point: float) -> Standard | None:
        hot = self.in_furnace(point)
        holding = [s for s in self.standard if s.limits and s.limits[0] <= point <= s.limits[1]]
        fitting = [s for s in holding if s.is_thermocouple == hot]
        if hot and point == CROSSOVER:
            # A thermocouple that is read in °C can be recognised only by its range.
            fitting += sorted(holding, key=lambda s: -s.limits[1] if s.limits else 0)
        return fitting[0] if fitting else super().reference_at(point)

    def source_at(self, point: float) -> Source | None:
        """Of two sources that cover the point, the one with the higher range is taken to be the furnace."""
        holding = sorted(
            (s.range[1], n)
            for n, s in enumerate(self.source)
            if s.range and s.range[0] <= point <= s.range[1]
        )
        return (
            self.source[holding[-1 if self.in_furnace(point) else 0][1]]
            if holding
            else super().source_at(point)
        )

    def channel(self, sensor: Standard | Device) -> Channel:
        channel = super().channel(sensor)
        if not isinstance(sensor, Grating):
            return channel
        window: Span | None = sensor.window_nm
        return replace(channel, connection=self.interrogator.instrument, window=window)

    def resolution(self, grating: Grating) -> float | None:
        """A grating's resolution, °C."""
        picometres, known = self.interrogator.resolution_pm, grating.characteristic
        return grating.resolution or (picometres / known.k_pm if picometres and known else None)
