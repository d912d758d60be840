"""The list of records, and an item's history."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from app.exchange.export import same_customer
from app.exchange.sync import Sync
from app.records import _custody as custody
from app.records import history
from app.records._usage import narrowed
from app.records.archive import Archive
from app.records.summary import PURPOSES, STATES, Summary
from app.registry.labels import CHOICES
from app.registry.registry import Value
from app.ui.models._verdicts import stored_tone
from app.ui.models.words import _, say
from app.ui.page import Page
from app.ui.pages import _handover, _oversight
from app.ui.pages.dialogs import Choice, Choices, Option, foot
from app.ui.pages.keyboard import TextPage
from app.ui.pages.record import RecordPage, _open_record
from app.ui.widgets import Action, Block, Button, Item, Label, Paged, Place, column
from procedures import tables
from procedures.text import Text

if TYPE_CHECKING:
    from app.ui.screen import Screen

MOST = 200
# icon and tone, where a state's are not a draft's
_MARKS = {
    "issued": ("good", "good"),
    "unfinished": ("pause", "warn"),
    "damaged": ("bad", "bad"),
    "amended": ("again", "dim"),
    "withdrawn": ("cross", "dim"),
}


def line(
    summary: Summary,
    action: Action | None,
    synced: bool | None = None,
    brief: bool = False,
    _verdict: str = "",
    _away: Text | None = None,
) -> Item:
    """`_verdict` is the tone of the results. For a valid record, a bad verdict is shown before the state."""
    mark, word = _MARKS.get(summary.state, ("edit", "accent")), ""
    if _verdict in ("bad", "warn") and mark[0] in ("good", "edit"):
        mark, word = (_verdict, _verdict), _("FAIL") if _verdict == "bad" else _("Beyond the limit")
    serials = ", ".join(device.serial for device in summary.devices[:3])
    state = [
        say(_away or summary._state_words),
        say(PURPOSES[summary.purpose]),
        {True: _("synced"), False: _("not synced"), None: ""}[synced],
    ]
    notes = [
        word,
        _("SIM") * summary.simulated,
        str(summary.date),
        *([] if brief else [summary._shown_number if summary.number else ""]),
        say(summary.customer),
    ]
    title = f"{say(CHOICES.get(summary.procedure))}  {serials}".strip() or summary.id
    return Item(
        title,
        action,
        "  ".join(filter(None, notes)),
        ", ".join(filter(None, state)),
        *mark,
    )


class RecordsPage(Page):
    query = ""
    only: str | None = None
    found: tuple[tuple[Summary, Path, bool | None], ...] = ()
    _verdicts: Mapping[Path, str] = MappingProxyType({})

    def title(self) -> str:
        return _("Records")

    def enter(self) -> None:
        self.load("found", self._search)

    def _search(self) -> tuple[tuple[Summary, Path, bool | None], ...]:
        archive = Archive(self.screen.data)
        sync, listed = (
            Sync(archive),
            archive._listed(self._asked, self.only if self.only in STATES else None, MOST),
        )
        self._away = {folder: custody.place(folder) for s, folder in listed if not s.is_sealed}
        self._verdicts = {folder: stored_tone(folder) for _summary, folder in listed}
        return tuple(
            (s, folder, sync.is_synced(s.id) if sync.target and s.is_sealed else None) for s, folder in listed
        )

    @property
    def _asked(self) -> str:
        return narrowed(self.query, verdict=None if self.only in STATES else self.only)

    def _filter(self, **changes: Any) -> None:
        self.change(place=Place(), **changes)
        self.enter()

    def build(self) -> Block:
        screen = self.screen
        items = [
            line(
                summary._narrowed(self.query.split()),
                partial(self._open, folder),
                synced,
                _verdict=self._verdicts.get(folder, ""),
                _away=self._away.get(folder),
            )
            for summary, folder, synced in self.found
        ]
        items += [Item(_("Search to find older ones"), icon="search")] * (len(items) == MOST)
        states: list[Option] = [
            (None, _("All states")),
            ("fail", _("Failed")),
            ("pass", _("Passed")),
            *((state, say(name)) for state, name in STATES.items()),
        ]
        return column(
            Paged(items, self.place, _("No record was found."), 52),
            foot(
                Button(
                    self.query[:23] or _("Search"),
                    lambda: screen.show(
                        TextPage(
                            screen,
                            _("Number, customer, serial, person or date"),
                            self.query,
                            lambda query: self._filter(query=query),
                        )
                    ),
                    "chosen" if self.query else "key",
                    "search",
                    elide=True,
                ),
                Button(
                    next(option[1] for option in states if option[0] == self.only),
                    lambda: screen.show(
                        Choice(screen, _("State"), states, lambda only: self._filter(only=only), self.only)
                    ),
                    "chosen" if self.only else "key",
                    "down",
                ),
                Button(_("More"), self._more, "key").grown(0.5),
                Button(
                    _("Export to USB"),
                    self._export
                    if any(summary.is_sealed for summary, _folder, _synced in self.found)
                    else None,
                    "main",
                    "stick",
                ),
            ),
        )

    def _open(self, folder: Path) -> None:
        self.screen.show(RecordPage(self.screen, folder))

    def _more(self) -> None:
        sealed = any(summary.is_sealed for summary, _folder, _synced in self.found)
        alone = partial(self._export, _handover.export_certificates) if sealed else None
        state = self.only if self.only in STATES else None
        _oversight.menu(self.screen, _handover.search_items(self.screen, self._asked, state, alone))

    def _export(self, write: Callable[["Screen", list[str]], None] = _handover.export_records) -> None:
        """One customer's at a time."""
        sealed = [summary for summary, _folder, _synced in self.found if summary.is_sealed]
        firsts = [
            one
            for index, one in enumerate(sealed)
            if not any(same_customer(one, other) for other in sealed[:index])
        ]

        def choose(first: Summary) -> None:
            own = [summary for summary in sealed if same_customer(summary, first)]
            options: list[Option] = [
                (
                    s.id,
                    f"{s.number}  {say(STATES[s.state])}",
                    f"{s.date}  " + ", ".join(d.serial for d in s.devices[:4]),
                )
                for s in own
            ]
            self.screen.show(
                Choices(self.screen, say(first.customer), options, partial(write, self.screen), [own[0].id])
            )

        choose(firsts[0]) if len(firsts) == 1 else self.screen.show(
            Choice(self.screen, _("Customer"), [(one, say(one.customer)) for one in firsts], choose)
        )


class HistoryPage(Page):
    found: tuple[list[history.Step], Any] = ([], None)

    def __init__(self, screen: "Screen", item: Value) -> None:
        super().__init__(screen)
        self._item = item

    def title(self) -> str:
        return _("History") + f"  {self._item.get('serial', '')}"

    def enter(self) -> None:
        def fetch() -> tuple[list[history.Step], Any]:
            archive = Archive(self.screen.data)
            records = history.calibrations(archive, self._item, simulated=self.screen.stick is not None)
            return history.drift(archive, self._item, records), history.due_date(self._item, records, archive)

        self.load("found", fetch)

    def build(self) -> Block:
        def one(step: history.Step) -> Item:
            decimals = len(step.reported.partition(".")[2])
            notes = [step.number, _("as found") * step.as_found]
            notes += [
                _("drift")
                + f" {tables.figure(step.drift, decimals)} ± {tables.figure(step.drift_uncertainty, decimals)} °C"
            ] * (step.drift is not None)
            return Item(
                f"{step.point:g} °C    {step.date}",
                partial(_open_record, self.screen, step.number),
                "    ".join(filter(None, notes)),
                f"{step.reported} °C",
                strong=True,
            )

        steps, due = self.found
        due_on = due and Label(_("Due on {date}").format(date=due), 18, icon="clock").sized(34)
        return column(Paged(list(map(one, steps)), self.place, _("It has no issued record.")), due_on)
