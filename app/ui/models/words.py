"""The screen's language. Its own words go through gettext; so do the library's messages that are in English only."""

import functools
import gettext
import io
import re
from importlib import resources
from typing import Any, Literal

import polib

from app.registry.labels import LABELS
from procedures.errors import InputError
from procedures.text import Text

Language = Literal["zh", "en"]

_now: list[Language] = ["en"]


def language() -> Language:
    return _now[0]


def use(chosen: Language) -> None:
    _now[0] = chosen


def catalogue(domain: str, of: Language = "zh") -> Any:
    return polib.pofile(
        resources.files("assets")
        .joinpath("locale", {"zh": "zh_CN", "en": "en"}[of], f"{domain}.po")
        .read_text("utf-8")
    )


@functools.cache
def _chinese() -> gettext.GNUTranslations:
    return gettext.GNUTranslations(io.BytesIO(catalogue("screen").to_binary()))


def _(english: str) -> str:
    return _chinese().gettext(english) if language() == "zh" else english


@functools.cache
def _patterns(of: Language) -> list[tuple[re.Pattern[str], str]]:
    """The most telling first. In a message, {} stands for whatever is put into it."""
    entries = sorted(catalogue("messages", of), key=lambda entry: -len(entry.msgid.replace("{}", "")))
    return [
        (re.compile("(.*?)".join(map(re.escape, e.msgid.split("{}"))), re.DOTALL), e.msgstr) for e in entries
    ]


def message(english: str) -> str:
    """A message is often a place, a colon and a cause; what has no translation stays as it is."""
    if len(english) > 600:
        return english
    head, colon, rest = english.partition(": ")
    colon = colon if "：" not in head else ""
    for pattern, translated in _patterns(language()):
        if (found := pattern.fullmatch(english)) and not (colon and pattern.fullmatch(rest)):
            return translated.format(*map(message, found.groups()))
    if language() == "en":
        return f"{head}: {message(rest)}" if colon else english
    if colon:
        return f"{message(head)}：{message(rest)}"
    # An alarm's own words may end in an instrument's.
    lead, colon, tail = english.partition("：")
    if tail:
        return lead + colon + message(tail)
    keys = english.split(", ")
    return "，".join(LABELS[key].zh for key in keys) if set(keys) <= LABELS.keys() else english


def say(words: Any) -> str:
    """A name or a text in the screen's language, also as JSON has it. A user's text stays as it is."""
    if isinstance(words, dict):
        return str(words.get(language(), ""))
    if isinstance(words, Text):
        return words.say(language())
    return "" if words is None else str(words)


def explain(problem: Any) -> str:
    """An error, an alarm or a check, as a sentence."""
    if isinstance(problem, OSError) and problem.strerror:
        problem = f"{problem.filename}: {problem.strerror}" if problem.filename else problem.strerror
    said = message(say(problem.text if isinstance(problem, InputError) else problem))
    return said[:1].upper() + said[1:] if said[1:2].islower() else said


def duration(seconds: float | None) -> str:
    if seconds is None:
        return "—"
    hours, minutes = divmod(max(round(seconds / 60), 1), 60)
    if hours:
        return _("{hours} h {minutes} min").format(hours=hours, minutes=minutes)
    return _("{minutes} min").format(minutes=minutes)


def celsius(value: float | None, decimals: int = 2) -> str:
    return "—" if value is None else f"{round(value, decimals) + 0.0:.{decimals}f}"
