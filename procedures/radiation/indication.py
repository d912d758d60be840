"""From readings to the indication at a point (6.4)."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from procedures import units
from procedures.entries import Reading, SetKey
from procedures.metrology.numerics import through
from procedures.radiation.job import Pyrometer, RadiationJob
from procedures.run import Run


@dataclass(frozen=True)
class Indication:
    point: float
    unit: str
    readings: list[float]
    references: list[float]  # °C
    slope: float  # of the output, per °C
    window: float | None  # open − closed, in the output's unit

    @property
    def offset(self) -> float:
        """How far the source lay above the point, °C."""
        return fmean(self.references) - self.point

    @property
    def value(self) -> float:
        return fmean(self.readings) - self.offset * self.slope + (self.window or 0.0)


def slopes(points: Sequence[float], outputs: Sequence[float]) -> list[float]:
    """Central differences, extrapolated in a straight line to the two ends. Needs two points."""
    knots = list(zip(points, outputs, strict=True))
    if len(points) <= 3:
        # A central difference is exact on the line or the parabola through them.
        return [(through(knots, point + 1) - through(knots, point - 1)) / 2 for point in points]
    inner = [
        (points[n], (outputs[n + 1] - outputs[n - 1]) / (points[n + 1] - points[n - 1]))
        for n in range(1, len(points) - 1)
    ]
    return [through(inner[:2], points[0]), *(slope for _, slope in inner), through(inner[-2:], points[-1])]


def outputs(readings: list[Reading]) -> list[float]:
    """In mA, mV or °C."""
    return [units.convert(r.value, r.unit, units.base(r.unit)) for r in readings if r.value is not None]


def indications(run: Run[RadiationJob], device: Pyrometer) -> list[Indication]:
    """At each point that has readings of both, and a way to know the slope."""
    sets = [s for s in run.standing("error") if s.of("reference") and s.of("device", device.id)]
    sets.sort(key=lambda s: s.point)
    if not sets:
        return []
    unit, points = units.base(sets[0].of("device", device.id)[0].unit), [s.point for s in sets]
    read = [outputs(s.of("device", device.id)) for s in sets]
    if unit == "°C":
        gradient = [1.0] * len(sets)
    elif len(sets) > 1:
        gradient = slopes(points, [fmean(values) for values in read])
    elif device.characteristic:
        gradient = [nominal_slope(device, points[0])]
    else:
        return []
    return [
        Indication(
            s.point, unit, values, run.temperatures(s.of("reference")), slope, _window(run, device, s.point)
        )
        for s, values, slope in zip(sets, read, gradient, strict=True)
    ]


def nominal_slope(device: Pyrometer, point: float) -> float:
    return device.signal(point + 0.5) - device.signal(point - 0.5)


def _window(run: Run[RadiationJob], device: Pyrometer, point: float) -> float | None:
    """Read in the output's own unit, it is already ΔT times the slope."""
    taken = run.find(SetKey("window", point))
    without, behind = (
        outputs(taken.of("device", device.id, tag)) if taken else [] for tag in ("open", "closed")
    )
    return fmean(without) - fmean(behind) if without and behind else None
