"""`calcart commission` and `calcart profiles`."""

import contextlib
import signal
import sys
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import msgspec
from msgspec.structs import replace

from app.cli.identity import administrator
from app.cli.instruments import _unit
from app.cli.output import answer, data_folder, print_json, print_table, say, write_new
from app.instruments import _own_profiles as own_profiles
from app.instruments._commissioning import log, outcomes
from app.instruments._commissioning.dialogue import SCALES, Commissioning, Question, number
from app.instruments._commissioning.steps import Found, Step, perform
from app.registry.registry import Registry
from app.station import protocol
from app.station.client import Client
from app.system.cart import Cart
from app.system.update_state import refuse_if_updating
from hal.clock import Clock
from hal.drivers import profile as profiles
from hal.errors import FileError, InstrumentError
from procedures import units
from procedures.equipment import Connection, Source
from procedures.errors import InputError
from procedures.text import COLON, Text, Words, text

_KINDS = ("source", "meter", "interrogator", "hygrometer", "item")
_STATES = {
    "passed": Text("passed", "通过"),
    "failed": Text("FAILED", "未通过"),
    "skipped": Text("skipped", "跳过"),
}
_YES_NO = dict.fromkeys(("y", "yes", "是"), True) | dict.fromkeys(("n", "no", "否"), False)
_HINTS = {"yes": "[y/n]", "consent": "[y/N]", "scale": "[C/F/K]", "number": ""}
_PATIENCE_S = 300


def commission(args: Namespace) -> int:
    if args.replay:
        return _replay(args)
    data = data_folder(args)
    if args.name is None:
        return _list(args, data)
    session = Commissioning(_first_step(args, data), Clock().wall())
    if args.wire_log and args.wire_log.exists():
        raise InputError(Text(f"{args.wire_log} is there already", f"{args.wire_log} 已存在"))
    try:
        with contextlib.ExitStack() as stack:
            # A source is parked on the way out, whichever signal ends this.
            for ending in (signal.SIGTERM, signal.SIGHUP):
                stack.callback(signal.signal, ending, signal.signal(ending, signal.default_int_handler))
            _follow(args, session, _performer(data, stack))
    finally:
        if session.hazard:
            print(say(args, session.hazard), file=sys.stderr)
    outcome = session.outcome
    if args.wire_log:
        write_new(args.wire_log, session.log.text.encode(errors="backslashreplace"))
    path = outcomes.keep(data, outcome, session.log.text)
    lines: list[Words] = [
        _STATES[check.state] + "  " + outcomes.TITLES[check.name] + COLON + check.detail
        for check in outcome.checks
    ]
    lines += [outcomes.VERDICTS[outcome.verdict], Text("Wire log: ", "通信日志：") + str(path)]
    answer(args, _as_json(outcome, path), *lines)
    return int(outcome.verdict == "failed")


def _as_json(outcome: outcomes.Outcome, path: Path) -> dict[str, Any]:
    checks = [{"name": one.name, "state": one.state, "detail": one.detail.en} for one in outcome.checks]
    return dict(msgspec.to_builtins(outcome)) | {
        "verdict": outcome.verdict,
        "checks": checks,
        "log": str(path),
    }


def _first_step(args: Namespace, data: Path) -> Step:
    unit = _unit(args)
    source = Source(id=Path(args.name).stem[:64] or "source")
    if args.port:
        name = str(Path(args.name).absolute()) if args.name.endswith(".toml") else args.name
        connection = Connection(profile=name, port=args.port)
    else:
        registry = Registry(data)
        entries = (registry.values(kind).get(args.name, {}) for kind in _KINDS)
        entry = next((one for one in entries if "instrument" in one), None)
        if not entry:
            raise InputError(
                Text(
                    f"the registry has no connected instrument “{args.name}”; for a profile, give --port",
                    f"台账中没有已联机的仪器“{args.name}”；若为通信协议名称，请给出 --port",
                )
            )
        connection = msgspec.convert(entry["instrument"], Connection)
        source = Commissioning.source_of(entry)
    given = {key: getattr(args, key) for key in ("address", "baud", "parity", "stop_bits")}
    given |= {"timeout_s": args.timeout, "unit": unit if unit in SCALES else None}
    connection = replace(connection, **{key: value for key, value in given.items() if value is not None})
    return Step(
        kind="look",
        instrument=connection,
        input=args.channel,
        unit=units.base(unit) if unit else "",
        source=source if args.park is None else replace(source, park=args.park),
    )


def _performer(data: Path, stack: contextlib.ExitStack) -> Callable[[Step], Found]:
    """A station that holds the instruments does the steps itself."""
    if client := Client.find(data):
        stack.enter_context(client).send(protocol.Follow())
        return partial(_at_station, client)
    cart = stack.enter_context(Cart(data))

    def here(step: Step) -> Found:
        if step.kind == "nudge":
            cart._refuse_heating()
            refuse_if_updating(data)
        return perform(step)

    return here


def _at_station(client: Client, step: Step) -> Found:
    asked = client.send(protocol._Commission(msgspec.to_builtins(step)))["number"]
    while state := client.news(_PATIENCE_S):
        if (seen := state["seen"]) and seen["number"] == asked:
            if "error" in seen:
                raise InputError(Text(**seen["text"]))
            return dict(seen["found"])
    raise InstrumentError("the station does not answer")


def _follow(args: Namespace, session: Commissioning, do: Callable[[Step], Found]) -> None:
    flow, reply = session.flow(), None
    while True:
        try:
            wanted = flow.send(reply)
        except StopIteration:
            return
        reply = do(wanted) if isinstance(wanted, Step) else _ask(args, wanted)


def _ask(args: Namespace, question: Question) -> Any:
    """An empty line or the end of the input skips the question, and never counts as consent."""
    while True:
        print(say(args, question.text), _HINTS[question.kind], end=" ", file=sys.stderr, flush=True)
        try:
            typed = sys.stdin.readline(200).strip()
        except UnicodeDecodeError:
            typed = ""
        print(end="" if sys.stdin.isatty() else "\n", file=sys.stderr)
        if not typed:
            return None
        if question.kind == "number" and number(typed):
            return typed
        if question.kind == "scale" and (scale := units.spelt(typed.upper())) in SCALES:
            return scale
        if question.kind in ("yes", "consent") and typed.lower() in _YES_NO:
            return _YES_NO[typed.lower()]
        unclear = Text(f"“{typed}” is no answer to this.", f"无法识别回答“{typed}”。")
        # With piped input, asking again would misalign all later answers.
        if not sys.stdin.isatty():
            raise InputError(unclear)
        print(say(args, unclear), file=sys.stderr)


def _list(args: Namespace, data: Path) -> int:
    found = outcomes.every(data)
    lines: list[Words] = [
        text(f"{one.when:%Y-%m-%d}  {one.instrument.profile}  {one.instrument.port}  {one.identity}  ")
        + outcomes.VERDICTS[one.verdict]
        for one in found
    ]
    none = Text("No instrument has been commissioned.", "尚无仪器进行过联机验收。")
    listed = [_as_json(one, outcomes.log_path(data, one)) for one in found]
    return answer(args, {"instruments": listed}, *(lines or [none]))


def _replay(args: Namespace) -> int:
    steps = log.replay(args.replay)
    same = all(step.same for step in steps)
    lines: list[Words] = []
    for step in steps:
        if step.same:
            lines.append(Text("as recorded: ", "与记录一致：") + str(step.found))
        else:
            lines.append(Text("RECORDED: ", "记录为：") + str(step.recorded))
            lines.append(Text("NOW: ", "现在为：") + str(step.found))
        lines += [Text("  not in the recording: ", "  记录中没有：") + request for request in step.unknown]
    silent = Text(
        "The instrument never answered, so there is nothing to replay.", "仪器从未应答，没有可回放的内容。"
    )
    answer(args, {"ok": same and bool(steps), "steps": steps}, *(lines or [silent]))
    return int(not (same and steps))


def list_profiles(args: Namespace) -> int:
    rows = []
    for name in [*profiles.shipped(), *map(str, own_profiles.listed(data_folder(args)))]:
        try:
            profile = profiles.parse(profiles.read_definition(name), name)
        except FileError as error:
            rows.append({"name": name, "role": "", "title": str(error)})
        else:
            rows.append({"name": name, "role": profile.role, "title": profile.title})
    if args.json:
        print_json({"profiles": rows})
    else:
        print_table([list(row.values()) for row in rows], left=3)
    return 0


def add_profile(args: Namespace) -> int:
    data = data_folder(args)
    administrator(args, Registry(data))
    kept = own_profiles.add(data, args.file)
    return answer(
        args,
        {"profile": str(kept)},
        Text("Saved. Name it as: ", "已保存。引用时请写：") + f'profile = "{kept}"',
    )
