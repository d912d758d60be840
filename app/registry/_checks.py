"""The results of intermediate checks. None is ever changed or removed, so two lists merge by their ids."""

import datetime
from collections.abc import Iterable
from pathlib import Path
from typing import Literal

import msgspec

from app.registry.kinds import _CheckMethod
from app.registry.registry import Value
from app.system import _checked as checked
from app.system.files import locked
from procedures.metrology.conformity import exceeds
from procedures.text import Text, Words

FILE = "checks.json"
DECIMALS = 4


class Check(msgspec.Struct, frozen=True, kw_only=True):
    id: str  # of its journal, in holds/
    when: datetime.datetime
    standard: str  # its id in the registry
    serial: str = ""
    certificate: str = ""  # the standard's certificate that converted the readings
    method: _CheckMethod
    point: float
    against: str = ""  # the other standard of a comparison
    readings: tuple[float, ...] = ()
    unit: str = ""
    deviation: float  # °C, rounded as it is shown
    limit: float
    person: str = ""
    name: Words = ""
    simulated: bool = False

    @property
    def passed(self) -> bool:
        return not exceeds(self.deviation, self.limit)

    @property
    def figures(self) -> str:
        return f"{self.deviation:+z.{DECIMALS}f} °C (±{self.limit:g} °C)".replace("-", "−")


class _Stored(msgspec.Struct, kw_only=True):
    format: Literal[1] = 1
    checks: list[Check] = []


def every(data: Path) -> list[Check]:
    """The oldest first."""
    return (checked.read_json(data / FILE, _Stored) or _Stored()).checks


def take(data: Path, checks: Iterable[Check]) -> int:
    """Adds those that are new, after the others, and gives their number."""
    with locked(data / "checks.lock"):
        known = {check.id: check for check in every(data)}
        if new := {check.id: check for check in checks if check.id not in known}:
            merged = sorted((known | new).values(), key=lambda check: check.when)
            checked.write(data / FILE, msgspec.json.encode(_Stored(checks=merged)))
    return len(new)


def of_standard(checks: Iterable[Check], standard: Value, simulated: bool = False) -> list[Check]:
    """The checks under the standard's present certificate. Matched by serial, as ids may differ between carts."""
    serial = standard.get("serial")
    return [
        check
        for check in checks
        if (check.serial == serial if serial and check.serial else check.standard == standard["id"])
        and (check.certificate, check.simulated) == (standard.get("certificate", ""), simulated)
    ]


def blocking(checks: list[Check], used: datetime.date | None = None) -> Check | None:
    """The last of a standard's checks before the date `used`, or the last of all, if that check failed."""

    def is_before(check: Check) -> bool:
        if isinstance(used, datetime.datetime):
            return check.when <= used
        return used is None or check.when.date() <= used

    before = list(filter(is_before, checks))
    return before[-1] if before and not before[-1].passed else None


def failure(check: Check) -> Text:
    """A phrase to append to the standard's name."""
    day = check.when.date()
    return Text(
        f" failed its intermediate check on {day}: {check.figures}",
        f" 于 {day} 期间核查不合格：{check.figures}",
    )
