"""What people do to a record: confirm, correct, return, attach to, give up, amend and withdraw."""

import contextlib
import functools
import shutil
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, Literal

from app.certification import _affected as affected
from app.certification import _attachments as attachments
from app.certification import _batches as batches
from app.certification import _holding as holding
from app.certification import _identity as identity
from app.jobs import _against_registry as against_registry
from app.records import _damage as damage
from app.records.archive import Archive
from app.records.manifest import whole_hashes
from app.records.record import _PARK_FIRST, AS_FOUND, JOURNAL, Record, is_parked, is_sealed, new_id, read_run
from app.registry.kinds import LaboratoryEntry, Person
from app.reports.findings import Findings, _obstacle
from app.reports.writing import _is_drafted, write_documents, write_draft
from app.system import _audit as audit
from app.system.files import locked, sync_folder, write_atomically
from hal.clock import Clock
from procedures import corrections
from procedures._editions import NEWEST
from procedures.entries import Confirmed, Duty, End, Reopened, Returned, SetEnded
from procedures.errors import InputError
from procedures.job import Job
from procedures.life import DUTIES
from procedures.procedure import Procedure
from procedures.run import Run
from procedures.text import COLON, Text, text

LOCK = "records.lock"
MAX_REASON = 500


def laboratory(archive: Archive) -> LaboratoryEntry:
    found = archive.registry.laboratory
    if found is None:
        raise InputError(Text("the registry needs the laboratory first", "请先在台账中填写实验室信息"))
    return found


def _reason(given: str) -> str:
    said = " ".join("".join(char if char.isprintable() else " " for char in given).split())
    if not 0 < len(said) <= MAX_REASON:
        raise InputError(
            Text(f"give a reason, in up to {MAX_REASON} characters", f"请说明原因，不超过 {MAX_REASON} 字")
        )
    return said


def _require_role(person: Person, *duties: Duty) -> None:
    if not set(duties) & set(person.roles):
        wanted = [DUTIES[duty] for duty in duties]
        raise InputError(
            text(person.name)
            + Text(f" is no {' or '.join(w.en for w in wanted)}", f"不是{'或'.join(w.zh for w in wanted)}")
        )


def _waiting_for(duty: Duty) -> Text:
    return Text(f"the record is waiting for its {DUTIES[duty].en}", f"记录正等待{DUTIES[duty].zh}确认")


def check_may_confirm(archive: Archive, run: Run[Job], duty: Duty, person: Person) -> None:
    life = run.life
    if duty != life.next_duty:
        if life.next_duty is None:
            raise InputError(Text("the record is approved already", "记录已批准"))
        raise InputError(_waiting_for(life.next_duty))
    _require_role(person, duty)
    if duty == "approver":
        identity.check_signatory(person, run.job)
    for earlier, confirmed in life.confirmed.items():
        if confirmed.person == person.id and not laboratory(archive).may_share(earlier, duty):
            first, second = DUTIES[earlier], DUTIES[duty]
            raise InputError(
                Text(
                    f"the laboratory does not let one person be both {first.en} and {second.en}",
                    f"实验室规定{first.zh}与{second.zh}不得为同一人",
                )
            )


def confirm(archive: Archive, folder: Path, duty: Duty, person: Person, seen: str | None = None) -> None:
    """`seen` is the journal's hash when the person was shown the record."""
    from app.certification import _confirmations as confirmations  # signing is slow to load

    laboratory(archive)
    with locked(archive.data / LOCK), Record(folder) as record:
        run = record.run
        if seen not in (None, record.digest):
            raise InputError(
                Text(
                    "the record has changed since it was shown; look at it again",
                    "记录在显示之后有变动，请重新查看",
                )
            )
        holding.check_held(archive, folder, run)
        check_may_confirm(archive, run, duty, person)
        findings = _confirmable(record)
        if not is_parked(folder):
            raise InputError(_PARK_FIRST)
        _check_first(archive, run)
        _check_sound(archive, record, findings)
        confirmations.check_clock(record)
        identity.check_scope(archive.registry, run)
        if run.life.purpose != "withdrawal":
            against_registry.check(archive.registry, run.job, against_registry.time_of_use(run))
        if not run.life.confirmed:
            attachments.adopt(record, person)
        entry = Confirmed(
            person=person.id, name=person.name, duty=duty, title=person.title, edition=run.edition
        )
        # The next person must see up-to-date documents, even if a power cut followed a correction.
        if not run.life.confirmed and not _is_drafted(record):
            write_documents(record, None, findings.evaluation)
        confirmations.write(archive, record, findings, entry)


def _confirmable(record: Record) -> Findings:
    run = record.run
    findings = functools.cache(lambda: Findings(record.procedure, run, record.procedure.evaluate(run)))
    if problem := _obstacle(run, findings):
        raise InputError(problem)
    return findings()


def _check_sound(archive: Archive, record: Record, findings: Findings) -> None:
    """Checks that the kept files are unchanged, and that the confirmations so far are this cart's and valid."""
    from app.certification import _confirmations as confirmations  # signing is slow to load

    holding.check_held(archive, record.folder, record.run)
    attachments.check_unchanged(record)
    if problem := confirmations.problem(archive, record.folder, findings):
        raise InputError(problem)


def _cautions(archive: Archive, folder: Path, procedure: Procedure[Any], run: Run[Job]) -> list[Text]:
    """What a person must be shown before confirming."""
    if run.life.purpose == "withdrawal":
        return []
    found = [*against_registry.differences(archive.registry, run.job), *batches.cautions(archive, run)]
    if not run.life.confirmed:
        from app.reports._unprintable import in_record  # the font is slow to load

        found += in_record(run)
    found += holding.cautions(archive, run)
    if run.edition < NEWEST and (changes := affected.changes(folder, procedure, run)):
        first = changes[0]
        found.append(
            Text(
                f"It was submitted in edition {run.edition} of the arithmetic, which has been corrected since. "
                "Return it to take the corrected figures: ",
                f"本记录按第 {run.edition} 版算法提交，该算法此后已有更正。退回记录即可采用更正后的结果：",
            )
            + first.what
            + COLON
            + first.old
            + " → "
            + first.new
        )
    return found


@contextlib.contextmanager
def _changing(archive: Archive, folder: Path, person: Person) -> Iterator[Record]:
    """A finished run's record, open for a change. It is a draft again afterwards."""
    _require_role(person, *DUTIES)
    with locked(archive.data / LOCK), Record(folder) as record:
        if not record.run.over:
            raise InputError(
                Text(
                    "only the record of a finished run can be corrected or changed",
                    "只能更正或修改已完成运行的记录",
                )
            )
        holding.check_held(archive, folder, record.run)
        yield record
        write_draft(record)


def _return_draft(archive: Archive, folder: Path, person: Person, reason: str) -> None:
    """Clears the confirmations. The draft is then computed in the newest edition, and with the registry's scope."""
    with _changing(archive, folder, person) as record:
        record.write(Returned(person=person.id, name=person.name, reason=_reason(reason)))
        identity.take_scope(archive.registry, record, person, _reason(reason))
        holding.give_back(record)


def _attach(archive: Archive, folder: Path, path: Path, person: Person, note: str = "") -> str:
    """Gives the attachment's path within the record."""
    note = _reason(note) if note.strip() else ""
    with _changing(archive, folder, person) as record:
        return attachments.add(record, path, person, note)


def _detach(archive: Archive, folder: Path, name: str, person: Person, reason: str) -> None:
    with _changing(archive, folder, person) as record:
        attachments.remove(record, name, person, _reason(reason))


def correct(
    archive: Archive,
    folder: Path,
    change: Callable[[Record], tuple[corrections.Target, Any]],
    person: Person,
    reason: str,
) -> None:
    """`change` gives what is corrected and its new value. The record is a draft again afterwards."""
    with _changing(archive, folder, person) as record:
        run = record.run
        if run.life.purpose == "withdrawal":
            raise InputError(Text("a withdrawal states nothing to correct", "撤回通知没有可更正的内容"))
        target, new = change(record)
        if not batches.may_correct(run, target.place, target.kind):
            raise InputError(
                target.what
                + Text(
                    " belongs to another certificate of the batch; amend that one",
                    " 属于本批的另一份证书，请修订该证书",
                )
            )
        record.write(
            corrections.correction(
                record.procedure, run, target, new, person.id, person.name, _reason(reason)
            )
        )


def give_up(archive: Archive, folder: Path, person: Person, reason: str) -> None:
    """Closes an interrupted run for good. Its readings stay, in a raw record."""
    _require_role(person, *DUTIES)
    refusal = Text(
        "only an interrupted run whose sources are parked can be given up", "只能放弃已中断且已停止加热的运行"
    )
    if not is_parked(folder):
        raise InputError(refusal)
    with locked(archive.data / LOCK):
        if damage.give_up(folder, person.id, _reason(reason)):
            audit.log(archive.data, "given-up", person.id, record=folder.name, reason=_reason(reason))
            return
    with locked(archive.data / LOCK), Record(folder) as record:
        if record.run.over or not is_parked(folder):
            raise InputError(refusal)
        why = Text("Given up by ", "放弃人：") + person.name + COLON + _reason(reason)
        cut = [SetEnded(interrupted=True)] if record.run.sets and record.run.sets[-1].status == "open" else []
        record.write(*cut, End(ending="halted", reason=why))
        write_draft(record)


def check_not_replaced(archive: Archive, record: str | None, but: str | None = None) -> None:
    if record:
        batches.check_not_replaced(archive, record, (), but)


def _check_first(archive: Archive, run: Run[Job]) -> None:
    """Checks that no other record has replaced the same certificates, or may yet be issued in this one's place."""
    if run.life.next_duty in ("approver", None):
        holding.check_issuable(archive, run)
    if run.life.replaces:
        batches.check_not_replaced(archive, run.life.replaces.id, run.life.devices, but=run.life.id)


def reopen(
    archive: Archive,
    folder: Path,
    purpose: Literal["amendment", "withdrawal"],
    person: Person,
    reason: str,
    devices: Sequence[str] = (),
) -> Path:
    """Starts a new draft that refers to the issued record, which is left untouched.

    `devices` are the ids whose certificates it replaces. If empty, it replaces all that are still valid.
    """
    _require_role(person, *DUTIES)
    reason = _reason(reason)
    with locked(archive.data / LOCK):
        _, run = read_run(folder)
        if not is_sealed(folder) or run.life.purpose == "withdrawal":
            raise InputError(
                Text("only an issued certificate can be amended or withdrawn", "只能修订或撤回已签发的证书")
            )
        devices = batches.scope(archive, folder, run, devices)
        for later in archive.index.successors(run.life.id):
            if later.purpose == purpose and batches.overlaps(later, devices):
                raise InputError(
                    Text(f"its {purpose} is under way, as {later.id}", f"已有未签发的同类记录 {later.id}")
                )
        kept = [
            name
            for name in whole_hashes(folder)
            if name in (JOURNAL, AS_FOUND, *run.life.attachments) or name.startswith("files/")
        ]
        name = new_id(Clock().wall(), run.simulated)
        partial = archive.runs / f".{name}"
        try:
            for file in kept:
                (partial / file).parent.mkdir(parents=True, exist_ok=True)
                write_atomically(partial / file, (folder / file).read_bytes())
            with Record(partial) as record:
                record.write(
                    Reopened(
                        person=person.id,
                        name=person.name,
                        id=name,
                        purpose=purpose,
                        reason=reason,
                        devices=devices,
                    )
                )
                write_draft(record)
            partial.rename(archive.runs / name)
        finally:
            shutil.rmtree(partial, ignore_errors=True)
        sync_folder(archive.runs)
        return archive.runs / name
