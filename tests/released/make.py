"""Lists the names and options that the installed release adds: python -m tests.released.make"""

import argparse
import importlib
import inspect
import os
from importlib import metadata
from pathlib import Path

from app.cli.arguments import parser
from tests.released.test_released import LISTS, QUIET

ROOT = Path(__file__).parents[2]


def parameters(thing):
    try:
        signature = inspect.signature(thing)
    except (TypeError, ValueError):
        yield from ("*", "**")
        return
    for one in signature.parameters.values():
        if one.kind in (one.VAR_POSITIONAL, one.VAR_KEYWORD):
            yield str(one).partition(one.name)[0]
        else:
            yield (
                one.name
                + (":" if one.kind == one.KEYWORD_ONLY else "")
                + ("" if one.default is one.empty else "=")
            )


def public_modules():
    for path in sorted(one for top in ("app", "hal", "procedures") for one in (ROOT / top).rglob("*.py")):
        parts = [part for part in path.relative_to(ROOT).with_suffix("").parts if part != "__init__"]
        if not any(part.startswith("_") for part in parts):
            yield importlib.import_module(".".join(parts))


def public(owner):
    return [(name, thing) for name, thing in vars(owner).items() if not name.startswith("_")]


def names(module):
    for name, thing in public(module):
        if not callable(thing) or getattr(thing, "__module__", None) != module.__name__:
            continue
        yield [f"{module.__name__}:{name}", *parameters(thing)]
        for inner, member in public(thing) if isinstance(thing, type) else ():
            if isinstance(member, property):
                yield [f"{module.__name__}:{name}.{inner}"]
            elif inspect.isfunction(member) or isinstance(member, classmethod | staticmethod):
                yield [f"{module.__name__}:{name}.{inner}", *parameters(getattr(thing, inner))]


def options(command, words):
    yield [words, *(option for action in command._actions for option in action.option_strings)]
    for action in command._actions:
        for word, inner in action.choices.items() if isinstance(action, argparse._SubParsersAction) else ():
            yield from options(inner, f"{words}/{word}")


if __name__ == "__main__":
    os.environ.update(QUIET)
    target = Path(__file__).with_name(metadata.version("calcart").removesuffix(".0") + ".txt")
    earlier = {line for path in LISTS if path != target for line in path.read_text("utf-8").splitlines()}
    offered = [
        *(line for module in public_modules() for line in names(module)),
        *options(parser(), "calcart"),
    ]
    target.write_text("".join(f"{line}\n" for line in map(" ".join, offered) if line not in earlier), "utf-8")
