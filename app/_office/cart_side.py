"""A cart hands a record over, takes it back, and learns what became of it."""

import contextlib
import secrets
from collections.abc import Iterable
from pathlib import Path

from app._office import folders
from app._office import state as states
from app._office.letters import Answer, Waiting
from app._office.state import State
from app.certification import lifecycle
from app.records import _custody as custody
from app.records import numbers
from app.records.archive import Archive
from app.records.record import JOURNAL, Record, is_sealed, read_run
from app.registry.kinds import Person
from app.reports.writing import write_draft
from app.system import _audit as audit
from app.system.files import locked
from procedures.entries import Handed, Returned
from procedures.errors import InputError
from procedures.text import COLON, Text

THE_OFFICE = Text("The office", "办公室")
# The steps at which a cart awaits an answer, and whether it then wants the record back.
# A record is `received` on a cart only if the copying of its certificate was cut off.
_AWAITED = {"sent": False, "received": False, "taken-back": True, "forced": True}
_NOT_THERE = Text("the record is not at the office", "记录不在办公室")


def hand_over(archive: Archive, folder: Path) -> None:
    """From here on the cart cannot change or issue it. Handing it over again changes nothing."""
    from app.certification import issuing  # signing is slow to load

    if folder.resolve().parent != archive.runs.resolve():
        raise InputError(Text("only this cart's own records can be sent", "只能送交本机的记录"))
    with states.changing(archive.data) as state, locked(archive.data / lifecycle.LOCK):
        if is_sealed(folder):
            raise InputError(Text("the record is issued already", "记录已签发"))
        with Record(folder) as record:
            life = record.run.life
            if life.custody and life.custody.step == "sent":
                return
            if life.next_duty == "calibrator":
                raise InputError(Text("submit the record first", "请先提交记录"))
            if life.next_duty is None:
                raise InputError(
                    Text(
                        "the record is approved already; issue it here, or return it first",
                        "记录已批准；请在本机签发，或先退回",
                    )
                )
            if any(one.proof is None for one in life.confirmed.values()):
                raise InputError(
                    Text(
                        "its confirmations are not signed; return it and submit it again",
                        "其确认未经签名；请退回后重新提交",
                    )
                )
            lifecycle._check_sound(archive, record, lifecycle._confirmable(record))
            issuing._keep_as_found(archive, record)
            cart, ticket = numbers.cart_id(archive.data), secrets.token_hex(8)
            state.role = "cart"
            record.write(Handed(step="sent", ticket=ticket, cart=cart, office=state.office))


def hand_over_submitted(archive: Archive, unissued: Iterable[str]) -> list[Text]:
    """Hands over submitted records, except rehearsals and those taken back. Returns the problems."""
    problems = []
    for folder in (archive.runs / name for name in unissued if not name.startswith("SIM-")):
        handed = custody.last(folder)
        if (handed and (handed.step != "back" or handed.person)) or not _is_confirmed(folder):
            continue
        try:
            run = read_run(folder)[1]
            if run.life.stage in ("submitted", "checked") and not run.simulated:
                hand_over(archive, folder)
        except InputError as error:
            problems.append(Text(f"{folder.name} was not sent", f"{folder.name} 未送交") + COLON + error.text)
    return problems


def _is_confirmed(folder: Path) -> bool:
    """Looks only at the journal's last line, to avoid replaying every draft at every sync."""
    with contextlib.suppress(OSError):
        return (
            b'","entry":{"kind":"confirmed"' in (folder / JOURNAL).read_bytes().rstrip().rpartition(b"\n")[2]
        )
    return False


def take_back(archive: Archive, folder: Path, by: Person | None, reason: str, force: bool = False) -> None:
    """Makes the record a draft again. Unless `force` is set, it can be issued only once the office releases it."""
    archive.registry.require_administrator(by)
    reason, person, name = lifecycle._reason(reason), by.id if by else "", by.name if by else ""
    with locked(archive.data / lifecycle.LOCK), Record(folder) as record:
        handed = record.run.life.custody
        if not handed or handed.step not in ("sent", *["taken-back"] * force):
            raise InputError(_NOT_THERE)
        audit.log(
            archive.data, "forced-back" if force else "taken-back", person, record=folder.name, reason=reason
        )
        taken = Handed(
            step="forced" if force else "taken-back",
            ticket=handed.ticket,
            person=person,
            name=name,
            reason=reason,
        )
        record.write(taken, *[Returned(person=person, name=name, reason=reason)] * (handed.step == "sent"))
        write_draft(record)


def waiting(archive: Archive, unissued: Iterable[str]) -> dict[str, Waiting]:
    found = {name: custody.last(archive.runs / name) for name in unissued}
    return {
        name: Waiting(handed.ticket, _AWAITED[handed.step])
        for name, handed in found.items()
        if handed and handed.step in _AWAITED and not is_sealed(archive.runs / name)
    }


def take_returned(archive: Archive, new: Path) -> Text | None:
    """The office's copy takes the place of this one, with the office's corrections and comment."""
    folder, here = archive.runs / new.name, custody.last(archive.runs / new.name)
    with Record(new) as record:
        life = record.run.life
        folders.check_named(new, life.id)
        there = life.custody
        if not (there and here and (there.step, there.ticket) == ("returned", here.ticket)) or is_sealed(
            folder
        ):
            return None
        if here.step != "sent":
            return _release(folder, here.ticket, None)
        unexplained = [Returned(person="", name=THE_OFFICE, reason="—")] * bool(
            life.confirmed or not life.returns
        )
        record.write(*unexplained, Handed(step="back", ticket=here.ticket))
        write_draft(record)
    folders.install(archive, new)
    return Text("returned by ", "已退回，") + life.returns[-1].name + COLON + life.returns[-1].reason


def take_answer(
    archive: Archive, state: State, answer: Answer, count: int, unissued: Iterable[str]
) -> list[tuple[str, Text]]:
    """Gives the records that are this cart's again."""
    state.count = max(state.count, answer.count)
    if count > state.answered:
        state.answered, state.stages = count, answer.stages
    found = []
    for name, one in waiting(archive, unissued).items():
        if one.ticket in answer.released and (
            said := _release(archive.runs / name, one.ticket, answer.released[one.ticket])
        ):
            found.append((name, said))
    return found


def _release(folder: Path, ticket: str, refusal: Text | None) -> Text | None:
    with Record(folder) as record:
        handed = record.run.life.custody
        if not handed or handed.ticket != ticket or handed.step not in ("sent", "taken-back", "forced"):
            return None
        # Keep the administrator's name on the entry, so that a sync does not hand the record over again by itself.
        back = Handed(step="back", ticket=ticket, person=handed.person, name=handed.name)
        if handed.step != "sent":
            record.write(back)
            return Text("the office will not issue it", "办公室已确认不再签发")
        why = refusal or Text("it was taken back", "已收回")
        record.write(Returned(person="", name=THE_OFFICE, reason=why.say(record.run.job.language)), back)
        write_draft(record)
        return Text("refused by the office", "办公室未接收") + COLON + why
