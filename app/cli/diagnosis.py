"""`calcart doctor` and `calcart discover`."""

import contextlib
import time
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from app.appliance.doctor import examine
from app.cli.output import _translated, data_folder, language, print_json, print_table, say
from app.instruments import discovery
from app.station.client import Client
from hal.links.link import Tap
from procedures.errors import InputError
from procedures.text import Text

_LEVELS = {"ok": Text("ok", "正常"), "warning": Text("warning", "警告"), "problem": Text("PROBLEM", "故障")}
_TOPICS_ZH = {
    "alarm": "报警",
    "clock": "时钟",
    "disk": "存储",
    "display": "显示屏",
    "files": "文件",
    "gpio": "GPIO",
    "heat": "热源",
    "instrument": "仪器",
    "network": "网络",
    "port": "端口",
    "power": "电源",
    "reading": "读数",
    "release": "版本",
    "settings": "设置",
    "station": "工作站",
    "unit": "服务",
    "watchdog": "看门狗",
}


@contextlib.contextmanager
def _wire_log(path: Path | None) -> Iterator[Tap | None]:
    if path is None:
        yield None
        return
    began = time.monotonic()
    with path.open("a", encoding="utf-8", buffering=1) as log:

        def tap(port: str, direction: str, data: bytes) -> None:
            log.write(f"{time.monotonic() - began:9.4f} {port} {direction} {data.hex(' ')}  {data!r}\n")

        yield tap


def doctor(args: Namespace) -> int:
    state = None
    if client := Client.find(data_folder(args)):
        with client:
            state = client.state()
        if args.wire_log:
            raise InputError(
                Text(
                    "the station holds the instruments; stop it to make a wire log",
                    "仪器正被工作站占用；记录通信日志前请先停止工作站",
                )
            )
    with _wire_log(args.wire_log) as tap:
        findings = list(
            examine(data_folder(args), args.job, state, tap, "en" if args.json else language(args))
        )
    healthy = all(finding.level != "problem" for finding in findings)
    if args.json:
        print_json({"ok": healthy, "findings": [finding._asdict() for finding in findings]})
    else:
        topics = _TOPICS_ZH if language(args) == "zh" else {}
        print_table(
            [
                [say(args, _LEVELS[f.level]), topics.get(f.topic, f.topic), _translated(args, f.text)]
                for f in findings
            ],
            left=3,
        )
    return int(not healthy)


def discover(args: Namespace) -> int:
    with _wire_log(args.wire_log) as tap:
        found = [
            one
            for port in args.ports
            for one in discovery.discover(port, args.address, args.baud, args.timeout, tap)
        ]
    if args.json:
        print_json({"instruments": found})
    elif found:
        print_table(
            [list(found[0]), *([str(value or "") for value in one.values()] for one in found)], left=4
        )
    else:
        silent = Text(
            "Nothing answered. Check the cable, and try --baud and --address.",
            "没有仪器应答。请检查接线，并尝试 --baud 和 --address。",
        )
        print(say(args, silent))
    return int(not found)
