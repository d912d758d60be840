"""The wall clock: where its time came from, and setting it."""

import contextlib
import datetime
import time
from pathlib import Path
from typing import Literal

import msgspec

from app.appliance import system
from app.records.files import write_atomically
from procedures.errors import InputError
from procedures.text import Text

Source = Literal["network", "battery", "operator", "unknown"]

NOTE = "clock.json"
# No right clock is earlier than this software.
WRITTEN = datetime.date(2026, 12, 1)
# systemd-timesyncd touches it at each answer from a server.
SYNCED = Path("/run/systemd/timesync/synchronized")
RTC = Path("/sys/class/rtc/rtc0/since_epoch")
BOOT = Path("/proc/sys/kernel/random/boot_id")
ZONE = Path("/etc/localtime")
_FAILED = Text("the clock could not be set", "无法设置时钟")


class _Set(msgspec.Struct, kw_only=True):
    format: Literal[1] = 1
    boot: str
    synced: int | None  # the network's last answer before it


def _synced() -> int | None:
    with contextlib.suppress(OSError):
        return SYNCED.stat().st_mtime_ns
    return None


def source(data: Path) -> Source:
    synced = _synced()
    with contextlib.suppress(OSError, ValueError, msgspec.DecodeError):
        note = msgspec.json.decode((data / NOTE).read_bytes(), type=_Set)
        if note.boot == BOOT.read_text().strip() and synced in (None, note.synced):
            return "operator"
    if synced is not None:
        return "network"
    with contextlib.suppress(OSError, ValueError):
        # A Pi 5 without its battery has such a clock too, but it starts again from 1970.
        if abs(int(RTC.read_text()) - time.time()) < 60 and datetime.date.today() >= WRITTEN:
            return "battery"
    return "unknown"


def set_time(data: Path, when: datetime.datetime) -> None:
    """A time without a zone is the cart's local time. A network that answers later corrects it."""
    from app.appliance.power import refuse_if_driving

    if not WRITTEN <= when.date() < datetime.date(2100, 1, 1):
        raise InputError(Text(f"{when.date()} cannot be today's date", f"{when.date()} 不可能是今天的日期"))
    refuse_if_driving(data)
    ask = ("timedatectl", "--no-ask-password")
    # It refuses a time while network time is on.
    system.run(_FAILED, *ask, "set-ntp", "false")
    try:
        system.run(_FAILED, *ask, "set-time", f"{when.astimezone(datetime.UTC):%Y-%m-%d %H:%M:%S} UTC")
        data.mkdir(parents=True, exist_ok=True)
        note = _Set(boot=BOOT.read_text().strip(), synced=_synced())
        write_atomically(data / NOTE, msgspec.json.encode(note))
    finally:
        system.run(_FAILED, *ask, "set-ntp", "true")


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
    system.run(failed, "timedatectl", "--no-ask-password", "set-timezone", name)
    time.tzset()
