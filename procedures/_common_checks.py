"""The checks that all methods share."""

import datetime
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from procedures._gate import Check, Subject
from procedures.equipment import Source, Standard, value_at
from procedures.errors import InputError
from procedures.job import AIR, HUMIDITY, Job
from procedures.metrology.sensors import CallendarVanDusen, Thermocouple
from procedures.procedure import Climate, Procedure
from procedures.schema import Span
from procedures.text import Text, Words, text

# A table is refused if its interpolation error may exceed this many times its stated U.
COARSE = 2.0
# The most of a job's own budget lines, counted over all its results. With more, issuing would need over 300 MB.
MOST_LINES = 25_600


def common_checks(procedure: Procedure[Any]) -> tuple[Check, ...]:
    return (
        Check("Certificate", "refuses", lambda subject: lacks_for_documents(subject.job, subject.day)),
        Check("Certificate", "refuses", lambda s: sheet_lacks(procedure, s.job) if s.is_sheet else []),
        Check("Dates", "refuses", _received_late),
        Check("Dates", "refuses", _expired_installations),
        Check("Ranges", "refuses", _outside_ranges),
        Check("Tables", "refuses", _coarse_tables),
        Check("Budget", "refuses", _unlike_units),
        Check("Budget", "refuses", _too_many_lines),
        Check("Ambient", "reason", lambda subject: _climate(procedure.climate_for(subject.job), subject)),
        Check("Points", "reason", _unread_points),
        Check("Dates", "reason", _expired_meanwhile),
        Check("Scope", "reason", partial(_outside_scope, procedure.scope)),
        Check("Traceability", "reason", partial(_nominal_sensors, True), since=2),
        Check("Traceability", "stated", partial(_nominal_sensors, False), since=2),
    )


def lacks_for_documents(job: Job, day: datetime.date | None) -> Iterator[Words]:
    for key in ("laboratory", "customer", "standard"):
        if not getattr(job, key):
            yield f"a certificate needs {'[[standard]]' if key == 'standard' else f'[{key}]'}"
    for device in job.device:
        if not device.serial:
            yield Text(f"device “{device.id}” needs its serial", f"请填写样品“{device.id}”的出厂编号")
    for thing in job.traceable:
        if not text(thing.stated_accuracy).en:
            yield Text(
                f"“{thing.id}” needs accuracy, as the certificate is to print it",
                f"请填写“{thing.id}”的准确度，证书将照此打印",
            )
        if not (thing.serial and thing.certificate and thing.expires):
            yield Text(
                f"“{thing.id}” needs serial, certificate and expires",
                f"请填写“{thing.id}”的出厂编号、证书编号和有效期",
            )
        elif day and thing.expires < day:
            yield Text(
                f"the certificate of “{thing.id}” expired on {thing.expires}",
                f"“{thing.id}”的证书已于 {thing.expires} 过期",
            )


def sheet_lacks(procedure: Procedure[Any], job: Job) -> Iterator[str]:
    """What a sheet's job fails to state, of the things that a run would record by itself."""
    if job.record.date is None:
        yield "[record] needs the date on which the readings were taken"
    if job.ambient.temperature is None or job.ambient.humidity is None:
        yield "[ambient] needs temperature and humidity"
    yield from procedure.lacks_for_sheet(job)


def _received_late(subject: Subject[Job]) -> Iterator[Text]:
    received, day = subject.job.record.received, subject.day
    if received and day and received > day:
        yield Text(
            f"the date of receipt, {received}, is after the calibration on {day}",
            f"接收日期 {received} 晚于校准日期 {day}",
        )


def _expired_installations(subject: Subject[Job]) -> Iterator[Text]:
    for one in subject.job.measurement_standards:
        if subject.day and one.expires < subject.day:
            yield Text(
                f"the certificate {one.certificate} of the measurement standard expired on {one.expires}",
                f"计量标准考核证书 {one.certificate} 已于 {one.expires} 过期",
            )


def references(subject: Subject[Job]) -> dict[float, list[Standard]]:
    """The standards at each temperature: those that were read, or will be."""
    job, found = subject.job, dict[float, list[Standard]]()
    for reading_set in subject.run.standing():
        if reading_set.key.point is not None:
            read = {reading.channel for reading in reading_set.of("reference")}
            found.setdefault(reading_set.point, []).extend(s for s in job.standard if s.id in read)
    for point in subject.points:
        found.setdefault(point, [standard] if (standard := job.reference_at(point)) else [])
    return found


def range_of(name: str) -> Text:
    return Text(f"the range of “{name}”", f"“{name}”的范围")


def ranges(job: Job, source: Source | None, standards: Sequence[Standard]) -> dict[Text, Span]:
    """Every range that a temperature must stay within, by the name of its owner."""
    spans: dict[Text, Span | None] = {}
    if source:
        fluid = Text(f"the range of the fluid in “{source.id}”", f"“{source.id}”内介质的使用范围")
        spans = {range_of(source.id): source.range, fluid: source.fluid_range}
    spans |= {range_of(device.id): device.range for device in job.device}
    spans |= {range_of(standard.id): standard.limits for standard in standards}
    return {name: span for name, span in spans.items() if span}


def outside(spans: dict[Text, Span], celsius: float) -> Iterator[Text]:
    for name, (low, high) in spans.items():
        if not low <= celsius <= high:
            yield Text(
                f"the set point {celsius:g} °C is outside {name.en}, {low:.7g} to {high:.7g} °C",
                f"设定值 {celsius:g} °C 超出{name.zh}（{low:.7g}～{high:.7g}）°C",
            )


def _outside_ranges(subject: Subject[Job]) -> Iterator[Text]:
    for point, standards in references(subject).items():
        yield from outside(ranges(subject.job, subject.job.source_at(point), standards), point)


def _coarse_tables(subject: Subject[Job]) -> Iterator[Text]:
    for point in subject.points:
        standard = subject.job.reference_at(point)
        if not standard or not (expanded := value_at(standard.expanded, point)):
            continue
        if (doubt := standard.interpolation_doubt(point)) > COARSE * expanded:
            yield Text(
                f"the table of “{standard.id}” is too coarse for its U of {expanded:.2g} °C: at {point:g} °C it may be "
                f"{doubt:.2g} °C out. Add rows, check those nearby, or calibrate at a row",
                f"“{standard.id}”的分度表过疏，与其 U（{expanded:.2g} °C）不相称：{point:g} °C 处的内插误差可达 "
                f"{doubt:.2g} °C。请补充或核对附近各行，或改在表中已有的温度点校准",
            )


def _unlike_units(subject: Subject[Job]) -> Iterator[Text]:
    for line in subject.job.budget:
        try:
            line.in_budget("°C")
        except InputError as error:
            yield error.text


def _too_many_lines(subject: Subject[Job]) -> Iterator[Text]:
    job, points = subject.job, len(subject.points)
    count = len(job.device) * sum(len(line.points) or points for line in job.budget)
    if count > MOST_LINES:
        yield Text(
            f"its own budget lines, times its devices and points, come to {count}; the limit is {MOST_LINES}. "
            "Split the job",
            f"自行添加的不确定度分量数乘以样品数和温度点数为 {count}，超过上限 {MOST_LINES}；请拆分任务",
        )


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


def _climate(climate: Climate, subject: Subject[Job]) -> list[Text]:
    """Checks a sheet's ambient conditions. A run reads its own as sets, which are checked with the other sets."""
    run = subject.run
    return climate_breaches(climate, run.ambient(AIR), run.ambient(HUMIDITY)) if subject.is_sheet else []


def _unread_points(subject: Subject[Job]) -> list[Text]:
    return [
        Text(f"The job's point {point:g} °C has no readings", f"任务中的校准点 {point:g} °C 没有读数")
        for point in subject.job.method.points
        if point not in subject.points
    ]


def _expired_meanwhile(subject: Subject[Job]) -> list[Text]:
    """Finds certificates that expired before their last use, as when a run is resumed late."""
    run = subject.run
    day = next(iter(run.dates), None) if run.life.has_corrected("record", "date") else run.last_used
    return [
        thing.label
        + Text(
            f" was used after its certificate expired on {thing.expires}",
            f"在证书有效期（{thing.expires}）之后使用",
        )
        for thing in subject.job.traceable
        if day and not subject.is_sheet and thing.expires and thing.expires < day
    ]


def _outside_scope(scope: Span | None, subject: Subject[Job]) -> Iterator[Text]:
    for point in subject.points:
        if scope and not scope[0] <= point <= scope[1]:
            low, high = scope
            yield Text(
                f"{point:g} °C is outside the method's scope, {low:g} to {high:g} °C",
                f"{point:g} °C 超出方法的适用范围（{low:g}～{high:g}）°C",
            )


def _nominal_sensors(graded: bool, subject: Subject[Job]) -> Iterator[Text]:
    """Finds standards read by a nominal table. A graded one needs its own values; an ungraded one's U may cover it."""
    for standard in (subject.job.reference_at(point) for point in subject.points):
        sensor = standard.sensor if standard else None
        nominal = (isinstance(sensor, Thermocouple) and not sensor.points) or (
            isinstance(sensor, CallendarVanDusen)
            and (sensor.r0, sensor.a) in [(r0, 3.9083e-3) for r0 in (25, 100, 500, 1000)]
        )
        if standard and nominal and graded == bool(standard.grade):
            yield standard.label + Text(
                " was read by the nominal table of its type, without its certificate's corrections",
                " 按标称分度表换算，未使用其证书给出的修正值",
            )
