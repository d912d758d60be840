"""Working with an office: this calcart's role, the carts, and what waits for whom."""

from functools import partial
from typing import TYPE_CHECKING, Any

from app.registry.labels import CHOICES
from app.ui.models import _office as model
from app.ui.models.words import _, explain, say
from app.ui.pages._sending import exchange
from app.ui.pages.dialogs import Choice, Menu, Notice, Option, Question, foot
from app.ui.pages.entry import open_entry
from app.ui.pages.keypad import as_administrator
from app.ui.pages.record import RecordPage
from app.ui.pages.system import Asked
from app.ui.widgets import Block, Button, Item, Paged, Place, column
from procedures.text import join

if TYPE_CHECKING:
    from app._office.overview import Overview
    from app.ui.screen import Screen


def home_lines(screen: "Screen", glance: model.Glance) -> list[Item]:
    office = partial(screen.show, OfficePage(screen))
    if not glance.role:
        return []
    if glance.warning:
        return [Item(_("Office"), office, explain(glance.warning), icon="warn", tone="warn")]
    return [
        Item(_("Office"), office, _("Records waiting: {count}").format(count=glance.waiting), icon="sync")
    ]


def menu_lines(screen: "Screen") -> list[Item]:
    return [
        Item(
            _("Waiting records"),
            partial(screen.show, WaitingPage(screen)),
            _("What waits for whom"),
            icon="clock",
        ),
        Item(
            _("Office"),
            partial(screen.show, OfficePage(screen)),
            _("Approval at a desk, and one registry for all carts"),
            icon="sync",
        ),
    ]


def _roles() -> list[Option]:
    return [
        ("", _("Stands alone"), _("It approves and issues its own records")),
        ("automatic", _("A cart"), _("Submitted records go to the office by themselves")),
        ("manual", _("A cart that sends on request"), _("Each record is sent from its own page")),
        ("office", _("The office"), _("It receives records, and publishes the registry")),
    ]


class OfficePage(Asked):
    def title(self) -> str:
        return _("Office")

    def fetch(self) -> Any:
        return model.seen(self.screen.data)

    def build(self) -> Block:
        if self.found is None:
            return self.listed([])
        screen, (seen, count) = self.screen, self.found
        role = ("automatic" if seen.automatic else "manual") if seen.role == "cart" else seen.role
        choose = Choice(screen, _("This calcart is"), _roles(), self._set_role, role)
        own = Item(
            _("This calcart is"),
            partial(screen.show, choose),
            f"{seen.name}    " + _("Fingerprint") + f" {_grouped(seen.fingerprint)}",
            next(one[1] for one in _roles() if one[0] == role),
            "key",
        )
        waiting = Item(
            _("Waiting records"), partial(screen.show, WaitingPage(screen)), value=str(count), icon="clock"
        )
        items = [*self._strangers(seen), waiting, *self._shared(seen), *self._notes(seen), own]
        ways = foot(
            Button(
                _("Exchange on a stick"),
                partial(exchange, screen, [], True) if role else None,
                "key",
                "stick",
            ),
            Button(
                _("Sync now"),
                partial(exchange, screen, [], False) if role and screen.sync.url else None,
                "main",
                "sync",
            ),
        )
        return column(self.listed(items), ways)

    def _set_role(self, role: str) -> None:
        as_administrator(self.screen, lambda by: self.apply(model.set_role, self.screen.data, role, by))

    def _strangers(self, seen: "Overview") -> list[Item]:
        def ask(name: str, fingerprint: str) -> None:
            said = _("Trust {name} only if its own Office page shows this fingerprint:").format(name=name)
            trust = partial(
                as_administrator,
                self.screen,
                lambda by: self.apply(model.trust, self.screen.data, fingerprint, by),
            )
            self.screen.show(Question(self.screen, f"{said}\n{_grouped(fingerprint)}", _("Trust it"), trust))

        return [
            Item(
                (
                    _("The office {name} is not trusted")
                    if one.is_office
                    else _("The cart {name} is not trusted")
                ).format(name=one.name),
                partial(ask, one.name, fingerprint),
                _("Refused: ") + ", ".join(one.records) if one.records else "",
                icon="warn",
                tone="warn",
            )
            for fingerprint, one in seen.strangers.items()
        ]

    def _shared(self, seen: "Overview") -> list[Item]:
        screen = self.screen
        if seen.registry:
            icon, tone = ("warn", "warn") if seen.is_stale else ("registry", "accent")
            return [Item(_("Registry"), None, explain(seen.registry), icon=icon, tone=tone)]
        if seen.role != "office":
            return []
        carts = [
            Item(
                f"{cart.name}    calcart {cart.release}",
                None,
                explain(join(cart.notes)) or _("Records waiting: {count}").format(count=cart.records),
                f"{cart.heard:%Y-%m-%d %H:%M}",
                *(("warn", "warn") if cart.notes else ("good", "good")),
            )
            for cart in seen.carts
        ]
        published = f"{seen.published:%Y-%m-%d %H:%M}" if seen.published else "—"
        found = [
            Item(
                _("Carts"),
                partial(screen.show, Menu(screen, _("Carts"), carts)),
                value=str(len(carts)),
                icon="sync",
            ),
            Item(_("Registry published"), value=published, icon="registry"),
        ]
        doubles = [
            Item(
                say(label),
                partial(open_entry, screen, one.kind, name),
                _("Retire all but one"),
                str(number),
                "warn",
                "warn",
            )
            for number, one in enumerate(seen.doubles, 1)
            for name, label in zip(one.ids, one.labels, strict=True)
        ]
        menu = Menu(screen, _("Entered twice"), doubles)
        listed = Item(
            _("Entered twice"), partial(screen.show, menu), "", str(len(seen.doubles)), "warn", "warn"
        )
        return found + [listed] * bool(doubles)

    def _notes(self, seen: "Overview") -> list[Item]:
        screen = self.screen

        def clear() -> None:
            screen.back()
            self.apply(model.clear_notes, screen.data)

        notes = [
            Item(
                explain(note),
                partial(screen.show, Notice(screen, explain(note), "warn")),
                icon="warn",
                tone="warn",
            )
            for note in seen.notes
        ]
        menu = Menu(screen, _("Notes"), [*notes, Item(_("Remove the dated notes"), clear, icon="tick")])
        first = explain(seen.notes[0]) if notes else ""
        return [Item(_("Notes"), partial(screen.show, menu), first, str(len(notes)), "warn", "warn")] * bool(
            notes
        )


def _grouped(fingerprint: str) -> str:
    from app._office.overview import grouped  # signing is slow to load

    return grouped(fingerprint)


class WaitingPage(Asked):
    person: str | None = None

    def title(self) -> str:
        return _("Waiting records")

    def fetch(self) -> Any:
        return model.waiting(self.screen.data)

    def build(self) -> Block:
        if self.found is None:
            return self.listed([])
        screen, items = self.screen, []
        for one in (one for one in self.found if self.person is None or self.person in one.people):
            summary, who = one.summary, say(join(one.people.values()))
            serials = ", ".join(device.serial for device in summary.devices[:3])
            items.append(
                Item(
                    "  ".join(
                        [_("SIM")] * summary.simulated
                        + [say(CHOICES.get(summary.procedure)), serials, say(summary.customer)]
                    ),
                    partial(screen.show, RecordPage(screen, one.folder)),
                    "    ".join(filter(None, [explain(one.words), who, one.cart])),
                    str(summary.date),
                    *(("person", "accent") if one.people else ("sync", "dim")),
                )
            )
        people = {name: say(words) for one in self.found for name, words in one.people.items()}
        options: list[Option] = [(None, _("For anybody")), *people.items()]
        choose = Choice(
            screen, _("For whom"), options, lambda name: self.change(person=name, place=Place()), self.person
        )
        return column(
            Paged(items, self.place, _("Nothing is waiting."), 56),
            foot(
                Button(
                    people.get(self.person or "", _("For anybody")),
                    partial(screen.show, choose),
                    "chosen" if self.person else "key",
                    "person",
                    elide=True,
                ),
                Button(_("Refresh"), self.enter, "key", "again"),
            ),
        )
