"""The operator's part of a run: a step with its drawing, a reading, a choice, a reason, or a section of a trace."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from app.station import protocol
from app.ui.charts import Picker, Stretch
from app.ui.drawings import Drawing
from app.ui.models.words import _, explain, say
from app.ui.pages.dialogs import foot
from app.ui.pages.keyboard import TextPage
from app.ui.pages.keypad import Digits, keypad
from app.ui.widgets import Block, Button, Label, card, column, row

if TYPE_CHECKING:
    from app.ui.screen import Screen

# No question is answered sooner after it appears: such a tap was meant for what stood there before.
DEAF_S = 0.5
_GRAIN_M = 0.5


class Asking:
    """One question, from when it is put until it is answered."""

    def __init__(
        self, screen: "Screen", prompt: dict[str, Any], trace: Callable[[], Sequence[tuple[float, float]]]
    ) -> None:
        self._screen, self.prompt, self._ask, self._trace = screen, prompt, prompt["ask"], trace
        self._since, self._answered = time.monotonic(), False
        self._digits, self._whole = Digits(), False
        self._section = (
            Stretch(*map(float, self._ask["default"].split() or (0, 0)))
            if self._ask["kind"] == "span"
            else Stretch(0, 0)
        )

    def is_ready(self) -> bool:
        return not self._answered and time.monotonic() - self._since >= DEAF_S

    def answer(self, reply: str) -> None:
        if not self.is_ready():
            return
        self._answered = True
        self._screen.command(protocol.Answer(self.prompt["number"], reply), failed=self._refused)

    def _refused(self, error: Exception) -> None:
        self._answered = False
        self._screen.complain(error)

    def type_in(self, key: str) -> None:
        if self._ask["kind"] != "number":
            return
        if key != "\n":
            self._digits.press(key)
            self._screen.refresh()
        elif self._digits.value is not None:
            self.answer(self._digits.text)

    def build(self, controls: Block) -> Block:
        text, kind = explain(self._ask["text"]), self._ask["kind"]
        if kind == "number":
            return self._number(text, controls)
        if kind == "span":
            return self._span(text)
        said = card(Label(text[:900], 23))
        if kind == "choice":
            choices = self._ask["choices"].items()
            return column(
                said,
                row(
                    *(
                        Button(say(label), partial(self.answer, name), "key", size=20)
                        for name, label in choices
                    )
                ).sized(76),
            )
        if kind == "text":
            ask = partial(self._screen.show, TextPage(self._screen, _("Reason"), "", self.answer))
            return column(
                said,
                foot(
                    Button(
                        _("The customer asked for it"),
                        partial(self.answer, _("The customer asked for it")),
                        "key",
                    ),
                    Button(_("Type the reason"), ask, "main", "edit"),
                ),
            )
        done = Button(_("Done"), partial(self.answer, ""), "main", "tick", 22)
        drawing = (step := self.prompt["instruction"]) and Drawing(step["code"], step["values"]).sized(330)
        return column(row(drawing, said), foot(controls.sized(330), done))

    def _number(self, text: str, controls: Block) -> Block:
        shown = self.prompt["shown"] and _("The simulated display shows {value}").format(
            value=self.prompt["shown"]
        )
        entry = row(
            Label(lambda: self._digits.text or " ", 46, align="right"),
            Label(self._ask["unit"], 22, "dim").sized(56),
            pad=6,
            ground="page",
        )
        left = card(Label(text, 22), Label(shown, 16, "warn").sized(44) if shown else None, entry.sized(78))
        return row(
            column(left, controls.sized(58)), keypad(self.type_in, partial(self.type_in, "\n")).sized(420)
        )

    def _span(self, text: str) -> Block:
        trace, section = self._trace(), self._section
        whole = (trace[0][0], trace[-1][0]) if len(trace) > 1 else (0.0, 100.0)
        near = max(section.low - 12, whole[0]), min(section.high + 12, whole[1])
        picker = Picker(
            whole if self._whole or section.low >= section.high or near[0] >= near[1] else near,
            section,
            _GRAIN_M,
            "m",
            "°C",
        )
        picker.trace = trace

        def zoom() -> None:
            self._whole = picker.xs != whole
            self._screen.rebuild()

        def confirm() -> None:
            if section.low < section.high:
                self.answer(f"{section.low:g} {section.high:g}")

        return column(
            Label(text, 18).sized(28),
            picker,
            foot(
                Button(_("Zoom in") if picker.xs == whole else _("Whole fibre"), zoom, "key", "search"),
                Label(
                    lambda: (
                        f"{section.low:g} ~ {section.high:g} m"
                        if section.low < section.high
                        else _("Touch the section")
                    ),
                    26,
                    align="center",
                ),
                Button(_("This is it"), confirm, "main", "tick"),
            ),
        )
