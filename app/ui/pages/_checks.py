"""Intermediate checks: each standard's plan, its control chart, and a check begun with one tap and a PIN."""

import datetime
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import msgspec

from app.records import _control_chart as control
from app.records._control_chart import JobValue, Status
from app.records.archive import Archive
from app.registry._checks import Check
from app.registry.fields import Field, fields
from app.registry.kinds import Person, _CheckPlan
from app.registry.labels import CHOICES
from app.registry.registry import Registry, Value
from app.station import protocol
from app.ui.charts import Axes, spanning
from app.ui.models.words import _, say
from app.ui.page import Page
from app.ui.pages import editors
from app.ui.pages._recall import CertificatesPage
from app.ui.pages.dialogs import Choice, Menu, Option, Question, foot
from app.ui.pages.entry import name_of
from app.ui.pages.keypad import as_administrator, identify
from app.ui.pen import Pen
from app.ui.theme import px
from app.ui.widgets import Block, Button, Item, Label, Paged, column, row
from hal.clock import Clock
from procedures._intermediate import PROCEDURE
from procedures.text import text

if TYPE_CHECKING:
    from app.ui.screen import Screen


def _statuses(screen: "Screen") -> dict[str, Status]:
    return control.statuses(screen.data, Clock().wall().date(), simulated=screen.stick is not None)


def _standing(status: Status) -> tuple[str, str, str]:
    """A standard's state in words, with an icon and a tone."""
    if status.blocked_by:
        return _("Failed: do not use"), "bad", "bad"
    if status.due is None:
        return _("No plan"), "open", "dim"
    is_due = status.due <= Clock().wall().date()
    return _("Next check on {date}").format(date=status.due), *(
        ("warn", "warn") if is_due else ("good", "good")
    )


def _outcome(check: Check) -> str:
    return f"{_('pass') if check.passed else _('FAIL')}  {check.figures}"


class ChecksPage(Page):
    found: Sequence[Status] = ()

    def title(self) -> str:
        return _("Intermediate checks")

    def enter(self) -> None:
        self.load("found", lambda: list(_statuses(self.screen).values()))

    def build(self) -> Block:
        lines = [
            Item(
                name_of(status.standard),
                partial(self.screen.show, ChartPage(self.screen, status.standard["id"])),
                "  ".join(f"{last.when.date()}  {_outcome(last)}" for last in status.checks[-1:]),
                *_standing(status),
            )
            for status in self.found
        ]
        return Paged(lines, self.place, _("There is none yet."))


class _ControlChart(Block):
    def __init__(self, status: Status, from_jobs: Sequence[JobValue], title: str) -> None:
        super().__init__()
        self._status, self._from_jobs, self._title = status, from_jobs, title

    def draw(self, pen: Pen) -> None:
        def days(day: datetime.date) -> float:
            return (day - today).days

        today, plan, checks = Clock().wall().date(), self._status.plan, self._status.checks
        limits = [-plan.limit, plan.limit] if plan else []
        own = [(days(check.when.date()), check.deviation) for check in checks]
        others = [(days(one.date), one.deviation) for one in self._from_jobs]
        xs, ys = zip((-30, 0.0), (0, 0.0), *own, *others, strict=True)
        axes = Axes(pen, self, spanning(xs, 1, 0.05), spanning([*ys, *limits], 0.001), _("days"), self._title)
        pen.line("dim", (axes.left, axes.y(0), axes.right, axes.y(0)), 0.5)
        for limit in limits:
            pen.line("bad", (axes.left, axes.y(limit), axes.right, axes.y(limit)), dashed=True)
        pen.line("accent", axes.points(own), 1.2)
        for x, y in others:
            pen.dot("warn" if plan and abs(y) > plan.limit else "metal", axes.x(x), axes.y(y), px(4))
        for (x, y), check in zip(own, checks, strict=True):
            pen.dot("accent" if check.passed else "bad", axes.x(x), axes.y(y), px(6))


class ChartPage(Page):
    found: tuple[Status, list[JobValue], list[Person]] | None = None

    def __init__(self, screen: "Screen", standard: str) -> None:
        super().__init__(screen)
        self._standard = standard

    def title(self) -> str:
        return name_of(self.found[0].standard) if self.found else say(PROCEDURE.title)

    def enter(self) -> None:
        def fetch() -> tuple[Status, list[JobValue], list[Person]]:
            status, archive = _statuses(self.screen)[self._standard], Archive(self.screen.data)
            from_jobs = control.job_values(archive, status.standard, self.screen.stick is not None)
            return status, from_jobs, Registry(self.screen.data).people("calibrator")

        self.load("found", fetch)

    def shape(self) -> object:
        return self.state["activity"]

    def build(self) -> Block:
        if self.found is None:
            return Block()
        (status, from_jobs, people), screen = self.found, self.screen
        words, icon, tone = _standing(status)
        legend = _("Deviation") + " / °C" + ("    " + _("grey: Rtp measured in jobs")) * bool(from_jobs)
        last = "".join(_("Last check") + f"  {_outcome(check)}" for check in status.checks[-1:])
        can_start = status.plan and self.state["activity"] == "idle"
        start = partial(identify, screen, people, say(PROCEDURE.title), self._confirm)
        failed = status.blocked_by
        return column(
            row(Label(words, 19, tone, icon=icon), Label(last, 17, align="right").grown(1.5)).sized(34),
            _ControlChart(status, from_jobs, legend),
            foot(
                Button(_("Plan"), self._plan, "key", "edit").grown(0.7),
                Button(_("History"), self._history if status.checks else None, "key", "record").grown(0.7),
                Button(_("Certificates in doubt"), partial(self._in_doubt, failed), "amber").grown(1.2)
                if failed
                else None,
                Button(_("Check now"), start if can_start else None, "main", "start"),
            ),
        )

    def _plan(self) -> None:
        assert self.found
        status = self.found[0]
        plan = msgspec.to_builtins(status.plan) if status.plan else control.first_plan(status.standard)
        self.screen.show(_PlanPage(self.screen, plan))

    def _history(self) -> None:
        assert self.found
        lines = [
            Item(
                _outcome(check),
                None if check.passed else partial(self._in_doubt, check),
                "  ".join([f"{check.when:%Y-%m-%d %H:%M}", _method(check), say(text(check.name))]),
                _("SIM") * check.simulated,
                icon="good" if check.passed else "bad",
                tone="good" if check.passed else "bad",
            )
            for check in reversed(self.found[0].checks)
        ]
        self.screen.show(Menu(self.screen, _("History"), lines))

    def _in_doubt(self, failed: Check) -> None:
        assert self.found
        status, screen = self.found[0], self.screen
        title = _("Certificates in doubt")
        screen.show(
            CertificatesPage(screen, title, lambda: control.in_doubt(Archive(screen.data), status, failed))
        )

    def _confirm(self, person: Person) -> None:
        assert self.found
        screen, plan = self.screen, self.found[0].plan
        begin = partial(
            screen.command, protocol._Check(self._standard, person.id), lambda _reply: screen.show_run()
        )
        if plan and plan.method == "comparison":
            said = _("{source} goes to {celsius:g} °C. See that all that is in it can stand that.")
            screen.show(
                Question(screen, said.format(source=plan.source, celsius=plan.point), _("Start"), begin)
            )
        else:
            begin()


class _PlanPage(Page):
    def __init__(self, screen: "Screen", plan: Value) -> None:
        super().__init__(screen)
        self.plan = {"interval_months": 3} | plan

    def title(self) -> str:
        return _("Plan")

    def _own(self) -> list[Field]:
        comparing = ("against", "source", "point")
        wanted = ("method", "limit", "interval_months", *comparing * (self.plan["method"] == "comparison"))
        return [field for key in wanted for field in fields(_CheckPlan) if field.key == key]

    def build(self) -> Block:
        def line(field: Field) -> Item:
            value = self.plan.get(field.key)
            shown = f"{value:g}" if isinstance(value, float | int) else value or "—"
            return Item(
                say(field.label),
                partial(self._edit, field),
                value=say(CHOICES[shown]) if field.choices else shown,
            )

        save = Button(_("Save"), partial(as_administrator, self.screen, self._save), "main", "tick")
        return column(Paged(list(map(line, self._own())), self.place), foot(Block(), save))

    def _edit(self, field: Field) -> None:
        screen, value = self.screen, self.plan.get(field.key)

        def take(new: object) -> None:
            self.change(plan=self.plan | {field.key: new})

        def others() -> list[Option]:
            known = Registry(screen.data).values("source" if field.key == "source" else "standard")
            return [(name, name_of(one)) for name, one in known.items() if name != self.plan["id"]]

        if field.key in ("against", "source"):
            screen.work(
                others, lambda found: screen.show(Choice(screen, say(field.label), found, take, value))
            )
        else:
            editors.edit(screen, field, value, take)

    def _save(self, by: Person | None) -> None:
        given = {key: self.plan.get(key) for key in ("id", *(field.key for field in self._own()))}
        plan = {key: value for key, value in given.items() if value is not None}
        self.screen.work(
            lambda: Registry(self.screen.data).put("check_plan", [plan], by),
            lambda _count: self.screen.back(),
        )


def _method(check: Check) -> str:
    return say(CHOICES[check.method]) + f" {check.point:g} °C {check.against}" * bool(check.against)
