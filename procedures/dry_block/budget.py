"""The budget of a deviation (JJF 1257-2010, Appendix A)."""

from collections.abc import Mapping, Sequence

from procedures.dry_block.job import Characteristic, DryBlockJob
from procedures.inputs import Inputs
from procedures.metrology.conformity import exceeds
from procedures.metrology.numerics import interpolate
from procedures.text import Text

Knots = Sequence[tuple[float, float]]

DISPLAY = Text("display resolution", "显示分辨力")
STEM = Text("stem conduction", "温度计杆导热")
HYSTERESIS = Text("hysteresis", "迟滞")
# Each item's line, and the share of its result that is the half-width
_ITEM_LINES: dict[Characteristic, tuple[Text, float]] = {
    "holes": (Text("holes", "孔间温差"), 0.5),
    "axial": (Text("axial", "轴向温场均匀性"), 1.0),
    "loading": (Text("loading", "负载影响"), 1.0),
    "stability": (Text("stability", "温度波动度"), 1.0),
}


def size_at(knots: Knots, point: float, ambient: float) -> float:
    """An item's size between the temperatures at which it was measured (A.3.2).

    The value measured nearest to ambient holds as far on the other side of ambient too.
    """
    sizes = {temperature: abs(value) for temperature, value in knots}
    nearest = min(sizes, key=lambda temperature: abs(temperature - ambient))
    sizes.setdefault(2 * ambient - nearest, sizes[nearest])
    return interpolate(sorted(sizes.items()), point)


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


def known_inputs(job: DryBlockJob, point: float) -> Inputs:
    known, reference = Inputs(job, point), job.reference_at(point)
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
) -> Inputs:
    found = known_inputs(job, point)
    half_difference = (max(series) - min(series)) / 2 if len(series) > 1 else None
    found.rectangular(HYSTERESIS, half_difference, f"a second series at {point:g} °C")
    for item, (name, share) in _ITEM_LINES.items():
        # Loading is optional; the certificate then says that U is for a single probe.
        if knots[item] or item != "loading":
            size = share * size_at(knots[item], point, ambient) if knots[item] else None
            found.rectangular(name, size, f"readings of the item {item}, or method.earlier.{item}")
    return found
