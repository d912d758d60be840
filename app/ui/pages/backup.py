"""Backup, restore, and the support bundle."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from app.registry.kinds import KINDS, Person
from app.system.worker import apart
from app.ui.models import _repair as repair
from app.ui.models import appliance
from app.ui.models.words import _, say
from app.ui.pages._damage import CHECK, CheckPage, OutcomePage, choose_place
from app.ui.pages._stick import tell_written
from app.ui.pages.dialogs import Choice, Choices, Menu, Notice, Question
from app.ui.pages.keyboard import TextPage
from app.ui.pages.keypad import as_administrator
from app.ui.widgets import Item
from procedures.text import Text

if TYPE_CHECKING:
    from app.ui.screen import Screen

_PARTS = Text("Restore files or records", "恢复单个文件或记录")


def menu(screen: "Screen") -> None:
    items = [
        Item(
            _("Back up"),
            partial(back_up, screen),
            _("Registry, records, settings, and keys under a passphrase"),
            icon="up",
        ),
        Item(_("Restore a backup"), partial(restore, screen), _("Onto a new card"), icon="again"),
        Item(
            say(_PARTS),
            partial(_restore_parts, screen),
            say(Text("Onto this cart", "恢复到本机")),
            icon="record",
        ),
        Item(
            say(CHECK),
            lambda: screen.show(CheckPage(screen)),
            say(Text("Reads every stored file", "读取并校验全部已存文件")),
            icon="good",
        ),
    ]
    screen.show(Menu(screen, _("Backup"), items, 70))


def back_up(screen: "Screen") -> None:
    def written(outcome: tuple[str, list[Text]]) -> None:
        said = _(
            "The backup is written and read back. Keep the passphrase: without it, it cannot be restored."
        )
        flawed = Text(
            "The backup is written, but these are damaged on the card and so in it too. Keep your older backups.",
            "备份已写入，但以下内容在存储卡上已损坏，备份中同样如此。请保留较早的备份。",
        )
        name, problems = outcome
        screen.show(
            OutcomePage(screen, (flawed, problems, [])) if problems else Notice(screen, f"{said}\n{name}")
        )

    def write(on_stick: bool, first: str, second: str) -> None:
        if first != second:
            return screen.show(Notice(screen, _("The two differ."), "bad"))
        work = partial(apart, repair.back_up, screen.data, on_stick, screen.stick, first)
        return screen.work(
            work,
            written,
            _("Writing. Leave the stick in…") if on_stick else _("One moment…"),
        )

    def again(on_stick: bool, first: str) -> None:
        screen.show(
            TextPage(screen, _("The same once more"), "", partial(write, on_stick, first), secret=True)
        )

    def ask(on_stick: bool) -> None:
        screen.show(TextPage(screen, _("Passphrase"), "", partial(again, on_stick), secret=True))

    as_administrator(screen, lambda _by: choose_place(screen, ask))


def _choose_backup(screen: "Screen", title: str, then: Callable[[bool, str, str], object]) -> None:
    """`then` is told whether it is on the stick, its name and its passphrase."""

    def offer(on_stick: bool, names: list[str]) -> None:
        def chosen(name: str) -> None:
            screen.show(TextPage(screen, _("Passphrase"), "", partial(then, on_stick, name), secret=True))

        screen.show(Choice(screen, title, [(name, name) for name in names], chosen))

    choose_place(
        screen,
        lambda on_stick: screen.work(
            partial(apart, appliance.backups, screen.data, on_stick, screen.stick),
            partial(offer, on_stick),
            _("One moment…"),
        ),
    )


def restore(screen: "Screen") -> None:
    def done(outcome: tuple[int, list[Text]]) -> None:
        said = _("Records restored: {count}. Now restart the cart, under Settings, Power.").format(
            count=outcome[0]
        )
        screen.show(
            OutcomePage(screen, (Text(said, said), outcome[1], [])) if outcome[1] else Notice(screen, said)
        )

    def read(on_stick: bool, name: str, passphrase: str) -> None:
        work = partial(apart, repair.restore, screen.data, on_stick, screen.stick, name, passphrase)
        screen.work(work, done, _("One moment…"))

    as_administrator(screen, lambda _by: _choose_backup(screen, _("Restore a backup"), read))


def _restore_parts(screen: "Screen") -> None:
    def read(by: Person | None, on_stick: bool, name: str, passphrase: str) -> None:
        backup = screen.data, on_stick, screen.stick, name, passphrase

        def take(parts: list[str]) -> None:
            work = partial(apart, repair.restore_only, *backup, by, parts)
            screen.work(work, lambda told: screen.show(OutcomePage(screen, told)), _("One moment…"))

        def offer(parts: dict[str, str]) -> None:
            names = {f"registry/{name}.json": say(kind.title) for name, kind in KINDS.items()}
            named = {part: names.get(part, number) for part, number in parts.items()}
            order = sorted(named, key=lambda part: not part.startswith(("registry/", "runs/")))
            options = [(part, named[part] or part, part * bool(named[part])) for part in order]
            screen.show(Choices(screen, say(_PARTS), options, take))

        screen.work(partial(apart, repair.contents, *backup), offer, _("One moment…"))

    as_administrator(screen, lambda by: _choose_backup(screen, say(_PARTS), partial(read, by)))


def support(screen: "Screen") -> None:
    write = partial(
        screen.work,
        partial(apart, appliance.support, screen.data, screen.stick),
        partial(tell_written, screen),
        _("Writing. Leave the stick in…"),
    )
    screen.show(
        Question(
            screen,
            _("This writes the cart's logs and checks to a stick. No PIN, key or password is among them."),
            _("Write them"),
            write,
        )
    )
