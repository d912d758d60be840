"""The screen's end of the station's socket, kept up by a thread of its own."""

import contextlib
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from app.station import protocol
from app.station.client import Client
from app.ui.models.trend import Trend
from hal.errors import InstrumentError
from procedures.errors import InputError
from procedures.text import Text

State = dict[str, Any]

DEMO_PACE = 60
ABSENT: State = {
    "activity": "absent",
    "live": {},
    **dict.fromkeys(("run", "status", "prompt", "cooling", "last", "ice", "seen", "pace")),
    **{name: [] for name in ("alarms", "messages", "interrupted", "sources")},
}
_GONE = Text("The station is not running.", "工作站未运行。")
_LOOK_PATIENCE_S = 180


class Link:
    def __init__(self, data: Path, demo: bool, may_start: bool, changed: Callable[[], object]) -> None:
        self.state: State = ABSENT
        self.trend = Trend()
        self._data, self._demo, self._may_start, self._changed = data, demo, may_start, changed
        self._own: subprocess.Popen[bytes] | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._follow, name="link", daemon=True)

    def open(self) -> None:
        self._thread.start()

    @property
    def is_driving(self) -> bool:
        return self.state["activity"] in ("running", "paused", "holding")

    def send(self, command: protocol.Command) -> dict[str, Any]:
        """Not on the drawing thread."""
        client = Client.find(self._data)
        if client is None:
            raise InputError(_GONE)
        with client:
            return client.send(command)

    def look(self, command: protocol.Discover | protocol.Try | protocol._Commission) -> Any:
        """Has the station look at an instrument, and waits for what it finds."""
        number, deadline = self.send(command)["number"], time.monotonic() + _LOOK_PATIENCE_S
        while time.monotonic() < deadline and self.state is not ABSENT:
            if (seen := self.state["seen"]) and seen["number"] == number:
                if "error" in seen:
                    raise InputError(Text(**seen["text"]))
                return seen["found"]
            time.sleep(0.05)
        raise InputError(_GONE)

    def _follow(self) -> None:
        next_start = 0.0
        while not self._closing.is_set():
            with contextlib.suppress(InstrumentError, InputError, OSError):
                if client := Client.find(self._data):
                    with client:
                        self._listen(client)
                elif (
                    self._may_start
                    and time.monotonic() > next_start
                    and (not self._own or self._own.poll() is not None)
                ):
                    next_start = time.monotonic() + 5
                    self._start()
            if self.state is not ABSENT:
                self.state = ABSENT
                self._changed()
            self._closing.wait(0.1)

    def _listen(self, client: Client) -> None:
        client.send(protocol.Follow())
        while not self._closing.is_set():
            if state := client.news(0.2):
                self.trend.follow(self._data, state)
                self.state = state
                self._changed()

    def _start(self) -> None:
        """In a session of its own, so that a run outlives the screen."""
        command = [sys.executable, "-m", "app.cli", "serve", "--data", str(self._data)]
        command += ["--demo", "--speed", str(DEMO_PACE)] if self._demo else []
        self._data.mkdir(parents=True, exist_ok=True)
        path = self._data / "station.log"
        # The station must not notify the screen's systemd unit.
        environment = {name: value for name, value in os.environ.items() if name != "NOTIFY_SOCKET"}
        with path.open("ab" if path.exists() and path.stat().st_size < 100_000 else "wb") as log:
            self._own = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=environment,
                start_new_session=True,
            )

    def close(self) -> None:
        """A station that the screen started ends with it, unless something is being driven."""
        driving = self.is_driving
        self._closing.set()
        self._thread.join()
        if self._own and not driving:
            self._own.terminate()
            self._own.wait()
