"""The calibration specification for fibre Bragg grating temperature sensors."""

from collections.abc import Mapping, Sequence

from procedures import units
from procedures.checks import AMBIENT_WORDS, reference_breaches
from procedures.entries import Reading, SetKey
from procedures.equipment import Device, Standard
from procedures.errors import InputError
from procedures.fbg import budget, form, limits, plan, results
from procedures.fbg.job import CROSSOVER, FbgJob, Grating
from procedures.form import Block, Certificate
from procedures.inputs import Inputs
from procedures.procedure import Climate, Item, Procedure, check_columns
from procedures.results import Evaluation
from procedures.run import ReadingSet, Run
from procedures.steps import Plan
from procedures.text import Text


class Fbg(Procedure[FbgJob]):
    name = "fbg"
    title = Text("FBG sensor", "光纤光栅")
    method = Text(
        "Calibration Specification for Fibre Bragg Grating Temperature Sensors",
        "《光纤光栅温度传感器校准规范》",
    )
    device_name = Text("Fibre Bragg grating temperature sensor", "光纤光栅温度传感器")
    job_type = FbgJob
    climate = Climate(temperature=(15, 35), humidity=(0, 80))
    scope = limits._SCOPE
    checks = limits._CHECKS
    labels = {"at_300": Text("300 °C in the", "300 °C 点所用热源")}  # noqa: RUF012
    choices = {"bath": Text("Bath", "恒温槽"), "furnace": Text("Furnace", "管式炉")}  # noqa: RUF012
    items = (Item(name="error", title=form.ERROR, aliases=("示值误差", "误差")),)
    derived = {"sensitivity": form.SENSITIVITY}  # noqa: RUF012
    words = AMBIENT_WORDS | {
        "again": Text("taken again", "补测"),
        "once-more": Text("taken once more", "再次补测"),
    }

    def plan(self, run: Run[FbgJob]) -> Plan:
        return plan.plan(run)

    def known_inputs(self, job: FbgJob, device: Device, point: float) -> Inputs:
        return budget.known_inputs(job, job.grating(device.id), point)

    def faults(self, job: FbgJob) -> list[str]:
        return limits.faults(job)

    def conditions(self, run: Run[FbgJob], points: Sequence[float]) -> list[Text]:
        return limits.conditions(run, points)

    def job_as_run(self, run: Run[FbgJob]) -> FbgJob:
        return limits.job_as_run(run)

    def breaches(self, run: Run[FbgJob], reading_set: ReadingSet) -> list[Text]:
        """Checks the reference only. One grating's missing readings do not void the set for the others."""
        allowed = limits.limits_at(reading_set.point, limits.job_as_run(run))
        return reference_breaches(run, reading_set, limits.PAIRS, allowed.band, allowed.change)

    def evaluate(self, run: Run[FbgJob]) -> Evaluation:
        return results.evaluate(run)

    def certificate(self, run: Run[FbgJob], evaluation: Evaluation, device: str) -> Certificate:
        return form.certificate(run, evaluation, device)

    def record(self, run: Run[FbgJob], evaluation: Evaluation) -> list[Block]:
        return form.record(self, run, evaluation)

    def bare_job(self, columns: Mapping[str, str]) -> FbgJob:
        check_columns(columns, most=64)
        return FbgJob(device=tuple(Grating(id=name) for name in columns))

    def sheet_standard_in(self, job: FbgJob, key: SetKey, tag: str, unit: str) -> Standard | None:
        if key.point == CROSSOVER and not job.method.at_300 and units.base(unit) != "°C":
            job = job._with_300_in("bath" if unit == "Ω" else "furnace")
        return self.sheet_standard(job, key, tag)

    def lacks_for_sheet(self, job: FbgJob) -> list[str]:
        return [
            f"device “{grating.id}” needs its appearance" for grating in job.device if not grating.appearance
        ]

    def check_reading(self, run: Run[FbgJob], key: SetKey, reading: Reading) -> None:
        # Wavelengths give a sensitivity even where they can give no temperature.
        if reading.role == "device" and reading.unit == "nm":
            if not 400 <= (reading.value or 0) <= 2000:
                raise InputError(f"{reading.value:g} nm is no grating's wavelength")
            if not run.job.grating(reading.channel).characteristic:
                return
        run.temperature(reading)


PROCEDURE = Fbg()
