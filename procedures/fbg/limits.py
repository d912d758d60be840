"""The limits of the FBG specification."""

from collections.abc import Sequence
from typing import NamedTuple

from procedures import requirements
from procedures.checks import POINTS, over_limit, too_few
from procedures.fbg.job import CROSSOVER, FbgJob, Furnace
from procedures.run import Run
from procedures.text import Text

PAIRS, PAIR_INTERVAL_S = 4, 120


class Limits(NamedTuple):
    error: float
    band: float
    rate: float  # °C/min
    change: float
    uniformity: float


def limits_at(point: float) -> Limits:
    return Limits(0.5, 1.0, 0.1, 0.2, 0.1) if point <= CROSSOVER else Limits(2.0, 5.0, 0.2, 0.5, 0.5)


def faults(job: FbgJob) -> list[str]:
    """A peak that would leave its window is found now, not hours into the run."""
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


def conditions(run: Run[FbgJob], points: Sequence[float]) -> list[Text]:
    job, found = run.job, too_few(POINTS, len(points), 3)
    for point in points:
        standard, source = job.reference_at(point), job.source_at(point)
        hot = point > CROSSOVER
        found += requirements.grade_1_type_s(standard) if hot else requirements.grade_2_sprt(standard)
        found += requirements.meter_class(job, standard, 0.01)
        found += requirements.uniformity(source, point, limits_at(point).uniformity)
        if standard and standard.is_thermocouple:
            microvolts = 1000 * requirements.meter_resolution(job, standard)
            found += over_limit(Text("The meter's resolution", "电测设备的分辨力"), microvolts, 0.1, "µV")
        if hot and isinstance(source, Furnace):
            found += over_limit(
                Text("The furnace's radial uniformity", "管式炉的径向温差"),
                source.radial_uniformity or 0,
                0.25,
            )
    coarsest = max(job.resolution(grating) or 0 for grating in job.device)
    return found + over_limit(Text("The interrogator's resolution", "解调仪的温度分辨力"), coarsest, 0.1)
