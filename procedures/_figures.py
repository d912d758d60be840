"""Numbers as the forms print them."""

from procedures.entries import Reading
from procedures.metrology import rounding
from procedures.metrology.budget import Budget
from procedures.results import Result
from procedures.run import raw
from procedures.text import Text, Words, text

DASH = "—"


def figure(value: float | None, decimals: int) -> str:
    return DASH if value is None else rounding.fixed(value, decimals)


def point_text(point: float | None, series: str = "") -> str:
    """A point, with its range's name if any. A point given in °F is rounded, as its decimals in °C never end."""
    if point is None:
        return DASH
    return (f"{point:.8g}" if round(point, 4) == point else figure(point, 2)) + (
        f" ({series})" if series else ""
    )


def span_text(span: tuple[float, float], unit: str) -> Text:
    low, high = (figure(end, rounding.decimals_in(span, most=1)) for end in span)
    return (
        text(f"{low} {unit}") if low == high else Text(f"{low} to {high} {unit}", f"（{low}～{high}）{unit}")
    )


def three_digits(value: float) -> str:
    """With a power of ten in place of a long row of zeros."""
    return f"{value:.2e}" if 0 < value < 1e-4 else rounding.significant(value, 3)


def dof_text(dof: float) -> str:
    """Prints ∞ from 10 000 on, where Student's t equals the normal distribution to three decimals."""
    return "∞" if dof > 9999 else f"{round(dof, 1 if dof < 100 else 0):g}"


def read_decimals(readings: list[Reading]) -> int:
    return rounding.decimals_in(raw(readings), most=7)


def celsius_decimals(readings: list[Reading]) -> int:
    """The decimals of temperatures as read, or those of a millikelvin if they were converted."""
    return min(read_decimals(readings), 4) if all(reading.unit == "°C" for reading in readings) else 3


def coverage_text(budget: Budget) -> str:
    return f"{budget.coverage_factor:g}" if budget.probability is None else figure(budget.coverage_factor, 2)


def u_and_k(result: Result) -> list[Words]:
    """The cells for a result's U and its coverage factor."""
    return [result.reported_uncertainty or DASH, coverage_text(result.budget) if result.budget else DASH]
