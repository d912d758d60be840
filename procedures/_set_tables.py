"""A reading set as a table of the raw record."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any, NamedTuple

from procedures._figures import DASH, figure, read_decimals
from procedures.entries import Reading
from procedures.errors import InputError
from procedures.form import Block, Paragraph, Table
from procedures.job import Job
from procedures.metrology import rounding
from procedures.procedure import Procedure
from procedures.run import ReadingSet, Run
from procedures.text import COLON, SEMICOLON, Text, Words, join

_MOST_COLUMNS = 8
# With more devices than this, a set of a few readings is transposed: a row for each device.
_MOST_DEVICES, _MOST_READINGS_ACROSS = 4, 6
MEAN = Text("Mean", "平均值")
NUMBER = Text("No.", "序号")
TIME = Text("Time", "时间")
REFERENCE = Text("Reference", "标准器示值")
ORIGINS = {
    "instrument": Text("read from the instrument", "仪器采集"),
    "typed": Text("typed in", "人工录入"),
    "imported": Text("imported from a sheet", "表格导入"),
    "simulated": Text("simulated", "模拟"),
}
STATUS = {
    "void": Text("VOID, not used", "作废，未采用"),
    "interrupted": Text("INTERRUPTED, not used", "中断，未采用"),
    "open": Text("INTERRUPTED, not used", "中断，未采用"),
    "kept": Text("kept as a departure", "偏离，仍予采用"),
}


def clock_time(reading: Reading) -> str:
    """A reading's time, or a dash for a sheet, which does not say when its readings were taken."""
    return f"{reading.wall:%H:%M:%S}" if reading.wall and reading.origin != "imported" else DASH


def _times(row: list[Reading]) -> str:
    """The time of a row's first reading and, if clearly later, of its last."""
    first, last = clock_time(row[0]), clock_time(row[-1])
    return f"{first}–{last}" if row[-1].elapsed - row[0].elapsed > 5 else first


class _Column(NamedTuple):
    heading: Words
    cells: Sequence[Words]
    mean: Words = ""
    of: str | None = None  # the device whose results stand under it

    def result(self, cells: Mapping[str, str]) -> str:
        """This column's cell in a row of results."""
        return "" if self.of is None else cells.get(self.of, DASH if self.of else "")


def _columns(
    heading: Text, readings: Sequence[Reading | None], convert: Callable[[Reading], float], at_least: int
) -> list[_Column]:
    """Heading, cells and mean for one channel: as read and, if that is not in °C, as a temperature."""

    def column(unit: str, values: list[float | None], decimals: int) -> _Column:
        known = [value for value in values if value is not None]
        mean = figure(fmean(known) if known else None, decimals + (decimals < 3))
        return _Column(heading + f" / {unit}", [figure(value, decimals) for value in values], mean)

    def converted(reading: Reading | None) -> float | None:
        try:
            return convert(reading) if reading else None
        except InputError:
            return None

    present = [reading for reading in readings if reading]
    found = []
    # Two thermometers in one set may give different signals.
    for unit in dict.fromkeys(reading.unit for reading in present) or ["°C"]:
        decimals = max(read_decimals([r for r in present if r.unit == unit]), at_least if unit == "°C" else 0)
        found.append(column(unit, [r.value if r and r.unit == unit else None for r in readings], decimals))
    if any(reading.unit not in ("°C", "m") for reading in present):
        temperatures = [converted(reading) for reading in readings]
        if any(value is not None for value in temperatures):
            found.append(column("°C", temperatures, 3))
    return found


def no_conversion(reading: Reading) -> float:
    raise InputError("this reading is wanted as it was read")


def by_row(reading_set: ReadingSet, readings: list[Reading]) -> list[Reading | None]:
    """These readings against the set's rows, with None where a row has none."""
    found = {reading.row: reading for reading in readings}
    return [found.get(row) for row in rows_of(reading_set)]


def rows_of(reading_set: ReadingSet) -> dict[int, Reading]:
    """Each row's first reading."""
    rows: dict[int, Reading] = {}
    for reading in reading_set.readings:
        rows.setdefault(reading.row, reading)
    return rows


def caption(procedure: Procedure[Any], reading_set: ReadingSet) -> Text:
    title = procedure.describe(reading_set.key)
    return title + f" {DASH} " + STATUS[reading_set.status] if reading_set.status in STATUS else title


def set_notes(reading_set: ReadingSet) -> list[Block]:
    """Where a set's readings came from, why it was steady, and what was wrong with it."""
    origins = join(dict.fromkeys(ORIGINS[reading.origin] for reading in reading_set.readings))
    notes = [Text("Readings: ", "读数来源：") + origins] if origins.en else []
    if reading_set.begun.criterion:
        notes.append(Text("steady by: ", "稳定判据：") + reading_set.begun.criterion)
    notes += dict.fromkeys(
        Text(r.channel, r.channel) + COLON + r.fault for r in reading_set.readings if r.fault
    )
    if reading_set.corrected:
        notes.append(Text("corrected: see the list of corrections", "有更正，见更正记录"))
    notes += reading_set.breaches
    if reading_set.reason:
        notes.append(Text("reason: ", "原因：") + reading_set.reason)
    return [Paragraph(join(notes, SEMICOLON) + Text(".", "。"), small=True)] if notes else []


def paired_tables(
    procedure: Procedure[Any],
    run: Run[Job],
    reading_set: ReadingSet,
    devices: Sequence[tuple[str, Text]],
    results: Mapping[Text, Mapping[str, str]],
    tag_heading: Words = "",
    convert: Callable[[Reading], float] | None = None,
    name_tag: Callable[[str], Words] | None = None,
) -> list[Block]:
    """A set as the standards' forms have it: a row for each reading, then the means, then the results.

    `results` has, by label, a cell for each device, or under "" for the reference. Devices that do not fit
    across the page go on in a further table.
    """
    rows = rows_of(reading_set)
    lead: list[_Column] = [
        _Column(NUMBER, [str(number) for number in range(1, len(rows) + 1)], MEAN),
    ]
    times = [_times([r for r in reading_set.readings if r.row == row]) for row in rows]
    if set(times) != {DASH}:
        lead.append(_Column(TIME, times))
    if tag_heading:
        lead.append(
            _Column(tag_heading, [(name_tag or procedure.word)(reading.tag) for reading in rows.values()])
        )

    def columns(name: str, label: Text, readings: list[Reading]) -> list[_Column]:
        resolution = run.job.find_device(name).resolution if name else None
        at_least = rounding.decimals_in([resolution]) if resolution else 0
        found = _columns(label, by_row(reading_set, readings), convert or run.temperature, at_least)
        return [*found[:-1], found[-1]._replace(of=name)]

    if reading_set.of("reference"):
        lead += columns("", REFERENCE, reading_set.of("reference"))
    if len(devices) > _MOST_DEVICES and len(rows) <= _MOST_READINGS_ACROSS and not tag_heading:
        read = [columns(name, label, reading_set.of("device", name)) for name, label in devices]
        table = _transposed(lead[1:], read, results, reading_set.status in ("accepted", "kept"))
        return [replace(table, caption=caption(procedure, reading_set)), *set_notes(reading_set)]
    groups = [list(lead)]
    for name, label in devices:
        own = columns(name, label, reading_set.of("device", name))
        if len(groups[-1]) + len(own) > _MOST_COLUMNS:
            groups.append(list(lead))
        groups[-1] += own
    blocks: list[Block] = []
    for group in groups:
        summary: list[list[Words]] = []
        if reading_set.status in ("accepted", "kept") and not tag_heading:
            summary.append([column.mean for column in group])
        for label, cells in results.items():
            summary.append([label, *(column.result(cells) for column in group[1:])])
        body = list(zip(*(column.cells for column in group), strict=True))
        blocks.append(
            Table([column.heading for column in group], body, summary, caption(procedure, reading_set))
        )
    return blocks + set_notes(reading_set)


def _transposed(
    lead: Sequence[_Column],
    devices: Sequence[Sequence[_Column]],
    results: Mapping[Text, Mapping[str, str]],
    with_means: bool,
) -> Table:
    """A row for each device: its readings as read, their mean, that as a temperature, and its results."""
    converted = with_means and any(len(own) > 1 for own in devices)
    rows: list[list[Words]] = []
    for own in (*([column] for column in lead), *devices):
        first, last = own[0], own[-1]
        row: list[Words] = [first.heading, *first.cells, *[first.mean] * with_means]
        row += [last.mean if len(own) > 1 else ""] * converted
        row += [last.result(cells) for cells in results.values()]
        rows.append(row)
    headings: list[Words] = [NUMBER, *(str(n) for n in range(1, len(devices[0][0].cells) + 1))]
    return Table([*headings, *[MEAN] * with_means, *[MEAN + " / °C"] * converted, *results], rows)
