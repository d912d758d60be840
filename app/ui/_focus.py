"""Working the screen from a keyboard: the arrow keys move a frame from button to button, and Enter presses one."""

from typing import TYPE_CHECKING

from app.ui.pen import Pen
from app.ui.theme import px
from app.ui.widgets import Block, Touchable

if TYPE_CHECKING:
    from app.ui.screen import Screen

# To the right, and upwards
_WAYS = {"left": (-1, 0), "right": (1, 0), "up": (0, 1), "down": (0, -1)}


class Focus(Block):
    """The focus is a position and not a button, as buttons are rebuilt whenever the page changes shape."""

    at: tuple[float, float] | None = None

    def __init__(self, screen: "Screen") -> None:
        super().__init__()
        self._screen = screen

    def type_in(self, keys: str) -> None:
        """One at a time, as a key may open the page that takes the next. A page that is hidden takes none."""
        screen = self._screen
        for key in keys:
            target = self._target() if self.at and key == "\n" else None
            if target and target.action:
                screen._note_action(target)
                target.action()
            elif not screen._busy:
                self.at = None
                screen.page._press(key)
        self.show()

    def navigate(self, key: str) -> None:
        """An arrow key, Page Up or Page Down."""
        self._move(key) if key in _WAYS else self.turn("up" if key == "page up" else "down")
        self.show()

    def turn(self, way: str) -> None:
        """Turns a list "up" or "down", as the button beside it would."""
        for target in self._targets():
            if target.caption == way and target.action:
                target.action()
                break

    def show(self) -> None:
        """Puts the frame round the button that has the focus, or hides it."""
        if self.at or self.width:
            target = self._target()
            self.place(*(target.box if target else (0, 0, 0, 0)))

    def _targets(self) -> list[Touchable]:
        return [block for block in self._screen.blocks() if isinstance(block, Touchable) and block.action]

    def _target(self) -> Touchable | None:
        return next((one for one in self._targets() if self.at and one.holds(*self.at)), None)

    def _move(self, way: str) -> None:
        """If nothing has the focus yet, it goes to the first button below the bar."""
        targets, (_bar, body) = self._targets(), self._screen.parts
        if self.at is None:
            self.at = next((one.center for one in targets if body.holds(*one.center)), None)
            return
        (x, y), (right, up), present = self.at, _WAYS[way], self._target()

        def ahead(one: Touchable) -> float:
            """The distance to its near edge, so that a wide row does not count as beside a button under it."""
            return min((one.x - x) * right, (one.right - x) * right) + min(
                (one.y - y) * up, (one.top - y) * up
            )

        def aside(one: Touchable) -> float:
            return max(one.x - x, x - one.right, 0) if up else max(one.y - y, y - one.top, 0)

        if found := [one for one in targets if one is not present and ahead(one) > 0]:
            self.at = min(found, key=lambda one: ahead(one) + 3 * aside(one)).center

    def draw(self, pen: Pen) -> None:
        if self.width:
            left, bottom, right, top = self.x - px(2), self.y - px(2), self.right + px(2), self.top + px(2)
            pen.line("heat", (left, bottom, right, bottom, right, top, left, top, left, bottom), 2.5)
