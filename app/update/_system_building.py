"""Builds what a release asks of root: the files of `systemd/system.toml`, and Debian's packages."""

import json
import re
import sys
import tempfile
import zipfile
from collections.abc import Iterable
from pathlib import Path

from app.update._system import files, packages
from app.update._system.basics import UNIT, RefusalError, run
from app.update._system.main import LISTING
from hal.files import toml
from procedures.errors import InputError, TransferError
from procedures.schema import Strict

MANIFEST = Path("systemd/system.toml")
# The root step's TUF client, all pure Python
LIBRARIES = ("tuf", "securesystemslib", "urllib3")
_SUITES = {"3.11": "bookworm", "3.13": "trixie"}
_ARCHITECTURES = {"aarch64": "arm64", "x86_64": "amd64"}
_DEBIAN_KEYS = "/usr/share/keyrings/debian-archive-keyring.gpg"


class Manifest(Strict, frozen=True, kw_only=True):
    packages: list[str]
    enable: list[str]
    mask: list[str]
    files: dict[str, str]


def read_manifest(source: Path) -> Manifest:
    return toml.load(source / MANIFEST, Manifest)


def listed_files(source: Path) -> files.Files:
    """What the root step installs. Units are enabled and masked by links in it, so a rollback undoes that too."""
    manifest, texts = read_manifest(source), {}
    for name, place in manifest.files.items():
        if not place.startswith("/") or ".." in place.split("/"):
            raise InputError(f"{MANIFEST}: the place of {name} must be an absolute path")
        texts[place] = (source / MANIFEST.parent / name).read_text("utf-8")
    listed: files.Files = {
        place: {"text": text, "mode": 0o755 if text.startswith("#!") else 0o644}
        for place, text in texts.items()
    }
    if UNIT not in manifest.enable:
        raise InputError(f"{MANIFEST}: without {UNIT} a cart could take no further update")
    for unit in manifest.enable:
        place = str(files.UNITS / unit)
        targets = " ".join(re.findall(r"^WantedBy=(.*)", texts.get(place, ""), re.MULTILINE)).split()
        if not targets:
            raise InputError(
                f"{MANIFEST}: to be enabled, {unit} must be among the files and have a WantedBy="
            )
        listed |= {f"{files.UNITS}/{target}.wants/{unit}": {"link": place} for target in targets}
    return listed | {f"{files.UNITS}/{unit}": {"link": "/dev/null"} for unit in manifest.mask}


def write_payload(source: Path, version: str, wheels: Iterable[Path], to: Path) -> None:
    """One zip file that Python can run: the root step, its libraries, and the files that it is to install."""
    members = {
        "__main__.py": b"import sys\n\nfrom step.main import main\n\nsys.exit(main())\n",
        LISTING: json.dumps({"format": 1, "version": version, "files": listed_files(source)}).encode(),
    }
    members |= {f"step/{path.name}": path.read_bytes() for path in source.glob("app/update/_system/*.py")}
    for wheel in wheels:
        if wheel.name.partition("-")[0] in LIBRARIES:
            with zipfile.ZipFile(wheel) as packed:
                members |= {name: packed.read(name) for name in packed.namelist()}
    # Python finds a package that has no __init__.py only if the zip file lists its folder.
    members |= {f"{folder}/": b"" for name in members for folder in Path(name).parents[:-1]}
    with zipfile.ZipFile(to, "w") as packed:
        for name in sorted(members):
            # With no date, the same checkout gives the same bytes.
            packed.writestr(zipfile.ZipInfo(name), members[name], zipfile.ZIP_DEFLATED)


def check_payload(payload: Path) -> None:
    """Checks that the root step can be imported: a newer TUF client may need a library that is not packed."""
    program = "import sys; sys.path.insert(0, sys.argv[1]); import step.main, step.signatures"
    try:
        run(sys.executable, "-I", "-S", "-c", program, payload)
    except RefusalError as error:
        raise InputError(f"the release's root step cannot run: {error}") from None


def _own_mirrors(suite: str) -> str:
    """This computer's mirrors, for the cart's release of Debian. Only what Debian has signed is taken from them."""
    listed = run("apt-get", "indextargets", "--no-release-info", "--format", "$(REPO_URI) $(COMPONENT)")
    mirrors = dict.fromkeys(re.findall(r"^(\S+/debian(-security)?)/? main$", listed, re.MULTILINE))
    if not mirrors:
        raise InputError("this computer has no Debian mirror among apt's sources; give --apt-sources")
    return "".join(
        f"deb [signed-by={_DEBIAN_KEYS}] {url} {suite}{security} main\n" for url, security in mirrors
    )


def download(depends: str, target: str, to: Path, apt_sources: Path | None) -> list[tuple[Path, str]]:
    """The packages with all that they depend on, as carts differ in what they have. Each has its control fields."""
    python, machine = target.split("-")
    if python not in _SUITES or machine not in _ARCHITECTURES:
        raise InputError(f"no release of Debian is known for {target}; give --no-packages")
    suite, architecture = _SUITES[python], _ARCHITECTURES[machine]
    try:
        sources = apt_sources.read_text().replace("{suite}", suite) if apt_sources else _own_mirrors(suite)
        network = re.findall(r"(?im)^Acquire::(?:https?::|Check-).*", run("apt-config", "dump"))
        settings = f'APT::Architecture "{architecture}"; APT::Architectures {{ "{architecture}"; }};'
        with tempfile.TemporaryDirectory() as name:
            (status := Path(name, "status")).touch()
            environment = packages.apt_folder(
                Path(name),
                # apt would leave the packages of a `file:` source where they are.
                sources.replace(" file:", " copy:"),
                "\n".join(
                    [f'Dir::State::status "{status}"; Dir::Cache::archives "{to}";', settings, *network]
                ),
            )
            (to / "partial").mkdir(parents=True)
            run("apt-get", "update", "-qq", "--error-on=any", **environment)
            run("apt-get", "satisfy", "-qq", "--download-only", depends, **environment)
        # apt writes an epoch as %3a, and some web servers take a + for a space.
        paths = [path.rename(to / re.sub(r"[^\w.-]", "-", path.name)) for path in sorted(to.glob("*.deb"))]
        return [(path, run("dpkg-deb", "--field", path).strip()) for path in paths]
    except RefusalError as error:
        raise TransferError(f"Debian's packages for {suite} on {architecture}: {error}") from None
