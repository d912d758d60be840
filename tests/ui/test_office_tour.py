"""By touch: a record goes from a cart to the office on a stick, is returned, and comes back as a certificate.

One window serves both, as each data folder takes its turn on it. With CALCART_PICTURES set to a folder, the pages
are saved there.
"""

import logging
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from app.registry import pins
from app.ui.models import words
from app.ui.models.words import say
from procedures.text import Text
from tests.app.office.laboratory import Place
from tests.office import PINS
from tests.support import QUICK_PIN_COST

ROOT = Path(__file__).parents[2]
NAMES = {"cal": ("Calibrator A", "校准甲"), "chk": ("Checker B", "核验乙"), "app": ("Approver C", "批准丙")}


def tour(cart, office, language):
    from app.ui.pages import _record_tabs, _sending, record
    from tests.ui.finger import Finger

    # A process for each task would be most of this tour's time.
    _sending.apart = record.apart = lambda task, *arguments: task(*arguments)
    shots = os.environ.get("CALCART_PICTURES")
    finger = Finger(cart, demo=False, shots=shots and Path(shots, language))
    screen = finger.screen
    # Kivy would print each step of embedding a font.
    logging.disable(logging.INFO)

    def sees(english, chinese):
        assert finger.sees(say(Text(english, chinese))), finger.texts()

    def go_to(data):
        screen.data, screen.administrator = data, None
        screen.go_home()
        screen.page.enter()
        finger.rest()

    def sign(person):
        if type(screen.page).__name__ == "Cautions":
            finger.tap(say(Text("Continue", "继续")))
        if type(screen.page).__name__ == "Choice":
            finger.tap(say(Text(*NAMES[person])))
        if type(screen.page).__name__ == "PinPage":
            finger.key_in(PINS[person])

    def take_role(role):
        finger.tap("Records", "More", "Office", "This calcart is")
        finger.shot("roles")
        finger.tap(role)
        sign("root")

    def swap():
        finger.tap("Exchange on a stick", "OK")

    def trust(shot):
        finger.tap("Exchange on a stick")
        finger.shot(f"{shot}-refused")
        finger.tap("OK")
        finger.shot(f"{shot}-stranger")
        finger.tap(say(Text("is not trusted", "尚未受信任")))
        finger.shot(f"{shot}-fingerprint")
        finger.tap("Trust it")
        sign("root")
        swap()

    def open_waiting(shot):
        finger.tap("Waiting records")
        finger.shot(shot)
        finger.tap("DB-24017")

    def submit_and_send():
        finger.tap("Submit, as calibrator")
        sign("cal")
        finger.shot("submitted")
        finger.tap("Send to the office", "OK")

    try:
        words.use(language)
        screen.stick = cart.parent / "stick"
        screen.stick.mkdir()
        go_to(cart)
        take_role("A cart")
        open_waiting("cart-waiting")
        submit_and_send()
        finger.shot("sent")
        assert not finger.find("Confirm, as checker")

        go_to(office)
        take_role("The office")
        trust("office")
        finger.shot("office")
        finger.tap("Carts")
        finger.shot("carts")
        finger.tap("back", "Entered twice")
        finger.shot("doubles")
        finger.tap("back")
        open_waiting("office-waiting")
        finger.shot("received")
        finger.tap(say(_record_tabs.RETURN), "The details are wrong")
        sign("chk")
        finger.shot("returned")
        finger.tap("Exchange", "OK")

        go_to(cart)
        finger.tap("Office")
        trust("cart")
        finger.shot("cart")
        sees("current today", "最近一次核对是今天")
        finger.tap("Waiting records")
        sees("Returned: ", "已退回：")
        finger.tap("back")
        open_waiting("cart-returned")
        submit_and_send()
        finger.tap("Take it back", "The stick was lost")
        sign("root")
        finger.tap("Details")
        finger.shot("taken-back")
        submit_and_send()

        go_to(office)
        finger.shot("office-home")
        finger.tap("Office")
        swap()
        finger.tap(
            "Waiting records", "For anybody", say(Text(*NAMES["chk"])), "DB-24017", "Confirm, as checker"
        )
        sign("chk")
        finger.tap("Approve and issue")
        sign("app")
        finger.tap("back", "back")
        swap()

        go_to(cart)
        finger.tap("Office", "Exchange on a stick")
        finger.shot("outcome")
        sees("issued as", "已签发，编号")
        finger.tap("OK", "back", "DB-24017")
        finger.shot("certificate")
        finger.tap("Export to USB")
        if type(screen.page).__name__ != "Notice":
            finger.tap(finger.targets()[-1].caption)
    except BaseException:
        finger.picture("failed")
        raise
    finally:
        screen.data = cart
        finger.close()
    assert not finger.faults, finger.faults


@pytest.mark.slow
def test_from_the_cart_to_the_office_and_back(tmp_path, calcart, monkeypatch):
    monkeypatch.setattr(pins, "COST", QUICK_PIN_COST)
    cart, office = (Place(tmp_path / name, calcart) for name in ("cart", "office"))
    cart.registry.put("customer", [{"id": "a", "name": "华东电力（集团）", "address": "1"}])
    office.registry.put("customer", [{"id": "b", "name": "华东电力(集团)", "address": "1"}])
    for place in (cart, office):
        (place.data / "screen.json").write_text('{"format":1,"set_up":true}')
    record = cart.draft().name
    language = os.environ.get("CALCART_TOUR_IN", "zh")
    command = [sys.executable, "-m", "tests.ui.test_office_tour", cart.data, office.data, language]
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=500, cwd=ROOT)
    finally:
        for lock in cart.data.glob("station.lock"):
            holder = Path("/proc", lock.read_text() or "none", "cmdline")
            if holder.exists() and str(cart.data).encode() in holder.read_bytes():
                os.kill(int(holder.parent.name), signal.SIGKILL)
    assert done.returncode == 0, done.stderr[-3000:]
    assert cart.issued() == office.issued()
    (exported,) = (tmp_path / "stick").rglob("*certificate.pdf")
    said = cart.ask("verify", exported, "--require-trusted")
    assert (said["number"], said["signer"]["name"]) == (office.issued()[record], f"calcart {office.name}")


if __name__ == "__main__":
    tour(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3])
