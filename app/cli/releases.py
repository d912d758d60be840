"""`calcart release`."""

from argparse import Namespace

from app.cli.output import answer
from app.update import building
from app.update.repository import Repository, root_of
from procedures.text import Text


def _repository(args: Namespace) -> Repository:
    return Repository(args.repository, args.keys)


def init(args: Namespace) -> int:
    _repository(args).create()
    return answer(
        args,
        {"keys": args.keys},
        Text(
            f"The keys are in {args.keys}. Keep the root key offline.",
            f"密钥在 {args.keys}。根密钥请离线保管。",
        ),
    )


def build(args: Namespace) -> int:
    notes, targets = Text(args.notes_en, args.notes_zh), args.target or building.TARGETS
    release = building.build(
        args.source, args.bundle, root_of(args.repository), notes, targets, args.packages, args.apt_sources
    )
    sizes = {target: sum(wheel.size for wheel in wheels) for target, wheels in release.wheels.items()}
    for target, system in release.system.items():
        sizes[target] += sum(file.size for file in (system.files, *system.packages))
    lines = [f"{release.version} for {target}: {size / 1e6:.0f} MB" for target, size in sizes.items()]
    return answer(args, {"version": release.version, "bytes": sizes}, *lines)


def publish(args: Namespace) -> int:
    version = _repository(args).publish(args.bundle, args.channel).version
    said = Text(f"{args.channel} offers {version}.", f"{args.channel} 通道已发布 {version}。")
    return answer(args, {"version": version, "channel": args.channel}, said)


def withdraw(args: Namespace) -> int:
    _repository(args).withdraw(args.channel)
    said = Text(f"{args.channel} offers nothing.", f"{args.channel} 通道已不提供任何版本。")
    return answer(args, {"version": None, "channel": args.channel}, said)


def renew(args: Namespace) -> int:
    until = _repository(args).renew(args.days)
    said = Text(f"The signatures hold until {until.date()}.", f"签名有效期至 {until.date()}。")
    return answer(args, {"expires": until}, said)


def rotate(args: Namespace) -> int:
    _repository(args).rotate(args.roles)
    return answer(
        args,
        {"rotated": args.roles},
        Text("Replaced: ", "已更换：") + ", ".join(args.roles) + Text(".", "。"),
    )
