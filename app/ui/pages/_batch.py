"""A batch of new items: first what they share, then a row for each."""

import copy
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from app.registry.fields import Field, fields
from app.registry.kinds import item_type
from app.registry.labels import LABELS
from app.registry.registry import Registry, Value
from app.system.worker import apart
from app.ui.models import _stick_lists as stick_lists
from app.ui.models._batch import PEAK, Batch
from app.ui.models._items import individual_fields, next_serial
from app.ui.models.words import _, say
from app.ui.page import Page
from app.ui.pages import editors, instruments
from app.ui.pages.dialogs import Choice, Notice, Option, foot
from app.ui.pages.entry import EntryPage, _choose_procedure, _links
from app.ui.pages.form import FormPage
from app.ui.pages.keyboard import _ask_code, _begin_typing
from app.ui.pages.keypad import NumberPage
from app.ui.widgets import Block, Button, Item, Paged, column
from procedures.errors import InputError
from procedures.text import Text

if TYPE_CHECKING:
    from app.ui.screen import Screen

Saved = Callable[[list[str]], object]
_WIRING = ("instrument", "meter", "input")


def new_batch(screen: "Screen", shared: Value, saved: Saved = bool, kept: Value | None = None) -> None:
    """`kept` holds the batch until it is saved or discarded. If it holds one already, that is reopened."""
    if "procedure" not in shared:
        return _choose_procedure(screen, lambda one: new_batch(screen, {"procedure": one}, saved))

    def show(links: dict[str, Any]) -> None:
        screen.show(page := SharedPage(screen, shared, links, saved, {} if kept is None else kept))
        page._go_to_rows() if page.batch.rows else page._ask_round()

    return screen.work(partial(_links, Registry(screen.data)), show)


class SharedPage(EntryPage):
    def __init__(
        self, screen: "Screen", shared: Value, links: dict[str, Any], saved: Saved, kept: Value
    ) -> None:
        super().__init__(screen, "item", shared, False, links | {"new": True}, None)
        self._hidden = (*self._hidden, *individual_fields(shared["procedure"]))
        self.table = kept.setdefault("item", self.table)
        self.batch = Batch(self.table, kept.setdefault("rows", []))
        self._kept, self._closed, self._all_saved = kept, kept.clear, saved

    def title(self) -> str:
        return _("Batch: what all have in common")

    def buttons(self) -> list[Block | None]:
        onward = self._go_to_rows if "customer" in self.table else None
        return [Block(), self._fill_button(), Button(_("Next"), onward, "main", "next")]

    def _is_changed(self) -> bool:
        return super()._is_changed() or bool(self.batch.rows)

    def _go_to_rows(self) -> None:
        def saved(names: list[str]) -> None:
            self._closed()
            self.screen.back(to=self)
            self.screen.back()
            self._all_saved(names)

        # Refit only if the range changed, so that a window that was set by hand stays.
        if self._kept.get("range") != self.table.get("range"):
            self._kept["range"] = self.table.get("range")
            self.batch.fit_windows()
        self.screen.show(BatchPage(self.screen, self.batch, saved))


class BatchPage(Page):
    def __init__(self, screen: "Screen", batch: Batch, saved: Saved) -> None:
        super().__init__(screen)
        self.batch, self._saved = batch, saved
        self._schema = item_type(batch.shared["procedure"])
        self._own = (*individual_fields(batch.shared["procedure"]), *_WIRING)

    def title(self) -> str:
        return _("Batch") + f"  {self.batch.shared.get('model', '')}"

    def enter(self) -> None:
        self.batch.rows[:] = filter(None, self.batch.rows)
        if self.batch.lacks_windows:
            self.batch.fit_windows()

    def _line(self, row: Value) -> Item:
        def said(field: Field) -> str:
            if field.shape != "table":
                return f"{say(field.label)} {editors.shown(field, row[field.key])}"
            inner = [one for schema in field.schemas for one in fields(schema) if one.key in row[field.key]]
            named = {say(one.label).partition(" /")[0]: row[field.key][one.key] for one in inner}
            return "  ".join(
                f"{name} {value:.10g}" for name, value in named.items() if isinstance(value, float)
            )

        own = [f for f in fields(self._schema) if f.key in row and f.key not in ("serial", "window_nm")]
        problem = self.batch.problem(row)
        return Item(
            row.get("serial", "—") + (f"    {row[PEAK]:.3f} nm" if PEAK in row else ""),
            partial(self._edit, row),
            "    ".join([say(problem)] * bool(problem) + list(map(said, sorted(own, key=lambda f: f.shape)))),
            "{:g} ~ {:g} nm".format(*row["window_nm"]) if "window_nm" in row else "",
            "warn" if problem else "good",
            "warn" if problem else "good",
        )

    def build(self) -> Block:
        batch = self.batch
        is_whole = batch.rows and not any(map(batch.problem, batch.rows))
        empty = _("Count the serials up, scan them one by one, or read the maker's list from a USB stick.")
        return column(
            Paged(list(map(self._line, batch.rows)), self.place, empty, 52),
            foot(
                Button(_("One for each peak"), self._read_peaks, "key", size=17) if batch.has_peaks else None,
                Button(_("Count up"), self._count_up, "key", size=17),
                Button(_("Add"), self._ask_serial, "key", "add", 17).grown(0.8),
                Button(_("Maker's list"), self._read_list, "key", "stick", 17),
                Button(
                    _("Save ({count})").format(count=len(batch.rows)),
                    self._save if is_whole else None,
                    "main",
                    "tick",
                ),
            ),
            gap=6,
        )

    def _try(self, change: Callable[..., Any], *arguments: Any) -> Any:
        """Applies a change completely or not at all. Returns None if it was refused."""
        trial = Batch(self.batch.shared, copy.deepcopy(self.batch.rows))
        try:
            outcome = change(trial, *arguments)
        except InputError as error:
            return self.screen.complain(error)
        self.batch.rows[:] = trial.rows
        self.change()
        return outcome

    def _edit(self, row: Value) -> None:
        hidden = [one.key for one in fields(self._schema) if one.key not in (*self._own, *row)]
        hidden += ["id", "instrument", "meter"]
        for key, table in row.items():
            if isinstance(table, dict) and (kind := self.batch.shared.get(key, {}).get("kind")):
                table.setdefault("kind", kind)
        title = row.get("serial") or _("Batch")
        self.screen.show(FormPage(self.screen, title, [self._schema], row, hidden=hidden, remove=row.clear))

    # Serials

    def _add(self, serial: str) -> None:
        if serial:
            self.place.index = 0 if self.batch.unnamed else len(self.batch.rows)
            self._try(Batch.add, serial)

    def _following(self) -> str:
        named = [row["serial"] for row in self.batch.rows if "serial" in row]
        return next_serial(named[-1]) if named else ""

    def _ask_serial(self) -> None:
        _ask_code(self.screen, say(LABELS["serial"]), self._following(), self._add)

    def _press(self, key: str) -> None:
        _begin_typing(self.screen, say(LABELS["serial"]), key, self._add)

    def _count_up(self) -> None:
        def given(first: str) -> None:
            def count(number: float | None) -> None:
                self._try(Batch.count_up, first, int(number or 0))

            if first and self.batch.unnamed:
                count(len(self.batch.unnamed))
            elif first:
                note = f"{first}, {next_serial(first)} …"
                self.screen.show(NumberPage(self.screen, _("Quantity"), None, count, True, note=note))

        title = _("Serial at the shortest wavelength") if self.batch.unnamed else _("First serial")
        _ask_code(self.screen, title, self._following(), given)

    # The interrogator

    def _read_peaks(self, channel: int = 1) -> None:
        screen = self.screen

        def fetch() -> list[tuple[int, float]]:
            known = Registry(screen.data).values("interrogator").values()
            if not (wired := [one["instrument"] for one in known if "instrument" in one]):
                raise InputError(
                    Text("no interrogator in the registry is connected", "台账中没有已联机的解调仪")
                )
            return [(number, nm) for number, nm in instruments.look(screen, wired[0], channel)["peaks"]]

        def offer(peaks: list[tuple[int, float]]) -> None:
            def option(name: str, own: list[tuple[int, float]]) -> Option:
                lengths = [nm for _channel, nm in own]
                span = f"    {min(lengths):.1f} ~ {max(lengths):.1f} nm"
                return own, name, _("Peaks: {count}").format(count=len(own)) + span

            options = [
                option(_("Channel") + f" {n}", [peak for peak in peaks if peak[0] == n])
                for n in sorted({number for number, _nm in peaks})
            ]
            options += [option(_("All channels"), peaks)] if options[1:] else []
            # Behind a multiplexer, only the channels near the one asked for are read.
            ask = NumberPage(screen, _("Channel"), None, lambda n: self._read_peaks(int(n or 1)), True)
            take = partial(self._try, Batch.take_peaks)
            other = _("Another channel"), partial(screen.show, ask)
            screen.show(Choice(screen, _("Peaks at room temperature"), options, take, other=other))

        if screen.link.is_driving:
            said = _(
                "The peaks cannot be read during a run. Give the channel on the page before, and "
                "the maker's list will set the windows."
            )
            screen.show(Notice(screen, said, "warn"))
        else:
            screen.work(fetch, offer, _("Asking the instrument…"))

    # The stick

    def _read_list(self, name: str | None = None) -> None:
        screen = self.screen

        def found(outcome: Any) -> None:
            if isinstance(outcome, list):
                options: list[Option] = [
                    (one, Path(one).name, str(Path(one).parent).strip(".")) for one in outcome
                ]
                screen.show(Choice(screen, _("Maker's list"), options, self._read_list))
            elif outcome.lacks_t0:
                note = _(
                    "The list does not say at which temperature its wavelengths hold. See its certificate."
                )
                screen.show(NumberPage(screen, say(LABELS["t0"]), None, partial(at, outcome), note=note))
            else:
                self._take_list(outcome)

        def at(listed: Any, celsius: float | None) -> None:
            listed.assume_t0(celsius)
            self._take_list(listed)

        task = partial(
            apart, stick_lists.read, screen.data, screen.stick, self.batch.shared["procedure"], name
        )
        screen.work(task, found, _("Reading. Leave the stick in…"))

    def _take_list(self, listed: Any) -> None:
        if (filled := self._try(Batch.take_list, listed.rows)) is None:
            return
        notes = []
        if filled < len(self.batch.rows):
            said = _(
                "The list fits {count} of the {total}. A row needs a serial of the list, "
                "or a peak that only one of its sensors can have."
            )
            notes.append(said.format(count=filled, total=len(self.batch.rows)))
        if listed.passed_over:
            notes.append(_("Columns passed over: {names}").format(names=", ".join(listed.passed_over)))
        if notes:
            self.screen.show(Notice(self.screen, "\n".join(notes), "warn"))

    def _save(self) -> None:
        self.screen.work(partial(self.batch.save, Registry(self.screen.data)), self._saved, _("Saving…"))
