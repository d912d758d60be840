"""When an instrument is next due, as far as its own certificate says."""

import calendar
import datetime
from typing import Any

from procedures.job import Job
from procedures.procedure import Procedure
from procedures.results import Evaluation
from procedures.run import Run


def add_months(day: datetime.date, months: int) -> datetime.date:
    """The last day of an interval that begins on `day`."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    length = calendar.monthrange(year, month + 1)[1]
    # The day before the same day of that month, or the month's last day if it has no such day
    return datetime.date(year, month + 1, 1) + datetime.timedelta(days=min(day.day, length + 1) - 2)


def has_failed(evaluation: Evaluation, device: str) -> bool:
    """Whether the device failed its verification, or has a result that does not conform."""
    return bool(evaluation.failed.get(device)) or any(
        result.conforms is False for result in evaluation.results if result.device == device
    )


def agreed(
    procedure: Procedure[Any], run: Run[Job], evaluation: Evaluation, device: str
) -> datetime.date | None:
    """The end of the interval agreed with the customer (ISO/IEC 17025, 7.8.4.3), capped at the validity."""
    months = run.job.record.agreed_months
    if not months or not run.dates or procedure.is_inspection(run) or has_failed(evaluation, device):
        return None
    end = add_months(run.dates[0], months)
    return min(end, procedure.valid_until(run, evaluation, device) or end)


def due(
    procedure: Procedure[Any], run: Run[Job], evaluation: Evaluation, device: str
) -> datetime.date | None:
    """The earliest date that the device's certificate prints, if it prints any."""
    return agreed(procedure, run, evaluation, device) or procedure.valid_until(run, evaluation, device)


def as_json(procedure: Procedure[Any], run: Run[Job], evaluation: Evaluation) -> dict[str, Any]:
    life = run.life
    stated = [device for device in run.job.device if life.covers(device.id) and life.purpose != "withdrawal"]

    def by_device(find: Any) -> dict[str, str]:
        dates = {device.id: find(run, evaluation, device.id) for device in stated}
        return {name: date.isoformat() for name, date in dates.items() if date}

    return {
        "valid_until": by_device(procedure.valid_until),
        "due": by_device(lambda *of: due(procedure, *of)),
        "inspection": procedure.is_inspection(run),
    }
