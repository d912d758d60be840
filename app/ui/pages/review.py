"""What is known before a job starts: its checks, its duration, and when the operator is needed."""

import datetime
from functools import partial
from typing import TYPE_CHECKING

import msgspec

from app.station import protocol
from app.ui.models._items import span_of
from app.ui.models.job_draft import JobDraft, Review
from app.ui.models.words import _, duration, points_text, say
from app.ui.page import Page
from app.ui.pages._fixing import open_field
from app.ui.pages._importing import evaluate_file
from app.ui.pages.dialogs import Question, foot
from app.ui.pen import Pen
from app.ui.theme import px
from app.ui.widgets import Block, Button, Item, Label, Paged, card, column, row
from procedures.text import Words

if TYPE_CHECKING:
    from app.ui.screen import Screen


class _Timeline(Block):
    def __init__(self, review: Review) -> None:
        super().__init__()
        self._review = review

    def draw(self, pen: Pen) -> None:
        pen.box("tint", *self.box, 4)
        for begins, ends in self._review.visits:
            left, width = (
                begins / self._review.seconds * self.width,
                max((ends - begins) / self._review.seconds * self.width, px(6)),
            )
            pen.box("heat", self.x + min(left, self.width - width), self.y, width, self.height, 3)


class ReviewPage(Page):
    review: Review | None = None
    _checks = 0  # numbers the checks; only the latest one's result is shown

    def __init__(self, screen: "Screen", draft: JobDraft) -> None:
        super().__init__(screen)
        self._draft = draft

    def title(self) -> str:
        return _("Pre-run check")

    def enter(self) -> None:
        # An editor closes before it gives its value.
        self.screen._soon(self._check)

    def _check(self) -> None:
        draft, is_simulated = self._draft, self.state["pace"] is not None
        self.review, self._checks = None, (number := self._checks + 1)

        def checked(review: Review) -> None:
            if number == self._checks:
                self.change(review=review)

        if self.screen.page is self and not self.screen._busy:
            self.screen.work(partial(draft.review, is_simulated), checked)

    def shape(self) -> object:
        return self.screen.link.is_driving

    def _line(self, review: Review, said: Words, tone: str) -> Item:
        target = review._targets.get(said)
        action = partial(open_field, self.screen, self._draft, target, self.enter) if target else None
        return Item(say(said), action, icon=tone, tone=tone, whole=True)

    def build(self) -> Block:
        if (review := self.review) is None:
            return Block()
        draft, items = self._draft, [self._line(review, problem, "bad") for problem in review.problems]
        count = -(-len(review._serials) // draft.most_items)
        if job := review.job:
            several = _("{count} jobs").format(count=count) + "    " if count > 1 else ""
            about = several + say(job.customer and job.customer.name)
            points = points_text(job.method.points)
            items.insert(0, Item(span_of(review._serials), self.screen.back, about, points, "edit"))
        items += [self._line(review, warning, "warn") for warning in review.warnings]
        if not review.problems and not draft.sheet:
            sound = (
                _("The standards' certificates are valid"),
                _("Every set point is within every limit"),
                _("The budget has all its inputs"),
            )
            items += [Item(said, icon="good", tone="good", whole=True) for said in sound]
        is_sound, is_busy = not review.problems, self.screen.link.is_driving and not draft.sheet
        start = Button(
            _("Evaluate") if draft.sheet else _("Start"),
            partial(_start, self.screen, draft, review) if is_sound and not is_busy else None,
            "main",
            "start",
            22,
        )
        later = Button(
            _("Add to the queue"), self._enqueue if is_sound else None, "main" if is_busy else "key", "clock"
        )
        checks = Paged(items, self.place, _("Nothing is lacking."), 64)
        return column(
            row(checks, self._times(review).sized(290) if review.seconds else None),
            foot(Block(), None if draft.sheet else later.sized(240), start.sized(290)),
        )

    def _enqueue(self) -> None:
        task = partial(self._draft._enqueue, self.state["pace"] is not None)
        self.screen.work(task, lambda _done: self.screen.go_home(), _("Saving…"))

    def _times(self, review: Review) -> Block:
        now, is_later = datetime.datetime.now(), self.screen.link.is_driving
        until = _("from its start") if is_later else _("until about {time}")

        def at(seconds: float) -> str:
            if is_later:
                return "{}:{:02}".format(*divmod(round(seconds / 60), 60))
            return f"{now + datetime.timedelta(seconds=seconds):%H:%M}"

        visits = [
            at(begins) if ends - begins < 120 else f"{at(begins)}–{at(ends)}"
            for begins, ends in review.visits
        ]
        return card(
            Label(_("Expected duration"), 16, "dim").sized(24),
            Label(duration(review.seconds), 34).sized(48),
            Label(until.format(time=at(review.seconds)), 17, "dim").sized(34),
            _Timeline(review).sized(18),
            Label(_("You are needed"), 17, "heat", icon="person").sized(40),
            Label("    ".join(visits[:12]) + " …" * (len(visits) > 12), 18, top=True),
        )


def _start(screen: "Screen", draft: JobDraft, review: Review) -> None:
    """Starts the job. It leaves the queue, and the jobs that are to follow it are queued."""
    if draft.sheet:
        return evaluate_file(screen, draft, draft.sheet)

    def started(_reply: object) -> None:
        screen.show_run()
        screen.work(partial(draft._enqueue, screen.state["pace"] is not None, started=True))

    command = protocol.Start(msgspec.to_builtins(review.job))
    start = partial(screen.work, partial(screen.link.send, command), started, _("Starting…"))
    if review.last_record:
        said = _(
            "The clock says {today}, which is before the last record, of {last}. The certificate "
            "will bear today's date."
        )
        said = said.format(today=datetime.date.today(), last=review.last_record)
        return screen.show(Question(screen, said, _("The date is right"), start))
    return start()
