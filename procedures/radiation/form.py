"""The verification certificate (Appendix D), the notice of failure, and the raw record."""

import datetime
from functools import partial

from msgspec.structs import replace

from procedures import tables
from procedures._figures import u_and_k
from procedures.form import CALIBRATION_CERTIFICATE, Block, Certificate, Fields, Heading, Paragraph, Table
from procedures.procedure import Procedure
from procedures.radiation import limits
from procedures.radiation.job import Pyrometer, RadiationJob, emissivity_channel
from procedures.radiation.limits import INSULATION_MOHM
from procedures.radiation.results import TITLES, insulation, passes
from procedures.results import Evaluation
from procedures.run import Run
from procedures.tables import DASH, figure
from procedures.text import SEMICOLON, Text, Words, join, text

INDICATION = Text("Indication", "示值")
ERROR = Text("Indication error", "示值误差")
WINDOW = Text("Window correction", "窗口修正值")
EMISSIVITY = Text("Emissivity setting", "发射率设定")
_FIXED_EMISSIVITY = Text("Fixed emissivity", "固定发射率")

_KINDS = {
    "first": Text("first verification", "首次检定"),
    "subsequent": Text("subsequent verification", "后续检定"),
    "in-use": Text("inspection in use", "使用中检验"),
}
_PASSED = {True: Text("pass", "合格"), False: Text("FAIL", "不合格"), None: text(DASH)}
_BRING = Text(
    "Bring this document and the thermometer's manual to the next verification.",
    "下次送检时，请携带本件和仪表使用说明书。",
)


def valid_until(day: datetime.date) -> datetime.date:
    """The day before the first anniversary."""
    return datetime.date(day.year + 1, day.month, 1) + datetime.timedelta(days=day.day - 2)


def certificate(run: Run[RadiationJob], evaluation: Evaluation, name: str) -> Certificate:
    job, device = run.job, run.job.pyrometer(name)
    results = [
        *_indications(run, evaluation, device),
        *tables.error_plot(evaluation.of("error", name), ERROR),
    ]
    results += _other_items(run, evaluation, device)
    if name not in evaluation.failed:
        return Certificate(results=results, title=CALIBRATION_CERTIFICATE)
    failed = evaluation.failed.get(name)
    cover: list[tuple[Words, Words]] = [
        (Text("Kind", "检定类别"), _KINDS[job.method.kind]),
        (Text("Conclusion", "检定结论"), _PASSED[not failed]),
    ]
    if failed:
        cover.append((Text("Failed items", "不合格项目"), join(failed, SEMICOLON)))
        title = Text("Notice of Verification Results", "检定结果通知书")
    # Edition 1 gave an inspection in use a certificate for another year.
    elif job.method.kind == "in-use" and run.edition >= 2:
        unchanged = Text(
            "not renewed: that of the last verification stands", "不予延长，仍以上次检定证书为准"
        )
        cover.append((Text("Validity", "有效期"), unchanged))
        title = Text("Report of Inspection in Use", "使用中检验报告")
    else:
        cover += [(Text("Valid until", "有效期至"), valid_until(day).isoformat()) for day in run.dates[:1]]
        title = Text("Verification Certificate", "检定证书")
    return Certificate(
        results=results, title=title, verification=True, cover=cover, notes=[Paragraph(_BRING, small=True)]
    )


def _characteristic(device: Pyrometer) -> str:
    def pairs(name: str) -> str:
        return "; ".join(f"{t:g} °C: {y:g} {device.output}" for t, y in device.on_range(name).characteristic)

    if not any(limit.characteristic for limit in device.limits):
        return pairs("")
    return "\n".join(f"({name}) {pairs(name)}" for name in device.ranges)


def _indications(run: Run[RadiationJob], evaluation: Evaluation, device: Pyrometer) -> list[Block]:
    shown, errors = evaluation.of("indication", device.id), evaluation.of("error", device.id)
    if not errors:
        return []
    rows: list[list[Words]] = [
        [
            tables.point_text(e.point, e.series),
            s.reported,
            *([figure(e.figures.get("emissivity_allowance"), e.decimals)] if device.fixed_emissivity else []),
            e.reported,
            *u_and_k(e),
        ]
        for s, e in zip(shown, errors, strict=True)
    ]
    headings: list[Words] = [
        Text("Point / °C", "温度点 / °C")
        + (Text(" (range)", "（量程）") if any(e.series for e in errors) else ""),
        INDICATION + f" / {shown[0].unit}",
        *([Text("Allowance / °C", "发射率修正 / °C")] if device.fixed_emissivity else []),
        ERROR + " / °C",
        "U / °C",
        "k",
    ]
    if device.id not in evaluation.failed:
        job = replace(run.job, conformity=None) if run.job.verifies else run.job
        return tables.judged(job, Table(headings, rows), errors, run.edition)
    rows = tables.marked(run.job, rows, errors)
    for row, error, limit in zip(rows, errors, tables._limit_cells(errors), strict=True):
        row += [limit, _PASSED[error.conforms]]
    return [
        Table([*headings, TITLES["error"] + " / °C", Text("Verdict", "结论")], rows),
        *tables._star_note(run.job, errors),
        tables.decision_rule(run.job, run.edition),
    ]


def _other_items(run: Run[RadiationJob], evaluation: Evaluation, device: Pyrometer) -> list[Block]:
    rows: list[list[Words]] = []
    for item in run.job.items_for(device):
        passed = passes(run, evaluation, device, item)
        found: Words = {
            True: Text("in order", "符合要求"),
            False: Text("not in order", "不符合要求"),
            None: text(DASH),
        }[passed]
        required = DASH
        if item == "insulation":
            megohms = insulation(run, device)
            found, required = DASH if megohms is None else f"{megohms:g} MΩ", f"≥ {INSULATION_MOHM:g} MΩ"
        elif item == "repeatability":
            found = next((f"{r.reported} °C ({r.point:g} °C)" for r in evaluation.of(item, device.id)), DASH)
            required = f"≤ {device.repeatability:g} °C" if device.repeatability else DASH
        rows.append([TITLES[item], found, required, _PASSED[passed]])
    headings: list[Words] = [
        Text("Item", "项目"),
        Text("Found", "结果"),
        Text("Required", "要求"),
        Text("Verdict", "结论"),
    ]
    width = 4 if device.id in evaluation.failed else 3
    settings = {
        f"{r.value:g}"
        for s in run.standing("emissivity")
        for r in s.of("setting", emissivity_channel(device))
    }
    if run.start.sheet is not None and device.sets_emissivity and device.findings.emissivity:
        settings = {f"{device.findings.emissivity:g}"}
    spans = [f"({name}) {low:g}–{high:g} °C" for name, (low, high) in device.ranges.items()]
    details: list[tuple[Words, Words]] = [
        (
            EMISSIVITY,
            Text("none: two-colour", "无（比色法）") if device.two_colour else ", ".join(sorted(settings)),
        ),
        (_FIXED_EMISSIVITY, f"{device.fixed_emissivity:g}" if device.fixed_emissivity else ""),
        (
            Text("Ranges", "量程"),
            "; ".join(spans) if any(r.series for r in evaluation.of("error", device.id)) else "",
        ),
        (Text("Wavelength", "工作波长"), f"{device.wavelength_um:g} µm" if device.wavelength_um else ""),
        (
            Text("Nominal characteristic", "标称特性"),
            _characteristic(device),
        ),
    ]
    return [
        *([Table(headings[:width], [row[:width] for row in rows])] if rows else []),
        Fields(details, attached=True),
    ]


def record(procedure: Procedure[RadiationJob], run: Run[RadiationJob], evaluation: Evaluation) -> list[Block]:
    job = run.job
    blocks: list[Block] = []
    settings: list[list[Words]] = [
        [
            tables.caption(procedure, s),
            tables.clock_time(r),
            job.pyrometer(r.channel.rpartition(":")[0]).short_name,
            f"{r.value:g}",
        ]
        for s in run.sets
        for r in s.of("setting")
    ]
    if settings:
        blocks.append(
            Table([Text("Reading", "读数"), tables.TIME, Text("Thermometer", "温度计"), "ε"], settings)
        )
    for item, title in (
        ("error", INDICATION),
        ("window", WINDOW),
        ("repeatability", TITLES["repeatability"]),
    ):
        taken = [s for s in run.sets if s.key.item == item and s.readings]
        blocks += [Heading(title)] if taken else []
        for reading_set in taken:
            devices = [(d.id, text(d.short_name)) for d in job.device if reading_set.of("device", d.id)]
            blocks += tables.paired_tables(
                procedure,
                run,
                reading_set,
                devices,
                {},
                Text("Window", "窗口") if item == "window" else "",
                partial(limits.celsius, run, reading_set),
            )
    for device in job.device:
        blocks += [Heading(Text("Results: ", "结果：") + device.short_name), *_working(evaluation, device)]
        blocks += [*_indications(run, evaluation, device), *_other_items(run, evaluation, device)]
        if device.id in evaluation.failed:
            verdict = None if device.id in evaluation.undecided else not evaluation.failed.get(device.id)
            blocks.append(
                Fields(
                    [
                        (Text("Kind", "检定类别"), _KINDS[job.method.kind]),
                        (Text("Conclusion", "检定结论"), _PASSED[verdict]),
                    ],
                    attached=True,
                )
            )
    return blocks


def _working(evaluation: Evaluation, device: Pyrometer) -> list[Block]:
    """The intermediate figures that lead from the readings to the indication."""
    shown = evaluation.of("indication", device.id)
    if not shown:
        return []
    unit = shown[0].unit
    decimals = 2 if unit == "°C" else 4
    rows = [
        [
            tables.point_text(r.point, r.series),
            figure(r.figures["mean"], decimals),
            figure(r.figures["offset"], 2),
            f"{r.figures['slope']:.5g}",
            figure(r.figures.get("window"), decimals),
            figure(r.value, decimals),
        ]
        for r in shown
    ]
    headings: list[Words] = [
        Text("Point / °C", "温度点 / °C"),
        tables.MEAN + f" / {unit}",
        Text("Source's offset Δt / °C", "辐射源偏离 Δt / °C"),
        Text("Slope", "变化率") + ("" if unit == "°C" else f" / ({unit}/°C)"),
        WINDOW + f" / {unit}",
        INDICATION + f" / {unit}",
    ]
    return [Table(headings, rows)]
