"""`calcart export`, `calcart import` and `calcart sync`."""

import os
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from app.certification import _batches as batches
from app.cli.identity import administrator, secret
from app.cli.output import _translated, answer, data_folder, progress, say
from app.cli.terminal import stop_on_signals
from app.exchange import export as exporting
from app.exchange import inbox, rclone, stick
from app.exchange import sync as syncing
from app.records import _damage as damage
from app.records.archive import Archive
from app.records.record import is_sealed
from app.records.summary import Summary
from hal.clock import Clock
from procedures.errors import InputError
from procedures.text import Text, Words, text

if TYPE_CHECKING:
    from app._office.post import Outcome

_PULL = Text("The stick may be pulled.", "可以拔出 U 盘。")


def _chosen(args: Namespace, archive: Archive) -> list[tuple[Summary, Path]]:
    if bool(args.records) + bool(args.customer) + args.all != 1:
        raise InputError("name records, or give --customer or --all")
    if args.records:
        return list(
            {folder: (summary, folder) for summary, folder in map(archive.lookup, args.records)}.values()
        )
    issued = [(s, folder) for s, folder in archive.index.search(limit=-1) if is_sealed(folder)]
    return [
        (s, folder)
        for s, folder in issued
        if args.all or args.customer in (s.customer_entry, *text(s.customer).lines("both"))
    ]


def _named_devices(args: Namespace, archive: Archive) -> dict[Path, list[str]]:
    """The chosen devices of each batch that is named only by the numbers of some of its certificates."""
    named: dict[Path, list[list[str]]] = {}
    for name in args.records:
        summary, folder = archive.lookup(name)
        named.setdefault(folder, []).append(batches.chosen(summary, name))
    return {folder: [device for one in own for device in one] for folder, own in named.items() if all(own)}


def export(args: Namespace) -> int:
    archive = Archive(data_folder(args))
    records = _chosen(args, archive)
    exporting.check_chosen(records, mixed=args.all)
    alone = _named_devices(args, archive) if args.certificates else None
    with stick.place_for(archive.data, args.to, args.stick) as place:
        done = exporting.export(records, place, Clock().wall().date(), alone=alone)
    damage.remember(archive.data, done.damaged)
    records = [(summary, folder) for summary, folder in records if folder not in done.damaged]
    name = done.folder if args.to else done.folder.name
    count, what = (
        (len(done.certificates), Text("certificates", "证书"))
        if args.certificates
        else (len(records), Text("records", "记录"))
    )
    lines: list[Words] = [
        Text(
            f"{count} {what.en} were written to {name}, and read back.",
            f"已将 {count} 份{what.zh}写入 {name}，回读校验无误。",
        ),
        *(Text("Warning: ", "注意：") + warning for warning in done.warnings),
    ]
    if done.others:
        lines.append(
            Text("Note: other customers' exports are there too: ", "注意：其中还有其他委托单位的导出内容：")
            + ", ".join(done.others)
        )
    lines += [Text("Left out: ", "未导出：") + problem for problem in done.damaged.values()]
    value = {
        "folder": done.folder,
        "records": [s.number for s, _ in records],
        "certificates": done.certificates,
        "warnings": [warning.en for warning in done.warnings],
        "files": done.files,
        "bytes": done.size,
        "others": done.others,
        "damaged": {folder.name: problem.en for folder, problem in done.damaged.items()},
        "unmounted": not args.to,
    }
    answer(args, value, *lines, *([] if args.to else [_PULL]))
    return int(bool(done.damaged))


def bring_in(args: Namespace) -> int:
    with stick.place_for(data_folder(args), args.folder, args.stick) as place:
        arrivals = inbox.bring_in(data_folder(args), place, args.only)
    lines: list[Words] = []
    for one in arrivals:
        detail = _translated(args, say(args, Text(one.detail, one.detail_zh or one.detail)))
        lines.append(f"{one.sort:10}  {one.path}  {detail}".rstrip())
    lines = lines or [Text("No job, sheet or trace was found.", "没有找到任务、表格或曲线文件。")]
    answer(args, {"files": arrivals}, *lines, *([] if args.folder else [_PULL]))
    return int(any(one.sort == "unreadable" for one in arrivals))


def _tell(args: Namespace, status: syncing.Status, waiting: int, post: "Outcome | None" = None) -> int:
    said = Text(
        f"{len(status.sent)} records were sent and read back; {waiting} are waiting.",
        f"已同步并校验 {len(status.sent)} 份记录，{waiting} 份待同步。",
    )
    value: dict[str, object] = {
        "sent": status.sent,
        "waiting": waiting,
        "problems": [problem.en for problem in status.problems],
    }
    lines = [said, *status.problems]
    if post:
        from app.cli._office import outcome_value

        value["office"] = outcome_value(post)
        lines += [line for line in post.lines if line not in lines]
    answer(args, value, *lines)
    return int(bool(status.problems))


def sync(args: Namespace) -> int:
    from app._office import by_server  # signing is slow to load

    archive = Archive(data_folder(args))

    def tell(status: syncing.Status, post: "Outcome | None") -> int:
        return _tell(args, status, len(syncing.Sync(archive).waiting()), post)

    with stop_on_signals() as stop:
        if args.watch:
            os.nice(19)
            by_server.watch(archive, stop, tell)
            return 0
        return tell(*by_server.sync(archive, stop, args.again, progress))


def status(args: Namespace) -> int:
    own = syncing.Sync(Archive(data_folder(args)))
    last, waiting = own.status(), own.waiting()
    lines: list[Words] = [
        own.target.url if own.target else syncing.NO_TARGET,
        Text(f"Waiting: {len(waiting)}", f"待同步：{len(waiting)}"),
    ]
    lines += (
        [Text("Last tried: ", "上次尝试：") + f"{last.when:%Y-%m-%d %H:%M}", *last.problems]
        if last.when
        else []
    )
    return answer(
        args,
        {
            "target": own.target,
            "waiting": waiting,
            "tried": last.when,
            "problems": [problem.en for problem in last.problems],
        },
        *lines,
    )


def set_target(args: Namespace) -> int:
    archive = Archive(data_folder(args))
    target = (
        rclone.Target(args.url, args.user, args.endpoint, args.region, args.addressing) if args.url else None
    )
    if target:
        target.options()
    needs_login = target and not target._folder
    if needs_login and not args.user:
        raise InputError(Text("a server needs --user", "服务器须用 --user 指定用户名"))
    administrator(args, archive.registry)
    rclone.set_target(
        archive.data, target, secret(args, Text("The server's password", "服务器密码")) if needs_login else ""
    )
    return answer(args, {"target": target}, Text("Saved.", "已保存。"))
