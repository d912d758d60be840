"""The dry block's certificate (8.2) and raw record."""

from functools import partial

from procedures import tables
from procedures.dry_block.job import CHARACTERISTICS, DryBlockJob, DryBlockMethod
from procedures.dry_block.plan import criterion
from procedures.dry_block.results import (
    axial_temperature,
    characteristic,
    deviation_sets,
    pairs,
    series_deviation,
)
from procedures.dry_block.words import ADVICE, AXIAL_METHODS, TITLES, _position
from procedures.equipment import Standard
from procedures.form import Block, Certificate, Fields, Heading, Paragraph, Table
from procedures.metrology.rounding import decimals_in
from procedures.metrology.sensors import CallendarVanDusen, Sprt, Thermocouple
from procedures.procedure import Procedure
from procedures.results import Evaluation, Result
from procedures.run import ReadingSet, Run
from procedures.tables import DASH, figure
from procedures.text import SEMICOLON, Text, Words, join, text

DISPLAY = Text("Display", "显示值")
_AXIAL_RESULT = Text(
    "result = the largest difference from the mean at the bottom, positive where the bottom is cooler",
    "结果取各位置与底部平均值之差中绝对值最大者，高于底部为正",
)
_TAG_HEADINGS = {
    "holes": Text("Thermometer and hole", "温度计与测温孔"),
    "axial": Text("Height / mm", "距底部 / mm"),
    "loading": Text("Load", "负载"),
}


def certificate(run: Run[DryBlockJob], evaluation: Evaluation) -> Certificate:
    results = [*_deviations(run, evaluation, plot=True), *_characteristics(run.job, evaluation)]
    results += [
        Heading(Text("How it was measured", "测量说明"), 2),
        Fields(_details(run, evaluation), columns=1),
    ]
    advice = [Paragraph(Text(f"{n}. ", f"{n}. ") + point, small=True) for n, point in enumerate(ADVICE, 1)]
    return Certificate(results=results, notes=[Heading(Text("Using the block", "干体炉使用建议")), *advice])


def _deviations(run: Run[DryBlockJob], evaluation: Evaluation, plot: bool) -> list[Block]:
    results = evaluation.of("deviation")
    shown = decimals_in([run.job.block.resolution or 0.1])
    rows = [
        [
            tables.point_text(result.point),
            figure(result.figures["display"], max(shown, result.decimals)),
            figure(result.figures["reference"], result.decimals),
            result.reported,
            result.reported_uncertainty or DASH,
        ]
        for result in results
    ]
    headings = [
        Text("Set value / °C", "设定值 / °C"),
        DISPLAY + " / °C",
        Text("Measured / °C", "测量区温度 / °C"),
        Text("Deviation / °C", "温度偏差 / °C"),
        tables.U_K2,
    ]
    meaning = Text(
        "Deviation = display − temperature of the measurement zone.", "温度偏差 = 显示值 − 测量区温度。"
    )
    return [
        Heading(TITLES["deviation"], 2),
        *tables.judged(run.job, Table(headings, rows), results, run.edition),
        Paragraph(meaning, small=True),
        *(tables.error_plot(results, Text("Deviation", "温度偏差")) if plot else []),
    ]


def _characteristics(job: DryBlockJob, evaluation: Evaluation) -> list[Block]:
    rows: list[list[Words]] = []
    for item in CHARACTERISTICS:
        sign = "±" if item == "stability" else ""
        measured, earlier = evaluation.of(item), job.earlier(item)
        for result in measured:
            rows.append(
                [
                    TITLES[item],
                    tables.point_text(result.point) + tables.star(job, result, evaluation.results),
                    sign + result.reported,
                    Text("measured", "本次测量"),
                ]
            )
        for point, value in () if measured else earlier:
            rows.append(
                [TITLES[item], f"{point:g}", f"{sign}{value:g}", Text("earlier study", "引用以往数据")]
            )
        if not measured and not earlier:
            rows.append([TITLES[item], DASH, DASH, Text("not measured", "未测量")])
    headings = [
        Text("Item", "项目"),
        tables.TEMPERATURE,
        Text("Result / °C", "结果 / °C"),
        Text("Origin", "数据来源"),
    ]
    return [Heading(Text("Other characteristics", "其他温度特性"), 2), Table(headings, rows)]


def _details(run: Run[DryBlockJob], evaluation: Evaluation) -> list[tuple[Words, Words]]:
    job, method = run.job, run.job.method
    criteria = join(dict.fromkeys(s.begun.criterion for s in run.standing() if s.begun.criterion), SEMICOLON)
    if not criteria.en:
        stated = criterion(job, max(run.points("deviation"), default=0.0))
        criteria = Text("not recorded; required: ", "未记录；规定的判据为：") + stated.by_eye
    block, where = job.block, text(tables.assumed(run, method.hole, method.hole == DryBlockMethod().hole))
    if block.hole_diameter_mm and block.immersion_mm:
        sizes = f"{block.hole_diameter_mm:g} mm", f"{block.immersion_mm:g} mm"
        where += Text(", diameter {}, immersion {}".format(*sizes), "，孔径 {}，插入深度 {}".format(*sizes))
    details: list[tuple[Words, Words]] = [
        (Text("Equilibrium", "稳定判据"), criteria),
        (Text("Hole", "测温孔"), where),
    ]
    if evaluation.of("holes"):
        a, b = method.holes.a, method.holes.b
        how = Text(
            f"two thermometers, swapped between holes {a} and {b} (7.2.3); result = {a} − {b}",
            f"两支温度计在 {a}、{b} 两孔间交换（7.2.3），结果 = {a} 孔 − {b} 孔",
        )
        details.append((TITLES["holes"], join([how, *_probes(run, "holes")], SEMICOLON)))
    if evaluation.of("axial"):
        how = join([AXIAL_METHODS[method.axial.method], _AXIAL_RESULT, *_probes(run, "axial")], SEMICOLON)
        spanned = [result for result in evaluation.of("axial") if "span" in result.figures]
        details += [
            (TITLES["axial"], how),
            (Text("Axial span, max − min", "轴向最大温差"), join(map(_span, spanned), SEMICOLON)),
        ]
    if not evaluation.of("loading") and not job.earlier("loading"):
        alone = Text(
            "Not measured: U holds for a single probe in the block.",
            "未测量：不确定度仅适用于插入单支温度计的情形。",
        )
        details.append((TITLES["loading"], alone))
    taken_over = [TITLES[item] for item in CHARACTERISTICS if job.earlier(item) and not evaluation.of(item)]
    if method.earlier and taken_over:
        source = Text(": taken over from a study of the same model, ", "：引用同型号干体炉的以往数据，见 ")
        details.append((Text("Earlier study", "以往数据"), join(taken_over) + source + method.earlier.study))
    return details


def _span(result: Result) -> Text:
    span, point = figure(result.figures["span"], result.decimals), tables.point_text(result.point)
    return Text(f"{span} °C at {point} °C", f"{point} °C 时为 {span} °C")


def _probes(run: Run[DryBlockJob], item: str) -> list[Text]:
    used = dict.fromkeys(reading.channel for s in run.standing(item) for reading in s.of("reference"))
    return [_probe(standard) for name in used if (standard := run.job.find_standard(name))]


def _probe(standard: Standard) -> Text:
    kind: Words = ""
    if isinstance(standard.sensor, Thermocouple):
        kind = Text(f"type {standard.sensor.type} thermocouple", f"{standard.sensor.type} 型热电偶")
    elif isinstance(standard.sensor, Sprt | CallendarVanDusen):
        kind = Text("platinum resistance", "铂电阻")
    element, diameter = standard.element_mm, standard.diameter_mm
    return join(
        [
            standard.label + f" {standard.serial}",
            kind,
            Text(f"element {element:g} mm", f"感温元件长 {element:g} mm") if element else "",
            Text(f"diameter {diameter:g} mm", f"外径 {diameter:g} mm") if diameter else "",
        ]
    )


def record(procedure: Procedure[DryBlockJob], run: Run[DryBlockJob], evaluation: Evaluation) -> list[Block]:
    blocks: list[Block] = []
    for item, title in TITLES.items():
        taken = [s for s in run.sets if s.key.item == item and s.readings]
        if taken:
            blocks.append(Heading(title))
        for reading_set in sorted(taken, key=lambda s: s.point):
            blocks += _set_table(procedure, run, reading_set)
    rows = [
        [
            f"{point:g}",
            procedure.word(s.key.series) if s.key.item == "deviation" else TITLES["stability"],
            figure(series_deviation(run, s), 3),
        ]
        for point in run.points("deviation")
        for s in deviation_sets(run, point)
    ]
    headings = [
        tables.POINT,
        Text("Series", "测量次别"),
        Text("Display − reference / °C", "显示值 − 标准器示值 / °C"),
    ]
    blocks += [Heading(Text("Results", "校准结果")), Table(headings, rows)]
    blocks += [*_deviations(run, evaluation, plot=False), *_characteristics(run.job, evaluation)]
    return [*blocks, Fields(_details(run, evaluation), columns=1)]


def _set_table(
    procedure: Procedure[DryBlockJob], run: Run[DryBlockJob], reading_set: ReadingSet
) -> list[Block]:
    item, stands = reading_set.key.item, run.find(reading_set.key) is reading_set
    devices = [(run.job.block.id, DISPLAY)] if reading_set.of("device") else []
    results = {}
    if stands and item == "deviation" and pairs(reading_set):
        results[Text("Deviation / °C", "温度偏差 / °C")] = {
            run.job.block.id: figure(series_deviation(run, reading_set), 3)
        }
    elif stands and (value := characteristic(run, reading_set)) is not None:
        results[TITLES[item] + " / °C"] = {"": ("±" if item == "stability" else "") + figure(value, 3)}
    tag_heading, holes = _TAG_HEADINGS.get(item, ""), run.job.method.holes
    if item == "axial" and not all(reading.tag.isdigit() for reading in reading_set.readings):
        tag_heading = Text("Thermometer", "温度计")
    return tables.paired_tables(
        procedure,
        run,
        reading_set,
        devices,
        results,
        tag_heading,
        convert=lambda reading: axial_temperature(run, reading, reading_set.point),
        name_tag=partial(_position, a=holes.a, b=holes.b) if item == "holes" else None,
    )
