"""A record's way to its customer: exporting it or its certificates alone, printing, and stickers."""

import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from app.records.summary import STATES, Summary
from app.reports._stored import certificate_files
from app.system.worker import apart
from app.ui.models import _handover as model
from app.ui.models import tasks
from app.ui.models.record_view import RecordView
from app.ui.models.words import _, explain, say
from app.ui.page import Page
from app.ui.pages._stick import tell_written
from app.ui.pages.dialogs import Choices, Menu, Notice, Option, foot, statement
from app.ui.pages.results import PreviewPage
from app.ui.widgets import Block, Button, Item, column
from procedures.text import Text

if TYPE_CHECKING:
    from app.ui.screen import Screen

PRINT = Text("Print", "打印")
ALONE = Text("Certificates alone to USB", "仅导出证书到 U 盘")
ALONE_DETAIL = Text("Without the raw record and the imported files", "不含原始记录和导入的文件")
_STICKERS = Text("Stickers", "标签")


def _write(
    screen: "Screen", done: Callable[..., object], task: Callable[..., object], *arguments: object
) -> None:
    screen.work(
        partial(apart, task, screen.data, *arguments, screen.stick), done, _("Writing. Leave the stick in…")
    )


def export_records(screen: "Screen", names: list[str]) -> None:
    def whole() -> None:
        _write(screen, lambda outcome: tell_written(screen, *outcome), tasks.export, names)

    def warn(found: list[Text]) -> None:
        screen.show(
            WorkbookWarning(screen, found, whole, partial(export_certificates, screen, names))
        ) if found else whole()

    screen.work(partial(model.warnings, screen.data, names), warn, _("One moment…"))


def export_certificates(screen: "Screen", names: list[str], devices: Sequence[str] = ()) -> None:
    wanted = {name: list(devices) for name in names}
    _write(screen, lambda outcome: tell_written(screen, *outcome), model.export_certificates, wanted)


class WorkbookWarning(Page):
    def __init__(
        self, screen: "Screen", found: list[Text], whole: Callable[[], object], alone: Callable[[], object]
    ) -> None:
        super().__init__(screen)
        self._found, self._whole, self._alone = found, whole, alone

    def title(self) -> str:
        return _("Export to USB")

    def build(self) -> Block:
        more = len(self._found) - 1
        said = explain(self._found[0])[:420] + say(Text(f"\nAnd {more} more.", f"\n另有 {more} 个。")) * bool(
            more
        )
        return column(
            statement(said, "warn"),
            foot(
                Button(
                    say(Text("Export it whole", "仍导出完整记录")),
                    partial(self._close_then, self._whole),
                    "amber",
                ),
                Button(
                    say(Text("Certificates alone", "仅导出证书")),
                    partial(self._close_then, self._alone),
                    "main",
                    "stick",
                ),
            ),
        )


def choose(
    screen: "Screen", view: RecordView, title: str, then: Callable[[list[str]], object], ticked: bool = True
) -> None:
    """Asks which valid certificates. With only one it does not ask, and `then` gets [], which means all."""

    def offer(files: dict[str, Path]) -> None:
        numbers = view.summary._certificates
        options: list[Option] = [
            (one.id, numbers[one.id], f"{one.model}  {one.serial}".strip())
            for one in view.summary._standing
            if one.id in files
        ]
        if len(options) < 2:
            then([])
        else:
            screen.show(Choices(screen, title, options, picked, [one[0] for one in options] * ticked))

    def picked(devices: list[str]) -> None:
        none = Text("No certificate was selected.", "未选择任何证书。")
        then(devices) if devices else screen.show(Notice(screen, say(none), "warn"))

    screen.work(partial(certificate_files, view.folder, view.findings.run.job), offer)


def alone_item(screen: "Screen", view: RecordView) -> Item:
    export = partial(export_certificates, screen, [view.summary.id])
    return Item(
        say(ALONE), partial(choose, screen, view, say(ALONE), export), say(ALONE_DETAIL), icon="stick"
    )


def replaced_items(summary: Summary, open_record: Callable[[str], object]) -> list[Item]:
    """The amended or withdrawn certificates of a batch, each with a link to its successor."""
    numbers = summary._certificates
    return [
        Item(
            f"{numbers[one.device]}  {say(STATES[one.state])}",
            partial(open_record, one.by),
            f"→ {one.by}",
            icon="warn",
            tone="warn",
        )
        for one in summary.replacements
        if len(summary.devices) > 1
    ]


def print_menu(screen: "Screen", view: RecordView) -> None:
    def send(what: model.Printable, devices: list[str]) -> None:
        def sent(said: list[Text]) -> None:
            screen.show(Notice(screen, "\n".join(map(explain, said)), "warn" if len(said) > 1 else "good"))

        screen.work(
            partial(apart, model.print_record, screen.data, view.folder, what, devices),
            sent,
            _("One moment…"),
        )

    def look() -> None:
        task = partial(apart, model.stickers, screen.data, view.folder, [])
        screen.work(task, lambda made: screen.show(StickersPage(screen, *made)), _("One moment…"))

    def give(devices: list[str]) -> None:
        _write(screen, partial(tell_written, screen), model.give_stickers, view.folder, devices)

    def of_some(title: Text, then: Callable[[list[str]], object], icon: str = "print") -> Item:
        return Item(say(title), partial(choose, screen, view, say(title), then), icon=icon)

    summary = view.summary
    if summary.purpose == "withdrawal":
        return send("certificates", [])
    items = [of_some(Text("Print the certificates", "打印证书"), partial(send, "certificates"))] * bool(
        summary._standing
    )
    items.append(
        Item(say(Text("Print the raw record", "打印原始记录")), partial(send, "raw record", []), icon="print")
    )
    if summary.state == "issued":
        items += [
            of_some(Text("Print stickers", "打印标签"), partial(send, "stickers")),
            Item(say(Text("Look at the stickers", "预览标签")), look, icon="search"),
            of_some(Text("Stickers to USB, as a PDF", "导出标签 PDF 到 U 盘"), give, "stick"),
        ]
    return screen.show(Menu(screen, say(PRINT), items))


class StickersPage(PreviewPage):
    def __init__(self, screen: "Screen", name: str, pdf: bytes) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="calcart-")  # goes with the page
        super().__init__(screen, Path(self._folder.name, name))
        self._path.write_bytes(pdf)

    def title(self) -> str:
        return say(_STICKERS)

    @property
    def _wanted_width(self) -> int:
        """Narrower than a document, so that a sticker is seen whole."""
        return int(self.screen.height * 0.95)


def search_items(
    screen: "Screen", query: str, state: str | None, export: Callable[[], object] | None
) -> list[Item]:
    """For the records that a search has found."""

    def done(outcome: tuple[str, list[Text]]) -> None:
        tell_written(screen, outcome[0], notes=outcome[1])

    return [
        Item(say(ALONE), export, say(ALONE_DETAIL), icon="stick"),
        Item(
            say(Text("Table of results to USB", "导出结果汇总表到 U 盘")),
            partial(_write, screen, done, model.give_results, query, state),
            say(
                Text(
                    "Of this search, for a LIMS. It names every customer found",
                    "本次查找的全部结果，供 LIMS 导入；含各委托单位名称",
                )
            ),
            icon="sum",
        ),
    ]
