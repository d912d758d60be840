"""The registry at the office: it is published, and takes the customers and items that carts have made."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import msgspec

from app._office import entries
from app._office.letters import Entry, Published, Report
from app._office.state import Publication, State
from app.records._usage import plain
from app.registry import _checks as checks
from app.registry import _followed as followed
from app.registry.kinds import KINDS, LABORATORY
from app.registry.registry import Registry, Value, check
from app.registry.store import _Entries, _put_entry
from app.system.files import locked
from hal.clock import Clock
from hal.errors import FileError
from procedures.errors import InputError, said
from procedures.text import COLON, Text, join


def real_checks(registry: Registry) -> list[checks.Check]:
    return [one for one in checks.every(registry.folder.parent) if not one.simulated]


def stamp(registry: Registry, kinds: Iterable[str]) -> str:
    """A value that changes with the entries of these kinds, and with the intermediate checks."""
    paths = [*(registry.folder / f"{kind}.json" for kind in kinds), registry.folder.parent / checks.FILE]
    return entries.digest([(path.stat().st_ino, path.stat().st_ctime_ns) for path in paths if path.exists()])


def contents(registry: Registry, publication: Publication) -> Published:
    listed = {
        kind: [entries.travelling(stored) for stored in entries.load(registry, kind).values()]
        for kind in entries.SHARED
    }
    for entry in listed[LABORATORY]:
        # Only the office may issue numbers without a cart's id.
        entry.value.pop("sole_issuer", None)
        if "{cart}" not in entry.value.get("numbering", "{cart}"):
            del entry.value["numbering"]
    when = publication.when or Clock().wall()
    return Published(serial=publication.serial, when=when, entries=listed, checks=real_checks(registry))


def publish(registry: Registry, state: State) -> None:
    """Raises the serial if anything has changed, or if a cart has a higher one, as after the office was restored."""
    last, now = state.registry, stamp(registry, entries.SHARED)
    highest = max((peer.registry for peer in state.peers.values()), default=0)
    if now == last.stamp and highest <= last.serial:
        return
    published = contents(registry, last)
    digest = entries.digest([published.entries, published.checks])
    if digest == last.digest and highest <= last.serial:
        state.registry = msgspec.structs.replace(last, stamp=now)
    else:
        state.count = max(state.count, highest)
        state.registry = Publication(serial=state.tick(), when=Clock().wall(), digest=digest, stamp=now)


def take_additions(registry: Registry, state: State, report: Report, cart: str) -> None:
    """Where the office and a cart have both changed an entry, the office's stays."""
    moved: dict[str, str] = {}  # the cart's customers that have another id here
    with locked(registry.folder / "registry.lock"):
        for kind in (kind for kind in followed.FROM_CARTS if report.entries.get(kind)):
            stored, changed = entries.load(registry, kind), False
            for entry in report.entries[kind]:
                try:
                    changed |= _take(kind, stored, entry, cart, moved)
                except (InputError, FileError) as error:
                    state.note(Text(f"From the cart {cart}", f"来自校准车 {cart}") + COLON + said(error))
            if changed:
                entries.save(registry, kind, stored)
    checks.take(registry.folder.parent, report.checks)


def _take(kind: str, stored: _Entries, entry: Entry, cart: str, moved: dict[str, str]) -> bool:
    value, by = check(KINDS[kind], followed.shared(entry.value)), f"cart {cart}"
    if value.get("customer") in moved:
        value["customer"] = moved[value["customer"]]
    name = value["id"]
    own = stored.get(name)
    if own and entry.base is None:
        states = [own, *own["history"]]
        is_from_it = states[-1 if len(states) == 1 else 1]["by"] == by
        if not is_from_it and not any(entries.is_same_thing(kind, value, one["value"]) for one in states):
            value["id"] = entries.renamed(name, cart)
            moved |= {name: value["id"]} if kind == "customer" else {}
            own = stored.get(value["id"])
    if own and own["by"] != by and entry.base != entries.hash_of(own):
        known = {entries.hash_of(one) for one in (own, *own["history"])}
        if entries.hash_of({"value": value, "retired": entry.retired}) in known:
            return False
        raise InputError(
            entries.label(value)
            + Text(" differs there and here; the office's entry stays", " 在两处的内容不同，保留办公室的条目")
        )
    merged = entries.with_connections(value, own["value"] if own else {})
    return _put_entry(stored, merged, entry.retired, Clock().wall().isoformat(timespec="seconds"), by)


@dataclass(frozen=True)
class Double:
    kind: str
    ids: list[str]
    labels: list[Text]

    @property
    def text(self) -> Text:
        return KINDS[self.kind].title + Text(" entered twice: ", "重复登记：") + join(self.labels)


def doubles(registry: Registry) -> Iterator[Double]:
    """Likely duplicates: customers of one name, and their items of one procedure and serial. Retiring one clears it."""
    customers = registry.values("customer")

    def keys(kind: str, value: Value) -> set[str]:
        if kind == "customer":
            return entries.names(value)
        owners, serial = (
            entries.names(customers.get(value["customer"], {})),
            plain(value.get("serial", "")),
        )
        return {f"{value['procedure']} {serial} {owner}" for owner in owners if serial}

    for kind in followed.FROM_CARTS:
        groups, values = defaultdict(list), registry.values(kind)
        for name, value in values.items():
            for key in keys(kind, value):
                groups[key].append(name)
        for ids in dict.fromkeys(tuple(ids) for ids in groups.values() if len(ids) > 1):
            yield Double(kind, list(ids), [entries.label(values[name]) for name in ids])
