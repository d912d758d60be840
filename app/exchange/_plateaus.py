"""Finds the plateaus in a log, and takes from them the sets that a run of the same job would have taken."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from app.exchange._entries import ImportedSet, Refusal
from app.exchange._log_columns import Series
from app.exchange._rows import Spot
from hal.files._log import Values
from procedures import checks
from procedures.entries import Reading, SetBegun
from procedures.errors import InputError
from procedures.job import Job
from procedures.metrology.steadiness import Watch
from procedures.procedure import Procedure
from procedures.run import ReadingSet
from procedures.steps import Plateau, Settle, TakeSet
from procedures.text import COLON, Text

# Steadiness is judged on one sample in this many seconds, as often as a run polls.
_SAMPLE_S = 4.0
# A set's start is tried every _TRY_S, or at most _MOST_TRIES times on a long plateau.
_TRY_S, _MOST_TRIES = 30.0, 120
# A source leaves its point this long before the reference shows it, s.
_LEAD_S = 60.0
# A pause in the log that is longer than this ends a visit, s.
_GAP_S = 300.0
_LEVEL_S = 600.0
_RANGES = Text("a log does not show which range was in use", "记录中看不出所用量程")


@dataclass(frozen=True)
class _Visit:
    """One stay near a point, from the arrival until the source is about to leave."""

    seconds: Values
    celsius: Values
    side: int  # -1 if it came from below, 1 from above, and 0 if the log does not show it


@dataclass(frozen=True)
class _Attempt:
    taken: ImportedSet
    visit: _Visit
    start: float
    # Whether it was unsteady, how many readings it lacks, and how many limits it breaks
    faults: tuple[int, int, int]


def from_log(step: object, main_item: str) -> bool:
    """Whether a log can give this set. It does not show moves of a probe or a window, or places along a fibre."""
    if not isinstance(step, TakeSet) or step.plateau is None or step.ramps:
        return False
    moved = any(isinstance(action, Settle) for action in step.script) or any(
        read.tag and read.beside is None for read in step.reads
    )
    return not moved and (step.key.item == main_item or not any(read.pick for read in step.reads))


class Plateaus:
    def __init__(
        self, procedure: Procedure[Any], job: Job, series: Mapping[str, Series], start: float | None
    ) -> None:
        """`start` is the time of the first sample by the logger's clock, in seconds."""
        self._procedure, self._job, self._series, self._start = procedure, job, series, start
        self._run, self._channels = checks.empty_run(job), job.channels()
        self._courses: dict[str, tuple[Values, Values]] = {}
        self._steps = {name: float(np.median(np.diff(one.seconds))) for name, one in series.items()}
        self._several = len({one.file.path for one in series.values()}) > 1

    def _course(self, name: str) -> tuple[Values, Values]:
        """A reference's times and temperatures, without the samples that give none."""
        if name not in self._courses:
            series = self._series[name]
            _, kept = np.unique(series.seconds // _SAMPLE_S, return_index=True)
            signals, places = np.unique(series.values[kept], return_inverse=True)
            celsius = np.array([self._celsius(name, float(signal)) for signal in signals])[places]
            self._courses[name] = series.seconds[kept][~np.isnan(celsius)], celsius[~np.isnan(celsius)]
        return self._courses[name]

    def _celsius(self, name: str, value: float) -> float:
        reading = Reading(
            channel=name,
            role="reference",
            row=0,
            value=value,
            unit=self._series[name].unit,
            origin="imported",
        )
        try:
            return value if math.isnan(value) else self._run.temperature(reading)
        except InputError:
            return math.nan

    def levels(self) -> list[float]:
        """The round temperatures at which a reference stays for ten minutes."""
        found = set()
        for standard in (one for one in self._job.standard if one.id in self._series):
            seconds, celsius = self._course(standard.id)
            for start in np.arange(seconds[0], seconds[-1] - _LEVEL_S, _LEVEL_S / 5) if len(seconds) else ():
                window = celsius[slice(*np.searchsorted(seconds, (start, start + _LEVEL_S)))]
                if len(window) > 2 and np.ptp(window) <= 0.1 + 0.001 * abs(level := float(np.median(window))):
                    fives = 5.0 * round(level / 5)
                    point = fives if abs(fives - level) <= 0.8 + 0.005 * abs(level) else float(round(level))
                    found |= {point} if self._job.reference_at(point) is standard else set()
        return sorted(found)

    def take(self, steps: list[TakeSet]) -> tuple[list[ImportedSet], list[Text]]:
        """The sets, and for each step a note of where its set was taken or why it was not."""
        points = {step.plateau.point for step in steps if step.plateau}
        alike = Counter((step.key.item, step.plateau) for step in steps)
        used: set[tuple[float, float]] = set()
        taken: dict[int, ImportedSet] = {}
        notes: dict[int, Text] = {}
        latest = -math.inf  # when the last set taken so far began
        # Sets that need an approach from one side choose their visit first.
        for index, step in sorted(enumerate(steps), key=lambda one: not self._side(one[1])):
            plateau, title = step.plateau, self._procedure.describe(step.key) + COLON
            assert plateau
            why = self._obstacle(step, plateau) if alike[step.key.item, plateau] == 1 else _RANGES
            # A return to a point counts only if it comes after the other points.
            returns = plateau.visit and plateau.via is None and not step.key.series
            visits = [
                visit
                for visit in ([] if why else self._visits(plateau, points))
                if self._side(step) in (0, visit.side)
                and not (step.key.series and (plateau.point, visit.seconds[0]) in used)
                and not (returns and visit.seconds[0] <= latest)
            ]
            if found := self._best(step, plateau, visits):
                taken[index], notes[index] = found.taken, title + self._where(step, found)
                latest = max(latest, found.start)
                used |= {(plateau.point, found.visit.seconds[0])} if step.key.series else set()
            else:
                notes[index] = title + Text("not taken, as ", "未取得，因为") + (why or self._lack(step))
        return [taken[index] for index in sorted(taken)], [notes[index] for index in sorted(notes)]

    def _side(self, step: TakeSet) -> int:
        """The side from which the point must be approached: -1, 1, or 0 for a set that only shares the plateau."""
        plateau = step.plateau
        if (
            not plateau
            or plateau.via is None
            or not (step.key.series or step.key.item == self._procedure.main_item)
        ):
            return 0
        return int(np.sign(plateau.via - plateau.point))

    def _obstacle(self, step: TakeSet, plateau: Plateau) -> Text | None:
        devices = [name for name in step.channels if not self._job.find_standard(name)]
        if plateau.reference not in self._series or (devices and not self._series.keys() & devices):
            sensor = self._job.find_sensor(
                devices[0] if plateau.reference in self._series else plateau.reference
            )
            name = sensor.short_name if sensor else ""
            return Text(f"no column is given for {name}", f"未指定 {name} 所在的列")
        times = sorted({read.at_s for read in step.reads})
        # Readings that the plan takes seconds apart need only be separate samples.
        interval = max(times[1] - times[0], 60) if len(times) > 1 else 120
        logged = max(self._steps[name] for name in step.channels if name in self._series)
        if logged > 1.05 * interval:
            return Text(
                f"the log has a sample every {logged:.0f} s, and the method needs one every {interval:g} s",
                f"记录间隔为 {logged:.0f} s，而方法要求不大于 {interval:g} s",
            )
        return None

    def _lack(self, step: TakeSet) -> Text:
        minutes = f"{self._offsets(step)[max(read.row for read in step.reads)] / 60:.0f}"
        side = {
            -1: Text(" after arriving from below", "由低温到达后"),
            1: Text(" after arriving from above", "由高温到达后"),
        }
        arrival = side.get(self._side(step), Text("", ""))
        return Text(
            f"the log does not stay at the point for {minutes} min{arrival.en}",
            f"记录中{arrival.zh}未在该温度点停留 {minutes} min",
        )

    def _visits(self, plateau: Plateau, points: set[float]) -> Iterator[_Visit]:
        (seconds, celsius), point = self._course(plateau.reference), plateau.point
        others = [abs(other - point) / 2 for other in points if other != point]
        reach = min([max(plateau.criterion.band or 0, 3 + 0.005 * abs(point)), *others])
        near = np.flatnonzero(np.abs(celsius - point) <= reach)
        # One wild sample does not end a visit.
        breaks = np.flatnonzero((np.diff(near) > 2) | (np.diff(seconds[near]) > _GAP_S)) + 1
        for stay in np.split(near, breaks) if len(near) else ():
            later = celsius[stay[len(stay) // 2 :]]
            level = float(np.median(later))
            before = celsius[max(stay[0] - 1, 0)] - level
            wander = max(4 * float(np.median(np.abs(later - level))), plateau.criterion.width / 2, 0.02)
            arrived = stay[np.argmax(np.abs(celsius[stay] - level) <= max(wander, 0.5 + 0.001 * abs(point)))]
            last = stay[np.flatnonzero(np.abs(celsius[stay] - level) <= wander)[-1]]
            end = seconds[last] - _LEAD_S * (last < len(seconds) - 1)
            kept = np.flatnonzero((seconds >= seconds[arrived]) & (seconds <= end))
            if len(kept) > 1:
                yield _Visit(seconds[kept], celsius[kept], int(np.sign(before)) * (abs(before) > 0.5))

    def _offsets(self, step: TakeSet) -> dict[int, float]:
        """Each row's time within the set. No two rows share a sample, or a trace of a DTS."""
        sensors = [
            sensor
            for name in step.channels
            if name in self._series and (sensor := self._job.find_sensor(name))
        ]
        least = max(max(self._steps[one.id], self._job.channel(one).period_s or 0) for one in sensors)
        due = {read.row: read.at_s for read in reversed(step.reads) if read.beside is None}
        found = {row: max(due[row], place * least) for place, row in enumerate(sorted(due))}
        return found | {read.row: found[read.beside] for read in step.reads if read.beside is not None}

    def _best(self, step: TakeSet, plateau: Plateau, visits: list[_Visit]) -> _Attempt | None:
        """The first steady set that is whole and breaks no limit, as in a run; else the one that comes nearest."""
        best: _Attempt | None = None
        wanted = sum(name in self._series for read in step.reads for name in read.channels)
        for visit in visits:
            for start, criterion in self._starts(step, plateau, visit):
                readings = list(self._readings(step, start))
                begun = SetBegun(key=step.key, criterion=criterion, setpoint=plateau.point)
                try:
                    breaches = checks.breaches(
                        self._procedure, self._run, ReadingSet(begun, [r for r, _ in readings])
                    )
                except InputError:
                    continue
                unsteady = Text("the log never met the criterion of steadiness, ", "记录始终未满足稳定判据：")
                found = ImportedSet(
                    begun, readings, () if criterion else (unsteady + plateau.criterion.text,)
                )
                faults = (criterion is None, wanted - len(readings), len(breaches))
                if readings and (best is None or faults < best.faults):
                    best = _Attempt(found, visit, start, faults)
                if not any(faults):
                    return best
        return best

    def _starts(self, step: TakeSet, plateau: Plateau, visit: _Visit) -> Iterator[tuple[float, Text | None]]:
        """When a set could begin, with the criterion that is met then. Last comes the latest time, with none."""
        latest = visit.seconds[-1] - max(self._offsets(step).values())
        watch, tried, stride = (
            Watch(plateau.criterion),
            -math.inf,
            max(_TRY_S, np.ptp(visit.seconds) / _MOST_TRIES),
        )
        possible = visit.seconds <= latest
        for seconds, celsius in zip(visit.seconds[possible].tolist(), visit.celsius.tolist(), strict=False):
            watch.add(seconds, celsius)
            if seconds - tried >= stride:
                tried = seconds
                if watch.in_band(plateau.point) and (criterion := watch.steady()):
                    yield seconds, criterion
        if possible.any():
            yield float(visit.seconds[possible][-1]), None

    def _readings(self, step: TakeSet, start: float) -> Iterator[tuple[Reading, Refusal]]:
        offsets, seen = self._offsets(step), set()
        for read in step.reads:
            for name in (name for name in read.channels if name in self._series):
                series, due = self._series[name], start + offsets[read.row]
                after = min(int(np.searchsorted(series.seconds, due)), len(series.seconds) - 1)
                sample = min(max(after - 1, 0), after, key=lambda index: abs(series.seconds[index] - due))
                late = abs(series.seconds[sample] - due) > max(self._steps[name], 5)
                if late or math.isnan(series.values[sample]) or (name, sample) in seen:
                    continue
                seen.add((name, sample))
                file = series.file.path
                spot = Spot("", "", int(series.file.log.rows[sample]), int(series.columns[sample]))
                reading = Reading(
                    channel=name,
                    role=self._channels[name].role,
                    row=read.row,
                    tag=read.tag,
                    value=float(series.values[sample]),
                    unit=series.unit,
                    origin="imported",
                    cell=f"{file.name}!" * self._several + spot.address,
                )
                yield reading, partial(spot.error, file, series.column)

    def _where(self, step: TakeSet, attempt: _Attempt) -> Text:
        readings = [reading for reading, _ in attempt.taken.readings]
        cells = [reading.cell for reading in readings if reading.channel == readings[0].channel]
        first, last = (
            self._time(attempt.start + offset) for offset in (0, max(self._offsets(step).values()))
        )
        return Text(
            f"logged from {first} to {last}, cells {cells[0]} to {cells[-1]}",
            f"记录于 {first} 至 {last}，单元格 {cells[0]} 至 {cells[-1]}",
        )

    def _time(self, seconds: float) -> str:
        """A time of day by the logger's clock, or else the time since the log began."""
        whole = round(seconds if self._start is None else (seconds + self._start) % 86_400)
        return f"{whole // 3600:02d}:{whole // 60 % 60:02d}:{whole % 60:02d}"
