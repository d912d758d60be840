"""A source's own field: how it fluctuates, and how it differs from place to place."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from statistics import fmean, variance

from procedures import inputs as names
from procedures._gate import Subject
from procedures.checks import READINGS, reference_breaches, too_few
from procedures.entries import Reading, SetKey
from procedures.equipment import Standard, value_at
from procedures.errors import InputError
from procedures.metrology.budget import Budget, Line
from procedures.metrology.rounding import decimals_in
from procedures.results import Evaluation, Gap, Result, decimals_with
from procedures.run import ReadingSet, Run, raw
from procedures.steps import Instruction, Plan, Read, TakeSet
from procedures.text import COLON, Text, join
from procedures.thermometer._budget import FLUCTUATION as SWING
from procedures.thermometer._budget import PROBABILITY
from procedures.thermometer._job import Thermometer, ThermometerJob
from procedures.thermometer._plateaus import plateau
from procedures.thermometer._sensors import WorkingZone
from procedures.units import base, convert

_Run = Run[ThermometerJob]
# The items of the sets, then of the results. The fluctuation is both.
FLUCTUATION, FIELD = "fluctuation", "field"
UNIFORMITY, RADIAL = "uniformity", "radial-uniformity"
CENTRE = "O"
BACK = "′"  # marks a place on the way back along a furnace's axis
_CLOSURE = Text("change at the centre", "中心点复测变化")
_POSITION = Text("placing the thermometer", "温度计定位")
_NOISE = Text("noise of the readings", "读数噪声")
_AROUND = (Text("top", "上"), Text("right", "右"), Text("bottom", "下"), Text("left", "左"))
_CORNERS = (
    Text("back left", "左后"),
    Text("back right", "右后"),
    Text("front right", "右前"),
    Text("front left", "左前"),
)


@dataclass(frozen=True)
class Place:
    name: str
    where: Text
    item: str = UNIFORMITY  # the result that it counts towards


def zone_of(job: ThermometerJob) -> tuple[Thermometer, WorkingZone] | None:
    return next(((d, d.sensor) for d in job.device if isinstance(d.sensor, WorkingZone)), None)


def spelt(written: str) -> str | None:
    """A place as a sheet may have it. A spreadsheet drops the plus sign."""
    if not (found := re.fullmatch(r"([A-H]|[OR]\d{1,3})|([-+−]?\d{1,3}(?:\.\d)?)([′'’]?)", written.upper())):
        return None
    return found[1] or f"{float(found[2].replace('−', '-')):+g}" + BACK * bool(found[3])


def places(zone: WorkingZone) -> list[Place]:
    if zone.layout == "bath":
        planes = (Text("upper", "上"), Text("lower", "下"))
        corners = (
            Text(f"{corner.en} of the {plane.en} plane", f"{plane.zh}水平面{corner.zh}角")
            for plane in planes
            for corner in _CORNERS
        )
        return [Place(name, where) for name, where in zip("ABCDEFGH", corners, strict=True)]
    if zone.layout == "target":
        edges = (Text(f"{side.en} edge of the target", f"靶面{side.zh}侧边缘") for side in _AROUND)
        return [Place(f"R{number}", where) for number, where in enumerate(edges, 1)]
    steps, found = math.ceil(zone.length_mm / zone.step_mm), []
    for mm in (round(zone.length_mm * (step / steps - 0.5), 1) for step in range(steps + 1)):
        way = Text("further in than", "向内") if mm > 0 else Text("further out than", "向外")
        where = Text(f"axis, {abs(mm):g} mm {way.en} the centre", f"轴线上自中心{way.zh} {abs(mm):g} mm 处")
        found += [Place(f"{mm:+g}", where)] if mm else []
    radius = f"{zone.radius_mm:g} mm"
    across = (
        Text(f"{side.en}, {radius} off the axis", f"中心截面{side.zh}侧距轴线 {radius} 处")
        for side in _AROUND
    )
    return found + [
        Place(f"R{number}", where, RADIAL) for number, where in enumerate(across, 1) if zone.radius_mm
    ]


def route(job: ThermometerJob, zone: WorkingZone) -> list[str]:
    """The series of each set, in order. A single thermometer returns to the centre after every place."""
    visits = [place.name for place in places(zone)]
    axial = [name for name in visits if name[0] in "+-"]
    visits[len(axial) : len(axial)] = [name + BACK for name in reversed(axial)]
    if job.method.moving_thermometer:
        return [f"{CENTRE}1", *visits, f"{CENTRE}2"]
    return [f"{CENTRE}1", *(one for n, name in enumerate(visits, 2) for one in (name, f"{CENTRE}{n}"))]


def where(zone: WorkingZone, series: str) -> Text:
    named = {place.name: place.where for place in places(zone)}
    return named.get(series.removesuffix(BACK)) or Text("centre", "中心")


def _move(job: ThermometerJob, zone: WorkingZone, fixed: Standard, series: str) -> Instruction:
    moving, source = job.find_standard(job.method.moving_thermometer) or fixed, job.sources[0]
    name, there = job.channel(moving).mention, where(zone, series)
    verb = Text("Aim", "瞄准") if zone.layout == "target" else Text("Put", "置于")
    said = Text(
        f"{verb.en} {name.en} at the {there.en} of {source.mention.en}.",
        f"将 {name.zh} {verb.zh} {source.mention.zh} 的{there.zh}。",
    )
    if zone.layout == "bath" and not series.startswith(CENTRE):
        said = Text(
            f"Put {name.en} at {series}: the {there.en} of the working zone.",
            f"将 {name.zh} 置于 {series} 点，即工作区{there.zh}。",
        )
    if moving is not fixed:
        stays = job.channel(fixed).mention
        said += Text(f" Keep {stays.en} at the centre.", f"{stays.zh} 保持在中心。")
    place = CENTRE if series.startswith(CENTRE) else series.removesuffix(BACK)
    values: dict[str, str | float] = {
        "source": source.id,
        "fixed": fixed.id,
        "probe": moving.id,
        "place": place,
    }
    return Instruction("place", said, values | {"layout": zone.layout, "length_mm": zone.length_mm})


def _count(zone: WorkingZone) -> int:
    return round(zone.minutes * zone.per_minute) + 1


def steps(job: ThermometerJob, zone: WorkingZone) -> Plan:
    for point in job.method.in_order:
        held = plateau(job, point)
        fixed, moving = job.find_standard(held.reference), job.method.moving_thermometer
        assert fixed
        yield TakeSet(
            key=SetKey(FLUCTUATION, point),
            setup=_move(job, zone, fixed, CENTRE),
            # Soak first, or the end of the approach would count as fluctuation.
            plateau=(held := replace(held, criterion=replace(held.criterion, soak_s=zone.soak_s))),
            script=tuple(
                Read((fixed.id,), row + 1, at_s=60 * row / zone.per_minute) for row in range(_count(zone))
            ),
        )
        # Fixed, moving, moving, fixed: a drift cancels.
        pair = (fixed.id, moving) if moving else (fixed.id,)
        script = tuple(
            Read(pair[:: -1 if row % 2 else 1], row + 1, at_s=row * job.method.interval_s)
            for row in range(max(2, job.method.readings))
        )
        at_place = replace(plateau(job, point), reference=pair[-1])
        for series in route(job, zone):
            setup = _move(job, zone, fixed, series)
            yield TakeSet(key=SetKey(FIELD, point, series), setup=setup, plateau=at_place, script=script)


def check(subject: Subject[ThermometerJob]) -> Iterator[Text]:
    job = subject.job
    if not zone_of(job):
        return
    if len(job.device) > 1 or len(job.sources) != 1:
        yield Text(
            "a job that measures a source's field has that one source, and no other device",
            "测量温场的任务只能有该热源，不能有其他热源或样品",
        )
    if job.method.moving_thermometer and len(job.standard) < 2:
        yield Text(
            "the moving thermometer needs another standard that stays at the centre",
            "使用移动温度计时，还须另有一支标准器固定在中心",
        )


def celsius(run: _Run, reading: Reading) -> float:
    """In a sheet, the device's column holds the moving thermometer's readings."""
    moving = run.job.method.moving_thermometer
    if reading.role == "device" and not moving:
        raise InputError(
            Text(
                "the job names no moving_thermometer, so all readings go in the reference's column",
                "任务未指定移动温度计，全部读数应填在标准器一列",
            )
        )
    if reading.role == "device" and moving:
        reading = Reading(
            channel=moving, role="reference", row=0, value=reading.value, unit=reading.unit, origin="typed"
        )
    return run.temperature(reading)


def check_reading(run: _Run, key: SetKey, reading: Reading) -> None:
    found = zone_of(run.job)
    if found is None:
        raise InputError(
            Text(
                'this item needs a job whose device is of the kind "source"',
                "该项目须关联被校件类型为“热源温场”的任务",
            )
        )
    if key.item == FIELD and key.series not in (known := route(run.job, found[1])):
        listed = join(known)
        raise InputError(
            Text(f"“{key.series}” is none of {listed.en}", f"“{key.series}”不是 {listed.zh} 之一")
        )
    celsius(run, reading)


def split(run: _Run, reading_set: ReadingSet) -> tuple[list[Reading], list[Reading]]:
    """The fixed thermometer's readings, and the moving one's."""
    moving = run.job.method.moving_thermometer
    fixed = [reading for reading in reading_set.of("reference") if reading.channel != moving]
    return fixed, [r for r in reading_set.of("reference") if r.channel == moving] + reading_set.of("device")


def values(run: _Run, reading_set: ReadingSet) -> list[float]:
    """Moving minus fixed thermometer, row by row; or the temperatures, if there is only one thermometer."""
    fixed, moving = split(run, reading_set)
    if not run.job.method.moving_thermometer:
        return run.temperatures(fixed)
    stayed = {reading.row: run.temperature(reading) for reading in fixed}
    return [celsius(run, reading) - stayed[reading.row] for reading in moving if reading.row in stayed]


def breaches(run: _Run, reading_set: ReadingSet) -> list[Text]:
    """The source's movement is the result here, so only the count and the distance from the point are limited."""
    found = zone_of(run.job)
    assert found
    if reading_set.key.item == FIELD:
        return too_few(READINGS, len(values(run, reading_set)), 2)
    band = run.job.method.limits_at(reading_set.point).band
    return reference_breaches(run, reading_set, _count(found[1]), band, math.inf)


def _taken(run: _Run, zone: WorkingZone, point: float) -> dict[str, list[float]]:
    sets = {series: run.find(SetKey(FIELD, point, series)) for series in route(run.job, zone)}
    return {series: found for series, one in sets.items() if one and len(found := values(run, one)) > 1}


def offsets(run: _Run, zone: WorkingZone, point: float) -> dict[str, float]:
    """Each place's temperature minus the mean of the centre's, as read before and after that place."""
    means = [(series, fmean(found)) for series, found in _taken(run, zone, point).items()]
    centres = [(index, mean) for index, (series, mean) in enumerate(means) if series.startswith(CENTRE)]
    visits: dict[str, list[float]] = {}
    for index, (series, mean) in enumerate(means):
        around = [m for n, m in centres if n < index][-1:] + [m for n, m in centres if n > index][:1]
        if len(around) == 2 and not series.startswith(CENTRE):
            visits.setdefault(series.removesuffix(BACK), []).append(mean - fmean(around))
    return {name: fmean(found) for name, found in visits.items()}


def _digit(run: _Run, readings: list[Reading], point: float) -> float:
    """The resolution of these readings, °C."""
    unit, standard = readings[0].unit, run.job.find_standard(readings[0].channel)
    step = convert(10 ** -decimals_in(raw(readings), 9), unit, base(unit)) - convert(0, unit, base(unit))
    if standard is None or base(unit) == "°C":
        return step
    stated = run.job.meter_range(standard)
    slope = convert(standard.slope(point, run.edition), standard.unit, base(unit))
    return max(step, (stated and stated.resolution) or 0.0) / abs(slope)


def _fluctuation(run: _Run, reading_set: ReadingSet) -> tuple[float, Budget] | None:
    readings = split(run, reading_set)[0]
    if len(series := run.temperatures(readings)) < 4:
        return None
    # Second differences estimate the noise, ignoring a slow swing. Noise pushes both extremes outwards.
    bends = [a - 2 * b + c for a, b, c in zip(series, series[1:], series[2:], strict=False)]
    lines = (
        Line(
            name=_NOISE,
            u=math.sqrt(fmean(b**2 for b in bends) / 6),
            sensitivity=2,
            dof=max(len(bends) / 2, 1),
        ),
        Line(
            name=names.RESOLUTION,
            half_width=_digit(run, readings, reading_set.point) / 2,
            sensitivity=math.sqrt(2),
        ),
    )
    return max(series) - min(series), Budget(line=lines, probability=PROBABILITY)


def _difference_budget(run: _Run, zone: WorkingZone, point: float, swing: float, per_mm: float) -> Budget:
    """The budget of a difference between two places. The thermometers' own errors are the same at both, and cancel."""
    taken, paired = _taken(run, zone, point), bool(run.job.method.moving_thermometer)
    centres = [fmean(found) for series, found in taken.items() if series.startswith(CENTRE)]
    of_mean = math.sqrt(fmean(variance(found) / len(found) for found in taken.values()))
    readings = [reading for one in run.standing(FIELD, point) for reading in split(run, one)[0]]
    two = math.sqrt(2)
    lines = [
        Line(
            name=names.REPEATABILITY, u=of_mean, sensitivity=two, dof=sum(len(f) - 1 for f in taken.values())
        ),
        Line(name=_CLOSURE, half_width=max(abs(b - a) for a, b in pairwise(centres))),
        Line(
            name=names.RESOLUTION,
            half_width=_digit(run, readings, point) / 2,
            sensitivity=2 if paired else two,
        ),
    ]
    if zone.layout == "furnace":
        lines.append(Line(name=_POSITION, half_width=zone.position_mm, unit="mm", sensitivity=two * per_mm))
    if not paired:
        lines.append(Line(name=SWING, half_width=swing / 2, sensitivity=two))
    return Budget(line=tuple(lines), probability=PROBABILITY)


def points(run: _Run) -> list[float]:
    return sorted({*run.points(FLUCTUATION), *run.points(FIELD)})


def evaluate(run: _Run, evaluation: Evaluation, device: Thermometer, zone: WorkingZone) -> None:
    method = run.job.method

    def add(point: float, item: str, value: float, budget: Budget, figures: dict[str, float]) -> None:
        limit = value_at(method.most_fluctuation if item == FLUCTUATION else method.most_uniformity, point)
        decimals = min(decimals_with(budget, 4), 4)
        result = partial(Result, item=item, point=point, device=device.id, value=value, decimals=decimals)
        conforms = evaluation.judge(value, budget, limit, decimals)
        evaluation.results.append(
            result(budget=budget, limit=limit, conforms=conforms, figures=figures, own_budget=True)
        )

    for point in points(run):
        stable = run.find(SetKey(FLUCTUATION, point))
        if swing := stable and _fluctuation(run, stable):
            add(point, FLUCTUATION, *swing, {})
        found = offsets(run, zone, point)
        for item in dict.fromkeys(place.item for place in places(zone)):
            wanted = [place.name for place in places(zone) if place.item == item]
            # A zone with a place left out would seem more even than it is.
            if (lacking := [name for name in wanted if name not in found]) and run.over:
                none = Text("there is no uniformity without the places ", "缺少下列位置，无法给出均匀性：")
                evaluation.gaps.append(
                    Gap(Text(f"{point:g} °C", f"{point:g} °C") + COLON + none + join(lacking))
                )
            elif not lacking:
                own = {CENTRE: 0.0} | {name: found[name] for name in wanted}
                spread = max(own.values()) - min(own.values())
                per_mm = spread / (zone.radius_mm if item == RADIAL else zone.length_mm / 2)
                budget = _difference_budget(run, zone, point, swing[0] if swing else 0.0, per_mm)
                add(point, item, spread, budget, own)
