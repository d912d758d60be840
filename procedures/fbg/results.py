"""Indication errors and sensitivities, from the readings."""

import copy
import math
from dataclasses import dataclass
from statistics import fmean, stdev

from procedures import inputs as names
from procedures.checks import READINGS, too_few
from procedures.entries import Reading
from procedures.fbg.budget import (
    _INTERROGATOR,
    FLUCTUATION,
    coefficient_budget,
    fluctuation,
    known_inputs,
    reference_inputs,
)
from procedures.fbg.fit import Fit, fit
from procedures.fbg.job import FbgJob, Grating
from procedures.fbg.limits import PAIRS, job_as_run, limits_at
from procedures.metrology.budget import Budget, Line
from procedures.metrology.rounding import decimals_in
from procedures.results import Evaluation, Gap, Result, decimals_with
from procedures.run import ReadingSet, Run, raw
from procedures.tables import celsius_decimals
from procedures.text import COLON, Text, text


@dataclass(frozen=True)
class Pairs:
    """A grating's readings at one point, each with the reference's of the same row."""

    reading_set: ReadingSet
    references: list[Reading]
    readings: list[Reading]


def pairs_at(run: Run[FbgJob], grating: Grating, point: float) -> Pairs | None:
    """The pairs from the first set in which the grating has the most readings."""
    found = []
    for reading_set in run.standing("error", point):
        references = {reading.row: reading for reading in reading_set.of("reference")}
        readings = [reading for reading in reading_set.of("device", grating.id) if reading.row in references]
        found.append(Pairs(reading_set, [references[reading.row] for reading in readings], readings))
    best = max(found, key=lambda pairs: len(pairs.readings), default=None)
    # One reading has no repeatability, and so could have no U.
    return best if best and len(best.readings) > bool(run.job.standard) else None


def evaluate(run: Run[FbgJob]) -> Evaluation:
    run = copy.copy(run)
    run.job = job_as_run(run)
    evaluation = Evaluation(run.job, edition=run.edition)
    for grating in run.job.device:
        measured = {}
        for point in run.points("error"):
            pairs = pairs_at(run, grating, point)
            where = text(f"{grating.short_name}, {point:g} °C") + COLON
            if pairs is None:
                lack = Text("too few readings to give a result", "有效读数不足，无法给出结果")
                evaluation.gaps.append(Gap(where + lack, grating.id))
                continue
            measured[point] = pairs
            evaluation.gaps += [
                Gap(where + few, grating.id) for few in too_few(READINGS, len(pairs.readings), PAIRS)
            ]
            if grating.characteristic or pairs.readings[0].unit != "nm":
                evaluation.results.append(_error(run, evaluation, grating, point, pairs))
        # Without a characteristic, the sensitivity is a grating's only result.
        wanted = run.job.method.sensitivity or not grating.characteristic
        if wanted and measured and all(pairs.readings[0].unit == "nm" for pairs in measured.values()):
            _sensitivity(run, evaluation, grating, measured)
    return evaluation


def _error(run: Run[FbgJob], evaluation: Evaluation, grating: Grating, point: float, pairs: Pairs) -> Result:
    job = run.job
    references, indications = run.temperatures(pairs.references), run.temperatures(pairs.readings)
    differences = [shown - true for shown, true in zip(indications, references, strict=True)]
    inputs = known_inputs(job, grating, point, run.edition)
    if pairs.readings[0].unit != "nm":
        # Read in °C, the interrogator is part of what is calibrated.
        inputs.lines = [line for line in inputs.lines if line.name != _INTERROGATOR]
    inputs.rectangular(FLUCTUATION, fluctuation(job, point, references))
    line = Line(name=names.REPEATABILITY, readings=tuple(differences)) if len(differences) > 1 else None
    if grating.repeatability is not None:
        line = Line(name=names.REPEATABILITY, u=grating.repeatability, dof=9)
    inputs.add(names.REPEATABILITY, line, "more readings")
    budget, value = evaluation.budget(inputs), fmean(differences)
    limit = evaluation.limit(limits_at(point, job).error)
    decimals = decimals_with(budget, max(1, celsius_decimals(pairs.references)))
    return Result(
        item="error",
        point=point,
        device=grating.id,
        value=value,
        decimals=decimals,
        budget=budget,
        limit=limit,
        conforms=evaluation.judge(value, budget, limit, decimals),
        figures={"reference": fmean(references), "indication": fmean(indications)},
    )


def fitted(
    run: Run[FbgJob], grating: Grating, measured: dict[float, Pairs]
) -> tuple[list[float], Fit] | None:
    """The reference temperatures and the fit. Each point counts once: its four readings are not independent."""
    degree = 2 if run.job.method.quadratic else 1
    temperatures = [run.mean(pairs.references) for pairs in measured.values()]
    if len({round(temperature) for temperature in temperatures}) < degree + 2:
        return None
    picometres = [1000 * fmean(raw(pairs.readings)) for pairs in measured.values()]
    return temperatures, fit(
        [temperature - origin(grating) for temperature in temperatures], picometres, degree
    )


def origin(grating: Grating) -> float:
    return grating.characteristic.t0 if grating.characteristic else 0.0


def _noise(run: Run[FbgJob], grating: Grating, pairs: Pairs, k_pm: float) -> float:
    """The standard uncertainty of a point's mean wavelength, known independently of the fit, pm."""
    job, references = run.job, run.temperatures(pairs.references)
    digit = job.interrogator.resolution_pm or k_pm * (grating.resolution or 0)
    if not digit and run.edition >= 2:
        # Edition 1 took a resolution that is not stated as zero. The readings show their last digit.
        digit = 1000 * 10.0 ** -max(3, decimals_in(raw(pairs.readings)))
    residues = [1000 * nm - k_pm * t for nm, t in zip(raw(pairs.readings), references, strict=True)]
    repeatability = stdev(residues) / math.sqrt(len(residues)) if len(residues) > 1 else 0.0
    if grating.repeatability is not None:
        repeatability = k_pm * grating.repeatability
    swing = k_pm * fluctuation(job, pairs.reading_set.point, references)
    return math.hypot(digit / math.sqrt(12), swing / math.sqrt(3), repeatability)


def _sensitivity(
    run: Run[FbgJob], evaluation: Evaluation, grating: Grating, measured: dict[float, Pairs]
) -> None:
    found = fitted(run, grating, measured)
    if found is None:
        if run.job.method.quadratic or not grating.characteristic:
            lack = Text(": too few points to fit its sensitivity", "：校准点不足，无法拟合灵敏度")
            evaluation.gaps.append(Gap(text(grating.short_name) + lack, grating.id))
        return
    curve = found[1]
    at_points = {
        point: evaluation._partial_budget(reference_inputs(run.job, point, run.edition)) for point in measured
    }
    references = {point: known for point, known in at_points.items() if known}
    noise = [_noise(run, grating, pairs, curve.coefficients[1]) for pairs in measured.values()]

    def budget(index: int, unit: str) -> Budget | None:
        whole = len(references) == len(measured)
        return coefficient_budget(run.job, curve, index, unit, references, noise) if whole else None

    figures = {"t0": origin(grating), "dof": float(curve.dof)}
    for index, (name, divisor) in enumerate(
        [("lambda0_nm", 1000), ("k_pm", 1), ("k2_pm", 1)][: len(curve.coefficients)]
    ):
        figures |= {
            name: curve.coefficients[index] / divisor,
            f"u_fit_{name}": curve.uncertainties[index] / divisor,
        }
        if whole := budget(index, ""):
            figures |= {f"U_{name}": whole.expanded / divisor, f"k_{name}": whole.coverage_factor}
    own = budget(1, "pm/°C")
    evaluation.results.append(
        Result(
            item="sensitivity",
            point=None,
            device=grating.id,
            value=curve.coefficients[1],
            decimals=decimals_with(own, 3),
            unit="pm/°C",
            budget=own,
            figures=figures,
        )
    )
