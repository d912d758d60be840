"""An SPRT's certificate on one page: Rtp, its sub-ranges with their coefficients, and a W to check each by."""

from collections.abc import Callable
from decimal import Decimal
from functools import partial
from typing import TYPE_CHECKING

from app.registry.labels import CHOICES
from app.registry.registry import Value
from app.ui.models._sprt import ABOVE, BELOW, Certificate, span_text
from app.ui.models.words import _, say
from app.ui.page import Page
from app.ui.pages.dialogs import Choice, Option, _ask_discard
from app.ui.pages.keypad import Digits, keypad
from app.ui.pen import Pen
from app.ui.theme import px
from app.ui.widgets import Action, Block, Button, Label, Touchable, column, grid, row
from hal.errors import FileError
from procedures.errors import InputError

if TYPE_CHECKING:
    from app.ui.screen import Screen


def _written(value: float) -> str:
    """A coefficient with an exponent, as certificates print it."""
    return f"{Decimal(repr(value)):e}" if 0 < abs(value) < 0.1 else f"{value:.12g}"


class _Cell(Touchable):
    def __init__(self, title: str, digits: Digits, action: Action, is_open: bool, is_needed: bool) -> None:
        super().__init__(action)
        self._title, self._digits, self._is_open, self._is_needed = title, digits, is_open, is_needed

    @property
    def caption(self) -> str:
        return self._title

    def shows(self) -> str:
        return self._digits.text

    def draw(self, pen: Pen) -> None:
        pen.box("accent" if self._is_open else "card", *self.box, 10)
        left, width, text = self.x + px(8), self.width - px(16), self._digits.text
        ink, dim = ("on-accent",) * 2 if self._is_open else ("ink", "dim")
        pen.text(dim, self._title, (left, self.center_y + px(6), width, px(20)), 14)
        place = left, self.center_y - px(24), width, px(28)
        if text or self._is_open or not self._is_needed:
            pen.text(ink, text, place, 20, "right", elide=True)
        else:
            pen.text("warn", _("needed"), place, 14, "right")


class SprtPage(Page):
    problem = ""

    def __init__(self, screen: "Screen", sensor: Value, take: Callable[[Value, bool], object]) -> None:
        """`take` is also told whether the coefficients were checked against the certificate's W."""
        super().__init__(screen)
        self._take, self._stored = take, sensor
        self._certificate = Certificate.of(sensor)
        self._cells = {key: Digits(_written(value)) for key, value in self._certificate.values.items()}
        self._at = "rtp"

    def title(self) -> str:
        return say(CHOICES["sprt"])

    def _digits(self, key: str) -> Digits:
        return self._cells.setdefault(key, Digits())

    def _read(self) -> Certificate:
        typed = {key: digits.value for key, digits in self._cells.items()}
        self._certificate.values = {key: value for key, value in typed.items() if value is not None}
        return self._certificate

    def _next(self) -> str | None:
        keys = self._certificate.cells()
        return next((key for key in keys[keys.index(self._at) + 1 :] if not self._digits(key).text), None)

    def build(self) -> Block:
        given = self._read()

        def cell(key: str) -> Block:
            is_needed = key in given.needed()
            return _Cell(
                given.title(key), self._digits(key), partial(self._open, key), key == self._at, is_needed
            )

        note = Label(self.problem, 14, "bad") if self.problem else Label(self._hint(), 14, "dim")
        lines: list[Block] = [row(cell("rtp"), note.grown(2.05), gap=6)]
        for side, name in ((ABOVE, _("Above 0 °C")), (BELOW, _("Below 0 °C"))):
            number = given.subranges[side]
            said = f"{name}:  {span_text(number) if number else _('not calibrated')}"
            lines.append(Button(said, partial(self._choose, side, name), "key", "down", 17))
            cells = [cell(key) for key in given.cells_of(side)]
            lines += [grid(cells[at : at + 3], 3, 6) for at in range(0, len(cells), 3)]
        keys = keypad(self.type_in, self._go_on, "-.e", _("Next") if self._next() else "")
        return row(column(*lines, *(Block() for _spare in range(6 - len(lines))), gap=6), keys.sized(330))

    def _hint(self) -> str:
        if self._at in (ABOVE, BELOW):
            return _("The certificate's W checks the coefficients. Leave it empty to use another point.")
        return _("As the certificate gives it")

    def _open(self, key: str, problem: str = "") -> None:
        self._cells[key] = Digits(self._digits(key).text)
        self.change(_at=key, problem=problem)

    def _choose(self, side: str, name: str) -> None:
        def pick(number: int | None) -> None:
            self._certificate.subranges[side] = number
            self._cells.pop(side, None)
            self._open(self._at if self._at == "rtp" else next(iter(self._certificate.cells_of(side)), "rtp"))

        options: list[Option] = [
            (number, span_text(number), ", ".join(names))
            for number, names in Certificate.choices(side).items()
        ]
        current = self._certificate.subranges[side]
        self.screen.show(Choice(self.screen, name, [*options, (None, _("not calibrated"))], pick, current))

    def type_in(self, key: str) -> None:
        digits = self._digits(self._at)
        digits.press(key)
        # No coefficient reaches 0.1, so its exponent is negative.
        if key == "e" and digits.text.endswith("e") and self._at not in ("rtp", "w660", ABOVE, BELOW):
            digits.press("-")
        self.screen.refresh()

    def _press(self, key: str) -> None:
        self._go_on() if key == "\n" else self._digits(self._at)._type(key)
        self.screen.refresh()

    def _go_on(self) -> None:
        given = self._read()
        if self._digits(self._at).text and self._at not in given.values:
            return self._open(self._at, _("Type a number."))
        if following := self._next():
            return self._open(following)
        for key in given.cells():
            if key not in given.values and (key in given.needed() or self._digits(key).text):
                return self._open(key, _("Type a number."))
        try:
            sensor, misses = given.sensor(), given.misses()
        except (InputError, FileError) as error:
            return self.screen.complain(error)
        for side, found in misses.items():
            if found and not found.passed:
                said = _(
                    "The coefficients miss this W by {miss:.4g} mK. Check each digit, sign and exponent."
                )
                return self._open(side, said.format(miss=1000 * found.miss))
        self.screen.back()
        self._take(sensor, all(misses.values()))
        return None

    def leave(self) -> None:
        if self._read() == Certificate.of(self._stored):
            self.screen.back()
        else:
            _ask_discard(self.screen, self.screen.back)
