"""The office receives records, and works out what it owes each cart."""

from collections.abc import Iterator
from pathlib import Path

from app._office import folders, letters
from app._office.letters import Answer, Letter, Report
from app._office.state import Case, Peer, State
from app.certification import _attachments as attachments
from app.certification import _confirmations as confirmations
from app.certification import _holding as holding
from app.certification import lifecycle
from app.records import _briefs as briefs
from app.records import _custody as custody
from app.records import keys
from app.records.archive import Archive
from app.records.manifest import read_manifest
from app.records.record import Record, is_sealed
from app.reports.writing import write_draft
from app.system._checked import DamagedError
from hal.clock import Clock
from procedures._editions import NEWEST
from procedures.errors import InputError
from procedures.job import Job
from procedures.run import Run
from procedures.text import Text, text

_AT_ONCE = 1000  # briefs in memory


def hear(state: State, letter: Letter) -> Peer:
    head, now = letter.head, Clock().wall()
    peer = state.peers.setdefault(letter.sender, Peer(fingerprint="", heard=now, written=head.when))
    if head.count > peer.count or peer.fingerprint != letter.fingerprint:
        peer.fingerprint, peer.heard, peer.written = letter.fingerprint, now, head.when
        peer.release, peer.count = head.release, head.count
    return peer


def _open_case(state: State, peer: Peer, record: str, case: Case) -> None:
    """Moves the case to this peer, as a restored cart asks under a new id."""
    for other in state.peers.values():
        other.cases.pop(record, None)
    peer.cases[record] = case


def take_report(archive: Archive, state: State, peer: Peer, report: Report, count: int) -> list[str]:
    """Gives the records that the cart has taken back."""
    peer.reported, peer.registry, peer.briefs = count, report.registry, report.briefs
    peer.owed = [name for name in peer.owed if name not in report.got]
    peer.counts = {name: later for name, later in peer.counts.items() if later > count}
    for name in peer.cases.keys() - report.waiting.keys() - peer.counts.keys():
        del peer.cases[name]
        if (handed := custody.last(archive.runs / name)) and handed.step == "returned":
            folders.set_aside(archive.data, archive.runs / name)
    taken = []
    for name, one in report.waiting.items():
        if name in peer.counts:
            continue
        known = peer.cases.get(name)
        refusal = known.refusal if known and known.ticket == one.ticket else None
        _open_case(state, peer, name, Case(ticket=one.ticket, wanted_back=one.wanted_back, refusal=refusal))
        state.released += [one.ticket] * (one.wanted_back and one.ticket not in state.released)
        # A different ticket means that the record was taken back and sent again.
        held = custody.last(archive.runs / name)
        if held and (one.wanted_back or held.ticket != one.ticket) and let_go(archive.runs / name):
            taken.append(name)
    return taken


def let_go(folder: Path) -> bool:
    """Releases a record to its cart. False once its issue has begun: the cart then gets the certificate."""
    if is_sealed(folder) or not (handed := custody.last(folder)) or handed.step != "received":
        return False
    with Record(folder) as record:
        if not record.run.life.issued:
            holding.give_back(record)
        return not record.run.life.issued


def take_submitted(archive: Archive, state: State, peer: Peer, new: Path, letter: Letter) -> bool:
    """False if it is known or out of date. If it is refused, the cart gets it back with the reason."""
    handed, name, count = custody.last(new), new.name, letter.head.count
    if not handed or handed.step != "sent" or handed.ticket in state.released:
        return False
    case, folder = peer.cases.get(name), archive.runs / name
    if not case or case.ticket != handed.ticket:
        if count < max(peer.reported, peer.counts.get(name, 0)):
            return False
        _open_case(state, peer, name, case := Case(ticket=handed.ticket))
        peer.counts[name] = count
    held = custody.last(folder)
    if case.refusal or is_sealed(folder) or (held and held.ticket == handed.ticket):
        return False
    if held and held.step == "received" and not let_go(folder):
        return False
    try:
        if folder.exists() and not held:
            raise InputError(
                Text("the office has another record with this id", "办公室已有同一标识的另一份记录")
            )
        _sign_for(archive, state, new, letter.sender)
    except DamagedError:
        raise  # a file of the office's own
    except InputError as error:
        case.refusal = error.text
        raise
    folders.install(archive, new)
    return True


def _sign_for(archive: Archive, state: State, new: Path, sender: str) -> None:
    key = letters.own_key(archive.data, state)
    with Record(new) as record:
        run = record.run
        folders.check_named(new, run.life.id)
        assert run.life.custody
        if run.life.custody.office not in ("", keys.fingerprint(key.chain[0])):
            raise InputError(Text("it was handed to another office", "该记录移交的是另一个办公室"))
        if run.edition > NEWEST:
            raise InputError(
                Text("a newer calcart made it; update the office", "该记录由更新版本生成，请更新办公室的软件")
            )
        if "approver" in run.life.confirmed:
            raise InputError(Text("it is approved already", "记录已批准"))
        _check_people(archive, run)
        attachments.check_unchanged(record)
        findings = lifecycle._confirmable(record)
        holding.receive(record, key, sender)
        if problem := confirmations.problem(archive, new, findings):
            raise InputError(problem)
        write_draft(record)


def _check_people(archive: Archive, run: Run[Job]) -> None:
    """Refuses a person's id that has another name here, or the wrong person's signature would be printed."""
    known = {person.id: text(person.name) for person in archive.registry.people()}
    for one in run.life.confirmed.values():
        own, named = known.get(one.person), text(one.name)
        if own and not {own.en, own.zh} & {named.en, named.zh}:
            raise InputError(
                Text(
                    f"“{one.person}” is {named.en} on the cart, but {own.en} at the office",
                    f"代号“{one.person}”在校准车上是{named.zh}，在办公室却是{own.zh}",
                )
            )


def owed(archive: Archive, peer: Peer) -> tuple[Answer, dict[str, str]]:
    """The answer, and the records that go with it, each with a version that changes whenever it must be resent."""
    answer, parcels = Answer(), dict.fromkeys(peer.owed, "issued")
    for name, case in peer.cases.items():
        folder = archive.runs / name
        held = custody.last(folder)
        if is_sealed(folder):
            parcels[name] = f"issued {case.ticket}"
        elif held and held.step == "received":
            found = archive.index.find(name) if held.ticket == case.ticket else None
            answer.stages |= {case.ticket: found[0].state} if found else {}
        elif case.wanted_back or case.refusal:
            answer.released[case.ticket] = case.refusal
        elif held and (held.step, held.ticket) == ("returned", case.ticket):
            parcels[name] = f"returned {case.ticket}"
    return answer, parcels


def brief_new_records(archive: Archive, state: State, sealed: list[str]) -> None:
    """Writes briefs of newly issued records, and queues amendments and withdrawals for the carts concerned."""
    store = briefs.Briefs(archive.data)
    known = store.ids()
    new = [name for name in sealed if name not in known and not name.startswith("SIM-")]
    summaries = {one.id: one for one, _ in archive.index.search(limit=-1)} if len(new) > 100 else {}

    def each(names: list[str]) -> Iterator[briefs.Brief]:
        for name in names:
            summary = summaries.get(name) or (archive.index.find(name) or [None])[0]
            if summary and not summary.simulated:
                if summary.replaces and summary.cart not in state.peers:
                    owe(archive, state, name)
                yield briefs.of_record(summary, archive.runs / name)

    for first in range(0, len(new), _AT_ONCE):
        store.append(list(each(new[first : first + _AT_ONCE])))


def owe(archive: Archive, state: State, name: str) -> bool:
    """Notes that an issued record is to go to the cart that measured it. False if there is no such cart."""
    record: str | None = name
    while record and is_sealed(folder := archive.runs / record):
        try:
            summary, handed = read_manifest(folder).record, custody.last(folder)
        except InputError:
            break
        if peer := state.peers.get(handed.cart if handed and handed.cart else summary.cart or ""):
            peer.owed += [name] * (name not in peer.owed and name not in peer.cases)
            return True
        record = summary.replaces
    return False
