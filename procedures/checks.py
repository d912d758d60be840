"""Checks that every procedure shares: of a job before it runs, and of a set once it is taken."""

import datetime
from collections.abc import Iterator, Sequence
from typing import Any

from procedures.entries import SetKey, Start
from procedures.equipment import Standard
from procedures.errors import InputError
from procedures.job import AIR, HUMIDITY, Job
from procedures.metrology.conformity import exceeds
from procedures.metrology.sensors import SignalTable, Sprt
from procedures.procedure import Climate, Procedure
from procedures.results import Evaluation
from procedures.run import AMBIENT, REASON, RTP, ReadingSet, Run, raw
from procedures.schema import Span
from procedures.steps import Locate, Plateau, Read, Step, TakeSet
from procedures.text import COLON, SEMICOLON, Text, Words, join, text

# A reference's range must reach this far beyond a point: the true temperature is never the set point, °C.
REFERENCE_MARGIN = 0.5
# An Rtp this far from the certificate's is a wrong cell, probe or lead, not drift, °C.
RTP_TOLERANCE = 0.1
# One that changes more than this was read before the thermometer had settled in the cell, °C.
RTP_CHANGE = 0.01
_W_PER_KELVIN = 0.0039885


def ambient_step(series: str) -> TakeSet:
    return TakeSet(key=SetKey(AMBIENT, None, series), script=(Read((AIR, HUMIDITY), 1),), tries=1)


AMBIENT_WORDS = {"start": Text("start", "开始"), "end": Text("end", "结束")}


def empty_run(job: Job) -> Run[Job]:
    return Run(job, Start(format=0, id="", software="", job={}))


def listing(procedure: Procedure[Any], job: Job) -> list[Step]:
    """The plan's steps before anything is measured."""
    return list(procedure.plan(empty_run(job)))


def plateaus(steps: Sequence[Step]) -> list[Plateau]:
    return [step.plateau for step in steps if isinstance(step, TakeSet | Locate) and step.plateau]


def check_runnable(procedure: Procedure[Any], job: Job, today: datetime.date) -> None:
    """Refuses a job that would overheat something, or could not end in a certificate."""
    if found := faults(procedure, job, today):
        raise InputError(join([Text("this job cannot start:", "本任务无法开始："), *found], "\n  - "))


def faults(procedure: Procedure[Any], job: Job, today: datetime.date) -> list[Words]:
    found: list[Words] = [*_lacks_for_run(job), *lacks_for_documents(job, today)]
    found = found or [*_outside_limits(procedure, job), *procedure.faults(job)]
    if not found:
        inputs = [procedure.known_inputs(job, device, p) for p in job.method.points for device in job.device]
        found = [f"the budget lacks {name}" for i in inputs for name in i.missing]
    return list(dict.fromkeys(found))


def _lacks_for_run(job: Job) -> Iterator[str]:
    if not job.method.points:
        yield "[method] needs points"
    if not job.sources:
        yield "it needs a [[source]]"
    for name, span in [(s.id, s.range) for s in job.sources] + [(d.id, d.range) for d in job.device]:
        if not span:
            yield f"“{name}” needs its range"
    for standard in job.standard:
        if not standard.limits:
            yield f"standard “{standard.id}” needs a sensor or a range"
    taken: dict[object, str] = {}
    for channel in job.channels().values():
        if channel.connection and channel.role in ("reference", "device") and not channel.window:
            place = (channel.connection.port, channel.connection.address, channel.input)
            if taken.setdefault(place, channel.id) != channel.id:
                yield f"“{taken[place]}” and “{channel.id}” are on the same input of one instrument"
    for sensor in job.sensors:
        meter = job.meter_of(sensor)
        if meter and meter.instrument and sensor.unit != "°C" and not job.meter_range(sensor):
            yield f"meter “{meter.id}” lists no range that holds the signal of “{sensor.id}”"


def lacks_for_sheet(procedure: Procedure[Any], job: Job) -> list[str]:
    """What a run would have found out by itself, and a job must say for a sheet."""
    lacking = list(lacks_for_documents(job, job.record.date))
    if job.record.date is None:
        lacking.append("[record] needs the date on which the readings were taken")
    if job.ambient.temperature is None or job.ambient.humidity is None:
        lacking.append("[ambient] needs temperature and humidity")
    return lacking + procedure.lacks_for_sheet(job)


def lacks_for_documents(job: Job, day: datetime.date | None) -> Iterator[str]:
    for key in ("laboratory", "customer", "standard"):
        if not getattr(job, key):
            yield f"a certificate needs {'[[standard]]' if key == 'standard' else f'[{key}]'}"
    for device in job.device:
        if not device.serial:
            yield f"device “{device.id}” needs its serial"
    for thing in (*job.standard, *job.meter):
        if not text(thing.stated_accuracy).en:
            yield f"“{thing.id}” needs accuracy, as the certificate is to print it"
        if not (thing.serial and thing.certificate and thing.expires):
            yield f"“{thing.id}” needs serial, certificate and expires"
        elif day and thing.expires < day:
            yield f"the certificate of “{thing.id}” expired on {thing.expires}"


def near_expiry(job: Job, today: datetime.date, days: int) -> list[Text]:
    return [
        thing.label
        + Text(
            f" ({thing.short_name}): its certificate expires on {thing.expires}",
            f"（{thing.short_name}）的证书将于 {thing.expires} 到期",
        )
        for thing in (*job.standard, *job.meter)
        if thing.expires and 0 <= (thing.expires - today).days <= days
    ]


def _outside_limits(procedure: Procedure[Any], job: Job) -> Iterator[Words]:
    for step in listing(procedure, job):
        if not isinstance(step, TakeSet | Locate) or not (plateau := step.plateau):
            continue
        channels = step.channels if isinstance(step, TakeSet) else [step.channel]
        standards = [s for name in (plateau.reference, *channels) if (s := job.find_standard(name))]
        for value in (plateau.point, plateau.via):
            if value is not None:
                yield from _outside(job, plateau.source, standards, value)
        for standard in standards:
            yield from _unreadable(standard, plateau.point)


def _unreadable(standard: Standard, point: float) -> Iterator[Text]:
    if not standard.sensor or not standard.sensor.certified[0] <= point <= standard.sensor.certified[1]:
        return
    try:
        for side in (-REFERENCE_MARGIN, REFERENCE_MARGIN):
            standard.signal(point + side)
    except InputError as error:
        at_end = Text("it is at the very end of the certified range", "该点正处于证书范围的端点")
        yield Text(
            f"standard “{standard.id}” could not be read on both sides of {point:g} °C: ",
            f"标准器“{standard.id}”无法在 {point:g} °C 两侧读数：",
        ) + (error.text if isinstance(standard.sensor, SignalTable) else at_end)


def check_setpoint(job: Job, source_id: str, celsius: float, reference: str | None = None) -> None:
    """Without a named reference, the one that the job would use there counts."""
    standard = job.find_standard(reference) or job.reference_at(celsius)
    for fault in _outside(job, source_id, [standard] if standard else [], celsius):
        raise InputError(fault)


def _outside(job: Job, source_id: str, standards: Sequence[Standard], celsius: float) -> Iterator[str]:
    for name, (low, high) in setpoint_limits(job, source_id, standards).items():
        if not low <= celsius <= high:
            yield f"the set point {celsius:g} °C is outside {name}, {low:.7g} to {high:.7g} °C"


def setpoint_limits(job: Job, source_id: str, standards: Sequence[Standard]) -> dict[str, Span]:
    """Every range that a source's temperature must stay within, by whose it is."""
    source = job.find_source(source_id)
    limits = {
        f"the range of “{source.id}”": source.range,
        f"the range of the fluid in “{source.id}”": source.fluid_range,
        **{f"the range of “{device.id}”": device.range for device in job.device},
        **{f"the range of “{standard.id}”": standard.limits for standard in standards},
    }
    return {name: span for name, span in limits.items() if span}


def breaches(procedure: Procedure[Any], run: Run[Job], reading_set: ReadingSet) -> list[Text]:
    if reading_set.key.item == AMBIENT:
        air, humidity = (raw(reading_set.of("ambient", channel)) for channel in (AIR, HUMIDITY))
        return climate_breaches(procedure.climate, air, humidity)
    if reading_set.key.item == RTP:
        return _rtp_breaches(run, reading_set)
    return procedure.breaches(run, reading_set)


def climate_breaches(climate: Climate, air: Sequence[float], humidity: Sequence[float]) -> list[Text]:
    found = []
    for name, values, (low, high), unit in (
        (Text("The ambient temperature", "环境温度"), air, climate.temperature, "°C"),
        (Text("The relative humidity", "相对湿度"), humidity, climate.humidity, "%RH"),
    ):
        found += [
            name
            + Text(
                f" was {value:g} {unit}, outside {low:g} to {high:g} {unit}",
                f"为 {value:g} {unit}，超出（{low:g}～{high:g}）{unit}",
            )
            for value in values
            if not low <= value <= high
        ]
    return found


def _rtp_breaches(run: Run[Job], reading_set: ReadingSet) -> list[Text]:
    values = raw(reading_set.of("reference"))
    if not values:
        raise InputError("rtp readings belong in the column reference")
    for reading in reading_set.of("reference"):
        standard = run.job.find_standard(reading.channel)
        if not (standard and isinstance(standard.sensor, Sprt) and reading.unit == "Ω"):
            raise InputError("rtp readings must be in Ω, with a job whose standard is an SPRT")
        rtp = standard.sensor.rtp
        if reading.value is not None and exceeds((reading.value / rtp - 1) / _W_PER_KELVIN, RTP_TOLERANCE):
            return [
                Text(
                    f"Rtp read {reading.value:.5f} Ω, over {RTP_TOLERANCE} °C from the certificate's {rtp} Ω",
                    f"水三相点电阻测得 {reading.value:.5f} Ω，与证书值 {rtp} Ω 相差超过 {RTP_TOLERANCE} °C",
                )
            ]
    change = (max(values) / min(values) - 1) / _W_PER_KELVIN
    return over_limit(
        Text("the change of Rtp during the set", "读数期间水三相点电阻的变化"), change, RTP_CHANGE
    )


def too_few(what: Text, count: int, needed: int) -> list[Text]:
    if count >= needed:
        return []
    return [
        Text(
            f"too few {what.en}: {count}, where the method asks for {needed}",
            f"{what.zh}不足：实有 {count} 个，方法要求 {needed} 个",
        )
    ]


READINGS = Text("readings", "读数")
POINTS = Text("calibration points", "校准点")


def over_limit(what: Text, value: float, limit: float, unit: str = "°C") -> list[Text]:
    if not exceeds(value, limit):
        return []
    size = f"{abs(value):.3g}" if exceeds(float(f"{value:.3g}"), limit) else f"{abs(value):.6g}"
    return [
        what
        + Text(
            f" was {size} {unit}, over the limit of {limit:g} {unit}",
            f"为 {size} {unit}，超过限值 {limit:g} {unit}",
        )
    ]


def reference_breaches(
    run: Run[Job], reading_set: ReadingSet, count: int, band: float, change: float
) -> list[Text]:
    """The limits that the comparison methods set on the reference: how many, how near the point, how steady."""
    temperatures = run.temperatures(reading_set.of("reference"))
    found = too_few(Text("readings of the reference", "标准器读数"), len(temperatures), count)
    if temperatures:
        off = max(abs(temperature - reading_set.point) for temperature in temperatures)
        found += over_limit(
            Text("the reference's distance from the point", "标准器示值偏离温度点"), off, band
        )
        moved = max(temperatures) - min(temperatures)
        found += over_limit(
            Text("the reference's change during the set", "读数期间标准器示值的变化"), moved, change
        )
    return found


def broken_conditions(procedure: Procedure[Any], run: Run[Job]) -> list[Text]:
    """What is wrong with the job as a whole. Going on needs a reason."""
    job, found = run.job, []
    points = list(job.method.points)
    if run.start.sheet is not None:
        points = run.points(procedure.main_item)
        found += climate_breaches(procedure.climate, run.ambient(AIR), run.ambient(HUMIDITY))
        found += [
            Text(f"The job's point {point:g} °C has no readings", f"任务中的校准点 {point:g} °C 没有读数")
            for point in job.method.points
            if point not in points
        ]
    elif day := next(iter(run.dates), None) if run.life.has_corrected("record", "date") else run.last_used:
        # A run that was begun in time may be resumed too late.
        found += [
            thing.label
            + Text(
                f" was used after its certificate expired on {thing.expires}",
                f"在证书有效期（{thing.expires}）之后使用",
            )
            for thing in (*job.standard, *job.meter)
            if thing.expires and thing.expires < day
        ]
    if procedure.scope:
        low, high = procedure.scope
        found += [
            Text(
                f"{point:g} °C is outside the method's scope, {low:g} to {high:g} °C",
                f"{point:g} °C 超出方法的适用范围（{low:g}～{high:g}）°C",
            )
            for point in points
            if not low <= point <= high
        ]
    return list(dict.fromkeys(found + procedure.conditions(run, points)))


def departures(
    procedure: Procedure[Any], run: Run[Job], evaluation: Evaluation, device: str | None = None
) -> list[tuple[Text, str]]:
    """Every departure from the method that bears on a device (or on any), each with its reason."""
    general = str(run.answer(REASON) or "")
    # In a run, each set has its own reason, and what the readings lack follows from skips and faults.
    of_sheet = general if run.start.sheet is not None else ""
    found = [(condition, general) for condition in broken_conditions(procedure, run)]
    for reading_set in run.standing():
        where = procedure.describe(reading_set.key) + COLON
        if reading_set.begun.unsteady:
            found.append((where + reading_set.begun.unsteady, reading_set.begun.reason))
        if reading_set.breaches:
            found.append((where + join(reading_set.breaches, SEMICOLON), reading_set.reason or of_sheet))
    for key, reason in run.skipped.items():
        found.append((procedure.describe(key) + COLON + Text("not measured", "未测量"), reason))
    return found + [
        (gap.text, of_sheet) for gap in evaluation.gaps if gap.device in (None, device) or not device
    ]
