"""Text input. The keyboard is a page of its own with the field above it, so that it never covers the field."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from app.ui.models._scanner import Scanner
from app.ui.models.pinyin import MOST_LETTERS, Pinyin
from app.ui.models.words import _, language
from app.ui.page import Page
from app.ui.pen import Pen, measure
from app.ui.theme import TARGET, px
from app.ui.widgets import Action, Block, Button, Label, column, row

if TYPE_CHECKING:
    from app.ui.screen import Screen

MOST_CHARACTERS = 500
_LETTERS = ("qwertyuiop", "asdfghjkl-", "zxcvbnm.")
_SIGNS = ("1234567890", "/:()@#%&+=", ",;'\"?!_*")
_MORE_SIGNS = ("°℃Ωµ±×~<>\\", "（）、，。：；《》·", "[]{}$^|`")


class _Field(Block):
    def __init__(self, text: Callable[[], tuple[str, str]]) -> None:
        super().__init__()
        self._text = text

    def shows(self) -> tuple[str, str]:
        return self._text()

    def draw(self, pen: Pen) -> None:
        text, letters = self.shows()
        room = self.width - px(30)
        # Show the end of the text, where the typing is.
        text = text[-120:]
        while measure(text + letters, 22) > room:
            text, letters = (text[1:], letters) if text else ("", letters[1:])
        pen.box("card", *self.box, 10)
        x = self.x + px(12)
        for part, tone in ((text, "ink"), (letters, "accent")):
            pen.text(tone, part, (x, self.y, measure(part, 22) + 2, self.height), 22)
            x += measure(part, 22)
        pen.box("accent", x + px(2), self.center_y - px(13), px(2), px(26))


class TextPage(Page):
    def __init__(
        self,
        screen: "Screen",
        title: str,
        text: str,
        take: Callable[[str], object],
        chinese: bool = True,
        secret: bool = False,
        extra: tuple[str, Callable[[str], object]] | None = None,
    ) -> None:
        """`extra` is a second way to end, as for going on to a name's English."""
        super().__init__(screen)
        self._title, self._take, self._extra, self.secret, self._is_secret = (
            title,
            take,
            extra,
            secret,
            secret,
        )
        self.text, self._letters, self._first = text, "", 0
        self.chinese, self.capital, self.keys = chinese and not secret and language() == "zh", False, _LETTERS
        self.pinyin: Pinyin | None = None
        self._offered, self._scanner = row(), Scanner()

    def title(self) -> str:
        return self._title

    def enter(self) -> None:
        if self.pinyin is None and self.chinese:
            self.screen.pinyin(self._ready)

    def _ready(self, pinyin: Pinyin) -> None:
        self.pinyin = pinyin
        # The digit keys stay, as a finger may be on one.
        if self._letters:
            self._offer()

    def build(self) -> Block:
        def keys(chars: str) -> list[Block]:
            shown = chars.upper() if self.capital and self.keys is _LETTERS else chars
            return [Button(char, partial(self.type_in, char), size=24) for char in shown]

        turn = partial(self.change, keys=_MORE_SIGNS if self.keys is _SIGNS else _SIGNS)
        shift = (
            Button(
                "",
                lambda: self.change(capital=not self.capital),
                "chosen" if self.capital else "key",
                "shift",
            )
            if self.keys is _LETTERS
            else Button("#+=" if self.keys is _SIGNS else "123", turn, "key")
        )
        self._offered = row(*self._candidates(), gap=6).sized(TARGET + 2)
        return column(
            row(
                _Field(lambda: ("●" * len(self.text) if self.secret else self.text, self._letters)),
                Button(
                    _("Show") if self.secret else _("Hide"),
                    lambda: self.change(secret=not self.secret),
                    "key",
                ).sized(80)
                if self._is_secret
                else None,
                Button("", self._clear, "key", "cross").sized(60),
                gap=6,
            ).sized(TARGET + 6),
            self._offered,
            row(*keys(self.keys[0]), gap=6),
            row(*keys(self.keys[1]), gap=6),
            row(shift, *keys(self.keys[2]), Button("", partial(self.type_in, "\b"), "key", "erase"), gap=6),
            row(
                Button(
                    "123" if self.keys is _LETTERS else "abc",
                    lambda: self.change(keys=_SIGNS if self.keys is _LETTERS else _LETTERS),
                    "key",
                ),
                Button(
                    "拼音" if self.chinese else "ABC",
                    self._switch,
                    "chosen" if self.chinese else "key",
                    "language",
                ).grown(1.3),
                Button(_("space"), partial(self.type_in, " ")).grown(2.5),
                self._extra
                and Button(self._extra[0], partial(self._close, self._extra[1]), "key").grown(1.6),
                Button(_("OK"), partial(self._close, self._take), "main").grown(1.6),
                gap=6,
            ),
            gap=6,
        )

    def _candidates(self) -> list[Block]:
        if not self._letters:
            # Show the digit keys while no pinyin is being typed.
            return (
                [Button(digit, partial(self.type_in, digit), "key", size=22) for digit in "1234567890"]
                if self.keys is _LETTERS
                else [Block()]
            )
        if self.pinyin is None:
            return [Label(_("Preparing the pinyin table…"), 17, "dim")]
        found, room = self.pinyin.candidates(self._letters), 715.0
        self._first = self._first if self._first < len(found) else 0
        buttons: list[Block] = []
        for word, length in found[self._first :]:
            width = min(max(22 * len(word) + 24, TARGET + 4), 700)
            if (room := room - width - 6) < 0:
                break
            buttons.append(Button(word, partial(self._accept, word, length), "chosen", size=22).sized(width))
        more: Action | None = (
            partial(self._offer, self._first + len(buttons)) if len(buttons) < len(found) else None
        )
        return [*buttons, Block(), Button("", more, "key", "next").sized(60)]

    def _offer(self, first: int = 0) -> None:
        self._first = first
        if self._offered.width and not self._offered.is_gone:
            self._offered.fill(self._candidates())
            self._offered.place(*self._offered.box)
        self.screen.refresh()

    def _accept(self, word: str, length: int) -> None:
        self.text, self._letters = (self.text + word)[:MOST_CHARACTERS], self._letters[length:]
        self._offer()

    def _settle(self) -> None:
        """Takes the first candidate for all that is left; letters that make no word stay letters."""
        while self._letters:
            found = self.pinyin.candidates(self._letters) if self.pinyin else []
            self._accept(*(found[0] if found else (self._letters, len(self._letters))))

    def type_in(self, key: str) -> None:
        was = self._letters
        if key == "\n":
            return self._close(self._take)
        if key == "\b":
            self.text, self._letters = (self.text, was[:-1]) if was else (self.text[:-1], "")
        elif self.chinese and key.isascii() and key.islower():
            self._letters = (was + key)[:MOST_LETTERS]
        else:
            self._settle()
            self.text = (self.text + ("" if was and key == " " else key))[:MOST_CHARACTERS]
        return self._offer() if was or self._letters else self.screen.refresh()

    def _press(self, key: str) -> None:
        # A scanned code replaces the text, and is no pinyin.
        if code := self._scanner.note(key):
            self.text, self._letters = code[:MOST_CHARACTERS], ""
        self.type_in(key)

    def _switch(self) -> None:
        self.change(
            text=self.text + self._letters,
            _letters="",
            chinese=not self.chinese,
            keys=_LETTERS,
            capital=False,
        )
        self.enter()

    def _clear(self) -> None:
        self.text = self._letters = ""
        self._offer()

    def _close(self, then: Callable[[str], object]) -> None:
        self._settle()
        self.screen.back()
        then(self.text if self._is_secret else self.text.strip())


def _ask_code(screen: "Screen", title: str, text: str, take: Callable[[str], object]) -> TextPage:
    """For serials, models and the like, which are written in capitals."""
    page = TextPage(screen, title, text, take, chinese=False)
    page.capital = True
    screen.show(page)
    return page


def _begin_typing(screen: "Screen", title: str, key: str, take: Callable[[str], object]) -> None:
    """A key of a real keyboard or a scanner opens a field, and is its first character."""
    if key.isprintable() and not key.isspace():
        _ask_code(screen, title, "", take)._press(key)
