"""Small stored files with a checksum, and a last good copy that replaces a damaged file.

The SHA-256 stands at the start of the file itself, where release 0.1 ignores it: as the first key of a JSON object,
else as a comment line. So a file with no checksum was written by 0.1 or by a person, and gets one when it is read.
The copy is `.NAME.good`, compressed with zlib. It is written first, so it is never the older of the two.
"""

import contextlib
import hashlib
import logging
import os
import re
import time
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import msgspec

from app.system.files import _folder_locked, sync_folder, write_atomically
from procedures.errors import InputError
from procedures.text import Text

T = TypeVar("T")

_JSON, _COMMENT = b'{"sha256":"', b"# sha256 "
# Matches the checksum's prefix or its digits, so that a damaged checksum is not mistaken for none.
_TRACE = re.compile(rb'\s*(\{\s*"sha256"|# sha256 )|.{9,11}[0-9a-f]{64}(",|\n)', re.DOTALL)
_UNREADABLE = (ValueError, LookupError, TypeError, msgspec.DecodeError)
# Two edits within one tick of the file system's clock have the same time.
_TICK_S = 0.05
FROM_BACKUP = Text(
    "restore it from a backup (Settings, Backup, Check and repair; or `calcart restore --repair`)",
    "请从备份恢复（设置 → 备份 → 检查与修复，或 `calcart restore --repair`）",
)


class DamagedError(InputError):
    """Its message names the file and the remedy."""


def damaged(path: Path, remedy: Text | None = None) -> DamagedError:
    remedy = remedy or FROM_BACKUP
    return DamagedError(
        Text(f"{path}: the file is damaged or lost; ", f"{path}：文件已损坏或丢失；") + remedy
    )


def newer(path: Path, found_format: int | None = None) -> InputError:
    """The error for a file in a later format than this release reads."""
    said = Text(f"{path}: a newer calcart wrote this file", f"{path}：此文件由更新版本的 calcart 写入")
    which = Text(f", in format {found_format}", f"，格式为 {found_format}")
    return InputError(said + which if found_format else said)


def copy_of(path: Path) -> Path:
    return path.with_name(f".{path.name}.good")


def copied(path: Path) -> bytes | None:
    """The content of the file's copy: None if there is no copy, and empty if it is damaged."""
    packed = _bytes(copy_of(path))
    try:
        return packed and zlib.decompress(packed)
    except zlib.error:
        return b""


def with_checksum(content: bytes) -> bytes:
    """Adds the checksum. A JSON object stays valid JSON with no extra line, so this also suits the lines of a log."""
    digest = hashlib.sha256(content).hexdigest().encode()
    if re.match(rb'\{\s*"', content):
        return _JSON + digest + b'",' + content[1:]
    return _COMMENT + digest + b"\n" + content


def has_checksum(stored: bytes) -> bool:
    """Whether it has a checksum, right or wrong, or the truncated start of one."""
    return bool(_TRACE.match(stored)) or _JSON.startswith(stored) or _COMMENT.startswith(stored)


def verified(stored: bytes | None) -> bytes | None:
    """The content without its checksum. None if that is wrong or absent."""
    if stored is None:
        return None
    content = b"{" + stored[len(_JSON) + 66 :] if stored.startswith(_JSON) else stored[len(_COMMENT) + 65 :]
    return content if with_checksum(content) == stored else None


def write(path: Path, content: bytes, secret: bool = False) -> None:
    """`content` is a JSON object, or text in which a line that starts with # is a comment."""
    path.parent.mkdir(parents=True, exist_ok=True)
    stored = with_checksum(content)
    with _folder_locked(path.parent):
        writes = [(copy_of(path), zlib.compress(stored, 1)), (path, stored)]
        # A new file goes first, as a copy without its file would be reported as damage.
        for target, data in writes if path.exists() or copy_of(path).exists() else writes[::-1]:
            write_atomically(target, data, secret)


def remove(path: Path) -> None:
    """Deletes the file and its copy. After a plain unlink, the file would be restored from the copy."""
    if path.exists() or copy_of(path).exists():
        with _folder_locked(path.parent):
            for one in (copy_of(path), _spoilt(path), path):
                one.unlink(missing_ok=True)
            sync_folder(path.parent)


def read(
    path: Path, parse: Callable[[bytes], T], *, removable: bool = False, remedy: Text | None = None
) -> T | None:
    """Returns `parse` of the content, or None if there is no such file. It works on a read-only card too.

    `parse` raises ValueError, LookupError, TypeError or msgspec's error for bad content; an InputError is passed on. A
    missing file is restored from its copy, unless it is `removable`: one that 0.1 deletes on purpose. If neither is
    usable, this raises DamagedError, whose message gives `remedy`.
    """
    stored, copy = _bytes(path), copied(path)
    if stored is None and copy is None:
        return None
    try:
        if stored == copy and (content := verified(stored)) is not None:
            return parse(content)
        with _folder_locked(path.parent):
            return _reconcile(path, parse, removable, remedy)
    except InputError:
        raise
    except _UNREADABLE:
        raise damaged(path, remedy) from None


def read_json(path: Path, kind: type[T], *, removable: bool = False, remedy: Text | None = None) -> T | None:
    return read(path, lambda data: msgspec.json.decode(data, type=kind), removable=removable, remedy=remedy)


def _reconcile(path: Path, parse: Callable[[bytes], T], removable: bool, remedy: Text | None) -> T | None:
    stored, copy = _bytes(path), copied(path)
    if stored is None and (removable or copy is None):
        with contextlib.suppress(OSError):
            copy_of(path).unlink()
        return None
    good = verified(copy)
    if (content := verified(stored)) is not None:
        value = parse(content)
        _try_write(path, with_checksum(content), copy_of(path))
        return value
    if stored is not None and not has_checksum(stored):
        # If 0.1 or a person has written it since, the copy is out of date and must not stand in for it.
        is_newer = good is None or stored[:8] == good[:8]
        with contextlib.suppress(*(() if is_newer else _UNREADABLE)):
            value = parse(stored)
            _try_write(path, with_checksum(stored), copy_of(path), path)
            return value
    if good is None:
        raise damaged(path, remedy)
    value = parse(good)
    _repair(path, stored, with_checksum(good))
    return value


def read_edited(path: Path, load: Callable[[Path], T]) -> T:
    """Reads a file that people edit, and that therefore cannot hold a checksum. `load` raises its own errors.

    Saving a file changes its time, but corruption on the card does not. So a change without a new time is undone.
    """
    stamp, stored = _stamp(path), _bytes(path)
    then, _, good = (verified(copied(path)) or b"").partition(b"\n")
    if stamp and stamp == then and stored != good and _stamp(path) == stamp:
        with _folder_locked(path.parent):
            if not _repair(path, stored, good):
                raise damaged(path)
            # Restore the time, so that the next damage is found even if the file is not read in between.
            with contextlib.suppress(OSError):
                os.utime(path, ns=(int(stamp), int(stamp)))
        return load(path)
    value = load(path)
    settled = stamp and abs(time.time() - int(stamp) / 1e9) > _TICK_S
    if settled and stored is not None and stamp != then and _stamp(path) == stamp:
        with _folder_locked(path.parent):
            _try_write(path, with_checksum(stamp + b"\n" + stored), copy_of(path))
    return value


def undo_decay(path: Path) -> None:
    """Repairs a user's file from its good copy, if it has one. Call this before reading the file."""
    if path.name and os.path.isfile(copy_of(path)):  # noqa: PTH113 - it never raises
        read_edited(path, bool)


def write_edited(path: Path, content: bytes) -> None:
    """Writes a file that a person may edit later, and its good copy."""
    write_atomically(path, content)
    # Backdate it, so that even an immediate edit gives it a new time.
    os.utime(path, (time.time() - 1,) * 2)
    read_edited(path, bool)


def keep_damaged(path: Path) -> None:
    """Keeps a copy of an unrepairable file before it is rewritten, so that `repaired` reports it."""
    _try_write(path, _bytes(path) or b"", _spoilt(path))


def repaired(folder: Path) -> list[tuple[Path, float]]:
    """The files of this folder that were replaced because of damage, and when."""
    return [(one.with_name(one.stem[1:]), one.stat().st_mtime) for one in sorted(folder.glob(".*.damaged"))]


def repair_note(path: Path) -> Text:
    return Text(
        f"{path} was damaged or lost, and its last good copy took its place; the card may be failing",
        f"{path} 曾损坏或丢失，已用最近的完好副本替换；存储卡可能即将失效",
    )


def _stamp(path: Path) -> bytes:
    with contextlib.suppress(OSError):
        return b"%d" % path.stat().st_mtime_ns
    return b""


def _bytes(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        return None
    except PermissionError:
        raise
    except OSError:
        # A block that the card cannot read is damage like any other.
        return b""


def _spoilt(path: Path) -> Path:
    return path.with_name(f".{path.name}.damaged")


def _repair(path: Path, stored: bytes | None, good: bytes) -> bool:
    logging.getLogger("calcart").warning("calcart: %s", repair_note(path).en)
    _try_write(path, stored or b"", _spoilt(path))
    return _try_write(path, good, path)


def _try_write(like: Path, stored: bytes, *paths: Path) -> bool:
    """Writes with the owner and privacy of `like`, as the caller may be root. False if it cannot write."""
    try:
        was = (like if like.exists() else copy_of(like)).stat()
        if os.geteuid() not in (0, was.st_uid):
            return False
        for path in paths:
            content = zlib.compress(stored, 1) if path == copy_of(like) else stored
            write_atomically(path, content, secret=not was.st_mode & 0o044)
            if os.geteuid() == 0:
                os.chown(path, was.st_uid, was.st_gid)
    except OSError:
        return False
    return True
