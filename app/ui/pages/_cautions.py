"""What a person must see before confirming a record."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from app.ui.models.words import _, explain, say
from app.ui.page import Page
from app.ui.pages.dialogs import foot
from app.ui.widgets import Action, Block, Button, Item, Paged, column
from procedures.text import Text

if TYPE_CHECKING:
    from app.ui.screen import Screen


class Cautions(Page):
    def __init__(self, screen: "Screen", cautions: Sequence[Text], then: Action) -> None:
        super().__init__(screen)
        self._cautions, self._then = cautions, then

    def title(self) -> str:
        return say(
            Text(
                f"To note before you confirm: {len(self._cautions)}",
                f"确认前请注意（{len(self._cautions)} 项）",
            )
        )

    def build(self) -> Block:
        lines = [Item(explain(one), icon="warn", tone="warn", whole=True) for one in self._cautions]
        go_on = Button(say(Text("Continue", "继续")), partial(self._close_then, self._then), "main", "next")
        return column(Paged(lines, self.place, height=68), foot(Button(_("Cancel"), self.screen.back), go_on))
