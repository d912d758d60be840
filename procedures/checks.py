"""Checking a job before it runs, a set once it is taken, and a run or a sheet before it is certified."""

import datetime
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

from procedures import _common_checks as common
from procedures import _parking
from procedures._common_checks import climate_breaches as climate_breaches
from procedures._editions import NEWEST
from procedures._gate import Check, Subject, broken
from procedures._outliers import outliers
from procedures.entries import SetKey, Start
from procedures.equipment import Device, Standard
from procedures.errors import InputError
from procedures.job import AIR, HUMIDITY, Job
from procedures.metrology.conformity import exceeds
from procedures.metrology.its90 import _W_PER_KELVIN
from procedures.metrology.sensors import Sprt
from procedures.procedure import Procedure
from procedures.results import Evaluation
from procedures.run import AMBIENT, REASON, RTP, ReadingSet, Run, raw
from procedures.schema import Span
from procedures.steps import Locate, Plateau, Read, Step, TakeSet
from procedures.text import COLON, SEMICOLON, Text, Words, join, text

# A reference's range must reach this far beyond a point: the true temperature is never the set point, °C.
REFERENCE_MARGIN = 0.5
# An Rtp this far from the certificate's means a wrong cell, probe or lead, and not drift, °C.
RTP_TOLERANCE = 0.1
# An Rtp that changes more than this was read before the thermometer had settled in the cell, °C.
RTP_CHANGE = 0.01
# To approach 0 °C from below, a source may go this far under an SPRT's range that begins at 0 °C, °C.
_TURN_BELOW_ZERO = 10.0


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
    """Why the job cannot start: the faults of the first round of checks that finds any."""
    for finders in _rounds(procedure, job, today):
        if found := [fault for find in finders for fault in find()]:
            return list(dict.fromkeys(found))
    return []


def _rounds(
    procedure: Procedure[Any], job: Job, today: datetime.date
) -> list[list[Callable[[], Iterable[Words]]]]:
    """The checks, in rounds. A later round may crash on a job that an earlier one refuses."""

    def refusing(check: Check) -> list[Text]:
        return broken([check], _subject(procedure, empty_run(job), today), "refuses")

    def unknown_inputs(device: Device, point: float) -> list[str]:
        return [f"the budget lacks {name}" for name in procedure.known_inputs(job, device, point).missing]

    return [
        [partial(_lacks_for_run, job), partial(common.lacks_for_documents, job, today)],
        [
            partial(_outside_limits, procedure, job),
            partial(_parking.faults, job),
            lambda: map(text, procedure.faults(job)),
            *(partial(refusing, check) for check in _checks(procedure)),
        ],
        [partial(unknown_inputs, device, point) for point in job.method.points for device in job.device],
    ]


def _lacks_for_run(job: Job) -> Iterator[Words]:
    """What the job lacks for driving the instruments. A sheet needs none of this."""
    if not job.method.points:
        yield "[method] needs points"
    if not job.sources:
        yield "it needs a [[source]]"
    for name, span in [(s.id, s.range) for s in job.sources] + [(d.id, d.range) for d in job.device]:
        if not span:
            yield Text(f"“{name}” needs its range", f"请填写“{name}”的测量范围")
    for standard in job.standard:
        if not standard.limits:
            yield Text(
                f"standard “{standard.id}” needs a sensor or a range",
                f"请填写标准器“{standard.id}”的传感器或测量范围",
            )
    taken: dict[object, str] = {}
    for channel in job.channels().values():
        if channel.connection and channel.role in ("reference", "device") and not channel.window:
            place = (channel.connection.port, channel.connection.address, channel.input)
            if taken.setdefault(place, channel.id) != channel.id:
                yield Text(
                    f"“{taken[place]}” and “{channel.id}” are on the same input of one instrument",
                    f"“{taken[place]}”与“{channel.id}”接在同一仪器的同一通道",
                )
    for sensor in job.sensors:
        meter = job.meter_of(sensor)
        others = [other for other in job.sensors if other.meter == sensor.meter and other.input is not None]
        # Without a channel, a scanner reads whichever one was closed last.
        if meter and meter.instrument and sensor.input is None and others:
            yield Text(
                f"“{sensor.id}” needs its input, or it may be read on the same input as “{others[0].id}”",
                f"请填写“{sensor.id}”的通道，否则可能读到“{others[0].id}”的信号",
            )
    for sensor in job.sensors:
        meter = job.meter_of(sensor)
        if meter and meter.instrument and sensor.unit != "°C" and not job.meter_range(sensor):
            yield Text(
                f"meter “{meter.id}” lists no range that holds the signal of “{sensor.id}”",
                f"电测仪表“{meter.id}”没有能测量“{sensor.id}”信号的量程",
            )


def lacks_for_sheet(procedure: Procedure[Any], job: Job) -> list[str]:
    """What a sheet's job fails to state, of the things that a run would record by itself."""
    return [*lacks_for_documents(job, job.record.date), *common.sheet_lacks(procedure, job)]


def lacks_for_documents(job: Job, day: datetime.date | None) -> Iterator[str]:
    return (text(lack).en for lack in common.lacks_for_documents(job, day))


def near_expiry(job: Job, today: datetime.date, days: int) -> list[Text]:
    return [
        thing.label
        + Text(
            f" ({thing.short_name}): its certificate expires on {thing.expires}",
            f"（{thing.short_name}）的证书将于 {thing.expires} 到期",
        )
        for thing in job.traceable
        if thing.expires and 0 <= (thing.expires - today).days <= days
    ]


def _outside_limits(procedure: Procedure[Any], job: Job) -> Iterator[Words]:
    for step in listing(procedure, job):
        if not isinstance(step, TakeSet | Locate) or not (plateau := step.plateau):
            continue
        channels = step.channels if isinstance(step, TakeSet) else [step.channel]
        standards = [s for name in (plateau.reference, *channels) if (s := job.find_standard(name))]
        # A reference junction's thermometer stays in the room.
        standards = [standard for standard in standards if job.channel(standard).role == "reference"]
        yield from common.outside(
            common.ranges(job, job.find_source(plateau.source), standards), plateau.point
        )
        if plateau.via is not None:
            yield from common.outside(_drivable(job, plateau.source, standards), plateau.via)
        for end in (end for ramp in getattr(step, "ramps", ()) for end in (ramp.to, ramp.back_to)):
            yield from common.outside(common.ranges(job, job.find_source(plateau.source), standards), end)
            yield from (found for standard in standards for found in _unreadable(standard, end))
        for standard in standards:
            yield from _unreadable(standard, plateau.point)


def _unreadable(standard: Standard, point: float) -> Iterator[Text]:
    if not standard.sensor or not standard.sensor.certified[0] <= point <= standard.sensor.certified[1]:
        return
    low, high = standard.sensor.readable
    if min(point - low, high - point) + standard.wander < REFERENCE_MARGIN:
        yield Text(
            f"standard “{standard.id}” could not be read on both sides of {point:g} °C: "
            "it is at the very end of the certified range",
            f"标准器“{standard.id}”无法在 {point:g} °C 两侧读数：该点正处于证书范围的端点",
        )


def check_setpoint(job: Job, source_id: str, celsius: float, reference: str | None = None) -> None:
    """Raises if a set point is outside any limit. `reference` defaults to the job's standard at that temperature."""
    standard = job.find_standard(reference) or job.reference_at(celsius)
    for fault in common.outside(_drivable(job, source_id, [standard] if standard else []), celsius):
        raise InputError(fault)


def _drivable(job: Job, source_id: str, standards: Sequence[Standard]) -> dict[Text, Span]:
    """The set point's limits. They extend below an SPRT's 0 °C: cold does it no harm, and nothing is read there."""
    spans = common.ranges(job, job.find_source(source_id), standards)
    for standard in standards:
        if job.device and isinstance(standard.sensor, Sprt) and standard.limits and standard.limits[0] == 0:
            spans[common.range_of(standard.id)] = -_TURN_BELOW_ZERO, standard.limits[1]
    return spans


def setpoint_limits(job: Job, source_id: str, standards: Sequence[Standard]) -> dict[str, Span]:
    """Every range that a source's temperature must stay within, by the name of its owner."""
    return {name.en: span for name, span in _drivable(job, source_id, standards).items()}


def breaches(procedure: Procedure[Any], run: Run[Job], reading_set: ReadingSet) -> list[Text]:
    if reading_set.key.item == AMBIENT:
        air, humidity = (raw(reading_set.of("ambient", channel)) for channel in (AIR, HUMIDITY))
        return climate_breaches(procedure.climate_for(run.job), air, humidity)
    if reading_set.key.item == RTP:
        return _rtp_breaches(run, reading_set)
    return procedure.breaches(run, reading_set) + outliers(procedure, run, reading_set)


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
    """Checks a comparison's reference readings: their number, their distance from the point, and their change."""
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


def _checks(procedure: Procedure[Any]) -> tuple[Check, ...]:
    return (*common.common_checks(procedure), *procedure.checks)


def _subject(
    procedure: Procedure[Any], run: Run[Job], today: datetime.date | None = None, device: str | None = None
) -> Subject[Job]:
    points, day = list(run.job.method.points), today or (run.start.wall and run.start.wall.date())
    if run.start.sheet is not None:
        points = procedure.points_read(run)
    if run.start.sheet is not None or run.life.has_corrected("record", "date"):
        day = run.job.record.date
    return Subject(run, procedure.job_as_run(run), points, day, device)


def _refusing(procedure: Procedure[Any], run: Run[Job]) -> dict[int, list[Text]]:
    """The refusals, by the check's index. Empty for a sheet without a job, which gets no certificate anyway."""
    # Edition 1 applied these checks only at the start of a run.
    if run.edition < 2 or not (run.job.laboratory or run.job.standard):
        return {}
    subject = _subject(procedure, run)
    found = {index: broken([check], subject, "refuses") for index, check in enumerate(_checks(procedure))}
    return {index: texts for index, texts in found.items() if texts}


def refusals(procedure: Procedure[Any], run: Run[Job]) -> list[Text]:
    """Why a run or a sheet gives no certificate, whatever reason is given."""
    return [found for texts in _refusing(procedure, run).values() for found in texts]


def check_sheet(procedure: Procedure[Any], run: Run[Job]) -> None:
    """Refuses a sheet if a run of its job at the same points would be refused."""
    listed = _checks(procedure)
    found = [
        one
        for index, texts in _refusing(procedure, run).items()
        if not listed[index].of_readings
        for one in texts
    ]
    if found:
        raise InputError(
            join([Text("this job cannot give a certificate:", "本任务无法出具证书："), *found], "\n  - ")
        )


def _check_correction(procedure: Procedure[Any], before: Run[Job], after: Run[Job]) -> None:
    """Refuses a correction that breaks a check. A check that was already broken may need several corrections."""
    was = _refusing(procedure, before.in_edition(NEWEST))
    for index, texts in _refusing(procedure, after).items():
        if index not in was:
            raise InputError(
                Text("after this correction there could be no certificate: ", "更正后将无法出具证书：")
                + texts[0]
            )


def broken_conditions(procedure: Procedure[Any], run: Run[Job], device: str | None = None) -> list[Text]:
    """The method's conditions that the job breaks, for all devices or for one. Going on needs a reason."""
    if not procedure.has_certificate:
        return []
    subject = _subject(procedure, run, device=device if run.edition >= 2 else None)
    found = broken(common.common_checks(procedure), subject, "reason")
    if subject.device and procedure.checks:
        return found + broken(procedure.checks, subject, "reason")
    return list(dict.fromkeys(found + procedure.conditions(run, subject.points)))


def notes(procedure: Procedure[Any], run: Run[Job], device: str | None = None) -> list[Text]:
    """The notes on the certificate of one device, or of all. They need no reason."""
    return (
        broken(_checks(procedure), _subject(procedure, run, device=device), "stated")
        if run.job.standard
        else []
    )


def departures(
    procedure: Procedure[Any], run: Run[Job], evaluation: Evaluation, device: str | None = None
) -> list[tuple[Text, str]]:
    """Every departure from the method, for one device or for all, each with its reason."""
    general = str(run.answer(REASON) or "")
    # Only a sheet falls back on the general reason. In a run, each kept set and each skip has its own.
    of_sheet = general if run.start.sheet is not None else ""
    found = [(condition, general) for condition in broken_conditions(procedure, run, device)]
    # A breach that names another device is not this one's departure.
    others = [d for d in run.job.device if device not in (None, d.id) and run.edition >= 2]
    for reading_set in run.standing():
        where = procedure.describe(reading_set.key) + COLON
        if reading_set.begun.unsteady:
            found.append((where + reading_set.begun.unsteady, reading_set.begun.reason))
        if own := [
            breach for breach in reading_set.breaches if not any(_names(breach, one) for one in others)
        ]:
            found.append((where + join(own, SEMICOLON), reading_set.reason or of_sheet))
    for key, reason in run.skipped.items():
        found.append((procedure.describe(key) + COLON + Text("not measured", "未测量"), reason))
    for point, reason in run._dropped.items():
        found.append((Text(f"The point {point:g} °C was dropped", f"删除了温度点 {point:g} °C"), reason))
    return found + [
        (gap.text, of_sheet) for gap in evaluation.gaps if gap.device in (None, device) or not device
    ]


def _names(breach: Text, device: Device) -> bool:
    """Whether a breach is about this device. The journal keeps only its text, so that is what is matched."""
    return breach.en.startswith(f"{device.short_name}: ") or f" ({device.id}) is far " in breach.en
