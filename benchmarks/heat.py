"""Seeded runs on slow, lagging and offset sources, healthy and faulty: python -m benchmarks.heat [RUNS] [--first SEED]

The plan, engine, watch, guard and journal are the real ones. The wires are left out, for speed; benchmarks.campaign
has them. Even seeds are healthy, and odd ones have a fault.
"""

import argparse
import collections
import contextlib
import functools
import json
import random
import statistics
import types
import typing
from pathlib import Path
from unittest import mock

import numpy as np

from app.engine.safety import Guard, overshoot
from app.engine.session import sit
from app.engine.waiting import Controls
from app.simulation._plants import draw_plants
from app.simulation.faults import FAULTS, Mishap
from app.simulation.scene import make_scene
from benchmarks import direct
from hal.clock import VirtualClock
from hal.errors import NoReplyError
from procedures.checks import setpoint_limits
from procedures.entries import Parked
from tests.support import EARLIER, NOW, document, make_job

JOBS = ("block", "bath", "bath", "furnace") * 5 + ("blackbody", "blackbody", "two sources") * 2 + ("dts",)
MOMENTS = ("any time", "in a set", "paused", "at a prompt")
# How long the operator stays away once a fault has struck, s
AWAY_S = 1800.0
# An alarm must follow this soon after a limit is passed by more than the overshoot that is allowed, s.
# A probe shows that only as late as it lags, so its time constant is allowed twice on top.
PROMPTLY_S = 60.0
LONGEST_S = 24 * 3600


def _job(kind, rng):
    """A short job whose limits lie 5 to 60 °C from its points."""
    room, by_hand = rng.uniform(5, 60), rng.random() < 0.25
    if kind == "block":
        point = rng.choice((-20, 5, 35, 60, 100, 150))
        changes = {"device.0.range": [min(point, 0) - 10, max(point, 22) + room], "method.earlier": EARLIER}
        return make_job(
            "dry-block",
            changes | {"method.points": [point]} | ({"device.0.instrument": None} if by_hand else {}),
        )
    changes = {}
    if kind in ("bath", "dts"):
        first = rng.choice((12, 33, 38))
        points = [first, first + 5][: rng.choice((1, 2)) if kind == "bath" else 1]
        changes["source.0.fluid_range"] = [-5, max(*points, 60 if kind == "dts" else 22) + room]
    else:
        first = rng.choice((330, 400, 500)) + 100 * (kind == "blackbody")
        points = [first, first + 50][: rng.choice((1, 1, 2))]
    if kind == "furnace":
        changes["source"] = document("fbg")["source"][1:]
    if kind == "two sources":
        points, by_hand = [35, first], False
    if kind == "dts":
        changes |= {"device.0.length_m": 40, "device.0.sensing_length_m": 4}
    changes |= {"method.points": points} | ({"source.0.instrument": None} if by_hand else {})
    return make_job({"dts": "dts", "blackbody": "radiation"}.get(kind, "fbg"), changes)


def _slip(mishap):
    """The control sensor works loose: the display holds while the zone heats by 3 °C/min."""
    source, clock = mishap.source, mishap.rig.scene.clock
    error, began = source.error, clock.monotonic()
    source.error = lambda celsius: error(celsius) - 3 * (clock.monotonic() - began) / 60


def _stick_cooling(mishap):
    mishap.source.command()
    mishap.source.forced = -80.0


def _runaway_unheard(mishap):
    """The meter is silent for 50 s, and the relay welds meanwhile."""
    scene, reference = mishap.rig.scene, mishap.reference
    signal, until = scene.signal, scene.clock.monotonic() + 50

    def silent(channel):
        if channel == reference and scene.clock.monotonic() < until:
            scene.clock.sleep(2)
            raise NoReplyError("the meter does not answer")
        return signal(channel)

    scene.signal = silent
    FAULTS["runaway"](mishap)


HEAT_FAULTS = {
    name: FAULTS[name]
    for name in (
        "runaway",
        "dead-heater",
        "probe-out",
        "open-sensor",
        "shorted-sensor",
        "frozen-reading",
        "setpoint-changed",
    )
} | {"slipping-sensor": _slip, "stuck-cooling": _stick_cooling, "runaway-unheard": _runaway_unheard}
# The reference's wire is not free, so the time for which it goes unread is not the watch's doing.
_UNHEARD = ("open-sensor", "runaway-unheard")


class _Observer:
    """Holds the true temperatures against their limits, and times the guard's looks."""

    def __init__(self, scene, record):
        self.scene, self.record = scene, record
        self.excess, self.beyond_since, self._next_tick = 0.0, None, 0.0
        self.gaps, self._looked = collections.Counter(), {}
        job, self._limits = scene.job, {}
        for source in job.sources:
            points = [point for point in job.method.points if job.source_at(point).id == source.id]
            own = setpoint_limits(job, source.id, []).values()
            inside = setpoint_limits(job, source.id, [job.reference_at(point) for point in points]).values()
            self._limits[source.id] = min(0, max(low for low, _ in own)), min(high for _, high in inside)

    def tick(self):
        if self.scene.clock.monotonic() < self._next_tick:
            return
        self._next_tick = self.scene.clock.monotonic() + 5
        for name in self.record.run.driven:
            (low, high), celsius = self._limits[name], self.scene.sources[name].zone()
            self.excess = max(self.excess, celsius - high, low - celsius)
            if not low - overshoot(low) <= celsius <= high + overshoot(high):
                self.beyond_since = self.beyond_since or self.scene.clock.monotonic()

    def look(self, source, names):
        now = self.scene.clock.monotonic()
        for name in names:
            self.gaps[name] = max(self.gaps[name], now - self._looked.get((source, name), now))
            self._looked[source, name] = now

    @contextlib.contextmanager
    def watching(self):
        check, aim, write = Guard.check, Guard.aim, self.record.write
        job, parked = self.scene.job, set()

        def aimed(guard, setpoint):
            """From its first set point on, a source is owed its looks."""
            if not any(source == guard.source for source, _ in self._looked):
                source = job.find_source(guard.source)
                alone = len({job.source_at(point).id for point in job.method.points}) == 1
                self.look(source.id, ["display"] * bool(source.instrument) + ["reference"] * alone)
            aim(guard, setpoint)

        def checked(guard, now, display, signals, loose=None):
            if guard.source not in parked:
                self.look(
                    guard.source, ["display"] * (display is not None) + ["reference"] * bool(signals or loose)
                )
            check(guard, now, display, signals, loose)

        def written(*entries):
            for source in (e.source for e in entries if isinstance(e, Parked) and e.source not in parked):
                self.look(source, [name for own, name in self._looked if own == source])
                parked.add(source)
            write(*entries)

        self.record.write = written
        with mock.patch.object(Guard, "check", checked), mock.patch.object(Guard, "aim", aimed):
            yield


def _arrange(mishap, operator, controls, moment, fault, struck):
    """Has the operator pause, or walk away from a prompt; and lets the fault loose, if there is one."""
    scene, run, rng = mishap.rig.scene, mishap.record.run, mishap.rng
    clock, away_s = scene.clock, AWAY_S if fault else rng.uniform(120, 900)
    due = rng.uniform(60, 2400)

    def in_set():
        return bool(run.sets) and run.sets[-1].status == "open" and run.sets[-1].key.point is not None

    def strike():
        if fault and run.driven:
            struck.append(clock.monotonic())
            HEAT_FAULTS[fault](mishap)

    def pause():
        controls.pause.set()
        if moment == "paused":
            mishap.after(away_s, controls.pause.clear)
            mishap.after(30, strike)
            if not fault and rng.random() < 0.5:
                mishap.after(30, lambda: scene.probes[mishap.reference].place(None))
        else:
            # After a pause the set-up is confirmed again, with the source hot.
            mishap.after(30, controls.pause.clear)
            mishap.after(15, lambda: mishap.when(lambda: operator.open is not None, walk_away))

    def walk_away():
        operator.away_until = clock.monotonic() + away_s
        mishap.after(30, strike)

    def timely():
        return in_set() or (clock.monotonic() > due and bool(run.driven))

    if moment == "any time":
        mishap.when(timely, strike)
    elif moment == "in a set":
        mishap.when(in_set, lambda: mishap.after(rng.uniform(0, 60), strike))
    else:
        mishap.when(rng.choice((in_set, timely)), pause)


@functools.cache
def _table(function, low, high):
    celsius = np.linspace(low, high, 4000)
    return np.array([function(value) for value in celsius.tolist()]), celsius


def _look_up(function, signal, low, high):
    """Stands in for solving a sensor's equation, which would take a sixth of the time. It is good to 0.1 mK."""
    return float(np.interp(signal, *_table(_Method(function.__self__, function.__name__), low, high)))


class _Method(typing.NamedTuple):
    """Equal for equal sensors, which a bound method is not."""

    sensor: object
    name: str

    def __call__(self, celsius):
        return getattr(self.sensor, self.name)(celsius)


def _wrong_results(record, scene):
    return [
        f"{result.item} at {result.point} is {result.value:.3f}, and the truth {scene.truth(result):.3f}"
        for result in record.procedure.evaluate(record.run).results
        if result.item in ("deviation", "error")
        and result.budget
        and abs(result.value - scene.truth(result))
        > 2 * result.budget.expanded + 0.1 * (scene.job.procedure == "dts")
    ]


def one_run(seed, fault=None, moment=None, kind=None):
    rng = random.Random(seed)
    kind, moment = kind or rng.choice(JOBS), moment or rng.choice(MOMENTS)
    fault = fault or (rng.choice(list(HEAT_FAULTS)) if seed % 2 else None)
    if fault == "stuck-cooling" and kind not in ("block", "bath", "dts"):
        kind = "bath"
    scene = make_scene(_job(kind, rng), clock := VirtualClock(NOW), seed)
    draw_plants(scene, rng)
    operator, controls, struck = direct.Operator(scene), Controls(), []

    with direct.scratch() as folder, direct.wired(scene, Path(folder), seed) as (record, wiring):
        observer, mishap = _Observer(scene, record), Mishap(types.SimpleNamespace(scene=scene), record, rng)
        clock.ticks.append(observer.tick)
        _arrange(mishap, operator, controls, moment, fault, struck)
        mishap.after(LONGEST_S, controls.stop.set)
        with observer.watching():
            end = sit(record, operator, controls, wiring, operator.work)
        failed = [f"result: {wrong}" for wrong in _wrong_results(record, scene)] if record.run.over else []
    now = clock.monotonic()
    if not struck and (end.ending != "finished" or operator.questions):
        failed.append(f"healthy: {end.ending} {end.reason.en if end.reason else ''} {operator.questions}")
    if struck and end.ending == "stopped":
        failed.append("stall: after a day the run had neither ended nor raised an alarm")
    late_s = now - observer.beyond_since if observer.beyond_since else 0.0
    slowest_s = max(probe._lag_s for probe in scene.probes.values())
    if late_s and (not end.code or late_s > PROMPTLY_S + 2 * slowest_s):
        failed.append(f"limit: passed by {observer.excess:.1f} °C, {late_s:.0f} s before the end")
    return {
        "seed": seed,
        "kind": kind,
        "by_hand": any(source.instrument is None for source in scene.job.sources),
        "moment": moment,
        "fault": fault if struck else None,
        "ending": end.code or end.ending,
        "asked": len(operator.questions),
        "minutes": round((now - sum(struck)) / 60, 1),
        "excess": round(observer.excess, 1),
        "late_s": round(late_s),
        "display_s": round(observer.gaps["display"], 1),
        "reference_s": 0.0 if fault in _UNHEARD else round(observer.gaps["reference"], 1),
        "failed": failed,
    }


def summarise(runs):
    for fault in (None, *HEAT_FAULTS):
        if own := [run for run in runs if run["fault"] == fault]:
            minutes = [run["minutes"] for run in own]
            print(
                f"| {fault or 'healthy'} | {len(own)} | {dict(collections.Counter(run['ending'] for run in own))} | "
                f"{sum(bool(run['asked']) for run in own)} asked | median {statistics.median(minutes):.0f}, most "
                f"{max(minutes):.0f} min | {sum(run['excess'] > 0 for run in own)} past a limit, by at most "
                f"{max(run['excess'] for run in own)} °C | {sum(bool(run['failed']) for run in own)} failed |"
            )
    for key in ("kind", "moment", "by_hand"):
        print(dict(collections.Counter((run[key], bool(run["fault"])) for run in runs)))
    lates = sorted(run["late_s"] for run in runs if run["late_s"])
    print(
        f"{len(lates)} passed a limit and its overshoot; alarms later than a minute, s:",
        [s for s in lates if s > 60],
    )
    print(
        "longest unwatched, s:", {key: max(run[key] for run in runs) for key in ("display_s", "reference_s")}
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="?", type=int, default=2000)
    parser.add_argument("--first", type=int, default=200_000, help="the first seed")
    args, runs = parser.parse_args(), []
    for seed in range(args.first, args.first + args.runs):
        with (
            mock.patch("procedures.metrology.sensors.invert", _look_up),
            mock.patch("app.engine.safety.invert", _look_up),
        ):
            runs.append(one_run(seed))
        print(json.dumps(runs[-1], ensure_ascii=False), flush=True)
    summarise(runs)
    return any(run["failed"] for run in runs)


if __name__ == "__main__":
    raise SystemExit(main())
