"""The screen: a bar over a stack of pages. All that could block is done on other threads."""

import ctypes
import gc
import logging
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

from kivy.clock import Clock
from kivy.core.window import Window

from app.registry.kinds import Person
from app.station import protocol
from app.system import _progress as progress
from app.system import watchdog
from app.system._checked import DamagedError
from app.system._threads import in_thread
from app.ui import bar, theme
from app.ui._focus import Focus
from app.ui._presses import Presses
from app.ui.models import demo, overview, preferences, words
from app.ui.models.link import Link
from app.ui.models.pinyin import Pinyin, open_pinyin
from app.ui.models.words import _, explain
from app.ui.page import Page
from app.ui.pages import _damage as damage
from app.ui.pages import dialogs
from app.ui.pages._reasons import ReasonPage
from app.ui.pages.alarm import AlarmPage
from app.ui.pages.home import HomePage, StatePage
from app.ui.pages.keyboard import TextPage
from app.ui.pages.keypad import NumberPage, PinPage
from app.ui.pages.run import RunPage
from app.ui.widgets import Bar, Block, Box, Label, Touchable, card, column, row
from hal.errors import FileError, InstrumentError
from procedures.errors import InputError
from procedures.text import Text

T = TypeVar("T")

# A second tap this soon and this near, on a page that the first one changed, is a bounce of the glove.
BOUNCE_S, BOUNCE = 0.45, 45
_SYNC_LOOK_S = 10
# Kivy names a turn of the wheel by the way in which the page moves.
_WHEEL = {"scrolldown": "up", "scrollup": "down"}
# These pages only ask for the details of an action that began on another page.
_DETAILS = (TextPage, NumberPage, PinPage, ReasonPage, dialogs.Choice, dialogs.Choices, dialogs.Notice)
# A stop cancels these commands if they are still waiting to be sent.
_HEATING = (protocol.Start, protocol.Resume, protocol.Set, protocol._Check)
_PACES = (1, 10, 60, 300, 1000, 10_000)
# glibc keeps freed memory until it is asked to give it back.
_TRIM = getattr(ctypes.CDLL(None), "malloc_trim", bool)


class Screen(Box):
    def __init__(self, data: Path, is_demo: bool = False, may_start: bool = True) -> None:
        super().__init__((), False, 0, 0, None)
        self.data = data
        # Where a demonstration exports to
        self.stick = data / demo.STICK if is_demo else None
        self.preferences = preferences.load(data)
        self.link = Link(data, is_demo, may_start, Clock.create_trigger(lambda _: self._follow()))
        self.state = self.link.state
        self.sync = overview.SyncState()
        self.administrator: tuple[Person, float] | None = None  # and when they gave their PIN
        self.pending = 0  # pieces of work that are under way
        self.builds = 0
        self.budget_lines: list[dict[str, Any]] = []  # the calculator's
        self._workers, self._commands = ThreadPoolExecutor(3, "work"), ThreadPoolExecutor(1, "command")
        self._stops = 0
        self._pages: list[Page] = [HomePage(self)]
        self._alarm = AlarmPage(self)
        self._busy = ""
        self._step: progress.Step | None = None  # of the work that is waited for
        self._shape: object = None
        self._built: Page | None = None
        self._question: object = None  # of the page, as it was built
        self._action = ""  # the caption of the last action, to name a failure
        self._tapped = (0.0, 0.0, 0.0, 0)
        self._trimmed = 0  # the build at which memory was last trimmed
        self._joined = False
        self._pinyin: Future[Pinyin] | None = None
        self._focus, self._presses = Focus(self), Presses(self)

    def open(self) -> None:
        self.apply_preferences()
        self.link.open()
        if not self.preferences.set_up:
            from app.ui.pages.first_start import FirstStartPage

            self._pages = [FirstStartPage(self)]
        self.work(lambda: demo.stock(self.data) if self.stick else None, lambda _: self.page.enter())
        self._timers = [
            Clock.schedule_interval(self._tick, 1),
            Clock.schedule_interval(self.look_at_sync, _SYNC_LOOK_S),
        ]
        self.look_at_sync()

    def pinyin(self, ready: Callable[[Pinyin], object]) -> None:
        """Its table is made when it is first wanted, which takes a while."""
        if self._pinyin is None or (self._pinyin.done() and self._pinyin.exception()):
            self._pinyin = self._workers.submit(open_pinyin, self.data)

        def made(future: Future[Pinyin]) -> None:
            if not future.cancelled() and not future.exception():
                Clock.schedule_once(lambda _: ready(future.result()))

        self._pinyin.add_done_callback(made)

    def close(self) -> None:
        for timer in self._timers:
            timer.cancel()
        self._commands.shutdown()
        self.link.close()
        self._workers.shutdown(cancel_futures=True)

    def apply_preferences(self, **changes: Any) -> None:
        for name, value in changes.items():
            setattr(self.preferences, name, value)
        if changes:
            self._commands.submit(preferences.save, self.data, self.preferences)
        words.use(self.preferences.language)
        theme.now.dark = self.preferences.dark
        # Clearing the window is much faster than painting over it.
        Window.clearcolor = theme.colour("page")
        self.rebuild()

    # Pages

    @property
    def page(self) -> Page:
        """An alarm covers every page until it is acknowledged."""
        on_top = isinstance(self._pages[-1], dialogs.Notice | dialogs.Stopping)
        return self._alarm if self.state["alarms"] and not on_top else self._pages[-1]

    @property
    def can_go_back(self) -> bool:
        return len(self._pages) > 1 and not self._busy and self.page is not self._alarm

    @property
    def is_calling(self) -> bool:
        return (
            bool(self.state["prompt"])
            and not any(isinstance(page, RunPage) for page in self._pages)
            and not self._busy
        )

    def title(self) -> str:
        return self.page.title()

    def show(self, page: Page, in_place: bool = False) -> None:
        self._pages[len(self._pages) - in_place :] = [page]
        page.enter()
        self.rebuild()

    def back(self, to: Page | None = None) -> None:
        if to in self._pages:
            del self._pages[self._pages.index(to) + 1 :]
        elif len(self._pages) > 1:
            self._pages.pop()
        self._pages[-1].enter()
        self.rebuild()

    def go_home(self, then: Page | None = None) -> None:
        self._pages, self.administrator = [HomePage(self)], None
        self.show(then) if then else self.back()

    def show_run(self) -> None:
        self.go_home(RunPage(self))

    def show_state(self) -> None:
        if not isinstance(self.page, StatePage) and not self._busy:
            self.show(StatePage(self))

    def ask_stop(self) -> None:
        if not isinstance(self._pages[-1], dialogs.Stopping):
            self.show(dialogs.Stopping(self))

    def choose_pace(self) -> None:
        choices = [
            (pace, _("{pace} times as fast").format(pace=pace) if pace > 1 else _("Real time"))
            for pace in _PACES
        ]
        self.show(
            dialogs.Choice(
                self,
                _("Simulated time"),
                choices,
                lambda pace: self.command(protocol.Pace(pace)),
                self.state["pace"],
            )
        )

    def rebuild(self) -> None:
        """Schedules a rebuild. It happens once per frame, however many changes ask for it."""
        self._shape = None
        Clock.schedule_once(lambda _: self._redo(), -1)

    def _soon(self, action: Callable[[], object]) -> None:
        """Runs an action once the present touch has had all its effects, and before the next frame."""
        Clock.schedule_once(lambda _: action(), -1)

    def _redo(self) -> None:
        page = self.page
        shape = page, page.shape(), bar.shape(self)
        if shape == self._shape:
            return
        if page is not self._built:
            self._focus.at = None
        question = page._question()
        is_same_question = page is self._built and question == self._question
        self._shape, self._built, self._question = shape, page, question
        self.builds += 1
        for one in self._pages:
            one._keep()
        waiting = self._busy and not isinstance(page, dialogs.Stopping | AlarmPage)
        body: Block = self._waiting() if waiting else page.build()
        self.fill([bar.build(self), column(body, pad=theme.GAP)])
        self.place(*self.box)
        self._presses.carry_over(is_same_question, self.ask_stop)
        self._focus.show()

    def _waiting(self) -> Block:
        def share() -> float | None:
            return step.done / step.total if (step := self._step) else None

        def words() -> str:
            return explain(step.words) if (step := self._step) else ""

        return card(
            Block(),
            Label(self._busy, 24, "dim", "center").sized(72),
            row(Block(), Bar(share).grown(3) if self._step else None, Block()).sized(12),
            Label(words, 18, "dim", "center").sized(48),
            Block(),
        )

    def _show_step(self, step: progress.Step | None) -> None:
        """Called from the worker thread. Between two parts of the work, the last step stays on show."""
        if step and step.total > 1:
            is_first, self._step = self._step is None, step
            Clock.schedule_once(lambda _: self.rebuild() if is_first else self.refresh())

    def _follow(self) -> None:
        self.state = self.link.state
        if not self._joined and self.state["activity"] != "absent":
            # A screen that was killed comes back to the step that it was at.
            self._joined = True
            if self.link.is_driving:
                self.show_run()
        if self.state["activity"] == "parking" and self.is_calling and not self.state["alarms"]:
            self.show_run()
        for page in list(self._pages):
            page.follow()
        self._redo()
        self.refresh()

    def _tick(self, _: float) -> None:
        watchdog.feed()
        self.refresh()
        if time.monotonic() - self._tapped[0] > 1:
            if gc.get_count()[2] >= 3:
                gc.collect()
            if self._trimmed != self.builds:
                self._trimmed = self.builds
                _TRIM(0)

    def look_at_sync(self, _: float = 0) -> None:
        self.work(
            lambda: overview.sync_state(self.data),
            lambda state: setattr(self, "sync", state),
            failed=lambda _: None,
        )

    # Work

    def work(
        self,
        task: Callable[[], T],
        done: Callable[[T], object] | None = None,
        busy: str = "",
        failed: Callable[[Exception], object] | None = None,
        urgent: bool = False,
    ) -> None:
        """Runs a task on another thread. A `busy` text replaces the page, but not the bar, until it ends."""

        def finish(future: Future[T]) -> None:
            self.pending -= 1
            if busy:
                self._busy = ""
                self.rebuild()
            if isinstance(error := future.exception(), Exception):
                (failed or self.complain)(error)
            elif done:
                done(future.result())

        def run() -> T:
            with progress.listening(self._show_step if busy else None):
                return task()

        self.pending += 1
        if busy:
            self._busy, self._step = busy, None
            self.rebuild()
        future = (self._commands if urgent else self._workers).submit(run)
        future.add_done_callback(
            lambda _: None if future.cancelled() else Clock.schedule_once(lambda _: finish(future))
        )

    def command(
        self,
        command: protocol.Command,
        done: Callable[[Any], object] | None = None,
        failed: Callable[[Exception], object] | None = None,
    ) -> None:
        """Sends commands in order, on their own thread. A stop bypasses them, and cancels any that would heat."""
        if isinstance(command, protocol.Stop):
            self._stops += 1
            sent = in_thread(lambda: self.link.send(command), "stop")
            self.work(sent.result, done, failed=failed, urgent=True)
            return
        stops = self._stops

        def send() -> object:
            if stops != self._stops and isinstance(command, _HEATING):
                raise InputError(Text("a stop came before it could start", "启动前已收到停止命令"))
            return self.link.send(command)

        self.work(send, done, failed=failed, urgent=True)

    def complain(self, error: BaseException) -> None:
        if isinstance(error, DamagedError):
            # Go home first, as the page that needed the file would fail again on the way back.
            return self.go_home(damage.offer_check(self, error.text))
        said = explain(error)
        if not isinstance(error, InputError | FileError | InstrumentError | OSError):
            logging.getLogger("calcart").error("the screen failed", exc_info=error)
            said = _("An error in calcart. Runs and records are not affected.") + f"\n{error!r}"
        return self.show(
            dialogs.Notice(self, said, "bad"), in_place=isinstance(self._pages[-1], dialogs.Notice)
        )

    # Touches

    def is_bounce(self, x: float, y: float) -> bool:
        when, last_x, last_y, builds = self._tapped
        near = abs(x - last_x) + abs(y - last_y) < theme.px(2 * BOUNCE)
        return near and time.monotonic() - when < BOUNCE_S and (self.builds != builds or self._shape is None)

    def press(self, touch: Any) -> None:
        button = getattr(touch, "button", None) or "left"
        if button in _WHEEL and not self.page._scroll(_WHEEL[button]):
            self._focus.turn(_WHEEL[button])
        self._focus.at = None
        self._focus.show()
        if button != "left" or self.is_bounce(*touch.pos):
            return
        self._tapped = time.monotonic(), touch.x, touch.y, self.builds
        self._presses.begin(touch)
        for block in self._presses.under(touch):
            block.finger_down(touch)
        self.refresh()

    def drag(self, touch: Any) -> None:
        for block in self._presses.under(touch):
            block.finger_moved(touch)
        self.refresh()

    def lift(self, touch: Any) -> None:
        if self._shape is None:
            # The page may have changed within this frame.
            self._redo()
        self._presses.end(touch)
        for block in self._presses.under(touch):
            if isinstance(block, Touchable) and block.pressed:
                self._note_action(block)
            block.finger_up(touch)
        if self._shape is not None:
            self.refresh()

    def _note_action(self, target: Touchable) -> None:
        """Notes the button's caption, for the title of an error that may follow."""
        if not isinstance(self.page, _DETAILS):
            # A digit, an icon's name or OK would not say what failed.
            is_named = not target.caption[:1].islower() and not target.caption[:1].isdigit()
            self._action = target.caption if is_named and target.caption != _("OK") else ""
