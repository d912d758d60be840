"""The steps that change the system: the clock, Wi-Fi, and updates."""

import datetime
import json
import shutil
import time

from tests.boot import touch
from tests.boot.image import edit
from tests.boot.machine import wait

_UPDATE_S = 3600
_GOOD, _CRASHING = "90.0.0", "90.0.1"


def join_wifi(cart):
    hand = cart.hand
    cart.run("/usr/local/lib/check-boot/hosts wifi")
    if _is_on_wifi(cart):
        return
    cart.settings("Network")
    hand.wait_for("Wi-Fi is off")
    hand.shot("5-wifi-off")
    hand.tap("Wi-Fi is off", "China")
    hand.give_pin()
    wait("the network to be heard", lambda: hand.find("Laboratory") or hand.tap("Look again"), pause_s=5)
    hand.tap("Laboratory")
    hand.write("kelvin273")
    hand.wait_for("198.51.100.")
    hand.shot("5-wifi")
    assert _is_on_wifi(cart)
    cart.say("chose the country, which switched the radio on, and joined Wi-Fi")


def _is_on_wifi(cart):
    return "198.51.100." in cart.run("ip -4 address") and "country CN" in cart.run("iw reg get")


def share_opens(cart):
    hand = cart.hand
    cart.settings("System", "Windows shares", "192.0.2.2")

    def opens():
        hand.tap("Test")
        hand.rest()
        found = hand.sees("Its newest trace")
        hand.tap("OK")
        return found

    wait("the share to open", opens)


def _set_year(cart, year):
    hand = cart.hand
    hand.tap("Date and time")
    hand.tap(next(caption for caption in hand.captions() if len(caption) == 4 and caption.isdigit()))
    hand.key_in(str(year))
    hand.tap("OK")
    hand.give_pin()
    assert hand.rest()["page"] == "ClockPage", hand.look()["texts"]
    assert cart.run("date +%Y") == str(year)
    hand.wait_for(f"{year}-")


def clock_and_wifi(cart):
    hand, machine, year = cart.hand, cart.machine, datetime.datetime.now(datetime.UTC).year
    join_wifi(cart)
    cart.settings("Clock")
    _set_year(cart, year + 40)
    # As it does each hour, and at a shutdown
    cart.run("fake-hwclock save")
    _set_year(cart, year)
    hand.shot("5-clock")
    before, began = machine.ask("time"), time.monotonic()
    machine.cut_power()
    machine.power_on((720, 1280), battery=False)
    hand.plug_panel((720, 1280), 90)
    # With no battery, a clock goes on from the last time that was saved.
    assert -120 < machine.ask("time") - before < time.monotonic() - began + 120, cart.run("date")
    cart.say(f"set the clock to {year + 40} and back; it is still right after a power cut with no battery")
    touch.assert_upright(hand, "5-portrait")
    assert hand.look()["size"] == [1280, 720]
    cart.run("/usr/local/lib/check-boot/hosts wifi")
    wait("Wi-Fi to be joined again", lambda: _is_on_wifi(cart), pause_s=3)
    cart.say("a portrait panel turned by itself, and Wi-Fi came back")
    if cart.run("ls /etc/calcart/shares || :").endswith(".json"):
        cart.run("/usr/local/lib/check-boot/hosts dts")
        share_opens(cart)
        cart.say("the share, whose computer was off at the boot, opens again")


def upgraded(cart):
    """After the installer has run over an earlier release."""
    cart.hand.look()
    assert (
        cart.run("systemctl is-active calcart-station calcart-screen calcart-settings.socket | uniq")
        == "active"
    )
    cart.run("cd /; systemctl cat calcart-system; rclone version; calcart verify /var/lib/calcart/runs/SIM-*")
    cart.say("the earlier release's cart has the root step and Debian's rclone, and its record verifies")


def _build(image, version, package):
    """A release that changes a unit and needs another Debian package."""
    edit(image.source / "pyproject.toml", r'^version = ".*"', f'version = "{version}"')
    edit(image.source / "systemd/calcart-sync.service", r"^Description=.*", f"Description=sync {version}")
    edit(image.source / "systemd/system.toml", r"^packages = \[", f'packages = ["{package}", ')
    image.bundle(version)


def build_updates(image):
    if not (image.folder / _GOOD).exists():
        _build(image, _GOOD, "hello")
    if not (image.folder / _CRASHING).exists():
        edit(image.source / "app/cli/station.py", r"^def serve\(.*", r"\g<0>\n    raise SystemError")
        _build(image, _CRASHING, "sl")


def _install(cart, version):
    """From a stick. Returns the last line of the cart's log of updates."""
    image, hand = cart.image, cart.hand
    image.release("publish", "web", version, "--keys", "keys", "--channel", "stable")
    shutil.copytree(image.web, offered := image.folder / "calcart-updates", dirs_exist_ok=True)
    with cart.machine.stick(image.stick("update", offered)):
        cart.settings("Updates", "Look on a stick")
        hand.wait_for(version)
        hand.shot(f"6-offered-{version}")
        hand.tap("Install it")
        hand.give_pin()
        hand.wait_for("is being tested and installed")
    began = time.monotonic()
    pending = "ls /var/lib/calcart/update | grep -x consent.json || :"
    wait("the update to end", lambda: not cart.run(pending), _UPDATE_S, 10)
    cart.say(f"the update to {version} ended after {time.monotonic() - began:.0f} s")
    return json.loads(cart.run("calcart update --json"))["log"][-1]


def _assert_runs(cart, version):
    units = "systemctl is-active calcart-station calcart-screen calcart-sync | uniq"
    wait("the units", lambda: cart.run(units) == "active", pause_s=5)
    assert cart.run("readlink /opt/calcart/current") == f"releases/{version}"
    assert cart.run("systemctl show -P Description calcart-sync") == f"sync {version}"
    assert cart.run("hello") == "Hello, world!"
    cart.hand.plug_panel(cart.hand.size, cart.hand.turn)
    cart.settings("Updates")
    cart.hand.wait_for(version)


def updates(cart):
    cart.building.result()
    assert f"{_GOOD} updated" in (line := _install(cart, _GOOD)), line
    _assert_runs(cart, _GOOD)
    cart.hand.shot("6-updated")
    cart.say("took an update, with its changed unit and its Debian package")
    assert f"{_CRASHING} went-back" in (line := _install(cart, _CRASHING)), line
    _assert_runs(cart, _GOOD)
    cart.run("grep 'status installed sl:' /var/log/dpkg.log; [ ! -e /usr/games/sl ]")
    cart.hand.shot("6-went-back")
    cart.say("went back from an update whose station crashes, and its unit and its package went back too")
