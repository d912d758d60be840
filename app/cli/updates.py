"""`calcart update`."""

import contextlib
import sys
from argparse import Namespace
from pathlib import Path

from app.cli.identity import administrator, identify
from app.cli.output import answer, data_folder, language, progress
from app.exchange import stick
from app.registry.registry import Registry
from app.update import client
from procedures.errors import InputError
from procedures.text import Text, Words


def _place(args: Namespace) -> contextlib.AbstractContextManager[Path | None]:
    wanted = args.stick or args.folder
    return stick.place_for(data_folder(args), args.folder) if wanted else contextlib.nullcontext()


def _told(offer: client.Offer) -> list[Words]:
    which = offer.version, offer.size / 1e6
    return [
        Text(
            "{} is on offer: {:.1f} MB to fetch.".format(*which),
            "可更新至 {}，需下载 {:.1f} MB。".format(*which),
        ),
        offer.notes,
    ]


def status(args: Namespace) -> int:
    now = client.status(data_folder(args), "en" if args.json else language(args))
    lines: list[Words] = [f"calcart {now.version}  {now.channel}  {now.url}".rstrip(), *now.log[-10:]]
    if now.pending:
        lines.append(Text("An update is being installed.", "正在安装更新。"))
    elif now.offered:
        lines += _told(now.offered)
    if now.problem and not any(now.problem.say(language(args)) in line for line in now.log[-1:]):
        lines.append(now.problem)
    if now._advice:
        lines.append(now._advice)
    return answer(args, now, *lines)


def configure(args: Namespace) -> int:
    administrator(args, Registry(data_folder(args)))
    client.configure(data_folder(args), args.url, args.channel)
    return answer(args, {"url": args.url, "channel": args.channel}, Text("Saved.", "已保存。"))


def check(args: Namespace) -> int:
    with _place(args) as place:
        offer = client.check(data_folder(args), place)
    lines = _told(offer) if offer else [Text("There is no newer release.", "没有更新的版本。")]
    return answer(args, {"offered": offer}, *lines)


def install(args: Namespace) -> int:
    data = data_folder(args)
    by = identify(args, Registry(data))
    with _place(args) as place:
        offer = client.check(data, place)
        if offer is None or offer.version != args.version:
            raise InputError(Text(f"{args.version} is not on offer", f"没有可用的更新 {args.version}"))
        client.consent(
            data, offer, by, place, lambda done, total: progress(done // 10**6, total // 10**6 + 1)
        )
    said = Text(
        "It is being installed; `calcart update` tells how it went.", "正在安装；结果见 `calcart update`。"
    )
    return answer(args, {"offered": offer}, *_told(offer), said)


def apply(args: Namespace) -> int:
    from app.update import switching

    line = switching.apply(data_folder(args))
    answer(args, {"outcome": line}, str(line or "There is nothing to install."))
    return int(bool(line and line.why))


def selftest(args: Namespace) -> int:
    from app.update import selftest as testing

    problems = testing.problems(args.records)
    for problem in problems:
        print(problem, file=sys.stderr)
    answer(args, {"ok": not problems, "problems": problems}, *([] if problems else ["The self-test passed."]))
    return int(bool(problems))
