"""A record's attachments: looking at them, adding one from a stick, and taking one out."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from app.registry.kinds import Person
from app.ui.models import tasks
from app.ui.models.record_view import _PICTURES, RecordView
from app.ui.models.words import _, say
from app.ui.pages._stick import choose_file
from app.ui.pages.dialogs import Menu
from app.ui.pages.results import PreviewPage
from app.ui.widgets import Item
from procedures.text import Text

if TYPE_CHECKING:
    from app.ui.pages.record import RecordPage

_ATTACH = Text("Attach a scan or a photograph", "添加扫描件或照片")
_REMOVE = Text("Delete the attachment", "删除附件")
_SHOWN = (".pdf", *_PICTURES)


def items(page: "RecordPage", view: RecordView) -> list[Item]:
    is_open = view.findings.run.over and not view.findings.run.life.issued
    found = [
        Item(
            Path(name).name,
            partial(_open, page, view, name, is_open),
            f"{say(one.name)}  {one.note}",
            icon="stick",
        )
        for name, one in view.findings.run.life.attachments.items()
    ]
    detail = Text("From a stick. All confirmations are then given again", "来自 U 盘，添加后须重新确认")
    return found + [Item(say(_ATTACH), partial(_choose, page), say(detail), icon="add")] * is_open


def _open(page: "RecordPage", view: RecordView, name: str, is_open: bool) -> None:
    def remove(person: Person, reason: str) -> None:
        screen.back(to=page)
        page._do(_("Writing the documents…"), tasks._detach, name, person, reason)

    def look() -> None:
        screen.show(PreviewPage(screen, view.folder / name))

    screen, can_show = page.screen, name.lower().endswith(_SHOWN)
    offers = [Item(say(Text("Look at it", "查看")), look, icon="record")] * can_show
    if is_open:
        offers.append(
            Item(
                say(_REMOVE), partial(page._signed, say(_REMOVE), remove, "detach"), icon="cross", tone="bad"
            )
        )
        screen.show(Menu(screen, Path(name).name, offers))
    elif can_show:
        look()


def _choose(page: "RecordPage") -> None:
    def attach(name: str, person: Person) -> None:
        page._do(_("Writing the documents…"), tasks._attach, screen.stick, name, person)

    def who(name: str) -> None:
        page._identify_editor(say(_ATTACH), partial(attach, name))

    screen = page.screen
    choose_file(screen, _SHOWN, who)
