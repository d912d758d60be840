"""What a cart or the office remembers of the others. Who holds a record is in the record's own journal."""

import contextlib
import datetime
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

import msgspec
from msgspec import Struct, field

from app.records._briefs import Position
from app.system import _checked as checked
from app.system.files import locked
from hal.clock import Clock
from procedures.text import Text

FOLDER = "office"
FORMAT = 1
_MOST_NOTES = 50

Role = Literal["", "cart", "office"]


class Case(Struct, kw_only=True):
    """A record for which a cart awaits the office's answer."""

    ticket: str
    wanted_back: bool = False
    refusal: Text | None = None


class Peer(Struct, kw_only=True):
    """A cart, as the office knows it."""

    fingerprint: str
    heard: datetime.datetime  # by the office's clock
    written: datetime.datetime  # its newest letter, by its own clock
    release: str = ""
    count: int = 0  # the count of its newest letter
    reported: int = 0  # the count of its newest report
    registry: int = 0  # the serial of the registry that it has
    briefs: Position = Position()
    cases: dict[str, Case] = {}
    counts: dict[str, int] = {}  # by record, the count of a letter that brought it since that report
    owed: list[str] = []  # issued records that it should have and has not asked for


class Stranger(Struct, kw_only=True):
    """A sender whose key is not trusted."""

    name: str
    certificate: bytes
    heard: datetime.datetime
    is_office: bool
    records: list[str] = []


class Note(Struct, frozen=True):
    when: datetime.datetime
    text: Text


class Publication(Struct, frozen=True, kw_only=True):
    serial: int = 0  # it only rises
    when: datetime.datetime | None = None  # by the office's clock
    digest: str = ""  # of its entries
    stamp: str = ""  # of the registry's files at the office


class State(Struct, kw_only=True):
    format: int = FORMAT
    role: Role = ""
    count: int = 0  # of the last letter written
    strangers: dict[str, Stranger] = {}  # by fingerprint
    notes: list[Note] = []
    doubled: dict[str, Text | None] = {}  # records that were issued twice; None once the other is withdrawn
    registry: Publication = field(default_factory=Publication)  # as published, or as taken
    # Used on a cart
    automatic: bool = False  # a sync hands over what is submitted
    office: str = ""  # the fingerprint of the office's key
    office_name: str = ""
    answered: int = 0  # the count of the office's newest answer
    stages: dict[str, str] = {}  # of the records at the office, by ticket
    got: list[str] = []  # the latest issued records that came from the office
    compared: datetime.datetime | None = None  # when the registry was last compared with the office's
    conflicts: list[Text] = []  # the registry entries that could not be applied
    # Used at the office
    key: str = ""  # the id of the key that signs its letters; a restore onto a new card keeps it
    publishes: bool = False
    # The laboratory's certificate, and its key's signature of the office's certificate
    endorsement: tuple[bytes, bytes] | None = None
    peers: dict[str, Peer] = {}  # by the cart's id
    released: list[str] = []  # the tickets that carts have taken back

    def tick(self) -> int:
        """A count that rises whatever the clock does, and that a restored copy of this file does not repeat."""
        self.count = max(self.count + 1, int(Clock().wall().timestamp() * 1000))
        return self.count

    def note(self, text: Text) -> None:
        if all(text != one.text for one in self.notes):
            self.notes = [*self.notes, Note(Clock().wall(), text)][-_MOST_NOTES:]


def _path(data: Path) -> Path:
    return data / FOLDER / "state.json"


def read(data: Path) -> State:
    state = checked.read_json(_path(data), State) or State()
    if state.format > FORMAT:
        raise checked.newer(_path(data))
    return state


@contextlib.contextmanager
def changing(data: Path) -> Iterator[State]:
    """Saved at the end, unless that raises. Take this lock before the lock of the records."""
    with locked(data / "office.lock"):
        state = read(data)
        before = msgspec.json.encode(state)
        yield state
        if (after := msgspec.json.encode(state)) != before:
            checked.write(_path(data), after)
