"""The registry's kinds and lists."""

from functools import partial
from typing import TYPE_CHECKING, Any

from app.registry.kinds import KINDS, SINGLE
from app.registry.registry import Registry, Value
from app.ui.models.words import _, say
from app.ui.page import Page
from app.ui.pages.dialogs import foot
from app.ui.pages.entry import detail_of, name_of, open_entry
from app.ui.pages.keyboard import TextPage
from app.ui.widgets import Block, Button, Item, Paged, Place, column, grid

if TYPE_CHECKING:
    from app.ui.screen import Screen


ICONS = {
    "laboratory": "home",
    "person": "person",
    "customer": "person",
    "item": "record",
    "standard": "heat",
    "source": "light",
    "ice_point": "ice",
    "template": "registry",
}


class RegistryPage(Page):
    def title(self) -> str:
        return _("Registry")

    def build(self) -> Block:
        return grid(
            [
                Button(
                    say(kind.title),
                    partial(open_kind, self.screen, name),
                    icon=ICONS.get(name, "plug"),
                    size=17,
                    tall=True,
                )
                for name, kind in KINDS.items()
            ],
            4,
        )


def open_kind(screen: "Screen", kind: str) -> None:
    open_entry(screen, kind, kind) if kind in SINGLE else screen.show(ListPage(screen, kind))


class ListPage(Page):
    query = ""
    retired = False
    entries: tuple[Value, ...] = ()

    def __init__(self, screen: "Screen", kind: str) -> None:
        super().__init__(screen)
        self._kind = kind

    def title(self) -> str:
        return say(KINDS[self._kind].title)

    def enter(self) -> None:
        def fetch() -> tuple[Value, ...]:
            entries = Registry(self.screen.data).values(self._kind, self.retired).values()
            return tuple(
                entry for entry in entries if self.query.casefold() in str(list(entry.values())).casefold()
            )[::-1][:500]

        self.load("entries", fetch)

    def _filter(self, **changes: Any) -> None:
        self.change(place=Place(), **changes)
        self.enter()

    def build(self) -> Block:
        screen, is_template = self.screen, self._kind == "template"
        items = [
            Item(name_of(entry), partial(open_entry, screen, self._kind, entry["id"]), detail_of(entry))
            for entry in self.entries
        ]
        empty = _("A template is saved from a new job.") if is_template else _("There is none yet.")
        return column(
            Paged(items, self.place, empty, 52),
            foot(
                Button(
                    self.query[:16] or _("Search"),
                    lambda: screen.show(
                        TextPage(screen, _("Search"), self.query, lambda query: self._filter(query=query))
                    ),
                    "chosen" if self.query else "key",
                    "search",
                ),
                Button(
                    _("Retired"),
                    partial(self._filter, retired=not self.retired),
                    "chosen" if self.retired else "key",
                    "tick" * self.retired,
                ),
                None
                if is_template
                else Button(_("Add"), partial(open_entry, screen, self._kind, None), "main", "add"),
            ),
        )
