"""Settings of the cart. The real root script answers on a socket, in a temporary tree, with stand-in programs."""

import datetime
import importlib.util
import json
import os
import socketserver
import sys
import threading
import time
from pathlib import Path

import pytest

from app.appliance import _hardware as hardware
from app.appliance import _shares as shares
from app.appliance import clock, doctor, inspection, network
from app.exchange import stick
from app.registry.registry import Registry
from app.system import _audit as audit
from app.system import _root
from app.system.cart import Cart, load_settings
from hal import gpio
from hal.errors import InstrumentError
from hal.sim.gpio import SimulatedGpio
from procedures.errors import InputError, TransferError

SCRIPT = Path(__file__).parents[3] / "systemd/calcart-settings.py"
SHARE = {"do": "add_share", "name": "a", "address": "//pc/s", "account": "u", "password": "p", "smb1": False}


@pytest.fixture
def root(tmp_path, tools, monkeypatch):
    spec = importlib.util.spec_from_file_location("settings", SCRIPT)
    spec.loader.exec_module(script := importlib.util.module_from_spec(spec))
    script.ROOT = tmp_path / "root"
    script.ROOT.mkdir()
    for name in ("mount.cifs", "umount", "rfkill", "iw", "raspi-config"):
        tools(name)

    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            self.wfile.write(json.dumps(script.answer(self.rfile.readline())).encode() + b"\n")

    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr(_root, "ADDRESS", f"\0calcart-test-{os.getpid()}")
    monkeypatch.setattr(shares, "SHARES", script.ROOT / script.SHARES)
    monkeypatch.setattr(shares, "MOUNTS", script.ROOT / script.MOUNTS)
    with socketserver.UnixStreamServer(_root.ADDRESS, Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield script
        server.shutdown()


@pytest.fixture
def on_cart(tmp_path):
    (tmp_path / "opt").mkdir()
    (tmp_path / "opt/current").symlink_to("releases/0.2.0")


def put(path, content=""):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(content)
    return path


@pytest.mark.parametrize(
    "typed",
    [r"\\10.0.0.9\曲线 1\a", "smb://10.0.0.9/曲线 1/a/", " 10.0.0.9/曲线 1/a", "１０。０。０。９／曲线 1＼a"],
)
def test_a_shares_address_as_people_type_it(typed):
    assert shares.parse_address(typed) == "//10.0.0.9/曲线 1/a"


def test_a_share_is_added_read_and_removed(root):
    share = shares.save(shares.Share(address=r"\\pc\50% 曲线", account=r"LAB\li"), "a, b=")
    assert shares.listed() == [share]
    unit = (root.ROOT / "etc/systemd/system/mnt-shares-dts1.mount").read_text()
    assert "What=//pc/50%% 曲线\nWhere=/mnt/shares/dts1\n" in unit
    assert ("Options=ro,soft," in unit, "a, b" in unit) == (True, False)
    secret = shares.SHARES / "dts1.credentials"
    assert secret.read_text() == "username=li\npassword=a, b=\ndomain=LAB\n"
    assert secret.stat().st_mode & 0o777 == 0o600
    assert shares.save(shares.Share(address="pc/other"), "").name == "dts2"
    put(share.folder / "notes.txt", "no trace")
    assert "holds no trace" in shares.test(share).en
    put(share.folder / "1.csv", "distance,temperature\n0,20\n1,21\n2,22\n")
    assert "1.csv, has 3 samples" in shares.test(share).en
    shares.remove(share)
    assert list(root.ROOT.rglob("*dts1.*")) == []


@pytest.mark.parametrize(
    ("said", "meant"),
    [
        ("mount error(13): Permission denied", "password is refused"),
        ("mount error(2): No such file or directory", "no such share"),
        ("mount error(113): could not connect to 10.0.0.9", "does not answer"),
        ("mount error: could not resolve address for pc: Unknown error", "IP address"),
    ],
)
def test_a_share_that_cannot_be_mounted_is_not_kept(root, tools, said, meant):
    tools("mount.cifs", f"echo '{said}' >&2; exit 32")
    with pytest.raises(TransferError, match=meant):
        shares.save(shares.Share(address="pc/s", account="li"), "x")
    with pytest.raises(InputError, match="the computer, then"):
        shares.save(shares.Share(address="10.0.0.9"), "")
    assert list(root.ROOT.iterdir()) == []


@pytest.mark.parametrize(
    "asked",
    [
        *(
            SHARE | {"address": one}
            for one in ("//pc/s,rw", "//pc/s\n[Service]", "//pc/s/..", "-o", "//pc/s\\")
        ),
        *(SHARE | one for one in ({"name": "../a"}, {"account": "u,rw"}, {"password": "p\nusername=x"})),
        *(SHARE | one for one in ({"smb1": "no"}, {"name": None}, {"do": "run"}, {"password": "\ud800"})),
        {"do": "set_country", "country": "CN\n"},
        *({"do": "open_stick", "place": one} for one in ("/etc", "/media/calcart/..", "/media/calcart/a/b")),
        [],
    ],
)
def test_the_root_script_refuses_a_bad_request(root, tools, asked):
    mounts = tools("mount.cifs")
    assert root.answer(json.dumps(asked).encode())["error"] == "bad"
    assert (mounts(), list(root.ROOT.iterdir())) == ([], [])


@pytest.mark.parametrize(
    ("bus", "also_at", "opened"), [("usb2", "", True), ("mmc0", "", False), ("usb2", "/", False)]
)
def test_only_a_usb_sticks_top_folder_is_opened(root, bus, also_at, opened):
    (place := root.ROOT / "media/calcart/new").mkdir(0o755, parents=True)
    number = f"{os.major(place.stat().st_dev)}:{os.minor(place.stat().st_dev)}"
    lines = [f"36 35 {number} / {at} rw - ext4 /dev/sda1 rw" for at in ("/media/calcart/new", also_at) if at]
    put(root.ROOT / "proc/self/mountinfo", "\n".join(lines))
    (root.ROOT / "sys/dev/block").mkdir(parents=True)
    (root.ROOT / "sys/dev/block" / number).symlink_to(f"../../devices/{bus}/block/sda/sda1")
    root.answer(b'{"do": "open_stick", "place": "/media/calcart/new"}')
    assert (place.stat().st_mode & 0o7777 == 0o1777) == opened


def test_a_stick_that_belongs_to_root_is_opened_for_writing(data, tmp_path, monkeypatch):
    asked, fresh = [], stick.Stick("/dev/sda1", "/dev/sda", "", 1, "ext4", tmp_path)
    monkeypatch.setattr(stick, "find", lambda _data: [fresh])
    monkeypatch.setattr(os, "access", lambda *_: bool(asked))
    monkeypatch.setattr(_root, "ask", lambda _failure, action, place: asked.append((action, place)))
    for _ in range(2):
        with stick.mounted(data, fresh):
            assert asked == [("open_stick", str(tmp_path))]


@pytest.mark.usefixtures("on_cart")
def test_the_clock_is_kept_and_read_back(root, data, monkeypatch):
    monkeypatch.setattr(clock, "WRITTEN", datetime.date(2020, 1, 1))
    saved = put(root.ROOT / "var/lib/systemd/timesync/clock")
    os.utime(saved, (3e9, 3e9))
    # The stand-in for timedatectl sets nothing.
    with pytest.raises(TransferError, match="could not be set: "):
        clock.set_time(data, datetime.datetime(2021, 3, 1, 8), "li")
    assert saved.stat().st_mtime <= time.time()
    (event,) = audit.read(data).events
    assert (event.event, event.by, event.details["new"]) == ("clock-set", "li", "2021-03-01 08:00")
    clock.set_time(data, datetime.datetime.now())


def test_wifi_that_is_off_is_named_and_the_country_switches_it_on(root, tools):
    nmcli, raspi_config = tools("nmcli", "echo disabled"), tools("raspi-config")
    with pytest.raises(InputError, match="Wi-Fi is off"):
        network.join("lab", "12345678")
    with pytest.raises(InputError, match="no country"):
        hardware.set_country("China")
    hardware.set_country("cn")
    assert (raspi_config(), nmcli()[-1]) == (["nonint do_wifi_country CN"], "radio wifi on")
    for said, country in (("00", ""), ("CN", "CN")):
        tools("iw", f"printf 'global\\ncountry {said}: DFS-FCC\\n\\nphy#0\\ncountry 99: DFS-UNSET\\n'")
        assert hardware.country() == country


def test_charging_the_clocks_battery(root, monkeypatch):
    settings = put(root.ROOT / "boot/firmware/config.txt", before := "[cm4]\notg_mode=1\n")
    monkeypatch.setattr(hardware, "BOOT_SETTINGS", settings)
    monkeypatch.setattr(hardware, "CHARGER", root.ROOT / "charging_voltage")
    assert hardware.is_charging() is None
    put(hardware.CHARGER, "0")
    for _ in range(2):
        hardware.set_charging(True)
    assert settings.read_text() == before + "\n[all]\ndtparam=rtc_bbat_vchg=3000000\n"
    assert hardware.is_charging()
    hardware.set_charging(False)
    assert (settings.read_text(), hardware.is_charging()) == (before, False)


def test_without_the_root_script_the_way_out_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(_root, "ADDRESS", str(tmp_path / "none"))
    with pytest.raises(TransferError, match="installer"):
        hardware.set_radio(True)


@pytest.mark.usefixtures("on_cart")
def test_pins_are_set_and_the_rest_of_the_file_stays(data, tools, monkeypatch):
    asked = tools("systemctl")
    path = put(data / "station.toml", 'format = 1\ngroup = "lab"  # ours\nbuzzer = 4\nstop_button = 9')
    Registry(data).put("ice_point", [{"pin": 17}])
    monkeypatch.setitem(sys.modules, "RPi", None)
    for chosen, refusal in (
        ({"buzzer": 17}, "ice point"),
        ({"buzzer": 9}, "two uses"),
        ({"buzzer": 5}, "GPIO"),
    ):
        with pytest.raises((ValueError, InputError, InstrumentError), match=refusal):
            hardware.set_pins(data, chosen)
    with Cart(data, SimulatedGpio({})), pytest.raises(InputError, match="under way"):
        hardware.set_pins(data, {"buzzer": None})
    assert (load_settings(data).pins, asked()) == ([9, 4], [])
    monkeypatch.setattr(gpio, "load_gpio", bool)
    hardware.set_pins(data, {"buzzer": None, "heater_enable": 6})
    assert hardware.pins(data) == {"stop_button": 9, "buzzer": None, "heater_enable": 6, "ice_point": 17}
    assert ("# ours" in path.read_text(), asked()) == (
        True,
        ["--no-ask-password restart calcart-station.service"],
    )


def test_pins_with_fixed_pull_ups(data):
    with pytest.raises(InstrumentError, match="pull-up"):
        gpio.Contact(SimulatedGpio({}), 2, ready_when_low=False)
    assert not gpio.Contact(SimulatedGpio({}), 2).ready()
    put(data / "station.toml", "heater_enable = 3")
    found = [(one.level, one.text) for one in doctor.examine(data, None, None, None, "zh")]
    assert ("problem", "引脚 3 带有固定上拉电阻，软件未运行时其输出会接通") in found


def test_the_diagnosis_names_a_damaged_file_in_chinese(data):
    put(data / "registry/customer.json", "{")
    (found,) = (one.text for one in doctor.examine(data, None, None, None, "zh") if one.topic == "files")
    assert "customer.json：文件已损坏或丢失" in found


def test_loading_the_gpio_library_keeps_the_working_folder(tmp_path, monkeypatch):
    put(tmp_path / "RPi/GPIO.py", "import os\nos.chdir('/')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)
    try:
        gpio.load_gpio()
    finally:
        del sys.modules["RPi"], sys.modules["RPi.GPIO"]
    assert Path.cwd() == tmp_path


@pytest.mark.usefixtures("on_cart")
@pytest.mark.parametrize(("period", "level"), [("14s", "ok"), ("0", "problem")])
def test_a_watchdog_whose_kernel_has_no_state_file(data, tmp_path, tools, monkeypatch, period, level):
    monkeypatch.setattr(inspection, "ROOT", tmp_path)
    (tmp_path / "sys/class/watchdog/watchdog0").mkdir(parents=True)
    tools("systemctl", f"echo RuntimeWatchdogUSec={period}")
    assert ("watchdog", level) in [found[:2] for found in inspection.examine(data)]
