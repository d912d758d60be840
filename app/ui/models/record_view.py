"""A record as its pages show it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from app.certification import _identity as identity
from app.certification import lifecycle
from app.certification.changes import describe, field_at
from app.exchange.sync import Sync
from app.records.archive import Archive
from app.records.record import _read_journal
from app.records.summary import Summary
from app.registry.fields import Field
from app.registry.kinds import Person
from app.reports import _stored
from app.reports.findings import Findings, _obstacle
from app.ui.models import _office
from procedures import checks, corrections
from procedures.entries import Duty
from procedures.errors import InputError
from procedures.life import DUTIES
from procedures.text import Text

_PICTURES = (".png", ".jpg", ".jpeg")


@dataclass(frozen=True)
class Correctable:
    what: str  # as `records correct` names it
    label: Text
    value: object
    field: Field


@dataclass
class RecordView:
    folder: Path
    summary: Summary
    findings: Findings
    digest: str
    departures: list[tuple[Text, str]]
    obstacle: Text | None
    signers: list[Person]  # who may give the next confirmation
    synced: bool | None
    _cautions: Sequence[Text] = ()  # shown before each confirmation
    _void: Text | None = None  # why its confirmations no longer hold
    _needs_passphrase: bool = False  # true if the next step is the issue, and the key is locked
    _holding: _office.Holding = field(default_factory=_office.Holding)

    def details(self) -> list[Correctable]:
        job, found = self.findings.run.job, []
        places: list[tuple[str | int, ...]] = [("customer", "name"), ("customer", "address")]
        places += [("record", key) for key in ("order", "place", "received", "date", "remarks")]
        places += [("record", key) for key in ("agreed_months", "fahrenheit", "kelvin")]
        places += [
            ("device", index, key)
            for index, device in enumerate(job.device)
            if self.findings.run.life.covers(device.id)
            for key in ("serial", "model", "name", "maker", "asset")
        ]
        for place in places if job.customer else ():
            path = [job.device[key].id if isinstance(key, int) else key for key in place]
            found.append(
                Correctable(
                    ".".join(path),
                    describe(job, place),
                    corrections.field(job, path).old,
                    field_at(job, place),
                )
            )
        for key, ask in corrections.questions(self.findings.procedure, self.findings.run).items():
            shape = (
                Field(key, "choice", choices=tuple(ask.choices))
                if ask.choices
                else Field(key, "number" if ask.kind == "number" else "text")
            )
            found.append(Correctable(f"answer:{key}", ask.text, self.findings.run.answer(key), shape))
        return found

    def readings(self) -> list[Correctable]:
        procedure, run, found = self.findings.procedure, self.findings.run, []
        for number, (reading_set, reading) in run.numbered.items():
            is_own = reading.role != "device" or run.life.covers(reading.channel)
            if is_own and reading._is_written_down and reading_set.status in ("accepted", "kept"):
                label = (
                    procedure.describe(reading_set.key)
                    + f"  {reading.channel} #{reading.row} / {reading.unit}"
                )
                found.append(Correctable(str(number), label, reading.value, Field("reading", "number")))
        return found


def findings_of(folder: Path) -> tuple[Findings, str]:
    procedure, run, digest = _read_journal(folder)
    findings = _stored.findings_of(folder, procedure, run)
    findings.documents.sort(key=lambda name: (name.startswith("raw"), name.partition("-")[2]))
    return findings, digest


def load(data: Path, folder: Path) -> RecordView:
    archive = Archive(data)
    findings, digest = findings_of(folder)
    procedure, run, summary = findings.procedure, findings.run, archive.lookup(str(folder))[0]
    sync = Sync(archive)
    return RecordView(
        folder,
        summary,
        findings,
        digest,
        checks.departures(procedure, run, findings.evaluation),
        None if summary.is_sealed else _obstacle(run, lambda: findings),
        _signers(archive, findings, run.life.next_duty),
        sync.is_synced(summary.id) if sync.target and summary.is_sealed else None,
        lifecycle._cautions(archive, folder, procedure, run) if run.over and not run.life.issued else (),
        None if run.life.issued else _void(archive, folder, findings),
        not summary.is_sealed
        and run.life.next_duty in ("approver", None)
        and _is_key_locked(data, run.simulated),
        _office.Holding() if summary.is_sealed else _office.holding(data, folder),
    )


def _is_key_locked(data: Path, simulated: bool) -> bool:
    from app.records.keys import Keys  # slow to load

    try:
        return Keys(data)._needs_passphrase(simulated)
    except InputError:
        # The issue will name the damaged file.
        return False


def _void(archive: Archive, folder: Path, findings: Findings) -> Text | None:
    if (
        other_scope := identity.scope_problem(archive.registry, findings.run)
    ) or not findings.run.life.confirmed:
        return other_scope
    from app.certification._confirmations import problem  # signing is slow to load

    return problem(archive, folder, findings)


def _signers(archive: Archive, findings: Findings, duty: Duty | None) -> list[Person]:
    laboratory, confirmed = archive.registry.laboratory, findings.run.life.confirmed
    if duty is None or laboratory is None:
        return []
    barred = {one.person for earlier, one in confirmed.items() if not laboratory.may_share(earlier, duty)}
    people = [person for person in archive.registry.people(duty) if person.id not in barred]
    return [person for person in people if duty != "approver" or identity.may_sign(person, findings.run.job)]


def editors(archive: Archive) -> list[Person]:
    return [person for person in archive.registry.people() if set(person.roles) & DUTIES.keys()]


def page_picture(path: Path, index: int, width: int) -> tuple[int, int, bytes, int]:
    """Width, height, RGBA pixels from the top, and the number of pages."""
    if path.suffix.lower() in _PICTURES:
        return _photograph(path, width)
    import pypdfium2

    try:
        document = pypdfium2.PdfDocument(path.read_bytes())
    except pypdfium2.PdfiumError:
        raise InputError(Text(f"{path.name} is damaged", f"{path.name} 已损坏")) from None
    try:
        page = document[min(index, len(document) - 1)]
        bitmap = page.render(
            scale=width / page.get_width(),
            rev_byteorder=True,
            force_bitmap_format=pypdfium2.raw.FPDFBitmap_BGRA,
        )
        return bitmap.width, bitmap.height, bytes(bitmap.buffer), len(document)
    finally:
        document.close()


def _photograph(path: Path, width: int) -> tuple[int, int, bytes, int]:
    from PIL import Image, ImageOps

    try:
        with Image.open(path) as stored:
            stored.draft("RGB", (width, width))
            picture = ImageOps.contain(ImageOps.exif_transpose(stored).convert("RGBA"), (width, 3 * width))
    except (OSError, ValueError, Image.DecompressionBombError):
        raise InputError(Text(f"{path.name} cannot be shown", f"无法显示 {path.name}")) from None
    return picture.width, picture.height, picture.tobytes(), 1
