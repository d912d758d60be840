"""A run as its journal tells it."""

import copy
import datetime
from dataclasses import dataclass, field
from statistics import fmean
from typing import Generic, Literal, Self, TypeVar

import msgspec
from msgspec.structs import replace

from procedures import units
from procedures.entries import (
    Act,
    Answer,
    Connected,
    Corrected,
    Decision,
    End,
    Entry,
    Event,
    Issued,
    Kept,
    Parked,
    Reading,
    SetBegun,
    SetEnded,
    SetKey,
    SetPoint,
    Start,
    TraceTaken,
    Trend,
    _Replanned,
    _Retyped,
)
from procedures.equipment import Device, Standard
from procedures.errors import InputError
from procedures.job import AIR, HUMIDITY, Job, Role
from procedures.life import Life
from procedures.metrology.sensors import Sprt
from procedures.text import Text

J = TypeVar("J", bound=Job, covariant=True)

# Sets and answers that any procedure may have
AMBIENT = "ambient"
RTP = "rtp"
REASON = "reason-for-departures"

_MOST_TREND = 800

Status = Literal["open", "accepted", "kept", "void", "interrupted"]


@dataclass
class ReadingSet:
    begun: SetBegun
    readings: list[Reading] = field(default_factory=list)
    status: Status = "open"
    breaches: tuple[Text, ...] = ()
    reason: str = ""
    corrected: bool = False

    @property
    def key(self) -> SetKey:
        return self.begun.key

    @property
    def point(self) -> float:
        if self.key.point is None:
            raise ValueError(f"a set of {self.key.item} has no point")
        return self.key.point

    def of(self, role: Role, channel: str | None = None, tag: str | None = None) -> list[Reading]:
        """The readings that have a value."""
        return [
            reading
            for reading in self.readings
            if reading.role == role
            and reading.value is not None
            and channel in (None, reading.channel)
            and tag in (None, reading.tag)
        ]


def raw(readings: list[Reading]) -> list[float]:
    return [reading.value for reading in readings if reading.value is not None]


class Run(Generic[J]):
    def __init__(self, job: J, start: Start) -> None:
        self.job = job
        self.start = start
        self.sets: list[ReadingSet] = []
        self.skipped: dict[SetKey, str] = {}
        self._dropped: dict[float, str] = {}  # points, with the reasons
        self.answers: dict[str, Answer] = {}
        self.instruments: dict[tuple[str, int | None], Connected] = {}
        self.trend: list[Trend] = []
        self.traces: list[TraceTaken] = []
        self.events: list[Event] = []
        self.driven: set[str] = set()  # sources given a set point and not known to be parked since
        self.end: End | None = None
        self.last: Entry = start
        self.life = Life(start.id)
        self.simulated = start.seed is not None or bool(job.as_found and job.as_found.simulated)
        self.last_used: datetime.date | None = None  # the latest day on which the standards were in use
        self._trend_count, self._trend_step = 0, 1
        self._standing: dict[SetKey, ReadingSet] = {}
        self._sensors: dict[str, Standard | Device] = {sensor.id: sensor for sensor in job.sensors}
        self._edition: int | None = None

    @property
    def edition(self) -> int:
        """The edition of the arithmetic in which the run is computed."""
        return self._edition or self.life.edition

    def in_edition(self, edition: int) -> Self:
        """The same run, to be computed in another edition. It is for reading only."""
        other = copy.copy(self)
        other._edition = edition
        return other

    def add(self, entry: Entry) -> None:
        self.last = entry
        if entry.wall and isinstance(entry, Connected | SetBegun | Event):
            self.last_used = entry.wall.date()
        match entry:
            case Trend():
                self._add_trend(entry)
            case Reading():
                self.sets[-1].readings.append(entry)
                self.simulated |= entry.origin == "simulated"
            case SetBegun():
                self.sets.append(ReadingSet(entry))
            case SetEnded():
                ended = self.sets[-1]
                ended.breaches = entry.breaches
                ended.status = "interrupted" if entry.interrupted else "void"
                if not entry.interrupted and not entry.breaches:
                    self._stand(ended, "accepted")
            case Decision(choice="skip"):
                self.skipped[entry.key] = entry.reason
            case Decision(choice="retake"):
                voided = self._standing.pop(entry.key)
                voided.status, voided.reason = "void", entry.reason
                voided.breaches += (Text("the operator had it taken again", "操作人员要求重新读数"),)
            case Decision():
                kept = self.attempts(entry.key)[-1]
                kept.reason = entry.reason
                self._stand(kept, "kept")
            case Answer():
                self.answers[entry.key] = entry
            case Connected():
                self.instruments[entry.port, entry.address] = entry
                self.simulated |= entry.simulated
            case SetPoint():
                self.driven.add(entry.source)
            case Parked(problem=None):
                self.driven.discard(entry.source)
            case TraceTaken():
                self.traces.append(entry)
            case Event():
                self.events.append(entry)
                self.simulated |= entry.code == "sped-up"
            case End():
                self.end = entry
            case _Replanned():
                self._replan(entry)
            case _Retyped():
                self.numbered[entry.number][1].value = entry.value
                self._take_rtp()
                self.events.append(Event(wall=entry.wall, code="retyped", text=entry.what))
            case Corrected():
                self._correct(entry)
                self.life.add(entry)
            case Kept() | Act() | Issued():
                self.life.add(entry)

    def _replan(self, entry: _Replanned) -> None:
        if self.life.issued:
            raise ValueError("an entry follows the issue")
        # The record has changed, so its confirmations no longer apply.
        self.life.confirmed = {}
        self.events.append(Event(wall=entry.wall, code="replanned", text=entry.what))
        key, points = entry.key, list(self.job.method.points)
        if entry.change == "take" or key.point is None:
            del self.skipped[key]
        elif entry.change == "add":
            points.append(key.point)
            self._dropped.pop(key.point, None)
        else:
            points.remove(key.point)
            self._dropped[key.point] = entry.reason
            # Void only the main item's sets: other items at this temperature still count, and U may need them.
            for voided in self.standing(key.item, key.point):
                del self._standing[voided.key]
                voided.status, voided.reason = "void", entry.reason
                voided.breaches += (Text("the point was dropped", "该温度点已删除"),)
            self.skipped = {
                one: why
                for one, why in self.skipped.items()
                if (one.item, one.point) != (key.item, key.point)
            }
        self.job = replace(self.job, method=replace(self.job.method, points=tuple(points)))
        if self.over and entry.change != "drop":
            self._reopen()

    def _reopen(self) -> None:
        """Reopens an ended run, maybe days later.

        The old ambient sets get new keys. They still count, and the plan takes new ones as well.
        """
        self.end = None
        self._standing = {
            replace(key, series=f"{key.series} {len(self.events)}") if key.item == AMBIENT else key: one
            for key, one in self._standing.items()
        }

    def _correct(self, entry: Corrected) -> None:
        if entry.target == "field":
            document = table = msgspec.json.decode(msgspec.json.encode(self.job))
            for key in entry.place[:-1]:
                table = table[key]
            table[entry.place[-1]] = entry.new
            self.job = msgspec.convert(document, type(self.job))
            self.simulated |= bool(self.job.as_found and self.job.as_found.simulated)
        elif entry.target == "reading":
            reading_set, reading = self.numbered[int(entry.place[0])]
            reading.value, reading_set.corrected = float(entry.new), True
        else:
            key = str(entry.place[0])
            self.answers[key] = Answer(key=key, question=entry.what, value=entry.new)
        for index, breaches in entry.breaches.items():
            changed = self.sets[index]
            changed.breaches, changed.status = breaches, "kept" if breaches else "accepted"
            changed.reason = (changed.reason or entry.reason) if breaches else ""
        self._sensors = {sensor.id: sensor for sensor in self.job.sensors}
        self._take_rtp()

    def _take_rtp(self) -> None:
        for reading_set in self.standing(RTP):
            self._stand(reading_set, reading_set.status)

    @property
    def numbered(self) -> dict[int, tuple[ReadingSet, Reading]]:
        """Every reading, void ones too, by its number in the run."""
        return dict(enumerate(((s, reading) for s in self.sets for reading in s.readings), 1))

    def _add_trend(self, entry: Trend) -> None:
        """Thinned as it grows, so that a run of any length takes the same memory. The journal has it all."""
        if self._trend_count % self._trend_step == 0:
            self.trend.append(entry)
        self._trend_count += 1
        if len(self.trend) > _MOST_TREND:
            self.trend, self._trend_step = self.trend[::2], 2 * self._trend_step

    def _stand(self, reading_set: ReadingSet, status: Status) -> None:
        reading_set.status = status
        self._standing[reading_set.key] = reading_set
        if reading_set.key.item == RTP:
            readings = reading_set.of("reference")
            standard = self.job.find_standard(readings[0].channel)
            if standard and isinstance(standard.sensor, Sprt):
                sensor = replace(standard.sensor, rtp=fmean(raw(readings)))
                self._sensors[standard.id] = replace(standard, sensor=sensor)

    @property
    def over(self) -> bool:
        """Whether the plan has come to its end, so that there is nothing to resume."""
        return self.start.sheet is not None or (
            self.end is not None and self.end.ending in ("finished", "halted")
        )

    def attempts(self, key: SetKey) -> list[ReadingSet]:
        return [reading_set for reading_set in self.sets if reading_set.key == key]

    def find(self, key: SetKey) -> ReadingSet | None:
        return self._standing.get(key)

    def standing(self, item: str | None = None, point: float | None = None) -> list[ReadingSet]:
        """The sets that count towards results, in the order of their taking."""
        return [
            s for key, s in self._standing.items() if item in (None, key.item) and point in (None, key.point)
        ]

    def points(self, item: str) -> list[float]:
        return sorted({reading_set.point for reading_set in self.standing(item)})

    def answer(self, key: str) -> object:
        return self.answers[key].value if key in self.answers else None

    def temperature(self, reading: Reading) -> float:
        """A reading in °C. Raises an InputError if it cannot be converted."""
        if reading.value is None:
            raise InputError(reading.fault or "no value was read")
        sensor = self._sensors.get(reading.channel)
        if sensor and units.base(reading.unit) == units.base(sensor.unit):
            return self.convert(sensor.id, units.convert(reading.value, reading.unit, sensor.unit))
        if units.base(reading.unit) == "°C":
            return units.convert(reading.value, reading.unit, "°C")
        raise InputError(
            f"“{reading.channel}” was read in {reading.unit}, which needs a job that describes its sensor"
        )

    def convert(self, channel: str, signal: float) -> float:
        """°C from a signal in the channel's own unit, by the Rtp measured in this run if there is one."""
        sensor = self._sensors.get(channel)
        if isinstance(sensor, Standard):
            return sensor.temperature(signal, self.edition)
        return sensor.temperature(signal) if sensor else signal

    def temperatures(self, readings: list[Reading]) -> list[float]:
        return [self.temperature(reading) for reading in readings]

    def mean(self, readings: list[Reading]) -> float:
        return fmean(self.temperatures(readings))

    def ambient(self, channel: str = AIR) -> list[float]:
        values = [value for s in self.standing(AMBIENT) for value in raw(s.of("ambient", channel))]
        stated = self.job.ambient.humidity if channel == HUMIDITY else self.job.ambient.temperature
        return values or ([] if stated is None else [stated])

    @property
    def room(self) -> float:
        """The ambient temperature at the start, or the usual 20 °C while none is known."""
        return next(iter(self.ambient()), 20.0)

    @property
    def dates(self) -> list[datetime.date]:
        """The first and, if it differs, the last day on which readings were taken."""
        if self.start.sheet is not None or self.life.has_corrected("record", "date"):
            return [self.job.record.date] if self.job.record.date else []
        days = [r.wall.date() for s in self.sets for r in s.readings if r.wall]
        return list(dict.fromkeys(days[:1] + days[-1:]))
