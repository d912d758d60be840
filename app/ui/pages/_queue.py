"""The jobs that are queued or in preparation, and the start of one of them."""

import time
from functools import partial
from typing import TYPE_CHECKING

from app.ui.models import _queue as queue
from app.ui.models._queue import Waiting
from app.ui.models.job_draft import JobDraft, Review
from app.ui.models.words import _
from app.ui.page import Page
from app.ui.pages.dialogs import Menu, foot
from app.ui.pages.job import JobPage
from app.ui.pages.review import ReviewPage, _start
from app.ui.pages.starting_point import StartingPointPage
from app.ui.widgets import Block, Button, Item, Paged, column

if TYPE_CHECKING:
    from app.ui.screen import Screen

# Taps are ignored this long after the line appears: it shifts the others, for which they were meant.
_SEEN_S = 0.5


def next_of(jobs: list[Waiting]) -> Waiting | None:
    return next((job for job in jobs if job.kept.queued), None)


def start(screen: "Screen", job: Waiting) -> None:
    """Checks the job again and starts it. If a problem or a new warning is found, the pre-run check opens instead."""
    draft = JobDraft._of_kept(screen.data, job.kept)

    def checked(review: Review) -> None:
        if review.problems or draft._entering or not set(review._noted) <= set(job.kept.accepted):
            screen.show(JobPage(screen, draft))
            screen.show(ReviewPage(screen, draft))
        elif not screen.state["alarms"]:
            _start(screen, draft, review)

    screen.work(partial(draft.review, screen.state["pace"] is not None), checked, _("Checking…"))


def edit(screen: "Screen", job: Waiting) -> None:
    screen.show(JobPage(screen, JobDraft._of_kept(screen.data, job.kept)))


class HomeOffer:
    """The home page's lines for the next job, and for the latest one in preparation."""

    _offered, _since = "", 0.0

    def lines(self, screen: "Screen", jobs: list[Waiting]) -> list[Item]:
        lines, first = [], next_of(jobs) if screen.state["activity"] == "idle" else None
        if (name := first.kept.id if first else "") != self._offered:
            self._offered, self._since = name, time.monotonic()
        if first:
            go = partial(self._start, screen, first)
            lines.append(Item(_("Start the next job"), go, first.title, icon="start", tone="heat"))
        if job := next((job for job in reversed(jobs) if not job.kept.queued), None):
            lines.append(Item(_("Continue preparing"), partial(edit, screen, job), job.title, icon="edit"))
        return lines

    def _start(self, screen: "Screen", job: Waiting) -> None:
        if time.monotonic() - self._since > _SEEN_S:
            start(screen, job)


class QueuePage(Page):
    jobs: list[Waiting] | None = None

    def title(self) -> str:
        return _("Queue")

    def enter(self) -> None:
        # `urgent` queues this behind any pending save.
        self.screen.work(
            partial(queue.waiting, self.screen.data), lambda jobs: self.change(jobs=jobs), urgent=True
        )

    def shape(self) -> object:
        return self.state["activity"]

    def build(self) -> Block:
        if self.jobs is None:
            return Block()
        screen, first = self.screen, next_of(self.jobs)
        items = [
            Item(
                job.title, partial(self._open, job), job.detail, _("no. {place}").format(place=place), "clock"
            )
            if job.kept.queued
            else Item(job.title, partial(edit, screen, job), job.detail, _("in preparation"), "edit")
            for place, job in enumerate(self.jobs, 1)
        ]
        go = partial(start, screen, first) if first and self.state["activity"] == "idle" else None
        return column(
            Paged(items, self.place, _("No job is waiting."), 52),
            foot(
                Button(_("New job"), lambda: screen.show(StartingPointPage(screen)), "key", "add"),
                Button(_("Start the next job"), go, "main", "start"),
            ),
            gap=6,
        )

    def _open(self, job: Waiting) -> None:
        screen = self.screen

        def put_first() -> None:
            move = partial(queue.put_first, screen.data, job.kept.id)
            screen.work(move, lambda _done: screen.back(to=self), urgent=True)

        def change() -> None:
            screen.back()
            edit(screen, job)

        items = [
            Item(_("Edit or delete"), change, icon="edit"),
            Item(_("Move to the front"), put_first, icon="up"),
        ]
        screen.show(Menu(screen, job.title, items))
