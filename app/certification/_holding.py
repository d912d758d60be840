"""Only whoever holds a record may confirm, change or issue it: the cart, or the office that it was handed to."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import msgspec

from app.records import _custody as custody
from app.records.archive import Archive
from app.records.journal import _hash_in
from app.records.record import _AWAY, JOURNAL, Record
from procedures.entries import Handed
from procedures.errors import InputError
from procedures.job import Job
from procedures.life import DUTIES
from procedures.run import Run
from procedures.text import Text, text

if TYPE_CHECKING:
    from cryptography import x509

    from app.records.keys import Key

_ANOTHERS = Text(
    "the record was handed to an office, and this is not that office's own copy",
    "记录已移交办公室，而这不是该办公室持有的那一份",
)
_NOT_RELEASED = Text(
    "the record was taken back, but the office has not yet confirmed that it will not issue it. Sync, or exchange "
    "a stick with it; or send the record again. If the office is out of reach, an administrator can force it back",
    "记录已收回，但办公室尚未确认不再签发。请与办公室同步或用 U 盘交换，或重新送交；"
    "若无法联系办公室，可由管理员强制收回",
)
_OFFICES = Text(
    "the office issued the certificate that this replaces, so send this to the office too",
    "被取代的证书由办公室签发，本记录也须送交办公室",
)


def _signed_part(ticket: str, journal: str) -> bytes:
    return msgspec.json.encode(["calcart-received-1", ticket, journal])


def receive(record: Record, key: "Key", cart: str) -> None:
    """The office signs the journal so far, so that the cart's confirmations are accepted for this record only."""
    from app.records import keys  # slow to load

    assert record.run.life.custody
    ticket, office = record.run.life.custody.ticket, keys.fingerprint(key.chain[0])
    signature = key.sign(_signed_part(ticket, record.digest))
    record.write(Handed(step="received", ticket=ticket, cart=cart, office=office, signature=signature))


def _own(archive: Archive, fingerprint: str) -> "x509.Certificate | None":
    from app.records import keys  # slow to load

    own = keys.Keys(archive.data)._own_certificates()
    return next((one for one in own if keys.fingerprint(one) == fingerprint), None)


def received_length(archive: Archive, run: Run[Job], journal: bytes) -> int:
    """The length of the journal that this office has signed; 0 unless it holds the record."""
    from app.records import keys  # slow to load

    handed, start = run.life.custody, custody.last_line(journal)
    if not (handed and start and handed.step == "received" and (own := _own(archive, handed.office))):
        return 0
    before = _hash_in(journal[journal.rfind(b"\n", 0, start - 1) + 1 :])
    return start if keys.is_signed_by(own, handed.signature, _signed_part(handed.ticket, before)) else 0


def check_held(archive: Archive, folder: Path, run: Run[Job]) -> None:
    handed = run.life.custody
    if handed and handed.step in _AWAY:
        raise InputError(_AWAY[handed.step])
    if handed and handed.step == "received":
        is_own = folder.resolve() == (archive.runs / run.life.id).resolve()
        if not (is_own and received_length(archive, run, (folder / JOURNAL).read_bytes())):
            raise InputError(_ANOTHERS)


def why_not_issuable(archive: Archive, run: Run[Job]) -> Text | None:
    """Refuses if the office may be issuing the same record, or another amendment of the same certificate."""
    life, step = run.life, run.life.custody.step if run.life.custody else None
    if step == "taken-back":
        return _NOT_RELEASED
    office = life.replaces.office if life.replaces else ""
    return _OFFICES if office and step not in ("received", "forced") and not _own(archive, office) else None


def check_issuable(archive: Archive, run: Run[Job]) -> None:
    if why := why_not_issuable(archive, run):
        raise InputError(why)


def give_back(record: Record) -> None:
    """Ends the office's hold on a record, if it has one."""
    if (handed := record.run.life.custody) and handed.step == "received":
        record.write(Handed(step="returned", ticket=handed.ticket, cart=handed.cart))


def cautions(archive: Archive, run: Run[Job]) -> Iterator[Text]:
    """Warns of people who confirmed on the cart but do not have that duty in the office's registry."""
    if (handed := run.life.custody) and handed.step == "received":
        for duty, one in run.life.confirmed.items():
            if one.person not in {person.id for person in archive.registry.people(duty)}:
                yield text(one.name) + Text(
                    f" confirmed it on the cart {handed.cart}, but is no {DUTIES[duty].en} in this registry",
                    f"在校准车 {handed.cart} 上作了确认，但在本台账中不是{DUTIES[duty].zh}",
                )
