"""`calcart evaluate`, `calcart sheet` and `calcart example`."""

import sys
from argparse import Namespace
from typing import Any

from app.cli.findings import report
from app.cli.output import answer, data_folder, harmless, language, print_json, runs_folder, say, write_new
from app.cli.terminal import Terminal
from app.exchange._sources import import_files
from app.exchange.blank import blank_rows
from app.exchange.spreadsheet import encode
from app.jobs import example_path, load_job
from app.records.record import Record
from app.reports.findings import Findings
from app.reports.writing import write_draft
from hal.clock import Clock
from procedures import checks
from procedures import procedure as procedures
from procedures.errors import InputError
from procedures.job import Job
from procedures.procedure import Procedure
from procedures.text import Text, join, text


def _job(args: Namespace, procedure: Procedure[Any]) -> Job | None:
    if args.job is None:
        return None
    own, job = load_job(args.job, data_folder(args))
    if own is not procedure:
        raise InputError(
            Text(
                f"{args.job}: this is a job for {own.name}, not for {procedure.name}",
                f"{args.job}：这是 {own.name} 的任务，不能用于 {procedure.name}",
            )
        )
    return job


def _columns(said: list[str]) -> dict[str, str]:
    pairs = [one.replace("＝", "=").rpartition("=") for one in said]
    for one, (name, _, _) in zip(said, pairs, strict=True):
        if not name:
            raise InputError(
                Text(f"--column {one}: write it as NAME=COLUMN", f"--column {one}：应写作 名称=列")
            )
    return {name.strip(): column.strip() for name, _, column in pairs}


def _warn_of_documents(args: Namespace, job: Job) -> None:
    from app.registry.registry import Registry  # slow to load, as is the font
    from app.reports._warnings import before_run

    for warning in before_run(job, Registry(data_folder(args)).values("person")):
        Terminal(language(args)).tell(Text("Warning: ", "注意：") + warning)


def evaluate(args: Namespace) -> int:
    procedure = procedures.find(args.procedure)
    job = _job(args, procedure)
    if job and (lacking := checks.lacks_for_sheet(procedure, job)):
        lead = Text(f"{args.job}: this job cannot give a certificate:", f"{args.job}：本任务无法出具证书：")
        raise InputError(join([lead, *lacking], "\n  - "))
    if job:
        from app.jobs._against_registry import check_sheet  # the registry is slow to load

        check_sheet(data_folder(args), job)
        _warn_of_documents(args, job)
    imported = import_files(
        procedure,
        [args.sheet, *args.log],
        job,
        Clock().wall(),
        reason=harmless(args.reason).strip(),
        worksheet=args.worksheet,
        columns=_columns(args.column),
        data=data_folder(args),
    )
    run = imported.run
    try:
        checks.check_sheet(procedure, run)
    except InputError as error:
        raise InputError(text(f"{args.job}: ") + error.text) from None
    findings = Findings(procedure, run, procedure.evaluate(run))
    if not job and not args.out:
        report(args, findings)
        return 0
    unexplained = any(not reason for _, reason in checks.departures(procedure, run, findings.evaluation))
    with Record.create(
        (args.out or runs_folder(args)).absolute(), imported.start, *imported.entries
    ) as record:
        for kept in imported.files:
            record.keep_file(*kept)
        findings = write_draft(record)
    report(args, findings)
    if not job or len(findings.documents) > 1:
        return 0
    why = (
        Text("give a reason for the departures with --reason", "请用 --reason 说明偏离的原因")
        if unexplained
        else Text("see what is lacking above", "请补齐上面列出的内容")
    )
    print("calcart:", say(args, Text("there is no certificate: ", "未出具证书：") + why), file=sys.stderr)
    return 1


def blank(args: Namespace) -> int:
    procedure = procedures.find(args.procedure)
    job = _job(args, procedure)
    if job and not job.method.points:
        raise InputError(Text(f"{args.job}: [method] needs points", f"{args.job}：请填写温度点"))
    rows = blank_rows(
        procedure, job or load_job(example_path(procedure.name))[1], language(args) == "zh", bool(job)
    )
    data = encode({"Sheet1": rows}, args.file, given=3)
    write_new(args.file, data)
    count = len(rows) - 1
    said = Text(f"{args.file}: {count} rows to fill in", f"{args.file}：有 {count} 行待填写")
    return answer(args, {"sheet": str(args.file.absolute()), "rows": count}, said)


def example(args: Namespace) -> int:
    text = example_path(args.procedure).read_text(encoding="utf-8")
    if args.json:
        print_json({"job": text})
    else:
        sys.stdout.buffer.write(text.encode())
    return 0
