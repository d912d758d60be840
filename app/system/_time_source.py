"""Where the wall clock's time came from."""

import contextlib
import datetime
import time
from pathlib import Path
from typing import Literal

import msgspec

from app.system import _checked as checked

Source = Literal["network", "battery", "operator", "unknown"]

NOTE = "clock.json"
# A clock that is earlier than this software's date is wrong.
WRITTEN = datetime.date(2026, 12, 1)
# systemd-timesyncd touches it at each answer from a server.
SYNCED = Path("/run/systemd/timesync/synchronized")
RTC = Path("/sys/class/rtc/rtc0/since_epoch")
BOOT = Path("/proc/sys/kernel/random/boot_id")


class _Set(msgspec.Struct, kw_only=True):
    format: Literal[1] = 1
    boot: str
    synced: int | None  # when the network last answered before the clock was set


def _synced() -> int | None:
    with contextlib.suppress(OSError):
        return SYNCED.stat().st_mtime_ns
    return None


def source(data: Path) -> Source:
    synced = _synced()
    with contextlib.suppress(OSError, checked.DamagedError):
        note = checked.read_json(data / NOTE, _Set)
        if note and note.boot == BOOT.read_text().strip() and synced in (None, note.synced):
            return "operator"
    if synced is not None:
        return "network"
    with contextlib.suppress(OSError, ValueError):
        # A Pi 5 without its battery has such a clock too, but it starts again from 1970.
        if abs(int(RTC.read_text()) - time.time()) < 60 and datetime.date.today() >= WRITTEN:
            return "battery"
    return "unknown"


def note_set_by_operator(data: Path) -> None:
    checked.write(data / NOTE, msgspec.json.encode(_Set(boot=BOOT.read_text().strip(), synced=_synced())))
