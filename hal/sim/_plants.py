"""Ranges of real sources' behaviour, to draw simulated ones from.

`python -m benchmarks.logs` fits them to recorded logs; docs/figures.md says which are fitted and which assumed.
"""

import random
from dataclasses import dataclass, replace
from typing import Any

from hal.sim.thermal import BATH, DRY_BLOCK, FURNACE, Dynamics

Range = tuple[float, float]


@dataclass(frozen=True)
class Kind:
    quick: Dynamics  # supplies the fields that have no range
    ranges: dict[str, Range]  # of fields of Dynamics
    offset: Range  # display less working zone, °C
    noise: Range  # of the reference, °C
    probe_s: Range  # the reference's own time constant

    def draw(self, rng: random.Random) -> Dynamics:
        drawn: dict[str, Any] = {name: rng.uniform(*span) for name, span in self.ranges.items()}
        # Half have no dead time and no droop, and half of the displays stand still.
        for name in ("dead_s", "droop"):
            drawn[name] = drawn.get(name, 0.0) * rng.randrange(2)
        return replace(self.quick, still=rng.random() < 0.5, **drawn)


KINDS = {
    "block": Kind(
        DRY_BLOCK,
        {
            "heating": (8, 16),
            "cooling": (4, 9),
            "period_s": (100, 200),
            "damping": (0.8, 1.3),
            "swing": (0, 0.015),
            "lag_s": (120, 340),
            "dead_s": (0, 45),
            "droop": (0, 0.4),
            "fall_back": (0, 1.7),
        },
        offset=(-0.4, 0.4),
        noise=(0.0004, 0.003),
        probe_s=(5, 25),
    ),
    "bath": Kind(
        BATH,
        {
            "heating": (0.3, 3),
            "cooling": (0.3, 1.5),
            "period_s": (400, 1200),
            "damping": (0.6, 1.6),
            "swing": (0.002, 0.008),
            "lag_s": (0, 90),
            "dead_s": (0, 30),
            "droop": (0, 0.5),
        },
        offset=(-1.5, 1.5),
        noise=(0.0004, 0.014),
        probe_s=(5, 60),
    ),
    "furnace": Kind(
        FURNACE,
        {
            "heating": (5, 40),
            "cooling": (3, 10),
            "period_s": (400, 1200),
            "damping": (0.4, 1.2),
            "swing": (0.02, 0.12),
            "lag_s": (30, 900),
            "dead_s": (0, 330),
            "droop": (0, 2),
            "passive_s": (3000, 12_000),
        },
        offset=(-30, 30),
        noise=(0.002, 0.02),
        probe_s=(10, 120),
    ),
}
# A meter's time for one reading, s; and the resolution of a readout in °C, where 0 is a fine multimeter
READING_S, DIGITS = (0.0, 5.0), (0.0, 0.001, 0.01)
