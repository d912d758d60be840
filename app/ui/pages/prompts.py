"""The operator's part of a run: a step with its drawing, a reading, a choice, a reason, or a section of a trace."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from app.station import protocol
from app.ui.charts import Picker, Stretch
from app.ui.drawings import Drawing
from app.ui.models.words import _, explain, say
from app.ui.pages._reasons import ReasonPage
from app.ui.pages._undo import written
from app.ui.pages.dialogs import foot
from app.ui.pages.keypad import Digits, keypad
from app.ui.pen import Pen
from app.ui.theme import px
from app.ui.widgets import Action, Block, Button, Label, Touchable, card, column, row

if TYPE_CHECKING:
    from app.ui.screen import Screen

# Taps are ignored this long after a question appears: they were meant for what was there before.
DEAF_S = 0.5
_GRAIN_M = 0.5
# The values up to this many digits above and below the previous reading get a key of their own.
_NEIGHBOURS = 2


class _Neighbour(Touchable):
    def __init__(self, value: str, name: str, action: Action, is_same: bool) -> None:
        super().__init__(action)
        self._value, self._name, self._is_same = value, name, is_same

    @property
    def caption(self) -> str:
        return f"{self._name} = {self._value}"

    def shows(self) -> bool:
        return self.pressed

    def draw(self, pen: Pen) -> None:
        ground, ink = (
            ("ink", "page") if self.pressed else ("tint", "accent") if self._is_same else ("card", "ink")
        )
        pen.box(ground, *self.box, 10)
        pen.text(
            ink, self._value, (self.x + px(4), self.y + px(22), self.width - px(8), px(38)), 28, "center"
        )
        pen.text("dim", self._name, (self.x, self.y + px(3), self.width, px(19)), 14, "center")


class Asking:
    """One question, from when it is put until it is answered."""

    def __init__(
        self, screen: "Screen", prompt: dict[str, Any], trace: Callable[[], Sequence[tuple[float, float]]]
    ) -> None:
        self._screen, self.prompt, self._ask, self._trace = screen, prompt, prompt["ask"], trace
        self._since, self._answered = time.monotonic(), False
        self._digits, self._whole = Digits(), False
        low, high = map(
            float, (self._ask["default"].split() if self._ask["kind"] == "span" else ()) or (0, 0)
        )
        self._section = Stretch(low, high)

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

    def _press(self, key: str) -> None:
        """From a real keyboard, whose letters stay in view: a scanned F-20 must not pass for -20."""
        if key == "\n":
            self.type_in(key)
        elif self._ask["kind"] == "number":
            self._digits._type(key)
            self._screen.refresh()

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
            ask = partial(self._screen.show, ReasonPage(self._screen, _("Reason"), "departure", self.answer))
            return column(
                said,
                foot(
                    Button(
                        _("The customer asked for it"),
                        partial(self.answer, _("The customer asked for it")),
                        "key",
                    ),
                    Button(_("Another reason"), ask, "main", "edit"),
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
        series, typed = self.prompt["series"], (self._screen.state["status"] or {}).get("typed")
        if series and typed and typed["channel"] == self.prompt["channel"]:
            # The previous reading may have been corrected since the question was asked.
            series = series | {"previous": typed["value"], "digit": typed["digit"]}
        is_series = series and series["total"] > 1
        left = card(
            self._count(series).sized(30) if is_series else None,
            Label(text, 20 if is_series else 22),
            Label(shown, 16, "warn").sized(26 if is_series else 44) if shown else None,
            entry.sized(70),
        )
        return column(
            row(
                column(left, controls.sized(54)), keypad(self.type_in, partial(self.type_in, "\n")).sized(420)
            ),
            self._neighbours(series) if is_series else None,
        )

    def _count(self, series: dict[str, Any]) -> Block:
        previous = series["previous"] is not None and _("previous {value}").format(
            value=written(series["previous"], series["digit"])
        )
        return row(
            Label(_("{count} of {total}").format(**series), 22, "accent"),
            Label(previous or "", 16, "dim", "right").grown(1.3),
        )

    def _neighbours(self, series: dict[str, Any]) -> Block:
        """One-tap keys for the previous value and its neighbours, which is what a steady display shows."""
        keys: list[Block] = []
        for digits in range(-_NEIGHBOURS, _NEIGHBOURS + 1):
            # Name the change of the value, not of its last digit: for a negative value they have opposite signs.
            digit = series["digit"]
            change = f"{'+' * (digits > 0)}{written(digits * digit, digit)}" if digit else ""
            name = change if digits else _("Same again")
            if series["previous"] is None:
                keys.append(Button(name, None, size=16))
                continue
            value = written(round(series["previous"] + digits * series["digit"], 8), series["digit"])
            keys.append(_Neighbour(value, name, partial(self.answer, value), is_same=not digits))
        return row(*keys).sized(62)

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
                Button(_("Confirm"), confirm, "main", "tick"),
            ),
        )
