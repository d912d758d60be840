"""Detects garbled replies in protocols without a checksum, where a changed digit still gives a valid reply.

The record gets the instrument's first reading, unless the next ones show it to be garbled. Taking the median, or any
other choice by value, would understate repeatability.
"""

from collections.abc import Callable, Sequence
from decimal import Decimal
from itertools import combinations
from statistics import median

# Readings agree within this fraction of their value: 1 mK for a platinum thermometer.
_AGREEMENT = 4e-6
_AGREEMENT_NM = 0.001
# Earlier readings can confirm a new one only if their span is below this fraction of the value.
_QUIET = 5e-5
# A reading is an outlier if its distance from the others exceeds this many times their span.
_REACH = 2
_WIDE_REACH = 4

_Sweep = dict[str, list[float]]


def middle(ask: Callable[[], float]) -> float:
    """The median of three readings, or of seven if they differ, as two may be garbled. Never for the record."""
    values = [ask() for _ in range(3)]
    if max(values) - min(values) > _AGREEMENT * abs(median(values)):
        values += [ask() for _ in range(4)]
    return median(values)


def unsmoothed(
    ask: Callable[[], float],
    last_digit: Callable[[], float] | None = None,
    earlier: Sequence[float] = (),
    agreement: float | None = None,
) -> float:
    """The first reading, or the newest good one if the first is garbled.

    `last_digit` gives the instrument's resolution once it has been read, and `earlier` the readings just before.
    """
    first = ask()
    close = _AGREEMENT * abs(first) if agreement is None else agreement
    last = earlier[-4:]
    if last and abs(first - last[-1]) <= close:
        return first
    if len(last) == 4 and max(last) - min(last) <= _QUIET * abs(first) and _among(first, last, _REACH, 0):
        return first
    others = [ask()]
    if abs(first - others[0]) <= close:
        return first
    others += [ask() for _ in range(3)]
    # A steady display still flickers by a digit.
    slack = max(close, 1.001 * (last_digit() if last_digit else _decimal_step([first, *others])))
    # Compare with every three of the four, as one of them may be garbled too.
    if all(_among(first, three, _REACH, slack) for three in combinations(others, 3)):
        return first
    others += [ask() for _ in range(4)]
    centre = median(others)
    # Drop two of the eight, which may be garbled. If they were good the span is now too narrow, hence _WIDE_REACH.
    core = sorted(others, key=lambda value: abs(value - centre))[:-2]
    slack *= 2 if len(set(others)) > 1 else 1
    return next(value for value in [first, *others[::-1]] if _among(value, core, _WIDE_REACH, slack))


def _among(value: float, others: Sequence[float], reach: float, slack: float) -> bool:
    margin = max(reach * (max(others) - min(others)), slack)
    return min(others) - margin <= value <= max(others) + margin


def _decimal_step(values: Sequence[float]) -> float:
    return min(float(f"1e{Decimal(repr(float(value))).as_tuple().exponent}") for value in values)


def _unsmoothed_peaks(sweep: Callable[[], _Sweep]) -> _Sweep:
    """As `unsmoothed`, for the peaks in each grating's window. A lost or doubled peak counts if it is seen twice."""
    sweeps = [sweep() for _ in range(3)]
    if not all(_alike([found[grating] for found in sweeps]) for grating in sweeps[0]):
        # Nine for `unsmoothed`, and one to spare for a window that is empty once
        sweeps += [sweep() for _ in range(7)]
    return {grating: _first_peak([found[grating] for found in sweeps]) for grating in sweeps[0]}


def _first_peak(windows: list[list[float]]) -> list[float]:
    odd = [peaks for peaks in windows if len(peaks) != 1]
    single = (peaks[0] for peaks in windows if len(peaks) == 1)
    return odd[0] if len(odd) > 1 else [unsmoothed(single.__next__, lambda: 0.0, agreement=_AGREEMENT_NM)]


def middle_peaks(sweep: Callable[[], dict[str, list[float]]]) -> dict[str, list[float]]:
    """As `middle`, for the peaks in each grating's window. Part of the 0.1 API; calcart does not use it."""
    sweeps = [sweep() for _ in range(3)]
    if not all(_alike([found[grating] for found in sweeps]) for grating in sweeps[0]):
        sweeps += [sweep() for _ in range(4)]
    return {grating: _middle_peak([found[grating] for found in sweeps]) for grating in sweeps[0]}


def _alike(windows: list[list[float]]) -> bool:
    single = [peaks[0] for peaks in windows if len(peaks) == 1]
    return not single or (len(single) == len(windows) and max(single) - min(single) <= _AGREEMENT_NM)


def _middle_peak(windows: list[list[float]]) -> list[float]:
    single = sorted(peaks for peaks in windows if len(peaks) == 1)
    odd = [peaks for peaks in windows if len(peaks) != 1]
    return odd[0] if len(odd) > 1 else single[len(single) // 2]
