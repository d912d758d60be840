"""The laboratory's pictures, scope and signatories, from the registry to the issued files."""

import base64
import datetime
import io
import json
import subprocess

import pytest
from lxml import etree
from PIL import Image, ImageDraw

from app.certification import lifecycle
from app.records import _due, history
from app.records.record import read_run
from app.records.summary import Subject, Summary
from app.registry import _pictures
from procedures.errors import InputError
from tests.app.reports.test_documents import RADIATION, REPEATS, assert_all_in, flat
from tests.dcc_readers import read_by_pydcc, schema
from tests.support import NOW, pdf_pages

SCOPE = 'scope=[{procedure="dry-block", range=[-30, 200], best=0.45}]'


def draw(folder):
    """A seal and a signature as scanned, on off-white paper, and a mark."""
    seal, signature = Image.new("RGB", (900, 800), (246, 244, 238)), Image.new("RGB", (900, 400), "white")
    ImageDraw.Draw(seal).ellipse((150, 100, 750, 700), outline="red", width=24)
    ImageDraw.Draw(seal).regular_polygon((450, 400, 120), 5, fill="red")
    ImageDraw.Draw(signature).line([(100, 300), (250, 100), (300, 280), (500, 150), (800, 220)], "navy", 12)
    seal.save(folder / "seal.jpg")
    signature.save(folder / "signature.png")
    Image.new("RGB", (300, 100), "green").save(folder / "mark.png")


def pictures(path):
    """The page of each picture, as poppler finds them."""
    rows = [
        row.split()
        for row in subprocess.check_output(["pdfimages", "-list", path], text=True).splitlines()[2:]
    ]
    return [int(row[0]) for row in rows if row[2] == "image"]


def set_laboratory(office, *fields):
    done = office.by("root", "registry", "set", "laboratory", *fields)
    assert done.status == 0, done.err


def test_an_accredited_certificate(office, tmp_path, shared):
    draw(tmp_path)
    assert (
        "administrator" in office.by("app", "registry", "set", "laboratory", f"seal={tmp_path}/seal.jpg").err
    )
    set_laboratory(
        office,
        *(
            f"seal={tmp_path}/seal.jpg",
            f"mark={tmp_path}/mark.png",
            "edge_seal=yes",
            "accreditation=CNAS L0000",
            SCOPE,
        ),
        *(
            "phone=025-5550100",
            "email=lab@example.org",
            "postcode=210000",
            'statements=[{text="Complain in 15 days."}]',
        ),
    )
    assert (
        office.by("root", "registry", "set", "person", "app", f"signature={tmp_path}/signature.png").status
        == 0
    )
    seal = office.registry.get("laboratory", "laboratory")["seal"]
    assert seal[:200] not in office.calcart("registry", "show", "laboratory", "--json").out

    folder = office.draft({"laboratory": None, "device.0.asset": "SB-0417"})
    assert pictures(folder / "certificate.pdf") == []
    office.issue(folder)
    pages = pdf_pages(folder / "certificate.pdf")
    # The mark, the seal and one signature, and the seal again at each page's edge
    assert pictures(folder / "certificate.pdf") == [1, 1, 1, *range(1, len(pages) + 1)]
    assert seal[:200] not in (folder / "journal.jsonl").read_text("utf-8")
    assert_all_in(pages[:1], ["CNAS L0000", "025-5550100", "SB-0417", "SHA-256 of the readings' journal"])
    # The worked example's own U is 0.32 °C.
    assert_all_in(pages, ["180.10 -0.10 0.45", "Complain in 15 days."])
    assert read_by_pydcc(folder / "certificate.xml")[1]["deviation"] == [("-0.10", "0.45")]
    first = json.loads((folder / "results.json").read_text("utf-8"))["results"][0]
    assert (first["U"], first["U_reported"], first["accredited"]) == (0.45, "0.45", True)
    assert office.calcart("verify", folder).status == 0
    schema(shared("dcc")).assertValid(etree.parse(folder / "certificate.xml"))


def test_another_laboratorys_name_gets_no_seal(office, tmp_path):
    draw(tmp_path)
    set_laboratory(office, f"seal={tmp_path}/seal.jpg")
    assert pictures(office.issue() / "certificate.pdf") == []


def test_a_verification_of_0_1_limits_the_due_date(tmp_path):
    """Its results name no validity: it gave a year to each device that passed."""
    (tmp_path / "R").mkdir()
    (tmp_path / "R" / "results.json").write_text('{"results": [], "failed": {"a": [], "b": ["Optics"]}}')
    devices, day = (Subject(id="a", entry="a"), Subject(id="b", entry="b")), datetime.date(2026, 3, 15)
    record = Summary(id="R", state="issued", began=NOW, date=day, devices=devices)
    found = [_due.due_date(tmp_path, {"id": name, "interval_months": 24}, [record]) for name in "ab"]
    assert found == [datetime.date(2027, 3, 14), None]


def test_a_scope_that_changed_is_taken_by_returning_the_record(office):
    folder = office.draft({"laboratory.accreditation": "CNAS L0000"})
    set_laboratory(office, "accreditation=CNAS L0000", SCOPE)
    with pytest.raises(InputError, match="scope in the registry"):
        office.approve(folder)
    lifecycle._return_draft(office.archive, folder, office.people["cal"], "new scope")
    office.approve(folder)
    procedure, run = read_run(folder)
    assert procedure.evaluate(run).results[0].reported_uncertainty == "0.45"
    # A job that writes its laboratory out has the registry's scope from the start.
    other = read_run(office.draft({"laboratory.accreditation": "CNAS L0000"}))[1]
    assert other.job.laboratory.scope == run.job.laboratory.scope


def test_a_signatory_approves_only_their_procedures(office):
    assert office.by("root", "registry", "set", "person", "app", "signs_for=fbg,dts").status == 0
    office.people = {person.id: person for person in office.registry.people()}
    folder = office.draft()
    with pytest.raises(InputError, match="not authorised to approve"):
        office.approve(folder)
    lifecycle.confirm(office.archive, folder, "approver", office.people["all"])
    assert office.summary(folder).state == "approved"


def test_a_verification_has_its_own_seal_terms_and_due_dates(office, tmp_path):
    put = office.registry.put
    draw(tmp_path)
    set_laboratory(office, f"verification_seal={tmp_path}/seal.jpg")
    put("customer", [{"id": "acme", "name": "Acme", "address": "Park 8"}])
    item = {"procedure": "radiation", "customer": "acme", "interval_months": 24}
    put("item", [item | {"id": serial, "serial": serial} for serial in ("P-3011", "P-3012")])
    put("source", [{"id": "bath", "expires": "2027-03-01"}], office.root)
    put("hygrometer", [{"id": "room", "expires": "2027-04-01"}], office.root)

    def verify(day, **changes):
        job = {
            "customer": "acme",
            "language": "zh",
            "laboratory": None,
            "record.date": datetime.date.fromisoformat(day),
        }
        return office.issue(procedure="radiation", sheet=RADIATION + REPEATS, changes=job | changes)

    def due():
        return {one.id: str(one.date) for one in history.due(office.archive, datetime.date(2030, 1, 1))}

    folder = verify("2026-02-01", **{"device.1.findings.optics": False})
    expected = {"P-3011": "2027-01-31", "bath": "2027-03-01", "room": "2027-04-01"}
    assert due() == expected
    assert "It failed" in office.calcart("registry", "history", "P-3012").out
    assert pictures(folder / "certificate-01-P-3011.pdf") == [1]
    notice = pdf_pages(folder / "notice-02-P-3012.pdf")
    assert ("通知书编号" in flat(notice), "证书" in flat(notice[:1])) == (True, False)
    assert "校准" not in flat(notice + pdf_pages(folder / "raw-record.pdf")).replace("校准甲", "")
    verify("2026-10-01", **{"method.kind": "in-use"})
    assert due() == expected


def test_a_customers_list_gives_the_asset_numbers(office, tmp_path):
    office.registry.put("customer", [{"id": "acme", "name": "Acme", "address": "Park 8"}])
    (tmp_path / "items.csv").write_text("管理编号,出厂编号,校准方法,客户\nSB-0417,G-1,fbg,acme\n", "utf-8")
    assert office.calcart("registry", "import", "item", tmp_path / "items.csv").status == 0
    assert office.registry.get("item", "SB-0417")["asset"] == "SB-0417"


@pytest.mark.parametrize("clear", [{}, {"transparency": 65535}])
def test_a_16_bit_picture_keeps_its_greys(tmp_path, clear):
    Image.new("I;16", (40, 20), 0x4000).save(tmp_path / "logo.png", **clear)
    kept = Image.open(io.BytesIO(base64.b64decode(_pictures.load(tmp_path / "logo.png", "logo"))))
    assert kept.convert("RGB").getpixel((5, 5)) == (64, 64, 64)


def test_a_seals_paper_is_clear_and_a_blank_picture_is_refused(tmp_path):
    draw(tmp_path)
    kept = Image.open(io.BytesIO(base64.b64decode(_pictures.load(tmp_path / "seal.jpg", "seal")))).convert(
        "RGBA"
    )
    assert (kept.getpixel((3, 3))[3], kept.getpixel((230, 230))[3] > 240) == (0, True)
    Image.new("RGBA", (50, 50), (255, 255, 255, 255)).save(tmp_path / "white.png")
    with pytest.raises(InputError, match="would print blank"):
        _pictures.load(tmp_path / "white.png", "logo")
