"""The certificate and the raw record of a comparison."""

from functools import partial

from procedures import requirements, tables
from procedures._figures import u_and_k
from procedures.entries import Reading
from procedures.form import Block, Certificate, Fields, Heading, Paragraph, Table
from procedures.procedure import Procedure
from procedures.results import Evaluation, Result
from procedures.run import ReadingSet, Run
from procedures.tables import DASH, figure
from procedures.text import COLON, SEMICOLON, Text, Words, join, text
from procedures.thermometer import _digital, _field_form, _fit, _switch_form, _wiring, _words
from procedures.thermometer._classes import class_name
from procedures.thermometer._job import R2, Thermometer, ThermometerJob
from procedures.thermometer._readings import (
    ERROR,
    HYSTERESIS,
    SIGNAL_ERROR,
    WIRING,
    celsius,
    compare,
    leads_key,
)
from procedures.thermometer._results import usable
from procedures.thermometer._sensors import (
    Couple,
    Platinum,
    ResistanceTable,
    Resistive,
    Switch,
    Thermistor,
    Transmitter,
    WorkingZone,
)

_Run = Run[ThermometerJob]


def characteristic(device: Thermometer) -> Text:
    sensor = device.sensor
    if isinstance(sensor, Platinum):
        usual = Platinum()
        if (sensor.a, sensor.b, sensor.c) == (usual.a, usual.b, usual.c):
            return text(f"Pt{sensor.r0:.10g}, IEC 60751")
        return text(f"R0 = {sensor.r0:.10g} Ω, A = {sensor.a:.10g}, B = {sensor.b:.10g}, C = {sensor.c:.10g}")
    if isinstance(sensor, Couple):
        name = Text(f"type {sensor.type} thermocouple, IEC 60584-1", f"{sensor.type} 型热电偶，IEC 60584-1")
        own = join(f"{emf:.10g} mV ({t:.10g} °C)" for t, emf in sensor.points)
        return name + Text(", corrected to ", "，按下列值修正：") + own if sensor.points else name
    if isinstance(sensor, ResistanceTable):
        (low, first), (high, last), count = sensor.table[0], sensor.table[-1], len(sensor.table)
        return Text(
            f"a table of {count} rows, from {first:g} Ω at {low:g} °C to {last:g} Ω at {high:g} °C",
            f"分度表共 {count} 行，自 {low:g} °C（{first:g} Ω）至 {high:g} °C（{last:g} Ω）",
        )
    if isinstance(sensor, Thermistor):
        by_beta = f"R25 = {sensor.r25:.10g} Ω, β = {sensor.beta:.10g} K" if sensor.r25 and sensor.beta else ""
        return Text("thermistor, ", "热敏电阻，") + (
            by_beta or f"a = {sensor.a}, b = {sensor.b}, c = {sensor.c}"
        )
    if isinstance(sensor, Transmitter):
        low, high = sensor.span
        return Text(f"4 to 20 mA for {low:g} to {high:g} °C", f"（{low:g}～{high:g}）°C 对应（4～20）mA")
    if isinstance(sensor, Switch):
        return _switch_form.described(sensor)
    kind = str(sensor.__struct_config__.tag)
    step = (
        Text(f", read to {device.resolution:g} °C", f"，读数至 {device.resolution:g} °C")
        if device.resolution
        else ""
    )
    return _words.CHOICES.get(kind, text(kind)) + step


def _connection(run: _Run, device: Thermometer) -> Words:
    sensor = device.sensor
    if isinstance(sensor, Resistive):
        wires = Text(f"{sensor.wires} wires", f"{'两三四'[sensor.wires - 2]}线制")
        wires = text(tables.assumed(run, wires, sensor.wires == (2 if isinstance(sensor, Thermistor) else 4)))
        leads = sensor.leads_ohm or run.answer(leads_key(device))
        if device.reads_twice:
            return join([wires, "R = 2·R1 − R2"])
        if isinstance(leads, float | int) and leads:
            return join([wires, Text(f"{leads:g} Ω of leads taken off", f"已扣除引线电阻 {leads:g} Ω")])
        return join(
            [wires, Text("the results include the leads", "结果包含引线电阻") if sensor.wires == 2 else ""]
        )
    if isinstance(sensor, Couple):
        junction = tables.assumed(run, Text("junction in ice", "参考端置于冰点"), True)
        if not device.needs_ice:
            how = Text("as measured", "实测") if sensor.junction_measured else Text("as stated", "给定")
            junction = Text(
                f"junction's temperature {how.en}, emfs referred to 0 °C",
                f"按{how.zh}的参考端温度换算至 0 °C",
            )
        cable = f"{sensor.cable_uv:+g} µV"
        return join(
            [
                junction,
                Text(f"cable corrected by {cable}", f"补偿导线修正 {cable}") if sensor.cable_uv else "",
            ]
        )
    if isinstance(sensor, Switch) and sensor.pin and run.start.sheet is None:
        return f"GPIO {sensor.pin}"
    shunt = device.shunt_ohm
    return Text(f"read across {shunt:g} Ω", f"经 {shunt:g} Ω 取样电阻测量") if shunt else ""


def _limit(job: ThermometerJob, device: Thermometer) -> Words:
    sensor = device.sensor
    if device.limit or (job.conformity and job.conformity.limit):
        return Text("the customer's", "由委托方给定")
    if isinstance(sensor, Transmitter) and sensor.span_percent:
        return Text(f"±{sensor.span_percent:g} % of span", f"±{sensor.span_percent:g} %FS")
    return class_name(sensor) or ""


def _details(run: _Run, device: Thermometer) -> list[tuple[Words, Words]]:
    return [
        (Text("Sensor", "类型与分度"), characteristic(device)),
        (Text("Connection", "接线方式"), _connection(run, device)),
        (Text("Limit of error", "允差依据"), _limit(run.job, device)),
        (requirements.APPEARANCE, requirements.appearance(run, device, device.appearance)),
    ]


def certificate(run: _Run, evaluation: Evaluation, name: str) -> Certificate:
    device, errors = run.job.thermometer(name), evaluation.of(ERROR, name)
    if isinstance(device.sensor, WorkingZone):
        zone = Fields([(Text("Measured", "测试对象"), _field_form.described(device.sensor))], columns=1)
        return Certificate(results=[zone, *_field_form.results(run, evaluation, device.sensor)])
    hart = _digital.details(run, device)
    blocks: list[Block] = [Fields([*_details(run, device), *hart], columns=1)]
    if isinstance(device.sensor, Switch):
        return Certificate(results=blocks + _switch_form.results(run, evaluation, device))
    if errors:
        rows = [
            [
                tables.point_text(error.point),
                *(figure(error.figures[key], error.decimals) for key in ("reference", "indication")),
                error.reported,
                *u_and_k(error),
            ]
            for error in errors
        ]
        shown = Text("Indication", "被校示值")
        headings: list[Words] = [
            tables.POINT,
            *(one + " / °C" for one in (tables.REFERENCE, shown, _words.ERROR)),
        ]
        table = Table([*headings, "U / °C", "k"], rows)
        blocks += [Heading(_words.ERROR, 2), *tables.judged(run.job, table, errors, run.edition)]
        blocks += [_hysteresis(result) for result in evaluation.of(HYSTERESIS, name)]
    if signals := evaluation.of(SIGNAL_ERROR, name):
        blocks += [Heading(_words.SIGNAL_ERROR, 2), _signal_table(run.job, device, signals)]
    blocks += tables.error_plot(errors, _words.ERROR)
    blocks += _digital.blocks(evaluation, device)
    if fitted := _fit.characteristic(run.job, evaluation, device):
        blocks += _fit.blocks(evaluation, device, fitted)
    return Certificate(results=blocks, characteristic=fitted, stated=hart)


def _hysteresis(result: Result) -> Paragraph:
    point = tables.point_text(result.point)
    return Paragraph(
        Text(
            f"On the return to {point} °C, the error had changed by {result.reported} °C. U allows for this.",
            f"返回 {point} °C 复测，示值误差变化 {result.reported} °C，已计入 U。",
        ),
        small=True,
    )


def _signal_table(job: ThermometerJob, device: Thermometer, results: list[Result]) -> Table:
    per = f" / {results[0].unit}"
    named = (
        Text("Nominal", "标称值"),
        Text("At the point", "校准点上的实际值"),
        Text("Error", "误差"),
        text("U"),
    )
    headings: list[Words] = [tables.POINT, *(name + per for name in named), "k"]
    rows: list[list[Words]] = [
        [
            tables.point_text(result.point),
            *(figure(result.figures[key], result.decimals) for key in ("nominal", "signal_at_point")),
            result.reported,
            *u_and_k(result),
        ]
        for result in results
    ]
    if isinstance(device.sensor, Transmitter):
        headings.append(Text("Error / % of span", "误差 / %FS"))
        for row, result in zip(rows, results, strict=True):
            row.append(figure(100 * result.value / 16, result.decimals - 1))
    return Table(headings, tables.marked(job, rows, results))


def record(procedure: Procedure[ThermometerJob], run: _Run, evaluation: Evaluation) -> list[Block]:
    job = run.job
    if isinstance(zone := job.device[0].sensor, WorkingZone):
        return _field_form.record(procedure, run, evaluation, zone)
    details = [dict(_details(run, device)) for device in job.device]
    labels = [label for label in details[0] if any(text(detail[label]).en for detail in details)]
    listed = [
        [device.short_name, _wiring.inputs_of(device), *(detail[label] for label in labels)]
        for device, detail in zip(job.device, details, strict=True)
    ]
    blocks: list[Block] = [
        Heading(Text("Thermometers", "被校温度计")),
        Table([tables.SERIAL, Text("Channel", "通道"), *labels], listed),
        *(_method(run) if job.compared else ()),
        *_wiring_checks(run),
    ]
    for item, title in ((ERROR, _words.ERROR), (HYSTERESIS, _words.HYSTERESIS)):
        sets = [
            reading_set for reading_set in run.sets if reading_set.key.item == item and reading_set.readings
        ]
        blocks += [Heading(title)] if sets else []
        blocks += [block for reading_set in sets for block in _set_tables(procedure, run, reading_set)]
    blocks += _results_table(job, evaluation)
    for device in job.compared:
        if hart := _digital.details(run, device):
            blocks += [Heading(f"HART ({device.short_name})", 2), Fields(hart, columns=1)]
            blocks += _digital.blocks(evaluation, device)[1:]
        if fitted := _fit.characteristic(job, evaluation, device):
            blocks += _fit.blocks(evaluation, device, fitted, table=False)
    return blocks + _switch_form.record(procedure, run, evaluation)


def _method(run: _Run) -> list[Block]:
    method = run.job.method

    def listed(name: str) -> str:
        sizes = {point: f"{getattr(method.limits_at(point), name):g}" for point in run.points(ERROR)}
        if len(set(sizes.values())) == 1:
            return next(iter(sizes.values()))
        return ", ".join(f"{size} ({point:g} °C)" for point, size in sizes.items())

    order = (
        Text("reference, 1 to n, n to 1, reference", "标准→1…n→n…1→标准")
        if method.reading_order == "there-and-back"
        else Text("reference, 1 to n", "标准→1…n")
    )
    pairs: list[tuple[Words, Words]] = [
        (Text("Readings at each point", "每点读数次数"), str(method.readings)),
        (_words.LABELS["reading_order"], order if run.start.sheet is None else ""),
        (_words.LABELS["band"], listed("band")),
        (Text("Change in a set, at most / °C", "每组读数允许变化 / °C"), listed("change")),
    ]
    return [Fields(pairs, columns=1)]


def _value(reading: Reading) -> str:
    return (
        DASH
        if reading.value is None
        else f"{figure(reading.value, tables.read_decimals([reading]))} {reading.unit}"
    )


def _wiring_checks(run: _Run) -> list[Block]:
    rows: list[list[Words]] = []
    for reading_set in (one for one in run.sets if one.key.item == WIRING):
        faults = _wiring.faults(run, reading_set)
        for device in run.job.compared:
            if own := [r for r in reading_set.readings if r.channel in (device.id, device.second_channel)]:
                found = faults.get(device.id) or Text("sound", "正常")
                rows.append(
                    [device.short_name, tables.clock_time(own[0]), ", ".join(map(_value, own)), found]
                )
    headings = [tables.SERIAL, tables.TIME, Text("Reading", "读数"), Text("Finding", "检查结果")]
    return [Heading(_words.WIRING), Table(headings, rows)] if rows else []


def _set_tables(procedure: Procedure[ThermometerJob], run: _Run, reading_set: ReadingSet) -> list[Block]:
    """A three-wire thermometer's R2 and the junction's temperature stand in a table of their own."""
    main = [r for r in reading_set.readings if r.tag != R2 or r.role == "reference"]
    shown = ReadingSet(**{**vars(reading_set), "readings": main})
    devices = [device for device in run.job.compared if any(r.channel == device.id for r in main)]
    errors, notes = dict[str, str](), list[Text]()
    for device in devices if reading_set.status in ("accepted", "kept") else ():
        comparison = compare(run, reading_set, device)
        errors |= {device.id: figure(comparison.error, 3)} if usable(run, device, comparison) else {}
        unsaid = [fault for fault in comparison.faults if all(fault != reading.fault for reading in main)]
        notes += [text(device.short_name) + COLON + fault for fault in unsaid[:1]]

    def convert(reading: Reading) -> float:
        return celsius(run, reading_set, reading) if reading.role == "device" else run.temperature(reading)

    paired = partial(tables.paired_tables, procedure, run, shown, convert=convert)
    blocks = paired(
        [(d.id, text(d.short_name)) for d in devices], {_words.ERROR + " / °C": errors} if errors else {}
    )
    blocks += [Paragraph(join(notes, SEMICOLON) + Text(".", "。"), small=True)] if notes else []
    return blocks + _further_readings(run, reading_set, devices)


def _further_readings(run: _Run, reading_set: ReadingSet, devices: list[Thermometer]) -> list[Block]:
    pairs: list[tuple[Words, Words]] = []
    for device in devices:
        own = [
            r for r in reading_set.readings if r.tag == R2 and r.channel in (device.id, device.second_channel)
        ]
        pairs.append((f"{device.short_name}, {R2}", ", ".join(map(_value, own))))
        pairs += [_digital.readings(reading_set, device)] * device.has_hart
    if standard := run.job.junction_thermometer:
        readings = reading_set.of("ambient", standard.id)
        pairs.append((_words.LABELS["junction_thermometer"], ", ".join(map(_value, readings))))
    return [Fields(pairs, columns=1, attached=True)] if any(value for _, value in pairs) else []


def _results_table(job: ThermometerJob, evaluation: Evaluation) -> list[Block]:
    signals = {(result.device, result.point): result for result in evaluation.of(SIGNAL_ERROR)}
    errors, rows = [error for error in evaluation.of(ERROR) if not error.series], list[list[Words]]()
    for error in errors:
        signal = signals.get((error.device, error.point))
        rows.append(
            [
                job.thermometer(error.device).short_name,
                tables.point_text(error.point),
                error.reported,
                error.reported_uncertainty or DASH,
                f"{signal.reported} {signal.unit}" if signal else DASH,
                f"{signal.reported_uncertainty} {signal.unit}" if signal and signal.budget else DASH,
            ]
        )
    headings: list[Words] = [
        tables.SERIAL,
        tables.POINT,
        _words.ERROR + " / °C",
        "U / °C",
        _words.SIGNAL_ERROR,
        "U",
    ]
    table = tables.judged(job, Table(headings, rows), errors, evaluation.edition)
    return [Heading(Text("Results", "校准结果")), *table] if rows else []
