"""Flips a bit in a stored file, or cuts it short, and uses the cart: python -m benchmarks.damage [COUNT [FIRST SEED]]

Each use of the file must give the answer of the undamaged cart, or a message that names the file and the way back.
Which uses read which file is found by watching them on the undamaged cart, so a new stored file is not missed.
"""

import collections
import contextlib
import datetime
import io
import json
import logging
import os
import random
import re
import shutil
import sys
import tempfile
import traceback
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

from app._office import state as office_state
from app.appliance import _integrity as integrity
from app.appliance import _repair as repair
from app.appliance import backup, backup_file
from app.certification import _affected as affected
from app.certification import issuing, lifecycle
from app.certification.changes import parse_change
from app.certification.verify import verify
from app.cli.main import main
from app.engine import _marker as marker
from app.engine.paces import Paces
from app.exchange import _log_columns as log_columns
from app.exchange import _printers as printers
from app.exchange import export, inbox
from app.exchange.sheet import read_sheet
from app.exchange.sync import Sync
from app.instruments import _own_profiles as own_profiles
from app.instruments._commissioning import outcomes
from app.instruments.bench import _definition
from app.jobs import load_job
from app.records import _damage as damage
from app.records import history, keys, numbers
from app.records.archive import Archive
from app.records.manifest import hashes
from app.records.record import Record, is_sealed, read_run, unfinished
from app.registry import _checks as checks
from app.registry import _followed as followed
from app.registry import pins
from app.registry.kinds import KINDS
from app.registry.registry import Registry
from app.system import _audit as audit
from app.system import _checked as checked
from app.system import _inherited as inherited
from app.system import _time_source as time_source
from app.system.alarms import Alarms
from app.system.cart import load_settings
from app.system.update_state import Consent, Store
from app.ui.models import _queue as queue
from app.ui.models import preferences
from hal.errors import FileError
from procedures import procedure as procedures
from procedures.equipment import Connection
from procedures.errors import InputError
from procedures.text import text
from tests.office import Office
from tests.procedures.test_dry_block import EXAMPLE
from tests.support import QUICK_PIN_COST, make_job

TESTS = Path(__file__).parents[1] / "tests"
WORDS = "a passphrase"
WAY_BACK = re.compile(r"restore|backup|calcart check|again|anew")
# Damage to these may go unmentioned, as nothing rests on them alone: copies, the index, markers, and a ZIP's padding.
SPARE = re.compile(r"/\.[^/]+$|/index/|/sync/\w+/|/unparked$|\.zip$")
SLOW_SHARE = 0.05  # of the trials, which export, verify, issue or restore; the others make every quick use
_opened = []


def _watch(event, arguments):
    if _opened and event == "open" and isinstance(arguments[0], str | Path):
        _opened[0].add(Path(arguments[0]))


def _calcart(*arguments):
    with contextlib.redirect_stdout(io.TextIOWrapper(io.BytesIO())) as out:
        main([str(one) for one in arguments])
        return SimpleNamespace(json=json.loads(out.buffer.getvalue()), err="")


class Cart:
    """A cart of release 0.1 that has gone on working, with one of every kind of stored file."""

    def __init__(self, top):
        self.top, self.data, self.stick = top, top / "data", top / "stick"
        shutil.copytree(TESTS / "formats" / "0.1", data := self.data)
        shutil.copytree(TESTS / "app/appliance/formats/0.1/update", data / "update")
        for name in ("person", "pins", "laboratory"):
            (data / "registry" / f"{name}.json").unlink()
        # Each kind of file once, so that the trials are not spent on many alike
        for path in [*data.glob("sync/*/*"), *data.glob("[fr]*.toml"), *data.glob("dry*.toml")][1:]:
            path.unlink()
        for folder in data.glob("runs/*"):
            if not is_sealed(folder) and (folder / "results.json").exists():
                shutil.rmtree(folder)
        self.office = office = Office(data, _calcart)
        key = keys._make_key("The laboratory")
        keys.Keys(data)._store(data / "keys" / "laboratory.pem", key, "key-imported")
        self.issued, self.approved = office.issue(), office.draft()
        (top / "scan.pdf").write_bytes((self.issued / "certificate.pdf").read_bytes())
        lifecycle._attach(office.archive, self.approved, top / "scan.pdf", office.people["cal"])
        change = lambda record: parse_change(office.archive, "customer.address", "Park 9", record)  # noqa: E731
        lifecycle.correct(office.archive, self.approved, change, office.people["cal"], "moved")
        office.approve(self.approved)
        (alarms := Alarms(data)).acknowledge()
        alarms.sound("no-rise", text("a sample"))
        time_source.note_set_by_operator(data)
        (data / "station.toml").write_text('equipment = "dts.toml"\nstop_button = 5\nheater_enable = 13\n')
        self.stick.mkdir()
        (self.stick / "readings.csv").write_text(EXAMPLE)
        (self.sheet,) = (one.path for one in inbox.bring_in(data, self.stick))
        (self.stick / "readings.csv").unlink()
        (store := Store(data)).folder.joinpath("log.jsonl").rename(top / "log")
        store.log(Store(TESTS / "app/appliance/formats/0.1").lines()[0])
        self.profile = own_profiles.add(data, TESTS.parent / "assets/profiles/eurotherm.toml")
        when, port = datetime.datetime.now(), Connection(profile="eurotherm", port="/dev/none")
        outcomes.keep(data, outcomes.Outcome(format=1, when=when, instrument=port), "a wire log")
        checked.write(data / log_columns.REMEMBERED, b'{"format":1,"layouts":{"a":{"R-1":"B"}}}')
        standard = next(iter(office.registry.values("standard")))
        office.registry.put(
            "check_plan", [{"id": standard, "method": "ice-point", "limit": 0.02}], office.root
        )
        made = {"method": "ice-point", "point": 0.0, "deviation": 0.001, "limit": 0.02}
        checks.take(data, [checks.Check(id="a", when=when.astimezone(), standard=standard, **made)])
        printers.change(data, size="60x40")
        queue.keep(data, queue.Kept(id="a", document={"procedure": "fbg", "method": {}}))
        with office_state.changing(data) as state:
            state.tick()
        followed.write(office.registry.folder, followed.Followed(checks=["a"]))
        affected.survey(data)
        (self.interrupted,) = unfinished(data / "runs")
        with Record(self.interrupted) as record:
            marker.write(record)
        for path in data.glob("*.toml"):
            os.utime(path, (1e9, 1e9))
        self.backup = backup.back_up(data, self.stick, WORDS)
        self.folders = sorted(data.glob("runs/*"))

    def quick_uses(self):
        data, registry, archive = self.data, Registry(self.data), Archive(self.data)
        uses = {f"registry {kind}": lambda kind=kind: registry.values(kind) for kind in KINDS}
        uses |= {f"results {one.name}": lambda one=one: _results(one) for one in self.folders}
        item = next(iter(registry.values("item").values()))
        return uses | {
            "guard": lambda: (
                registry.is_guarded,
                registry.people("administrator"),
                registry.has_pin("root"),
            ),
            "pin": lambda: registry.identify("root", "9999"),
            "sign": lambda: _sign(data),
            "trusted": lambda: keys.Keys(data).trusted(),
            "list": lambda: {folder: summary for summary, folder in archive._listed()},
            "history": lambda: history.drift(archive, item, history.calibrations(archive, item)),
            "settings": lambda: load_settings(data),
            "job": lambda: load_job(data / "dts.toml", data)[1],
            "inbox": lambda: read_sheet(self.sheet, procedures.find("dry-block")).data,
            "target": lambda: Sync(archive).target,
            "update settings": lambda: Store(data)._read_settings(),
            "profile": lambda: _definition(str(self.profile)),
            "parking": lambda: (marker._marked_run(self.interrupted) or read_run(self.interrupted)[1]).job,
            "audit": lambda: _audit(data),
            "checks": lambda: checks.every(data),
            "printers": lambda: printers.settings(data),
            "office": lambda: office_state.read(data),
            "followed": lambda: followed.read(registry.folder),
        }

    def fallbacks(self):
        """Uses that by design go on without a file that is beyond repair, if `calcart check` names it."""
        data, store, job = self.data, Store(self.data), make_job("fbg")
        return {
            "cart id": lambda: numbers.cart_id(data),
            "alarms": lambda: Alarms(data).up,
            "paces": lambda: Paces(data, job, simulated=True).of("bath").timings,
            "screen": lambda: preferences.load(data),
            "clock": lambda: time_source.source(data),
            "sync status": lambda: Sync(Archive(data)).status(),
            "consent": lambda: store.read(store.consent, Consent),
            "offer": lambda: store.read(store.offer, dict),
            "update log": store.lines,
            "commissioning": lambda: outcomes.every(data),
            "log columns": lambda: log_columns.read_remembered(data),
            "affected": lambda: affected.unseen(data),
            "queue": lambda: queue.listed(data),
            "inherited": lambda: inherited.drafts(data),
        }

    def slow_uses(self):
        uses = {f"verify {one.name}": lambda one=one: _verify(one) for one in self.folders if is_sealed(one)}
        return uses | {"export": self._export, "issue": self._issue, "restore": self._restore}

    def _export(self):
        with tempfile.TemporaryDirectory(dir=self.top) as place:
            record = Archive(self.data).find(self.issued.name)
            done = export.export([record], Path(place), datetime.date.today())
            return {name: digest for name, digest in hashes(done.folder).items() if name[-5:] != ".xlsx"}

    def _issue(self):
        issuing.issue(Archive(self.data), self.approved)
        assert verify(self.approved).problems == [], "a bad record was sealed"
        return _results(self.approved)

    def _restore(self):
        with tempfile.TemporaryDirectory(dir=self.top) as new:
            backup.restore(Path(new), self.stick, self.backup, WORDS)
            return hashes(Path(new, "runs")), Registry(Path(new)).values("standard")


def _results(folder):
    procedure, run = read_run(folder)
    if not run.over:
        # The lost end of an interrupted run is measured again. What is left must be as it was.
        return run.job
    return run.job, [(r.item, r.point, r.value) for r in procedure.evaluate(run).results]


def _sign(data):
    for key in (keys.Keys(data).signing(), keys.Keys(data).signing(simulated=True)):
        assert keys.is_signed_by(key.chain[0], key.sign(b"text"), b"text"), "a bad signature"


def _audit(data):
    log = audit.read(data)
    for problem in log.problems:
        raise InputError(problem)
    return log.events


def _verify(folder):
    if problems := verify(folder).problems:
        # `verify` serves the customer too, who has no backup: the way back is the cart's to say.
        raise InputError(" ".join(problem.en for problem in (*problems, damage.problem(folder))))


class Campaign:
    def __init__(self, top):
        self.cart = cart = Cart(top)
        self.fallbacks, self.slow = cart.fallbacks(), cart.slow_uses()
        self.uses = cart.quick_uses() | self.fallbacks | self.slow
        # Once, so that whatever is made or migrated at its first use is there
        for name in self.uses.keys() - self.slow.keys():
            self.uses[name]()
        self.saved = {path: (path.read_bytes(), path.stat()) for path in self._present()}
        self.files = sorted(path for path, (content, _) in self.saved.items() if content)
        self.right, self.reads = {}, {}
        for name, use in self.uses.items():
            _opened.append(set())
            try:
                self.right[name] = use()
            finally:
                self.reads[name] = _opened.pop()
            self._put_back()
        self.reads["list"] |= {
            path for path in self.files if path.parts[-2] == "index" or "runs" in path.parts
        }
        self.counts, self.failures = collections.Counter(), []

    def _present(self):
        return [
            Path(top, name)
            for one in ("data", "stick")
            for top, _, names in os.walk(self.cart.top / one)
            for name in names
        ]

    def _put_back(self, also=None):
        for path in {*self._present(), *self.saved}:
            content, was = self.saved.get(path, (None, None))
            if content is None:
                path.unlink()
            elif path == also or not path.exists() or path.stat().st_mtime_ns != was.st_mtime_ns:
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(content)
                os.utime(path, ns=(was.st_atime_ns, was.st_mtime_ns))
        shutil.rmtree(self.cart.data / integrity.SET_ASIDE, ignore_errors=True)

    def unread(self):
        """Stored files that no use opens."""
        read = set().union(*self.reads.values())
        return [str(path.relative_to(self.cart.top)) for path in self.files if path not in read]

    def trial(self, seed):
        rng, path = random.Random(seed), self.files[seed % len(self.files)]
        content, was = self.saved[path]
        at, how = rng.randrange(len(content)), rng.choice(["flip", "flip", "cut"])
        flipped = bytes([content[at] ^ 1 << rng.randrange(8)]) + content[at + 1 :]
        path.write_bytes(content[:at] + flipped * (how == "flip"))
        # As the card does it: with no new time stamp
        os.utime(path, ns=(was.st_atime_ns, was.st_mtime_ns))
        if checked.verified(content) and checked.copy_of(path).exists() and rng.random() < 0.5:
            checked.copy_of(path).unlink()
            how += ", and its copy lost"
        names = [name for name in self.uses if path in self.reads[name]]
        quick, slow = ([name for name in names if (name in self.slow) == kind] for kind in (False, True))
        is_slow = slow and (not quick or rng.random() < SLOW_SHARE)
        try:
            ends = {
                self._use(name, path)
                for name in ([rng.choice(slow)] if is_slow else rng.sample(quick, len(quick)))
            }
            if self._named_by_check(path) and path.parent != self.cart.stick:
                ends.add("named")
                if not is_slow and rng.random() < SLOW_SHARE:
                    self._follow_way_back(path, quick)
            if path.parent == self.cart.approved and is_sealed(path.parent):
                mended = True  # An issue writes a draft's documents anew, and its record was verified.
            else:
                now = path.read_bytes()
                mended = now.rstrip(b"\n") == content.rstrip(b"\n") or checked.verified(now)
            assert mended or "named" in ends or SPARE.search(str(path)), "nothing notices the damage"
            self.counts["named" if "named" in ends else "right"] += 1
        except Exception as error:  # noqa: BLE001 - finding these is the purpose
            why = str(error) if isinstance(error, AssertionError) else traceback.format_exc(limit=-3)
            self.failures.append(
                f"seed {seed}, {path.relative_to(self.cart.top)}, {how} at {at}: {why}"[:900]
            )
        self._put_back(path)

    def _use(self, name, path):
        self.counts[f"uses: {name.split()[0] if name in self.slow else 'quick'}"] += 1
        try:
            found, right = self.uses[name](), self.right[name]
        except (InputError, FileError) as error:
            assert path.name in str(error) and WAY_BACK.search(str(error)), f"{name}: {error}"  # noqa: PT017, PT018
            return "named"
        if found == right:
            return "right"
        if name == "list":
            changed = [folder for folder in {*right, *found} if found.get(folder) != right.get(folder)]
            marked = [one for one in changed if path.is_relative_to(one) and found[one].state == "damaged"]
            assert marked == changed, "the list is wrong"
        else:
            assert name in self.fallbacks, f"{name} gave a wrong answer"
        assert self._named_by_check(path), f"{name} changed, and nothing names the file"
        return "named"

    def _named_by_check(self, path):
        """By the same calls that `calcart check` makes for this file."""
        folder = next((one for one in self.cart.folders if path.is_relative_to(one)), None)
        if folder:
            said = list(filter(None, [damage.problem(folder)]))
        else:
            report = integrity.check_files(self.cart.data)
            said = [*report.damaged.values(), *report.notes]
        return any(path.name in one.en and WAY_BACK.search(one.en) for one in said)

    def _follow_way_back(self, path, uses):
        cart = self.cart
        if integrity.check(cart.data).damaged:
            assert repair.repair(cart.data, cart.stick, None, WORDS, cart.office.root).problems == []
        elif "runs" not in path.parts:
            return
        for name in uses:
            assert self.uses[name]() == self.right[name], f"{name} is wrong after the repair"
        self.counts["way back followed"] += 1


def campaign(seeds):
    """Its hook on opening files cannot be removed, so it wants a process of its own."""
    sys.addaudithook(_watch)
    with contextlib.ExitStack() as stack:
        top = stack.enter_context(
            tempfile.TemporaryDirectory(dir="/dev/shm" if Path("/dev/shm").is_dir() else None)
        )
        # None of these bears on the outcome, and they would take most of the time.
        stack.enter_context(mock.patch.object(pins, "COST", QUICK_PIN_COST))
        stack.enter_context(mock.patch.object(backup_file, "COST", 16))
        stack.enter_context(mock.patch.object(os, "sync"))
        stack.enter_context(mock.patch.object(logging.getLogger("calcart"), "disabled", True))
        done = Campaign(Path(top))
        for seed in seeds:
            done.trial(seed)
    return done


if __name__ == "__main__":
    count, first = (*map(int, sys.argv[1:]), *(5000, 0)[len(sys.argv) - 1 :])
    result = campaign(range(first, first + count))
    print(f"{count} trials over {len(result.files)} files:", dict(sorted(result.counts.items())))
    print(
        "opened by no use:",
        result.unread(),
        f"\nfailures: {len(result.failures)}",
        *result.failures,
        sep="\n",
    )
    sys.exit(bool(result.failures))
