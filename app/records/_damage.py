"""Finds out whether a record's files are as they were written."""

import contextlib
import time
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path

import msgspec
from msgspec.structs import replace

from app.records import _draft_copy as draft_copy
from app.records.journal import JournalError, _NewerError
from app.records.manifest import whole_hashes
from app.records.record import _GIVEN_UP, _REPAIR, JOURNAL, _is_given_up, _read_journal, is_sealed
from app.records.summary import Summary
from app.system import _checked as checked
from app.system.files import _sha256
from hal.clock import Clock
from procedures.errors import InputError, said
from procedures.text import Text

# A list rechecks an unchanged record after _TRUSTED_S, and spends at most _PATIENCE_S on such rechecks.
_TRUSTED_S, _PATIENCE_S = 24 * 3600, 0.2


class _Look(msgspec.Struct, array_like=True):
    """The outcome of a record's last full check."""

    stamp: int
    when: float
    damaged: bool


class _Looks(msgspec.Struct):
    format: int = 1
    records: dict[str, _Look] = {}


def problem(folder: Path) -> Text | None:
    """What is damaged, with the file's name and the remedy. Reads every file."""
    try:
        if is_sealed(folder):
            whole_hashes(folder)
        else:
            _check_draft(folder)
    except _NewerError:
        return None
    except InputError as error:
        return said(error)
    except OSError as error:
        remedy = checked.FROM_BACKUP if is_sealed(folder) else _REPAIR
        return checked.damaged(Path(error.filename or folder), remedy).text
    return None


def refuse(folder: Path) -> None:
    if found := problem(folder):
        raise checked.DamagedError(found)


def changed_files(folder: Path) -> list[str]:
    """A draft's changed files, apart from its journal. A deleted document does not count, as it is written anew."""
    return [
        name
        for name, digest in draft_copy.noted_hashes(folder / JOURNAL).items()
        if (_sha256(folder / name) != digest if (folder / name).exists() else "/" in name)
    ]


def _check_draft(folder: Path) -> None:
    run = _read_journal(folder, whole=True)[1]
    for name in changed_files(folder):
        raise checked.damaged(folder / name, checked.FROM_BACKUP if "/" in name else _REPAIR)
    # The journal has these hashes, so a draft of 0.1 or from a backup is checked too.
    for name, digest in ({trace.file: trace.sha256 for trace in run.traces} | run.life.kept).items():
        if (path := folder / name).exists() and _sha256(path) != digest:
            raise checked.damaged(path)


def give_up(folder: Path, person: str, reason: str) -> bool:
    """Closes a run whose journal cannot be read, and leaves its files as they are. False for any other run."""
    if is_sealed(folder) or _is_given_up(folder):
        return False
    try:
        _read_journal(folder)
    except _NewerError:
        raise
    except (JournalError, FileNotFoundError):
        note = {"format": 1, "person": person, "reason": reason, "when": Clock().wall()}
        checked.write(folder / _GIVEN_UP, msgspec.json.encode(note))
        return True
    return False


def marked(data: Path, records: Sequence[tuple[Summary, Path]]) -> list[tuple[Summary, Path]]:
    """The same records, the damaged ones with that state. What was found is remembered, so that lists stay quick."""
    known, found, spent = _load(data).records, {}, 0.0
    for _, folder in records:
        look, began = known.get(str(folder)), time.monotonic()
        if look is None or look.stamp != _stamp(folder):
            found[folder] = problem(folder)
        elif abs(time.time() - look.when) > _TRUSTED_S and spent < _PATIENCE_S:
            found[folder] = problem(folder)
            spent += time.monotonic() - began
    remember(data, found)
    return [
        (replace(summary, state="damaged"), folder)
        if (found[folder] if folder in found else known[str(folder)].damaged)
        else (summary, folder)
        for summary, folder in records
    ]


def remember(data: Path, found: Mapping[Path, Text | None]) -> None:
    """Caches the outcome of a full check of these records, for lists to use."""
    if found:
        looks = _load(data)
        for folder, what in found.items():
            looks.records[str(folder)] = _Look(_stamp(folder), time.time(), what is not None)
        with contextlib.suppress(OSError):
            _path(data).write_bytes(checked.with_checksum(msgspec.json.encode(looks)))


def _path(data: Path) -> Path:
    return data / "index" / "looks.json"


def _load(data: Path) -> _Looks:
    with contextlib.suppress(OSError, msgspec.DecodeError):
        return msgspec.json.decode(checked.verified(_path(data).read_bytes()) or b"", type=_Looks)
    return _Looks()


def _stamp(folder: Path) -> int:
    with contextlib.suppress(OSError):
        stats = sorted((path.name, path.stat()) for path in folder.rglob("*"))
        return zlib.crc32(repr([(name, stat.st_size, stat.st_ctime_ns) for name, stat in stats]).encode())
    return 0
