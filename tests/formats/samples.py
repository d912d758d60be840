"""Where the samples are, and what both their maker and their tests need."""

import json
import shutil
from pathlib import Path
from unittest import mock

from app.exchange._folder_target import far_end
from app.exchange._log_columns import LogFile
from app.exchange.rclone import Target
from hal.files._log import read_log

# Records that commit 3b157c2 (calcart 0.1) wrote and signed. `names.json` says which is which.
RECORDS = Path(__file__).with_name("0.1-records")
NAMES = json.loads((RECORDS / "names.json").read_text())
ISSUED = [name for name, folder in NAMES.items() if (RECORDS / "runs" / folder / "manifest.sig").exists()]


def copy_sample(data):
    shutil.copytree(RECORDS, data, dirs_exist_ok=True)
    return NAMES


# From 0.2 on, a release has one folder, which make.py describes.
RELEASES = sorted(
    (path.parent for path in Path(__file__).parent.glob("*/about.json")),
    key=lambda folder: [int(part) for part in folder.name.split(".")],
)
PASSPHRASE = "sample passphrase"
LOG = b"Time,CH1 (C),CH2 (C)\n" + b"".join(b"2026-12-01 09:00:%d0,50.01,50.2\n" % n for n in range(3))


def about(release):
    return json.loads((release / "about.json").read_text())


def log_file():
    return LogFile(Path("log.csv"), LOG, read_log(LOG, "log.csv"))


def served_from(folder):
    """A folder stands in for the server, so that the samples can name a target that is on no machine."""
    target = Target(str(folder), "")
    return mock.patch("app.exchange.sync.far_end", lambda data, _, stop=None: far_end(data, target, stop))
