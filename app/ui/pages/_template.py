"""A job template: its name, and the rows of a job that do not depend on the items."""

import copy
from functools import partial
from typing import TYPE_CHECKING

from app.jobs.references import check_template
from app.registry.labels import CHOICES
from app.registry.registry import Registry, Value
from app.ui.models.job_draft import JobDraft, new_id
from app.ui.models.words import points_text, say
from app.ui.pages._job_rows import JobRows, Known, known_entries
from app.ui.pages.entry import EntryPage, _choose_procedure
from app.ui.widgets import Item

if TYPE_CHECKING:
    from app.ui.screen import Screen


def about_template(template: Value) -> str:
    job = template["job"]
    return f"{say(CHOICES.get(job['procedure']))}    {points_text(job.get('method', {}).get('points', ()))}"


def open_template(screen: "Screen", name: str | None, procedure: str | None = None) -> None:
    """Without a name it is a new one."""
    if name is None and procedure is None:
        return _choose_procedure(screen, partial(open_template, screen, None))

    def fetch() -> tuple[Value, bool, Known]:
        registry = Registry(screen.data)
        retired = registry.values("template", retired=True)
        known = registry.values("template") | retired
        entry = (
            known[name] if name else {"id": new_id("template", set(known)), "job": {"procedure": procedure}}
        )
        return entry, name in retired, known_entries(screen.data)

    return screen.work(fetch, lambda found: screen.show(TemplatePage(screen, *found, name is None)))


class TemplatePage(EntryPage):
    def __init__(self, screen: "Screen", entry: Value, retired: bool, known: Known, is_new: bool) -> None:
        self._draft, self._known = JobDraft(screen.data, entry["job"]), known
        stored = entry | {"job": copy.deepcopy(self._draft.document)}
        super().__init__(
            screen, "template", stored, retired, {"customer": [], "meter": [], "new": is_new}, None
        )
        self.table["job"] = self._draft.document

    def title(self) -> str:
        return f"{super().title()}  {say(CHOICES.get(self._draft.procedure))}"

    def enter(self) -> None:
        super().enter()
        self.load("_known", partial(known_entries, self.screen.data))

    def items(self) -> list[Item]:
        rows = JobRows(self.screen, self._draft, self._known, self.enter)
        rows.is_template = True
        # A template from a file may name its customer and its items too.
        has_items = {"customer", "device"} & self._stored["job"].keys()
        return [*super().items(), *(rows.of_items() if has_items else ()), *rows.of_method()]

    def _check(self) -> Value:
        check_template(self._draft.document, self.screen.data)
        return super()._check()
