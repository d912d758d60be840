"""Names what is wrong with a cart. It reads from instruments, and changes no set point."""

import datetime
import grp
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, NamedTuple

from app.appliance import _integrity as integrity
from app.appliance import clock, inspection
from app.instruments.bench import Bench
from app.instruments.live_values import live_values
from app.jobs import load_job
from app.records.record import RUNS, unparked
from app.system.alarms import Alarms
from app.system.cart import Settings, load_settings
from hal.errors import FileError, InstrumentError
from hal.gpio import _PULLED_UP, load_gpio
from hal.links import usb
from hal.links.link import Tap
from procedures import checks
from procedures.errors import InputError, said
from procedures.job import Job
from procedures.text import Language, Text, Words, text

LEAST_FREE_MB = 200
_SET_BY = {
    "network": Text("by the network", "来自网络"),
    "battery": Text("by its battery clock", "来自电池时钟"),
    "operator": Text("as the operator set it", "由操作员设定"),
    "unknown": Text("and is not known to be set by a network: check it", "来源不明，请核对"),
}
_Found = tuple[str, Literal["ok", "warning", "problem"], Words]


class Finding(NamedTuple):
    topic: str
    level: Literal["ok", "warning", "problem"]
    text: str


def examine(
    data: Path,
    job_path: Path | None,
    station: dict[str, Any] | None,
    tap: Tap | None,
    language: Language = "en",
) -> Iterator[Finding]:
    for topic, level, words in _examine(data, job_path, station, tap, language):
        yield Finding(topic, level, text(words).say(language))


def _examine(
    data: Path, job_path: Path | None, station: dict[str, Any] | None, tap: Tap | None, language: Language
) -> Iterator[_Found]:
    yield from _disk(data)
    yield from _stored(data)
    yield from _clock(data, datetime.datetime.now())
    yield from _ports()
    yield from inspection.examine(data, language)
    if station:
        yield "station", "ok", Text(f"the station is {station['activity']}", "工作站正在运行")
    else:
        yield "station", "ok", Text("no station is running", "工作站未运行")
    for alarm in Alarms(data).up:
        yield ("alarm", "problem", alarm.text)
    for folder in unparked(data) if not station or station["activity"] == "idle" else ():
        yield (
            "heat",
            "problem",
            Text(
                f"the run {folder.name} has not parked its source: run `calcart park`",
                f"运行 {folder.name} 的热源尚未安全停机，请执行 `calcart park`",
            ),
        )
    settings, job = Settings(), None
    try:
        settings = load_settings(data)
        if job_path := job_path or (data / settings.equipment if settings.equipment else None):
            procedure, job = load_job(job_path, data)
            checks.check_runnable(procedure, job, datetime.date.today())
    except (InputError, FileError) as error:
        yield ("settings", "problem", said(error))
    if settings.pins or (job and job.ice_point.pin):
        yield _gpio()
    for pin in {settings.heater_enable, settings.buzzer} & {*_PULLED_UP}:
        yield (
            "gpio",
            "problem",
            Text(
                f"pin {pin} has a fixed pull-up, which switches its output on when calcart is not running",
                f"引脚 {pin} 带有固定上拉电阻，软件未运行时其输出会接通",
            ),
        )
    if station:
        yield from _values(station["live"])
    elif job:
        yield from _instruments(job, tap)
    else:
        yield (
            "instrument",
            "warning",
            Text("no instrument was tried: give a job file", "未测试任何仪器：请指定任务文件"),
        )


def _disk(data: Path) -> Iterator[_Found]:
    existing = next(folder for folder in (data, *data.parents) if folder.exists())
    try:
        with tempfile.TemporaryFile(dir=existing) as file:
            file.write(b"test")
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        yield (
            "disk",
            "problem",
            Text(f"{existing} cannot be written: ", f"无法写入 {existing}：") + str(error.strerror),
        )
        return
    free = shutil.disk_usage(existing).free // 1_000_000
    yield (
        "disk",
        "ok" if free >= LEAST_FREE_MB else "problem",
        Text(
            f"{free:,} MB are free for {data}; a run needs {LEAST_FREE_MB}",
            f"{data} 剩余 {free:,} MB，一次运行需要 {LEAST_FREE_MB} MB",
        ),
    )


def _stored(data: Path) -> Iterator[_Found]:
    """Records are left to `calcart check`, as reading them all takes long."""
    report = integrity.check_files(data)
    yield from (("files", "problem", problem) for problem in report.damaged.values())
    yield from (("files", "warning", note) for note in report.notes)


def _clock(data: Path, now: datetime.datetime) -> Iterator[_Found]:
    latest = max((folder.name[:15] for folder in (data / RUNS).glob("[0-9]*-*")), default="")
    reads = Text(f"the clock says {now:%Y-%m-%d %H:%M}, ", f"时钟为 {now:%Y-%m-%d %H:%M}，")
    if now.date() < clock.WRITTEN or f"{now:%Y%m%d-%H%M%S}" < latest:
        than = (
            Text(f"the run {latest}", f"运行 {latest}")
            if f"{now:%Y%m%d-%H%M%S}" < latest
            else Text("this software", "本软件的发布日期")
        )
        yield ("clock", "problem", reads + Text("which is earlier than ", "早于") + than)
        return
    source = clock.source(data)
    level: Any = "ok" if source in ("network", "battery") else "warning"
    yield ("clock", level, reads + _SET_BY[source])


def _ports() -> Iterator[_Found]:
    ports = usb.scan()
    if not ports:
        yield (
            "port",
            "warning",
            Text(
                "no USB serial adapter or USBTMC instrument is plugged in",
                "未插入 USB 串口适配器或 USBTMC 仪器",
            ),
        )
    for port in ports:
        name = usb.port_name(port, ports)
        if os.access(port.path, os.R_OK | os.W_OK):
            yield (
                "port",
                "ok",
                Text(
                    f'{port.path} ({port.title}) is port = "{name}"',
                    f"{port.path}（{port.title}）的端口名为 {name}",
                ),
            )
        else:
            yield (
                "port",
                "problem",
                Text(
                    f"{port.path} may not be opened; the user must be in the group ",
                    f"无权打开 {port.path}，用户须属于组：",
                )
                + _group(port.path),
            )


def _group(path: str) -> Words:
    try:
        return grp.getgrgid(Path(path).stat().st_gid).gr_name
    except (KeyError, OSError):
        return Text("that owns it", "该设备的属组")


def _gpio() -> _Found:
    try:
        load_gpio()
    except InstrumentError as error:
        return ("gpio", "problem", str(error))
    return ("gpio", "ok", Text("the GPIO library loads", "GPIO 库可用"))


def _instruments(job: Job, tap: Tap | None) -> Iterator[_Found]:
    try:
        bench = Bench(job, tap=tap)
    except (InputError, FileError) as error:
        yield ("instrument", "problem", said(error))
        return
    with bench:
        for connection in bench.connections:
            try:
                found = bench.greet(connection)
            except InstrumentError as error:
                yield ("instrument", "problem", f"{connection.profile}: {error}")
            else:
                level: Any = "warning" if found.simulated else "ok"
                yield (
                    "instrument",
                    level,
                    text(f"{connection.port}: {found.identity}")
                    + (Text(", a simulator", "，模拟器") if found.simulated else ""),
                )
        yield from _values(live_values(bench))


def _values(live: dict[str, dict[str, Any]]) -> Iterator[_Found]:
    for name, read in live.items():
        if "error" in read:
            yield ("reading", "problem", f"{name}: {read['error']}")
        else:
            signal = [f"{read['value']:.8g} {read['unit']}"] if read.get("unit", "°C") != "°C" else []
            celsius = [] if read["temperature"] is None else [f"{read['temperature']:z.3f} °C"]
            yield ("reading", "ok", f"{name}: {', '.join(signal + celsius)}")
