"""What a release is: a version, its notes, and for each kind of cart the wheels and what root installs."""

import platform
import re
import sys
import zipfile
from pathlib import Path
from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from app.system.files import _sha256
from procedures.errors import InputError
from procedures.text import Text

RELEASE = "release.json"
CHANNELS = ("stable", "test")
VERSION = r"\A\d{1,6}\.\d{1,6}\.\d{1,6}\Z"


class Wheel(msgspec.Struct, frozen=True):
    name: Annotated[str, Meta(pattern=r"\A[A-Za-z0-9][A-Za-z0-9_.+!-]{0,200}\.whl\Z")]
    sha256: Annotated[str, Meta(pattern=r"\A[0-9a-f]{64}\Z")]
    size: Annotated[int, Meta(ge=1)]

    def within(self, folder: Path) -> Path:
        """Its path in `folder`. It is named by its hash, so an unchanged file is stored and fetched only once."""
        return folder / self.sha256 / self.name

    def is_at(self, path: Path) -> bool:
        return path.is_file() and path.stat().st_size == self.size and digest(path) == self.sha256


class _SystemFile(Wheel, frozen=True):
    """Stored and fetched like a wheel."""

    name: Annotated[str, Meta(pattern=r"\A[A-Za-z0-9][A-Za-z0-9_.-]{0,200}\.(deb|zip)\Z")]


class _Package(_SystemFile, frozen=True):
    package: str
    control: str  # its fields, by which apt decides whether a cart needs it


class _System(msgspec.Struct, frozen=True):
    files: _SystemFile  # the units and rules, with the root step that installs them
    depends: str  # as in a Debian package's Depends field
    packages: list[_Package]


class Release(msgspec.Struct, kw_only=True):
    format: Literal[1] = 1
    version: Annotated[str, Meta(pattern=VERSION)]
    notes: Text
    wheels: dict[str, list[Wheel]]  # by target, such as 3.11-aarch64
    system: dict[str, _System] = {}  # by target too; the updater of 0.1 ignores it

    def _files(self) -> set[Wheel]:
        """The wheels, packages and root steps of every target."""
        files = {wheel for wheels in self.wheels.values() for wheel in wheels}
        return files.union(*([system.files, *system.packages] for system in self.system.values()))

    def own_wheels(self) -> list[Wheel]:
        if own_target() not in self.wheels:
            which = self.version, own_target()
            raise InputError(Text("{} was not built for {}".format(*which), "{} 不适用于 {}".format(*which)))
        return self.wheels[own_target()]


def own_target() -> str:
    return f"{sys.version_info.major}.{sys.version_info.minor}-{platform.machine()}"


def order(version: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", version)[:3]))


def digest(path: Path) -> str:
    return _sha256(path)


def parse(content: bytes) -> Release:
    try:
        return msgspec.json.decode(content, type=Release)
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise InputError(
            Text("the release cannot be read: ", "无法读取发布说明文件：") + str(error)
        ) from None


def unpacked_size(path: Path) -> int:
    """Refuses a wheel that would write outside its folder, even if it is signed."""
    try:
        with zipfile.ZipFile(path) as wheel:
            members = wheel.infolist()
    except zipfile.BadZipFile:
        raise InputError(Text(f"{path.name} is no wheel", f"{path.name} 不是有效的软件包")) from None
    for member in members:
        if member.filename.startswith("/") or ".." in member.filename.split("/"):
            raise InputError(
                Text(f"{path.name} has a path that leaves its folder", f"{path.name} 含有越出目录的路径")
            )
    return sum(member.file_size for member in members)
