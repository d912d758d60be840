"""Corrections to a finished run. Each is tried on a copy first, so that none can spoil a record."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import msgspec

from procedures import checks
from procedures._editions import NEWEST
from procedures.entries import Corrected
from procedures.errors import InputError
from procedures.job import Job
from procedures.procedure import Procedure
from procedures.run import REASON, Run
from procedures.steps import Ask
from procedures.text import Text, Words

# The job's tables that can be corrected. The method and the wiring record what was done, so they cannot.
_TABLES = (
    "language",
    "laboratory",
    "customer",
    "record",
    "ambient",
    "conformity",
    "as_found",
    "device",
    "standard",
    "meter",
    "source",
    "interrogator",
)
_FIXED = ("id", "entry", "instrument", "input", "meter", "logo")

REASON_ASK = Ask(key=REASON, text=Text("Reason for departures", "偏离的原因"), kind="text")


@dataclass(frozen=True)
class Target:
    kind: Literal["field", "reading", "answer"]
    place: tuple[str | int, ...]
    what: Text
    old: Any


def reading(procedure: Procedure[Any], run: Run[Job], number: int) -> Target:
    if number not in (numbered := run.numbered):
        raise InputError(Text(f"there is no reading {number}", f"没有第 {number} 号读数"))
    reading_set, found = numbered[number]
    if not found._is_written_down:
        raise InputError(
            Text(
                f"reading {number} came from an instrument; only what a person wrote down can be corrected",
                f"第 {number} 号读数由仪器采集；只有人工记录的读数可以更正",
            )
        )
    if reading_set.status not in ("accepted", "kept"):
        raise InputError(
            Text(f"reading {number} is in a set that is not used", f"第 {number} 号读数所在的一组未被采用")
        )
    where = Text(
        f", {found.channel}, reading {number} / {found.unit}",
        f"，{found.channel}，第 {number} 号读数 / {found.unit}",
    )
    return Target("reading", (number,), procedure.describe(reading_set.key) + where, found.value)


def questions(procedure: Procedure[Any], run: Run[Job]) -> dict[str, Ask]:
    """The questions whose answers can be corrected."""
    steps = [] if run.start.sheet is not None else checks.listing(procedure, run.job)
    asked = [
        s
        for s in steps
        if isinstance(s, Ask) and s.kind in ("number", "choice", "text") and s.key in run.answers
    ]
    return {ask.key: ask for ask in (REASON_ASK, *asked)}


def answer(run: Run[Job], ask: Ask) -> Target:
    return Target("answer", (ask.key,), ask.text, run.answer(ask.key))


def field(job: Job, path: Sequence[str]) -> Target:
    """Equipment is named by its id, as in device.block.serial."""
    value, place = msgspec.json.decode(msgspec.json.encode(job)), list[str | int]()
    name = ".".join(path)
    for key in path:
        ids = [one.get("id") for one in value if isinstance(one, dict)] if isinstance(value, list) else []
        if not (key in ids or (isinstance(value, dict) and key in value)):
            raise InputError(Text(f"the job has no field {name}", f"任务中没有字段 {name}"))
        place.append(ids.index(key) if key in ids else key)
        value = value[place[-1]]
    whole = len(place) == 1 and place[0] not in ("language", "conformity", "as_found")
    if (
        (place[0] not in _TABLES and place != ["method", "code"])
        or whole
        or isinstance(place[-1], int)
        or set(place[1:]) & set(_FIXED)
        or (place[0] == "as_found" and len(place) > 1 and place[1] != "adjustment")
    ):
        raise InputError(Text(f"{name} cannot be corrected", f"{name} 不可更正"))
    return Target("field", tuple(place), Text(name, name), value)


def correction(
    procedure: Procedure[Any], run: Run[Job], target: Target, new: Any, person: str, name: Words, reason: str
) -> Corrected:
    if new == target.old:
        raise InputError(target.what + Text(" has that value already", " 已是该值"))
    entry = Corrected(
        person=person,
        name=name,
        target=target.kind,
        place=target.place,
        what=target.what,
        old=target.old,
        new=new,
        reason=reason,
    )
    trial = copy.deepcopy(run)
    try:
        trial.add(entry)
        if target.kind == "reading":
            reading_set, changed = trial.numbered[int(target.place[0])]
            if changed.role in ("reference", "device") and changed.unit != "m":
                procedure.check_reading(trial, reading_set.key, changed)
        entry.breaches = _changed_breaches(procedure, run, trial)
        evaluation = procedure.evaluate(trial)
    except msgspec.ValidationError as error:
        raise InputError(target.what + f": {error}") from None
    for lack in [
        *(["the date"] if run.dates and not trial.dates else []),
        *(set(evaluation.missing) - set(procedure.evaluate(run.in_edition(NEWEST)).missing)),
    ]:
        raise InputError(
            Text("after this correction something would be lacking: ", "更正后将缺少必要内容：") + lack
        )
    checks._check_correction(procedure, run, trial)
    return entry


def _changed_breaches(
    procedure: Procedure[Any], run: Run[Job], trial: Run[Job]
) -> dict[int, tuple[Text, ...]]:
    changed = {}
    for index, (was, now) in enumerate(zip(run.sets, trial.sets, strict=True)):
        if was.status in ("accepted", "kept"):
            before, after = checks.breaches(procedure, run, was), checks.breaches(procedure, trial, now)
            if before != after:
                # What the engine saw at the time, such as an unsteady wait, still stands.
                changed[index] = (*(breach for breach in was.breaches if breach not in before), *after)
    return changed
