"""Correcting a record that is not issued yet: a typed reading, an answer, or a detail of the job."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import msgspec

from app.registry.kinds import Person
from app.reports.shown import shown
from app.ui.models import tasks
from app.ui.models.record_view import Correctable, RecordView
from app.ui.models.words import _, say
from app.ui.pages import editors
from app.ui.pages.dialogs import Menu
from app.ui.widgets import Item
from procedures.text import Text

if TYPE_CHECKING:
    from app.ui.pages.record import RecordPage


def choose(page: "RecordPage", view: RecordView) -> None:
    def offer(title: str, first: list[Item], found: list[Correctable]) -> None:
        items = [
            Item(say(one.label), partial(_correct, page, one), value=say(shown(one.value))) for one in found
        ]
        page.screen.show(Menu(page.screen, title, first + items))

    sets = [
        Item(
            title,
            partial(offer, title, [], found),
            value=_("Typed readings: {count}").format(count=len(found)),
            icon="edit",
        )
        for title, found in _typed_sets(view).items()
    ]
    page.screen.work(view.details, partial(offer, _("Correct"), sets))


def _typed_sets(view: RecordView) -> dict[str, list[Correctable]]:
    """The readings that can be corrected, by the name of their set."""
    run, found = view.findings.run, dict[str, list[Correctable]]()
    numbered, channels = run.numbered, run.job.channels()
    for one in view.readings():
        taken, reading = numbered[int(one.what)]
        sensor, channel = run.job.find_sensor(reading.channel), channels.get(reading.channel)
        name = sensor.short_name if sensor else say(channel.label) if channel else reading.channel
        label = " ".join(filter(None, [name, reading.tag, f"#{reading.row} / {reading.unit}"]))
        title = say(view.findings.procedure.describe(taken.key))
        found.setdefault(title, []).append(replace(one, label=Text(label, label)))
    return found


def _correct(page: "RecordPage", one: Correctable) -> None:
    def apply(said: str, person: Person, reason: str) -> None:
        page.screen.back(to=page)
        page._do(_("Writing the documents…"), tasks.correct, one.what, said, person, reason)

    def taken(value: Any) -> None:
        said = (
            msgspec.json.encode(value).decode()
            if isinstance(value, dict)
            else ""
            if value is None
            else str(value)
        )
        page._signed(_("Correct"), partial(apply, said), "correct")

    editors.edit(page.screen, one.field, one.value, taken, say(one.label))
