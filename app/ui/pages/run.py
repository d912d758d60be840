"""The run: readings that can be read from across a room, what is awaited, and the operator's steps."""

from functools import partial
from pathlib import Path
from typing import Any

from app.records.record import RUNS
from app.reports.findings import Findings
from app.station import protocol
from app.ui.charts import TrendChart
from app.ui.models.record_view import findings_of
from app.ui.models.words import _, celsius, duration, explain, say
from app.ui.page import Page
from app.ui.pages.dialogs import Choice, Menu, Option, foot
from app.ui.pages.keyboard import TextPage
from app.ui.pages.prompts import Asking
from app.ui.pages.record import RecordPage
from app.ui.pages.results import ResultsSoFar
from app.ui.widgets import Bar, Block, Button, Item, Label, card, column, row
from procedures.entries import SetKey
from procedures.run import RTP


class RunPage(Page):
    _run: str | None = None
    asking: Asking | None = None
    whole = False  # the chart shows the whole run
    trace: tuple[tuple[float, float], ...] = ()

    def status(self, key: str) -> Any:
        return (self.state["status"] or {}).get(key)

    def title(self) -> str:
        if self.state["activity"] == "holding":
            return _("Holding a temperature")
        return (
            f"{self.status('done')}/{self.status('total')}  {say(self.status('step'))}"
            if self.status("total")
            else _("Run")
        )

    def enter(self) -> None:
        self.follow()

    def follow(self) -> None:
        state, screen = self.state, self.screen
        if screen.link.is_driving or state["prompt"]:
            self._run = state["run"] or "parking"
        elif self._run and state["activity"] == "idle":
            last, name, self._run = state["last"], self._run, None
            over = last and last["run"] == name and last["ending"] in ("finished", "halted")
            screen.go_home(RecordPage(screen, Path(last["record"])) if over else None)
        prompt = state["prompt"]
        if (prompt and prompt["number"]) != (self.asking and self.asking.prompt["number"]):
            self.asking = prompt and Asking(screen, prompt, lambda: self.trace)
            if prompt and prompt["ask"]["kind"] == "span":
                self.load("trace", self._last_trace)

    def _findings(self) -> Findings:
        return findings_of(self.screen.data / RUNS / str(self._run))[0]

    def _last_trace(self) -> tuple[tuple[float, float], ...]:
        last = next((trace for trace in reversed(self._findings().run.traces) if trace.distance), None)
        return tuple(zip(last.distance, last.temperature, strict=True)) if last else ()

    def shape(self) -> object:
        return self.state["activity"], self.asking, self.status("in_set"), self.status("nearness") is None

    def type_in(self, key: str) -> None:
        if self.asking:
            self.asking.type_in(key)

    def build(self) -> Block:
        screen, activity = self.screen, self.state["activity"]
        if self.asking:
            reading = Label(
                lambda: f"{celsius(self._main()[1])} °C" if self._main()[1] is not None else "",
                24,
                align="center",
            )
            return self.asking.build(row(Button(_("More"), self._more, "key").sized(110), reading))
        if not screen.link.is_driving:
            waiting = _("Waiting for the station…")
            return column(
                card(Label(waiting, 22, "dim", "center")),
                foot(Block(), Button(_("Home"), screen.go_home, "key", "home")),
            )
        pause = (
            Button(_("Go on"), partial(screen.command, protocol.Resume()), "main", "start")
            if activity == "paused"
            else Button(_("Pause"), partial(screen.command, protocol.Pause()), icon="pause")
        )
        can = activity == "running" and self.status("in_set")
        buttons = foot(
            pause,
            Button(_("Retake"), self._retake if can else None, icon="again"),
            Button(_("Skip"), self._skip if can else None, icon="skip"),
            Button(_("Results so far"), self._results, icon="record"),
        )
        chart = TrendChart(self._chart, lambda: setattr(self, "whole", not self.whole))
        return column(
            self._readings().sized(124),
            row(chart, self._waiting().sized(290)),
            None if activity == "holding" else buttons,
        )

    def _main(self) -> tuple[str, float | None]:
        if self.status("reference") is None:
            return _("Source's display"), self.status("display")
        return _("Reference"), self.status("reference")

    def _readings(self) -> Block:
        def small(name: str, value: Any) -> Block:
            return row(Label(name, 16, "dim").sized(88), Label(value, 26, align="right"), gap=0)

        def drift() -> str:
            return "—" if self.status("drift") is None else f"{self.status('drift'):+z.3f}"

        big = Label(
            lambda: celsius(
                self._main()[1],
                2 if self.status("reference") is None or abs(self.status("reference")) >= 400 else 3,
            ),
            92,
            align="right",
        )
        main = row(
            column(Label(lambda: self._main()[0], 16, "dim", top=True), Label("°C", 30, "dim")).sized(78),
            big,
            Block().sized(4),
            pad=8,
            gap=0,
            ground="card",
        )
        others = column(
            small(_("Set point"), lambda: celsius(self.status("setpoint"), 1)),
            small(_("Display"), lambda: celsius(self.status("display"))),
            small("°C/min", drift),
            gap=0,
            pad=10,
            ground="card",
        )
        return row(main, others.sized(290))

    def _chart(self) -> tuple[list[tuple[float, float]], Any, str]:
        trend, band = self.screen.link.trend, self.status("band")
        if self.whole:
            return trend.whole, None, _("whole run, min")
        return trend.recent, band and tuple(band), _("last 15 min")

    def _waiting(self) -> Block:
        def call() -> str:
            seconds = self.status("call_s")
            return "" if seconds is None else _("Needed in {time}").format(time=duration(seconds))

        def left() -> str:
            return (
                _("{time} left").format(time=duration(self.status("left_s"))) if self.status("left_s") else ""
            )

        settling, holding = self.status("nearness") is not None, self.state["activity"] == "holding"
        return card(
            Label(lambda: explain(self.status("activity")), 19, "accent").sized(28),
            Bar(lambda: self.status("nearness")).sized(10) if settling else None,
            Label(lambda: say(self.status("criterion")), 14, "dim"),
            None if holding else Label(left, 18, icon="clock").sized(28),
            None if holding else Label(call, 18, icon="person").sized(28),
            gap=4,
        )

    def _more(self) -> None:
        screen, can = self.screen, self.status("in_set")

        def leave_and(action: Any) -> None:
            screen.back()
            action()

        then = partial(partial, leave_and)
        items = [
            Item(_("Results so far"), then(self._results), icon="record"),
            Item(_("Pause"), then(partial(screen.command, protocol.Pause())) if can else None, icon="pause"),
            Item(_("Retake"), then(self._retake) if can else None, icon="again"),
            Item(_("Skip"), then(self._skip) if can else None, icon="skip"),
        ]
        screen.show(Menu(screen, _("More"), [item for item in items if item.action]))

    def _results(self) -> None:
        self.screen.work(
            self._findings, lambda findings: self.screen.show(ResultsSoFar(self.screen, findings))
        )

    def _with_reason(self, title: str, command: Any) -> None:
        self.screen.show(
            TextPage(self.screen, title, "", lambda reason: self.screen.command(command(reason)))
        )

    def _skip(self) -> None:
        self._with_reason(_("Why is this set skipped?"), partial(protocol.Skip, self.status("done")))

    def _retake(self) -> None:
        step, present = self.status("done"), say(self.status("step"))

        def chosen(key: SetKey | None) -> None:
            self._with_reason(_("Why is it taken again?"), lambda reason: protocol.Retake(step, reason, key))

        def offer(findings: Findings) -> None:
            finished = [one.key for one in reversed(findings.run.standing()) if one.key.item != RTP]
            options: list[Option] = [
                (None, present, _("under way")),
                *((key, say(findings.procedure.describe(key))) for key in finished),
            ]
            self.screen.show(Choice(self.screen, _("Retake"), options, chosen, current=False))

        self.screen.work(self._findings, offer)
