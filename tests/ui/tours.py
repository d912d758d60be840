"""Whole uses of the screen, by touch alone: python -m tests.ui.tours TOUR DATA LANGUAGE SIZE [FOLDER FOR PICTURES]

Kivy has one window to a process, so each tour is a process. Its last line of output is what it found, as JSON.
"""

import json
import os
import signal
import sys
from pathlib import Path

from app.registry.labels import CHOICES, LABELS
from app.registry.kinds import KINDS
from app.ui.models.words import _, say
from tests.ui.finger import Finger

PIN = "2580"
ITEMS = {
    "dry-block": ["DB-24017"],
    "fbg": ["G-101", "G-102"],
    "dts": ["D-5120"],
    "radiation": ["P-3011", "P-3012"],
}


def first_start(finger, language):
    finger.tap("中文" if language == "zh" else "English")
    for step in ("language", "date", "laboratory"):
        finger.shot(f"start-{step}")
        finger.tap("Next")
    finger.tap("Your name, and a PIN", say(LABELS["name"]))
    if language == "zh":
        finger.wait(lambda: finger.screen.page.pinyin)
        finger.tap(*"zhangsan")
        finger.tap("张三", "OK")
    else:
        finger.write("A Tester")
    finger.tap("Save")
    finger.key_in(PIN)
    finger.key_in(PIN)
    finger.tap("One person may calibrate, check and approve")
    finger.key_in(PIN)
    finger.shot("start-person")
    finger.tap("Next")
    finger.shot("start-instruments")
    finger.tap("Finish")
    finger.wait(lambda: finger.screen.state["live"])
    finger.shot("home-new")


def pace(finger, times):
    finger.tap(
        next(target.caption for target in finger.targets() if "×" in target.caption),
        _("{pace} times as fast").format(pace=times),
    )


def start_job(finger, procedure):
    finger.taps = 0
    finger.tap("New job")
    finger.shot("job-from")
    finger.tap(say(CHOICES[procedure]), *ITEMS[procedure])
    if len(ITEMS[procedure]) > 1:
        finger.shot("job-items")
        finger.tap(_("Use these {count}").format(count=2))
    finger.shot("job")
    finger.tap("Check it")
    finger.shot(f"job-check-{procedure}")
    finger.tap("Start")
    return finger.taps


def question(finger):
    return getattr(finger.screen.page, "asking", None)


def answer(finger):
    """What a careful operator would do with the question that is up."""
    asking = question(finger)
    prompt, ask = asking.prompt, asking.prompt["ask"]
    finger.wait(asking.is_ready)
    finger.shot(f"step-{prompt['instruction']['code'] if prompt['instruction'] else ask['kind']}")
    if ask["kind"] == "number":
        finger.key_in(prompt["shown"] or "500")
    elif ask["kind"] == "choice":
        finger.tap(say(next(iter(ask["choices"].values()))))
    elif ask["kind"] == "span":
        picker = finger.wait(lambda: (found := finger.find("picker")) and found.trace and found)
        high = picker.chosen.high
        finger.touch(picker.axes.x(high), picker.center_y, (picker.axes.x(high + 1), picker.center_y))
        assert picker.chosen.high == high + 1
        finger.shot("step-span")
        finger.tap("This is it")
    else:
        finger.tap("The customer asked for it" if ask["kind"] == "text" else "Done")
    finger.wait(lambda: question(finger) is not asking)


def attend(finger, until):
    while finger.wait(lambda: until() or question(finger)) and not until():
        answer(finger)


def on(finger, page):
    return lambda: type(finger.screen.page).__name__ == page


def sign_and_export(finger):
    for tab in ("Plot", "Budget", "Details", "Results"):
        finger.tap(tab)
        finger.shot(f"record-{tab.lower()}")
    for step in ("Submit, as calibrator", "Confirm, as checker", "Approve and issue"):
        finger.tap(step)
        finger.shot("pin")
        finger.key_in(PIN)
    finger.tap("PDF", "Certificate")
    finger.shot("record-preview")
    finger.tap("down", "back", "Export to USB")
    assert finger.sees(_("It is written and read back. The stick may be pulled.")), finger.texts()
    finger.shot("exported")
    finger.tap("OK")


def calibration(procedure):
    def tour(finger, language):
        if not finger.screen.preferences.set_up:
            first_start(finger, language)
        pace(finger, 1000 if finger.shots else 10_000)
        taps = start_job(finger, procedure)

        def settling():
            status = finger.screen.state["status"] or {}
            return status.get("done", 0) > 2 and (status.get("nearness") or 0) > 0.8 and not question(finger)

        if finger.shots:
            attend(finger, settling)
            finger.shot("run")
            pace(finger, 10_000)
        attend(finger, on(finger, "RecordPage"))
        sign_and_export(finger)
        return {"taps": taps}

    return tour


def status(finger, key):
    return (finger.screen.state["status"] or {}).get(key)


def interventions(finger, language):
    """A double tap, an implausible reading, pause, skip and retake; then the screen is killed at a question."""
    first_start(finger, language)
    start_job(finger, "fbg")
    first = finger.wait(lambda: question(finger))
    finger.wait(first.is_ready)
    finger.key_in("95")
    finger.wait(
        lambda: (
            (asking := question(finger))
            and asking.prompt["ask"]["key"] == "implausible"
            and asking.is_ready()
        )
    )
    finger.shot("step-implausible")
    finger.tap("否" if language == "zh" else "No")
    attend(
        finger,
        lambda: (
            (asking := question(finger))
            and asking.prompt["ask"]["kind"] == "choice"
            and asking.prompt["ask"]["key"] != "implausible"
        ),
    )
    before = question(finger)
    finger.wait(before.is_ready)
    place = finger.find(say(next(iter(before.prompt["ask"]["choices"].values())))).center
    finger.touch(*place, rest=False)
    after = finger.wait(lambda: question(finger) is not before and question(finger))
    # The next question's button is now under the finger.
    if not after.is_ready():
        finger.touch(*finger.find("Done").center)
        finger.pause(0.7)
        assert question(finger) is after
    attend(
        finger,
        lambda: (
            status(finger, "done") == 2 and not question(finger) and status(finger, "setpoint") is not None
        ),
    )
    finger.tap("Pause")
    finger.shot("run-paused")
    finger.tap("Go on")
    answer_next(finger)
    finger.tap("Skip")
    finger.write("no time")
    pace(finger, 1000)
    attend(finger, lambda: status(finger, "done") == 4 and question(finger))
    finger.tap("More", "Results so far")
    finger.shot("run-results")
    finger.tap("back", "More", "Retake")
    finger.shot("run-retake")
    finger.tap("150 °C")
    finger.write("probe moved")
    finger.wait(lambda: status(finger, "done") == 3 and question(finger))
    print(json.dumps({"faults": sorted(finger.faults), "prompt": question(finger).prompt}), flush=True)
    os.kill(os.getpid(), signal.SIGKILL)


def answer_next(finger):
    finger.wait(lambda: question(finger))
    answer(finger)


def rejoin(finger, _language):
    """The step is as it was. Then the station is killed too, as by a power cut."""
    prompt = finger.wait(lambda: question(finger)).prompt
    past = len(finger.screen.link.trend.whole)
    os.kill(int((finger.screen.data / "station.lock").read_text()), signal.SIGKILL)
    finger.wait(on(finger, "AlarmPage"))
    finger.shot("alarm")
    finger.tap("I have dealt with it")
    finger.wait(lambda: finger.find("Resume the interrupted run"))
    finger.shot("home-resume")
    finger.tap("Resume the interrupted run")
    answer_next(finger)
    finger.tap("back")
    finger.shot("home-running")
    finger.tap("Stop")
    finger.shot("stop")
    finger.tap("Stop now")
    finger.wait(lambda: not finger.screen.link.is_driving)
    pace(finger, 10_000)
    finger.tap("Resume the interrupted run")
    attend(finger, on(finger, "RecordPage"))
    return {"prompt": prompt, "past": past}


def fill(finger, key, text):
    finger.tap(say(LABELS[key]) if key in LABELS else key)
    finger.write(text)


def new_sprt(finger):
    finger.tap(say(KINDS["standard"].title), "Add")
    fill(finger, "serial", "R9")
    finger.tap(say(LABELS["expires"]), "+")
    finger.shot("date")
    finger.tap("OK", say(LABELS["sensor"]), say(LABELS["kind"]), say(CHOICES["sprt"]), "Rtp")
    finger.key_in("25.5")
    for key, digits in (("a8", "2"), ("b8", "1")):
        finger.tap(key, digits, "±", "×10^", "±", "4")
        finger.shot("keypad")
        finger.tap("OK")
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
    finger.tap(say(LABELS["instrument"]), "Find it")
    finger.shot("ports")
    finger.tap(next(t.caption for t in finger.targets() if "USB" in t.caption))
    finger.shot("found")
    finger.tap([t.caption for t in finger.targets()][-1])
    finger.shot("connection")
    finger.tap("Test")
    assert finger.sees(_("It answers.")), finger.texts()
    finger.shot("tested")
    finger.tap("OK", "By hand", "Save", "back", say(KINDS["item"].title), "G-102", say(LABELS["window_nm"]))
    chart = finger.find("picker")
    finger.touch(chart.axes.x(min(chart.peaks)), chart.center_y)
    assert chart.chosen.low < min(chart.peaks) < chart.chosen.high < max(chart.peaks)
    finger.touch(chart.axes.x(max(chart.peaks)), chart.center_y)
    finger.shot("peaks")
    finger.tap("OK", "Save", "G-102", "More", "Changes to it")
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
    finger.tap("readings.csv", "From scratch", say(CHOICES["dry-block"]), "Item", "DB-24017", "Check it")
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
    finger.tap("OK", "Check it", "Evaluate", "Correct")
    finger.shot("correct")
    finger.tap("偏离的原因" if _("OK") != "OK" else "Reason for departures")
    finger.write("as ordered")
    finger.write("omitted")
    finger.key_in(PIN)
    sign_and_export(finger)
    finger.tap("More")
    finger.shot("record-more")
    finger.tap("Verify it")
    assert finger.screen.page.tone == "good"
    finger.tap("OK", "More", "Amend it")
    finger.write("typo")
    finger.key_in(PIN)
    finger.tap("Correct", "#2 ")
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
    finger.tap("back", "back")
    finger.shot("home")


def office(finger, language):
    first_start(finger, language)
    registry(finger, language)
    tools(finger)
    sheet_to_amendment(finger)
    settings(finger)
    return {}


TOURS = {
    **{name: calibration(name) for name in ITEMS},
    "interventions": interventions,
    "rejoin": rejoin,
    "office": office,
}


def main(tour, data, language, size, shots=None):
    finger = Finger(Path(data), tuple(map(int, size.split("x"))), shots=shots and Path(shots))
    try:
        found = TOURS[tour](finger, language)
    except BaseException:
        finger.picture("failed")
        raise
    finally:
        finger.close()
    print(json.dumps({"faults": sorted(finger.faults), **found}, ensure_ascii=False))


if __name__ == "__main__":
    main(*sys.argv[1:])
