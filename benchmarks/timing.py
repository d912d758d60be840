"""Time to certificate on simulated sources, against two yardsticks: python -m benchmarks.timing [PART…]"""

import contextlib
import itertools
import math
import random
import statistics
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from app.engine.session import sit
from app.engine.waiting import Controls
from app.simulation.scene import make_scene
from app.system.cart import Cart
from benchmarks import direct, oracle
from hal.clock import VirtualClock
from hal.sim.thermal import AMBIENT, BATH, DRY_BLOCK, FURNACE, Probe
from procedures import checks
from procedures import procedure as procedures
from procedures.metrology.steadiness import Watch, period_of
from procedures.steps import Instruction, Read, Settle, TakeSet
from tests.support import NOW, document, make_job
from tests.support import Cart as SimulatedCart

POLL_S, HANDS_S, SOAK_S = 10.0, 20.0, 1800.0
SLOW_BATH = replace(BATH, heating=1.5, cooling=0.7, period_s=1200)
RINGING = replace(FURNACE, heating=8, damping=0.3)
SWINGING = replace(DRY_BLOCK, swing=0.08, swing_period_s=240)

# name: procedure, its sources' dynamics, the reference's noise in °C
QUICK = {
    "quick block": ("dry-block", {"block": DRY_BLOCK}, 0.0004),
    "oscillating controller": ("dry-block", {"block": SWINGING}, 0.0004),
    "noisy reference": ("dry-block", {"block": DRY_BLOCK}, 0.003),
    "slow bath": ("dts", {"bath": SLOW_BATH}, 0.0004),
    "overshooting furnace": ("radiation", {"blackbody": RINGING}, 0.002),
    "slow bath, then that furnace": ("fbg", {"bath": SLOW_BATH, "furnace": RINGING}, 0.002),
}
# The two blocks are as fitted to the logs. The rest lie within the ranges of hal/sim/_plants.py.
BLOCK = replace(
    DRY_BLOCK, heating=14, cooling=8.5, period_s=120, damping=1, lag_s=155, fall_back=1, still=True
)
SLOW_BLOCK = replace(BLOCK, lag_s=335, dead_s=32)
DROOPING = replace(SLOW_BATH, damping=1.2, lag_s=60, dead_s=15, droop=0.3)
LAGGING = replace(FURNACE, heating=10, lag_s=400, dead_s=120, droop=1, passive_s=8000)
REAL = {
    "logged block": ("dry-block", {"block": BLOCK}, 0.0004),
    "logged block, slow probes": ("dry-block", {"block": SLOW_BLOCK}, 0.003),
    "drooping bath": ("dts", {"bath": DROOPING}, 0.002),
    "lagging furnace": ("radiation", {"blackbody": LAGGING}, 0.01),
    "that bath, then that furnace": ("fbg", {"bath": DROOPING, "furnace": LAGGING}, 0.002),
}
# Apart from the two above, in which a seed picks its case
COMPARISON = {"thermometers in a bath": ("thermometer", {"bath": BATH}, 0.0004)}
CASES = QUICK | REAL | COMPARISON


def run(folder, case, seed, changes=None):
    """The seconds that it took, its sets, and the time left that it gave at each moment from its first set on."""
    name, dynamics, noise = CASES[case]
    scene, told = make_scene(make_job(name, changes), VirtualClock(NOW), seed), []
    for source, own in dynamics.items():
        scene.sources[source].dynamics = own
    for probe in scene.probes.values():
        probe.noise = noise
    with direct.wired(scene, folder / "runs", seed) as (record, wiring), Cart(folder, wiring.gpio) as cart:
        operator, run = direct.Operator(scene), record.run
        operator.show = lambda status: (
            told.append((status.elapsed, status.left_s))
            if any(s.key.point is not None for s in run.sets)
            else None
        )
        end = sit(record, operator, Controls(), replace(wiring, cart=cart), operator.work)
        assert end.ending == "finished", end
        assert not operator.questions, operator.questions
        for what, _ in checks.departures(record.procedure, run, record.procedure.evaluate(run)):
            print(f"{case}, seed {seed}, departs from the method: {what.en}")
        return run.last.elapsed, list(followed(record.procedure.plan(run), run)), told


def followed(plan, run):
    outcome = None
    with contextlib.suppress(StopIteration):
        while step := plan.send(outcome):
            outcome = run.find(step.key) if isinstance(step, TakeSet) else run.answers.get(step.key)
            if isinstance(step, TakeSet):
                yield step


def in_set(job, step, dynamics):
    """The least that a set takes once it is steady: its own intervals, and a whole window after each move."""
    seconds, period = 0.0, job.channels()[job.device[0].id].period_s or 0
    for action in step.script:
        if isinstance(action, Instruction):
            seconds += HANDS_S
        elif isinstance(action, Settle):
            seconds += oracle.window_of(step.plateau.criterion, dynamics[step.plateau.source])
        elif isinstance(action, Read):
            seconds = max(seconds, action.at_s) + period * bool(action.pick)
    return seconds


def _travel(dynamics, start, plateau):
    return oracle.course(dynamics[plateau.source], start, plateau.point, plateau.turn(start))


def bound(job, sets, dynamics):
    """The best order of the arrivals where the method leaves it free, with every wait ending at its true moment."""
    arrivals, setup, fixed = [], None, 0.0
    for step in sets:
        moved = step.setup not in (None, setup)
        fixed += in_set(job, step, dynamics) + HANDS_S * moved
        if step.plateau:
            arrival = replace(step.plateau, reference="")
            if arrivals[-1:] != [arrival]:
                arrivals.append(arrival)
            elif moved:
                fixed += oracle.window_of(arrival.criterion, dynamics[arrival.source])
        setup = next(
            (a for a in reversed(step.script) if isinstance(a, Instruction) and a.disturbs),
            step.setup or setup,
        )
    # The other methods prescribe their order.
    free = 0 if job.procedure == "dry-block" else len(arrivals)
    costs = {}

    def cost(before, plateau):
        if (key := (before and (before.source, before.point), plateau)) not in costs:
            start = (
                AMBIENT
                if before is None
                else before.point
                if before.source == plateau.source
                else plateau.via or plateau.point
            )
            costs[key] = oracle.met_at(
                plateau.criterion, dynamics[plateau.source], _travel(dynamics, start, plateau)
            )
        return costs[key]

    orders = ([None, *arrivals[:free], *rest] for rest in itertools.permutations(arrivals[free:]))
    return fixed + min(sum(itertools.starmap(cost, itertools.pairwise(order))) for order in orders)


def usual(job, sets, dynamics):
    """One item after another, up through its points and down again, with 30 min after each arrival."""
    if job.procedure == "dry-block":
        apart = make_job("dry-block", {"method.stability_as_series": False})
        sets = [
            step for step in checks.listing(procedures.find("dry-block"), apart) if isinstance(step, TakeSet)
        ]
    items = list(dict.fromkeys(step.key.item for step in sets))

    def order(step):
        down = step.key.series == "falling"
        return items.index(step.key.item), down, (step.key.point or 0) * (-1 if down else 1)

    seconds, at = 0.0, {}
    for step in sorted(sets, key=order):
        seconds += in_set(job, step, dynamics) + HANDS_S
        if plateau := step.plateau:
            plateau = (
                plateau if step.key.series or job.procedure != "dry-block" else replace(plateau, via=None)
            )
            start = at.get(plateau.source, AMBIENT)
            if start != plateau.point or plateau.turn(start) is not None:
                seconds += _travel(dynamics, start, plateau).arrival + SOAK_S
            at[plateau.source] = plateau.point
    return seconds


def worst_forecast(took, told):
    """The largest error of the time left, as a share of it. In the last 20 min, of 20 min."""
    return max(abs(left - (took - now)) / max(took - now, 1200) for now, left in told if left is not None)


def jobs(cases):
    print(
        "| Source | Job | Took, min | Bound | Ratio | Usual practice | Saved | Time left is off by, "
        "first run | second run |"
    )
    for case, (name, dynamics, _) in cases.items():
        with tempfile.TemporaryDirectory() as folder:
            (first, _, untaught), (took, sets, told) = (run(Path(folder), case, seed) for seed in (1, 2))
        job = make_job(name)
        best, common = bound(job, sets, dynamics), usual(job, sets, dynamics)
        figures = f"{took / 60:.0f} | {best / 60:.0f} | {took / best:.2f} | "
        figures += f"{common / 60:.0f} | {100 * (1 - took / common):.0f} %"
        print(
            f"| {case} | {name} | {figures} | {100 * worst_forecast(first, untaught):.0f} % | "
            f"{100 * worst_forecast(took, told):.0f} % |",
            flush=True,
        )


def one_wait(seed, cases=QUICK):
    """Seconds after the true moment at which the watch would start, and whether that is a false start."""
    rng = random.Random(seed)
    case = list(cases)[seed % len(cases)]
    name, sources, noise = CASES[case]
    plateau = rng.choice(checks.plateaus(checks.listing(procedures.find(name), make_job(name))))
    own, criterion, point = sources[plateau.source], plateau.criterion, plateau.point
    dynamics = replace(
        own,
        period_s=own.period_s * rng.uniform(0.7, 2),
        damping=rng.uniform(0.25, 1.5),
        swing=own.swing * rng.uniform(0.5, 1.5),
        swing_period_s=own.swing_period_s * rng.uniform(0.7, 1.4),
    )
    start = point + rng.choice((-1, 1)) * rng.choice((3, 10, 30, 100))
    way, clock = oracle.course.__wrapped__(dynamics, start, point), VirtualClock()
    source, probe, approach = oracle.settled_at(dynamics, start, clock, rng), Probe(clock, rng, noise), []
    probe.surround(lambda: source.zone(oracle.LAG_S), at_once=True)
    before = []
    # All waits of a run but its first follow a set, during which the source was watched.
    for _ in range(60 * (rng.random() < 0.8)):
        clock.sleep(POLL_S)
        before.append((clock.monotonic(), probe.temperature()))
    watch, began = Watch(criterion, period_of(before)), clock.monotonic()
    source.command(point)
    while clock.monotonic() - began < way.arrival:
        clock.sleep(POLL_S)
        approach.append((clock.monotonic(), probe.temperature()))
    watch.recall(approach)
    while not (watch.steady() and watch.in_band(point - dynamics.droop)):
        assert clock.monotonic() - began < way.arrival + oracle.AFTER_S, (seed, "never steady")
        clock.sleep(POLL_S)
        watch.add(clock.monotonic(), probe.temperature())
    phase = source._phase + 2 * math.pi * (began + oracle.STEP_S) / dynamics.swing_period_s
    # A limit cannot be told from one a quarter wider through a real reference's noise.
    met, earliest = (oracle.met_at(criterion, dynamics, way, slack, phase) for slack in (1.0, 1.25))
    waited = clock.monotonic() - began
    return case, waited - met, waited < earliest - POLL_S


def waits(seeds, cases):
    outcomes = [one_wait(seed, cases) for seed in seeds]
    print("| Source | Waits | False starts | Early | Within one poll | Late by, median s | 95th percentile |")
    for case in cases:
        own = [(late, false) for name, late, false in outcomes if name == case]
        lates = sorted(late for late, _ in own)
        early = 100 * sum(late < -POLL_S for late in lates) / len(own)
        prompt = 100 * sum(abs(late) <= POLL_S for late in lates) / len(own)
        print(
            f"| {case} | {len(own)} | {sum(false for _, false in own)} | {early:.0f} % | {prompt:.0f} % | "
            f"{statistics.median(lates):.0f} | {lates[int(0.95 * len(own))]:.0f} |"
        )


def gratings():
    one = document("fbg")["device"][0]
    for count in (1, 64):
        devices = [
            one
            | {
                "id": f"G{n}",
                "serial": f"G{n}",
                "input": n % 16 + 1,
                "window_nm": [1509 + n // 16 * 10, 1518 + n // 16 * 10],
                "characteristic": {"lambda0_nm": 1510.0 + n // 16 * 10, "k_pm": 11.625},
            }
            for n in range(count)
        ]
        with tempfile.TemporaryDirectory() as folder:
            began = time.perf_counter()
            took = run(Path(folder), "slow bath, then that furnace", 1, {"device": devices})[0]
            print(
                f"{count} gratings: {took:.0f} s of simulated time, and {time.perf_counter() - began:.1f} s of work"
            )


def rtds(count, changes=None, seed=1, resends=True):
    """Seconds for so many Pt100 at the example's three points, through the drivers, at 2 s a reading."""
    one = document("thermometer")["device"][0]
    devices = [one | {"id": f"P{n}", "serial": f"P{n}", "input": 201 + n} for n in range(count)]
    with (
        tempfile.TemporaryDirectory() as folder,
        SimulatedCart(
            Path(folder) / "runs", "thermometer", {"device": devices} | (changes or {}), seed
        ) as cart,
    ):
        cart.scene.reading_s = 2.0
        if not resends:
            cart.simulator("scpi-dmm").identity = "OTHER,METER,SIMULATED,1"
        assert (cart.go().ending, cart.departures()) == ("finished", [])
        return cart.run.last.elapsed


def thermometers():
    plain = {"method.return_to_first": False, "method.change": None}
    for name, changes, resends in (
        ("the example's method", {}, True),
        ("no return, default limits", plain, True),
        ("that, with no interval between rounds", plain | {"method.interval_s": 0}, True),
        ("no return, on a meter that cannot send a result again", plain, False),
    ):
        one, twenty = (rtds(count, changes, resends=resends) for count in (1, 20))
        print(f"{name}: one takes {one / 60:.0f} min, twenty {twenty / 60:.0f} min: {twenty / one:.3f} times")


PARTS = {
    "jobs": lambda: jobs(REAL),
    "waits": lambda: waits(range(10_000, 10_150), REAL),
    "quick-jobs": lambda: jobs(QUICK),
    "quick-waits": lambda: waits(range(10_000, 11_000), QUICK),
    "gratings": gratings,
    "thermometers": thermometers,
}


def main(parts=tuple(PARTS)):
    for part in parts:
        PARTS[part]()


if __name__ == "__main__":
    main(*[sys.argv[1:]] if sys.argv[1:] else ())
