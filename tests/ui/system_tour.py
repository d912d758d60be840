"""The pages of the cart's own settings, by touch: python -m tests.ui.system_tour DATA LANGUAGE [FOLDER FOR PICTURES]

What they ask of the system is noted, and not done.
"""

import json
import sys
from pathlib import Path

from app.appliance import _hardware as hardware
from app.appliance import _shares as shares
from app.appliance import network
from app.system import _root
from app.ui.models import preferences
from app.ui.models.link import Link
from hal import gpio
from tests.ui.finger import Finger


def main(data, language, shots=None):
    asked, data = [], Path(data)
    preferences.save(data, preferences.Preferences(language=language, set_up=True))
    _root.ask = lambda _failure, action, **values: asked.append([action, *values.values()])
    network.links, network.scan = lambda: [network.Link("wlan0", "wifi", False, "", "")], list
    hardware.radio_is_on, hardware.country, hardware.is_charging = lambda: bool(asked), str, bool
    Link.open = Link.close = gpio.load_gpio = bool
    shares.MOUNTS = data
    (data / "dts1").mkdir()
    (data / "dts1/1.csv").write_text("distance,temperature\n0,20\n1,21\n")
    finger = Finger(data, demo=False, shots=shots and Path(shots))
    from app.ui.pages import _hardware, _shares

    _hardware.apart = _shares.apart = lambda task, *given: task(*given)
    finger.screen.is_bounce = finger.screen.pinyin = lambda *_: False

    def tap(english, chinese, name=None):
        finger.tap(english if language == "en" else chinese)
        if name:
            finger.shot(f"system-{name}")

    finger.tap("Settings", "Network")
    finger.shot("system-wifi-off")
    tap("Wi-Fi is off", "Wi-Fi 已关闭", "country")
    tap("China", "中国")
    tap("Country, radio", "地区与开关", "radio")
    tap("Switch Wi-Fi off", "关闭 Wi-Fi")
    finger.tap("back", "Clock")
    finger.shot("system-clock")
    for _ in range(2):
        tap("Charge the clock's battery", "为时钟电池充电", f"charging-{_}")
    finger.tap("back")
    tap("System", "系统", "menu")
    tap("Diagnosis", "自检", "diagnosis")
    findings = [finding.topic for finding in finger.screen.page.found]
    finger.tap("back")
    tap("Windows shares", "Windows 共享", "shares")
    finger.tap("Add")
    tap("Address", "地址")
    finger.tap("p", "c", "123", "/", "abc", "t", "OK")
    finger.shot("system-share")
    tap("Test and save", "测试并保存", "share-tested")
    assert finger.sees("1.csv"), finger.texts()
    finger.tap("OK")
    for _ in range(2):
        tap("Remove the share", "删除共享", f"share-removing-{_}")
    finger.tap("back")
    tap("GPIO pins", "GPIO 引脚")
    tap("Stop button", "停止按钮", "pin")
    finger.tap("GPIO 5")
    finger.shot("system-pins")
    finger.tap("Save", "OK", "back")
    tap("Screen rotation", "屏幕旋转", "rotation")
    finger.tap("180°")
    tap("Terminal", "终端", "terminal")
    finger.close()
    found = {"asked": asked, "pins": hardware.pins(data), "rotation": preferences.load(data).rotation}
    print(json.dumps(found | {"faults": sorted(finger.faults), "findings": findings}))


if __name__ == "__main__":
    main(*sys.argv[1:])
