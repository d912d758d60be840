"""Where a settling source is still going. On top of a slow overshoot it stands still, and only its past shows why."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_PERIODS_S = (200.0, 6000.0)
_DAMPINGS = (0.15, 2.0)
# Half a swing says little of the damping, so a loop whose squared misfit is within this factor counts too.
_NEARLY = 1.2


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
    """The temperature at these times by each second-order loop that fits the samples about as well as the best.

    And apart from it, how far the control oscillation of this period swings.
    """
    times, values = np.array(samples).T
    seconds, values = times - times[0], values - values[-1]
    ends = np.log([_PERIODS_S, _DAMPINGS])
    centre, reach = ends.mean(axis=1), np.ptp(ends, axis=1) / 2
    angle = 2 * math.pi * seconds / (swing_s or 1)
    swings = np.stack([np.sin(angle), np.cos(angle)], axis=-1) * bool(swing_s)
    fits = []
    for _ in range(4):
        axes = np.exp(
            np.clip(centre[:, None] + reach[:, None] * np.linspace(-1, 1, 9), ends[:, :1], ends[:, 1:])
        )
        periods, dampings = (grid.ravel() for grid in np.meshgrid(*axes))
        modes = np.concatenate(
            [_modes(seconds, periods, dampings), np.broadcast_to(swings, (len(periods), *swings.shape))],
            axis=-1,
        )
        across = modes.transpose(0, 2, 1)
        sizes = np.linalg.solve(across @ modes + 1e-9 * np.eye(5), across @ values[:, None])
        misfits = (((modes @ sizes)[..., 0] - values) ** 2).sum(axis=1)
        fits.append((periods, dampings, sizes, misfits))
        best = int(np.argmin(misfits))
        centre, reach = np.log([periods[best], dampings[best]]), reach / 3
    periods, dampings, sizes, misfits = (np.concatenate(part) for part in zip(*fits, strict=True))
    good = misfits <= _NEARLY * misfits.min()
    ahead = _modes(np.maximum(at - times[0], 0), periods[good], dampings[good]) @ sizes[good, :3]
    return ahead[..., 0], 2 * float(np.hypot(*sizes[np.argmin(misfits), 3:, 0]))


def extremes(
    samples: Sequence[tuple[float, float]], window_s: float, swing_s: float | None
) -> tuple[float, float]:
    """From the present window on: the largest change within a window, °C, and drift over half of one, °C/min."""
    half = 5
    courses, swing = foresee(
        samples, samples[-1][0] + window_s * np.arange(-2 * half, 6 * half + 1) / (2 * half), swing_s
    )
    windows = np.lib.stride_tricks.sliding_window_view(courses[:, half:], 2 * half + 1, axis=1)
    drifts = np.abs(courses[:, half:] - courses[:, :-half]) / (window_s / 120)
    return float(np.ptp(windows, axis=2).max()) + swing, float(drifts.max())
