"""An item's calibrations over the years, and what is due."""

import datetime
import math
from dataclasses import dataclass
from typing import Any

import msgspec

from app.records import _control_chart as control_chart
from app.records import _damage as damage
from app.records import _due, _every_cart, _recall
from app.records._briefs import stored_results
from app.records.archive import Archive
from app.records.summary import Summary
from app.registry.registry import Registry, Value
from procedures import procedure as procedures
from procedures._validity import add_months as add_months
from procedures.text import Words


@dataclass(frozen=True)
class Step:
    """An item's error at one point in one calibration."""

    point: float
    date: datetime.date
    number: str
    value: float
    reported: str
    uncertainty: float | None
    as_found: bool = False  # measured before an adjustment
    drift: float | None = None  # since the previous calibration's as-left result
    drift_uncertainty: float | None = None
    per_year: float | None = None
    series: str = ""  # its range, if it has several


@dataclass(frozen=True)
class Due:
    kind: str
    id: str
    name: Words
    serial: str
    date: datetime.date
    # Of an item
    customer: Words = ""
    contact: str = ""
    phone: str = ""


def calibrations(archive: Archive, item: Value, simulated: bool = False) -> list[Summary]:
    """The item's valid records, oldest first. Simulated and real ones are never mixed."""
    return _every_cart.of_items(archive, [item], simulated)[0]


def due_date(item: Value, records: list[Summary], archive: Archive | None = None) -> datetime.date | None:
    """Without the archive it goes by the item's interval alone, whatever the records found."""
    if archive:
        return _due.due_date(archive.runs, item, records)
    return add_months(records[-1].date, item.get("interval_months", 12)) if records else None


def drift(archive: Archive, item: Value, records: list[Summary]) -> list[Step]:
    steps: list[Step] = []
    left: dict[tuple[float, str], Step] = {}
    main = procedures.find(item["procedure"]).main_item
    for record in records:
        device = _due.subject_of(record, item)
        if (folder := archive.runs / record.id).exists():
            damage.refuse(folder)
        stored = msgspec.json.decode(stored_results(folder))
        found = [
            _step(
                record,
                f["point"],
                float(f["reported"]),
                f["reported"],
                float(f["uncertainty"]),
                left,
                f.get("series", ""),
                True,
            )
            for f in (stored["as_found"] or {}).get("results", ())
            if f["serial"] == device.serial
        ]
        steps += found
        # A change across an adjustment is not drift.
        before = {} if found else dict(left)
        left = {} if found else left
        for result in stored["results"]:
            if (result["item"], result["device"]) == (main, device.id):
                step = _step(
                    record,
                    result["point"],
                    result["value"],
                    result["reported"],
                    result["U"],
                    before,
                    result.get("series", ""),
                )
                left[step.point, step.series] = step
                steps.append(step)
    return sorted(steps, key=lambda step: step.point)


def _step(
    record: Summary,
    point: float,
    value: float,
    reported: str,
    uncertainty: float | None,
    left: dict[tuple[float, str], Step],
    series: str,
    as_found: bool = False,
) -> Step:
    change: dict[str, Any] = {}
    if last := left.get((point, series)):
        days = (record.date - last.date).days
        change = {
            "drift": value - last.value,
            # Treats the two as independent, which overstates the uncertainty if they share a standard.
            "drift_uncertainty": math.hypot(uncertainty or 0, last.uncertainty or 0),
            "per_year": (value - last.value) * 365.25 / days if days >= 30 else None,
        }
    return Step(
        point,
        record.date,
        record.number or record.id,
        value,
        reported,
        uncertainty,
        as_found,
        series=series,
        **change,
    )


def due(archive: Archive, today: datetime.date, days: int | None = None) -> list[Due]:
    """Equipment, intermediate checks and items that fall due within `days`, or have already; soonest first."""
    registry: Registry = archive.registry
    customers = registry.values("customer")

    def one(kind: str, value: Value, date: datetime.date) -> Due:
        name = msgspec.convert(
            value.get("name") or value.get("model") or ("" if value.get("serial") else value["id"]), Words
        )
        owner = customers.get(value.get("customer", ""), {})
        whom = msgspec.convert(owner.get("name", ""), Words), owner.get("contact", ""), owner.get("phone", "")
        return Due(kind, value["id"], name, value.get("serial", ""), date, *whom)

    found = [
        one(kind, value, datetime.date.fromisoformat(value["expires"]))
        for kind in _recall.KINDS
        for value in registry.values(kind).values()
        if "expires" in value
    ]
    found += [
        one("check_plan", status.standard, status.due)
        for status in control_chart.statuses(archive.data, today).values()
        if status.due
    ]
    items = list(registry.values("item").values())
    for item, records in zip(items, _every_cart.of_items(archive, items), strict=True):
        if date := due_date(item, records, archive):
            found.append(one("item", item, date))
    horizon = today + datetime.timedelta(days=registry.warn_days if days is None else days)
    return sorted((one for one in found if one.date <= horizon), key=lambda one: one.date)
