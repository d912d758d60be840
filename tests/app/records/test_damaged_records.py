"""A damaged record is marked, gives no figure, and holds up no other."""

import os
import shutil
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from app.certification import lifecycle
from app.certification.changes import parse_change
from app.exchange import export
from app.records import _damage as damage
from app.records.archive import Archive
from app.records.record import unfinished
from tests.support import NOW

OLD = Path(__file__).parents[2] / "formats" / "0.1"


def flip(path, at=None):
    content = bytearray(path.read_bytes())
    content[len(content) // 2 if at is None else content.index(at)] ^= 1
    path.write_bytes(content)


def states(calcart, *options):
    return {one["id"]: one["state"] for one in calcart("records", *options, "--json").json["records"]}


@pytest.fixture
def old(data):
    """The two issued records of the sample, and its interrupted run."""
    shutil.copytree(OLD, data)
    return sorted(seal.parent for seal in data.glob("runs/*/manifest.sig")), unfinished(data / "runs")[0]


def test_damage_to_any_file_of_an_issued_record_is_marked_and_left_out(calcart, old, stick):
    (first, second), _ = old
    assert states(calcart, "--state", "damaged") == {}
    for path in sorted(first.iterdir()):
        whole = path.read_bytes()
        flip(path, b"DB-" if path.name == "manifest.json" else None)
        assert states(calcart, "--state", "damaged") == {first.name: "damaged"}, path.name
        done = calcart("export", "--all", "--to", stick, "--json")
        assert (done.status, len(done.json["records"])) == (1, 1)
        assert path.name in (said := done.json["damaged"][first.name])
        assert "restore --repair" in said
        assert len(list(Path(done.json["folder"]).glob("*/manifest.sig"))) == 1
        path.write_bytes(whole)
    assert (states(calcart)[first.name], states(calcart)[second.name]) == ("withdrawn", "issued")


def test_decay_that_changes_no_time_stamp_is_found_within_a_day(calcart, old, monkeypatch):
    (first, _), _ = old
    monkeypatch.setattr(damage, "_stamp", lambda _: 1)
    monkeypatch.setattr(damage, "_PATIENCE_S", 1e9)
    states(calcart)
    flip(first / "raw-record.pdf")
    assert states(calcart)[first.name] == "withdrawn"
    monkeypatch.setattr(damage, "_TRUSTED_S", -1)
    assert states(calcart)[first.name] == "damaged"


def test_a_withdrawal_with_a_damaged_manifest_still_withdraws(calcart, old):
    (first, second), _ = old
    (second / "manifest.json").write_text("{")
    assert (states(calcart)[first.name], states(calcart)[second.name]) == ("withdrawn", "damaged")


def test_a_changed_index_is_made_again(calcart, old, data):
    before = states(calcart)
    with sqlite3.connect(data / "index" / "records.sqlite") as base:
        base.execute("UPDATE records SET summary = NULL WHERE number IS NOT NULL")
    base.close()
    assert states(calcart) == before


def test_a_draft_that_has_lost_its_end_gives_no_figure(office):
    folder = office.draft()
    before = (folder / "journal.jsonl").read_bytes()
    change = lambda record: parse_change(office.archive, "record.order", "7", record)  # noqa: E731
    lifecycle.correct(office.archive, folder, change, office.people["cal"], "why")
    (folder / "journal.jsonl").write_bytes(before)
    for done in (office.calcart("records", "show", folder), office.by("cal", "records", "submit", folder)):
        assert (done.status, "journal.jsonl, line" in done.err, "calcart check" in done.err) == (
            2,
            True,
            True,
        )
    assert states(office.calcart) == {folder.name: "damaged"}


def test_an_issued_record_keeps_no_copy(office):
    assert [path.name for path in office.issue().glob(".*")] == []


def test_a_damaged_interrupted_run_is_given_up_once_it_is_parked(office, data):
    (folder,) = unfinished(Path(shutil.copytree(OLD / "runs", data / "runs")))
    flip(folder / "journal.jsonl")
    kept = (folder / "journal.jsonl").read_bytes()
    assert "give it up" in office.calcart("resume", folder).err
    give_up = ("records", "give-up", folder.name, "--reason", "damaged")
    (folder / "unparked").touch()
    assert "parked" in office.by("cal", *give_up).err
    (folder / "unparked").unlink()
    assert office.by("cal", *give_up).status == 0
    assert (unfinished(data / "runs"), (folder / "journal.jsonl").read_bytes()) == ([], kept)
    assert "was given up" in office.by("cal", *give_up).err


def test_a_second_export_waits_for_the_first(calcart, old, stick, data):
    records = [Archive(data).find(folder.name) for folder in old[0]]
    second_began, others = threading.Event(), []

    def meanwhile(*_):
        others.append(
            pool.submit(export.export, records[1:], stick, NOW.date(), lambda *_: second_began.set())
        )
        assert not second_began.wait(0.5)

    with ThreadPoolExecutor(1) as pool:
        done = [export.export(records[:1], stick, NOW.date(), meanwhile), others[0].result()]
    assert sorted(os.listdir(stick)) == sorted({one.folder.name for one in done})  # noqa: PTH208
    for one, (summary, _) in zip(done, records, strict=True):
        assert calcart("verify", one.folder / summary.number).status == 0
