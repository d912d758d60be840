"""Whether U covers the true error, and uc matches the errors' spread: the figures of docs/uncertainty.md.

python -m benchmarks.coverage [--jobs 100] [--first 0] [--points] [CASE ...]
"""

import argparse
import dataclasses
import math
from collections import Counter, defaultdict
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from msgspec.structs import replace

from benchmarks.direct import run_directly, scratch
from benchmarks.influences import ASSUMED, SCENES
from hal.clock import VirtualClock
from procedures.results import Result
from procedures.text import text
from tests.support import NOW, document, make_job

LEAST_COVERAGE, FACTOR = 0.93, 1.5


class Case(NamedTuple):
    procedure: str
    changes: dict  # to its example job


_REPEATABLE = {"device.0.repeatability": 0.07, "device.1.repeatability": 0.07, "source.0.fluctuation": 0.02}

_COMPARISON = document("thermometer")


def _thermometer(name, sensor, **more):
    return {
        "id": name,
        "serial": name,
        "range": [-40, 1000],
        "sensor": sensor,
        "stem_conduction": 0.01,
    } | more


def _couple(letter, channel, **more):
    return _thermometer(
        letter, {"kind": "thermocouple", "type": letter} | more, meter="scanner", input=channel
    )


# The example jobs, and others in which different lines lead
CASES = {
    "dry-block": Case("dry-block", {}),
    "fbg": Case("fbg", {}),
    "fbg-bath": Case("fbg", _REPEATABLE | {"method.points": [0, 50, 100]}),
    "fbg-furnace": Case(
        "fbg",
        {
            "method.points": [350, 400, 450, 500],
            "standard.1.expanded": 0.3,
            "source.1.uniformity": 0.1,
            "source.1.radial_uniformity": 0.25,
        },
    ),
    "fbg-both": Case("fbg", _REPEATABLE | {"method.points": [0, 30, 60, 90, 410, 440, 470, 500]}),
    "dts": Case("dts", {"device.0.sensing_length_m": 4}),
    "dts-meter": Case(
        "dts",
        {
            "device.0.sensing_length_m": 4,
            "method.rtp": "certificate",
            "meter.0.accuracy_class": 0.05,
            "meter.0.ranges": [{"unit": "Ω", "range": 100, "reading_ppm": 500, "resolution": 1e-3}],
        },
    ),
    "thermometer": Case("thermometer", {}),
    "thermometer-couples": Case(
        "thermometer",
        {
            "device": [
                _couple("N", 111, junction_measured=True, cable_uv=3, cable_tolerance_uv=5),
                _couple("S", 112),
                _couple("J", 113, junction=23, junction_tolerance=1),
            ],
            "standard": [
                document("fbg")["standard"][1] | {"meter": "scanner", "drift": 0.2},
                *_COMPARISON["standard"],
            ],
            "source": [
                {"id": "furnace", "range": [300, 1200], "uniformity": 0.3, "fluctuation": 0.3}
                | {"instrument": _COMPARISON["source"][0]["instrument"]}
            ],
            "method": {
                "points": [400, 500],
                "junction_thermometer": "standard-prt",
                "parasitic_uv": 1,
                "return_to_first": False,
            },
        },
    ),
    "thermometer-by-hand": Case(
        "thermometer",
        {
            "device": [
                _thermometer("glass", {"kind": "glass"}, resolution=0.05),
                _thermometer("digital", {"kind": "digital"}, resolution=0.1),
                _thermometer("two", {"kind": "cvd", "wires": 2}, meter="scanner", input=111),
                _thermometer(
                    "shunt",
                    {"kind": "transmitter", "span": [0, 400], "shunt_ohm": 5, "shunt_ppm": 500},
                    meter="scanner",
                    input=112,
                ),
            ],
            "method.points": [30, 60],
        },
    ),
    "thermometer-fits": Case(
        "thermometer",
        {
            "device": [
                _thermometer("P", {"kind": "cvd", "fit": True}, meter="scanner", input=111),
                _couple("K", 112, fit=True),
                _thermometer(
                    "N",
                    {"kind": "thermistor", "r25": 1e4, "beta": 3950, "fit": True},
                    meter="scanner",
                    input=113,
                ),
                _COMPARISON["device"][-1] | {"instrument": {"profile": "hart", "port": "/dev/ttyUSB2"}},
            ],
            "method.points": [10, 30, 50, 70],
        },
    ),
    "thermometer-switches": Case(
        "thermometer",
        {
            "device": [
                _thermometer(
                    f"S{n}", {"kind": "switch", "set_point": 30, "lag_s": 10}, meter="scanner", input=n
                )
                for n in (111, 112, 113)
            ]
        },
    ),
    "thermometer-field": Case(
        "thermometer",
        {
            "device": [_thermometer("field", {"kind": "source"})],
            "standard": [
                *_COMPARISON["standard"],
                _COMPARISON["standard"][0] | {"id": "moving", "input": 102},
            ],
            "method": {"points": [30], "moving_thermometer": "moving"},
        },
    ),
    "radiation": Case("radiation", {}),
    "radiation-silicon": Case(
        "radiation",
        {
            "method.points": [500, 810, 1090],
            "device.1.output": "mV",
            "device.1.characteristic": [
                [t, 9e6 / math.expm1(14388 / 0.85 / (t + 273.15))] for t in range(400, 1201, 50)
            ],
            "device.1.wavelength_um": 0.85,
            "device.1.input": 103,
            "meter.0.ranges": [
                {"unit": "mV", "range": 100, "reading_ppm": 37, "offset": 1e-5, "resolution": 1e-5}
            ],
        },
    ),
    "radiation-window": Case(
        "radiation",
        {
            "method.kind": "in-use",
            "method.points": [500, 750, 1000],
            "source.0.window": True,
            "device.0.repeatability": 0.5,
            "device.1.repeatability": 0.5,
        },
    ),
}


class Trial(NamedTuple):
    result: Result
    truths: dict


class Score(NamedTuple):
    results: int
    coverage: float
    spread: float  # of the errors, over uc

    @property
    def honest(self):
        return self.coverage >= LEAST_COVERAGE and 1 / FACTOR <= self.spread <= FACTOR


def trials(case, seeds):
    """Every result that has a U, of one job for each seed."""
    job, found = make_job(case.procedure, case.changes), []
    for seed in seeds:
        scene = SCENES[case.procedure](job, VirtualClock(NOW), seed)
        with scratch() as folder:
            record = run_directly(scene, Path(folder), seed)
        evaluation = record.procedure.evaluate(record.run)
        if evaluation.missing:
            raise RuntimeError(f"{case.procedure}, seed {seed}: no U without {evaluation.missing}")
        found += [Trial(result, scene.truths(result)) for result in evaluation.results if result.budget]
    return found


def grouped(found, key):
    groups = defaultdict(list)
    for trial in found:
        groups[key(trial.result)].append(trial)
    return groups


def score(found, truth=ASSUMED):
    """Coverage is of the figures as printed. The spread is a root mean square, so a bias counts too.

    It is taken over like results: one error over its own uc has no variance where that rests on a few readings.
    """
    covered = [
        abs(float(result.reported) - truths[truth]) <= float(result.reported_uncertainty)
        for result, truths in found
    ]
    shares = []
    for like in grouped(found, lambda result: (result.item, result.point, result.unit)).values():
        errors = fmean((result.value - truths[truth]) ** 2 for result, truths in like)
        shares += [errors / fmean(result.budget.combined**2 for result, _ in like)] * len(like)
    return Score(len(found), fmean(covered), math.sqrt(fmean(shares)))


def main_line(found):
    """The one with the largest share of the variance, over all these results."""
    shares = Counter()
    for result, _ in found:
        for line in result.budget.line:
            shares[text(line.name).en] += (line.contribution / result.budget.combined) ** 2
    return max(shares, key=shares.get)


def scaled(found, name, factor):
    """The trials whose budgets have this line, as if it had been so many times as large."""
    changed = []
    for result, truths in found:
        names = [text(line.name).en for line in result.budget.line]
        lines = tuple(
            replace(line, sensitivity=line.sensitivity * factor) if own == name else line
            for own, line in zip(names, result.budget.line, strict=True)
        )
        if name in names:
            changed.append(
                Trial(dataclasses.replace(result, budget=replace(result.budget, line=lines)), truths)
            )
    return changed


def _table(headings, rows):
    print("| " + " | ".join([*headings, "Results", "Covered", "Spread / uc", "Goals"]) + " |")
    print("|---" * (len(headings) + 4) + "|")
    for *labels, one in rows:
        figures = [f"{one.results:,}", f"{100 * one.coverage:.1f} %", f"{one.spread:.2f}"]
        print("| " + " | ".join([*labels, *figures, "met" if one.honest else "**missed**"]) + " |")
    print(flush=True)


def main(argv=()):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--jobs", type=int, default=100, help="of each case")
    parser.add_argument("--first", type=int, default=0, help="seed")
    parser.add_argument("--points", action="store_true", help="a row for each point too")
    args = parser.parse_args(argv)
    if unknown := set(args.cases) - set(CASES):
        parser.error(f"there is no case {', '.join(sorted(unknown))}")
    seeds = range(args.first, args.first + args.jobs)
    found = {name: trials(CASES[name], seeds) for name in args.cases or CASES}

    procedures = defaultdict(list)
    for name, some in found.items():
        procedures[CASES[name].procedure].append(some)
    _table(
        ["Procedure", "Jobs"],
        [(name, str(args.jobs * len(cases)), _pooled(cases)) for name, cases in procedures.items()],
    )

    def label(result):
        return result.item + (f" at {result.point:g} °C" if args.points and result.point is not None else "")

    _table(
        ["Case", "Result"],
        [(name, item, score(like)) for name in found for item, like in grouped(found[name], label).items()],
    )
    lines = {name: main_line(some) for name, some in found.items()}
    _table(
        ["Case", "Line dropped"],
        [(name, line, score(scaled(found[name], line, 0))) for name, line in lines.items()],
    )
    others = [
        (name, truth, score(some, truth))
        for name, some in found.items()
        for truth in list(some[0].truths)[1:]
    ]
    halved = [
        (name, "with s/√4 for repeatability", score(scaled(found[name], "repeatability", 0.5)))
        for name in ("fbg", "dts")
        if name in found
    ]
    _table(["Case", "Judged otherwise"], others + halved)


def _pooled(cases):
    scores = [score(some) for some in cases]
    counts = [one.results for one in scores]
    return Score(
        sum(counts),
        fmean([one.coverage for one in scores], counts),
        math.sqrt(fmean([one.spread**2 for one in scores], counts)),
    )


if __name__ == "__main__":
    main(None)
