"""The samples' other files: the registry, settings, logs and notes, an export, and what root and users write."""

import contextlib
import importlib.util
import shutil
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

from app.certification import _affected as affected
from app.exchange import _log_columns as log_columns
from app.exchange import _printers as printers
from app.exchange import _results_table as results_table
from app.exchange import export
from app.instruments import _own_profiles as own_profiles
from app.instruments._commissioning import steps
from app.jobs import example_path
from app.jobs._check_job import check_job
from app.records import _control_chart as control_chart
from app.records.record import HOLDS, Record, start_entry
from app.system import _inherited as inherited
from app.system import _time_source as time_source
from app.system import update_state
from app.system.alarms import Alarms
from app.system.release import Release, Wheel, _Package, _System, _SystemFile
from app.ui.models import _queue as queue
from app.ui.models import preferences
from app.update._system import main as root_step
from app.update._system.basics import Places, RefusalError
from hal.clock import Clock
from hal.sim.modbus import Eurotherm, RtuLine
from hal.sim.server import Server
from procedures import procedure as procedures
from procedures.entries import End, Reading, SetBegun, SetEnded, SetKey
from procedures.text import Text
from tests.app.instruments.test_commissioning import EVERY_STEP, Person
from tests.formats.samples import NAMES, RECORDS, log_file
from tests.support import document, make_job
from tests.wires import still_source

ROOT = Path(__file__).parents[2]
PT100 = {"id": "pt", "serial": "P-1", "sensor": {"kind": "cvd", "r0": 100, "range": [-50, 200]}}
# The example H.1 of the GUM
BUDGET = """format = 1
title = "End gauge"
unit = "nm"
probability = 0.99
line = [
  { name = "standard", u = 25, dof = 18 },
  { name = "difference", u = 9.7, dof = 25.6 },
  { name = "expansion", u = 2.9, dof = 50 },
  { name = "temperature", u = 16.6, dof = 2 },
]
"""


def make(cart, top, records):
    _registry(cart)
    _check_of_a_standard(cart)
    _commissioning(cart)
    _settings(cart.data)
    _updater(cart.data, top)
    _of_release_0_1(cart)
    _root(top / "system")
    _inputs(top / "inputs")
    exported = export.export([cart.archive.find(records["withdrawal"])], top / "stick", Clock().wall().date())
    exported.folder.rename(top / "stick/export")
    table = top / "stick/results.json"
    table.write_bytes(results_table.collect(cart.archive, ["DB-24017"]).encode(table))


def _registry(cart):
    put, example = cart.registry.put, document("dry-block")
    put("customer", [{"id": "acme", "name": {"zh": "示例", "en": "Acme"}, "address": "Park 8"}])
    put("meter", example["meter"], cart.root)
    put("standard", example["standard"], cart.root)
    for drift in (0.02, 0.01):
        put("standard", [PT100 | {"drift": drift}], cart.root)
    put("check_plan", [{"id": "pt", "method": "ice-point", "limit": 0.05}], cart.root)
    for name in procedures.names():
        put("item", [document(name)["device"][0] | {"id": name, "procedure": name, "customer": "acme"}])
    put("source", document("radiation")["source"], cart.root)
    put("interrogator", [document("fbg")["interrogator"] | {"id": "i"}], cart.root)
    put("hygrometer", [{"id": "h", "instrument": {"profile": "xy-md02", "port": "/dev/ttyUSB2"}}], cart.root)
    put("ice_point", [{"pin": 17}], cart.root)
    job = {"procedure": "dry-block", "standard": ["reference", "short"], "method": example["method"]}
    put("template", [{"id": "t", "name": "T", "job": job}])


def _check_of_a_standard(cart):
    start = start_entry(check_job(cart.data, "pt", "cal"), Clock().wall())
    readings = [
        Reading(channel="pt", role="reference", row=row, value=ohms, unit="Ω", origin="typed")
        for row, ohms in enumerate((100.0039, 100.0117), 1)
    ]
    with Record.create(cart.data / HOLDS, start) as record:
        record.write(SetBegun(key=SetKey("check", 0.0)), *readings, SetEnded(), End(ending="finished"))
        control_chart.keep(cart.data, record.run)


def _settings(data):
    shutil.copy(example_path("dts"), data / "dts.toml")
    (data / "station.toml").write_text('format = 1\nequipment = "dts.toml"\nstop_button = 5\n')
    preferences.save(data, preferences.Preferences(language="en", dark=True, set_up=True, rotation=180))
    printers.change(data, size="60x40")
    own_profiles.add(data, ROOT / "assets/profiles/eurotherm.toml")
    job = {"procedure": "dry-block", "template": "t", "customer": "acme", "device": ["dry-block"]}
    queue.keep(data, queue.Kept(id="queued", document=job, queued=True, accepted=["a warning"]))
    entering = {"item": {"model": "FT-12", "customer": "acme"}}
    queue.keep(data, queue.Kept(id="in preparation", document={"procedure": "fbg"}, entering=entering))
    columns = {"reference": SimpleNamespace(column="CH1 (C)"), "block": SimpleNamespace(column="CH2 (C)")}
    log_columns.remember(data, [log_file()], make_job("dry-block"), columns)
    Alarms(data).sound("no-rise", Text("a sample", "示例"))


def _commissioning(cart):
    line = RtuLine({1: Eurotherm(still_source(50))})
    with (
        contextlib.closing(Server()) as server,
        mock.patch.object(steps, "SHOW_S", 0),
        mock.patch("sys.stdin", Person(line, EVERY_STEP)),
    ):
        cart.ask("commission", "eurotherm", "--port", server.serial(line), "--timeout", 1)


def _updater(data, top):
    wheel = Wheel("calcart-9.0.0-py3-none-any.whl", "0" * 64, 1)
    package = _Package("rclone_1_arm64.deb", "1" * 64, 1, "rclone", "Package: rclone\n")
    system = _System(_SystemFile("system.zip", "2" * 64, 1), "rclone", [package])
    release = Release(
        version="9.0.0",
        notes=Text("Notes", "说明"),
        wheels={"3.11-aarch64": [wheel]},
        system={"3.11-aarch64": system},
    )
    store = update_state.Store(data)
    store.write(store.settings, update_state.Settings(url="https://updates.example/calcart", channel="test"))
    store.write(store.offer, release)
    store.write(store.consent, update_state.Consent(release=release, by="root"))
    why = Text("the update was cut off", "更新被中断")
    store.log(
        update_state.Line(when=update_state.now(), event="went-back", old="0.2.0", new="9.0.0", why=why)
    )
    (top / "boot").write_text("sample")
    with mock.patch.multiple(time_source, BOOT=top / "boot", SYNCED=top / "never"):
        time_source.note_set_by_operator(data)


def _of_release_0_1(cart):
    """What a cart that was updated notes of its older records: a submitted draft, and an affected certificate."""
    for name in ("submitted", "fbg"):
        shutil.copytree(RECORDS / "runs" / NAMES[name], cart.archive.runs / NAMES[name])
    inherited.note(cart.data, [cart.archive.runs / NAMES["submitted"]])
    affected.survey(cart.data)
    # The tests put them back.
    for name in ("submitted", "fbg"):
        shutil.rmtree(cart.archive.runs / NAMES[name])


def _root(system):
    places = Places(system, system, system)
    places.own.mkdir(parents=True)
    root_step._report(places, error=RefusalError("a sample", "示例"))
    spec = importlib.util.spec_from_file_location("settings", ROOT / "systemd/calcart-settings.py")
    spec.loader.exec_module(settings := importlib.util.module_from_spec(spec))
    share = {"name": "dts1", "address": "//pc/traces", "account": "lab", "password": "a-sample", "smb1": True}
    with mock.patch.multiple(settings, ROOT=system, run=mock.Mock()):
        settings.add_share(share)
    # Only the system reads these.
    shutil.rmtree(system / settings.UNITS.rpartition("/")[0])
    (system / settings.SHARES / "dts1.credentials").unlink()


def _inputs(folder):
    folder.mkdir()
    for name in procedures.names():
        shutil.copy(example_path(name), folder / f"job-{name}.toml")
    (folder / "budget.toml").write_text(BUDGET)
    (folder / "sensor.toml").write_text('format = 1\nkind = "cvd"\nr0 = 100\n')
