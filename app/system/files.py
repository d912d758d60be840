"""Writing that survives a power cut, reading back, and locking."""

import contextlib
import errno
import fcntl
import hashlib
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

_UNWRITABLE = (errno.EROFS, errno.EACCES, errno.ENOSPC, errno.EDQUOT)


def sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def write_atomically(path: Path, data: bytes, secret: bool = False) -> None:
    """Afterwards the file is either unchanged or completely written."""
    partial = path.with_name(f".{path.name}.part")
    try:
        with partial.open("wb") as file:
            if secret:
                os.fchmod(file.fileno(), 0o600)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        # On a read-only card this fails too, and would hide the first error.
        with contextlib.suppress(OSError):
            partial.unlink()
    sync_folder(path.parent)


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _drop_cached(path: Path) -> None:
    """Drops a synced file's pages from memory, so that reading it back tests the stick or the share."""
    with path.open("rb") as file, contextlib.suppress(OSError):
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


@contextlib.contextmanager
def locked(path: Path) -> Iterator[None]:
    """Waits for other processes and threads. The lock ends with its holder, however that ends."""
    with _lock_file(path) as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        yield


def _lock_file(path: Path) -> IO[str]:
    """Opens a lock file, even on a read-only or full card."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        return path.open("a")
    except OSError as error:
        if error.errno not in _UNWRITABLE:
            raise
    return path.open() if path.exists() else _in_memory(path).open("a")


def _in_memory(path: Path) -> Path:
    """A stand-in, until the next boot, for a file that cannot be written to the card."""
    top = Path("/dev/shm") if os.access("/dev/shm", os.W_OK) else Path(tempfile.gettempdir())
    folder = top / f"calcart-{os.geteuid()}"
    folder.mkdir(0o700, exist_ok=True)
    if folder.lstat().st_uid != os.geteuid():
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(folder))
    return folder / f"{hashlib.sha256(os.fsencode(path.absolute())).hexdigest()[:16]}-{path.name}"


@contextlib.contextmanager
def _folder_locked(folder: Path) -> Iterator[None]:
    """As `locked`, but it leaves no file behind."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        # Some network file systems cannot lock a folder.
        with contextlib.suppress(OSError):
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)
