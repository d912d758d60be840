"""Opens the field that a check names, and returns to the check once it is filled in."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from app.registry.registry import Value
from app.ui.models._items import individual_fields
from app.ui.models._problems import Target, Thing
from app.ui.models.job_draft import JobDraft, entry_of
from app.ui.pages._job_rows import JobRows, known_entries
from app.ui.pages.entry import EntryPage, open_entry
from app.ui.pages.form import FormPage

if TYPE_CHECKING:
    from app.ui.screen import Screen

_WIRING = ("instrument", "input")


def open_field(screen: "Screen", draft: JobDraft, target: Target, changed: Callable[[], object]) -> None:
    if target.things:
        _open_field_of_thing(screen, draft, target, changed)
    elif target.path:
        screen.work(
            partial(known_entries, screen.data),
            lambda known: JobRows(screen, draft, known, changed).open(target.path),
        )
    else:
        screen.back()


def _table_of(draft: JobDraft, thing: Thing) -> Value:
    """The job's own table for this thing."""
    listed = draft.document.get(thing.table, [])
    tables = [one for one in (listed if isinstance(listed, list) else [listed]) if isinstance(one, dict)]
    return next((one for one in tables if (one.get("id") or entry_of(one) or thing.table) == thing.id), {})


def _open_field_of_thing(
    screen: "Screen", draft: JobDraft, target: Target, changed: Callable[[], object]
) -> None:
    (first, *others), path = target.things, target.path
    if not first.entry:
        own = _table_of(draft, first) or draft.document.setdefault(first.table, {})
        screen.show(form := FormPage(screen, first.name, [type(first.value)], own, hidden=("id",)))
        if path:
            form._ask_round(path, screen.back)
        return

    def saved(_name: str) -> None:
        # A job copied from a record has that day's meter and input, which would override the new ones.
        for key in set(path[:1]) & {"meter", "input"}:
            _table_of(draft, first).pop(key, None)
        # An item that now has a range gets its default points and equipment.
        fill = (
            partial(draft.choose_items, draft.chosen("device")) if first.table == "device" else draft.fill_in
        )
        is_registered = all(map(entry_of, draft.document["device"]))
        screen.work(fill if is_registered else bool, lambda _done: changed())

    def shown(page: EntryPage) -> None:
        if path:
            is_shared = (
                first.model
                and not path[1:]
                and path[0] not in (*individual_fields(draft.procedure), *_WIRING)
            )
            # Only items that lack the value get it, so none loses a figure of its own.
            lacking = [one for one in (first, *others) if getattr(one.value, path[0]) in (None, "", ())]
            page._ask_and_save(
                path, [one.entry for one in lacking[1:] if one.entry and is_shared and first in lacking]
            )

    open_entry(screen, first.kind, first.entry, None, saved, shown)
