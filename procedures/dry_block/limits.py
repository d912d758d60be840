"""The limits of JJF 1257-2010, on the job and on each set."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise

from msgspec.structs import replace

from procedures._gate import Check, Subject, at_each_point, broken
from procedures.checks import POINTS, READINGS, over_limit, too_few
from procedures.dry_block.budget import probe_fits, size_at
from procedures.dry_block.job import (
    AXIAL_POSITIONS,
    CHARACTERISTICS,
    HOLE_POSITIONS,
    Characteristic,
    DryBlockJob,
)
from procedures.dry_block.plan import PAIRS, STABILITY_READINGS, _is_near, item_points
from procedures.dry_block.results import _bottom_change, axial_temperature, pairs
from procedures.dry_block.words import TITLES
from procedures.entries import Reading
from procedures.run import ReadingSet, Run
from procedures.tables import point_text
from procedures.text import Text

# The method gives no figures for "near the ends" and "spread evenly". These are fractions of the range.
NEAR_END = 0.2
WIDEST_GAP = 0.7

_BOTTOM_CHANGE = Text("the difference of the two readings at the bottom", "底部前后两次读数之差")


def _spread(subject: Subject[DryBlockJob]) -> Iterator[Text]:
    if not subject.job.block.range or len(subject.points) < 3:
        return
    low, high = subject.job.block.range
    ordered, reach = sorted(subject.points), NEAR_END * (high - low)
    if ordered[0] - low > reach or high - ordered[-1] > reach:
        yield Text("The points do not come near both ends of the range", "校准点未接近温度范围的上、下限")
    if max(b - a for a, b in pairwise(ordered)) > WIDEST_GAP * (ordered[-1] - ordered[0]):
        yield Text("The points are not spread evenly", "校准点分布不均匀")
    # Edition 1 allowed such a point as a departure. Later editions refuse it in the common checks.
    if subject.run.edition < 2 and (ordered[0] < low or ordered[-1] > high):
        yield Text("A point lies outside the maker's range", "校准点超出生产厂家给出的温度范围")


def _prescribed(item: Characteristic, subject: Subject[DryBlockJob]) -> Iterator[Text]:
    """Finds temperatures that the method prescribes for an item and that the job's own choice leaves out."""
    job, points = subject.job, list(subject.points)
    method = replace(job.method, stability_points=(), axial=replace(job.method.axial, points=()))
    chosen = item_points(job, item, points) + subject.run.points(item)
    for point in item_points(replace(job, method=method), item, points):
        if not _is_near(point, chosen, points):
            yield TITLES[item] + Text(
                f" is not measured at or near {point:g} °C, as the method prescribes",
                f"未按方法规定在 {point:g} °C 附近测量",
            )


def _axial_probes(subject: Subject[DryBlockJob]) -> list[Text]:
    points = item_points(subject.job, "axial", list(subject.points))
    return [found for point in points for found in _axial_conditions(subject.job, point)]


def _closure(run: Run[DryBlockJob], reading_set: ReadingSet) -> list[Text]:
    return (
        over_limit(_BOTTOM_CHANGE, *_bottom_change(run, reading_set))
        if reading_set.key.item == "axial"
        else []
    )


def _late_closure(subject: Subject[DryBlockJob]) -> Iterator[Text]:
    """Checks the closure of axial sets that were taken before the stability, which sets its limit, was known."""
    for taken in subject.run.standing("axial"):
        if not any(breach.en.startswith(_BOTTOM_CHANGE.en) for breach in taken.breaches):
            where = TITLES["axial"] + Text(f" at {taken.point:g} °C: ", f" {taken.point:g} °C：")
            yield from (where + found for found in _closure(subject.run, taken))


def _loose_probe(job: DryBlockJob, point: float) -> list[Text]:
    if probe_fits(job, point) is not False:
        return []
    return [
        Text(
            "The probe is thicker, shallower or looser in its hole than 6.1.1 asks, so U includes stem conduction",
            "温度计的外径、插入深度或配合间隙不满足 6.1.1，U 已计入杆导热的影响",
        )
    ]


def _beyond_the_study(subject: Subject[DryBlockJob]) -> Iterator[Text]:
    for item in CHARACTERISTICS:
        knots = () if subject.run.standing(item) else subject.job.earlier(item)
        largest = max((abs(value) for _, value in knots), default=0)
        beyond = [t for t in subject.points if knots and size_at(knots, t, subject.run.room) > 1.1 * largest]
        if at := ", ".join(map(point_text, beyond)):
            yield TITLES[item] + Text(
                f": the earlier study does not reach {at} °C, where U takes it to grow with the distance from ambient",
                f"：以往数据未覆盖 {at} °C，该处按随偏离室温的程度成比例增大计入 U",
            )


_CHECKS = (
    Check("7.2.1.2", "reason", lambda subject: too_few(POINTS, len(subject.points), 3)),
    Check("7.2.1.2", "reason", _spread),
    Check("7.2.2", "reason", partial(_prescribed, "stability"), since=2),
    Check("7.2.4.3", "reason", partial(_prescribed, "axial"), since=2),
    Check("7.2.4.4", "reason", _axial_probes),
    Check("7.2.4.4", "reason", _late_closure, since=2),
    Check("6.1.1", "stated", at_each_point(_loose_probe)),
    Check("A.3.2", "stated", _beyond_the_study, since=2),
)


def conditions(run: Run[DryBlockJob], points: Sequence[float]) -> list[Text]:
    return broken(_CHECKS, Subject(run, run.job, points), "reason")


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
    return _too_few(run, reading_set, readings) + _strays(run, reading_set) + _closure(run, reading_set)


def _strays(run: Run[DryBlockJob], reading_set: ReadingSet) -> list[Text]:
    """Finds readings too far off for any block: a typing error, or a probe that is not in its hole."""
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
