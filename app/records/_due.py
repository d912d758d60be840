"""An item's due date, from what its issued records found."""

import datetime
import functools
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import msgspec

from app.records._briefs import stored_results
from app.records._verdicts import Stated
from app.records.summary import Subject, Summary
from app.registry.registry import Value
from procedures._validity import add_months
from procedures.text import Text

# No verification is valid for longer, so older records are not read.
_LONGEST_VALIDITY = datetime.timedelta(days=2 * 366)


class _Outcome(NamedTuple):
    failed: set[str]
    valid_until: dict[str, datetime.date]
    due: dict[str, datetime.date]
    inspection: bool


@functools.lru_cache(maxsize=20_000)
def _read(folder: Path, day: datetime.date) -> _Outcome:
    """Cached, as an issued record never changes."""
    stated = msgspec.json.decode(stored_results(folder), type=Stated)
    failed = {device for device, passed in stated.passed.items() if not passed}
    valid = stated.valid_until
    if valid is None:
        # calcart 0.1 listed each verified device in `failed`, and gave those that passed one year.
        valid = {name: add_months(day, 12) for name in stated.failed.keys() - failed}
    return _Outcome(failed, valid, stated.due, stated.inspection)


def _outcome(runs: Path, record: Summary) -> _Outcome:
    try:
        return _read(runs / record.id, record.date)
    except (OSError, msgspec.DecodeError):
        # A damaged record must not take its item off the list of what is due.
        return _Outcome(set(), {}, {}, False)


def subject_of(record: Summary, item: Value) -> Subject:
    return next((d for d in record.devices if d.entry == item["id"]), None) or next(
        d for d in record.devices if d.serial.casefold() == item.get("serial", "").casefold()
    )


def has_failed(runs: Path, item: Value, record: Summary) -> bool:
    return subject_of(record, item).id in _outcome(runs, record).failed


def why_none(runs: Path, item: Value, records: Sequence[Summary]) -> Text:
    if not records:
        return Text("It has no issued record.", "没有已签发的记录。")
    if has_failed(runs, item, records[-1]):
        return Text("It failed, so it has no due date.", "结果不合格，无下次校准日期。")
    return Text("An inspection in use gives no due date.", "使用中检验不确定下次检定日期。")


def due_date(runs: Path, item: Value, records: Sequence[Summary]) -> datetime.date | None:
    """None after a failure. An inspection renews nothing, and no date lies past a verification's validity."""
    found = None
    for record in reversed(records):
        if found and records[-1].date - record.date > _LONGEST_VALIDITY:
            break
        outcome, device = _outcome(runs, record), subject_of(record, item).id
        if device in outcome.failed:
            break
        if outcome.inspection:
            continue
        valid, printed = outcome.valid_until.get(device), outcome.due.get(device)
        if found is None:
            own = add_months(record.date, item.get("interval_months", 12))
            found = min(own, printed or valid) if valid else printed or own
        elif valid and valid >= records[-1].date:
            # A later calibration does not renew the verification.
            found = min(found, valid)
        if valid:
            break
    return found
