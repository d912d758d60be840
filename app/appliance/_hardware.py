"""Settings of the Pi itself: GPIO pins, the Wi-Fi radio and its country, and charging the clock's battery."""

import contextlib
import re
import tomllib
import zoneinfo
from pathlib import Path

from app.appliance.power import refuse_if_driving
from app.registry.registry import Registry
from app.system import _root as root
from app.system import commands
from app.system.cart import SETTINGS, Settings, load_settings
from app.system.files import write_atomically
from app.system.update_state import Home
from hal import gpio
from hal.files import toml
from procedures.errors import InputError, TransferError
from procedures.text import Text

LINES = {
    "stop_button": Text("Stop button", "停止按钮"),
    "buzzer": Text("Buzzer", "蜂鸣器"),
    "heater_enable": Text("Heater relay", "加热继电器"),
}
# A BCM number's place on the 40-pin header. 2, 3, 14 and 15 are left for a clock module and a serial port.
HEADER = {
    4: 7, 5: 29, 6: 31, 7: 26, 8: 24, 9: 21, 10: 19, 11: 23, 12: 32, 13: 33, 16: 36, 17: 11, 18: 12, 19: 35, 20: 38,
    21: 40, 22: 15, 23: 16, 24: 18, 25: 22, 26: 37, 27: 13,
}  # fmt: skip
CHARGER = Path("/sys/class/rtc/rtc0/charging_voltage")
BOOT_SETTINGS = Path("/boot/firmware/config.txt")
_RADIO = Text("Wi-Fi could not be set", "Wi-Fi 设置失败")


def pins(data: Path) -> dict[str, int | None]:
    """The pin of each GPIO line, and of the ice point."""
    settings = load_settings(data)
    ice = next(iter(Registry(data).values("ice_point").values()), {})
    return {line: getattr(settings, line) for line in LINES} | {"ice_point": ice.get("pin")}


def set_pins(data: Path, chosen: dict[str, int | None]) -> bool:
    """Writes the pins, leaving the rest of the file as it is. Returns whether the station was restarted."""
    refuse_if_driving(data)
    if (ice := pins(data)["ice_point"]) and ice in chosen.values():
        raise InputError(Text(f"pin {ice} is the ice point's", f"引脚 {ice} 已用于冰点"))
    path = data / SETTINGS
    text = path.read_text("utf-8-sig", "replace") if path.exists() else "format = 1\n"
    text = re.sub(rf"(?m)^[ \t]*({'|'.join(chosen)})[ \t]*=.*\n?", "", text).rstrip("\n") + "\n"
    text += "".join(f"{line} = {pin}\n" for line, pin in chosen.items() if pin)
    try:
        settings = toml.convert(tomllib.loads(text), Settings, SETTINGS)
    except tomllib.TOMLDecodeError:
        raise InputError(Text(f"{path} must be edited by hand", f"{path} 须手工修改")) from None
    if settings.pins:
        # Check that GPIO works first, or the station would refuse to heat.
        gpio.load_gpio()
    write_atomically(path, text.encode())
    if installed := bool(Home().version()):
        failed = Text("the station could not be restarted", "无法重启工作站")
        command = ("systemctl", "--no-ask-password", "restart", "calcart-station.service")
        commands.run(failed, *command, patience_s=300)
    return installed


def radio_is_on() -> bool:
    return commands.run(_RADIO, "nmcli", "radio", "wifi").strip() != "disabled"


def set_radio(on: bool) -> None:
    root.ask(_RADIO, "set_radio", on=on)


def country() -> str:
    """Empty until one is set."""
    with contextlib.suppress(TransferError):
        if found := re.search(r"(?m)^global\ncountry ([A-Z]{2}):", commands.run(_RADIO, "iw", "reg", "get")):
            return found[1]
    return ""


def countries() -> dict[str, str]:
    """English names by code, from the time zone database."""
    for folder in zoneinfo.TZPATH:
        with contextlib.suppress(OSError):
            return dict(re.findall(r"(?m)^([A-Z]{2})\t(.+)$", Path(folder, "iso3166.tab").read_text("utf-8")))
    return {}


def set_country(code: str) -> None:
    """Sets the Wi-Fi country, which also switches the radio on."""
    code = code.strip().upper()
    if not re.fullmatch("[A-Z]{2}", code) or code not in (countries() or [code]):
        raise InputError(
            Text(f"“{code}” is no country's code, as CN is", f"“{code}”不是国家或地区代码，如 CN")
        )
    root.ask(_RADIO, "set_country", country=code)


def is_charging() -> bool | None:
    """Whether the clock's battery will be charged after the next boot. None on anything but a Pi 5."""
    with contextlib.suppress(OSError):
        if CHARGER.exists():
            settings = BOOT_SETTINGS.read_text(errors="replace")
            return bool(re.search(r"(?m)^dtparam=rtc_bbat_vchg(?!=0+\s*$)", settings))
    return None


def set_charging(on: bool) -> None:
    root.ask(Text("the battery's charging could not be set", "无法设置电池充电"), "set_charging", on=on)
