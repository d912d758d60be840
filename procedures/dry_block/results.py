"""The five items' results, from the readings."""

import math
from statistics import fmean

from procedures import units
from procedures.dry_block import budget as lines
from procedures.dry_block.job import CHARACTERISTICS, Characteristic, DryBlockJob
from procedures.dry_block.plan import _is_near, item_points, series_at
from procedures.dry_block.words import TITLES
from procedures.entries import Reading
from procedures.metrology.conformity import exceeds
from procedures.results import Evaluation, Gap, Result, decimals_with
from procedures.run import ReadingSet, Run
from procedures.tables import celsius_decimals
from procedures.text import Text

BOTTOM = ("0", "short")
# How much a reading may change when a probe is moved and put back, even in the steadiest block, °C
_READING_NOISE = 0.01


def pairs(reading_set: ReadingSet) -> list[tuple[Reading, Reading]]:
    """Pairs of reference and display readings, from the rows that have both."""
    displays = {reading.row: reading for reading in reading_set.of("device")}
    return [(r, displays[r.row]) for r in reading_set.of("reference") if r.row in displays]


def series_deviation(run: Run[DryBlockJob], reading_set: ReadingSet) -> float:
    return fmean(
        run.temperature(display) - run.temperature(reference) for reference, display in pairs(reading_set)
    )


def deviation_sets(run: Run[DryBlockJob], point: float) -> list[ReadingSet]:
    """A point's two series. If one is missing, a stability set with display readings takes its place."""
    found = [s for s in run.standing("deviation", point) if pairs(s)]
    if len(found) == 1:
        found += [s for s in run.standing("stability", point) if len(pairs(s)) >= 6][:1]
    return found


def axial_temperature(run: Run[DryBlockJob], reading: Reading, point: float) -> float:
    """A differential thermocouple's emf measures a temperature difference, so it is divided by the slope."""
    probe = run.job.differential
    if (
        probe
        and reading.channel == probe.id
        and reading.value is not None
        and units.base(reading.unit) == "mV"
    ):
        return units.convert(reading.value, reading.unit, probe.unit) / probe.slope(point, run.edition)
    return run.temperature(reading)


def _by_position(run: Run[DryBlockJob], reading_set: ReadingSet) -> dict[str, list[float]]:
    groups: dict[str, list[float]] = {}
    for reading in reading_set.of("reference"):
        groups.setdefault(reading.tag, []).append(axial_temperature(run, reading, reading_set.point))
    return groups


def _bottom_change(run: Run[DryBlockJob], axial: ReadingSet) -> tuple[float, float]:
    """The spread of an axial set's bottom readings, and its limit, which is infinite until the stability is known."""
    bottom = [value for tag, values in _by_position(run, axial).items() if tag in BOTTOM for value in values]
    measured = [(r.point, r.value) for r in _characteristic_results(run, "stability") if r.point is not None]
    knots = measured or run.job.earlier("stability")
    # Stability is a half-width, and two readings may lie at its two ends.
    allowed = (
        round(2 * lines.size_at(knots, axial.point, run.room) + _READING_NOISE, 3) if knots else math.inf
    )
    return max(bottom, default=0) - min(bottom, default=0), allowed


def characteristic(run: Run[DryBlockJob], reading_set: ReadingSet) -> float | None:
    """The result of a set of stability, holes, axial or loading; None if its readings cannot give one."""
    groups = _by_position(run, reading_set)
    means = {tag: fmean(values) for tag, values in groups.items()}
    match reading_set.key.item:
        case "stability" if len(groups.get("", ())) > 1:
            return (max(groups[""]) - min(groups[""])) / 2
        case "holes" if len(means) == 4:
            return (means["A@a"] + means["B@a"] - means["A@b"] - means["B@b"]) / 2
        case "loading" if len(means) == 2:
            return means["full"] - means["single"]
        case "axial":
            bottom = [means.pop(tag) for tag in BOTTOM if tag in means]
            if len(bottom) == 1 and means:
                return max((mean - bottom[0] for mean in means.values()), key=lambda d: round(abs(d), 9))
    return None


def evaluate(run: Run[DryBlockJob]) -> Evaluation:
    job, evaluation = run.job, Evaluation(run.job, edition=run.edition)
    points = run.points("deviation")
    others: list[Result] = []
    for item in CHARACTERISTICS:
        measured = _characteristic_results(run, item)
        others += measured
        evaluation.gaps += _gaps(job, item, points, [r.point for r in measured if r.point is not None])
    knots = {
        item: [(r.point, r.value) for r in others if r.item == item and r.point is not None]
        or list(job.earlier(item))
        for item in CHARACTERISTICS
    }
    # Edition 1 let a drift during an axial set cancel the gradient, and so make U smaller.
    if run.edition >= 2 and any(r.item == "axial" for r in others):
        knots["axial"] = [(t, abs(value) + _unclosed(run, t)) for t, value in knots["axial"]]
    for point in points:
        found = deviation_sets(run, point)
        if not found:
            continue
        deviations = [series_deviation(run, reading_set) for reading_set in found]
        evaluation.gaps += _series_gaps(job, point, found)
        budget = evaluation.budget(lines.inputs(job, point, run.room, deviations, knots, run.edition))
        value, limit = fmean(deviations), evaluation.limit(None)
        references = [reference for reading_set in found for reference, _ in pairs(reading_set)]
        display = fmean(run.mean([shown for _, shown in pairs(reading_set)]) for reading_set in found)
        decimals = decimals_with(budget, max(1, celsius_decimals(references)))
        evaluation.results.append(
            Result(
                item="deviation",
                point=point,
                device=job.block.id,
                value=value,
                decimals=decimals,
                budget=budget,
                limit=limit,
                conforms=evaluation.judge(value, budget, limit, decimals),
                figures={"display": display, "reference": display - value},
            )
        )
    evaluation.results += others
    return evaluation


def _unclosed(run: Run[DryBlockJob], point: float) -> float:
    change, allowed = _bottom_change(run, run.standing("axial", point)[0])
    return change / 2 if exceeds(change, allowed) else 0.0


def _characteristic_results(run: Run[DryBlockJob], item: Characteristic) -> list[Result]:
    results = []
    for reading_set in sorted(run.standing(item), key=lambda s: s.point):
        value = characteristic(run, reading_set)
        if value is not None:
            decimals = max(2, min(3, celsius_decimals(reading_set.of("reference"))))
            figures = {}
            if item == "axial" and run.edition >= 2:
                means = [fmean(values) for values in _by_position(run, reading_set).values()]
                figures["span"] = max(means) - min(means)
            results.append(
                Result(
                    item=item,
                    point=reading_set.point,
                    device=run.job.block.id,
                    value=value,
                    decimals=decimals,
                    figures=figures,
                )
            )
    return results


def _gaps(job: DryBlockJob, item: Characteristic, points: list[float], measured: list[float]) -> list[Gap]:
    """Finds the temperatures at which an item is missing. The method allows some choice, so a nearby one counts."""
    if item == "loading" and not measured:
        return []
    if item == "holes" and measured:
        return []
    return [
        Gap(TITLES[item] + Text(f" was not measured at or near {point:g} °C", f"未在 {point:g} °C 附近测量"))
        for point in item_points(job, item, points)
        if not _is_near(point, measured, points)
    ]


def _series_gaps(job: DryBlockJob, point: float, found: list[ReadingSet]) -> list[Gap]:
    names = {reading_set.key.series for reading_set in found}
    if len(found) < 2:
        return [
            Gap(
                Text(
                    f"Deviation at {point:g} °C has too few series: 1, where the method asks for 2",
                    f"{point:g} °C 的温度偏差只测量了 1 次，方法要求 2 次",
                )
            )
        ]
    if job.block.range and series_at(job, point)[0] == "rising" and names & {"first", "second"}:
        return [
            Gap(
                Text(
                    f"{point:g} °C is no end of the block's range, and was not reached both rising and falling",
                    f"{point:g} °C 不是干体炉的上限或下限，但未分别在升温和降温时测量",
                )
            )
        ]
    return []
