"""One record's page: its tabs, and the buttons that sign, issue, amend or export it."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from app.records import _damage as damage
from app.records.archive import Archive
from app.registry.kinds import Person
from app.station import protocol
from app.system.worker import apart
from app.ui.models import _verdicts as verdicts
from app.ui.models import record_view, tasks
from app.ui.models.record_view import RecordView
from app.ui.models.words import _, explain, say
from app.ui.page import Page
from app.ui.pages import (
    _adopting,
    _attachments,
    _correcting,
    _handover,
    _record_tabs,
    _sending,
    results,
)
from app.ui.pages._cautions import Cautions
from app.ui.pages._damage import DamagedRecordPage
from app.ui.pages._points import PointsPage
from app.ui.pages._reasons import Occasion, ReasonPage
from app.ui.pages.dialogs import Menu, Notice, Question, foot
from app.ui.pages.keypad import identify
from app.ui.pages.seal import _KEYS_PASSPHRASE, _ask
from app.ui.widgets import Block, Button, Item, Paged, Place, column, row
from procedures import _replanning as replanning
from procedures.text import Text

if TYPE_CHECKING:
    from app.ui.screen import Screen


def export(screen: "Screen", names: list[str]) -> None:
    """Kept for callers of release 0.1."""
    _handover.export_records(screen, names)


def _open_record(screen: "Screen", name: str) -> None:
    """By its id or its number."""
    screen.work(
        lambda: Archive(screen.data).folder(name), lambda folder: screen.show(RecordPage(screen, folder))
    )


class RecordPage(Page):
    view: RecordView | None = None
    _despite_damage = False
    tab = "table"
    index = 0  # of the device or the budget that is shown

    def __init__(self, screen: "Screen", folder: Path) -> None:
        super().__init__(screen)
        self._folder = folder

    def title(self) -> str:
        return (
            f"{say(self.view.summary._state_words)}  {self.view.summary.number or self.view.summary.id}"
            if self.view
            else ""
        )

    def enter(self) -> None:
        def loaded(found: RecordView | Text) -> None:
            if isinstance(found, RecordView):
                self.change(view=found)
            elif self.screen.page is self:
                self.view = None
                self.screen.show(
                    DamagedRecordPage(
                        self.screen, self._folder, found, self, partial(self._signed, occasion="abandon")
                    ),
                    in_place=True,
                )

        self.screen.work(
            lambda: (
                (not self._despite_damage and damage.problem(self._folder))
                or record_view.load(self.screen.data, self._folder)
            ),
            loaded,
        )

    def build(self) -> Block:
        if (view := self.view) is None:
            return Block()
        tabs = {
            "table": _("Results"),
            "plot": _("Plot"),
            "budget": _("Budget"),
            "pages": _("PDF"),
            "life": _("Details"),
        }
        if view.summary.purpose == "withdrawal":
            tabs = {name: tabs[name] for name in ("life", "pages")}
        tab = self.tab if self.tab in tabs else "life"
        pick = lambda index: self.change(index=index)  # noqa: E731
        bodies: dict[str, Callable[[], Block]] = {
            "table": lambda: _record_tabs.results_tab(self, view),
            "plot": lambda: results.plot(self, view.findings, self.index, pick),
            "budget": lambda: results.budget(self, view.findings, self.index, pick),
            "pages": lambda: Paged(
                _record_tabs.documents(self, view) + _attachments.items(self, view),
                self.place,
                _("There is no document yet."),
            ),
            "life": lambda: Paged(
                _record_tabs.details(self, view, partial(_open_record, self.screen)), self.place, height=62
            ),
        }
        body = bodies[tab]()
        buttons = [
            Button(
                text,
                partial(self.change, tab=name, index=0, place=Place()),
                "chosen" if name == tab else "plain",
                "tick" * (name == tab),
                17,
            )
            for name, text in tabs.items()
        ]
        return row(
            column(*buttons, *(Block() for _spare in range(5 - len(tabs)))).sized(128),
            column(body, foot(*self._actions(view))),
        )

    def _actions(self, view: RecordView) -> list[Block | None]:
        screen, summary, duty = self.screen, view.summary, view.findings.run.life.next_duty
        if summary.state == "unfinished":
            resume = partial(screen.command, protocol.Resume(summary.id), lambda _reply: screen.show_run())
            idle = not screen.link.is_driving
            return [
                Button(_("Abandon"), self._give_up if idle else None, "key", "cross"),
                self._points_button(view) if summary.id != self.state["run"] else None,
                Button(_("Resume"), resume if idle else None, "main", "start"),
            ]
        if summary.is_sealed:
            return [
                Button(_("More"), partial(self._more, view), "key"),
                Button(say(_handover.PRINT), partial(_handover.print_menu, screen, view), "key", "print"),
                Button(
                    _("Export to USB"),
                    partial(_handover.export_records, screen, [summary.id]),
                    "main",
                    "stick",
                ).grown(1.6),
            ]
        if away := _sending.away_actions(self, view):
            return away
        names = {
            "calibrator": _("Submit, as verifier")
            if verdicts.is_verification(view.findings)
            else _("Submit, as calibrator"),
            "checker": _("Confirm, as checker"),
            "approver": _("Approve and issue"),
            None: _("Issue"),
        }
        correct = (
            Button(_("Correct"), partial(_correcting.choose, self, view), "key", "edit")
            if summary.purpose != "withdrawal"
            else Block()
        )
        if view._void:
            why = partial(
                screen.show, Question(screen, explain(view._void), say(_record_tabs.RETURN), self._return)
            )
            return [correct, Button(say(_record_tabs.RETURN), why, "amber", "warn").grown(1.7)]
        if send := _sending.send_button(self, view):
            return [
                correct,
                Button(names[duty], partial(self._confirm, view, names[duty]), "key").grown(1.5),
                send.grown(1.7),
            ]
        return [
            correct,
            Button(say(_record_tabs.RETURN), self._return, "key", "again")
            if view._holding.cart
            else self._points_button(view),
            Button(names[duty], partial(self._confirm, view, names[duty]), "main", "key").grown(1.7),
        ]

    def _points_button(self, view: RecordView) -> Block | None:
        if replanning.obstacle(view.findings.run):
            return None
        points = PointsPage(self.screen, view.findings, self._replan)
        return Button(_("Points"), partial(self.screen.show, points), "key", "heat")

    def _replan(self, change: replanning.Change) -> None:
        screen = self.screen
        was_over = self.view is not None and self.view.findings.run.over

        def resume(is_open: bool) -> None:
            if is_open and was_over and not screen.link.is_driving:
                screen.command(protocol.Resume(self._folder.name), lambda _reply: screen.show_run())

        def apply(person: Person) -> None:
            self._do(_("Writing the documents…"), tasks._replan, change, person, done=resume)

        self._identify_editor(_("Points"), apply)

    def _do(self, busy: str, task: Any, *arguments: Any, done: Any = None) -> None:
        """Runs a task on the record in a worker process, and shows the record as it then is."""

        def failed(error: Exception) -> None:
            self.enter()
            self.screen.complain(error)

        def finished(both: tuple[Any, RecordView]) -> None:
            self.change(view=both[1])
            if done:
                done(both[0])

        work = partial(apart, task, self.screen.data, self._folder, *arguments)
        # The page stays hidden until the record is loaded again, so that no outdated button can be tapped.
        self.screen.work(
            lambda: (work(), record_view.load(self.screen.data, self._folder)),
            finished,
            busy,
            failed,
        )

    def _confirm(self, view: RecordView, title: str) -> None:
        duty, saving = view.findings.run.life.next_duty, _("Writing the documents…")

        def do(*task: Any) -> None:
            work = partial(self._do, saving, *task)
            _ask(self.screen, _KEYS_PASSPHRASE, work) if view._needs_passphrase else work()

        run = view.findings.run
        if view.obstacle and view.findings.evaluation.missing and not replanning.obstacle(run):
            self.screen.show(PointsPage(self.screen, view.findings, self._replan, explain(view.obstacle)))
        elif view.obstacle:
            self.screen.show(Notice(self.screen, explain(view.obstacle), "warn"))
        elif duty is None:
            do(tasks.issue)
        else:
            note = (
                _("Once it is issued, it can only be amended or withdrawn.")
                if duty == "approver"
                else _("You confirm every figure in this record.")
            )
            ask = partial(
                identify,
                self.screen,
                view.signers,
                title,
                lambda person: do(tasks.confirm, duty, person, view.digest),
                note,
                _record_tabs.facts(view),
            )
            self.screen.show(Cautions(self.screen, view._cautions, ask)) if view._cautions else ask()

    def _return(self) -> None:
        self._signed(
            say(_record_tabs.RETURN), partial(self._do, _("Writing the documents…"), tasks._return), "return"
        )

    def _identify_editor(self, title: str, then: Callable[[Person], object]) -> None:
        people = partial(record_view.editors, Archive(self.screen.data))
        self.screen.work(people, lambda found: identify(self.screen, found, title, then))

    def _signed(self, title: str, then: Callable[[Person, str], object], occasion: Occasion) -> None:
        """Asks for a reason, and then for the PIN of a person who may change the record."""

        def who(reason: str) -> None:
            self._identify_editor(title, lambda person: then(person, reason))

        self.screen.show(ReasonPage(self.screen, f"{title}: " + _("Reason"), occasion, who))

    def _give_up(self) -> None:
        self._signed(_("Abandon"), partial(self._do, _("Writing the documents…"), tasks.give_up), "abandon")

    def _more(self, view: RecordView) -> None:
        choose = partial(_handover.choose, self.screen, view, ticked=False)
        items = [
            Item(
                _("Verify"),
                self._verify,
                _("Signature, files, and every result from its readings"),
                icon="good",
            )
        ]
        items += [_handover.alone_item(self.screen, view)] * (view.summary.state == "issued")
        if view.summary.state == "issued" and view.summary.purpose != "withdrawal":
            items += [
                *_adopting.record_items(self.screen, view),
                Item(
                    _("Amend"),
                    partial(choose, _("Amend"), partial(self._reopen, "amendment", _("Amend"))),
                    _("A new record with a new number replaces it"),
                    icon="edit",
                ),
                Item(
                    _("Withdraw"),
                    partial(choose, _("Withdraw"), partial(self._reopen, "withdrawal", _("Withdraw"))),
                    _("A notice says that it is no longer valid"),
                    icon="cross",
                    tone="bad",
                ),
            ]
        self.screen.show(Menu(self.screen, _("More"), items))

    def _reopen(self, purpose: Literal["amendment", "withdrawal"], title: str, devices: list[str]) -> None:
        def apply(person: Person, reason: str) -> None:
            self.screen.back(to=self)
            self._do(
                _("Writing the documents…"),
                tasks.reopen,
                purpose,
                person,
                reason,
                devices,
                done=lambda folder: self.screen.show(RecordPage(self.screen, folder), in_place=True),
            )

        self._signed(title, apply, "amend")

    def _verify(self) -> None:
        def tell(outcome: tuple[list[Any], int]) -> None:
            sound = _("It is unchanged, and its {count} results follow from its readings.").format(
                count=outcome[1]
            )
            self.screen.show(
                Notice(
                    self.screen,
                    "\n".join(map(explain, outcome[0][:5])) or sound,
                    "bad" if outcome[0] else "good",
                ),
                in_place=True,
            )

        self.screen.work(partial(apart, tasks.verify, self._folder), tell, _("Checking…"))
