"""A standard's intermediate checks over time: its control chart, its due date, and what a failure puts in doubt."""

import datetime
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec

from app.records import _recall as recall
from app.records import _usage as usage
from app.records.archive import Archive
from app.registry import _checks as checks
from app.registry._checks import Check
from app.registry.kinds import _CheckPlan
from app.registry.registry import Registry, Value
from procedures import _intermediate as intermediate
from procedures._validity import add_months
from procedures.equipment import Standard, value_at
from procedures.metrology.its90 import _W_PER_KELVIN
from procedures.metrology.sensors import Sprt
from procedures.run import Run, raw


@dataclass(frozen=True)
class JobValue:
    """An Rtp that was measured in a job, as its difference from the certificate's in °C."""

    date: datetime.date
    record: str
    deviation: float


@dataclass(frozen=True)
class Status:
    standard: Value
    plan: _CheckPlan | None
    checks: list[Check]
    due: datetime.date | None

    @property
    def blocked_by(self) -> Check | None:
        return checks.blocking(self.checks)


def keep(data: Path, run: Run[Any]) -> Check | None:
    """Stores the result of a check that has finished."""
    job, found = run.job, intermediate.deviation(run)
    if found is None:
        return None
    own, terms = job.standard[0], job.check
    # A clock that was set back must not put this check before the one that it follows.
    earlier = [check.when for check in checks.every(data) if check.standard == own.entry]
    assert run.last.wall
    check = Check(
        id=run.start.id,
        when=max([run.last.wall, *earlier]),
        standard=own.entry,
        serial=own.serial,
        certificate=own.certificate,
        method=terms.method,
        point=terms.point,
        against=job.standard[-1].entry if job.source else "",
        readings=tuple(raw(run.standing()[0].of("reference", own.id))),
        unit=own.unit,
        deviation=round(found, checks.DECIMALS),
        limit=terms.limit,
        person=terms.person,
        name=terms.name,
        simulated=run.simulated,
    )
    checks.take(data, [check])
    return check


def statuses(data: Path, today: datetime.date, simulated: bool = False) -> dict[str, Status]:
    """The status of every standard in use, by id. One with a plan and no check yet is due at once."""
    registry, found = Registry(data), {}
    every, plans = checks.every(data), registry.values("check_plan")
    for name, standard in registry.values("standard").items():
        plan = msgspec.convert(plans[name], _CheckPlan) if name in plans else None
        own = checks.of_standard(every, standard, simulated)
        due = own[-1].when.date() if own else today
        if plan and own and own[-1].passed:
            due = add_months(due, plan.interval_months)
        found[name] = Status(standard, plan, own, due if plan else None)
    return found


def job_values(archive: Archive, standard: Value, simulated: bool = False) -> list[JobValue]:
    """The Rtp values measured under its present certificate. Amendments repeat readings, so they are left out."""
    keys, certificate = set(recall.of_entry("standard", standard)), standard.get("certificate", "")
    return [
        JobValue(record.date, record.number or record.id, (used.rtp / used.certified_rtp - 1) / _W_PER_KELVIN)
        for record in archive.index._using(list(keys))
        if record.usage and record.simulated == simulated and record.purpose == "original"
        for used in record.usage.equipment
        if used.rtp
        and used.certified_rtp
        and used.certificate == certificate
        and keys & set(usage.keys(used))
    ]


def last_good_day(own: list[Check], failed: Check) -> datetime.date | None:
    return next((c.when.date() for c in reversed(own[: own.index(failed)]) if c.passed), None)


def in_doubt(archive: Archive, status: Status, failed: Check) -> list[recall.Recalled]:
    """The records that used the standard between its last good check, or else its certificate, and this failure."""
    since, standard = last_good_day(status.checks, failed), status.standard
    keys, until = recall.of_entry("standard", standard), failed.when.date()
    found = recall.recall(archive, keys, since, until, failed.simulated)
    if since is None and (
        numbered := usage.keys(usage.Used(kind="standard", certificate=failed.certificate))
    ):
        under_it = {record.id for record in archive.index._using(numbered)}
        return [one for one in found if one.record in under_it]
    return found


def first_plan(standard: Value) -> Value:
    """A proposed check plan. Its limit is the standard's drift allowance, or else its certificate's U."""
    own = msgspec.convert(standard, Standard)
    low, high = own.limits or (0.0, 0.0)
    at_zero = low <= intermediate.FIXED_POINTS["triple-point"] and high >= 0 and own.unit != "mV"
    method = "comparison" if not at_zero else "triple-point" if isinstance(own.sensor, Sprt) else "ice-point"
    point = 0.0 if at_zero else (low + high) / 2
    limit = value_at(own.drift, point) or value_at(own.expanded, point)
    return {"id": own.id, "method": method} | ({"limit": float(f"{limit:.2g}")} if limit else {})
