"""Home, and the page behind the bar's signs."""

import functools
from collections.abc import Sequence
from functools import partial
from typing import Any

from app.certification._affected import Affected
from app.station import protocol
from app.ui import bar
from app.ui.models import _queue as queue
from app.ui.models import overview
from app.ui.models._office import Glance, glance
from app.ui.models._oversight import to_review
from app.ui.models.words import _, celsius, duration, explain, say, signal_text
from app.ui.page import Page
from app.ui.pages import _damage as damage
from app.ui.pages import _office, _oversight, _readouts, records
from app.ui.pages import _queue as queue_pages
from app.ui.pages._due import DuePage
from app.ui.pages.record import RecordPage
from app.ui.pages.registry import RegistryPage
from app.ui.pages.settings import SettingsPage
from app.ui.pages.starting_point import StartingPointPage
from app.ui.pages.tools import ToolsPage
from app.ui.widgets import Bar, Block, Button, Item, Label, Line, Paged, card, column, grid, row


def live_text(value: dict[str, Any] | None) -> str:
    if not value or "error" in value:
        return _("no reading")
    if value.get("temperature") is None:
        return signal_text(value["value"], value["unit"])
    return f"{celsius(value['temperature'], 2 if 'setpoint' in value else 3)} °C"


class HomePage(Page):
    seen = overview.Overview()
    _glance = Glance()
    _to_review: Sequence[Affected] = ()
    _jobs: Sequence[queue.Waiting] = ()

    @functools.cached_property
    def _offer(self) -> queue_pages.HomeOffer:
        return queue_pages.HomeOffer()

    def title(self) -> str:
        return "calcart"

    def enter(self) -> None:
        self.load("seen", partial(overview.overview, self.screen.data))
        self.screen.work(partial(to_review, self.screen.data), self._note_affected)
        self.screen.work(partial(glance, self.screen.data), self._note_office, failed=bool)
        # `urgent` queues this behind any pending save. Damage must not keep this page from opening.
        self.screen.work(partial(queue.waiting, self.screen.data), self._note_jobs, failed=bool, urgent=True)

    def _note_jobs(self, jobs: list[queue.Waiting]) -> None:
        if jobs or self._jobs:
            self.change(_jobs=jobs)

    def _note_office(self, seen: Glance) -> None:
        if seen != self._glance:
            self.change(_glance=seen)

    def _note_affected(self, records: list[Affected]) -> None:
        if records or self._to_review:
            self.change(_to_review=records)

    def shape(self) -> object:
        state = self.state
        return (
            state["activity"],
            list(state["live"]),
            state["interrupted"],
            state["cooling"] and state["cooling"]["safe"],
        )

    def build(self) -> Block:
        screen, busy = self.screen, self.screen.link.is_driving

        def tile(text: str, icon: str, page: type[Page]) -> Block:
            return Button(text, lambda: screen.show(page(screen)), icon=icon, size=17, tall=True)

        new = Button(
            _("New job"),
            lambda: screen.show(StartingPointPage(screen)),
            "main",
            "add",
            20,
            tall=True,
        )
        tiles = row(
            new.grown(1.4),
            tile(_("Queue") + f" ({len(self._jobs)})" * bool(self._jobs), "start", queue_pages.QueuePage),
            tile(_("Records"), "record", records.RecordsPage),
            tile(_("Due"), "clock", DuePage),
            tile(_("Registry"), "registry", RegistryPage),
            tile(_("Tools"), "heat", ToolsPage),
            tile(_("Settings"), "settings", SettingsPage),
        )
        return column(row(self._run() if busy else self._live(), self._lists().sized(380)), tiles.sized(92))

    def _run(self) -> Block:
        def status(key: str) -> Any:
            return (self.state["status"] or {}).get(key)

        return card(
            Label(
                lambda: (
                    say(status("step")) if self.state["activity"] != "holding" else say(status("activity"))
                ),
                20,
            ).sized(54),
            _readouts.Readout(lambda: _readouts.main(self.state["status"] or {}), 58, bare=True),
            Label(
                lambda: _("Time left") + "  " + duration(status("left_s")) if status("left_s") else "",
                17,
                "dim",
            ).sized(26),
            Bar(lambda: status("done") / status("total") if status("total") else 0).sized(10),
            Button(_("Show the run"), self.screen.show_run, "main").sized(56),
            gap=8,
        )

    def _live(self) -> Block:
        live, cooling = self.state["live"], self.state["cooling"]

        def one(name: str) -> Block:
            return column(
                Label(say(live[name]["label"]), 13, "dim", elide=True).sized(36),
                Label(lambda: live_text(self.state["live"].get(name)), 32),
                gap=0,
                pad=7,
                ground="card",
            )

        warning = None
        if cooling and cooling["safe"] is not True:
            said = Label(lambda: say((self.state["cooling"] or cooling)["text"]), 16, "warn", icon="warn")
            warning = column(said, pad=8, ground="warn-tint").sized(94)
        none = _("No instrument is connected. Add them in the registry, or read them by hand.")
        shown = list(live)[: 4 if warning else 6]
        return column(
            grid(list(map(one, shown)), 2, rows=2) if shown else card(Label(none, 18, "dim", "center")),
            warning,
        )

    def _lists(self) -> Block:
        screen = self.screen
        items = damage.home_lines(screen, self.seen._is_damaged, self.seen._was_repaired)
        waiting = [name for name in self.state["interrupted"] if not screen.link.is_driving]
        if waiting:
            resume = partial(screen.command, protocol.Resume(waiting[-1]), lambda _reply: screen.show_run())
            items.append(
                Item(
                    _("Resume the interrupted run"),
                    resume,
                    _("Finished readings are kept"),
                    icon="start",
                    tone="warn",
                )
            )
        items += self._offer.lines(screen, list(self._jobs))
        items += _office.home_lines(screen, self._glance)
        if self._to_review:
            items.append(_oversight.notice(screen, list(self._to_review)))
        if due := self.seen.due:
            items.append(
                Item(
                    _("{count} due soon or overdue").format(count=len(due)),
                    lambda: screen.show(DuePage(screen)),
                    f"{due[0].date}  {say(due[0].name)} {due[0].serial}",
                    icon="clock",
                    tone="warn",
                )
            )
        items += [
            records.line(
                summary, partial(self._open, folder), brief=True, _verdict=self.seen._verdicts.get(folder, "")
            )
            for summary, folder in self.seen.recent
        ]
        if not items:
            return card(Label(_("There is no record yet, and nothing is due."), 18, "dim", "center"))
        return column(*map(Line, items[:5]), *(Block() for _spare in range(5 - len(items))), gap=6)

    def _open(self, folder: Any) -> None:
        self.screen.show(RecordPage(self.screen, folder))


class StatePage(Page):
    def title(self) -> str:
        return _("State of the cart")

    def shape(self) -> object:
        return bar.signs(self.screen), [
            (name, value.get("error")) for name, value in self.state["live"].items()
        ]

    def build(self) -> Block:
        names = (_("Ice point"), _("Instruments"), _("Sync"))
        items = [
            Item(name, value=word, icon=icon if well else "warn", tone="accent" if well else "warn")
            for name, (icon, word, well) in zip(names, bar.signs(self.screen), strict=True)
        ]
        items += [
            Item(explain(problem), icon="warn", tone="warn") for problem in self.screen.sync.last.problems
        ]
        for value in self.state["live"].values():
            problem = explain(value.get("error"))
            items.append(
                Item(
                    say(value["label"]),
                    None,
                    problem,
                    "" if problem else live_text(value),
                    "bad" if problem else "good",
                    "bad" if problem else "good",
                )
            )
        items += [
            Item(explain(message["text"]), icon="record", tone="dim")
            for message in reversed(self.state["messages"])
        ]
        return Paged(items, self.place)
