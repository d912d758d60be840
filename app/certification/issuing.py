"""Issue: a number, the signed documents, and last the signed manifest. If it is cut off, it can be done again."""

from pathlib import Path

import msgspec

from app.certification import _affected as affected
from app.certification import _confirmations as confirmations
from app.certification import _identity as identity
from app.certification import lifecycle
from app.certification.verify import _verify_folder
from app.records import keys, signed_pdf
from app.records._usage import usage_of
from app.records.archive import Archive
from app.records.manifest import Manifest, hashes
from app.records.numbers import _mark_used, next_number
from app.records.record import AS_FOUND, JOURNAL, MANIFEST, SEAL, SIGNER, STOP, Record, read_run, software
from app.records.summary import summarise
from app.registry.kinds import NUMBERING
from app.reports.findings import Findings
from app.reports.writing import Sealing, write_documents
from app.system import _audit as audit
from app.system.files import locked, write_atomically
from procedures import as_found
from procedures._editions import NEWEST
from procedures.entries import Confirmed, Issued
from procedures.errors import InputError
from procedures.life import DUTIES
from procedures.text import Text


def issue(archive: Archive, folder: Path, passphrase: str | None = None) -> Findings:
    """`passphrase` is that of the laboratory's key, if it is kept under one."""
    laboratory = lifecycle.laboratory(archive)
    with locked(archive.data / lifecycle.LOCK), Record(folder) as record:
        return _issue(archive, record, laboratory.numbering, passphrase, laboratory.leave_readings_out)


def issue_demonstration(archive: Archive, record: Record) -> Findings:
    """Issues a rehearsal, with made-up people's confirmations."""
    assert record.run.start.seed is not None
    with locked(archive.data / lifecycle.LOCK):
        names = dict(DUTIES)
        if record.run.job.verifies:
            names["calibrator"] = Text("verifier", "检定员")
        for duty, name in names.items():
            record.write(
                Confirmed(
                    person="", name=Text("Simulated ", "模拟") + name, duty=duty, edition=record.run.edition
                )
            )
        return _issue(archive, record, NUMBERING)


def _issue(
    archive: Archive,
    record: Record,
    pattern: str,
    passphrase: str | None = None,
    readings_left_out: bool = False,
) -> Findings:
    run, folder, now = record.run, record.folder, record.clock.wall()
    if duty := run.life.next_duty:
        raise InputError(lifecycle._waiting_for(duty))
    findings = lifecycle._confirmable(record)
    _check_not_a_copy(archive, record)
    lifecycle._check_sound(archive, record, findings)
    if not run.life.issued:
        confirmations.check_clock(record)
    lifecycle._check_first(archive, run)
    key = keys.Keys(archive.data).signing(run.simulated, passphrase)
    keys.check_usable(key, now)
    identity.check_scope(archive.registry, run)
    pictures = identity.pictures(archive.registry, run)
    _keep_as_found(archive, record)
    if not run.life.issued:
        # Include the hash, so that after a power cut only this very journal gets the same number again.
        drawer = f"{run.life.id} {record.digest}"
        number, cart, serial = next_number(
            archive.data, archive.index, pattern, drawer, run.simulated, now.date()
        )
        record.write(
            Issued(
                number=number,
                cart=cart,
                serial=serial,
                software=software(),
                readings_left_out=readings_left_out,
            )
        )
    _mark_used(archive.data, run.simulated)
    write_atomically(folder / SIGNER, keys.pem(key.chain))
    carried = {
        name: (folder / name).read_bytes() for name in (JOURNAL, AS_FOUND, SIGNER) if (folder / name).exists()
    }
    findings = write_documents(
        record,
        Sealing(carried, lambda pdf, number: signed_pdf.sign(pdf, key, number), pictures),
        findings.evaluation,
    )
    for leftover in (*folder.rglob(".*.part"), folder / STOP, folder / MANIFEST):
        leftover.unlink(missing_ok=True)
    manifest = Manifest(
        record=summarise(run), journal=record.digest, files=hashes(folder), usage=usage_of(run)
    )
    data = msgspec.json.format(msgspec.json.encode(manifest)) + b"\n"
    write_atomically(folder / MANIFEST, data)
    seal = key.sign(data)
    if problems := _verify_folder(folder, seal).problems:
        raise InputError(
            Text("the record is not sealed, as it fails its own check: ", "记录未通过自检，未予封存：")
            + problems[0]
        )
    if not run.simulated:
        audit.log(
            archive.data, "issued", number=manifest.record.number, record=run.life.id, journal=record.digest
        )
    write_atomically(folder / SEAL, seal)
    if run.edition < NEWEST:
        affected.forget(archive.data)
    return findings


def _check_not_a_copy(archive: Archive, record: Record) -> None:
    original = archive.runs / record.run.life.id
    if (original / JOURNAL).exists() and not original.samefile(record.folder):
        raise InputError(
            Text(
                f"{record.folder} is a copy of the record {original.name}; only the record itself can be issued",
                f"{record.folder} 是记录 {original.name} 的副本，只能签发记录本身",
            )
        )


def _keep_as_found(archive: Archive, record: Record) -> None:
    """Copies the as-found run's journal into the record, so that its results too can be recomputed anywhere."""
    job, life_of, kept = record.run.job, record.run.life, record.folder / AS_FOUND
    if job.as_found is None:
        kept.unlink(missing_ok=True)
        return
    changed = any(entry.place == ("as_found",) for entry in life_of.own_corrections)
    if kept.exists() and (life_of.issued or not changed):
        return
    # The office may not have that run. The check at issue then compares the results with the cart's kept copy.
    if kept.exists() and life_of.custody and not archive.index.find(job.as_found.record):
        return
    source = archive.standing(job.as_found.record, {found.serial for found in job.as_found.results})
    procedure, earlier = read_run(source)
    earlier = earlier.in_edition(job.as_found.edition)
    if (
        as_found.errors(procedure, earlier, {found.serial for found in job.as_found.results})
        != job.as_found.results
    ):
        raise InputError(
            Text(
                f"the as-found run {job.as_found.record} was corrected since; correct as_found to "
                "take its results again",
                f"调整前记录 {job.as_found.record} 此后有更正；请更正 as_found 以重新引用",
            )
        )
    write_atomically(kept, (source / JOURNAL).read_bytes())
