"""Feeds a guard with tables of readings."""

import math

from app.engine.safety import Fault, Guard
from tests.support import document, make_job

READOUTS = [
    {"id": "probe", "meter": "dmm", "input": 103, "range": [-100, 1500]},
    {"id": "second", "meter": "dmm", "input": 104, "range": [-100, 1000]},
    {"id": "pyrometer", "meter": "dmm", "input": 105, "range": [300, 1500], "contact": False},
    {"id": "narrow", "meter": "dmm", "input": 106, "range": [300, 1000], "contact": False},
]
JOB = make_job(
    "fbg",
    {
        "standard": document("fbg")["standard"] + READOUTS,
        "device.0.range": [-100, 1500],
        "device.1.range": [-100, 1500],
        "source": [
            {"id": "bath", "range": [-40, 300], "fluid_range": [-20, 200]},
            {"id": "alcohol", "range": [-80, 100], "fluid_range": [-80, 0]},
            {"id": "furnace", "range": [300, 1400]},
        ],
    },
)
SPRT, TYPE_S, PROBE = JOB.standard[:3]


def line(*knots):
    """Straight between (seconds, °C) pairs, and level beyond them."""

    def at(t):
        (t0, v0), *rest = knots
        for t1, v1 in rest:
            if t0 < t <= t1:
                return v0 + (v1 - v0) * (t - t0) / (t1 - t0)
            if t > t1:
                t0, v0 = t1, v1
        return v0

    return at


def step(before, moment, after):
    return lambda t: before if t < moment else after


def lagging(curve, lag_s, dead_s=0, offset=0.0, start=None):
    """A first-order follower, on the polls' grid."""
    values = [curve(0) + offset if start is None else start]

    def at(t):
        while len(values) <= t // 10:
            aim = curve(10 * len(values) - dead_s) + offset
            values.append(aim + (values[-1] - aim) * math.exp(-10 / lag_s))
        return values[t // 10]

    return at


class Table:
    """Feeds a guard every 10 s. A column is a constant, a function of the time, or None."""

    def __init__(self, source, setpoint):
        self.guard, self.now, self.fault = Guard(JOB, source), 0, None
        self.guard.aim(setpoint)

    def run(self, until, display=None, loose=False, flicker=0.002, **probes):
        """Gives the alarm's code and time, or None."""

        def value(column):
            return column(self.now) if callable(column) else column

        while self.now <= until:
            # Too slow a flicker to be noise, and too coarse to be a fine meter's
            wobble = flicker * (self.now // 10 % 8)
            signals = {
                name: v + wobble for name, column in probes.items() if (v := value(column)) is not None
            }
            try:
                self.guard.check(self.now, value(display), *(({}, signals) if loose else (signals,)))
            except Fault as fault:
                self.fault = fault
                return fault.code, self.now
            self.now += 10
        return None

    def settle(self, until, display, probe, hold=False):
        assert self.run(until, display, probe=probe) is None
        self.guard.steady(PROBE, *(c(until) if callable(c) else c for c in (probe, display)), hold)
        return self


def code(outcome):
    return outcome and outcome[0]
