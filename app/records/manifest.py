"""The manifest of an issued record: every file's hash, signed."""

import contextlib
from pathlib import Path

import msgspec

from app.records._usage import Usage
from app.records.record import MANIFEST, SEAL, SIGNER
from app.records.summary import Summary
from app.system._checked import FROM_BACKUP, DamagedError
from app.system.files import _sha256
from procedures.errors import InputError
from procedures.text import SEMICOLON, Text

MANIFEST_FORMAT = 1
# What Windows and macOS leave in a folder that they have shown
_LITTER = (".ds_store", "thumbs.db", "desktop.ini")
# The folders in which a Synology or QNAP server keeps its thumbnails
_NAS_LITTER = {"@eaDir", ".@__thumb"}
_BAD_SIGNATURE = Text(
    f"the signature does not hold: {MANIFEST}, {SEAL} or {SIGNER} was changed",
    f"签名无效：{MANIFEST}、{SEAL} 或 {SIGNER} 已被改动",
)


class Manifest(msgspec.Struct, kw_only=True):
    format: int = MANIFEST_FORMAT
    record: Summary
    journal: str  # the hash of its last line, which the documents print
    files: dict[str, str]  # SHA-256, by path within the record
    usage: Usage | None = None  # saves an index from reading the journal; absent in 0.1


def read_manifest(folder: Path) -> Manifest:
    try:
        manifest = msgspec.json.decode((folder / MANIFEST).read_bytes(), type=Manifest)
    except FileNotFoundError:
        raise InputError(Text(f"{MANIFEST} is missing", f"缺少 {MANIFEST}")) from None
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise InputError(Text(f"{MANIFEST} is damaged: {error}", f"{MANIFEST} 已损坏：{error}")) from None
    if manifest.format != MANIFEST_FORMAT:
        raise InputError(
            Text(
                f"{MANIFEST} has format {manifest.format}, which needs a newer calcart",
                f"{MANIFEST} 的格式版本为 {manifest.format}，需要更新版本的 calcart",
            )
        )
    return manifest


def hashes(folder: Path) -> dict[str, str]:
    """Of every file that is there."""
    found = {}
    for path in sorted(folder.rglob("*")):
        if (
            path.is_file()
            and path.name.lower() not in _LITTER
            and not path.name.startswith("._")
            and _NAS_LITTER.isdisjoint(path.parts)
        ):
            found[path.relative_to(folder).as_posix()] = _sha256(path)
    return found


def differences(manifest: Manifest, present: dict[str, str]) -> list[Text]:
    found = []
    for name in sorted({*manifest.files, *present} - {MANIFEST, SEAL}):
        if name not in present:
            found.append(Text(f"{name} is missing", f"缺少 {name}"))
        elif name not in manifest.files:
            found.append(Text(f"{name} is not part of the record", f"{name} 不属于本记录"))
        elif present[name] != manifest.files[name]:
            found.append(
                Text(
                    f"{name} was changed: its hash is not the manifest's",
                    f"{name} 已被改动，散列值与清单不符",
                )
            )
    return found


def whole_hashes(folder: Path) -> dict[str, str]:
    """The hashes of a record that is about to be copied. Raises if it is damaged."""
    present = hashes(folder)
    for problem in differences(_signed_manifest(folder), present):
        raise _damaged(folder, problem)
    return present


def _signed_manifest(folder: Path) -> Manifest:
    """The manifest, only if its signature is valid: nothing else reveals damage to the manifest itself."""
    from cryptography import x509  # slow to load

    from app.records.keys import is_signed_by

    try:
        manifest = read_manifest(folder)
    except InputError as error:
        raise _damaged(folder, error.text) from None
    if SIGNER not in manifest.files and not (folder / SIGNER).exists():
        return manifest
    with contextlib.suppress(FileNotFoundError, ValueError, x509.InvalidVersion):
        signer, seal, signed = ((folder / name).read_bytes() for name in (SIGNER, SEAL, MANIFEST))
        if is_signed_by(x509.load_pem_x509_certificates(signer)[0], seal, signed):
            return manifest
    raise _damaged(folder, _BAD_SIGNATURE)


def _damaged(folder: Path, problem: Text) -> DamagedError:
    return DamagedError(
        Text(f"{folder.name} is damaged: ", f"{folder.name} 已损坏：") + problem + SEMICOLON + FROM_BACKUP
    )
