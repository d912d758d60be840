"""What a plan may ask for.

A step describes the state that it needs (this set-up, this temperature, reached from this side) and
leaves it to the engine to get there. A step therefore means the same after a power cut as before it.
"""

from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from procedures.entries import Answer, SetKey
from procedures.metrology.steadiness import Criterion
from procedures.run import ReadingSet
from procedures.schema import Span
from procedures.text import Text


@dataclass(frozen=True)
class Instruction:
    """Something for the operator to do. `code` and `values` say the same to a drawing or a simulator."""

    code: str
    text: Text
    values: Mapping[str, str | float] = field(default_factory=dict)
    disturbs: bool = True  # whether the temperature must settle again after it


@dataclass(frozen=True, kw_only=True)
class Plateau:
    source: str
    point: float
    reference: str  # the channel whose readings show steadiness
    criterion: Criterion
    # Approach the point from this temperature, or from further away on the same side.
    via: float | None = None
    visit: int = 0  # distinguishes two arrivals at one point

    def turn(self, now: float | None) -> float | None:
        """The temperature to visit first, or None if `now` is already far enough on the side of `via`."""
        if self.via is None or self.via == self.point:
            return None
        if now is not None and (now - self.point) / (self.via - self.point) >= 0.8:
            return None
        return self.via


@dataclass(frozen=True)
class Settle:
    """Wait until these channels are steady again, as after a probe was moved."""

    channels: tuple[str, ...]


@dataclass(frozen=True)
class Pick:
    """Takes one reading from a trace's distances and temperatures; None if the trace has none."""

    unit: str
    take: Callable[[Sequence[float], Sequence[float]], float | None]
    section: Span
    text: Text  # what it is, for an operator who reads it off the DTS's screen


@dataclass(frozen=True)
class Read:
    """Read these channels in order, no sooner than `at_s` after the set's first reading."""

    channels: tuple[str, ...]
    row: int
    tag: str = ""
    at_s: float = 0.0
    pick: Pick | None = None
    scatter: bool = False  # part of the 0.1 API; it has no effect, as no reading is smoothed
    may_fail: bool = False  # a device that gives no value gets a reading with a fault, and the run goes on
    beside: int | None = None  # the row that it is read with; its tag then names an input, not a position


@dataclass(frozen=True, kw_only=True)
class Ramp:
    """From the set's plateau, ramp out until each contact has changed, then back until each has changed again.

    Each change gives a row: the reference's reading, the contact's new state, and two settings: the longest possible
    delay of that reading in seconds, and the rate in °C/min. A contact that never changes gives a fault.
    """

    contacts: tuple[str, ...]
    to: float  # the furthest that it goes
    back_to: float
    rate: float  # °C/min
    tags: tuple[str, str]  # of the rows on the way out, and back
    way: float  # the expected distance out and back, °C


@dataclass(frozen=True, kw_only=True)
class TakeSet:
    """A reading set: kept whole, or marked and taken again whole. Its outcome is None if it is skipped."""

    key: SetKey
    script: tuple[Instruction | Settle | Read | Ramp, ...]
    plateau: Plateau | None = None
    setup: Instruction | None = None
    tries: int = 3  # before the operator is asked what to do about a broken limit

    @property
    def reads(self) -> list[Read]:
        return [action for action in self.script if isinstance(action, Read)]

    @property
    def ramps(self) -> list[Ramp]:
        return [action for action in self.script if isinstance(action, Ramp)]

    @property
    def channels(self) -> list[str]:
        read = [channel for read in self.reads for channel in read.channels]
        for ramp in self.ramps:
            assert self.plateau
            read += [self.plateau.reference, *ramp.contacts]
        return list(dict.fromkeys(read))


@dataclass(frozen=True, kw_only=True)
class Ask:
    """A question for the operator. A resumed run keeps its answer."""

    key: str
    text: Text
    kind: Literal["confirm", "choice", "number", "span", "text"] = "confirm"
    choices: Mapping[str, Text] = field(default_factory=dict)
    unit: str = ""
    default: str = ""
    plausible: Span | None = None  # a number outside this is queried


@dataclass(frozen=True, kw_only=True)
class Locate:
    """Take a trace on a plateau, propose the heated section, and have the operator confirm it."""

    key: str
    text: Text
    channel: str
    plateau: Plateau
    setup: Instruction
    end: float  # of the fibre, m; past it a trace is noise
    propose: Callable[[Sequence[float], Sequence[float]], Span | None]


@dataclass(frozen=True)
class Halt:
    """End the run early, for a reason that the method gives."""

    reason: Text


Step = TakeSet | Ask | Locate | Halt
Outcome = ReadingSet | Answer | None
# Iterated without outcomes, a plan still yields every plateau and channel that it can come to use,
# so that all of them are checked before anything heats.
Plan = Generator[Step, Outcome, None]

YES_NO = {"yes": Text("Yes", "是"), "no": Text("No", "否")}
