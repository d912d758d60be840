"""A job for working radiation thermometers."""

from itertools import combinations, pairwise
from typing import Annotated, ClassVar, Literal

from msgspec import Meta
from msgspec.structs import replace

from procedures._editions import NEWEST
from procedures.equipment import Device, Source
from procedures.errors import InputError
from procedures.job import Channel, Job, Method
from procedures.metrology._curves import Knots, signal_curve
from procedures.metrology.numerics import rises
from procedures.schema import Celsius, NotNegative, Positive, Span, Strict, check_span
from procedures.text import Text
from procedures.units import EMISSIVITY

Kind = Literal["first", "subsequent", "in-use"]
Check = Literal["repeatability", "appearance", "optics", "insulation"]

_ROMAN = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX")

_ITEMS: dict[Kind, tuple[Check, ...]] = {
    "first": ("repeatability", "appearance", "optics", "insulation"),
    "subsequent": ("repeatability", "appearance", "optics"),
    "in-use": (),
}


class ErrorLimit(Strict, frozen=True, kw_only=True):
    """±percent of the range's upper limit, or of the reading, as the maker states it."""

    range: Span | None = None  # the whole of the thermometer's, if left out
    percent: Annotated[float, Meta(gt=0, le=20)]
    of: Literal["upper", "reading"]
    name: Annotated[str, Meta(max_length=20)] = ""  # of a range that the thermometer is switched to
    characteristic: tuple[tuple[Celsius, float], ...] = ()  # where this range has one of its own

    def __post_init__(self) -> None:
        check_span("range", self.range)
        _check_characteristic(self.characteristic)
        if (self.name or self.characteristic) and not self.range:
            raise InputError(
                Text(
                    "a limit with a name or a characteristic needs its range",
                    "有名称或分度特性的量程须给出测量范围",
                )
            )


def _check_characteristic(pairs: Knots) -> None:
    if pairs and (len(pairs) < 2 or not rises([t for t, _ in pairs]) or not rises([y for _, y in pairs])):
        raise InputError("characteristic needs two or more [°C, output] pairs, both rising")


class Findings(Strict, frozen=True, kw_only=True):
    """The results of the inspections, for a sheet. A run asks the operator."""

    appearance: bool | None = None
    optics: bool | None = None
    insulation_mohm: NotNegative | None = None
    emissivity: Annotated[float, Meta(ge=0.05, le=1.2)] | None = None  # as it was set


class Pyrometer(Device, frozen=True, kw_only=True):
    instrument_role: ClassVar[str] = "pyrometer"
    _needed_fields: ClassVar[tuple[str, ...]] = (
        "resolution",
        "wavelength_um",
        "spot_mm",
        "repeatability",
        "limits",
    )
    _individual_fields: ClassVar[tuple[str, ...]] = ("findings",)

    output: Literal["°C", "mA", "mV"] = "°C"
    characteristic: tuple[tuple[Celsius, float], ...] = ()  # nominal [°C, output] pairs; two for a linear one
    limits: tuple[ErrorLimit, ...] = ()
    repeatability: Positive | None = None  # the maker's figure for s, °C
    wavelength_um: Annotated[float, Meta(ge=0.3, le=30)] | None = None
    spot_mm: Positive | None = None  # at the working distance
    mains: bool = False
    adjustable_emissivity: bool = True
    fixed_emissivity: Annotated[float, Meta(ge=0.1, le=1)] | None = None  # if it cannot be set
    two_colour: bool = False  # a ratio thermometer, which has no emissivity setting
    findings: Findings = Findings()

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_characteristic(self.characteristic)
        if self.output == "°C" and (
            self.characteristic or any(limit.characteristic for limit in self.limits)
        ):
            raise InputError('characteristic goes with output = "mA" or "mV"')

    @property
    def unit(self) -> str:
        return self.output

    @property
    def sets_emissivity(self) -> bool:
        return self.adjustable_emissivity and not (self.fixed_emissivity or self.two_colour)

    def _is_curved(self, edition: int) -> bool:
        # Edition 1 joined the pairs by straight lines: 0.6 °C out for a silicon detector with a pair every 20 °C.
        return edition >= 2 and len(self.characteristic) > 2

    def signal(self, celsius: float, edition: int = NEWEST) -> float:
        if self._is_curved(edition):
            return signal_curve(self.characteristic).signal(celsius)
        return celsius if self.output == "°C" else self._along(self.characteristic, celsius)

    def temperature(self, signal: float, edition: int = NEWEST) -> float:
        if self._is_curved(edition):
            return signal_curve(self.characteristic).temperature(signal)
        return (
            signal
            if self.output == "°C"
            else self._along(tuple((y, t) for t, y in self.characteristic), signal)
        )

    def _named_limits(self) -> list[tuple[str, Span, ErrorLimit]]:
        spans = [(limit.range, limit) for limit in self.limits if limit.range]
        if len(spans) < max(2, len(self.limits)):
            return []
        return [
            (limit.name or (_ROMAN[n] if n < 9 else str(n + 1)), span, limit)
            for n, (span, limit) in enumerate(spans)
        ]

    @property
    def ranges(self) -> dict[str, Span]:
        """Its ranges, by name or Roman numeral; empty unless it has several. Limits with one name form one range."""
        found: dict[str, Span] = {}
        for name, (low, high), _ in self._named_limits():
            before = found.get(name, (low, high))
            found[name] = min(low, before[0]), max(high, before[1])
        return found

    @property
    def switches(self) -> bool:
        """Whether it is switched between ranges. Unnamed ranges that only touch are steps in one range's limit."""
        spans = self.ranges.values()
        overlap = any(a[0] < b[1] and b[0] < a[1] for a, b in combinations(spans, 2))
        return overlap or (
            len(spans) > 1 and any(limit.name or limit.characteristic for limit in self.limits)
        )

    def on_range(self, name: str | None) -> "Pyrometer":
        """The thermometer as it is on one range; itself for any other name."""
        own = tuple(limit for one, _, limit in self._named_limits() if one == name)
        if not own:
            return self
        characteristic = next(
            (limit.characteristic for limit in own if limit.characteristic), self.characteristic
        )
        return replace(self, limits=own, characteristic=characteristic)

    def _along(self, pairs: tuple[tuple[float, float], ...], x: float) -> float:
        """Interpolates linearly, and extrapolates: a reading at the end of the range may lie beyond it."""
        if not pairs:
            raise InputError(f"“{self.id}” has no characteristic to turn {self.output} into temperatures")
        (x0, y0), (x1, y1) = next((ends for ends in pairwise(pairs) if x <= ends[1][0]), pairs[-2:])
        return y0 + (y1 - y0) * (x - x0) / (x1 - x0)

    @property
    def converts(self) -> bool:
        return self.output == "°C" or bool(self.characteristic)

    def limit_at(self, point: float, edition: int = NEWEST) -> float | None:
        """Where two limits meet, the tighter holds."""
        found = []
        for limit in self.limits:
            span = limit.range or self.range
            if span and span[0] <= point <= span[1]:
                found.append(limit.percent / 100 * (span[1] if limit.of == "upper" else point))
        # A share of the reading gives no limit at 0 °C. Edition 1 also let it be negative below that.
        return min([abs(one) for one in found if one] if edition >= 2 else found, default=None)


class Blackbody(Source, frozen=True, kw_only=True):
    emissivity: Annotated[float, Meta(ge=0.5, le=1.1)] | None = None
    target_mm: Positive | None = None
    window: bool = False
    # The half-width of the difference between the target and a contact reference, °C
    target_to_reference: NotNegative | None = None

    @property
    def high_temperature(self) -> bool:
        return self.range is not None and self.range[1] > 1400


class RadiationMethod(Method, frozen=True, kw_only=True):
    kind: Kind = "subsequent"
    document: Literal["verification", "calibration"] = "verification"
    also: tuple[Check, ...] = ()  # items that the laboratory adds to those of this kind
    repeatability_point: Celsius | None = None  # the middle point, if left out
    aim_each: bool | None = None  # whether each thermometer is brought into place for each reading


class RadiationJob(Job, frozen=True, kw_only=True):
    procedure: Literal["radiation"] = "radiation"
    method: RadiationMethod = RadiationMethod()
    device: Annotated[tuple[Pyrometer, ...], Meta(min_length=1, max_length=16)]
    source: tuple[Blackbody, ...] = ()

    def pyrometer(self, name: str) -> Pyrometer:
        return next(device for device in self.device if device.id == name)

    def source_at(self, point: float) -> Blackbody | None:
        found = super().source_at(point)
        return found if isinstance(found, Blackbody) else None

    def items_for(self, device: Pyrometer) -> list[Check]:
        wanted = {*_ITEMS[self.method.kind], *self.method.also}
        return [item for item in _ITEMS["first"] if item in wanted and (device.mains or item != "insulation")]

    @property
    def verifies(self) -> bool:
        """A sheet without a job has no limits to verify against."""
        return self.method.document == "verification" and bool(self.standard)

    def channels(self) -> dict[str, Channel]:
        channels = super().channels()
        for device in self.device:
            name, own = emissivity_channel(device), channels[device.id]
            label = own.label + Text(", its emissivity setting", " 的发射率设定值")
            mention = Text(f"the emissivity setting of {own.mention.en}", label.zh)
            channels[name] = Channel(
                id=name,
                label=label,
                mention=mention,
                role="setting",
                unit=EMISSIVITY,
                connection=device.instrument,
            )
        return channels


def emissivity_channel(device: Device) -> str:
    return f"{device.id}:emissivity"
