"""JJG 415-2001: working radiation thermometers."""

import datetime
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from procedures import units
from procedures._gate import Check, Subject
from procedures.checks import AMBIENT_WORDS
from procedures.entries import Reading, SetKey
from procedures.equipment import Device
from procedures.errors import InputError
from procedures.form import Block, Certificate
from procedures.inputs import Inputs
from procedures.procedure import Climate, Item, Procedure, check_columns, one_of, spread
from procedures.radiation import _ranges, budget, form, limits, plan, results
from procedures.radiation.job import Pyrometer, RadiationJob
from procedures.results import Evaluation
from procedures.run import ReadingSet, Run
from procedures.schema import Span
from procedures.steps import Plan
from procedures.text import Text, Words


def _unverified(subject: Subject[RadiationJob]) -> Iterator[Text]:
    verified = PROCEDURE.evaluate(subject.run).failed if subject.job.verifies else None
    for device in subject.job.device:
        if verified is not None and subject.covers(device) and device.id not in verified:
            yield Text(
                f"{device.short_name} was calibrated and not verified, as a verification allows no departure",
                f"检定不允许偏离，因此对 {device.short_name} 仅出具校准结果，不作检定结论",
            )


class Radiation(Procedure[RadiationJob]):
    name = "radiation"
    title = Text("Radiation thermometer", "辐射温度计")
    method = Text(
        "JJG 415-2001, Verification Regulation of Working Radiation Thermometers",
        "JJG 415-2001《工作用辐射温度计检定规程》",
    )
    device_name = Text("Radiation thermometer", "工作用辐射温度计")
    job_type = RadiationJob
    climate = Climate(temperature=(18, 28), humidity=(0, 85))
    scope = limits._SCOPE
    checks = (*limits._CHECKS, Check("6.5", "stated", _unverified, since=2))
    labels = {  # noqa: RUF012
        "fixed_emissivity": form._FIXED_EMISSIVITY,
        "two_colour": Text("Two-colour thermometer", "比色温度计"),
    }
    words = AMBIENT_WORDS | {"open": Text("open", "不带窗口"), "closed": Text("closed", "带窗口")}
    derived = {"indication": form.INDICATION, "emissivity": form.EMISSIVITY}  # noqa: RUF012
    items = (
        Item(
            name="error",
            title=form.ERROR,
            aliases=("允许误差限", "允许误差", "误差", "温度示值误差"),
            series=_ranges.spelt,
            series_help="I, II, III",
            series_is_set=True,
        ),
        Item(
            name="window",
            title=form.WINDOW,
            aliases=("窗口", "窗口修正"),
            series=one_of(open=("不带窗口", "开", "无窗口"), closed=("带窗口", "闭", "关", "有窗口")),
            series_help="open or closed",
        ),
        Item(name="repeatability", title=results.TITLES["repeatability"]),
    )

    def plan(self, run: Run[RadiationJob]) -> Plan:
        return plan.plan(run)

    def default_points(self, span: Span) -> list[float]:
        return spread(max(span[0], 300), min(span[1], 2200), _ranges.SHARES)

    def suits_source(self, entry: Mapping[str, Any]) -> bool:
        return "emissivity" in entry

    def known_inputs(self, job: RadiationJob, device: Device, point: float) -> Inputs:
        return budget.known_inputs(job, job.pyrometer(device.id), point)

    def faults(self, job: RadiationJob) -> list[Words]:
        return limits.faults(job)

    def conditions(self, run: Run[RadiationJob], points: Sequence[float]) -> list[Text]:
        return limits.conditions(run, points)

    def cost_of_departing(self, job: RadiationJob) -> Words:
        return limits._NO_DEPARTURE if job.verifies else ""

    def breaches(self, run: Run[RadiationJob], reading_set: ReadingSet) -> list[Text]:
        return limits.breaches(run, reading_set)

    def evaluate(self, run: Run[RadiationJob]) -> Evaluation:
        return results._without_departures(self, run, results.evaluate(run))

    def valid_until(
        self, run: Run[RadiationJob], evaluation: Evaluation, device: str
    ) -> datetime.date | None:
        passed = evaluation.failed.get(device) == [] and device not in evaluation.undecided
        return (
            form.valid_until(run.dates[0]) if passed and run.dates and not self.is_inspection(run) else None
        )

    def is_inspection(self, run: Run[RadiationJob]) -> bool:
        # Edition 1 gave an inspection in use a certificate for another year.
        return run.job.verifies and run.job.method.kind == "in-use" and run.edition >= 2

    def certificate(self, run: Run[RadiationJob], evaluation: Evaluation, device: str) -> Certificate:
        return form.certificate(run, evaluation, device)

    def record(self, run: Run[RadiationJob], evaluation: Evaluation) -> list[Block]:
        return form.record(self, run, evaluation)

    def celsius(self, run: Run[RadiationJob], reading_set: ReadingSet, reading: Reading) -> float:
        return limits.celsius(run, reading_set, reading)

    def describe(self, key: SetKey) -> Text:
        # The emissivity set is keyed by its source's id, which must not be shown.
        return form.EMISSIVITY if key.item == "emissivity" else super().describe(key)

    def bare_job(self, columns: Mapping[str, str]) -> RadiationJob:
        check_columns(columns, most=16)
        outputs: dict[str, Any] = {name: units.base(unit) for name, unit in columns.items()}
        for name, output in outputs.items():
            if output not in ("°C", "mA", "mV"):
                raise InputError(f"the column “{name}” is in {output}; a thermometer gives °C, mA or mV")
        return RadiationJob(
            device=tuple(Pyrometer(id=name, output=output) for name, output in outputs.items())
        )

    def lacks_for_sheet(self, job: RadiationJob) -> list[str]:
        keys = {"appearance": "appearance", "optics": "optics", "insulation": "insulation_mohm"}
        return limits.lacks(job) + [
            f"device “{device.id}” needs findings.{keys[item]}"
            for device in job.device
            for item in job.items_for(device)
            if item in keys and getattr(device.findings, keys[item]) is None
        ]

    def check_reading(self, run: Run[RadiationJob], key: SetKey, reading: Reading) -> None:
        if key.series and reading.role == "device" and run.job.standard:
            _check_range(run.job, run.job.pyrometer(reading.channel), key)
        # A current or a voltage gives an indication even where it can give no temperature.
        if reading.role != "device" or run.job.pyrometer(reading.channel).converts:
            run.temperature(reading)


def _check_range(job: RadiationJob, device: Pyrometer, key: SetKey) -> None:
    # A thermometer of one range may share its rows with one of several.
    if not device.ranges and any(other.ranges for other in job.device):
        return
    names = _ranges.holding(device, key.point or 0)
    if _ranges.named(device, key.series) not in names:
        listed = ", ".join(names) or "—"
        raise InputError(
            Text(
                f"“{key.series}” is no range of {device.short_name} at {key.point:g} °C; the job has: {listed}",
                f"“{key.series}”不是 {device.short_name} 在 {key.point:g} °C 的量程；可选：{listed}",
            )
        )


PROCEDURE: Radiation = Radiation()
