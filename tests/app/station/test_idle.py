"""The station between runs: what it carries from one task to the next, and what it makes of what it finds."""

import contextlib
import threading

import pytest

from app.certification import lifecycle
from app.records.record import Record, read_run, start_entry
from app.registry.registry import Registry
from app.station import station as stations
from app.station.site import Site
from app.system.alarms import Alarms
from app.system.cart import Cart
from hal.sim import modbus
from hal.sim.gpio import SimulatedGpio
from procedures import procedure as procedures
from procedures.errors import InputError
from procedures.text import Text
from tests.processes import wait_for
from tests.support import NOW, SHORT_BLOCK, make_job, write_job
from tests.wires import still_source


@pytest.fixture
def serve(data, monkeypatch):
    monkeypatch.setattr(stations, "IDLE_S", 0.01)
    with contextlib.ExitStack() as stack:

        def started():
            station = stations.Station(Site(stack.enter_context(Cart(data))))
            set_to_work(station, stack)
            return station

        yield started


@pytest.fixture
def hot(server):
    """A source at 60 °C, and the port of its controller."""
    source = still_source(60)
    return source, server.serial(modbus.RtuLine({1: modbus.Eurotherm(source)}))


def set_to_work(station, stack):
    """Runs it on a thread until the stack closes. Returns once it is idle."""
    shutdown = threading.Event()
    thread = threading.Thread(target=station.work, args=(shutdown,))
    thread.start()
    for ending in (thread.join, station.stop, shutdown.set):
        stack.callback(ending)
    until(station, lambda state: state["activity"] == "idle")


def until(station, condition):
    return wait_for(lambda: state if condition(state := station.board.state()) else None)


def codes(station):
    return [alarm.code for alarm in station.board.state()["alarms"]]


def on_port(port):
    return SHORT_BLOCK | {"device.0.instrument.port": port, "meter.0.instrument": None}


def interrupted_run(data, port="/nonexistent"):
    with Record.create(data / "runs", start_entry(make_job("dry-block", on_port(port)), NOW)) as record:
        return record.folder


def damage(folder, heating):
    with (folder / "journal.jsonl").open("ab") as journal:
        journal.write(b"spoilt\nspoilt\n")
    if heating:
        (folder / "unparked").touch()
    return folder


def test_a_mistyped_port_is_shown_and_raises_no_alarm_and_a_retired_source_goes(data, serve, hot):
    def put(port):
        bath = {"id": "bath", "range": [0, 100], "instrument": {"profile": "eurotherm", "port": port}}
        Registry(data).put("source", [bath])

    put("tcp://")
    station = serve()
    assert "tcp://host:port" in until(station, lambda state: state["live"])["live"]["bath"]["error"]
    put(hot[1])
    assert until(station, lambda state: state["sources"])["live"]["bath"]["setpoint"] == 60
    Registry(data).retire("source", "bath")
    assert until(station, lambda state: not state["live"])["alarms"] == []
    with pytest.raises(InputError, match="one connected source"):
        station.set("bath", 50)


def test_the_carts_own_equipment_comes_back_after_a_run(data, serve, server):
    port = server.serial(modbus.RtuLine({1: modbus.Eurotherm(still_source(25))}))
    data.mkdir()
    own = write_job(data, "dry-block", on_port(port) | {"device.0.id": "own"})
    (data / "station.toml").write_text(f'equipment = "{own.name}"\n')
    station = serve()
    station.start(procedures.find("dry-block"), make_job("dry-block", on_port(port)))
    until(station, lambda state: state["prompt"])
    station.stop()
    until(station, lambda state: state["cooling"] and "own" in state["live"])
    assert [source["id"] for source in station.board.state()["sources"]] == ["own"]


@pytest.mark.parametrize("at_station", [True, False])
def test_resuming_a_sheet_writes_its_documents_and_never_runs_its_job(office, serve, hot, at_station):
    folder = office.draft({"device.0.instrument.port": hot[1], "meter.0.instrument": None})
    journal = (folder / "journal.jsonl").read_bytes()
    for written in (folder / "results.json", *folder.glob("*.pdf")):
        written.unlink()
    if at_station:
        (station := serve()).resume()
        assert until(station, lambda state: state["last"] or state["prompt"])["prompt"] is None
    else:
        assert office.calcart("resume").status == 0
    assert (folder / "certificate.pdf").exists()
    assert ((folder / "journal.jsonl").read_bytes(), hot[0].setpoint) == (journal, 60)


def test_a_run_that_was_given_up_is_no_longer_offered(office, data, serve):
    folder = interrupted_run(data)
    station = serve()
    assert station.board.state()["interrupted"] == [folder.name]
    lifecycle.give_up(office.archive, folder, office.people["cal"], "wrong item")
    assert read_run(folder)[1].over
    until(station, lambda state: not state["interrupted"])


def test_a_damaged_record_that_heats_nothing_raises_no_alarm(data, serve):
    damage(interrupted_run(data), heating=False)
    assert codes(serve()) == []


@pytest.mark.parametrize("at_station", [True, False])
def test_a_damaged_journal_does_not_keep_its_source_heating(data, serve, calcart, hot, at_station):
    folder = damage(interrupted_run(data, hot[1]), heating=True)
    if at_station:
        assert codes(serve()) == ["cut-off"]
    else:
        assert calcart("park").status == 0
    assert (hot[0].setpoint, (folder / "unparked").exists()) == (20, False)


def test_a_damaged_run_that_cannot_be_parked_is_no_success_until_it_is_switched_off_by_hand(data, serve):
    folder = damage(interrupted_run(data), heating=True)
    station = serve()
    assert codes(station) == ["not-parked:block", "cut-off"]
    station.park()
    assert "no such port" in until(station, lambda state: state["parked"])["parked"]["block"]
    station.acknowledge()
    station.park(by_hand=True)
    assert until(station, lambda state: state["parked"])["parked"] == {"block": None}
    assert (codes(station), (folder / "unparked").exists()) == ([], False)


def test_a_file_of_alarms_that_is_no_text_is_an_alarm(data):
    data.mkdir()
    (data / "alarms.json").write_bytes(b'{"format":1,"alarms":[{"code":"\xff"}]}')
    assert [alarm.code for alarm in Alarms(data).up] == ["alarms-unreadable"]


def test_the_ice_point_cannot_take_the_pin_of_the_heaters_relay(data, cart, tmp_path):
    (tmp_path / "station.toml").write_text("heater_enable = 17\n")
    made = cart("fbg", {"ice_point.pin": 17})
    assert "pin 17 has another use" in made.go().reason.en
    made.assert_parked()
    data.mkdir()
    (data / "station.toml").write_text("stop_button = 17\n")
    with Cart(data, SimulatedGpio({})) as own, pytest.raises(InputError, match="another use"):
        Site(own).ice(made.job)


def test_a_refused_look_at_an_instrument_is_explained_in_both_languages(serve):
    def look():
        raise InputError(Text("no such port", "没有该端口"))

    station = serve()
    number = station.look_at(look)
    seen = until(station, lambda state: state["seen"])["seen"]
    assert seen == {
        "number": number,
        "error": "no such port",
        "text": {"en": "no such port", "zh": "没有该端口"},
    }
