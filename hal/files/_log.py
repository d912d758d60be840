"""A data logger's export: a time for each row, and a column for each channel.

It is recognised by that layout, not by its maker: BenchLink, BenchVue and Fluke's loggers differ only in their title
rows and wording. ENLIGHT's peak log has instead a count of peaks for each channel, and then their wavelengths.
"""

import datetime
import math
import re
from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np
from numpy.typing import NDArray

from hal.errors import FileError
from hal.files._times import Stamp, stamp
from hal.files.table import MAX_COLUMNS, Cell, Table, column_letter, tables, words

Values = NDArray[np.float64]
Row = tuple[int, list[Cell]]

LIMIT_MB, MAX_ROWS = 30, 300_000
_TITLE_ROWS = 400  # ENLIGHT lists the settings of 16 channels, and BenchLink has a row for each of 120
_DAY_S = 86_400
_TIME = re.compile(r"time|date|elapsed|^(sec(ond)?s?|min(ute)?s|hours)$|时间|日期|时刻", re.IGNORECASE)
_SECONDS = {
    re.compile(r"\b(s|secs?|seconds?)\b|_s$|秒", re.IGNORECASE): 1.0,
    re.compile(r"\b(min|minutes?)\b|分钟", re.IGNORECASE): 60.0,
    re.compile(r"\b(h|hours?)\b|小时", re.IGNORECASE): 3600.0,
}
_NO_CHANNEL = re.compile(
    r"(scan|sweep|record|sample|line)\s?(#|no\.?|number)?$|(no\.?|#|index|序号)$|alarm|alm|报警|扫描",
    re.IGNORECASE,
)
_COUNT = re.compile(r"#\s?CH\s?(\d+)", re.IGNORECASE)
_UNIT = re.compile(
    r"[(\[]?(°?[CFK]|deg\s?[CF]|[mµμu]?[VA](DC)?|k?ohms?|Ω|[np]m|Hz|%\w*)[)\]]?", re.IGNORECASE
)
_BRACKETS = re.compile(r"[(\[]([^()\[\]]{1,12})[)\]]|/\s?([^\d/\s]{1,4})$")
_WAVELENGTH = re.compile(r"\bnm\b|wav|peak|λ|波长", re.IGNORECASE)


@dataclass(frozen=True)
class Channel:
    index: int  # of its column
    heading: str
    unit: str  # as the file spells it; empty if it states none
    values: Values  # NaN where the logger had no reading


@dataclass(frozen=True)
class Peaks:
    """Every peak of the log: its sample, its column, its wavelength, and the interrogator's channel or else 0."""

    sample: NDArray[np.int64]
    column: NDArray[np.int64]
    nm: Values
    channel: NDArray[np.int64]


@dataclass(frozen=True)
class Log:
    rows: NDArray[np.int64]  # each sample's row in the file
    seconds: Values  # since the first sample
    # The first sample's time by the logger's clock, in seconds since the year 1, or since midnight if there is no
    # date. A date such as 03/04/2026 gives two; a log of elapsed time gives none.
    starts: tuple[float, ...]
    zone: datetime.timedelta | None
    headings: list[str]  # of all its columns
    channels: list[Channel]
    peaks: Peaks | None
    # The columns that hold no readings but are needed: the time, and counts of peaks
    frame: tuple[int, ...] = ()
    worksheet: str | None = None
    delimiter: str | None = None


@dataclass(frozen=True)
class _Clock:
    columns: tuple[int, ...]  # a date may have a column of its own
    unit_s: float | None = None  # if the time is a number

    def read(self, cells: list[Cell]) -> Stamp | None:
        if self.columns[-1] >= len(cells):
            return None
        if self.unit_s is None:
            return stamp(" ".join(words(cells[column])[:60] for column in self.columns))
        value = _figure(cells[self.columns[0]]) * self.unit_s
        return None if math.isnan(value) else Stamp((), value, None, False)


def read_log(data: bytes, name: object, worksheet: str | None = None) -> Log | None:
    """None if the file is not laid out like a log."""
    for table in tables(data, name, MAX_ROWS, worksheet):
        try:
            head = [row for row in islice(table.rows, _TITLE_ROWS) if any(cell != "" for cell in row[1])]
        except FileError:
            continue  # the sheet reader will report what is wrong
        for first in range(len(head) - 2):
            if clock := _clock(head, first):
                headings = _headings(
                    [cells for _, cells in head[max(first - 3, 0) : first]], head[first][1], clock
                )
                return _read(table, chain(head[first:], table.rows), headings, clock, name)
    return None


def _figure(cell: Cell) -> float:
    """A logger groups no thousands, so a comma is the decimal mark. It writes 9.9E+37 or OL for an open sensor."""
    try:
        value = float(cell)
    except ValueError:
        try:
            value = float(words(cell).replace(",", "."))
        except ValueError:
            return math.nan
    return value if abs(value) < 1e9 else math.nan


def _clock(head: list[Row], first: int) -> _Clock | None:
    """The time columns, if the row `first` has figures, and it and the next two have times within an hour."""
    cells, above = (
        head[first][1],
        [words(cell) for _, row in head[first - 1 : first] for cell in row[:MAX_COLUMNS]],
    )
    if all(math.isnan(_figure(cell)) for cell in cells[:MAX_COLUMNS]):
        return None
    for clock in islice(_possible_clocks([words(cell)[:60] for cell in cells[:MAX_COLUMNS]], above), 4):
        times = [found.seconds for _, row in head[first : first + 3] if (found := clock.read(row))]
        # All times at midnight mean a list of dates, not a log.
        if len(times) == 3 and any(times) and (times[2] - times[0]) % _DAY_S <= 3600:
            return clock
    return None


def _possible_clocks(texts: list[str], headings: list[str]) -> Iterator[_Clock]:
    for column, text in enumerate(texts):
        if ":" in text and (found := stamp(text)):
            with_left = column and not found.days and stamp(f"{texts[column - 1]} {text}")
            yield _Clock((column - 1, column) if with_left and with_left.days else (column,))
    for column, (text, heading) in enumerate(zip(texts, headings, strict=False)):
        if _TIME.search(heading):
            if 30_000 < _figure(text) < 80_000 and not _figure(text).is_integer():
                yield _Clock((column,), _DAY_S)  # a spreadsheet's count of days
            yield from (_Clock((column,), size) for unit, size in _SECONDS.items() if unit.search(heading))


def _headings(above: list[list[Cell]], first: list[Cell], clock: _Clock) -> list[tuple[str, str]]:
    """Each column's heading and unit. Fluke's DAQ programs give numbers, units and labels a row each."""
    count = sum(not math.isnan(_figure(cell)) for cell in first)
    rows: list[list[str]] = []
    for cells in reversed(above):
        texts = [words(cell)[:80] for cell in cells[:MAX_COLUMNS]]
        is_whole = any(
            _TIME.search(text) for text in texts[max(clock.columns[0] - 1, 0) : clock.columns[-1] + 1]
        )
        if not is_whole and sum(map(bool, texts)) < min(count, 2):
            break
        rows.insert(0, [""] * (not is_whole and len(texts) == len(first) - 1) + texts)
        if is_whole:
            break
    found = []
    for column in range(min(max([len(first), *map(len, rows)]), MAX_COLUMNS)):
        parts = [row[column] for row in rows if column < len(row) and row[column]]
        unit = next((part.strip("()[]") for part in parts[1:] if _UNIT.fullmatch(part)), "")
        heading = " ".join(part for part in parts if part.strip("()[]") != unit) or column_letter(column)
        bracketed = [one or other for one, other in _BRACKETS.findall(heading)]
        known = [one for one in bracketed if _UNIT.fullmatch(one)]
        found.append((f"{heading} ({unit})" if unit else heading, unit or (known or bracketed or [""])[-1]))
    return found


def _read(
    table: Table, rows: Iterable[Row], headings: list[tuple[str, str]], clock: _Clock, name: object
) -> Log:
    counts = {
        c: int(count[1]) for c, (heading, _) in enumerate(headings) if (count := _COUNT.fullmatch(heading))
    }
    columns = [
        column
        for column, (heading, _) in enumerate(headings)
        if not counts and column not in clock.columns and not _NO_CHANNEL.match(heading)
    ]
    numbers, stamps, values, peaks = list[int](), list[Stamp](), array("d"), array("d")
    # A logger that was stopped while writing leaves half a number in its last row.
    cut = table.text.count("\n") + 1 if table.text and not table.text.endswith("\n") else 0
    for number, cells in rows:
        found = clock.read(cells)
        if not found or number == cut or (stamps and 0 <= found.seconds - stamps[-1].seconds < 0.9):
            continue  # no method reads more often than once a second
        if not counts and any(cell != "" and words(cell) for cell in cells[len(headings) :]):
            raise FileError(
                f"{name}, row {number}: more values than headings; with decimal commas, separate by semicolons"
            )
        values.extend(_figure(cells[column]) if column < len(cells) else math.nan for column in columns)
        peaks.extend(_counted_peaks(len(numbers), cells, counts))
        numbers.append(number)
        stamps.append(found)
    grid = np.array(values).reshape(len(numbers), len(columns))
    channels = [
        Channel(column, *headings[column], grid[:, place])
        for place, column in enumerate(columns)
        if not np.isnan(grid[:, place]).all()
    ]
    seconds, starts = _timeline(stamps, numbers, clock, name)
    zone = stamps[0].zone.utcoffset(None) if stamps[0].zone else None
    return Log(
        np.array(numbers),
        seconds,
        starts,
        zone,
        [heading for heading, _ in headings],
        channels,
        _peaks(np.array(peaks), channels),
        (*clock.columns, *counts),
        table.worksheet,
        table.delimiter,
    )


def _counted_peaks(sample: int, cells: list[Cell], counts: dict[int, int]) -> list[float]:
    """Sample, column, wavelength and channel of each peak in turn; none if the row has fewer than it counts."""
    found: list[float] = []
    place = max(counts, default=0) + 1
    for column, channel in counts.items():
        count = _figure(cells[column]) if column < len(cells) else math.nan
        if not 0 <= count <= len(cells) - place:
            return []
        for peak in range(place, place + int(count)):
            found += (sample, peak, _figure(cells[peak]), channel)
        place += int(count)
    return found


def _peaks(counted: Values, channels: list[Channel]) -> Peaks | None:
    """Without counts, every column of wavelengths holds peaks of an unknown channel."""
    parts = [counted.reshape(-1, 4)]
    for channel in channels:
        if _WAVELENGTH.search(channel.heading) and channel.unit.lower() in ("", "nm"):
            count = len(channel.values)
            parts.append(
                np.column_stack(
                    [np.arange(count), np.full(count, channel.index), channel.values, np.zeros(count)]
                )
            )
    sample, column, nm, source = np.concatenate(parts).T
    return Peaks(sample.astype(int), column.astype(int), nm, source.astype(int)) if len(nm) else None


def _timeline(
    stamps: Sequence[Stamp], rows: list[int], clock: _Clock, name: object
) -> tuple[Values, tuple[float, ...]]:
    of_day = np.array([one.seconds for one in stamps])
    zones = np.array([one.zone.utcoffset(None).total_seconds() if one.zone else 0.0 for one in stamps])
    readings = []
    if clock.unit_s == _DAY_S:
        readings = [of_day + datetime.date(1899, 12, 30).toordinal() * _DAY_S]
    elif stamps[0].days:
        for order in range(3):
            days = [one.days[order] if order < len(one.days) else None for one in stamps]
            if all(days):
                readings.append(of_day + _DAY_S * np.array([day.toordinal() for day in days if day]))
    else:
        midnights = np.cumsum(np.diff(of_day, prepend=of_day[0]) < -_DAY_S * 0.75)
        readings = [of_day + _DAY_S * midnights * (clock.unit_s is None)]
    # Dates may be day first or month first. Take the reading with the shortest span: the wrong one jumps by months.
    readings = sorted((one - zones + zones[0] for one in readings), key=lambda one: float(np.ptp(one)))
    back = np.flatnonzero(np.diff(readings[0]) < 0) if readings else np.zeros(1, dtype=int) - 1
    if len(back):
        raise FileError(f"{name}, row {rows[back[0] + 1]}: the time goes back; cut the log in two there")
    alike = {float(one[0]) for one in readings if np.ptp(one) == np.ptp(readings[0])}
    return readings[0] - readings[0][0], tuple(sorted(alike)) if clock.unit_s in (None, _DAY_S) else ()
