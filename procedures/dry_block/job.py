"""A dry-block job. The device under test is the heat source itself."""

from dataclasses import replace
from typing import Annotated, ClassVar, Literal

from msgspec import Meta

from procedures.equipment import Device, Id, Source, Standard
from procedures.errors import InputError
from procedures.job import Channel, Job, Method, Points
from procedures.schema import Celsius, NotNegative, Positive, Strict
from procedures.text import Text, Words

AxialMethod = Literal["three-point", "differential", "two-depths", "two-thermometers"]
Characteristic = Literal["stability", "holes", "axial", "loading"]
CHARACTERISTICS: tuple[Characteristic, ...] = ("stability", "holes", "axial", "loading")

# Where the thermometer is for each reading: mm above the bottom, or which of two thermometers it is
AXIAL_POSITIONS: dict[AxialMethod, tuple[str, ...]] = {
    "three-point": ("0", "20", "40", "0"),
    "differential": ("0", "20", "40", "0"),
    "two-depths": ("0", "20", "0"),
    "two-thermometers": ("short", "long", "short"),
}
HOLE_POSITIONS = (("A@a", "B@b"), ("A@b", "B@a")) * 2


class Block(Device, frozen=True, kw_only=True):
    instrument_role: ClassVar[str] = "heat-source"
    _needed_fields: ClassVar[tuple[str, ...]] = ("resolution", "hole_diameter_mm", "immersion_mm")

    hole_diameter_mm: Positive | None = None  # of the hole or its bushing
    immersion_mm: Positive | None = None
    park: Celsius = 20.0


class Equilibrium(Strict, frozen=True, kw_only=True):
    """The maker's criterion: soak_min, change within window_min, or both. With neither, the method's applies."""

    soak_min: Annotated[float, Meta(gt=0, le=600)] | None = None
    change: Positive | None = None  # °C
    window_min: Annotated[float, Meta(ge=1, le=120)] = 5.0
    drift: Positive | None = None  # °C/min, where no oscillation can be seen


class Holes(Strict, frozen=True, kw_only=True):
    thermometers: tuple[Id, Id] | None = None  # A and B; the first two standards if left out
    a: str = "a"
    b: str = "b"
    points: Points = ()


class Axial(Strict, frozen=True, kw_only=True):
    method: AxialMethod = "three-point"
    thermometer: Id | None = None  # the reference if left out; of two thermometers, the shorter element
    second: Id | None = None  # the longer element
    points: Points = ()

    def __post_init__(self) -> None:
        if (self.method == "two-thermometers") != (self.second is not None):
            raise InputError('second goes with method = "two-thermometers", and that method needs it')
        if self.method == "differential" and not self.thermometer:
            raise InputError("the differential method needs thermometer: the differential thermocouple's id")


_Knots = tuple[tuple[Celsius, float], ...]


class EarlierStudy(Strict, frozen=True, kw_only=True):
    """[°C, result] pairs taken over from a study of the same model, in place of measuring them."""

    study: Words
    stability: _Knots = ()
    holes: _Knots = ()
    axial: _Knots = ()
    loading: _Knots = ()


class DryBlockMethod(Method, frozen=True, kw_only=True):
    reference: Id | None = None
    hole: Words = Text("centre hole", "中心孔")
    equilibrium: Equilibrium = Equilibrium()
    stability_points: Points = ()
    stability_as_series: bool = True
    # Take the falling series on the way back down, in place of an excursion at each point
    return_trip: bool = False
    holes: Holes = Holes()
    axial: Axial = Axial()
    loading: bool = True
    stem_conduction: NotNegative | None = None  # half-width, °C
    earlier: EarlierStudy | None = None


class DryBlockJob(Job, frozen=True, kw_only=True):
    procedure: Literal["dry-block"] = "dry-block"
    method: DryBlockMethod = DryBlockMethod()
    device: Annotated[tuple[Block, ...], Meta(min_length=1, max_length=1)]

    def __post_init__(self) -> None:
        super().__post_init__()
        method = self.method
        if self.source:
            raise InputError("a dry-block job has no [[source]]: its [[device]] is the source")
        if self.conformity and self.conformity.limit is None:
            raise InputError("[conformity] needs a limit, as JJF 1257 sets none")
        self.require_standard("method.reference", method.reference)
        self.require_standard("method.axial.thermometer", method.axial.thermometer)
        self.require_standard("method.axial.second", method.axial.second)
        for name in method.holes.thermometers or ():
            self.require_standard("method.holes.thermometers", name)
        if method.holes.thermometers and len(set(method.holes.thermometers)) < 2:
            raise InputError("method.holes.thermometers must name two different thermometers")

    @property
    def block(self) -> Block:
        return self.device[0]

    @property
    def sources(self) -> tuple[Source, ...]:
        b = self.block
        name = b.name or Text("the dry block", "干体炉")
        return (Source(id=b.id, name=name, range=b.range, park=b.park, instrument=b.instrument),)

    @property
    def differential(self) -> Standard | None:
        axial = self.method.axial
        return self.find_standard(axial.thermometer) if axial.method == "differential" else None

    def reference_at(self, point: float) -> Standard | None:
        return self.find_standard(self.method.reference) or super().reference_at(point)

    def channel(self, sensor: Standard | Device) -> Channel:
        channel = super().channel(sensor)
        return replace(channel, needs_ice=False) if sensor is self.differential else channel

    def earlier(self, item: Characteristic) -> _Knots:
        knots: _Knots = getattr(self.method.earlier, item, ())
        return knots

    def hole_thermometers(self) -> list[Standard]:
        named = [self.find_standard(name) for name in self.method.holes.thermometers or ()]
        return [s for s in named or self.standard if s and s is not self.differential][:2]

    def axial_thermometer(self, point: float, position: str) -> Standard | None:
        axial = self.method.axial
        return self.find_standard(
            axial.second if position == "long" else axial.thermometer
        ) or self.reference_at(point)
