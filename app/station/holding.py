"""Takes a source to a plateau, waits until it is steady, and watches it there."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from app.station import parking
from app.station.bench import Bench
from app.station.desk import Desk
from hal.errors import InstrumentError
from hal.roles import HeatSource
from procedures.checks import setpoint_limits
from procedures.entries import Parked, SetPoint, Trend
from procedures.equipment import Source
from procedures.errors import InputError, OutOfRangeError
from procedures.metrology.steadiness import OSCILLATIONS, Watch
from procedures.steps import Ask, Instruction, Plateau
from procedures.text import Text

TREND_S = 60.0
# A set point reads back to within half a digit of 0.1 °C, or of 0.1 °F, °C.
READ_BACK = 0.06
# A controller's own error is trimmed out by at most this. A larger miss is no such error, °C.
MOST_TRIM = 15.0
_DISPLAY = ""  # stands among the watched channels for the source's own display


@dataclass(frozen=True)
class Steady:
    criterion: Text | None = None
    unsteady: Text | None = None
    reason: str = ""


class Skipped(Exception):
    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason


class Holder:
    def __init__(self, desk: Desk, bench: Bench) -> None:
        self._desk = desk
        self._bench = bench
        self._job = bench.job
        self._plateau: Plateau | None = None  # the one being made for, or held
        self._reached = False
        self._steady: Steady | None = None
        self._watches: dict[str, Watch] = {}
        self._next_trend = 0.0
        self._deadline = 0.0
        self.setpoint: float | None = None

    def hold(self, plateau: Plateau) -> Steady:
        held = self._plateau
        if held is None or replace(held, reference=plateau.reference) != plateau:
            self._reached = False
        if held != plateau or not self._reached:
            self._steady = None
        self._plateau = plateau
        self._wait_afresh()
        if not self._reached:
            if gave_up := self._reach(plateau):
                return gave_up
            self._reached = True
        return self._steady or self.settle((plateau.reference,))

    def unsettle(self) -> None:
        """Something was moved or went wrong: the next set waits anew."""
        self._steady = None

    def leave(self, for_source: str) -> None:
        """Parks the source in use, if the work now goes to another."""
        if self._plateau and self._plateau.source != for_source:
            source = self._source
            self._plateau, self._reached, self.setpoint = None, False, None
            if source.instrument is None:
                self._desk.instruct(parking.by_hand(source))
            parked = parking.park(self._bench, source) if source.instrument else Parked(source=source.id)
            self._desk.record.write(parked)
            if parked.problem:
                raise InstrumentError(f"“{source.id}” could not be parked: {parked.problem}")

    def poll(self) -> None:
        if self._plateau is None or self.setpoint is None:
            return
        desk, status, driver = self._desk, self._desk.status, self._driver
        status.display = desk.persist(driver.temperature) if driver else None
        values = {name: self._glance(name) for name in {self._plateau.reference, *self._watches} - {_DISPLAY}}
        values[_DISPLAY] = status.display
        status.setpoint, status.reference = self.setpoint, values[self._plateau.reference]
        for name, watch in self._watches.items():
            if (value := values[name]) is None:
                watch.restart()
            else:
                watch.add(desk.now, value)
        if desk.now >= self._next_trend:
            self._next_trend = desk.now + TREND_S
            reference = None if status.reference is None else round(status.reference, 4)
            desk.record.write(Trend(setpoint=self.setpoint, reference=reference, display=status.display))

    def settle(self, channels: Sequence[str]) -> Steady:
        assert self._plateau
        plateau, desk = self._plateau, self._desk
        connected = [name for name in channels if self._bench.channels[name].connection]
        watched = connected or ([_DISPLAY] if self._driver else [])
        self._watches = {name: Watch(plateau.criterion) for name in watched}
        self._wait_afresh()
        try:
            steady = self._watch(plateau)
        finally:
            self._watches, desk.status.drift = {}, None
        if len(connected) < len(channels) and not steady.unsteady:
            criterion = OSCILLATIONS if plateau.criterion.oscillations else plateau.criterion.text
            ask = (
                Text("Confirm when the temperature is steady: ", "温度稳定后请确认：")
                + criterion
                + Text(".", "。")
            )
            desk.instruct(Instruction("steady", ask))
            steady = Steady(Text("judged by the operator: ", "由校准员判定：") + criterion)
        self._steady = steady
        return steady

    def _watch(self, plateau: Plateau) -> Steady:
        desk = self._desk
        desk.doing(Text("waiting until it is steady", "等待温度稳定"))
        while self._watches:
            desk.poll()
            first = next(iter(self._watches.values()))
            desk.status.drift = first.drift()
            met = [watch.steady() for watch in self._watches.values()]
            if all(met):
                reference = self._watches.get(plateau.reference)
                if reference is None or reference.in_band(plateau.point):
                    return Steady(met[0])
                self._trim(plateau, reference)
            if gave_up := self._out_of_patience():
                return gave_up
        return Steady()

    def _trim(self, plateau: Plateau, reference: Watch) -> None:
        """Steady, but off the point by the reference: move the set point by the difference."""
        assert self.setpoint is not None
        miss = reference.mean() - plateau.point
        wanted = round(self.setpoint - miss, 1)
        low, high = self._source.range or (-math.inf, math.inf)
        worthwhile = abs(miss) > (plateau.criterion.band or 0) / 2
        if worthwhile and abs(wanted - plateau.point) <= MOST_TRIM and low <= wanted <= high:
            # A controller that shows whole degrees comes as near as it can.
            self._set(wanted, tolerance=0.51)
            reference.restart()

    def _reach(self, plateau: Plateau) -> Steady | None:
        standards = [s for s in [self._job.find_standard(plateau.reference)] if s]
        for name, (low, high) in setpoint_limits(self._job, plateau.source, standards).items():
            for value in (plateau.point, plateau.via):
                if value is not None and not low <= value <= high:
                    raise InputError(f"the set point {value:g} °C is outside {name}")
        if plateau.via is not None and (distance := plateau.via - plateau.point):
            now = self._temperature()
            if now is None or (now - plateau.point) / distance < 0.8:
                self._set(plateau.via)
                if gave_up := self._arrive(plateau.via, 0.2 * abs(distance)):
                    return gave_up
        self._set(plateau.point)
        return self._arrive(plateau.point, 0.2 + 0.001 * abs(plateau.point))

    def _arrive(self, target: float, tolerance: float) -> Steady | None:
        """Waits until the display comes near the target or passes it."""
        desk = self._desk
        desk.doing(Text(f"going to {target:g} °C", f"趋向 {target:g} °C"))
        # The operator who sets a source by hand confirms its arrival too.
        side = 0.0
        while self._driver:
            desk.poll()
            assert desk.status.display is not None
            miss = desk.status.display - target
            if abs(miss) <= tolerance or miss * side < 0:
                break
            side = miss
            if gave_up := self._out_of_patience():
                self._set(self._plateau.point if self._plateau else target)
                return gave_up
        return None

    def _wait_afresh(self) -> None:
        self._deadline = self._desk.now + 60 * self._job.method.patience_min

    def _out_of_patience(self) -> Steady | None:
        if self._desk.now < self._deadline:
            return None
        minutes = f"{self._job.method.patience_min:g} min"
        problem = Text(f"it was not steady at the point within {minutes}", f"{minutes} 内未在温度点达到稳定")
        choices = {
            "wait": Text("Wait longer", "继续等待"),
            "read": Text("Read now, as a departure from the method", "立即读数，记为对方法的偏离"),
            "skip": Text("Skip this set", "跳过本组读数"),
        }
        asked = self._desk.status.step + Text(": ", "：") + problem
        choice = self._desk.answer(Ask(key="unsteady", text=asked, kind="choice", choices=choices)).value
        if choice == "skip":
            raise Skipped(self._desk.reason())
        self._wait_afresh()
        return Steady(unsteady=problem, reason=self._desk.reason()) if choice == "read" else None

    def _set(self, celsius: float, tolerance: float = READ_BACK) -> None:
        source, driver, desk = self._source, self._driver, self._desk
        self.setpoint = None
        if driver:
            read_back = desk.persist(lambda: _write_and_check(driver, source, celsius, tolerance))
            desk.record.write(SetPoint(source=source.id, value=celsius, read_back=read_back))
        else:
            desk.record.write(SetPoint(source=source.id, value=celsius, read_back=None))
            name = source.label
            ask = Text(
                f"Set {name.en} to {celsius:g} °C, and confirm when its display has reached that.",
                f"请将 {name.zh} 设定为 {celsius:g} °C，其显示值到达后请确认。",
            )
            desk.instruct(Instruction("set", ask, {"source": source.id, "celsius": celsius}))
        self.setpoint = celsius

    def _temperature(self) -> float | None:
        assert self._plateau
        if self._driver:
            return self._desk.persist(self._driver.temperature)
        measured = self._glance(self._plateau.reference)
        return self.setpoint if measured is None else measured

    def _glance(self, name: str) -> float | None:
        """None while the channel cannot tell a temperature."""
        channel = self._bench.channels[name]
        if not channel.connection:
            return None
        try:
            return self._desk.record.run.convert(
                name, self._desk.persist(lambda: self._bench.glance(channel))
            )
        except OutOfRangeError:
            return None

    @property
    def _source(self) -> Source:
        assert self._plateau
        return self._job.find_source(self._plateau.source)

    @property
    def _driver(self) -> HeatSource | None:
        return self._bench.source(self._source)


def _write_and_check(driver: HeatSource, source: Source, celsius: float, tolerance: float) -> float:
    """The output goes on only once the set point is known to be ours."""
    driver.write_setpoint(celsius)
    read_back = driver.setpoint()
    if abs(read_back - celsius) > tolerance:
        raise InstrumentError(
            f"“{source.id}” was set to {celsius:g} °C and reads back {read_back:g} °C; "
            "is its set point protected or limited?"
        )
    driver.write_output(True)
    if driver.output() is False:
        raise InstrumentError(f"“{source.id}” does not switch its output on; has its cut-out tripped?")
    return read_back
