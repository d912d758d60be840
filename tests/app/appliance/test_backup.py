import contextlib
import shutil
import zipfile

import pytest

from app.appliance import backup, support
from app.certification import issuing, lifecycle
from app.exchange import rclone
from app.records.archive import Archive
from app.records.manifest import hashes
from app.registry.registry import Registry
from procedures.errors import InputError
from tests.app.exchange.test_sync import SECRET, Server
from tests.office import DUTIES

WORDS = "校准 correct horse"


def test_a_new_card_has_it_all_and_repeats_no_number(office, data, stick, tmp_path):
    first, draft = office.issue(), office.draft()
    name = office.by("root", "backup", "--to", stick, "--json", then=WORDS + "\n").json["name"]
    records, new = hashes(data / "runs"), tmp_path / "new"
    # An old image of the card, in the same Pi
    new.mkdir()
    shutil.copy(data / "cart.json", new)
    later = office.issue()
    with zipfile.ZipFile(stick / name) as packed:
        assert not any(b"PRIVATE KEY" in packed.read(member) for member in packed.namelist())
    assert office.calcart("restore", "--from", stick, "--json").json == {"backups": [name]}
    done = office.typing(WORDS + "\n", "restore", name, "--from", stick, "--data", new, "--json")
    assert (done.json, hashes(new / "runs")) == ({"records": 2}, records)
    for path in data.glob("registry/*.json"):
        assert (new / "registry" / path.name).read_bytes() == path.read_bytes()
    assert {path.stat().st_mode & 0o777 for path in new.glob("keys/*.pem")} == {0o600}
    assert office.calcart("verify", new / "runs" / first.name, "--require-trusted", "--data", new).status == 0
    archive = Archive(new)
    for duty, person in DUTIES.items():
        lifecycle.confirm(archive, new / "runs" / draft.name, duty, office.people[person])
    issuing.issue(archive, new / "runs" / draft.name)
    assert archive.find(draft.name)[0].number not in [office.summary(one).number for one in (first, later)]


def test_refusals_change_nothing(office, data, stick, tmp_path):
    record, new = office.draft(), tmp_path / "new"
    assert office.typing(WORDS + "\n", "backup", "--to", stick).status == 2
    with pytest.raises(InputError, match="8 characters"):
        backup.back_up(data, stick, "short")
    name = backup.back_up(data, stick, WORDS)
    with pytest.raises(InputError, match="new card"):
        backup.restore(data, stick, name, WORDS)
    with pytest.raises(InputError, match="passphrase is wrong"):
        backup.restore(new, stick, name, WORDS + "!")
    with zipfile.ZipFile(stick / name) as packed:
        members = {member: packed.read(member) for member in packed.namelist()}
    with zipfile.ZipFile(stick / name, "w") as packed:
        for member, content in (members | {f"runs/{record.name}/results.json": b"{}"}).items():
            packed.writestr(member, content)
    for cut in (None, 1000):
        (stick / name).write_bytes((stick / name).read_bytes()[:cut])
        with pytest.raises(InputError, match="damaged"):
            backup.restore(new, stick, name, WORDS)
    assert [path for path in new.rglob("*") if path.is_file() and path.suffix != ".lock"] == []


def test_a_restore_that_was_cut_off_is_done_again(office, data, stick, tmp_path, monkeypatch):
    office.draft()
    name, move_in = backup.back_up(data, stick, WORDS), backup._move_in

    def cut_off(new, private, to):
        move_in(new, private[:1], to)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, contextlib.suppress(KeyboardInterrupt):
        patch.setattr(backup, "_move_in", cut_off)
        backup.restore(tmp_path / "new", stick, name, WORDS)
    assert backup.restore(tmp_path / "new", stick, name, WORDS) == 1
    assert Registry(tmp_path / "new").identify("cal", "1111")


@pytest.mark.parametrize(
    "protocol", ["s3", *(pytest.param(one, marks=pytest.mark.slow) for one in ("webdav", "sftp"))]
)
def test_by_the_sync_target(office, data, tmp_path, protocol):
    server, new = Server(tmp_path, protocol), tmp_path / "new"
    try:
        for folder in (data, new):
            rclone.set_target(folder, server.target, SECRET)
        office.draft()
        assert backup.backups(new, None) == []
        name = backup.back_up(data, None, WORDS)
        assert backup.restore(new, None, name, WORDS) == 1
        assert office.calcart("records", "--tree", server.tree, "--json").json["records"] == []
    finally:
        server.kill()
    assert hashes(new / "runs") == hashes(data / "runs")


def test_the_support_bundle_has_no_secret(office, data, stick, tools):
    office.issue(changes={"customer.name": "Confidential Ltd"})
    rclone.set_target(data, rclone.Target("s3://bucket/records", "cart"), "a-secret-key")
    tools("journalctl", "echo the station started")
    tools("nmcli", "echo it is not running >&2; exit 8")
    with zipfile.ZipFile(support.write_bundle(data, stick)) as bundle:
        said = {name: bundle.read(name).decode() for name in bundle.namelist()}
    assert (said["log.txt"], "it is not running" in said["network.json"]) == ("the station started\n", True)
    assert "MB are free" in said["doctor.txt"]
    assert [word for word in ("a-secret-key", "PRIVATE", "Confidential", "salt") if word in str(said)] == []
