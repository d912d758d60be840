"""Each thermometer's errors, from the readings."""

import copy
from dataclasses import replace
from statistics import fmean

from msgspec import structs

from procedures import units
from procedures.checks import READINGS, too_few
from procedures.equipment import value_at
from procedures.metrology import rounding
from procedures.results import Evaluation, Gap, Result, decimals_with
from procedures.run import ReadingSet, Run
from procedures.tables import celsius_decimals
from procedures.text import COLON, Text, text
from procedures.thermometer import _digital, _field, _fit, _switch
from procedures.thermometer._budget import PROBABILITY, Lines, currents_ma, in_signal
from procedures.thermometer._classes import class_limit
from procedures.thermometer._job import Thermometer, ThermometerJob
from procedures.thermometer._readings import ERROR, HYSTERESIS, SIGNAL_ERROR, Comparison, best, compare
from procedures.thermometer._sensors import Couple, Transmitter

_NO_RESULT = Text("no result", "无结果")


def job_as_run(run: Run[ThermometerJob]) -> ThermometerJob:
    """Fills in a sheet's points, which its job need not list, as the meters' ranges depend on them."""
    job = run.job
    if job.method.points or run.start.sheet is None:
        return job
    return structs.replace(job, method=structs.replace(job.method, points=tuple(run.points(ERROR))))


def limit_of(job: ThermometerJob, device: Thermometer, point: float) -> float | None:
    """The limit of error, °C: the customer's for this device, else for the job, else the maker's or the class's."""
    sensor = device.sensor
    own = class_limit(sensor, point)
    if isinstance(sensor, Transmitter) and sensor.span_percent:
        own = sensor.span_percent / 100 * sensor.width
    return value_at(device.limit, point) or (job.conformity and job.conformity.limit) or own


def signal_unit(device: Thermometer) -> str:
    """The unit of a device's signal errors."""
    return "µV" if isinstance(device.sensor, Couple) else device.own_unit


def usable(run: Run[ThermometerJob], device: Thermometer, comparison: Comparison | None) -> bool:
    """Whether there is a result: faults must not outnumber good readings, and U needs two or a stated repeatability."""
    if comparison is None or len(comparison.faults) > len(comparison.readings):
        return False
    return len(comparison.readings) > bool(run.job.standard and device.repeatability is None)


def comparisons(run: Run[ThermometerJob], device: Thermometer) -> dict[float, Comparison | None]:
    return {point: best(run, ERROR, point, device) for point in run.points(ERROR) if device.measures(point)}


def has_failed(run: Run[ThermometerJob], device: Thermometer) -> bool:
    """Whether a fault of the device itself cost it a result."""
    found = [
        *comparisons(run, device).values(),
        *(best(run, HYSTERESIS, p, device) for p in run.points(HYSTERESIS)),
    ]
    return any(one and one.faults and not usable(run, device, one) for one in found)


def failures(run: Run[ThermometerJob], reading_set: ReadingSet) -> list[Text]:
    """Messages for the operator about the thermometers that failed in this set."""
    where = Text(f" at {reading_set.point:g} °C", f" 在 {reading_set.point:g} °C")
    return [
        text(device.short_name)
        + where
        + COLON
        + faults[0]
        + Text(". The others go on.", "。其余温度计继续校准。")
        for device in run.job.compared
        if (faults := compare(run, reading_set, device).faults)
    ]


def hysteresis(run: Run[ThermometerJob], device: Thermometer) -> dict[float, float]:
    """By point: the error on the return, minus the error on the first visit."""
    found = {}
    for point in run.points(HYSTERESIS):
        first, back = best(run, ERROR, point, device), best(run, HYSTERESIS, point, device)
        if first and back and usable(run, device, first) and usable(run, device, back):
            found[point] = back.error - first.error
    return found


def lines_at(
    run: Run[ThermometerJob], device: Thermometer, comparison: Comparison, changes: dict[float, float]
) -> Lines:
    lines = Lines(job_as_run(run), device, comparison.reading_set.point, run.edition, currents_ma(run))
    lines.add_readings(run, comparison, max(changes.values(), key=abs, default=None))
    return lines


def evaluate(run: Run[ThermometerJob]) -> Evaluation:
    run = copy.copy(run)
    run.job = job_as_run(run)
    evaluation = Evaluation(run.job, edition=run.edition)
    for device in run.job.compared:
        _of_device(run, evaluation, device)
        _digital.evaluate(run, evaluation, device)
        _fit.evaluate(evaluation, device)
    for device, switch in _switch.switches(run.job):
        _switch.evaluate(run, evaluation, device, switch)
    if found := _field.zone_of(run.job):
        _field.evaluate(run, evaluation, *found)
    return evaluation


def _gaps(
    run: Run[ThermometerJob], device: Thermometer, where: Text, comparison: Comparison | None
) -> list[Gap]:
    count, faults = (len(comparison.readings), comparison.faults) if comparison else (0, [])
    lacks = too_few(READINGS, count, run.job.method.readings)
    if not usable(run, device, comparison):
        few = Text("too few readings", "有效读数不足")
        return [
            Gap(where + _NO_RESULT + Text(", as ", "，原因：") + (faults[0] if faults else few), device.id)
        ]
    if faults:
        left = Text(f"readings left out: {len(faults)}, as ", f"剔除 {len(faults)} 个读数，原因：")
        lacks = [left + faults[0], *lacks]
    return [Gap(where + lack, device.id) for lack in lacks]


def _of_device(run: Run[ThermometerJob], evaluation: Evaluation, device: Thermometer) -> None:
    changes, errors, signals = hysteresis(run, device), list[Result](), list[Result]()
    for point, comparison in comparisons(run, device).items():
        evaluation.gaps += _gaps(run, device, text(f"{device.short_name}, {point:g} °C") + COLON, comparison)
        if comparison and usable(run, device, comparison):
            errors.append(_error(run, evaluation, device, comparison, changes))
            signals += [_signal_error(device, errors[-1])] if device.own_unit != "°C" else []
    for point in run.points(HYSTERESIS):
        if (back := best(run, HYSTERESIS, point, device)) and (back.readings or back.faults):
            where = Text(
                f"{device.short_name}, return to {point:g} °C", f"{device.short_name}，返回 {point:g} °C"
            )
            evaluation.gaps += _gaps(run, device, where + COLON, back)
    if run.job.conformity and has_failed(run, device):
        # A failed thermometer must not pass on its good points.
        errors = [replace(error, conforms=None) if error.conforms else error for error in errors]
    evaluation.results += [*errors, *signals]
    decimals = {error.point: error.decimals for error in errors}
    evaluation.results += [
        Result(item=HYSTERESIS, point=point, device=device.id, value=change, decimals=decimals[point])
        for point, change in changes.items()
        if point in decimals
    ]


def _error(
    run: Run[ThermometerJob],
    evaluation: Evaluation,
    device: Thermometer,
    comparison: Comparison,
    changes: dict[float, float],
) -> Result:
    point, value = comparison.reading_set.point, comparison.error
    budget = evaluation.budget(lines_at(run, device, comparison, changes), PROBABILITY)
    limit = limit_of(run.job, device, point)
    read = max(
        celsius_decimals(some) for some in (comparison.reading_set.of("reference"), comparison.readings)
    )
    decimals = decimals_with(budget, max(1, read))

    figures = {"reference": fmean(comparison.references), "indication": fmean(comparison.indications)}
    if device.own_unit != "°C":
        signal = fmean(comparison.signals)
        excess = signal - fmean(map(device.nominal, comparison.references))
        figures |= {
            "signal": signal,
            "nominal": device.nominal(point),
            "signal_at_point": device.nominal(point) + excess,
            "slope": device.slope(point),
        }
        figures |= {"leads": comparison.leads} if comparison.leads else {}
        figures |= {"junction": comparison.junction} if isinstance(device.sensor, Couple) else {}
    if isinstance(device.sensor, Transmitter):
        figures["span_percent"] = 100 * value / device.sensor.width
    return Result(
        item=ERROR,
        point=point,
        device=device.id,
        value=value,
        decimals=decimals,
        budget=budget,
        limit=limit,
        conforms=evaluation.judge(value, budget, limit, decimals),
        figures=figures,
    )


def _signal_error(device: Thermometer, error: Result) -> Result:
    unit = signal_unit(device)
    nominal, at_point, slope = (
        units.convert(error.figures[name], device.own_unit, unit)
        for name in ("nominal", "signal_at_point", "slope")
    )
    budget = error.budget and in_signal(error.budget, slope, unit)
    return Result(
        item=SIGNAL_ERROR,
        point=error.point,
        device=device.id,
        value=at_point - nominal,
        decimals=decimals_with(budget, max(0, rounding.decimals_for(abs(slope) * 10**-error.decimals, 1))),
        unit=unit,
        budget=budget,
        figures={"nominal": nominal, "signal_at_point": at_point},
    )
