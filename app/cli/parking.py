"""`calcart park`."""

import contextlib
import threading
import time
from argparse import Namespace
from pathlib import Path

from app.cli.output import harmless, language, print_json, runs_folder
from app.cli.running import find_run
from app.cli.terminal import Terminal, stop_on_signals
from app.jobs import load_job
from app.records.journal import BusyError
from app.records.record import STOP, UNPARKED, Record, unparked
from app.station import parking
from app.station.bench import Bench
from app.station.desk import Desk
from app.station.sitting import Wiring, open_bench, park_all
from procedures.entries import Parked
from procedures.errors import InputError
from procedures.text import Text

# How long a run that is under way gets to stop and park by itself
_PATIENCE_S = 120


def park(args: Namespace) -> int:
    terminal = Terminal(language(args))
    outcomes: list[Parked] = []
    with stop_on_signals() as stop:
        if args.target and args.target.is_file():
            outcomes = _park_job(args.target, terminal)
        elif args.target:
            outcomes = _park_run(find_run(args, args.target), terminal, stop)
        for folder in [] if args.target else unparked(runs_folder(args)):
            # One damaged record must not keep the other runs' sources heating.
            try:
                outcomes += _park_run(folder, terminal, stop)
            except (InputError, OSError) as error:
                terminal.tell(Text("Park this one by its job file: ", "请用其任务文件停炉：") + str(error))
                outcomes.append(Parked(source=folder.name, problem=str(error)))
    if args.json:
        print_json(
            {
                "sources": [
                    {"source": o.source, "parked": not o.problem, "problem": o.problem} for o in outcomes
                ]
            }
        )
    else:
        done = [Text("Parked: ", "已停炉：") + o.source for o in outcomes if not o.problem]
        for line in done if outcomes else [Text("No run has left a source unparked.", "没有未停炉的热源。")]:
            print(harmless(line.say(language(args))))
    return int(any(outcome.problem for outcome in outcomes))


def _park_job(path: Path, terminal: Terminal) -> list[Parked]:
    _, job = load_job(path)
    with Bench(job) as bench:
        outcomes = [parking.park(bench, source) for source in job.sources]
    for source, outcome in zip(job.sources, outcomes, strict=True):
        if outcome.problem:
            terminal.tell(parking.warning(source, outcome.problem))
    return outcomes


def _park_run(folder: Path, terminal: Terminal, stop: threading.Event) -> list[Parked]:
    was_unparked = (folder / UNPARKED).exists()
    with _take_over(folder, stop) as record:
        run = record.run
        if run.start.seed is not None:
            # A rehearsal's simulators ended with it, and its job's ports belong to real instruments.
            (folder / UNPARKED).unlink(missing_ok=True)
        if not (folder / UNPARKED).exists():
            return [Parked(source=source.id) for source in run.job.sources if was_unparked]
        with open_bench(record, Wiring()) as bench:
            return park_all(Desk(record, terminal, stop), bench)


def _take_over(folder: Path, stop: threading.Event) -> Record:
    deadline = time.monotonic() + _PATIENCE_S
    while time.monotonic() < deadline and not stop.is_set():
        try:
            record = Record(folder)
        except BusyError:
            (folder / STOP).touch()
            time.sleep(0.1)
        else:
            with contextlib.suppress(OSError):
                (folder / STOP).unlink()
            return record
    return Record(folder)
