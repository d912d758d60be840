"""The limits of JJF 1630-2017."""

from collections.abc import Callable, Iterator, Sequence

from procedures import _requirements, requirements
from procedures._gate import Check, Subject, broken
from procedures.checks import POINTS, over_limit, reference_breaches, too_few
from procedures.dts import _sections
from procedures.dts.job import GAP, LONG_SECTION, DtsJob
from procedures.entries import SetKey
from procedures.metrology.conformity import exceeds
from procedures.metrology.sensors import Sprt
from procedures.run import RTP, ReadingSet, Run
from procedures.text import Text

ERROR_LIMIT, POSITION_LIMIT = _sections.ERROR_LIMIT, 1.0
_SCOPE = (-20.0, 100.0)
BAND, CHANGE, STEADY_S = 0.5, 0.04, 600
FROM_AMBIENT = 10.0
PAIRS, POSITIONS = 4, 6

_TRACES = Text("readings of the DTS", "被校温度计读数")


def lacks(job: DtsJob) -> list[str]:
    """The device's fields that the record must state and the job lacks."""
    fibre = job.fibre
    return [
        f"device “{fibre.id}” needs {key}"
        for key in ("length_m", "sampling_period_s")
        if not getattr(fibre, key)
    ]


def faults(job: DtsJob) -> list[str]:
    found, method = lacks(job), job.method
    if method.rtp == "measure":
        references = [job.reference_at(point) for point in method.points]
        if len({s.id for s in references if s}) > 1 or not all(
            s and isinstance(s.sensor, Sprt) for s in references
        ):
            found.append(
                'Rtp can be measured only with one SPRT read in Ω; else set method.rtp = "certificate"'
            )
    return found


def _too_short(subject: Subject[DtsJob]) -> Iterator[Text]:
    job, method = subject.job, subject.job.method
    searched = subject.run.points("sensing-length") if subject.is_sheet else job.search
    longest = method.section_m or job.fibre.sensing_length_m or 0
    if searched:
        # A sheet's search is over, and may have ended at a short section.
        longest = LONG_SECTION + GAP + (0 if subject.is_sheet else LONG_SECTION)
    if job.fibre.length_m and job.fibre.length_m < (needed := method.from_end_m + longest):
        yield Text(
            f"the fibre is too short: the sections need {needed:g} m", f"光纤太短：各测量段共需 {needed:g} m"
        )


def _temperatures(subject: Subject[DtsJob]) -> list[float]:
    """The temperatures of all items."""
    job, run = subject.job, subject.run
    others = [job.method.position_point, *([job.search.point] if job.search else [])]
    if subject.is_sheet:
        others = run.points("position") + run.points("sensing-length")
    return sorted({*subject.points, *others})


def _everywhere(find: Callable[[DtsJob, float], list[Text]]) -> Callable[[Subject[DtsJob]], list[Text]]:
    return lambda subject: [found for point in _temperatures(subject) for found in find(subject.job, point)]


def _meter(job: DtsJob, point: float) -> list[Text]:
    standard = job.reference_at(point)
    found = requirements.meter_class(job, standard, 0.05)
    if standard and standard.limits and standard.limits[0] <= point <= standard.limits[1]:
        resolution = requirements.meter_resolution(job, standard) / standard.slope(point)
        found += over_limit(Text("The meter's resolution", "电测设备的分辨力"), round(resolution, 3), 0.01)
    return found


def _near_ambient(subject: Subject[DtsJob]) -> list[Text]:
    room = subject.run.room
    return [
        Text(
            f"{point:g} °C is within {FROM_AMBIENT:g} °C of the ambient {room:g} °C",
            f"{point:g} °C 与环境温度 {room:g} °C 相差不足 {FROM_AMBIENT:g} °C",
        )
        for point in _temperatures(subject)
        if subject.run.ambient() and exceeds(FROM_AMBIENT, abs(point - room))
    ]


def _by_analogy(points: Sequence[float]) -> list[Text]:
    if all(_SCOPE[0] <= point <= _SCOPE[1] for point in points):
        return []
    return [
        Text(
            "JJF 1630 covers −20 to 100 °C; at points outside that it was followed by analogy",
            "JJF 1630 适用于（−20～100）°C，此范围以外的校准点参照该规范校准",
        )
    ]


def _unused_rtp(subject: Subject[DtsJob]) -> Iterator[Text]:
    run = subject.run
    if run.find(SetKey(RTP)) and not all(_sections.uses_rtp(run, taken) for taken in run.standing("error")):
        yield Text(
            "Rtp was measured but could not be applied, as the reference was not read in Ω; U allows for its change",
            "水三相点值虽已实测，但标准器未以 Ω 读数，无法采用；其变化已计入 U",
        )


_CHECKS = (
    Check("A, B", "refuses", lambda subject: lacks(subject.job)),
    Check("7.2.2.1 b", "refuses", _too_short),
    Check("C.2", "refuses", _sections.wrong_settings, of_readings=True),
    Check("7.2.2.1 a", "reason", lambda subject: too_few(POINTS, len(subject.points), 3)),
    Check("6.2", "reason", _everywhere(lambda job, t: requirements.grade_2_sprt(job.reference_at(t)))),
    Check("6.2", "reason", _everywhere(_meter)),
    Check("6.2", "reason", _everywhere(lambda job, t: requirements.uniformity(job.source_at(t), t, 0.02))),
    Check(
        "6.2",
        "reason",
        _everywhere(lambda job, t: _requirements.fluctuation(job.source_at(t), t, CHANGE)),
        since=2,
    ),
    Check("7.2.2.1 a", "reason", _near_ambient),
    Check("7.2.2.1 b", "reason", _sections.short_section, since=2),
    Check("7.2.1 e", "reason", _sections.unknown_length, since=2),
    Check("C.3", "reason", _sections.unsound_search, since=2),
    Check("1", "stated", lambda subject: _by_analogy(_temperatures(subject)), since=2),
    Check("6.2", "stated", _everywhere(_requirements.unstated_resolution), since=2),
    Check("7.2.1 b", "stated", _unused_rtp, since=2),
    Check("7.2.1 e", "stated", _sections.longer_than_stated, since=2),
    Check(
        "7.2.2.1 a", "stated", lambda s: _requirements.partial_range(s.job.fibre, s.points, _SCOPE), since=2
    ),
)


def conditions(run: Run[DtsJob], points: Sequence[float]) -> list[Text]:
    return broken(_CHECKS, Subject(run, run.job, points), "reason")


def breaches(run: Run[DtsJob], reading_set: ReadingSet) -> list[Text]:
    count = len(reading_set.of("device"))
    if reading_set.key.item == "position":
        return too_few(_TRACES, count, POSITIONS) + reference_breaches(run, reading_set, 0, BAND, CHANGE)
    return too_few(_TRACES, count, PAIRS) + reference_breaches(run, reading_set, PAIRS, BAND, CHANGE)
