"""Pages that are rebuilt while a finger is on them: python -m tests.ui.rebuild_tour DATA"""

import json
import sys
from functools import partial
from pathlib import Path

from app.ui.models.link import ABSENT, Link
from tests.ui.finger import Finger

STATUS = {"done": 1, "total": 9, "step": "50 °C", "in_set": False, "ice": None, "contact": True}


def prompt(number):
    ask = {"kind": "choice", "text": f"Question {number}?", "choices": {"no": "No", "yes": "Yes"}}
    return {"number": number, "ask": ask}


def alarm(minute):
    return {"code": "silent", "text": "The meter is silent.", "time": f"2026-01-01T10:{minute}:00"}


def main(data):
    Link.open = Link.close = bool
    finger = Finger(data, demo=False)
    from app.instruments._commissioning.dialogue import Question
    from app.ui.page import Page
    from app.ui.pages import prompts
    from app.ui.pages._commissioning import CommissioningPage
    from app.ui.pages.dialogs import Menu
    from app.ui.pages.keyboard import TextPage
    from app.ui.widgets import Item, Paged

    screen, done, found = finger.screen, [], {}
    screen.apply_preferences(language="en")
    prompts.DEAF_S = 0
    screen.is_bounce = screen.pinyin = lambda *_: False
    screen.ask_stop = partial(done.append, "stop")
    screen.command = lambda command, *_, **__: done.append(
        getattr(command, "number", None) or type(command).__name__
    )

    def hold(name, caption, *changes, drawn=True):
        """Notes what a tap did, if each change came, and was drawn, while the finger was down."""

        def meanwhile():
            for change in changes:
                change()
                if drawn:
                    finger.frame()

        finger.rest()
        done.clear()
        finger.touch(*finger.find(caption).center, meanwhile=meanwhile)
        found[name] = list(done)

    def station(**state):
        screen.link.state = ABSENT | {"activity": "running", "run": "R", "status": STATUS} | state
        screen._follow()

    class Lines(Page):
        def title(self):
            return "Lines"

        def build(self):
            return Paged(self.items)

    def line(title, does=None, detail=""):
        return Item(title, does and partial(done.append, does), detail)

    def lines(*items):
        return partial(page.change, items=items)

    def on_lines(name, *changes, **how):
        page.items = [line("A", "old")]
        screen.go_home(page)
        hold(name, "A", *changes, **how)

    page = Lines(screen)
    cover = partial(screen.show, Menu(screen, "Lines", [line("A", "another page's")]))
    on_lines("same button", lines(line("A", "new")))
    on_lines("rebuilt twice", lines(line("A", "new")), lines(line("A", "newest")))
    on_lines("another caption", lines(line("B", "new")))
    on_lines("another detail", lines(line("A", "new", "of another job")))
    on_lines("moved", lines(line("B", "new"), line("A", "new")))
    on_lines("greyed out", lines(line("A")))
    on_lines("gone and back", lines(), lines(line("A", "new")))
    on_lines("another page", cover)
    on_lines("another page, not yet drawn", cover, drawn=False)
    on_lines("another page and back", cover, screen.back)

    screen.go_home(typing := TextPage(screen, "", "", bool))
    hold("pinyin", "7", partial(typing._ready, None))
    found["pinyin"] = typing.text

    entry = {"instrument": {"profile": "fluke-9142", "port": "unused"}}
    screen.go_home(checking := CommissioningPage(screen, "source", entry))
    checking._go_on = done.append
    checking.change(question=Question("yes", "First?"))
    hold("same check", "Yes", screen.rebuild)
    hold("next check", "Yes", partial(checking.change, question=Question("yes", "Second?")))

    next_step = STATUS | {"done": 2, "step": "100 °C", "in_set": True}
    station()
    hold("Stop at the next step", "Stop", partial(station, status=next_step))
    hold("Stop as an alarm comes", "Stop", partial(station, alarms=[alarm(10)]))
    station()
    hold("Stop as a question comes", "Stop", partial(station, prompt=prompt(1)))
    hold("same question", "Yes", partial(station, prompt=prompt(1), status=next_step))
    station(prompt=prompt(2))
    hold("next question", "Yes", partial(station, prompt=prompt(3)))
    hold("tapped again", "Yes")
    station(alarms=[alarm(10)])
    hold("same alarm", "Acknowledge", screen.rebuild)
    hold("next alarm", "Acknowledge", partial(station, alarms=[alarm(11)]))
    finger.close()
    print(json.dumps(found))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
