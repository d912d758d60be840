"""Finds everything that keeps a job from starting, at once. The command line stops at the first failing round."""

import copy
import functools
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import msgspec

from app.jobs import _against_registry as against_registry
from app.jobs import parse_job
from app.jobs.references import TABLES, resolve
from app.registry.registry import Registry, Value
from hal.clock import Clock
from hal.errors import FileError
from hal.files import toml
from procedures import checks
from procedures import procedure as procedures
from procedures.errors import InputError, said
from procedures.job import Job
from procedures.text import Text, Words, text

JOB = "the job"
QUOTED = re.compile("“([^”]*)”")
_PLACE = re.compile(rf"{JOB}: ([a-z_]+(?:, [a-z_]+)*)(?: no\. \d+[^:]*)?: ")


@dataclass
class Examined:
    job: Job | None = None  # with faults, it is only good for naming things
    faults: list[Text] = field(default_factory=list)

    def add(self, find: Callable[[], Iterable[Words]], to: list[Text] | None = None) -> None:
        """Adds the messages of `find` to the faults, or to the list `to`."""
        try:
            for found in find():
                (self.faults if to is None else to).append(text(found))
        except (InputError, FileError) as error:
            if to is None or not self.faults:
                self.faults.append(said(error))
        except (AssertionError, AttributeError, LookupError, StopIteration, TypeError, ValueError):
            # A check may crash on something that is already known to be missing.
            if not self.faults:
                raise


def examine(data: Path, document: Value, is_sheet: bool) -> Examined:
    found, procedure, now = Examined(), procedures.find(document["procedure"]), Clock().wall()
    try:
        found.job = parse_job(document, JOB, data)[1]
    except (InputError, FileError) as error:
        found.job = _as_far_as_it_goes(data, copy.deepcopy(document), found.faults)
        found.faults += [] if found.faults else [said(error)]
    if job := found.job:
        used = (is_sheet and job.record.date) or now
        rounds: list[list[Callable[[], Iterable[Words]]]] = (
            [[partial(checks.lacks_for_sheet, procedure, job)]]
            if is_sheet
            else checks._rounds(procedure, job, now.date())
        )
        rounds.append([partial(against_registry.refusals, Registry(data), job, used)])
        for finders in rounds:
            for find in finders:
                found.add(find)
    return found


def place_in(fault: Text) -> tuple[str, ...]:
    """The path of the job's table that a message of the schema names."""
    found = _PLACE.match(fault.en)
    return tuple(found[1].split(", ")) if found else ()


def entry_of(one: Any) -> str | None:
    """The registry entry that a job's table names, if it does."""
    return one.get("use") if isinstance(one, dict) else str(one)


@functools.cache
def _unchecked(procedure: str) -> Any:
    job_type = procedures.find(procedure).job_type
    own = {"__post_init__": lambda _job: None}
    return msgspec.defstruct("Unchecked", [], bases=(job_type,), namespace=own, frozen=True, kw_only=True)


def _as_far_as_it_goes(data: Path, document: Value, faults: list[Text]) -> Job | None:
    """The job without its faulty parts, so that the other checks can see the rest."""
    job_type = procedures.find(document["procedure"]).job_type
    document.pop("as_found", None)
    while True:
        try:
            job: Job = toml.convert(resolve(document, data), _unchecked(document["procedure"]), JOB)
            break
        except (InputError, FileError) as error:
            faults.append(said(error))
            if not _leave_out(document, faults[-1]):
                return None
    devices = job.device
    while devices:
        try:
            job_type.__post_init__(msgspec.structs.replace(job, device=devices))
            break
        except InputError as error:
            faults.append(error.text)
            named = [name for name in QUOTED.findall(error.text.en) if name in [one.id for one in devices]]
            devices = tuple(one for one in devices if named and one.id != named[-1])
    return job


def _leave_out(document: Value, fault: Text) -> bool:
    """Removes the part that a fault names. False if that was not found, or if the job cannot do without it."""
    *above, last = place_in(fault) or ("",)
    table = functools.reduce(lambda outer, key: outer.get(key, {}), above, document)
    if last in table and last not in TABLES and last != "method":
        del table[last]
        return True
    names = QUOTED.findall(fault.en)
    for key in TABLES.keys() & document.keys():
        kept = [one for one in document[key] if entry_of(one) not in names]
        if len(kept) < len(document[key]):
            document[key] = kept
            return bool(document["device"])
    return False
