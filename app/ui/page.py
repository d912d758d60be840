"""What every page is, and what it may ask of the screen."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from app.ui.widgets import Action, Block, Place

if TYPE_CHECKING:
    from app.ui.screen import Screen


class Page:
    """A page keeps its own state. Its widgets are rebuilt from that state whenever its shape changes."""

    def __init__(self, screen: "Screen") -> None:
        self.screen = screen
        self.place = Place()

    @property
    def state(self) -> dict[str, Any]:
        return self.screen.state

    def title(self) -> str:
        raise NotImplementedError

    def build(self) -> Block:
        raise NotImplementedError

    def enter(self) -> None:
        """Called when the page comes to the top: for the first time, or when the page above it closes."""

    def leave(self) -> None:
        """Called when Back is tapped."""
        self.screen.back()

    def _close_then(self, action: Action) -> None:
        """In this order, as the action may open another page."""
        self.screen.back()
        action()

    def follow(self) -> None:
        """Called when the station's state has changed."""

    def shape(self) -> object:
        """The part of the station's state that decides which widgets there are."""
        return None

    def _question(self) -> object:
        """What its buttons answer. A tap is ignored if this changes while the finger is down."""
        return self.title()

    def type_in(self, key: str) -> None:
        """Takes a key: a character, "\\b" or "\\n"."""

    def _press(self, key: str) -> None:
        """Takes a key of a real keyboard or a barcode scanner. Override it to treat these unlike on-screen keys."""
        self.type_in(key)

    def _scroll(self, way: str) -> bool:
        """The wheel was turned "up" or "down". False leaves it to turn the page of a list."""
        return False

    def _keep(self) -> None:
        """Called at each rebuild, also while the page is covered, so that it can save what has changed."""

    def change(self, **fields: Any) -> None:
        vars(self).update(fields)
        if self.screen.page is self:
            self.screen.rebuild()

    def load(self, name: str, fetch: Callable[[], Any]) -> None:
        """Sets an attribute from work that is done off the drawing thread."""
        self.screen.work(fetch, lambda value: self.change(**{name: value}))
