"""The measurement results of a Digital Calibration Certificate, rounded as the PDF prints them."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element

from app.reports._dcc_elements import add, certificate_words, describe_equipment, say
from app.reports.findings import Findings
from procedures import as_found, tables
from procedures.equipment import Device
from procedures.form import Characteristic
from procedures.job import AIR, HUMIDITY
from procedures.metrology import rounding
from procedures.results import Result, is_accredited, printed_limit
from procedures.text import Text, Words, text

_CELSIUS = r"\degreecelsius"
# Of a result. A difference of temperatures is in kelvin.
_UNITS = {
    "°C": r"\kelvin",
    "m": r"\metre",
    "mA": r"\milli\ampere",
    "mV": r"\milli\volt",
    "µV": r"\micro\volt",
    "Ω": r"\ohm",
    "pm/°C": r"\pico\metre\kelvin\tothe{-1}",
}


def add_results(root: Element, findings: Findings, device: Device) -> None:
    results = add(root, "measurementResults")
    _measurement(add(results, "measurementResult"), findings, device)
    _as_found(results, findings, device)


def _measurement(measurement: Element, findings: Findings, device: Device) -> None:
    procedure, run = findings.procedure, findings.run
    title = (
        Text("Results as left", "调整后的结果")
        if as_found.of_device(run.job, device)
        else Text("Measurement results", "测量结果")
    )
    say(measurement, "name", title)
    methods = add(measurement, "usedMethods")
    say(add(methods, "usedMethod"), "name", procedure.cited(run))
    method = add(methods, "usedMethod", refType="basic_uncertainty")
    say(method, "name", Text("Expanded uncertainty", "扩展不确定度"))
    add(method, "norm", "JJF 1059.1")
    used = findings.traceable
    equipment = add(measurement, "measuringEquipments") if used else measurement
    for thing in used:
        one = add(equipment, "measuringEquipment", refType="basic_normalUsed")
        say(one, "name", thing.label)
        traced = certificate_words(thing.certificate, thing.expires, thing.issuer)
        say(one, "description", text(thing.stated_accuracy) + traced)
        describe_equipment(one, thing)
    _conditions(measurement, findings)
    results = add(measurement, "results")
    own = [result for result in findings.evaluation.results if result.device == device.id]
    for number, item in enumerate(dict.fromkeys(result.item for result in own), 1):
        result = add(results, "result", refType=f"gp_measuringResult{number} calcart_{item}")
        say(result, "name", name := procedure.title_of(item, device))
        _table(
            table := add(result, "data/list", refType=f"gp_table{number}"),
            name,
            [r for r in own if r.item == item],
            item == procedure.main_item,
            bool(run.job.conformity and run.job.conformity.rule == "guard-band"),
        )
        _scope(table, [is_accredited(run.job, r) for r in own if r.item == item])
    if fitted := procedure.certificate(run, findings.evaluation, device.id).characteristic:
        _characteristic(results, fitted)
    if not own:
        result = add(results, "result")
        say(result, "name", title)
        say(result, "data/text", Text("It failed before it was measured.", "测量前已判定不合格。"))


def _conditions(measurement: Element, findings: Findings) -> None:
    read = [
        ("basic_temperature", Text("Ambient temperature", "环境温度"), findings.run.ambient(AIR), _CELSIUS),
        (
            "basic_humidityRelative",
            Text("Relative humidity", "相对湿度"),
            [v / 100 for v in findings.run.ambient(HUMIDITY)],
            r"\one",
        ),
    ]
    read = [one for one in read if one[2]]
    conditions = add(measurement, "influenceConditions") if read else measurement
    for kind, name, values, unit in read:
        condition = add(conditions, "influenceCondition", refType=kind)
        say(condition, "name", name)
        data = add(condition, "data")
        for end, value in (("Min", min(values)), ("Max", max(values))):
            real = add(add(data, "quantity", refType=kind + end), "si:real")
            add(real, "si:value", f"{value:.6g}")
            add(real, "si:unit", unit)


def _table(table: Element, name: Text, results: Sequence[Result], is_error: bool, guarded: bool) -> None:
    first = results[0]
    if first.point is not None:
        _points(table, [r.point for r in results])
    _ranges(table, [r.series for r in results])
    if is_error and all("reference" in r.figures for r in results):
        for kind, label, values in (
            (
                "basic_referenceValue",
                tables.REFERENCE,
                [(r.figures["reference"], r.decimals) for r in results],
            ),
            (
                "basic_measuredValue",
                Text("Indication", "被校示值"),
                [(r.figures["reference"] + r.value, r.decimals) for r in results],
            ),
        ):
            _list(table, kind, label, [rounding.fixed(*value) for value in values], _CELSIUS)
    unit = (
        _CELSIUS if first.absolute or (first.item, first.unit) == ("indication", "°C") else _UNITS[first.unit]
    )
    quantity, numbers = _list(
        table,
        "basic_measurementError" if is_error else f"calcart_{first.item}",
        name,
        [r.reported for r in results],
        unit,
    )
    if all(r.budget for r in results):
        _uncertainty(
            numbers,
            [
                (r.reported_uncertainty or "", tables.coverage_text(r.budget), f"{r.budget.coverage:.2f}")
                for r in results
                if r.budget
            ],
        )
    if all(r.conforms is not None and r.limit is not None for r in results):
        judged = add(quantity, "measurementMetaData/metaData", refType="basic_conformity")
        add(judged, "conformityXMLList", " ".join("pass" if r.conforms else "fail" for r in results))
        limits, data = [float(printed_limit(r.limit or 0)) for r in results], add(judged, "data")
        bounds = {"tolerance": (Text("limit", "限"), limits)}
        if guarded and all(r.budget for r in results):
            # Without these, a result that fails by its guard band would seem to lie within its limits.
            narrowed = [
                round(limit - float(r.reported_uncertainty or 0), 9)
                for limit, r in zip(limits, results, strict=True)
            ]
            bounds["acceptance"] = Text("acceptance limit", "接受限"), narrowed
        for kind, (label, sizes) in bounds.items():
            for side, word, sign in (("Lower", "下", -1), ("Upper", "上", 1)):
                listed = [f"{sign * size + 0.0:.10g}" for size in sizes]
                _list(data, f"basic_{kind}Limit{side}", Text(f"{side} ", word) + label, listed, unit)


def _characteristic(results: Element, fitted: Characteristic) -> None:
    result = add(results, "result", refType="calcart_characteristic")
    say(result, "name", Text("Fitted characteristic", "拟合特性"))
    say(result, "description", fitted.equation)
    data = add(result, "data")
    for one in fitted.constants:
        _, numbers = _list(
            data, f"calcart_coefficient{one.name}", one.name, [one.value], _constant_unit(one.unit)
        )
        if one.budget:
            _uncertainty(
                numbers, [(one.expanded, tables.coverage_text(one.budget), f"{one.budget.coverage:.2f}")]
            )
    table, (celsius, signals, _, expanded) = (
        add(data, "list", refType="calcart_lookUpTable"),
        zip(*fitted.rows, strict=True),
    )
    _list(table, "calcart_temperature", Text("Temperature", "温度"), celsius, _CELSIUS)
    _list(table, "calcart_signal", Text("Signal", "输出信号"), signals, _UNITS[fitted.unit])
    if tables.DASH not in expanded:
        _list(
            table,
            "calcart_curveUncertainty",
            Text("U of the curve", "曲线的扩展不确定度"),
            expanded,
            _UNITS["°C"],
        )


def _constant_unit(unit: str) -> str:
    """Such as µV/°C², or /K."""
    above, _, below = unit.partition("/")
    power = {"²": 2, "³": 3, "⁴": 4}.get(below[-1:], 1)
    return (_UNITS[above] if above else "") + (rf"\kelvin\tothe{{-{power}}}" if below else "")


def _as_found(results: Element, findings: Findings, device: Device) -> None:
    job = findings.run.job
    found = as_found.listed(job, device)
    if not (job.as_found and found):
        return
    measurement, title = add(results, "measurementResult"), Text("Results as found", "调整前的结果")
    say(measurement, "name", title)
    condition = add(measurement, "influenceConditions/influenceCondition")
    say(condition, "name", Text("Adjustment", "调整内容"))
    add(condition, "status", "beforeAdjustment")
    say(condition, "data/text", job.as_found.adjustment)
    result = add(measurement, "results/result", refType="calcart_asFound")
    say(result, "name", title)
    table = add(result, "data/list")
    _points(table, [f.point for f in found])
    _ranges(table, [f.series for f in found])
    _, numbers = _list(table, "basic_measurementError", title, [f.reported for f in found], _UNITS["°C"])
    _uncertainty(numbers, [(f.uncertainty, f"{f.k:g}", f"{f.probability:.2f}") for f in found])


def _list(
    parent: Element, kind: str, name: Words, values: Sequence[str], unit: str
) -> tuple[Element, Element]:
    quantity = add(parent, "quantity", refType=kind)
    say(quantity, "name", name)
    numbers = add(quantity, "si:realListXMLList")
    add(numbers, "si:valueXMLList", " ".join(values))
    add(numbers, "si:unitXMLList", unit)
    return quantity, numbers


def _points(table: Element, points: Sequence[float | None]) -> None:
    listed = [f"{point:g}" for point in points]
    _list(table, "basic_calibrationValue", Text("Calibration point", "温度点"), listed, _CELSIUS)


def _ranges(table: Element, names: Sequence[str]) -> None:
    if any(names):
        quantity = add(table, "quantity", refType="calcart_range")
        say(quantity, "name", Text("Range", "量程"))
        add(quantity, "charsXMLList", " ".join("_".join(name.split()) or "-" for name in names))


def _scope(table: Element, inside: Sequence[bool | None]) -> None:
    if None not in inside:
        quantity = add(table, "quantity", refType="calcart_accredited")
        say(quantity, "name", Text("Within the accredited scope", "在认可范围内"))
        add(quantity, "charsXMLList", " ".join(str(one).lower() for one in inside))


def _uncertainty(numbers: Element, rows: Sequence[tuple[str, str, str]]) -> None:
    expanded = add(numbers, "si:expandedUncXMLList")
    for name, column in zip(
        ("uncertainty", "coverageFactor", "coverageProbability"), zip(*rows, strict=True), strict=True
    ):
        add(expanded, f"si:{name}XMLList", " ".join(column))
