# mypy: allow-subclassing-any
"""Opens the window. Kivy is set up here, before anything else imports it."""

import gc
import os
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from app.ui.models import _console as console
from app.ui.models._gl_context import ContextKeeper

if TYPE_CHECKING:
    from app.ui.screen import Screen

# Between two looks for a touch
NAP_S = 0.008
# A barcode scanner ends its code with Enter or with Tab.
_KEYS = {8: "\b", 9: "\n", 13: "\n", 271: "\n"}
_ESCAPE = 27
_MOVES = {273: "up", 274: "down", 275: "right", 276: "left", 280: "page up", 281: "page down"}
# A larger window on a desktop shows more lines, and no larger letters.
_DESK_SCALE = 1.5
_context = ContextKeeper()


def configure(size: tuple[int, int], fullscreen: bool) -> None:
    settings = {
        "NO_ARGS": "1",
        "LOG_MODE": "PYTHON",
        "NO_CONFIG": "1",
        "WINDOW": "sdl2",
        "TEXT": "sdl2",
        "IMAGE": "sdl2",
        "CLIPBOARD": "dummy",
    }
    os.environ.update({f"KIVY_{name}": value for name, value in settings.items()})
    from kivy.config import Config

    # On a desktop, SDL gives touches as a mouse. With a second provider beside it, one tap would count as two.
    Config.remove_section("input")
    Config.add_section("input")
    Config.set("input", "mouse", "mouse,disable_multitouch,disable_hover")
    graphics: dict[str, object] = {
        "width": size[0],
        "height": size[1],
        "minimum_width": 800,
        "minimum_height": 480,
    }
    if fullscreen:
        graphics = {"fullscreen": "auto", "show_cursor": 0}
    for name, value in (graphics | {"multisamples": 0, "maxfps": 0}).items():
        Config.set("graphics", name, value)
    Config.set("kivy", "exit_on_escape", 0)


def can_open() -> bool:
    try:
        from kivy.core.window import Window
    except (SystemExit, ImportError):
        return False
    return Window is not None


def open_screen(data: Path, demo: bool, may_start: bool) -> "Screen":
    from kivy.base import EventLoop, ExceptionHandler, ExceptionManager
    from kivy.config import Config
    from kivy.core.window import Window

    from app.ui import theme
    from app.ui.screen import Screen

    EventLoop.ensure_window()
    screen = Screen(data, demo, may_start)
    fullscreen = Config.get("graphics", "fullscreen") == "auto"
    if console.draws_on_console(fullscreen):
        from app.ui._touch import TouchProvider

        EventLoop.add_input_provider(TouchProvider())
        _context.note()
        _repeat_first_frame()

    def turn(*_: Any) -> None:
        rotation = console.rotation(Window.system_size, screen.preferences.rotation) if fullscreen else 0
        if Window.rotation != rotation:
            Window.rotation = rotation
            Window.update_viewport()
            fit()

    def fit(*_: Any) -> None:
        scale = min(Window.width / theme.WIDTH, Window.height / theme.HEIGHT)
        theme.now.scale = scale if fullscreen else min(scale, _DESK_SCALE)
        screen.width, screen.height = Window.size
        screen.rebuild()

    class Handler(ExceptionHandler):
        def handle_exception(self, error: BaseException) -> Any:
            """A fault in one page must not take Stop away."""
            if not isinstance(error, Exception):
                return ExceptionManager.RAISE
            screen.go_home()
            screen.complain(error)
            return ExceptionManager.PASS

    ExceptionManager.add_handler(Handler())
    Window.set_title("calcart")
    Window.canvas.add(screen.canvas)
    Window.canvas.add(screen._focus.canvas)
    _bind_input(screen)
    # A change of the preferences draws the screen anew.
    Window.bind(size=fit, on_flip=turn)
    turn()
    fit()
    screen.open()
    # What is loaded by now stays, so garbage collection can skip it.
    gc.freeze()
    # A full garbage collection would delay a tap by 30 ms, so the screen runs them between taps.
    gc.set_threshold(700, 10, 1000)
    # Else a thread at work keeps the drawing thread waiting for 5 ms at each turn.
    sys.setswitchinterval(0.001)
    return screen


def _repeat_first_frame() -> None:
    """Redraws after the first frame, which may be black on the console: a still page, like an alarm, draws no other."""
    from kivy.clock import Clock
    from kivy.core.window import Window

    def repeat(_: Any) -> None:
        Window.unbind(on_flip=repeat)
        for delay_s in (0, 1):
            Clock.schedule_once(lambda _: Window.canvas.ask_update(), delay_s)

    Window.bind(on_flip=repeat)


def _bind_input(screen: "Screen") -> None:
    """While a terminal is showing, keys are meant for that, and a touch or a new alarm brings the screen back."""
    from kivy.clock import Clock
    from kivy.core.window import Window

    was_away, alarms = False, 0

    def follow_console(_: float) -> None:
        nonlocal was_away, alarms
        away = console.is_away()
        if away and len(screen.state["alarms"]) > alarms:
            console.switch(console.own())
        elif was_away and not away:
            Window.canvas.ask_update()
        was_away, alarms = away, len(screen.state["alarms"])

    def press(_: Any, touch: Any) -> None:
        console.switch(console.own()) if console.is_away() else screen.press(touch)

    def type_in(_: Any, text: str) -> None:
        if not console.is_away():
            screen._focus.type_in(text)

    def key(_: Any, code: int, _scancode: int = 0, _text: str = "", modifiers: Sequence[str] = ()) -> None:
        if console.is_away():
            return
        if number := console.asked_for(code, modifiers):
            console.switch(number)
        elif code == _ESCAPE and screen.can_go_back:
            screen.page.leave()
        elif code in _MOVES:
            screen._focus.navigate(_MOVES[code])
        elif code in _KEYS and "alt" not in modifiers:
            screen._focus.type_in(_KEYS[code])

    if console.own():
        Clock.schedule_interval(follow_console, 0.2)
    Window.bind(
        on_touch_down=press,
        on_touch_move=lambda _, touch: screen.drag(touch),
        on_touch_up=lambda _, touch: screen.lift(touch),
        on_key_down=key,
        on_textinput=type_in,
    )


def frame() -> None:
    """Runs one frame. Kivy's own loop is not used, as it sleeps between reading a touch and acting on it."""
    from kivy.base import EventLoop, ExceptionManager

    try:
        EventLoop.window.mainloop()
        # SDL leaves the display to a terminal as it reads its events.
        _context.keep()
        EventLoop.idle()
    except Exception as error:
        if ExceptionManager.handle_exception(error) == ExceptionManager.RAISE:
            raise


def run(data: Path, demo: bool, may_start: bool) -> None:
    from kivy.base import EventLoop, runTouchApp, stopTouchApp
    from kivy.core.window import Window

    from app.system import watchdog

    screen = open_screen(data, demo, may_start)

    def drawn(_: Any) -> None:
        Window.unbind(on_flip=drawn)
        watchdog.ready()

    Window.bind(on_flip=drawn)
    try:
        runTouchApp(embedded=True)
        while not EventLoop.quit:
            frame()
            time.sleep(NAP_S)
    finally:
        stopTouchApp()
        screen.close()
