"""Takes a source to a plateau, and waits until it is steady there."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import NoReturn

from app.engine._following import most_offset
from app.engine._progress import Arrival, Response, Settling, most_droop
from app.engine.monitor import _READ_BACK_ROUNDED, READ_BACK, SourceMonitor
from app.engine.paces import Paces
from app.engine.safety import off_the_point
from app.engine.waiting import Desk
from app.instruments.bench import Bench
from procedures import _costs as costs
from procedures.checks import check_setpoint
from procedures.forecast import ROOM, Position, warm_target
from procedures.metrology.steadiness import BY_OPERATOR, Watch, period_of
from procedures.pace import Pace, Ramp, Timing
from procedures.steps import Ask, Instruction, Plateau
from procedures.text import COLON, Text

_DISPLAY = ""  # the channel name that stands for the source's own display
_WAITING = Text("waiting until it is steady", "等待温度稳定")


@dataclass(frozen=True)
class Steady:
    criterion: Text | None = None
    unsteady: Text | None = None
    reason: str = ""


class Skipped(Exception):
    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason


class _MovingAgainError(Exception):
    """The source is making progress again, so the question to the operator is withdrawn."""


class PlateauController:
    def __init__(self, desk: Desk, bench: Bench, paces: Paces | None = None) -> None:
        self._desk = desk
        self._paces = paces or Paces(None, bench.job)
        self._warming: SourceMonitor | None = None
        self._calm: list[tuple[float, float]] = []  # the reference since it was last steady
        self._approach: list[tuple[float, float]] = []  # the reference on the way to the point
        self._bench = bench
        self._job = bench.job
        self._in_use: SourceMonitor | None = None
        self._plateau: Plateau | None = None  # the plateau being approached or held
        self._reached = False
        self._steady: Steady | None = None
        self._deadline = 0.0
        self._arrived_at = 0.0  # when the display reached its set point
        self._least_miss = math.inf  # the smallest error trimmed in this wait, °C
        self._response: Response | None = None
        # By source: the last point, and the trim that it needed
        self._trims: dict[str, tuple[float, float]] = {}
        self._while_asking: Callable[[], bool] | None = None  # whether the open question has become needless
        for source in self._job.sources:
            if source.instrument is None and source.id in desk.record.run.driven:
                self._in_use = SourceMonitor(desk, bench, source)
                self._in_use._watch_as_left()

    @property
    def _monitor(self) -> SourceMonitor:
        assert self._in_use
        return self._in_use

    @property
    def _pace(self) -> Pace:
        return self._paces.of(self._monitor.source.id)

    @property
    def setpoint(self) -> float | None:
        return self._in_use.setpoint if self._in_use else None

    def poll(self) -> None:
        for monitor in filter(None, (self._in_use, self._warming)):
            monitor.poll()
        if self._steady and (reference := self._desk.status.reference) is not None:
            self._calm = [*self._calm[-180:], (self._desk.now, reference)]
        self._note_progress()

    def _show_ages(self) -> None:
        if self._in_use:
            self._in_use._show_ages()

    def _keep_only(self, sources: Collection[str]) -> None:
        """Parks the preheating source unless it is one of `sources`."""
        if (warming := self._warming) and warming.source.id not in sources:
            self._warming = None
            warming.park()

    @property
    def source(self) -> str | None:
        return self._in_use.source.id if self._in_use else None

    def position(self, setup: Instruction | None) -> Position:
        status = self._desk.status
        now = status.setpoint if status.display is None else status.display
        temperatures = {self.source: now} if self.source and now is not None else {}
        if self._warming and self._warming.setpoint is not None:
            temperatures[self._warming.source.id] = self._warming.setpoint
        return Position(
            temperatures, self._plateau if self._reached else None, self._steady is not None, setup
        )

    def warm(self, plateau: Plateau) -> None:
        """Preheats the next source for its first point. It is watched like the source in use."""
        source = self._job.find_source(plateau.source)
        if self._warming or source.instrument is None:
            return
        check_setpoint(self._job, source.id, target := warm_target(plateau), plateau.reference)
        self._warming = monitor = SourceMonitor(self._desk, self._bench, source)
        monitor.in_use = False
        monitor.command(target)
        self._desk.note(
            "warming",
            source.label + Text(f" is warming to {target:g} °C for later.", f"提前预热至 {target:g} °C。"),
        )

    def use(self, name: str) -> None:
        """Switches to a source and parks the previous one. Refuses a source that is too hot for the probes."""
        if self._in_use and self._in_use.source.id == name:
            return
        if self._in_use:
            self._leave()
        if self._warming and self._warming.source.id == name:
            self._in_use, self._warming = self._warming, None
            self._in_use.in_use = True
        else:
            self._in_use = SourceMonitor(self._desk, self._bench, self._job.find_source(name))
        if (display := self._monitor.display()) is not None:
            self._monitor.guard.check_before_loading(display)

    def release(self) -> None:
        """Parks a connected source that the plan no longer needs."""
        if self._in_use and self._in_use.driver:
            self.unsettle()
            self._leave()

    def hold(self, plateau: Plateau) -> Steady:
        held = self._plateau
        if held is None or replace(held, reference=plateau.reference) != plateau:
            self._reached = False
        if held != plateau or not self._reached:
            self.unsettle()
        self._plateau, self._monitor.placed = plateau, (plateau.reference,)
        self._wait_afresh()
        if not self._reached:
            if gave_up := self._reach(plateau):
                return gave_up
            self._reached = True
            return self.settle((plateau.reference,), arriving=True)
        return self._steady or self.settle((plateau.reference,))

    def keep(self, source: str, celsius: float) -> NoReturn:
        """Holds a temperature, without taking readings, until it is stopped."""
        check_setpoint(self._job, source, celsius)
        self.use(source)
        self._set(celsius)
        self._monitor._watch_if_inside()
        self._desk.doing(Text(f"holding {celsius:g} °C", f"保持 {celsius:g} °C"))
        while True:
            self._desk.poll()

    def unsettle(self, handling: bool = False) -> None:
        """Makes the next set wait for steadiness again. With `handling`, the probes may be out of the source."""
        self._steady = None
        if self._in_use:
            (self._in_use.guard.moved if handling else self._in_use.guard.unsettled)()
            self._in_use.placed = () if handling else self._in_use.placed

    def _hand_over(self) -> SourceMonitor:
        """Hands the source over for a ramp, after which any plateau must be reached anew."""
        self.unsettle()
        self._reached, self._response, self._calm = False, None, []
        return self._monitor

    def vouch(self) -> None:
        """Before a set is accepted: waits for any suspected fault to be confirmed or cleared; checks the settings."""
        self._desk.poll()
        while self._monitor.guard.suspicious:
            self._desk.poll()
        self._monitor.check_settings()

    def settle(self, channels: Sequence[str], arriving: bool = False) -> Steady:
        assert self._plateau
        plateau, desk, began = self._plateau, self._desk, self._desk.now
        self._approach = self._approach if arriving else []
        connected = [name for name in channels if self._bench.channels[name].connection]
        self._monitor.placed = channels
        self._wait_afresh()
        try:
            steady = self._watch(plateau, connected or ([_DISPLAY] if self._monitor.driver else []))
        finally:
            desk.status.drift = desk.status.nearness = desk.status.criterion = None
        if len(connected) < len(channels) and not steady.unsteady:
            criterion = plateau.criterion.by_eye
            ask = (
                Text("Confirm when the temperature is steady: ", "温度稳定后请确认：")
                + criterion
                + Text(".", "。")
            )
            desk.instruct(Instruction("steady", ask))
            steady = Steady(BY_OPERATOR + criterion)
        self._steady = steady
        if not steady.unsteady:
            point, seconds = plateau.point, round(desk.now - began)
            self._pace.timings.append(Timing("settle" if arriving else "resettle", point, point, seconds))
        return steady

    def _watch(self, plateau: Plateau, channels: list[str]) -> Steady:
        desk, criterion = self._desk, plateau.criterion
        if period_s := period_of(self._calm):
            self._pace.see_swing(period_s)
        watches = {name: Watch(criterion, self._pace.swing_s) for name in channels}
        reference, settling = watches.get(plateau.reference), Settling(plateau.point)
        if reference:
            reference.recall([sample for sample in self._approach if sample[0] <= self._arrived_at])
            for sample in self._approach:
                if sample[0] > self._arrived_at:
                    reference.add(*sample)
        desk.status.criterion = criterion.by_eye
        desk.doing(_WAITING)
        self._least_miss = math.inf
        self._wait_afresh(max(criterion.soak_s, criterion.window_s))

        def in_band() -> bool:
            return reference is None or reference.in_band(plateau.point)

        while watches:
            desk.poll()
            if met := self._judge(plateau, watches):
                self._calm = watches[channels[0]].latest()
                # If the method has no band that would catch a slipping probe, the guard holds the offset fixed.
                for name, watch in watches.items():
                    if standard := self._job.find_standard(name):
                        display = self._monitor.display()
                        self._monitor.guard.steady(standard, watch.level(), display, criterion.band is None)
                if reference is None or in_band():
                    return Steady(met)
                if gave_up := self._trim(plateau, reference):
                    return gave_up
            if (window := watches[channels[0]].latest()) and settling.progresses(window):
                self._wait_afresh()
            if gave_up := self._out_of_patience(lambda: bool(self._judge(plateau, watches)) and in_band()):
                return gave_up
        return Steady()

    def _judge(self, plateau: Plateau, watches: dict[str, Watch]) -> Text | None:
        """Adds the last poll's values. Returns the criterion that is met, if every thermometer meets one."""
        desk, monitor = self._desk, self._monitor
        for name, watch in watches.items():
            value = desk.status.display if name == _DISPLAY else monitor.temperatures.get(name)
            if value is None:
                watch.restart()
            else:
                watch.add(desk.now, value)
        first = next(iter(watches.values()))
        desk.status.drift, desk.status.band = first.drift(), first.band(plateau.point)
        desk.status.nearness = min(watch.nearness() for watch in watches.values())
        if reference := watches.get(plateau.reference):
            # During its dead time, a calm reference may not yet have responded to the last set point.
            past_s = desk.now - self._arrived_at - monitor.guard.dead_s(plateau.reference)
            if self._response and not self._response.seen and past_s < plateau.criterion.window_s:
                return None
            if past_s < 0 and not reference.in_band(plateau.point):
                return None
        met = first.steady()
        return met if met and all(watch is first or watch.steady() for watch in watches.values()) else None

    def _trim(self, plateau: Plateau, reference: Watch) -> Steady | None:
        """Corrects the set point by the predicted final error, when the reference is steady but off the point."""
        monitor, setpoint = self._monitor, self.setpoint
        assert setpoint is not None
        to_come = (reference.drift() or 0) * (monitor.guard.lag_s(plateau.reference) or 0) / 60
        miss = reference.level() + to_come - plateau.point
        wanted, display = round(setpoint - miss, 1), self._desk.status.display
        if display is not None and abs(display - setpoint) > most_droop(setpoint):
            reference.restart()  # the source has not reached its set point; judge again after a window
            return None
        if abs(wanted - plateau.point) > most_offset(plateau.point):
            raise off_the_point(self._bench.channels[plateau.reference].label, reference.level(), setpoint)
        if abs(miss) <= (plateau.criterion.band or 0) / 2:
            return None
        reference.restart()
        if not self._allows(wanted):
            return None
        self._trims[plateau.source] = plateau.point, wanted - plateau.point
        # Repeat the approach only if the trim goes against the prescribed direction.
        against = plateau.via is not None and (wanted - setpoint) * (plateau.via - plateau.point) > 0
        deadline = self._deadline
        gave_up = self._reach(plateau if against else replace(plateau, via=None))
        # A trim that does not reduce the error must not extend the deadline, though the display moves.
        if abs(miss) > 0.9 * self._least_miss:
            self._deadline = deadline
        self._least_miss = min(self._least_miss, abs(miss))
        self._desk.doing(_WAITING)
        return gave_up

    def _allows(self, setpoint: float) -> bool:
        source = self._monitor.source
        return all(low <= setpoint <= high for low, high in filter(None, (source.range, source.fluid_range)))

    def _trimmed(self, celsius: float, plateau: Plateau) -> float:
        """Applies the last point's trim: scaled down nearer to ambient, where the error is smaller, but never up."""
        point, trim = self._trims.get(plateau.source, (plateau.point, 0.0))
        if point != plateau.point:
            trim *= min(max((plateau.point - ROOM) / (point - ROOM), 0.0), 1.0) if point != ROOM else 1.0
        return round(celsius + trim, 1) if trim and self._allows(celsius + trim) else celsius

    def _leave(self) -> None:
        self._monitor.park()
        self._in_use, self._plateau, self._reached, self._calm = None, None, False, []
        status = self._desk.status
        status.setpoint = status.display = status.reference = status.band = None
        status.display_age_s = status.reference_age_s = None

    def _reach(self, plateau: Plateau) -> Steady | None:
        for value in (plateau.point, plateau.point if plateau.via is None else plateau.via):
            check_setpoint(self._job, plateau.source, value, plateau.reference)
        self._desk.status.band = None
        target = self._trimmed(plateau.point, plateau)
        tolerance = READ_BACK if target == plateau.point else _READ_BACK_ROUNDED
        if plateau.via is not None and (turn := plateau.turn(self._temperature(plateau, target))) is not None:
            self._set(via := self._trimmed(turn, plateau), tolerance)
            if gave_up := self._arrive(via, 0.2 * abs(turn - plateau.point)):
                self._set(target, tolerance)
                return gave_up
        self._set(target, tolerance)
        return self._arrive(target, 0.2 + 0.001 * abs(target), soaks=bool(plateau.criterion.soak_s))

    def _temperature(self, plateau: Plateau, target: float) -> float | None:
        """The best estimate of the working zone's temperature."""
        monitor = self._monitor
        if not monitor.driver:
            known = monitor.celsius(plateau.reference, monitor.signal(plateau.reference))
            return self.setpoint if known is None else known
        display = monitor.display()
        return None if display is None else display - (target - plateau.point)

    def _arrive(self, target: float, tolerance: float, soaks: bool = False) -> Steady | None:
        """Waits until the display reaches the target. For a manual source, the operator has already confirmed that."""
        desk, start, began = self._desk, self._monitor.display(), self._desk.now
        self._approach, self._arrived_at = [], began
        desk.doing(Text(f"going to {target:g} °C", f"趋向 {target:g} °C"))
        if start is None:
            return None
        arrival = Arrival(began, start, target, tolerance, soaks)
        pace, ramp = self._pace, Ramp(start, target) if abs(target - start) > 2 else None

        def progresses() -> bool:
            reference, display, before = desk.status.reference, desk.status.display, arrival.progressed
            self._approach = [] if reference is None else [*self._approach[-720:], (desk.now, reference)]
            if display is not None:
                arrival.add(desk.now, display)
            if ramp and display is not None:
                ramp.add(desk.now - began, display)
                pace.under_way = ramp.foreseen() or pace.under_way
            return arrival.progressed > before

        try:
            while True:
                desk.poll()
                if progresses():
                    self._wait_afresh()
                near = arrival.is_near(desk.status.display) and arrival.is_near(self._monitor.display())
                if near or arrival.has_settled(desk.now):
                    self._arrived_at = desk.now if near else arrival.progressed
                    pace.timings += [ramp.finished()] if ramp else []
                    return None
                if gave_up := self._out_of_patience(progresses):
                    return gave_up
        finally:
            pace.under_way = None

    def _note_progress(self) -> None:
        if self._response and (reference := self._desk.status.reference) is not None:
            self._response.add(self._desk.now, reference)
        if self._while_asking and self._while_asking():
            raise _MovingAgainError

    def _wait_afresh(self, needed_s: float = 0.0) -> None:
        """Restarts the time-out after progress, adding `needed_s`, the time that the method itself needs."""
        self._deadline = max(self._deadline, self._desk.now + needed_s + 60 * self._job.method.patience_min)

    def _out_of_patience(self, moves_again: Callable[[], bool]) -> Steady | None:
        if self._desk.now < self._deadline:
            return None
        minutes = f"{self._job.method.patience_min:g} min"
        problem = Text(
            f"it was not steady at the point, and had come no nearer to that for {minutes}",
            f"未在温度点达到稳定，且 {minutes} 内无进展",
        )
        choices = {
            "wait": Text("Wait longer", "继续等待"),
            "read": Text("Read now, as a departure from the method", "立即读数，记为对方法的偏离"),
            "skip": Text("Skip this set", "跳过本组读数"),
        }
        status, record = self._desk.status, self._desk.record
        asked = status.step + COLON + problem
        asked += costs.warning(record.procedure, record.run, status.key) if status.key else ""
        self._while_asking = moves_again
        try:
            choice = self._desk.answer(Ask(key="unsteady", text=asked, kind="choice", choices=choices)).value
        except _MovingAgainError:
            choice = "wait"
            going_on = Text(
                "The source is making progress again; the run goes on.", "热源已恢复正常，继续运行。"
            )
            self._desk.note("progress", going_on)
        finally:
            self._while_asking = None
        if choice == "skip":
            raise Skipped(self._desk.reason())
        self._wait_afresh()
        return Steady(unsteady=problem, reason=self._desk.reason()) if choice == "read" else None

    def _set(self, celsius: float, tolerance: float = READ_BACK) -> None:
        if self.setpoint is None or self._response is None or self._response.setpoint != celsius:
            self._response = Response(celsius, self.setpoint)
        self._monitor.command(celsius, tolerance)
        desk, source = self._desk, self._monitor.source
        if source.instrument is None:
            name = source.label
            ask = Text(
                f"Set {name.en} to {celsius:g} °C, and confirm when its display has reached that.",
                f"请将 {name.zh} 设定为 {celsius:g} °C，其显示值到达后请确认。",
            )
            desk.instruct(Instruction("set", ask, {"source": source.id, "celsius": celsius}))
            self._monitor.guard.confirm_set()


Holder = PlateauController  # its name in calcart 0.1
