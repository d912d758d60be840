"""Choosing a job's items. They are all of one customer."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from app.registry.registry import Value
from app.ui.models._batch import MOST
from app.ui.models._items import in_order, plain
from app.ui.models.job_draft import JobDraft
from app.ui.models.words import _
from app.ui.page import Page
from app.ui.pages._batch import new_batch
from app.ui.pages.dialogs import Choice, Notice, Option, foot
from app.ui.pages.entry import EntryPage, name_of, open_entry
from app.ui.pages.keyboard import _ask_code, _begin_typing
from app.ui.widgets import Block, Button, Item, Paged, Place, column

if TYPE_CHECKING:
    from app.ui.screen import Screen

Pick = Callable[[list[str]], object]


def enter_items(screen: "Screen", draft: JobDraft, preset: Value, saved: Pick, is_batch: bool) -> None:
    """Opens the form for a new item or a batch. It is saved with the job, so leaving it or a restart loses nothing."""

    def shown(page: EntryPage) -> None:
        page.table = draft._entering["item"] = page.table | draft._entering["item"]
        page._closed = draft._entering.clear
        page.change()

    if is_batch:
        new_batch(screen, preset, saved, draft._entering)
    else:
        open_entry(screen, "item", None, preset, lambda name: saved([name]), shown)


class ItemsPage(Page):
    query = ""

    def __init__(
        self, screen: "Screen", draft: JobDraft, known: dict[str, dict[str, Value]], pick: Pick
    ) -> None:
        super().__init__(screen)
        self._draft, self._customers, self._pick = draft, known["customer"], pick
        customer = draft.document.get("customer")
        self._preset = {"procedure": draft.procedure} | (
            {"customer": customer} if isinstance(customer, str) else {}
        )
        self._items = {
            one["id"]: one for one in in_order(known["item"].values()) if one.items() >= self._preset.items()
        }
        self.chosen = [name for name in draft.chosen("device") if name in self._items]
        # More items than one run takes become jobs of their own, but a sheet has one job.
        self._most = draft.most_items if draft.sheet else max(MOST, draft.most_items)
        self.several = draft.most_items > 1 or len(self.chosen) > 1
        if self.several and len(self._items) == 1:
            self.chosen = list(self._items)

    def title(self) -> str:
        return _("Item")

    def _shown(self) -> list[Value]:
        wanted = plain(self.query)
        return [one for one in self._items.values() if wanted in plain(name_of(one) + self._owner(one))]

    def _owner(self, item: Value) -> str:
        return name_of(self._customers.get(item["customer"], {"id": ""}))

    def _customer(self) -> str | None:
        return self._items[self.chosen[0]]["customer"] if self.chosen and self.several else None

    def build(self) -> Block:
        customer, shown = self._customer(), self._shown()

        def line(item: Value) -> Item:
            if customer not in (None, item["customer"]):
                return Item(name_of(item), None, self._owner(item), _("another customer"), "cross", "line")
            icon = "good" if item["id"] in self.chosen else "open"
            return Item(name_of(item), partial(self._toggle, item["id"]), self._owner(item), icon=icon)

        search = partial(_ask_code, self.screen, _("Search"), self.query, self._search)
        several = Button(_("Several"), partial(self.change, several=True), "key") if self._most > 1 else None
        select = _("Select ({count})").format(count=len(self.chosen))
        return column(
            Paged(list(map(line, shown)), self.place, _("There is none yet."), 52),
            foot(
                Button(_("Add"), partial(self._add, False), "key", "add"),
                Button(_("Batch"), partial(self._add, True), "key", "registry") if self._most > 1 else None,
                Button(
                    self.query or _("Search"), search, "chosen" if self.query else "key", "search", elide=True
                ),
                Button(_("All"), self._all if shown else None, "key") if self.several else several,
                Button(select, self._done, "main", "tick").grown(1.3) if self.several else None,
            ),
            gap=6,
        )

    def _toggle(self, name: str) -> None:
        if not self.several:
            self.chosen = [name]
            self._done()
        elif name in self.chosen:
            self.change(chosen=[one for one in self.chosen if one != name])
        else:
            self.change(chosen=[*self.chosen, name][-self._most :])

    def _all(self) -> None:
        shown = self._shown()

        def tick(customer: str) -> None:
            own = [one["id"] for one in shown if one["customer"] == customer and one["id"] not in self.chosen]
            if len(self.chosen) + len(own) > self._most:
                said = _("That is more than {count} items. Narrow them down with Search.")
                self.screen.show(Notice(self.screen, said.format(count=self._most), "warn"))
            else:
                self.change(chosen=self.chosen + own)

        owners = {one["customer"]: self._owner(one) for one in shown}
        if (customer := self._customer()) or len(owners) == 1:
            tick(customer or next(iter(owners)))
        else:
            options: list[Option] = list(owners.items())
            self.screen.show(Choice(self.screen, _("All items of which customer?"), options, tick))

    def _search(self, query: str) -> None:
        self.change(query=query, place=Place())

    def _press(self, key: str) -> None:
        """A scanned serial ticks its item, or begins a new one."""

        def typed(text: str) -> None:
            same = [one for one in self._items.values() if plain(one.get("serial", "")) == plain(text)]
            if len(same) == 1 and self._customer() in (None, same[0]["customer"]):
                self._toggle(same[0]["id"]) if same[0]["id"] not in self.chosen or not self.several else None
                return
            self._search(text)
            if not self._shown():
                self._add(False, {"serial": text})

        _begin_typing(self.screen, _("Search"), key, typed)

    def _add(self, is_batch: bool, more: Value | None = None) -> None:
        # Where one is chosen at a time, a new item takes the place of the old.
        ticked = self._in_order() if self.several else []
        owner = {"customer": customer} if (customer := self._customer()) else {}
        self.screen.back()
        self._draft.choose("device", ticked)
        preset = self._preset | owner | (more or {})
        self._draft._entering = {"item": dict(preset)}
        enter_items(self.screen, self._draft, preset, lambda names: self._pick([*ticked, *names]), is_batch)

    def _in_order(self) -> list[str]:
        return [name for name in self._items if name in self.chosen]

    def _done(self) -> None:
        self.screen.back()
        self._pick(self._in_order())
