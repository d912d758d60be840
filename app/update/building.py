"""Builds a release bundle from a checkout: wheels and Debian packages for each kind of cart, and the installer."""

import re
import shutil
import sys
import tomllib
from collections.abc import Sequence
from pathlib import Path

import msgspec
from packaging.markers import Marker

from app.system import commands
from app.system.release import (
    RELEASE,
    VERSION,
    Release,
    Wheel,
    _Package,
    _System,
    _SystemFile,
    digest,
    unpacked_size,
)
from app.update import _system_building
from app.update._system.basics import PAYLOAD
from procedures.errors import InputError
from procedures.text import Text, text

# Bookworm and Trixie
TARGETS = ("3.11-aarch64", "3.13-aarch64")
_NEWEST_GLIBC = 36  # Bookworm's


def _pip(*arguments: str) -> None:
    commands.run(text("pip failed"), sys.executable, "-m", "pip", "-q", *arguments, patience_s=3600)


def requirements(lock: str, target: str) -> str:
    """The lock's lines for a target. pip itself would evaluate their markers for this computer, not for the cart."""
    python, machine = target.split("-")
    cart = {
        "python_version": python,
        "python_full_version": f"{python}.0",
        "platform_machine": machine,
        "sys_platform": "linux",
        "platform_system": "Linux",
        "os_name": "posix",
    }
    kept = []
    for line in lock.replace("\\\n", " ").splitlines():
        if line.strip() and not line.lstrip().startswith("#"):
            wanted, mark, hashes = line.partition("--hash")
            pinned, _, marker = wanted.partition(";")
            if not marker.strip() or Marker(marker.strip()).evaluate(cart):
                kept.append(f"{pinned.strip()} {mark}{hashes}\n")
    return "".join(kept)


def _download(lock: str, target: str, to: Path) -> None:
    python, machine = target.split("-")
    tags = ["manylinux2014", *(f"manylinux_2_{minor}" for minor in range(17, _NEWEST_GLIBC + 1))]
    to.mkdir()
    (to / "wanted.txt").write_text(requirements(lock, target))
    _pip(
        *("download", "--no-deps", "--require-hashes", "--only-binary=:all:", f"--python-version={python}"),
        *(f"--platform={tag}_{machine}" for tag in tags),
        *("-r", str(to / "wanted.txt"), "-d", str(to)),
    )


def keep(path: Path, bundle: Path) -> Wheel:
    wheel = Wheel(path.name, digest(path), path.stat().st_size)
    wheel.within(bundle / "wheels").parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(path, wheel.within(bundle / "wheels"))
    return wheel


def _system(bundle: Path, payload: Path, depends: str, debs: list[tuple[Path, str]]) -> _System:
    packages = []
    for path, control in debs:
        kept, name = keep(path, bundle), re.findall(r"(?m)^Package: (\S+)", control)[0]
        packages.append(_Package(kept.name, kept.sha256, kept.size, name, control))
    kept = keep(payload, bundle)
    return _System(_SystemFile(kept.name, kept.sha256, kept.size), depends, packages)


def build(
    source: Path,
    out: Path,
    root: bytes,
    notes: Text,
    targets: Sequence[str] = TARGETS,
    packages: bool = True,
    apt_sources: Path | None = None,
) -> Release:
    """Without `packages`, only a cart that already has the Debian packages can take the release."""
    if not (source / "scripts" / "install").exists():
        raise InputError(f"{source}: this is no checkout of calcart")
    if out.exists():
        raise InputError(f"{out}: it is there already, and is left as it is")
    version = tomllib.loads((source / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    if not re.match(VERSION, version):
        raise InputError(f"a release's version has three numbers, unlike {version}")
    if not all(re.fullmatch(r"3\.\d+-\w+", target) for target in targets):
        raise InputError(f"a target is like {TARGETS[0]}")
    bundle = out.absolute().with_name(f".{out.name}.part")
    shutil.rmtree(bundle, ignore_errors=True)
    work = bundle / "work"
    work.mkdir(parents=True)
    try:
        _pip("wheel", "--no-deps", "--no-build-isolation", "-w", str(work), str(source.absolute()))
        release = Release(version=version, notes=notes, wheels={})
        for target in dict.fromkeys(targets):
            _download((source / "requirements.txt").read_text(), target, work / target)
            paths = [*work.glob("*.whl"), *sorted((work / target).glob("*.whl"))]
            for path in paths:
                unpacked_size(path)
            release.wheels[target] = [keep(path, bundle) for path in paths]
            # A checkout of 0.1 has no such list.
            if (source / _system_building.MANIFEST).exists():
                depends = ", ".join(_system_building.read_manifest(source).packages)
                _system_building.write_payload(source, version, paths, work / PAYLOAD)
                _system_building.check_payload(work / PAYLOAD)
                debs = []
                if packages and depends:
                    debs = _system_building.download(depends, target, work / target / "debs", apt_sources)
                release.system[target] = _system(bundle, work / PAYLOAD, depends, debs)
        shutil.rmtree(work)
        shutil.copytree(source / "systemd", bundle / "systemd")
        shutil.copy(source / "scripts" / "install", bundle)
        (bundle / "root.json").write_bytes(root)
        (bundle / RELEASE).write_bytes(msgspec.json.format(msgspec.json.encode(release)))
        bundle.rename(out)
    finally:
        shutil.rmtree(bundle, ignore_errors=True)
    return release
