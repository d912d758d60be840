"""Rounding to GB/T 8170: once, on the decimal value, ties to even."""

from collections.abc import Iterable
from decimal import ROUND_CEILING, ROUND_HALF_EVEN, Context, Decimal

# Binary arithmetic leaves 60.4 − 60.05 just short of 0.35. Digits this far below the last printed
# one are that noise, and are dropped so that a decimal tie is seen as one.
_GUARD_DIGITS = 8
_WIDE = Context(prec=700)


def _at(value: float, decimals: int, rounding: str = ROUND_HALF_EVEN) -> Decimal:
    clean = Decimal(repr(float(value))).quantize(Decimal(1).scaleb(-decimals - _GUARD_DIGITS), context=_WIDE)
    return clean.quantize(Decimal(1).scaleb(-decimals), rounding, _WIDE)


def fixed(value: float, decimals: int) -> str:
    """The value to a number of decimals, and never "-0.0"."""
    rounded = _at(value, decimals)
    return f"{rounded if rounded else abs(rounded):f}"


def decimals_for(value: float, digits: int = 2) -> int:
    """The decimals that leave this many significant digits."""
    if value == 0:
        return 0
    decimals = digits - 1 - Decimal(repr(float(value))).adjusted()
    # 0.0996 becomes 0.10, not 0.100.
    return digits - 1 - _at(value, decimals).adjusted()


def significant(value: float, digits: int) -> str:
    return fixed(value, decimals_for(value, digits))


def uncertainty(expanded: float, decimals: int | None = None) -> str:
    """U to two significant digits, or to the decimals that a method fixes.

    Where that would lower it by more than 5 %, or to zero, it is rounded up.
    """
    if decimals is None:
        decimals = decimals_for(expanded)
    rounded = _at(expanded, decimals)
    if rounded < _at(0.95 * expanded, decimals + _GUARD_DIGITS // 2) or (expanded and not rounded):
        rounded = max(_at(expanded, decimals, ROUND_CEILING), Decimal(1).scaleb(-decimals))
    return f"{rounded:f}"


def decimals_in(values: Iterable[float], most: int = 6) -> int:
    """The decimals needed to show all these values as they were read."""
    needed = [len(f"{value:.{most}f}".rstrip("0").partition(".")[2]) for value in values]
    return max(needed, default=0)
