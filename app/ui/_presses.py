"""The fingers that are on the glass, and the blocks that each one holds."""

from collections.abc import Iterator
from typing import Any

from app.ui.widgets import Action, Block, Touchable


class Presses:
    """A page may be rebuilt between a finger's landing and its lifting, which replaces every block."""

    def __init__(self, root: Block) -> None:
        self._root = root
        self._touches: list[Any] = []

    def begin(self, touch: Any) -> None:
        self._touches.append(touch)
        touch.ud["landed"] = touch.pos
        touch.ud["under"] = self._at(touch)

    def end(self, touch: Any) -> None:
        self._touches = [one for one in self._touches if one is not touch]

    def under(self, touch: Any) -> Iterator[Block]:
        """The blocks on which a finger landed, except those that have left the screen since."""
        return (block for block in touch.ud.get("under", ()) if not block.is_gone)

    def carry_over(self, is_same_question: bool, stop: Action) -> None:
        """After a rebuild, a finger keeps its button if that is still there. Any other finger will press nothing.

        Stop means the same on every page, so it is kept under a new question or an alarm too.
        """
        for touch in list(self._touches):
            held = {
                one._identity() for one in touch.ud["under"] if isinstance(one, Touchable) and one.pressed
            }
            blocks = self._at(touch)
            same = [one for one in blocks if isinstance(one, Touchable) and one._identity() in held]
            if same and same[0].action and (is_same_question or same[0].action == stop):
                touch.ud["under"], same[0].pressed = blocks, True
                same[0].refresh()
            else:
                touch.ud["dropped"] = True
                self.end(touch)

    def _at(self, touch: Any) -> list[Block]:
        return [block for block in self._root.blocks() if block.holds(*touch.ud["landed"])]
