"""The limits of the FBG specification."""

from collections.abc import Sequence
from typing import NamedTuple

from procedures import _requirements, requirements
from procedures._gate import Check, Subject, at_each_point, broken, of_each_device
from procedures.checks import POINTS, over_limit, too_few
from procedures.entries import SetKey
from procedures.fbg.budget import _INTERROGATOR, FLUCTUATION, RADIAL
from procedures.fbg.job import CROSSOVER, FbgJob, Furnace, Grating
from procedures.run import Run
from procedures.text import Text

_SCOPE = (-100.0, 1000.0)
# The sensitivity of a bare fibre at 1550 nm (4.2), pm/°C
_USUAL_K = 11.625
PAIRS, PAIR_INTERVAL_S = 4, 120


class Limits(NamedTuple):
    error: float
    band: float
    rate: float  # °C/min
    change: float
    uniformity: float


def limits_at(point: float, job: FbgJob | None = None) -> Limits:
    hot = job.in_furnace(point) if job else point > CROSSOVER
    return Limits(2.0, 5.0, 0.2, 0.5, 0.5) if hot else Limits(0.5, 1.0, 0.1, 0.2, 0.1)


def job_as_run(run: Run[FbgJob]) -> FbgJob:
    """The job, with 300 °C assigned to the source whose reference was actually read there."""
    job, taken = run.job, run.find(SetKey("error", CROSSOVER))
    bath, furnace = job._with_300_in("bath"), job._with_300_in("furnace")
    # Edition 1 always held 300 °C to the bath's limits.
    if run.edition < 2:
        return bath
    read = [job.find_standard(reading.channel) for reading in taken.of("reference")] if taken else []
    return next((one for one in (job, bath, furnace) if one.reference_at(CROSSOVER) in read), job)


def faults(job: FbgJob) -> list[str]:
    """Finds peaks that would leave their windows, before the run and not hours into it."""
    found = []
    for grating in job.device:
        if job.interrogator.instrument and grating.characteristic and grating.window_nm:
            low, high = grating.window_nm
            found += [
                f"at {point:g} °C the peak of “{grating.id}”, {grating.signal(point):.3f} nm, is outside its window"
                for point in job.method.points
                if not low < grating.signal(point - 2) < grating.signal(point + 2) < high
            ]
    return found


def _reference(job: FbgJob, point: float) -> list[Text]:
    check = requirements.grade_1_type_s if job.in_furnace(point) else requirements.grade_2_sprt
    return check(job.reference_at(point))


def _meter(job: FbgJob, point: float) -> list[Text]:
    standard = job.reference_at(point)
    found = requirements.meter_class(job, standard, 0.01)
    if standard and standard.is_thermocouple:
        microvolts = 1000 * requirements.meter_resolution(job, standard)
        found += over_limit(Text("The meter's resolution", "电测设备的分辨力"), microvolts, 0.1, "µV")
    return found


def _uniformity(job: FbgJob, point: float) -> list[Text]:
    source = job.source_at(point)
    found = requirements.uniformity(source, point, limits_at(point, job).uniformity)
    if job.in_furnace(point) and isinstance(source, Furnace) and source.radial_uniformity is not None:
        found += over_limit(
            Text("The furnace's radial uniformity", "管式炉的径向温差"), source.radial_uniformity, 0.25
        )
    return found


def _unstated_radial(job: FbgJob, point: float) -> list[Text]:
    source = job.source_at(point)
    unknown = job.in_furnace(point) and isinstance(source, Furnace) and source.radial_uniformity is None
    if not source or not unknown or _requirements.has_line(job, RADIAL):
        return []
    return [
        Text(
            f"The radial uniformity of {source.label.en} (radial_uniformity) is not stated, and U leaves it out",
            f"{source.label.zh} 的径向均匀性未给出，未计入 U",
        )
    ]


def _resolution(subject: Subject[FbgJob]) -> list[Text]:
    job = subject.job
    steps = [job.resolution(grating) for grating in job.device]
    # Edition 1 did not check a grating without a characteristic.
    otherwise = (job.interrogator.resolution_pm or 0) / _USUAL_K if subject.run.edition >= 2 else 0
    coarsest = max(step or otherwise for step in steps)
    return over_limit(Text("The interrogator's resolution", "解调仪的温度分辨力"), coarsest, 0.1)


def _unstated_accuracy(subject: Subject[FbgJob], grating: Grating) -> list[Text]:
    read = [r.unit for s in subject.run.standing("error") for r in s.of("device", grating.id)] or [
        grating.unit
    ]
    job = subject.job
    if "nm" not in read or job.interrogator.accuracy_pm or _requirements.has_line(job, _INTERROGATOR):
        return []
    return [
        _requirements.left_out(Text("the interrogator's error of wavelength", "解调仪的波长误差"))
        + Text("; the results hold only with this interrogator", "；结果仅在配用本解调仪时有效")
    ]


def _unstated_lines(job: FbgJob, point: float) -> list[Text]:
    found = _requirements.unstated_drift(job, point)
    found += _requirements.unstated_fluctuation(job, point, FLUCTUATION)
    return found + (_requirements.unstated_resolution(job, point) if job.in_furnace(point) else [])


def _partial_range(subject: Subject[FbgJob], grating: Grating) -> list[Text]:
    return _requirements.partial_range(grating, subject.points, _SCOPE)


_CHECKS = (
    Check("7.2.2.1", "reason", lambda subject: too_few(POINTS, len(subject.points), 3)),
    Check("6.2", "reason", at_each_point(_reference)),
    Check("6.2", "reason", at_each_point(_meter)),
    Check("6.2", "reason", at_each_point(_uniformity)),
    Check("6.2", "reason", at_each_point(_unstated_radial), since=2),
    Check("6.2", "reason", _resolution),
    Check("7.2.2.1", "stated", of_each_device(_partial_range), since=2),
    Check("C.1.2", "stated", of_each_device(_unstated_accuracy), since=2),
    Check("C.1.2", "stated", at_each_point(_unstated_lines), since=2),
)


def conditions(run: Run[FbgJob], points: Sequence[float]) -> list[Text]:
    return broken(_CHECKS, Subject(run, job_as_run(run), points), "reason")
