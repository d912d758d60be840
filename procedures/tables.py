"""The tables of results and of budgets that the procedures' forms share.

It also exports the number formats of `_figures` and the reading tables of `_set_tables`, so a form needs one import.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from procedures import _scope
from procedures._editions import NEWEST
from procedures._figures import (
    DASH,
    celsius_decimals,
    coverage_text,
    dof_text,
    figure,
    point_text,
    read_decimals,
    span_text,
    three_digits,
)
from procedures._set_tables import (
    MEAN,
    NUMBER,
    ORIGINS,
    REFERENCE,
    STATUS,
    TIME,
    by_row,
    caption,
    clock_time,
    no_conversion,
    paired_tables,
    rows_of,
    set_notes,
)
from procedures.form import Block, Paragraph, Plot, Series, Table
from procedures.job import Job
from procedures.metrology import rounding
from procedures.metrology.budget import Budget
from procedures.metrology.conformity import RULES
from procedures.results import Result, is_accredited, printed_limit
from procedures.run import Run
from procedures.text import Text, Words, join, text

__all__ = [
    "DASH",
    "LIMIT",
    "MEAN",
    "NUMBER",
    "ORIGINS",
    "POINT",
    "REFERENCE",
    "SERIAL",
    "SHAPES",
    "STATUS",
    "TEMPERATURE",
    "TIME",
    "U_K2",
    "assumed",
    "budget_table",
    "by_row",
    "caption",
    "celsius_decimals",
    "clock_time",
    "coverage_text",
    "decision_rule",
    "dof_text",
    "error_plot",
    "figure",
    "in_unit",
    "judged",
    "limit_text",
    "marked",
    "no_conversion",
    "paired_tables",
    "point_text",
    "read_decimals",
    "rows_of",
    "rule_text",
    "set_notes",
    "span_text",
    "star",
    "three_digits",
    "verdict",
]

SERIAL = Text("Serial number", "出厂编号")
POINT = Text("Point / °C", "校准点 / °C")
TEMPERATURE = Text("Temperature / °C", "温度 / °C")
LIMIT = Text("Limit / °C", "限值 / °C")
U_K2 = Text("Expanded uncertainty U (k = 2) / °C", "扩展不确定度 U (k = 2) / °C")
SHAPES = {
    "normal": Text("normal", "正态"),
    "rectangular": Text("rectangular", "均匀"),
    "triangular": Text("triangular", "三角"),
    "u-shaped": Text("U-shaped", "反正弦"),
}
# unit: its name in a caption, and the factor and offset from °C
_SCALES = {"°F": (Text("°F", "华氏度"), 1.8, 32.0), "K": (Text("kelvin", "开尔文"), 1.0, 273.15)}
_FOR_INFORMATION = Text(
    "Limits are shown for information; they are no statement of conformity.",
    "所列限值仅供参考，不作为合格判定的依据。",
)


def assumed(run: Run[Job], words: Words, is_default: bool) -> Words:
    """Marks a sheet's default value as assumed. In a run it is a fact, as the operator does what the job says."""
    if run.start.sheet is None or not is_default:
        return words
    return text(words) + Text(" (assumed, not recorded)", "（未记录，按默认值）")


def budget_table(budget: Budget, title: Words, check: tuple[float, float] | None) -> Table:
    """`check` is the Monte Carlo interval."""
    unit = budget.unit
    rows: list[list[Words]] = [
        [
            line.name,
            SHAPES[line.shape],
            three_digits(line.standard_uncertainty),
            line.unit or unit,
            f"{line.sensitivity:.4g}",
            rounding.fixed(line.contribution, rounding.decimals_for(budget.combined, 3) + 1),
            dof_text(line.degrees_of_freedom),
        ]
        for line in budget.line
    ]
    dof, computed = dof_text(budget.effective_dof), budget.coverage_factor * budget.combined
    expanded = (
        f"uc = {rounding.significant(budget.combined, 3)} {unit};  νeff = {dof};  "
        f"k = {coverage_text(budget)};  U = {rounding.uncertainty(computed)} {unit}"
    )
    summary: list[list[Words]] = [
        [
            Text("Correlation", "相关系数"),
            text("r(") + join([budget.line[a].name, budget.line[b].name]) + f") = {r:.3g}",
        ]
        for (a, b), r in budget.coefficients.items()
    ]
    summary.append([Text("Combined and expanded", "合成与扩展"), expanded])
    if _scope.is_raised(budget):
        stated = f"U = {_scope.printed(budget, rounding.decimals_for(budget.expanded))} {unit}"
        summary.append([Text("Stated: the accredited best", "按认可的校准和测量能力报告"), stated])
    if check:
        decimals = rounding.decimals_for(computed)
        interval = f"[{figure(check[0], decimals)}, {figure(check[1], decimals)}] {unit}"
        share = f"{100 * (budget.probability or 0.95):g} %"
        summary.append([Text(f"Monte Carlo, {share}", f"蒙特卡洛法，{share}"), interval])
    headings = [
        Text("Source", "不确定度来源"),
        Text("Distribution", "分布"),
        Text("u", "标准不确定度"),
        Text("Unit", "单位"),
        Text("Sensitivity", "灵敏系数"),
        Text("Contribution", "分量") + (f" / ({unit})" if "/" in unit else f" / {unit}"),
        Text("ν", "自由度"),
    ]
    return Table(headings, rows, summary, title)


def limit_text(limit: float | None) -> str:
    """Part of the 0.1 API; calcart does not use it."""
    return DASH if limit is None else f"±{printed_limit(limit)}"


def _limit_cells(results: Sequence[Result]) -> list[str]:
    """Each limit as its standard writes it."""
    return [f"±{result.reported_limit}" if result.reported_limit else DASH for result in results]


def star(job: Job, result: Result, beside: Sequence[Result]) -> str:
    """A star for a result outside the accredited scope, if some of the results `beside` it are inside."""
    return "*" if is_accredited(job, result) is False and any(is_accredited(job, r) for r in beside) else ""


def marked(job: Job, rows: Sequence[Sequence[Words]], results: Sequence[Result]) -> list[list[Words]]:
    """The rows, each with its result's star in the first cell."""
    return [[row[0] + star(job, r, results), *row[1:]] for row, r in zip(rows, results, strict=True)]


def _star_note(job: Job, results: Sequence[Result]) -> list[Block]:
    said = Text("* Outside the accredited scope.", "* 不在认可范围内。")
    return [Paragraph(said, small=True)] if any(star(job, result, results) for result in results) else []


def verdict(conforms: bool | None) -> Words:
    return (
        DASH
        if conforms is None
        else Text("conforms", "符合")
        if conforms
        else Text("does not conform", "不符合")
    )


def rule_text(job: Job, edition: int = NEWEST) -> Text:
    rule = RULES[job.conformity.rule if job.conformity else "simple"]
    return (
        rule + Text(" The figures are compared as printed.", "按所列修约值比较。") if edition >= 2 else rule
    )


def decision_rule(job: Job, edition: int = NEWEST) -> Paragraph:
    return Paragraph(Text("Decision rule. ", "判定规则　") + rule_text(job, edition), small=True)


def judged(job: Job, table: Table, results: Sequence[Result], edition: int = NEWEST) -> list[Block]:
    """A results table with its limits and, if the job asks for them, its statements of conformity."""
    headings, rows = list(table.headings), marked(job, table.rows, results)
    if any(result.limit is not None for result in results):
        headings.append(LIMIT)
        for row, limit in zip(rows, _limit_cells(results), strict=True):
            row.append(limit)
    notes: list[Block] = []
    if job.conformity:
        headings.append(Text("Statement", "符合性判定"))
        for row, result in zip(rows, results, strict=True):
            row.append(verdict(result.conforms))
        notes = [decision_rule(job, edition)]
    elif LIMIT in headings:
        notes = [Paragraph(_FOR_INFORMATION, small=True)]
    return [Table(headings, rows, table.summary, table.caption), *_star_note(job, results), *notes]


def in_unit(unit: str, title: Text, results: Sequence[Result], job: Job | None = None) -> list[Block]:
    """The errors again in °F or K, each converted before it is rounded."""
    name, factor, offset = _SCALES[unit]
    given = [r for r in results if r.point is not None and r.budget and r.unit == "°C"]
    with_limits = any(result.limit is not None for result in given)
    rows: list[list[Words]] = []
    for result in given:
        assert result.budget
        decimals = min(result.decimals, rounding.decimals_for(factor * result.budget.expanded))
        limit = replace(result, limit=result.limit and factor * result.limit)
        rows.append(
            [
                point_text(round(factor * (result.point or 0) + offset, 3), result.series),
                figure(factor * result.value + offset * result.absolute, decimals),
                _scope.printed(result.budget, decimals, factor),
                coverage_text(result.budget),
                *_limit_cells([limit] * with_limits),
            ]
        )
    headings: list[Words] = [Text("Point", "温度点") + f" / {unit}", title + f" / {unit}", f"U / {unit}", "k"]
    headings += [Text("Limit", "限值") + f" / {unit}"] * with_limits
    caption = Text(f"The same results in {name.en}", f"以{name.zh}表示的同一结果")
    return [Table(headings, marked(job, rows, given) if job else rows, caption=caption)] if rows else []


def error_plot(results: Sequence[Result], label: Text) -> list[Block]:
    """Results against temperature, with U as bars and the limits dashed."""
    placed = [(result.point, result) for result in results if result.point is not None]
    if not placed:
        return []
    x = [point for point, _ in placed]
    bars = [result.budget.expanded if result.budget else 0.0 for _, result in placed]
    series = [Series(label + " ± U", x, [result.value for _, result in placed], "marks", bars)]
    limits = [(point, result.limit) for point, result in placed if result.limit is not None]
    if len(limits) > 1:
        # A limit is known at the points only: between them it may step.
        reach = (max(x) - min(x)) / 25
        at = [point + side * reach for point, _ in limits for side in (-1, 1, 1)]
        sizes = [size for _, limit in limits for size in (limit, limit, math.nan)]
        series.append(Series(Text("Limit", "限值"), at, sizes, "dashed"))
        series.append(Series("", at, [-size for size in sizes], "dashed"))
    return [Plot(TEMPERATURE, label + " / °C", series, zero_line=True)]
