"""`calcart serve`, and the terminal as the station's client."""

import contextlib
import signal
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import msgspec

from app.cli.findings import conclude
from app.cli.output import data_folder, harmless, language, print_json, print_table
from app.cli.terminal import Terminal, stop_on_signals
from app.engine.operator import Prompt, Status
from app.records.record import RESULTS, read_run
from app.reports.findings import Findings
from app.station import protocol
from app.station.client import Client
from app.station.server import Server
from app.station.site import Site
from app.station.station import Station
from app.system._threads import off_main
from app.system.alarms import Alarms
from app.system.cart import Cart
from procedures.entries import End
from procedures.errors import InputError
from procedures.text import Text

State = dict[str, Any]

_DETACHED = Text(
    "The run goes on at the station; `calcart resume` joins it again.",
    "运行在工作站继续；可用 `calcart resume` 重新接入。",
)


def serve(args: Namespace) -> int:
    with Cart(data_folder(args)) as cart:
        if args.demo:
            from app.simulation.site import SimulatedSite  # only a demonstration loads the simulators

        station = Station(SimulatedSite(cart, args.speed) if args.demo else Site(cart, args.speed))
        with Server(station, cart), stop_on_signals(lambda _: station.stop()) as shutdown:
            address = str(cart.data / protocol.SOCKET)
            if args.json:
                print_json({"socket": address})
            else:
                print(
                    Text("The station takes commands on ", "工作站已启动，命令接口：").say(language(args))
                    + address,
                    flush=True,
                )
            off_main(partial(station.work, shutdown))
    return 0


def relay(client: Client, terminal: Terminal, done: Callable[[State], bool], told: int) -> State | None:
    """Shows the station's state and passes answers on until `done`; None if the terminal went away first.

    Ctrl-C stops the run. A terminal that closes or is killed does not.
    """
    caught: list[int] = []
    asking, answered, state = None, None, client.state()
    client.send(protocol.Follow())
    with stop_on_signals(caught.append):
        while True:
            told = _show(terminal, state, told)
            if done(state):
                return state
            # A state that was already on its way may still show a question that has been answered.
            prompt = state["prompt"] if state["prompt"] and state["prompt"]["number"] != answered else None
            if (prompt and prompt["number"]) != asking:
                asking = prompt and prompt["number"]
                terminal.prompt(prompt and msgspec.convert(prompt, Prompt))
            if caught:
                if caught.pop() != signal.SIGINT:
                    return None
                client.send(protocol.Stop())
            try:
                if prompt and (reply := terminal.reply()) is not None:
                    client.send(protocol.Answer(prompt["number"], reply))
                    answered = prompt["number"]
            except InputError as error:
                terminal.tell(error.text)
                asking = None
            except EOFError:
                return None
            state = client.news(0.05) or state


def _show(terminal: Terminal, state: State, told: int) -> int:
    for message in state["messages"]:
        if message["number"] > told:
            terminal.tell(Text(**message["text"]))
            told = message["number"]
    if state["status"]:
        terminal.show(msgspec.convert(state["status"], Status))
    return told


def last_told(client: Client) -> int:
    return max((message["number"] for message in client.state()["messages"]), default=0)


def _attend(
    args: Namespace, client: Client, terminal: Terminal, command: protocol.Command
) -> tuple[str, State | None]:
    """The run's id, and the station's report of how it ended. The report is None if the terminal closed first."""
    with client:
        if args.speed != 1:
            raise InputError(
                Text(
                    "the station keeps its own time: give --speed to `calcart serve`",
                    "时间由工作站控制；请将 --speed 用于 `calcart serve`",
                )
            )
        told = last_told(client)
        name = client.send(command)["run"]
        terminal.tell(Text("Run ", "运行 ") + name)
        state = relay(
            client, terminal, lambda state: state["run"] != name or state["activity"] == "idle", told
        )
    if state is None:
        terminal.tell(_DETACHED)
        return name, None
    last = state["last"]
    if not last or last["run"] != name:
        raise InputError(
            Text(**state["alarms"][-1]["text"])
            if state["alarms"]
            else Text("the station did not carry the run out", "工作站未执行该运行")
        )
    return name, last


def attend(args: Namespace, client: Client, command: protocol.Start | protocol.Resume) -> int:
    terminal = Terminal(language(args))
    name, last = _attend(args, client, terminal, command)
    if last is None:
        if args.json:
            print_json({"run": name, "ending": None, "error": _DETACHED.en})
        return 1
    folder, findings = Path(last["record"]), None
    if (folder / RESULTS).exists():
        procedure, run = read_run(folder)
        documents = msgspec.json.decode((folder / RESULTS).read_bytes())["documents"]
        findings = Findings(procedure, run, procedure.evaluate(run), folder, documents)
    return conclude(args, terminal, folder, msgspec.convert({"kind": "end", **last}, End), findings)


def tell(args: Namespace) -> int:
    client = Client.find(data_folder(args))
    if client is None:
        raise InputError(
            Text(
                f"{data_folder(args)}: no station is running here; start one with `calcart serve`",
                f"{data_folder(args)}：工作站未运行；请用 `calcart serve` 启动",
            )
        )
    needs_one = args.command in ("set", "add-point", "drop-point")
    if needs_one != (args.celsius is not None) and args.command != "take-skipped":
        raise InputError(
            Text(f"{args.command} needs a temperature", f"{args.command} 需要给出温度")
            if needs_one
            else Text(f"{args.command} takes no temperature", f"{args.command} 不需要温度")
        )
    commands: dict[str, protocol.Command] = {
        "follow": protocol.Follow(),
        "pause": protocol.Pause(),
        "resume": protocol.Resume(),
        "stop": protocol.Stop(),
        "set": protocol.Set(args.celsius, args.source),
        "add-point": protocol._AddPoint(args.celsius, args.reason),
        "drop-point": protocol._DropPoint(args.celsius, args.reason),
        "take-skipped": protocol._TakeSkipped(None, args.celsius, args.reason),
    }
    with client, contextlib.suppress(KeyboardInterrupt):
        if args.command in commands:
            client.send(commands[args.command])
        while args.command == "follow":
            if state := client.news(60):
                _print_state(args, state)
        _print_state(args, client.state())
    return 0


def _print_state(args: Namespace, state: State) -> None:
    if args.json:
        print_json(state)
        return
    spoken, status = language(args), state["status"] or {}
    rows = [["station", f"{state['activity']} {state['run'] or ''}"]]
    rows += [[key, status[key][spoken]] for key in ("step", "activity") if status]
    rows += [
        [
            key,
            f"{status[key]:z.3f} °C" + (f" ({age:.0f} s ago)" if (age := status.get(f"{key}_age_s")) else ""),
        ]
        for key in ("setpoint", "display", "reference")
        if status.get(key) is not None
    ]
    for name, read in state["live"].items():
        known = read.get("temperature")
        shown = read.get("error") or (
            f"{read['value']:.8g} {read['unit']}" if known is None else f"{known:z.3f} °C"
        )
        rows.append([name, shown + " (simulated)" * bool(read.get("simulated"))])
    rows += [["asks", state["prompt"]["ask"]["text"][spoken]]] if state["prompt"] else []
    rows += [["probes", state["cooling"]["text"][spoken]]] if state["cooling"] else []
    rows += [["interrupted", name] for name in state["interrupted"] if name != state["run"]]
    print_table(rows + [["ALARM", alarm["text"][spoken]] for alarm in state["alarms"]], left=2)


def acknowledge(args: Namespace) -> int:
    if client := Client.find(data_folder(args)):
        with client:
            # Without times, the station acknowledges only the alarms in the state just sent.
            taken = client.state()["alarms"]
            client.send(protocol.Acknowledge())
    else:
        taken = msgspec.to_builtins(Alarms(data_folder(args)).acknowledge())
    if args.json:
        print_json({"acknowledged": taken})
    else:
        said = [alarm["text"][language(args)] for alarm in taken]
        lead = Text("Acknowledged: ", "已确认：").say(language(args))
        print(
            harmless("\n".join(lead + text for text in said))
            or Text("No alarm is up.", "没有报警。").say(language(args))
        )
    return 0
