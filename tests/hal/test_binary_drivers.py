import struct
import sys

import pytest

from hal.errors import InstrumentError
from hal.gpio import Contact, load_gpio
from hal.sim.gpio import SimulatedGpio
from hal.sim.pyrometers import Head, Optris
from tests.wires import Transcript, once

GET_PEAKS = b"\0\0\x09\0\0\0\0\0#GetPeaks"
HYPERION_PEAKS = struct.pack("<HHIQII4H3d", 32, 1, 0, 7, 0, 0, 2, 0, 0, 1, 1530.5, 1545.25, 1550.125)


def hyperion_reply(content, status=0, message=b""):
    return struct.pack("<BBHI", status, 0, len(message), len(content)) + message + content


def test_hyperion(server, connect):
    far = Transcript((GET_PEAKS, hyperion_reply(HYPERION_PEAKS, message=b"ok")))
    far.tamper = lambda request, reply: [
        (0.002, reply[index : index + 7]) for index in range(0, len(reply), 7)
    ]
    assert connect("hyperion", server.tcp(far), timeout_s=2).peaks() == {
        1: [1530.5, 1545.25],
        2: [],
        3: [],
        4: [1550.125],
    }


@pytest.mark.parametrize(
    "reply",
    [
        hyperion_reply(b"", 1, b"busy"),
        hyperion_reply(HYPERION_PEAKS[:-8]),
        hyperion_reply(HYPERION_PEAKS)[:-1],
        hyperion_reply(b"x"),
    ],
)
def test_hyperion_refuses_a_bad_reply_and_recovers(server, connect, reply):
    interrogator = connect(
        "hyperion", server.tcp(Transcript((GET_PEAKS, reply), (GET_PEAKS, hyperion_reply(HYPERION_PEAKS))))
    )
    with pytest.raises(InstrumentError):
        interrogator.peaks()
    assert interrogator.peaks()[4] == [1550.125]


def test_sm125_and_its_late_reply(server, connect):
    def reply(first):
        body = struct.pack("<3I4H12x2i2h", 1, 2, 3, 1, 0, 1, 0, first, 15451234, -1200, -1300)
        return b"#GET_PEAKS_AND_LEVELS", b"%010d" % len(body) + body

    far = Transcript(reply(15300000), reply(15309999))
    once(far, lambda request: True, lambda reply: [(0.25, reply)])
    interrogator = connect("sm125", server.tcp(far))
    with pytest.raises(InstrumentError):
        interrogator.peaks()
    assert interrogator.peaks() == {1: [1530.9999], 2: [], 3: [1545.1234], 4: []}


def test_fispec(server, connect):
    told = [
        b"Ke,0,8185000,8215000>",
        b"Ke,1,8285000,8315000>",
        b"KA,2>",
        b"iz,50000>",
        b"LED,1>",
        b"OBB,0>",
        b"a>",
    ]
    peaks = struct.pack("<4i", 8201234, 5000000, 8300000, 0) + bytes(8) + b"Ende"
    far = Transcript((b"?>", b"FiSpec FBG X100\r\n"), *((command, b"") for command in told), (b"P>", peaks))
    interrogator = connect("fispec", server.serial(far))
    interrogator.watch([(828.5, 831.5), (818.5, 821.5)])
    assert interrogator.peaks() == {1: [820.1234]}


def test_optris_on_rs485(server, connect):
    pyrometer = connect(
        "optris-ct",
        server.serial(Transcript((b"\xb5\x01", b"\x04\xd3"), (b"\xb5\x04", b"\x03\xb6"))),
        address=5,
    )
    assert (pyrometer.temperature(), pyrometer.emissivity()) == (23.5, 0.95)


def test_optris_in_burst_mode_is_refused(server, connect):
    with pytest.raises(InstrumentError, match="burst"):
        connect("optris-ct", server.serial(Transcript((b"\x01", b"\xaa\xaa\x04\xd3")))).temperature()


@pytest.mark.parametrize("delay", [0.12, 0.2, 0.42])
def test_optris_late_reply(server, connect, delay):
    given = []
    far = Optris(Head(lambda: given.append(500 + len(given)) or given[-1], lambda: 0.95))
    once(far, lambda request: True, lambda reply: [(delay, reply)])
    pyrometer, read = connect("optris-ct", server.serial(far), timeout_s=0.1), []
    for _ in range(10):
        try:
            read.append((pyrometer.temperature(), given[-1]))
        except InstrumentError:
            continue
    assert read
    assert all(value == latest != 500 for value, latest in read)


@pytest.mark.parametrize("ready_when_low", [True, False])
def test_the_ice_points_contact_ignores_a_bounce_and_takes_a_broken_lead_for_not_ready(ready_when_low):
    closed = [True] * 5 + [False, False, True] + [False] * 5
    contact = Contact(SimulatedGpio({17: lambda: closed.pop(0)}), 17, ready_when_low, apart_s=0)
    assert [contact.ready() for _ in range(3)] == [True, True, False]
    assert not Contact(SimulatedGpio({}), 17, ready_when_low).ready()


def test_gpio_off_a_pi_gives_a_clear_error(monkeypatch):
    monkeypatch.setitem(sys.modules, "RPi", None)
    with pytest.raises(InstrumentError, match="python3-rpi-lgpio"):
        load_gpio()
