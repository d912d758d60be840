"""The guard: judges a heated source's readings, independently of the plan. A fault parks it and raises an alarm.

A condition must last before it counts, so that one garbled reply cannot end a six-hour run. docs/safety.md gives the
reason for each threshold.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from app.engine import _findings as findings
from app.engine._findings import Fault, off_the_point
from app.engine._following import DEAD_S, PUT_IN_S, Follower, Offset, Trail, most_offset
from app.engine._progress import most_droop
from app.engine._readout import Readout
from procedures.checks import setpoint_limits
from procedures.equipment import Standard
from procedures.errors import InputError
from procedures.job import Job
from procedures.metrology.numerics import invert
from procedures.metrology.sensors import SignalTable, Thermocouple, _SteinhartHart

__all__ = ["Fault", "Guard", "estimate", "off_the_point", "overshoot"]

BRIEFLY_S = 15.0
DISAGREEMENT_S = 30.0
NO_RISE, NO_RISE_S = 0.5, 900.0
FROZEN_S = 120.0
_SHORTED = -220.0
# A suspected fault is forgotten once its thermometer has not been read for this long.
_STALE_S = 150.0
# What a probe may read on the bench or in a hand, °C
_IN_THE_ROOM = (5.0, 40.0)
# A source may overshoot by as much as it moved in the last _COASTS_S. That allowance decays with time constant
# _FADES_S.
_COASTS_S, _FADES_S = 240.0, 1800.0


def overshoot(celsius: float) -> float:
    """How far past a limit a working controller may swing."""
    return 3 + 0.015 * abs(celsius)


def estimate(standard: Standard, signal: float) -> tuple[float | None, bool]:
    """The temperature for safety checks, extrapolated if need be, and whether it is within the certified range."""
    try:
        return standard.temperature(signal), True
    except InputError:
        if standard.sensor is None or isinstance(standard.sensor, SignalTable):
            return None, False
        if isinstance(standard.sensor, _SteinhartHart):
            return standard.sensor.anywhere(signal), False
        low, high = standard.sensor.certified
        if isinstance(sensor := standard.sensor, Thermocouple) and signal < standard.signal(low):
            # Use the nominal curve: the slope at room temperature is far from that at the certificate's end.
            emf = signal + sensor.junction_emf(standard.junction or 0.0)
            if emf >= sensor.nominal(0.0):
                return invert(sensor.nominal, emf, min(0.0, low), low), False
        end = high if signal > standard.signal(high) else max(low, min(high, 100.0) if low >= 0 else low)
        return end + (signal - standard.signal(end)) / standard.slope(end), False


@dataclass
class _History:
    """What the guard remembers about one reference."""

    readout: Readout = field(default_factory=Readout)
    # The display and the reference, when the reference was last steady or was first read
    anchor: tuple[float, float] | None = None
    was_steady: bool = False
    ceiling: float = math.inf  # the runaway ceiling, for a source with no display
    follower: Follower | None = None


@dataclass
class Guard:
    job: Job
    source: str
    setpoint: float = math.nan
    _histories: dict[str, _History] = field(default_factory=dict)
    _since: dict[tuple[str, str], float] = field(default_factory=dict)
    _ceiling: float = math.inf
    _rise_from: tuple[float, float] | None = None
    _last_display: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        self._displays = Trail()
        self._known_limits: dict[str, tuple[float, str, float]] = {}
        self._offset: Offset | None = None
        self._now = 0.0
        self._read_at = -math.inf  # when a reference that is surely in the source last gave a temperature
        self._coasting = (0.0, 0.0)  # the overshoot allowance: when it was set, and °C
        self._confirmed = False
        self._held = False  # whether the source has been steady at this set point
        self._hottest = -math.inf  # the highest set point or display since the source was last steady
        self._seen: dict[tuple[str, str], float] = {}  # when each condition was last judged

    @property
    def suspicious(self) -> bool:
        """Whether a fault is suspected but has not yet lasted long enough to count."""
        return any(self._now - self._seen[key] < _STALE_S for key in self._since)

    def aim(self, setpoint: float) -> None:
        self._hottest = max(self._hottest, setpoint)
        self.setpoint, self._rise_from = setpoint, None
        self._held = self._confirmed = False
        if self._last_display is None:
            # With no display, nothing says when the source begins to move.
            self.moved()
        for history in self._histories.values():
            history.ceiling = max(history.ceiling, setpoint + most_offset(setpoint))
        self.unsettled()

    def confirm_set(self) -> None:
        """Notes that the operator has set the source by hand, so its temperature must now rise."""
        self._confirmed = True

    def unsettled(self) -> None:
        """Notes that the run waits for steadiness again, with the probes left in place."""
        for history in self._histories.values():
            if history.follower:
                history.follower.tight = False

    def moved(self) -> None:
        """Notes that the operator is handling the probes."""
        for name in self._histories:
            self._let_go(name)

    def lag_s(self, reference: str) -> float | None:
        """The reference's dead time plus time constant, once measured on a step."""
        follower = self._histories.get(reference, _History()).follower
        return follower.lag_s if follower else None

    def dead_s(self, reference: str) -> float:
        """The longest that the reference may take to begin following the display."""
        follower = self._histories.get(reference, _History()).follower
        return follower.dead_s if follower else DEAD_S

    def check_before_loading(self, display: float) -> None:
        name, limit = self._limits(None)[1:]
        if display > limit + overshoot(limit):
            raise findings.too_hot(display, name, limit)

    def check(
        self,
        now: float,
        display: float | None,
        signals: Mapping[str, float],
        loose: Mapping[str, float] | None = None,
    ) -> None:
        """Judges new readings. Leave out any instrument that has not answered this time.

        `signals` are from references that should now be in the source; `loose` from those that may be in or out.
        """
        self._now = now
        if display is not None:
            self._displays.add(now, display)
            self._last_display = now, display
            if (sure := self._displays.latest) is not None:
                self._hottest = max(self._hottest, sure)
        readings = {**(loose or {}), **signals}
        for name, signal in readings.items():
            if standard := self.job.find_standard(name):
                self._check_reference(standard, signal, placed=name in signals)
        if display is not None:
            # Use the display only if no reference is being read: its own error may put it past a limit.
            if now - self._read_at > 2 * BRIEFLY_S:
                self._check_limits("", display + (self._offset.size if self._offset else 0.0), None)
            else:
                self._forget("", "hot", "cold")
        if display is not None and not math.isnan(self.setpoint):
            self._ceiling = self._check_runaway("", display, self._displays, self.setpoint, self._ceiling)
            self._check_rise(display, self.setpoint)

    def steady(self, standard: Standard, celsius: float, display: float | None, hold_offset: bool) -> None:
        """Learns the offset and the lag. With `hold_offset`, the offset must stay as it is from now on."""
        if not standard.contact:
            return
        history = self._histories.setdefault(standard.id, _History())
        follower = history.follower = history.follower or Follower(self._now, self._offset)
        shown = self.setpoint if display is None else display
        if history.anchor and (history.was_steady or _IN_THE_ROOM[0] <= celsius <= _IN_THE_ROOM[1]):
            # Near room temperature, a probe lying on the bench agrees with the source but does not follow it.
            driven, followed = abs(shown - history.anchor[0]), abs(celsius - history.anchor[1])
            if driven > 3 and followed < 0.3 * driven and abs(celsius - shown) > driven / 2:
                raise findings.fallen_out(standard, celsius, display, self.setpoint)
        if not follower.is_plausible(celsius, shown):
            raise findings.fallen_out(standard, celsius, display, self.setpoint)
        history.anchor, history.was_steady = (shown, celsius), True
        self._offset = follower.learn(self._now, celsius, shown)
        follower.tight = hold_offset and display is not None
        self._held, self._hottest, self._coasting = True, self.setpoint, (self._now, 0.0)

    def _lasted(self, key: tuple[str, str], condition: bool, seconds: float) -> bool:
        if not condition or self._now - self._seen.get(key, self._now) >= _STALE_S:
            self._since.pop(key, None)
        self._seen[key] = self._now
        return condition and self._now - self._since.setdefault(key, self._now) >= seconds

    def _forget(self, name: str, *conditions: str) -> None:
        for condition in conditions:
            self._since.pop((condition, name), None)

    def _let_go(self, name: str) -> None:
        self._histories[name].follower = None
        self._forget(name, "astray")

    def _limits(self, standard: Standard | None) -> tuple[float, str, float]:
        """Returns the lower limit, and the name and value of the lowest upper limit."""
        if (key := standard.id if standard else "") not in self._known_limits:
            # A lower limit above 0 °C only bounds the range of use: being colder does no harm.
            floor = min(0.0, max(low for low, _ in setpoint_limits(self.job, self.source, []).values()))
            limits = setpoint_limits(self.job, self.source, [standard] if standard else [])
            whose = min(limits, key=lambda name: limits[name][1])
            self._known_limits[key] = floor, whose, limits[whose][1]
        return self._known_limits[key]

    def _check_reference(self, standard: Standard, signal: float, placed: bool) -> None:
        name, now = standard.id, self._now
        history, (celsius, _) = self._histories.setdefault(name, _History()), estimate(standard, signal)
        if not placed:
            self._let_go(name)
        if standard.unit == "Ω" and celsius is not None and celsius < _SHORTED:
            # The operator may be handling a loose probe's leads, so a short counts only if there is no display.
            if (placed or self._last_display is None) and self._lasted(("short", name), True, BRIEFLY_S):
                raise findings.shorted(standard, signal)
            return
        self._forget(name, "short")
        self._check_frozen(standard, signal, celsius, placed and standard.contact)
        if celsius is None:
            return
        if not standard.contact:
            # A pyrometer reads the bottom of its range for anything colder, so it can only show too much heat.
            if self._last_display is None:
                self._check_limits(name, max(celsius, self.setpoint), standard)
            return
        follower = history.follower = history.follower or Follower(now, self._offset)
        follower.trail.add(now, celsius)
        is_in = placed and (follower.was_steady or now - follower.put_in >= PUT_IN_S)
        # A probe that may not be in yet may be reading the room, which would seem too hot for an alcohol bath.
        telling = is_in or not _IN_THE_ROOM[0] <= celsius <= _IN_THE_ROOM[1]
        self._read_at = now if placed and telling else self._read_at
        if telling:
            self._check_limits(name, celsius, standard)
        else:
            self._forget(name, "hot", "cold")
        if telling and (self._last_display is None or not placed) and not math.isnan(self.setpoint):
            self._check_by_reference(name, celsius, follower, is_in)
        else:
            self._forget(name, "runaway")
        if placed:
            self._check_following(standard, celsius, follower)
        if self._confirmed and is_in:
            self._check_rise(celsius, follower.expected(self.setpoint)[0])
        elif self._confirmed:
            self._rise_from = None

    def _check_by_reference(self, name: str, celsius: float, follower: Follower, is_in: bool) -> None:
        """Detects a runaway by the reference. A probe that may be out of the source does not lower the ceiling."""
        history, aim = self._histories[name], follower.expected(self._hottest)[1]
        if self._last_display is None:
            trail = follower.trail if is_in else None
            history.ceiling = self._check_runaway(name, celsius, trail, aim, history.ceiling)
        else:
            self._check_runaway(name, celsius, None, aim, aim)

    def _check_limits(self, name: str, celsius: float, standard: Standard | None) -> None:
        floor, whose, limit = self._limits(standard)
        if self._lasted(("hot", name), celsius > limit + overshoot(limit), BRIEFLY_S):
            raise findings.too_hot(celsius, whose, limit)
        too_cold = celsius < floor - overshoot(floor) and celsius < self.setpoint - 3
        if self._lasted(("cold", name), too_cold, BRIEFLY_S):
            raise findings.too_cold(celsius, floor)

    def _check_runaway(
        self, name: str, celsius: float, trail: Trail | None, aim: float, ceiling: float
    ) -> float:
        """Raises on a runaway. Returns the new ceiling: `aim`, or while cooling to it the lowest temperature so far."""
        now, sure = self._now, trail.latest if trail else None
        ceiling = max(aim, ceiling if sure is None else min(ceiling, sure))
        margin = 10 + 0.03 * abs(ceiling)
        coasting = self._coasting[1] * math.exp((self._coasting[0] - now) / _FADES_S)
        if trail and sure is not None and sure <= ceiling:
            low, high = trail.span(now - _COASTS_S)
            self._coasting = now, (coasting := max(coasting, min(high - low, 2 * margin)))
        if self._lasted(("runaway", name), celsius > ceiling + margin + coasting, BRIEFLY_S):
            raise findings.runaway(celsius, self.setpoint)
        return ceiling

    def _check_rise(self, celsius: float, aim: float) -> None:
        if self._rise_from is None or celsius > min(aim - most_droop(aim), self._rise_from[1] + NO_RISE):
            self._rise_from = self._now, celsius
        elif self._now - self._rise_from[0] > NO_RISE_S:
            raise findings.no_rise(celsius, self.setpoint)

    def _check_frozen(self, standard: Standard, signal: float, celsius: float | None, follows: bool) -> None:
        readout, display = self._histories[standard.id].readout, self._displays.latest
        readout.add(signal, celsius, display, follows)
        wait_s = FROZEN_S + (0 if readout.must_flicker else self.dead_s(standard.id))
        if self._lasted(("frozen", standard.id), readout.is_stuck(display), wait_s):
            raise findings.frozen(standard)

    def _check_following(self, standard: Standard, celsius: float, follower: Follower) -> None:
        history, now, display = self._histories[standard.id], self._now, self._displays.latest
        if display is not None:
            history.anchor = history.anchor or (display, celsius)
            astray = follower.strays(now, celsius, display, self._displays.span(now - follower.dead_s))
        else:
            if self._last_display is None:
                history.anchor = history.anchor or (celsius, celsius)
            aim = self.setpoint
            astray = (
                self._held and self._last_display is None and follower.strays(now, celsius, aim, (aim, aim))
            )
        if self._lasted(("astray", standard.id), astray, DISAGREEMENT_S):
            raise findings.fallen_out(standard, celsius, display, self.setpoint)
