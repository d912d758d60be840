"""`calcart ui`."""

import os
import signal
import sys
from argparse import Namespace

from app.cli.output import data_folder
from app.ui import window
from procedures.errors import InputError


def _end(*_: object) -> None:
    # A second signal must not break into the closing.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    sys.exit(0)


def show(args: Namespace) -> int:
    if not (args.fullscreen or any(map(os.environ.get, ("DISPLAY", "SDL_VIDEODRIVER")))):
        raise InputError(
            "there is no display; on a Pi's own console give --fullscreen, or try `calcart demo`"
        )
    width, height = map(int, args.size.split("x"))
    window.configure((width, height), args.fullscreen)
    signal.signal(signal.SIGTERM, _end)
    if not window.can_open():
        raise InputError("the screen cannot be opened; `scripts/setup --screen` installs what it draws with")
    window.run(data_folder(args) / "demo" if args.demo else data_folder(args), args.demo, not args.no_station)
    return 0
