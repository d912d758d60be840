"""The FBG certificate (Appendix B) and raw record (Appendix A)."""

from procedures import requirements, tables
from procedures._figures import u_and_k
from procedures.fbg.job import CROSSOVER, FbgJob, Grating
from procedures.fbg.limits import job_as_run
from procedures.fbg.results import fitted, pairs_at
from procedures.form import Block, Certificate, Fields, Heading, Paragraph, Plot, Series, Table
from procedures.metrology import rounding
from procedures.procedure import Procedure
from procedures.results import Evaluation, Result
from procedures.run import ReadingSet, Run
from procedures.tables import DASH, figure
from procedures.text import Text, Words, join, text

ERROR = Text("Indication error", "温度示值误差")
SENSITIVITY = Text("Sensitivity", "温度灵敏度")
_POINTS_ACROSS = 5
_COEFFICIENTS = (("lambda0_nm", "λ0 / nm", 4), ("k_pm", "K / (pm/°C)", 3), ("k2_pm", "K2 / (pm/°C²)", 6))

_Errors = dict[tuple[str, float | None], Result]  # by device and point


def certificate(run: Run[FbgJob], evaluation: Evaluation, name: str) -> Certificate:
    grating, errors = run.job.grating(name), evaluation.of("error", name)
    blocks: list[Block] = [Fields(_details(run, grating))]
    if errors:
        rows = [
            [tables.point_text(result.point), result.reported, result.reported_uncertainty or DASH]
            for result in errors
        ]
        table = Table([Text("Point / °C", "校准温度点 / °C"), ERROR + " / °C", tables.U_K2], rows)
        blocks += [
            Heading(ERROR, 2),
            *tables.judged(run.job, table, errors, run.edition),
            *tables.error_plot(errors, ERROR),
        ]
    for result in evaluation.of("sensitivity", name):
        blocks += [
            Heading(SENSITIVITY + tables.star(run.job, result, errors), 2),
            *_fit_table(result),
            *_residuals(run, grating),
        ]
    return Certificate(results=blocks)


def _details(run: Run[FbgJob], grating: Grating) -> list[tuple[Words, Words]]:
    interrogator = run.job.interrogator
    return [
        (requirements.APPEARANCE, requirements.appearance(run, grating, grating.appearance)),
        (
            Text("Interrogator", "解调仪"),
            join([interrogator.model, interrogator.serial, interrogator.stated_accuracy]),
        ),
        (Text("300 °C was measured in", "300 °C 点所用热源"), _at_300(run)),
        (Text("Channel and window", "通道与波长窗口"), _window(grating)),
        (Text("Characteristic used", "所用特性参数"), _characteristic(grating)),
    ]


def _at_300(run: Run[FbgJob]) -> Words:
    if CROSSOVER not in run.points("error"):
        return ""
    source = (
        Text("a furnace", "管式炉") if job_as_run(run).in_furnace(CROSSOVER) else Text("a bath", "恒温槽")
    )
    inferred = run.start.sheet is not None and not run.job.method.at_300
    return source + Text(" (inferred, not recorded)", "（未记录，据所用设备推定）") if inferred else source


def _window(grating: Grating) -> str:
    channel = f"CH{grating.input}, " if grating.input else ""
    return channel + "{:g}–{:g} nm".format(*grating.window_nm) if grating.window_nm else ""


def _characteristic(grating: Grating) -> str:
    known = grating.characteristic
    if known is None:
        return ""
    curved = f", K2 = {known.k2_pm:g} pm/°C²" if known.k2_pm else ""
    return f"λ0 = {known.lambda0_nm} nm, t0 = {known.t0:g} °C, K = {known.k_pm:g} pm/°C{curved}"


def _fit_table(result: Result) -> list[Block]:
    figures, rows = result.figures, []
    for name, label, usual in _COEFFICIENTS:
        if name in figures:
            expanded = figures.get(f"U_{name}")
            decimals = rounding.decimals_for(expanded) if expanded else usual
            printed = rounding.uncertainty(expanded) if expanded else DASH
            rows.append(
                [label, figure(figures[name], decimals), printed, figure(figures.get(f"k_{name}"), 2)]
            )
    equation = (
        "λ = λ0 + K·(t − t0)"
        + (" + K2·(t − t0)²" if "k2_pm" in figures else "")
        + f", t0 = {figures['t0']:g} °C"
    )
    how = Text(
        f"Least-squares fit of {equation}. Here k is from Student's t, for a coverage probability of 95 %.",
        f"按 {equation} 作最小二乘拟合；此处 k 按包含概率 95 % 由 t 分布确定。",
    )
    headings: list[Words] = [
        Text("Coefficient", "系数"),
        Text("Value", "拟合值"),
        Text("Expanded uncertainty U", "扩展不确定度 U"),
        "k",
    ]
    return [Table(headings, rows), Paragraph(how, small=True)]


def _residuals(run: Run[FbgJob], grating: Grating) -> list[Block]:
    measured = {point: pairs for point in run.points("error") if (pairs := pairs_at(run, grating, point))}
    found, label = fitted(run, grating, measured), Text("Residual", "拟合残差")
    if found is None:
        return []
    return [
        Plot(
            tables.TEMPERATURE,
            label + " / pm",
            [Series(label, found[0], found[1].residuals, "marks")],
            zero_line=True,
        )
    ]


def record(procedure: Procedure[FbgJob], run: Run[FbgJob], evaluation: Evaluation) -> list[Block]:
    job = run.job
    details = [dict(_details(run, grating)) for grating in job.device]
    shared = [label for label in details[0] if len({detail[label] for detail in details}) == 1]
    labels = [label for label in details[0] if label not in shared]
    listed = [
        [grating.short_name, *(detail[label] for label in labels)]
        for grating, detail in zip(job.device, details, strict=True)
    ]
    blocks: list[Block] = [
        Heading(Text("Sensors", "被校传感器")),
        Fields([(label, details[0][label]) for label in shared], columns=1),
        *([Table([tables.SERIAL, *labels], listed)] if labels else []),
        Heading(ERROR),
    ]
    errors = {(result.device, result.point): result for result in evaluation.of("error")}
    for reading_set in run.sets:
        if reading_set.key.item == "error" and reading_set.readings:
            blocks += _set_tables(procedure, run, errors, reading_set)
    return [
        *blocks,
        Heading(Text("Results", "校准结果")),
        *_results(job, errors, evaluation.of("sensitivity")),
    ]


def _results(job: FbgJob, errors: _Errors, sensitivities: list[Result]) -> list[Block]:
    """A row for each sensor, with as many points across the page as fit."""

    def cells(result: Result | None) -> list[Words]:
        return [result.reported, result.reported_uncertainty or DASH] if result else [DASH, DASH]

    blocks: list[Block] = []
    points = sorted({point for _, point in errors if point is not None})
    for first in range(0, len(points), _POINTS_ACROSS):
        across = points[first : first + _POINTS_ACROSS]
        headings = [one for point in across for one in (f"{tables.point_text(point)} °C", "U")]
        rows = [
            [grating.short_name, *(one for point in across for one in cells(errors.get((grating.id, point))))]
            for grating in job.device
        ]
        caption = ERROR + Text(" and its U (k = 2) / °C", "及其 U (k = 2) / °C")
        blocks.append(Table([tables.SERIAL, *headings], rows, caption=caption))
    if sensitivities:
        rows = [[job.grating(r.device).short_name, r.reported, *u_and_k(r)] for r in sensitivities]
        blocks.append(Table([tables.SERIAL, "K / (pm/°C)", "U / (pm/°C)", "k"], rows, caption=SENSITIVITY))
    return blocks


def _set_tables(
    procedure: Procedure[FbgJob], run: Run[FbgJob], results: _Errors, reading_set: ReadingSet
) -> list[Block]:
    read = {reading.channel for reading in reading_set.readings}
    gratings = [grating for grating in run.job.device if grating.id in read]
    errors = {}
    for grating in gratings:
        pairs = pairs_at(run, grating, reading_set.point)
        result = results.get((grating.id, reading_set.point))
        if result and pairs and pairs.reading_set is reading_set:
            errors[grating.id] = figure(result.value, 3)
    devices = [(grating.id, text(grating.short_name)) for grating in gratings]
    return tables.paired_tables(
        procedure, run, reading_set, devices, {Text("Error / °C", "示值误差 / °C"): errors} if errors else {}
    )
