"""The office's registry on its carts, and their customers, items and records at the office."""

import datetime
import fcntl

import pytest

from app.registry import _checks as checks
from app.registry.kinds import KINDS
from hal.clock import Clock
from procedures.errors import InputError
from tests.office import PINS
from tests.support import NOW

pytestmark = pytest.mark.usefixtures("no_drafts")

PORT = {"profile": "fluke-1502a", "port": "/dev/ttyUSB0"}
ACME = {"id": "customer-1", "name": "江苏电力（集团）", "address": "Road 2"}
BLOCK = {"id": "item-1", "procedure": "dry-block", "customer": "customer-1", "serial": "DB-24017"}


def put(place, kind, *values, retired=False):
    place.registry.put(kind, values, place.root, retired)


def test_a_cart_takes_all_but_connections_and_pins(lab):
    cart, office = lab.cart(), lab.office
    template = {"procedure": "dry-block", "source": [{"id": "b", "instrument": PORT}]}
    put(
        office,
        "laboratory",
        {"name": "Lab", "address": "Road 9", "sole_issuer": True, "numbering": "L{serial}"},
    )
    put(office, "meter", {"id": "dmm", "serial": "M-1", "certificate": "C-2", "instrument": PORT})
    put(office, "standard", {"id": "sprt", "serial": "R-1107", "meter": "dmm", "input": 1})
    put(office, "template", {"id": "t", "name": "T", "job": template})
    put(office, "ice_point", {"pin": 4})
    put(office, "person", {"id": "new", "name": "New E", "roles": ["checker"]})
    office.registry.set_pin("chk", "7777", office.root)
    put(
        cart,
        "meter",
        {"id": "dmm", "serial": "M-1", "certificate": "C-1", "instrument": PORT | {"port": "COM"}},
    )
    put(cart, "standard", {"id": "standard-1", "serial": "r 1107", "meter": "dmm", "input": 5})
    assert lab.carry(office, cart)["registry_taken"]
    values = {kind: cart.registry.values(kind) for kind in KINDS}
    assert (values["meter"]["dmm"]["certificate"], values["meter"]["dmm"]["instrument"]["port"]) == (
        "C-2",
        "COM",
    )
    assert values["standard"] == {"sprt": {"id": "sprt", "serial": "R-1107", "meter": "dmm", "input": 5}}
    assert (values["template"]["t"]["job"]["source"], values["ice_point"]) == ([{"id": "b"}], {})
    assert (cart.registry.laboratory.address, "{cart}" in cart.registry.laboratory.numbering) == (
        "Road 9",
        True,
    )
    assert (cart.registry.identify("chk", PINS["chk"]).id, cart.registry.has_pin("new")) == ("chk", False)
    put(cart, "standard", values["standard"]["sprt"] | {"input": 6})
    with pytest.raises(InputError, match="is the office's entry"):
        put(cart, "standard", values["standard"]["sprt"] | {"certificate": "mine"})
    assert cart.by("root", "office", "leave").status == 0
    put(cart, "standard", values["standard"]["sprt"] | {"certificate": "mine"})


def test_never_an_older_registry_nor_in_mid_run_nor_a_strangers(lab, monkeypatch):
    cart, office, stranger = lab.cart(), lab.office, lab.place("stranger")
    put(office, "standard", {"id": "sprt", "serial": "R-1107"})
    office.swap(old := lab.stick())
    cart.swap(lab.stick(old))
    with monkeypatch.context() as patch:
        patch.setattr(Clock, "wall", lambda _: datetime.datetime(2001, 1, 1, tzinfo=datetime.UTC))
        office.registry.retire("standard", "sprt", office.root)
        office.swap(new := lab.stick())
    with (cart.data / "station.lock").open("w") as run:
        fcntl.flock(run, fcntl.LOCK_EX)
        assert not cart.swap(new)["registry_taken"]
        assert "taken after the run" in cart.calcart("office").out
        assert list(cart.registry.values("standard")) == ["sprt"]
    assert cart.ask("office")["registry"]["published"].startswith("2001")
    assert stranger.by("root", "office", "open").status == 0
    stranger.swap(old)
    assert (cart.swap(old, status=1)["registry_taken"], cart.registry.values("standard")) == (False, {})


def test_a_cart_says_how_old_its_copy_is(lab, monkeypatch):
    cart = lab.cart()
    lab.office.swap(stick := lab.stick())
    later = Clock().wall() + datetime.timedelta(days=9)
    monkeypatch.setattr(Clock, "wall", lambda _: later)
    cart.swap(stick)
    assert ("current 9 days ago" in cart.calcart("office").out, cart.ask("office")["registry"]["stale"]) == (
        True,
        True,
    )
    lab.carry(lab.office, cart)
    assert "current today" in cart.calcart("office").out


def test_a_carts_people_are_not_locked_out_or_given_anothers_roles(lab):
    cart, office = lab.cart(), lab.office
    put(cart, "person", {"id": "person-1", "name": "Junior", "roles": ["calibrator"]})
    put(office, "person", {"id": "person-1", "name": "Head", "roles": ["approver", "administrator"]})
    office.registry.set_pin("person-1", "1234", office.root)
    office.registry.retire("person", "root", office.root)
    lab.carry(office, cart)
    assert cart.registry.get("person", "person-1")["roles"] == ["calibrator"]
    assert cart.registry.identify("root", PINS["root"]).roles == ("administrator",)
    notes = " ".join(cart.ask("office")["notes"])
    assert ("another person has this id" in notes, "stays an administrator" in notes) == (True, True)


def test_two_carts_give_one_id_to_different_things_and_two_to_the_same(lab):
    north, south, office = lab.cart("north"), lab.cart("south"), lab.office
    put(north, "customer", ACME)
    put(north, "item", BLOCK)
    put(
        south,
        "customer",
        ACME | {"name": "Other Ltd"},
        ACME | {"id": "customer-2", "name": "江苏电力(集团) "},
    )
    put(south, "item", BLOCK | {"serial": "X-1"}, BLOCK | {"id": "item-2", "customer": "customer-2"})
    for _ in range(2):
        lab.carry(north, office, south, office, north, south)
    for place in (north, south, office):
        customers = place.registry.values("customer")
        owners = {
            (one["serial"], customers[one["customer"]]["name"])
            for one in place.registry.values("item").values()
        }
        assert owners == {("DB-24017", ACME["name"]), ("X-1", "Other Ltd"), ("DB-24017", "江苏电力(集团) ")}
        assert (len(customers), place.registry.values("item")) == (3, office.registry.values("item"))
    assert office.ask("office")["doubles"] == [
        {"kind": "customer", "ids": ["customer-1", "customer-2"]},
        {"kind": "item", "ids": ["item-1", "item-2"]},
    ]
    for kind in ("item", "customer"):
        office.registry.retire(kind, f"{kind}-2")
    lab.carry(south, office, south)
    assert (office.ask("office")["doubles"], "item-2" in south.registry.values("item")) == ([], False)


def test_a_change_on_a_cart_is_kept_unless_the_office_made_another(lab):
    cart, office = lab.cart(), lab.office
    put(office, "customer", ACME)
    lab.carry(office, cart)
    put(cart, "customer", ACME | {"phone": "1"})
    lab.carry(cart, office)
    put(cart, "customer", ACME | {"phone": "2"})
    lab.carry(office, cart, office, cart)
    assert [place.registry.get("customer", "customer-1")["phone"] for place in (cart, office)] == ["2", "2"]
    put(cart, "customer", ACME | {"phone": "3"})
    put(office, "customer", ACME | {"phone": "4"})
    lab.carry(cart, office, cart)
    assert [place.registry.get("customer", "customer-1")["phone"] for place in (cart, office)] == ["4", "4"]
    assert "the office's entry stays" in office.ask("office")["notes"][0]


def test_a_failed_intermediate_check_reaches_every_cart(lab):
    north, south = lab.cart("north"), lab.cart("south")
    made = {
        "when": NOW,
        "standard": "sprt",
        "method": "ice-point",
        "point": 0.0,
        "deviation": 0.03,
        "limit": 0.01,
    }
    checks.take(north.data, [checks.Check(id="real", **made), checks.Check(id="sim", simulated=True, **made)])
    lab.carry(north, lab.office, south)
    assert [(one.id, one.passed) for one in checks.every(south.data)] == [("real", False)]


def test_an_items_history_and_due_date_count_every_carts_records(lab):
    north, south, office = lab.cart("north"), lab.cart("south"), lab.office
    put(office, "customer", ACME)
    put(office, "item", BLOCK | {"interval_months": 6})
    lab.carry(office, north, south)
    for cart, day in ((north, datetime.date(2025, 3, 10)), (south, datetime.date(2025, 9, 4))):
        cart.issue(changes={"customer": "customer-1", "record.date": day, "record.received": day})
    lab.carry(north, south, office, north, south)
    numbers = [*north.issued().values(), *south.issued().values()]
    expected = office.ask("registry", "history", "item-1")
    assert (expected["records"], expected["due"], len(numbers)) == (numbers, "2026-03-03", 2)
    assert any(step["drift"] == 0 for step in expected["steps"])
    assert north.ask("registry", "history", "item-1") == expected
    assert [one["date"] for one in north.ask("registry", "due", "--days", 9999)["due"]] == ["2026-03-03"]
    (north.data / "index/briefs.sqlite").write_bytes(b"spoilt" * 1000)
    assert north.ask("registry", "history", "item-1")["records"] == numbers[:1]
    lab.carry(north, office, north)
    assert north.ask("registry", "history", "item-1") == expected


def test_a_carts_check_plans_follow_their_standards_to_new_ids(lab):
    cart, office = lab.cart(), lab.office
    plan = {"method": "comparison", "source": "bath", "point": 50}
    put(cart, "source", {"id": "bath", "serial": "B-1"})
    put(cart, "standard", *({"id": name, "serial": f"R-{name}"} for name in "abc"))
    put(
        cart,
        "check_plan",
        plan | {"id": "a", "against": "b", "limit": 0.01},
        plan | {"id": "b", "against": "c", "limit": 0.02},
        {"id": "c", "method": "ice-point", "limit": 0.03},
    )
    put(cart, "template", {"id": "t", "name": "Routine", "job": {"standard": [{"use": "a"}]}})
    # The office has two of them under each other's ids, and another standard under the third id.
    put(office, "source", {"id": "bath-9", "serial": "B-1"})
    put(office, "standard", {"id": "a", "serial": "R-b"}, {"id": "b", "serial": "R-a"})
    put(office, "standard", {"id": "c", "serial": "R-other"})
    put(office, "check_plan", {"id": "a", "method": "ice-point", "limit": 0.04})
    lab.carry(office, cart)
    serials = {name: one["serial"] for name, one in cart.registry.values("standard").items()}
    plans = {
        serials[name]: (one["limit"], serials.get(one.get("against")), one.get("source"))
        for name, one in cart.registry.values("check_plan").items()
    }
    assert plans == {"R-a": (0.01, "R-b", "bath-9"), "R-b": (0.04, None, None), "R-c": (0.03, None, None)}
    assert any(note.startswith("Routine (t): this template") for note in cart.ask("office")["notes"])
