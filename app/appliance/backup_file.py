"""A backup is a ZIP file. Records lie in it as they are; the rest, and every file's hash, under the passphrase."""

import base64
import hashlib
import secrets
import unicodedata
import zipfile
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import msgspec
from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from procedures.errors import InputError
from procedures.text import Text

BACKUP_FORMAT = 1
COST = 2**16  # scrypt's N: 64 MB
_HEADER, _LOCKED = "backup.json", "locked.bin"
_DAMAGED = Text("the backup is damaged, or is none of calcart's", "备份已损坏，或不是 calcart 的备份")


class _Version(msgspec.Struct):
    format: int


class _Header(_Version):
    cost: Annotated[int, msgspec.Meta(ge=2, le=2**18)]
    salt: bytes
    nonce: bytes


class _Locked(msgspec.Struct):
    hashes: dict[str, str]
    files: dict[str, str]  # in Base64


def _cipher(header: _Header, passphrase: str) -> AESGCM:
    # A Chinese keyboard may give full-width letters and digits.
    typed = unicodedata.normalize("NFKC", passphrase).encode(errors="replace")
    return AESGCM(hashlib.scrypt(typed, salt=header.salt, n=header.cost, r=8, p=1, maxmem=2**29, dklen=32))


def write(path: Path, data: Path, records: Iterable[Path], private: Iterable[Path], passphrase: str) -> None:
    header, locked = (
        _Header(BACKUP_FORMAT, COST, secrets.token_bytes(16), secrets.token_bytes(12)),
        _Locked({}, {}),
    )
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for file in records:
            try:
                name, content = file.relative_to(data).as_posix(), file.read_bytes()
            except FileNotFoundError:
                # A run that is under way has removed a marker.
                continue
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, 1)
            locked.hashes[name] = hashlib.sha256(content).hexdigest()
        for file in private:
            locked.files[file.relative_to(data).as_posix()] = base64.b64encode(file.read_bytes()).decode()
        head = msgspec.json.encode(header)
        sealed = _cipher(header, passphrase).encrypt(header.nonce, msgspec.json.encode(locked), head)
        archive.writestr(zipfile.ZipInfo(_HEADER), head)
        archive.writestr(zipfile.ZipInfo(_LOCKED), sealed)


def read(path: Path, passphrase: str) -> Iterable[tuple[str, bytes, bool]]:
    """Each file's name and content, and whether it is private. It raises at the first that is not as written."""
    try:
        with zipfile.ZipFile(path) as archive:
            head = archive.read(_HEADER)
            if msgspec.json.decode(head, type=_Version).format != BACKUP_FORMAT:
                raise InputError(Text("a newer calcart wrote this backup", "此备份由更新版本的 calcart 写入"))
            header = msgspec.json.decode(head, type=_Header)
            opened = _cipher(header, passphrase).decrypt(header.nonce, archive.read(_LOCKED), head)
            locked = msgspec.json.decode(opened, type=_Locked)
            if any(
                name.startswith("/") or ".." in name.split("/") for name in (*locked.hashes, *locked.files)
            ):
                raise InputError(_DAMAGED)
            for name, digest in locked.hashes.items():
                if hashlib.sha256(content := archive.read(name)).hexdigest() != digest:
                    raise InputError(_DAMAGED)
                yield name, content, False
            for name, encoded in locked.files.items():
                yield name, base64.b64decode(encoded), True
    except InputError:
        raise
    except InvalidTag:
        raise InputError(Text("the passphrase is wrong", "口令错误")) from None
    except (
        zipfile.BadZipFile,
        zlib.error,
        msgspec.DecodeError,
        KeyError,
        ValueError,
        EOFError,
        RuntimeError,
    ):
        raise InputError(_DAMAGED) from None
