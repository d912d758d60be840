"""Recall: the certificates that used a piece of equipment, with whom to call."""

import datetime
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from app.exchange import _follow_up as follow_up
from app.exchange.spreadsheet import Rows
from app.records import _recall as recall
from app.records._recall import Recalled
from app.records.archive import Archive
from app.registry.fields import Field
from app.registry.kinds import KINDS
from app.registry.registry import Registry
from app.system.worker import apart
from app.ui.models import _oversight as model
from app.ui.models.words import _, language, say
from app.ui.page import Page
from app.ui.pages import editors
from app.ui.pages._stick import tell_done
from app.ui.pages.dialogs import Choice, Option, foot
from app.ui.pages.entry import name_of
from app.ui.pages.keyboard import TextPage
from app.ui.pages.record import _open_record
from app.ui.widgets import Block, Button, Item, Paged, Place, column
from procedures.text import Text

if TYPE_CHECKING:
    from app.ui.screen import Screen


def give_table(screen: "Screen", stem: str, title: Text, rows: Rows) -> None:
    screen.work(
        partial(apart, model.give_table, screen.data, screen.stick, stem, say(title), rows),
        partial(tell_done, screen),
        _("Writing. Leave the stick in…"),
    )


def choose_equipment(screen: "Screen") -> None:
    def fetch() -> list[Option]:
        registry = Registry(screen.data)
        return [
            (
                (name_of(value), recall.of_entry(kind, value)),
                name_of(value),
                "  ".join([say(KINDS[kind].title), value.get("certificate", ""), _("retired") * retired]),
            )
            for kind in recall.KINDS
            for retired in (False, True)
            for value in registry.values(kind, retired).values()
        ]

    def show(chosen: tuple[str, list[str]]) -> None:
        screen.show(RecallPage(screen, *chosen))

    def typed(name: str) -> None:
        screen.work(lambda: (name, recall.named(Registry(screen.data), name)), show)

    other = _("Serial or certificate number")
    ask = partial(screen.show, TextPage(screen, other, "", typed, chinese=False))
    screen.work(
        fetch,
        lambda options: screen.show(
            Choice(screen, _("Recall: used with"), options, show, other=(other, ask))
        ),
    )


class CertificatesPage(Page):
    found: list[Recalled] | None = None

    def __init__(self, screen: "Screen", title: str, fetch: Callable[[], list[Recalled]]) -> None:
        super().__init__(screen)
        self._title, self._fetch = title, fetch

    def title(self) -> str:
        return self._title if self.found is None else f"{self._title} ({len(self.found)})"

    def enter(self) -> None:
        self.load("found", self._fetch)

    def filters(self) -> list[Block]:
        return [Block()]

    def build(self) -> Block:
        if (found := self.found) is None:
            return Block()
        lines = [
            Item(
                f"{one.number}  {one.serial}",
                partial(_open_record, self.screen, one.record),
                "  ".join(filter(None, [str(one.date), say(one.customer), one.contact, one.phone])),
                say(follow_up.state_of(one)),
                "record",
            )
            for one in found
        ]

        def export() -> None:
            give_table(self.screen, "recall", follow_up.RECALL, follow_up.recall_rows(found, language()))

        return column(
            Paged(lines, self.place, _("No record was found.")),
            foot(*self.filters(), Button(_("Export to USB"), export if found else None, "main", "stick")),
        )


class RecallPage(CertificatesPage):
    since: datetime.date | None = None
    until: datetime.date | None = None

    def __init__(self, screen: "Screen", name: str, keys: list[str]) -> None:
        def fetch() -> list[Recalled]:
            return recall.recall(Archive(screen.data), keys, self.since, self.until, screen.stick is not None)

        super().__init__(screen, name, fetch)

    def filters(self) -> list[Block]:
        def button(end: str, caption: str) -> Block:
            day = getattr(self, end)
            ask = partial(
                editors.edit,
                self.screen,
                Field(end, "date"),
                day and str(day),
                partial(self._set, end),
                caption,
            )
            return Button(f"{caption} {day or '…'}", ask, "chosen" if day else "key")

        return [button("since", _("From")), button("until", _("Until"))]

    def _set(self, end: str, typed: object) -> None:
        day = datetime.date.fromisoformat(str(typed)) if typed else None
        self.change(place=Place(), **{end: day})
        if self.since and self.until and self.since > self.until:
            self.since = self.until = day
        self.enter()
