"""The issued certificates whose printed figures or verdict the newest edition of the arithmetic would change."""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Literal

import msgspec

from app.records.archive import Archive
from app.records.journal import parse
from app.records.record import AS_FOUND, read_run, replay
from app.records.summary import Summary
from app.reports import _stored as stored
from app.reports._stored import Printed
from app.reports.findings import Findings, certificate_number, obstacle, result_json
from app.system import _checked as checked
from procedures import as_found, tables
from procedures._editions import NEWEST
from procedures.entries import SetKey
from procedures.errors import InputError, said
from procedures.job import Found, Job
from procedures.procedure import Procedure
from procedures.run import Run
from procedures.text import Text, Words, join, text

NOTICE = "affected.json"

_VERDICT = Text("Verdict", "结论")


class Change(msgspec.Struct, frozen=True, kw_only=True):
    certificate: str  # its number
    serial: str
    what: Text
    old: Text
    new: Text


class Affected(msgspec.Struct, frozen=True, kw_only=True):
    id: str
    number: str
    customer: Words
    edition: int
    changes: list[Change]


class _Notice(msgspec.Struct, kw_only=True):
    format: Literal[1] = 1
    edition: int = NEWEST
    records: list[Affected] = []
    seen: bool = False


def changes(folder: Path, procedure: Procedure[Any], run: Run[Job]) -> list[Change]:
    """The differences between what the record states and what the newest edition gives."""
    number = run.life.issued.number if run.life.issued else run.life.id
    old, newest = stored.findings_of(folder, procedure, run), run.in_edition(NEWEST)
    try:
        new = Findings(procedure, newest, procedure.evaluate(newest))
        refusal = obstacle(procedure, newest)
        found = [*_figures(old, new), *_verdicts(old, new), *_as_found(folder, old)]
    except InputError as error:
        found, refusal = [], error.text
    listed = [
        Change(
            certificate=certificate_number(run.job, number, device := run.job.find_device(name)),
            serial=device.short_name,
            what=what,
            old=was,
            new=now,
        )
        for name, what, was, now in found
    ]
    if refusal:
        serials = ", ".join(device.short_name for device in run.job.device[:3])
        now = Text("no certificate: ", "不予出证：") + refusal
        listed.append(
            Change(
                certificate=number, serial=serials, what=_VERDICT, old=Text("certified", "已出证"), new=now
            )
        )
    return listed


_Difference = tuple[str, Text, Text, Text]  # the device's id, what differs, the old and the new


def _shown(result: Printed | None) -> Text:
    if result is None:
        return text(tables.DASH)
    uncertainty = f"U = {result.uncertainty} (k = {result.k:g})" if result.uncertainty else ""
    verdict = "" if result.conforms is None else tables.verdict(result.conforms)
    return join([f"{result.reported} {result.unit}", uncertainty, verdict])


def _figures(old: Findings, new: Findings) -> Iterator[_Difference]:
    was, now = (
        {stored.key_of(one): stored.printed(one) for one in map(result_json, findings.evaluation.results)}
        for findings in (old, new)
    )
    for key in dict.fromkeys([*was, *now]):
        if was.get(key) != now.get(key):
            item, point, device, series = key
            yield (
                device,
                old.procedure.describe(SetKey(item, point, series)),
                _shown(was.get(key)),
                _shown(now.get(key)),
            )


def _verdicts(old: Findings, new: Findings) -> Iterator[_Difference]:
    def verdict(findings: Findings, device: str) -> Text:
        if findings.evaluation.failed.get(device):
            return Text("failed", "不合格")
        return (
            Text("undecided", "未判定")
            if device in findings.evaluation.undecided
            else Text("certified", "出具证书")
        )

    for device in old.run.job.device:
        if (was := verdict(old, device.id)) != (now := verdict(new, device.id)):
            yield device.id, _VERDICT, was, now


def _as_found(folder: Path, old: Findings) -> Iterator[_Difference]:
    def shown(found: Found | None) -> Text:
        return _shown(
            None
            if found is None
            else Printed(found.reported, "°C", found.uncertainty, found.k, found.conforms)
        )

    job, path = old.run.job, folder / AS_FOUND
    if not job.as_found or not path.exists():
        return
    procedure, earlier = replay(parse(path.read_bytes(), path).entries, path)
    serials = {found.serial for found in job.as_found.results}
    anew = {(f.serial, f.point): f for f in as_found.errors(procedure, earlier.in_edition(NEWEST), serials)}
    for device in (device for device in job.device if old.run.life.covers(device.id)):
        for point, found in as_found.of_device(job, device).items():
            if (was := shown(found)) != (now := shown(anew.get((device.serial, point)))):
                what = procedure.describe(SetKey(procedure.main_item, point)) + Text(
                    ", as found", "（调整前）"
                )
                yield device.id, what, was, now


def _may_change(summary: Summary) -> bool:
    return (
        summary.purpose != "withdrawal"
        and not summary.simulated
        and not summary.halted
        and summary.edition < NEWEST
    )


def affected(archive: Archive, progress: Callable[[int, int], object] = lambda *_: None) -> list[Affected]:
    """The affected records. Certificates that were amended or withdrawn are left out."""
    candidates = [one for one in archive.index.search(state="issued", limit=-1) if _may_change(one[0])]
    found = []
    for done, (summary, folder) in enumerate(candidates):
        progress(done, len(candidates))
        number = summary.number or summary.id
        try:
            gone = {summary._certificates.get(one.device) for one in summary.replacements}
            listed = [one for one in changes(folder, *read_run(folder)) if one.certificate not in gone]
        except (InputError, OSError) as error:
            unknown = Text("Cannot be compared", "无法比较")
            listed = [
                Change(certificate=number, serial="", what=unknown, old=text(tables.DASH), new=said(error))
            ]
        if listed:
            found.append(
                Affected(
                    id=summary.id,
                    number=number,
                    customer=summary.customer,
                    edition=summary.edition,
                    changes=listed,
                )
            )
    return found


def _stored_notice(data: Path) -> _Notice | None:
    with contextlib.suppress(checked.DamagedError, OSError):
        if (notice := checked.read_json(data / NOTICE, _Notice)) and notice.edition == NEWEST:
            return notice
    return None


def unseen(data: Path) -> list[Affected] | None:
    """The affected records that the screen has yet to point out. None until `survey` has run in this edition."""
    if (notice := _stored_notice(data)) is None:
        return None
    index = Archive(data).index
    waiting = [] if notice.seen else notice.records
    return [one for one in waiting if (now := index.find(one.id)) and now[0].state == "issued"]


def needs_survey(data: Path) -> bool:
    """A quick test. If no record could be affected, it stores an empty survey and returns False."""
    if _stored_notice(data) is not None:
        return False
    if any(_may_change(summary) for summary, _ in Archive(data).index.search(state="issued", limit=-1)):
        return True
    _keep(data, _Notice())
    return False


def survey(data: Path) -> list[Affected]:
    found, before = affected(Archive(data)), _stored_notice(data)
    seen = bool(before and before.seen and {one.id for one in found} <= {one.id for one in before.records})
    _keep(data, _Notice(records=found, seen=seen))
    return found


def mark_seen(data: Path) -> None:
    if notice := _stored_notice(data):
        notice.seen = True
        _keep(data, notice)


def forget(data: Path) -> None:
    """Discards the survey, so that it is made again. Call this when a record of an older edition is added."""
    checked.remove(data / NOTICE)


def _keep(data: Path, notice: _Notice) -> None:
    with contextlib.suppress(OSError):
        checked.write(data / NOTICE, msgspec.json.encode(notice))
