"""`calcart backup`, `calcart restore` and `calcart support`."""

import contextlib
import sys
from argparse import Namespace
from pathlib import Path

from app.appliance import backup
from app.appliance.support import write_bundle
from app.cli.identity import administrator, secret
from app.cli.output import answer, data_folder
from app.exchange import stick
from app.registry.registry import Registry
from procedures.errors import InputError
from procedures.text import Text

_PASSPHRASE = Text("The backup's passphrase", "备份口令")


def _place(args: Namespace) -> contextlib.AbstractContextManager[Path | None]:
    if args.sync and args.folder:
        raise InputError("give a folder or --sync, not both")
    return contextlib.nullcontext() if args.sync else stick.place_for(data_folder(args), args.folder)


def back_up(args: Namespace) -> int:
    # It holds the signing keys.
    administrator(args, Registry(data_folder(args)))
    passphrase = secret(args, _PASSPHRASE)
    if sys.stdin.isatty() and secret(args, Text("Again", "请再输入一次")) != passphrase:
        raise InputError(Text("the two passphrases differ", "两次输入的口令不一致"))
    with _place(args) as place:
        name = backup.back_up(data_folder(args), place, passphrase)
    return answer(
        args, {"name": name}, Text(f"{name} was written, and read back.", f"已写入 {name}，回读校验无误。")
    )


def restore(args: Namespace) -> int:
    with _place(args) as place:
        if args.name is None:
            names = backup.backups(data_folder(args), place)
            none = [] if names else [Text("There is no backup.", "没有备份。")]
            return answer(args, {"backups": names}, *names, *none)
        count = backup.restore(data_folder(args), place, args.name, secret(args, _PASSPHRASE))
    said = Text(f"{count} records were restored. Restart the cart.", f"已恢复 {count} 份记录，请重启。")
    return answer(args, {"records": count}, said)


def support(args: Namespace) -> int:
    with stick.place_for(data_folder(args), args.folder) as place:
        path = write_bundle(data_folder(args), place)
    return answer(args, {"file": path}, str(path) if args.folder else path.name)
