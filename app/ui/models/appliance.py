"""Maintenance of the cart, each task in a worker process. If `folder` is given, it replaces the stick."""

import contextlib
from pathlib import Path
from typing import Any, Literal

from app.exchange import stick
from app.records.archive import Archive
from app.registry.kinds import KINDS, LABORATORY, Person
from app.registry.registry import Registry
from hal.clock import Clock
from procedures.text import Language


def _place(
    data: Path, on_stick: bool, folder: Path | None = None
) -> contextlib.AbstractContextManager[Path | None]:
    return stick.place_for(data, folder) if on_stick else contextlib.nullcontext()


def sync_now(data: Path) -> None:
    from app._office import by_server

    by_server.sync(Archive(data))


def update_status(data: Path, language: Language = "en") -> Any:
    from app.update import client

    return client.status(data, language)


def configure_updates(data: Path, url: str, channel: Any) -> None:
    from app.update import client

    client.configure(data, url, channel)


def check(data: Path, on_stick: bool) -> Any:
    from app.update import client

    with _place(data, on_stick) as place:
        return client.check(data, place)


def consent(data: Path, offer: Any, by: Person, on_stick: bool) -> None:
    from app.update import client

    with _place(data, on_stick) as place:
        client.consent(data, offer, by, place)


def back_up(data: Path, on_stick: bool, folder: Path | None, passphrase: str) -> str:
    """Kept for callers of release 0.1. The screen uses `_repair.back_up`, which also lists what is damaged."""
    from app.appliance import backup

    with _place(data, on_stick, folder) as place:
        return backup.back_up(data, place, passphrase)


def backups(data: Path, on_stick: bool, folder: Path | None) -> list[str]:
    from app.appliance import backup

    with _place(data, on_stick, folder) as place:
        return backup.backups(data, place)


def restore(data: Path, on_stick: bool, folder: Path | None, name: str, passphrase: str) -> int:
    """Kept for callers of release 0.1. The screen uses `_repair.restore`, which also lists what is damaged."""
    from app.appliance import backup

    with _place(data, on_stick, folder) as place:
        return backup.restore(data, place, name, passphrase)


def support(data: Path, folder: Path | None) -> str:
    from app.appliance.support import write_bundle

    with stick.place_for(data, folder) as place:
        return write_bundle(data, place).name


def files(data: Path, folder: Path | None, suffixes: tuple[str, ...]) -> list[str]:
    from app.exchange.inbox import candidates

    with stick.place_for(data, folder) as place:
        return [str(path.relative_to(place)) for path in candidates(place, suffixes)]


def take_logo(data: Path, folder: Path | None, by: Person | None, name: str) -> str:
    """Kept for callers of release 0.1."""
    return _take_picture(data, folder, LABORATORY, LABORATORY, "logo", by, name)


def _take_picture(
    data: Path, folder: Path | None, kind: str, entry: str, field: str, by: Person | None, name: str
) -> str:
    from app.registry._pictures import load

    with stick.place_for(data, folder) as place:
        _put_picture(data, kind, entry, field, by, load(place / name, field))
    return name


def _put_picture(data: Path, kind: str, entry: str, field: str, by: Person | None, png: str) -> None:
    registry = Registry(data)
    registry.put(kind, [registry.get(kind, entry) | {field: png}], by)


def take_key(
    data: Path, folder: Path | None, name: str, passphrase: str, by: str = "", keep_under: str | None = None
) -> str:
    from app.records import keys

    with stick.place_for(data, folder) as place:
        key = keys.Keys(data).take_pkcs12(place / name, passphrase, Clock().wall(), by, keep_under)
    return keys.signer_name(key.chain[0])


def _key_state(data: Path) -> tuple[bool, bool]:
    """Whether the laboratory's key signs, and whether it is under a passphrase."""
    from app.records import keys

    return keys.Keys(data).uses_laboratory_key, keys.Keys(data)._needs_passphrase()


def _protect_key(data: Path, old: str | None, by: str, new: str | None) -> None:
    from app.records import keys

    keys.Keys(data)._protect(old, new, by)


def _give(data: Path, folder: Path | None, name: str, content: bytes) -> str:
    from app.exchange.export import write_checked

    with stick.place_for(data, folder) as place:
        write_checked(partial := place / f"{name}.part", content)
        partial.replace(place / name)
    return name


def give_certificate(data: Path, folder: Path | None) -> str:
    from app.records import keys

    chain = [keys.Keys(data)._certificate()]
    return _give(data, folder, f"signer-{keys.fingerprint(chain[0])[:8]}.pem", keys.pem(chain))


def give_lists(data: Path, folder: Path | None, language: Literal["zh", "en"]) -> str:
    from app.exchange.registry_lists import to_rows
    from app.exchange.spreadsheet import encode

    registry, name = Registry(data), f"registry-{Clock().wall():%Y%m%d-%H%M%S}.xlsx"
    sheets = {
        kind.title.say(language): to_rows(kind, list(registry.values(kind.name).values()), language)
        for kind in KINDS.values()
    }
    return _give(data, folder, name, encode(sheets, Path(name)))
