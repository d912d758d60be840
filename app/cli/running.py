"""`calcart run`, `calcart resume` and `calcart demo`."""

import contextlib
import random
import sys
import threading
from argparse import Namespace
from pathlib import Path
from typing import Any

import msgspec

from app.cli.findings import conclude
from app.cli.output import data_folder, harmless, language, print_json, runs_folder
from app.cli.station import attend
from app.cli.terminal import Terminal, stop_on_signals
from app.engine.operator import Operator
from app.engine.session import Wiring, open_bench, sit
from app.engine.waiting import Controls
from app.instruments import cooling
from app.instruments._commissioning import outcomes
from app.instruments.bench import Bench
from app.jobs import _against_registry as against_registry
from app.jobs import example_path, load_job
from app.records.archive import Archive
from app.records.record import RESULTS, Record, read_run, start_entry, unfinished
from app.registry.registry import Registry
from app.reports._warnings import before_run
from app.reports.findings import Findings
from app.reports.writing import write_draft
from app.simulation.faults import Mishap, find_fault
from app.simulation.operator import SimulatedOperator
from app.simulation.rig import Rig
from app.simulation.scene import make_scene
from app.station import protocol
from app.station.client import Client
from app.system._threads import off_main
from app.system.cart import Cart
from app.system.update_state import refuse_if_updating
from hal.clock import Clock, VirtualClock
from procedures import checks
from procedures.entries import End
from procedures.errors import InputError
from procedures.job import Job
from procedures.procedure import Procedure
from procedures.steps import TakeSet
from procedures.text import Text, text


def demo(args: Namespace) -> int:
    _, job = _checked(example_path(args.procedure), None)
    if args.fault:
        find_fault(args.fault)
    with Record.create(
        (args.out or runs_folder(args)).absolute(), start_entry(job, Clock().wall(), seed=args.seed)
    ) as record:
        return _rehearse(args, record, 1.0, args.fault, issued=True)


def run(args: Namespace) -> int:
    procedure, job = _checked(args.job, data_folder(args))
    registry = Registry(data_folder(args))
    warnings = checks.near_expiry(job, Clock().wall().date(), registry.warn_days)
    for warning in (*warnings, *before_run(job, registry.values("person"))):
        Terminal(language(args)).tell(Text("Warning: ", "注意：") + warning)
    for warning in () if args.simulate else outcomes.warnings(data_folder(args), job):
        advice = Text(" `calcart commission` checks it.", "可用 `calcart commission` 验收。")
        Terminal(language(args)).tell(Text("Warning: ", "注意：") + warning + advice)
    if (
        not args.simulate
        and (last := Archive(data_folder(args)).later_than(today := Clock().wall().date()))
        and not args.date_is_right
    ):
        raise InputError(
            Text(
                f"today is {today} by the clock, before the last record of {last}; "
                "set the clock, or give --date-is-right",
                f"时钟显示今天是 {today}，早于最近一份记录的日期 {last}；请设置时钟，或加上 --date-is-right",
            )
        )
    if args.check:
        return _list_steps(args, procedure, job)
    start = start_entry(
        job, Clock().wall(), seed=args.seed if args.simulate else None, data=data_folder(args)
    )
    if args.simulate:
        with Record.create(runs_folder(args), start) as record:
            return _rehearse(args, record, args.speed)
    if client := Client.find(data_folder(args)):
        return attend(args, client, protocol.Start(msgspec.to_builtins(job)))
    with Cart(data_folder(args)) as cart:
        cart._refuse_heating()
        refuse_if_updating(cart.data)
        with Record.create(runs_folder(args), start) as record:
            return _run_here(args, record, cart)


def resume(args: Namespace) -> int:
    folder = find_run(args, args.run) if args.run else next(reversed(unfinished(runs_folder(args))), None)
    if folder is None or not folder.is_dir():
        raise InputError(
            Text(
                f"{folder or runs_folder(args)}: there is no interrupted run here",
                f"{folder or runs_folder(args)}：此处没有中断的运行",
            )
        )
    start = read_run(folder)[1].start
    if (folder / RESULTS).exists():
        raise InputError(Text(f"{folder}: this run is complete", f"{folder}：该运行已完成"))
    if start.seed is not None:
        with Record(folder) as record:
            return _rehearse(args, record, args.speed)
    if client := Client.find(data_folder(args)):
        return attend(args, client, protocol.Resume(folder.name))
    with Cart(data_folder(args)) as cart, Record(folder) as record:
        cart._refuse_heating()
        refuse_if_updating(cart.data)
        return _run_here(args, record, cart)


def find_run(args: Namespace, named: Path) -> Path:
    return named.absolute() if named.exists() else runs_folder(args) / named


def _checked(path: Path, data: Path | None) -> tuple[Procedure[Any], Job]:
    procedure, job = load_job(path, data)
    try:
        checks.check_runnable(procedure, job, Clock().wall().date())
        if data:
            against_registry.check_run(data, job)
        Bench(job)
    except InputError as error:
        raise InputError(text(f"{path}: ") + error.text) from None
    return procedure, job


def _list_steps(args: Namespace, procedure: Procedure[Any], job: Job) -> int:
    steps = checks.listing(procedure, job)
    sets = [procedure.describe(step.key).say(language(args)) for step in steps if isinstance(step, TakeSet)]
    broken = [
        found.say(language(args)) for found in checks.broken_conditions(procedure, checks.empty_run(job))
    ]
    notes = [found.say(language(args)) for found in checks.notes(procedure, checks.empty_run(job))]
    if args.json:
        points = {value for p in checks.plateaus(steps) for value in (p.point, p.via) if value is not None}
        ramps = [ramp for step in steps if isinstance(step, TakeSet) for ramp in step.ramps]
        points |= {end for ramp in ramps for end in (ramp.to, ramp.back_to)}
        print_json({"steps": sets, "setpoints": sorted(points), "departures": broken, "notes": notes})
    else:
        print(*(f"{number:3}. {harmless(name)}" for number, name in enumerate(sets, 1)), sep="\n")
        for departure in broken:
            print(
                Text("Departure from the method: ", "对方法的偏离：").say(language(args))
                + harmless(departure)
            )
        for note in notes:
            print(Text("The certificate will say: ", "证书将注明：").say(language(args)) + harmless(note))
    return 0


def _sit(
    record: Record, terminal: Terminal, operator: Operator, stop: threading.Event, wiring: Wiring
) -> End:
    terminal.tell(Text("Run ", "运行 ") + record.run.start.id)
    return record.settled_end or off_main(lambda: sit(record, operator, Controls(stop), wiring))


def _rehearse(
    args: Namespace, record: Record, speed: float, fault: str | None = None, issued: bool = False
) -> int:
    run, terminal = record.run, Terminal(language(args))
    assert run.start.seed is not None
    record.use(Clock(speed) if speed != 1 else VirtualClock(run.last.wall))
    scene = make_scene(run.job, record.clock, run.start.seed)
    with Rig(scene) as rig, stop_on_signals() as stop:
        if fault:
            mishap = Mishap(rig, record, random.Random(run.start.seed))
            mishap.when(
                lambda: any(s.key.point is not None for s in run.sets), lambda: find_fault(fault)(mishap)
            )
        end = _sit(record, terminal, SimulatedOperator(scene, terminal), stop, rig.wiring)
    findings: Findings | None
    if issued and run.over:
        from app.certification.issuing import issue_demonstration  # signing is slow to load

        findings = issue_demonstration(Archive(data_folder(args)), record)
    else:
        findings = write_draft(record) if run.over else None
    return conclude(args, terminal, record.folder, end, findings, scene.truth)


def _run_here(args: Namespace, record: Record, cart: Cart) -> int:
    terminal = Terminal(language(args))
    record.use(Clock(args.speed))
    with stop_on_signals() as stop:
        end = _sit(record, terminal, terminal, stop, Wiring(cart))
    cart.buzz(bool(cart.alarms.up))
    status = conclude(args, terminal, record.folder, end, write_draft(record) if record.run.over else None)
    if record.run.trend:
        with open_bench(record, Wiring()) as bench, contextlib.suppress(KeyboardInterrupt):
            _see_it_cool(bench, terminal, record.clock, wait=end.ending == "finished" and sys.stderr.isatty())
    return status


def _see_it_cool(bench: Bench, terminal: Terminal, clock: Clock, wait: bool) -> None:
    found = cooling.assess(bench)
    terminal.tell(found.text)
    if wait and found.safe is False:
        terminal.tell(Text("Waiting for that; Ctrl-C leaves.", "正在等待；按 Ctrl-C 退出。"))
        while found.safe is False:
            until = clock.monotonic() + 30
            while clock.monotonic() < until:
                clock.sleep(clock.speed)
            found = cooling.assess(bench)
        terminal.tell(found.text)
