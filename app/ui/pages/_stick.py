"""Choosing a file on a stick, and saying that one was written."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

from app.system.worker import apart
from app.ui.models import appliance
from app.ui.models.words import _, explain
from app.ui.pages.dialogs import Choice, Notice
from procedures.text import Text

if TYPE_CHECKING:
    from app.ui.screen import Screen


def choose_file(screen: "Screen", suffixes: tuple[str, ...], then: Callable[[str], object]) -> None:
    def offer(names: list[str]) -> None:
        screen.show(Choice(screen, _("USB stick"), [(name, name) for name in names], then))

    screen.work(partial(apart, appliance.files, screen.data, screen.stick, suffixes), offer, _("One moment…"))


def tell_done(screen: "Screen", name: str) -> None:
    screen.show(Notice(screen, _("Done. The stick may be pulled.") + f"\n{name}"))


def tell_written(screen: "Screen", name: str, others: Sequence[str] = (), notes: Sequence[Text] = ()) -> None:
    """`others` are the exports of other customers that the stick holds."""
    lines = [_("It is written and read back. The stick may be pulled."), name]
    lines += [_("Note: the stick also holds other customers' exports.")] * bool(others)
    lines += [*map(explain, notes[:2]), *["…"] * (len(notes) > 2)]
    screen.show(Notice(screen, "\n".join(lines), "warn" if others or notes else "good"))
