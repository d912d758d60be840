"""A TinyDB file with a checksum and a last good copy. TinyDB's own storage rewrites its file in place."""

from pathlib import Path
from typing import Any

import msgspec
from tinydb import TinyDB
from tinydb.storages import Storage
from tinydb.table import Table

from app.system import _checked as checked

REGISTRY_FORMAT = 1

_Tables = dict[str, dict[str, Any]]
_Entries = dict[str, dict[str, Any]]  # by id: value, retired, when, by and history
_ENTRY_KEYS, _PIN_KEYS = {"value", "retired", "history"}, {"id", "salt", "scrypt", "hash", "wrong"}


class _Stored(msgspec.Struct):
    format: int
    tables: dict[str, dict[str, dict[str, Any]]] = {}


class AtomicStorage(Storage):
    def __init__(self, path: Path, secret: bool = False) -> None:
        self._path, self._secret = path, secret
        self._tables: _Tables | None = None

    def read(self) -> _Tables:
        if self._tables is None:
            self._tables = checked.read(self._path, self._parse) or {}
        return self._tables

    def _parse(self, content: bytes) -> _Tables:
        stored = msgspec.json.decode(content, type=_Stored)
        if stored.format > REGISTRY_FORMAT:
            raise checked.newer(self._path, stored.format)
        # A file of 0.1 has no checksum, so only its shape can show damage.
        whole = all(
            entry.keys() >= _PIN_KEYS or (entry.keys() >= _ENTRY_KEYS and "id" in entry["value"])
            for entry in stored.tables["entries"].values()
        )
        if not whole or stored.format < 1:
            raise ValueError
        return stored.tables

    def write(self, data: _Tables) -> None:
        self._tables = None
        content = msgspec.json.encode({"format": REGISTRY_FORMAT, "tables": data})
        checked.write(self._path, content, self._secret)
        self._tables = data


def open_table(path: Path, secret: bool = False) -> Table:
    """A table reads its file once, so a writer must open it afresh under the registry's lock."""
    return TinyDB(path, secret, storage=AtomicStorage).table("entries", cache_size=0)


def _put_entry(entries: _Entries, value: dict[str, Any], retired: bool, when: str, by: str | None) -> bool:
    """Sets an entry, and moves its last state into its history. False if nothing changes."""
    was = entries.get(value["id"])
    if was and (was["value"], was["retired"]) == (value, retired):
        return False
    history = [*was["history"], {key: one for key, one in was.items() if key != "history"}] if was else []
    entries[value["id"]] = {"value": value, "when": when, "by": by, "retired": retired, "history": history}
    return True


def _write_entries(table: Table, entries: _Entries) -> None:
    """One write for the whole change, where TinyDB's own calls would make one for each entry."""
    table.storage.write({table.name: {str(n): entry for n, entry in enumerate(entries.values(), 1)}})
