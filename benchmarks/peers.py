"""The peers' side of benchmarks.computation. It runs in their environment, and imports nothing of calcart's.

peers.py KIND FILE prints the answer. With a third word, it answers anew for each line of input, and adds its CPU time.
"""

import json
import sys
import time
import tomllib
from pathlib import Path

DRAWS = 1_000_000


def budget(path):
    """The upper end of the 95 % interval. Building the model is not timed in process."""
    import suncal

    lines = {f"x{n}": line for n, line in enumerate(tomllib.loads(path.read_text("utf-8"))["line"])}
    model = suncal.Model("f = " + " + ".join(lines))
    for name, line in lines.items():
        variable = model.var(name).measure(0)
        if "half_width" in line:
            variable.typeb(dist="uniform", a=line["half_width"])
        else:
            variable.typeb(std=line.get("u") or line["expanded"] / line["k"])
    return lambda: float(model.monte_carlo(DRAWS).expanded(0.95)["f"].high)


def trace(kind, path):
    """The temperature nearest to 50 m."""
    import dtscalibration
    from dtscalibration.io.apsensing import read_single_tra_file

    def tra():
        sections = read_single_tra_file(path, load_tra_arrays=True)
        rows = [row for row in sections[sections["trace_key"]].values() if isinstance(row, tuple)]
        return min(rows, key=lambda row: abs(row[0] - 50))[1]

    def other():
        read = getattr(dtscalibration, f"read_{kind}_files")
        files = {"directory": path.parent} if kind == "sensortran" else {"filepathlist": [path]}
        found = read(**files, silent=True)
        return float(found["tmp"].values[abs(found["x"].values - 50).argmin(), 0])

    return tra if kind == "tra" else other


def main(kind, path, serve=False):
    work = budget(Path(path)) if kind == "budget" else trace(kind, Path(path))
    if not serve:
        print(work())
    while serve and sys.stdin.readline():
        began = time.process_time()
        answer = work()
        print(json.dumps([time.process_time() - began, answer]), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
