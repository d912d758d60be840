"""Writes a sample of every stored format, for the release that is installed: python -m tests.formats.make

Once a release is out, its samples are never made again: later releases must open them as they are.

    cart/                    a data folder with every kind of record and of stored file
    office/, office-cart/    the data folders of an office and its cart, with records under way between them
    server/                  their sync target, with the office's letters, which the cart has not read yet
    stick/                   the cart's letters, which the office has not read yet; two backups; an export
    system/                  what root writes, outside the data folder
    inputs/                  files that users write
    about.json               when all this was made, and which record is which

The private keys in it are made for these samples, and are public: never trust them on a cart.
"""

import contextlib
import getpass
import io
import json
import re
import shutil
import socket
import sys
import tempfile
import zipfile
import zlib
from importlib import metadata
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import msgspec

from app.cli.main import main
from app.records import numbers
from app.system import _checked as checked
from hal.clock import Clock
from tests.app.office.laboratory import Place
from tests.formats import make_files, make_office, make_records


def calcart(*arguments):
    with contextlib.redirect_stdout(io.TextIOWrapper(io.BytesIO())) as out:
        status = main([str(one) for one in arguments])
        out.flush()
        said = out.buffer.getvalue().decode()
    return SimpleNamespace(status=status, out=said, err=said, json=json.loads(said))


def place(data, name):
    """The id is also the name of its key, and begins its certificates' numbers."""
    checked.write(data / numbers.CART, msgspec.json.encode(numbers._Cart(id=name, machine="sample")))
    return Place(data, calcart)


def make(top):
    (top / "stick").mkdir(parents=True)
    cart = place(top / "cart", "SAMPLE")
    records = make_records.make(cart)
    make_files.make(cart, top, records)
    records |= make_office.make(place(top / "office", "SAMPL1"), place(top / "office-cart", "SAMPL2"), top)
    for path in [
        *top.glob("*/index"),
        *top.rglob("*.lock"),
        *(one for one in top.iterdir() if one.is_file()),
    ]:
        shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)
    about = {
        "note": "Samples for tests. Every name, PIN and key is made up, and the private keys are public.",
        "version": metadata.version("calcart"),
        "made": Clock().wall().isoformat(timespec="seconds"),
        "records": records,
    }
    (top / "about.json").write_text(json.dumps(about, indent=1) + "\n")


def unpacked(content):
    """The content, and all that is compressed in it: a ZIP's members, a PDF's streams, a last good copy."""
    yield content
    if zipfile.is_zipfile(io.BytesIO(content)):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            for name in archive.namelist():
                yield from unpacked(archive.read(name))
    for packed in (content, *re.findall(rb"(?s)stream\r?\n(.*?)endstream", content)):
        with contextlib.suppress(zlib.error):
            yield from unpacked(zlib.decompressobj().decompress(packed)) if packed else ()


def leaks(top):
    """The files that tell of the computer which made them."""
    boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    words = [f"{tempfile.gettempdir()}/", f"{Path.home()}/", str(Path(__file__).parents[2]), sys.prefix, boot]
    # A short name would turn up by chance.
    words += [name for name in (socket.gethostname(), getpass.getuser()) if len(name) > 5]
    for path in sorted(one for one in top.rglob("*") if one.is_file()):
        for content in unpacked(path.read_bytes()):
            yield from (f"{path.relative_to(top)}: {word}" for word in words if word.encode() in content)


if __name__ == "__main__":
    target = Path(__file__).with_name(metadata.version("calcart").removesuffix(".0"))
    if target.exists():
        sys.exit(f"{target} exists. Raise the version, or delete the folder if that release is not out yet.")
    with (
        tempfile.TemporaryDirectory() as work,
        mock.patch.object(numbers, "machine", return_value="sample"),
        mock.patch("app.exchange.sync.uptime", return_value=("sample", 0.0)),
        mock.patch("app.registry.pins.uptime", return_value=("sample", 0.0)),
    ):
        make(made := Path(work, "samples"))
        if found := list(leaks(made)):
            sys.exit("\n".join(found))
        shutil.copytree(made, target)
