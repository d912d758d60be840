"""The few widgets of which all pages are made. Each is drawn again only when what it shows changes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self

from kivy.graphics import InstructionGroup

from app.ui.pen import Align, Pen, measure
from app.ui.theme import GAP, TARGET, px

Said = str | Callable[[], str]
Action = Callable[[], object]
Look = Literal["plain", "main", "key", "danger", "bar", "chosen", "amber"]

# background, text
_LOOKS: dict[Look, tuple[str, str]] = {
    "plain": ("card", "ink"),
    "main": ("accent", "on-accent"),
    "key": ("key", "ink"),
    "danger": ("stop", "on-bar"),
    "bar": ("bar-key", "on-bar"),
    "chosen": ("tint", "accent"),
    "amber": ("amber", "bar"),
}
_TURNING = 56  # the width of the buttons that turn a list


def now(said: Said) -> str:
    return said if isinstance(said, str) else said()


class Block:
    """Along its parent's axis it has a fixed `extent`, or else a `share` of what is left.

    It is no Kivy widget: those are slow to make, and hold a closed page's megabytes until a full collection.
    """

    def __init__(self) -> None:
        self.extent: float | None = None
        self.share = 1.0
        self.x = self.y = self.width = self.height = 0
        self.parts: list[Block] = []
        self.is_gone = False
        self.canvas, self._own = InstructionGroup(), InstructionGroup()
        self.canvas.add(self._own)
        self.pen = Pen(self._own)
        self._shown: object = None

    def sized(self, extent: float) -> Self:
        self.extent = extent
        return self

    def grown(self, share: float) -> Self:
        self.extent, self.share = None, share
        return self

    @property
    def box(self) -> tuple[float, float, float, float]:
        return self.x, self.y, self.width, self.height

    @property
    def right(self) -> float:
        return self.x + self.width

    @property
    def top(self) -> float:
        return self.y + self.height

    @property
    def center_x(self) -> float:
        return self.x + self.width / 2

    @property
    def center_y(self) -> float:
        return self.y + self.height / 2

    @property
    def center(self) -> tuple[float, float]:
        return self.center_x, self.center_y

    def holds(self, x: float, y: float, slack: float = 0) -> bool:
        return self.x - slack <= x <= self.right + slack and self.y - slack <= y <= self.top + slack

    def place(self, x: float, y: float, width: float, height: float) -> None:
        self.x, self.y = round(x), round(y)
        self.width, self.height = round(x + width) - self.x, round(y + height) - self.y
        self.redraw()

    def fill(self, parts: Sequence["Block | None"]) -> None:
        for part in self.parts:
            self.canvas.remove(part.canvas)
            part.discard()
        self.parts = [part for part in parts if part is not None]
        for part in self.parts:
            self.canvas.add(part.canvas)

    def discard(self) -> None:
        """Frees the drawing. Kivy's instructions and their group refer to each other, so the cycle is broken here."""
        self.fill(())
        self.pen = Pen(self._own)
        self.canvas.clear()
        self.is_gone = True

    def shows(self) -> object:
        """The values that its drawing depends on. It is redrawn when they change."""
        return None

    def redraw(self) -> None:
        self._shown, self.pen = self.shows(), Pen(self._own)
        self.draw(self.pen)

    def refresh(self) -> None:
        if self.shows() != self._shown:
            self.redraw()
        for part in self.parts:
            part.refresh()

    def draw(self, pen: Pen) -> None:
        pass

    def blocks(self) -> Iterator["Block"]:
        yield self
        for part in self.parts:
            yield from part.blocks()

    def finger_down(self, touch: Any) -> None:
        """Called on each block under the finger, which then also gets `finger_moved` and `finger_up`."""

    def finger_moved(self, touch: Any) -> None:
        pass

    def finger_up(self, touch: Any) -> None:
        pass


class Box(Block):
    def __init__(
        self,
        parts: Sequence[Block | None],
        across: bool,
        gap: float,
        pad: float,
        ground: str | None,
        radius: float = 12,
    ) -> None:
        super().__init__()
        self._across, self._gap, self._pad, self._ground, self._radius = across, gap, pad, ground, radius
        self.fill(parts)

    def draw(self, pen: Pen) -> None:
        if self._ground:
            pen.box(self._ground, *self.box, self._radius)

    def place(self, x: float, y: float, width: float, height: float) -> None:
        super().place(x, y, width, height)
        pad, gap = px(self._pad), px(self._gap)
        x, y, width, height = x + pad, y + pad, width - 2 * pad, height - 2 * pad
        fixed = sum(px(part.extent) for part in self.parts if part.extent is not None) + gap * (
            len(self.parts) - 1
        )
        shares = sum(part.share for part in self.parts if part.extent is None)
        free, at = max((width if self._across else height) - fixed, 0), 0.0
        for part in self.parts:
            length = free * part.share / shares if part.extent is None else px(part.extent)
            if self._across:
                part.place(x + at, y, length, height)
            else:
                part.place(x, y + height - at - length, width, length)
            at += length + gap


def row(*parts: Block | None, gap: float = GAP, pad: float = 0, ground: str | None = None) -> Box:
    return Box(parts, True, gap, pad, ground)


def column(*parts: Block | None, gap: float = GAP, pad: float = 0, ground: str | None = None) -> Box:
    return Box(parts, False, gap, pad, ground)


def card(*parts: Block | None, gap: float = 2, ground: str = "card") -> Box:
    return column(*parts, gap=gap, pad=12, ground=ground)


def grid(parts: Sequence[Block], columns: int, gap: float = GAP, rows: int = 0) -> Box:
    cells = [*parts, *(Block() for _ in range(max(-len(parts) % columns, rows * columns - len(parts))))]
    return column(*(row(*cells[at : at + columns], gap=gap) for at in range(0, len(cells), columns)), gap=gap)


class Label(Block):
    def __init__(
        self,
        text: Said,
        size: float = 18,
        tone: str = "ink",
        align: Align = "left",
        icon: str = "",
        **style: bool,
    ) -> None:
        super().__init__()
        self._text, self._size, self._tone, self._align, self._icon, self._style = (
            text,
            size,
            tone,
            align,
            icon,
            style,
        )

    def shows(self) -> str:
        return now(self._text)

    def draw(self, pen: Pen) -> None:
        indent = px(self._size * 1.25 + 10) if self._icon else 0
        if self._icon:
            pen.icon(self._tone, self._icon, self.x + px(self._size * 0.65), self.center_y, self._size * 1.25)
        pen.text(
            self._tone,
            self.shows(),
            (self.x + indent, self.y, self.width - indent, self.height),
            self._size,
            self._align,
            **self._style,
        )


class Touchable(Block):
    """It acts when the finger lifts, and only if that is still on it."""

    def __init__(self, action: Action | None) -> None:
        super().__init__()
        self.action, self.pressed = action, False

    @property
    def caption(self) -> str:
        return ""

    def _identity(self) -> object:
        """Equal for a button and the one that takes its place when the page is rebuilt."""
        return self.caption, self.box

    def finger_down(self, _touch: Any) -> None:
        self.pressed = self.action is not None

    def finger_up(self, touch: Any) -> None:
        was, self.pressed = self.pressed, False
        # A glove rolls as it lifts.
        if was and self.action and self.holds(touch.x, touch.y, px(GAP)) and not touch.ud.get("swiped"):
            self.action()


class Button(Touchable):
    """Without an action it is greyed out. An icon alone is known by its name."""

    def __init__(
        self,
        text: Said,
        action: Action | None,
        look: Look = "plain",
        icon: str = "",
        size: float = 18,
        tall: bool = False,
        elide: bool = False,
    ) -> None:
        super().__init__(action)
        self._elide = elide
        self._text, self._look, self._icon, self._size, self._tall = text, look, icon, size, tall

    @property
    def caption(self) -> str:
        return now(self._text) or self._icon

    def shows(self) -> object:
        return now(self._text), self.pressed

    def draw(self, pen: Pen) -> None:
        ground, ink = _LOOKS[self._look] if self.action else ("line", "dim")
        ground, ink = ("ink", "page") if self.pressed else (ground, ink)
        pen.box(ground, *self.box, 10)
        text, pad = now(self._text), px(6)
        x, y, width, height = self.x + pad, self.y + px(2), self.width - 2 * pad, self.height - px(4)
        if self._icon and not text:
            pen.icon(ink, self._icon, self.center_x, self.center_y, 26)
        elif self._icon and self._tall:
            pen.icon("accent" if ink == "ink" else ink, self._icon, self.center_x, self.center_y + px(14), 30)
            pen.text(ink, text, (x, self.center_y - px(36), width, px(30)), self._size, "center")
        elif self._icon and measure(text, self._size) + px(34) <= width:
            left = self.center_x - (measure(text, self._size) + px(30)) / 2
            pen.icon(ink, self._icon, left + px(11), self.center_y, 22)
            pen.text(ink, text, (left + px(30), y, x + width - left - px(30), height), self._size)
        else:
            pen.text(ink, text, (x, y, width, height), self._size, "center", elide=self._elide)


@dataclass(frozen=True)
class Item:
    """A line of a list."""

    title: str
    action: Action | None = None
    detail: str = ""  # under the title
    value: Said = ""  # at the right
    icon: str = ""
    tone: str = "accent"  # of the icon
    whole: bool = False  # a sentence that must be read to its end
    strong: bool = False  # the value is a result


class Line(Touchable):
    def __init__(self, item: Item) -> None:
        super().__init__(item.action)
        self._item = item

    @property
    def caption(self) -> str:
        return self._item.title

    def _identity(self) -> object:
        return super()._identity(), self._item.detail

    def shows(self) -> object:
        return now(self._item.value), self.pressed

    def draw(self, pen: Pen) -> None:
        item, left, right = self._item, self.x + px(14), self.right - px(12)
        pen.box("tint" if self.pressed else "card", *self.box, 10)
        if item.icon:
            pen.icon(item.tone, item.icon, left + px(12), self.center_y)
            left += px(36)
        if item.action:
            pen.icon("dim", "next", right - px(6), self.center_y, 16)
            right -= px(22)
        if value := now(item.value):
            room = right - left - min(measure(item.title, 18), (right - left) * 0.5) - px(16)
            size = 22 if item.strong else 16
            width = min(measure(value[:120], size) + 2, (right - left) * 0.42 if item.detail else room)
            pen.text(
                "ink" if item.strong else "dim",
                value,
                (right - width, self.y, width, self.height),
                size,
                "right",
                elide=True,
            )
            right -= width + px(10)
        if item.detail:
            pen.text("ink", item.title, (left, self.center_y - px(2), right - left, px(26)), 18, elide=True)
            pen.text("dim", item.detail, (left, self.center_y - px(23), right - left, px(21)), 14, elide=True)
        else:
            pen.text("ink", item.title, (left, self.y, right - left, self.height), 18, elide=not item.whole)


class Place:
    """The page of a list that is open. It outlives the list's widgets."""

    index = 0


class Paged(Box):
    """A list in whole pages, turned by big buttons or a swipe: a glove cannot scroll finely."""

    def __init__(
        self, items: Sequence[Item], place: Place | None = None, empty: str = "", height: float = TARGET + 2
    ) -> None:
        super().__init__((), True, GAP, 0, None)
        self.items, self._at, self._empty, self._height = items, place or Place(), empty, height
        self.pages = 1

    def place(self, x: float, y: float, width: float, height: float) -> None:
        count = max(1, int((height + px(6)) // px(self._height + 6)))
        self.pages = max(1, -(-len(self.items) // count))
        self._at.index = index = min(self._at.index, self.pages - 1)
        lines: list[Block] = [Line(item) for item in self.items[index * count : (index + 1) * count]]
        lines += [Block() for _ in range(count - len(lines))]
        self.fill(
            [
                column(*lines, gap=6) if self.items else Label(self._empty, 18, "dim", "center"),
                self._turning(),
            ]
        )
        super().place(x, y, width, height)

    def _turning(self) -> Block | None:
        if self.pages < 2:
            return None
        index = self._at.index
        return column(
            Button("", (lambda: self.turn(-1)) if index else None, "key", "up"),
            Label(f"{index + 1}/{self.pages}", 14, "dim", "center").sized(18),
            Button("", (lambda: self.turn(1)) if index + 1 < self.pages else None, "key", "down"),
            gap=4,
        ).sized(_TURNING)

    def turn(self, by: int) -> None:
        self._at.index = min(max(self._at.index + by, 0), self.pages - 1)
        self.place(*self.box)

    def finger_moved(self, touch: Any) -> None:
        if abs(touch.y - touch.oy) > px(70) and not touch.ud.get("swiped"):
            touch.ud["swiped"] = True
            self.turn(1 if touch.y > touch.oy else -1)


class Bar(Block):
    def __init__(self, share: Callable[[], float | None]) -> None:
        super().__init__()
        self._share = share

    def shows(self) -> float:
        return round(self._share() or 0.0, 2)

    def draw(self, pen: Pen) -> None:
        pen.box("line", *self.box, 5)
        if share := self.shows():
            pen.box("accent", self.x, self.y, max(self.width * min(share, 1), self.height), self.height, 5)
