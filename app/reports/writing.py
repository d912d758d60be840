"""Writes a record's documents and results into its folder: as a draft, or signed."""

import contextlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import msgspec

from app.records.record import RESULTS, SIGNER, Record, safe_name, software
from app.reports import _carried as carried
from app.reports._pictures import Pictures
from app.reports._stored import own_pdfs
from app.reports.findings import Findings, certified, has_documents
from app.system import _progress as progress
from app.system.files import _sha256, write_atomically
from procedures._editions import NEWEST
from procedures.equipment import Device
from procedures.results import Evaluation
from procedures.text import Text

RAW_RECORD, WITHDRAWAL, DCC = "raw-record.pdf", "withdrawal.pdf", "dcc.xml"
# Notes which journal the drafts were made from. No release seals, exports or backs up a file named `._…`.
_DRAFTED = "._drafted"
_WRITING = Text("Writing the documents", "正在生成文件")
_SIGNING = Text("Writing and signing the documents", "正在生成并签署文件")


@dataclass(frozen=True)
class Sealing:
    carried: Mapping[str, bytes]  # by every PDF, so that each can be verified alone
    sign: Callable[[bytes, str], bytes]  # a PDF, given its number
    pictures: Pictures = field(default_factory=Pictures)


def write_draft(record: Record) -> Findings:
    return write_documents(record, None)


def draft_of(folder: Path) -> None:
    with Record(folder) as record:
        write_draft(record)


def write_documents(
    record: Record, sealing: Sealing | None, evaluation: Evaluation | None = None
) -> Findings:
    """`evaluation` is the run's, if the caller has it already."""
    run, folder = record.run, record.folder
    (folder / _DRAFTED).unlink(missing_ok=True)
    findings = Findings(record.procedure, run, evaluation or record.procedure.evaluate(run), folder)
    names: dict[str, Device | None] = {WITHDRAWAL: None}
    if run.life.purpose != "withdrawal":
        names = {_name(findings, device): device for device in certified(findings)} | {RAW_RECORD: None}
    findings.documents = list(names) if has_documents(run) else []
    stated = findings.as_json()
    if findings.documents:
        _write_pdfs(record, findings, names, stated, sealing)
    # A correction can turn a certificate into a notice, or change the serial in its name.
    for stale in own_pdfs(folder, run, but=names):
        stale.unlink()
    write_atomically(folder / RESULTS, carried.as_file(stated))
    if not sealing:
        _note_drafted(record, findings.documents)
    return findings


def _name(findings: Findings, device: Device) -> str:
    devices = findings.run.job.device
    suffix = f"-{devices.index(device) + 1:02d}-{safe_name(device.short_name)}" if len(devices) > 1 else ""
    return f"{'notice' if findings.evaluation.failed.get(device.id) else 'certificate'}{suffix}.pdf"


def _write_pdfs(
    record: Record,
    findings: Findings,
    names: Mapping[str, Device | None],
    stated: Mapping[str, Any],
    sealing: Sealing | None,
) -> None:
    from app.reports import dcc  # the PDF library is slow to load
    from app.reports.documents import Documents
    from app.reports.pdf import render

    documents = Documents(findings, record.digest, sealing.pictures if sealing else None)
    # One at a time, or a large batch would not fit a small Pi's memory.
    for name, device in progress.over(_SIGNING if sealing else _WRITING, names.items()):
        if device:
            document = documents.certificate(device)
        else:
            document = documents.withdrawal() if name == WITHDRAWAL else documents.raw_record()
        attachments = _carried(record, name, device, stated, sealing) if sealing else {}
        if sealing and device:
            attachments[DCC] = dcc.write(findings, device, record.digest)
            write_atomically((record.folder / name).with_suffix(".xml"), attachments[DCC])
        (data,) = render([replace(document, attachments=attachments)])
        write_atomically(record.folder / name, sealing.sign(data, document.number) if sealing else data)


def _carried(
    record: Record, name: str, device: Device | None, stated: Mapping[str, Any], sealing: Sealing
) -> dict[str, bytes]:
    run = record.run
    if name != RAW_RECORD and run.life.issued and run.life.issued.readings_left_out:
        statement = carried.statement(run, record.digest, device.id if device else None)
        return {SIGNER: sealing.carried[SIGNER], carried.STATEMENT: carried.as_file(statement)}
    own = carried.own_results(stated, device.id) if device and len(run.job.device) > 1 else stated
    return {**sealing.carried, RESULTS: carried.as_file(own)}


def _stamp(record: Record) -> bytes:
    return f"1 {software()} {NEWEST} {record.digest}\n".encode()


def _is_drafted(record: Record) -> bool:
    """Whether the drafts are those of the journal as it is now, and of this release. Any doubt means no."""
    with contextlib.suppress(OSError, msgspec.DecodeError):
        stamp, _, listed = (record.folder / _DRAFTED).read_bytes().partition(b"\n")
        hashes = msgspec.json.decode(listed, type=dict[str, str])
        return (
            stamp + b"\n" == _stamp(record)
            and RESULTS in hashes
            and all(_sha256(record.folder / name) == digest for name, digest in hashes.items())
        )
    return False


def _note_drafted(record: Record, names: Iterable[str]) -> None:
    hashes = {name: _sha256(record.folder / name) for name in (*names, RESULTS)}
    with contextlib.suppress(OSError):
        (record.folder / _DRAFTED).write_bytes(_stamp(record) + msgspec.json.encode(hashes))
