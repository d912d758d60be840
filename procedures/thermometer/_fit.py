"""A thermometer's own characteristic: its results, its part of the documents, and the standard that it can become."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import msgspec

from procedures import _scope, tables
from procedures._gate import Subject
from procedures._offers import Offer
from procedures.errors import InputError
from procedures.form import Block, Characteristic, Constant, Heading, Paragraph, Table
from procedures.job import Job
from procedures.metrology import _fits as fits
from procedures.metrology import rounding
from procedures.metrology.budget import Budget
from procedures.metrology.sensors import CallendarVanDusen, Sensor, Thermocouple, _SteinhartHart
from procedures.results import Evaluation, Gap, Result, decimals_with
from procedures.tables import DASH, figure
from procedures.text import Text, Words, text
from procedures.thermometer._job import Thermometer, ThermometerJob
from procedures.thermometer._readings import ERROR
from procedures.thermometer._sensors import Couple, Platinum, Thermistor

FIT, RESIDUAL = "fit", "residual"
TITLES = {
    FIT: Text("Error by the fitted curve", "拟合曲线给出的误差"),
    RESIDUAL: Text("Residual of the fit", "拟合残差"),
}
_HEADING = Text("Fitted characteristic", "拟合特性")
_USUAL_ROWS, _MOST_ROWS = 26, 501
# As a standard it may be read this far past its outer points, as a source is never exactly at one, °C.
_PAST_ENDS = 1.0


@dataclass(frozen=True)
class Fitted:
    curve: fits.Curve
    errors: Sequence[Result]
    budgets: Sequence[Budget]  # the points' budgets; empty if any point lacks one
    job: Job

    @property
    def points(self) -> list[float]:
        return [error.point or 0.0 for error in self.errors]

    def budget(self, celsius: float) -> Budget | None:
        if not self.budgets:
            return None
        return _scope.raised(self.job, celsius, fits.curve_budget(self.curve, self.budgets, celsius))


def is_wanted(device: Thermometer) -> bool:
    return isinstance(device.sensor, Platinum | Couple | Thermistor) and device.sensor.fit


def _least_points(device: Thermometer) -> int:
    return (device.sensor.degree or 1) + 1 if isinstance(device.sensor, Couple) else 3


def fitted(evaluation: Evaluation, device: Thermometer) -> Fitted | None:
    sensor, errors = device.sensor, evaluation.of(ERROR, device.id)
    if not is_wanted(device) or len(errors) < _least_points(device):
        return None
    points = [(error.figures["reference"], error.figures["signal"]) for error in errors]
    curve: fits.Curve
    if isinstance(sensor, Couple):
        # If possible, use fewer coefficients than points, so that there are residuals.
        curve = fits.ThermocoupleCurve(points, sensor, sensor.degree or min(2, max(1, len(points) - 2)))
    else:
        curve = fits.PlatinumCurve(points) if isinstance(sensor, Platinum) else fits.ThermistorCurve(points)
    budgets = [error.budget for error in errors if error.budget]
    return Fitted(curve, errors, budgets if len(budgets) == len(errors) else (), evaluation.job)


def check(subject: Subject[ThermometerJob], device: Thermometer) -> Iterator[Text]:
    points, name, least = subject.points, device.short_name, _least_points(device)
    if is_wanted(device) and len(points) < least:
        yield Text(
            f"the fit of “{name}” needs {least} points or more, and there are {len(points)}",
            f"“{name}”的拟合至少需要 {least} 个校准点，现有 {len(points)} 个",
        )
    step = subject.job.method.table_step
    if is_wanted(device) and points and step and (max(points) - min(points)) / step >= _MOST_ROWS:
        yield Text(
            f"table_step would give a look-up table of more than {_MOST_ROWS} rows",
            f"分度表的间隔过小，行数将超过 {_MOST_ROWS}",
        )


def evaluate(evaluation: Evaluation, device: Thermometer) -> None:
    if (found := fitted(evaluation, device)) is None:
        if is_wanted(device) and evaluation.of(ERROR, device.id):
            few = Text(": too few points have a result to fit a curve", "：有结果的校准点不足，无法拟合")
            evaluation.gaps.append(Gap(text(device.short_name) + few, device.id))
        return
    curve, residuals = found.curve, []
    coefficients = {one.name: one.value for one in curve.coefficients}
    for point, residual in zip(found.points, curve.residuals, strict=True):
        budget, signal = found.budget(point), curve.signal(point)
        result = partial(Result, point=point, device=device.id)
        # Use the slope midway between the two signals, as a thermistor's curve is strongly bent.
        shift = (signal - device.nominal(point)) / device.slope(point)
        value = (signal - device.nominal(point)) / device.slope(point + shift / 2)
        decimals, figures = decimals_with(budget, 3), {"signal": signal, **coefficients}
        evaluation.results.append(
            result(item=FIT, value=value, decimals=decimals, budget=budget, figures=figures, own_budget=True)
        )
        residuals.append(result(item=RESIDUAL, value=residual, decimals=decimals + 1))
    evaluation.results += residuals if curve.dof else []


def _equation(device: Thermometer, curve: fits.Curve) -> Text:
    if isinstance(curve, fits.ThermocoupleCurve) and isinstance(device.sensor, Couple):
        terms = " + ".join(["d0", "d1·t", "d2·t²", "d3·t³", "d4·t⁴"][: curve.degree + 1])
        return Text(
            f"E − Er = {terms}, where Er is the emf of type {device.sensor.type} in IEC 60584-1; junction at 0 °C",
            f"E − Er = {terms}，Er 为 IEC 60584-1 中 {device.sensor.type} 型热电偶的热电动势，参考端为 0 °C",
        )
    if isinstance(curve, fits.ThermistorCurve):
        return Text(
            "Steinhart-Hart: 1/T = a + b·ln R + c·(ln R)³, with T in K and R in Ω",
            "Steinhart-Hart 方程：1/T = a + b·ln R + c·(ln R)³，T 的单位为 K，R 的单位为 Ω",
        )
    name = Text("Callendar-Van Dusen: ", "Callendar-Van Dusen 方程：")
    if len(curve.coefficients) == 3:
        return name + "R = R0·(1 + A·t + B·t²)"
    equation = "R = R0·[1 + A·t + B·t² + C·(t − 100 °C)·t³]"
    return name + Text(f"{equation}, with C = 0 above 0 °C", f"{equation}，0 °C 以上 C = 0")


def _constant(found: Fitted, one: fits.Coefficient) -> Constant:
    """A coefficient to eight digits. Their errors cancel in the curve, so none may be rounded to its own U."""
    value = _digits(one.value, 8)
    if not (found.budgets and one.gains):
        return Constant(one.name, value, one.unit)
    budget = fits.coefficient_budget(found.curve, found.budgets, one)
    return Constant(
        one.name, value, one.unit, _digits(float(rounding.uncertainty(budget.expanded)), 2), budget
    )


def _digits(value: float, count: int) -> str:
    return rounding.significant(value, count) if abs(value) >= 0.01 else f"{value:.{count - 1}e}"


def _temperatures(found: Fitted, step: float | None) -> list[float]:
    """The outer points, and the round figures between them."""
    low, high = min(found.points), max(found.points)
    usual = (size for size in (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50) if high - low < size * _USUAL_ROWS)
    step = step or next(usual, 100)
    between = (round(n * step, 6) for n in range(math.ceil(low / step), math.floor(high / step) + 1))
    return sorted({low, high, *between})


def characteristic(job: ThermometerJob, evaluation: Evaluation, device: Thermometer) -> Characteristic | None:
    if (found := fitted(evaluation, device)) is None:
        return None
    curve, temperatures = found.curve, _temperatures(found, job.method.table_step)
    budgets = [found.budget(t) for t in temperatures]
    # A digit of the signal is at most a tenth of U, or a millikelvin.
    finest = min(
        abs(curve.slope(t)) * (budget.expanded if budget else 0.01)
        for t, budget in zip(temperatures, budgets, strict=True)
    )
    decimals = max(0, rounding.decimals_for(finest))
    rows = [
        (
            f"{t:g}",
            figure(curve.signal(t), decimals),
            rounding.significant(curve.slope(t), 4),
            rounding.uncertainty(budget.expanded) if budget else DASH,
        )
        for t, budget in zip(temperatures, budgets, strict=True)
    ]
    constants = [_constant(found, one) for one in curve.coefficients]
    return Characteristic(_equation(device, curve), constants, device.own_unit, rows)


def blocks(
    evaluation: Evaluation, device: Thermometer, own: Characteristic, table: bool = True
) -> list[Block]:
    found = fitted(evaluation, device)
    assert found
    curve, unit = found.curve, own.unit
    constants: list[list[Words]] = [
        [
            one.name,
            one.value,
            one.expanded or DASH,
            tables.coverage_text(one.budget) if one.budget else DASH,
            one.unit,
        ]
        for one in own.constants
    ]
    headings: list[Words] = [
        Text("Coefficient", "系数"),
        Text("Value", "拟合值"),
        "U",
        "k",
        Text("Unit", "单位"),
    ]
    said = Text(
        f"Least squares, from {len(found.points)} points. Use every digit: the coefficients' errors are correlated.",
        f"由 {len(found.points)} 个校准点按最小二乘法拟合。各系数的误差彼此相关，使用时请保留全部位数。",
    )
    if isinstance(curve, fits.PlatinumCurve) and not curve.coefficients[-1].gains:
        said += Text(
            " C is that of IEC 60751, and U leaves it out: to fit it takes four points, one at −20 °C or below.",
            "C 取 IEC 60751 的值，其不确定度未计入 U；拟合 C 需要四个校准点，且其中一点不高于 −20 °C。",
        )
    if not curve.dof:
        said += Text(
            " With as many coefficients as points, the curve passes through each, and no residual can test it.",
            "系数个数与校准点数相同，曲线通过每个点，没有可供检验的残差。",
        )
    result: list[Block] = [
        Heading(_HEADING + ("" if table else f" ({device.short_name})"), 2),
        Paragraph(own.equation),
        Table(headings, constants),
        Paragraph(said, small=True),
    ]
    if residuals := evaluation.of(RESIDUAL, device.id):
        decimals = len(own.rows[0][1].partition(".")[2]) + 1
        rows = [
            [
                figure(t, one.decimals),
                figure(signal, decimals),
                figure(curve.signal(t), decimals),
                one.reported,
            ]
            for (t, signal), one in zip(curve.points, residuals, strict=True)
        ]
        named = (Text("Measured", "实测值") + f" / {unit}", Text("Fitted", "拟合值") + f" / {unit}")
        result.append(Table([tables.REFERENCE + " / °C", *named, TITLES[RESIDUAL] + " / °C"], rows))
    return result + _look_up_table(own) * table


def _look_up_table(own: Characteristic) -> list[Block]:
    """In two halves, side by side."""
    symbol, half = "E" if own.unit == "mV" else "R", -(-len(own.rows) // 2)
    headings = ["t / °C", f"{symbol} / {own.unit}", f"d{symbol}/dt / ({own.unit}/°C)", "U / °C"]
    right = [*own.rows[half:], ("",) * 4]
    rows = [[*left, *other] for left, other in zip(own.rows[:half], right, strict=False)]
    said = Text(
        "U is that of the curve, for a coverage probability of about 95 %. In use, add the meter and the "
        "thermometer's drift. The curve holds only within this table.",
        "U 为曲线的扩展不确定度，包含概率约 95 %；使用时还应计入电测仪表和温度计的漂移。曲线仅在本表范围内有效。",
    )
    return [
        Heading(Text("Look-up table", "分度表"), 2),
        Table(headings * 2, rows),
        Paragraph(said, small=True),
    ]


def _sensor(device: Thermometer, found: Fitted) -> Sensor:
    """The fitted sensor, from the coefficients as the certificate prints them."""
    curve, (least, most) = found.curve, device.sensor.certified
    low, high = max(min(found.points) - _PAST_ENDS, least), min(max(found.points) + _PAST_ENDS, most)
    if isinstance(curve, fits.ThermocoupleCurve) and isinstance(device.sensor, Couple):
        # A standard's three points are joined by a parabola, and more of them by straight lines.
        steps = 2 if curve.degree <= 2 else 40
        knots = (round(low + (high - low) * step / steps, 3) for step in range(steps + 1))
        points = tuple((t, round(curve.signal(t), 6)) for t in knots)
        return Thermocouple(type=device.sensor.type, points=points, range=(points[0][0], points[-1][0]))
    values = {one.name.lower(): float(_constant(found, one).value) for one in curve.coefficients}
    kind = _SteinhartHart if isinstance(curve, fits.ThermistorCurve) else CallendarVanDusen
    return kind(range=(low, high), **values)  # type: ignore[arg-type]


def _as_standard(device: Thermometer, found: Fitted, _: dict[str, Any]) -> dict[str, Any]:
    sensor = device.sensor
    if isinstance(sensor, Platinum | Thermistor) and (
        sensor.wires == 3 or device.asks_leads or sensor.leads_ohm
    ):
        raise InputError(
            Text(
                f"“{device.short_name}” has {sensor.wires} wires, and a standard's leads are never taken off",
                f"“{device.short_name}”不是四线制，而标准器的读数不扣除引线电阻",
            )
        )
    own = _sensor(device, found)
    low, high = own.certified
    along = sorted({*found.points, *(round(low + (high - low) * step / 8, 1) for step in range(9))})
    expanded = [
        [t, float(rounding.uncertainty(budget.expanded))] for t in along if (budget := found.budget(t))
    ]
    named = {key: msgspec.to_builtins(getattr(device, key)) for key in ("name", "model", "serial", "maker")}
    values = {"sensor": msgspec.to_builtins(own), "range": [low, high], "expanded": expanded, "k": 2.0}
    # Clear the accuracy and grade that came from an earlier certificate.
    return {key: value for key, value in named.items() if value} | values | {"accuracy": "", "grade": None}


def offer(evaluation: Evaluation, device: Thermometer) -> list[Offer]:
    found = fitted(evaluation, device)
    if not (found and found.budgets):
        return []
    title = Text("Register it as a working standard", "登记为工作用标准器")
    return [Offer(device=device, kind="standard", title=title, fill=partial(_as_standard, device, found))]
