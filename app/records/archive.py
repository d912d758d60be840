"""The records of a data folder, or of a tree that carts have synced."""

import datetime
import hashlib
import os
from collections.abc import Collection
from pathlib import Path

from app.records import _damage as damage
from app.records.index import Index
from app.records.manifest import _signed_manifest
from app.records.record import JOURNAL, RUNS, is_sealed
from app.records.summary import Summary, _no_longer_valid, of_unsealed
from app.registry.registry import Registry
from app.system import _inherited as inherited
from procedures.errors import InputError
from procedures.text import Text


class Archive:
    def __init__(self, data: Path, tree: Path | None = None) -> None:
        """A tree is only read: its index is kept in the data folder."""
        self.data, self.runs = data, data / RUNS
        self.registry = Registry(data)
        inherited.note_once(data)
        if tree is None:
            self.index = Index(data / "index" / "records.sqlite", lambda: [self.runs])
            return
        if not tree.is_dir():
            raise InputError(Text(f"{tree}: there is no such folder", f"{tree}：文件夹不存在"))
        top = tree.resolve()
        name = hashlib.sha256(os.fsencode(top)).hexdigest()[:16]
        self.index = Index(data / "index" / f"tree-{name}.sqlite", lambda: _roots(top), issued_only=True)

    def _listed(
        self, query: str = "", state: str | None = None, limit: int = 50
    ) -> list[tuple[Summary, Path]]:
        """As the index finds them, but with the state `damaged` where a file is not as it was written."""
        if state != "damaged":
            return damage.marked(self.data, self.index.search(query, state, limit))
        found = damage.marked(self.data, self.index.search(query, limit=-1))
        return [one for one in found if one[0].state == "damaged"][: limit if limit >= 0 else None]

    def find(self, name: str) -> tuple[Summary, Path]:
        """By id or number."""
        found = self.index.find(name)
        if found is None:
            raise InputError(Text(f"there is no record “{name}”", f"没有记录“{name}”"))
        return found

    def lookup(self, name: str) -> tuple[Summary, Path]:
        """By id, by number, or by the path of a folder that may lie anywhere."""
        if not _is_path(name):
            return self.find(name)
        folder = Path(name).resolve()
        summary = _signed_manifest(folder).record if is_sealed(folder) else of_unsealed(folder)
        known = self.index.find(summary.id)
        return known[0] if known and (known[0].replaced_by or known[0].replacements) else summary, folder

    def folder(self, name: str) -> Path:
        return Path(name).resolve() if _is_path(name) else self.find(name)[1]

    def later_than(self, today: datetime.date) -> datetime.date | None:
        """The day of the last real record, if that is after today, which shows that the clock is or was wrong."""
        last = next((summary for summary, _ in self.index.search(limit=20) if not summary.simulated), None)
        return last.began.date() if last and last.began.date() > today else None

    def standing(self, name: str, serials: Collection[str] = ()) -> Path:
        """The folder of a record that is not amended or withdrawn. In a batch, only these serials need be valid."""
        summary, folder = self.find(name)
        if summary.replaced_by or summary.purpose == "withdrawal":
            state = summary.state if summary.replaced_by else "withdrawn"
            raise InputError(_no_longer_valid(name, state, summary.replaced_by or summary.number))
        for device in summary.devices:
            if (gone := summary._replacement(device.id)) and device.serial in serials:
                raise InputError(_no_longer_valid(summary._certificates[device.id], gone.state, gone.by))
        damage.refuse(folder)
        return folder


def _is_path(name: str) -> bool:
    return name.isprintable() and os.path.isfile(Path(name, JOURNAL))  # noqa: PTH113 - it never raises


def _roots(tree: Path) -> list[Path]:
    """A tree has a folder for each cart. One cart's folder, or an export, is a tree too."""
    folders = [folder for folder in sorted(tree.iterdir()) if folder.is_dir() and folder.name.isprintable()]
    if any((folder / JOURNAL).exists() for folder in folders[:100]):
        return [tree]
    return [folder for folder in folders if not folder.name.startswith(".")]
