"""The manifest of an issued record: every file's hash, signed."""

import hashlib
from pathlib import Path

import msgspec

from app.records.record import MANIFEST, SEAL
from app.records.summary import Summary
from procedures.errors import InputError
from procedures.text import Text

MANIFEST_FORMAT = 1
# What Windows and macOS leave in a folder that they have shown
_LITTER = (".ds_store", "thumbs.db", "desktop.ini")


class Manifest(msgspec.Struct, kw_only=True):
    format: int = MANIFEST_FORMAT
    record: Summary
    journal: str  # the hash of its last line, which the documents print
    files: dict[str, str]  # SHA-256, by path within the record


def read_manifest(folder: Path) -> Manifest:
    try:
        manifest = msgspec.json.decode((folder / MANIFEST).read_bytes(), type=Manifest)
    except FileNotFoundError:
        raise InputError(Text(f"{MANIFEST} is missing", f"缺少 {MANIFEST}")) from None
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise InputError(Text(f"{MANIFEST} is damaged: {error}", f"{MANIFEST} 已损坏：{error}")) from None
    if manifest.format != MANIFEST_FORMAT:
        raise InputError(f"{MANIFEST} has format {manifest.format}, which needs a newer calcart")
    return manifest


def hashes(folder: Path) -> dict[str, str]:
    """Of every file that is there."""
    found = {}
    for path in sorted(folder.rglob("*")):
        if path.is_file() and path.name.lower() not in _LITTER and not path.name.startswith("._"):
            with path.open("rb") as file:
                found[path.relative_to(folder).as_posix()] = hashlib.file_digest(file, "sha256").hexdigest()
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
    """Of a record that is about to be copied. A damaged one is not passed on."""
    present = hashes(folder)
    for problem in differences(read_manifest(folder), present):
        raise InputError(Text(f"{folder.name} is damaged: ", f"{folder.name} 已损坏：") + problem)
    return present
