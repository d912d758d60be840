"""Commissioning's wire log. It also holds what each step found, so it can be replayed against the drivers.

Lines of bytes are as in the other wire logs. A line that begins with # holds JSON. The first such line gives
the connection and its profile. Each later one follows a step's bytes, and gives the step and what it found.
"""

import contextlib
import datetime
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from app.instruments._commissioning.steps import Found, Step, perform
from hal.drivers import profile as profiles
from hal.files.text import decode, read_bytes
from hal.sim._recording import Recording
from hal.sim.server import Server
from procedures.equipment import Connection
from procedures.errors import InputError
from procedures.text import Text

FORMAT = 1
_LIMIT_MB, _MOST_STEPS = 5, 20
# These depend on the port, and not on what the instrument said.
_OF_THE_PORT = ("wire", "usb", "simulated", "stand_in")


class _Head(Struct):
    format: int
    software: str
    when: datetime.datetime
    instrument: Connection
    definition: dict[str, Any]


class _Done(Struct):
    step: Step
    found: Found


class Replayed(Struct):
    kind: str
    recorded: Found
    found: Found
    unknown: list[str]  # requests that the recording has no reply to

    @property
    def same(self) -> bool:
        """Whether the replay found the same. Error texts are not compared: they name the port, and may be reworded."""

        def plain(found: Found) -> Found:
            return {
                key: bool(value) if key in ("error", "not_parked") else value for key, value in found.items()
            }

        return plain(self.recorded) == plain(self.found)


class Log:
    def __init__(self, instrument: Connection, when: datetime.datetime) -> None:
        definition = profiles.read_definition(instrument.profile)
        self.text = _note(_Head(FORMAT, metadata.version("calcart"), when, instrument, definition))

    def add(self, step: Step, found: Found) -> None:
        for seconds, direction, digits in found["wire"]:
            data = bytes.fromhex(digits)
            self.text += f"{seconds:9.4f} {step.instrument.port} {direction} {data.hex(' ')}  {data!r}\n"
        self.text += _note(_Done(step, _said(found)))


def _note(value: Struct) -> str:
    return f"# {msgspec.json.encode(value).decode()}\n"


def _said(found: Found) -> Found:
    return {key: value for key, value in found.items() if key not in _OF_THE_PORT}


def replay(path: Path) -> list[Replayed]:
    """Runs today's driver against the recorded replies. It opens no real port, whatever the log names."""
    head, steps = _read(path)
    name = head.instrument.profile
    definition = profiles.read_definition(name) if name in profiles.shipped() else head.definition
    if profiles.parse(definition, name).role == "dts":
        raise InputError(
            Text("a DTS is not replayed; send one of its trace files", "DTS 不能回放，请提供其温度曲线文件")
        )
    # Skip steps with no reply, as with the cable out: they test nothing in the driver.
    return [
        _replay(done, wire, definition)
        for done, wire in steps
        if any(direction == "<" for direction, _ in wire)
    ]


def _replay(done: _Done, wire: list[tuple[str, bytes]], definition: dict[str, Any]) -> Replayed:
    recording, instrument = Recording(wire), done.step.instrument
    with contextlib.closing(Server()) as server:
        scheme, networked, _ = instrument.port.partition("://")
        if scheme in ("rtu+tcp", "socket"):
            port = "rtu+" + server.tcp(recording)
        elif instrument.port.startswith(("/", "usb:")) and not networked:
            port = server.serial(recording)
        else:
            port = server.tcp(recording)
        step = replace(done.step, instrument=replace(instrument, port=port))
        found = _said(perform(step, definition, wait=bool))
    return Replayed(step.kind, done.found, found, [repr(request) for request in recording.unknown])


def _read(path: Path) -> tuple[_Head, list[tuple[_Done, list[tuple[str, bytes]]]]]:
    head, steps, wire = None, [], list[tuple[str, bytes]]()
    for number, line in _lines(path):
        try:
            if head is None:
                head = msgspec.json.decode(line.removeprefix("#"), type=_Head)
            elif line.startswith("#"):
                steps.append((msgspec.json.decode(line[1:], type=_Done), wire))
                wire = []
            else:
                fields = line.strip().partition("  b")[0].split()
                at = next(index for index, field in enumerate(fields) if field in ("<", ">"))
                wire.append((fields[at], bytes.fromhex("".join(fields[at + 1 :]))))
        except (ValueError, StopIteration, RecursionError, msgspec.DecodeError):
            place = Text(f"{path}, line {number}: ", f"{path}，第 {number} 行：")
            raise InputError(
                place + Text("this is no line of a commissioning log", "不是联机验收日志的内容")
            ) from None
    if head is None or head.format != FORMAT or not 0 < len(steps) <= _MOST_STEPS:
        raise InputError(
            Text(
                f"{path}: this is no commissioning log of format {FORMAT}",
                f"{path}：不是格式 {FORMAT} 的联机验收日志",
            )
        )
    return head, steps


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    lines = decode(read_bytes(path, _LIMIT_MB), path).split("\n")
    return ((number, line) for number, line in enumerate(lines, 1) if line.strip())
