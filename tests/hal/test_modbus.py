import os
import shutil
import subprocess
import termios

import pytest

from hal.errors import FileError, InstrumentError, NoReplyError, OverloadError
from hal.links.modbus import ModbusDevice
from hal.links.ports import Line, Ports
from hal.links.serial_port import SerialLink
from hal.sim.modbus import Eurotherm, Registers, RtuLine, TcpGateway, Yudian
from tests.wires import Transcript, once, still_source


class Numbered(Registers):
    """Each register holds its own address, so a reply shows what it answers."""

    def registers(self):
        return {address: address for address in range(100)}


def device_on(port, timeout_s=0.1):
    return ModbusDevice(Ports().link(port, Line()), 1, timeout_s, fence=(3, 50, 3))


def read_each(device, addresses):
    found = {}
    for address in addresses:
        try:
            found[address] = device.read(address, 1)[0]
        except InstrumentError:
            found[address] = None
    device.link.close()
    return found


def test_the_bytes_of_a_read(server):
    # A much-quoted pair of frames: device 1, one register from address 0, holding 10
    far = Transcript((bytes.fromhex("010300000001840a"), bytes.fromhex("010302000a3843")))
    assert read_each(device_on(server.serial(far)), [0]) == {0: 10}


@pytest.mark.parametrize("kind", ["rtu", "tcp", "rtu+tcp"])
@pytest.mark.parametrize("delay", [0.12, 0.2, 0.42])
def test_a_late_reply_never_answers_a_later_request(server, kind, delay):
    line = (TcpGateway if kind == "tcp" else RtuLine)({1: Numbered()})
    port = server.serial(line) if kind == "rtu" else kind.removesuffix("tcp") + server.tcp(line)
    once(line, lambda request: True, lambda reply: [(delay, reply)])
    found = read_each(device_on(port), range(1, 12))
    assert all(value in (address, None) for address, value in found.items())
    assert (found[1], found[11]) == (None, 11)


@pytest.mark.parametrize(
    "change",
    [
        lambda reply: [(0, reply[:4] + bytes([reply[4] ^ 1]) + reply[5:])],
        lambda reply: [(0, reply[:-1])],
        lambda reply: [(0, reply[:3]), (0.15, reply[3:])],
        lambda reply: [(0, b"\xff\x00garbage")],
    ],
    ids=["corrupt", "partial", "split", "noise"],
)
def test_a_damaged_reply_is_an_error_and_the_next_is_right(server, change):
    line = RtuLine({1: Numbered()})
    once(line, lambda request: True, change)
    found = read_each(device_on(server.serial(line)), range(1, 6))
    assert (found[1], found[4], found[5]) == (None, 4, 5)
    assert all(value in (address, None) for address, value in found.items())


def test_an_adapter_that_echoes_is_understood(server):
    line = RtuLine({1: Numbered()})
    line.tamper = lambda request, reply: [(0, request[:3]), (0.005, request[3:]), (0.005, reply)]
    assert read_each(device_on(server.serial(line), 1), [7, 8]) == {7: 7, 8: 8}


def test_a_dead_device_does_not_disturb_its_neighbour_on_the_line(server, connect):
    source = still_source(50)
    port = server.serial(RtuLine({2: Eurotherm(source)}))
    dead, alive = connect("eurotherm", port, address=1, timeout_s=0.05), connect("eurotherm", port, address=2)
    with pytest.raises(NoReplyError):
        dead.temperature()
    assert alive.temperature() == source.display()


@pytest.mark.parametrize(("scale", "raw"), [("°C", 1000), ("°F", 2120), ("K", 3732)])
def test_eurotherm_converts_the_panels_unit_and_writes_only_on_change(server, connect, scale, raw):
    controller = Eurotherm(still_source(50))
    controller.scale = scale
    driver = connect("eurotherm", server.serial(RtuLine({1: controller})))
    assert driver.temperature() == pytest.approx(controller.source.display(), abs=1e-4)
    driver.write_setpoint(100)
    driver.write_setpoint(100)
    assert controller.registers()[2] == pytest.approx(raw, abs=1)
    assert (controller.writes, driver.setpoint()) == (1, pytest.approx(100, abs=1e-4))


def test_eurotherm_with_a_broken_sensor_gives_no_temperature(server, connect):
    controller = Eurotherm(still_source())
    controller.status = 0x20
    with pytest.raises(OverloadError, match="sensor break"):
        connect("eurotherm", server.serial(RtuLine({1: controller}))).temperature()


class Fixed(Registers):
    def __init__(self, registers):
        self.known = registers

    def registers(self):
        return self.known


def test_a_controller_that_cannot_say_its_unit_needs_it_stated(server, connect):
    port = server.serial(RtuLine({1: Fixed({0x8002: 0x4354, 0x8003: 0, 1: 0, 2: 0, 3: 0})}))
    with pytest.raises(InstrumentError, match="state it"):
        connect("eurotherm", port).temperature()
    assert connect("eurotherm", port, unit="°F").temperature() == 100


@pytest.mark.parametrize(
    ("decimals", "raw", "celsius"), [(0, 123, 123), (1, -305, -30.5), (128, 1234, 123.4), (129, 1234, 12.34)]
)
def test_yudian_decimals(server, connect, decimals, raw, celsius):
    assert (
        connect("yudian", server.serial(RtuLine({1: Fixed({0x0C: decimals, 0x4A: raw})}))).temperature()
        == celsius
    )


@pytest.mark.parametrize("registers", [{0x0C: 1, 0x4A: 32767}, {0x4A: 250}, {0x0C: 77, 0x4A: 250}])
def test_yudian_without_data_or_decimals_gives_no_temperature(server, connect, registers):
    with pytest.raises(InstrumentError):
        connect("yudian", server.serial(RtuLine({1: Fixed(registers)}))).temperature()


def test_yudian_is_not_started_on_a_stored_programme(server, connect):
    controller = Yudian(still_source())
    controller.model, controller.segments, controller.source.on = 5187, 4, False
    driver = connect("yudian", server.serial(RtuLine({1: controller})))
    with pytest.raises(InstrumentError, match="programme"):
        driver.write_output(True)
    with pytest.raises(InstrumentError, match="does not fit"):
        driver.write_setpoint(3300)
    assert (controller.source.on, driver.identify()) == (False, "AI-518P")


def test_dias(server, connect):
    driver = connect("dias", server.serial(RtuLine({1: Fixed({257: 36370, 258: 950})})))
    assert (driver.temperature(), driver.emissivity()) == (2000, 0.95)


@pytest.mark.skipif(not shutil.which("mbpoll"), reason="mbpoll is not installed")
@pytest.mark.parametrize("kind", ["rtu", "tcp"])
def test_mbpoll_reads_and_sets_the_simulated_controller(server, kind):
    source = still_source(123.4)
    if kind == "rtu":
        where = ["-m", "rtu", "-b", "9600", "-P", "none", server.serial(RtuLine({1: Eurotherm(source)}))]
    else:
        where = [
            "-m",
            "tcp",
            "-p",
            server.tcp(TcpGateway({1: Eurotherm(source)})).rpartition(":")[2],
            "127.0.0.1",
        ]

    def mbpoll(options, *values):
        return subprocess.run(
            ["mbpoll", "-1", "-0", *options.split(), *where, *values],
            capture_output=True,
            text=True,
            check=True,
        ).stdout

    assert mbpoll("-r 2").split()[-1] == "1234"
    assert float(mbpoll("-r 32770 -t 4:float -B").split()[-1]) == pytest.approx(source.display(), abs=1e-3)
    mbpoll("-r 2", "500")
    assert source.setpoint == 50


def test_line_settings_reach_the_port(server):
    port = server.serial(Transcript())
    link = SerialLink(port, 19200, "E", 2)
    link.open()
    descriptor = os.open(port, os.O_RDWR | os.O_NOCTTY)
    _, _, flags, _, speed, _, _ = termios.tcgetattr(descriptor)
    os.close(descriptor)
    with pytest.raises(NoReplyError, match="another program"):
        SerialLink(port, 19200, "E", 2).open()
    assert (speed, bool(flags & termios.CSTOPB), link.simulated) == (termios.B19200, True, True)
    link.close()


def test_a_real_port_gets_its_parity_and_is_not_taken_for_a_simulator():
    link = SerialLink("/dev/null", 9600, "E", 1)
    with pytest.raises(NoReplyError, match="serial port"):
        link.open()
    assert (link._serial.parity, link.simulated) == ("E", False)


def test_instruments_on_one_line_must_agree_on_its_settings(connect):
    connect("eurotherm", "/dev/ttyUSB9")
    with pytest.raises(FileError, match="same baud"):
        connect("yudian", "/dev/ttyUSB9")


@pytest.mark.parametrize(("wire", "checksummed"), [("serial", True), ("tcp", False)])
def test_only_rtu_frames_count_as_checksummed(server, connect, wire, checksummed):
    far = (RtuLine if wire == "serial" else TcpGateway)({1: Numbered()})
    assert connect("eurotherm", getattr(server, wire)(far)).checksummed is checksummed
