"""Pages that tell or ask one thing. Each closes itself before it passes its answer on."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from app.station import protocol
from app.ui.models.words import _, say
from app.ui.page import Page
from app.ui.pages.keyboard import _begin_typing
from app.ui.widgets import Action, Block, Button, Item, Label, Look, Paged, column, row

if TYPE_CHECKING:
    from app.ui.screen import Screen

FOOT = 58  # the height of a row of buttons
Option = tuple[Any, str] | tuple[Any, str, str]  # value, label, and perhaps a detail


def foot(*buttons: Block | None) -> Block:
    return row(*buttons).sized(FOOT)


class _Sign(Block):
    def __init__(self, tone: str) -> None:
        super().__init__()
        self._tone = tone

    def draw(self, pen: Any) -> None:
        pen.icon(self._tone, self._tone, self.center_x, self.center_y, 56)


def statement(text: str, tone: str) -> Block:
    return row(_Sign(tone).sized(96), Label(text, 23), Block().sized(8), pad=16, ground="card")


class Notice(Page):
    def __init__(self, screen: "Screen", text: str, tone: str = "good") -> None:
        super().__init__(screen)
        self.text, self.tone, self._action = text, tone, screen._action

    def title(self) -> str:
        failed = _("Error: {action}").format(action=self._action) if self._action else _("An error occurred")
        return {"good": _("Done"), "warn": _("Note"), "bad": failed}[self.tone]

    def build(self) -> Block:
        return column(
            statement(self.text[:700], self.tone), foot(Block(), Button(_("OK"), self.screen.back, "main"))
        )


class Question(Page):
    def __init__(self, screen: "Screen", text: str, yes: str, action: Action, look: Look = "main") -> None:
        super().__init__(screen)
        self._text, self._yes, self._action, self._look = text, yes, action, look

    def title(self) -> str:
        return self._yes

    def build(self) -> Block:
        return column(
            statement(self._text, "warn"),
            foot(
                Button(_("Cancel"), self.screen.back),
                Button(self._yes, partial(self._close_then, self._action), self._look),
            ),
        )


def _ask_discard(screen: "Screen", discard: Action) -> None:
    screen.show(Question(screen, _("The changes are not saved."), _("Discard"), discard, "danger"))


class Stopping(Question):
    def __init__(self, screen: "Screen") -> None:
        text = _("This will switch all heating off. Finished readings are kept, and a run can be resumed.")
        status = screen.state["status"] or {}
        if by_hand := status.get("by_hand"):
            text = _("calcart cannot switch off {sources}: switch it off by hand.").format(
                sources=", ".join(map(say, by_hand))
            )
            text += "\n" + _("The connected sources will be switched off.") if status["connected"] else ""
            text += "\n" + _("Finished readings are kept, and a run can be resumed.")
        super().__init__(screen, text, _("Stop now"), lambda: screen.command(protocol.Stop()), "danger")


class Choice(Page):
    def __init__(
        self,
        screen: "Screen",
        title: str,
        options: Sequence[Option],
        pick: Callable[[Any], object],
        current: Any = None,
        other: tuple[str, Action] | None = None,
    ) -> None:
        super().__init__(screen)
        self._title, self._options, self._pick, self._current, self._other = (
            title,
            options,
            pick,
            current,
            other,
        )

    def title(self) -> str:
        return self._title

    def build(self) -> Block:
        items = [
            Item(
                option[1],
                partial(self._close_then, partial(self._pick, option[0])),
                "".join(option[2:]),
                icon="good" if option[0] == self._current else "open",
            )
            for option in self._options
        ]
        other = self._other and foot(
            Button(self._other[0], partial(self._close_then, self._other[1]), "key", "add")
        )
        return column(Paged(items, self.place, _("There is none yet.")), other)

    def _press(self, key: str) -> None:
        _type_ahead(
            self.screen, self._options, key, lambda value: self._close_then(partial(self._pick, value))
        )


def _type_ahead(screen: "Screen", options: Sequence[Option], key: str, pick: Callable[[Any], object]) -> None:
    """Picks the option that typed or scanned text names, or offers those that hold the text."""

    def typed(text: str) -> None:
        wanted = text.casefold()
        holding = [one for one in options if wanted in " ".join(one[1:]).casefold()]
        exact = [one for one in holding if wanted in (one[1].casefold(), *one[1].casefold().split())]
        if len(exact) == 1:
            pick(exact[0][0])
        else:
            screen.show(Choice(screen, text, holding, pick))

    _begin_typing(screen, _("Search"), key, typed)


class Choices(Page):
    """Several at once, in the order of their choosing."""

    def __init__(
        self,
        screen: "Screen",
        title: str,
        options: Sequence[Option],
        pick: Callable[[list[Any]], object],
        current: Sequence[Any] = (),
        most: int = 10**6,
        other: tuple[str, Action] | None = None,
    ) -> None:
        super().__init__(screen)
        self._title, self._options, self._pick, self._most, self._other = title, options, pick, most, other
        self.chosen = [value for value in current if any(value == option[0] for option in options)]

    def title(self) -> str:
        return self._title

    def build(self) -> Block:
        items = [
            Item(
                option[1],
                partial(self._toggle, option[0]),
                "".join(option[2:]),
                icon="good" if option[0] in self.chosen else "open",
            )
            for option in self._options
        ]
        everything = [option[0] for option in self._options]
        return column(
            Paged(items, self.place, _("There is none yet.")),
            foot(
                self._other
                and Button(self._other[0], partial(self._close_then, self._other[1]), "key", "add"),
                Button(_("All"), lambda: self.change(chosen=everything), "key")
                if 4 < len(everything) <= self._most
                else None,
                Button(_("Select ({count})").format(count=len(self.chosen)), self._done, "main", "tick"),
            ),
        )

    def _press(self, key: str) -> None:
        _type_ahead(self.screen, self._options, key, self._toggle)

    def _toggle(self, value: Any) -> None:
        self.change(
            chosen=[one for one in self.chosen if one != value]
            if value in self.chosen
            else [*self.chosen, value][-self._most :]
        )

    def _done(self) -> None:
        self.screen.back()
        self._pick(self.chosen)


class Menu(Page):
    def __init__(self, screen: "Screen", title: str, items: Sequence[Item], height: float = 54) -> None:
        super().__init__(screen)
        self._title, self._items, self._height = title, items, height

    def title(self) -> str:
        return self._title

    def build(self) -> Block:
        return Paged(self._items, self.place, _("There is none yet."), self._height)
