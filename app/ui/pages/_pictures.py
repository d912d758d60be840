"""The pictures on the documents, from a stick: logo, accreditation mark, seal and signatures."""

from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from app.registry.kinds import LABORATORY, Person
from app.registry.registry import Registry
from app.system.worker import apart
from app.ui.models import appliance
from app.ui.models.record_view import _PICTURES
from app.ui.models.words import _, say
from app.ui.pages._stick import choose_file
from app.ui.pages.dialogs import Choice, Menu, Notice, Option
from app.ui.pages.keypad import as_administrator
from app.ui.widgets import Item
from procedures.life import DUTIES
from procedures.text import COLON, Text

if TYPE_CHECKING:
    from app.ui.screen import Screen

TITLE = Text("Logo, seal and signatures", "徽标、印章与签名")
_OF_LABORATORY = {
    "logo": Text("Logo", "徽标"),
    "mark": Text("Accreditation mark", "认可标识"),
    "seal": Text("Seal", "专用章"),
    "verification_seal": Text("Seal for verifications", "检定专用章"),
}


class _Place(NamedTuple):
    title: Text
    kind: str
    entry: str
    field: str
    is_set: bool


def _places(registry: Registry) -> list[_Place]:
    laboratory = registry.get(LABORATORY, LABORATORY)
    own = [
        _Place(title, LABORATORY, LABORATORY, key, key in laboratory) for key, title in _OF_LABORATORY.items()
    ]
    return own + [
        _Place(
            Text("Signature", "签名") + COLON + one.name, "person", one.id, "signature", bool(one.signature)
        )
        for one in registry.people()
        if DUTIES.keys() & one.roles
    ]


def menu(screen: "Screen") -> None:
    def show(places: list[_Place]) -> None:
        page = Menu(
            screen,
            say(TITLE),
            [
                Item(
                    say(place.title),
                    partial(_open, screen, place),
                    value=say(Text("set", "已设置")) if place.is_set else "—",
                )
                for place in places
            ],
        )
        screen.show(page)

    screen.work(partial(_places, Registry(screen.data)), show)


def _open(screen: "Screen", place: _Place) -> None:
    where, listing = (place.kind, place.entry, place.field), screen.page

    def done(said: str, _result: object) -> None:
        screen.back(to=listing)
        screen.back()
        screen.show(Notice(screen, said))

    def take(by: Person | None, name: str) -> None:
        work = partial(apart, appliance._take_picture, screen.data, screen.stick, *where, by, name)
        screen.work(work, partial(done, _("Done. The stick may be pulled.") + f"\n{name}"), _("One moment…"))

    def from_stick(by: Person | None) -> None:
        choose_file(screen, _PICTURES, partial(take, by))

    def remove(by: Person | None) -> None:
        work = partial(appliance._put_picture, screen.data, *where, by, "")
        screen.work(work, partial(done, say(Text("It is removed.", "已移除。"))), _("One moment…"))

    if not place.is_set:
        return as_administrator(screen, from_stick)
    options: list[Option] = [
        (True, say(Text("Replace it, from a stick", "从 U 盘更换"))),
        (False, _("Remove")),
    ]
    return screen.show(
        Choice(
            screen,
            say(place.title),
            options,
            lambda new: as_administrator(screen, from_stick if new else remove),
        )
    )
