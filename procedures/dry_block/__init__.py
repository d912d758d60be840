"""JJF 1257-2010: temperature block calibrators."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from procedures.dry_block import budget, form, limits, plan, results
from procedures.dry_block.job import Block, DryBlockJob
from procedures.dry_block.study import take_over
from procedures.dry_block.words import TITLES, WORDS
from procedures.entries import Reading, SetKey
from procedures.equipment import Device, Standard
from procedures.errors import InputError
from procedures.form import Block as FormBlock
from procedures.form import Certificate
from procedures.inputs import Inputs
from procedures.procedure import Climate, Item, Procedure, check_columns, length_in, one_of
from procedures.results import Evaluation
from procedures.run import ReadingSet, Run
from procedures.steps import Plan
from procedures.text import Text

_SERIES = one_of(
    rising=("up", "上升", "升温", "升", "正行程"),
    falling=("down", "下降", "降温", "降", "反行程"),
    first=("1", "第一次", "第1次"),
    second=("2", "第二次", "第2次"),
)
_ELEMENTS = one_of(short=("短", "短感温元件"), long=("长", "长感温元件"))


def _hole(written: str) -> str | None:
    found = re.fullmatch(r"([ab])\s*@?\s*#?([ab])", written.lower())
    return f"{found[1].upper()}@{found[2]}" if found else None


def _shortest(standards: Mapping[str, Standard]) -> str:
    return min(standards, key=lambda name: standards[name].element_mm or 99)


class DryBlock(Procedure[DryBlockJob]):
    name = "dry-block"
    title = Text("Dry block", "干体炉")
    method = Text(
        "JJF 1257-2010, Calibration Guideline of the Temperature Block Calibrators",
        "JJF 1257-2010《干体式温度校准器校准方法》",
    )
    device_name = Text("Temperature block calibrator", "干体式温度校准器")
    job_type = DryBlockJob
    climate = Climate(temperature=(15, 35), humidity=(0, 85))
    scope = (-80, 1300)
    words = WORDS
    checks = limits._CHECKS
    device_is_source = True
    standard_fields = ("reference", "thermometer", "thermometers", "second")
    takes_studies = True
    items = (
        Item(
            name="deviation",
            title=TITLES["deviation"],
            aliases=("偏差",),
            series=_SERIES,
            series_help="rising or falling (first or second at an end of the range)",
            series_is_set=True,
        ),
        Item(name="stability", title=TITLES["stability"], aliases=("波动度", "稳定性")),
        Item(
            name="holes",
            title=TITLES["holes"],
            aliases=("孔间温度差",),
            series=_hole,
            series_help="A@a, B@b, A@b or B@a",
        ),
        Item(
            name="axial",
            title=TITLES["axial"],
            aliases=("轴向", "轴向均匀性", "轴向温场"),
            series=lambda written: _ELEMENTS(written) or length_in("mm", written),
            series_help="the height in mm, or short or long",
        ),
        Item(
            name="loading",
            title=TITLES["loading"],
            aliases=("负载", "负载影响"),
            series=one_of(single=("单支", "空载", "单"), full=("满载", "满")),
            series_help="single or full",
        ),
    )

    def plan(self, run: Run[DryBlockJob]) -> Plan:
        return plan.plan(run)

    def extra_standards(self, spare: Mapping[str, Standard], points: Sequence[float]) -> list[str]:
        """The holes need a second thermometer, and the axial item a short element."""
        covering = {
            name: standard
            for name, standard in spare.items()
            if standard.limits and standard.limits[0] < min(points) and max(points) < standard.limits[1]
        }
        return [_shortest(covering)] if covering else []

    def assign_standards(self, method: dict[str, Any], chosen: Mapping[str, Standard]) -> None:
        if method.get("reference") not in chosen:
            method.pop("reference", None)
        if not set(method.get("holes", {}).get("thermometers", ())) <= chosen.keys():
            del method["holes"]["thermometers"]
        if chosen and method.get("axial", {}).get("thermometer") not in chosen:
            method.setdefault("axial", {})["thermometer"] = _shortest(chosen)

    def study(self, earlier: Run[Any], name: str, model: str, items: list[str] | None) -> dict[str, Any]:
        if not isinstance(earlier.job, DryBlockJob) or not earlier.life.issued or earlier.simulated:
            raise InputError(
                Text(
                    f"{name} is not an issued, real dry-block record",
                    f"{name} 不是已签发的真实干体炉校准记录",
                )
            )
        return take_over(earlier, earlier.life.issued.number, model, items)

    def known_inputs(self, job: DryBlockJob, device: Device, point: float) -> Inputs:
        return budget.known_inputs(job, point)

    def conditions(self, run: Run[DryBlockJob], points: Sequence[float]) -> list[Text]:
        return limits.conditions(run, points)

    def breaches(self, run: Run[DryBlockJob], reading_set: ReadingSet) -> list[Text]:
        return limits.breaches(run, reading_set)

    def evaluate(self, run: Run[DryBlockJob]) -> Evaluation:
        return results.evaluate(run)

    def certificate(self, run: Run[DryBlockJob], evaluation: Evaluation, device: str) -> Certificate:
        return form.certificate(run, evaluation)

    def record(self, run: Run[DryBlockJob], evaluation: Evaluation) -> list[FormBlock]:
        return form.record(self, run, evaluation)

    def bare_job(self, columns: Mapping[str, str]) -> DryBlockJob:
        check_columns(columns or {"device": "°C"}, most=1)
        return DryBlockJob(device=(Block(id=next(iter(columns), "device")),))

    def check_reading(self, run: Run[DryBlockJob], key: SetKey, reading: Reading) -> None:
        results.axial_temperature(run, reading, key.point or 0.0)

    def celsius(self, run: Run[DryBlockJob], reading_set: ReadingSet, reading: Reading) -> float:
        return results.axial_temperature(run, reading, reading_set.key.point or 0.0)

    def sheet_standard(self, job: DryBlockJob, key: SetKey, tag: str) -> Standard | None:
        if key.item == "holes" and len(job.hole_thermometers()) == 2:
            return job.hole_thermometers()[tag.startswith("B")]
        if key.item == "axial" and key.point is not None:
            return job.axial_thermometer(key.point, tag)
        return super().sheet_standard(job, key, tag)


PROCEDURE = DryBlock()
