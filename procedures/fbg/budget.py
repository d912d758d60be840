"""The budgets of an error (Appendix C) and of a fitted coefficient."""

import math
from collections.abc import Mapping, Sequence

from procedures import inputs as names
from procedures._editions import NEWEST
from procedures.equipment import value_at
from procedures.fbg.fit import Fit
from procedures.fbg.job import FbgJob, Furnace, Grating
from procedures.inputs import Inputs
from procedures.metrology.budget import Budget, Line
from procedures.text import Text, Words

FLUCTUATION = Text("source fluctuation", "恒温设备波动")
RADIAL = Text("radial uniformity", "径向温场均匀性")
_INTERROGATOR = Text("interrogator", "解调仪波长误差")
_NOISE = Text("resolution and repeatability", "分辨力与重复性")
_SCATTER = Text("further scatter about the fit", "其余拟合残差")
_TEMPERATURES = Text("reference temperatures", "标准温度")


def reference_inputs(job: FbgJob, point: float, edition: int = NEWEST) -> Inputs:
    known = Inputs(job, point, edition=edition)
    standard, source = job.reference_at(point), job.source_at(point)
    known.reference(standard)
    if not (standard and standard.is_thermocouple and standard.drift is None):
        known.drift(standard)
    known.uniformity()
    # The reference is on the furnace's axis, and the sensors lie around it.
    if isinstance(source, Furnace) and source.radial_uniformity is not None:
        known.rectangular(RADIAL, source.radial_uniformity)
    return known


def known_inputs(job: FbgJob, grating: Grating, point: float, edition: int = NEWEST) -> Inputs:
    known, resolution = reference_inputs(job, point, edition), job.resolution(grating)
    if grating.unit == "°C" or grating.characteristic:
        ask = f"resolution in device “{grating.id}”, or resolution_pm in [interrogator]"
        known.rectangular(names.RESOLUTION, resolution and resolution / 2, ask)
    if grating.characteristic and (limit := job.interrogator.accuracy_pm):
        per_degree = 1000 * (grating.signal(point + 0.5) - grating.signal(point - 0.5))
        known.add(
            _INTERROGATOR, Line(name=_INTERROGATOR, half_width=limit, unit="pm", sensitivity=1 / per_degree)
        )
    return known


def fluctuation(job: FbgJob, point: float, references: Sequence[float]) -> float:
    """The half-width, by the set's own readings or as registered, whichever is larger."""
    source = job.source_at(point)
    registered = value_at(source.fluctuation, point) if source else None
    return max(max(references) - min(references), registered or 0) / 2


def coefficient_budget(
    job: FbgJob, curve: Fit, index: int, unit: str, references: Mapping[float, Budget], noise: Sequence[float]
) -> Budget:
    """`references` has the budget of each point's temperature, and `noise` the u of its wavelength in pm."""
    known = math.hypot(*(gain * u for gain, u in zip(curve.gains[index], noise, strict=True)))
    # A few points often fit by chance, so the residual scatter may increase the known noise but never reduce it.
    further = math.sqrt(max(0.0, curve.uncertainties[index] ** 2 - known**2))
    lines: tuple[Line, ...] = (
        Line(name=_NOISE, u=known),
        Line(name=_SCATTER, u=further, dof=curve.dof),
        Line(name=_TEMPERATURES, u=_carried(job, curve.weights[index], references)),
    )
    if limit := job.interrogator.accuracy_pm:
        # The interrogator's error may be the same at every point, which shifts λ0, or differ, which shifts K.
        gain = max(abs(sum(curve.gains[index])), math.hypot(*curve.gains[index]))
        lines += (Line(name=_INTERROGATOR, half_width=limit, unit="pm", sensitivity=gain),)
    # Three points leave one degree of freedom, for which k = 2 would cover far less than 95 %.
    return Budget(line=lines, unit=unit, probability=0.95)


def _carried(job: FbgJob, weights: Sequence[float], references: Mapping[float, Budget]) -> float:
    """Propagates the points' temperature budgets to a coefficient.

    The error of one standard or source may be the same at all its points, and then does not average out. The
    correlation is unknown, so each line counts with the worse of none and full.
    """
    effects: dict[tuple[Words, str | None], list[float]] = {}
    for weight, (point, budget) in zip(weights, references.items(), strict=True):
        for line in budget.line:
            cause = (
                job.source_at(point) if line.name in (names.UNIFORMITY, RADIAL) else job.reference_at(point)
            )
            effects.setdefault((line.name, cause.id if cause else None), []).append(
                weight * line.contribution
            )
    return math.hypot(*(max(abs(sum(parts)), math.hypot(*parts)) for parts in effects.values()))
