"""The station with a bad card, bad settings, and commands that race."""

import contextlib
import errno
import io
import os
import socket
import threading
from types import SimpleNamespace

import msgspec
import pytest

from app.engine import _marker
from app.records.record import Record, read_run, start_entry
from app.station import protocol
from app.station import station as stations
from app.station.client import Client
from app.station.server import Server
from app.station.site import Site
from app.system.cart import Cart
from hal.errors import InstrumentError
from hal.sim import modbus
from hal.sim.gpio import SimulatedGpio
from procedures import procedure as procedures
from procedures.entries import SetPoint
from procedures.errors import InputError
from procedures.text import text
from tests.app.station.test_idle import codes, interrupted_run, on_port, set_to_work, until
from tests.processes import wait_for
from tests.support import NOW, make_job, write_job
from tests.wires import still_source


@pytest.fixture
def block(server, data):
    """A block at 60 °C, which is the cart's own equipment."""
    source = still_source(60)
    port = server.serial(modbus.RtuLine({1: modbus.Eurotherm(source)}))
    data.mkdir()
    write_job(data, "dry-block", on_port(port))
    (data / "station.toml").write_text('equipment = "job.toml"\n')
    return SimpleNamespace(source=source, port=port, job=make_job("dry-block", on_port(port)))


@pytest.fixture
def serve(data, block):
    with contextlib.ExitStack() as stack:

        def started(settings=None, gpio=None):
            if settings is not None:
                (data / "station.toml").write_bytes(settings)
            cart = stack.enter_context(Cart(data, gpio))
            station = stations.Station(Site(cart))
            stack.enter_context(Server(station, cart))
            set_to_work(station, stack)
            return station, stack.enter_context(Client.find(data))

        yield started


def cut_off(data, job, *entries):
    with Record.create(data / "runs", start_entry(job, NOW), *entries) as record:
        _marker.write(record)
        return record.folder


def refuse_writes(monkeypatch, data, number):
    """As a read-only card does. A full one refuses less."""

    def refusing(call, writes=lambda *_, **__: True):
        def checked(path, *arguments, **options):
            if str(path).startswith(str(data)) and writes(*arguments, **options):
                raise OSError(number, os.strerror(number))
            return call(path, *arguments, **options)

        return checked

    monkeypatch.setattr(os, "open", refusing(os.open, lambda flags, *_: flags & (os.O_WRONLY | os.O_RDWR)))
    monkeypatch.setattr(io, "open", refusing(io.open, lambda mode="r", *_, **__: set(mode) & set("wax+")))
    for name in ("replace", *(["unlink"] if number == errno.EROFS else [])):
        monkeypatch.setattr(os, name, refusing(getattr(os, name)))


def spoil(folder, how, monkeypatch):
    journal = folder / "journal.jsonl"
    if how == "read-only":
        refuse_writes(monkeypatch, folder.parents[1], errno.EROFS)
    elif how == "full and torn":
        journal.write_bytes(journal.read_bytes() + b'{"hash":"3fa2')
        refuse_writes(monkeypatch, folder.parents[1], errno.ENOSPC)
    elif how == "no journal":
        journal.unlink()
    elif how == "journal of zeros":
        journal.write_bytes(bytes(4096))
    else:
        (folder / "unparked").write_bytes((folder / "unparked").read_bytes().replace(b"/pts/", b"/ptz/"))


@pytest.mark.parametrize("at_station", [True, False])
@pytest.mark.parametrize(
    "how", ["read-only", "full and torn", "no journal", "journal of zeros", "bad marker"]
)
def test_a_run_that_was_cut_off_is_parked_whatever_became_of_the_card(
    data, block, serve, calcart, monkeypatch, how, at_station
):
    (data / "station.toml").unlink()
    spoil(folder := cut_off(data, block.job), how, monkeypatch)
    if at_station:
        state = serve()[1].state()
        expected = ["storage"] * (how == "read-only") + ["cut-off"]
        assert ([alarm["code"] for alarm in state["alarms"]], state["unparked"]) == (expected, [])
    else:
        assert calcart("park", "--json").json["sources"] == [
            {"source": "block", "parked": True, "problem": None}
        ]
    assert (block.source.setpoint, (folder / "unparked").exists()) == (20, how == "read-only")


def test_where_nothing_of_a_run_can_be_read_the_carts_equipment_is_parked_and_the_doubt_stays(
    data, block, serve
):
    folder = interrupted_run(data, block.port)
    (folder / "journal.jsonl").rename(folder / "lost")
    (folder / "unparked").touch()
    assert codes(serve()[0]) == [f"not-parked:{folder.name}", "cut-off"]
    assert (block.source.setpoint, (folder / "unparked").exists()) == (20, True)


@pytest.mark.parametrize(
    ("was_set", "lost", "status"), [(True, False, 1), (False, False, 0), (False, True, 1)]
)
def test_a_source_that_is_set_by_hand_is_in_doubt_unless_the_journal_clears_it(
    data, block, calcart, monkeypatch, was_set, lost, status
):
    wired = {"source.0.instrument": {"profile": "eurotherm", "port": block.port}, "source.1.instrument": None}
    entry = SetPoint(source="furnace" if was_set else "bath", value=60, read_back=None)
    spoil(cut_off(data, make_job("fbg", wired), entry), "no journal" if lost else "read-only", monkeypatch)
    assert (calcart("park").status, block.source.setpoint) == (status, 20)


def test_parking_after_a_cut_is_journalled_where_it_can_be(data, block, calcart):
    folder = cut_off(data, block.job, SetPoint(source="block", value=60, read_back=60))
    assert (calcart("park").status, read_run(folder)[1].driven) == (0, set())


@pytest.mark.parametrize(
    "bad", [b"stop_button = 99", b"buzzer = 13", b"\xff\x00[[", b"format = 7", b"typo = 1"]
)
def test_with_damaged_settings_it_starts_parks_and_drops_the_relay_but_does_not_heat(data, block, serve, bad):
    cut_off(data, block.job)
    (gpio := SimulatedGpio({})).levels[13] = 1
    station, _ = serve(b"heater_enable = 13\n" + bad + b'\nequipment = "job.toml"\n', gpio)
    assert (codes(station), block.source.setpoint, gpio.levels[13]) == (["cut-off", "settings:1"], 20, 0)
    station.acknowledge()
    with pytest.raises(InputError, match=r"settings are mended.*station\.toml"):
        station.set(None, 50)


def test_it_starts_without_its_gpio_lines_or_its_group(serve):
    gpio = SimulatedGpio({})
    gpio.setup = lambda *_, **__: 1 / 0
    station, _ = serve(b'stop_button = 5\ngroup = "no such group"\nequipment = "job.toml"\n', gpio)
    assert codes(station) == ["settings:group", "settings:1"]
    station.acknowledge()
    with pytest.raises(InputError, match="GPIO pin 5"):
        station.set(None, 50)


def test_it_starts_when_its_equipment_names_a_standard_that_is_gone(data, serve):
    write_job(data, "dry-block", {"standard": ["retired"]})
    station, client = serve()
    (message,) = client.state()["messages"]
    assert ("retired" in message["text"]["en"], codes(station)) == (True, [])


@pytest.mark.parametrize(
    ("line", "why"), [(b"stop_button = 5", "stop button"), (b"heater_enable = 3", "pull-up")]
)
def test_nothing_starts_with_the_button_held_or_a_relay_that_closes_by_itself(serve, line, why):
    station, _ = serve(b'equipment = "job.toml"\n' + line, SimulatedGpio({}))
    with pytest.raises(InputError, match=why):
        station.set(None, 50)


def test_a_buzzer_that_fails_is_an_alarm_and_no_more(serve):
    station, client = serve(b"buzzer = 6\n", gpio := SimulatedGpio({}))
    gpio.output = lambda *_: 1 / 0
    station.site.cart.alarms.sound("no-rise", text("cold"))
    assert [alarm["code"] for alarm in client.state()["alarms"]] == ["no-rise", "gpio:buzzer"]


def test_a_pause_cannot_outlast_its_run(block, serve):
    station, _ = serve()
    station.start(procedures.find("dry-block"), block.job)
    until(station, lambda state: state["prompt"])
    state, ending = station.board.state, threading.Thread(target=station.stop)

    def and_then_the_run_ends():
        station.board.state, before = state, state()
        # Whatever would end the run between the check and the change has to wait for the lock.
        ending.start()
        ending.join(0.2)
        assert ending.is_alive()
        return before

    station.board.state = and_then_the_run_ends
    station.pause()
    assert until(station, lambda state: state["run"] is None)["activity"] == "idle"
    with pytest.raises(InputError, match="no run"):
        station.pause()


def test_a_stop_withdraws_the_open_question_at_once(block, serve):
    station, _ = serve()
    station.start(procedures.find("dry-block"), block.job)
    until(station, lambda state: state["prompt"])
    with station.board.lock:
        station.park()
        assert station.board.state()["prompt"] is None
    assert until(station, lambda state: state["parked"])["parked"] == {"block": None}


def hold(station, client, block):
    client.send(protocol.Set(50))
    wait_for(lambda: block.source.setpoint == 50)


def test_a_file_name_that_is_no_utf_8_leaves_the_socket_working(data, block, serve):
    folder = interrupted_run(data)
    folder.rename(folder.with_name(os.fsdecode("副本".encode("gbk"))))
    assert len(serve()[1].state()["interrupted"]) == 1


def test_an_error_on_the_sockets_thread_leaves_stop_working(data, block, serve, monkeypatch):
    station, client = serve()
    hold(station, client, block)
    with monkeypatch.context() as patch:
        patch.setattr(Server, "_collect", lambda *_: 1 / 0)
        with pytest.raises((InstrumentError, ConnectionError)):
            client.state()
    with Client.find(data) as other:
        other.send(protocol.Stop())
    wait_for(lambda: block.source.setpoint == 20)


def test_a_stop_overtakes_a_command_that_is_blocked_on_the_card_and_cancels_it(
    data, block, serve, monkeypatch
):
    station, client = serve()
    hold(station, client, block)
    freed = threading.Event()
    monkeypatch.setattr(stations, "refuse_if_updating", lambda _: freed.wait(120))
    with socket.socket(socket.AF_UNIX) as raw, protocol.address(data) as address, raw.makefile("rb") as lines:
        raw.connect(address)
        raw.sendall(b'{"command":"set","celsius":55}\n{"command":"stop"}\n')
        wait_for(lambda: client.state()["activity"] == "idle")
        freed.set()
        first, second = (msgspec.json.decode(lines.readline()) for _ in range(2))
    assert ("a stop came" in first["error"]["en"], second, block.source.setpoint) == (True, {"ok": True}, 20)


def test_only_alarms_that_were_seen_are_acknowledged(data, serve):
    station, client = serve()
    alarms = station.site.cart.alarms
    alarms.sound("first", text("1"))
    assert client.send(protocol.Acknowledge())["acknowledged"] == []
    client.state()
    alarms.sound("second", text("2"))
    client.send(protocol.Acknowledge())
    assert codes(station) == ["second"]
    alarms.sound("third", text("3"))
    client.state()
    with Client.find(data) as other:
        other.send(protocol.Acknowledge((alarms.up[0].time,)))
        assert codes(station) == ["third"]
        other.send(protocol.Acknowledge())
    assert codes(station) == []


def test_an_alarm_is_up_before_the_card_takes_it(serve, monkeypatch):
    station, client = serve()
    freed = threading.Event()
    monkeypatch.setattr("app.system._checked.write", lambda *_: freed.wait(120))
    sounding = threading.Thread(target=station.site.cart.alarms.sound, args=("no-rise", text("cold")))
    sounding.start()
    wait_for(lambda: client.state()["alarms"])
    assert (client.send(protocol.Stop()), sounding.is_alive()) == ({"ok": True}, True)
    freed.set()
    sounding.join()
