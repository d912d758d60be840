"""The registry on a cart: it follows the office's, and keeps its own connections and PINs."""

import shutil
from pathlib import Path
from typing import Any

from app._office import entries, letters, publishing
from app._office import state as states
from app._office.letters import Entry, Letter, Published
from app._office.state import FOLDER, Publication, State
from app.appliance.power import is_running
from app.records import numbers
from app.records._usage import plain
from app.registry import _checks as checks
from app.registry import _followed as followed
from app.registry.kinds import KINDS
from app.registry.registry import _LINKS, Registry, Value, check
from app.registry.store import _Entries, _put_entry
from app.system import _audit as audit
from app.system.files import locked
from hal.errors import FileError
from procedures.errors import InputError, said
from procedures.text import COLON, Text

_NEWER = Text("Update this cart: the office has a newer calcart", "办公室的 calcart 版本较新，请更新本机")
_STALE_TEMPLATE = Text(
    "this template names an entry whose id has changed; check it", "此模板引用的条目代号已变更，请核对"
)


def pending(data: Path) -> Path:
    """Where a registry that arrives during a run is kept until the cart is idle. It is not backed up."""
    return data / FOLDER / ".registry.zip"


def offer(data: Path, state: State, letter: Letter) -> bool:
    """Stores a newer registry, and applies it if the cart is idle. Returns whether it was applied."""
    assert isinstance(letter.body, Published)
    kept = _kept(data)
    if letter.body.serial <= max(state.registry.serial, kept.serial if kept else 0):
        return False
    pending(data).parent.mkdir(exist_ok=True)
    Path(shutil.copyfile(letter.path, pending(data).with_suffix(".part"))).replace(pending(data))
    return _take_if_idle(data, state)


def take_pending(data: Path) -> bool:
    if not pending(data).exists() or is_running(data):
        return False
    with states.changing(data) as state:
        return _take_if_idle(data, state)


def _kept(data: Path) -> Published | None:
    try:
        body = letters.read(pending(data)).body if pending(data).exists() else None
    except letters.UnreadableError:
        return None
    return body if isinstance(body, Published) else None


def _take_if_idle(data: Path, state: State) -> bool:
    if is_running(data):
        return False
    published = _kept(data)
    is_newer = bool(published and published.serial > state.registry.serial and state.role == "cart")
    if published and is_newer:
        state.conflicts = _Taking(Registry(data), numbers.cart_id(data)).take(published)
        state.registry = Publication(serial=published.serial, when=published.when)
        audit.log(data, "registry-taken", office=state.office_name, published=published.when)
    pending(data).unlink(missing_ok=True)
    return is_newer


class _Taking:
    """Merges the office's registry into the cart's. If it is cut off, it can be done again."""

    def __init__(self, registry: Registry, cart: str) -> None:
        self._registry, self._cart = registry, cart
        self._before = followed.read(registry.folder)
        self._now = followed.Followed()
        self._conflicts: list[Text] = []
        self._moved: dict[str, dict[str, str]] = {}

    def take(self, published: Published) -> list[Text]:
        registry = self._registry
        if any(listed for kind, listed in published.entries.items() if kind not in KINDS):
            self._conflicts.append(_NEWER)
        with locked(registry.folder / "registry.lock"):
            # Entries that others name come first, as their ids may change.
            for kind in sorted(entries.SHARED, key=lambda kind: kind in _LINKS or kind == "template"):
                stored = entries.load(registry, kind)
                was = entries.digest(stored)
                self._relink(kind, stored)
                self._now.entries[kind] = {}
                for entry in published.entries.get(kind, ()):
                    self._take(kind, stored, entry)
                self._own_entries(kind, stored, published.entries.get(kind, []))
                if entries.digest(stored) != was:
                    entries.save(registry, kind, stored)
            self._now.checks = [one.id for one in published.checks]
            followed.write(registry.folder, self._now)
        checks.take(registry.folder.parent, published.checks)
        return list(dict.fromkeys(self._conflicts))

    def _relink(self, kind: str, stored: _Entries) -> None:
        """Gives the cart's own entries the new ids of the entries that they name."""
        moving = {}
        for name, one in list(stored.items()):
            # A standard's meter is the cart's own wiring, even in the office's entry.
            if kind != "standard" and name in self._before.entries.get(kind, {}):
                continue
            for field, link in _LINKS.get(kind, {}).items():
                if moved := self._moved.get(link, {}).get(one["value"].get(field)):
                    one["value"] = one["value"] | {field: moved}
            if one["value"]["id"] != name:
                moving[one["value"]["id"]] = stored.pop(name)
            if kind == "template" and not one["retired"] and self._names_moved(one["value"]["job"]):
                self._conflict(one["value"], _STALE_TEMPLATE)
        for name, one in moving.items():
            stored.setdefault(name, one)

    def _names_moved(self, part: object) -> bool:
        if isinstance(part, dict):
            part = list(part.values())
        if isinstance(part, list):
            return any(map(self._names_moved, part))
        return any(part in moved for moved in self._moved.values())

    def _take(self, kind: str, stored: _Entries, entry: Entry) -> None:
        name, theirs = entry.value["id"], entries.hash_of({"value": entry.value, "retired": entry.retired})
        own, base = stored.get(name), self._before.entries.get(kind, {}).get(name)
        if own and base is None and not self._is_same(kind, own, entry):
            if kind == "person":
                # Keep the local person, or their PIN would gain another person's roles.
                self._conflict(
                    own["value"], Text("another person has this id at the office", "该代号在办公室属于另一人")
                )
                return
            self._make_way(kind, stored, name)
            own = None
        self._now.entries[kind][name] = theirs
        if own and entries.hash_of(own) == theirs:
            return
        # A change made here stays until the office has seen it.
        is_changed = own and kind in followed.FROM_CARTS and entries.hash_of(own) != base
        if own and is_changed and (theirs == base or (entry.by == f"cart {self._cart}")):
            return
        value, retired = self._usable(kind, entry, own["value"] if own else {}), entry.retired
        if value and kind == "person" and own and self._is_last_administrator(stored, name):
            value, retired = self._stay_administrator(value, retired), False
        if value:
            _put_entry(stored, value, retired, entry.when, entry.by)

    def _is_same(self, kind: str, own: dict[str, Any], entry: Entry) -> bool:
        is_mine = entry.by == f"cart {self._cart}"
        return is_mine or any(
            entries.is_same_thing(kind, one["value"], entry.value) for one in (own, *own["history"])
        )

    def _make_way(self, kind: str, stored: _Entries, name: str) -> None:
        moved = self._moved.setdefault(kind, {})[name] = entries.renamed(name, self._cart)
        own = stored.pop(name)
        stored.setdefault(moved, own | {"value": own["value"] | {"id": moved}})

    def _usable(self, kind: str, entry: Entry, local: Value) -> Value | None:
        """An entry that this release cannot read keeps its local value, but can still be retired."""
        try:
            return check(KINDS[kind], entries.with_connections(entry.value, local))
        except (InputError, FileError) as error:
            self._conflicts.append(Text("Not taken: ", "未采用：") + said(error))
            return local or None

    def _is_last_administrator(self, stored: _Entries, name: str) -> bool:
        in_use = {id_: one["value"] for id_, one in stored.items() if not one["retired"]}
        return self._registry._administrators(in_use) == [name]

    def _stay_administrator(self, value: Value, retired: bool) -> Value:
        if not retired and "administrator" in value["roles"]:
            return value
        self._conflict(
            value,
            Text(
                "stays an administrator here until another has a PIN on this cart",
                "在另一名管理员于本机设置 PIN 码之前，仍为本机管理员",
            ),
        )
        return value | {"roles": [*(() if retired else value["roles"]), "administrator"]}

    def _own_entries(self, kind: str, stored: _Entries, published: list[Entry]) -> None:
        """Matches equipment that has a local id to the office's entry by serial, and retires the local entry."""
        by_serial: dict[str, list[Entry]] = {}
        for entry in published if KINDS[kind].guarded else ():
            by_serial.setdefault(plain(entry.value.get("serial", "")), []).append(entry)
        listed = {entry.value["id"] for entry in published}
        for name, own in list(stored.items()) if KINDS[kind].guarded else ():
            if name in listed or own["retired"]:
                continue
            serial = plain(own["value"].get("serial", ""))
            if twins := serial and by_serial.get(serial):
                twin = next((one for one in twins if not one.retired), twins[0])
                self._hand_on(kind, stored, own["value"], twin)
            else:
                self._conflict(own["value"], Text("only this cart has it", "仅本机登记，办公室台账中没有"))

    def _hand_on(self, kind: str, stored: _Entries, own: Value, twin: Entry) -> None:
        """Retires a local entry. The office's entry of the same serial takes over its connection and its links."""
        _put_entry(stored, own, True, twin.when, twin.by)
        moved = self._moved.setdefault(kind, {})
        # It may have just been renamed, and is then still named by its old id.
        for name in [own["id"], *(old for old, new in moved.items() if new == own["id"])]:
            moved[name] = twin.value["id"]
        if new := stored.get(twin.value["id"]):
            plugged = entries.with_connections(
                entries.with_connections(new["value"], own), own | new["value"]
            )
            new["value"] = self._usable(kind, Entry(value=new["value"]), plugged)

    def _conflict(self, value: Value, what: Text) -> None:
        self._conflicts.append(entries.label(value) + COLON + what)


def additions(registry: Registry) -> tuple[dict[str, list[Entry]], list[checks.Check]]:
    """The customers, items and checks that are new or changed since the office's last registry."""
    known = followed.read(registry.folder)
    found = {
        kind: [
            entries.travelling(stored, base)
            for name, stored in entries.load(registry, kind).items()
            if (base := known.entries.get(kind, {}).get(name)) != entries.hash_of(stored)
        ]
        for kind in followed.FROM_CARTS
    }
    taken = set(known.checks)
    return found, [one for one in publishing.real_checks(registry) if one.id not in taken]
