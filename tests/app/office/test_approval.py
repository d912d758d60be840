"""Records between a cart and the office, on sticks that are lost, repeated and late."""

import random
import shutil
import zipfile
from pathlib import Path

import pytest

from app._office import cart_side, letters
from app._office import state as states
from app.certification import issuing, lifecycle
from app.records.keys import Keys
from app.records.manifest import hashes
from app.records.record import read_run
from procedures.errors import InputError
from tests.support import NOW, pdf_pages

pytestmark = pytest.mark.usefixtures("no_drafts")


def send(lab, cart, record):
    stick = lab.stick()
    assert record in cart.ask("records", "send", record, "--to", stick)["sent"]
    return stick


def take_back(cart, record, *options):
    done = cart.by("root", "records", "take-back", record, "--reason", "stick lost", *options)
    assert done.status == 0, done.err


def test_two_calcarts_need_only_each_others_keys(lab, tmp_path):
    cart, office = lab.place("cart"), lab.place("desk")
    Keys(office.data).take_pkcs12(Path(__file__).parents[1] / "records/keys/three.p12", "example", NOW)
    record, stick = cart.draft().name, lab.stick()
    assert "submit the record first" in cart.calcart("records", "send", record, "--to", stick).err
    (tmp_path / "photo.jpg").write_bytes(b"a photograph")
    assert cart.by("cal", "records", "attach", record, tmp_path / "photo.jpg").status == 0
    cart.confirm(record, "calibrator")
    assert cart.ask("records", "send", record, "--to", stick)["sent"] == [record]
    for words in (["check"], ["return", "--reason", "x"], ["correct", "record.order", "7", "--reason", "x"]):
        assert "is at the office" in cart.by("all", "records", words[0], record, *words[1:]).err

    (refused,) = office.swap(stick, status=1)["refused"]
    assert (refused["record"], refused["from"], "not trusted" in refused["text"]) == (record, cart.name, True)
    assert office.waits() == {}
    for giver, taker in ((cart, office), (office, cart)):
        giver.ask("keys", "export", pem := tmp_path / f"{giver.name}.pem")
        assert taker.by("root", "keys", "trust", pem).status == 0
    assert [one["record"] for one in office.swap(stick)["received"]] == [record]
    (mine,) = office.ask("records", "waiting", "--for", "chk")["waiting"]
    assert (mine["cart"], mine["people"]) == (cart.name, ["chk", "all"])
    assert office.ask("records", "waiting", "--for", "app")["waiting"] == []
    cart.swap(stick)
    assert cart.ask("records", "waiting")["waiting"][0]["text"] == "At the office, for its checker"

    for person, step in (("chk", "check"), ("app", "approve")):
        assert office.by(person, "records", step, record).status == 0
    office.ask("records", "issue", record)
    office.ask("records", "send", "--to", stick)
    cart.swap(stick)
    folder = cart.archive.runs / record
    assert hashes(folder) == hashes(office.archive.runs / record)
    assert (folder / "attachments/01-photo.jpg").read_bytes() == b"a photograph"
    assert cart.issued()[record].startswith(office.name)
    assert not (cart.data / "keys/laboratory.pem").exists()
    cart.ask("export", record, "--to", customer := lab.stick())
    (pdf,) = customer.rglob("certificate.pdf")
    assert cart.ask("verify", pdf, "--require-trusted")["signer"]["name"].startswith("Example Laboratory")
    assert all(name in pdf_pages(pdf)[0] for name in ("Calibrator A", "Checker B", "Approver C"))
    office.swap(stick)
    assert list(stick.rglob("*record-*")) == []


def test_a_returned_record_comes_back_with_the_comment_and_the_offices_correction(lab):
    cart, office = lab.cart(), lab.office
    first = send(lab, cart, record := cart.submit())
    late = lab.stick(first)
    office.swap(first)
    assert (
        office.by("chk", "records", "correct", record, "record.order", "A-7", "--reason", "typo").status == 0
    )
    assert office.by("chk", "records", "return", record, "--reason", "序列号有误").status == 0
    assert "gone back to its cart" in office.by("cal", "records", "submit", record).err
    office.swap(lab.stick())  # lost
    office.swap(late)
    assert office.waits() == {record: "cart"}
    reply = lab.stick(late)
    (told,) = cart.swap(late)["received"]
    assert (told["text"], cart.waits()) == ("returned by Checker B: 序列号有误", {record: "calibrator"})
    assert read_run(cart.archive.runs / record)[1].job.record.order == "A-7"
    cart.confirm(record, "calibrator")
    again = send(lab, cart, record)
    assert (cart.swap(reply)["received"], cart.waits()) == ([], {record: "office"})
    office.swap(again)
    office.confirm(record, "checker")
    office.swap(first)
    assert office.waits() == {record: "approver"}


def test_a_record_that_was_taken_back_is_issued_only_after_the_office_has_answered(lab):
    cart, office = lab.cart(), lab.office
    lost = send(lab, cart, record := cart.submit())
    assert "administrator" in cart.by("cal", "records", "take-back", record, "--reason", "x").err
    take_back(cart, record)
    cart.confirm(record, "calibrator", "checker")
    assert "has not yet confirmed" in cart.by("app", "records", "approve", record).err
    lab.carry(cart, office, cart)
    cart.confirm(record, "approver")
    assert (office.swap(lost)["received"], office.waits()) == ([], {})
    assert "taken-back" in [one["event"] for one in cart.by("root", "audit", "--json").json["events"]]


@pytest.mark.parametrize("forced", [False, True])
def test_taking_back_what_the_office_has_issued(lab, forced):
    cart, office = lab.cart(), lab.office
    office.swap(send(lab, cart, record := cart.submit()))
    number = office.finish(record)
    take_back(cart, record, *["--force"] * forced)
    if not forced:
        lab.carry(cart, office, cart)
        assert cart.issued() == {record: number}
        return
    cart.confirm(record, "calibrator")
    own = cart.finish(record)
    lab.carry(office, cart, office)
    for place in (cart, office):
        (note,) = place.ask("office")["notes"]
        assert ("issued twice" in note, own in note, number in note) == (True, True, True)
    notice = lifecycle.reopen(
        cart.archive, cart.archive.runs / record, "withdrawal", cart.people["app"], "twice"
    )
    cart.confirm(notice.name, "approver")
    issuing.issue(cart.archive, notice)
    lab.carry(cart, office, cart, office)
    assert [place.ask("office")["notes"] for place in (cart, office)] == [[], []]
    assert office.archive.find(record)[0].state == "issued"


def test_a_trusted_carts_confirmation_counts_only_for_what_it_handed_over(lab):
    cart, office = lab.cart(), lab.office
    record = cart.submit()
    shutil.copytree(cart.archive.runs / record, office.archive.runs / record)
    assert "not given with a PIN of this cart" in office.by("chk", "records", "check", record).err
    shutil.rmtree(office.archive.runs / record)
    office.swap(send(lab, cart, record))
    copy = shutil.copytree(office.archive.runs / record, lab.top / "copy" / record)
    for place in (cart, office):
        assert "not that office's own copy" in place.by("chk", "records", "check", copy).err
    Keys(office.data).distrust(cart.ask("office")["fingerprint"])
    assert "whose key is not trusted" in office.by("chk", "records", "check", record).err


def test_a_second_office_gets_neither_records_nor_a_say(lab):
    cart, other = lab.cart(), lab.place("other")
    lab.carry(lab.office, cart)
    assert other.by("root", "office", "open").status == 0
    other.trust(cart)
    cart.trust(other)
    stick = send(lab, cart, cart.submit())
    assert (other.swap(stick)["received"], other.waits()) == ([], {})
    assert f"works with the office {lab.office.name}" in cart.swap(stick, status=1)["refused"][0]["text"]


def test_a_record_that_the_office_refuses_comes_back_with_the_reason(lab):
    cart, office = lab.cart(), lab.office
    office.registry.put(
        "person", [{"id": "cal", "name": "Somebody Else", "roles": ["calibrator"]}], office.root
    )
    stick = send(lab, cart, record := cart.submit())
    assert "Somebody Else" in office.swap(stick, status=1)["refused"][0]["text"]
    assert "Somebody Else" in cart.swap(stick)["received"][0]["text"]
    assert (cart.waits(), office.waits()) == ({record: "calibrator"}, {})


def test_an_offices_certificate_is_amended_through_it_and_its_withdrawal_reaches_the_cart(lab):
    cart, office = lab.cart(), lab.office
    office.swap(send(lab, cart, record := cart.submit()))
    office.finish(record)
    lab.carry(office, cart, office)
    draft = lifecycle.reopen(
        cart.archive, cart.archive.runs / record, "amendment", cart.people["cal"], "address"
    )
    cart.confirm(draft.name, "calibrator", "checker")
    assert "send this to the office too" in cart.by("app", "records", "approve", draft.name).err
    notice = lifecycle.reopen(
        office.archive, office.archive.runs / record, "withdrawal", office.people["app"], "x"
    )
    office.confirm(notice.name, "approver")
    issuing.issue(office.archive, notice)
    lab.carry(office, cart)
    assert cart.archive.find(record)[0].state == "withdrawn"


def test_a_damaged_letter_is_named_and_changes_nothing(lab):
    cart, office, rng = lab.cart(), lab.office, random.Random(1)
    stick = send(lab, cart, record := cart.submit())
    (path,) = stick.rglob("*record-*")
    good = path.read_bytes()
    with zipfile.ZipFile(path) as packed:
        members = {name: packed.read(name) for name in packed.namelist()}
    for name in members:
        with zipfile.ZipFile(path, "w") as packed:
            for other, content in members.items():
                packed.writestr(other, content[:-2] + b"  " if other == name else content)
        assert "is damaged or incomplete" in office.swap(stick, status=1)["problems"][0]
    for _ in range(300):
        at = rng.choice([rng.randrange(len(good)), len(good) - rng.randrange(1, 400)])
        path.write_bytes(
            good[:at] + bytes([good[at] ^ 1 << rng.randrange(8)]) + good[at + 1 :] * rng.randrange(2)
        )
        try:
            letters.read(path).unpack(lab.top / "unpacked")
        except letters.UnreadableError:
            continue
        assert (lab.top / "unpacked/journal.jsonl").read_bytes() == members["files/journal.jsonl"]
    state = states.read(cart.data)
    files = {"../../escaped": cart.data / "cart.json"}
    letters.write(path, letters.own_key(cart.data, state), state, "office", letters.Parcel(id=record), files)
    assert office.swap(stick, status=1)["received"] == []
    assert (office.waits(), list(lab.top.rglob("escaped"))) == ({}, [])
    lab.carry(cart, office)
    assert office.waits() == {record: "checker"}


@pytest.mark.parametrize("seed", range(2))
def test_whatever_becomes_of_the_sticks_a_record_is_issued_once(lab, seed):
    cart, office, rng = lab.cart(), lab.office, random.Random(seed)
    record, sticks = cart.submit(), [lab.stick()]
    here, there = cart.archive.runs / record, office.archive.runs / record

    def carry(place):
        """Any stick that there ever was, as it was then."""
        sticks.append(lab.stick(rng.choice(sticks[-3:] if rng.random() < 0.6 else sticks)))
        place.swap(sticks[-1])

    def hand_over():
        if read_run(here)[1].life.next_duty == "calibrator":
            cart.confirm(record, "calibrator")
        cart_side.hand_over(cart.archive, here)

    def issue(place):
        folder = place.archive.runs / record
        while duty := folder.exists() and read_run(folder)[1].life.next_duty:
            place.confirm(record, duty)
        issuing.issue(place.archive, folder)

    acts = [
        *[lambda: carry(cart), lambda: carry(office)] * 3,
        hand_over,
        hand_over,
        lambda: cart_side.take_back(cart.archive, here, cart.root, "why"),
        lambda: lifecycle._return_draft(office.archive, there, office.people["chk"], "why"),
    ]
    hand_over()
    for step in range(45):
        try:
            rng.choice(acts + [lambda: issue(office), lambda: issue(cart)] * (step > 25))()
        except InputError:
            continue
        assert len({*cart.issued().values(), *office.issued().values()}) <= 1
    lab.carry(cart, office, cart, office, cart)
    if not cart.issued():
        issue(office if cart.waits()[record] == "office" else cart)
    lab.carry(office, cart, office)
    assert cart.issued() == office.issued() != {}


def test_the_run_before_an_adjustment_travels_with_its_record(lab):
    cart, office = lab.cart(), lab.office
    before, record = cart.draft().name, cart.draft().name
    done = cart.by(
        "cal", "records", "correct", record, "as_found", f"{before} offset", "--reason", "adjusted"
    )
    assert done.status == 0, done.err
    cart.confirm(record, "calibrator")
    office.swap(send(lab, cart, record))
    office.finish(record)
    kept = (office.archive.runs / record / "as-found.jsonl").read_bytes()
    assert kept == (cart.archive.runs / before / "journal.jsonl").read_bytes()


def test_the_office_stops_a_record_whose_standard_it_had_retired(lab, monkeypatch):
    cart, office = lab.cart(), lab.office
    record = cart.submit()
    serial = read_run(cart.archive.runs / record)[1].job.standard[0].serial
    with monkeypatch.context() as patch:
        patch.setattr("hal.clock.Clock.wall", lambda _: NOW.replace(year=2020))
        office.registry.put("standard", [{"id": "s", "serial": serial}], office.root, retired=True)
    office.swap(send(lab, cart, record))
    assert "is retired in the registry" in office.by("chk", "records", "check", record).err
