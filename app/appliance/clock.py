"""Setting the wall clock and the time zone."""

import contextlib
import datetime
import time
from pathlib import Path

from app.system import _audit as audit
from app.system import _root as root
from app.system import commands
from app.system._time_source import BOOT as BOOT
from app.system._time_source import NOTE as NOTE
from app.system._time_source import RTC as RTC
from app.system._time_source import SYNCED as SYNCED
from app.system._time_source import WRITTEN as WRITTEN
from app.system._time_source import Source as Source
from app.system._time_source import note_set_by_operator
from app.system._time_source import source as source
from app.system.update_state import Home
from procedures.errors import InputError, TransferError
from procedures.text import COLON, Text

ZONE = Path("/etc/localtime")
_FAILED = Text("the clock could not be set", "无法设置时钟")
# The screen sets whole minutes.
_CLOSE_ENOUGH_S = 60


def set_time(data: Path, when: datetime.datetime, by: str = "") -> None:
    """A time without a zone is the cart's local time. A network that answers later corrects it."""
    from app.appliance.power import refuse_if_driving

    if not WRITTEN <= when.date() < datetime.date(2100, 1, 1):
        raise InputError(Text(f"{when.date()} cannot be today's date", f"{when.date()} 不可能是今天的日期"))
    refuse_if_driving(data)
    ask, on_cart = ("timedatectl", "--no-ask-password"), bool(Home().version())
    # timedatectl refuses to set the time while network time is on.
    commands.run(_FAILED, *ask, "set-ntp", "false")
    try:
        began, old = time.monotonic(), datetime.datetime.now()
        commands.run(_FAILED, *ask, "set-time", f"{when.astimezone(datetime.UTC):%Y-%m-%d %H:%M:%S} UTC")
        audit.log(
            data, "clock-set", by, old=f"{old:%Y-%m-%d %H:%M}", new=f"{when.astimezone():%Y-%m-%d %H:%M}"
        )
        if on_cart:
            # Save the new time, or the system would move the clock forward to the last time that it saved.
            root.ask(_FAILED, "keep_time")
        note_set_by_operator(data)
    finally:
        commands.run(_FAILED, *ask, "set-ntp", "true")
    if on_cart:
        _read_back(data, when.timestamp() + time.monotonic() - began)


def _read_back(data: Path, expected: float) -> None:
    if abs(time.time() - expected) > _CLOSE_ENOUGH_S:
        now = f"{datetime.datetime.now():%Y-%m-%d %H:%M}"
        cause = Text(f"it reads {now}", f"时钟现为 {now}")
        if source(data) == "network":
            cause = Text(f"a time server has set it to {now}", f"时间服务器已将其校正为 {now}")
        raise TransferError(_FAILED + COLON + cause)


def zone() -> str:
    with contextlib.suppress(OSError):
        return str(ZONE.readlink()).partition("zoneinfo/")[2] or "UTC"
    return "UTC"


def zones() -> list[str]:
    import zoneinfo

    return sorted({name for name in zoneinfo.available_timezones() if "/" in name} | {"UTC"})


def set_zone(name: str) -> None:
    if name not in zones():
        raise InputError(Text(f"“{name}” is no time zone, as Asia/Shanghai is", f"没有时区“{name}”"))
    failed = Text("the time zone could not be set", "无法设置时区")
    commands.run(failed, "timedatectl", "--no-ask-password", "set-timezone", name)
    time.tzset()
