"""A run's points, during it or afterwards: add one, drop one, or take what was skipped. The cost is said first."""

import datetime
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from app.engine.paces import Paces
from app.reports.findings import Findings
from app.ui.models.words import _, duration, explain, say
from app.ui.page import Page
from app.ui.pages._reasons import ReasonPage
from app.ui.pages.dialogs import foot
from app.ui.pages.keypad import NumberPage
from app.ui.widgets import Action, Block, Button, Item, Label, Look, Paged, column
from procedures import _costs as costs
from procedures import _replanning as replanning
from procedures import forecast
from procedures._replanning import Change
from procedures.job import Job
from procedures.run import Run

if TYPE_CHECKING:
    from app.ui.screen import Screen


def cost_lines(findings: Findings, cost: costs.Cost, seconds: float = 0.0) -> list[Item]:
    items = [Item(explain(cost.blocking), icon="bad", tone="bad", whole=True)] if cost.blocking else []
    if cost.sets:
        count = _("Sets to read: {count}").format(count=len(cost.sets))
        items.append(
            Item(count, value=_("about {time}").format(time=duration(seconds)) * (seconds > 0), icon="clock")
        )
    items += [Item(explain(line), icon="warn", tone="warn", whole=True) for line in cost.lines]
    return items + [Item(say(findings.procedure.describe(key)), icon="open", whole=True) for key in cost.sets]


class CostPage(Page):
    def __init__(
        self, screen: "Screen", title: str, lines: list[Item], yes: str, action: Action, look: Look = "main"
    ) -> None:
        super().__init__(screen)
        self._title, self._lines, self._yes, self._action, self._look = title, lines, yes, action, look

    def title(self) -> str:
        return self._title

    def build(self) -> Block:
        return column(
            Paged(self._lines, self.place, _("The certificate loses nothing by it."), 60),
            foot(
                Button(_("Cancel"), self.screen.back),
                Button(self._yes, partial(self._close_then, self._action), self._look),
            ),
        )


class PointsPage(Page):
    def __init__(
        self, screen: "Screen", findings: Findings, apply: Callable[[Change], object], problem: str = ""
    ) -> None:
        """`problem` is why the record cannot be issued as it is."""
        super().__init__(screen)
        self._findings, self._apply, self._problem = findings, apply, problem

    def title(self) -> str:
        return _("Points")

    def build(self) -> Block:
        run, procedure = self._findings.run, self._findings.procedure
        items = [
            Item(
                say(procedure.describe(key)),
                partial(self._show_cost, Change("take", key=key)),
                _("Skipped: {reason}").format(reason=reason),
                _("Measure now"),
                "skip",
                "warn",
            )
            for key, reason in run.skipped.items()
        ]
        for point in sorted(run.job.method.points):
            measured = bool(run.standing(procedure.main_item, point))
            drop = partial(self._show_cost, Change("drop", point))
            detail = _("has readings") if measured else _("no readings yet")
            items.append(
                Item(f"{point:g} °C", drop, detail, _("Drop"), "heat", "accent" if measured else "dim")
            )
        everything = partial(self._show_cost, Change("take"))
        problem = column(Label(self._problem, 17, "warn", icon="warn"), pad=6, ground="warn-tint")
        return column(
            problem.sized(76) if self._problem else None,
            Paged(items, self.place),
            foot(
                Button(_("Add a point"), self._add, "key", "add"),
                Button(_("Measure what was skipped"), everything, "main", "start") if run.skipped else None,
            ),
        )

    def _add(self) -> None:
        spans = [source.range for source in self._findings.run.job.sources if source.range]
        note = ", ".join("{:g} ~ {:g} °C".format(*span) for span in spans)
        add = lambda celsius: self._show_cost(Change("add", celsius))  # noqa: E731
        self.screen.show(NumberPage(self.screen, _("Add a point") + " / °C", None, add, note=note))

    def _show_cost(self, change: Change) -> None:
        findings, screen = self._findings, self.screen
        procedure, run = findings.procedure, findings.run

        def foresee() -> list[Item]:
            # The reason is asked for once the cost is known.
            entries = replanning.entries(procedure, run, replace(change, reason="…"), datetime.date.today())
            after = replanning.tried(run, entries)
            seconds = _time_left(screen.data, findings, after) - _time_left(screen.data, findings, run)
            return cost_lines(findings, costs.of(procedure, run, entries), seconds)

        def go(reason: str = "") -> None:
            screen.back(to=self)
            screen.back()
            self._apply(replace(change, reason=reason))

        def ask(lines: list[Item]) -> None:
            if change.kind == "drop":
                title = _("Drop {celsius:g} °C").format(celsius=change.celsius)
                why = partial(screen.show, ReasonPage(screen, title, "skip", go))
                screen.show(CostPage(screen, title, lines, _("Drop"), why, "amber"))
            else:
                title = (
                    _("Add {celsius:g} °C").format(celsius=change.celsius)
                    if change.celsius is not None
                    else ""
                )
                yes = _("Start") if run.over and not screen.link.is_driving else _("Add")
                screen.show(CostPage(screen, title or _("Measure what was skipped"), lines, yes, go))

        screen.work(foresee, ask, _("Checking…"))


def _time_left(data: Path, findings: Findings, run: Run[Job]) -> float:
    steps, paces = [] if run.over else findings.procedure.remaining(run), Paces(data, run.job, run.simulated)
    return sum(one.seconds for one in forecast.stretches(run.job, steps, paces.of, forecast.Position()))
