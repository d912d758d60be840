"""`calcart commission`, its outcome and its wire log, and profiles of the user's own."""

import datetime
import io
import sys
from pathlib import Path

import pytest

from app.instruments._commissioning import log, outcomes, steps
from app.instruments._commissioning.dialogue import Commissioning, Question, number
from app.system.update_state import Store
from app.ui.models.instruments import profiles_for
from app.ui.models.job_draft import JobDraft
from hal.sim import _baths as baths
from hal.sim import pyrometers
from hal.sim.modbus import Eurotherm, RtuLine, TcpGateway
from hal.sim.text import Multimeter
from procedures.equipment import Connection, Source
from tests.support import make_job, write_job
from tests.wires import still_source

REPORTS = sorted((Path(__file__).parent / "reports").glob("*.log"))
NOW = datetime.datetime(2026, 6, 1, 10, tzinfo=datetime.UTC)
EVERY_STEP = ["y", "C", "50.0", "y", "y", "y", "pull", "plug"]


class Person(io.StringIO):
    """Types these answers, and pulls and plugs the cable."""

    def __init__(self, line, answers):
        super().__init__()
        self.line, self.answers = line, list(answers)

    def readline(self, _=None):
        answer = self.answers.pop(0) if self.answers else ""
        if answer in ("pull", "plug"):
            self.line.tamper = (lambda request, reply: []) if answer == "pull" else None
            return "y\n"
        return answer and answer + "\n"


@pytest.fixture
def commission(calcart, server, monkeypatch):
    monkeypatch.setattr(steps, "SHOW_S", 0)
    ports = {}

    def call(profile, line, answers, *more):
        monkeypatch.setattr(sys, "stdin", Person(line, answers))
        if line not in ports:
            ports[line] = (server.tcp if isinstance(line, TcpGateway) else server.serial)(line)
        done = calcart("commission", profile, "--port", ports[line], "--timeout", 1, "--json", *more)
        done.states = {check["name"]: check["state"] for check in done.json.get("checks", ())}
        return done

    return call


def warnings(data, port, **more):
    job = make_job("dry-block", {"device.0.instrument": {"profile": "eurotherm", "port": port, **more}})
    return " ".join(warning.en for warning in outcomes.warnings(data, job))


def test_a_job_warns_of_a_source_that_never_passed(calcart, data, tmp_path):
    job = write_job(tmp_path, "dry-block", {})
    assert "never passed commissioning" in calcart("run", job, "--check").err
    assert "commissioning" not in calcart("run", job, "--check", "--simulate").err
    draft = JobDraft.of_file(data, job)
    assert [
        sum("commissioning" in str(one) for one in draft.review(simulated).warnings)
        for simulated in (False, True)
    ] == [1, 0]


def test_a_source_passes_is_left_parked_and_its_log_replays(commission, calcart, data):
    far = Eurotherm(still_source(50))
    line, setpoints, command = RtuLine({1: far}), [], far.source.command
    far.source.command = lambda celsius: (setpoints.append(celsius), command(celsius))
    done = commission("eurotherm", line, EVERY_STEP)
    assert done.states == dict.fromkeys(("identity", "unit", "reading", "step", "parking", "cable"), "passed")
    assert (done.status, done.json["verdict"], done.json["simulated"], setpoints) == (
        0,
        "passed",
        True,
        [52, 20],
    )
    port = done.json["instrument"]["port"]
    assert warnings(data, port) == warnings(data, port, address=1) == ""
    assert "never passed" in warnings(data, port, address=2)
    assert "never passed" in warnings(data, "/dev/ttyUSB0")
    assert [one["verdict"] for one in calcart("commission", "--json").json["instruments"]] == ["passed"]

    replayed = calcart("commission", "--replay", done.json["log"], "--json")
    assert (replayed.status, [step["kind"] for step in replayed.json["steps"]]) == (
        0,
        ["look", "look", "nudge", "look"],
    )
    # A report is made a failing test by writing the right value into it.
    path = Path(done.json["log"])
    path.write_text(path.read_text().replace('"read_back":52.0', '"read_back":53.0'))
    assert (calcart("commission", "--replay", path).status, setpoints) == (1, [52, 20])

    assert commission("eurotherm", line, ["y"]).json["verdict"] == "incomplete"
    assert warnings(data, port) == ""
    assert commission("eurotherm", line, ["n"]).status == 1
    assert "failed its last" in warnings(data, port)


@pytest.mark.parametrize(
    ("answers", "name", "state"),
    [
        ([], "step", "skipped"),
        (["y", "C", "50.0", "n"], "step", "skipped"),
        (["y", "C", " ", "y", "y"], "step", "skipped"),
        (["n", *EVERY_STEP[1:]], "identity", "failed"),
        (["y", "F", "122.0", "y"], "unit", "failed"),
        (["y", "C", "500", "y"], "reading", "failed"),
    ],
    ids=[
        "no answers",
        "no consent",
        "reading not compared",
        "another instrument",
        "another unit",
        "a tenfold reading",
    ],
)
def test_nothing_is_written_without_consent_and_a_reading_that_agrees(commission, data, answers, name, state):
    far = Eurotherm(still_source(50))
    done = commission("eurotherm", RtuLine({1: far}), answers)
    assert (done.states[name], far.writes) == (state, 0)
    assert warnings(data, done.json["instrument"]["port"])


def test_nothing_is_heated_during_an_update(commission, data):
    far, consent = Eurotherm(still_source(50)), Store(data).consent
    consent.parent.mkdir(parents=True)
    consent.touch()
    done = commission("eurotherm", RtuLine({1: far}), EVERY_STEP)
    assert (done.status, "an update is being installed" in done.err, far.writes) == (2, True, 0)


def test_a_controller_in_manual_mode_fails_and_the_user_is_told_to_switch_it_off(commission):
    far = Eurotherm(still_source(50))
    far.manual = True
    done = commission("eurotherm", RtuLine({1: far}), EVERY_STEP)
    assert (done.status, done.states["step"], done.states["parking"]) == (1, "failed", "failed")
    assert "may still be heating" in done.err
    assert "manual mode" in done.err


def test_a_bath_that_keeps_another_set_point_is_not_switched_on(commission):
    far, switched = baths.Julabo(still_source(200)), []
    far.source.command(on=False)
    far.remote, far.tamper = False, lambda request, reply: switched.append(request) or [(0, reply)]
    done = commission("julabo", far, ["y", "C", "200", "y", "y"])
    assert (done.states["step"], b"OUT_MODE_05 1\r" in switched) == ("failed", False)


def test_a_port_that_answers_with_the_cable_out_fails(commission, calcart):
    done = commission("eurotherm", TcpGateway({1: Eurotherm(still_source(50))}), [*EVERY_STEP[:6], "y", "y"])
    assert (done.states["cable"], calcart("commission", "--replay", done.json["log"]).status) == ("failed", 0)


def test_a_meter_and_a_pyrometer_that_does_not_tell_its_unit(commission):
    meter = Multimeter({102: ("Ω", lambda: 27.7123)})
    done = commission("scpi-dmm", meter, ["y", "２７,７１２"], "--channel", 102)
    assert (done.states["reading"], "1 mA" in done.json["checks"][1]["detail"]) == ("passed", True)
    head = pyrometers.Impac(pyrometers.Head(lambda: 932.0, lambda: 1.0))
    assert commission("impac-upp", head, ["y", "F"]).states["unit"] == "failed"
    assert commission("impac-upp", head, ["y", "F", "932"], "--unit", "F").states["reading"] == "passed"


def test_the_source_is_parked_if_the_step_is_broken_off(server):
    far = Eurotherm(still_source(50))
    step = steps.Step(
        kind="nudge", instrument=Connection(profile="eurotherm", port=server.serial(RtuLine({1: far})))
    )

    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        steps.perform(step, wait=interrupt)
    assert (far.writes, far.source.setpoint) == (2, 20)


@pytest.mark.parametrize(
    ("celsius", "span", "target"), [(50, (0, 100), 52), (99.5, (0, 100), 98), (22, (300, 1200), 24)]
)
def test_the_step_stays_below_the_top_of_the_range(celsius, span, target):
    assert steps._target(celsius, Source(id="a", range=span)) == target


def test_a_simulator_that_stands_in_vouches_for_no_real_port(data):
    connection = Connection(profile="eurotherm", port="/dev/ttyUSB0")
    session = Commissioning(steps.Step(kind="look", instrument=connection), NOW)
    flow = session.flow()
    next(flow)
    found = {
        "role": "dts",
        "identity": "a",
        "usb": None,
        "simulated": True,
        "stand_in": True,
        "wire": [],
    }
    assert isinstance(flow.send(found), Question)
    with pytest.raises(StopIteration):
        flow.send(True)
    session.outcome.checks[1:] = []
    outcomes.keep(data, session.outcome, session.log.text)
    assert (session.outcome.verdict, "never passed" in warnings(data, "/dev/ttyUSB0")) == ("passed", True)


def test_a_panels_digits():
    assert [number(typed) for typed in ("25", "-0,50", ".5", "1e3", "nan", "")] == [
        (25, 1),
        (-0.5, 0.01),
        (0.5, 0.1),
        *[None] * 3,
    ]


@pytest.mark.parametrize("content", ["", "hello", '# {"format": 1}', "\0" * 9, "# " + "[" * 9999])
def test_a_file_that_is_no_log_is_refused(calcart, tmp_path, content):
    (tmp_path / "a.log").write_text(content)
    done = calcart("commission", "--replay", tmp_path / "a.log")
    assert (done.status, "a.log" in done.err) == (2, True)


@pytest.mark.parametrize("path", REPORTS, ids=lambda path: path.stem)
def test_a_reported_wire_log_still_reads_the_same(path, monkeypatch):
    # A reply that takes longer than this still counts, as it comes before the identity.
    monkeypatch.setattr("hal.links.dialogue._PROMPT_S", 0.02)
    replayed = log.replay(path)
    assert replayed
    assert [step for step in replayed if not step.same] == []


def test_a_profile_from_a_stick_can_be_chosen_and_a_change_to_it_voids_the_pass(
    calcart, commission, data, tmp_path
):
    (stick := tmp_path / "stick").mkdir()
    (stick / "我的 油槽.TOML").write_bytes('based_on = "eurotherm"\ntitle = "油槽"\n'.encode("gbk"))
    (stick / "bad.toml").write_text('based_on = "eurotherm"\ntemprature = 1\n')
    bad, good = calcart("import", "--from", stick, "--json").json["files"]
    assert (good["sort"], bad["sort"], "temprature" in bad["detail"]) == ("profile", "unreadable", True)
    kept = calcart("profiles", "add", good["path"], "--json").json["profile"]
    assert profiles_for("heat-source", data)[0] == (kept, "我的-油槽.toml", "油槽")
    assert {"name": kept, "role": "heat-source", "title": "油槽"} in calcart("profiles", "--json").json[
        "profiles"
    ]
    port = commission(kept, RtuLine({1: Eurotherm(still_source(50))}), EVERY_STEP).json["instrument"]["port"]
    assert warnings(data, port, profile=kept) == ""
    Path(kept).write_text('based_on = "eurotherm"\nsetpoint = { address = 24 }\n')
    assert "never passed" in warnings(data, port, profile=kept)
