"""What the home page and the bar show of the records and the sync."""

import contextlib
from dataclasses import dataclass, field
from pathlib import Path

from app.appliance import _integrity as integrity
from app.exchange.sync import Status, Sync
from app.records import history
from app.records.archive import Archive
from app.records.summary import Summary
from app.system._checked import DamagedError
from app.ui.models._verdicts import stored_tone
from hal.clock import Clock


@dataclass
class SyncState:
    url: str = ""
    waiting: int = 0
    last: Status = field(default_factory=Status)


@dataclass
class Overview:
    recent: list[tuple[Summary, Path]] = field(default_factory=list)
    due: list[history.Due] = field(default_factory=list)
    _is_damaged: bool = False
    _was_repaired: bool = False
    _verdicts: dict[Path, str] = field(default_factory=dict)  # the tone of each recent record's results


def sync_state(data: Path) -> SyncState:
    sync = Sync(Archive(data))
    return SyncState(sync.target.url, len(sync.waiting()), sync.status()) if sync.target else SyncState()


def overview(data: Path) -> Overview:
    archive = Archive(data)
    seen = Overview(archive._listed(limit=3))
    seen._verdicts = {folder: stored_tone(folder) for _, folder in seen.recent}
    # The home page must open whatever is damaged, as it leads to the repair.
    with contextlib.suppress(DamagedError):
        seen.due = history.due(archive, Clock().wall().date())
    seen._is_damaged = bool(integrity.guard_problem(data) or integrity.unreadable(data))
    seen._was_repaired = bool(integrity.repairs(data, days=1))
    return seen
