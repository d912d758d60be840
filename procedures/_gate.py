"""The checks that a job must pass to get a certificate.

Each method has its own list, and one more list is shared by all. Runs, sheets and corrections pass the same lists. The
limits on a single reading set are in `checks.breaches` instead, as a run can take such a set again.
"""

import datetime
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Literal

from procedures._editions import FIRST
from procedures.equipment import Device
from procedures.run import J, Run
from procedures.text import Text, Words, text

# The effect of a broken check: no certificate; a departure, which needs a reason; or a note on the certificate.
Effect = Literal["refuses", "reason", "stated"]


@dataclass(frozen=True)
class Subject(Generic[J]):
    """What is checked: a run, which may not have started yet."""

    run: Run[J]
    job: J
    points: Sequence[float]  # of the main item: a sheet's as read, and a run's as planned
    day: datetime.date | None = None  # of the calibration
    device: str | None = None  # the device whose certificate is checked; None for all

    @property
    def is_sheet(self) -> bool:
        return self.run.start.sheet is not None

    def covers(self, device: Device) -> bool:
        return self.device in (None, device.id)


@dataclass(frozen=True)
class Check:
    clause: str  # as the method's page lists it
    effect: Effect
    # Returns a message for each way in which the check is broken
    find: Callable[[Subject[Any]], Iterable[Words]]
    since: int = FIRST  # the first edition that has it
    of_readings: bool = False  # about the readings and not the job, so the sheet still gets a raw record


def at_each_point(find: Callable[[Any, float], Iterable[Words]]) -> Callable[[Subject[Any]], list[Words]]:
    return lambda subject: [found for point in subject.points for found in find(subject.job, point)]


def of_each_device(
    find: Callable[[Subject[Any], Any], Iterable[Words]],
) -> Callable[[Subject[Any]], list[Words]]:
    return lambda subject: [
        found for device in subject.job.device if subject.covers(device) for found in find(subject, device)
    ]


def broken(checks: Iterable[Check], subject: Subject[Any], effect: Effect) -> list[Text]:
    """The messages of the broken checks that have this effect, without duplicates."""
    due = [check for check in checks if check.effect == effect and check.since <= subject.run.edition]
    return list(dict.fromkeys(text(found) for check in due for found in check.find(subject)))
