"""One entry of the registry."""

import copy
import datetime
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import msgspec

from app.registry import pins
from app.registry.fields import Field, tag
from app.registry.kinds import KINDS, SINGLE, Person
from app.registry.labels import CHOICES
from app.registry.registry import Registry, Value, check
from app.ui.models._items import copy_of, identity, refuse_twins
from app.ui.models._office import stem
from app.ui.models._problems import TITLES
from app.ui.models.instruments import role_of
from app.ui.models.job_draft import new_id
from app.ui.models.words import _, say
from app.ui.pages import editors, instruments
from app.ui.pages._sprt import SprtPage
from app.ui.pages.dialogs import Choice, Notice, Option, _ask_discard
from app.ui.pages.form import FormPage
from app.ui.pages.keypad import PinPage, as_administrator
from app.ui.pages.sprt_check import check_sprt
from app.ui.widgets import Block, Button
from procedures import procedure as procedures
from procedures.equipment import Standard
from procedures.errors import InputError
from procedures.metrology.sensors import Sprt
from procedures.text import Text

if TYPE_CHECKING:
    from app.ui.screen import Screen


def name_of(entry: Value) -> str:
    return (
        "  ".join(filter(None, [say(entry.get("name")) or entry.get("model"), entry.get("serial")]))
        or entry["id"]
    )


def detail_of(entry: Value) -> str:
    notes = [say(CHOICES.get(one, one)) for one in (*entry.get("roles", ()), entry.get("procedure", ""))] + [
        say(entry.get("address"))
    ]
    notes += ["{:g} ~ {:g} °C".format(*entry["range"])] if "range" in entry else []
    if "expires" in entry:
        notes.append(
            (_("EXPIRED") if entry["expires"] < str(datetime.date.today()) else _("valid until"))
            + f" {entry['expires']}"
        )
    return "    ".join(filter(None, [*notes, entry.get("instrument", {}).get("profile", "")]))


def options_of(entries: dict[str, Value]) -> list[Option]:
    return [(name, name_of(entry), detail_of(entry)) for name, entry in entries.items()]


def _choose_procedure(screen: "Screen", then: Callable[[str], object]) -> None:
    options: list[Option] = [(one, say(CHOICES.get(one, one))) for one in procedures.names()]
    screen.show(Choice(screen, _("Procedure"), options, then))


def open_entry(
    screen: "Screen",
    kind: str,
    name: str | None,
    preset: Value | None = None,
    saved: Callable[[str], object] | None = None,
    _shown: Callable[["EntryPage"], object] | None = None,
) -> None:
    """Without a name it is a new one. `_shown` is given the form once that is open."""
    if kind == "item" and name is None and "procedure" not in (preset or {}):
        return _choose_procedure(
            screen,
            lambda one: open_entry(screen, kind, None, (preset or {}) | {"procedure": one}, saved, _shown),
        )

    def fetch() -> tuple[Value, bool, dict[str, Any]]:
        registry = Registry(screen.data)
        retired = registry.values(kind, retired=True)
        known = registry.values(kind) | retired
        entry = known.get(name or "") or {
            "id": kind if kind in SINGLE else new_id(stem(screen.data, kind), set(known)),
            **(preset or {}),
        }
        return entry, name in retired, _links(registry) | {"new": name not in known}

    def show(found: tuple[Value, bool, dict[str, Any]]) -> None:
        screen.show(page := EntryPage(screen, kind, *found, saved))
        if _shown:
            _shown(page)

    return screen.work(fetch, show)


def _add_entry(screen: "Screen", kind: str, saved: Callable[[str], object] | None = None) -> None:
    """Opens a new entry, and asks for its needed fields in turn."""
    open_entry(screen, kind, None, None, saved, EntryPage._ask_round)


def _links(registry: Registry) -> dict[str, Any]:
    """The entries that another may name, the newest first."""
    return {link: options_of(registry.values(link))[::-1] for link in ("customer", "meter")}


def set_pin(screen: "Screen", name: str, by: Person | None, then: Callable[[], object]) -> None:
    def again(first: str) -> None:
        def store(second: str) -> None:
            if second != first:
                raise InputError(Text("the two differ", "两次输入不一致"))
            Registry(screen.data).set_pin(name, first, by)

        screen.show(PinPage(screen, _("Repeat the PIN"), store, lambda _stored: then()))

    def checked(pin: str) -> str:
        pins.check_form(pin)
        return pin

    screen.show(
        PinPage(screen, _("Choose a PIN"), checked, again, _("4 to 12 digits. It is your signature."))
    )


class EntryPage(FormPage):
    # Other entries, each with the field that it takes from this one when that is saved
    _also: Mapping[str, str] = MappingProxyType({})

    def __init__(
        self,
        screen: "Screen",
        kind: str,
        entry: Value,
        retired: bool,
        known: dict[str, Any],
        saved: Callable[[str], object] | None,
    ) -> None:
        schema = KINDS[kind].schema(entry)
        hidden = ("id", "procedure", "job", *getattr(schema, "unused_fields", ()))
        super().__init__(screen, say(KINDS[kind].title), [schema], copy.deepcopy(entry), hidden=hidden)
        self._kind, self._stored, self._retired, self._new, self._saved = (
            kind,
            entry,
            retired,
            known["new"],
            saved,
        )
        self.offers = {
            "customer": known["customer"],
            "meter": known["meter"],
            "instrument": lambda table: screen.show(
                instruments.ConnectionPage(screen, role_of(kind, entry), table)
            ),
            "window_nm": lambda table: screen.show(instruments.PeaksPage(screen, table)),
        }
        self._checked_sensor = entry.get("sensor")  # as stored, or as last checked against its certificate
        self._closed: Callable[[], object] = bool  # called once the form is saved or discarded

    def title(self) -> str:
        kind = say(TITLES[self._kind]) if self._kind in TITLES else super().title()
        return f"{kind}  {self.table.get('serial', '')}".strip()

    def edit(self, field: Field) -> None:
        if field.key in ("customer", "meter"):
            self._choose_link(field)
        elif field.key == "sensor" and Sprt in field.schemas:
            self._choose_sensor(field)
        else:
            super().edit(field)

    def _choose_link(self, field: Field) -> None:
        screen, key, offered = self.screen, field.key, self.offers[field.key]
        assert not callable(offered)

        def added(name: str) -> None:
            def loaded(links: dict[str, Any]) -> None:
                self.offers = {**self.offers, **links}
                self.put(key, name)

            screen.work(partial(_links, Registry(screen.data)), loaded)

        def add() -> None:
            if self._round:
                self._round.is_away = True
            _add_entry(screen, key, added)

        options = [*offered, *([] if field.required else [(None, "—")])]
        new = _("New customer") if key == "customer" else _("New meter")
        take = partial(self.put, key)
        screen.show(Choice(screen, say(field.label), options, take, self.table.get(key, ""), (new, add)))

    def _choose_sensor(self, field: Field) -> None:
        screen, was = self.screen, self.table.get("sensor", {})

        def entered(sensor: Value, is_checked: bool) -> None:
            self._checked_sensor = copy.deepcopy(sensor) if is_checked else self._checked_sensor
            self.put("sensor", sensor)

        def picked(kind: str | None) -> None:
            if kind is None:
                return self.put("sensor", None)
            if kind == "sprt":
                return screen.show(SprtPage(screen, was if was.get("kind") == kind else {}, entered))
            if was.get("kind") != (kind := kind.removesuffix("-table")):
                self.table["sensor"] = {"kind": kind}
            return FormPage.edit(self, field)

        options: list[Option] = [(tag(one), editors.choice_name(tag(one))) for one in field.schemas]
        options += [("sprt-table", _("SPRT, by a table of W")), (None, _("None: it reads in °C"))]
        current = "sprt-table" if was.get("kind") == "sprt" and "table" in was else was.get("kind", "")
        screen.show(Choice(screen, say(field.label), options, picked, current))

    def _ask_and_save(self, path: Sequence[str], others: Sequence[str] = ()) -> None:
        """Asks for one field, saves it, and closes. The entries named in `others` get the value too."""

        def close() -> None:
            self._also = dict.fromkeys(others, path[0])
            self._save() if self._is_changed() else self.screen.back()

        self._ask_round(path, close)

    def buttons(self) -> list[Block | None]:
        is_copyable = self._kind == "item" and not self._new
        return [
            Block() if self._new else Button(_("More"), self._more, "key"),
            Button(_("Copy"), self._copy, "key", "add") if is_copyable else None,
            self._fill_button(),
            Button(_("Save"), self._save, "main", "tick"),
        ]

    def _is_changed(self) -> bool:
        return self.table != self._stored

    def leave(self) -> None:
        def close() -> None:
            self._closed()
            self.screen.back()

        if not self._is_changed():
            close()
        else:
            _ask_discard(self.screen, close)

    def _save(self) -> None:
        lacking = [
            say(field.label) for field in self.fields() if field.required and field.key not in self.table
        ]
        if lacking:
            return self.screen.show(
                Notice(self.screen, _("Fill in: {names}").format(names=", ".join(lacking)), "warn")
            )

        def checked(entry: Value) -> None:
            sensor = msgspec.convert(entry, Standard).sensor if self._kind == "standard" else None
            changed = self.table.get("sensor") != self._checked_sensor
            store = partial(self._store, self._retired)
            check_sprt(self.screen, sensor, store) if isinstance(sensor, Sprt) and changed else store()

        return self.screen.work(self._check, checked)

    def _check(self) -> Value:
        return check(KINDS[self._kind], self.table, say(KINDS[self._kind].title))

    def _store(self, retired: bool) -> None:
        screen = self.screen

        def put(by: Person | None) -> str:
            registry, entry = Registry(screen.data), self.table
            known = registry.values(self._kind) | registry.values(self._kind, retired=True)
            # Another entry may have taken its id while this form waited.
            if self._new and self._kind not in SINGLE and entry["id"] in known:
                entry = entry | {"id": new_id(stem(screen.data, self._kind), set(known))}
            if self._kind == "item" and (self._new or identity(entry) != identity(self._stored)):
                refuse_twins(registry, [entry])
            others = [known[name] | {key: entry[key]} for name, key in self._also.items() if key in entry]
            registry.put(self._kind, [entry, *others], by, retired)
            return str(entry["id"])

        def done(by: Person | None, name: str) -> None:
            self._closed()
            screen.back(to=self)
            screen.back()
            finish = partial(self._saved, name) if self._saved else bool
            set_pin(screen, name, by, finish) if self._kind == "person" and self._new else finish()

        def store(by: Person | None) -> None:
            screen.work(partial(put, by), partial(done, by), _("Saving…"))

        as_administrator(screen, store) if KINDS[self._kind].guarded else store(None)

    def _copy(self) -> None:
        def opened(preset: Value) -> None:
            if not self._is_changed():
                self.screen.back()
            open_entry(self.screen, "item", None, preset, self._saved)

        registry = Registry(self.screen.data)
        self.screen.work(lambda: copy_of(self.table, registry.values("item").values()), opened)

    def _more(self) -> None:
        from app.ui.pages._entry_menu import show_menu  # circular import

        show_menu(self)
