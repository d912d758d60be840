"""Loaded into the guest's screen, in place of a person's eyes: it tells the host what is drawn, and changes nothing."""

import contextlib
import json
import socket
import sys
import threading
from functools import partial
from pathlib import Path

ADDRESS = Path("/var/cache/calcart/check-boot.sock")
# The screen once it has been found, how many touches have ended on it, and the screen's notes on the last one
seen = {"screen": None, "lifts": 0, "notes": {}}


def note_lift(_window, touch):
    seen["notes"] = touch.ud
    seen["lifts"] += 1


def describe(caller, _seconds):
    import gc

    from kivy.core.window import Window

    if seen["screen"] is None:
        # The screen freezes its objects, and the collector lists no frozen one.
        gc.unfreeze()
        seen["screen"] = next(one for one in gc.get_objects() if type(one).__name__ == "Screen")
        gc.freeze()
        Window.bind(on_touch_up=note_lift)
    screen = seen["screen"]
    blocks = list(screen.blocks())
    told = {
        "page": type(screen.page).__name__,
        "busy": screen.pending > 0 or screen._shape is None,
        "lifts": seen["lifts"],
        "dropped": "dropped" in seen["notes"],
        "size": [screen.width, screen.height],
        "texts": [text for block in blocks for text, _ in block.pen.texts],
        "targets": [
            [block.caption, block.center_x / screen.width, 1 - block.center_y / screen.height]
            for block in blocks
            if getattr(block, "action", None)
        ],
    }
    with caller, contextlib.suppress(OSError):
        caller.sendall(json.dumps(told).encode() + b"\n")


def serve():
    ADDRESS.unlink(missing_ok=True)
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(str(ADDRESS))
        listener.listen()
        while True:
            caller = listener.accept()[0]
            loop = getattr(sys.modules.get("kivy.base"), "EventLoop", None)
            if loop and loop.status == "started":
                sys.modules["kivy.clock"].Clock.schedule_once(partial(describe, caller))
            else:
                caller.close()


if "ui" in sys.orig_argv:
    threading.Thread(target=serve, daemon=True).start()
