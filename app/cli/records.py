"""`calcart records`."""

import sys
from argparse import Namespace
from functools import partial
from pathlib import Path

import msgspec
from msgspec.structs import replace

from app.certification import _batches as batches
from app.certification import lifecycle
from app.certification.changes import parse_change
from app.cli.findings import report
from app.cli.identity import identify
from app.cli.output import answer, data_folder, language, print_table, say, write_new
from app.exchange.record_tables import Tables
from app.exchange.spreadsheet import encode
from app.exchange.sync import Sync
from app.records import _custody as custody
from app.records import _damage as damage
from app.records import _usage as usage
from app.records.archive import Archive
from app.records.record import _is_given_up, _read_journal, read_run
from app.records.summary import PURPOSES, STATES, Summary, summarise
from app.reports._stored import read_findings
from app.reports.findings import Findings
from app.reports.shown import shown
from procedures.life import DUTIES
from procedures.text import COLON, Text, Words, join, text


def _archive(args: Namespace) -> Archive:
    return Archive(data_folder(args), args.tree)


def _query(args: Namespace) -> str:
    return usage.narrowed(" ".join(args.words), args.person, args.verdict)


def search(args: Namespace) -> int:
    archive = _archive(args)
    found = archive._listed(_query(args), args.state, args.limit)
    sync = Sync(archive)

    def synced(summary: Summary) -> bool | None:
        return None if args.tree or not summary.number else sync.is_synced(summary.id)

    away = {s.id: place for s, folder in found if not s.is_sealed and (place := custody.place(folder))}
    if args.json or not found:
        listed = [
            msgspec.to_builtins(s)
            | {"folder": str(folder), "synced": synced(s), "certificates": s._certificates}
            | ({"away": away[s.id].en} if s.id in away else {})
            for s, folder in found
        ]
        return answer(args, {"records": listed}, Text("No record was found.", "没有找到记录。"))
    headings: list[Words] = [
        Text("Number or id", "编号"),
        Text("Date", "日期"),
        Text("Procedure", "方法"),
        Text("Customer", "委托单位"),
        Text("Serial", "出厂编号"),
        Text("State", "状态"),
        Text("Synced", "同步"),
    ]
    narrowed = [s._narrowed(args.words) for s, _ in found]
    rows: list[list[Words]] = [
        [
            s._shown_number,
            str(s.date),
            s.procedure,
            s.customer,
            ", ".join(device.serial for device in s.devices[:2]) + " …" * (len(s.devices) > 2),
            join(
                [
                    s._state_words,
                    away.get(s.id, ""),
                    PURPOSES[s.purpose].en and PURPOSES[s.purpose],
                    Text("SIMULATED", "模拟数据") if s.simulated else "",
                ]
            ),
            {True: Text("yes", "已同步"), False: Text("no", "未同步"), None: text("")}[synced(s)],
        ]
        for s in narrowed
    ]
    print_table([[say(args, cell) for cell in row] for row in (headings, *rows)], left=len(headings))
    hint = Text(
        "`calcart check` says what is damaged, and the way back.",
        "可用 `calcart check` 查看损坏之处及恢复方法。",
    )
    return answer(args, None, *[hint] * any(s.state == "damaged" for s, _ in found))


def _findings(archive: Archive, name: str) -> tuple[Findings, Summary]:
    summary, folder = archive.lookup(name)
    findings = read_findings(folder)
    if damage.problem(folder):
        summary = replace(summary, state="damaged")
    return findings, summary


def show(args: Namespace) -> int:
    findings, summary = _findings(_archive(args), args.record)
    story = findings.run.life
    if args.readings:
        headings, *rows = Tables(findings, "en" if args.json else language(args), summary.state).readings()
        if args.json:
            return answer(args, {"readings": [dict(zip(headings, row, strict=True)) for row in rows]})
        skip = 3 if summary.simulated else 2
        print_table(
            [
                [f"{c:.12g}" if isinstance(c, float) else str(c) for c in row[skip:]]
                for row in (headings, *rows)
            ],
            left=0,
        )
        return answer(
            args,
            None,
            *[Text("SIMULATED: not a real calibration", "模拟数据，非真实校准")] * summary.simulated,
        )
    report(
        args,
        findings,
        summary=msgspec.to_builtins(summary),
        confirmed=msgspec.to_builtins(list(story.confirmed.values())),
        edition=findings.run.edition,
        attachments=msgspec.to_builtins(list(story.attachments.values())),
        corrections=msgspec.to_builtins(story.corrections),
    )
    lines: list[Words] = [
        Text("State: ", "状态：")
        + summary._narrowed([args.record])._state_words
        + (f" → {summary.replaced_by}" if summary.replaced_by else "")
    ]
    lines += [
        text(summary._certificates[one.device]) + COLON + STATES[one.state] + f" → {one.by}"
        for one in summary.replacements
        if len(summary.devices) > 1
    ]
    if story.replaces:
        replaced = ", ".join(story.replaced_numbers(findings.run.job))
        lines.append(PURPOSES[story.purpose] + COLON + f"{replaced} ({story.replaces.by.reason})")
    lines += [
        DUTIES[duty] + COLON + one.name + f", {one.wall:%Y-%m-%d %H:%M}"
        for duty, one in story.confirmed.items()
    ]
    lines += [
        Text("corrected: ", "更正：")
        + c.what
        + COLON
        + shown(c.old)
        + " → "
        + shown(c.new)
        + " ("
        + c.name
        + f": {c.reason})"
        for c in story.corrections
    ]
    lines += (
        [custody.PLACES[story.custody.step]] if story.custody and story.custody.step in custody.PLACES else []
    )
    lines += [Text("returned: ", "退回：") + one.name + COLON + one.reason for one in story.returns]
    lines += [Text("attached: ", "附件：") + join([one.file, one.note]) for one in story.attachments.values()]
    return 0 if args.json else answer(args, None, *lines)


def _tell_state(args: Namespace, folder: Path, **more: object) -> int:
    _, run = read_run(folder)
    summary, duty = summarise(run), run.life.next_duty
    step = {"calibrator": "submit", "checker": "check", "approver": "approve", None: "issue"}[duty]
    name = summary.id if folder.parent.resolve() == _archive(args).runs.resolve() else folder
    then = f"calcart records {step} {name}{' --by PERSON' * bool(duty)}"
    if run.life.custody and run.life.custody.step == "returned":
        then = "calcart records send"
    said = text(summary.id) + COLON + STATES[summary.state] + Text(". Next: ", "。下一步：") + then
    return answer(args, {"id": summary.id, "state": summary.state, "record": folder, **more}, said)


def confirm(args: Namespace) -> int:
    archive = Archive(data_folder(args))
    folder = archive.folder(args.record)
    procedure, run, seen = _read_journal(folder)
    cautions = [] if run.life.issued else lifecycle._cautions(archive, folder, procedure, run)
    for caution in cautions:
        print(say(args, Text("NOTE: ", "注意：") + caution), file=sys.stderr)
    lifecycle.confirm(archive, folder, args.duty, identify(args, archive.registry), seen)
    return _tell_state(args, folder, notes=[caution.en for caution in cautions])


def _return_draft(args: Namespace) -> int:
    archive = Archive(data_folder(args))
    folder = archive.folder(args.record)
    lifecycle._return_draft(archive, folder, identify(args, archive.registry), args.reason)
    return _tell_state(args, folder)


def _attach(args: Namespace) -> int:
    archive = Archive(data_folder(args))
    folder = archive.folder(args.record)
    name = lifecycle._attach(archive, folder, args.file, identify(args, archive.registry), args.note)
    return _tell_state(args, folder, attachment=name)


def _detach(args: Namespace) -> int:
    archive = Archive(data_folder(args))
    folder = archive.folder(args.record)
    lifecycle._detach(archive, folder, args.name, identify(args, archive.registry), args.reason)
    return _tell_state(args, folder)


def issue(args: Namespace) -> int:
    from app.certification import issuing  # signing is slow to load
    from app.cli.keys import _passphrase

    archive = Archive(data_folder(args))
    folder = archive.folder(args.record)
    passphrase = _passphrase(args, read_run(folder)[1].simulated)
    report(args, issuing.issue(archive, folder, passphrase))
    return 0


def correct(args: Namespace) -> int:
    archive = Archive(data_folder(args))
    folder, change = archive.folder(args.record), partial(parse_change, archive, args.what, args.value)
    lifecycle.correct(archive, folder, change, identify(args, archive.registry), args.reason)
    return _tell_state(args, folder)


def reopen(args: Namespace) -> int:
    archive = Archive(data_folder(args))
    summary, folder = archive.lookup(args.record)
    devices = batches.chosen(summary, args.record, args.only)
    person = identify(args, archive.registry)
    return _tell_state(
        args, lifecycle.reopen(archive, folder, args.purpose_of_record, person, args.reason, devices)
    )


def give_up(args: Namespace) -> int:
    archive = Archive(data_folder(args))
    folder = archive.folder(args.record)
    lifecycle.give_up(archive, folder, identify(args, archive.registry), args.reason)
    if _is_given_up(folder):
        said = Text(
            f"{folder.name} is given up. Its damaged files are kept.",
            f"已放弃 {folder.name}，损坏的文件仍予保留。",
        )
        return answer(args, {"id": folder.name, "state": "damaged", "record": folder}, said)
    return _tell_state(args, folder)


def table(args: Namespace) -> int:
    findings, summary = _findings(_archive(args), args.record)
    sheets = Tables(findings, args.lang or findings.run.job.language, summary.state, summary).workbook()
    if args.file.suffix.lower() != ".xlsx":
        sheets = dict([list(sheets.items())[args.readings]])
    write_new(args.file, encode(sheets, args.file))
    return answer(args, {"file": args.file.absolute()}, str(args.file))


def reindex(args: Namespace) -> int:
    count = _archive(args).index.rebuild()
    return answer(args, {"records": count}, Text(f"{count} records.", f"共 {count} 份记录。"))
