"""Printing, and the settings that every command shares."""

import json
import os
import sys
import unicodedata
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from app.system._progress import Step
    from procedures.text import Words


def language(args: Namespace) -> Literal["zh", "en"]:
    locale = next(filter(None, map(os.environ.get, ("LC_ALL", "LC_MESSAGES", "LANG"))), "")
    return "zh" if (args.lang or locale).startswith("zh") else "en"


def data_folder(args: Namespace) -> Path:
    import platformdirs

    data: Path = args.data or Path(os.environ.get("CALCART_DATA") or platformdirs.user_data_dir("calcart"))
    return data.absolute()


def runs_folder(args: Namespace) -> Path:
    from app.records.record import RUNS

    return data_folder(args) / RUNS


def print_json(value: object) -> None:
    """Prints UTF-8 JSON whatever the locale. An undecodable file name is written with escapes."""
    sys.stdout.flush()
    text = json.dumps(value, ensure_ascii=False, allow_nan=False)
    sys.stdout.buffer.write(text.encode(errors="backslashreplace") + b"\n")
    sys.stdout.buffer.flush()


def harmless(text: str) -> str:
    """Blanks out control characters, so that users' text cannot control the terminal."""
    return "".join(char if char.isprintable() or char in "\n\u3000" else " " for char in text)


def columns(text: str) -> int:
    return sum(1 + (unicodedata.east_asian_width(char) in "WF") for char in text)


def print_table(rows: Sequence[Sequence[str]], left: int = 1) -> None:
    """The first `left` columns are set to the left, and the others, which hold figures, to the right."""
    rows = [[harmless(cell) for cell in row] for row in rows]
    widths = [max(map(columns, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        gaps = [" " * (width - columns(cell)) for cell, width in zip(row, widths, strict=True)]
        cells = [
            cell + gap if index < left else gap + cell
            for index, (cell, gap) in enumerate(zip(row, gaps, strict=True))
        ]
        print("  ".join(cells).rstrip())


def say(args: Namespace, words: "Words") -> str:
    return harmless(words if isinstance(words, str) else words.say(language(args)))


def _translated(args: Namespace, said: str) -> str:
    """For a message that may have parts in English only, such as an instrument's error."""
    if language(args) == "en":
        return said
    from app.cli import _chinese  # slow to load

    return _chinese.error(said)


def answer(args: Namespace, value: object, *lines: "Words") -> int:
    """Prints the value for a program, or the lines for a person."""
    if args.json:
        import msgspec

        print_json(msgspec.to_builtins(value, enc_hook=str))
    elif lines:
        print(*(say(args, line) for line in lines), sep="\n")
    return 0


def write_new(path: Path, data: bytes) -> None:
    from app.system.files import write_atomically
    from procedures.errors import InputError
    from procedures.text import Text

    if path.exists():
        raise InputError(
            Text(f"{path}: the file is there already, and is left as it is", f"{path}：文件已存在，未作改动")
        )
    if not path.parent.is_dir():
        raise InputError(Text(f"{path.parent}: there is no such folder", f"{path.parent}：文件夹不存在"))
    write_atomically(path, data)


def progress(done: int, total: int) -> None:
    if sys.stderr.isatty():
        print(f"\r{done + 1}/{total}", end="\r", file=sys.stderr)


def _show_step(args: Namespace, step: "Step | None") -> None:
    """On one line of the terminal, which is cleared at the end."""
    print("\r\033[K" + (say(args, step.words) if step else ""), end="", file=sys.stderr, flush=True)
