"""The budget of a deviation (JJF 1257-2010, Appendix A)."""

import math
from collections.abc import Mapping, Sequence

from procedures._editions import NEWEST
from procedures.dry_block.job import Characteristic, DryBlockJob
from procedures.dry_block.plan import NEAR_ROOM
from procedures.inputs import Inputs
from procedures.metrology.conformity import exceeds
from procedures.metrology.numerics import interpolate
from procedures.text import Text

Knots = Sequence[tuple[float, float]]

DISPLAY = Text("display resolution", "显示分辨力")
STEM = Text("stem conduction", "温度计杆导热")
HYSTERESIS = Text("hysteresis", "迟滞")
# Each item's budget line, and the fraction of its result that is the half-width
_ITEM_LINES: dict[Characteristic, tuple[Text, float]] = {
    "holes": (Text("holes", "孔间温差"), 0.5),
    "axial": (Text("axial", "轴向温场均匀性"), 1.0),
    "loading": (Text("loading", "负载影响"), 1.0),
    "stability": (Text("stability", "温度波动度"), 1.0),
}


def size_at(knots: Knots, point: float, ambient: float, edition: int = NEWEST) -> float:
    """An item's size at any temperature, interpolated from those at which it was measured (A.3.2).

    The measurement nearest to ambient is mirrored about ambient: in a room at 20 °C, one at 50 °C also applies at
    −10 °C. Beyond the furthest measurement, the size grows in proportion to the distance from ambient, like the heat
    flow.
    """
    sizes = {temperature: abs(value) for temperature, value in knots}
    measured = dict(sizes)
    nearest = min(sizes, key=lambda temperature: abs(temperature - ambient))
    sizes.setdefault(2 * ambient - nearest, sizes[nearest])
    size = interpolate(sorted(sizes.items()), point)
    # Edition 1 kept the last value, however far beyond it the point lay.
    if edition < 2:
        return size
    side, distance = math.copysign(1, point - ambient), abs(point - ambient)
    own = sorted((side * (t - ambient), value) for t, value in sizes.items() if side * (t - ambient) >= 0)
    if not any(side * (t - ambient) > NEAR_ROOM for t in measured):
        # Nothing was measured on this side of ambient, so mirror the other side.
        own = sorted((abs(t - ambient), value) for t, value in measured.items())
        size = max(size, interpolate(own, distance))
    return size * max(1.0, distance / max(own[-1][0], NEAR_ROOM))


def probe_fits(job: DryBlockJob, point: float) -> bool | None:
    """Whether the reference's size lets stem conduction be neglected (6.1.1); None if sizes are unknown."""
    reference, block = job.reference_at(point), job.block
    if not (reference and reference.diameter_mm and block.hole_diameter_mm and block.immersion_mm):
        return None
    diameter = reference.diameter_mm
    return not (
        exceeds(diameter, 6.0)
        or exceeds(15 * diameter, block.immersion_mm)
        or exceeds(block.hole_diameter_mm - diameter, 0.5 if point <= 660 else 1.0)
    )


def known_inputs(job: DryBlockJob, point: float, edition: int = NEWEST) -> Inputs:
    known, reference = Inputs(job, point, edition=edition), job.reference_at(point)
    known.reference(reference)
    known.drift(reference)
    known.resolution(job.block, DISPLAY)
    fits = probe_fits(job, point)
    if not fits or job.method.stem_conduction is not None:
        ask = "method.stem_conduction, as the probe is too thick, too shallow or too loose in its hole"
        if fits is None:
            ask = "diameter_mm of the reference, and hole_diameter_mm and immersion_mm of the device"
        known.rectangular(STEM, job.method.stem_conduction, ask)
    return known


def inputs(
    job: DryBlockJob,
    point: float,
    ambient: float,
    series: Sequence[float],
    knots: Mapping[Characteristic, Knots],
    edition: int = NEWEST,
) -> Inputs:
    found = known_inputs(job, point, edition)
    half_difference = (max(series) - min(series)) / 2 if len(series) > 1 else None
    found.rectangular(HYSTERESIS, half_difference, f"a second series at {point:g} °C")
    for item, (name, share) in _ITEM_LINES.items():
        # Loading is optional; the certificate then says that U is for a single probe.
        if knots[item] or item != "loading":
            size = share * size_at(knots[item], point, ambient, edition) if knots[item] else None
            found.rectangular(name, size, f"readings of the item {item}, or method.earlier.{item}")
    return found
