"""Sends issued records to the laboratory's server, each under its cart's id. It shares nothing with a run."""

import contextlib
import datetime
import os
import random
import re
import threading
import time
from collections.abc import Callable
from pathlib import Path

import msgspec

from app.exchange import _doubled_numbers, _rclone_errors
from app.exchange._folder_target import far_end
from app.exchange.rclone import SYNC, Far, Target, get_target
from app.records import _unchanged as unchanged
from app.records.archive import Archive
from app.records.manifest import read_manifest, whole_hashes
from app.records.record import SEAL
from app.registry.pins import uptime
from app.system import _checked as checked
from app.system.files import locked, write_atomically
from hal.clock import Clock
from procedures.errors import InputError, TransferError
from procedures.text import Text

STATUS_FORMAT = 1
LOOK_S, FIRST_PAUSE_S, LONGEST_PAUSE_S = 5.0, 30.0, 3600.0
MOST_COPIES = 20
# With no more records than this and no office, each sync looks for a number that was given twice.
_FEW_RECORDS = 500
_ASK_S = 60.0  # between looks for letters, where there is an office
NO_TARGET = _rclone_errors.NO_TARGET


class Status(msgspec.Struct, kw_only=True):
    """The outcome of the last sync."""

    format: int = STATUS_FORMAT
    target: str = ""
    when: datetime.datetime | None = None
    sent: list[str] = []
    problems: list[Text] = []


class _Quiet(msgspec.Struct, kw_only=True):
    """Written when everything is on the server, so that the next sync need not go through the archive."""

    format: int = 1
    notes: str  # a stamp of the boot and the notes folder; restoring a card image changes it
    records: unchanged.Mark
    count: int


class Sync:
    def __init__(self, archive: Archive) -> None:
        self._archive, self._folder = archive, archive.data / SYNC
        self.target: Target | None = get_target(archive.data)

    @property
    def _done(self) -> Path:
        """The folder with a note for each record that is complete at this target. If it is lost, all are rechecked."""
        return self._folder / (self.target.key if self.target else "none")

    def is_synced(self, record: str) -> bool:
        return (self._done / record).exists()

    def waiting(self) -> list[str]:
        return [] if self._is_quiet() else self._unsent(self._archive.index.sealed())

    def _unsent(self, sealed: list[str]) -> list[str]:
        done = set(os.listdir(self._done) if self._done.exists() else ())  # noqa: PTH208
        return [name for name in sealed if name not in done]

    def _notes_stamp(self) -> str:
        stat = self._done.stat()
        return f"{uptime()[0]} {stat.st_ino} {stat.st_ctime_ns}"

    def _quiet(self) -> _Quiet | None:
        with contextlib.suppress(OSError, checked.DamagedError):
            quiet = checked.read_json(self._folder / "quiet.json", _Quiet)
            return quiet if quiet and quiet.notes == self._notes_stamp() else None
        return None

    def _is_quiet(self) -> bool:
        return bool((quiet := self._quiet()) and quiet.records.holds(self._archive))

    def _note_elsewhere(self, record: str) -> None:
        """Marks a record as synced, because whoever issued it has already sent it to this target."""
        self._done.mkdir(exist_ok=True)
        if not self.is_synced(record):
            write_atomically(self._done / record, b"elsewhere")

    def status(self) -> Status:
        with contextlib.suppress(OSError, checked.DamagedError):
            status = checked.read_json(self._folder / "status.json", Status)
            if status and self.target and status.target == self.target.key:
                return status
        return Status()

    def run(
        self,
        stop: threading.Event | None = None,
        again: bool = False,
        progress: Callable[[int, int], object] = lambda *_: None,
    ) -> Status:
        """`again` reads back even the records that were sent before."""
        return self._run(stop, again, progress)

    def _run(
        self,
        stop: threading.Event | None = None,
        again: bool = False,
        progress: Callable[[int, int], object] = lambda *_: None,
        then: Callable[[Far], list[Text]] | None = None,
    ) -> Status:
        """`then` is called with the server after the records are sent, and returns its problems."""
        if self.target is None:
            raise InputError(NO_TARGET)
        far, status = (
            far_end(self._archive.data, self.target, stop),
            Status(target=self.target.key, when=Clock().wall()),
        )
        with locked(self._folder / "sync.lock"):
            self._done.mkdir(exist_ok=True)
            try:
                if not then and (quiet := self._quiet()) and quiet.count <= _FEW_RECORDS:
                    checked.remove(self._folder / "quiet.json")
                is_asked = (again or not self._is_quiet()) and self._send_all(far, status, again, progress)
                if not is_asked and not then:
                    far.names("")
                status.problems += then(far) if then else []
            except TransferError as error:
                status.problems.append(error.text)
            checked.write(self._folder / "status.json", msgspec.json.encode(status))
        return status

    def _send_all(
        self, far: Far, status: Status, again: bool, progress: Callable[[int, int], object]
    ) -> bool:
        """Returns whether it had to contact the server."""
        assert self.target
        was_compared = self._quiet() is not None
        mark, sealed = unchanged.survey(self._archive)
        names = sealed if again else self._unsent(sealed)
        if not names and not was_compared:
            far.names("")
        for done, name in enumerate(names):
            progress(done, len(names))
            self._one(far, name, status)
        if names or not was_compared:
            checked.remove(self._folder / "quiet.json")
            # A damaged note only makes its record look like another cart's, which is then compared.
            sent = {note.read_text("utf-8", "replace") for note in self._done.glob("[!.]*")}
            sent = {path for path in sent if re.fullmatch(r"\w+/[\w~-]+", path, re.ASCII)}
            cache = self._folder / f"{self.target.key}.json"
            status.problems += _doubled_numbers.find(far, self._archive, sent, cache)
        if not status.problems:
            quiet = _Quiet(notes=self._notes_stamp(), records=mark, count=len(sealed))
            checked.write(self._folder / "quiet.json", msgspec.json.encode(quiet))
        return bool(names) or not was_compared

    def _one(self, far: Far, name: str, status: Status) -> None:
        try:
            where = send(far, self._archive.runs / name, lambda: (self._done / name).unlink(missing_ok=True))
        except TransferError:
            raise
        except InputError as error:
            # One damaged record holds up no other.
            status.problems.append(error.text)
        else:
            write_atomically(self._done / name, where.encode())
            status.sent.append(name)


def send(far: Far, folder: Path, on_lack: Callable[[], object] = bool) -> str:
    """Returns the record's path on the server. A copy there with a wrong file is left alone, and ID~2 is used.

    Files that are not the record's are ignored, since desktops and NAS boxes leave their own in any folder.
    """
    wanted, cart = whole_hashes(folder), read_manifest(folder).record.cart
    for copy in range(1, MOST_COPIES + 1):
        path = f"{cart}/{folder.name}{f'~{copy}' * (copy > 1)}"
        # The seal is sent last and alone, so that a folder on the server that has it is complete.
        for batch in ([name for name in wanted if name != SEAL], [SEAL], []):
            there = far.hashes(path, list(wanted))
            if there == wanted:
                return path
            on_lack()
            if any(wanted.get(name) != digest for name, digest in there.items()):
                break
            if SEAL in batch and len(there) < len(wanted) - 1:
                raise TransferError(_rclone_errors.NOT_KEPT)
            if missing := [name for name in batch if name not in there]:
                far.add(folder, missing, path)
        else:
            raise TransferError(_rclone_errors.NOT_KEPT)
    raise InputError(
        Text(
            f"{folder.name}: the server has {MOST_COPIES} spoilt copies",
            f"{folder.name}：服务器上已有 {MOST_COPIES} 份损坏的副本",
        )
    )


def network() -> str:
    """Empty while the cart has no route; different whenever its routes are."""
    with contextlib.suppress(OSError):
        return " ".join(
            sorted(
                " ".join(line.split()[:3]) for line in Path("/proc/net/route").read_text().splitlines()[1:]
            )
        )
    return ""


def watch(
    archive: Archive,
    stop: threading.Event,
    report: Callable[[Status], object],
    look: Callable[[], str] = network,
    now: Callable[[], float] = time.monotonic,
) -> None:
    """Syncs at once when a network, a target or a record appears, and backs off while that fails.

    It connects once even with nothing to send, so that a restored card learns which numbers are already used.
    """
    _watch(archive, stop, report, lambda sync: sync.run(stop), look=look, now=now)


def _watch(
    archive: Archive,
    stop: threading.Event,
    report: Callable[[Status], object],
    run: Callable[[Sync], Status],
    letters: Callable[[], object] = lambda: None,
    look: Callable[[], str] = network,
    now: Callable[[], float] = time.monotonic,
) -> None:
    """`letters` gives None where there is no office, and else something that changes when there is more to send."""
    pause, next_try, seen, all_well = FIRST_PAUSE_S, 0.0, None, False
    while not stop.is_set():
        sync = Sync(archive)
        waiting = sync.waiting() if sync.target else []
        settings = archive.data / SYNC / "rclone.conf"
        post = letters()
        state = look(), settings.stat().st_mtime_ns if sync.target else None, waiting[-1:], post
        if state != seen:
            pause, next_try, seen = FIRST_PAUSE_S, 0.0, state
        if sync.target and (waiting or not all_well or post is not None) and now() >= next_try:
            report(status := run(sync))
            all_well = not status.problems
            # Add jitter, so that fifty carts do not all come back at once.
            wait = pause if status.problems else 0.0 if post is None else _ASK_S
            next_try = now() + wait * random.uniform(1, 1.25)
            pause = min(2 * pause, LONGEST_PAUSE_S) if status.problems else FIRST_PAUSE_S
        stop.wait(LOOK_S)
