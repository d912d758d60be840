"""Ramps a source slowly out and back, and reads the reference at the moment that each contact changes.

Set points go through `SourceMonitor` and waits through `Desk`, so the limits, the safety watch, Stop and parking work
as on a plateau.
"""

import contextlib
import math
from collections import deque
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import combinations
from statistics import median
from typing import Any

from app.engine.monitor import _READ_BACK_ROUNDED, SourceMonitor
from app.engine.waiting import Desk, Disturbed
from app.instruments.bench import Bench
from app.system.cart import SETTINGS, Cart
from hal.gpio import Contact, load_gpio
from procedures.checks import check_setpoint
from procedures.entries import Origin, Reading
from procedures.errors import InputError
from procedures.job import Job
from procedures.steps import Instruction, Plateau, Ramp
from procedures.text import Text
from procedures.units import CONTACT

# Seconds between polls of the contacts: on a GPIO pin, and on a meter, whose scanner relays wear.
_PIN_S, _METER_S = 0.5, 2.0
# Many controllers keep each set point in a memory that wears, so it is written no more often than this.
_WRITE_S = 10.0
# The ramp rate at a contact change is the reference's slope over this many seconds before it.
_RATE_S = 60.0
# With the set point at the end, the ramp is over once the reference advances less than _GAIN °C in _STALLED_S.
_GAIN, _STALLED_S = 0.05, 600.0
# A contact has failed to switch only if the reference came this near to the end, °C.
_NEAR_END = 1.0
# A working source lags its ramp by less than this many minutes.
_TRAILS_MIN = 4.0


@contextlib.contextmanager
def pins(job: Job, cart: Cart | None, gpio: Any) -> Iterator[dict[str, Contact]]:
    """The contacts that are wired to GPIO, by channel."""
    with contextlib.ExitStack() as stack:
        found = {}
        for channel in job.channels().values():
            if channel.pin is None:
                continue
            # Configuring the pin as an input would disable the stop button or the heaters' relay.
            if cart and channel.pin in cart.settings.pins:
                raise InputError(
                    Text(
                        f"pin {channel.pin}, of “{channel.id}”, has another use in {SETTINGS}",
                        f"“{channel.id}”所用的引脚 {channel.pin} 在 {SETTINGS} 中已另有用途",
                    )
                )
            gpio = gpio or (cart and cart.gpio) or load_gpio()
            found[channel.id] = stack.enter_context(contextlib.closing(Contact(gpio, channel.pin)))
        yield found


class RampController:
    """Carries out one ramp, from the plateau at which it starts."""

    def __init__(
        self,
        desk: Desk,
        bench: Bench,
        contacts: Mapping[str, Contact],
        monitor: SourceMonitor,
        plateau: Plateau,
    ) -> None:
        self._desk, self._bench, self._pins, self._monitor = desk, bench, contacts, monitor
        self._reference, self._start = bench.channels[plateau.reference], plateau.point
        self._trim = (plateau.point if monitor.setpoint is None else monitor.setpoint) - plateau.point
        self._trail: deque[tuple[float, float]] = deque()  # the reference, as the watch has read it
        self._looks = desk.watch.looks
        self._closed: dict[str, bool] = {}
        self._unchanged_at: dict[str, float] = {}
        self._row = 0

    def follow(self, ramp: Ramp) -> None:
        for end in (ramp.to, ramp.back_to):
            check_setpoint(self._bench.job, self._monitor.source.id, end, self._reference.id)
        for name in ramp.contacts:
            self._unchanged_at[name] = self._desk.now
            self._closed[name] = sum(self._is_closed(name) for _ in range(3)) >= 2
        side = math.copysign(1, ramp.to - self._start)
        tripped = self._leg(ramp.to, side, ramp.rate, list(ramp.contacts), ramp.tags[0])
        self._leg(ramp.back_to, -side, ramp.rate, tripped, ramp.tags[1])

    def _leg(self, end: float, side: float, rate: float, names: list[str], tag: str) -> list[str]:
        """Ramps until every contact has changed, or to `end`. Returns the contacts that changed."""
        desk, monitor, waiting = self._desk, self._monitor, list(names)
        if not names:
            return []
        desk.status.band = None
        desk.doing(Text(f"ramp towards {end:g} °C", f"缓慢{'升' if side > 0 else '降'}温，趋向 {end:g} °C"))
        last = self._trimmed(end)
        first = self._start_leg(end, side, rate)
        pause_s = _PIN_S if all(name in self._pins for name in names) else _METER_S
        began = written = gained = desk.now
        furthest = -math.inf
        while waiting:
            if monitor.setpoint != last and desk.now - written >= _WRITE_S:
                moved = round(first + side * rate * (desk.now - began) / 60, 1)
                if (wanted := last if (moved - last) * side >= 0 else moved) != monitor.setpoint:
                    # Check first: a new set point switches the output on, undoing a cut-out or a manual change.
                    monitor.check_settings()
                    monitor.command(wanted, _READ_BACK_ROUNDED)
                    written = gained = desk.now
            desk.wait_until(desk.now + pause_s)
            if (reference := self._reference_now()) is not None and reference * side > furthest + _GAIN:
                furthest, gained = reference * side, desk.now
            waiting = [name for name in waiting if not self._has_changed(name, tag)]
            if furthest >= end * side or (monitor.setpoint == last and desk.now - gained > _STALLED_S):
                break
        if waiting and furthest < end * side - _NEAR_END:
            raise Disturbed(
                Text(f"the source did not follow the ramp to {end:g} °C", f"热源未能跟随斜坡到达 {end:g} °C")
            )
        for name in waiting:
            reached = f"{furthest * side:.1f} °C"
            never = Text(f"the contact had not changed at {reached}", f"直至 {reached} 触点仍未动作")
            self._row += 1
            desk.record.write(self._of_contact(name, tag, None, never), self._rate(name, tag))
        return [name for name in names if name not in waiting]

    def _trimmed(self, celsius: float) -> float:
        """The set point at which the reference should read `celsius`, clamped to the source's limits."""
        source, setpoint = self._monitor.source, round(celsius + self._trim, 1)
        for low, high in filter(None, (source.range, source.fluid_range)):
            setpoint = min(max(setpoint, low), high)
        return setpoint

    def _start_leg(self, end: float, side: float, rate: float) -> float:
        """Returns the set point from which the leg starts."""
        monitor, source = self._monitor, self._monitor.source
        if (display := monitor.display()) is not None:
            # Start near the display: a source far behind its set point would keep going the wrong way after a turn.
            assert monitor.setpoint is not None
            return side * max(side * monitor.setpoint, side * display - rate * _TRAILS_MIN)
        monitor.command(self._trimmed(end))
        ask = Text(
            f"Confirm first. Then move {source.mention.en} slowly towards {end:g} °C, at about {rate:g} °C/min, "
            "until you are asked to do something else.",
            f"请先确认，再以约 {rate:g} °C/min 的速率使 {source.mention.zh} 向 {end:g} °C 缓慢"
            f"{'升' if side > 0 else '降'}温，直至出现下一条提示。",
        )
        values: dict[str, str | float] = {"source": source.id, "celsius": end, "rate": rate}
        self._desk.instruct(Instruction("ramp", ask, values))
        monitor.guard.confirm_set()
        return end

    def _reference_now(self) -> float | None:
        """The median of the watch's last three readings, as one may be garbled."""
        desk, trail = self._desk, self._trail
        if desk.watch.looks != self._looks and desk.status.reference is not None:
            self._looks = desk.watch.looks
            trail.append((desk.now, desk.status.reference))
            while len(trail) > 3 and trail[0][0] < desk.now - _RATE_S:
                trail.popleft()
        return median(trail[-n][1] for n in (1, 2, 3)) if len(trail) >= 3 else None

    def _is_closed(self, name: str) -> bool:
        if name in self._pins:
            return self._pins[name].ready()
        return self._desk.persist(partial(self._bench._is_closed, self._bench.channels[name]))

    def _has_changed(self, name: str, tag: str) -> bool:
        """Journals a change of the contact. Reads the reference at once, then the contact again, to reject chatter."""
        desk, looked = self._desk, self._desk.now
        if self._is_closed(name) == self._closed[name]:
            self._unchanged_at[name] = looked
            return False
        signal = desk.persist(partial(self._bench.read, self._reference))
        late_s = desk.now - self._unchanged_at[name]
        if self._is_closed(name) == self._closed[name]:
            return False
        self._closed[name], self._unchanged_at[name] = not self._closed[name], desk.now
        self._row += 1
        reference, origin = self._reference, self._bench.origin(self._reference)
        reading = partial(Reading, row=self._row, tag=tag, origin=origin)
        desk.record.write(
            reading(channel=reference.id, role="reference", value=signal, unit=reference.unit),
            self._of_contact(name, tag, float(self._closed[name])),
            reading(channel=name, role="setting", value=round(late_s, 2), unit="s"),
            self._rate(name, tag),
        )
        return True

    def _rate(self, name: str, tag: str) -> Reading:
        """The ramp rate, as the median of all pairwise slopes, so that one garbled reading does not affect it."""
        slopes = [60 * (b - a) / (t1 - t0) for (t0, a), (t1, b) in combinations(self._trail, 2) if t1 > t0]
        rate, origin = round(median(slopes or [0.0]), 3), self._bench.origin(self._reference)
        return Reading(
            channel=name, role="setting", row=self._row, tag=tag, value=rate, unit="°C/min", origin=origin
        )

    def _of_contact(self, name: str, tag: str, value: float | None, fault: Text | None = None) -> Reading:
        origin: Origin = "instrument" if self._desk.record.run.start.seed is None else "simulated"
        if name not in self._pins:
            origin = self._bench.origin(self._bench.channels[name])
        return Reading(
            channel=name,
            role="device",
            row=self._row,
            tag=tag,
            value=value,
            unit=CONTACT,
            origin=origin,
            fault=fault,
        )
