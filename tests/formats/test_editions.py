"""A corrected calculation changes no signed figure, and what is signed is what was approved."""

import csv
import dataclasses
import io
import json
import os
import subprocess
import sys
import zipfile
from importlib import metadata
from pathlib import Path

import pytest
from msgspec.structs import replace

from app.certification import _affected, issuing, lifecycle
from app.certification.verify import verify
from app.records import numbers
from app.records.archive import Archive
from app.records.record import read_run
from app.ui.models import record_view
from procedures import _editions, life
from procedures import procedure as procedures
from tests.formats.samples import ISSUED, NAMES, copy_sample
from tests.office import DUTIES
from tests.support import pdf_pages

ROOT = Path(__file__).parents[2]


@pytest.fixture
def old(data, monkeypatch):
    """A data folder of 0.1."""
    monkeypatch.setattr(numbers, "machine", lambda: "sample")
    return {name: data / "runs" / folder for name, folder in copy_sample(data).items()}


def double_the_holes_line(monkeypatch, since):
    """A deliberate change of one coefficient. JJF 1257's example then has U = 0.35 in place of 0.32.

    By hand: the line grows from 0.07/√3 to 0.14/√3, so uc² = 0.1616² + 0.0049, and uc = 0.1761.
    """
    procedure = type(procedures.find("dry-block"))
    evaluate = procedure.evaluate

    def changed(result):
        lines = [
            replace(line, sensitivity=2.0) if "holes" in getattr(line.name, "en", "").lower() else line
            for line in result.budget.line
        ]
        return dataclasses.replace(result, budget=replace(result.budget, line=tuple(lines)))

    def patched(self, run):
        evaluation = evaluate(self, run)
        if run.edition >= since:
            evaluation.results = [changed(one) if one.budget else one for one in evaluation.results]
        return evaluation

    monkeypatch.setattr(procedure, "evaluate", patched)


def figures(results):
    return [(r["item"], r["point"], r["reported"], r["U_reported"], r["conforms"]) for r in results]


def stored(folder):
    return json.loads((folder / "results.json").read_bytes())["results"]


def confirm_and_issue(data, folder):
    archive = Archive(data)
    people = {person.id: person for person in archive.registry.people()}
    while duty := read_run(folder)[1].life.next_duty:
        lifecycle.confirm(archive, folder, duty, people[DUTIES[duty]])
    issuing.issue(archive, folder)
    assert verify(folder).problems == []


def person(data, name="cal"):
    return next(one for one in Archive(data).registry.people() if one.id == name)


def shown_everywhere(calcart, data, folder):
    """U of the first result on the command line, on the screen and in the export."""
    (out := data.parent / "out").mkdir()
    assert calcart("export", folder.name, "--to", out).status == 0
    rows = list(csv.DictReader(io.StringIO(next(out.rglob("*-results.csv")).read_text("utf-8-sig"))))
    return {
        calcart("records", "show", folder, "--json").json["results"][0]["U_reported"],
        record_view.load(data, folder).findings.evaluation.results[0].reported_uncertainty,
        rows[0]["U"],
    }


@pytest.mark.parametrize("name", ISSUED)
def test_a_sample_verifies_and_shows_its_figures_after_a_correction(old, calcart, monkeypatch, name):
    double_the_holes_line(monkeypatch, since=2)
    said = calcart("verify", old[name], "--require-trusted", "--json").json
    assert (said["problems"], said["edition"], said["recomputed"] > 0) == ([], 1, True)
    assert figures(calcart("records", "show", old[name], "--json").json["results"]) == figures(
        stored(old[name])
    )


def test_the_samples_are_what_they_are_called(old):
    assert {read_run(old[name])[1].job.procedure for name in ISSUED} >= {
        "dry-block",
        "fbg",
        "dts",
        "radiation",
    }
    assert [len(list(old["radiation"].glob(f"{kind}*.pdf"))) for kind in ("certificate", "notice")] == [1, 1]
    assert read_run(old["amendment"])[1].life.replaces.id == old["dry-block"].name
    assert read_run(old["as-left"])[1].job.as_found.record == old["as-found"].name


def test_an_amendment_takes_the_new_figure(old, data, calcart, monkeypatch):
    double_the_holes_line(monkeypatch, since=2)
    assert shown_everywhere(calcart, data, old["as-left"]) == {"0.32"}
    amendment = lifecycle.reopen(Archive(data), old["as-left"], "amendment", person(data), "corrected U")
    confirm_and_issue(data, amendment)
    assert stored(amendment)[0]["U_reported"] == "0.35"
    # The as-found results stay in the edition in which they were signed.
    assert "180 -0.90 0.32 2 -0.10 0.35 2" in " ".join(
        "".join(pdf_pages(amendment / "certificate.pdf")).split()
    )
    assert "Arithmetic: edition 2" in calcart("verify", amendment).out
    assert verify(old["as-left"]).problems == []


def test_an_approved_draft_is_signed_as_it_was_approved(old, data, monkeypatch):
    double_the_holes_line(monkeypatch, since=2)
    confirm_and_issue(data, old["approved"])
    assert (stored(old["approved"])[0]["U_reported"], verify(old["approved"]).edition) == ("0.32", 1)
    assert old["approved"].name in [one.id for one in _affected.affected(Archive(data))]


def test_a_submitted_draft_keeps_its_edition_until_it_is_returned(old, data, office_pins, calcart):
    folder, before = old["submitted"], figures(stored(old["submitted"]))
    done = office_pins("chk", "records", "check", folder, "--json")
    assert figures(calcart("records", "show", folder, "--json").json["results"]) == before
    assert "Return it to take the corrected figures" in done.json["notes"][-1]
    assert office_pins("chk", "records", "return", folder, "--reason", "corrected table").status == 0
    assert calcart("records", "show", folder, "--json").json["edition"] == 2


@pytest.fixture
def office_pins(calcart, monkeypatch):
    def by(name, *arguments):
        monkeypatch.setattr("sys.stdin", io.StringIO({"chk": "2222\n"}[name]))
        return calcart(*arguments, "--by", name)

    return by


def test_a_change_that_forgot_its_edition_is_caught_and_shows_nothing_unsigned(
    old, data, calcart, monkeypatch
):
    double_the_holes_line(monkeypatch, since=1)
    assert (
        "U_reported is 0.32 in the record, and 0.35 from the readings"
        in calcart("verify", old["amendment"]).out
    )
    assert shown_everywhere(calcart, data, old["amendment"]) == {"0.32"}
    refused = calcart("records", "issue", old["approved"])
    assert (refused.status, "other figures than those that were confirmed" in refused.err) == (2, True)


def test_the_same_for_a_draft_that_this_release_approved(office, monkeypatch):
    office.approve(folder := office.draft())
    double_the_holes_line(monkeypatch, since=1)
    assert "other figures than those that were confirmed" in office.calcart("records", "issue", folder).err
    assert not (folder / "manifest.sig").exists()


def test_a_record_of_a_newer_edition(office, data, calcart, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(life, "NEWEST", _editions.NEWEST + 1)
        later.setattr("app.certification.verify.NEWEST", _editions.NEWEST + 1)
        double_the_holes_line(later, since=_editions.NEWEST + 1)
        folder = office.issue()
    for path in (folder, folder / "certificate.pdf"):
        (problem,) = verify(path).problems
        assert "made by a newer calcart (edition 3" in problem.en
    assert shown_everywhere(calcart, data, folder) == {"0.35"}


def test_a_newer_release_is_named_as_the_cause(office, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(metadata, "version", lambda _name: "99.0")
        double_the_holes_line(later, since=1)
        folder = office.issue()
    assert "made by a newer calcart (calcart 99.0)" in verify(folder).problems[0].en


def test_the_affected_certificates_are_listed_old_beside_new(old, data, calcart, monkeypatch):
    double_the_holes_line(monkeypatch, since=2)
    listed = {one["id"]: one["changes"] for one in calcart("records", "affected", "--json").json["records"]}
    # The first dry block's certificate was amended already.
    assert NAMES["dry-block"] not in listed
    assert [(one["what"], one["old"], one["new"]) for one in listed[NAMES["as-left"]]] == [
        ("Temperature deviation at 180 °C", "-0.10 °C, U = 0.32 (k = 2)", "-0.10 °C, U = 0.35 (k = 2)"),
        (
            "Temperature deviation at 180 °C, as found",
            "-0.90 °C, U = 0.32 (k = 2)",
            "-0.90 °C, U = 0.35 (k = 2)",
        ),
    ]
    assert "原值：-0.10 °C" in calcart("records", "affected", "--lang", "zh").out

    assert (_affected.unseen(data), _affected.needs_survey(data)) == (None, True)
    assert [one.id for one in _affected.survey(data)] == list(listed)
    confirm_and_issue(data, lifecycle.reopen(Archive(data), old["amendment"], "amendment", person(data), "U"))
    assert {one.id for one in _affected.unseen(data)} == listed.keys() - {NAMES["amendment"]}
    _affected.mark_seen(data)
    assert (_affected.unseen(data), _affected.needs_survey(data)) == ([], False)


def test_todays_corrections_affect_the_tangent_and_not_the_worked_example(old, calcart):
    listed = {one["id"]: one["changes"] for one in calcart("records", "affected", "--json").json["records"]}
    assert NAMES["fbg"] in listed
    assert NAMES["amendment"] not in listed


def test_a_withdrawal_needs_no_new_figures(old, data):
    withdrawal = lifecycle.reopen(Archive(data), old["fbg"], "withdrawal", person(data), "wrong table")
    confirm_and_issue(data, withdrawal)
    assert verify(withdrawal).edition == 1


def test_an_interrupted_run_goes_on(old, calcart):
    assert calcart("resume", old["interrupted"]).status == 0
    run = read_run(old["interrupted"])[1]
    assert (run.points("error"), run.edition) == ([0, 50, 100], _editions.NEWEST)


@pytest.mark.slow
def test_the_updater_of_0_1_accepts_this_release(old, data, tmp_path):
    """The old code chooses the records and runs this release's self-test on them, as it does before it switches."""
    packed = subprocess.run(
        ["git", "-C", ROOT, "archive", "--format=zip", "3b157c2", "app", "assets", "hal", "procedures"],
        capture_output=True,
    )
    if packed.returncode:
        pytest.skip("this copy has no git history")
    with zipfile.ZipFile(io.BytesIO(packed.stdout)) as archive:
        archive.extractall(tmp_path / "0.1")
    program = tmp_path / "new" / "bin" / "calcart"
    program.parent.mkdir(parents=True)
    program.write_text(f'#!/bin/sh\necho "$*" >"$0.asked"\nexec "{sys.executable}" -I -m app.cli "$@"\n')
    program.chmod(0o755)
    script = (
        "import sys, pathlib; from app.update import switching; assert '0.1' in switching.__file__; "
        "switching._test(pathlib.Path(sys.argv[1]), pathlib.Path(sys.argv[2]), sys.argv[3])"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, data, tmp_path / "new", metadata.version("calcart")],
        cwd=tmp_path / "0.1",
        env=os.environ | {"PYTHONPATH": str(tmp_path / "0.1")},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    asked = program.with_suffix(".asked").read_text()
    assert all(NAMES[name] in asked for name in ("as-left", "fbg", "dts", "radiation"))
