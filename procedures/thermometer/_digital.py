"""A transmitter's digital value, read over HART beside its current."""

from collections.abc import Iterator
from statistics import fmean

from procedures import _scope, tables, units
from procedures import inputs as names
from procedures._figures import u_and_k
from procedures._gate import Subject
from procedures.form import Block, Heading, Paragraph, Table
from procedures.metrology.budget import Budget, Line
from procedures.metrology.rounding import decimals_in
from procedures.results import Evaluation, Result, decimals_with
from procedures.run import ReadingSet, Run, raw
from procedures.tables import figure
from procedures.text import Text, Words, join, text
from procedures.thermometer import _budget
from procedures.thermometer._job import Thermometer, ThermometerJob
from procedures.thermometer._readings import ERROR, best
from procedures.thermometer._sensors import Transmitter

_Run = Run[ThermometerJob]
DIGITAL_ERROR = "digital-error"
TITLE = Text("Error of the digital value", "数字量误差")
# The budget lines that apply to the current only
_OF_CURRENT = (_budget.DEVICE_METER, _budget.PARASITIC, _budget.SHUNT, names.RESOLUTION, names.REPEATABILITY)
# A range that was entered in °F or K does not come to round figures in °C.
_SAME_RANGE = 0.06


def _said(run: _Run, device: Thermometer) -> dict[str, str | int | float | bool]:
    """The settings that the transmitter reported when it was connected."""
    modem = device.instrument
    connected = run.instruments.get((modem.port, modem.address)) if modem and device.has_hart else None
    return connected.settings if connected else {}


def _range(run: _Run, device: Thermometer) -> Text:
    said = _said(run, device)
    low, high, unit = (f"{said.get(key, '?'):.7}" for key in ("low", "high", "unit"))
    low, high = low.removesuffix(".0"), high.removesuffix(".0")
    return Text(f"{low} to {high} {unit}", f"（{low}～{high}）{unit}")


def check(subject: Subject[ThermometerJob], device: Thermometer) -> Iterator[Text]:
    """Compares the transmitter's own range with the job's, on connecting and so before anything heats."""
    sensor, said = device.sensor, _said(subject.run, device)
    if not (isinstance(sensor, Transmitter) and "unit" in said):
        return
    unit, (low, high) = str(said["unit"]), sensor.span
    ends = [float(said[key]) for key in ("low", "high") if key in said and units.base(unit) == "°C"]
    if len(ends) < 2 or any(
        abs(units.convert(end, unit, "°C") - stated) > _SAME_RANGE
        for end, stated in zip(ends, sensor.span, strict=True)
    ):
        own = _range(subject.run, device)
        yield Text(
            f"The transmitter is set to {own.en}, and the job's span is {low:g} to {high:g} °C",
            f"变送器内设量程为{own.zh}，而任务中的量程为（{low:g}～{high:g}）°C",
        )
    if not said["linear"]:
        yield Text(
            "The transmitter's current is not set to be linear in temperature",
            "变送器的输出未设为与温度成线性",
        )
    if said["current_fixed"]:
        yield Text(
            "The transmitter's current is fixed, by a loop test or by multidrop mode",
            "变送器的输出电流已固定（回路测试或多点模式）",
        )


def details(run: _Run, device: Thermometer) -> list[tuple[Words, Words]]:
    said = _said(run, device)
    if "revision" not in said:
        return []
    identity = join(
        [
            Text(f"revision {said['revision']}", f"版本 {said['revision']}"),
            Text(f"maker {said['maker']}", f"制造商代码 {said['maker']}"),
            Text(f"type {said['type']}", f"设备类型 {said['type']}"),
            Text(f"device ID {said['id']}", f"设备 ID {said['id']}"),
        ]
    )
    damping = (
        Text(f"damping {said['damping_s']:g} s", f"阻尼 {said['damping_s']:g} s")
        if "damping_s" in said
        else ""
    )
    return [
        (Text("HART identity", "HART 设备标识"), identity),
        (Text("HART tag", "HART 位号"), join([str(said["tag"]), str(said["descriptor"])])),
        (Text("HART range", "HART 量程"), join([_range(run, device), damping])),
    ]


def evaluate(run: _Run, evaluation: Evaluation, device: Thermometer) -> None:
    for error in evaluation.of(ERROR, device.id) if device.has_hart else ():
        comparison = best(run, ERROR, error.point or 0.0, device)
        assert comparison
        references = {r.row: run.temperature(r) for r in comparison.reading_set.of("reference")}
        readings = [
            r for r in comparison.reading_set.of("device", device.hart_channel) if r.row in references
        ]
        values = raw(readings)
        differences = tuple(value - references[r.row] for value, r in zip(values, readings, strict=True))
        if len(values) < 2 and not (values and device.repeatability is not None):
            continue
        budget = error.budget and _budget_of(device, error.budget, values, differences)
        budget = budget and _scope.raised(run.job, error.point or 0.0, budget)
        digital, current = fmean(values), error.figures["signal"]
        evaluation.results.append(
            Result(
                item=DIGITAL_ERROR,
                point=error.point,
                device=device.id,
                value=fmean(differences),
                decimals=decimals_with(budget, 3),
                budget=budget,
                own_budget=True,
                figures={
                    "digital": digital,
                    "current": current,
                    "output_error": current - device.nominal(digital),
                },
            )
        )


def _budget_of(
    device: Thermometer, of_error: Budget, values: list[float], differences: tuple[float, ...]
) -> Budget:
    scatter = Line(name=names.REPEATABILITY, u=device.repeatability or 0.0, dof=9)
    if len(differences) > 1:
        scatter = Line(name=names.REPEATABILITY, readings=differences, averaged=len(differences))
    digit = Line(name=names.RESOLUTION, half_width=10 ** -decimals_in(values) / 2)
    shared = (line for line in of_error.line if line.name not in _OF_CURRENT)
    return Budget(line=(*shared, digit, scatter), probability=of_error.probability)


def unread(subject: Subject[ThermometerJob], device: Thermometer) -> Iterator[Text]:
    """Notes the points at which the digital value failed. The result for the current is still valid."""
    for reading_set in subject.run.standing(ERROR) if device.has_hart else ():
        if any(r.channel == device.hart_channel and r.fault for r in reading_set.readings):
            point = f"{reading_set.point:g} °C"
            yield Text(
                f"At {point} the digital value could not always be read", f"{point} 点的数字量未能全部读取"
            )


def blocks(evaluation: Evaluation, device: Thermometer) -> list[Block]:
    results = evaluation.of(DIGITAL_ERROR, device.id)
    rows = [
        [
            tables.point_text(result.point),
            figure(result.figures["digital"], result.decimals),
            result.reported,
            *u_and_k(result),
            *(figure(result.figures[key], 4) for key in ("current", "output_error")),
        ]
        for result in results
    ]
    headings: list[Words] = [
        tables.POINT,
        Text("Digital value / °C", "数字量 / °C"),
        Text("Error / °C", "误差 / °C"),
        "U / °C",
        "k",
        Text("Measured current / mA", "实测电流 / mA"),
        Text("Output stage / mA", "输出级偏差 / mA"),
    ]
    said = Text(
        "The last column is the measured current less that which the digital value stands for. It is for "
        "information: it shows whether the sensor's input or the output needs trimming.",
        "末列为实测电流与数字量所对应电流之差，仅供判断应调整传感器输入还是电流输出。",
    )
    return [Heading(TITLE + " (HART)", 2), Table(headings, rows), Paragraph(said, small=True)] if rows else []


def readings(reading_set: ReadingSet, device: Thermometer) -> tuple[Words, Words]:
    """A label and the set's digital values, for the raw record."""
    own = [r for r in reading_set.readings if r.channel == device.hart_channel]
    decimals = tables.read_decimals(own)
    return text(f"{device.short_name}, HART / °C"), ", ".join(figure(r.value, decimals) for r in own)
