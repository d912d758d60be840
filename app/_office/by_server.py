"""Letters on the sync target: office/SENDER/BOX/NUMBER.zip. Nothing there is replaced or deleted.

A box has one writer, who numbers its letters without a gap. So a reader asks only for the next numbers, and never
lists a folder that grows.
"""

import contextlib
import datetime
import hashlib
import threading
from collections.abc import Callable, Iterable
from pathlib import Path

import msgspec

from app._office import entries, folders, following, letters
from app._office import state as states
from app._office.letters import HISTORY, OFFICE, REGISTRY
from app._office.post import Outcome, Outgoing, Post, news
from app.exchange._rclone_errors import NOT_KEPT
from app.exchange.rclone import SYNC, Far
from app.exchange.sync import Status, Sync, _watch
from app.records import keys
from app.records._briefs import Briefs, Position
from app.records.archive import Archive
from app.records.record import software
from app.system import _checked as checked
from hal.clock import Clock
from procedures.errors import InputError, TransferError
from procedures.text import Text

TOP = "office"
# With nothing else to send, a cart reports only this often: each report is a file that stays on the server.
REPORT_EVERY = datetime.timedelta(hours=4)
_FEW, _WINDOW = 4, 64  # how many letters of a box are asked for: at first, and at most
_MOST_HOLES, _TRIES = 20, 3


class _Cursors(msgspec.Struct, kw_only=True):
    """How far letters have been read and written on one target. Losing this only makes every letter come again."""

    format: int = 1
    name: str = ""  # this installation's name
    read: dict[str, int] = {}  # by box, the last number
    written: dict[str, int] = {}
    held: dict[str, int] = {}  # by box, the first letter that was refused under this `trust`
    trust: str = ""
    holes: dict[str, str] = {}  # unreadable letters, with their time and size at that attempt
    posted: dict[str, str] = {}  # by box and subject, the version
    briefs: Position = Position()  # the briefs that the office has posted, or that the cart had
    reported: datetime.datetime | None = None
    is_recovered: bool = False


def sync(
    archive: Archive,
    stop: threading.Event | None = None,
    again: bool = False,
    progress: Callable[[int, int], object] = lambda *_: None,
    even_alone: bool = False,
) -> tuple[Status, Outcome | None]:
    """Syncs issued records, then letters. `even_alone` looks for letters even if this is neither cart nor office."""
    own, post = Sync(archive), Post(archive)
    post.outcome.took_registry = following.take_pending(archive.data)
    is_wanted = even_alone or states.read(archive.data).role
    status = own._run(
        stop, again, progress, (lambda far: _Exchange(post, own, far).run()) if is_wanted else None
    )
    return status, post.outcome if is_wanted else None


def watch(
    archive: Archive, stop: threading.Event, report: Callable[[Status, Outcome | None], object]
) -> None:
    """As `sync.watch`. Where there is an office it asks for letters each minute, and reports only what is new."""
    last: list[Text] | None = None

    def run(_: Sync) -> Status:
        nonlocal last
        status, post = sync(archive, stop)
        is_new = not post or post.sent or post.received or post.refused or post.took_registry
        if is_new or status.sent or status.problems != last:
            report(status, post)
        last = status.problems
        return status

    def letters_due() -> object:
        # Leave the error to the sync, which reports it and then backs off.
        with contextlib.suppress(InputError, OSError):
            return news(archive.data)
        return "unknown"

    _watch(archive, stop, bool, run, letters_due)


def _path(box: str, number: int) -> str:
    return f"{box}/{number:08d}.zip"


class _Exchange:
    def __init__(self, post: Post, own: Sync, far: Far) -> None:
        assert own.target
        self._post, self._sync, self._far, self._data = post, own, far, post.data
        self._file, self._name = post.data / SYNC / f"letters-{own.target.key}.json", post.name
        self._cursors = _Cursors(name=self._name)
        with contextlib.suppress(checked.DamagedError):
            if (stored := checked.read_json(self._file, _Cursors)) and stored.name == self._name:
                self._cursors = stored
        self._saved = msgspec.json.encode(self._cursors)

    def run(self) -> list[Text]:
        try:
            self._rewind()
            self._recover()
            self._receive(self._boxes())
            self._note_compared()
            # Hand over only once the server has answered, so that an offline cart can still approve a record.
            self._post.hand_over_submitted()
            self._send()
        except TransferError:
            raise
        except InputError as error:
            # For example a damaged registry. The letter is tried again at the next sync.
            self._post.outcome.problems.append(error.text)
        finally:
            for record in self._post.arrived:
                self._sync._note_elsewhere(record)
            self._save()
        return self._post.outcome.problems

    def _save(self) -> None:
        if (content := msgspec.json.encode(self._cursors)) != self._saved:
            checked.write(self._file, content)
            self._saved = content

    def _rewind(self) -> None:
        """Goes back to the refused letters if the trusted keys, the release or the role have changed."""
        cursors, state = self._cursors, states.read(self._data)
        trusted = list(map(keys.fingerprint, keys.Keys(self._data).trusted()))
        if (trust := entries.digest([trusted, software(), state.role])) != cursors.trust:
            cursors.read |= {box: first - 1 for box, first in cursors.held.items()}
            cursors.held, cursors.trust = {}, trust
        if state.role == "cart" and Briefs(self._data).position().count < cursors.briefs.count:
            cursors.read.pop(f"{state.office_name}/{HISTORY}", None)

    def _folders(self, path: str) -> list[str]:
        return [name[:-1] for name in self._far.names(path) if letters.NAME.fullmatch(name[:-1])]

    def _recover(self) -> None:
        """The office reads its own letters once, in case it was restored from an older backup."""
        if states.read(self._data).role == "office" and not self._cursors.is_recovered:
            self._receive([f"{self._name}/{cart}" for cart in self._folders(f"{TOP}/{self._name}")])
            self._cursors.is_recovered = True

    def _boxes(self) -> list[str]:
        state = states.read(self._data)
        senders = [state.office_name] if state.office else self._folders(TOP)
        boxes = [] if state.role == "office" else [self._name, REGISTRY, HISTORY]
        boxes += [] if state.role == "cart" else [OFFICE]
        return [f"{sender}/{box}" for box in boxes for sender in senders if sender != self._name]

    def _ahead(
        self, after: dict[str, int], width: int, also: Iterable[str] = ()
    ) -> tuple[dict[str, int], dict[str, str]]:
        """For each box, how many letters follow the number in `after`; and each file's time and size."""
        asked = [_path(box, last + n) for box, last in after.items() for n in range(1, width + 1)]
        there = self._far._present(TOP, names) if (names := [*asked, *also]) else {}
        counts = {
            box: next((n for n in range(width) if _path(box, last + n + 1) not in there), width)
            for box, last in after.items()
        }
        return counts, there

    def _last(self, after: dict[str, int]) -> dict[str, int]:
        """For each box, the number of its last letter on the server."""
        last, boxes, width = dict(after), list(after), 2
        while boxes:
            counts, _ = self._ahead({box: last[box] for box in boxes}, width)
            last |= {box: last[box] + count for box, count in counts.items()}
            boxes, width = [box for box, count in counts.items() if count == width], min(8 * width, _WINDOW)
        return last

    def _receive(self, boxes: list[str]) -> None:
        cursors, holes = self._cursors, list(self._cursors.holes)
        width = 1 if len(boxes) > _FEW else _FEW
        while boxes:
            counts, there = self._ahead({box: cursors.read.get(box, 0) for box in boxes}, width, holes)
            if width == 1 and any(counts.values()):
                boxes, width = [box for box in boxes if counts[box]], 2 * _FEW
                continue
            # Retry an unreadable letter if it has changed: it may have been still uploading.
            names = [name for name in holes if there.get(name, cursors.holes[name]) != cursors.holes[name]]
            for box, count in counts.items():
                last = cursors.read.get(box, 0)
                # Each registry is whole, so only the newest is fetched.
                first = last + count if box.endswith(REGISTRY) and count else last + 1
                names += [_path(box, number) for number in range(first, last + count + 1)]
            self._fetch(names, there)
            cursors.read |= {box: cursors.read.get(box, 0) + count for box, count in counts.items() if count}
            self._save()
            boxes, holes = [box for box, count in counts.items() if count == width], []
            width = min(4 * width, _WINDOW)

    def _fetch(self, names: list[str], there: dict[str, str]) -> None:
        cursors = self._cursors
        with folders.scratch(self._data) if names else contextlib.nullcontext(Path()) as work:
            if names:
                self._far._fetch_few(TOP, names, work)
            for name in names:
                box, number = name.rpartition("/")[0], int(Path(name).stem)
                if not (work / name).is_file():
                    raise TransferError(NOT_KEPT)
                try:
                    if not self._post.deliver(letters.read(work / name)):
                        cursors.held[box] = min(number, cursors.held.get(box, number))
                    cursors.holes.pop(name, None)
                except letters.UnreadableError:
                    # Its writer reads it back, and resends it under the next number if it stays broken.
                    cursors.holes = dict([*cursors.holes.items(), (name, there[name])][-_MOST_HOLES:])

    def _note_compared(self) -> None:
        with states.changing(self._data) as state:
            now = Clock().wall()
            if state.role == "cart":
                self._cursors.briefs = Briefs(self._data).position()
            is_current = (
                state.role == "cart" and state.registry.serial and not following.pending(self._data).exists()
            )
            # Update at most hourly, to spare the card.
            if is_current and (not state.compared or abs(now - state.compared).total_seconds() > 3600):
                state.compared = now

    def _send(self) -> None:
        cursors, now = self._cursors, Clock().wall()
        if not cursors.reported or abs(now - cursors.reported) > REPORT_EVERY:
            cursors.posted.pop(f"{OFFICE}/report", None)
        outgoing = {f"{one.box}/{one.subject}": one for one in self._post.outgoing(cursors.briefs)}
        cursors.posted = {key: version for key, version in cursors.posted.items() if key in outgoing}
        due = [one for key, one in outgoing.items() if cursors.posted.get(key) != one.version]
        for _ in range(_TRIES):
            if not (due := self._upload(due)):
                return
        raise TransferError(NOT_KEPT)

    def _upload(self, due: list[Outgoing]) -> list[Outgoing]:
        """Uploads letters. Returns those that did not read back intact."""
        if not due:
            return []
        cursors, packed = self._cursors, dict[str, Outgoing]()
        numbers = {(box := f"{self._name}/{one.box}"): cursors.written.get(box, 0) for one in due}
        with folders.scratch(self._data) as work:
            for one in due:
                box = f"{self._name}/{one.box}"
                (work / box).mkdir(parents=True, exist_ok=True)
                if self._post.write(one, work / (name := _path(box, numbers[box] + 1))):
                    numbers[box], packed[name] = numbers[box] + 1, one
            if not packed:
                return []
            self._far._add_few(work, list(packed), TOP)
            there = self._far._hashes_of_few(TOP, list(packed))
            whole = {
                name
                for name in packed
                if there.get(name) == hashlib.sha256((work / name).read_bytes()).hexdigest()
            }
        failed: list[Outgoing] = []
        for name, one in packed.items():
            # What follows a failed letter goes again too, so that a box keeps its order.
            if name not in whole or any(earlier.box == one.box for earlier in failed):
                failed.append(one)
            else:
                self._note_posted(one)
        # The number was taken, by an interrupted upload or by a letter that this card does not remember.
        spoilt = {f"{self._name}/{one.box}" for one in failed}
        cursors.written |= numbers | self._last({box: cursors.written.get(box, 0) for box in spoilt})
        return failed

    def _note_posted(self, one: Outgoing) -> None:
        cursors = self._cursors
        cursors.posted[f"{one.box}/{one.subject}"] = one.version
        self._post.outcome.sent += [one.folder.name] if one.folder else []
        if one.subject == "report":
            cursors.reported = Clock().wall()
        if one.box == HISTORY:
            series, end = one.version.split()
            cursors.briefs = Position(series, int(end))
