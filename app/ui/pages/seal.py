"""The laboratory's pictures and signing key, from a stick; and the lists and the key's certificate, to one."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from app.registry.kinds import Person
from app.system.worker import apart
from app.ui.models import appliance
from app.ui.models.words import _, language, say
from app.ui.pages import _pictures
from app.ui.pages._stick import choose_file, tell_done
from app.ui.pages.dialogs import Choice, Menu, Notice
from app.ui.pages.keyboard import TextPage
from app.ui.pages.keypad import as_administrator
from app.ui.widgets import Item
from procedures.text import Text

if TYPE_CHECKING:
    from app.ui.screen import Screen


_KEYS_PASSPHRASE = Text("The signing key's passphrase", "签名密钥的口令")


def _ask(screen: "Screen", title: Text, then: Callable[[str], object]) -> None:
    screen.show(TextPage(screen, say(title), "", then, secret=True))


def _choose_protection(screen: "Screen", then: Callable[[str | None], object]) -> None:
    """`then` gets the new passphrase, or None."""

    def compare(first: str, second: str) -> None:
        if first == second:
            then(first)
        else:
            screen.show(
                Notice(screen, say(Text("The two passphrases differ.", "两次输入的口令不一致。")), "warn")
            )

    def again(first: str) -> None:
        _ask(screen, Text("The same again", "再次输入新口令"), partial(compare, first))

    def chosen(protect: bool) -> None:
        if protect:
            _ask(screen, Text("New passphrase: 8 characters or more", "新口令（至少 8 个字符）"), again)
        else:
            then(None)

    options = [
        (
            True,
            Text("Keep it under a passphrase", "用口令保护"),
            Text("Each issue asks for it", "每次签发时输入"),
        ),
        (
            False,
            Text("No passphrase", "不设口令"),
            Text("Whoever has the card can sign", "持有存储卡即可签名"),
        ),
    ]
    offered = [(value, say(name), say(note)) for value, name, note in options]
    screen.show(Choice(screen, say(_KEYS_PASSPHRASE), offered, chosen))


def _change_passphrase(screen: "Screen", by: Person | None) -> None:
    def save(old: str | None, new: str | None) -> None:
        work = partial(apart, appliance._protect_key, screen.data, old, by.id if by else "", new)
        screen.work(
            work, lambda _done: screen.show(Notice(screen, say(Text("Saved.", "已保存。")))), _("One moment…")
        )

    def ask(state: tuple[bool, bool]) -> None:
        imported, protected = state
        if protected:
            _ask(screen, _KEYS_PASSPHRASE, lambda old: _choose_protection(screen, partial(save, old)))
        elif imported:
            _choose_protection(screen, partial(save, None))
        else:
            said = Text("Import the laboratory's signing key first.", "请先导入实验室的签名密钥。")
            screen.show(Notice(screen, say(said), "warn"))

    screen.work(partial(apart, appliance._key_state, screen.data), ask, _("One moment…"))


def menu(screen: "Screen") -> None:
    def run(task: Callable[..., Any], *arguments: Any) -> None:
        work = partial(apart, task, screen.data, screen.stick, *arguments)
        screen.work(work, partial(tell_done, screen), _("One moment…"))

    def choose_key(by: Person | None) -> None:
        choose_file(screen, (".p12", ".pfx"), partial(key, by))

    def key(by: Person | None, name: str) -> None:
        def opened(passphrase: str) -> None:
            _choose_protection(
                screen, partial(run, appliance.take_key, name, passphrase, by.id if by else "")
            )

        _ask(screen, Text("The file's passphrase", "文件口令"), opened)

    items = [
        Item(
            say(_pictures.TITLE),
            partial(_pictures.menu, screen),
            say(Text("From a stick: PNG or JPEG", "从 U 盘导入 PNG 或 JPEG 图片")),
            icon="light",
        ),
        Item(
            _("The laboratory's signing key, from a stick"),
            partial(as_administrator, screen, choose_key),
            "PKCS#12",
            icon="key",
        ),
        Item(
            say(_KEYS_PASSPHRASE),
            partial(as_administrator, screen, partial(_change_passphrase, screen)),
            say(Text("Set, change or remove it", "设置、更改或取消")),
            icon="key",
        ),
        Item(
            _("The key's certificate, to a stick"),
            partial(run, appliance.give_certificate),
            _("For customers who verify records"),
            icon="stick",
        ),
        Item(
            _("The registry's lists, to a stick"),
            partial(run, appliance.give_lists, language()),
            _("They name every customer"),
            icon="registry",
        ),
    ]
    screen.show(Menu(screen, _("Logo and key"), items, 70))
