"""The samples' office and its cart, stopped while letters are under way in both directions."""

from unittest import mock

from app._office import by_server, by_stick, cart_side, roles
from app.appliance import backup, backup_file
from app.certification import lifecycle
from app.exchange import rclone
from app.records.record import is_sealed
from tests.formats.make_records import sheet_of
from tests.formats.samples import PASSPHRASE, served_from
from tests.support import document


def make(office, cart, top):
    """Gives each record's id by its name."""
    roles.open_office(office.archive, office.root)
    roles.join(cart.archive, cart.root, automatic=True)
    cart.trust(office)
    office.trust(cart)
    (top / "server").mkdir()
    rclone._mark_folder(cart.data, top / "server")
    for place in (office, cart):
        target = rclone.Target("s3://bucket/records", "cart", "https://s3.example")
        rclone.set_target(place.data, target, "a-sample")

    def submit(serial):
        return cart.submit({"device.0.serial": serial}, procedure="dts", sheet=sheet_of("dts"))

    def sync(place):
        with served_from(top / "server"):
            status, outcome = by_server.sync(place.archive)
        assert status.problems + outcome.problems + outcome.refused == []

    office.registry.put("meter", document("dry-block")["meter"], office.root)
    issued, returned = submit("D-1"), submit("D-2")
    for place in (cart, office, cart):
        sync(place)
    office.finish(issued)
    lifecycle._return_draft(
        office.archive, office.archive.runs / returned, office.people["chk"], "序列号有误"
    )
    office.registry.put("customer", [{"id": "new", "name": "New Ltd", "address": "Road 2"}])
    sync(office)

    sent = submit("D-3")
    assert cart_side.hand_over_submitted(cart.archive, [sent]) == []
    assert by_stick.exchange(cart.archive, top / "stick").sent == [sent]

    # To save room, as a draft's documents are written anew when they are needed
    for place in (office, cart):
        for pdf in place.archive.runs.glob("*/*.pdf"):
            if not is_sealed(pdf.parent):
                pdf.unlink()
    backup.back_up(office.data, top / "stick", PASSPHRASE)
    # Format 2 is written when the private files are large.
    with mock.patch.object(backup_file, "_SMALL_FILES", 4000):
        backup.back_up(cart.data, top / "stick", PASSPHRASE)
    return {"issued at the office": issued, "returned": returned, "sent": sent}
