"""Protects a record until it is sealed, with a last good copy of its journal and the hashes of its other files.

A journal's hash chain reveals a changed line but not a lost end; the copy reveals that too. Both files are named `._…`,
and no release seals, exports or backs up such files.
"""

import contextlib
import zlib
from pathlib import Path

import msgspec

from app.records.journal import JournalError, parse
from app.system import _checked as checked
from app.system.files import _sha256, write_atomically

COPY, HASHES = "._journal.good", "._hashes.json"
# The files that are hashed. Any that the user has left in the folder are not.
_GUARDED = (
    *("results.json", "raw-record.pdf", "withdrawal.pdf", "files/[!.]*", "attachments/[!.]*"),
    *(f"{kind}{device}.pdf" for kind in ("certificate", "notice") for device in ("", "-[0-9][0-9]-*")),
)


class _Hashes(msgspec.Struct, kw_only=True):
    format: int = 1
    journal: int  # the journal's length then; if 0.1 has appended since, the hashes are stale
    files: dict[str, str]


def journal_copy(folder: Path) -> bytes:
    """Empty if there is none, or if it is damaged itself."""
    with contextlib.suppress(OSError, zlib.error):
        return zlib.decompress((folder / COPY).read_bytes())
    return b""


def noted_hashes(journal: Path) -> dict[str, str]:
    with contextlib.suppress(OSError, msgspec.DecodeError):
        content = checked.verified(journal.with_name(HASHES).read_bytes()) or b""
        noted = msgspec.json.decode(content, type=_Hashes)
        if noted.journal == journal.stat().st_size:
            return noted.files
    return {}


def _stamps(folder: Path) -> dict[str, tuple[int, int]]:
    return {
        path.relative_to(folder).as_posix(): (stat.st_ino, stat.st_mtime_ns)
        for pattern in _GUARDED
        for path in folder.glob(pattern)
        if path.is_file() and (stat := path.stat())
    }


class Keeper:
    """Maintains the copy and the hashes from a record's opening to its closing. Write errors are ignored."""

    def __init__(self, journal: Path) -> None:
        self._journal, self._folder = journal, journal.parent
        self._hashes, self._before = noted_hashes(journal), _stamps(journal.parent)
        # Delete the hashes now, or a power cut after a file is rewritten would make it look damaged.
        with contextlib.suppress(OSError):
            (self._folder / HASHES).unlink()

    def close(self, digest: bytes, sealed: bool) -> None:
        with contextlib.suppress(OSError, JournalError):
            if sealed:
                (self._folder / COPY).unlink()
                return
            content = self._journal.read_bytes()
            if content != journal_copy(self._folder) and parse(content, self._journal).digest == digest:
                write_atomically(self._folder / COPY, zlib.compress(content, 1))
            # A file that was not rewritten keeps its old hash, so that damage to it is still detected.
            files = {
                name: (self._before.get(name) == stamp and self._hashes.get(name))
                or _sha256(self._folder / name)
                for name, stamp in _stamps(self._folder).items()
            }
            noted = msgspec.json.encode(_Hashes(journal=len(content), files=files))
            write_atomically(self._folder / HASHES, checked.with_checksum(noted))
