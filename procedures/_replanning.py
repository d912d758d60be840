"""Changing what a run measures: adding a point, dropping one, or taking a set that was skipped.

Each change is tried on a copy first, against the checks that the job passed before it started.
"""

import copy
import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import msgspec

from procedures import checks
from procedures.entries import Answer, Entry, SetKey, _Replanned
from procedures.errors import InputError
from procedures.job import Job
from procedures.procedure import Procedure
from procedures.run import REASON, Run
from procedures.steps import TakeSet
from procedures.text import COLON, Text, Words, text

MOST_POINTS = 40
COLDEST, HOTTEST = -273.15, 3500.0


@dataclass(frozen=True)
class Change:
    kind: Literal["add", "drop", "take"]
    celsius: float | None = None
    key: SetKey | None = None  # the skipped set; all of them if left out
    reason: str = ""


def tried(run: Run[Job], entries: Sequence[Entry]) -> Run[Job]:
    """The run as it would be after these entries."""
    shared = {id(part): part for part in (run.job, run.start, *run.trend, *run.traces)}
    trial = copy.deepcopy(run, shared)
    for entry in entries:
        trial.add(entry)
    return trial


def sets_to_come(procedure: Procedure[Any], run: Run[Job]) -> list[SetKey]:
    return [] if run.over else [step.key for step in procedure.remaining(run) if isinstance(step, TakeSet)]


def obstacle(run: Run[Job]) -> Text | None:
    """Why a record's points can no longer be changed; None if they can."""
    if run.life.issued or run.life.replaces:
        return Text(
            "the points of an issued record or of an amendment cannot be changed",
            "已签发记录及其修订的温度点不可更改",
        )
    if run.start.sheet is not None:
        return Text(
            "these readings came from a file; change that, and import it again",
            "读数来自导入的文件，请修改文件后重新导入",
        )
    if run.end and run.end.ending == "halted":
        return Text("this run was ended early, and cannot go on", "本次运行已提前结束，无法继续")
    return None


def entries(
    procedure: Procedure[Any],
    run: Run[Job],
    change: Change,
    today: datetime.date,
    person: str = "",
    name: Words = "",
) -> list[Entry]:
    """The journal entries for a change. Raises an InputError if it cannot be made."""
    if problem := obstacle(run):
        raise InputError(problem)
    found: list[Entry] = []
    for key, what in (
        _skipped(procedure, run, change) if change.kind == "take" else [_point(procedure, run, change)]
    ):
        what += Text(" by ", "，操作人 ") + name if name else ""
        what += COLON + change.reason if change.reason else ""
        found.append(
            _Replanned(change=change.kind, key=key, what=what, reason=change.reason, person=person, name=name)
        )
    trial = tried(run, found)
    if trial.over:
        checks._check_correction(procedure, run, trial)
    elif faults := checks.faults(procedure, trial.job, today):
        raise InputError(
            Text("this change cannot be made: ", "无法作此更改：") + _by_serial(run.job, faults[0])
        )
    if change.kind == "take":
        wanted = sets_to_come(procedure, trial)
        if not any(entry.key in wanted for entry in found if isinstance(entry, _Replanned)):
            raise InputError(Text("the present points do not need that set", "当前的温度点不需要该组读数"))
    # If the drop leaves too few points, its reason also serves as the reason for that departure.
    if change.kind == "drop" and not run.answer(REASON) and checks.broken_conditions(procedure, trial):
        question = Text("Reason for departures", "偏离的原因")
        found.append(Answer(key=REASON, question=question, value=change.reason))
    return found


def _by_serial(job: Job, fault: Words) -> Text:
    """Replaces equipment ids, which the operator never sees, with serial numbers."""
    english, chinese = text(fault).en, text(fault).zh
    for thing in (*job.source, *job.sensors):
        english, chinese = (
            said.replace(f"“{thing.id}”", f"“{thing.short_name}”") for said in (english, chinese)
        )
    return Text(english, chinese)


def _point(procedure: Procedure[Any], run: Run[Job], change: Change) -> tuple[SetKey, Text]:
    celsius, points = change.celsius, run.job.method.points
    if procedure.points_of(msgspec.to_builtins(run.job.device)):
        raise InputError(Text("this job's points are its devices' own", "本任务的温度点由样品决定，不可更改"))
    if celsius is None or not COLDEST <= celsius <= HOTTEST:
        raise InputError(
            Text(
                f"give a temperature from {COLDEST:g} to {HOTTEST:g} °C",
                f"请给出（{COLDEST:g}～{HOTTEST:g}）°C 内的温度",
            )
        )
    # Round to 0.01 °C: no controller takes a finer set point, and two points must not print alike.
    celsius = celsius if celsius in points else round(celsius, 2) + 0.0
    key, at = SetKey(procedure.main_item, celsius), f"{celsius:g} °C"
    if change.kind == "add":
        if celsius in points:
            raise InputError(Text(f"{at} is a point already", f"{at} 已是本任务的温度点"))
        if len(points) >= MOST_POINTS:
            raise InputError(
                Text(f"a job has at most {MOST_POINTS} points", f"每个任务最多 {MOST_POINTS} 个温度点")
            )
        return key, Text(f"The point {at} was added", f"增加温度点 {at}")
    if celsius not in points:
        listed = ", ".join(f"{point:g}" for point in sorted(points))
        raise InputError(
            Text(f"{at} is none of the points ({listed} °C)", f"{at} 不是本任务的温度点（{listed} °C）")
        )
    if len(points) == 1:
        raise InputError(Text("the only point cannot be dropped", "不能删除唯一的温度点"))
    if not change.reason:
        raise InputError(Text("give the reason; the certificate will print it", "请说明原因，证书将予以注明"))
    return key, Text(f"The point {at} was dropped", f"删除温度点 {at}")


def _skipped(procedure: Procedure[Any], run: Run[Job], change: Change) -> list[tuple[SetKey, Text]]:
    keys = [key for key in run.skipped if change.key in (None, key) and change.celsius in (None, key.point)]
    if not keys:
        raise InputError(Text("no such set was skipped", "没有相应的已跳过读数"))
    return [
        (key, procedure.describe(key) + Text(", which was skipped, was asked for again", "：跳过后补测"))
        for key in keys
    ]
