"""Indications, errors, repeatability and the verdict, from the readings."""

from dataclasses import replace
from statistics import fmean, stdev
from typing import Any

from procedures.checks import departures, over_limit
from procedures.metrology.numerics import interpolate
from procedures.metrology.rounding import decimals_for, decimals_in
from procedures.procedure import Procedure
from procedures.radiation import _ranges
from procedures.radiation import budget as budgets
from procedures.radiation._emissivity import excess
from procedures.radiation.indication import Indication, indications, nominal_slope, outputs
from procedures.radiation.job import Check, Pyrometer, RadiationJob
from procedures.radiation.limits import DEVICE_SPREAD, INSULATION_MOHM, SPREAD
from procedures.results import Evaluation, Gap, Result, decimals_with
from procedures.run import Run
from procedures.text import COLON, Text, text

TITLES = {
    "error": Text("Limit of error", "允许误差限"),
    "repeatability": Text("Repeatability", "重复性"),
    "appearance": Text("Appearance", "外观"),
    "optics": Text("Optics", "光学系统"),
    "insulation": Text("Insulation resistance", "绝缘电阻"),
}


def evaluate(run: Run[RadiationJob]) -> Evaluation:
    evaluation = Evaluation(run.job, edition=run.edition)
    for device in run.job.device:
        found = indications(run, device)
        repeatability = _repeatability(run, evaluation, device, found)
        scatter = (repeatability.value, int(repeatability.figures["count"]) - 1) if repeatability else None
        usable = [one for one in found if _usable(run, evaluation, device, one)]
        for indication in usable:
            evaluation.results += _at_point(
                evaluation, run, device.on_range(indication.series), indication, scatter
            )
        evaluation.results += [repeatability] if repeatability else []
        for point in sorted(set(run.points("error")) - {one.point for one in found}):
            lack = Text(
                f": too few readings or points for a result at {point:g} °C",
                f"：{point:g} °C 的读数或检定点不足，无法给出结果",
            )
            evaluation.gaps.append(Gap(text(device.short_name) + lack, device.id))
        if run.job.verifies:
            _verdict(run, evaluation, device)
    return evaluation


def _usable(
    run: Run[RadiationJob], evaluation: Evaluation, device: Pyrometer, indication: Indication
) -> bool:
    where, source = (
        text(f"{device.short_name}, {indication.point:g} °C") + COLON,
        run.job.source_at(indication.point),
    )
    # Without a characteristic, the two readings' spread in °C is known only once the slopes are.
    if indication.unit != "°C" and not device.converts and indication.slope:
        spread = (max(indication.readings) - min(indication.readings)) / indication.slope
        evaluation.gaps += [
            Gap(where + breach, device.id) for breach in over_limit(SPREAD, spread, DEVICE_SPREAD)
        ]
    if source and source.window and indication.window is None:
        evaluation.gaps.append(
            Gap(
                where + Text("no result without its window correction", "缺少窗口修正值，无法给出结果"),
                device.id,
            )
        )
        return False
    return True


def _at_point(
    evaluation: Evaluation,
    run: Run[RadiationJob],
    device: Pyrometer,
    indication: Indication,
    scatter: tuple[float, int] | None,
) -> list[Result]:
    job = run.job
    budget = evaluation.budget(
        budgets.inputs(job, device, indication, scatter, run.edition), budgets.PROBABILITY
    )
    scaled = budget and budgets.in_output_unit(budget, indication)
    figures = {"mean": fmean(indication.readings), "offset": indication.offset, "slope": indication.slope}
    if indication.window is not None:
        figures["window"] = indication.window
    least = 1 if indication.unit == "°C" else 2
    shown = Result(
        item="indication",
        point=indication.point,
        device=device.id,
        value=indication.value,
        decimals=decimals_with(scaled, max(least, decimals_in(indication.readings))),
        unit=indication.unit,
        budget=scaled,
        figures=figures,
        series=indication.series,
    )
    if indication.unit != "°C" and not device.converts:
        return [shown]
    celsius = (
        indication.value if indication.unit == "°C" else device.temperature(indication.value, run.edition)
    )
    allowance = excess(job, device, indication.point, run.room)
    value = celsius - indication.point - (allowance or 0.0)
    decimals = decimals_with(budget, shown.decimals if indication.unit == "°C" else 1)
    limit = evaluation.limit(device.limit_at(indication.point, evaluation.edition))
    judged = evaluation.judge(value, budget, limit, decimals)
    # Edition 1 let a customer's limit or rule stand in for the legal one.
    if job.verifies and (run.edition >= 2 or not job.conformity):
        limit = device.limit_at(indication.point, evaluation.edition)
        judged = None if limit is None else evaluation.within(value, limit, decimals)
    error = Result(
        item="error",
        point=indication.point,
        device=device.id,
        value=value,
        decimals=decimals,
        budget=budget,
        limit=limit,
        conforms=judged,
        figures={} if allowance is None else {"emissivity_allowance": allowance},
        series=indication.series,
    )
    return [error, shown]


def _repeatability(
    run: Run[RadiationJob], evaluation: Evaluation, device: Pyrometer, found: list[Indication]
) -> Result | None:
    """The repeatability; the largest, if it was measured at several points."""
    results = []
    for reading_set in run.standing("repeatability"):
        readings, point = reading_set.of("device", device.id), reading_set.point
        if len(readings) < 2:
            continue
        values, slope = outputs(readings), 1.0
        if readings[0].unit not in ("°C", "°F", "K"):
            measured = interpolate(sorted((one.point, one.slope) for one in found), point) if found else 0.0
            own = device.on_range(_ranges.first_at(device, point))
            slope = nominal_slope(own, point, run.edition) if device.converts else measured
        if slope:
            value, limit = stdev(values) / abs(slope), device.repeatability
            judged, decimals = run.job.verifies or run.job.conformity, decimals_for(value) if value else 1
            results.append(
                Result(
                    item="repeatability",
                    point=point,
                    device=device.id,
                    value=value,
                    decimals=decimals,
                    limit=limit,
                    conforms=evaluation.within(value, limit, decimals) if limit and judged else None,
                    figures={"mean": fmean(values), "count": float(len(values))},
                )
            )
    return max(results, key=lambda result: result.value, default=None)


def insulation(run: Run[RadiationJob], device: Pyrometer) -> float | None:
    typed = run.answer(f"insulation:{device.id}")
    return (
        device.findings.insulation_mohm
        if run.start.sheet is not None
        else typed
        if isinstance(typed, float)
        else None
    )


def passes(run: Run[RadiationJob], evaluation: Evaluation, device: Pyrometer, item: Check) -> bool | None:
    """None if the item was not done."""
    if item == "repeatability":
        return next((result.conforms for result in evaluation.of(item, device.id)), None)
    if item == "insulation":
        megohms = insulation(run, device)
        return None if megohms is None else megohms >= INSULATION_MOHM
    if run.start.sheet is not None:
        return device.findings.appearance if item == "appearance" else device.findings.optics
    return {"yes": True, "no": False}.get(str(run.answer(f"{item}:{device.id}")))


def _verdict(run: Run[RadiationJob], evaluation: Evaluation, device: Pyrometer) -> None:
    """One failed item is a fail. A pass needs every item, at every point."""
    errors = evaluation.of("error", device.id)
    unread = {*run.job.method.points, *run.points("error")} - {result.point for result in errors}
    judged = [(r.point or 0, r.series, r.conforms) for r in errors] + [(point, "", None) for point in unread]
    outcomes = {item: passes(run, evaluation, device, item) for item in run.job.items_for(device)}

    def items(outcome: bool | None) -> list[Text]:
        places = sorted((point, series) for point, series, conforms in judged if conforms is outcome)
        at = ", ".join(f"{point:g} ({series})" if series else f"{point:g}" for point, series in places)
        found = [TITLES["error"] + Text(f" at {at} °C", f"（{at} °C）")] if at else []
        return found + [TITLES[item] for item, passed in outcomes.items() if passed is outcome]

    evaluation.failed[device.id], undone = items(False), items(None)
    for name in undone:
        evaluation.gaps.append(
            Gap(
                text(device.short_name) + COLON + name + Text(" was not judged", "未作判定"),
                device.id,
            )
        )
    if (undone or not errors) and not evaluation.failed[device.id]:
        evaluation.undecided.add(device.id)


def _without_departures(
    procedure: Procedure[Any], run: Run[RadiationJob], evaluation: Evaluation
) -> Evaluation:
    """A verification allows no departure. With one, a thermometer gets a calibration certificate and no verdict.

    A fail is kept if it does not depend on readings, or if the only departures are omissions.
    """
    # Edition 1 gave a verdict whatever the departures.
    for name, failed in list(evaluation.failed.items()) if run.edition >= 2 else ():
        found = departures(procedure, run, evaluation, name)
        undone = (
            len(run.skipped) + len(run._dropped) + sum(gap.device in (None, name) for gap in evaluation.gaps)
        )
        by_eye = any(TITLES[item] in failed for item in ("appearance", "optics"))
        if not found or by_eye or (failed and len(found) == undone) or not evaluation.of("error", name):
            continue
        del evaluation.failed[name]
        evaluation.undecided.discard(name)
        evaluation.results = [
            replace(r, conforms=None) if r.device == name else r for r in evaluation.results
        ]
    return evaluation
