"""Checks everything that a data folder stores, and repairs what its last good copies allow."""

import contextlib
import datetime
import secrets
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from app.exchange.rclone import get_target
from app.records import _damage as damage
from app.records import _draft_copy as draft_copy
from app.records.journal import Journal, parse
from app.records.record import HOLDS, JOURNAL, RESULTS, RUNS, Record, _is_given_up, is_parked, is_sealed
from app.registry.kinds import KINDS
from app.registry.registry import Registry
from app.registry.store import open_table
from app.system import _audit as audit
from app.system import _checked as checked
from app.system import _inherited as inherited
from app.system.files import write_atomically
from hal.errors import FileError
from hal.files import toml
from procedures.errors import InputError, said
from procedures.text import Text

# What a repair or a restore replaces is kept here.
SET_ASIDE = "before-restore"
SYNC_TARGET = "sync/rclone.conf"
# No PIN can be checked without these files.
GUARD = ("registry/person.json", "registry/pins.json")
# 0.1 deletes these on purpose, and leaves their copies behind.
_REMOVABLE = ("cart.json", "alarms.json", "consent.json", "offer.json")
_LOGS = ("alarms.log", "update/log.jsonl")
_FOLDERS = ("", "registry", "keys", "keys/trusted", "sync", "office", "update", "commissioning", "profiles")
_NEW_ID = Text(
    ". If the copy was bad too, the cart has taken a new id instead, so that no number can come again",
    "。若副本也已损坏，则本机已改用新的编号前缀，以免证书编号重复",
)
_WRITTEN_ANEW = Text(
    "calcart writes it anew when it is next used or set", "下次使用或设置时，calcart 会重新写入此文件"
)
_CONFIRM_AGAIN = Text(
    "drafts that calcart 0.1 confirmed must be confirmed again", "由 calcart 0.1 确认的草稿须重新确认"
)


@dataclass
class Report:
    damaged: dict[str, Text] = field(default_factory=dict)  # by path within the data folder
    notes: list[Text] = field(default_factory=list)  # damage that is repaired, or that nothing can repair
    files: int = 0
    records: int = 0

    @property
    def summary(self) -> Text:
        return Text(
            f"Checked: files {self.files}, records {self.records}. Damaged: {len(self.damaged) or 'none'}.",
            f"已检查 {self.files} 个文件、{self.records} 份记录，损坏 {len(self.damaged)} 项。",
        )


def check(data: Path, progress: Callable[[int, int], object] = lambda *_: None) -> Report:
    """Checks all files and records, reading every record in full."""
    report, found = check_files(data), {}
    folders = record_folders(data)
    for done, folder in enumerate(folders):
        progress(done, len(folders))
        if _is_given_up(folder):
            continue
        problem = damage.problem(folder)
        if problem and not is_sealed(folder):
            with contextlib.suppress(InputError, OSError):
                _repair_draft(data, folder)
            if not (problem := damage.problem(folder)):
                report.notes.append(checked.repair_note(folder))
        if problem:
            report.damaged[folder.relative_to(data).as_posix()] = problem
        else:
            protect(folder)
        found[folder] = problem
    damage.remember(data, found)
    report.records = len(folders)
    return report


def record_folders(data: Path) -> list[Path]:
    marks = (JOURNAL, draft_copy.COPY, RESULTS)
    return [
        folder
        for kind in (RUNS, HOLDS)
        for folder in sorted(data.glob(f"{kind}/[!.]*"))
        if is_sealed(folder) or any((folder / name).exists() for name in marks)
    ]


def protect(folder: Path) -> None:
    """Makes the last good copy of an intact draft that has none, such as one of 0.1 or from a backup."""
    if not is_sealed(folder) and is_parked(folder) and not draft_copy.journal_copy(folder):
        with contextlib.suppress(InputError, OSError):
            digest = parse((folder / JOURNAL).read_bytes(), folder).digest
            draft_copy.Keeper(folder / JOURNAL).close(digest, sealed=False)


def check_files(data: Path) -> Report:
    """Checks everything but the records. This is quick, and adds checksums to the files of 0.1."""
    # This comes first, as it notes whether a registry of 0.1 had PINs.
    lost = guard_problem(data)
    report = Report(files=sum(path.exists() for path, _ in _readers(data)))
    for name, problem in _unreadable(data).items():
        if _is_written_anew(name):
            remedy = _CONFIRM_AGAIN if name == inherited.LIST else _WRITTEN_ANEW
            report.notes.append(checked.damaged(data / name, remedy).text)
        else:
            report.damaged[name] = problem
    if lost:
        report.damaged |= {name: lost for name in GUARD if name in lost.en}
    if (data / audit.LOG).exists() or (data / audit.HEAD).exists():
        report.notes += audit.read(data).problems
    report.notes += [note for name in _LOGS for note in _damaged_lines(data / name)]
    report.notes += repairs(data, days=30)
    return report


def _damaged_lines(path: Path) -> Iterator[Text]:
    with contextlib.suppress(OSError):
        for number, line in enumerate(path.read_bytes().removesuffix(b"\n").split(b"\n"), 1):
            if checked.has_checksum(line) and checked.verified(line) is None:
                yield Text(
                    f"{path}: line {number} is damaged and left out; an earlier backup or support bundle may have it",
                    f"{path}：第 {number} 行已损坏并被忽略；此前的备份或支持包中可能有该行",
                )


def repairs(data: Path, days: int) -> list[Text]:
    """Notes on the small files that were repaired from their copies in the last `days`."""
    return [
        checked.repair_note(path)
        + (_NEW_ID if path.name == "cart.json" else "")
        + f" ({datetime.datetime.fromtimestamp(when):%Y-%m-%d %H:%M})"
        for name in _FOLDERS
        for path, when in checked.repaired(data / name)
        if abs(time.time() - when) < days * 24 * 3600
    ]


def unreadable(data: Path) -> dict[str, Text]:
    """The damaged files that only a backup can restore."""
    return {name: problem for name, problem in _unreadable(data).items() if not _is_written_anew(name)}


def _is_written_anew(name: str) -> bool:
    """Whether a file is made anew instead of restored: no backup holds it, or an old one would be useless."""
    return name != SYNC_TARGET and name.startswith(
        (
            "cart.json",
            "alarms.json",
            "clock.json",
            "jobs.json",
            audit.HEAD,
            inherited.LIST,
            "sync/",
            "update/",
        )
    )


def _unreadable(data: Path) -> dict[str, Text]:
    found = {}
    for path, read in _readers(data):
        try:
            read()
        except (InputError, FileError) as error:
            found[path.relative_to(data).as_posix()] = said(error)
        except OSError:
            found[path.relative_to(data).as_posix()] = checked.damaged(path).text
    return found


def guard_problem(data: Path) -> Text | None:
    """Why no PIN can be checked."""
    try:
        Registry(data).people()
    except checked.DamagedError as error:
        return error.text
    except InputError:
        pass
    return None


def _stored(folder: Path, pattern: str) -> list[Path]:
    """The matching files, including those of which only the good copy is left."""
    lost = {copy.with_name(copy.stem[1:]) for copy in folder.glob(f".{pattern}.good")}
    return sorted(lost | {path for path in folder.glob(pattern) if path.name[0] != "." and path.is_file()})


def _readers(data: Path) -> Iterator[tuple[Path, Callable[[], object]]]:
    from app.records import keys  # slow to load

    for name in (*KINDS, "pins"):
        yield (path := data / "registry" / f"{name}.json"), partial(_read_table, path)
    for path in _stored(data / "keys", "*.pem"):
        yield path, partial(keys.Keys(data)._read, path)
    for path in _stored(data / "keys" / "trusted", "*.pem"):
        yield path, partial(keys._read_trusted, path)
    yield data / SYNC_TARGET, partial(get_target, data)
    for path in (*_stored(data, "*.toml"), *_stored(data / "profiles", "*.toml")):
        if path.exists():
            yield path, partial(checked.read_edited, path, toml.read)
    for path in data.glob("commissioning/*.log"):
        yield path, partial(checked.undo_decay, path)
    for folder in (data, data / "sync", data / "office", data / "update", data / "commissioning"):
        for path in _stored(folder, "*.json"):
            yield path, partial(_read_json, path)


def _read_table(path: Path) -> int:
    return len(open_table(path))


def _is_ours(stored: bytes) -> bool:
    """Whether calcart wrote the file, even if its checksum is damaged or cut off."""
    return checked.has_checksum(stored) or stored.startswith(b'{"format":')


def _read_json(path: Path) -> None:
    # A file that the user keeps here is left alone: ours have a format, or a copy.
    if checked.copy_of(path).exists() or _is_ours(path.read_bytes()):
        checked.read_json(path, dict[str, Any], removable=path.name in _REMOVABLE)


def aside(data: Path) -> Path:
    return data / SET_ASIDE / f"{datetime.datetime.now():%Y%m%d-%H%M%S}-{secrets.token_hex(2)}"


def _repair_draft(data: Path, folder: Path) -> None:
    path, copy = folder / JOURNAL, draft_copy.journal_copy(folder)
    with contextlib.closing(Journal(path)):
        stored = b""
        with contextlib.suppress(OSError):
            stored = path.read_bytes()
        if not stored.startswith(copy):
            # What was written after the copy was made stays, so a repair never loses an entry.
            parse(repaired := copy + stored[len(copy) :], path)
            (kept := aside(data) / folder.relative_to(data)).mkdir(parents=True)
            write_atomically(kept / JOURNAL, stored)
            write_atomically(path, repaired)
    if (changed := damage.changed_files(folder)) and not any("/" in name for name in changed):
        from app.reports.writing import write_draft

        with Record(folder) as record:
            write_draft(record)
