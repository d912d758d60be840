"""A backup checks what it takes, and gives single files and records back."""

import errno
import json
import os
import random
import shutil
import subprocess
import sys
import tracemalloc
import zipfile
from pathlib import Path

import pytest

from app.appliance import backup
from app.records import numbers
from app.records.manifest import hashes
from app.registry.registry import Registry
from app.system import _audit as audit
from app.system import _checked as checked
from procedures.errors import InputError
from tests.app.records.test_damaged_records import OLD, flip, states

WORDS = "correct horse"


@pytest.fixture
def issued(office, data):
    shutil.copytree(OLD / "runs", data / "runs")
    return sorted(seal.parent for seal in data.glob("runs/*/manifest.sig"))


def back_up(office, stick):
    return office.by("root", "backup", "--to", stick, "--json", then=WORDS + "\n")


def restore(office, stick, *arguments):
    return office.by("root", "restore", "--from", stick, *arguments, "--json", then=WORDS + "\n")


def spoil(path):
    path.write_bytes(path.read_bytes()[:40])
    checked.copy_of(path).unlink()


def test_a_backup_names_damage_and_a_repair_goes_back_to_a_sound_one(office, data, stick, issued):
    office.registry.put("customer", [{"id": "acme", "name": "Acme", "address": "Park 8"}])
    before, older = hashes(data / "runs"), back_up(office, stick).json["name"]
    (stick / older).rename(stick / older.replace("-20", "-19", 1))
    spoil(data / "registry" / "customer.json")
    flip(issued[0] / "raw-record.pdf")
    done = back_up(office, stick)
    assert (done.status, len(done.json["problems"])) == (1, 2)
    assert ("customer.json" in done.json["problems"][0], "raw-record.pdf" in done.json["problems"][1]) == (
        True,
        True,
    )
    refused = restore(office, stick, done.json["name"], "--only", "customer.json")
    assert (refused.status, "is damaged in" in refused.json["problems"][0]) == (1, True)
    shutil.rmtree(issued[1])
    assert office.typing(WORDS + "\n", "restore", "--repair", "--from", stick).status == 2
    done = restore(office, stick, "--repair")
    assert (done.status, len(done.json["restored"]), hashes(data / "runs")) == (0, 3, before)
    assert office.registry.get("customer", "acme")["address"] == "Park 8"
    assert (office.calcart("check").status, "damaged" in states(office.calcart).values()) == (0, False)
    assert len(list(data.glob("before-restore/*/runs/*/raw-record.pdf"))) == 1
    assert (audit.read(data).events[-1].event, audit.read(data).events[-1].by) == ("restored", "root")


def test_one_file_or_record_is_restored_and_nothing_else(office, data, stick, issued):
    office.registry.put("customer", [{"id": "acme", "name": "Acme", "address": "Park 8"}])
    name, number = back_up(office, stick).json["name"], office.summary(issued[0]).number
    listed = office.typing(WORDS + "\n", "restore", name, "--from", stick, "--contents", "--json").json
    assert listed["contents"][f"runs/{issued[0].name}"] == number
    office.registry.put("customer", [{"id": "acme", "name": "Acme", "address": "Mistake"}])
    office.registry.put("laboratory", [{"name": "Renamed", "address": "Road 1"}], office.root)
    assert "own copy is sound" in restore(office, stick, name, "--only", number).json["problems"][0]
    assert "has no file or record" in restore(office, stick, name, "--only", "cart.json").err
    (issued[0] / "results.json").unlink()
    assert restore(office, stick, name, "--only", number, "--only", "registry/customer.json").status == 0
    assert (office.registry.get("customer", "acme")["address"], office.registry.laboratory.name) == (
        "Park 8",
        "Renamed",
    )
    assert office.calcart("verify", issued[0]).status == 0


def test_an_issued_record_never_goes_back_to_its_draft(office, stick):
    folder = office.draft()
    back_up(office, stick)
    flip(office.issue(folder) / "raw-record.pdf")
    done = restore(office, stick, "--repair")
    assert (done.status, done.json["restored"], (folder / "manifest.sig").exists()) == (1, [], True)
    assert "use a later backup" in done.json["notes"][0]


def test_lost_pins_come_back_only_from_this_carts_backup(office, data, stick, tmp_path):
    own, other = back_up(office, stick).json["name"], Registry(tmp_path / "other")
    other.put("person", [{"id": "root", "name": "Stranger", "roles": ["administrator"]}])
    other.set_pin("root", "0000", None)
    foreign = backup.back_up(tmp_path / "other", stick, WORDS)
    spoil(data / "registry" / "pins.json")
    assert "does not hold this cart's key" in restore(office, stick, foreign, "--repair").err
    assert "new card" in office.typing(WORDS + "\n", "restore", foreign, "--from", stick).err
    assert restore(office, stick, own, "--repair").json["restored"] == ["registry/pins.json"]
    assert office.registry.identify("root", "9999")


def test_a_restore_finds_a_doubled_number_and_moves_the_count_on(office, data, stick, tmp_path, monkeypatch):
    """An image of the card is put back after two certificates, and a third takes the first one's number."""
    cart = numbers.cart_id(data)
    drafts = [office.draft({"device.0.serial": serial}) for serial in "AB"]
    shutil.copytree(data, tmp_path / "image", ignore=shutil.ignore_patterns("runs"))
    first = office.summary(office.issue(drafts[0]))
    office.issue(drafts[1])
    name = back_up(office, stick).json["name"]
    shutil.rmtree(data)
    (tmp_path / "image").rename(data)
    third = office.summary(office.issue())
    assert (third.number, third.cart) == (first.number, cart)
    done = restore(office, stick, name, "--only", "laboratory.json")
    (problem,) = done.json["problems"]
    assert (done.status, [word in problem for word in (first.number, first.id, third.id)]) == (1, [True] * 3)
    assert json.loads((data / "cart.json").read_bytes())["real"]["serial"] == 2
    assert restore(office, stick, "--repair").json["records"] == 2
    both = back_up(office, stick).json["name"]
    with pytest.raises(InputError, match=f"3 records were restored.*\n.*bear the number {first.number}"):
        backup.restore(tmp_path / "new", stick, both, WORDS)


def test_a_draft_is_repaired_from_its_copy(office):
    folder = office.draft()
    whole = (folder / "journal.jsonl").read_bytes()
    for harm in (flip, lambda path: path.write_bytes(whole[:700]), Path.unlink):
        harm(folder / "journal.jsonl")
        assert states(office.calcart) == {folder.name: "damaged"}
        done = office.calcart("check", "--json")
        assert (done.status, folder.name in done.json["notes"][0]) == (0, True)
        assert (folder / "journal.jsonl").read_bytes() == whole
    flip(folder / "raw-record.pdf")
    assert states(office.calcart) == {folder.name: "damaged"}
    assert (office.calcart("check").status, states(office.calcart)) == (0, {folder.name: "draft"})


def test_a_block_that_the_card_cannot_read_does_not_stop_the_backup(
    office, data, stick, issued, tmp_path, monkeypatch
):
    (data / "notes.txt").write_text("mine")
    bad, opens = (data / "notes.txt", issued[0] / "raw-record.pdf"), Path.open

    def failing(path, *arguments, **options):
        if path in bad:
            raise OSError(errno.EIO, os.strerror(errno.EIO), str(path))
        return opens(path, *arguments, **options)

    monkeypatch.setattr(Path, "open", failing)
    done = back_up(office, stick).json
    assert [path.name in problem for path, problem in zip(bad[::-1], done["problems"], strict=True)] == [
        True,
        True,
    ]
    with pytest.raises(InputError, match=r"raw-record\.pdf was changed"):
        backup.restore(tmp_path / "new", stick, done["name"], WORDS)
    assert hashes(tmp_path / "new" / "runs" / issued[1].name) == hashes(issued[1])


def test_large_files_are_streamed_and_encrypted(data, stick, tmp_path):
    (data / "demo").mkdir(parents=True)
    content = b"confidential" + random.Random(1).randbytes(3_000_000)
    for number in range(8):
        (data / "demo" / f"{number}.pdf").write_bytes(content * (4 if number == 7 else 1))
    tracemalloc.start()
    try:
        name = backup.back_up(data, stick, WORDS)
        backup.restore(tmp_path / "new", stick, name, WORDS)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (peak < 25_000_000, hashes(tmp_path / "new" / "demo")) == (True, hashes(data / "demo"))
    with zipfile.ZipFile(stick / name) as packed:
        assert not any(b"confidential" in packed.read(member) for member in packed.namelist())


READ_ONLY = """
import io, json, subprocess, sys
from app.appliance import backup_file
from app.cli.main import main
data, stick, words = sys.argv[1:]
for options in (["--bind", data, data], ["-o", "remount,bind,ro", data]):
    subprocess.run(["mount", *options], check=True)
backup_file.COST, sys.stdin = 16, io.StringIO(f"9999\\n{words}\\n")
commands = (["records"], ["check"], ["export", "--all", "--to", stick], ["backup", "--to", stick, "--by", "root"])
change = ["registry", "set", "customer", "a", "name=A", "address=B"]
print(json.dumps([main([*command, "--json"]) for command in (*commands, change)]))
"""


@pytest.mark.parametrize("index", ["none", "out of date"])
def test_a_read_only_card_is_listed_exported_and_backed_up(office, data, stick, issued, tmp_path, index):
    if not shutil.which("unshare") or subprocess.run(["unshare", "-rm", "true"]).returncode:
        pytest.skip("this system gives no private mounts")
    if index != "none":
        issued[1].rename(tmp_path / "later")
        states(office.calcart)
        (tmp_path / "later").rename(issued[1])
    command = ["unshare", "-rm", sys.executable, "-c", READ_ONLY, data, stick, WORDS]
    done = subprocess.run(command, capture_output=True, text=True, cwd=OLD.parents[2])
    listed, _, exported, backed_up, refused, statuses = map(json.loads, done.stdout.splitlines())
    assert (statuses, len(listed["records"]), len(exported["records"])) == ([0, 0, 0, 0, 2], 6, 2), (
        done.stderr
    )
    assert "read-only" in refused["error"].lower()
    assert backup.restore(tmp_path / "new", stick, backed_up["name"], WORDS) == 6
    assert hashes(tmp_path / "new" / "runs") == hashes(data / "runs")
