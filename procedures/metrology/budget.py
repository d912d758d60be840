"""Uncertainty budgets of uncorrelated inputs, by the GUM (JJF 1059.1)."""

import math
from statistics import stdev
from typing import Annotated, Literal

from msgspec import Meta

from procedures.errors import InputError
from procedures.metrology.student import coverage_factor, probability_within
from procedures.schema import Strict
from procedures.text import Words, text

Distribution = Literal["normal", "rectangular", "triangular", "u-shaped"]

# Half-width over standard deviation
DIVISORS = {"rectangular": math.sqrt(3), "triangular": math.sqrt(6), "u-shaped": math.sqrt(2)}

_Figure = Annotated[float, Meta(ge=-1e15, le=1e15)]
_Size = Annotated[float, Meta(ge=0, le=1e15)]
Coverage = Annotated[float, Meta(ge=0.5, le=100)]


class Line(Strict, frozen=True, kw_only=True):
    """One input, sized by exactly one of u, half_width, expanded (with k) and readings."""

    name: Words
    u: _Size | None = None
    half_width: _Size | None = None
    expanded: _Size | None = None
    k: Coverage | None = None
    readings: Annotated[tuple[_Figure, ...], Meta(min_length=2)] | None = None
    averaged: Annotated[int, Meta(ge=1, le=10**9)] | None = None
    distribution: Distribution | None = None
    dof: Annotated[float, Meta(ge=1)] | None = None
    doubt: Annotated[float, Meta(ge=1e-6, le=0.7)] | None = None  # relative uncertainty of u itself
    sensitivity: _Figure = 1.0
    unit: str | None = None

    def __post_init__(self) -> None:
        sizes = (self.u, self.half_width, self.expanded, self.readings)
        faults = {
            "needs exactly one of u, half_width, expanded and readings": sizes.count(None) != 3,
            "needs expanded and k together": (self.expanded is None) != (self.k is None),
            "has averaged without readings": self.averaged and not self.readings,
            "gives its degrees of freedom twice": (self.dof, self.doubt, self.readings).count(None) < 2,
            "has a half_width, which a normal distribution has not": self.half_width is not None
            and self.distribution == "normal",
        }
        for fault, found in faults.items():
            if found:
                raise InputError(f"the line “{text(self.name).en}” {fault}")

    @property
    def shape(self) -> Distribution:
        return self.distribution or ("normal" if self.half_width is None else "rectangular")

    @property
    def standard_uncertainty(self) -> float:
        if self.readings:
            return stdev(self.readings) / math.sqrt(self.averaged or 1)
        if self.half_width is not None:
            return self.half_width / DIVISORS[self.shape]
        if self.expanded is not None and self.k:
            return self.expanded / self.k
        return self.u or 0.0

    @property
    def contribution(self) -> float:
        return abs(self.sensitivity) * self.standard_uncertainty

    @property
    def degrees_of_freedom(self) -> float:
        if self.readings:
            return len(self.readings) - 1
        if self.doubt:
            return 1 / (2 * self.doubt**2)
        return self.dof or math.inf


class Budget(Strict, frozen=True, kw_only=True):
    """Expanded by k, or by Student's t at a coverage probability; by k = 2 if neither is given."""

    format: Literal[1] = 1
    title: Words = ""
    unit: str = "°C"
    k: Coverage | None = None
    probability: Annotated[float, Meta(ge=0.5, le=0.9999)] | None = None
    line: Annotated[tuple[Line, ...], Meta(min_length=1, max_length=200)]

    def __post_init__(self) -> None:
        if self.k is not None and self.probability is not None:
            raise InputError("give k or probability, not both")

    @property
    def combined(self) -> float:
        return math.hypot(*(line.contribution for line in self.line))

    @property
    def effective_dof(self) -> float:
        """Welch-Satterthwaite."""
        combined = self.combined
        if not combined:
            return math.inf
        total = sum((line.contribution / combined) ** 4 / line.degrees_of_freedom for line in self.line)
        return 1 / total if total else math.inf

    @property
    def coverage_factor(self) -> float:
        if self.probability is None:
            return self.k or 2.0
        return coverage_factor(self.probability, self.effective_dof)

    @property
    def coverage(self) -> float:
        """The probability that may be claimed: k = 2 covers less than 95 % where there are few degrees of freedom."""
        return self.probability or probability_within(self.coverage_factor, self.effective_dof)

    @property
    def expanded(self) -> float:
        return self.coverage_factor * self.combined
