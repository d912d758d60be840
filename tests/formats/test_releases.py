"""What release 0.2 and each later one stored opens whole, and what they signed keeps its figures."""

import dataclasses
import datetime
import json
import re
import shutil
import sys

import pytest
from msgspec.structs import replace

from app._office import by_server, by_stick
from app._office import state as office_state
from app.appliance import _shares as shares
from app.appliance import backup
from app.certification import _affected as affected
from app.certification import issuing, lifecycle
from app.certification.verify import verify
from app.engine import _marker as marker
from app.engine.paces import Paces
from app.exchange import _log_columns as log_columns
from app.exchange import _printers as printers
from app.exchange import rclone
from app.exchange.sync import Sync
from app.instruments import _own_profiles as own_profiles
from app.instruments._commissioning import outcomes
from app.records import _control_chart as control_chart
from app.records import keys, numbers
from app.records.archive import Archive
from app.records.manifest import hashes
from app.records.record import read_run, unfinished
from app.registry import _checks as checks
from app.registry.kinds import KINDS
from app.registry.registry import Registry, check
from app.reports import dcc
from app.reports.findings import Findings
from app.system import _audit as audit
from app.system import _inherited as inherited
from app.system import _time_source as time_source
from app.system.alarms import Alarms
from app.system.cart import load_settings
from app.system.release import Release
from app.system.update_state import Consent, Store
from app.ui.models import _queue as queue
from app.ui.models import preferences
from app.update import _system_trial as system_trial
from hal.clock import Clock
from procedures import _editions
from procedures import procedure as procedures
from procedures.errors import InputError
from tests.formats.samples import NAMES, PASSPHRASE, RELEASES, about, log_file, served_from
from tests.formats.test_editions import figures, stored
from tests.support import make_job, pdf_pages

# The documents of each issued record, and words that its first one bears
ISSUED = {
    "dts": (["certificate"], "校准证书"),
    "radiation": (["certificate-01-P-3011", "notice-02-P-3012"], "Verification Certificate"),
    "inspection": (["certificate"], "Report of Inspection in Use"),
    "fits": (["certificate-01-P-201", "certificate-02-K-203", "certificate-03-N-204"], "100.03"),
    "switch": (["certificate"], "30.66"),  # the mean of 30.42, 30.96 and 30.60
    "field": (["certificate"], "0.014"),  # from -0.008 to +0.006
    "batch": (["certificate-01-GA-1", "certificate-02-GB-2", "certificate-03-GC-3"], "GA-1"),
    "withdrawal": (["withdrawal"], "GB-2"),
    "amendment": (["certificate-03-GC-3"], "FT-13"),
    "as-found": (["certificate"], "-0.90"),
    "as-left": (["certificate"], "-0.10 0.32 2"),  # the example of JJF 1257
}


class Sample:
    """Each folder is copied at its first use, as reading may change it."""

    def __init__(self, release, top):
        self.release, self.top, self.about = release, top, about(release)
        self.ids = self.about["records"]

    def __truediv__(self, name):
        if not (self.top / name).exists():
            shutil.copytree(self.release / name, self.top / name)
        return self.top / name

    def record(self, name, place="cart"):
        return self / place / "runs" / self.ids[name]


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def sample(request, tmp_path, monkeypatch):
    """It is used on the day after it was made, whatever today is."""
    made = Sample(request.param, tmp_path)
    later, clock = datetime.datetime.fromisoformat(made.about["made"]) + datetime.timedelta(1), Clock()
    monkeypatch.setattr(Clock, "wall", lambda _: later + datetime.timedelta(seconds=clock.monotonic()))
    monkeypatch.setattr(numbers, "machine", lambda: "sample")
    monkeypatch.setenv("CALCART_DATA", str(tmp_path / "cart"))
    return made


@pytest.fixture
def next_edition(monkeypatch):
    """A later release, whose new edition doubles every line of every budget."""
    edition = _editions.NEWEST + 1
    for name, module in list(sys.modules.items()):
        if name.startswith(("app.", "procedures.")) and "NEWEST" in vars(module):
            monkeypatch.setattr(module, "NEWEST", edition)

    def doubled(result):
        lines = tuple(replace(line, sensitivity=2 * line.sensitivity) for line in result.budget.line)
        return dataclasses.replace(result, budget=replace(result.budget, line=lines))

    for name in procedures.names():
        procedure = type(procedures.find(name))

        def evaluate(self, run, real=procedure.evaluate):
            evaluation = real(self, run)
            if run.edition >= edition:
                evaluation.results = [doubled(one) if one.budget else one for one in evaluation.results]
            return evaluation

        monkeypatch.setattr(procedure, "evaluate", evaluate)


def printed(pdf):
    return [" ".join(line.split()) for page in pdf_pages(pdf) for line in page.splitlines()]


@pytest.mark.parametrize("name", ISSUED)
def test_a_record_verifies_and_shows_what_was_signed_after_a_correction(sample, calcart, next_edition, name):
    folder, (documents, words) = sample.record(name), ISSUED[name]
    assert sorted(pdf.stem for pdf in folder.glob("*.pdf") if pdf.stem != "raw-record") == documents
    said = calcart("verify", folder, "--require-trusted", "--json").json
    assert (said["problems"], said["trusted"], said["recomputed"] > 0) == ([], True, name != "withdrawal")
    assert read_run(folder)[1].life.issued.software == f"calcart {sample.about['version']}"

    lines = [printed(folder / f"{document}.pdf") for document in documents]
    assert any(words in line for line in lines[0])
    if name != "withdrawal":
        rows = [set(re.findall(r"-?[\d.]*\d", line)) for document in lines for line in document]
        results = calcart("records", "show", folder, "--json").json["results"]
        assert figures(results) == figures(stored(folder))
        # A certificate has no row for these two.
        stated = [one for one in results if one["U_reported"] and one["item"] not in ("indication", "fit")]
        pairs = [{one["reported"], one["U_reported"]} for one in stated]
        assert pairs
        assert [pair for pair in pairs if not any(pair <= row for row in rows)] == []


def test_the_correction_would_change_every_certificate(sample, next_edition):
    listed = {one.id for one in affected.affected(Archive(sample / "cart"))}
    assert listed == {sample.ids[name] for name in ISSUED if name != "withdrawal"}


def test_a_certificate_verifies_alone_and_a_batch_knows_its_successors(sample, calcart, tmp_path):
    def alone(name, document):
        said = calcart("verify", shutil.copy(sample.record(name) / document, tmp_path), "--json").json
        assert (said["intact"], said["trusted"]) == (True, True)
        return said["replaced_by"]

    numbered = {name: read_run(sample.record(name))[1].life.issued.number for name in ISSUED}
    assert [alone("batch", f"{document}.pdf") for document in ISSUED["batch"][0]] == [
        None,
        numbered["withdrawal"],
        numbered["amendment"] + "-03",
    ]
    # This one carries a statement in place of its journal.
    assert alone("as-left", "certificate.pdf") is None


def test_the_approved_draft_is_issued_as_it_was_approved(sample, next_edition):
    archive, folder = Archive(sample / "cart"), sample.record("approved")
    with pytest.raises(InputError, match="needs its passphrase"):
        issuing.issue(archive, folder)
    issuing.issue(archive, folder, PASSPHRASE)
    assert verify(folder).problems == []
    # The count goes on, after the 11 records that were issued.
    assert re.fullmatch(r"SAMPLE-\d{4}-0012", read_run(folder)[1].life.issued.number)
    text = " ".join(printed(folder / "certificate.pdf"))
    assert [word for word in ("-0.10 0.32", "WT-7", "Approver C", "CNAS L0000") if word not in text] == []
    assert "attachments/01-ring.png" in hashes(folder)


def test_the_interrupted_run_goes_on_with_its_changed_points(sample, calcart):
    folder = sample.record("interrupted")
    assert unfinished(folder.parent) == [folder]
    assert marker._marked_run(folder).job.device[0].serial == "DB-24017"
    before = (folder / "journal.jsonl").read_bytes()
    assert calcart("resume", folder).status == 0
    run = read_run(folder)[1]
    assert (run.end.ending, sorted(run.points("deviation"))) == ("finished", [40, 45, 60])
    assert run.numbered[6][1].value == 40.1
    assert run.numbered[6][0].status != "accepted"  # its set was to be taken again
    assert (folder / "journal.jsonl").read_bytes().startswith(before)
    assert not (folder / "unparked").exists()


@pytest.mark.parametrize("place", ["cart", "office", "office-cart"])
def test_nothing_is_taken_for_damage(sample, calcart, place):
    data = sample / place
    before = {path: path.read_bytes() for path in data.rglob("[!.]*") if path.is_file()}
    done = calcart("check", "--data", data)
    assert (done.status, done.out.count("\n"), "Damaged: none" in done.out) == (0, 1, True), done.out
    assert [path for path, content in before.items() if path.read_bytes() != content] == []


def test_the_last_good_copies_restore_their_files(sample):
    data = sample / "cart"
    for name in ("registry/standard.json", "checks.json", "keys/cart-SAMPLE.pem"):
        (data / name).write_bytes((data / name).read_bytes()[:100])
    assert Registry(data).get("standard", "pt")["drift"] == 0.01
    assert len(checks.every(data)) == len(keys.Keys(data)._own_certificates(strict=True)) == 1


def test_the_registry_the_checks_and_the_audit_log(sample):
    registry = Registry(data := sample / "cart")
    for kind in KINDS.values():
        values = list(registry.values(kind.name).values())
        assert [check(kind, value) for value in values] == values
    assert [state["value"]["drift"] for state in registry.history("standard", "pt")] == [0.02, 0.01]
    assert registry.identify("cal", "1111").name.zh == "校准甲"
    assert (registry.laboratory.scope[0].best, registry.laboratory.seal[:4]) == (0.1, b"\x89PNG")

    # 0.0078 Ω over IEC 60751's 0.39083 Ω/°C
    (kept,) = checks.every(data)
    assert (kept.standard, kept.deviation, kept.passed, kept.person) == ("pt", 0.02, True, "cal")
    assert control_chart.keep(data, read_run(data / "holds" / kept.id)[1]) == kept

    log = audit.read(data)
    assert (log.problems, len(log.events)) == ([], (data / "audit.jsonl").read_bytes().count(b"\n"))
    assert [event.event for event in log.events].count("issued") == len(ISSUED)


def test_the_settings_and_notes(sample, calcart, monkeypatch, tmp_path):
    data = sample / "cart"
    assert (load_settings(data).equipment, load_settings(data).stop_button) == ("dts.toml", 5)
    assert preferences.load(data) == preferences.Preferences(
        language="en", dark=True, set_up=True, rotation=180
    )
    assert (printers.settings(data).width_mm, printers.settings(data).height_mm) == (60, 40)
    assert [(one.kept.id, one.title.split()[-1]) for one in queue.waiting(data)] == [
        ("queued", "DB-24017"),
        ("in preparation", "FT-12"),
    ]
    assert [alarm.code for alarm in Alarms(data).up] == ["no-rise"]
    job = make_job("dry-block")
    assert Paces(data, job, simulated=True).of("block").timings[0].end == 40
    assert log_columns.suggest(data, [log_file()], job) == {"reference": "CH1 (C)", "block": "CH2 (C)"}
    assert [own_profiles.check(path).role for path in own_profiles.listed(data)] == ["heat-source"]
    assert list(inherited.drafts(data)) == [NAMES["submitted"]]
    assert [one.id for one in affected._stored_notice(data).records] == [NAMES["fbg"]]
    monkeypatch.setattr(time_source, "BOOT", tmp_path / "boot")
    monkeypatch.setattr(time_source, "SYNCED", tmp_path / "never")
    time_source.BOOT.write_text("sample")
    assert time_source.source(data) == "operator"

    (outcome,) = outcomes.every(data)
    assert (outcome.verdict, outcome.passed_on) == ("passed", outcome.when.date())
    assert calcart("commission", "--replay", outcomes.log_path(data, outcome)).status == 0


def test_the_updaters_and_roots_files(sample, monkeypatch):
    store = Store(sample / "cart")
    assert (store._read_settings().channel, [line.why.zh for line in store.lines()]) == (
        "test",
        ["更新被中断"],
    )
    offer = store.read(store.offer, Release)
    assert store.read(store.consent, Consent).release == offer
    assert offer.system["3.11-aarch64"].packages[0].package == "rclone"
    monkeypatch.setenv("CALCART_ROOT", str(sample / "system"))
    assert system_trial.report().problem.zh == "示例"
    monkeypatch.setattr(shares, "SHARES", sample / "system" / "etc/calcart/shares")
    assert shares.listed() == [shares.Share(name="dts1", address="//pc/traces", account="lab", smb1=True)]


def test_the_files_that_users_wrote(sample, calcart):
    inputs = sample / "inputs"
    jobs = list(inputs.glob("job-*.toml"))
    assert (len(jobs) >= 5, {calcart("run", job, "--check").status for job in jobs}) == (True, {0})
    # IEC 60751's table, and the GUM's H.1
    assert calcart("convert", 138.5055, "ohm", "--sensor", inputs / "sensor.toml").out == "100.0000 °C\n"
    assert re.search(r"\b9[23] nm", calcart("budget", inputs / "budget.toml").out)


def test_the_cart_takes_the_offices_letters_from_the_server(sample):
    cart = Archive(sample / "office-cart")
    assert rclone.get_target(cart.data).url == "s3://bucket/records"
    with served_from(sample / "server"):
        status, outcome = by_server.sync(cart)
    assert status.problems + outcome.problems + outcome.refused == []
    assert outcome.took_registry
    assert cart.registry.get("customer", "new")["name"] == "New Ltd"
    issued = sample.record("issued at the office", "office-cart")
    assert hashes(issued) == hashes(sample.release / "office/runs" / issued.name)
    assert verify(issued).problems == []
    assert {one.record: one.text.en for one in outcome.received}[sample.ids["returned"]] == (
        "returned by Checker B: 序列号有误"
    )
    with pytest.raises(InputError, match="is the office's entry"):
        cart.registry.put("meter", [{"id": "dmm", "serial": "mine"}], cart.registry.identify("root", "9999"))


def test_the_office_takes_the_carts_letters_from_the_stick_and_issues(sample):
    office = Archive(sample / "office")
    assert list(office_state.read(office.data).peers) == ["SAMPL2"]
    assert (Sync(office).waiting(), Sync(office).status().sent) == ([], [sample.ids["issued at the office"]])
    outcome = by_stick.exchange(office, sample / "stick")
    assert outcome.problems + outcome.refused == []
    assert [one.record for one in outcome.received] == [sample.ids["sent"]]
    people, folder = {one.id: one for one in office.registry.people()}, sample.record("sent", "office")
    for duty, name in (("checker", "chk"), ("approver", "app")):
        lifecycle.confirm(office, folder, duty, people[name])
    issuing.issue(office, folder)
    assert re.fullmatch(r"SAMPL1-\d{4}-0002", read_run(folder)[1].life.issued.number)


@pytest.mark.parametrize(("place", "name", "count"), [("office", "SAMPL1", 2), ("office-cart", "SAMPL2", 3)])
def test_a_backup_is_restored(sample, data, place, name, count):
    (path,) = (sample / "stick").glob(f"calcart-backup-*-{name}-*.zip")
    assert backup.restore(data, path.parent, path.name, PASSPHRASE) == count
    for folder in ("runs", "registry"):
        for kept in (sample.release / place / folder).rglob("[!.]*.*"):
            assert (data / kept.relative_to(sample.release / place)).read_bytes() == kept.read_bytes()
    assert keys.Keys(data)._own_certificates(strict=True)


def test_an_export_verifies_and_the_table_of_results_keeps_its_keys(sample, calcart):
    data = sample / "cart"
    (folder,) = (sample / "stick").glob("export/*/")
    assert calcart("verify", folder, "--require-trusted", "--data", data).status == 0
    then = json.loads((sample / "stick" / "results.json").read_bytes())
    now = calcart("records", "results", "DB-24017", "--json").json
    assert [{key: row[key] for key in then["keys"]} for row in now["rows"]] == then["rows"] != []


@pytest.mark.parametrize(
    ("letter", "factor", "is_same"),
    [("b", 1 + 3e-8, True), ("b", 1 + 5e-7, False), ("c", 1.001, True), ("c", 1e6, False)],
)
def test_a_coefficient_may_differ_only_by_a_processors_rounding(sample, letter, factor, is_same):
    """This thermistor follows the β equation, so its c is zero but for rounding."""
    folder = sample.record("fits")
    procedure, run = read_run(folder)
    xml, count = re.subn(
        rf'(calcart_coefficient{letter}".*?<si:valueXMLList>)([^<]+)',
        lambda found: f"{found[1]}{float(found[2]) * factor:.10e}",
        (folder / "certificate-03-N-204.xml").read_text("utf-8"),
        flags=re.DOTALL,
    )
    named = list(dcc.differences(xml.encode(), Findings(procedure, run, procedure.evaluate(run))))
    assert (count, len(named)) == (1, 0 if is_same else 1)
