"""A backup is a ZIP file. Records lie in it as they are; the rest, and every file's hash, under the passphrase.

Files are read and written in blocks. Small private files lie together in one encrypted member. Each large one is a
member of its own, encrypted with its own key; only a backup with such a member has format 2, which 0.1 cannot read.
"""

import base64
import contextlib
import hashlib
import lzma
import secrets
import struct
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated

import msgspec
from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from app.records import _key_files
from app.system import _checked as checked
from procedures.errors import InputError
from procedures.text import Text

BACKUP_FORMAT = 2
COST = 2**16  # scrypt's N: 64 MB
_HEADER, _LOCKED = "backup.json", "locked.bin"
_BLOCK, _SMALL_FILES = 2**18, 4_000_000
_UNREADABLE = (
    *(zipfile.BadZipFile, zlib.error, lzma.LZMAError, struct.error, msgspec.DecodeError),
    *(KeyError, ValueError, EOFError, RuntimeError, OverflowError, OSError),
)


class _WrongPassphraseError(InputError):
    pass


class _Version(msgspec.Struct):
    format: int


class _Header(_Version):
    cost: Annotated[int, msgspec.Meta(ge=2, le=2**18)]
    salt: bytes
    nonce: bytes


class _Large(msgspec.Struct):
    member: str
    key: bytes
    sha256: str


class _Locked(msgspec.Struct):
    hashes: dict[str, str]
    files: dict[str, str]  # in Base64
    large: dict[str, _Large] = {}
    damaged: dict[str, Text] = {}  # files and records that were damaged on the card already


def _cipher(header: _Header, passphrase: str) -> AESGCM:
    typed = _key_files.typed(passphrase)
    return AESGCM(hashlib.scrypt(typed, salt=header.salt, n=header.cost, r=8, p=1, maxmem=2**29, dklen=32))


def _crypt(blocks: Iterable[bytes], key: bytes | None) -> Iterable[bytes]:
    """Encrypts or decrypts. Each key is used for one file only, whose hash is kept in the locked member."""
    return (
        map(Cipher(algorithms.AES(key), modes.CTR(bytes(16))).encryptor().update, blocks) if key else blocks
    )


def _hashed(blocks: Iterable[bytes], digest: "hashlib._Hash") -> Iterator[bytes]:
    for block in blocks:
        digest.update(block)
        yield block


def write(
    path: Path,
    data: Path,
    records: Iterable[Path],
    private: Iterable[Path],
    passphrase: str,
    damaged: dict[str, Text] | None = None,
) -> None:
    """Writes a backup. A file that cannot be read to its end is stored in part, and added to `damaged`."""
    locked, room = _Locked({}, {}, {}, {} if damaged is None else damaged), _SMALL_FILES

    def blocks(name: str) -> Iterator[bytes]:
        try:
            with (data / name).open("rb") as file:
                yield from iter(lambda: file.read(_BLOCK), b"")
        except OSError:
            if not any(f"{name}/".startswith(f"{one}/") for one in locked.damaged):
                locked.damaged[name] = checked.damaged(data / name).text

    def add(member: str, name: str, size: int, key: bytes | None = None) -> str:
        digest = hashlib.sha256()
        with archive.open(member, "w", force_zip64=size > 2**30) as out:
            out.writelines(_crypt(_hashed(blocks(name), digest), key))
        return digest.hexdigest()

    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, size in _sizes(data, records):
            locked.hashes[name] = add(name, name, size)
        for name, size in sorted(_sizes(data, private), key=lambda one: one[1]):
            if (room := room - size) >= 0:
                locked.files[name] = base64.b64encode(b"".join(blocks(name))).decode()
            else:
                member, key = f"locked/{len(locked.large)}.bin", secrets.token_bytes(32)
                locked.large[name] = _Large(member, key, add(member, name, size, key))
        header = _Header(
            BACKUP_FORMAT if locked.large else 1, COST, secrets.token_bytes(16), secrets.token_bytes(12)
        )
        head = msgspec.json.encode(header)
        sealed = _cipher(header, passphrase).encrypt(header.nonce, msgspec.json.encode(locked), head)
        archive.writestr(zipfile.ZipInfo(_HEADER), head)
        archive.writestr(zipfile.ZipInfo(_LOCKED), sealed)


def _sizes(data: Path, files: Iterable[Path]) -> Iterator[tuple[str, int]]:
    for file in files:
        # A run that is under way may have removed a marker.
        with contextlib.suppress(FileNotFoundError):
            yield file.relative_to(data).as_posix(), file.stat().st_size


class _Backup(contextlib.ExitStack):
    """Open for reading. Damage to one member spoils only that one."""

    def __init__(self, path: Path, passphrase: str) -> None:
        super().__init__()
        self.path = path
        file = self.enter_context(path.open("rb"))
        try:
            with self._reading():
                self._archive = zipfile.ZipFile(file)
                self._locked = locked = self._unlock(passphrase)
        except BaseException:
            self.close()
            raise
        self.public, self.private = list(locked.hashes), [*locked.files, *locked.large]
        self.damaged = locked.damaged

    def _unlock(self, passphrase: str) -> _Locked:
        head = self._archive.read(_HEADER)
        if msgspec.json.decode(head, type=_Version).format > BACKUP_FORMAT:
            raise InputError(Text("a newer calcart wrote this backup", "此备份由更新版本的 calcart 写入"))
        header = msgspec.json.decode(head, type=_Header)
        try:
            opened = _cipher(header, passphrase).decrypt(header.nonce, self._archive.read(_LOCKED), head)
        except InvalidTag:
            raise _WrongPassphraseError(Text("the passphrase is wrong", "口令错误")) from None
        locked = msgspec.json.decode(opened, type=_Locked)
        names = (*locked.hashes, *locked.files, *locked.large)
        if any(name.startswith("/") or ".." in name.split("/") for name in names):
            raise ValueError
        return locked

    @contextlib.contextmanager
    def _reading(self, name: str = "") -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except _UNREADABLE:
            place = f"{self.path.name}{f' ({name})' * bool(name)}"
            raise InputError(
                Text(
                    f"{place}: the backup is damaged, or is none of calcart's; use another backup",
                    f"{place}：备份已损坏，或不是 calcart 的备份；请改用其他备份",
                )
            ) from None

    def blocks(self, name: str) -> Iterator[bytes]:
        """After the last block, it raises if the file is not as it was written."""
        with self._reading(name):
            if name in self._locked.files:
                yield base64.b64decode(self._locked.files[name])
                return
            stored = self._locked.large.get(name) or _Large(name, b"", self._locked.hashes[name])
            digest = hashlib.sha256()
            with self._archive.open(stored.member) as file:
                yield from _hashed(_crypt(iter(lambda: file.read(_BLOCK), b""), stored.key), digest)
            if digest.hexdigest() != stored.sha256:
                raise ValueError

    def unpack(self, names: Iterable[str], to: Path) -> None:
        for name in names:
            (to / name).parent.mkdir(parents=True, exist_ok=True)
            (to / name).touch(0o666 if name in self._locked.hashes else 0o600)
            with (to / name).open("wb") as file:
                file.writelines(self.blocks(name))


def read(path: Path, passphrase: str) -> Iterable[tuple[str, bytes, bool]]:
    """Each file's name and content, and whether it is private. It raises at the first that is not as written."""
    with _Backup(path, passphrase) as backup:
        for names, private in ((backup.public, False), (backup.private, True)):
            for name in names:
                yield name, b"".join(backup.blocks(name)), private
