"""Backups of the data folder, to a folder or the sync target, and their restoring onto a new card."""

import contextlib
import datetime
import os
import re
import secrets
import shutil
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from app.appliance import _integrity as integrity
from app.appliance import _numbering as numbering
from app.appliance import backup_file
from app.appliance.power import refuse_if_driving
from app.certification import lifecycle
from app.exchange import stick
from app.exchange._folder_target import far_end
from app.exchange._rclone_errors import NOT_KEPT
from app.exchange.rclone import Far, get_target
from app.exchange.sync import NO_TARGET
from app.records import _key_files, numbers
from app.records.keys import Keys
from app.records.record import HOLDS, RUNS, STOP, is_rehearsal
from app.registry.registry import Registry
from app.system import _audit as audit
from app.system import _checked as checked
from app.system import _inherited as inherited
from app.system.files import _drop_cached, _sha256, locked, sync_folder
from procedures.errors import InputError, TransferError
from procedures.text import Text, join

SHORTEST_PASSPHRASE = _key_files.SHORTEST_PASSPHRASE
FAR_FOLDER = "backups"
_NAME = re.compile(r"calcart-backup-\d{8}-\d{6}-\w+-\w{4}\.zip")
_WORK, _RESTORING = ".backup", ".restoring"
# What belongs to this card or can be made again. Without cart.json a restored cart takes a new id, so it
# cannot repeat a number, not even one that was issued after the backup.
_NOT_KEPT = (
    RUNS,
    HOLDS,
    "index",
    "inbox",
    "update",
    "sync",
    numbers.CART,
    "clock.json",
    "jobs.json",
    integrity.SET_ASIDE,
)


@dataclass
class _Outcome:
    """The outcome of a completed backup or restore."""

    name: str
    restored: list[str] = field(default_factory=list)  # files and records, by path within the data folder
    problems: list[Text] = field(default_factory=list)
    notes: list[Text] = field(default_factory=list)

    @property
    def records(self) -> int:
        return sum(name.startswith(f"{RUNS}/") for name in self.restored)


def _files(top: Path) -> list[Path]:
    return [
        path
        for path in ([top] if top.is_file() else sorted(top.rglob("*")))
        if path.is_file()
        and path.suffix != ".lock"
        and not any(part.startswith(".") for part in path.relative_to(top.parent).parts)
    ]


def settings_of(data: Path) -> list[Path]:
    """The registry, the keys, the settings and the cart's own job files: all that is kept and is no record."""
    tops = [top for top in sorted(data.iterdir()) if top.name not in _NOT_KEPT and top.name[0] != "."]
    files = [file for top in (*tops, data / integrity.SYNC_TARGET) for file in _files(top)]
    return [file for file in files if not file.name.startswith(("calcart-backup-", "calcart-support-"))]


def _far(data: Path) -> Far:
    if (target := get_target(data)) is None:
        raise InputError(NO_TARGET)
    return far_end(data, target)


@contextlib.contextmanager
def _work(data: Path) -> Iterator[Path]:
    with locked(data / "backup.lock"):
        shutil.rmtree(data / _WORK, ignore_errors=True)
        (data / _WORK).mkdir(0o700)
        try:
            yield data / _WORK
        finally:
            shutil.rmtree(data / _WORK, ignore_errors=True)


def back_up(data: Path, place: Path | None, passphrase: str) -> str:
    """If anything on the card is damaged, the backup is still made, and this then raises DamagedError."""
    outcome = _back_up(data, place, passphrase)
    if outcome.problems:
        raise checked.DamagedError(join([_written_with_damage(outcome.name), *outcome.problems], "\n"))
    return outcome.name


def _written_with_damage(name: str) -> Text:
    return Text(
        f"{name} was written, but these are damaged on the card and so in it too. Keep your older backups.",
        f"已写入 {name}，但以下内容在存储卡上已损坏，备份中同样如此。请保留较早的备份。",
    )


def _back_up(
    data: Path, place: Path | None, passphrase: str, progress: Callable[[int, int], object] = lambda *_: None
) -> _Outcome:
    _key_files.check_length(passphrase)
    far = None if place else _far(data)
    name = (
        f"calcart-backup-{datetime.datetime.now():%Y%m%d-%H%M%S}-{_cart_id(data)}-{secrets.token_hex(2)}.zip"
    )
    # The cart's key is what later proves a backup to be this cart's. It is made on first use.
    with contextlib.suppress(OSError, InputError):
        Keys(data).signing(simulated=True)
    with contextlib.ExitStack() as stack:
        try:
            if place:
                stack.enter_context(locked(data / "backup.lock"))
            partial = (place or _scratch(data, stack)) / ".calcart-backup.part"
            stack.callback(_discard, partial)
            # So that no record is caught halfway through its issue
            with locked(data / lifecycle.LOCK):
                report = integrity.check(data, progress=progress)
                records = [f for kind in (RUNS, HOLDS) for f in _files(data / kind) if f.name != STOP]
                backup_file.write(partial, data, records, settings_of(data), passphrase, report.damaged)
            _read_back(partial, passphrase)
            partial.rename(partial.with_name(name))
            sync_folder(partial.parent)
        except OSError as error:
            cause = stick.problem(error) if place else str(error.strerror)
            raise TransferError(Text("no backup was made: ", "未能备份：") + cause) from None
        if far:
            _send(far, partial.with_name(name))
    return _Outcome(name, problems=list(report.damaged.values()), notes=report.notes)


def _cart_id(data: Path) -> str:
    # A card that cannot be written may have no id yet.
    with contextlib.suppress(OSError, InputError):
        return numbers.cart_id(data)
    return "unknown"


def _scratch(data: Path, stack: contextlib.ExitStack) -> Path:
    with contextlib.suppress(OSError):
        return stack.enter_context(_work(data))
    # The card is read-only, and the system's temporary folder may be on it too.
    top = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None
    return Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="calcart-", dir=top)))


def _discard(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.unlink()


def _read_back(path: Path, passphrase: str) -> None:
    with path.open("rb") as file:
        os.fsync(file.fileno())
    _drop_cached(path)
    with backup_file._Backup(path, passphrase) as backup:
        for name in (*backup.public, *backup.private):
            for _ in backup.blocks(name):
                pass


def _send(far: Far, path: Path) -> None:
    """Uploads a backup, then a .sha256 file to mark it complete: a cut-off upload cannot be deleted from the server."""
    digest = _sha256(path)
    far.add(path.parent, [path.name], FAR_FOLDER)
    if list(far.hashes(f"{FAR_FOLDER}/{path.name}").values()) != [digest]:
        raise TransferError(NOT_KEPT)
    path.with_name(f"{path.name}.sha256").write_text(f"{digest}  {path.name}\n")
    far.add(path.parent, [f"{path.name}.sha256"], FAR_FOLDER)


def backups(data: Path, place: Path | None) -> list[str]:
    """The newest first."""
    if place is None:
        there = set(_far(data).names(FAR_FOLDER))
        names = [name for name in there if f"{name}.sha256" in there]
    else:
        names = [path.name for path in place.glob("*.zip")]
    return sorted(filter(_NAME.fullmatch, names), reverse=True)


def restore(data: Path, place: Path | None, name: str, passphrase: str) -> int:
    """Nothing changes until all is unpacked and checked. If it is cut off, it can be done again.

    If the backup holds damage or a doubled number, all is still restored, and this then raises DamagedError.
    """
    outcome = _restore(data, place, name, passphrase)
    if outcome.problems:
        raise checked.DamagedError(join([_restart(outcome.records), *outcome.problems], "\n"))
    return outcome.records


def _restart(count: int) -> Text:
    return Text(f"{count} records were restored. Restart the cart.", f"已恢复 {count} 份记录，请重启。")


@contextlib.contextmanager
def _opened(
    data: Path, place: Path | None, name: str, passphrase: str
) -> Iterator[tuple[backup_file._Backup, Path]]:
    """The backup, and an empty folder on the card to unpack it into. No record is issued meanwhile."""
    if name not in backups(data, place):
        raise InputError(Text(f"there is no backup “{name}”", f"没有备份“{name}”"))
    try:
        with _work(data) as work, locked(data / lifecycle.LOCK):
            if place is None:
                _far(data).fetch(f"{FAR_FOLDER}/{name}", work / name)
            with backup_file._Backup((place or work) / name, passphrase) as backup:
                yield backup, work / "new"
    except OSError as error:
        raise TransferError(Text("the restore failed: ", "恢复失败：") + str(error.strerror)) from None


def _restore(data: Path, place: Path | None, name: str, passphrase: str) -> _Outcome:
    refuse_if_driving(data)
    begun = data / _RESTORING
    with _opened(data, place, name, passphrase) as (backup, new):
        if not (begun.exists() and begun.read_bytes() == name.encode()) and _is_in_use(data):
            raise InputError(
                Text(
                    "this cart has records or an administrator already; restore onto a new card, or restore only "
                    "what is damaged (--repair) or single files and records (--only)",
                    "本机已有记录或管理员；请恢复到新的存储卡，或只恢复损坏的部分（--repair）、指定的文件和记录（--only）",
                )
            )
        backup.unpack((*backup.public, *backup.private), new)
        restored = [folder.relative_to(new).as_posix() for folder in new.glob(f"{RUNS}/*")]
        begun.write_text(name)
        os.sync()
        _move_in(new, backup.private, data)
        os.sync()
        inherited.note(data, [data / one for one in restored])
        audit.log(data, "restored", backup=name, records=len(restored))
        begun.unlink()
        report = integrity.check(data)
        return _Outcome(
            name, restored, [*report.damaged.values(), *numbering.reconcile(data, backup)], report.notes
        )


def _is_in_use(data: Path) -> bool:
    if not all(map(is_rehearsal, data.glob(f"{RUNS}/[!.]*"))):
        return True
    return bool(integrity.guard_problem(data)) or Registry(data).is_guarded


def _move_in(new: Path, private: list[str], data: Path) -> None:
    with locked(data / "cart.lock"):
        checked.remove(data / numbers.CART)
    for folder in (*new.glob(f"{RUNS}/*"), *new.glob(f"{HOLDS}/*")):
        if not (target := data / folder.relative_to(new)).exists():
            target.parent.mkdir(exist_ok=True)
            folder.rename(target)
    kept = []
    if (data / integrity.SYNC_TARGET).exists():
        # Keep the sync target that was just set, as it is known to work.
        kept.append(integrity.SYNC_TARGET)
    if (new / audit.LOG).exists() and audit.read(data).count > audit.read(new).count:
        kept += [audit.LOG, audit.HEAD]
    aside = integrity.aside(data)
    with locked(data / "registry" / "registry.lock"):
        for name in private:
            if name not in kept:
                _put_in_place(name, new, data, aside)


def _put_in_place(name: str, new: Path, data: Path, aside: Path) -> None:
    """Moves a file or a record's folder into place. What was there goes to `aside`."""
    target = data / name
    for old in (checked.copy_of(target), target):
        if old.exists():
            (aside / name).parent.mkdir(parents=True, exist_ok=True)
            old.rename((aside / name).with_name(old.name))
    target.parent.mkdir(parents=True, exist_ok=True)
    (new / name).rename(target)
