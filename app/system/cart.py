"""What belongs to the cart and not to any job: its data folder, its settings, its alarms and its GPIO lines."""

import contextlib
import fcntl
import os
import threading
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from msgspec import Meta

from app.system import _checked as checked
from app.system.alarms import Alarms
from app.system.files import _lock_file
from hal.errors import FileError, InstrumentError
from hal.files import toml
from hal.gpio import Contact, Output, load_gpio
from procedures.errors import InputError, said
from procedures.job import IcePoint
from procedures.schema import Strict
from procedures.text import Text

SETTINGS = "station.toml"

_Pin = Annotated[int, Meta(ge=2, le=27)] | None
_Line = TypeVar("_Line", Contact, Output)
# The I²C pins of a Raspberry Pi
_PULLED_UP = (2, 3)

_BUTTON = Text("The stop button is pressed, or its lead is broken.", "停止按钮已按下，或其引线断开。")
_BAD_SETTINGS = Text(
    "Nothing heats until the station's settings are mended and it is started again: ",
    "修正工作站设置并重新启动之前，不会加热：",
)
_BAD_LINE = Text("Nothing heats, as a GPIO line cannot be used: ", "GPIO 线路无法使用，因此不会加热：")


class Settings(Strict, frozen=True, kw_only=True):
    format: Literal[1] = 1
    equipment: str | None = None  # a job file, whose instruments are shown when idle
    group: str | None = None  # the group that may open the socket; default: the station's own
    # BCM numbers
    stop_button: _Pin = None  # normally closed to ground, so that a broken lead stops too
    buzzer: _Pin = None
    heater_enable: _Pin = None

    def __post_init__(self) -> None:
        if len(set(self.pins)) < len(self.pins):
            raise InputError("one pin is given two uses")

    @property
    def pins(self) -> list[int]:
        return [pin for pin in (self.stop_button, self.buzzer, self.heater_enable) if pin]


def load_settings(data: Path) -> Settings:
    path = data / SETTINGS
    return checked.read_edited(path, lambda path: toml.load(path, Settings)) if path.exists() else Settings()


def _salvage(path: Path) -> Settings:
    """Reads each line that is valid by itself, so that the heaters' relay and the stop button still work."""
    kept: dict[str, Any] = {}
    with contextlib.suppress(OSError):
        for line in path.read_bytes()[:65536].decode("utf-8-sig", errors="replace").splitlines():
            with contextlib.suppress(ValueError, RecursionError):
                more = kept | tomllib.loads(line)
                toml.convert(more, Settings, path)
                kept = more
    return toml.convert(kept, Settings, path)


class HeldError(InputError):
    pass


class Cart(contextlib.ExitStack):
    """Held by one process at a time. Bad settings or GPIO lines never prevent that, so parking always works."""

    def __init__(self, data: Path, gpio: Any = None) -> None:
        super().__init__()
        self.data = data
        self.gpio = gpio
        self.problems: list[Text] = []  # faults in its settings or GPIO lines; any of them blocks heating
        self._reading_button = threading.Lock()
        self._buzzing = False
        data.mkdir(parents=True, exist_ok=True)
        try:
            self._hold()
            self.alarms = Alarms(data)
            try:
                self.settings = load_settings(data)
            except (InputError, FileError, OSError) as error:
                self.settings = _salvage(data / SETTINGS)
                self.problems.append(_BAD_SETTINGS + said(error))
            self._heater = self._line(Output, self.settings.heater_enable)
            self._buzzer = self._line(Output, self.settings.buzzer)
            self._button = self._line(Contact, self.settings.stop_button)
        except BaseException:
            self.close()
            raise

    def _hold(self) -> None:
        lock = self.enter_context(_lock_file(self.data / "station.lock")).fileno()
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise HeldError(f"{self.data}: a station or a run already holds this data folder") from None
        # Write the process id, so that the holder can be found.
        with contextlib.suppress(OSError):
            os.ftruncate(lock, 0)
            os.write(lock, str(os.getpid()).encode())

    def _line(self, kind: Callable[[Any, int], _Line], pin: int | None) -> _Line | None:
        if pin is None:
            return None
        try:
            self.gpio = self.gpio or load_gpio()
            line = kind(self.gpio, pin)
        except InstrumentError as error:
            if (problem := _BAD_LINE + str(error)) not in self.problems:
                self.problems.append(problem)
            return None

        def close() -> None:
            with contextlib.suppress(Exception):
                line.close()

        self.callback(close)
        return line

    def ice_contact(self, ice: IcePoint, gpio: Any = None) -> Contact:
        """Opens the ice point's contact. Refuses a pin in other use, such as the stop button's or the relay's."""
        assert ice.pin
        if ice.pin in self.settings.pins:
            raise InputError(
                Text(
                    f"the ice point's pin {ice.pin} has another use in {SETTINGS}",
                    f"冰点引脚 {ice.pin} 在 {SETTINGS} 中已有其他用途",
                )
            )
        return Contact(gpio or self.gpio or load_gpio(), ice.pin, ice.ready == "low")

    def _refuse_heating(self) -> None:
        self.alarms.refuse_heating()
        self._refuse_if_unsound()
        if self.stop_pressed():
            raise InputError(_BUTTON)

    def _refuse_if_unsound(self) -> None:
        if self.problems:
            raise InputError(self.problems[0])
        if (pin := self.settings.heater_enable) in _PULLED_UP:
            raise InputError(
                Text(
                    f"pin {pin} has a fixed pull-up, which would close the heaters' relay; give heater_enable another",
                    f"引脚 {pin} 带有固定上拉电阻，会使加热继电器吸合；请为 heater_enable 另选引脚",
                )
            )

    def enable_heaters(self, on: bool) -> None:
        """Switching off never raises, as parking must follow. A GPIO line that fails raises an alarm."""
        if on:
            self._refuse_if_unsound()
        try:
            if self._heater:
                self._heater.set(on)
        except Exception as error:  # noqa: BLE001 - each GPIO library has errors of its own
            self._line_failed("heater_enable", error)
            if on:
                raise InputError(_BAD_LINE + repr(error)) from None

    def buzz(self, on: bool) -> None:
        try:
            if self._buzzer and on != self._buzzing:
                self._buzzing = on
                self._buzzer.set(on)
        except Exception as error:  # noqa: BLE001
            self._buzzer = None
            self._line_failed("buzzer", error)

    def stop_pressed(self) -> bool:
        """A button that cannot be read counts as pressed, like one with a broken lead."""
        try:
            with self._reading_button:
                return self._button is not None and not self._button.ready()
        except Exception as error:  # noqa: BLE001
            self._line_failed("stop_button", error)
            return True

    def _line_failed(self, name: str, error: Exception) -> None:
        text = Text(f"The GPIO line {name} has failed: ", f"GPIO 线路 {name} 故障：") + repr(error)
        self.alarms.sound(f"gpio:{name}", text, store=False)
