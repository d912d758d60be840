"""Checks an issued record, or one of its PDFs, with nothing but what it carries."""

import contextlib
import datetime
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.sax.saxutils import unescape

import msgspec
from cryptography import x509
from packaging.version import InvalidVersion, Version

from app.certification import _attachments as attachments
from app.certification import _confirmations as confirmations
from app.certification._comparing import compare
from app.records import keys, signed_pdf
from app.records._usage import usage_of
from app.records.journal import _damaged_at, parse
from app.records.manifest import _BAD_SIGNATURE, Manifest, differences, hashes, read_manifest
from app.records.record import AS_FOUND, JOURNAL, MANIFEST, RESULTS, SEAL, SIGNER, replay, software
from app.records.summary import Summary, summarise
from app.reports import _carried as carried
from app.reports import dcc
from app.reports._stored import DOCUMENT, certificate_files
from app.reports.findings import Findings
from app.system import _progress as progress
from hal.errors import FileError
from hal.files.text import read_bytes
from procedures import as_found
from procedures._editions import NEWEST
from procedures.errors import InputError, said
from procedures.results import Evaluation
from procedures.text import COLON, Text, Words, text

LIMIT_MB = 200
_CHECKING = Text("Checking the documents", "正在校验文件")


@dataclass
class Verdict:
    problems: list[Text] = field(default_factory=list)
    record: Summary | None = None
    chain: keys.Chain = ()
    issued: datetime.datetime | None = None
    digest: str | None = None
    replaces: str | None = None  # the replaced record's number
    recomputed: int = 0
    edition: int | None = None  # of the arithmetic
    notes: list[Text] = field(default_factory=list)  # what a reader should know, although it verifies
    device: str | None = None  # whose certificate it is, if one was checked alone
    has_readings: bool = True  # if false, only the signature could be checked

    def is_trusted(self, trusted: keys.Chain) -> bool:
        return (
            not self.problems
            and self.issued is not None
            and keys.is_trusted(self.chain, trusted, self.issued)
        )

    def note(self, where: str, error: InputError | FileError) -> None:
        self.problems.append(text(where) + COLON + said(error))


def verify(path: Path) -> Verdict:
    if not path.exists():
        raise InputError(Text(f"{path}: there is no such file or folder", f"{path}：没有此文件或文件夹"))
    if not path.is_dir():
        verdict = Verdict()
        if signed := _check_pdf(verdict, path):
            verdict.chain = signed.chain
            _check_alone(verdict, signed.attachments)
        return verdict
    if not any((path / name).exists() for name in (JOURNAL, MANIFEST, SEAL, RESULTS)):
        raise InputError(text(f"{path}: ") + Text("this folder holds no record", "该文件夹中没有记录"))
    return _verify_folder(path, (path / SEAL).read_bytes() if (path / SEAL).is_file() else None)


def _check_alone(verdict: Verdict, files: dict[str, bytes]) -> None:
    if carried.STATEMENT in files and JOURNAL not in files:
        _take_statement(verdict, files[carried.STATEMENT])
    else:
        _check_contents(verdict, files)
    if verdict.record and (named := re.search(rb"<dcc:uniqueIdentifier>([^<]*)<", files.get("dcc.xml", b""))):
        number = unescape(named[1].decode(errors="replace"))
        numbers = verdict.record._certificates
        verdict.device = next((device for device, own in numbers.items() if own.strip() == number), None)


def _take_statement(verdict: Verdict, data: bytes) -> None:
    verdict.has_readings = False
    try:
        if msgspec.json.decode(data)["format"] != carried.STATEMENT_FORMAT:
            verdict.problems.append(_newer(carried.STATEMENT))
            return
        stated = msgspec.json.decode(data, type=carried.Statement)
    except (ValueError, TypeError, LookupError, msgspec.DecodeError):
        verdict.problems.append(Text(f"{carried.STATEMENT} cannot be read", f"无法读取 {carried.STATEMENT}"))
        return
    verdict.record, verdict.digest, verdict.issued = stated.record, stated.journal, stated.issued
    verdict.replaces, verdict.edition = stated.replaces, stated.record.edition


def _verify_folder(path: Path, seal: bytes | None) -> Verdict:
    """`seal` is the manifest's signature, for a check during issue before that file is written."""
    verdict, present = Verdict(), hashes(path)
    manifest = _check_manifest(verdict, path, present, seal)
    documents = [name for name in present if DOCUMENT.fullmatch(name)]
    wanted = [name for name in present if name in (JOURNAL, RESULTS, AS_FOUND)]
    files = {name: (path / name).read_bytes() for name in (*wanted, *documents) if not name.endswith(".pdf")}
    stated = _decoded(files.get(RESULTS))
    findings = _check_contents(verdict, files, present, stated)
    attached = findings.run.life.attachments if findings else {}
    owners = (
        {file.name: id_ for id_, file in certificate_files(path, findings.run.job).items()}
        if findings
        else {}
    )
    pdfs = [name for name in documents if name.endswith(".pdf") and name not in attached and manifest]
    for name in progress.over(_CHECKING, pdfs):
        signed = _check_pdf(verdict, path / name)
        if signed and not _carries(signed.attachments, files, verdict, findings, stated, owners.get(name)):
            verdict.problems.append(
                Text(
                    f"{name} carries another journal or other results than the folder",
                    f"{name} 内嵌的日志或结果与文件夹中的不同",
                )
            )
        if signed and verdict.chain and signed.chain[0] != verdict.chain[0]:
            verdict.problems.append(
                Text(f"{name} is signed by another key than the manifest", f"{name} 与清单的签名密钥不同")
            )
    if manifest and findings:
        is_same = (manifest.journal, manifest.record) == (verdict.digest, verdict.record)
        if not is_same or manifest.usage not in (None, usage_of(findings.run)):
            verdict.problems.append(Text("the manifest describes another journal", "清单所述与日志不符"))
        verdict.problems += [
            one for one in attachments.changed(findings.run, present) if one not in verdict.problems
        ]
    return verdict


def _decoded(data: bytes | None) -> Any:
    try:
        return msgspec.json.decode(data or b"")
    except (ValueError, msgspec.DecodeError):
        return None


def _carries(
    inside: dict[str, bytes],
    files: dict[str, bytes],
    verdict: Verdict,
    findings: Findings | None,
    stated: Any,
    device: str | None,
) -> bool:
    """Whether a PDF has the folder's journal and results, or the statement that stands for them."""
    if JOURNAL not in inside and carried.STATEMENT in inside:
        if findings is None:
            return True  # the journal's fault is already reported
        issued = findings.run.life.issued
        with contextlib.suppress(ValueError, msgspec.DecodeError):
            return bool(issued and issued.readings_left_out) and msgspec.json.decode(
                inside[carried.STATEMENT], type=carried.Statement
            ) == carried.statement(findings.run, verdict.digest or "", device)
        return False
    if inside.get(JOURNAL) != files.get(JOURNAL):
        return False
    if inside.get(RESULTS) == files.get(RESULTS):
        return True
    with contextlib.suppress(TypeError, LookupError):
        return bool(device and _decoded(inside.get(RESULTS)) == carried.own_results(stated, device))
    return False


def _check_pdf(verdict: Verdict, path: Path) -> signed_pdf.Signed | None:
    try:
        return signed_pdf.check(read_bytes(path, LIMIT_MB))
    except (InputError, FileError) as error:
        verdict.note(path.name, error)
        return None


def _check_manifest(
    verdict: Verdict, folder: Path, present: dict[str, str], seal: bytes | None
) -> Manifest | None:
    try:
        manifest = read_manifest(folder)
    except InputError as error:
        verdict.problems.append(error.text)
        return None
    verdict.problems += differences(manifest, present)
    if seal is None:
        verdict.problems.append(Text(f"{SEAL} is missing", f"缺少 {SEAL}"))
    elif present.get(SIGNER, "") == manifest.files.get(SIGNER):
        try:
            chain = x509.load_pem_x509_certificates((folder / SIGNER).read_bytes())
        except (ValueError, x509.InvalidVersion):
            chain = []
        if chain and keys.is_signed_by(chain[0], seal, (folder / MANIFEST).read_bytes()):
            verdict.chain = chain
    if seal is not None and not verdict.chain:
        verdict.problems.append(_BAD_SIGNATURE)
    return manifest


def _read(
    verdict: Verdict, files: dict[str, bytes], name: str, edition: int | None = None
) -> tuple[Findings, str] | None:
    if name not in files:
        if (missing := Text(f"{name} is missing", f"缺少 {name}")) not in verdict.problems:
            verdict.problems.append(missing)
        return None
    try:
        contents = parse(files[name], name)
        procedure, run = replay(contents.entries, name)
        if contents.torn:
            raise InputError(_damaged_at(name, len(contents.entries) + 1))
        run = run.in_edition(edition) if edition else run
        evaluation = procedure.evaluate(run) if run.edition <= NEWEST else Evaluation(run.job)
        return Findings(procedure, run, evaluation), contents.digest.decode()
    except InputError as error:
        verdict.problems.append(error.text)
        return None


def _check_contents(
    verdict: Verdict, files: dict[str, bytes], present: dict[str, str] | None = None, stated: Any = None
) -> Findings | None:
    """`present` has the hashes of a folder's files; a PDF alone does not carry them. `stated` is results.json."""
    earlier = len(verdict.problems)
    findings = _check_run(verdict, files, present, stated or _decoded(files.get(RESULTS)))
    if (
        len(verdict.problems) > earlier
        and (verdict.edition or 0) <= NEWEST
        and (maker := _newer_maker(files.get(JOURNAL, b"")))
    ):
        verdict.problems.insert(earlier, _newer(maker))
    return findings


def _newer_maker(journal: bytes) -> str | None:
    """The release that issued it, if that is later than this one. The rest of the journal may be unreadable."""
    named = re.findall(rb'"software":"calcart ([^"]{1,40})"', journal)
    with contextlib.suppress(InvalidVersion, IndexError, UnicodeDecodeError):
        if Version(version := named[-1].decode()) > Version(software().split()[1]):
            return f"calcart {version}"
    return None


def _newer(what: Words) -> Text:
    return (
        Text("the record was made by a newer calcart (", "本记录由更新版本的 calcart 生成（")
        + what
        + Text("); update this one to check its results", "），须更新本软件才能验证其结果")
    )


def _check_run(
    verdict: Verdict, files: dict[str, bytes], present: dict[str, str] | None, stated: Any
) -> Findings | None:
    if (read := _read(verdict, files, JOURNAL)) is None:
        return None
    findings, verdict.digest = read
    run, life = findings.run, findings.run.life
    verdict.record, verdict.edition = summarise(run), run.edition
    verdict.replaces = life.replaces.issued.number if life.replaces else None
    if life.issued:
        verdict.issued = life.issued.wall
    else:
        verdict.problems.append(Text("the record is a draft: it was never issued", "本记录为草稿，尚未签发"))
    if not run.simulated and not all(confirmed.person for confirmed in life.confirmed.values()):
        verdict.problems.append(
            Text("a real record is confirmed by a made-up person", "真实记录由模拟人员确认")
        )
    # calcart 0.1 did not check the clock, and its records must still verify.
    is_watched = any(confirmed.proof for confirmed in life.confirmed.values())
    (verdict.problems if is_watched else verdict.notes).extend(confirmations.out_of_order(run))
    if run.edition > NEWEST:
        verdict.problems.append(
            _newer(Text(f"edition {run.edition} of the arithmetic", f"第 {run.edition} 版算法"))
        )
        return findings
    if RESULTS in files:
        computed = msgspec.json.decode(msgspec.json.encode(findings.as_json()))
        verdict.recomputed = len(computed["results"])
        try:
            # One certificate of a batch states its own results, and the confirmations cover all.
            if present is None and (device := stated.get("device")):
                own = carried.own_results(computed, device)
                verdict.problems += compare(findings, own, stated)
                verdict.recomputed, stated = len(own["results"]), stated | {"results": computed["results"]}
            else:
                verdict.problems += compare(findings, computed, stated)
            kept = None if present is None else attachments.kept(run, present)
            verdict.problems += dict.fromkeys(confirmations.broken(run, files[JOURNAL], kept, stated))
        except (ValueError, TypeError, LookupError, AttributeError, msgspec.DecodeError):
            verdict.problems.append(Text(f"{RESULTS} cannot be read", f"无法读取 {RESULTS}"))
    elif (missing := Text(f"{RESULTS} is missing", f"缺少 {RESULTS}")) not in verdict.problems:
        verdict.problems.append(missing)
    for name in (name for name in files if name.endswith(".xml") and name not in life.attachments):
        verdict.problems += [
            text(name) + COLON + problem for problem in dcc.differences(files[name], findings)
        ]
    if (
        (before := run.job.as_found)
        and life.issued
        and (read := _read(verdict, files, AS_FOUND, before.edition))
    ):
        earlier = read[0]
        if (
            as_found.errors(earlier.procedure, earlier.run, {f.serial for f in before.results})
            != before.results
            or earlier.run.simulated > run.simulated
        ):
            verdict.problems.append(
                Text("the as-found results do not follow from their readings", "调整前的结果与其读数不符")
            )
        verdict.recomputed += len(before.results)
    return findings
