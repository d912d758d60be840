"""The clock, the network, power and the units. The system's tools are stand-ins."""

import datetime
import os
import re
import shutil
import socket
import subprocess
import time
from pathlib import Path

import pytest

from app.appliance import clock, inspection, network, power
from app.system import _time_source as time_source
from app.system import watchdog
from app.system.cart import Cart
from procedures.errors import InputError, TransferError

ROOT = Path(__file__).parents[3]
NMCLI = r"""
case "$*" in
  *"device status") printf '%s\n' 'eth0:ethernet:unavailable:' 'wlan0:wifi:connected:实验\:室' 'lo:loopback::' ;;
  *IP4.ADDRESS*) echo '10.0.0.5/24 | 10.0.1.5/24' ;;
  *CARRIER*) echo off ;;
  *"wifi list"*) printf '%s\n' 'a\\b:40::no' 'a\\b:90::no' ':99:WPA2:no' '实验\:室:50:WPA2:yes' 'firm:20:802.1X:no' ;;
  *UUID,TYPE*) echo old:802-11-wireless ;;
  *.ssid*) printf '%s\n' '实验\:室' ;;
  *passwd-file*) cat >"$0.given"; grep -qv wrong "$0.given" ;;
esac
"""


def test_the_watchdog(monkeypatch):
    name = f"calcart-test-{os.getpid()}"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("\0" + name)
        monkeypatch.setenv("NOTIFY_SOCKET", "@" + name)
        monkeypatch.setattr(watchdog, "_next_feed", 0)
        monkeypatch.setattr(watchdog, "_APART_S", 1e6)
        for call in (watchdog.feed, watchdog.feed, watchdog.ready):
            call()
        assert [systemd.recv(99), systemd.recv(99)] == [b"WATCHDOG=1", b"READY=1"]
    watchdog.ready()


def test_where_the_time_came_from(data, tmp_path, tools, monkeypatch):
    for name in ("SYNCED", "RTC", "BOOT"):
        monkeypatch.setattr(time_source, name, tmp_path / name)
    monkeypatch.setattr(time_source, "WRITTEN", datetime.date(2020, 1, 1))
    asked = tools("timedatectl")
    time_source.BOOT.write_text("first")
    assert clock.source(data) == "unknown"
    time_source.RTC.write_text("95")
    assert clock.source(data) == "unknown"
    time_source.RTC.write_text(str(int(time.time())))
    assert clock.source(data) == "battery"
    clock.set_time(data, datetime.datetime.fromisoformat("2027-03-01T08:00+08:00"))
    assert [line.split(" ", 1)[1] for line in asked()] == [
        "set-ntp false",
        "set-time 2027-03-01 00:00:00 UTC",
        "set-ntp true",
    ]
    assert clock.source(data) == "operator"
    time_source.SYNCED.touch()
    assert clock.source(data) == "network"
    time_source.SYNCED.unlink()
    time_source.RTC.unlink()
    time_source.BOOT.write_text("second")
    assert clock.source(data) == "unknown"


def test_a_time_that_is_refused(data, tools):
    asked = tools("timedatectl", 'case "$*" in *set-time*) echo denied >&2; exit 1;; esac')
    with pytest.raises(InputError, match="cannot be today"):
        clock.set_time(data, datetime.datetime(1999, 1, 1))
    with pytest.raises(InputError, match="no time zone"):
        clock.set_zone("--help")
    with pytest.raises(TransferError, match="denied"):
        clock.set_time(data, datetime.datetime(2030, 1, 1))
    assert (asked()[-1].endswith("set-ntp true"), (data / time_source.NOTE).exists()) == (True, False)


def test_links_and_networks(tools):
    tools("nmcli", NMCLI)
    assert network.links() == [
        network.Link("eth0", "ethernet", False, "", ""),
        network.Link("wlan0", "wifi", True, "实验:室", "10.0.0.5/24"),
    ]
    assert network.scan()[:2] == [
        network.Wifi("实验:室", 50, True, True),
        network.Wifi("a\\b", 90, False, False),
    ]


def test_joining(tools, tmp_path):
    asked = tools("nmcli", NMCLI)
    for ssid, password in (("", ""), ("a", "short"), ("a", "two\nlines!"), ("firm", "12345678")):
        with pytest.raises(InputError, match=r"bytes|characters|802\.1X"):
            network.join(ssid, password)
    with pytest.raises(TransferError, match="check the password"):
        network.join("实验:室", "wrong-one")
    assert re.search(r"delete uuid [-0-9a-f]{36}$", asked()[-1])
    assert "delete uuid old" not in str(asked())
    network.join("实验:室", " hunter\\2")
    assert asked()[-1].endswith("delete uuid old")
    assert "hunter" not in str(asked())
    assert (tmp_path / "bin/nmcli.given").read_text() == "802-11-wireless-security.psk:\\040hunter\\1342\n"


def test_ethernet(tools):
    asked = tools("nmcli", NMCLI)
    for bad in (
        ("eth0", "10.0.0"),
        ("eth0", "10.0.0.2", "10.9.0.1"),
        ("eth0", "10.0.0.2", "", "x"),
        ("wlan0", None),
    ):
        with pytest.raises(InputError, match=r"address|gateway|no Ethernet"):
            network.set_ethernet(*bad)
    network.set_ethernet("eth0", "10.0.0.2", "10.0.0.1", "10.0.0.1，10.0.0.3")
    (added,) = (line for line in asked() if "connection add" in line)
    assert "addresses 10.0.0.2/24 ipv4.gateway 10.0.0.1 ipv4.dns 10.0.0.1,10.0.0.3" in added


def test_no_switching_off_while_anything_is_driven(data, tools):
    asked = tools("systemctl")
    with Cart(data), pytest.raises(InputError, match="under way"):
        power.shut_down(data)
    (data / "holds/20270101").mkdir(parents=True)
    (data / "holds/20270101/unparked").touch()
    with pytest.raises(InputError, match="heating"):
        power.restart(data)
    shutil.rmtree(data / "holds")
    power.shut_down(data)
    assert asked() == ["--no-ask-password poweroff"]


def test_the_doctor_on_a_cart(installed, calcart, tmp_path, monkeypatch):
    monkeypatch.setattr(inspection, "ROOT", tmp_path)
    for name, content in {
        "proc/net/tcp": "head\n0: 00000000:0016 0:0 0A\n1: 0100007F:0277 0:0 0A\n2: 0500000A:9C40 0:0 01",
        "sys/class/drm/card1-DSI-1/status": "connected",
        "sys/class/hwmon/hwmon1/in0_lcrit_alarm": "1",
    }.items():
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text(content)
    found = list(inspection.examine(installed.data))
    assert ("network", "warning", "TCP ports are open: 22") in found
    assert [topic for topic, level, _ in found if level == "problem"] == ["unit", "unit", "watchdog", "power"]


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")
@pytest.mark.parametrize("unit", sorted(ROOT.glob("systemd/*.service")), ids=lambda unit: unit.stem)
def test_the_units(unit, tmp_path):
    copy = tmp_path / unit.name
    copy.write_text(re.sub(r"/opt/calcart/\w+/bin/calcart", "/bin/true", unit.read_text()))
    verified = subprocess.run(["systemd-analyze", "verify", "--man=no", copy], capture_output=True, text=True)
    assert (verified.returncode, unit.name in verified.stderr) == (0, False), verified.stderr
    if unit.stem == "calcart-system":
        # It runs dpkg, which no sandbox can hold. It can be kept from the network.
        assert "\nIPAddressDeny=any\n" in unit.read_text()
    else:
        rated = subprocess.run(["systemd-analyze", "security", "--offline=true", "--threshold=50", copy])
        assert rated.returncode == 0
