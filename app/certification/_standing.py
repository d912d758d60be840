"""Whether a signed certificate is still valid. Only later records can show that it was amended or withdrawn."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from app.records.archive import Archive
from app.records.index import Index, _replaced
from app.records.record import MANIFEST, RUNS
from app.records.summary import STATES, Summary, _Replacement
from procedures.errors import InputError
from procedures.text import Text, text


@dataclass(frozen=True)
class Standing:
    searched: list[Path]  # the folders of records in which a later record was looked for
    replaced: dict[str, _Replacement]  # by the certificate's number
    replaced_by: str | None  # set only if every certificate in question was replaced
    withdrawn: bool  # whether all of them were withdrawn

    @property
    def words(self) -> list[Text]:
        return [
            text(number) + Text(" has since been ", " ") + STATES[one.state] + f" → {one.by}"
            for number, one in self.replaced.items()
        ]


def look_up(data: Path, path: Path, record: Summary, device: str | None, tree: Path | None) -> Standing:
    """The status of one device's certificate, or of all in the record. `path` is the PDF or the record's folder."""
    own = Archive(data)
    indexes = {own.runs: own.index} if own.runs.is_dir() else {}
    if tree:
        indexes[tree.absolute()] = Archive(data, tree).index
    if (around := _tree_around(path, record)) and around != own.runs.resolve():
        # Skip a folder that cannot be listed.
        with contextlib.suppress(OSError, InputError):
            (index := Archive(data, around).index).successors(record.id)
            indexes[around] = index
    later = _successors(list(indexes.values()), record.id)
    marked, numbers = _replaced(record, later) if later else record, record._certificates
    asked = [device] if device else list(numbers)
    replaced = {
        numbers[one.device]: _last(list(indexes.values()), one, later)
        for one in marked.replacements
        if one.device in asked
    }
    is_gone = bool(replaced) and len(replaced) == len(asked)
    return Standing(
        list(indexes),
        replaced,
        (replaced[numbers[device]].by if device else marked.replaced_by) if is_gone else None,
        is_gone and all(one.state == "withdrawn" for one in replaced.values()),
    )


def is_kept_copy(path: Path, record: Summary) -> bool:
    """Whether this is a record in a data folder or an export. Such a copy still verifies after a withdrawal."""
    place = _folder(path).parent.name
    return place == RUNS or (path.is_dir() and place != record.cart)


def _folder(path: Path) -> Path:
    return path.resolve() if path.is_dir() else path.resolve().parent


def _tree_around(path: Path, record: Summary) -> Path | None:
    """A synced tree has CART/ID/, and an export or a data folder has its records side by side."""
    folder = _folder(path)
    if not (folder / MANIFEST).is_file():
        return None
    if folder.parent.name == record.cart:
        return folder.parent.parent
    with contextlib.suppress(OSError):
        if any(other.parent != folder for other in folder.parent.glob(f"*/{MANIFEST}")):
            return folder.parent
    return None


def _successors(indexes: Sequence[Index], record: str) -> list[Summary]:
    return list(
        {one.id: one for index in indexes for one in index.successors(record) if one.is_sealed}.values()
    )


def _last(indexes: Sequence[Index], first: _Replacement, later: list[Summary]) -> _Replacement:
    """Follows a chain of amendments: a certificate whose amendment was withdrawn is withdrawn too."""
    seen = set()
    while own := [one for one in later if one.id not in seen and first.device in one._certificates]:
        if own[0].purpose == "withdrawal":
            return _Replacement(first.device, "withdrawn", own[0].number or own[0].id)
        seen.add(own[0].id)
        later = _successors(indexes, own[0].id)
    return first
