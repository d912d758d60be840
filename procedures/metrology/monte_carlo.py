"""The Monte Carlo check of a budget (JCGM 101)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from procedures.metrology.budget import DIVISORS, Budget, Line

# Draws are made in pieces that stay in the processor's cache.
_PIECE = 1 << 15
_EVEN = 2.0**31


class Interval(NamedTuple):
    """The probabilistically symmetric coverage interval, about the estimate."""

    low: float
    high: float
    probability: float
    draws: int
    seed: int


def coverage_interval(budget: Budget, draws: int = 1_000_000, seed: int = 0) -> Interval:
    random = np.random.default_rng(seed)
    probability = budget.probability or 0.95
    # In units of uc, so that single precision serves a budget of any size.
    scale = budget.combined
    lines = [(line, line.contribution / scale) for line in _merged(budget) if line.contribution]
    total = np.zeros(draws, dtype=np.float32)
    for start in range(0, draws, _PIECE):
        piece = total[start : start + _PIECE]
        for line, share in lines:
            values, unit = _draw(random, line, len(piece))
            values *= np.float32(unit * share)
            piece += values
    beyond = int(draws * (1 - probability) / 2)
    total.sort()
    return Interval(float(total[beyond]) * scale, float(total[-1 - beyond]) * scale, probability, draws, seed)


def _is_gaussian(line: Line) -> bool:
    return line.shape == "normal" and math.isinf(line.degrees_of_freedom)


def _merged(budget: Budget) -> list[Line]:
    """Gaussian draws are slow, and a sum of Gaussian lines is exactly one."""
    gaussian = math.hypot(*(line.contribution for line in budget.line if _is_gaussian(line)))
    return [Line(name="", u=gaussian), *(line for line in budget.line if not _is_gaussian(line))]


def _draw(random: np.random.Generator, line: Line, count: int) -> tuple[NDArray[np.float32], float]:
    """Draws, and how many of the line's standard uncertainties their unit is."""
    if _is_gaussian(line):
        return random.standard_normal(count, dtype=np.float32), 1.0
    if line.shape == "normal":
        # An s from few readings gets a scaled t distribution (JCGM 101, 6.4.9).
        return random.standard_t(line.degrees_of_freedom, count).astype(np.float32), 1.0
    values, half_width = _even(random, count), DIVISORS[line.shape]
    if line.shape == "rectangular":
        return values, half_width / _EVEN
    if line.shape == "triangular":
        return values + _even(random, count), half_width / (2 * _EVEN)
    return np.sin(values * np.float32(math.pi / _EVEN)), half_width


def _even(random: np.random.Generator, count: int) -> NDArray[np.float32]:
    """Rectangular within ±_EVEN. The generator's own bits come twice as fast as its floats."""
    return random.bit_generator.random_raw((count + 1) // 2).view(np.int32)[:count].astype(np.float32)
