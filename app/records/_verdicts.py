"""The verdicts and dates in a record's results.json, read without replaying its journal."""

import contextlib
import datetime
from pathlib import Path

import msgspec

from app.records.record import RESULTS


class _Result(msgspec.Struct):
    device: str
    reported: str = ""
    limit: float | None = None
    conforms: bool | None = None


class Stated(msgspec.Struct):
    results: list[_Result] = []
    failed: dict[str, list[str]] = {}  # by device, the items that it failed
    valid_until: dict[str, datetime.date] | None = None  # calcart 0.1 did not list these
    due: dict[str, datetime.date] = {}
    inspection: bool = False

    @property
    def passed(self) -> dict[str, bool]:
        """Whether each device that was judged has passed."""
        found = {device: not items for device, items in self.failed.items()}
        for result in self.results:
            if result.conforms is not None:
                found[result.device] = found.get(result.device, True) and result.conforms
        return found


def read(folder: Path) -> Stated:
    """The results as they were last written. Empty if the file is absent or cannot be read."""
    with contextlib.suppress(OSError, ValueError, msgspec.DecodeError):
        return msgspec.json.decode((folder / RESULTS).read_bytes(), type=Stated)
    return Stated()
