"""Touch on a Pi's own console, from the kernel's events upwards. scripts/check-boot tries it on a booted system."""

import json
import os
import random
import subprocess
import sys
from pathlib import Path

import pytest

from app.ui.models import _console as console
from app.ui.models import _touch_panels as panels
from app.ui.models._fingers import Fingers
from app.ui.models._touch_panels import EVENT, Axis, Contact, Decoder, Report

# As linux/input-event-codes.h numbers them
SLOT, MAJOR, MT_X, MT_Y, TOOL, ID = ((3, code) for code in (47, 48, 53, 54, 55, 57))
X, Y, TOUCH, SYN, DROPPED = (3, 0), (3, 1), (1, 330), (0, 0, 0), (0, 3, 0)
AXES = {47: Axis(0, 0, 4), 48: Axis(0, 0, 255, per_mm=2), 53: Axis(0, 0, 800), 54: Axis(0, 100, 500)}
A, B, C = (0.2, 0.2), (0.8, 0.8), (0.5, 0.5)


def decoded(axes, *events):
    data = b"".join(EVENT.pack(0, 0, *event) for event in events)
    return [list(report.contacts.values()) for report in Decoder(axes).feed(data)]


def test_the_example_of_the_kernels_protocol_b():
    assert decoded(
        AXES,
        *[(*SLOT, 0), (*ID, 45), (*MT_X, 200), (*MT_Y, 200)],
        *[(*SLOT, 1), (*ID, 46), (*MT_X, 800), (*MT_Y, 500), (*TOUCH, 1), SYN],
        *[(*SLOT, 0), (*MT_X, 400), SYN],
        *[(*ID, -1), SYN],
        *[(*SLOT, 1), (*ID, -1), SYN],
        # A second tap on the same spot comes with no position.
        *[(*ID, 47), SYN],
    ) == [
        [Contact(0.25, 0.25), Contact(1, 1)],
        [Contact(0.5, 0.25), Contact(1, 1)],
        [Contact(1, 1)],
        [],
        [Contact(1, 1)],
    ]


def test_a_single_touch_panel_a_palm_and_lost_events():
    single = {0: Axis(0, 0, 4000), 1: Axis(1000, 0, 4000)}
    assert decoded(single, (*TOUCH, 1), (*X, 4095), SYN, (*TOUCH, 0), SYN) == [[Contact(1, 0.25)], []]
    sizes = decoded(AXES, (*ID, 1), (*MAJOR, 40), SYN, (*MAJOR, 80), SYN, (*MAJOR, 9), (*TOOL, 2), SYN)
    assert [contact.is_palm for (contact,) in sizes] == [False, True, True]
    with pytest.raises(OSError, match="dropped"):
        decoded(AXES, DROPPED)


def steps_of(moments):
    fingers = Fingers()
    reports = (Report(at, {name: Contact(*one) for name, one in down.items()}) for at, down in moments)
    return [step for report in reports for step in fingers.see(report)]


@pytest.mark.parametrize(
    ("moments", "acting"),
    {
        "a tap": ([(0, {1: A}), (0.1, {})], [1]),
        "a slow glove": ([(0, {1: A}), (2, {})], [1]),
        "a resting hand": ([(0, {1: A}), (9, {})], []),
        "taps beside a palm": ([(0, {1: A}), (0.3, {1: A, 2: B}), (0.4, {1: A}),
                                (0.6, {1: A, 3: B}), (0.7, {1: A}), (0.8, {})], [2, 3]),
        "a palm after the finger": ([(0, {1: A}), (0.1, {1: A, 2: B}), (0.2, {2: B}), (2, {})], [1]),
        "the heel lands with the finger": ([(0, {1: A, 2: B}), (0.2, {2: B}), (0.5, {})], [1]),
        "two thumbs typing": ([(0, {1: A}), (0.1, {1: A, 2: B}), (0.15, {2: B}), (0.25, {})], [1, 2]),
        "a glove seen as two": ([(0, {1: A, 2: (0.21, 0.2)}), (0.2, {})], [2]),
        "a slap": ([(0, {1: A, 2: B, 3: C}), (0.2, {})], []),
        "a palm that the panel knows": ([(0, {1: A}), (0.1, {1: (*A, True)}), (0.2, {})], []),
        "a brush during a drag": ([(0, {1: A}), (0.1, {1: C}), (0.2, {1: C, 2: B}), (0.3, {1: C}), (0.4, {})], [1]),
    }.values(),
)  # fmt: skip
def test_which_contacts_act(moments, acting):
    assert [step.finger for step in steps_of(moments) if step.kind == "end"] == acting


def test_every_touch_that_begins_ends_once():
    rng, down, moments = random.Random(1), {}, []
    for number in range(3000):
        down = {name: rng.choice((at, at, C)) for name, at in down.items() if rng.random() < 0.7}
        down |= {number: (*rng.choice((A, B)), rng.random() < 0.1)} if rng.random() < 0.4 else {}
        moments.append((number * 0.04 + number // 7, down))
    live = set()
    steps = steps_of([*moments, (1e4, {})])
    for step in steps:
        assert (step.finger in live) == (step.kind != "begin")
        live ^= set() if step.kind == "update" else {step.finger}
    assert (live, {step.kind for step in steps}) == (set(), {"begin", "update", "end", "cancel"})


def test_only_what_udev_calls_a_touchscreen_is_opened(tmp_path, monkeypatch):
    monkeypatch.setattr(panels, "DEVICES", tmp_path)
    monkeypatch.setattr(panels, "UDEV", tmp_path)
    for name, device in (("event0", "null"), ("event1", "zero"), ("event2", "full")):
        (tmp_path / name).symlink_to(f"/dev/{device}")
    (tmp_path / "c1:3").write_text("E:ID_INPUT=1\nE:ID_INPUT_MOUSE=1\n")
    (tmp_path / "c1:5").write_text("E:ID_INPUT=1\nE:ID_INPUT_TOUCHSCREEN=1\n")
    assert panels.find() == [tmp_path / "event1"]


@pytest.mark.parametrize(
    ("variables", "fullscreen", "read"),
    [
        ({"SDL_VIDEODRIVER": "KMSDRM"}, True, True),
        ({}, True, True),
        ({"DISPLAY": ":0"}, True, False),
        ({"WAYLAND_DISPLAY": "wayland-0"}, True, False),
        ({"SDL_VIDEODRIVER": "x11"}, True, False),
        ({}, False, False),
    ],
)
def test_a_desktops_touches_are_not_read_twice(monkeypatch, variables, fullscreen, read):
    monkeypatch.setattr(os, "environ", variables)
    assert console.draws_on_console(fullscreen) == read


def test_a_portrait_panel_turns_by_itself(monkeypatch):
    def turns(variable, chosen=None):
        monkeypatch.setenv("CALCART_ROTATION", variable)
        return [console.rotation(size, chosen) for size in ((800, 480), (720, 1280))]

    assert [turns(one) for one in ("0", "90", "180", "odd")] == [[0, 270], [90, 90], [180, 90], [0, 270]]
    assert [turns("180", 90), turns("180", 0)] == [[270, 270], [0, 0]]


def test_the_keys_for_a_terminal():
    keys = [(283, ["ctrl", "alt"]), (283, ["alt"]), (282, ["numlock", "alt", "ctrl"]), (13, ["ctrl", "alt"])]
    assert [console.asked_for(*key) for key in keys] == [2, None, 1, None]


def test_kernel_events_work_the_real_screen_at_each_rotation(data):
    command = [sys.executable, "-m", "tests.ui.panel_tour", data]
    done = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[2])
    assert done.returncode == 0, done.stderr[-3000:]
    assert json.loads(done.stdout.splitlines()[-1]) == {
        "tapped": ["key 0", "key 90", "key 180", "key 270", "beside a palm"],
        "page after a swipe": [1, 1, 1, 1],
        "bar is at the top": [True, True, True, True],
        "consoles": [2, 1],
        "typed": "b",
        "whole after a terminal": True,
    }


def test_a_tap_outlasts_a_rebuild_but_never_answers_another_question(data):
    command = [sys.executable, "-m", "tests.ui.rebuild_tour", data]
    done = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[2])
    assert done.returncode == 0, done.stderr[-3000:]
    assert json.loads(done.stdout.splitlines()[-1]) == {
        "same button": ["new"],
        "rebuilt twice": ["newest"],
        "another caption": [],
        "another detail": [],
        "moved": [],
        "greyed out": [],
        "gone and back": [],
        "another page": [],
        "another page, not yet drawn": [],
        "another page and back": [],
        "pinyin": "7",
        "same check": [True],
        "next check": [],
        "Stop at the next step": ["stop"],
        "Stop as an alarm comes": ["stop"],
        "Stop as a question comes": ["stop"],
        "same question": [1],
        "next question": [],
        "tapped again": [3],
        "same alarm": ["Acknowledge"],
        "next alarm": [],
    }
