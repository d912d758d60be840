"""Binds a confirmation to the key of the cart that took the PIN, and to the journal, files and figures."""

import datetime
import hashlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import msgspec
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding
from msgspec.structs import replace

from app.certification import _attachments as attachments
from app.certification import _holding as holding
from app.records import keys
from app.records.archive import Archive
from app.records.journal import _hash_in
from app.records.record import JOURNAL, RESULTS, Record
from app.reports import _stored as stored
from app.reports.findings import Findings
from app.system import _inherited as inherited
from procedures.entries import Confirmed, Handed, Proof
from procedures.errors import InputError
from procedures.job import Job
from procedures.life import DUTIES
from procedures.run import Run
from procedures.text import SEMICOLON, Text

START_AGAIN = Text(
    "return the record (Details, Return it; or `calcart records return`), and confirm it again",
    "请退回记录（详情 → 退回，或 `calcart records return`）后重新确认",
)
_OTHER_FIGURES = Text(
    "this calcart gives other figures than those that were confirmed",
    "本版本 calcart 算得的结果与已确认的不同",
)


def _figures(stated: Mapping[str, Any]) -> str:
    """A hash of what the documents say of the results, from the findings as JSON."""
    results = [[*stored.key_of(one), *stored.printed(one)] for one in stated["results"]]
    covered = [results, stored.failed_devices(dict(stated)), stated["undecided"], len(stated["departures"])]
    return hashlib.sha256(msgspec.json.encode(covered)).hexdigest()


def _signed_part(entry: Confirmed) -> bytes:
    """The bytes that are signed. Fields are listed explicitly, so that adding one leaves old signatures valid."""
    proof = entry.proof
    assert proof
    person = [entry.person, entry.name, entry.duty, entry.title]
    covered = [proof.journal, sorted(proof.files.items()), proof.figures]
    return msgspec.json.encode(["calcart-confirmation-1", *person, entry.edition, entry.wall, *covered])


def write(archive: Archive, record: Record, findings: Findings, entry: Confirmed) -> None:
    key = keys.Keys(archive.data).signing(simulated=True)  # the cart's own, never the laboratory's
    record._stamp(entry)
    entry.proof = Proof(
        journal=record.digest,
        files=attachments.kept_hashes(record.folder, record.run),
        figures=_figures(findings.as_json()),
        certificate=key.chain[0].public_bytes(Encoding.DER),
    )
    entry.proof = replace(entry.proof, signature=key.sign(_signed_part(entry)))
    record._append(entry)


def _certificate(entry: Confirmed) -> x509.Certificate | None:
    """The certificate of the key that signed the confirmation, if the signature is valid."""
    assert entry.proof
    try:
        certificate = x509.load_der_x509_certificate(entry.proof.certificate)
    except (ValueError, x509.InvalidVersion):
        return None
    return certificate if keys.is_signed_by(certificate, entry.proof.signature, _signed_part(entry)) else None


def _whose(entry: Confirmed) -> Text:
    return Text(f"the {entry.duty}'s confirmation ", f"{DUTIES[entry.duty].zh}的确认")


def _confirmed_lines(journal: bytes) -> list[tuple[str, int]]:
    """For each confirmation: the hash of the line before it, and where its own line ends."""
    found, previous, end = [], "", 0
    for line in journal.splitlines(keepends=True):
        end += len(line)
        if b'"entry":{"kind":"confirmed"' in line[:120]:
            found.append((previous, end))
        previous = _hash_in(line)
    return found


def _standing(run: Run[Job], journal: bytes) -> list[tuple[Confirmed, str, int]]:
    entries = list(run.life.confirmed.values())
    lines = _confirmed_lines(journal)[-len(entries) :] if entries else []
    return [(entry, *line) for entry, line in zip(entries, lines, strict=True)]


def broken(
    run: Run[Job], journal: bytes, files: Mapping[str, str] | None, stated: Mapping[str, Any]
) -> Iterator[Text]:
    """What no longer agrees with the signed confirmations. `files` is None where they are not at hand."""
    for entry, before, _ in _standing(run, journal):
        if entry.proof is None:
            continue
        if _certificate(entry) is None or entry.proof.journal != before:
            yield _whose(entry) + Text("does not hold: the journal was changed", "无效：日志已被改动")
        elif files is not None and (changed := _changed_file(entry.proof.files, files)):
            yield changed
        elif entry.proof.figures != _figures(stated):
            yield _OTHER_FIGURES


def _changed_file(then: Mapping[str, str], now: Mapping[str, str]) -> Text | None:
    for name in sorted({*then, *now}):
        if name not in now:
            return Text(f"the file {name} was lost after it was confirmed", f"文件 {name} 在确认之后丢失")
        if name not in then:
            return Text(
                f"the file {name} was added after the confirmation, and must be taken out or attached",
                f"文件 {name} 是确认之后加入的，须移除或作为附件加入",
            )
        if then[name] != now[name]:
            return Text(
                f"the file {name} was changed after it was confirmed", f"文件 {name} 在确认之后被改动"
            )
    return None


def problem(archive: Archive, folder: Path, findings: Findings) -> Text | None:
    """Why this cart cannot accept a draft's confirmations, and what to do about it."""
    run = findings.run
    if not run.life.confirmed:
        return None
    journal, files, stated = (
        (folder / JOURNAL).read_bytes(),
        attachments.kept_hashes(folder, run),
        findings.as_json(),
    )
    found = next(broken(run, journal, files, stated), None)
    own = keys.Keys(archive.data)._own_certificates()
    for entry, _, end in _standing(run, journal):
        if found or (run.start.seed is not None and not entry.person):
            break
        if entry.proof is None:
            found = _not_inherited(archive, folder, entry, journal, end, files, stated)
        elif end <= holding.received_length(archive, run, journal):
            found = None if _certificate(entry) in keys.Keys(archive.data).trusted() else _untrusted(entry)
        elif _certificate(entry) not in own:
            # If one of this cart's keys is damaged, raise that error instead.
            keys.Keys(archive.data)._own_certificates(strict=True)
            found = _elsewhere(entry)
    found = found or next(out_of_order(run), None)
    return found and found + SEMICOLON + START_AGAIN


def _elsewhere(entry: Confirmed) -> Text:
    return _whose(entry) + Text("was not given with a PIN of this cart", "不是用本机的 PIN 码作出的")


def _untrusted(entry: Confirmed) -> Text:
    return _whose(entry) + Text("was given on a cart whose key is not trusted", "来自密钥不受信任的校准车")


def _not_inherited(
    archive: Archive,
    folder: Path,
    entry: Confirmed,
    journal: bytes,
    end: int,
    files: Mapping[str, str],
    stated: Mapping[str, Any],
) -> Text | None:
    """Checks a confirmation by 0.1, which is unsigned: the draft must be unchanged since the update."""
    draft = inherited.drafts(archive.data).get(folder.name)
    if (
        draft is None
        or end > draft.journal_length
        or hashlib.sha256(journal[: draft.journal_length]).hexdigest() != draft.files[JOURNAL]
    ):
        return _elsewhere(entry)
    if changed := _changed_file(
        *({n: h for n, h in one.items() if n.startswith("files/")} for one in (draft.files, files))
    ):
        return changed
    results = (folder / RESULTS).read_bytes() if (folder / RESULTS).exists() else b""
    # An interrupted issue has already compared the figures, and rewritten the results file.
    is_approved = hashlib.sha256(results).hexdigest() == draft.files.get(RESULTS)
    return (
        _OTHER_FIGURES if is_approved and _figures(msgspec.json.decode(results)) != _figures(stated) else None
    )


def check_clock(record: Record) -> None:
    """Nothing is confirmed or issued at a time before the readings, or before the journal's last entry."""
    run, now = record.run, record.clock.wall()
    if run.simulated:
        return
    if run.dates and now.date() < run.dates[-1]:
        raise InputError(
            Text(
                f"today is {now.date()} by the clock, before the readings of {run.dates[-1]}; set the "
                "clock, or correct record.date",
                f"系统日期 {now.date()} 早于测量日期 {run.dates[-1]}；请校对时钟，或更正测量日期",
            )
        )
    last = run.last.wall
    if isinstance(run.last, Handed):
        # Ignore the last entry's time, which is printed nowhere and may be from another computer's clock.
        last = max((one.wall for one in run.life.confirmed.values() if one.wall), default=None)
    if last and now < last:
        then, shown = (f"{one.astimezone(now.tzinfo):%Y-%m-%d %H:%M:%S}" for one in (last, now))
        raise InputError(
            Text(
                f"it is {shown} by the clock, before the record's last entry of {then}; "
                "set the clock. If it was wrong then, ",
                f"系统时间 {shown} 早于记录中最后一条的时间 {then}；请校对时钟。若当时的时钟有误，",
            )
            + START_AGAIN
        )


def out_of_order(run: Run[Job]) -> Iterator[Text]:
    """Confirmations and an issue that are dated before what they follow."""
    acts = [(_whose(entry), entry.wall) for entry in run.life.confirmed.values()]
    acts += [(Text("the issue ", "签发"), run.life.issued.wall)] if run.life.issued else []
    latest: datetime.datetime | None = None
    for what, when in () if run.simulated else acts:
        assert when
        if run.dates and when.date() < run.dates[-1]:
            yield what + Text(
                f"is dated {when.date()}, before the readings", f"的日期 {when.date()} 早于测量日期"
            )
        elif latest and when < latest:
            yield what + Text(
                f"is dated {when:%Y-%m-%d %H:%M}, before the preceding step",
                f"的时间 {when:%Y-%m-%d %H:%M} 早于前一步骤",
            )
        latest = when
