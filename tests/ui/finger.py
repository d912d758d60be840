"""A finger on the real screen: its touches go through Kivy's own input, and it sees only what is drawn."""

import os
import time
from functools import partial
from itertools import combinations, count

from app.ui import window

PATIENCE_S = 180


class Finger:
    def __init__(self, data, size=(800, 480), demo=True, shots=None):
        os.environ.setdefault("SDL_VIDEODRIVER", "offscreen")
        window.configure(size, False)
        from kivy.base import EventLoop, ExceptionManager

        self.screen, self.loop, self.shots = window.open_screen(data, demo, True), EventLoop, shots
        # A fault must end the test, not be shown politely.
        ExceptionManager.handlers.clear()
        EventLoop.start()
        self.faults, self.taps, self._ids, self._seen = set(), 0, count(1), set()
        self.touches = 0  # taps, page turns and swipes
        self.rest()

    def close(self):
        self.screen.close()

    def frame(self):
        window.frame()

    def wait(self, condition):
        deadline = time.monotonic() + PATIENCE_S
        while not (found := condition()):
            assert time.monotonic() < deadline, (
                f"waited in vain on {type(self.screen.page).__name__}: {self.texts()}"
            )
            time.sleep(0.01)
            self.frame()
        return found

    def rest(self):
        """Until nothing is being worked on, and all is drawn."""
        for _ in range(2):
            self.frame()
            self.wait(lambda: not self.screen.pending)
        self.frame()

    def pause(self, seconds):
        until = time.monotonic() + seconds
        self.wait(lambda: time.monotonic() > until)

    def texts(self):
        return [text for block in self.screen.blocks() for text, _ in block.pen.texts]

    def sees(self, words):
        return words.replace(" ", "") in "".join(self.texts()).replace(" ", "")

    def targets(self):
        return [block for block in self.screen.blocks() if getattr(block, "action", None)]

    def find(self, words):
        """By its caption, in English or as drawn, or else by part of that; a list is leafed through."""
        from app.ui.models.words import _
        from app.ui.widgets import Paged

        def here():
            for fits in (
                lambda caption: caption == _(words),
                lambda caption: len(words) > 2 and _(words) in caption,
            ):
                if found := [target for target in self.targets() if fits(target.caption)]:
                    return found[-1]
            return None

        lists = [block for block in self.screen.blocks() if isinstance(block, Paged)]
        for way in ("down", "up") if lists else ():
            while not here() and (
                turn := [
                    target
                    for target in self.targets()
                    if target.caption == way and lists[0].holds(*target.center)
                ]
            ):
                self.touch(*turn[0].center)
                self.inspect()
        return here()

    def touch(self, x, y, to=None, rest=True, button=None, meanwhile=None):
        from kivy.input.motionevent import MotionEvent

        class Touch(MotionEvent):
            def depack(self, args):
                self.sx, self.sy, self.profile = *args, ["pos"]
                super().depack(args)

        width, height = self.screen.width, self.screen.height
        touch = Touch("finger", next(self._ids), (x / width, y / height), is_touch=True, type_id="touch")
        touch.button = button
        self.touches += 1
        self.loop.post_dispatch_input("begin", touch)
        if meanwhile:
            meanwhile()
        if to:
            touch.move((to[0] / width, to[1] / height))
            self.loop.post_dispatch_input("update", touch)
        self.loop.post_dispatch_input("end", touch)
        self.rest() if rest else self.frame()

    def wheel(self, button):
        self.touch(self.screen.width / 2, self.screen.height / 2, button=button)

    def tap(self, *captions):
        for caption in captions:
            while True:
                target = self.wait(lambda: self.find(caption))  # noqa: B023
                self.inspect()
                # As a person would, it waits out what the screen takes for a bounce.
                self.wait(partial(self._is_no_bounce, *target.center))
                if not target.is_gone:
                    break
            self.taps += 1
            self.touch(*target.center)

    def _is_no_bounce(self, x, y):
        """Kivy moves a touch by up to a pixel."""
        return not any(self.screen.is_bounce(x + dx, y + dy) for dx in (-1, 1) for dy in (-1, 1))

    def key_in(self, digits, then="OK"):
        sign = digits.startswith("-")
        self.tap(*digits.lstrip("-"), *["±"] * sign, then)

    def write(self, text, then="OK"):
        """In Latin letters, digits and spaces."""
        if type(self.screen.page).__name__ == "ReasonPage":
            self.tap("Type the reason")
        if self.screen.page.chinese:
            self.tap("拼音")
        for char in text:
            if char.isalpha() and char.isupper() != self.screen.page.capital:
                self.tap("shift")
            self.tap("space" if char == " " else char)
        self.tap(then)

    def scan(self, text):
        """As a USB barcode scanner or a very quick keyboard: the window's own key events, then Enter."""
        from kivy.core.window import Window

        for char in text:
            Window.dispatch("on_textinput", char)
        Window.dispatch("on_key_down", 13, 40, None, [])
        self.rest()

    def inspect(self):
        """Notes text that is cut off or lies on other text, and targets under 9 mm on a 7-inch panel."""
        page, blocks = type(self.screen.page).__name__, list(self.screen.blocks())
        boxes = [(text, box) for block in blocks for text, box in block.pen.texts]
        if (key := (page, tuple(boxes))) in self._seen:
            return
        self._seen.add(key)
        width, height = self.screen.width, self.screen.height
        self.faults |= {f"{page}: “{text}” is cut off" for block in blocks for text in block.pen.clipped}
        self.faults |= {
            f"{page}: “{text}” leaves the screen"
            for text, (x, y, w, h) in boxes
            if x < 0 or y < 0 or x + w > width + 1 or y + h > height + 1
        }
        for (first, a), (second, b) in combinations(boxes, 2):
            if all(min(a[n] + a[n + 2], b[n] + b[n + 2]) - max(a[n], b[n]) > 2 for n in (0, 1)):
                self.faults.add(f"{page}: “{first}” lies on “{second}”")
        # The panel shows 154 mm by 86 mm.
        self.faults |= {
            f"{page}: “{t.caption}” is too small to touch"
            for t in self.targets()
            if min(t.width * 154 / width, t.height * 86 / height) < 9
        }

    def shot(self, name):
        self.rest()
        self.inspect()
        self.picture(name)

    def picture(self, name):
        if self.shots:
            from kivy.core.window import Window
            from kivy.graphics.opengl import GL_RGBA, GL_UNSIGNED_BYTE, glReadPixels
            from PIL import Image

            Window.dispatch("on_draw")
            pixels = glReadPixels(0, 0, *Window.size, GL_RGBA, GL_UNSIGNED_BYTE)
            picture = Image.frombytes("RGBA", Window.size, pixels).transpose(Image.Transpose.FLIP_TOP_BOTTOM)
            picture.convert("RGB").save(self.shots / f"{name}.png")
