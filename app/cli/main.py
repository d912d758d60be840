"""Entry point. A command's module is loaded only when it runs, so that each starts quickly."""

import contextlib
import errno
import importlib
import os
import sys
from collections.abc import Sequence
from functools import partial

from app.cli.arguments import parser
from app.cli.parsing import _parse

FAILED, BAD_INPUT = 1, 2


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(AttributeError):
            # Where no locale is set up, the terminal is still sure to be UTF-8.
            encoding = "utf-8" if stream.encoding == "ascii" else stream.encoding
            stream.reconfigure(encoding=encoding, errors="backslashreplace")  # type: ignore[union-attr]
    args = _parse(parser(), sys.argv[1:] if argv is None else argv)

    from app.cli.output import _show_step, _translated, print_json, say
    from app.system import _progress as progress
    from hal.errors import FileError, InstrumentError
    from procedures.errors import InputError, TransferError
    from procedures.text import Text, text

    # Nothing here multiplies large matrices, and the threads for that are slow to start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    module, _, function = args.action.partition(":")
    try:
        with progress.listening(partial(_show_step, args) if sys.stderr.isatty() else None):
            status: int = getattr(importlib.import_module(f"app.cli.{module}"), function)(args)
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except KeyboardInterrupt:
        return 130
    except (InputError, FileError, InstrumentError, OSError) as error:
        message = (
            f"{error.filename}: {error.strerror}"
            if isinstance(error, OSError) and error.filename
            else str(error)
        )
        said = error.text if isinstance(error, InputError) else text(message)
        if isinstance(error, OSError) and error.errno == errno.EROFS:
            said += Text(
                ". If that is the cart's card, it has failed: `calcart export` and `calcart backup` still work; "
                "then restore onto a new card",
                "。若是本机的存储卡，则该卡已失效：仍可用 `calcart export` 导出、`calcart backup` 备份，再恢复到新卡",
            )
        if sys.stderr.isatty():
            _show_step(args, None)
        print(f"calcart: {_translated(args, say(args, said))}", file=sys.stderr)
        if args.json:
            print_json({"error": message})
        return FAILED if isinstance(error, InstrumentError | TransferError) else BAD_INPUT
    return status
