"""What comes after Start, by touch: python -m tests.ui.test_run_tour DATA LANGUAGE SIZE [FOLDER FOR PICTURES]

The station runs in this process, so that the tour can silence a simulated meter.
"""

import contextlib
import json
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

from app.records.record import read_run
from app.registry import pins
from app.simulation.site import SimulatedSite
from app.station import protocol
from app.station.server import Server
from app.station.station import Station
from app.system.cart import Cart
from app.ui.models.words import _, say
from procedures import checks
from procedures.text import Text
from tests.support import EARLIER, QUICK_PIN_COST, document, pdf_pages
from tests.ui.finger import Finger
from tests.ui.hand_tour import enter, start
from tests.ui.run_tours import PIN, first_start, on, question, status

BLOCK = {
    "device.0.instrument": None,
    "device.0.range": [-25, 65],
    "method.points": [-20, 40, 50],
    "method.earlier": {item: knots for item, knots in EARLIER.items() if item != "stability"},
    "method.stability_points": [-20, 60],
    "conformity": {"rule": "simple", "limit": 0.001},
    "language": "en",
}


def hurry(finger, until=lambda state: state["activity"] == "idle"):
    """Answers through the socket and draws nothing, until the station's state fits."""
    link, answered = finger.screen.link, None
    while not until(state := link.state):
        assert not state["alarms"], state["alarms"]
        if (prompt := state["prompt"]) and prompt["number"] != answered:
            answered = prompt["number"]
            reply = prompt["shown"] or {"text": "as ordered", "choice": "1"}.get(prompt["ask"]["kind"], "")
            link.send(protocol.Answer(answered, reply))
        time.sleep(0.02)
    finger.rest()


def reading(item, point, count=1):
    def is_asked(state):
        prompt, key = state["prompt"], (state["status"] or {}).get("key")
        here = key and (key["item"], key["point"]) == (item, point)
        return here and prompt and prompt["series"] and prompt["series"]["count"] == count

    return is_asked


def wait_for(finger, condition):
    finger.wait(lambda: condition(finger.screen.state))


def ready(finger, key="reading"):
    return finger.wait(
        lambda: (
            (asking := question(finger))
            and asking.prompt["ask"]["key"] == key
            and asking.is_ready()
            and asking
        )
    )


def typed_values(finger):
    hurry(finger, reading("stability", -20))
    ready(finger)
    finger.shot("read-first")
    finger.key_in("-19.99")
    wait_for(finger, reading("stability", -20, 2))
    for slip, said in (("-19.09", "-19.99"), ("-19.9912", "0.01")):
        ready(finger)
        finger.key_in(slip)
        ready(finger, "implausible")
        assert finger.sees(said), finger.texts()
        finger.shot(f"read-query{slip}")
        finger.tap(say(Text("No", "否")))
    ready(finger)
    finger.scan("F-20")
    assert (finger.sees("F-20"), question(finger).is_ready()) == (True, True)
    finger.tap(*["erase"] * 4)
    for count, value in ((2, "-19.99"), (3, "-20.00"), (4, "-19.98")):
        wait_for(finger, reading("stability", -20, count))
        ready(finger)
        before = finger.touches
        enter(finger, value)
        assert finger.touches == before + 1
    wait_for(finger, reading("stability", -20, 5))
    assert finger.sees(_("{count} of {total}").format(count=5, total=16))
    finger.shot("read-fifth")
    finger.tap("Undo")
    finger.shot("read-undo")
    finger.key_in("-20.01")
    finger.wait(lambda: finger.sees(_("previous {value}").format(value="-20.01")))
    finger.tap("Stop")
    assert not finger.sees(
        _("This will switch all heating off. Finished readings are kept, and a run can be resumed.")
    )
    finger.shot("stop-by-hand")
    finger.tap("Cancel", "back")
    assert finger.sees(_("You are needed"))
    finger.tap("Tools")
    assert finger.sees(_("Tools"))
    finger.shot("needed")
    finger.tap("You are needed")


def changed_points(finger):
    finger.tap("More", "Points", "Add a point")
    finger.key_in("90")
    assert finger.sees(_("Error: {action}").format(action=_("Add a point"))), finger.texts()
    finger.shot("add-refused")
    finger.tap("OK", "Add a point")
    finger.key_in("60")
    finger.shot("add-cost")
    finger.tap("Add", "More", "Points")
    finger.shot("points")
    finger.tap("50 °C")
    finger.shot("drop-cost")
    finger.tap("Drop")
    finger.shot("reasons")
    finger.tap("The customer asked for it")
    hurry(finger, reading("stability", 60))
    finger.tap("More", "Skip")
    assert finger.sees(say(Text("No certificate until", "无法出具证书"))), finger.texts()
    finger.shot("skip-cost")
    finger.tap("Skip", "Not enough time on site")
    wait_for(finger, lambda state: not reading("stability", 60)(state))
    hurry(finger)


def draft(finger):
    finger.tap("Submit, as calibrator")
    finger.shot("draft-way-on")
    finger.tap("Measure what was skipped")
    finger.shot("draft-cost")
    finger.tap("Start")
    finger.key_in(PIN)
    finger.wait(on(finger, "RunPage"))
    hurry(finger)
    finger.wait(lambda: finger.sees(_("Does not conform")))
    finger.shot("record-failed")
    finger.tap(_("Departures: {count}").format(count=len(finger.screen.page.view.departures)))
    finger.shot("departures")
    finger.tap("back", "Correct")
    finger.shot("correct-sets")
    finger.tap(next(target.caption for target in finger.targets() if "-20 °C" in target.caption))
    finger.shot("correct-readings")
    finger.tap("#1 ")
    finger.key_in("-20")
    finger.tap("A typing error")
    finger.key_in(PIN)
    for tab in ("Plot", "Budget"):
        finger.tap(tab)
        finger.shot(f"record-{tab.lower()}")
    for step in ("Submit, as calibrator", "Confirm, as checker", "Approve and issue"):
        finger.tap(step)
        if on(finger, "Cautions")():
            finger.tap(say(Text("Continue", "继续")))
        assert finger.sees(_("Does not conform"))
        finger.shot("pin")
        finger.key_in(PIN)
    finger.tap("back")
    finger.wait(lambda: finger.sees(_("FAIL")))
    assert [line._item.icon for line in finger.targets() if "DB-24017" in line.caption] == ["bad"]
    finger.shot("home-failed")


def dead_meter(finger, site):
    """The meter's time-outs take real seconds, while the run's clock goes on by its pauses."""
    fibre = document("fbg")["device"][0]
    devices = [
        fibre
        | {"id": f"g{n}", "serial": f"F-{n + 1:02d}", "window_nm": [1520 + 5 * n, 1524.5 + 5 * n]}
        | {"characteristic": fibre["characteristic"] | {"lambda0_nm": 1520.5 + 5 * n}}
        for n in range(12)
    ]
    points = {"method.points": [10, 40, 80, 120, 150], "conformity": {"rule": "simple", "limit": 0.2}}
    start(finger, "fbg", {"device": devices, "language": "en", "meter.0.instrument.timeout_s": 1} | points)

    def slow_down():
        """On the station's own thread, so that a slow screen cannot miss the moment."""
        shown = site.board.state()["status"] or {}
        if (shown.get("reference_age_s") or 0) > 12 and meter.tamper:
            site.set_pace(1)
        elif shown.get("device") and shown["nearness"] is not None and shown["done"] == 3 and site.pace > 30:
            site.set_pace(30)

    finger.wait(lambda: question(finger))
    meter = next(one for to, one in site._rig.responders.items() if to.profile == "scpi-dmm")
    site.clock.ticks.append(slow_down)
    hurry(finger, lambda _: site.pace == 30)
    finger.wait(lambda: status(finger, "device") and len(finger.screen.link.trend.recent) > 3)
    finger.shot("run")
    meter.tamper = lambda request, reply: []
    finger.wait(lambda: site.pace == 1 and (status(finger, "reference_age_s") or 0) > 12)
    site.clock.ticks.remove(slow_down)
    finger.shot("run-dead")
    assert finger.sees(_("{time} ago").format(time="")), finger.texts()
    meter.tamper = None
    site.set_pace(60)
    trend = finger.screen.link.trend
    finger.wait(lambda: len(trend._unbroken(trend.recent)[-1]) > 3 and not trend._is_silent and trend._gaps)
    finger.shot("run-gap")
    if not finger.shots:
        finger.tap("Stop", "Stop now")
        return
    site.set_pace(10_000)
    hurry(finger)
    finger.wait(lambda: finger.find("down"))
    finger.shot("record-twelve")
    finger.tap("down")
    finger.shot("record-twelve-2")
    finger.tap("back")


def hold(finger):
    finger.wait(lambda: finger.screen.state["activity"] == "idle" and finger.screen.state["sources"])
    finger.tap("Tools", "Hold a temperature", say(finger.screen.state["sources"][0]["label"]))
    finger.key_in("40")
    finger.tap("Start")
    finger.wait(lambda: any(one["celsius"] is not None for one in status(finger, "references") or ()))
    assert finger.sees(status(finger, "references")[0]["name"])
    finger.shot("hold")
    finger.tap("Stop", "Stop now")
    finger.wait(lambda: not finger.screen.link.is_driving)


def main(data, language, size, shots=None):
    pins.COST, data, ending = QUICK_PIN_COST, Path(data), threading.Event()
    data.mkdir(parents=True, exist_ok=True)
    with contextlib.ExitStack() as stack:
        cart = stack.enter_context(Cart(data))
        site = SimulatedSite(cart, 10_000)
        station = Station(site)
        site.board = station.board
        stack.enter_context(Server(station, cart))
        worker = threading.Thread(target=station.work, args=(ending,))
        worker.start()
        for last in (worker.join, ending.set, station.stop):
            stack.callback(last)
        finger = Finger(data, tuple(map(int, size.split("x"))), shots=shots and Path(shots))
        stack.callback(finger.close)
        try:
            first_start(finger, language)
            start(finger, "dry-block", BLOCK)
            for part in (typed_values, changed_points, draft):
                part(finger)
            dead_meter(finger, site)
            site.set_pace(300)
            hold(finger)
        except BaseException:
            finger.picture("failed")
            raise
    print(json.dumps(sorted(finger.faults), ensure_ascii=False))


@pytest.mark.slow
def test_typed_values_changed_points_a_failed_block_and_a_dead_meter(calcart, data):
    command = [sys.executable, "-m", "tests.ui.test_run_tour", data, "zh", "800x480"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=500, cwd=Path(__file__).parents[2])
    assert done.returncode == 0, done.stderr[-3000:]
    assert json.loads(done.stdout.splitlines()[-1]) == []
    (certificate,) = (data / "runs").glob("*/certificate.pdf")
    procedure, run = read_run(certificate.parent)
    assert [result.point for result in procedure.evaluate(run).of("deviation")] == [-20, 40, 60]
    typed = [reading.value for reading in run.standing("stability", -20)[0].of("device")]
    assert typed[:4] == [-20, -19.99, -20, -20.01]
    departures = checks.departures(procedure, run, procedure.evaluate(run))
    assert (Text("The point 50 °C was dropped", "删除了温度点 50 °C"), "应客户要求") in departures
    assert "The point 50 °C was dropped" in "".join(pdf_pages(certificate))
    assert calcart("verify", certificate.parent).status == 0


if __name__ == "__main__":
    main(*sys.argv[1:])
