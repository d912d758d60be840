"""Decides which letters to send, and acts on those that arrive. A stick and the server carry the same letters."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import msgspec
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding

from app._office import (
    cart_side,
    entries,
    folders,
    following,
    issued,
    letters,
    office_side,
    publishing,
    roles,
)
from app._office import state as states
from app._office.letters import (
    HISTORY,
    OFFICE,
    REGISTRY,
    Answer,
    AnyBody,
    History,
    Letter,
    Parcel,
    Published,
    Report,
)
from app._office.state import FOLDER, State, Stranger
from app.certification import lifecycle
from app.records import _custody as custody
from app.records import _unchanged as unchanged
from app.records import keys
from app.records._briefs import Briefs, Position
from app.records.archive import Archive
from app.records.journal import BusyError
from app.records.record import JOURNAL, RESULTS, is_sealed, software
from app.registry import _followed as followed
from app.system import _checked as checked
from app.system.files import locked
from hal.clock import Clock
from procedures.errors import InputError
from procedures.text import COLON, Text, text

_BRIEFS_A_LETTER, _COPIES_AT_ONCE, _MOST_GOT, _MOST_STRANGERS = 2000, 200, 200, 100
_NEWER = Text("a newer calcart wrote it; update this one", "由更新版本的 calcart 写入，请更新本机")


@dataclass(frozen=True)
class Outgoing:
    box: str
    subject: str
    version: str  # it goes to the server again when this changes
    body: Callable[[], AnyBody]
    folder: Path | None = None  # of the record that it carries


@dataclass(frozen=True)
class Event:
    record: str
    sender: str
    text: Text

    @property
    def words(self) -> Text:
        return text(f"{self.record} ({self.sender})" if self.record else self.sender) + COLON + self.text


@dataclass
class Outcome:
    sent: list[str] = field(default_factory=list)  # records
    received: list[Event] = field(default_factory=list)
    refused: list[Event] = field(default_factory=list)
    problems: list[Text] = field(default_factory=list)
    took_registry: bool = False

    @property
    def lines(self) -> list[Text]:
        counts = len(self.sent), len(self.received), len(self.refused)
        return [
            Text(
                "Records sent: {}; received: {}; refused: {}.".format(*counts),
                "送出 {} 份，收到 {} 份，拒收 {} 份。".format(*counts),
            ),
            *(Text("Refused: ", "拒收：") + one.words for one in self.refused),
            *self.problems,
            *(one.words for one in self.received),
            *[Text("The office's registry was taken.", "已采用办公室的最新台账。")] * self.took_registry,
        ]


class _Survey(msgspec.Struct, kw_only=True):
    """Made again whenever the records or the briefs have changed."""

    format: int = 1
    role: str = ""
    mark: unchanged.Mark = unchanged.Mark()
    briefs: Position = Position()
    unknown: list[str] = []  # a cart's issued records that the office does not have


class Post:
    def __init__(self, archive: Archive) -> None:
        self.archive, self.data, self.outcome = archive, archive.data, Outcome()
        self.arrived: list[str] = []  # issued records
        self._briefs = Briefs(self.data)

    @property
    def name(self) -> str:
        return letters.name_of(letters.own_key(self.data, states.read(self.data)).chain[0])

    def survey(self, state: State) -> _Survey:
        path, position = self.data / "index" / "office.json", self._briefs.position()
        with contextlib.suppress(OSError, msgspec.DecodeError):
            known = msgspec.json.decode(checked.verified(path.read_bytes()) or b"", type=_Survey)
            if (known.role, known.briefs) == (state.role, position) and known.mark.holds(self.archive):
                return known
        mark, sealed = unchanged.survey(self.archive)
        if state.role == "office":
            office_side.brief_new_records(self.archive, state, sealed)
        there = self._briefs.ids() | set(state.got) if state.role == "cart" else set(sealed)
        unknown = [name for name in sealed if name not in there and not name.startswith("SIM-")]
        found = _Survey(role=state.role, mark=mark, briefs=self._briefs.position(), unknown=unknown)
        with contextlib.suppress(OSError):
            path.write_bytes(checked.with_checksum(msgspec.json.encode(found)))
        return found

    def hand_over_submitted(self) -> None:
        if (state := states.read(self.data)).role == "cart" and state.automatic:
            self.outcome.problems += cart_side.hand_over_submitted(
                self.archive, self.survey(state).mark.unissued
            )

    def outgoing(self, briefs_from: Position | None = None) -> list[Outgoing]:
        """`briefs_from` is how far the briefs were already sent. It defaults to the cart that is furthest behind."""
        with states.changing(self.data) as state:
            survey = self.survey(state)
            if state.role == "cart":
                return list(self._from_cart(state, survey))
            return list(self._from_office(state, survey, briefs_from)) if state.role else []

    def _parcel(self, box: str, name: str, version: str) -> Outgoing:
        return Outgoing(box, f"record-{name}", version, partial(Parcel, id=name), self.archive.runs / name)

    def _from_cart(self, state: State, survey: _Survey) -> Iterator[Outgoing]:
        waiting = cart_side.waiting(self.archive, survey.mark.unissued)
        for name, one in waiting.items():
            if not one.wanted_back and one.ticket not in state.stages:
                yield self._parcel(OFFICE, name, one.ticket)
        copies = [*issued.doubled(self.archive, state), *survey.unknown[:_COPIES_AT_ONCE]]
        for name in dict.fromkeys(copies) if state.office or state.automatic else ():
            # It may have been marked as simulated during its run, and so have no SIM in its id.
            if (found := self.archive.index.find(name)) and not found[0].simulated:
                yield self._parcel(OFFICE, name, "issued")
        changed = publishing.stamp(self.archive.registry, followed.FROM_CARTS)
        version = entries.digest([waiting, state.got[-1:], state.registry.serial, changed, software()])
        yield Outgoing(OFFICE, "report", version, self._report)

    def _report(self) -> Report:
        state = states.read(self.data)
        survey = self.survey(state)
        made, checks = following.additions(self.archive.registry)
        return Report(
            waiting=cart_side.waiting(self.archive, survey.mark.unissued),
            got=state.got,
            registry=state.registry.serial,
            briefs=survey.briefs,
            entries=made,
            checks=checks,
        )

    def _from_office(self, state: State, survey: _Survey, sent: Position | None) -> Iterator[Outgoing]:
        roles.endorse(self.data, state)
        registry, trusted = self.archive.registry, set(map(keys.fingerprint, keys.Keys(self.data).trusted()))
        peers = {name: peer for name, peer in state.peers.items() if peer.fingerprint in trusted}
        for name, peer in peers.items():
            answer, parcels = office_side.owed(self.archive, peer)
            yield from (self._parcel(name, record, version) for record, version in parcels.items())
            whole = partial(msgspec.structs.replace, answer, count=peer.count)
            yield Outgoing(name, "answer", entries.digest(answer), whole)
        if state.publishes:
            publishing.publish(registry, state)
            body = partial(publishing.contents, registry, state.registry)
            yield Outgoing(REGISTRY, "registry", str(state.registry.serial), body)
        now, known = survey.briefs, [sent] if sent else [peer.briefs for peer in peers.values()]
        start = min((one.count * (one.series == now.series) for one in known), default=0)
        for first in range(start, now.count, _BRIEFS_A_LETTER):
            end = min(first + _BRIEFS_A_LETTER, now.count)
            history = partial(self._history, Position(now.series, first), end)
            yield Outgoing(HISTORY, f"history-{first:08d}", f"{now.series} {end}", history)

    def _history(self, start: Position, end: int) -> History:
        return History(start=start, briefs=self._briefs.between(start.count, end))

    def write(self, one: Outgoing, path: Path) -> bool:
        """Writes a letter. False if its record is damaged, which does not hold up the others."""
        with states.changing(self.data) as state, contextlib.ExitStack() as stack:
            if one.folder:
                stack.enter_context(locked(self.data / lifecycle.LOCK))
            try:
                files = folders.files_of(one.folder) if one.folder else {}
            except InputError as error:
                self.outcome.problems.append(error.text)
                return False
            letters.write(path, letters.own_key(self.data, state), state, one.box, one.body(), files)
        return True

    def deliver(self, letter: Letter) -> bool:
        """False if it should be offered again once another key is trusted or calcart is updated."""
        record = letter.body.id if isinstance(letter.body, Parcel) else ""
        with states.changing(self.data) as state:
            own = letters.own_key(self.data, state).chain[0]
            if letter.certificate == own:
                self._recover(state, letter)
                return True
            if not self._is_mine(state, letter, own):
                return True
            try:
                self._admit(state, letter, record)
            except InputError as error:
                self._refuse(Event(record, letter.sender, error.text))
                return False
            try:
                with locked(self.data / lifecycle.LOCK):
                    (self._on_cart if letter.is_from_office else self._at_office)(state, letter)
            except (letters.UnreadableError, checked.DamagedError, BusyError):
                raise
            except InputError as error:
                self._refuse(event := Event(record, letter.sender, error.text))
                state.note(Text("Refused: ", "拒收：") + event.words)
        return True

    def _refuse(self, event: Event) -> None:
        """Notes a refusal once. One that names a record replaces the same refusal without a record."""
        same = [one for one in self.outcome.refused if (one.sender, one.text) == (event.sender, event.text)]
        if not same or (event.record and event not in same):
            self.outcome.refused = [one for one in self.outcome.refused if one.record or one not in same] + [
                event
            ]

    def _is_mine(self, state: State, letter: Letter, own: x509.Certificate) -> bool:
        if letter.is_from_office:
            return state.role != "office" and letter.head.box in (REGISTRY, HISTORY, letters.name_of(own))
        return state.role != "cart" and letter.head.office in ("", keys.fingerprint(own))

    def _admit(self, state: State, letter: Letter, record: str) -> None:
        if not letter.is_trusted(keys.Keys(self.data).trusted()):
            self._note_stranger(state, letter, record)
            begins = letter.fingerprint[:16]
            raise InputError(
                Text(
                    f"its key is not trusted. If its own screen shows {begins}, an administrator can trust it",
                    f"其密钥不受信任。若对方屏幕显示的指纹为 {begins}，可由管理员设为信任",
                )
            )
        state.strangers.pop(letter.fingerprint, None)
        if letter.is_from_office and state.office not in ("", letter.fingerprint):
            raise InputError(
                Text(
                    f"this cart works with the office {state.office_name}",
                    f"本机所属的办公室是 {state.office_name}",
                )
            )
        if letter.body is None:
            state.note(text(letter.sender) + COLON + _NEWER)
            raise InputError(_NEWER)
        if letter.is_from_office:
            state.role, state.office, state.office_name = "cart", letter.fingerprint, letter.sender
        elif not state.role:
            state.role, state.key = "office", self.name

    def _note_stranger(self, state: State, letter: Letter, record: str) -> None:
        if letter.fingerprint in state.strangers or len(state.strangers) < _MOST_STRANGERS:
            known = state.strangers.get(letter.fingerprint)
            state.strangers[letter.fingerprint] = Stranger(
                name=letter.sender,
                certificate=letter.certificate.public_bytes(Encoding.DER),
                heard=Clock().wall(),
                is_office=letter.is_from_office,
                records=list(dict.fromkeys(filter(None, [*(known.records if known else ()), record])))[:50],
            )

    def _tell(self, letter: Letter, record: str, said: Text | None) -> None:
        self.outcome.received += [Event(record, letter.sender, said)] if said else []

    def _take_issued(self, state: State, letter: Letter, new: Path) -> None:
        self._tell(letter, new.name, issued.take(self.archive, state, new, letter.sender))
        self.arrived.append(new.name)

    def _on_cart(self, state: State, letter: Letter) -> None:
        match body := letter.body:
            case Parcel():
                with folders.unpacked(self.data, letter) as new:
                    if is_sealed(new):
                        self._take_issued(state, letter, new)
                        state.got = [*(name for name in state.got if name != body.id), body.id][-_MOST_GOT:]
                    else:
                        self._tell(letter, body.id, cart_side.take_returned(self.archive, new))
            case Answer():
                unissued = self.survey(state).mark.unissued
                for record, said in cart_side.take_answer(
                    self.archive, state, body, letter.head.count, unissued
                ):
                    self._tell(letter, record, said)
            case Published():
                self.outcome.took_registry |= following.offer(self.data, state, letter)
            case History():
                self._briefs.take(body.start, body.briefs)

    def _at_office(self, state: State, letter: Letter) -> None:
        peer, count = office_side.hear(state, letter), letter.head.count
        match body := letter.body:
            case Report() if count > peer.reported:
                for record in office_side.take_report(self.archive, state, peer, body, count):
                    self._tell(letter, record, Text("taken back by its cart", "已被校准车收回"))
                if state.publishes:
                    publishing.take_additions(self.archive.registry, state, body, letter.sender)
            case Parcel():
                with folders.unpacked(self.data, letter) as new:
                    if is_sealed(new):
                        self._take_issued(state, letter, new)
                    elif office_side.take_submitted(self.archive, state, peer, new, letter):
                        self._tell(letter, body.id, Text("received", "已收到"))

    def _recover(self, state: State, letter: Letter) -> None:
        """An office that was restored from a backup learns from its own letters what it has issued since."""
        if (
            state.role == "office"
            and isinstance(body := letter.body, Parcel)
            and not is_sealed(self.archive.runs / body.id)
        ):
            with locked(self.data / lifecycle.LOCK), folders.unpacked(self.data, letter) as new:
                handed, here = custody.last(new), custody.last(self.archive.runs / body.id)
                if is_sealed(new):
                    self._take_issued(state, letter, new)
                elif (
                    handed and handed.ticket not in state.released and not (here and here.step == "returned")
                ):
                    state.released.append(handed.ticket)
                    if here and here.ticket == handed.ticket:
                        office_side.let_go(self.archive.runs / body.id)


def news(data: Path) -> object:
    """A value that changes when a sync may have more to send. None if this is neither cart nor office."""
    following.take_pending(data)
    if not (data / FOLDER).exists() or not states.read(data).role:
        return None
    post = Post(Archive(data))
    with states.changing(data) as state:
        survey = post.survey(state)
    journals = [post.archive.runs / name / JOURNAL for name in survey.mark.unissued]
    finished = [
        path.stat().st_size for path in journals if path.with_name(RESULTS).exists() and path.exists()
    ]
    return state.role, state.publishes, finished, publishing.stamp(post.archive.registry, entries.SHARED)
