"""How a run went, for its raw record: the preparation, the trend, the events, and where the readings came from."""

import math
from collections.abc import Iterable
from typing import Any

from procedures import tables
from procedures.form import Block, Fields, Heading, Plot, Series, Table
from procedures.procedure import Procedure
from procedures.run import AMBIENT, RTP, Run
from procedures.text import COLON, Text, Words, join

_CLOCKS = {
    "network": Text("a network time server", "网络授时"),
    "battery": Text("a battery clock", "电池实时时钟"),
    "operator": Text("the operator's setting", "操作人员设定"),
    "unknown": Text("the computer's clock, of unknown origin", "本机时钟，来源不明"),
}
_TREND: Iterable[tuple[str, Text, Any]] = (
    ("reference", Text("Reference", "标准器"), "line"),
    ("display", Text("Source's display", "热源显示值"), "line"),
    ("setpoint", Text("Set point", "设定值"), "dashed"),
)


def preparation(procedure: Procedure[Any], run: Run[Any]) -> list[Block]:
    blocks: list[Block] = []
    rows: list[list[Words]] = [
        [
            tables.caption(procedure, s),
            tables.clock_time(s.readings[0]),
            *[f"{r.value:g}" for r in s.readings],
        ]
        for s in run.sets
        if s.key.item == AMBIENT and len(s.readings) == 2
    ]
    if rows:
        headings = [
            Text("Reading", "读数"),
            tables.TIME,
            tables.TEMPERATURE,
            Text("Humidity / %RH", "湿度 / %RH"),
        ]
        blocks.append(Table(headings, rows))
    for reading_set in run.sets:
        if reading_set.key.item == RTP and reading_set.readings:
            blocks += tables.paired_tables(procedure, run, reading_set, [], {}, convert=tables.no_conversion)
    return [Heading(Text("Conditions as read", "环境与准备")), *blocks] if blocks else []


def course(run: Run[Any]) -> list[Block]:
    hours = [entry.elapsed / 3600 for entry in run.trend]
    columns = [([getattr(entry, name) for entry in run.trend], label, style) for name, label, style in _TREND]
    series = [
        Series(label, hours, [math.nan if value is None else value for value in values], style)
        for values, label, style in columns
        if any(value is not None for value in values)
    ]
    blocks: list[Block] = [Heading(Text("Course of the run", "运行过程"))]
    if series:
        blocks.append(Plot(Text("Running time / h", "运行时间 / h"), tables.TEMPERATURE, series))
    if run.events:
        rows: list[list[Words]] = [[f"{event.wall:%Y-%m-%d %H:%M:%S}", event.text] for event in run.events]
        blocks.append(Table([tables.TIME, Text("Event", "事件")], rows))
    instruments = [f"{c.identity} ({c.port})" for c in run.instruments.values()]
    provenance: list[tuple[Words, Words]] = [
        (Text("Instruments", "联机仪器"), "\n".join(instruments)),
        (Text("Test current", "测量电流"), _test_currents(run)),
        (Text("Imported sheet", "导入的表格"), _sheet(run)),
        (
            Text("Time taken from", "时间来源"),
            _CLOCKS[run.start.clock] if run.start.sheet is None else "",
        ),
        (Text("Software", "软件"), run.start.software),
        (Text("Journal", "日志"), run.life.id),
        (
            Text("Ended early", "提前结束"),
            (run.end and run.end.ending == "halted" and run.end.reason) or "",
        ),
    ]
    return [*blocks, Fields(provenance, columns=1)]


def _sheet(run: Run[Any]) -> Words:
    extracts = [
        Text(
            f"{kept.original}, of which only the cells that were used are kept. SHA-256 of the whole original:\n",
            f"{kept.original}，仅保留所用单元格。完整原文件的 SHA-256：\n",
        )
        + kept.original_sha256
        for kept in run.life.originals.values()
    ]
    return join(extracts, "\n") if extracts else run.start.sheet or ""


def _test_currents(run: Run[Any]) -> Words:
    channels = run.job.channels()
    lines = [
        channels[name].label + COLON + (f"{current:g} mA" if current else Text("not known", "未知"))
        for connected in run.instruments.values()
        for name, current in connected.test_currents_ma.items()
        if name in channels
    ]
    return Text("\n".join(line.en for line in lines), "\n".join(line.zh for line in lines)) if lines else ""
