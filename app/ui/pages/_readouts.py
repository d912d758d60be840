"""Live values. One that is out of date is grey, and says how old it is."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from app.ui.models.words import _, celsius, duration
from app.ui.pen import Pen
from app.ui.theme import px
from app.ui.widgets import Block

Status = dict[str, Any]


@dataclass(frozen=True)
class Value:
    name: str
    figure: str
    note: str = ""
    age_s: float | None = None

    @property
    def age(self) -> str:
        if self.age_s is None:
            return ""
        seconds = _("{seconds} s").format(seconds=round(self.age_s))
        return _("{time} ago").format(time=seconds if self.age_s < 120 else duration(self.age_s))


def _fine(value: float | None) -> str:
    return celsius(value, 2 if value is None or abs(value) >= 400 else 3)


def reference(status: Status) -> Value:
    if typed := status.get("typed_reference"):
        return Value(_("Reference"), _fine(typed["celsius"]), age_s=typed["age_s"])
    if (value := status.get("reference")) is None:
        return Value(_("Reference"), "—")
    return Value(_("Reference"), _fine(value), age_s=status.get("reference_age_s"))


def display(status: Status) -> Value:
    return Value(_("Source's display"), celsius(status.get("display")), age_s=status.get("display_age_s"))


def main(status: Status) -> Value:
    """Where only one value fits: the reference, or else the source's display."""
    return display(status) if status.get("reference") is None else reference(status)


def device(status: Status) -> Value:
    if not (read := status.get("device")):
        return Value(_("Under test"), "—")
    return Value(_("Under test"), celsius(read["celsius"]), read["name"], read["age_s"])


def error(status: Status) -> Value:
    read = status.get("device")
    if not read or read["error"] is None:
        return Value(_("Error"), "—")
    ages = [age for age in (read["age_s"], status.get("reference_age_s")) if age is not None]
    return Value(_("Error"), f"{read['error']:+z.2f}", age_s=max(ages, default=None))


def held(status: Status, index: int) -> Value:
    read = next(iter(status.get("references", ())[index:]), None)
    if read is None or read["celsius"] is None:
        return Value(read["name"] if read else "", "—", _("no reading"))
    return Value(read["name"], _fine(read["celsius"]), age_s=read["age_s"])


class Readout(Block):
    """A card with a name, a large figure and a note. A `bare` one is the figure, with its name or its age under it."""

    def __init__(self, value: Callable[[], Value], size: float, bare: bool = False) -> None:
        super().__init__()
        self._value, self._size, self._bare = value, size, bare

    def shows(self) -> Value:
        return self._value()

    def draw(self, pen: Pen) -> None:
        value = self.shows()
        ink, line = "metal" if value.age else "ink", px(20)
        x, width = self.x + px(10), self.width - px(20)
        if self._bare and value.figure == "—":
            return
        if self._bare:
            pen.text(
                ink,
                f"{value.figure} °C",
                (self.x, self.y + line, self.width, self.height - line),
                self._size,
                "center",
            )
            pen.text(
                "warn" if value.age else "dim",
                value.age or value.name,
                (self.x, self.y, self.width, line),
                14,
                "center",
            )
            return
        pen.box("warn-tint" if value.age else "card", *self.box, 12)
        pen.text("dim", f"{value.name} / °C", (x, self.top - line - px(6), width, line), 16, elide=True)
        pen.text(
            ink,
            value.figure,
            (x, self.y + line + px(2), width, self.height - 2 * line - px(8)),
            self._size,
            "right",
        )
        note = f"{value.note}  {value.age}".strip()
        pen.text(
            "warn" if value.age else "dim", note, (x, self.y + px(4), width, line), 16, "right", elide=True
        )


class Line(Readout):
    """A name and a figure on one line, for a card that has several."""

    def draw(self, pen: Pen) -> None:
        value, half = self.shows(), self.width * 0.46
        said = f"{value.name}\n{value.age or value.note}".strip()
        pen.text("warn" if value.age else "dim", said, (self.x, self.y, half, self.height), 14, elide=True)
        box = self.x + half, self.y, self.width - half, self.height
        pen.text("metal" if value.age else "ink", value.figure, box, self._size, "right")
