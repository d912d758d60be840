"""The limits of JJF 1630-2017."""

from collections.abc import Sequence

from procedures import requirements
from procedures.checks import POINTS, over_limit, reference_breaches, too_few
from procedures.dts.job import GAP, LONG_SECTION, DtsJob
from procedures.metrology.conformity import exceeds
from procedures.metrology.sensors import Sprt
from procedures.run import ReadingSet, Run
from procedures.text import Text

ERROR_LIMIT, POSITION_LIMIT = 1.0, 1.0
BAND, CHANGE, STEADY_S = 0.5, 0.04, 600
FROM_AMBIENT = 10.0
PAIRS, POSITIONS = 4, 6

_TRACES = Text("readings of the DTS", "被校温度计读数")


def lacks(job: DtsJob) -> list[str]:
    """The record must state these."""
    fibre = job.fibre
    return [
        f"device “{fibre.id}” needs {key}"
        for key in ("length_m", "sampling_period_s")
        if not getattr(fibre, key)
    ]


def faults(job: DtsJob) -> list[str]:
    found, method = lacks(job), job.method
    longest = 2 * LONG_SECTION + GAP if job.search else method.section_m or job.fibre.sensing_length_m or 0
    if job.fibre.length_m and job.fibre.length_m < method.from_end_m + longest:
        found.append(f"the fibre is too short: the sections need {method.from_end_m + longest:g} m")
    if method.rtp == "measure":
        references = [job.reference_at(point) for point in method.points]
        if len({s.id for s in references if s}) > 1 or not all(
            s and isinstance(s.sensor, Sprt) for s in references
        ):
            found.append(
                'Rtp can be measured only with one SPRT read in Ω; else set method.rtp = "certificate"'
            )
    return found


def conditions(run: Run[DtsJob], points: Sequence[float]) -> list[Text]:
    job, found = run.job, too_few(POINTS, len(points), 3)
    others = [job.method.position_point, *([job.search.point] if job.search else [])]
    if run.start.sheet is not None:
        others = run.points("position") + run.points("sensing-length")
    for point in sorted({*points, *others}):
        standard = job.reference_at(point)
        found += requirements.grade_2_sprt(standard) + requirements.meter_class(job, standard, 0.05)
        found += requirements.uniformity(job.source_at(point), point, 0.02)
        if standard and standard.limits and standard.limits[0] <= point <= standard.limits[1]:
            resolution = requirements.meter_resolution(job, standard) / standard.slope(point)
            found += over_limit(
                Text("The meter's resolution", "电测设备的分辨力"), round(resolution, 3), 0.01
            )
        if run.ambient() and exceeds(FROM_AMBIENT, abs(point - run.room)):
            found.append(
                Text(
                    f"{point:g} °C is within {FROM_AMBIENT:g} °C of the ambient {run.room:g} °C",
                    f"{point:g} °C 与环境温度 {run.room:g} °C 相差不足 {FROM_AMBIENT:g} °C",
                )
            )
    return found


def breaches(run: Run[DtsJob], reading_set: ReadingSet) -> list[Text]:
    count = len(reading_set.of("device"))
    if reading_set.key.item == "position":
        return too_few(_TRACES, count, POSITIONS) + reference_breaches(run, reading_set, 0, BAND, CHANGE)
    return too_few(_TRACES, count, PAIRS) + reference_breaches(run, reading_set, PAIRS, BAND, CHANGE)
