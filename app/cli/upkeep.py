"""`calcart backup`, `calcart restore`, `calcart check` and `calcart support`."""

import contextlib
import sys
from argparse import Namespace
from pathlib import Path

from app.appliance import _integrity as integrity
from app.appliance import _repair as repair
from app.appliance import backup
from app.appliance.support import write_bundle
from app.cli.identity import administrator, secret, whoever
from app.cli.output import answer, data_folder, progress
from app.exchange import stick
from app.registry.kinds import Person
from app.registry.registry import Registry
from procedures.errors import InputError
from procedures.text import Text, text

_PASSPHRASE = Text("The backup's passphrase", "备份口令")


def _place(args: Namespace) -> contextlib.AbstractContextManager[Path | None]:
    if args.sync and args.folder:
        raise InputError(Text("give a folder or --sync, not both", "文件夹与 --sync 只能选其一"))
    return contextlib.nullcontext() if args.sync else stick.place_for(data_folder(args), args.folder)


def back_up(args: Namespace) -> int:
    # A backup holds the signing keys, so only an administrator makes one.
    administrator(args, Registry(data_folder(args)))
    passphrase = secret(args, _PASSPHRASE)
    if sys.stdin.isatty() and secret(args, Text("Again", "请再输入一次")) != passphrase:
        raise InputError(Text("the two passphrases differ", "两次输入的口令不一致"))
    with _place(args) as place:
        done = backup._back_up(data_folder(args), place, passphrase, progress)
    said = Text(f"{done.name} was written, and read back.", f"已写入 {done.name}，回读校验无误。")
    return _tell(
        args, {"name": done.name}, backup._written_with_damage(done.name) if done.problems else said, done
    )


def _tell(args: Namespace, value: dict[str, object], said: Text, done: backup._Outcome) -> int:
    """The keys `problems` and `notes` are there only if there are any."""
    found = {"problems": done.problems, "notes": done.notes}
    value |= {key: [one.en for one in texts] for key, texts in found.items() if texts}
    answer(args, value, said, *done.problems, *done.notes)
    return int(bool(done.problems))


def restore(args: Namespace) -> int:
    data, modes = data_folder(args), [args.repair, bool(args.only), args.contents]
    if sum(modes) > 1 or (args.name is None and any(modes[1:])):
        raise InputError(
            Text(
                "give one of --repair, --only and --contents; the last two need the backup's NAME",
                "--repair、--only、--contents 只能选一个；后两者须给出备份名称",
            )
        )
    with _place(args) as place:
        if args.contents:
            parts = repair.contents(data, place, args.name, secret(args, _PASSPHRASE))
            return answer(args, {"contents": parts}, *(f"{k}  {v}".rstrip() for k, v in parts.items()))
        if any(modes):
            done = _restore_parts(args, data, place)
            return _tell(
                args, {"records": done.records, "restored": done.restored}, repair.summary(done), done
            )
        if args.name is None:
            names = backup.backups(data, place)
            none = [] if names else [Text("There is no backup.", "没有备份。")]
            return answer(args, {"backups": names}, *names, *none)
        done = backup._restore(data, place, args.name, secret(args, _PASSPHRASE))
    return _tell(args, {"records": done.records}, backup._restart(done.records), done)


def _restore_parts(args: Namespace, data: Path, place: Path | None) -> backup._Outcome:
    registry, first = Registry(data), backup._Outcome("")
    if integrity.guard_problem(data):
        # The PIN can be checked only once the people are back.
        pin = secret(args, text(args.by) + Text("'s PIN", " 的 PIN 码")) if args.by else ""
        first = repair.repair(data, place, args.name, passphrase := secret(args, _PASSPHRASE), None)
        if not args.by or integrity.guard_problem(data):
            return first
        by: Person | None = registry.identify(args.by, pin)
    else:
        registry.require_administrator(by := whoever(args, registry))
        passphrase = secret(args, _PASSPHRASE)
    if args.only:
        done = repair.restore_only(data, place, args.name, passphrase, args.only, by)
    else:
        done = repair.repair(data, place, args.name, passphrase, by)
    done.restored = list(dict.fromkeys([*first.restored, *done.restored]))
    done.notes = list(dict.fromkeys([*first.notes, *done.notes]))
    return done


def _check(args: Namespace) -> int:
    report = integrity.check(data_folder(args), progress=progress)
    value = {
        "ok": not report.damaged,
        "files": report.files,
        "records": report.records,
        "damaged": {name: problem.en for name, problem in report.damaged.items()},
        "notes": [note.en for note in report.notes],
    }
    answer(args, value, report.summary, *report.damaged.values(), *report.notes)
    return int(bool(report.damaged))


def support(args: Namespace) -> int:
    with stick.place_for(data_folder(args), args.folder) as place:
        path = write_bundle(data_folder(args), place)
    return answer(args, {"file": path}, str(path) if args.folder else path.name)
