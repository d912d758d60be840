"""Prints the results of a run or a sheet."""

from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from app.cli import output
from app.cli.output import print_json, print_table
from app.cli.terminal import Terminal
from app.exchange._entries import notes_of
from app.records.record import is_parked
from app.reports.findings import Findings
from app.system.alarms import OUT_OF_CONTROL, SEE_IT_COOL
from procedures import checks, tables
from procedures.entries import End, SetKey
from procedures.results import Result
from procedures.text import SEMICOLON, Text, Words, join, text


def report(
    args: Namespace, findings: Findings, truth: Callable[[Result], float | None] | None = None, **more: Any
) -> None:
    results, run = findings.evaluation.results, findings.run
    notes = [*notes_of(run), *checks.notes(findings.procedure, run)]
    if args.json:
        value = {**findings.as_json(), "record": findings.folder and str(findings.folder), **more}
        value["notes"] = [{"text": note.en, "text_zh": note.zh} for note in notes]
        if truth:
            for result, printed in zip(results, value["results"], strict=True):
                printed["truth"] = truth(result)
        print_json(value)
        return

    say = partial(output.say, args)
    columns: list[tuple[Words, Callable[[Result], Words]]] = [
        (Text("Item", "项目"), lambda r: findings.procedure.describe(SetKey(r.item, None, r.series))),
        (Text("Device", "被校件"), lambda r: r.device),
        (tables.POINT, lambda r: "" if r.point is None else tables.point_text(r.point)),
        (Text("Result", "结果"), lambda r: f"{r.reported} {r.unit}"),
        ("U", lambda r: r.reported_uncertainty or ""),
    ]
    if any(result.conforms is not None for result in results):
        columns.append(
            (Text("Statement", "判定"), lambda r: "" if r.conforms is None else tables.verdict(r.conforms))
        )
    if truth:
        columns.append((Text("Truth", "真值"), lambda r: tables.figure(truth(r), r.decimals + 1)))
    if run.simulated:
        print(say(Text("SIMULATED: not a real calibration", "模拟数据，非真实校准")))
    print_table(
        [[say(h) for h, _ in columns], *([say(cell(r)) for _, cell in columns] for r in results)], left=2
    )
    departures = checks.departures(findings.procedure, run, findings.evaluation)
    sections: dict[Text, list[Words]] = {
        Text("Failed:", "不合格："): [
            text(f"{d}: ") + join(f, SEMICOLON) for d, f in findings.evaluation.failed.items() if f
        ],
        Text("Departures from the method:", "对方法的偏离："): [
            w + (f" ({why})" if why else "") for w, why in departures
        ],
        Text("Notes:", "说明："): list(notes),
        Text("There can be no certificate:", "无法出具证书："): list(
            checks.refusals(findings.procedure, run)
        ),
        Text("U cannot be given without:", "缺少下列输入，无法给出 U："): [
            output._translated(args, lack) for lack in findings.evaluation.missing
        ],
    }
    for heading, lines in sections.items():
        if lines:
            print(f"\n{say(heading)}", *(f"  - {say(line)}" for line in lines), sep="\n")
    if findings.folder:
        print(
            f"\n{say(Text('Record: ', '记录：'))}{findings.folder}",
            *(f"  {name}" for name in findings.documents),
            sep="\n",
        )
    if run.life.issued:
        print(say(Text("Issued as ", "已签发，编号 ") + run.life.issued.number))
    elif findings.documents and run.life.stage == "draft":
        print(
            say(
                Text("It is a draft. Next: ", "当前为草稿。下一步：")
                + "calcart records submit RECORD --by PERSON"
            )
        )


def conclude(
    args: Namespace,
    terminal: Terminal,
    folder: Path,
    end: End,
    findings: Findings | None,
    truth: Callable[[Result], float | None] | None = None,
) -> int:
    """Prints how an attempt at a run ended, and returns the exit status. `findings` exist once the run is over."""
    terminal.clear()
    if end.reason:
        terminal.tell(end.reason)
    parked = is_parked(folder)
    if findings:
        report(args, findings, truth, duration_s=findings.run.last.elapsed, ending=end.ending, parked=parked)
        return 0 if parked and end.ending == "finished" and len(findings.documents) > 1 else 1
    said = Text("The run is interrupted; every finished set is kept. ", "运行已中断，已完成的读数均已保存。")
    if end.code in OUT_OF_CONTROL:
        terminal.tell(SEE_IT_COOL)
    elif parked:
        said += Text("Nothing is left heating. ", "已停止加热。")
    terminal.tell(said + Text("To go on: ", "继续运行：") + f"calcart resume {folder}")
    if args.json:
        error = end.reason.en if end.reason else "stopped"
        print_json(
            {"record": str(folder), "ending": end.ending, "parked": parked, "alarm": end.code, "error": error}
        )
    return 1
