"""The screen's heavy work. Each task runs in a worker process, and imports what it needs there."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, Literal

from app.records import _damage as damage
from app.records.archive import Archive
from app.registry.kinds import Person
from app.system._checked import DamagedError
from app.ui.models import _imports
from hal.clock import Clock
from procedures._replanning import Change
from procedures.entries import Duty
from procedures.text import Text, join


def confirm(
    data: Path, folder: Path, duty: Duty, person: Person, seen: str, passphrase: str | None = None
) -> None:
    """The approver's confirmation issues the record too."""
    from app.certification import lifecycle

    lifecycle.confirm(Archive(data), folder, duty, person, seen)
    if duty == "approver":
        issue(data, folder, passphrase)


def issue(data: Path, folder: Path, passphrase: str | None = None) -> None:
    from app.certification import issuing

    issuing.issue(Archive(data), folder, passphrase)


def correct(data: Path, folder: Path, what: str, value: str, person: Person, reason: str) -> None:
    from app.certification import changes, lifecycle

    archive = Archive(data)
    lifecycle.correct(archive, folder, partial(changes.parse_change, archive, what, value), person, reason)


def reopen(
    data: Path,
    folder: Path,
    purpose: Literal["amendment", "withdrawal"],
    person: Person,
    reason: str,
    devices: Sequence[str] = (),
) -> Path:
    from app.certification import lifecycle

    return lifecycle.reopen(Archive(data), folder, purpose, person, reason, devices)


def give_up(data: Path, folder: Path, person: Person, reason: str) -> None:
    from app.certification import lifecycle

    lifecycle.give_up(Archive(data), folder, person, reason)


def _return(data: Path, folder: Path, person: Person, reason: str) -> None:
    from app.certification import lifecycle

    lifecycle._return_draft(Archive(data), folder, person, reason)


def _replan(data: Path, folder: Path, change: Change, person: Person) -> bool:
    from app.certification import _replanning

    return _replanning.replan(Archive(data), folder, change, person)


def _attach(data: Path, folder: Path, place: Path | None, name: str, person: Person) -> None:
    from app.certification import lifecycle
    from app.exchange import stick

    with stick.place_for(data, place) as mounted:
        lifecycle._attach(Archive(data), folder, mounted / name, person)


def _detach(data: Path, folder: Path, name: str, person: Person, reason: str) -> None:
    from app.certification import lifecycle

    lifecycle._detach(Archive(data), folder, name, person, reason)


def verify(folder: Path) -> tuple[list[Any], int]:
    from app.certification.verify import verify

    verdict = verify(folder)
    return verdict.problems, verdict.recomputed


def export(data: Path, names: list[str], place: Path | None) -> tuple[str, list[str]]:
    from app.exchange import export, stick

    records = [Archive(data).find(name) for name in names]
    export.check_chosen(records)
    with stick.place_for(data, place) as mounted:
        done = export.export(records, mounted, Clock().wall().date())
    if done.damaged:
        damage.remember(data, done.damaged)
        said = Text(
            f"The sound records are written to {done.folder.name}, and the stick may be pulled. Left out:",
            f"完好的记录已写入 {done.folder.name}，可以拔出 U 盘。未导出：",
        )
        raise DamagedError(join([said, *done.damaged.values()], "\n"))
    return done.folder.name, done.others


def bring_in(data: Path, place: Path | None) -> list[Any]:
    from app.exchange import inbox, stick

    with stick.place_for(data, place) as mounted:
        return inbox.bring_in(data, mounted)


def evaluate(data: Path, document: dict[str, Any], path: Path, is_demo: bool) -> Path:
    """Kept for callers of release 0.1."""
    return _imports.evaluate(data, document, [path], {}, is_demo)[0]


def import_list(data: Path, kind: str, path: Path, by: Person | None) -> tuple[int, int, list[str]]:
    from app.exchange.registry_lists import read_list
    from app.registry.kinds import KINDS

    registry = Archive(data).registry
    entries, passed_over = read_list(path, KINDS[kind], registry)
    return len(entries), registry.put(kind, entries, by), passed_over


def trace_outline(path: Path) -> list[tuple[float, float]]:
    from app.engine.traces import outline, within_fibre
    from hal.traces import read_trace

    return list(zip(*outline(*within_fibre(read_trace(path)), None), strict=True))
