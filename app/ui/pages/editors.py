"""The page that asks for a field's value, by its shape."""

import calendar
import datetime
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import msgspec

from app.registry.fields import Field, tag
from app.registry.labels import CHOICES
from app.registry.values import date as read_date
from app.ui.models.words import _, language, say
from app.ui.page import Page
from app.ui.pages.dialogs import Choice, Choices, foot
from app.ui.pages.keyboard import TextPage, _ask_code, _begin_typing
from app.ui.pages.keypad import NumberPage
from app.ui.widgets import Block, Button, Item, Label, Look, Paged, column, grid, row
from procedures.errors import InputError

if TYPE_CHECKING:
    from app.ui.screen import Screen

Take = Callable[[Any], object]

_LATIN = (
    "id",
    "serial",
    "model",
    "certificate",
    "port",
    "phone",
    "email",
    "website",
    "postcode",
    "numbering",
    "accreditation",
    "country",
    "order",
    "a",
    "b",
)
_CAPITALS = ("serial", "model", "certificate", "accreditation", "country", "order")
# These labels get " / °C": they have no unit, and a certificate may give U in mK.
_IN_CELSIUS = (("expanded", "curve"), ("drift", "curve"), ("range", "span"), ("fluid_range", "span"))
# The columns of a table of figures
_COLUMNS = {("points", 2): ("°C", "mV"), ("table", 3): ("°C", "W, Ω, mV", "d/dt")}


def choice_name(choice: object) -> str:
    return say(CHOICES.get(str(choice), choice))


def shown(field: Field, value: Any) -> str:
    value = msgspec.to_builtins(field.default) if value is None and field.shape != "table" else value
    if value is None and field.schemas[1:] and field.default is not None:
        value = {"kind": tag(type(field.default))}
    if value is None or value in ("", [], (), {}):
        return _("needed") if field.required else "—"
    if isinstance(value, bool):
        return _("yes") if value else _("no")
    if field.shape in ("choice", "choices"):
        return ", ".join(map(choice_name, value if field.shape == "choices" else [value]))
    if field.shape == "table":
        return choice_name(value.get("kind", "")) or "  ".join(
            str(one) for one in value.values() if isinstance(one, str | int | float)
        )
    if field.shape in ("tables", "rows") or (field.shape == "curve" and not isinstance(value, int | float)):
        return _("Rows: {count}").format(count=len(value))
    if isinstance(value, list | tuple):
        return (" ~ " if field.shape == "span" else ", ").join(
            one if isinstance(one, str) else f"{one:.10g}" for one in value
        )
    return f"{value:.10g}" if isinstance(value, float) else say(value)


def edit(screen: "Screen", field: Field, value: Any, take: Take, title: str = "") -> None:
    """For the shapes that are no tables. `take` gets None if the value is left empty."""
    title = title or say(field.label) + " / °C" * ((field.key, field.shape) in _IN_CELSIUS)
    value = msgspec.to_builtins(field.default) if value is None else value
    match field.shape:
        case "words":
            edit_words(screen, title, value, take)
        case "number" | "whole":
            screen.show(NumberPage(screen, title, value, take, field.shape == "whole", not field.required))
        case "flag":
            screen.show(Choice(screen, title, [(True, _("yes")), (False, _("no"))], take, value))
        case "choice":
            empty = [] if field.required or field.default is not None else [(None, "—")]
            screen.show(
                Choice(
                    screen, title, [*((one, choice_name(one)) for one in field.choices), *empty], take, value
                )
            )
        case "choices":
            screen.show(
                Choices(screen, title, [(one, choice_name(one)) for one in field.choices], take, value or ())
            )
        case "date":
            screen.show(DatePage(screen, title, value, take))
        case "span":
            ask_numbers(
                screen, [f"{title}: " + end for end in (_("from"), _("to"))], value, take, not field.required
            )
        case "numbers":
            screen.show(NumbersPage(screen, title, value or (), take))
        case "rows":
            screen.show(
                RowsPage(
                    screen, title, _COLUMNS.get((field.key, field.width), ("°C", title)), value or (), take
                )
            )
        case "curve":
            _edit_curve(screen, title, value, take)
        case _ if field.key in _CAPITALS:
            _ask_code(screen, title, value or "", lambda text: take(text or None))
        case _:
            screen.show(
                TextPage(screen, title, value or "", lambda text: take(text or None), field.key not in _LATIN)
            )


def edit_words(screen: "Screen", title: str, value: Any, take: Take) -> None:
    own, english = (value["zh"], value["en"]) if isinstance(value, dict) else (value or "", "")

    def both(first: str, second: str) -> None:
        take({"zh": first, "en": second} if first and second and first != second else first or second or None)

    def in_english(first: str) -> None:
        screen.show(TextPage(screen, f"{title} (English)", english, partial(both, first), chinese=False))

    # A name that is changed loses its English, which would be the old name's.
    screen.show(
        TextPage(
            screen,
            title,
            own,
            lambda text: both(text, english if text == own else ""),
            extra=(_("+ English"), in_english),
        )
    )


def ask_numbers(
    screen: "Screen",
    titles: Sequence[str],
    values: Sequence[float] | None,
    take: Take,
    optional: bool = False,
) -> None:
    def ask(given: list[float]) -> None:
        def taken(value: float | None) -> None:
            take(None) if value is None else ask([*given, value])

        if len(given) == len(titles):
            take(given)
        else:
            screen.show(
                NumberPage(
                    screen,
                    titles[len(given)],
                    values[len(given)] if values else None,
                    taken,
                    optional=optional and not given,
                )
            )

    ask([])


def _edit_curve(screen: "Screen", title: str, value: Any, take: Take) -> None:
    def by_temperature() -> None:
        screen.show(RowsPage(screen, title, ("°C", title), value if isinstance(value, list) else (), take))

    def chosen(several: bool) -> None:
        by_temperature() if several else screen.show(
            _FlatCurvePage(screen, title, None, take, by_temperature)
        )

    if isinstance(value, list):
        options = [(False, _("One value for all temperatures")), (True, _("A value for each temperature"))]
        screen.show(Choice(screen, title, options, chosen, True))
    else:
        screen.show(_FlatCurvePage(screen, title, value, take, by_temperature))


class _FlatCurvePage(NumberPage):
    def __init__(
        self, screen: "Screen", title: str, value: float | None, take: Take, several: Callable[[], object]
    ) -> None:
        super().__init__(screen, title, value, take, optional=True, note=_("One value for all temperatures"))
        self._several = several

    def build(self) -> Block:
        several = partial(self._close_then, self._several)
        return column(super().build(), Button(_("A value for each temperature"), several, "key").sized(54))


class NumbersPage(Page):
    """Edits a list of numbers. Every change takes effect at once."""

    def __init__(self, screen: "Screen", title: str, values: Sequence[float], take: Take) -> None:
        super().__init__(screen)
        self._title, self._take, self.values = title, take, list(values)

    def title(self) -> str:
        return self._title

    def build(self) -> Block:
        buttons = [
            Button(f"{value:.10g}", partial(self._edit, index), size=24)
            for index, value in enumerate(self.values)
        ]
        return column(
            grid(buttons, 8 if len(buttons) > 20 else 5, rows=4)
            if buttons
            else Label(_("There is none yet."), 18, "dim", "center"),
            foot(
                Button(
                    _("Add"), partial(self._edit, len(buttons)) if len(buttons) < 40 else None, "key", "add"
                ),
                Button(_("OK"), self.screen.back, "main"),
            ),
        )

    def _press(self, key: str) -> None:
        if key == "\n":
            self.screen.back()
        elif key != "\b" and len(self.values) < 40:
            self._edit(len(self.values))
            self.screen.page._press(key)

    def _edit(self, index: int) -> None:
        def taken(value: float | None) -> None:
            self.values[index : index + 1] = [] if value is None else [value]
            self.values.sort()
            self._take(list(self.values) or None)

        old = self.values[index] if index < len(self.values) else None
        self.screen.show(NumberPage(self.screen, self._title, old, taken, optional=True))


class RowsPage(Page):
    def __init__(
        self,
        screen: "Screen",
        title: str,
        columns: Sequence[str],
        rows: Sequence[Sequence[float]],
        take: Take,
    ) -> None:
        super().__init__(screen)
        self._title, self._columns, self._take, self._rows = title, columns, take, [list(one) for one in rows]

    def title(self) -> str:
        return self._title

    def build(self) -> Block:
        items = [
            Item(
                f"{one[0]:.10g} °C",
                partial(self._edit, index),
                value=",  ".join(f"{value:.10g}" for value in one[1:]),
            )
            for index, one in enumerate(self._rows)
        ]
        add = Button(_("Add"), partial(self._edit, len(items)), "key", "add")
        return column(
            Paged(items, self.place, _("There is none yet.")),
            foot(add, Button(_("OK"), self.screen.back, "main")),
        )

    def _edit(self, index: int) -> None:
        def taken(values: list[float] | None) -> None:
            self._rows[index : index + 1] = [values] if values else []
            self._rows.sort()
            self._take(list(self._rows) or None)

        ask_numbers(
            self.screen,
            self._columns,
            self._rows[index] if index < len(self._rows) else None,
            taken,
            optional=True,
        )


class DatePage(Page):
    """With `timed`, it gives a date and time; and else a date as text, or None."""

    def __init__(
        self, screen: "Screen", title: str, value: str | None, take: Take, timed: bool = False
    ) -> None:
        super().__init__(screen)
        self._title, self._take, self._timed = title, take, timed
        start = datetime.datetime.fromisoformat(str(value)) if value else datetime.datetime.now()
        self._parts = list(start.timetuple()[: 5 if timed else 3])

    def title(self) -> str:
        return self._title

    def build(self) -> Block:
        empty = Block() if self._timed else Button(_("Leave it empty"), partial(self._close, None), "key")
        return column(
            self._dials() if self._timed else self._calendar(),
            foot(empty, Button(_("OK"), self._done, "main")),
        )

    def _calendar(self) -> Block:
        def one(index: int, value: int, name: str) -> Block:
            look: Look = "main" if self._parts[index] == value else "plain" if index == 2 else "key"
            return Button(name, partial(self._set, index, value), look, size=20 if index == 2 else 17)

        months = [f"{n}月" if language() == "zh" else calendar.month_abbr[n] for n in range(1, 13)]
        return column(
            row(
                Button("−", partial(self._step, 0, -1), "key", size=28),
                Button(str(self._parts[0]), partial(self._type, 0, _("year")), size=28),
                Button("+", partial(self._step, 0, 1), "key", size=28),
                Label("{}-{:02}-{:02}".format(*self._parts), 28, "accent", "center").grown(2),
                gap=6,
            ),
            row(*(one(1, n, name) for n, name in enumerate(months, 1)), gap=6),
            grid([one(2, n, str(n)) for n in range(1, self._limits()[2][1] + 1)], 11, 6).grown(3.2),
            gap=6,
        )

    def _press(self, key: str) -> None:
        def typed(text: str) -> None:
            try:
                day = read_date(text)
            except ValueError as error:
                return self.screen.complain(InputError(str(error)))
            self._parts[:3] = day.year, day.month, day.day
            return self._set(0, None) if self._timed else self._done()

        self._done() if key == "\n" else _begin_typing(self.screen, self._title, key, typed)

    def _dials(self) -> Block:
        names = (_("year"), _("month"), _("day"), _("hour"), _("minute"))

        def dial(index: int) -> Block:
            return column(
                Label(names[index], 17, "dim", "center").sized(26),
                Button("+", partial(self._step, index, 1), "key", size=32),
                Button(
                    lambda: f"{self._parts[index]:02d}", partial(self._type, index, names[index]), size=40
                ).grown(1.2),
                Button("−", partial(self._step, index, -1), "key", size=32),
            )

        return row(*map(dial, range(len(self._parts))))

    def _set(self, index: int, value: float | None) -> None:
        self._parts[index] = self._parts[index] if value is None else int(value)
        for at, (low, high) in enumerate(self._limits()):
            self._parts[at] = min(max(self._parts[at], low), high)
        self._parts[2] = min(self._parts[2], self._limits()[2][1])
        self.screen.refresh() if self._timed else self.change()

    def _limits(self) -> list[tuple[int, int]]:
        days = calendar.monthrange(min(max(self._parts[0], 2000), 2099), min(max(self._parts[1], 1), 12))[1]
        return [(2000, 2099), (1, 12), (1, days), (0, 23), (0, 59)][: len(self._parts)]

    def _step(self, index: int, by: int) -> None:
        low, high = self._limits()[index]
        self._set(index, low + (self._parts[index] + by - low) % (high - low + 1))

    def _type(self, index: int, name: str) -> None:
        self.screen.show(
            NumberPage(self.screen, name, self._parts[index], partial(self._set, index), whole=True)
        )

    def _done(self) -> None:
        when = datetime.datetime(*self._parts)  # type: ignore[arg-type]
        self._close(when.astimezone() if self._timed else when.date().isoformat())

    def _close(self, value: object) -> None:
        self.screen.back()
        self._take(value)
