"""A run's folder: its journal, the instrument files that it used, and its documents."""

import contextlib
import datetime
import hashlib
import re
import secrets
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from typing import Any, Self

import msgspec

from app.records import _draft_copy as draft_copy
from app.records.journal import Journal, JournalError, _damaged_at, _NewerError, parse
from app.system._checked import FROM_BACKUP
from app.system._time_source import source as time_source
from app.system.files import sync_folder, write_atomically
from hal.clock import Clock
from procedures import procedure as procedures
from procedures._idle import PROCEDURE as IDLE
from procedures._intermediate import PROCEDURE as CHECK
from procedures.entries import JOURNAL_FORMAT, End, Entry, Handed, Kept, Reopened, Start
from procedures.errors import InputError
from procedures.job import Job
from procedures.procedure import Procedure
from procedures.run import Run
from procedures.text import SEMICOLON, Text

# Folders of the data folder: runs, and temperatures that were held without a calibration
RUNS, HOLDS = "runs", "holds"
# The procedures of the journals in HOLDS
_WITHOUT_RECORD: dict[str, Procedure[Any]] = {IDLE.name: IDLE, CHECK.name: CHECK}

JOURNAL = "journal.jsonl"
RESULTS = "results.json"  # written last, so it marks a record as complete
MANIFEST, SIGNER = "manifest.json", "signer.pem"
SEAL = "manifest.sig"  # written last of all, so it marks a record as issued
AS_FOUND = "as-found.jsonl"  # the journal of the run before an adjustment
UNPARKED = "unparked"  # there from before the first set point until every source is known to be parked
STOP = "stop"  # asks the process that runs it to stop
_GIVEN_UP = "given-up.json"  # closes a run whose journal is too damaged to say so itself

_REPAIR = Text(
    "repair it (Settings, Backup, Check and repair; or `calcart check`), restore it from a backup, or give it up",
    "请修复（设置 → 备份 → 检查与修复，或 `calcart check`）、从备份恢复，或放弃此记录",
)
_SEALED = Text("an issued record never changes; amend or withdraw it", "已签发的记录不可更改，请修订或撤回")
_PARK_FIRST = Text(
    "a source of this run may still be heating; park it first",
    "本次运行的热源可能仍在加热，请先停止加热",
)
_AWAY = {
    "sent": Text(
        "the record is at the office; wait for its answer, or have an administrator take it back",
        "记录已送交办公室；请等待答复，或由管理员收回",
    ),
    "returned": Text("the record has gone back to its cart", "记录已退回校准车"),
}


def software() -> str:
    return f"calcart {metadata.version('calcart')}"


def new_id(now: datetime.datetime, simulated: bool) -> str:
    return f"{'SIM-' if simulated else ''}{now:%Y%m%d-%H%M%S}-{secrets.token_hex(2).upper()}"


def start_entry(
    job: Job,
    now: datetime.datetime,
    sheet: str | None = None,
    seed: int | None = None,
    data: Path | None = None,
) -> Start:
    return Start(
        wall=now,
        format=JOURNAL_FORMAT,
        id=new_id(now, seed is not None),
        software=software(),
        job=msgspec.to_builtins(job),
        sheet=sheet,
        seed=seed,
        clock=time_source(data) if data else "unknown",
    )


def replay(entries: list[Entry], name: object) -> tuple[Procedure[Any], Run[Job]]:
    start = entries[0]
    assert isinstance(start, Start)
    try:
        named = str(start.job.get("procedure"))
        procedure = _WITHOUT_RECORD.get(named) or procedures.find(named)
        run: Run[Job] = Run(msgspec.convert(start.job, procedure.job_type), start)
        for entry in entries[1:]:
            run.add(entry)
    except (ValueError, LookupError, TypeError, msgspec.ValidationError) as error:
        raise JournalError(
            Text(
                f"{name}: the journal's entries do not make a run ({error})",
                f"{name}：日志条目无法构成一次运行（{error}）",
            )
        ) from None
    return procedure, run


def read_run(folder: Path) -> tuple[Procedure[Any], Run[Job]]:
    """Reads a run without locking it, so another process may be writing it."""
    return _read_journal(folder)[:2]


def _read_journal(folder: Path, whole: bool = False) -> tuple[Procedure[Any], Run[Job], str]:
    """Also returns the journal's hash. Unless `whole` is set, an interrupted run may lack its end, which is redone."""
    path, sealed, least = folder / JOURNAL, is_sealed(folder), _known_length(folder, whole)
    with _way_back(folder):
        contents = parse(path.read_bytes(), path, least)
        procedure, run = replay(contents.entries, path)
        if sealed and not run.life.issued:
            raise JournalError(_damaged_at(path, len(contents.entries) + 1))
    return procedure, run, contents.digest.decode()


def _known_length(folder: Path, whole: bool = False) -> int:
    return len(draft_copy.journal_copy(folder)) if whole or (folder / RESULTS).exists() else 0


@contextlib.contextmanager
def _way_back(folder: Path) -> Iterator[None]:
    try:
        yield
    except _NewerError:
        raise
    except JournalError as error:
        raise JournalError(error.text + SEMICOLON + (FROM_BACKUP if is_sealed(folder) else _REPAIR)) from None


def first_job(folder: Path) -> Job:
    """The job as the run began. Only the first line is read, so this may work on a damaged journal."""
    with (folder / JOURNAL).open("rb") as file:
        return replay(parse(file.readline(), folder / JOURNAL).entries, folder / JOURNAL)[1].job


class Record:
    """A record that is open for writing. Each entry is synced to the card before the run sees it."""

    def __init__(self, folder: Path, clock: Clock | None = None) -> None:
        if not (folder / JOURNAL).is_file():
            raise InputError(Text(f"{folder}: there is no run here", f"{folder}：此处没有运行记录"))
        if is_sealed(folder):
            raise InputError(_SEALED)
        if _is_given_up(folder):
            raise JournalError(
                Text(f"{folder.name} is damaged, and was given up", f"{folder.name} 已损坏并已放弃")
            )
        self.folder = folder
        self.journal = Journal(folder / JOURNAL)
        try:
            with _way_back(folder):
                contents = self.journal.recover(_known_length(folder))
                self.procedure, self.run = replay(contents.entries, folder / JOURNAL)
            self._keeper = draft_copy.Keeper(folder / JOURNAL)
        except BaseException:
            self.journal.close()
            raise
        self.was_torn = bool(contents.torn)
        self.use(clock or Clock())

    @classmethod
    def create(cls, root: Path, start: Start, *entries: Entry, clock: Clock | None = None) -> Self:
        # Made under another name, so that a folder of a run always has a journal.
        partial, folder = root / f".{start.id}", root / start.id
        partial.mkdir(parents=True)
        journal = Journal(partial / JOURNAL)
        try:
            journal.append(start, *entries)
        finally:
            journal.close()
        sync_folder(partial)
        partial.rename(folder)
        sync_folder(root)
        return cls(folder, clock)

    def use(self, clock: Clock) -> None:
        """Elapsed time goes on from the last entry's."""
        self.clock = clock
        self._origin = clock.monotonic() - self.run.last.elapsed

    @property
    def elapsed(self) -> float:
        return self.clock.monotonic() - self._origin

    @property
    def digest(self) -> str:
        return self.journal.digest.decode()

    @property
    def settled_end(self) -> End | None:
        """The run's end, if it is over and parked. Such a run needs only its documents, and no instruments."""
        # A sheet has no End entry, and its job must never be run.
        return (self.run.end or End(ending="finished")) if self.run.over and is_parked(self.folder) else None

    def write(self, *entries: Entry) -> None:
        if self.run.life.issued and not isinstance(entries[0], Reopened):
            raise InputError(_SEALED)
        self._stamp(*entries)
        self._append(*entries)

    def _stamp(self, *entries: Entry) -> None:
        now = self.clock.wall()
        for entry in entries:
            entry.wall = now.replace(microsecond=now.microsecond // 1000 * 1000)
            entry.elapsed = round(self.elapsed, 3)

    def _append(self, *entries: Entry) -> None:
        handed = self.run.life.custody
        if handed and handed.step in _AWAY and not any(isinstance(entry, Handed) for entry in entries):
            raise InputError(_AWAY[handed.step])
        self.journal.append(*entries)
        for entry in entries:
            self.run.add(entry)

    def keep_file(self, name: str, data: bytes, original: str = "", original_sha256: str = "") -> str:
        """Stores a file that the run used, or an extract of the `original`, and gives its path within the record."""
        files = self.folder / "files"
        files.mkdir(exist_ok=True)
        stored = f"{sum(1 for _ in files.glob('[0-9]*')) + 1:03d}-{safe_name(name)}"
        write_atomically(files / stored, data)
        # A trace's hash is journalled in its own TraceTaken entry.
        if self.run.start.sheet is not None:
            digest = hashlib.sha256(data).hexdigest()
            self.write(
                Kept(
                    file=f"files/{stored}", sha256=digest, original=original, original_sha256=original_sha256
                )
            )
        return f"files/{stored}"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self._keeper.close(self.journal.digest, is_sealed(self.folder))
        finally:
            self.journal.close()


def safe_name(name: str) -> str:
    """A user's text as part of a file name on any file system."""
    return re.sub(r"[^\w.+-]+", "_", name)[-60:].strip("._") or "_"


def is_sealed(folder: Path) -> bool:
    return (folder / SEAL).exists()


def is_parked(folder: Path) -> bool:
    return not (folder / UNPARKED).exists()


def is_rehearsal(folder: Path) -> bool:
    return folder.name.startswith("SIM-")


def _is_given_up(folder: Path) -> bool:
    return (folder / _GIVEN_UP).exists()


def is_unfinished(folder: Path) -> bool:
    return not (folder / RESULTS).exists() and not is_sealed(folder) and not _is_given_up(folder)


def unfinished(root: Path) -> list[Path]:
    """The unfinished runs: rehearsals first, so that the newest real run is last."""
    journals = [journal for journal in root.glob(f"[!.]*/{JOURNAL}") if is_unfinished(journal.parent)]
    return [
        journal.parent
        for journal in sorted(
            journals, key=lambda journal: (not is_rehearsal(journal.parent), journal.stat().st_mtime)
        )
    ]


def unparked(data: Path) -> list[Path]:
    return sorted(marker.parent for kind in (RUNS, HOLDS) for marker in data.glob(f"{kind}/*/{UNPARKED}"))
