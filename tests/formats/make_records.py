"""The samples' records: issued ones of every kind, an approved draft, and runs that did not finish."""

import shutil
from concurrent.futures import Future

from PIL import Image, ImageDraw

from app.certification import issuing, lifecycle
from app.certification.changes import parse_change
from app.engine import _marker as marker
from app.engine.waiting import _Retype
from app.records import keys
from app.registry import _pictures as pictures
from procedures._replanning import Change
from procedures.entries import Decision
from tests.app.certification import test_batches
from tests.formats.samples import NAMES, PASSPHRASE, RECORDS
from tests.procedures import test_fitted_probes, test_source_field, test_switches
from tests.procedures.test_dry_block import EXAMPLE
from tests.support import SHORT_BLOCK, Cart, document

LABORATORY = document("dry-block")["laboratory"]
ACCREDITED = {
    "accreditation": "CNAS L0000",
    "scope": [{"procedure": "dry-block", "range": [0, 300], "best": 0.1}],
}


def sheet_of(name):
    """The readings of 0.1's sample, so that the two editions can be compared."""
    return (RECORDS / "runs" / NAMES[name] / "files/001-sheet.csv").read_text("utf-8")


def make(cart):
    """Gives each record's id by its name."""
    made = {**_methods(cart), **_batch(cart), **_adjusted(cart), **_unfinished(cart)}
    return {name: folder.name for name, folder in made.items()}


def _methods(cart):
    def issue(procedure, sheet, changes=None):
        return cart.issue(procedure=procedure, sheet=sheet, changes=changes)

    radiation = sheet_of("radiation")
    head = document("radiation")["device"][:1]
    of_head = "".join(f"{line.rpartition(',')[0]}\n" for line in radiation.splitlines())
    fitted = test_fitted_probes.FITTED
    return {
        "dts": issue("dts", sheet_of("dts"), {"language": "both"}),
        "radiation": issue("radiation", radiation),
        "inspection": issue("radiation", of_head, {"device": head, "method.kind": "in-use"}),
        "fits": issue("thermometer", test_fitted_probes.sheet(), fitted),
        "switch": issue(
            "thermometer", test_switches.SHEET, {"device": [test_switches.switch(pin=22) | {"limit": 1}]}
        ),
        "field": issue("thermometer", test_source_field.sheet(), test_source_field.field()),
    }


def _correct(cart, folder, field, value):
    def change(record):
        return parse_change(cart.archive, field, value, record)

    lifecycle.correct(cart.archive, folder, change, cart.people["cal"], "a sample")


def _batch(cart):
    """Of three certificates, the first stands, the second is withdrawn and the third amended."""
    batch, approver = cart.issue(test_batches.draft(cart)), cart.people["app"]
    withdrawal = lifecycle.reopen(cart.archive, batch, "withdrawal", approver, "wrong fibre", ["g2"])
    lifecycle.confirm(cart.archive, withdrawal, "approver", approver)
    issuing.issue(cart.archive, withdrawal)
    amendment = lifecycle.reopen(cart.archive, batch, "amendment", approver, "wrong model", ["g3"])
    _correct(cart, amendment, "device.g3.model", "FT-13")
    return {"batch": batch, "withdrawal": withdrawal, "amendment": cart.issue(amendment)}


def _adjusted(cart):
    """An as-found pair. The second has a scope, a seal and the laboratory's key, and leaves its readings out."""
    found = cart.issue(sheet=sheet_of("as-found"), changes={"budget": [{"name": "meter", "u": 0.02}]})
    ring = Image.new("RGB", (120, 120), "white")
    ImageDraw.Draw(ring).ellipse((10, 10, 110, 110), outline="red", width=6)
    ring.save(picture := cart.data.parent / "ring.png")
    own = {"seal": pictures.load(picture, "seal"), "leave_readings_out": True}
    cart.registry.put("laboratory", [LABORATORY | ACCREDITED | own], cart.root)
    key = keys._make_key("Sample key, never to be trusted")
    keys.Keys(cart.data)._store(cart.data / "keys/laboratory.pem", key, "key-imported", "root", PASSPHRASE)

    accredited = {"laboratory": LABORATORY | ACCREDITED}
    left = cart.draft(accredited | {"as_found": {"record": found.name, "adjustment": "offset"}}, EXAMPLE)
    cart.approve(left)
    issuing.issue(cart.archive, left, PASSPHRASE)

    approved = cart.draft(accredited | {"device.0.serial": "DB-2"})
    cart.confirm(approved.name, "calibrator")
    lifecycle._return_draft(cart.archive, approved, cart.people["chk"], "the photograph is missing")
    lifecycle._attach(cart.archive, approved, picture, cart.people["cal"], "the name plate")
    _correct(cart, approved, "record.order", "WT-7")
    cart.approve(approved)
    return {"as-found": found, "as-left": left, "approved": approved}


def _unfinished(cart):
    """A rehearsal that was stopped twice, with a reading typed again, two points changed and a set to retake."""
    with Cart(cart.archive.runs, "dry-block", SHORT_BLOCK | {"device.0.instrument": None}) as run:

        def ask(condition, change):
            run.when(condition, lambda: run.controls.changes.append((change, Future())))

        ask(run.in_set("deviation", 4, 40), _Retype(6, 40.1))
        ask(run.in_set("deviation", 3, 50), Change("drop", 50, reason="not wanted"))
        ask(run.in_set("deviation", 1, 60), Change("add", 45))
        run.when(run.in_set("deviation", 5, 60), run.stop.set)
        run.go()
        run.hardware.alarms.acknowledge()
        run.when(run.after(60), run.stop.set)
        run.go()
        run.record.write(
            Decision(key=run.run.standing("deviation")[0].key, choice="retake", reason="a draught")
        )
        marker.write(run.record)
        run.hardware.alarms.acknowledge()
    given_up = cart.archive.runs / "20261201-090000-0000"
    given_up.mkdir()
    shutil.copy(cart.data.parent / "sheet.csv", given_up / "journal.jsonl")
    lifecycle.give_up(cart.archive, given_up, cart.people["cal"], "the journal is damaged")
    return {"interrupted": run.record.folder, "given-up": given_up}
