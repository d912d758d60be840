"""Indication error, position repeatability and the minimum sensing length, from the readings."""

from statistics import fmean, stdev

from procedures import inputs as names
from procedures._editions import NEWEST
from procedures.dts._sections import WRONG_SETTINGS as WRONG_SETTINGS
from procedures.dts._sections import Trials, trials, uses_rtp
from procedures.dts._sections import error as error
from procedures.dts._sections import within_limit as within_limit
from procedures.dts.job import DtsJob
from procedures.dts.limits import ERROR_LIMIT, POSITION_LIMIT
from procedures.entries import SetKey
from procedures.equipment import value_at
from procedures.inputs import Inputs
from procedures.metrology.budget import Line
from procedures.metrology.its90 import _W_PER_KELVIN, reference_ratio
from procedures.metrology.rounding import decimals_in
from procedures.metrology.sensors import Sprt
from procedures.results import Evaluation, Gap, Result
from procedures.run import RTP, ReadingSet, Run, raw
from procedures.text import Text

STABILITY = Text("SPRT stability", "标准器稳定性")
# The half-width for using the certificate's Rtp in place of a measured one (D.4.2.3), °C
UNMEASURED_RTP = 0.008


def known_inputs(
    job: DtsJob, point: float, rtp_measured: bool, edition: int = NEWEST, seen_drift: float = 0.0
) -> Inputs:
    """`seen_drift` is the effect of a change in Rtp that was measured but not applied, °C."""
    known, standard = Inputs(job, point, edition=edition), job.reference_at(point)
    known.reference(standard)
    if not rtp_measured:
        stated = (standard and value_at(standard.drift, point)) or 0
        known.rectangular(STABILITY, max(UNMEASURED_RTP, stated, seen_drift))
    known.uniformity()
    return known


def _inputs(run: Run[DtsJob], reading_set: ReadingSet) -> Inputs:
    cell, point = run.find(SetKey(RTP)), reading_set.point
    # Edition 1 took Rtp as applied even to a reference that was read in °C.
    if cell is None or run.edition < 2 or uses_rtp(run, reading_set):
        return known_inputs(run.job, point, cell is not None, run.edition)
    standard, change = run.job.find_standard(cell.of("reference")[0].channel), 0.0
    if standard and isinstance(standard.sensor, Sprt):
        change = abs(fmean(raw(cell.of("reference"))) / standard.sensor.rtp - 1)
    return known_inputs(run.job, point, False, run.edition, change * reference_ratio(point) / _W_PER_KELVIN)


def evaluate(run: Run[DtsJob]) -> Evaluation:
    evaluation = Evaluation(run.job, edition=run.edition)
    for reading_set in sorted(run.standing("error"), key=lambda s: s.point):
        _error(run, evaluation, reading_set)
    for reading_set in run.standing("position"):
        _position(run, evaluation, reading_set)
    if not evaluation.of("position"):
        evaluation.gaps.append(Gap(Text("Position repeatability was not measured", "未测量温度定位重复性")))
    for point, tried in trials(run).items():
        _sensing_length(run, evaluation, point, tried)
    return evaluation


def _error(run: Run[DtsJob], evaluation: Evaluation, reading_set: ReadingSet) -> None:
    job, value = run.job, error(run, reading_set)
    if value is None:
        return
    shown = run.temperatures(reading_set.of("device"))
    inputs = _inputs(run, reading_set)
    line = Line(name=names.REPEATABILITY, readings=tuple(shown)) if len(shown) > 1 else None
    # Identical readings hide their scatter, so the resolution is used if it is the larger.
    digit = job.fibre.resolution or 10.0 ** -decimals_in(shown)
    if line and line.contribution < digit / 12**0.5:
        line = Line(name=names.RESOLUTION, half_width=digit / 2)
    inputs.add(names.REPEATABILITY, line, "more readings")
    budget, limit = evaluation.budget(inputs), evaluation.limit(ERROR_LIMIT)
    evaluation.results.append(
        Result(
            item="error",
            point=reading_set.point,
            device=job.fibre.id,
            value=value,
            decimals=1,
            budget=budget,
            limit=limit,
            limit_decimals=1,  # 5.1 writes ±1.0 °C
            conforms=evaluation.judge(value, budget, limit, 1),
            figures={"reference": fmean(shown) - value, "indication": fmean(shown)},
        )
    )


def _position(run: Run[DtsJob], evaluation: Evaluation, reading_set: ReadingSet) -> None:
    distances = raw(reading_set.of("device"))
    if len(distances) > 1:
        value = stdev(distances)
        evaluation.results.append(
            Result(
                item="position",
                point=reading_set.point,
                device=run.job.fibre.id,
                value=value,
                decimals=1,
                unit="m",
                limit=POSITION_LIMIT,
                # It has no U, so no guard band can be applied.
                conforms=evaluation.within(value, POSITION_LIMIT, 1) if run.job.conformity else None,
                figures={"mean": fmean(distances)},
            )
        )


def _sensing_length(run: Run[DtsJob], evaluation: Evaluation, point: float, tried: Trials) -> None:
    if tried.long is None:
        evaluation.gaps.append(
            Gap(Text("The sensing length lacks its 9 m section", "最小感温长度缺少 9 m 测量段的读数"))
        )
    if tried.long is False:
        evaluation.gaps.append(Gap(WRONG_SETTINGS))
    elif (length := tried.length) is None:
        evaluation.gaps.append(
            Gap(Text("No section tried was long enough", "所试测量段均未达到最小感温长度"))
        )
    else:
        evaluation.results.append(
            Result(
                item="sensing-length",
                point=point,
                device=run.job.fibre.id,
                value=length,
                decimals=decimals_in([length]),
                unit="m",
                figures={} if tried.is_minimum or run.edition < 2 else {"at_most": length},
            )
        )
