"""Each certificate of a batch has a life of its own."""

import json
import random
import shutil
import subprocess
from pathlib import Path
from unittest import mock

import pytest
from msgspec.structs import replace

from app.certification import issuing, lifecycle
from app.certification.verify import verify
from app.records import numbers
from app.records.index import _replaced
from app.records.summary import Subject, Summary, item_keys
from app.reports import _carried, writing
from app.system import _progress as progress
from app.system.worker import apart
from procedures.errors import InputError
from procedures.text import Text
from tests.support import NOW, document, pdf_pages

SERIALS = ("GA-1", "GB-2", "GC-3")
SHEET = f"item,point,reference,{','.join(SERIALS)}\n" + "".join(
    f"error,{t},{t},{t + 0.11 + n / 100:.2f},{t + 0.22 + n / 100:.2f},{t + 0.33 + n / 100:.2f}\n"
    for t in (0, 150)
    for n in range(4)
)


def draft(office):
    first = document("fbg")["device"][0]
    devices = [first | {"id": f"g{n}", "serial": serial, "input": n} for n, serial in enumerate(SERIALS, 1)]
    return office.draft({"device": devices}, SHEET, "fbg")


def withdraw(office, *names):
    said = office.by("app", "records", "withdraw", *names, "--reason", "wrong fibre", "--json")
    assert said.status == 0, said.err
    lifecycle.confirm(office.archive, folder := Path(said.json["record"]), "approver", office.people["app"])
    issuing.issue(office.archive, folder)
    return folder


def pdfs(folder):
    return sorted(path.name for path in folder.glob("*.pdf"))


def carried(pdf, folder):
    folder.mkdir()
    subprocess.run(["pdfdetach", "-saveall", "-o", folder, pdf], check=True)
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_siblings_outlive_a_withdrawal_and_an_amendment(office, tmp_path):
    batch = office.issue(draft(office))
    number, calcart = office.summary(batch).number, office.calcart
    notice = withdraw(office, f"{number}-02")
    (page,) = pdf_pages(notice / "withdrawal.pdf")
    assert [word in page for word in (f"{number}-02", "GB-2", f"{number}-01", "GC-3")] == [
        True,
        True,
        False,
        False,
    ]
    assert "replaced already" in office.by("cal", "records", "amend", f"{number}-02", "--reason", "x").err
    assert "names no one" in office.by("cal", "records", "amend", number, "--only", "07", "--reason", "x").err

    said = office.by("cal", "records", "amend", number, "--only", "GC-3", "--reason", "typo", "--json")
    amendment, correct = Path(said.json["record"]), ("cal", "records", "correct", said.json["id"])
    assert "another certificate" in office.by(*correct, "device.g1.model", "X", "--reason", "x").err
    assert office.by(*correct, "customer.address", "Road 9", "--reason", "x").status == 0
    assert f"amend them too: {number}-01\n" in office.by("cal", "records", "submit", amendment).err
    for duty, name in (("checker", "chk"), ("approver", "app")):
        lifecycle.confirm(office.archive, amendment, duty, office.people[name])
    issuing.issue(office.archive, amendment)
    new = office.summary(amendment).number
    assert pdfs(amendment) == ["certificate-03-GC-3.pdf", "raw-record.pdf"]
    cover = pdf_pages(amendment / "certificate-03-GC-3.pdf")[0]
    assert (f"{new}-03" in cover, f"{number}-03" in cover) == (True, True)
    assert {r["device"] for r in calcart("records", "show", new, "--json").json["results"]} == {"g3"}

    summary = office.summary(batch)
    assert (summary.state, summary.replaced_by) == ("issued", None)
    keys = [item_keys("fbg", "", serial, summary.customer) for serial in SERIALS]
    assert [[one.number for one in own] for own in office.archive.index.of_items(keys)] == [
        [number],
        [],
        [new],
    ]
    with pytest.raises(InputError, match="-02 is withdrawn"):
        office.archive.standing(number, {"GB-2"})
    assert office.archive.standing(number, {"GA-1"}) == batch
    for suffix, words in (("01", "GA-1 issued"), ("02", "GB-2 withdrawn"), ("03", "GC-3 amended")):
        (_, row) = calcart("records", "search", f"{number}-{suffix}".lower()).out.splitlines()
        assert row.startswith(f"{number}-{suffix} ")
        assert words in " ".join(row.split())
    assert [office.archive.index.find(name) for name in (f"{number}-00", f"{number}-04", f"{new}-01")] == [
        None
    ] * 3

    # At the office, which has only the synced tree
    tree = tmp_path / "tree" / summary.cart
    shutil.copytree(office.archive.runs, tree)

    def checked(path, *more):
        done = calcart("verify", path, *more, "--json", "--data", tmp_path / "office")
        assert done.json["intact"]
        return done.status, done.json["replaced_by"]

    files = pdfs(batch)[:3]
    assert [checked(tree / batch.name / name) for name in files] == [
        (0, None),
        (1, office.summary(notice).number),
        (0, f"{new}-03"),
    ]
    assert checked(tree / batch.name) == checked(tree / notice.name) == (0, None)
    loose = shutil.copy(batch / files[1], tmp_path)
    assert [checked(loose)[0], checked(loose, "--tree", tree.parent)[0]] == [0, 1]
    assert "was not checked" in calcart("verify", loose, "--data", tmp_path / "office").out
    assert [calcart("verify", path).status for path in (loose, batch / files[1])] == [1, 0]

    # The rest of the batch, and then the amendment
    withdraw(office, number)
    withdraw(office, new)
    assert (office.summary(batch).state, office.summary(amendment).state) == ("amended", "withdrawn")
    shutil.copytree(office.archive.runs, tree, dirs_exist_ok=True)
    assert [checked(path)[0] for path in (tree / batch.name, tree / batch.name / files[2])] == [1, 1]

    inside = carried(batch / files[0], tmp_path / "inside")
    assert {r["device"] for r in json.loads(inside["results.json"])["results"]} == {"g1"}
    assert verify(batch / files[0]).recomputed == 2


def test_a_certificate_that_states_other_results_than_its_readings_is_not_sealed(office):
    folder, honest = draft(office), _carried.as_file
    office.approve(folder)

    def flattering(value):
        if "device" in value:
            value = value | {"results": [one | {"reported": "0.00"} for one in value["results"]]}
        return honest(value)

    with mock.patch.object(_carried, "as_file", flattering), pytest.raises(InputError, match="other results"):
        issuing.issue(office.archive, folder)
    assert "reported is 0.00 in the record" in verify(folder / "certificate-01-GA-1.pdf").problems[0].en


def test_any_order_of_replacements_touches_only_the_named_certificates():
    for seed in range(200):
        rng = random.Random(seed)
        devices = tuple(Subject(id=f"d{n}") for n in range(1, rng.randint(2, 9) + 1))
        batch = Summary(id="r", state="issued", began=NOW, date=NOW.date(), number="N", devices=devices)
        left, later, expected = list(range(1, len(devices) + 1)), [], {}
        while left and (not later or rng.random() < 0.7):
            places = rng.sample(left, rng.randint(1, len(left)))
            purpose, number = rng.choice(["amendment", "withdrawal"]), f"M{len(later)}"
            own = tuple(Subject(id=f"d{n}", place=n) for n in sorted(places))
            later.append(replace(batch, id=number, number=number, purpose=purpose, devices=own))
            expected |= {f"d{n}": f"{number}-0{n}" if purpose == "amendment" else number for n in places}
            left = [n for n in left if n not in places]
        marked = _replaced(batch, later)
        assert {one.device: one.by for one in marked.replacements} == expected
        assert (marked.state == "issued") == bool(left)
        assert [marked._certificates[one.id] for one in marked._standing] == [f"N-0{n}" for n in left]


def test_readings_may_be_left_out_of_the_customers_pdf(office, tmp_path):
    office.by("root", "registry", "set", "laboratory", "leave_readings_out=true")
    batch = office.issue(draft(office))
    number, pdf = office.summary(batch).number, batch / "certificate-02-GB-2.pdf"
    inside = carried(pdf, tmp_path / "certificate")
    assert sorted(inside) == ["dcc.xml", "signer.pem", "statement.json"]
    assert not any(b"GA-1" in data for data in inside.values())
    assert "journal.jsonl" in carried(batch / "raw-record.pdf", tmp_path / "raw")
    said = office.calcart("verify", loose := Path(shutil.copy(pdf, tmp_path)), "--json").json
    assert (said["ok"], said["trusted"], said["certificate"], said["recomputed"]) == (
        True,
        True,
        f"{number}-02",
        0,
    )
    assert said["checked"] == ["signature", "withdrawals"]
    assert said["digest"] == json.loads((batch / "journal.jsonl").read_bytes().splitlines()[-1])["hash"]
    assert "NOT recomputed" in office.calcart("verify", loose).out
    assert office.calcart("verify", batch, "--json").json["recomputed"] == 6
    notice = withdraw(office, f"{number}-02")
    assert "journal.jsonl" not in carried(notice / "withdrawal.pdf", tmp_path / "notice")
    assert [office.calcart("verify", path).status for path in (loose, notice, notice / "withdrawal.pdf")] == [
        1,
        0,
        0,
    ]
    loose.write_bytes(pdf.read_bytes().replace(b"/Page", b"/Pagf", 1))
    assert "changed after it was signed" in verify(loose).problems[0].en


def test_a_confirmation_renders_only_drafts_that_are_out_of_date(office):
    folder, calibrator = office.draft(), office.people["cal"]
    with mock.patch.object(writing, "_write_pdfs", wraps=writing._write_pdfs) as rendering:
        office.approve(folder)
        assert rendering.call_count == 0
        # The power fails between an entry and its drafts.
        with mock.patch.object(lifecycle, "write_draft"):
            lifecycle._return_draft(office.archive, folder, calibrator, "look at the order again")
        lifecycle.confirm(office.archive, folder, "calibrator", calibrator)
        assert rendering.call_count == 1
    assert "look at the order again" in " ".join(pdf_pages(folder / "raw-record.pdf"))


def count_to_three():
    return sum(progress.over(Text("Counting", "计数"), [1, 2, 3]))


def test_progress_reaches_the_caller_of_a_worker_and_a_terminal(office):
    steps = []
    with progress.listening(steps.append):
        assert apart(count_to_three) == 6
    assert [step and step.words.en for step in steps] == [
        "Counting  1/3",
        "Counting  2/3",
        "Counting  3/3",
        None,
    ]
    office.approve(folder := office.draft())
    with mock.patch("sys.stderr.isatty", return_value=True):
        shown = office.calcart("records", "issue", folder).err
    assert "Writing and signing the documents  2/2" in shown
    assert shown.endswith("\r\033[K")


def test_one_cart_alone_may_leave_its_id_out_and_its_count_outlives_the_id(office, monkeypatch):
    change = "root", "registry", "set", "laboratory", "numbering=RG{year}-{serial:03}"
    assert "sole_issuer" in office.by(*change).err
    assert office.by(*change, "sole_issuer=true").status == 0
    assert "sole_issuer" in office.by("root", "registry", "set", "laboratory", "sole_issuer=false").err
    first = office.summary(folder := office.issue())
    assert first.number == f"RG{first.began.year}-001"
    # The card moves to another Pi, and the record is no longer on it.
    shutil.rmtree(folder)
    monkeypatch.setattr(numbers, "machine", lambda: "another Pi")
    drawn = numbers.next_number(office.data, office.archive.index, "RG{serial}", "x", False, NOW.date())
    assert (drawn[0], drawn[1] != first.cart) == ("RG2", True)
