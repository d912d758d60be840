"""The limits of JJF 1257-2010, on the job and on each set."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from procedures.checks import POINTS, READINGS, over_limit, too_few
from procedures.dry_block.job import AXIAL_POSITIONS, HOLE_POSITIONS, DryBlockJob
from procedures.dry_block.plan import PAIRS, STABILITY_READINGS, item_points
from procedures.dry_block.results import axial_temperature, pairs
from procedures.entries import Reading
from procedures.run import ReadingSet, Run
from procedures.text import Text

# "Near the ends" and "spread evenly" have no figures in the text: these are shares of the range.
NEAR_END = 0.2
WIDEST_GAP = 0.7


def conditions(run: Run[DryBlockJob], points: Sequence[float]) -> list[Text]:
    job, found = run.job, too_few(POINTS, len(points), 3)
    if job.block.range and len(points) >= 3:
        low, high = job.block.range
        ordered, reach = sorted(points), NEAR_END * (high - low)
        if ordered[0] - low > reach or high - ordered[-1] > reach:
            found.append(
                Text("The points do not come near both ends of the range", "校准点未接近温度范围的上、下限")
            )
        if max(b - a for a, b in pairwise(ordered)) > WIDEST_GAP * (ordered[-1] - ordered[0]):
            found.append(Text("The points are not spread evenly", "校准点分布不均匀"))
        if ordered[0] < low or ordered[-1] > high:
            found.append(Text("A point lies outside the maker's range", "校准点超出生产厂家给出的温度范围"))
    for point in item_points(job, "axial", list(points)):
        found += _axial_conditions(job, point)
    return found


def _axial_conditions(job: DryBlockJob, point: float) -> list[Text]:
    probe, second = job.axial_thermometer(point, "0"), job.axial_thermometer(point, "long")
    if probe is None or second is None:
        return []
    match job.method.axial.method:
        case "three-point" if probe.element_mm is None:
            return [
                Text(
                    "The axial thermometer's element_mm is not given", "未给出轴向测量用温度计的感温元件长度"
                )
            ]
        case "three-point":
            element = Text("The axial thermometer's element", "轴向测量用温度计的感温元件长度")
            diameter = Text("The axial thermometer's diameter", "轴向测量用温度计的外径")
            return over_limit(element, probe.element_mm or 0, 5, "mm") + over_limit(
                diameter, probe.diameter_mm or 0, 6, "mm"
            )
        case "two-thermometers" if not (
            probe.element_mm and second.element_mm and probe.element_mm < second.element_mm
        ):
            return [
                Text(
                    "The second axial thermometer is not known to have the longer element",
                    "未能确认第二支轴向测量用温度计的感温元件较长",
                )
            ]
    return []


def breaches(run: Run[DryBlockJob], reading_set: ReadingSet) -> list[Text]:
    readings = reading_set.of("reference")
    return _too_few(run, reading_set, readings) + _strays(run, reading_set)


def _strays(run: Run[DryBlockJob], reading_set: ReadingSet) -> list[Text]:
    """No block is this far out: such a reading is a slip of the finger, or a probe that is not in its hole."""
    point, differential = reading_set.point, run.job.differential
    for reading in reading_set.of("reference") + reading_set.of("device"):
        expected = 0.0 if differential and reading.channel == differential.id else point
        miss = axial_temperature(run, reading, point) - expected
        what = Text(
            f"in row {reading.row}, the distance from the set point", f"第 {reading.row} 行读数与设定点之差"
        )
        if found := over_limit(what, miss, round(10 + 0.03 * abs(point))):
            return found
    return []


def _too_few(run: Run[DryBlockJob], reading_set: ReadingSet, readings: list[Reading]) -> list[Text]:
    match reading_set.key.item:
        case "deviation":
            return too_few(Text("pairs of readings", "成对读数"), len(pairs(reading_set)), PAIRS)
        case "stability":
            return too_few(READINGS, len(readings), STABILITY_READINGS)
        case "holes":
            needed = Counter(tag for tags in HOLE_POSITIONS for tag in tags)
        case "axial":
            needed = Counter(_axial_positions(run.job, {reading.tag for reading in readings}))
        case _:
            needed = Counter(("single", "full"))
    taken = Counter(reading.tag for reading in readings)
    return [
        breach
        for tag, count in needed.items()
        for breach in too_few(Text(f"readings at “{tag}”", f"“{tag}”处的读数"), taken[tag], count)
    ]


def _axial_positions(job: DryBlockJob, tags: set[str]) -> tuple[str, ...]:
    # A sheet without a job shows its method only by its rows.
    by_length = not job.standard and tags & {"short", "long"}
    return AXIAL_POSITIONS["two-thermometers" if by_length else job.method.axial.method]
