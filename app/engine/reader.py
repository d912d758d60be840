"""Takes one action's readings, from instruments or from the operator, and journals them."""

import contextlib
from collections.abc import Callable, Sequence
from functools import partial

from msgspec.structs import replace

from app.engine import _typed as typed
from app.engine.traces import Traces
from app.engine.waiting import Desk, _implausible, _Retype
from app.instruments.bench import Bench
from hal.errors import ChangedError, InstrumentError, OverloadError
from procedures import checks
from procedures._replanning import tried
from procedures.entries import Origin, Reading, _Retyped
from procedures.errors import InputError
from procedures.job import Channel
from procedures.run import ReadingSet, raw
from procedures.schema import Span
from procedures.steps import Ask, Read
from procedures.text import COLON, Text
from procedures.units import EMISSIVITY

_PLAUSIBLE = {"°C": (-10.0, 50.0), "%RH": (1.0, 100.0), EMISSIVITY: (0.05, 1.1)}


class Reader:
    def __init__(self, desk: Desk, bench: Bench) -> None:
        self._desk = desk
        self._bench = bench
        self.traces = Traces(desk, bench)
        self._on_read: Callable[[Sequence[Reading]], None] = lambda _: None
        self._last: tuple[Ask, Channel] | None = None  # how the latest typed reading was asked for

    def read(self, action: Read, point: float | None, script: Sequence[Read] = ()) -> None:
        """`script` has all the reads of the set."""
        bench, desk = self._bench, self._desk
        waiting = [bench.channels[name] for name in action.channels]
        while waiting:
            channel = waiting[0]
            if channel.connection and channel.window:
                sweep = desk.persist(partial(bench.sweep, channel))
                readings = [self._peak(c, action, sweep[c.id]) for c in waiting if c.id in sweep]
            elif channel.connection and action.pick:
                value, file, origin = self.traces.take(channel, action.pick, point or 0.0)
                readings = [_reading(channel, action, value, origin)]
                readings[0].file = file
            elif channel.connection and action.may_fail and channel.role == "device":
                readings = [self._or_fault(channel, action)]
            elif channel.connection:
                value = desk.persist(partial(bench.read, channel))
                readings = [_reading(channel, action, value, bench.origin(channel))]
            else:
                readings = [self._typed(channel, action, point, script)]
            desk.record.write(*readings)
            if not channel.connection:
                self._offer_again(sum(len(one.readings) for one in desk.record.run.sets), channel)
            self._on_read(readings)
            waiting = [c for c in waiting if c.id not in {reading.channel for reading in readings}]

    def _or_fault(self, channel: Channel, action: Read) -> Reading:
        """One dead device must not end the run of the others."""
        bench = self._bench

        def read() -> float | None:
            for _ in range(2):
                with contextlib.suppress(OverloadError):
                    return bench.read(channel)
            return None

        fault = Text("it is open, or past the range of its meter", "开路或超出电测仪表的量程")
        try:
            value = self._desk.persist(read)
        except InstrumentError as error:
            others = [c.connection for c in bench.channels.values() if c is not channel]
            others += [source.instrument for source in bench.job.sources]
            if isinstance(error, ChangedError) or channel.connection in others:
                raise
            # The error may have come from the safety watch, and must then end the run.
            self._desk.check()
            value, fault = None, Text("its instrument does not answer", "其仪器无应答")
        reading = _reading(channel, action, value, bench.origin(channel))
        reading.fault = fault if value is None else None
        return reading

    def _peak(self, channel: Channel, action: Read, peaks: list[float]) -> Reading:
        reading = _reading(
            channel, action, peaks[0] if len(peaks) == 1 else None, self._bench.origin(channel)
        )
        if len(peaks) != 1:
            many = Text(f"{len(peaks)} peaks in its window", f"波长窗口内有 {len(peaks)} 个峰")
            reading.fault = many if peaks else Text("no peak in its window", "波长窗口内无峰")
        return reading

    def _typed(self, channel: Channel, action: Read, point: float | None, script: Sequence[Read]) -> Reading:
        pick, run = action.pick, self._desk.record.run
        text = Text("Read ", "请读取 ") + channel.mention + (COLON + pick.text if pick else "")
        plausible = pick.section if pick and pick.unit == "m" else self._plausible(channel, point)
        ask = Ask(
            key="reading",
            text=text,
            kind="number",
            unit=pick.unit if pick else channel.unit,
            plausible=plausible,
        )
        taken = run.sets[-1]
        reading = _reading(channel, action, None, "typed" if run.start.seed is None else "simulated")
        reading.by_hand = reading.origin == "simulated"
        earlier = raw(taken.of(channel.role, channel.id))
        series = typed.Series(
            len(earlier) + 1,
            max(sum(channel.id in read.channels for read in script), len(earlier) + 1),
            earlier[-1] if earlier else None,
            typed.digit(run.job, channel, ask.unit, earlier),
        )
        doubt = partial(self._doubt, taken, channel, reading)
        value = self._desk.ask(ask, channel=channel.id, series=series, doubt=doubt)
        assert isinstance(value, float)
        reading.value, self._last = value, (ask, channel)
        return reading

    def _doubt(self, taken: ReadingSet, channel: Channel, reading: Reading, value: float) -> Text | None:
        record = self._desk.record
        others = [one for one in taken.of(channel.role, channel.id) if one is not reading]
        return typed.doubt(
            record.procedure, record.run, taken, channel, replace(reading, value=value), others
        )

    def _offer_again(self, number: int, channel: Channel) -> None:
        run = self._desk.record.run
        taken, reading = run.numbered[number]
        digit = typed.digit(run.job, channel, reading.unit, raw(taken.of(channel.role, channel.id)))
        assert reading.value is not None
        self._desk.status.typed = typed.Last(
            number, channel.id, channel.label, reading.value, reading.unit, digit or 1.0
        )

    def _retype(self, again: _Retype) -> Text | None:
        """Corrects the last typed reading, and journals both values. Returns a query if the new one is doubtful."""
        record, last = self._desk.record, self._desk.status.typed
        if last is None or self._last is None or last.number != again.number:
            raise InputError(Text("that reading can no longer be undone", "该读数已不能撤销"))
        (ask, channel), (taken, reading) = self._last, record.run.numbered[last.number]
        if again.value == reading.value:
            return None
        query = _implausible(ask, again.value) or self._doubt(taken, channel, reading, again.value)
        if query and not again.sure:
            return query
        what = record.procedure.describe(taken.key) + COLON + channel.label
        old, new = (f"{value:.12g} {reading.unit}" for value in (reading.value, again.value))
        what += Text(
            f", row {reading.row}, was typed again: {old} → {new}",
            f" 第 {reading.row} 行重新输入：{old} → {new}",
        )
        entry = _Retyped(number=last.number, value=again.value, what=what)
        if taken.status != "open":
            # The set was checked against its limits when it ended, and must pass with the new value too.
            trial = tried(record.run, [entry])
            breaches = checks.breaches(record.procedure, trial, trial.numbered[last.number][0])
            if taken.status != "accepted" or breaches:
                lead = Text("with that value, the set must be taken again", "改为该值后，本组须重新读数")
                raise InputError(lead + (COLON + breaches[0] if breaches else ""))
        record.write(entry)
        self._offer_again(last.number, channel)
        self._on_read([reading])
        return None

    def _plausible(self, channel: Channel, point: float | None) -> Span | None:
        sensor = self._bench.job.find_sensor(channel.id)
        if sensor is None or point is None:
            return None if sensor else _PLAUSIBLE.get(channel.unit)
        reach = 3 + 0.005 * abs(point)
        try:
            low, high = sorted((sensor.signal(point - reach), sensor.signal(point + reach)))
        except InputError:
            return None
        return low, high


def _reading(channel: Channel, action: Read, value: float | None, origin: Origin) -> Reading:
    unit = action.pick.unit if action.pick else channel.unit
    return Reading(
        channel=channel.id,
        role=channel.role,
        row=action.row,
        tag=action.tag,
        value=value,
        unit=unit,
        origin=origin,
    )
