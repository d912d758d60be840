"""A hand on the guest's touch panel. Its touches are kernel events, as an ft5x06 or a Goodix panel sends them."""

import contextlib
import itertools
import time

from tests.boot.machine import PATIENCE_S, wait

KEY, ABS, BTN_TOUCH = 1, 3, 0x14A
X, Y, SLOT, MT_X, MT_Y, TRACKING_ID = 0, 1, 0x2F, 0x35, 0x36, 0x39
PIN = "2580"
# The screen takes a quicker second tap for a bounce, and a quicker answer for one meant for the page before.
_BETWEEN_TAPS_S = 0.55
_FELT_WITHIN_S = 60


class Hand:
    def __init__(self, machine, pictures):
        self._machine, self._pictures = machine, pictures
        self._ids, self._down = itertools.count(1), set()
        self.size, self.turn, self._has_slots = (800, 480), 0, True

    def plug_panel(self, size=(800, 480), turn=0, multitouch=True):
        """`turn` is how far clockwise the picture should be on it."""
        self.size, self.turn, self._has_slots = size, turn, multitouch
        axes = [(X, size[0] - 1), (Y, size[1] - 1)]
        more = [(SLOT, 4), (MT_X, size[0] - 1), (MT_Y, size[1] - 1), (TRACKING_ID, 65535)]
        self._machine.ask("plug_panel", axes + more * multitouch)
        self._machine.run("udevadm settle")
        self.look()
        # The screen looks for new panels each second.
        time.sleep(2)
        self.look()

    def look(self):
        def drawn():
            with contextlib.suppress(OSError):
                return self._machine.ask("look")

        return wait("the screen", drawn, 2 * PATIENCE_S, 3)

    def rest(self):
        return wait("the screen to rest", lambda: not (seen := self.look())["busy"] and seen)

    def sees(self, words):
        return words.replace(" ", "") in "".join(self.look()["texts"]).replace(" ", "")

    def wait_for(self, words, patience_s=PATIENCE_S):
        wait(f"“{words}” on the screen", lambda: self.sees(words), patience_s, 1)

    def shot(self, name):
        self.look()
        # The frame that holds the last change is drawn after that answer.
        self.look()
        return self._machine.picture(self._pictures / f"{name}.png")

    # Events. A place is given as shares of the upright picture, from its top left corner.

    def move(self, place, slot=0):
        u, v = place
        x, y = {0: (u, v), 90: (1 - v, u), 180: (1 - u, 1 - v), 270: (v, 1 - u)}[self.turn]
        x, y = round(x * (self.size[0] - 1)), round(y * (self.size[1] - 1))
        events = [(ABS, SLOT, slot)]
        if slot not in self._down:
            events.append((ABS, TRACKING_ID, next(self._ids)))
            self._down.add(slot)
        events += [(ABS, MT_X, x), (ABS, MT_Y, y)]
        return events * self._has_slots + [(KEY, BTN_TOUCH, 1), (ABS, X, x), (ABS, Y, y)]

    def lift(self, slot=0):
        self._down.remove(slot)
        events = [(ABS, SLOT, slot), (ABS, TRACKING_ID, -1)]
        return events * self._has_slots + [(KEY, BTN_TOUCH, int(bool(self._down)))]

    def send(self, *reports, lifts=1):
        """Returns once the screen has seen this many touches end. More than that is a fault."""
        expected = self.look()["lifts"] + lifts
        self._machine.ask("touch", reports)
        wait("the screen to feel a touch", lambda: self.look()["lifts"] >= expected, _FELT_WITHIN_S, 0.1)
        time.sleep(_BETWEEN_TAPS_S)
        seen = self.look()
        assert seen["lifts"] == expected, "one touch was counted twice"
        return seen

    def swipe(self, start, end, slot=0):
        path = [[a + (b - a) * share / 5 for a, b in zip(start, end, strict=True)] for share in range(6)]
        self.send(*(self.move(place, slot) for place in path), self.lift(slot))

    # By caption

    def captions(self):
        return [caption for caption, *_ in self.rest()["targets"]]

    def find(self, words):
        """By its caption, or else by part of that."""
        targets = self.rest()["targets"]
        found = [place for caption, *place in targets if caption == words]
        found = found or [place for caption, *place in targets if len(words) > 2 and words in caption]
        return found[-1] if found else None

    def _leaf_to(self, words):
        for way in ("down", "up"):
            while not (place := self.find(words)) and (turner := self.find(way)) and way in self.captions():
                self.send(self.move(turner), self.lift())
            if place:
                return place
        assert (seen := self.look())["page"] != "Notice", " ".join(seen["texts"])
        return None

    def tap(self, *captions):
        for caption in captions:
            wait(f"the button “{caption}”", lambda caption=caption: self._tap(caption), 120)

    def _tap(self, caption):
        """A tap presses nothing if the page, question or button changes under it. A person would tap again."""
        if not (place := self._leaf_to(caption)):
            return False
        if dropped := self.send(self.move(place), self.lift())["dropped"]:
            print(f"          the page changed under the tap on “{caption}”", flush=True)
        return not dropped

    def key_in(self, digits):
        self.tap(*digits, "OK")

    def write(self, text):
        """In small letters, digits, spaces and the first page of signs."""
        for char in text:
            caption = "space" if char == " " else char
            if caption not in (captions := self.captions()):
                self.tap("123" if "123" in captions else "abc")
            self.tap(caption)
        self.tap("OK")

    def give_pin(self):
        """If it is asked for: an administrator is remembered for some minutes."""
        if self.rest()["page"] == "PinPage":
            self.key_in(PIN)

    def go_home(self):
        while (seen := self.rest())["page"] != "HomePage":
            last = "Next" if "Next" in seen["texts"] else "Acknowledge"
            self.tap(last if seen["page"] == "AlarmPage" else "back")
