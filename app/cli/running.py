"""`calcart run`, `calcart resume` and `calcart demo`."""

import contextlib
from argparse import Namespace
from pathlib import Path
from typing import Any

from app.cli.findings import report
from app.cli.output import harmless, language, print_json, runs_folder
from app.cli.terminal import Terminal, stop_on_signals
from app.jobs import example_path, load_job
from app.records.record import RESULTS, UNPARKED, Record, start_entry, unfinished
from app.reports.issue import issue
from app.simulation.operator import SimulatedOperator
from app.simulation.rig import Rig
from app.simulation.scene import make_scene
from app.station.bench import Bench
from app.station.operator import Operator
from app.station.sitting import Wiring, sit
from hal.clock import Clock, VirtualClock
from procedures import checks
from procedures.errors import InputError
from procedures.job import Job
from procedures.procedure import Procedure
from procedures.steps import TakeSet
from procedures.text import Text


def demo(args: Namespace) -> int:
    _, job = _checked(example_path(args.procedure))
    with Record.create(
        (args.out or runs_folder(args)).absolute(), start_entry(job, Clock().wall(), seed=args.seed)
    ) as record:
        return _carry_on(args, record, 1.0)


def run(args: Namespace) -> int:
    procedure, job = _checked(args.job)
    if args.check:
        return _list_steps(args, procedure, job)
    start = start_entry(job, Clock().wall(), seed=args.seed if args.simulate else None)
    with Record.create(runs_folder(args), start) as record:
        return _carry_on(args, record, args.speed)


def resume(args: Namespace) -> int:
    folder = find_run(args, args.run) if args.run else next(reversed(unfinished(runs_folder(args))), None)
    if folder is None:
        raise InputError(f"{runs_folder(args)}: there is no interrupted run here")
    with Record(folder) as record:
        if (folder / RESULTS).exists() or record.run.start.sheet is not None:
            raise InputError(f"{folder}: this run is complete")
        return _carry_on(args, record, args.speed)


def find_run(args: Namespace, named: Path) -> Path:
    return named.absolute() if named.exists() else runs_folder(args) / named


def _checked(path: Path) -> tuple[Procedure[Any], Job]:
    procedure, job = load_job(path)
    try:
        checks.check_runnable(procedure, job, Clock().wall().date())
        Bench(job)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return procedure, job


def _list_steps(args: Namespace, procedure: Procedure[Any], job: Job) -> int:
    steps = checks.listing(procedure, job)
    sets = [procedure.describe(step.key).say(language(args)) for step in steps if isinstance(step, TakeSet)]
    broken = [
        found.say(language(args)) for found in checks.broken_conditions(procedure, checks.empty_run(job))
    ]
    if args.json:
        points = {value for p in checks.plateaus(steps) for value in (p.point, p.via) if value is not None}
        print_json({"steps": sets, "setpoints": sorted(points), "departures": broken})
    else:
        print(*(f"{number:3}. {harmless(name)}" for number, name in enumerate(sets, 1)), sep="\n")
        for departure in broken:
            print(
                Text("Departure from the method: ", "对方法的偏离：").say(language(args))
                + harmless(departure)
            )
    return 0


def _carry_on(args: Namespace, record: Record, speed: float) -> int:
    run, terminal = record.run, Terminal(language(args))
    operator: Operator = terminal
    wiring, truth = Wiring(), None
    with contextlib.ExitStack() as stack:
        record.use(Clock(speed) if run.start.seed is None or speed != 1 else VirtualClock(run.last.wall))
        if run.start.seed is not None:
            scene = make_scene(run.job, record.clock, run.start.seed)
            wiring, truth = stack.enter_context(Rig(scene)).wiring, scene.truth
            operator = SimulatedOperator(scene, terminal)
        terminal.tell(Text("Run ", "运行 ") + run.start.id)
        stop = stack.enter_context(stop_on_signals())
        end = (
            run.end
            if run.end and run.over and not (record.folder / UNPARKED).exists()
            else sit(record, operator, stop, wiring)
        )
    terminal.clear()
    if end.reason:
        terminal.tell(end.reason)
    parked = not (record.folder / UNPARKED).exists()
    if run.over:
        findings = issue(record)
        report(args, findings, truth, duration_s=run.last.elapsed, ending=end.ending, parked=parked)
        return 0 if parked and end.ending == "finished" and len(findings.documents) > 1 else 1
    said = Text("The run is interrupted; every finished set is kept. ", "运行已中断，已完成的读数均已保存。")
    terminal.tell(said + Text("To go on: ", "继续运行：") + f"calcart resume {record.folder}")
    if args.json:
        print_json(
            {
                "record": str(record.folder),
                "ending": end.ending,
                "parked": parked,
                "error": end.reason.en if end.reason else "stopped",
            }
        )
    return 1
