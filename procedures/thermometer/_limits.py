"""The checks of a comparison. Its limits are the laboratory's own, or the defaults of its job."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from procedures import _requirements, requirements
from procedures._gate import Check, Subject, at_each_point, broken, of_each_device
from procedures.checks import POINTS, over_limit, too_few
from procedures.equipment import value_at
from procedures.run import Run
from procedures.text import COLON, Text, join, text
from procedures.thermometer import _budget, _digital, _field, _fit, _results, _switch
from procedures.thermometer._classes import class_name
from procedures.thermometer._job import Thermometer, ThermometerJob
from procedures.thermometer._plan import returning
from procedures.thermometer._readings import ERROR
from procedures.thermometer._sensors import Couple, Resistive, Switch, Transmitter

_Subject = Subject[ThermometerJob]
# Below this a type B emf is too small, and ambiguous, °C.
_TYPE_B_FROM = 100.0
_LEFT_OUT = Text("U leaves out what was neither stated nor measured: ", "下列分量未给出也未测量，未计入 U：")


def faults(job: ThermometerJob) -> Iterator[Text]:
    """Faults that matter only to a run, and not to a sheet."""
    yield from _switch.faults(job)
    channels, junction = job.channels(), job.junction_thermometer
    for device in job.compared:
        sensor, name = device.sensor, device.short_name
        on_meter = channels[device.id].connection is not None
        if device.reads_twice and on_meter and isinstance(sensor, Resistive) and sensor.second_input is None:
            yield Text(
                f"“{name}” has three wires: give second_input, or leads_ohm (0 if the meter takes the leads off)",
                f"“{name}”为三线制：请填写第二通道，或填写引线电阻（电测仪表已自动扣除时填 0）",
            )
        if isinstance(sensor, Couple) and sensor.junction_measured and not junction:
            yield Text(
                f"the junction of “{name}” is to be measured: name a standard as junction_thermometer in [method]",
                f"“{name}”的参考端温度须实测：请在方法选项中选择参考端温度计",
            )
    if junction and (own := channels[junction.id]).connection:
        for other in channels.values():
            if other is not own and (other.connection, other.input) == (own.connection, own.input):
                yield Text(
                    f"“{own.id}” and “{other.id}” are on the same input of one instrument",
                    f"“{own.id}”与“{other.id}”接在同一仪器的同一通道",
                )


def _unknown_to_sheet(subject: _Subject, device: Thermometer) -> Iterator[Text]:
    name = device.short_name
    if subject.is_sheet and device.asks_leads:
        yield Text(
            f"“{name}” has two wires, and for a sheet needs leads_ohm (0 leaves the leads in its result)",
            f"“{name}”为两线制，用表格计算时须填写引线电阻（填 0 则结果包含引线电阻）",
        )
    logged = any(reading_set.of("ambient") for reading_set in subject.run.standing(ERROR))
    if (
        subject.is_sheet
        and isinstance(device.sensor, Couple)
        and device.sensor.junction_measured
        and not logged
    ):
        yield Text(
            f"“{name}” needs its junction stated, as a sheet has no readings of it",
            f"表格中没有参考端的读数，请为“{name}”填写参考端温度",
        )


def _single_reading(subject: _Subject, device: Thermometer) -> Iterator[Text]:
    if subject.job.method.readings < 2 and device.sensor.compared and device.repeatability is None:
        yield Text(
            f"one reading shows no repeatability: state that of “{device.short_name}”",
            f"每点只读一次时无法得到重复性，请填写“{device.short_name}”的重复性",
        )


def _of_compared(find: Callable[[_Subject, Thermometer], Iterable[Text]]) -> Callable[[_Subject], list[Text]]:
    """Applies a check to each thermometer. If several are checked, each finding names those that it applies to."""

    def found(subject: _Subject) -> list[Text]:
        whose: dict[Text, list[str]] = {}
        for device in filter(subject.covers, subject.job.compared):
            for finding in find(subject, device):
                whose.setdefault(finding, []).append(device.short_name)
        if subject.device or len(subject.job.device) == 1:
            return list(whose)
        everyone = Text("All thermometers", "全部温度计")
        return [
            (everyone if len(names) == len(subject.job.device) > 3 else join(names)) + COLON + finding
            for finding, names in whose.items()
        ]

    return found


def _beyond_characteristic(subject: _Subject, device: Thermometer) -> Iterator[Text]:
    if not device.sensor.compared:
        return
    low, high = device.sensor.certified
    low = max(low, _TYPE_B_FROM) if isinstance(device.sensor, Couple) and device.sensor.type == "B" else low
    for point in subject.points:
        if not low <= point <= high:
            yield Text(
                f"the characteristic of “{device.short_name}” holds from {low:g} to {high:g} °C, not at {point:g} °C",
                f"“{device.short_name}”的分度范围为（{low:g}～{high:g}）°C，不含 {point:g} °C",
            )
    if subject.points and not any(map(device.measures, subject.points)):
        yield Text(
            f"no point lies within the span of “{device.short_name}”",
            f"没有校准点位于“{device.short_name}”的量程之内",
        )


def _junction_thermometer(subject: _Subject) -> Iterator[Text]:
    job = subject.job
    if not (standard := job.junction_thermometer):
        return
    low, high = standard.limits or (0, 100)
    if len(job.standard) < 2 or standard.is_thermocouple or not (low <= 15 and high >= 35):
        yield Text(
            f"“{standard.id}” cannot be the junction thermometer: that is a standard beside the reference, "
            "which reads 15 to 35 °C and is no thermocouple",
            f"“{standard.id}”不能用作参考端温度计：应另选一支能测量（15～35）°C 且不是热电偶的标准器",
        )


def _source(job: ThermometerJob, point: float) -> list[Text]:
    # Where the field is measured, these limits judge the results.
    source, found = None if _field.zone_of(job) else job.source_at(point), list[Text]()
    if limit := value_at(job.method.most_uniformity, point):
        found += requirements.uniformity(source, point, limit)
    if limit := value_at(job.method.most_fluctuation, point):
        found += _requirements.fluctuation(source, point, limit)
        if source and source.fluctuation is None:
            found.append(
                Text(
                    f"The fluctuation of {source.label.en} is not stated",
                    f"{source.label.zh} 的温度波动未给出",
                )
            )
    return found


def _current(subject: _Subject, device: Thermometer) -> list[Text]:
    current = _budget.currents_ma(subject.run).get(device.id, 0.0)
    return over_limit(Text("The test current", "测量电流"), current, subject.job.method.most_current_ma, "mA")


def _left_out(subject: _Subject, device: Thermometer) -> list[Text]:
    run, job = subject.run, subject.job
    if run.standing(ERROR) and run.over:
        changes = _results.hysteresis(run, device)
        taken = [
            one
            for one in _results.comparisons(run, device).values()
            if one and _results.usable(run, device, one)
        ]
        names = [name for one in taken for name in _results.lines_at(run, device, one, changes).left_out]
    else:
        names = [name for point in subject.points for name in _budget.Lines(job, device, point).left_out]
        known = device.hysteresis is not None or _requirements.has_line(job, _budget.HYSTERESIS)
        names += [] if known or device in returning(job) else [_budget.HYSTERESIS]
    if not names:
        return []
    return [_LEFT_OUT + join(dict.fromkeys(names), Text("; ", "、"))]


def _usual_inhomogeneity(subject: _Subject, device: Thermometer) -> Iterator[Text]:
    sensor = device.sensor
    if (
        isinstance(sensor, Couple)
        and sensor.inhomogeneity_percent is None
        and not _requirements.has_line(subject.job, _budget.INHOMOGENEITY)
    ):
        share = f"{_budget.inhomogeneity_percent(sensor):g} %"
        yield Text(
            f"Its inhomogeneity was not measured; U allows a standard uncertainty of {share} of the temperature",
            f"未测量热电偶的不均匀性，其标准不确定度按温度值的 {share} 计入 U",
        )


def _unseen_fluctuation(job: ThermometerJob, point: float) -> list[Text]:
    return _requirements.unstated_fluctuation(job, point, _budget.FLUCTUATION) if job.compared else []


def _listed(points: Iterable[float]) -> Text:
    return join((f"{point:g}" for point in sorted(points)), Text(", ", "、")) + " °C"


def _outside_span(subject: _Subject, device: Thermometer) -> Iterator[Text]:
    outside = [point for point in subject.points if not device.measures(point)]
    if outside and isinstance(device.sensor, Transmitter):
        points = _listed(outside)
        yield Text(
            f"It has no result at {points.en}, outside its span", f"{points.zh} 在其量程之外，不给出结果"
        )


def _unjudged(subject: _Subject, device: Thermometer) -> Iterator[Text]:
    job = subject.job
    if not job.conformity:
        return
    without = [p for p in subject.points if device.measures(p) and _results.limit_of(job, device, p) is None]
    if without and (name := class_name(device.sensor)):
        points = _listed(without)
        yield Text(
            f"There is no statement of conformity at {points.en}, where {name.en} sets no limit",
            f"{name.zh}在 {points.zh} 没有规定允差，该点不作符合性判定",
        )
    elif without:
        yield Text(
            "It has no class and no limit, and so no statement of conformity",
            "未给出等级或限值，不作符合性判定",
        )
    if _results.has_failed(subject.run, device):
        yield Text(
            "It failed during the calibration, so it is not stated to conform at any point",
            "校准过程中出现故障，各点均不作“符合”的判定",
        )


def _own_method(subject: _Subject) -> Iterator[Text]:
    method = subject.job.method
    if method.code or text(method.name).en:
        yield Text(
            "The method's name, points and limits are as the laboratory entered them",
            "方法的名称、校准点和各项限值由实验室设定",
        )


def _left_out_of_switch(subject: _Subject, device: Thermometer) -> list[Text]:
    if not isinstance(device.sensor, Switch) or not (names := _switch.left_out(subject.job, device)):
        return []
    whose = text("") if subject.device or len(subject.job.device) == 1 else text(device.short_name) + COLON
    return [whose + _LEFT_OUT + join(names, Text("; ", "、"))]


CHECKS = (
    Check("Fit", "refuses", of_each_device(_fit.check)),
    Check("Field", "refuses", _field.check),
    Check("HART", "reason", _of_compared(_digital.check)),
    Check("HART", "stated", _of_compared(_digital.unread)),
    Check("Budget", "stated", of_each_device(_left_out_of_switch)),
    Check("Sensors", "refuses", of_each_device(_beyond_characteristic)),
    Check("Sensors", "refuses", of_each_device(_unknown_to_sheet)),
    Check("Readings", "refuses", of_each_device(_single_reading)),
    Check("Junction", "refuses", _junction_thermometer),
    Check("Points", "reason", lambda s: too_few(POINTS, len(s.points), s.job.method.least_points)),
    Check("Source", "reason", at_each_point(_source)),
    Check("Current", "reason", _of_compared(_current)),
    Check("Method", "stated", _own_method),
    Check("Points", "stated", _of_compared(_outside_span)),
    Check("Conformity", "stated", _of_compared(_unjudged)),
    Check("Budget", "stated", _of_compared(_left_out)),
    Check("Budget", "stated", _of_compared(_usual_inhomogeneity)),
    Check("Budget", "stated", at_each_point(_unseen_fluctuation)),
)


def conditions(run: Run[ThermometerJob], points: Sequence[float]) -> list[Text]:
    return broken(CHECKS, Subject(run, _results.job_as_run(run), points), "reason")
