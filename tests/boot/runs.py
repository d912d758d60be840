"""The steps that heat: a whole calibration, a power cut, a silent share, and the GPIO lines."""

import itertools
import json
import subprocess
import sys
import time
from pathlib import Path

from tests.boot import system, touch
from tests.boot.bench import Bench
from tests.boot.hand import PIN
from tests.boot.machine import wait

_LONG_S = 1800
# The station polls a source every 10 s. A silent share used to hold it for 120 s.
_LONGEST_GAP_S, _LONGEST_STOP_S = 20, 10
_ICE, _BUTTON, _RELAY = 17, 5, 6


def _heat(cart, bench):
    bench.plug_in()
    cart.start_job(bench.path)
    cart.attend("the source to heat", lambda: bench.is_heating)


def calibration(cart):
    hand = cart.hand
    if hand.rest()["page"] == "FirstStartPage":
        touch.first_start(cart)
    with Bench(cart.machine, "block") as bench:
        _heat(cart, bench)
        cart.attend("the first reading", lambda: hand.sees("Reading "))
        hand.shot("1-running")
        # A series of readings takes ten minutes.
        for check in (touch.rotations, touch.palm, touch.terminal, touch.diagnosis):
            check(cart)
        hand.go_home()
        hand.tap("Show the run")
        cart.attend("the second series", lambda: hand.sees("second"), _LONG_S)
        hand.tap("Skip")
        hand.wait_for("Departure on the certificate")
        hand.tap("Skip", "Not enough time on site")
        cart.attend("the run to end", lambda: hand.rest()["page"] == "RecordPage")
        assert bench.is_parked
    sign_and_export(cart)


def sign_and_export(cart):
    hand = cart.hand
    for duty in ("Submit, as calibrator", "Confirm, as checker", "Approve and issue"):
        hand.tap(duty)
        if hand.rest()["page"] == "Cautions":
            hand.tap("Continue")
        hand.key_in(PIN)
    hand.rest()
    hand.shot("1-issued")
    for file_system in ("vfat", "ext4"):
        with cart.machine.stick(image := cart.image.stick(file_system, file_system=file_system)):
            hand.tap("Export to USB")
            hand.rest()
            hand.shot(f"1-exported-{file_system}")
            assert hand.sees("The stick may be pulled"), hand.look()["texts"]
        hand.tap("OK")
        files = cart.image.read_stick(image, file_system).rglob("*.pdf")
        (certificate,) = (path for path in files if path.name != "raw-record.pdf")
        verify = [Path(sys.executable).with_name("calcart"), "verify", "--json", certificate]
        done = subprocess.run([*verify, "--data", cart.image.folder / "office"], capture_output=True)
        verdict = json.loads(done.stdout)
        assert (verdict["ok"], verdict["simulated"], verdict["recomputed"] > 0) == (True, True, True), verdict
        cart.say(f"certificate {verdict['number']}, from a fresh {file_system} stick, verifies on the host")


def power_cut(cart):
    hand, machine = cart.hand, cart.machine
    with Bench(machine, "block") as bench:
        _heat(cart, bench)
        run = cart.state()["run"]
        machine.cut_power()
        assert bench.is_heating
        began = time.monotonic()
        machine.power_on()
        bench.plug_in()
        wait("the source to be parked", lambda: bench.is_parked)
        cart.say(f"the source was parked {time.monotonic() - began:.0f} s after the power came back")
        hand.plug_panel()
        wait("the alarm", lambda: hand.rest()["page"] == "AlarmPage")
        wait("the alarm's picture", lambda: hand.shot("2-alarm").getbbox(), 15)
        assert abs(machine.ask("time") - time.time()) < 60, "the battery clock was overruled"
        hand.go_home()
        assert bench.is_parked
        hand.tap("Resume the interrupted run")
        cart.attend("the source to heat again", lambda: bench.is_heating)
        assert cart.state()["run"] == run
        hand.shot("2-resumed")
        cart.say(f"the run was resumed; Stop parked it in {cart.stop(bench):.1f} s")


def _add_share(cart):
    hand = cart.hand
    cart.settings("System", "Windows shares", "Add")
    for field, text in (("Address", "192.0.2.2/dts data"), ("Account", "dts"), ("Password", "no")):
        hand.tap(field)
        hand.write(text)
    hand.tap("Test and save")
    hand.give_pin()
    hand.wait_for("the account or the password is refused")
    hand.tap("OK", "Password")
    hand.write("fibre,1")
    hand.tap("Test and save")
    hand.give_pin()
    hand.wait_for("Its newest trace")
    hand.shot("3-share-tested")
    assert "Read-only" in cart.run("touch /mnt/shares/dts1/new", check=False)
    cart.say("added the share by touch; a wrong password was named, and even root cannot write to it")


def share(cart):
    hand = cart.hand
    cart.run("/usr/local/lib/check-boot/hosts dts")
    with Bench(cart.machine, "dts") as bench:
        _add_share(cart)
        _heat(cart, bench)
        cart.attend("the bath to settle", lambda: hand.sees("°C/min"))
        # The bath must be steady for ten minutes.
        system.join_wifi(cart)
        hand.go_home()
        hand.tap("Show the run")
        cart.attend("a trace", lambda: "Confirm" in hand.captions(), _LONG_S)
        hand.shot("3-trace")
        hand.tap("Confirm")
        cart.attend("the next trace", lambda: hand.sees("for a new trace"), _LONG_S)
        kept = cart.run(f"find /var/lib/calcart/runs/{cart.state()['run']} -name '*trace-*.csv' | head -n 1")
        cart.run(f"cmp {kept} /srv/dts/{kept[kept.rindex('trace-') :]}")
        drop = "table inet silence { chain in { type filter hook input priority 0; policy drop; }; }"
        cart.run(f"ip netns exec dts nft '{drop}'")
        began = time.monotonic()
        wait("the station to miss the share", lambda: not cart.state()["status"]["contact"], pause_s=2)
        time.sleep(max(0, began + _LONGEST_GAP_S + 5 - time.monotonic()))
        hand.shot("3-silent")
        assert bench.is_heating, "the run ended before Stop could be tried"
        times = [began, *(at for at in bench.asked_at if at > began), time.monotonic()]
        gap, stop = max(b - a for a, b in itertools.pairwise(times)), cart.stop(bench)
        cart.say(
            f"share silent: the bath went unasked for at most {gap:.1f} s, and Stop parked it in {stop:.1f} s"
        )
        assert gap < _LONGEST_GAP_S
        assert stop < _LONGEST_STOP_S
    # systemd goes through every mount as it builds a unit's sandbox.
    silent = _restart_station(cart)
    cart.run("ip netns exec dts nft delete table inet silence")
    system.share_opens(cart)
    cart.say(
        f"the station restarts in {silent:.0f} s with the share silent, else in {_restart_station(cart):.0f} s"
    )


def _restart_station(cart):
    began = time.monotonic()
    cart.run("systemctl restart calcart-station")
    return time.monotonic() - began


def gpio(cart):
    hand, chip = cart.hand, "/sys/module/pins/parameters"

    def ground(*pins):
        cart.run(f"echo {sum(1 << pin for pin in pins)} >{chip}/grounded")

    def relay_is_on():
        return bool(int(cart.run(f"cat {chip}/driven")) >> _RELAY & 1)

    ground(_BUTTON)
    cart.settings("System", "GPIO pins", "Stop button", f"GPIO {_BUTTON} ", "Heater relay", f"GPIO {_RELAY} ")
    hand.shot("4-pins")
    hand.tap("Save")
    hand.give_pin()
    hand.wait_for("The station now uses these pins")
    assert not relay_is_on()
    with Bench(cart.machine, "ice") as bench:
        bench.plug_in()
        cart.start_job(bench.path)
        cart.attend("the run to wait for the ice", lambda: hand.sees("aiting for the ice point"))
        hand.shot("4-no-ice")
        assert not bench.is_heating
        ground(_BUTTON, _ICE)
        cart.attend("the source to heat", lambda: bench.is_heating)
        assert relay_is_on()
        assert cart.state()["status"]["ice"] is True
        hand.shot("4-ice")
        began = time.monotonic()
        ground(_ICE)
        wait("the stop button to park the source", lambda: bench.is_parked, pause_s=0.1)
        cart.say(
            f"the ice contact held the run; the stop button parked it in {time.monotonic() - began:.1f} s"
        )
        assert not relay_is_on()
        ground(_BUTTON)
        wait("the run to end", lambda: cart.state()["activity"] == "idle", pause_s=2)
        hand.shot("4-stopped")
    # As the command line is run at a terminal, from a folder of the user's
    cart.run("cat >/tmp/job.toml", bench.path.read_bytes())
    said = cart.run(
        "systemctl stop calcart-station; cd /tmp; calcart park job.toml || :; systemctl start calcart-station"
    )
    assert "usb:0403:6001:SOURCE" in said, said
    cart.say("`calcart park job.toml` found its relative path with lgpio loaded")
