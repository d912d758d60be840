"""Numbers and PINs."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

from app.registry.kinds import Person
from app.registry.registry import Registry
from app.ui.models.words import _, explain, say
from app.ui.page import Page
from app.ui.pages.dialogs import Choice, Notice
from app.ui.widgets import Action, Block, Button, Label, card, column, grid, row
from hal.files.numbers import number

if TYPE_CHECKING:
    from app.ui.screen import Screen

_MOST_DIGITS = 18
# An administrator who is making several changes is not asked again within this time.
_REMEMBERED_S = 180


class Digits:
    """The text typed so far. The first key replaces the initial value."""

    def __init__(self, text: str = "") -> None:
        self.text, self._fresh = text, True

    def press(self, key: str) -> None:
        text = "" if self._fresh and key not in ("\b", "-") else self.text
        self._fresh = False
        if key == "\b":
            text = text[:-1]
        elif key == "-":
            # After an exponent's mark, the sign is the exponent's.
            head, mark, tail = text.rpartition("e")
            text = head + mark + (tail[1:] if tail.startswith("-") else f"-{tail}")
        elif (
            key in "0123456789"
            or (key == "." and not set(".e") & set(text))
            or (key == "e" and text[-1:].isdigit() and "e" not in text)
        ):
            text += key
        self.text = text[:_MOST_DIGITS]

    def _type(self, key: str) -> None:
        """From a real keyboard. A wrong character stays in view, so that a scanned DB-24 cannot pass for -24."""
        text = "" if self._fresh and key != "\b" else self.text
        self._fresh = False
        self.text = text[:-1] if key == "\b" else (text + key.replace(",", "."))[:_MOST_DIGITS]

    @property
    def value(self) -> float | None:
        try:
            return number(self.text)
        except ValueError:
            return None


def keypad(press: Callable[[str], object], done: Action, signs: str = "-.", word: str = "") -> Block:
    def key(text: str) -> Block:
        shown = {"-": "±", "e": "×10^"}.get(text, text)
        return (
            Button(
                shown,
                partial(press, text),
                "plain" if text.isdigit() else "key",
                size=20 if text == "e" else 30,
            )
            if text.isdigit() or text in signs
            else Block()
        )

    side = column(
        Button("", partial(press, "\b"), "key", "erase"),
        key("e") if "e" in signs else None,
        Button(word or _("OK"), done, "main", size=22).grown(2 if "e" in signs else 3),
    )
    return row(grid([key(text) for text in "789456123-0."], 3).grown(3), side)


class NumberPage(Page):
    def __init__(
        self,
        screen: "Screen",
        title: str,
        value: float | None,
        take: Callable[[float | None], object],
        whole: bool = False,
        optional: bool = False,
        note: str = "",
    ) -> None:
        super().__init__(screen)
        self._title, self._take, self._whole, self._optional, self._note = title, take, whole, optional, note
        self._digits, self._problem = Digits("" if value is None else f"{value:.12g}"), ""

    def title(self) -> str:
        return self._title

    def build(self) -> Block:
        left = column(
            card(
                Label(self._title, 20, "dim"),
                row(Label(lambda: self._digits.text, 46, align="right"), pad=8, ground="page").sized(80),
                Label(lambda: self._problem or self._note, 17, "dim"),
            ),
            Button(_("Leave it empty"), partial(self._close, None), "key").sized(58)
            if self._optional
            else None,
        )
        return row(left, keypad(self.type_in, self._done, "" if self._whole else "-.e").sized(430))

    def type_in(self, key: str) -> None:
        if key == "\n":
            return self._done()
        self._digits.press(key)
        return self.screen.refresh()

    def _press(self, key: str) -> None:
        if key == "\n":
            return self._done()
        self._digits._type(key)
        return self.screen.refresh()

    def _done(self) -> None:
        if (value := self._digits.value) is not None and (value.is_integer() or not self._whole):
            self._close(int(value) if self._whole else value)
        elif self._optional and not self._digits.text:
            self._close(None)
        else:
            self._problem = _("Type a number.") if value is None else _("Type a whole number.")
            self.screen.refresh()

    def _close(self, value: float | None) -> None:
        self.screen.back()
        self._take(value)


class PinPage(Page):
    def __init__(
        self,
        screen: "Screen",
        heading: str,
        check: Callable[[str], object],
        then: Callable[..., object],
        note: str = "",
        _facts: Sequence[tuple[str, str]] = (),
    ) -> None:
        """`check` runs off the drawing thread. What it raises is shown, and what it gives goes to `then`.

        `_facts` are what is being signed for, each with its tone.
        """
        super().__init__(screen)
        self._facts = _facts
        self._heading, self._check, self._then, self._note = heading, check, then, note
        self.pin = self.problem = ""

    def title(self) -> str:
        return _("PIN")

    def build(self) -> Block:
        said = Label(self.problem, 18, "bad", icon="bad") if self.problem else Label(self._note, 17, "dim")
        if self._facts:
            facts = [
                column(
                    Label(fact, 18 if index == 0 else 16, tone, icon=tone * (tone != "ink"), elide=True),
                    pad=4,
                    ground=None if tone == "ink" else f"{tone}-tint",
                )
                for index, (fact, tone) in enumerate(self._facts)
            ]
            left = card(
                Label(self._heading, 20, elide=True).sized(54),
                column(*facts, *(Block() for _spare in range(3 - len(facts))), gap=4),
                row(Label(lambda: "●" * len(self.pin), 24, align="center"), ground="page").sized(48),
                said.sized(48),
                gap=6,
            )
            return row(left, keypad(self.type_in, partial(self.type_in, "\n"), "").sized(350))
        left = card(
            Label(self._heading, 22),
            row(Label(lambda: "●" * len(self.pin), 24, align="center"), ground="page").sized(64),
            said.grown(1.5),
        )
        return row(left, keypad(self.type_in, partial(self.type_in, "\n"), "").sized(430))

    def type_in(self, key: str) -> None:
        if key == "\n" and self.pin:
            pin, self.pin = self.pin, ""
            self.screen.work(
                lambda: self._check(pin),
                self._passed,
                _("Checking…"),
                lambda error: self.change(problem=explain(error)),
            )
        self.pin = self.pin[:-1] if key == "\b" else (self.pin + key * key.isdigit())[:12]
        self.screen.refresh()

    def _passed(self, outcome: object) -> None:
        self.screen.back()
        self._then(outcome)


def identify(
    screen: "Screen",
    people: list[Person],
    why: str,
    then: Callable[[Person], object],
    note: str = "",
    _facts: Sequence[tuple[str, str]] = (),
) -> None:
    def ask(person: Person) -> None:
        screen.show(
            PinPage(
                screen,
                f"{why}\n{say(person.name)}",
                partial(Registry(screen.data).identify, person.id),
                then,
                note,
                _facts,
            )
        )

    if len(people) == 1:
        ask(people[0])
    elif people:
        screen.show(
            Choice(screen, why, [(person, say(person.name), say(person.title)) for person in people], ask)
        )
    else:
        screen.show(
            Notice(
                screen,
                _(
                    "Nobody in the registry may do this. Add a person with the role, or let one "
                    "person have several duties."
                ),
                "warn",
            )
        )


def as_administrator(screen: "Screen", then: Callable[[Person | None], object], always: bool = False) -> None:
    """With `always`, even one who has just given their PIN gives it again."""
    registry = Registry(screen.data)

    def remember(person: Person) -> None:
        screen.administrator = person, time.monotonic()
        then(person)

    def ask(people: list[Person]) -> None:
        identify(screen, people, _("Administrator"), remember) if people else then(None)

    if screen.administrator and not always and time.monotonic() - screen.administrator[1] < _REMEMBERED_S:
        then(screen.administrator[0])
    else:
        screen.work(
            lambda: [person for person in registry.people("administrator") if registry.has_pin(person.id)],
            ask,
        )
