"""`calcart trace`."""

import sys
from argparse import Namespace

import msgspec

from app.cli.output import print_table, say
from hal.traces import read_trace
from procedures.errors import InputError
from procedures.text import Text, Words


def trace(args: Namespace) -> int:
    read, section = read_trace(args.file), None
    if args.section:
        start, end = sorted(args.section)
        values = read.section(start, end)
        if not len(values):
            span = f"{read.distance[0]:g} to {read.distance[-1]:g} m"
            raise InputError(
                Text(
                    f"{args.file}: no temperature lies from {start:g} to {end:g} m; the trace spans {span}",
                    f"{args.file}：{start:g}～{end:g} m 内没有温度值；曲线范围为 {span.replace(' to ', '～')}",
                )
            )
        section = {
            "count": len(values),
            "mean": float(values.mean()),
            "min": float(values.min()),
            "max": float(values.max()),
        }
    time = read.time.isoformat() if read.time else None
    if args.json:
        whole = {"distance": read.distance.tolist(), "temperature": read.temperature.tolist()}
        # This encoder writes NaN, which marks a filler, as null.
        value = {
            "format": read.format,
            "time": time,
            "fibre_end": read.fibre_end,
            **whole,
            "section": section,
        }
        sys.stdout.buffer.write(msgspec.json.encode(value) + b"\n")
        return 0
    fillers = len(read.distance) - len(read.section(read.distance[0], read.distance[-1]))
    count, first, last = len(read.distance), read.distance[0], read.distance[-1]
    rows: list[tuple[Words, Words]] = [
        (Text("format", "格式"), read.format),
        (Text("time", "时间"), time or Text("not stated", "未注明")),
        (
            Text("samples", "采样点"),
            Text(
                f"{count}, from {first:g} to {last:g} m; {fillers} fillers",
                f"{count} 个，（{first:g}～{last:g}）m；其中 {fillers} 个为无效值",
            ),
        ),
    ]
    if section:
        summary = Text(
            "{count} samples; mean {mean:.3f}, min {min:.3f}, max {max:.3f} °C".format(**section),
            "{count} 个采样点；平均 {mean:.3f}，最低 {min:.3f}，最高 {max:.3f} °C".format(**section),
        )
        rows.append((Text("section", "测量段"), summary))
    print_table([[say(args, cell) for cell in row] for row in rows], left=2)
    return 0
