"""Between the registry and the records: measuring a source's field, and taking results into an entry."""

import datetime
from functools import partial
from typing import TYPE_CHECKING

import msgspec

from app.certification import _adopting as adopting
from app.records.archive import Archive
from app.registry.kinds import LABORATORY, Person
from app.registry.registry import Registry, Value
from app.ui.models.job_draft import JobDraft
from app.ui.models.record_view import RecordView
from app.ui.models.words import _, say
from app.ui.pages.dialogs import Notice, Question
from app.ui.pages.keypad import as_administrator
from app.ui.widgets import Item
from procedures import procedure as procedures
from procedures.equipment import Standard

if TYPE_CHECKING:
    from app.ui.screen import Screen


def record_items(screen: "Screen", view: RecordView) -> list[Item]:
    """For an issued record's menu."""
    return [
        Item(
            say(offer.title),
            partial(_propose, screen, view.summary.id, offer.device.id),
            offer.device.short_name,
            icon="registry",
        )
        for offer in adopting.offers(view.findings)
    ]


def _propose(screen: "Screen", record: str, device: str) -> None:
    def save(proposal: adopting.Proposal, by: Person | None) -> None:
        screen.work(
            partial(Registry(screen.data).put, proposal.kind, [proposal.entry], by),
            lambda _count: screen.show(Notice(screen, _("It is in the registry."), "good")),
            _("Saving…"),
        )

    def ask(proposal: adopting.Proposal) -> None:
        said = "\n".join(map(say, proposal.summary))
        screen.show(
            Question(screen, said, _("Save"), partial(as_administrator, screen, partial(save, proposal)))
        )

    screen.work(lambda: adopting.propose(Archive(screen.data), record, device, screen.stick is not None), ask)


def source_items(screen: "Screen", source: Value) -> list[Item]:
    from app.ui.pages.job import JobPage  # circular import

    def begin() -> None:
        screen.work(partial(_survey, screen, source), lambda draft: screen.show(JobPage(screen, draft)))

    return [
        Item(_("Measure its field"), begin, _("Uniformity and fluctuation, for every budget"), icon="chart")
    ]


def _survey(screen: "Screen", source: Value) -> JobDraft:
    """A job that measures a source's field. Its customer is the laboratory itself."""
    registry, today = Registry(screen.data), datetime.date.today()
    known = {name: msgspec.convert(value, Standard) for name, value in registry.values("standard").items()}
    valid = {name: one for name, one in known.items() if one.expires and one.expires >= today}
    job = next(filter(None, (procedures.find(name).survey(source, valid) for name in procedures.names())))
    if laboratory := registry.values(LABORATORY).get(LABORATORY):
        job["customer"] = {key: laboratory[key] for key in ("name", "address")}
    draft = JobDraft(screen.data, job)
    draft.fill_in()
    return draft
