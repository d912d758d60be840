"""The registry: a file for each kind. Entries are retired, never deleted, and keep their history."""

import contextlib
import functools
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import msgspec
from tinydb.table import Document

from app.registry import _followed as followed
from app.registry import pins
from app.registry.kinds import KINDS, LABORATORY, Kind, LaboratoryEntry, Person
from app.registry.store import _put_entry, _write_entries, open_table
from app.system import _audit as audit
from app.system import _checked as checked
from app.system import _inherited as inherited
from app.system.files import locked, write_atomically
from hal.clock import Clock
from hal.files import toml
from procedures.errors import InputError
from procedures.text import Text, text

Value = dict[str, Any]

_fields = functools.cache(msgspec.structs.fields)
_NEEDS_ADMINISTRATOR = Text("this needs an administrator, and their PIN", "此操作须由管理员输入 PIN 码确认")
# A file in the data folder, made with the first PIN. It distinguishes a lost registry from one never set up.
_GUARDED = ".guarded"
# Somebody with the card in hand makes this file when the only administrator's PIN is forgotten.
_RESET = "reset-pins"
# By kind: its fields that hold the id of another entry, with that entry's kind
_LINKS = {
    "item": {"customer": "customer"},
    "standard": {"meter": "meter"},
    "check_plan": {"id": "standard", "against": "standard", "source": "source"},
}


class Registry:
    def __init__(self, data: Path) -> None:
        self.folder = data / "registry"
        self._pins = pins.Pins(self.folder)

    def _stored(self, kind: str) -> dict[str, Document]:
        self._migrate()
        found = {stored["value"]["id"]: stored for stored in open_table(self.folder / f"{kind}.json")}
        if kind == "person":
            self._check_guard(found)
        return found

    def _migrate(self) -> None:
        """Adds checksums to all files of a 0.1 registry when it is first opened."""
        people = self.folder / "person.json"
        if checked.copy_of(people).exists() or not people.exists() or not os.access(self.folder, os.W_OK):
            return
        for name in (*KINDS, "pins"):
            with contextlib.suppress(InputError):
                # An entry with `by` or a hash shows that a PIN was in use.
                if any(
                    entry.get("by") or "hash" in entry for entry in open_table(self.folder / f"{name}.json")
                ):
                    self._mark_guarded()

    def _mark_guarded(self) -> None:
        if not (marker := self.folder.parent / _GUARDED).exists():
            with contextlib.suppress(OSError):
                write_atomically(marker, b"")

    def _check_guard(self, people: dict[str, Document]) -> None:
        """Once PINs are in use, an administrator must have one. If none has, a file was lost, and access is refused."""
        if (reset := self.folder / _RESET).exists():
            self._pins._forget_all()
            audit.log(self.folder.parent, "pins-reset")
            reset.unlink(missing_ok=True)
        holders, stored = self._pins.holders(), self.folder / "pins.json"
        if holders:
            self._mark_guarded()
            if not self._administrators({n: one["value"] for n, one in people.items() if not one["retired"]}):
                raise checked.damaged(self.folder / "person.json")
        elif (self.folder.parent / _GUARDED).exists() and not stored.exists():
            raise checked.damaged(stored)

    def values(self, kind: str, retired: bool = False) -> dict[str, Value]:
        """By id: those in use, or else those that are retired."""
        return {
            name: stored["value"]
            for name, stored in self._stored(kind).items()
            if stored["retired"] == retired
        }

    def get(self, kind: str, name: object) -> Value:
        stored = self._find(kind, name)
        if stored["retired"]:
            raise InputError(Text(f"the {kind} “{name}” is retired", f"{KINDS[kind].title.zh}“{name}”已停用"))
        value: Value = stored["value"]
        return value

    def history(self, kind: str, name: str) -> list[dict[str, Any]]:
        """Each state that the entry has had, with when and by whom; the present one last."""
        stored = self._find(kind, name)
        return [*stored["history"], {key: value for key, value in stored.items() if key != "history"}]

    def _find(self, kind: str, name: object) -> Document:
        stored = self._stored(kind).get(name) if isinstance(name, str) else None
        if stored is None:
            raise InputError(
                Text(f"the registry has no {kind} “{name}”", f"台账中没有{KINDS[kind].title.zh}“{name}”")
            )
        return stored

    def put(self, kind: str, values: Sequence[Value], by: Person | None = None, retired: bool = False) -> int:
        """Stores all the entries or none. Returns how many are new or changed."""
        given = {value["id"]: value for value in (check(KINDS[kind], value) for value in values)}
        if len(given) < len(values):
            raise InputError(Text("one id is used twice", "同一代号出现了两次"))
        when = Clock().wall().isoformat(timespec="seconds")
        with locked(self.folder / "registry.lock"):
            if KINDS[kind].guarded:
                self.require_administrator(by)
            self._check_links(kind, given, retired)
            table = open_table(self.folder / f"{kind}.json")
            entries, changed = {stored["value"]["id"]: dict(stored) for stored in table}, 0
            for name, value in given.items():
                was = entries.get(name)
                if _put_entry(entries, value, retired, when, by.id if by else None):
                    followed.check_change(self.folder, kind, was, value, retired)
                    changed += 1
            if changed:
                _write_entries(table, entries)
        return changed

    def retire(self, kind: str, name: str, by: Person | None = None, retired: bool = True) -> None:
        self.put(kind, [self._find(kind, name)["value"]], by, retired)

    def _check_links(self, kind: str, values: dict[str, Value], retired: bool) -> None:
        if kind == "person" and self.is_guarded:
            others = {name: value for name, value in self.values(kind).items() if name not in values}
            if not self._administrators(others if retired else others | values):
                raise InputError(Text("the last administrator must stay one", "必须保留至少一名管理员"))
        if kind == LABORATORY and retired:
            raise InputError(Text("the laboratory cannot be retired", "实验室不可停用"))
        for key, link in () if retired else _LINKS.get(kind, {}).items():
            known = self._stored(link)
            for value in values.values():
                if value.get(key) and value[key] not in known:
                    raise InputError(
                        Text(
                            f"“{value['id']}” names the {link} “{value[key]}”, which the registry lacks",
                            f"“{value['id']}”引用的{KINDS[link].title.zh}“{value[key]}”不在台账中",
                        )
                    )

    @property
    def laboratory(self) -> LaboratoryEntry | None:
        value = self.values(LABORATORY).get(LABORATORY)
        return msgspec.convert(value, LaboratoryEntry) if value else None

    @property
    def warn_days(self) -> int:
        return (self.laboratory or LaboratoryEntry(name="", address="")).warn_days

    def people(self, role: str | None = None) -> list[Person]:
        found = msgspec.convert(list(self.values("person").values()), list[Person])
        return [person for person in found if role is None or role in person.roles]

    def _administrators(self, people: dict[str, Value]) -> list[str]:
        return [
            name for name in self._pins.holders() if "administrator" in people.get(name, {}).get("roles", ())
        ]

    @property
    def is_guarded(self) -> bool:
        """Until an administrator has a PIN, whoever sets the cart up may change anything."""
        return bool(self._administrators(self.values("person")))

    def require_administrator(self, by: Person | None) -> None:
        if self.is_guarded and (by is None or "administrator" not in by.roles):
            raise InputError(_NEEDS_ADMINISTRATOR)

    def has_pin(self, name: str) -> bool:
        return name in self._stored("person") and name in self._pins.holders()

    def identify(self, name: str, pin: str) -> Person:
        person = msgspec.convert(self.get("person", name), Person)
        self._pins.check(name, pin)
        return person

    def set_pin(self, name: str, pin: str, by: Person | None) -> None:
        """People change their own; an administrator sets anybody's."""
        roles = self.get("person", name)["roles"]
        if not self.is_guarded and "administrator" not in roles:
            raise InputError(Text("an administrator's PIN must be set first", "请先设置管理员的 PIN 码"))
        if by is None or by.id != name:
            self.require_administrator(by)
        # List the 0.1 drafts now: from here on, any other unsigned confirmation is refused.
        inherited.note_once(self.folder.parent)
        self._pins.set(name, pin)
        self._mark_guarded()
        audit.log(self.folder.parent, "pin-set", by.id if by else "", person=name)


def check(kind: Kind, value: Value, place: object = None) -> Value:
    """The entry as it is stored: checked against its schema, and without what is at its default."""
    place = place or f"{kind.name} “{value.get('id', '')}”"
    toml.check_finite(value, place)
    entry = toml.convert(value, kind.schema(value), place)
    if not entry.id.isprintable() or entry.id != entry.id.strip():
        raise InputError(f"{place}: an id has no control characters or outer spaces")
    if (
        "name" in value
        and kind.name in ("person", "customer", "template", LABORATORY)
        and not text(entry.name).zh.strip()
    ):
        empty = Text("the name is empty", "姓名不能为空" if kind.name == "person" else "名称不能为空")
        raise InputError(text(f"{place}: ") + empty)
    lean: Value = msgspec.json.decode(msgspec.json.encode(without_defaults(entry)))
    lean.pop("entry", None)
    return {"id": entry.id, **lean}


def without_defaults(value: Any) -> Any:
    if isinstance(value, tuple):
        return list(map(without_defaults, value))
    if not isinstance(value, msgspec.Struct):
        return value
    config = value.__struct_config__
    own = {
        field.name: without_defaults(getattr(value, field.name))
        for field in _fields(type(value))
        if getattr(value, field.name) != field.default
    }
    return {config.tag_field: config.tag, **own} if config.tag_field else own
