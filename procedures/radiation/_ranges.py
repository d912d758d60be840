"""Which of a thermometer's ranges each reading set belongs to."""

import re
import unicodedata

from procedures.radiation.job import _ROMAN, Pyrometer, RadiationJob
from procedures.run import ReadingSet, Run

# Where 6.3.4 puts a range's points, as fractions of the range
SHARES = (0.1, 0.5, 0.9)


def spelt(written: str) -> str | None:
    """A range's name from a sheet's cell, without the word for range."""
    name = unicodedata.normalize("NFKC", written)
    name = re.sub(r"^(range|量程|第)\s*|\s*(量程|档|挡)$", "", name.strip(), flags=re.IGNORECASE)
    return name if len(name) <= 20 else None


def named(device: Pyrometer, series: str) -> str | None:
    """The range that a sheet means, by its name or by its number."""
    names = list(device.ranges)
    found = [name for name in names if series.casefold() in (name.casefold(), (spelt(name) or "").casefold())]
    found += [
        n
        for n, digit, roman in zip(names, "123456789", _ROMAN, strict=False)
        if series.upper() in (digit, roman)
    ]
    return next(iter(found), None)


def holding(device: Pyrometer, point: float) -> list[str]:
    return [name for name, (low, high) in device.ranges.items() if low <= point <= high]


def first_at(device: Pyrometer, point: float) -> str:
    """The range on which the window correction and the repeatability are read."""
    return next(iter(holding(device, point)), "") if device.switches else ""


def of_set(device: Pyrometer, reading_set: ReadingSet) -> str | None:
    """The name of a set's range: empty for a thermometer with one range, and None if it is ambiguous."""
    point, series = reading_set.point, reading_set.key.series
    if series:
        return named(device, series) or series
    if not device.switches:
        return ""
    names = holding(device, point)
    if len(names) > 1 and len(reading_set.of("device", device.id)) <= 2:
        # Where ranges overlap, choose the one for which the regulation prescribes this point.
        shares = {name: (point - low) / (high - low) for name, (low, high) in device.ranges.items()}
        names = [name for name in names if any(abs(shares[name] - share) <= 0.01 for share in SHARES)]
    return names[0] if len(names) == 1 else None


def sets_of(run: Run[RadiationJob], device: Pyrometer) -> list[tuple[ReadingSet, str | None]]:
    """The sets of `error` that hold the thermometer's readings, each with its range, in order of the points."""
    sets = sorted((s for s in run.standing("error") if s.of("device", device.id)), key=lambda s: s.point)
    # Edition 1 knew no ranges.
    if run.edition < 2:
        return [(reading_set, "") for reading_set in sets]
    if run.start.sheet is None:
        # A run begun by 0.1 retakes its points on each range when it is resumed. Use the new sets.
        again = {reading_set.point for reading_set in sets if reading_set.key.series}
        sets = [s for s in sets if s.key.series or s.point not in again]
    # A row's range may be that of another thermometer in the same row.
    plain = run.job.standard and not device.ranges and len({s.point for s in sets}) == len(sets)
    return [(reading_set, "" if plain else of_set(device, reading_set)) for reading_set in sets]


def is_mixed(run: Run[RadiationJob], device: Pyrometer, reading_set: ReadingSet) -> bool:
    """Whether a set may hold readings of several ranges, or repeats another set's range."""
    at_point = {id(s): name for s, name in sets_of(run, device) if s.point == reading_set.point}
    name = at_point[id(reading_set)]
    if name is None:
        return len(reading_set.of("device", device.id)) > 2 or len(at_point) > 1
    return list(at_point.values()).count(name) > 1
