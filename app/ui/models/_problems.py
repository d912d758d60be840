"""Rewords a check's message for the forms, and finds the field that fixes it.

Checks refer to job files: they name a thing by its “id” or its “serial”, and a field by its key. A new procedure's
checks that do the same need no entry here.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import msgspec

from app.jobs.references import TABLES
from app.registry.fields import fields
from app.registry.labels import CHOICES, LABELS
from app.registry.registry import Registry
from app.ui.models._faults import JOB, QUOTED, place_in
from app.ui.models._items import span_of
from app.ui.models.words import _, explain, say
from procedures.job import Job
from procedures.text import Text

_KINDS = TABLES | {"interrogator": "interrogator"}
_CHOSEN = ("device", "standard", "source", "interrogator")
# The title of a single entry; the registry's own titles name its lists.
TITLES = {
    "item": Text("Item", "样品"),
    "standard": Text("Standard", "标准器"),
    "meter": Text("Meter", "电测仪表"),
    "source": Text("Heat source", "热源"),
    "interrogator": Text("Interrogator", "解调仪"),
    "template": Text("Template", "模板"),
}
_KEY = re.compile(r"[a-z][a-z_0-9]*(?:\.[a-z_]+)*")
_TABLE = re.compile(r"\[+([a-z_.]+)\]+|\b(method(?:\.[a-z_]+)+)")
_BUDGET = re.compile(r"the budget lacks [^:]*: ")
# Words by which messages mean a field that they do not call by its key or its label
_HINTS = {
    "expire": "expires",
    "window": "window_nm",
    "parked": "park",
    "who issued": "issuer",
    "same input": "input",
    "table of": "sensor",
    "of class": "accuracy_class",
    "error of wavelength": "accuracy_pm",
    "meter's resolution": "ranges",
    "interrogator's resolution": "resolution_pm",
}
_JOB_HINTS = {
    "set point": ("method", "points"),
    "both sides of": ("method", "points"),
    "method's scope": ("method", "points"),
    "points": ("method", "points"),
    "date of receipt": ("record", "received"),
}


@dataclass(frozen=True)
class Thing:
    """An item or a piece of equipment of the job."""

    table: str
    id: str
    entry: str  # in the registry, unless the job has it written out
    name: str
    model: str = ""
    value: Any = None

    @property
    def kind(self) -> str:
        return _KINDS.get(self.table, self.table)


@dataclass(frozen=True)
class Target:
    """A field of these things or, if there are none, of the job. An empty path means the whole form."""

    things: tuple[Thing, ...] = ()
    path: tuple[str, ...] = ()
    is_empty: bool = False


def things_of(job: Job) -> list[Thing]:
    found = []
    for table in _KINDS:
        listed = getattr(job, table, ())
        for one in listed if isinstance(listed, tuple) else [listed]:
            name = one.serial or say(one.name or one.model) or "?"
            found.append(Thing(table, one.id, one.entry, name, one.model, one))
    return found


def registered_things(registry: Registry) -> list[Thing]:
    """All the registry's things, to name those that a job cannot use: retired ones, or another customer's items."""
    return [
        Thing(table, name, name, one.get("serial") or say(one.get("name") or one.get("model")) or name)
        for table, kind in (_KINDS | {"customer": "customer"}).items()
        for name, one in (registry.values(kind) | registry.values(kind, retired=True)).items()
    ]


def in_form_words(messages: Iterable[tuple[Text, Job | None]], things: Sequence[Thing]) -> dict[str, Target]:
    """Each sentence with its target. What several items of one model share is said once."""
    groups: dict[object, tuple[Text, Target]] = {}
    aimed = [(message, job, target) for message, job in messages for target in _targets(message, job, things)]
    for message, target in _causes(aimed):
        key = _group_of(message, target, things)
        first, earlier = groups.get(key, (message, target))
        both = {one.id: one for one in (*earlier.things, *target.things)}
        groups[key] = first, replace(earlier, things=tuple(both.values()))
    found = {}
    for message, target in groups.values():
        said = _lack(target) if target.is_empty else _reworded(message, target, things)
        found[said] = replace(target, things=()) if target.path[:1] == ("method",) else target
    return found


def _is_turn(message: Text, job: Job | None) -> bool:
    """Whether the message is about the extra set point from which a source approaches a point."""
    found = re.match(r"the set point (\S+) °C", message.en)
    return bool(found and job and found[1] not in [f"{point:g}" for point in job.method.points])


def _causes(found: Sequence[tuple[Text, Job | None, Target]]) -> Iterator[tuple[Text, Target]]:
    """Drops the faults that are only consequences of another."""
    own = {(one.id, to.path) for said, job, to in found if not _is_turn(said, job) for one in to.things}
    for message, job, target in found:
        # Gratings share a channel, and are told apart by their windows.
        cause = target.path if _is_turn(message, job) else ("window_nm",) * (target.path == ("input",))
        if not (cause and any((one.id, cause) in own for one in target.things)):
            yield message, target


def _group_of(message: Text, target: Target, things: Sequence[Thing]) -> object:
    thing = next(iter(target.things), None)
    who = thing and (("model", thing.model) if thing.table == "device" else thing.id)
    if target.is_empty or target.path == ("expires",):
        return who, target.path
    alone = thing and len(_mentioned(message.en, things)) == 1
    return who, QUOTED.sub("", message.en) if thing and alone else message.en


def _mentioned(english: str, things: Sequence[Thing]) -> list[Thing]:
    known = {one.name: one for one in reversed(things) if one.value} | {
        one.id: one for one in reversed(things)
    }
    return [known[name] for name in QUOTED.findall(english) if name in known]


def _targets(message: Text, job: Job | None, things: Sequence[Thing]) -> list[Target]:
    english = _BUDGET.sub("needs ", message.en)
    bare, named = QUOTED.sub("", english), _mentioned(english, things)
    if bare.endswith(" in a job"):
        # A missing standard or source is already reported.
        return []
    if place := place_in(message):
        return [Target(path=place)]
    if named and named[0].value is None:
        # A job cannot choose its meter or its items' customer, so their own forms open.
        return [Target(path=(table,)) if (table := named[0].table) in _CHOSEN else Target((named[0],))]
    named = [one for one in named if one.value is not None]
    if named and job and "that holds" in bare:
        meter = [one for one in things if one.table == "meter" and one.id == named[-1].value.meter]
        if not meter:
            return [Target((named[-1],), ("meter",), True)]
        return [Target((meter[0],), ("ranges",), not meter[0].value.ranges)]
    if re.search(r"\b(needs|lacks)\b", bare) and (lacks := list(_lacks(bare, named or _meant(bare, job)))):
        return lacks[:1] if " or " in bare else lacks
    if found := _TABLE.search(bare):
        of_job = _in_job(found[1] or found[2], bare, job)
        if of_job and (of_job[0].path[1:] or not named):
            return of_job
    if named and (path := next((path for hint, path in _JOB_HINTS.items() if hint in bare), None)):
        return [Target((named[-1],), path)]
    meant = named[-1:] or _by_label(english, job)
    for thing in meant:
        if (own := _field_in(bare, thing.value)) or named:
            alike = [one for one in meant if one.table == "device" and one.model == thing.model]
            return [Target(tuple(alike if thing in alike else [thing]), own)]
    return [Target(path=next((path for hint, path in _JOB_HINTS.items() if hint in bare), ()))]


def _meant(bare: str, job: Job | None) -> list[Thing]:
    """The things that a message means by "the reference" and "the device"."""
    if job is None:
        return []
    references = [job.reference_at(point) for point in job.method.points]
    return [
        one
        for one in things_of(job)
        if ("of the reference" in bare and one.value in references)
        or ("of the device" in bare and one.table == "device")
    ]


def _by_label(english: str, job: Job | None) -> list[Thing]:
    """The things that a message names by serial or label, as a method's conditions do."""
    things = things_of(job) if job else []
    return [
        *(one for one in things if one.value.serial and re.search(rf"\b{re.escape(one.name)}\b", english)),
        *(one for one in things if one.value.label.en in english),
        *(one for one in things if f"{one.table}'s" in english),
    ]


def _lacks(bare: str, things: Sequence[Thing]) -> Iterator[Target]:
    for word in _KEY.findall(bare):
        for thing in things:
            # A standard's accuracy is printed from its U, which the budget needs anyway.
            path = ("expanded",) if (word, thing.table) == ("accuracy", "standard") else word.split(".")
            value = thing.value
            for key in path:
                is_field = isinstance(value, msgspec.Struct) and key in value.__struct_fields__
                value = getattr(value, key) if is_field else False
            if value is None or value in ("", ()):
                yield Target((thing,), tuple(path), True)


def _field_in(bare: str, table: Any) -> tuple[str, ...]:
    """The field that a message speaks of: the first by its key, else by a hint, else by its words."""
    paths: dict[str, tuple[str, ...]] = {}
    for key in table.__struct_fields__:
        inner = getattr(getattr(table, key), "__struct_fields__", ()) if key != "instrument" else ()
        paths = {name: (key, name) for name in inner if len(name) > 3} | paths | {key: (key,)}
    keys = [key for key in _KEY.findall(bare) if "_" in key] + [
        k for hint, k in _HINTS.items() if hint in bare
    ]
    keys += [
        key
        for key in sorted(paths, key=len, reverse=True)
        if key not in ("id", "name", "meter", "k", "entry")
        and re.search(rf"\b{key.replace('_', ' ')}\b", bare)
    ]
    return next((paths[key] for key in keys if key in paths), ())


def _in_job(table: str, bare: str, job: Job | None) -> list[Target]:
    """A table of the job, or those of its fields that the message names."""
    path, inner = tuple(table.split(".")), getattr(job, table, None)
    keys = [key for key in getattr(inner, "__struct_fields__", ()) if key in _KEY.findall(bare)]
    if empty := [key for key in keys if getattr(inner, key) is None and keys[1:]]:
        return [Target(path=(*path, key), is_empty=True) for key in empty]
    return [Target(path=(*path, *keys) if len(keys) == 1 else path)]


def _label(table: Any, path: Sequence[str]) -> Text:
    schema: Any = type(table)
    if path[1:]:
        return _label(getattr(table, path[0]), path[1:])
    return next(one.label for one in fields(schema) if one.key == path[0])


def _lack(target: Target) -> str:
    if not target.things:
        form, field = (say(LABELS.get(key, key)) for key in target.path)
        return _("{form}: enter “{field}”").format(form=form, field=field)
    first = target.things[0]
    return _("{kind} {serials}: enter “{field}”").format(
        kind=say(TITLES[first.kind]),
        serials=span_of([one.name for one in target.things]),
        field=say(_label(first.value, target.path)),
    )


def _reworded(message: Text, target: Target, things: Sequence[Thing]) -> str:
    names = {one.id: one.name for one in reversed(things)}
    if target.things:
        first = target.things[0]
        names[first.id] = names[first.name] = span_of([one.name for one in target.things])

    def label(found: re.Match[str]) -> str:
        if found["id"] is not None:
            return f"“{names.get(found['id'], found['id'])}”"
        key = (found["table"] or found["key"] or found["aside"] or "").rpartition(".")[2]
        if key not in LABELS:
            return found[0]
        choice = f": {say(CHOICES.get(found['choice'], found['choice']))}" if found["choice"] else ""
        return "" if found["aside"] else f"“{say(LABELS[key])}{choice}”"

    said = explain(Text(*(words.removeprefix(f"{JOB}: ") for words in (message.en, message.zh))))
    if '{"' in message.en and message.en.endswith("in the registry"):
        # Two tables, written out, would fill the line and say nothing.
        return _("{what}: not as in the registry").format(what=re.split(": |：", said)[0])
    serials = [re.escape(one.name) for one in things if one.table == "device" and one.value]
    serial = f"(?:{'|'.join(sorted(serials, key=len, reverse=True))})"
    if serials:
        said = re.sub(
            rf"{serial}(?:(?:, |，){serial}){{3,}}", lambda run: span_of(re.findall(serial, run[0])), said
        )
    return _FILE_WORDS.sub(label, said).replace("same input", "same channel")


_FILE_WORDS = re.compile(
    r"“(?P<id>[^”]*)”| \((?P<aside>[a-z]+_[a-z_]+)\)|\[+(?P<table>[a-z_.]+)\]+"
    r'|(?P<key>[a-z]+(?:[._][a-z0-9]+)+|[a-z]+(?= = "))(?: = "(?P<choice>[^"]+)")?'
)
