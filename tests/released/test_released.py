"""Every name that a release offered still works, with the arguments that it took.

A list's line is a function, class or method with its parameters, or a command with its options. `name:` is
keyword-only, and a trailing `=` marks a default. Each list has what its release added or changed; make.py writes it.
"""

import argparse
import importlib
import inspect
import os
import subprocess
import sys
from functools import reduce
from pathlib import Path

import pytest

from app._moved import MOVED
from app.cli.arguments import parser

LISTS = sorted(Path(__file__).parent.glob("*.txt"))
QUIET = {
    "KIVY_NO_ARGS": "1",
    "KIVY_NO_FILELOG": "1",
    "KIVY_LOG_MODE": "PYTHON",
    "SDL_VIDEODRIVER": "offscreen",
}


def options_of(command):
    found = parser()
    for word in command.split("/")[1:]:
        (commands,) = (action for action in found._actions if isinstance(action, argparse._SubParsersAction))
        found = commands.choices[word]
    return {option for action in found._actions for option in action.option_strings}


def call_in_every_way(thing, parameters):
    """Raises a TypeError unless each call that fitted the old signature fits the present one."""
    try:
        signature = inspect.signature(thing)
    except (TypeError, ValueError):
        return
    # The lists do not mark positional-only parameters.
    usual = inspect.Parameter.POSITIONAL_OR_KEYWORD
    signature = signature.replace(
        parameters=[p.replace(kind=max(p.kind, usual)) for p in signature.parameters.values()]
    )
    named = [parameter for parameter in parameters if not parameter.startswith("*")]
    in_order = [parameter.rstrip("=") for parameter in named if ":" not in parameter]
    needed = {parameter.rstrip(":"): None for parameter in named if not parameter.endswith("=")}
    signature.bind(**needed)
    keywords = {parameter.rstrip(":="): None for parameter in named if ":" in parameter}
    bound = signature.bind(*in_order, **keywords).arguments
    if any(name in bound and bound[name] != name for name in in_order):
        raise TypeError("the order of the parameters has changed")


def broken(listing):
    for name, *words in map(str.split, listing.splitlines()):
        module, _, path = name.partition(":")
        try:
            if not path:
                lost = set(words) - options_of(name)
                yield from (f"{name}: {option} is gone" for option in lost)
            elif callable(thing := reduce(getattr, path.split("."), importlib.import_module(module))):
                call_in_every_way(thing, words)
        except (ImportError, AttributeError, KeyError, TypeError) as error:
            yield f"{name}: {error!r}"


@pytest.mark.parametrize("path", LISTS, ids=lambda path: path.stem)
def test_released_names(path):
    # In a process of its own, as the screen's modules load Kivy
    done = subprocess.run(
        [sys.executable, __file__, path], env=os.environ | QUIET, capture_output=True, text=True, check=True
    )
    assert done.stdout.splitlines() == []


@pytest.mark.parametrize(
    "line",
    [
        "app.records.nothing:write path",
        "app.records.files:nothing",
        "app.records.files:write_atomically data path",
        "app.records.files:write_atomically path data secret= mode=",
        "app.records.files:write_atomically path data=",
        "calcart/records/nothing -h",
        "calcart/verify --nothing",
    ],
)
def test_a_break_is_found(line):
    assert len(list(broken(line))) == 1


def test_an_old_path_gives_the_same_module():
    for old, new in MOVED.items():
        assert importlib.import_module(old) is importlib.import_module(new)
        assert sys.modules[old].__spec__.name == new


if __name__ == "__main__":
    for fault in broken(Path(sys.argv[1]).read_text("utf-8")):
        print(fault)
