"""The run: readings that can be read from across a room, what is awaited, and the operator's steps."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import msgspec

from app.records.record import RUNS
from app.reports.findings import Findings
from app.station import protocol
from app.ui.charts import TrendChart
from app.ui.models.record_view import findings_of
from app.ui.models.words import _, celsius, duration, explain, say
from app.ui.page import Page
from app.ui.pages import _readouts as readouts
from app.ui.pages._checks import ChartPage
from app.ui.pages._points import CostPage, PointsPage, cost_lines
from app.ui.pages._readouts import Readout, Value
from app.ui.pages._reasons import Occasion, ReasonPage
from app.ui.pages._undo import undo, written
from app.ui.pages.dialogs import Choice, Menu, Option, foot
from app.ui.pages.prompts import Asking
from app.ui.pages.record import RecordPage
from app.ui.pages.results import ResultsSoFar
from app.ui.widgets import Action, Bar, Block, Button, Item, Label, card, column, row
from procedures import _costs as costs
from procedures._replanning import Change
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
            if over and state.get("check"):
                screen.go_home(ChartPage(screen, state["check"]))
            else:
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
        status = self.status
        held = len(status("references") or ())
        return (
            self.state["activity"],
            self.asking,
            status("in_set"),
            status("nearness") is None,
            status("typed"),
            held,
        )

    def _question(self) -> object:
        return self.asking

    def type_in(self, key: str) -> None:
        if self.asking:
            self.asking.type_in(key)

    def _press(self, key: str) -> None:
        if self.asking:
            self.asking._press(key)

    def build(self) -> Block:
        screen, activity = self.screen, self.state["activity"]
        if self.asking:
            typed = self.status("typed")
            controls = row(
                Button(_("More"), self._more, "key").sized(84),
                Button(_("Undo"), partial(undo, screen, typed), "key").sized(84) if typed else None,
                self._readout(readouts.main, 24, bare=True),
            )
            return self.asking.build(controls)
        if not screen.link.is_driving:
            waiting = _("Waiting for the station…")
            return column(
                card(Label(waiting, 22, "dim", "center")),
                foot(Block(), Button(_("Home"), screen.go_home, "key", "home")),
            )
        pause = (
            Button(_("Resume"), partial(screen.command, protocol.Resume()), "main", "start")
            if activity == "paused"
            else Button(_("Pause"), partial(screen.command, protocol.Pause()), icon="pause")
        )
        can = activity == "running" and self.status("in_set")
        buttons = foot(
            pause,
            Button(_("Retake"), self._retake if can else None, icon="again"),
            Button(_("Skip"), self._skip if can else None, icon="skip"),
            Button(_("Points"), self._points, icon="heat"),
            Button(_("Results"), self._results, icon="record"),
        )
        if self.state.get("check"):
            buttons = foot(pause, Block().grown(4))
        chart = TrendChart(self._chart, lambda: setattr(self, "whole", not self.whole), screen.link.trend)
        if activity == "holding":
            top = row(self._settings(), self._readout(readouts.display, 76))
            return column(top.sized(124), row(chart, self._references().sized(290)))
        top = row(
            self._settings(),
            self._readout(readouts.reference, 64).grown(1.5),
            self._readout(readouts.device, 52).grown(1.2),
            self._readout(readouts.error, 52),
        )
        return column(top.sized(124), row(chart, self._waiting().sized(290)), buttons)

    def _readout(self, value: Callable[[readouts.Status], Value], size: float, bare: bool = False) -> Block:
        return Readout(lambda: value(self.state["status"] or {}), size, bare)

    def _settings(self) -> Block:
        def display() -> Value:
            shown = readouts.display(self.state["status"] or {})
            return Value(_("Display"), shown.figure, age_s=shown.age_s)

        def rate() -> Value:
            per_minute = self.screen.link.trend._rate
            return Value(
                "°C/min",
                "—" if per_minute is None else f"{per_minute:+z.{2 if abs(per_minute) >= 1 else 3}f}",
            )

        holding = self.state["activity"] == "holding"
        return column(
            readouts.Line(lambda: Value(_("Set point"), celsius(self.status("setpoint"), 1)), 22),
            None if holding else readouts.Line(display, 22),
            readouts.Line(rate, 22),
            gap=0,
            pad=8,
            ground="card",
        ).sized(290 if holding else 160)

    def _references(self) -> Block:
        count = len(self.status("references") or ())

        def held(index: int) -> Value:
            return readouts.held(self.state["status"] or {}, index)

        lines: list[Block] = [
            readouts.Line(partial(held, index), 32).sized(min(56, 224 / count)) for index in range(count)
        ]
        none = Label(_("No reference is connected."), 16, "dim")
        return card(Label(_("References") + " / °C", 16, "dim").sized(24), *(lines or [none]), gap=0)

    def _chart(self) -> tuple[list[tuple[float, float]], Any, str]:
        trend, band = self.screen.link.trend, self.status("band")
        name = readouts.main(self.state["status"] or {}).name + " / °C"
        if self.whole:
            return trend.whole, None, f"{name}    " + _("whole run")
        return trend.recent, band and tuple(band), f"{name}    " + _("last 15 min")

    def _waiting(self) -> Block:
        def call() -> str:
            seconds = self.status("call_s")
            return "" if seconds is None else _("Needed in {time}").format(time=duration(seconds))

        def left() -> str:
            return (
                _("{time} left").format(time=duration(self.status("left_s"))) if self.status("left_s") else ""
            )

        settling, typed = self.status("nearness") is not None, self.status("typed")
        if typed and not settling:
            last = _("Undo {value}").format(
                value=f"{written(typed['value'], typed['digit'])} {typed['unit']}"
            )
            middle: Block = column(
                Block(), Button(last, partial(undo, self.screen, typed), "key").sized(54), Block(), gap=0
            )
        else:
            middle = Label(lambda: say(self.status("criterion")), 14, "dim")
        return card(
            Label(lambda: explain(self.status("activity")), 19, "accent").sized(28),
            Bar(lambda: self.status("nearness")).sized(10) if settling else None,
            middle,
            Label(left, 18, icon="clock").sized(28),
            Label(call, 18, icon="person").sized(28),
            gap=4,
        )

    def _more(self) -> None:
        screen, can = self.screen, self.status("in_set")

        def then(action: Action) -> Action:
            return partial(self._close_then, action)

        items = [
            Item(_("Results so far"), then(self._results), icon="record"),
            Item(_("Pause"), then(partial(screen.command, protocol.Pause())) if can else None, icon="pause"),
            Item(_("Retake"), then(self._retake) if can else None, icon="again"),
            Item(_("Skip"), then(self._skip) if can else None, icon="skip"),
            Item(_("Points"), then(self._points) if screen.link.is_driving else None, icon="heat"),
        ]
        if self.state.get("check"):
            items = [item for item in items if item.icon == "pause"]
        screen.show(Menu(screen, _("More"), [item for item in items if item.action]))

    def _results(self) -> None:
        self.screen.work(
            self._findings, lambda findings: self.screen.show(ResultsSoFar(self.screen, findings))
        )

    def _with_reason(
        self, title: str, occasion: Occasion, command: Callable[[str], protocol.Command]
    ) -> None:
        self.screen.show(
            ReasonPage(self.screen, title, occasion, lambda reason: self.screen.command(command(reason)))
        )

    def _skip(self) -> None:
        screen, key = self.screen, msgspec.convert(self.status("key"), SetKey)
        title, skip = (
            _("Skip: {set}").format(set=say(self.status("step"))),
            partial(protocol.Skip, self.status("done")),
        )

        def foresee() -> list[Item]:
            findings = self._findings()
            return cost_lines(findings, costs.of_skip(findings.procedure, findings.run, key))

        why = partial(self._with_reason, _("Why is this set skipped?"), "skip", skip)
        screen.work(
            foresee, lambda lines: screen.show(CostPage(screen, title, lines, _("Skip"), why, "amber"))
        )

    def _points(self) -> None:
        def apply(change: Change) -> None:
            command: protocol.Command = protocol._TakeSkipped(change.key)
            if change.celsius is not None:
                command = (protocol._AddPoint if change.kind == "add" else protocol._DropPoint)(
                    change.celsius, change.reason
                )
            self.screen.command(command)

        self.screen.work(
            self._findings, lambda findings: self.screen.show(PointsPage(self.screen, findings, apply))
        )

    def _retake(self) -> None:
        step, present = self.status("done"), say(self.status("step"))

        def chosen(key: SetKey | None) -> None:
            self._with_reason(
                _("Why is it taken again?"), "retake", lambda reason: protocol.Retake(step, reason, key)
            )

        def offer(findings: Findings) -> None:
            finished = [one.key for one in reversed(findings.run.standing()) if one.key.item != RTP]
            options: list[Option] = [
                (None, present, _("under way")),
                *((key, say(findings.procedure.describe(key))) for key in finished),
            ]
            self.screen.show(Choice(self.screen, _("Retake"), options, chosen, current=False))

        self.screen.work(self._findings, offer)
