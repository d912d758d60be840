"""JJF 1630-2017: distributed fibre thermometers."""

from collections.abc import Mapping, Sequence

from procedures.checks import AMBIENT_WORDS
from procedures.dts import form, limits, plan, results
from procedures.dts.job import DtsJob, Fibre
from procedures.entries import Reading, SetKey
from procedures.equipment import Device
from procedures.form import Block, Certificate
from procedures.inputs import Inputs
from procedures.procedure import Climate, Item, Procedure, check_columns, length_in, still_to_come
from procedures.results import Evaluation
from procedures.run import RTP, ReadingSet, Run
from procedures.schema import Span
from procedures.steps import Plan, Step
from procedures.text import Text, Words


class Dts(Procedure[DtsJob]):
    name = "dts"
    title = Text("Distributed fibre", "分布式光纤")
    method = Text(
        "JJF 1630-2017, Calibration Specification for Fiber-optic Distributed Thermometers",
        "JJF 1630-2017《分布式光纤温度计校准规范》",
    )
    device_name = Text("Distributed fibre thermometer", "分布式光纤温度计")
    job_type = DtsJob
    climate = Climate(temperature=(15, 35), humidity=(25, 75))
    words = AMBIENT_WORDS
    checks = limits._CHECKS
    items = (
        Item(name="error", title=form.ERROR, aliases=("示值误差", "误差")),
        Item(
            name="position", title=form.POSITION, aliases=("定位重复性", "定位", "温度定位"), device_unit="m"
        ),
        Item(
            name="sensing-length",
            title=form.SENSING_LENGTH,
            aliases=("感温长度",),
            series=lambda written: length_in("m", written),
            series_help="the section's length in m",
            series_is_set=True,
        ),
        Item(
            name=RTP,
            title=Text("Rtp", "水三相点电阻"),
            aliases=("水三相点", "水三相点值"),
            has_point=False,
            reference_unit="Ω",
        ),
    )

    def plan(self, run: Run[DtsJob]) -> Plan:
        return plan.plan(run)

    def remaining(self, run: Run[DtsJob]) -> list[Step]:
        return still_to_come(plan.plan(run, guess=True), run)

    def default_points(self, span: Span) -> list[float]:
        # No point may lie within 10 °C of the room, which may be anywhere from 15 to 35 °C.
        points = super().default_points((max(span[0], -20), min(span[1], 100)) if span[0] < 100 else span)
        return sorted(
            {
                point if not 5 < point < 45 else 0.0 if point < 25 and span[0] <= 0 else 50.0
                for point in points
            }
        )

    def known_inputs(self, job: DtsJob, device: Device, point: float) -> Inputs:
        return results.known_inputs(job, point, job.method.rtp == "measure")

    def faults(self, job: DtsJob) -> list[str]:
        return limits.faults(job)

    def conditions(self, run: Run[DtsJob], points: Sequence[float]) -> list[Text]:
        return limits.conditions(run, points)

    def cited(self, run: Run[DtsJob]) -> Text:
        outside = run.edition >= 2 and limits._by_analogy(run.points("error"))
        return Text("By analogy with ", "参照 ") + super().cited(run) if outside else super().cited(run)

    def breaches(self, run: Run[DtsJob], reading_set: ReadingSet) -> list[Text]:
        return limits.breaches(run, reading_set)

    def evaluate(self, run: Run[DtsJob]) -> Evaluation:
        return results.evaluate(run)

    def certificate(self, run: Run[DtsJob], evaluation: Evaluation, device: str) -> Certificate:
        return form.certificate(run, evaluation)

    def record(self, run: Run[DtsJob], evaluation: Evaluation) -> list[Block]:
        return form.record(self, run, evaluation)

    def bare_job(self, columns: Mapping[str, str]) -> DtsJob:
        check_columns(columns, most=1)
        return DtsJob(device=(Fibre(id=next(iter(columns))),))

    def lacks_for_sheet(self, job: DtsJob) -> list[str]:
        return limits.lacks(job) + (
            [] if job.fibre.appearance else [f"device “{job.fibre.id}” needs its appearance"]
        )

    def check_reading(self, run: Run[DtsJob], key: SetKey, reading: Reading) -> None:
        if not (key.item == "position" and reading.role == "device"):
            super().check_reading(run, key, reading)

    def blank_series(self, job: DtsJob, item: str, series: str) -> list[str]:
        """Offers every length of the search. It may end early, and rows that stay empty are ignored."""
        more = job.search.lengths if job.search and item == "sensing-length" else []
        return [series, *(f"{length:g}" for length in more)]

    def word(self, code: str) -> Words:
        return f"{code} m" if code[:1].isdigit() else super().word(code)


PROCEDURE = Dts()
