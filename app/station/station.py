"""The station: it owns the instruments and the run, so that a run outlives whoever started it.

Commands arrive on other threads. Those that need the instruments are checked there and queued for the
working thread. The state is checked and changed under one lock, which is never held over a file or a port.
"""

import logging
import queue
import threading
import time
from collections.abc import Callable, Collection
from concurrent.futures import Future, wait
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import msgspec

from app.engine._recovery import park_folder
from app.engine._shutdown import park_each
from app.engine.operator import Status, understand
from app.engine.session import Work, follow_plan, keep_at, sit
from app.engine.waiting import Controls, Request, _Retype
from app.instruments import parking
from app.instruments.bench import Bench
from app.instruments.trial import try_instrument
from app.jobs import _against_registry as against_registry
from app.jobs._check_job import check_job
from app.records import _control_chart as control_chart
from app.records.record import (
    HOLDS,
    RUNS,
    Record,
    is_parked,
    is_unfinished,
    start_entry,
    unfinished,
    unparked,
)
from app.reports.writing import draft_of
from app.station._idle import IdleDisplay
from app.station.site import Site
from app.station.state import StationState
from app.system import _progress as progress
from app.system import watchdog
from app.system.alarms import Alarm, _printable
from app.system.update_state import refuse_if_updating
from app.system.worker import apart
from hal.clock import Clock
from hal.errors import FileError, InstrumentError
from procedures import checks
from procedures._idle import IdleJob
from procedures._intermediate import CheckJob
from procedures._replanning import Change
from procedures.entries import Parked, Start
from procedures.equipment import Connection
from procedures.errors import InputError, said
from procedures.job import Job
from procedures.procedure import Procedure
from procedures.steps import Ask
from procedures.text import Text, text

IDLE_S = 2.0
# A source that could not be parked is tried again this often.
_PARK_AGAIN_S = 60.0
_UNTRIED = "its parking could not be tried; see the alarm"
_CUT_OFF = Text(
    "A run was cut off, by a power cut or a crash. Nothing heats until you acknowledge this and resume it.",
    "运行因断电或故障而中断。确认本报警并继续运行之前，不会加热。",
)
_BUSY = Text("the station is busy", "工作站正忙")
_STOPPED_FIRST = Text("a stop came before it could start", "启动前已收到停止命令")
_IN_RUN = ("running", "paused")
# How long to wait for the run to answer a change: less than a client waits for its reply
_CHANGE_S = 20.0


class Station:
    def __init__(self, site: Site) -> None:
        self.site = site
        self._cart = cart = site.cart
        self.board = StationState(cart)
        self.board.update(pace=site.pace)
        self._lock = self.board.lock
        # Changed under the lock
        self.stops = 0  # how many stops were requested
        self._looks = 0
        self._claims = 0  # tasks that are queued or under way
        self._controls = Controls()  # those of the latest task
        self._tasks: queue.Queue[Callable[[], None]] = queue.Queue()
        # Used only by the working thread
        self._idle = IdleDisplay(site, self.board)
        self._pressed = False
        self._parked: set[Path] = set()  # parked runs whose marker cannot be deleted from the card
        self._guarded(self._idle.find_equipment, store=False)
        self._queue(self._recover)

    @property
    def _equipment(self) -> Job | None:
        return self._idle.equipment

    def work(self, shutdown: threading.Event) -> None:
        next_look, next_parking = 0.0, time.monotonic() + _PARK_AGAIN_S
        watchdog.ready()
        while not shutdown.is_set():
            watchdog.feed()
            try:
                self._do(self._tasks.get(timeout=0.1))
                next_look = 0.0
            except queue.Empty:
                self._heed_button()
                if time.monotonic() >= next_parking:
                    self._guarded(self._park_runs)
                    next_parking = time.monotonic() + _PARK_AGAIN_S
                if time.monotonic() >= next_look:
                    self._guarded(partial(self.site.idle, IDLE_S))
                    self._guarded(self._look)
                    next_look = time.monotonic() + IDLE_S
        self._idle.release()
        self.site.close()

    def _do(self, task: Callable[[], None]) -> None:
        self._guarded(self._idle.release)
        with self._lock:
            self.board.stopping = self._controls.stop.is_set()
            self.board.update(live={})
        self._guarded(task)
        self._guarded(self._list_runs)
        with self._lock:
            self._claims -= 1
            ended = {} if self._claims else {"activity": "idle", "run": None}
            self.board.update(**ended, status=None)

    def _list_runs(self) -> None:
        self.board.update(
            interrupted=[folder.name for folder in self._resumable()],
            unparked=[folder.name for folder in self._unparked()],
        )

    def _resumable(self) -> list[Path]:
        return [folder for folder in unfinished(self._cart.data / RUNS) if self.site.can_resume(folder)]

    def _unparked(self) -> list[Path]:
        return [folder for folder in unparked(self._cart.data) if folder not in self._parked]

    def start(self, procedure: Procedure[Any], job: Job, stops: int | None = None) -> str:
        """`stops` is the stop count when the command arrived, so that a later stop cancels a slow start."""
        checks.check_runnable(procedure, job, Clock().wall().date())
        against_registry.check_run(self._cart.data, job)
        Bench(job)
        start = self._start_entry(job)
        self._claim(partial(Record.create, self._cart.data / RUNS, start), follow_plan, start.id, stops)
        return start.id

    def _check(self, standard: str, person: str, stops: int | None = None) -> str:
        job = check_job(self._cart.data, standard, person)
        Bench(job)
        start = self._start_entry(job)
        self._claim(
            partial(Record.create, self._cart.data / HOLDS, start), follow_plan, start.id, stops, standard
        )
        return start.id

    def _start_entry(self, job: Job) -> Start:
        return start_entry(job, Clock().wall(), seed=self.site.seed(), data=self._cart.data)

    def resume(self, run: str | None = None, stops: int | None = None) -> str:
        """Goes on after a pause, or with a run that was interrupted."""
        with self._lock:
            state = self.board.state()
            if state["activity"] in _IN_RUN and run in (None, state["run"]):
                self._controls.pause.clear()
                self.board.update(activity="running")
                return str(state["run"])
        waiting = [f for f in self._resumable() if run in (None, f.name, _printable(f.name))]
        if not waiting:
            raise InputError(Text("there is no such interrupted run", "没有可继续的运行"))
        self._claim(partial(Record, waiting[-1]), follow_plan, waiting[-1].name, stops)
        return waiting[-1].name

    def pause(self) -> None:
        with self._lock:
            if self.board.state()["activity"] not in _IN_RUN:
                raise InputError(Text("no run is under way", "当前没有运行"))
            (controls := self._controls).pause.set()
            self.board.update(activity="paused")
        controls.look.set()

    def request(self, request: Request) -> None:
        with self._lock:
            state = self.board.state()
            if state["activity"] != "running" or not (state["status"] or {}).get("in_set"):
                raise InputError(Text("no reading set is under way", "当前没有进行中的读数"))
            reason = understand(Ask(key="reason", text=text(""), kind="text"), request.reason)
            self._controls.request = replace(request, reason=str(reason))
            self._controls.look.set()

    def _change(self, change: Change | _Retype) -> Text | None:
        """Passes a change to the run, which checks and journals it. Returns the run's query, if it has one."""
        if isinstance(change, Change) and change.reason.strip():
            reason = understand(Ask(key="reason", text=text(""), kind="text"), change.reason)
            change = replace(change, reason=str(reason))
        elif isinstance(change, Change):
            change = replace(change, reason="")
        answer: Future[Text | None] = Future()
        with self._lock:
            if self.board.state()["activity"] not in _IN_RUN:
                raise InputError(Text("no run is under way", "当前没有运行"))
            self._controls.changes.append((change, answer))
            self._controls.look.set()
        wait([answer], _CHANGE_S)
        if answer.cancel():
            raise InputError(
                Text(
                    "the run is waiting for an instrument, or has ended; nothing was changed",
                    "运行正在等待仪器应答或已结束，未作任何更改",
                )
            )
        return answer.result()

    def look_at(self, look: Callable[[], object]) -> int:
        """Queues `look` while idle. Returns a number, under which the result will appear in the state."""

        def task(number: int) -> None:
            try:
                self.board.update(seen={"number": number, "found": look()})
            except (InputError, FileError, InstrumentError, OSError) as error:
                words = msgspec.to_builtins(said(error))
                self.board.update(seen={"number": number, "error": str(error), "text": words})

        with self._lock:
            if self._claims:
                raise InputError(_BUSY)
            self._looks += 1
            self._queue(partial(task, self._looks))
            return self._looks

    def try_out(self, connection: Connection, channel: int | None, unit: str) -> dict[str, Any]:
        with self.site.reach(connection) as actual:
            return try_instrument(actual, channel, unit)

    def stop(self) -> None:
        with self._lock:
            self.stops += 1
            self._controls.stop.set()
            # Withdraw the prompt, or `calcart park` would be shown the stopped run's question.
            self.board.stopping = True
            self.board.prompt(None)

    def set(self, source: str | None, celsius: float, stops: int | None = None) -> str:
        """Holds a temperature, watched like a run, until it is stopped."""
        job = self._equipment
        driven = (
            [s.id for s in job.sources if s.instrument and s.range and source in (None, s.id)] if job else []
        )
        if job is None or len(driven) != 1:
            raise InputError(
                Text(
                    "name one connected source of the equipment in station.toml, or of the last run",
                    "请指定 station.toml 所列设备或上次运行中的一个已连接热源",
                )
            )
        checks.check_setpoint(job, driven[0], celsius)
        start, work = self._start_entry(job), keep_at(driven[0], celsius)
        self._claim(partial(Record.create, self._cart.data / HOLDS, start), work, start.id, stops)
        return start.id

    def park(self, by_hand: bool = False) -> None:
        with self._lock:
            self.stop()
            self._idle.break_off()
            self._controls = Controls(by_hand=by_hand)
            self._queue(partial(self._park, self._controls))
            self.board.update(activity="parking", parked=None)

    def acknowledge(self, times: Collection[datetime] | None = None) -> list[Alarm]:
        return self._cart.alarms.acknowledge(times)

    def _claim(
        self,
        open_record: Callable[[], Record],
        work: Work,
        name: str,
        stops: int | None,
        check: str | None = None,
    ) -> None:
        """`check` is the standard of an intermediate check."""
        activity = "running" if work is follow_plan else "holding"
        self._cart._refuse_heating()
        refuse_if_updating(self._cart.data)
        with self._lock:
            if stops not in (None, self.stops):
                raise InputError(_STOPPED_FIRST)
            if activity == self.board.state()["activity"] == "holding":
                self._controls.stop.set()
            elif self._claims:
                raise InputError(_BUSY)
            # Each task has the controls that it was queued with, so that a stop meant for one cannot miss it.
            self._controls = Controls()
            self._queue(partial(self._conduct, open_record, work, self._controls))
            self.board.update(activity=activity, run=name, cooling=None, last=None, check=check)

    def _queue(self, task: Callable[[], None]) -> None:
        self._claims += 1
        self._tasks.put(task)

    def _guarded(self, task: Callable[[], object], store: bool = True) -> None:
        """Turns any error into an alarm, so that the station stays up."""
        try:
            task()
        except (InputError, FileError, InstrumentError, OSError) as error:
            text = Text("The station could not go on: ", "工作站无法继续：") + said(error)
            self._cart.alarms.sound("station", text, store=store)
        except Exception as error:
            logging.getLogger("calcart").exception("the station's task failed")
            text = Text("An error in calcart: ", "calcart 内部错误：") + repr(error)
            self._cart.alarms.sound("internal", text, store=store)

    def _show_step(self, step: progress.Step | None) -> None:
        """Shows the progress of writing the documents, in the run's activity line."""
        if step:
            status = self.board.state()["status"] or msgspec.to_builtins(Status())
            self.board.update(status=status | {"activity": msgspec.to_builtins(step.words)})

    def _conduct(self, open_record: Callable[[], Record], work: Work, controls: Controls) -> None:
        self._cart.alarms.refuse_heating()
        with open_record() as record:
            run = record.run
            self._parked.discard(record.folder)
            if (end := record.settled_end) is None:
                operator, wiring = self.site.prepare(record, self.board)
                self._idle.follow(run.job, is_run=not isinstance(run.job, IdleJob) and work is follow_plan)
                end = sit(record, operator, controls, wiring, work)
            parked = is_parked(record.folder)
        if run.over and isinstance(run.job, CheckJob):
            control_chart.keep(self._cart.data, run)
        elif run.over:
            # The documents of 64 gratings take a Pi longer than the watchdog waits.
            with progress.listening(self._show_step):
                apart(draft_of, record.folder, meanwhile=watchdog.feed)
        last = {
            "run": run.start.id,
            "record": str(record.folder),
            "ending": end.ending,
            "code": end.code,
            "reason": end.reason,
            "parked": parked,
        }
        self.board.update(last=last)

    def _recover(self) -> None:
        """Parks cut-off runs at start-up: after a power cut, a controller returns to its last set point by itself."""
        cut_off = [folder for folder in self._unparked() if self.site.can_resume(folder)]
        self._park_runs()
        for folder in cut_off:
            self._cart.alarms.sound("cut-off", _CUT_OFF, folder.name)
        for number, problem in enumerate(self._cart.problems, 1):
            self._cart.alarms.sound(f"settings:{number}", problem)
        self._idle.recall_last_run()

    def _park_runs(self, controls: Controls | None = None) -> list[Parked]:
        """Without `controls` nobody is asked, and a source that is set by hand only raises the alarm."""
        if controls is None:
            (controls := Controls()).stop.set()
        outcomes: list[Parked] = []

        def park_run(folder: Path) -> None:
            outcomes.append(Parked(source=folder.name, problem=_UNTRIED))
            tried = park_folder(folder, self.board, controls, self._cart, self._equipment)
            outcomes[-1:] = tried
            if not is_parked(folder) and not any(outcome.problem for outcome in tried):
                self._parked.add(folder)

        for folder in self._unparked():
            self._idle.release()
            self._guarded(partial(park_run, folder))
        self.board.update(unparked=[folder.name for folder in self._unparked()])
        return outcomes

    def _park(self, controls: Controls) -> None:
        outcomes = {outcome.source: outcome.problem for outcome in self._park_runs(controls)}
        if (job := self._equipment) and not controls.by_hand:
            others = [source for source in job.sources if source.instrument and source.id not in outcomes]
            with self.site.bench(job) as bench:
                parked = park_each(bench, others)
            for source in others:
                outcomes[source.id] = problem = parked[source.id].problem
                if problem:
                    self._cart.alarms.sound(f"not-parked:{source.id}", parking.warning(source, problem))
        self.board.update(parked=outcomes)

    def _heed_button(self) -> None:
        was, self._pressed = self._pressed, self._cart.stop_pressed()
        if self._pressed and not was:
            self.park()

    def _is_wanted(self) -> bool:
        self._heed_button()
        return not self._tasks.empty()

    def _look(self) -> None:
        # Refresh the list, as a run can be given up without the station knowing.
        waiting, runs = self.board.state()["interrupted"], self._cart.data / RUNS
        self.board.update(interrupted=[name for name in waiting if is_unfinished(runs / name)])
        self._idle.look(self._is_wanted)
