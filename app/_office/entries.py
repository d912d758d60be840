"""Registry entries as they are exchanged: every kind and field, except what is specific to one cart."""

import hashlib
from typing import Any

import msgspec

from app._office.letters import Entry
from app.records._usage import plain
from app.registry._followed import CONNECTIONS, LOCAL, shared
from app.registry.kinds import KINDS
from app.registry.registry import Registry, Value
from app.registry.store import _Entries, _write_entries, open_table
from procedures.text import Text, Words, join, text

SHARED = [kind for kind in KINDS if kind not in LOCAL]


def load(registry: Registry, kind: str) -> _Entries:
    return {name: dict(stored) for name, stored in registry._stored(kind).items()}


def save(registry: Registry, kind: str, stored: _Entries) -> None:
    """The caller holds the registry's lock."""
    _write_entries(open_table(registry.folder / f"{kind}.json"), stored)


def digest(value: object) -> str:
    return hashlib.sha256(msgspec.json.encode(value, order="sorted")).hexdigest()[:16]


def hash_of(stored: dict[str, Any]) -> str:
    return digest([shared(stored["value"]), stored["retired"]])


def with_connections(value: Value, local: Value) -> Value:
    plugged: Value = _plugged(shared(value), local)
    return plugged | {key: local[key] for key in CONNECTIONS if key in local}


def _plugged(value: Any, local: Any) -> Any:
    if isinstance(value, dict) and isinstance(local, dict):
        own = {"instrument": local["instrument"]} if "instrument" in local else {}
        return {key: _plugged(inner, local.get(key)) for key, inner in value.items()} | own
    if isinstance(value, list) and isinstance(local, list):
        known = {_name(one): one for one in local if isinstance(one, dict)}
        return [_plugged(one, known.get(_name(one))) if isinstance(one, dict) else one for one in value]
    return value


def _name(table: Value) -> str:
    return str(table.get("id") or table.get("use"))


def travelling(stored: dict[str, Any], base: str | None = None) -> Entry:
    return Entry(
        value=shared(stored["value"]),
        retired=stored["retired"],
        when=stored["when"],
        by=stored["by"],
        base=base,
    )


def names(value: Value) -> set[str]:
    name = value.get("name", "")
    return set(filter(None, map(plain, name.values() if isinstance(name, dict) else [name])))


def is_same_thing(kind: str, a: Value, b: Value) -> bool:
    """Compares by serial or name, as two carts may give the id `customer-1` to different customers."""
    # A check plan is the plan of whichever standard has its id.
    if kind in ("laboratory", "check_plan") or shared(a) == shared(b):
        return True
    if a.get("procedure") != b.get("procedure") or a.get("customer") != b.get("customer"):
        return False
    serials = plain(a.get("serial", "")), plain(b.get("serial", ""))
    return serials[0] == serials[1] if any(serials) else bool(names(a) & names(b))


def renamed(name: str, cart: str) -> str:
    """The new id of a cart's entry whose id the office has given to another. Cart and office compute the same."""
    return f"{name[:57]}-{cart}"


def label(value: Value) -> Text:
    name = text(msgspec.convert(value.get("name") or value.get("model", ""), Words))
    return join([name.en and name, value.get("serial", ""), f"({value['id']})"], " ")
