"""How long a plan will take and when it needs the operator, from how its sources have behaved before."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from statistics import median
from typing import Literal

from msgspec import Struct

from procedures.equipment import Source
from procedures.job import Job
from procedures.steps import Ask, Instruction, Locate, Plateau, Settle, Step, TakeSet

ROOM = 22.0
HANDS_S = 30.0
# A display arrives this long after the ramp of its set point would, until runs show otherwise.
_LAG_S = 60.0
# Calls for the operator that are closer than this are one visit.
VISIT_S = 900.0


class Timing(Struct, frozen=True):
    """One wait as it went: to reach a set point, to settle there, or to settle after the probes were touched."""

    kind: Literal["ramp", "settle", "resettle"]
    start: float  # °C
    end: float
    seconds: float


@dataclass
class Pace:
    source: Source
    timings: list[Timing] = field(default_factory=list)

    def ramp(self, start: float, end: float) -> float:
        distance = abs(end - start)
        if distance < 0.5:
            return 0.0
        legs = [
            t for t in reversed(self.timings) if t.kind == "ramp" and (t.end - t.start) * (end - start) > 0
        ]
        if not legs:
            hot = self.source.range is not None and self.source.range[1] > 400
            return _LAG_S + 60 * distance / ((15 if hot else 5) if end > start else (4 if hot else 2))

        def unlike(leg: Timing) -> float:
            # A furnace cools ten times as fast at 1000 °C as at 100, so the nearest legs count.
            return abs(leg.start - start) + abs(leg.end - end) + 2 * abs(abs(leg.end - leg.start) - distance)

        def scaled(leg: Timing) -> float:
            lag = min(_LAG_S, leg.seconds / 2)
            return lag + (leg.seconds - lag) * distance / abs(leg.end - leg.start)

        nearest = sorted(legs, key=unlike)[:3]
        return median(scaled(leg) for leg in nearest if unlike(leg) <= 2 * unlike(nearest[0]) + 5)

    def settle(self, plateau: Plateau, kind: Literal["settle", "resettle"]) -> float:
        criterion, waits = plateau.criterion, [t for t in reversed(self.timings) if t.kind == kind]
        if not waits:
            return max(criterion.soak_s, criterion.window_s + (240 if kind == "settle" else 60))
        nearest = sorted(waits, key=lambda wait: abs(wait.end - plateau.point))[:5]
        return max(criterion.soak_s, median(wait.seconds for wait in nearest))


@dataclass(frozen=True)
class Stretch:
    seconds: float
    step: int  # its index among the steps that were given
    operator: bool = False
    in_set: bool = False


@dataclass
class Position:
    """Where a run stands between two steps."""

    temperatures: dict[str, float] = field(default_factory=dict)
    plateau: Plateau | None = None
    steady: bool = False
    setup: Instruction | None = None


def warm_target(plateau: Plateau) -> float:
    """Where a source may wait for its turn: on the side from which its first point is to be reached."""
    return plateau.point if plateau.via is None else plateau.via


def stretches(
    job: Job, steps: Sequence[Step], pace: Callable[[str], Pace], position: Position
) -> list[Stretch]:
    at, channels = replace(position, temperatures=dict(position.temperatures)), job.channels()
    found: list[Stretch] = []
    for index, step in enumerate(steps):
        if isinstance(step, Ask):
            found.append(Stretch(HANDS_S, index, operator=True))
        if not isinstance(step, TakeSet | Locate):
            continue
        if step.setup and step.setup != at.setup:
            found.append(Stretch(HANDS_S, index, operator=True))
            at.setup, at.steady = step.setup, False
        if plateau := step.plateau:
            own = pace(plateau.source)
            if (
                job.method.warm_next
                and own.source.instrument
                and at.plateau
                and at.plateau.source != plateau.source
            ):
                _warm(at, own, plateau, sum(stretch.seconds for stretch in found))
            by_hand = own.source.instrument is None or channels[plateau.reference].connection is None
            found += [Stretch(seconds, index, by_hand) for seconds in _approach(at, own, plateau)]
        if isinstance(step, TakeSet):
            found += _script(job, step, index, at, pace)
        elif (channel := channels[step.channel]).connection:
            found += [Stretch(1.5 * (channel.period_s or 0), index), Stretch(HANDS_S, index, operator=True)]
    return found


def _warm(at: Position, pace: Pace, plateau: Plateau, seconds: float) -> None:
    now, target = at.temperatures.get(plateau.source, ROOM), warm_target(plateau)
    at.temperatures[plateau.source] = now + (target - now) * min(
        1.0, seconds / max(pace.ramp(now, target), 1.0)
    )


def _approach(at: Position, pace: Pace, plateau: Plateau) -> Iterator[float]:
    if at.plateau is None or replace(at.plateau, reference=plateau.reference) != plateau:
        now = at.temperatures.get(plateau.source, ROOM)
        if (turn := plateau.turn(now)) is not None:
            yield pace.ramp(now, turn)
            now = turn
        yield pace.ramp(now, plateau.point)
        yield pace.settle(plateau, "settle")
    elif not at.steady or at.plateau != plateau:
        yield pace.settle(plateau, "resettle")
    at.plateau, at.steady, at.temperatures[plateau.source] = plateau, True, plateau.point


def _script(
    job: Job, step: TakeSet, index: int, at: Position, pace: Callable[[str], Pace]
) -> Iterator[Stretch]:
    channels, reading_s = job.channels(), 0.0
    for action in step.script:
        if isinstance(action, Instruction):
            at.setup = action if action.disturbs else step.setup
            seconds, operator = HANDS_S, True
        elif isinstance(action, Settle):
            assert step.plateau
            seconds, operator = pace(step.plateau.source).settle(step.plateau, "resettle"), False
        else:
            typed = sum(channels[name].connection is None for name in action.channels)
            period = (channels[action.channels[0]].period_s or 0) if action.pick and not typed else 0
            yield Stretch(wait := max(0.0, action.at_s - reading_s), index, in_set=True)
            seconds, operator, reading_s = typed * HANDS_S / 2 + 1.15 * period, bool(typed), reading_s + wait
        reading_s += seconds
        yield Stretch(seconds, index, operator, in_set=True)


def visits(ahead: Iterable[Stretch]) -> list[tuple[float, float]]:
    """From when to when the operator is needed, in seconds from now."""
    found: list[tuple[float, float]] = []
    now, last = 0.0, -math.inf
    for stretch in ahead:
        if stretch.operator:
            begins = found.pop()[0] if now - last < VISIT_S else now
            found.append((begins, last := now + stretch.seconds))
        now += stretch.seconds
    return found
