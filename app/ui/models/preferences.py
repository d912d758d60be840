"""The screen's own settings."""

import contextlib
from pathlib import Path
from typing import Literal

import msgspec

from app.system import _checked as checked

_FILE = "screen.json"


class Preferences(msgspec.Struct):
    format: int = 1
    language: Literal["zh", "en"] = "zh"
    dark: bool = False
    set_up: bool = False  # whether the first start has been gone through
    # Clockwise. None leaves it to the panel's shape and the installer's setting.
    rotation: Literal[0, 90, 180, 270] | None = None


def load(data: Path) -> Preferences:
    with contextlib.suppress(OSError, checked.DamagedError):
        return checked.read_json(data / _FILE, Preferences) or Preferences()
    return Preferences()


def save(data: Path, preferences: Preferences) -> None:
    checked.write(data / _FILE, msgspec.json.encode(preferences))
