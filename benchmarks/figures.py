"""The speed and memory figures of docs/figures.md.

python -m benchmarks.figures [demos] [long_run] [traces]
"""

import contextlib
import gc
import os
import struct
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

from hal.traces import read_trace
from procedures.procedure import names
from tests.support import COMMAND, SHORT_BLOCK, Cart


def demos(folder):
    for name in names():
        began = time.perf_counter()
        process = subprocess.Popen(
            [*COMMAND, "demo", name, "--out", folder], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(process.pid, 0)
        print(
            f"demo {name:10} {time.perf_counter() - began:5.1f} s {usage.ru_maxrss / 1000:4.0f} MB, status {status}"
        )


def trace_files(count):
    distance, temperature = np.arange(count) * 0.25, np.random.default_rng(1).normal(25, 1, count)

    def rows(form):
        return "".join(
            form.format(m, t, n=n) for n, (m, t) in enumerate(zip(distance, temperature, strict=True))
        )

    curves = "<mnemonicList>LAF,ST,AST,TMP</mnemonicList>"
    stamp = "Date.Year;2026\nDate.Month;1\nDate.Day;1\nTime.Hour;1\nTime.Minute;1\nTime.Second;1\n"
    texts = {
        "witsml": f"<logs><logData>{curves}"
        + rows("<data>\n{:.4f},4123.45,3123.45,{:.4f}\n</data>\n")
        + "</logData></logs>",
        "tra": "[General]\n[Trace.1]\n"
        + rows("{n};{:.2f};{:.12f};-7.08712720870972;0.0241907561818759\n")
        + stamp,
        "ddf": "fibre end\t0\nlength (m)\ttemperature (C)\tStokes\tanti\n"
        + rows("{:.3f}\t{:.3f}\t1.234\t1.234\r\n"),
        "csv": "距离(m),温度(℃)\n" + rows("{:.2f},{:.2f}\n"),
        "csv, decimal commas": "distance;temperature\n" + rows("{:.2f};{:.2f}\n").replace(".", ","),
        "tsv, decimal commas": "distance\ttemperature\n" + rows("{:.3f}\t{:.3f}\n").replace(".", ","),
    }
    header = struct.pack("<hh7ifi128s2i", 0, 3, 0, 0, count, 0, 0, 0, 0, 0, 0, b"", 0, 0)
    binary = header + np.concatenate([distance, temperature]).astype("<f4").tobytes()
    return {name: text.encode() for name, text in texts.items()} | {"sensortran": binary}


def traces(folder):
    path = folder / "trace"
    for count in (10_000, 100_000, 400_000):
        for kind, data in trace_files(count).items():
            path.write_bytes(data)
            times = []
            for _ in range(3):
                began = time.perf_counter()
                read_trace(path)
                times.append(time.perf_counter() - began)
            with _traced():
                read_trace(path)
                peak = tracemalloc.get_traced_memory()[1]
            print(f"trace {kind:20} {count:9,} samples {1000 * min(times):7.1f} ms {peak / 1e6:6.1f} MB")


@contextlib.contextmanager
def _traced():
    tracemalloc.start()
    try:
        yield
    finally:
        tracemalloc.stop()


def long_run(folder):
    """A job of forty points with a long soak, stopped after 72 hours."""
    changes = {"method.points": [40 + 0.5 * n for n in range(40)], "method.equilibrium": {"soak_min": 55}}
    with Cart(folder / "long" / "runs", "dry-block", SHORT_BLOCK | changes) as cart, _traced():

        def report(hours):
            gc.collect()
            resident = int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
            readings = sum(len(taken.readings) for taken in cart.run.sets)
            size = (cart.record.folder / "journal.jsonl").stat().st_size
            heap = tracemalloc.get_traced_memory()[0]
            print(
                f"after {hours} h: resident {resident / 1e6:.1f} MB, heap {heap / 1e6:.2f} MB, {readings} readings, ",
                end="",
            )
            print(f"journal {size / 1e6:.2f} MB")

        for hours in (12, 24, 48, 72):
            cart.when(cart.after(3600 * hours), lambda hours=hours: report(hours))
        cart.when(cart.after(3600 * 72), cart.stop.set)
        cart.go()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        parts = {part.__name__: part for part in (demos, long_run, traces)}
        for part in sys.argv[1:] or parts:
            parts[part](Path(scratch))
