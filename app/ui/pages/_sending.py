"""On a record's page: sending it to the office, and taking it back."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from app.system.worker import apart
from app.ui.models import _office as model
from app.ui.models.record_view import RecordView
from app.ui.models.words import _, explain
from app.ui.pages._reasons import ReasonPage
from app.ui.pages.dialogs import Choice, Notice, Question
from app.ui.pages.keypad import as_administrator
from app.ui.widgets import Block, Button, Item, Label
from procedures.text import Text

if TYPE_CHECKING:
    from app.ui.pages.record import RecordPage
    from app.ui.screen import Screen

_MOST_LINES = 6


def exchange(screen: "Screen", records: list[Path], on_stick: bool) -> None:
    def tell(outcome: tuple[list[Text], bool]) -> None:
        lines = [explain(line) for line in outcome[0][:_MOST_LINES]] + ["…"] * (len(outcome[0]) > _MOST_LINES)
        lines[0] += " " + _("The stick may be pulled.") if on_stick else ""
        screen.look_at_sync()
        screen.show(Notice(screen, "\n".join(lines), "good" if outcome[1] else "warn"))

    def failed(error: Exception) -> None:
        screen.page.enter()
        screen.complain(error)

    busy = _("Writing. Leave the stick in…") if on_stick else _("One moment…")
    screen.work(
        partial(apart, model.exchange, screen.data, records, on_stick, screen.stick), tell, busy, failed
    )


def _either_way(screen: "Screen", title: str, records: list[Path]) -> None:
    if not screen.sync.url:
        return exchange(screen, records, True)
    ways = [(False, _("By sync")), (True, _("On a stick"))]
    return screen.show(Choice(screen, title, ways, partial(exchange, screen, records)))


def _take_back(page: "RecordPage", force: bool) -> None:
    screen, title = page.screen, _("Take it back")

    def who(reason: str) -> None:
        do = partial(page._do, _("Writing the documents…"), model.take_back)
        as_administrator(screen, lambda by: do(by, reason, force), always=True)

    why = partial(screen.show, ReasonPage(screen, f"{title}: " + _("Reason"), "take-back", who))
    risk = _(
        "The office may have issued it already. If both issue it, one certificate must be withdrawn. "
        "Do this only if the office cannot be reached."
    )
    screen.show(Question(screen, risk, _("Force it back"), why, "danger")) if force else why()


def send_button(page: "RecordPage", view: RecordView) -> Button | None:
    """None unless this cart may send the record to the office."""
    if not view._holding.is_cart or view.findings.run.life.next_duty in ("calibrator", None):
        return None
    title = _("Send to the office")
    return Button(title, partial(_either_way, page.screen, title, [view.folder]), "main", "sync")


def away_actions(page: "RecordPage", view: RecordView) -> list[Block | None] | None:
    """The buttons that replace the usual ones while the other side holds the record."""
    held, title = view._holding, _("Exchange")
    if held.step not in ("sent", "returned"):
        return None
    return [
        Label(explain(held.where), 16, "dim").grown(1.6),
        Button(_("Take it back"), partial(_take_back, page, False), "key", size=17)
        if held.step == "sent"
        else None,
        Button(title, partial(_either_way, page.screen, title, []), "main", "sync", 17),
    ]


def lines(page: "RecordPage", view: RecordView) -> list[Item]:
    held, found = view._holding, list[Item]()
    force: Callable[[], None] | None = partial(_take_back, page, True) if held.step == "taken-back" else None
    if held.where:
        found.append(
            Item(explain(held.where), force, _("Force it back") if force else "", icon="sync", tone="warn")
        )
    if held.cart:
        found.append(Item(_("From the cart"), value=held.cart, icon="sync"))
    return found
