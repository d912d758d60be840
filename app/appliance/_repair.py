"""Restores single files and records from a backup onto a cart that is in use."""

import contextlib
import os
from collections.abc import Sequence
from pathlib import Path

import msgspec

from app.appliance import _integrity as integrity
from app.appliance import _numbering as numbering
from app.appliance import backup as backups
from app.appliance.backup import _opened, _Outcome, _put_in_place
from app.appliance.backup_file import _Backup
from app.appliance.power import refuse_if_driving
from app.records import _damage as damage
from app.records.archive import Archive
from app.records.journal import Journal
from app.records.manifest import Manifest, _signed_manifest
from app.records.record import _PARK_FIRST, JOURNAL, MANIFEST, RUNS, UNPARKED, is_parked, is_sealed
from app.registry.kinds import Person
from app.registry.registry import Registry
from app.system import _audit as audit
from app.system import _checked as checked
from app.system import _inherited as inherited
from app.system.files import locked
from procedures.errors import InputError, said
from procedures.text import COLON, Text, text

# If one of these is missing, it is lost. Any other file may have been removed on purpose.
_NEVER_REMOVED = ("registry/", "keys/cart-")
_CHANGES_SINCE = Text(
    "Files and drafts are now as they were at the backup. Enter any later changes again; a draft may have been "
    "issued since.",
    "文件和草稿已恢复到备份时的状态，此后的改动请重新录入；草稿可能在备份之后已被签发。",
)


def own_backups(data: Path, place: Path | None) -> list[str]:
    """This cart's backups, under any id that it has had, newest first."""
    ids = {
        backups._cart_id(data),
        *(path.stem.removeprefix("cart-") for path in data.glob("keys/cart-*.pem")),
    }
    return [name for name in backups.backups(data, place) if name.split("-")[4] in ids]


def contents(data: Path, place: Path | None, name: str, passphrase: str) -> dict[str, str]:
    """The files and records that can be restored singly, by path. The value is an issued record's number, or empty."""
    with _opened(data, place, name, passphrase) as (backup, _):
        return _parts(backup)


def _parts(backup: _Backup) -> dict[str, str]:
    parts = {
        name: "" for name in sorted(backup.private) if name not in (audit.LOG, audit.HEAD, inherited.LIST)
    }
    for name in sorted(backup.public, reverse=True):
        parts.setdefault(folder := "/".join(name.split("/")[:2]), "")
        if name == f"{folder}/{MANIFEST}":
            with contextlib.suppress(InputError, msgspec.DecodeError, UnicodeDecodeError):
                parts[folder] = (
                    msgspec.json.decode(b"".join(backup.blocks(name)), type=Manifest).record.number or ""
                )
    return parts


def repair(data: Path, place: Path | None, name: str | None, passphrase: str, by: Person | None) -> _Outcome:
    """Restores all that is damaged or lost. With no `name`, from this cart's newest backup that has it intact.

    While no PIN can be checked, only the people and their PINs are restored, and the passphrase alone authorises that.
    """
    names = [name] if name else own_backups(data, place)
    if not names:
        raise InputError(Text("there is no backup of this cart", "没有本机的备份"))
    guard_only = bool(integrity.guard_problem(data))
    if not guard_only:
        Registry(data).require_administrator(by)
    refuse_if_driving(data)
    outcome, damaged, failures = _Outcome(names[0]), integrity.check(data).damaged, []
    for one in names:
        try:
            with _opened(data, place, one, passphrase) as (backup, new):
                if guard_only:
                    _check_own(data, backup, new)
                    wanted = [part for part in integrity.GUARD if part in damaged and part in backup.private]
                else:
                    wanted = [part for part in _parts(backup) if part in damaged or _is_lost(data, part)]
                outcome.notes += _take(data, backup, new, wanted, by, outcome)
        except InputError as error:
            failures.append(error)
            continue
        damaged = {part: problem for part, problem in damaged.items() if part not in outcome.restored}
        if not (damaged.keys() & set(integrity.GUARD) if guard_only else damaged):
            break
    if len(failures) == len(names):
        raise failures[0]
    outcome.notes += map(said, failures)
    left = damaged | integrity.check_files(data).damaged
    outcome.problems += [Text("Not restored: ", "未恢复：") + problem for problem in left.values()]
    return outcome


def restore_only(
    data: Path, place: Path | None, name: str, passphrase: str, wanted: Sequence[str], by: Person | None
) -> _Outcome:
    """Restores chosen files by their path, and records by id or number."""
    Registry(data).require_administrator(by)
    refuse_if_driving(data)
    outcome = _Outcome(name)
    with _opened(data, place, name, passphrase) as (backup, new):
        parts = _parts(backup)
        found = [part for one in wanted for part in _find(data, parts, one)]
        refusals = _take(data, backup, new, list(dict.fromkeys(found)), by, outcome)
    outcome.problems += [*refusals, *filter(None, [integrity.guard_problem(data)])]
    return outcome


def summary(outcome: _Outcome) -> Text:
    if (count := len(outcome.restored)) > 4:
        return Text(f"{count} files and records were restored.", f"已恢复 {count} 项文件和记录。")
    if count:
        return Text("Restored: ", "已恢复：") + ", ".join(outcome.restored)
    return Text("Nothing was restored.", "未恢复任何内容。")


def _find(data: Path, parts: dict[str, str], said: str) -> list[str]:
    name = said.removeprefix(f"{data}/").rstrip("/")
    found = [
        part
        for part, number in parts.items()
        if name in (part, Path(part).name, number or part) or name.startswith(f"{part}/")
    ]
    if not found:
        raise InputError(Text(f"the backup has no file or record “{said}”", f"备份中没有文件或记录“{said}”"))
    return found


def _is_lost(data: Path, part: str) -> bool:
    return part.startswith((f"{RUNS}/", *_NEVER_REMOVED)) and not (data / part).exists()


def _check_own(data: Path, backup: _Backup, new: Path) -> None:
    """Checks that the backup holds this cart's private key, as anybody can make one with PINs of their own."""

    def keys(top: Path) -> set[bytes]:
        stored = (path.read_bytes() for path in top.glob("keys/cart-*.pem"))
        return {checked.verified(content) or content for content in stored}

    backup.unpack([name for name in backup.private if name.startswith("keys/cart-")], new)
    if keys(data) and not keys(data) & keys(new):
        raise InputError(
            Text(
                f"{backup.path.name} does not hold this cart's key, so its PINs are not taken",
                f"{backup.path.name} 中没有本机的密钥，不能采用其中的 PIN 码",
            )
        )


def _take(
    data: Path, backup: _Backup, new: Path, wanted: Sequence[str], by: Person | None, outcome: _Outcome
) -> list[Text]:
    """Restores the `wanted` parts, and adds them to `outcome`. Returns the reason for each that was refused."""
    outcome.problems += [one for one in numbering.reconcile(data, backup) if one not in outcome.problems]
    ready, refusals, aside = [], [], integrity.aside(data)
    for part in wanted:
        try:
            backup.unpack(
                [n for n in (*backup.public, *backup.private) if f"{n}/".startswith(f"{part}/")], new
            )
            _check_part(data, backup, new, part)
        except InputError as error:
            refusals.append(text(part) + COLON + error.text)
        else:
            ready.append(part)
    if not ready:
        return refusals
    os.sync()
    with locked(data / "registry" / "registry.lock"):
        for part in ready:
            _put_in_place(part, new, data, aside)
    os.sync()
    records = [data / part for part in ready if (data / part).is_dir()]
    for folder in records:
        integrity.protect(folder)
    if records:
        inherited.note(data, records)
        Archive(data).index.rebuild()
    integrity.check_files(data)
    audit.log(data, "restored", by.id if by else "", backup=backup.path.name, parts=" ".join(ready))
    outcome.restored += ready
    if _CHANGES_SINCE not in outcome.notes and not all(is_sealed(data / part) for part in ready):
        outcome.notes.append(_CHANGES_SINCE)
    return refusals


def _check_part(data: Path, backup: _Backup, new: Path, part: str) -> None:
    theirs, ours = new / part, data / part
    # A backup of 0.1 does not know what was damaged when it was made.
    harmed = damage.problem(theirs) if theirs.is_dir() else integrity.unreadable(new).get(part)
    if part in backup.damaged or harmed:
        raise InputError(
            Text(f"it is damaged in {backup.path.name} too", f"在 {backup.path.name} 中同样已损坏")
        )
    if not theirs.is_dir():
        return
    # Drop the backup's marker: the run has been parked since, or the cart has its own marker for it.
    (theirs / UNPARKED).unlink(missing_ok=True)
    if not ours.exists():
        return
    if not damage.problem(ours):
        raise InputError(Text("the cart's own copy is sound, and is kept", "本机的记录完好，予以保留"))
    if not is_parked(ours):
        raise InputError(_PARK_FIRST)
    if is_sealed(ours) and not (is_sealed(theirs) and _is_same_issue(ours, theirs)):
        raise InputError(
            Text(
                f"{backup.path.name} does not hold it as it was issued; use a later backup",
                f"{backup.path.name} 中的不是签发时的这份记录，请改用更晚的备份",
            )
        )
    if (ours / JOURNAL).exists():
        # It raises if another process is writing this record.
        Journal(ours / JOURNAL).close()


def _is_same_issue(ours: Path, theirs: Path) -> bool:
    """Whether both are the same issue. A copied draft may have been issued twice under one id."""
    with contextlib.suppress(InputError, OSError):
        return _signed_manifest(ours).journal == _signed_manifest(theirs).journal
    return True
