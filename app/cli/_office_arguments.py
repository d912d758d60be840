"""The commands between a cart and the office."""

from pathlib import Path

from app.cli.appliance_arguments import _Add, _by
from app.cli.parsing import Commands


def _way(add: _Add, flag: str) -> None:
    add(
        flag,
        dest="folder",
        type=Path,
        metavar="DIR",
        help="a folder; else by sync if that is set, or the stick",
    )
    add(
        "--stick",
        nargs="?",
        const="",
        metavar="NAME",
        help="by stick even so; its name, where there are several",
    )


def add_to_records(command: Commands) -> None:
    add = command(
        "send", "_office:send", "hand submitted records to the office; there, send the carts their answers"
    )
    add("records", nargs="*", metavar="RECORD")
    _way(add, "--to")
    _way(
        command(
            "receive", "_office:send", "take what trusted carts, or the office, have sent", False, records=[]
        ),
        "--from",
    )
    add = command("take-back", "_office:take_back", "take a record back from the office")
    add("record", metavar="RECORD")
    add("--reason", required=True, metavar="TEXT")
    add("--force", action="store_true", help="allow its issue here without the office's answer")
    _by(add)
    add = command(
        "waiting", "_office:waiting", "list the records that are not issued, and whom each waits for"
    )
    add("--for", dest="person", metavar="PERSON", help="only those that this person may confirm")


def add_to(commands: Commands) -> None:
    command, _ = commands.group(
        "office",
        "show and set how this calcart works with others, and which carts have synced",
        action="_office:show",
    )
    _by(command("open", "_office:open_office", "make this the office, and publish its registry"))
    add = command("join", "_office:join_office", "make this one of an office's carts")
    add("--manual", action="store_true", help="hand a record over only on `records send`")
    _by(add)
    _by(command("leave", "_office:leave", "stand alone again"))
    add = command("trust", "_office:trust", "trust a cart or an office that was refused")
    add(
        "fingerprint", metavar="FINGERPRINT", help="its first 16 digits, as `calcart office` shows them there"
    )
    _by(add)
    command("clear", "_office:clear", "remove the dated notes")
