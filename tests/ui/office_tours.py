"""Tours of all but the run: registry, tools, records, settings and the appliance."""

import datetime
import importlib
import os
import signal

from app.appliance import _hardware, clock, network
from app.records.record import Record, start_entry
from app.registry.kinds import KINDS
from app.registry.labels import CHOICES, LABELS
from app.station import protocol
from app.system.alarms import SEE_IT_COOL, Alarms
from app.ui.models.words import _, say
from app.update import client
from app.update.client import Offer
from procedures.text import Text
from tests.support import NOW, make_job
from tests.ui.run_tours import PIN, answer_next, first_start, on, sign_and_export, status


def fill(finger, key, text):
    finger.tap(say(LABELS[key]) if key in LABELS else key)
    finger.write(text)


def new_sprt(finger):
    finger.tap(say(KINDS["standard"].title), "Add")
    fill(finger, "serial", "R9")
    finger.tap(say(LABELS["expires"]), "+", "OK", say(LABELS["sensor"]), say(CHOICES["sprt"]))
    finger.key_in("25.5", "Next")
    for digit in "21":
        finger.tap(digit, "±", "×10^", "4", "Next")
    # Without its W, it is checked as it is saved.
    finger.tap("OK")
    finger.shot("entry")
    # By hand: W - Wr = a(W - 1) + b(W - 1)², with Wr = 2.56891730 at the zinc point
    for ratio in ("2.568258", "2.568358"):
        finger.tap("Save")
        finger.shot("sprt-check")
        finger.tap("Zn ", "The ratio W")
        finger.key_in(ratio)
        if ratio == "2.568258":
            assert on(finger, "Notice")()
            finger.shot("sprt-miss")
            finger.tap("OK")
    finger.key_in(PIN)
    finger.shot("registry-list")
    finger.tap("back")


def registry(finger, language):
    finger.tap("Registry")
    finger.shot("registry")
    finger.tap(say(KINDS["customer"].title), "Add", "Save", "OK", say(LABELS["name"]))
    if language == "en":
        finger.tap("ABC")
    finger.wait(lambda: finger.screen.page.pinyin)
    finger.tap(*"guowangjiangsushengdianliyouxiangongsi")
    finger.shot("keyboard")
    finger.tap("国网江苏省电力有限公司", "OK", say(LABELS["address"]), "123", "#+=")
    finger.shot("keyboard-signs")
    finger.tap("[", "abc", "b", "123", "#+=", "]", "OK", "Save", "back")
    new_sprt(finger)
    finger.tap(say(KINDS["source"].title), "Add")
    fill(finger, "model", "B2")
    finger.tap(say(LABELS["range"]))
    finger.key_in("-20")
    finger.key_in("90")
    finger.tap(say(LABELS["instrument"]), "Detect")
    finger.shot("ports")
    finger.tap(next(t.caption for t in finger.targets() if "USB" in t.caption))
    finger.shot("connection")
    finger.tap("Test")
    assert finger.sees(_("It answers.")), finger.texts()
    finger.shot("tested")
    finger.tap("OK", "Manual", "Save", "back", say(KINDS["item"].title), "G-102", say(LABELS["window_nm"]))
    chart = finger.find("picker")
    finger.touch(chart.axes.x(min(chart.peaks)), chart.center_y)
    assert chart.chosen.low < min(chart.peaks) < chart.chosen.high < max(chart.peaks)
    finger.touch(chart.axes.x(max(chart.peaks)), chart.center_y)
    finger.shot("peaks")
    finger.tap("OK", "Save", "G-102", "More", "Change log")
    finger.shot("changes")
    finger.tap("back", "back", "back", "back", "back")


def tools(finger):
    finger.tap("Tools")
    finger.shot("tools")
    finger.tap("Converter", *"138.5055")
    assert finger.sees("100.0000 °C")
    finger.shot("converter")
    finger.tap("back", "Budget calculator")
    for name, size in (("a", "3"), ("b", "4")):
        finger.tap("Add")
        fill(finger, "name", name)
        finger.tap(say(LABELS["u"]))
        finger.key_in(size)
        finger.tap("OK")
    finger.shot("calculator")
    finger.tap("k = 2")
    assert finger.sees("U = 10")
    finger.shot("calculated")
    finger.tap("back", "back", "Hold a temperature")
    finger.tap("恒温槽" if _("OK") != "OK" else "Bath")
    finger.key_in("50")
    finger.tap("Start")
    finger.wait(lambda: status(finger, "setpoint") == 50)
    finger.shot("holding")
    finger.tap("Stop", "Stop now")
    finger.wait(on(finger, "HomePage"))


def settings(finger):
    finger.tap("state")
    finger.shot("state")
    finger.tap("back", "Settings", "Dark")
    finger.shot("settings-dark")
    finger.tap("Light")
    was = finger.screen.preferences.language
    finger.tap("English" if was == "zh" else "中文")
    assert finger.sees("Settings" if was == "zh" else "设置")
    finger.tap("中文" if was == "zh" else "English")
    for page in ("Sync", "Updates", "Backup", "Logo and key", "Support", "Power"):
        finger.tap(page)
        finger.shot(f"settings-{page.split()[0].lower()}")
        finger.tap("back")
    finger.tap("Backup", "Back up")
    finger.key_in(PIN)
    finger.tap("USB stick")
    finger.write("a long phrase")
    finger.write("a long phrase")
    assert finger.screen.page.tone == "good", finger.texts()
    finger.tap("OK", "back", "back")


def sheet_to_amendment(finger):
    from tests.procedures.test_dry_block import EXAMPLE

    (finger.screen.stick / "readings.csv").write_text(EXAMPLE)
    finger.tap("New job", "From a USB stick")
    finger.shot("inbox")
    finger.tap("readings.csv", "From scratch", say(CHOICES["dry-block"]), "Item")
    # The next line lies at the very edge of what counts as a bounce.
    finger.pause(0.5)
    finger.tap("DB-24017", "Pre-run check")
    finger.shot("job-check-lacking")
    finger.tap(
        "back",
        "Details of the certificate",
        say(LABELS["record"]),
        say(LABELS["date"]),
        "OK",
        "OK",
        say(LABELS["ambient"]),
    )
    for key, value in (("temperature", "21"), ("humidity", "50")):
        finger.tap(say(LABELS[key]))
        finger.key_in(value)
    finger.tap("OK", "OK", say(LABELS["points"]))
    finger.shot("points")
    finger.tap("OK")
    finger.shot("job")
    finger.tap("Pre-run check", "Evaluate", "Correct")
    finger.shot("correct")
    finger.tap("偏离的原因" if _("OK") != "OK" else "Reason for departures")
    finger.write("as ordered")
    finger.write("omitted")
    finger.key_in(PIN)
    sign_and_export(finger)
    finger.tap("More")
    finger.shot("record-more")
    finger.tap("Verify")
    assert finger.screen.page.tone == "good"
    finger.tap("OK", "More", "Amend")
    finger.write("typo")
    finger.key_in(PIN)
    # The row has two readings, and the last, the device's, is touched.
    finger.tap("Correct")
    finger.tap(next(target.caption for target in finger.targets() if "180 °C" in target.caption), "#2 ")
    finger.key_in("180.2")
    finger.write("misread")
    finger.key_in(PIN)
    finger.tap("Details")
    finger.shot("record-amendment")
    finger.tap("back", "Records")
    finger.shot("records")
    finger.tap("Search")
    finger.write("24017")
    assert len(finger.screen.page.found) == 2
    finger.tap("Export to USB")
    finger.shot("records-export")
    finger.tap("back", "back", "Registry", say(KINDS["item"].title), "DB-24017", "More", "History and drift")
    assert finger.sees("-0.10 °C")
    finger.shot("history")
    finger.tap(*["back"] * 5)
    finger.shot("home")


def office(finger, language):
    first_start(finger, language)
    registry(finger, language)
    tools(finger)
    sheet_to_amendment(finger)
    settings(finger)
    return {}


def own_cart(finger, language):
    """No demonstration: an empty registry, and the pages of the appliance. The system's services are stood in for."""
    told, offer = [], Offer("9.0.0", Text("What is new.", "更新说明。"), 12_000_000)
    stand_ins = {
        network: {
            "links": lambda: [
                network.Link("wlan0", "wifi", False, "", ""),
                network.Link("eth0", "ethernet", True, "wired", "10.0.0.2/24"),
            ],
            "scan": lambda: [network.Wifi("实验室 5G", 80, True, False)],
            "join": lambda *given: told.append(given),
            "set_ethernet": lambda *given: told.append(given),
        },
        _hardware: {"radio_is_on": lambda: True, "country": lambda: "CN"},
        clock: {
            "set_time": lambda _data, when: told.append(when.year),
            "zones": lambda: ["Asia/Shanghai", "UTC"],
            "set_zone": told.append,
        },
        client: {
            "status": lambda _data, _language: client.Status(
                True,
                "0.1.0",
                "stable",
                "https://u.example",
                None,
                False,
                ["one"],
                Text("It went back.", "已回退。"),
            ),
            "check": lambda *_: offer,
            "consent": lambda _data, offered, by, _place: told.append([offered.version, by.id]),
        },
        importlib.import_module("app.ui.pages.transfers"): {"apart": lambda task, *given: task(*given)},
    }
    for module, functions in stand_ins.items():
        vars(module).update(functions)
    finger.tap("中文" if language == "zh" else "English", "Next", "Set the clock")
    finger.shot("clock")
    finger.tap("Time zone", "China Standard Time", "Date and time")
    finger.shot("clock-set")
    finger.tap(str(datetime.date.today().year))
    finger.key_in("2031")
    finger.tap("OK", "back", "Next")
    finger.shot("start-no-laboratory")
    finger.tap("Name and address of the laboratory")
    fill(finger, "name", "Lab")
    fill(finger, "address", "Road 1")
    finger.tap("Save", "Next", "Your name, and a PIN")
    fill(finger, "姓名" if language == "zh" else "Name", "B")
    finger.tap("Save")
    for pin in (PIN, PIN):
        finger.key_in(pin)
    finger.tap("Next", "Finish")
    finger.shot("home-empty")
    finger.tap("Settings", "Network")
    finger.shot("network")
    finger.tap("实验室")
    finger.write("pass 1")
    finger.tap("Ethernet", "Automatic (DHCP)", "back", "Updates")
    finger.shot("updates")
    finger.tap("Look online")
    finger.shot("update-offered")
    finger.tap("Install it")
    finger.key_in("1111")
    finger.shot("pin-wrong")
    finger.key_in(PIN)
    finger.tap("OK", "back", "Sync", "Server", "SFTP")
    for said in ("", "cart", "secret"):
        finger.write(said or "nas.example")
    finger.shot("sync")
    finger.tap("back", "back")
    unreachable(finger)
    runaway(finger)
    drawings(finger)
    return {"told": told}


def unreachable(finger):
    """A run that was cut off, whose source can no longer be reached, must not hold the screen for ever."""
    job = make_job("dts", {"source.0.instrument.port": str(finger.screen.data / "unplugged")})
    with Record.create(finger.screen.data / "runs", start_entry(job, NOW)) as record:
        (record.folder / "unparked").touch()
    finger.screen.command(protocol.Park())
    finger.wait(on(finger, "AlarmPage"))
    finger.wait(lambda: finger.screen.state["activity"] == "idle")
    finger.shot("alarm-not-parked")
    finger.tap("Acknowledge")
    answer_next(finger)
    finger.wait(on(finger, "HomePage"))
    assert not (record.folder / "unparked").exists()


def runaway(finger):
    """The station is started anew, to find this alarm up."""
    data = finger.screen.data
    Alarms(data).sound("over-temperature", Text("The source has risen to 400 °C.", "热源已升至 400 °C。"))
    os.kill(int((data / "station.lock").read_text()), signal.SIGKILL)
    finger.wait(on(finger, "AlarmPage"))
    finger.shot("alarm-runaway")
    assert finger.sees(say(SEE_IT_COOL)), finger.texts()
    finger.tap("Acknowledge")
    finger.wait(on(finger, "HomePage"))


def drawings(finger):
    from app.ui.drawings import DRAWINGS, Drawing
    from app.ui.widgets import grid

    values = {
        "height_mm": 40,
        "name": "R-1",
        "reference": "r",
        "a": "a",
        "b": "b",
        "celsius": -20,
        "state": "open",
    }
    values |= {"second_m": 0, "length_m": 3, "from_end_m": 10, "place": "A", "layout": "bath"}
    for at in range(0, len(DRAWINGS), 2):
        finger.screen.page.build = lambda at=at: grid(
            [Drawing(code, values) for code in list(DRAWINGS)[at : at + 2]], 2
        )
        finger.screen.rebuild()
        finger.shot(f"drawings-{at // 2}")
