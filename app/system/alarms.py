"""Alarms stay up, also over a restart, until somebody acknowledges them."""

import contextlib
import datetime
import threading
from collections.abc import Callable, Collection
from pathlib import Path

import msgspec

from app.system import _checked as checked
from procedures.errors import InputError
from procedures.text import Text

FORMAT = 1

# After these faults, parking the controller is not enough: its relay may have welded.
OUT_OF_CONTROL = ("over-temperature", "disagreement")
SEE_IT_COOL = Text(
    "A failed controller can go on heating. Unless the source cools, switch it off at the mains.",
    "控温器失效时热源可能继续加热。如温度不下降，请切断其电源。",
)


class Alarm(msgspec.Struct, frozen=True):
    time: datetime.datetime
    code: str
    text: Text
    run: str | None = None


class _Stored(msgspec.Struct):
    format: int
    alarms: list[Alarm]


def _printable(name: str) -> str:
    """A file name that is not UTF-8 holds characters that JSON cannot."""
    return name.encode(errors="backslashreplace").decode()


class Alarms:
    """`up` is updated before the card is written, so a full, read-only or slow card delays no alarm."""

    def __init__(self, data: Path) -> None:
        self.on_change: Callable[[], None] = lambda: None
        self.lock = threading.RLock()  # the station's state shares it; it is never held while writing
        self.up: list[Alarm] = []
        self._path = data / "alarms.json"
        self._writing = threading.Lock()
        self._stored: list[Alarm] | None = None
        try:
            stored = checked.read_json(self._path, _Stored, removable=True)
            self.up = self._stored = stored.alarms if stored else []
        except (OSError, InputError):
            unread = Text(
                "The file of alarms cannot be read; one may have been up.",
                "无法读取报警文件，此前可能有报警。",
            )
            self.up = [Alarm(datetime.datetime.now().astimezone(), "alarms-unreadable", unread)]

    def sound(self, code: str, text: Text, run: str | None = None, store: bool = True) -> None:
        """Without `store` it cannot block, and the alarm reaches the card with the next `_store()`."""
        code, run = _printable(code), run and _printable(run)
        with self.lock:
            if is_new := all((alarm.code, alarm.run) != (code, run) for alarm in self.up):
                now = datetime.datetime.now().astimezone()
                # An alarm is acknowledged by its time, so no two share one.
                while any(alarm.time == now for alarm in self.up):
                    now += datetime.timedelta(microseconds=1)
                self.up = [*self.up, Alarm(now, code, Text(_printable(text.en), _printable(text.zh)), run)]
        if is_new:
            self.on_change()
        if store:
            self._store()

    def _store(self) -> None:
        """With the card full or read-only, alarms still stay up in this process."""
        with self._writing, contextlib.suppress(OSError):
            if (up := self.up) != self._stored:
                if up:
                    checked.write(self._path, msgspec.json.encode(_Stored(FORMAT, up)))
                else:
                    checked.remove(self._path)
                self._stored = up

    def acknowledge(self, times: Collection[datetime.datetime] | None = None) -> list[Alarm]:
        """Acknowledges the alarms with these `times`, so that a newer one stays up. None means all."""
        with self.lock:
            taken = [alarm for alarm in self.up if times is None or alarm.time in times]
            self.up = [alarm for alarm in self.up if alarm not in taken]
        self.on_change()
        if taken:
            line = {"format": FORMAT, "acknowledged": datetime.datetime.now().astimezone(), "alarms": taken}
            with contextlib.suppress(OSError), self._path.with_name("alarms.log").open("ab") as log:
                log.write(checked.with_checksum(msgspec.json.encode(line)) + b"\n")
        self._store()
        return taken

    def refuse_heating(self) -> None:
        if up := self.up:
            first = up[0].text
            raise InputError(
                Text(
                    f"an alarm is up; deal with it, then acknowledge it (`calcart acknowledge`): {first.en}",
                    f"有未确认的报警，请处理后确认（`calcart acknowledge`）：{first.zh}",
                )
            )
