"""Where a settling source is still going. On top of a slow overshoot it stands still, and only its past shows why."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_PERIODS_S = (200.0, 6000.0)
_DAMPINGS = (0.15, 2.0)


def _modes(seconds: Array, period_s: Array, damping: Array) -> Array:
    """For each pair of period and damping: a constant, and the two ways in which such a loop dies away."""
    omega = (2 * math.pi / period_s)[:, None]
    root = np.sqrt(np.abs(1 - damping**2) + 1e-6)[:, None]
    decay, turn, rings = damping[:, None] * omega * seconds, root * omega * seconds, (damping < 1)[:, None]
    slow, fast = np.exp(np.minimum(turn - decay, 0)), np.exp(-turn - decay)
    first = np.where(rings, np.exp(-decay) * np.cos(turn), (slow + fast) / 2)
    second = np.where(rings, np.exp(-decay) * np.sin(turn), (slow - fast) / 2) / root
    return np.stack([np.ones_like(first), first, second], axis=-1)


def foresee(samples: Sequence[tuple[float, float]], at: Array, swing_s: float | None) -> tuple[Array, float]:
    """The temperature at these times by a second-order loop fitted to the samples; and apart from it, how far the
    control oscillation of this period swings."""
    times, values = np.array(samples).T
    seconds, level = times - times[0], values[-1]
    centre, reach = (
        np.log([_PERIODS_S, _DAMPINGS]).mean(axis=1),
        np.ptp(np.log([_PERIODS_S, _DAMPINGS]), axis=1) / 2,
    )
    angle = 2 * math.pi * seconds / (swing_s or 1)
    swings = np.stack([np.sin(angle), np.cos(angle)], axis=-1) * bool(swing_s)
    for _ in range(4):
        axes = [
            np.clip(np.exp(centre[n] + reach[n] * np.linspace(-1, 1, 9)), *ends)
            for n, ends in enumerate((_PERIODS_S, _DAMPINGS))
        ]
        periods, dampings = (grid.ravel() for grid in np.meshgrid(*axes))
        modes = _modes(seconds, periods, dampings)
        modes = np.concatenate([modes, np.broadcast_to(swings, (len(modes), *swings.shape))], axis=-1)
        across = modes.transpose(0, 2, 1)
        sizes = np.linalg.solve(across @ modes + 1e-9 * np.eye(5), across @ (values - level)[:, None])
        best = int(np.argmin((((modes @ sizes)[..., 0] - (values - level)) ** 2).sum(axis=1)))
        centre, reach = np.log([periods[best], dampings[best]]), reach / 3
    ahead = _modes(np.maximum(at - times[0], 0), periods[best : best + 1], dampings[best : best + 1])[0]
    return ahead @ sizes[best, :3, 0] + level, 2 * float(np.hypot(*sizes[best, 3:, 0]))


def extremes(
    samples: Sequence[tuple[float, float]], window_s: float, swing_s: float | None
) -> tuple[float, float]:
    """From the present window on: the largest change within a window, °C, and drift over half of one, °C/min."""
    parts = 10
    course, swing = foresee(
        samples, samples[-1][0] + window_s * np.arange(-parts, 3 * parts + 1) / parts, swing_s
    )
    windows = np.lib.stride_tricks.sliding_window_view(course[parts // 2 :], parts + 1)
    halves = np.abs(course[parts // 2 :] - course[: -(parts // 2)])
    return float(np.ptp(windows, axis=1).max()) + swing, float(halves.max()) / (window_s / 120)
