"""What a laboratory's head looks at: the certificates that a corrected calculation affects, and the audit log."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from app.certification import _affected
from app.certification._affected import Affected
from app.system import _audit as audit
from app.system.worker import apart
from app.ui.models import _oversight as model
from app.ui.models.words import _, explain, language, say
from app.ui.page import Page
from app.ui.pages import _office
from app.ui.pages._recall import choose_equipment
from app.ui.pages._stick import tell_done
from app.ui.pages.dialogs import Menu, foot
from app.ui.pages.keypad import as_administrator
from app.ui.pages.record import _open_record
from app.ui.widgets import Block, Button, Item, Paged, column
from procedures.text import Text

if TYPE_CHECKING:
    from app.ui.screen import Screen

AFFECTED = Text("Affected certificates", "受影响的证书")
AUDIT_LOG = Text("Audit log", "审计日志")
_MOST = 500


def notice(screen: "Screen", records: list[Affected]) -> Item:
    count = len(records)
    return Item(
        say(Text(f"Certificates to review: {count}", f"{count} 份证书需要复查")),
        lambda: screen.show(AffectedPage(screen, records)),
        say(Text("The update corrected a calculation", "本次更新更正了算法")),
        icon="warn",
        tone="warn",
    )


def menu(screen: "Screen", of_search: Sequence[Item] = ()) -> None:
    def survey() -> None:
        screen.work(
            partial(apart, _affected.survey, screen.data),
            lambda found: screen.show(AffectedPage(screen, found)),
            _("Checking…"),
        )

    items = [
        *of_search,
        *_office.menu_lines(screen),
        Item(
            _("Recall"),
            partial(choose_equipment, screen),
            _("Certificates that used a standard or a meter"),
            icon="search",
        ),
        Item(
            say(AFFECTED),
            survey,
            say(Text("By corrected calculations", "算法更正后结果有变的证书")),
            icon="warn",
        ),
        Item(
            say(AUDIT_LOG),
            partial(as_administrator, screen, lambda _by: screen.show(AuditPage(screen))),
            say(Text("PINs, keys, trust and the clock", "PIN 码、密钥、信任和时钟的变更")),
            icon="key",
        ),
    ]
    screen.show(Menu(screen, _("More"), items, 64))


class AffectedPage(Page):
    def __init__(self, screen: "Screen", records: list[Affected]) -> None:
        super().__init__(screen)
        self._records = records

    def title(self) -> str:
        return say(AFFECTED)

    def build(self) -> Block:
        lines = [
            Item(
                f"{change.certificate}  {change.serial}  {say(change.what)}\n"
                + say(Text("Signed: ", "原值：") + change.old + Text("\nNow: ", "\n现值：") + change.new),
                partial(_open_record, self.screen, record.id),
                icon="warn",
                tone="warn",
                whole=True,
            )
            for record in self._records
            for change in record.changes
        ]
        none = Text("No issued certificate is affected.", "没有已签发的证书受到影响。")
        seen = Button(say(Text("Remove from Home", "不再在首页提示")), self._seen, "key", "tick")
        return column(Paged(lines[:_MOST], self.place, say(none), 84), foot(Block(), seen) if lines else None)

    def _seen(self) -> None:
        self.screen.work(partial(_affected.mark_seen, self.screen.data), lambda _done: self.screen.back())


class AuditPage(Page):
    log = audit.Log()

    def title(self) -> str:
        return say(AUDIT_LOG)

    def enter(self) -> None:
        self.load("log", partial(audit.read, self.screen.data))

    def build(self) -> Block:
        lines = [Item(explain(problem), icon="bad", tone="bad", whole=True) for problem in self.log.problems]
        lines += [
            Item(say(one.title), None, f"{one.when:%Y-%m-%d %H:%M}  {one.described[:70]}", one.by, "record")
            for one in reversed(self.log.events[-_MOST:])
        ]
        export = Button(_("Export to USB"), self._export, "main", "stick")
        return column(Paged(lines, self.place, _("There is none yet.")), foot(Block(), export))

    def _export(self) -> None:
        screen = self.screen
        task = partial(apart, model.give_audit_log, screen.data, screen.stick, language())
        screen.work(task, partial(tell_done, screen), _("Writing. Leave the stick in…"))
