"""What an earlier release stored opens whole."""

import shutil
from pathlib import Path

import pytest

from app.appliance import backup, clock
from app.records.record import read_run
from app.registry.registry import Registry
from app.system import _time_source as time_source
from app.system.release import parse
from app.system.update_state import Consent, Store
from app.update import client


@pytest.fixture(params=sorted(Path(__file__).with_name("formats").iterdir()), ids=lambda folder: folder.name)
def sample(request, tmp_path):
    """A copy, as reading a file migrates it."""
    return Path(shutil.copytree(request.param, tmp_path / "sample"))


def test_a_backup(sample, data):
    assert backup.restore(data, sample, *backup.backups(data, sample), "sample passphrase") == 1
    assert Registry(data).get("customer", "sample")["address"] == "Road 1"
    assert read_run(next(data.glob("runs/*")))[1].over


def test_the_updaters_files(sample):
    store, status = Store(sample), client.status(sample)
    assert (status.channel, status.problem.zh) == ("test", "更新被中断")
    assert client.status(sample, "zh").log[0].endswith("：更新被中断")
    assert store.read(store.consent, Consent).release == parse(store.offer.read_bytes())


def test_the_clocks_note(sample, tmp_path, monkeypatch):
    for name in ("BOOT", "SYNCED"):
        monkeypatch.setattr(time_source, name, tmp_path / name)
    time_source.BOOT.write_text("sample")
    assert clock.source(sample) == "operator"
