"""A DTS trace, and what all its readers share."""

import datetime
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hal.errors import FileError

Values = NDArray[np.float64]

MAX_SAMPLES = 1_000_000
# What the makers' software writes where it has no temperature
_CLIPPED = (-200.0, 700.0, 800.0)
_METRES = {
    "m": 1.0,
    "米": 1.0,
    "km": 1000.0,
    "千米": 1000.0,
    "公里": 1000.0,
    "cm": 0.01,
    "ft": 0.3048,
    "feet": 0.3048,
}


@dataclass(frozen=True)
class Trace:
    distance: Values  # m, rising
    temperature: Values  # °C, and NaN for a filler
    format: str
    time: datetime.datetime | None = None  # by the DTS's clock, which may be wrong
    fibre_end: float | None = None  # m, where the file states it

    def section(self, start: float, end: float) -> Values:
        """The temperatures between two distances, both included, without the fillers."""
        # Single-precision distances miss round figures by a hair.
        inside = self.temperature[(self.distance >= start - 1e-6) & (self.distance <= end + 1e-6)]
        return inside[~np.isnan(inside)]


def make_trace(
    name: object,
    kind: str,
    distance: Values,
    temperature: Values,
    *,
    length_unit: str = "m",
    scale: str = "C",
    time: datetime.datetime | None = None,
    fibre_end: float | None = None,
) -> Trace:
    if not 2 <= len(distance) <= MAX_SAMPLES:
        raise FileError(f"{name}: a trace has 2 to {MAX_SAMPLES:,} samples, and this has {len(distance):,}")
    if length_unit.lower() not in _METRES:
        raise FileError(f"{name}: the unit of distance “{length_unit}” is not known")
    with np.errstate(all="ignore"):
        wrong = np.flatnonzero(
            ~(np.diff(distance) > 0) | ~(np.abs(distance[1:]) < 1e9) | ~(np.abs(distance[:-1]) < 1e9)
        )
        if len(wrong):
            raise FileError(
                f"{name}: the distances do not rise at sample {wrong[0] + 2} ({distance[wrong[0] + 1]:g})"
            )
        celsius = _celsius(temperature, scale, name)
        filler = np.isin(temperature, _CLIPPED) | ~(celsius > -273.1) | ~(celsius < 1e6)
    filler |= _zeros_outside(distance, temperature, fibre_end)
    if filler.all():
        raise FileError(f"{name}: the trace holds no temperatures")
    return Trace(
        distance * _METRES[length_unit.lower()], np.where(filler, np.nan, celsius), kind, time, fibre_end
    )


def _celsius(values: Values, scale: str, name: object) -> Values:
    # The degree sign is lost in many ways between code pages.
    letter = scale.upper().removeprefix("DEG").strip()[-1:] if len(scale) < 6 else ""
    if letter == "C" or scale in ("摄氏度", "度", "癈"):
        return values
    if letter not in ("F", "K"):
        raise FileError(f"{name}: the unit of temperature “{scale}” is not known")
    return (values - 32) / 1.8 if letter == "F" else values - 273.15


def _zeros_outside(distance: Values, temperature: Values, fibre_end: float | None) -> NDArray[np.bool_]:
    """Exact zeros before the fibre, past it, or in a run to an end of the trace. In an ice bath they are real."""
    zero = temperature == 0
    outside = distance < 0 if fibre_end is None else (distance < 0) | (distance > fibre_end)
    for order in (slice(None), slice(None, None, -1)):
        run = np.logical_and.accumulate(zero[order])
        if 2 < run.sum() < len(run):
            outside[order] |= run
    return np.asarray(zero & outside, dtype=bool)


def two_columns(
    rows: list[str], delimiter: str | None, columns: tuple[int, int], name: object, first_line: int
) -> Values:
    """Distance and temperature from rows of text. An error names the row, counted from `first_line`."""
    if not 2 <= len(rows) <= MAX_SAMPLES:
        raise FileError(f"{name}: a trace has 2 to {MAX_SAMPLES:,} samples, and this has {len(rows):,}")
    try:
        return np.loadtxt(rows, delimiter=delimiter, usecols=columns, comments=None, ndmin=2).T
    except ValueError:
        for number, row in enumerate(rows, first_line):
            try:
                _ = row.strip() and [float(row.split(delimiter)[column]) for column in columns]
            except (ValueError, IndexError):
                raise FileError(
                    f"{name}, row {number}: “{row.strip()[:60]}” is cut short or is no row of numbers"
                ) from None
        raise FileError(f"{name}: the rows are not plain numbers") from None
