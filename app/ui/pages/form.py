"""A form for any schema. It changes its table in place; a table within a table is a form of its own."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from app.registry.fields import Field, fields, tag
from app.ui.models.words import _, say
from app.ui.page import Page
from app.ui.pages import editors
from app.ui.pages.dialogs import Choice, Choices, Option, foot
from app.ui.widgets import Block, Button, Item, Paged, column

if TYPE_CHECKING:
    from app.ui.screen import Screen

Table = dict[str, Any]
# By a field's key: the values that it may have, or a page of its own that is given the field's table
Offers = Mapping[str, Sequence[Option] | Callable[[Table], object]]

_FIRST = (
    "name",
    "address",
    "roles",
    "customer",
    "model",
    "serial",
    "range",
    "certificate",
    "expires",
    "sensor",
    "instrument",
)


class FormPage(Page):
    def __init__(
        self,
        screen: "Screen",
        title: str,
        schemas: Sequence[Any],
        table: Table,
        offers: Offers | None = None,
        hidden: Sequence[str] = (),
        remove: Callable[[], object] | None = None,
    ) -> None:
        super().__init__(screen)
        self._title, self._schemas, self.table, self.offers, self._hidden, self._remove = (
            title,
            schemas,
            table,
            offers or {},
            hidden,
            remove,
        )

    def title(self) -> str:
        return self._title

    def fields(self) -> list[Field]:
        tags = {tag(schema): schema for schema in self._schemas}
        schema = tags.get(None) or tags.get(self.table.get("kind"))
        own = [field for field in fields(schema) if field.key not in self._hidden] if schema else []
        own.sort(
            key=lambda field: (
                _FIRST.index(field.key) if field.key in _FIRST and None in tags else len(_FIRST),
                not field.required,
            )
        )
        return own if None in tags else [Field("kind", "choice", True, choices=tuple(tags)), *own]

    def items(self) -> list[Item]:
        found = []
        for field in self.fields():
            value, offered = self.table.get(field.key), self.offers.get(field.key)
            names = {option[0]: option[1] for option in offered} if offered and not callable(offered) else {}
            named = (
                ", ".join(names.get(one, one) for one in ([value] if isinstance(value, str) else value))
                if names and value
                else ""
            )
            lacking = field.required and value is None
            found.append(
                Item(
                    say(field.label),
                    partial(self.edit, field),
                    value=named or editors.shown(field, value),
                    icon="warn" * lacking,
                    tone="warn",
                )
            )
        return found

    def buttons(self) -> list[Block | None]:
        return [
            Button(_("Remove"), self._take_out, "key", "cross") if self._remove else Block(),
            Button(_("OK"), self.leave, "main"),
        ]

    def build(self) -> Block:
        return column(Paged(self.items(), self.place, height=52), foot(*self.buttons()))

    def enter(self) -> None:
        for key in [key for key, value in self.table.items() if value in ({}, [])]:
            del self.table[key]

    def _take_out(self) -> None:
        assert self._remove
        self._remove()
        self.screen.back()

    def put(self, key: str, value: Any) -> None:
        if key == "kind" and tag(self._schemas[0]) and value != self.table.get("kind"):
            self.table.clear()
        self.table.pop(key, None)
        self.table.update({} if value is None or value == [] else {key: value})
        self.change()

    def edit(self, field: Field) -> None:
        screen, title, offered = self.screen, say(field.label), self.offers.get(field.key)
        value, take = self.table.get(field.key), partial(self.put, field.key)
        if callable(offered):
            offered(self.table)
        elif offered is not None and field.shape == "names":
            screen.show(Choices(screen, title, offered, take, value or (), field.width))
        elif offered is not None:
            screen.show(
                Choice(screen, title, [*offered, *([] if field.required else [(None, "—")])], take, value)
            )
        elif field.shape == "table":
            inner = self.table.setdefault(field.key, {})
            screen.show(
                FormPage(
                    screen,
                    title,
                    field.schemas,
                    inner,
                    self.offers,
                    remove=partial(self.put, field.key, None),
                )
            )
        elif field.shape == "tables":
            screen.show(TablesPage(screen, title, field.schemas, self.table.setdefault(field.key, [])))
        else:
            editors.edit(screen, field, value, take)


class TablesPage(Page):
    def __init__(self, screen: "Screen", title: str, schemas: Sequence[Any], tables: list[Table]) -> None:
        super().__init__(screen)
        self._title, self._schemas, self.tables = title, schemas, tables

    def title(self) -> str:
        return self._title

    def enter(self) -> None:
        self.tables[:] = filter(None, self.tables)

    def buttons(self) -> list[Block]:
        return [Button(_("OK"), self.leave, "main")]

    def build(self) -> Block:
        def line(index: int, table: Table) -> Item:
            parts = [
                (say(field.label), editors.shown(field, table[field.key]))
                for field in fields(self._schemas[0])
                if field.key in table
            ]
            return Item(
                "  ".join(value for _name, value in parts[:2]),
                partial(self._open, index),
                ",  ".join(map(" ".join, parts[2:])),
            )

        add = Button(_("Add"), partial(self._open, len(self.tables)), "key", "add")
        return column(
            Paged([line(*one) for one in enumerate(self.tables)], self.place, _("There is none yet.")),
            foot(add, *self.buttons()),
        )

    def _open(self, index: int) -> None:
        self.tables += [{}] * (index == len(self.tables))
        self.screen.show(
            FormPage(
                self.screen, self._title, self._schemas, self.tables[index], remove=self.tables[index].clear
            )
        )
