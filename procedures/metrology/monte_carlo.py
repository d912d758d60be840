"""The Monte Carlo check of a budget (JCGM 101)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from procedures.metrology.budget import DIVISORS, Budget, Line

# Draws are made in pieces that stay in the processor's cache.
_PIECE = 1 << 15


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
    lines = [(line, line.contribution / scale) for line in budget.line if line.contribution]
    total = np.zeros(draws, dtype=np.float32)
    for start in range(0, draws, _PIECE):
        piece = total[start : start + _PIECE]
        for line, share in lines:
            piece += _draw(random, line, len(piece)) * np.float32(share)
    beyond = int(draws * (1 - probability) / 2)
    total.sort()
    return Interval(float(total[beyond]) * scale, float(total[-1 - beyond]) * scale, probability, draws, seed)


def _draw(random: np.random.Generator, line: Line, count: int) -> NDArray[np.float32]:
    """Draws in units of the line's standard uncertainty."""
    if line.shape == "normal":
        if math.isinf(line.degrees_of_freedom):
            return random.standard_normal(count, dtype=np.float32)
        # An s from few readings gets a scaled t distribution (JCGM 101, 6.4.9).
        return random.standard_t(line.degrees_of_freedom, count).astype(np.float32)
    values = random.random(count, dtype=np.float32)
    if line.shape == "rectangular":
        values += values - 1
    elif line.shape == "triangular":
        values -= random.random(count, dtype=np.float32)
    else:
        np.cos(values * np.float32(math.pi), out=values)
    values *= np.float32(DIVISORS[line.shape])
    return values
