"""Takes one instrument through commissioning: the checks so far, and the question that is open."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import msgspec

from app.instruments._commissioning import outcomes
from app.instruments._commissioning.dialogue import SCALES, Commissioning, Question
from app.instruments._commissioning.steps import Step
from app.station import protocol
from app.ui.models.appliance import _give
from app.ui.models.words import _, explain, say
from app.ui.page import Page
from app.ui.pages.dialogs import Choice, Notice, foot, statement
from app.ui.pages.keypad import NumberPage
from app.ui.widgets import Block, Button, Item, Paged, column
from hal.clock import Clock
from hal.files import toml
from procedures.equipment import Connection
from procedures.text import COLON, Text

if TYPE_CHECKING:
    from app.ui.screen import Screen

TITLE = Text("Commission", "联机验收")
_TONES = {"passed": "good", "failed": "bad", "skipped": "warn"}
_INTRODUCTION = Text(
    "This compares the instrument with its own panel, so stand in front of it. Nothing is changed without asking.",
    "联机验收将读数与仪器面板逐项比对，请站在仪器前操作。未经确认不会更改任何设置。",
)


class CommissioningPage(Page):
    def __init__(self, screen: "Screen", role: str, entry: dict[str, Any]) -> None:
        super().__init__(screen)
        self._role, self._entry = role, entry
        self._connection = toml.convert(entry["instrument"], Connection, "instrument")
        self.outcome: outcomes.Outcome | None = None
        self.question: Question | None = None
        self._session: Commissioning | None = None

    def title(self) -> str:
        if self.question or self.outcome is None:
            return say(TITLE)
        return say(outcomes.VERDICTS[self.outcome.verdict])

    def _question(self) -> object:
        return self.question

    def enter(self) -> None:
        if self._session is None:
            data, connection = self.screen.data, self._connection
            self.load(
                "outcome", lambda: outcomes.find(data, connection) or outcomes.find(data, connection, True)
            )

    def build(self) -> Block:
        if self.question:
            return column(statement(say(self.question.text), "warn"), foot(*self._answers(self.question)))
        start = Button(say(Text("Begin", "开始验收")), self._choose_input, "main")
        if (outcome := self.outcome) is None:
            return column(statement(say(_INTRODUCTION), "warn"), foot(Block(), start))
        items = [
            Item(
                explain(outcomes.TITLES[check.name] + COLON + check.detail),
                whole=True,
                **_marked(check.state),
            )
            for check in outcome.checks
        ]
        items[0] = replace(items[0], value=f"{outcome.when:%Y-%m-%d}")
        save = Button(say(Text("Log to stick", "日志存到 U 盘")), partial(self._export, outcome), "key")
        again = Button(say(Text("Do it again", "重新验收")), self._choose_input, "key")
        return column(
            Paged(items, self.place, height=44), foot(save, again, Button(_("OK"), self.leave, "main"))
        )

    def _answers(self, question: Question) -> list[Block]:
        def button(words: Text | str, answer: object, look: Any = "key") -> Block:
            return Button(say(words), partial(self._go_on, answer), look)

        if question.kind == "scale":
            return [button(_("Skip"), None), *(button(scale, scale) for scale in SCALES)]
        if question.kind == "number":
            keypad = _PanelPage(self.screen, say(question.text), self._go_on)
            return [button(_("Skip"), None), Button(_("Type it"), partial(self.screen.show, keypad), "main")]
        refusal = button(_("Skip"), None) if question.kind == "consent" else button(Text("No", "否"), False)
        return [refusal, button(Text("Yes", "是"), True, "main")]

    def _choose_input(self) -> None:
        if self._role not in ("meter", "interrogator"):
            return self._begin(None, "")

        def measured(channel: float | None) -> None:
            begin = partial(self._begin, None if channel is None else int(channel))
            if self._role == "interrogator":
                return begin("")
            units = [(unit, unit) for unit in ("Ω", "mV", "mA", "°C")]
            return self.screen.show(Choice(self.screen, say(outcomes.TITLES["unit"]), units, begin))

        note = say(Text("Leave it empty if there is only one", "只有一个通道时留空"))
        return self.screen.show(NumberPage(self.screen, _("Channel"), None, measured, True, True, note))

    def _begin(self, channel: int | None, unit: str) -> None:
        def prepare() -> Commissioning:
            source = Commissioning.source_of(self._entry)
            look = Step(kind="look", instrument=self._connection, input=channel, unit=unit, source=source)
            return Commissioning(look, Clock().wall())

        def begin(session: Commissioning) -> None:
            self._session, self._flow = session, session.flow()
            self._go_on(None)

        self.screen.work(prepare, begin)

    def _go_on(self, reply: object) -> None:
        screen, session = self.screen, self._session
        assert session
        self.question = None
        try:
            wanted = self._flow.send(reply)
        except StopIteration:
            screen.work(partial(outcomes.keep, screen.data, session.outcome, session.log.text))
            self.change(outcome=session.outcome)
            if session.hazard:
                screen.show(Notice(screen, explain(session.hazard), "bad"))
            return
        if isinstance(wanted, Question):
            self.change(question=wanted)
        else:
            watch = Text("Watch the set point on its panel…", "请观察面板上的设定值…")
            busy = say(watch) if wanted.kind == "nudge" else _("Asking the instrument…")
            screen.work(
                partial(screen.link.look, protocol._Commission(msgspec.to_builtins(wanted))),
                self._go_on,
                busy,
            )

    def _export(self, outcome: outcomes.Outcome) -> None:
        screen = self.screen
        screen.work(
            partial(_copy_to_stick, screen.data, outcome, screen.stick),
            lambda name: screen.show(Notice(screen, name + "\n" + _("The stick may be pulled"))),
            _("Saving…"),
        )


class _PanelPage(NumberPage):
    """Keeps the digits as typed, as 25.0 shows the panel's resolution and 25 does not."""

    def __init__(self, screen: "Screen", note: str, take: Any) -> None:
        super().__init__(
            screen,
            say(outcomes.TITLES["reading"]),
            None,
            lambda value: take(f"{value:f}" if "e" in self._digits.text else self._digits.text),
            note=note,
        )


def _marked(state: str) -> dict[str, Any]:
    return {"icon": _TONES[state], "tone": _TONES[state]}


def _copy_to_stick(data: Path, outcome: outcomes.Outcome, place: Path | None) -> str:
    name = f"calcart-commissioning-{outcome.when:%Y%m%d-%H%M%S}.log"
    return _give(data, place, name, outcomes.log_path(data, outcome).read_bytes())
