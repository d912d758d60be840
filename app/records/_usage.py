"""What a record used and who confirmed it. The index keeps this, for recalls and for searches by person."""

import datetime
import unicodedata
from statistics import fmean
from typing import Literal

from msgspec import Struct

from procedures.equipment import Equipment
from procedures.job import Job
from procedures.metrology.sensors import Sprt
from procedures.run import RTP, Run, raw
from procedures.text import Words, text

Verdict = Literal["pass", "fail", "none"]

# Private-use characters, which occur in no name, distinguish these search terms from all others.
_PERSON = "\ue000"
_VERDICTS: dict[str, str] = {"pass": "\ue001", "fail": "\ue002", "none": "\ue003"}


class Used(Struct, frozen=True, kw_only=True, omit_defaults=True):
    kind: str  # as the registry calls it
    entry: str = ""
    serial: str = ""
    certificate: str = ""
    rtp: float | None = None  # of an SPRT, as measured in this run, Ω
    certified_rtp: float | None = None


class Usage(Struct, frozen=True, kw_only=True):
    last_day: datetime.date | None = None  # of the readings
    equipment: tuple[Used, ...] = ()
    people: tuple[tuple[str, Words], ...] = ()  # id and name


def plain(name: str) -> str:
    """A serial, a number or a name without the differences of typing: width, case, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name))).casefold()


def usage_of(run: Run[Job]) -> Usage:
    job = run.job
    things: list[tuple[str, Equipment | None]] = [
        *(("standard", one) for one in job.standard),
        *(("meter", one) for one in job.meter),
        *(("source", one) for one in job.source),
        *(
            (kind, getattr(table, kind, None))
            for table, kind in ((job, "interrogator"), (job.ambient, "hygrometer"))
        ),
    ]
    measured = {
        readings[0].channel: fmean(raw(readings))
        for reading_set in run.standing(RTP)
        if (readings := reading_set.of("reference"))
    }

    def used(kind: str, thing: Equipment) -> Used:
        sensor = getattr(thing, "sensor", None)
        certified = sensor.rtp if isinstance(sensor, Sprt) and thing.id in measured else None
        return Used(
            kind=kind,
            entry=thing.entry,
            serial=thing.serial,
            certificate=getattr(thing, "certificate", ""),
            rtp=certified and measured[thing.id],
            certified_rtp=certified,
        )

    return Usage(
        last_day=run.dates[-1] if run.dates else None,
        equipment=tuple(used(kind, thing) for kind, thing in things if thing),
        people=tuple((one.person, one.name) for one in run.life.confirmed.values() if one.person),
    )


def keys(thing: Used) -> list[str]:
    """Equipment is known by its registry id, by its serial, and by the number of its certificate."""
    names = {
        f"{thing.kind} entry": thing.entry,
        f"{thing.kind} serial": plain(thing.serial),
        "certificate": plain(thing.certificate),
    }
    return [f"{by}\n{name}" for by, name in names.items() if name]


def person_words(name: str) -> list[str]:
    return [f"{_PERSON}{part}{_PERSON}" for part in name.split()]


def words(usage: Usage, verdict: Verdict) -> list[str]:
    names = [line for person, name in usage.people for line in (person, *text(name).lines("both"))]
    return [_VERDICTS[verdict], *(word for name in names for word in person_words(name))]


def narrowed(query: str, person: str | None = None, verdict: str | None = None) -> str:
    """A search that also asks for who confirmed a record, by id or name, and for its verdict."""
    return " ".join([query, *person_words(person or ""), _VERDICTS.get(verdict or "", "")]).strip()
