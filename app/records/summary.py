"""What a list of records shows of each. An issued record carries its own, in its manifest."""

import contextlib
import datetime
import unicodedata
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from app.records import _usage, _verdicts
from app.records._usage import Usage, Verdict
from app.records.record import RESULTS, is_sealed, read_run
from procedures._editions import FIRST
from procedures.errors import InputError
from procedures.job import Job
from procedures.life import Purpose
from procedures.run import Run
from procedures.text import Text, Words, join, text

State = Literal[
    "damaged", "unfinished", "draft", "submitted", "checked", "approved", "issued", "amended", "withdrawn"
]

STATES: dict[State, Text] = {
    "damaged": Text("damaged", "已损坏"),
    "unfinished": Text("unfinished", "未完成"),
    "draft": Text("draft", "草稿"),
    "submitted": Text("submitted", "待核验"),
    "checked": Text("checked", "已核验"),
    "approved": Text("approved", "已批准"),
    "issued": Text("issued", "已签发"),
    "amended": Text("amended", "已被修订"),
    "withdrawn": Text("withdrawn", "已撤回"),
}
PURPOSES: dict[Purpose, Text] = {
    "original": Text("", ""),
    "amendment": Text("amendment", "修订"),
    "withdrawal": Text("withdrawal", "撤回"),
}


class Subject(Struct, frozen=True, kw_only=True):
    id: str
    entry: str = ""
    name: Words = ""
    model: str = ""
    serial: str = ""
    asset: str = ""
    place: int = 0  # in the job, from 1; stated only where the record is for a part of a batch


class _Replacement(Struct, frozen=True):
    """What has become of one device's certificate."""

    device: str
    state: State
    by: str  # the number of the new certificate, or of the notice of withdrawal


class Summary(Struct, frozen=True, kw_only=True):
    id: str
    state: State
    began: datetime.datetime  # when this record began; for an amendment, later than its run
    date: datetime.date  # of the readings
    procedure: str = ""
    purpose: Purpose = "original"
    simulated: bool = False
    customer: Words = ""
    customer_entry: str = ""
    order: str = ""
    devices: tuple[Subject, ...] = ()
    halted: bool = False  # a halted run has a raw record and no certificate
    number: str | None = None
    cart: str | None = None
    serial: int | None = None
    edition: int = FIRST  # of the arithmetic
    replaces: str | None = None  # a record's id
    replaced_by: str | None = None  # a record's number; only an index can know it
    # Replacements by certificate. A batch stays `issued` while any of its certificates is valid.
    replacements: tuple[_Replacement, ...] = ()
    # These two are also filled in by an index.
    usage: Usage | None = None
    passed: tuple[tuple[str, bool], ...] = ()  # (device id, passed) for each device that was judged

    @property
    def _verdict(self) -> Verdict:
        counted = {device.id for device in self._standing or self.devices}
        own = [passed for device, passed in self.passed if device in counted]
        return "none" if not own else "pass" if all(own) else "fail"

    @property
    def _certificates(self) -> dict[str, str]:
        """The number that each device's certificate prints, by the device's id."""
        number, is_batch = self.number or self.id, len(self.devices) > 1
        return {
            device.id: f"{number}-{device.place or n:02d}" if device.place or is_batch else number
            for n, device in enumerate(self.devices, 1)
        }

    def _named(self, number: str) -> Subject | None:
        """The device of a batch whose certificate has this number."""
        wanted, numbers = number.casefold(), self._certificates
        if wanted == (self.number or self.id).casefold():
            return None
        return next((device for device in self.devices if numbers[device.id].casefold() == wanted), None)

    def _replacement(self, device: str) -> _Replacement | None:
        return next((one for one in self.replacements if one.device == device), None)

    @property
    def _standing(self) -> list[Subject]:
        """The devices whose certificates are neither amended nor withdrawn."""
        replaced = {one.device for one in self.replacements}
        return [device for device in self.devices if device.id not in replaced]

    def _narrowed(self, query: Sequence[str]) -> "Summary":
        """As a list shows it: the one certificate of a batch that a search asks for by its number, else all."""
        words = [unicodedata.normalize("NFKC", word).casefold() for word in query if len(word) > 3]
        numbers = self._certificates
        for n, device in enumerate(self.devices if self.number and len(self.devices) > 1 else (), 1):
            if any(map(numbers[device.id].casefold().endswith, words)):
                gone = self._replacement(device.id)
                return replace(
                    self,
                    devices=(replace(device, place=device.place or n),),
                    state=gone.state if gone and self.state != "damaged" else self.state,
                    replacements=(),
                )
        return self

    @property
    def _shown_number(self) -> str:
        is_one = len(self.devices) == 1 and self.number and self.purpose != "withdrawal"
        return self._certificates[self.devices[0].id] if is_one else self.number or self.id

    @property
    def _state_words(self) -> Text:
        """The state, with how many of a batch's certificates were amended or withdrawn."""
        counts = Counter(one.state for one in self.replacements if self.state == "issued")
        parts = [Text(f"{n} ", f"{n} 份") + STATES[state] for state, n in sorted(counts.items())]
        return join([STATES[self.state], *parts])

    @property
    def is_sealed(self) -> bool:
        return self.state in ("issued", "amended", "withdrawn")

    @property
    def words(self) -> list[str]:
        """All that a search looks in."""
        names = [self.customer, STATES[self.state], PURPOSES[self.purpose], *(d.name for d in self.devices)]
        plain = [self.id, self.number or "", self.order, str(self.date), self.procedure]
        names += [STATES[one.state] for one in self.replacements]
        plain += self._certificates.values() if self.number and self.purpose != "withdrawal" else ()
        plain += [word for device in self.devices for word in (device.model, device.serial, device.asset)]
        plain += _usage.words(self.usage or Usage(), self._verdict)
        return list(
            dict.fromkeys(filter(None, [*plain, *(w for name in names for w in text(name).lines("both"))]))
        )


def _no_longer_valid(name: str, state: State, by: str | None) -> Text:
    """`by` is the number of the amendment, or of the notice of withdrawal."""
    return Text(f"{name} is {STATES[state].en}; see {by}", f"{name} {STATES[state].zh}，见 {by}")


def item_keys(procedure: str, entry: str, serial: str, customer: Words) -> list[str]:
    """An item is known by its registry id, or by its serial at its customer."""
    keys = [f"entry\n{entry}"] if entry else []
    return keys + [
        f"{procedure}\n{serial}\n{name}".casefold() for name in text(customer).lines("both") if serial
    ]


def summarise(run: Run[Job], state: State | None = None) -> Summary:
    job, life = run.job, run.life
    began = life.replaces.by.wall if life.replaces else run.start.wall
    assert began
    return Summary(
        id=life.id,
        state=state or life.stage,
        began=began,
        date=run.dates[0] if run.dates else began.date(),
        procedure=job.procedure,
        purpose=life.purpose,
        simulated=run.simulated,
        customer=job.customer.name if job.customer else "",
        customer_entry=job.customer.entry if job.customer else "",
        order=job.record.order,
        devices=tuple(
            Subject(
                id=d.id,
                entry=d.entry,
                name=d.name,
                model=d.model,
                serial=d.serial,
                asset=d.asset,
                place=n * bool(life.devices),
            )
            for n, d in enumerate(job.device, 1)
            if life.covers(d.id)
        ),
        halted=bool(run.end and run.end.ending == "halted"),
        number=life.issued.number if life.issued else None,
        cart=life.issued.cart if life.issued else None,
        serial=life.issued.serial if life.issued else None,
        edition=run.edition,
        replaces=life.replaces.id if life.replaces else None,
    )


def of_unsealed(folder: Path) -> Summary:
    return _of_unsealed(folder, read_run(folder)[1])


def _indexed(folder: Path, signed: Summary | None = None, usage: Usage | None = None) -> Summary:
    """The summary with the fields that an index adds. `signed` and `usage` come from the manifest, if it has them."""
    if signed is None:
        run = read_run(folder)[1]
        signed, usage = _of_unsealed(folder, run), _usage.usage_of(run)
    elif usage is None:
        with contextlib.suppress(InputError, OSError):
            usage = _usage.usage_of(read_run(folder)[1])
    return replace(signed, usage=usage, passed=tuple(_verdicts.read(folder).passed.items()))


def _of_unsealed(folder: Path, run: Run[Job]) -> Summary:
    if run.life.issued and not is_sealed(folder):
        # Its issue was cut off; it has its number, and is finished by issuing it again.
        return summarise(run, "approved")
    return summarise(
        run, None if run.start.sheet is not None or (folder / RESULTS).exists() else "unfinished"
    )
