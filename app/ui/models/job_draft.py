"""A job as it is put together on the screen: references to the registry, with defaults from the method."""

import copy
import datetime
import os
import secrets
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import msgspec

from app.engine.paces import Paces
from app.engine.time_left import expected
from app.instruments._commissioning import outcomes
from app.jobs import _against_registry as against_registry
from app.jobs import parse_job, resolve_files
from app.jobs.references import referring
from app.records.archive import Archive
from app.records.record import read_run
from app.registry.registry import Registry, Value
from app.reports._warnings import before_run
from app.ui.models import _faults as faults
from app.ui.models import _problems as problems
from app.ui.models import _queue as queue
from app.ui.models._faults import entry_of as entry_of
from app.ui.models._problems import Target
from hal.clock import Clock
from hal.errors import FileError
from hal.files import toml
from procedures import checks, forecast
from procedures import procedure as procedures
from procedures.equipment import Standard
from procedures.errors import InputError, said
from procedures.job import Job
from procedures.procedure import Procedure
from procedures.text import Text, Words


@dataclass
class Review:
    """What is known before the start."""

    problems: list[Words] = field(default_factory=list)
    warnings: list[Words] = field(default_factory=list)
    job: Job | None = None
    seconds: float = 0.0
    visits: list[tuple[float, float]] = field(default_factory=list)
    last_record: datetime.date | None = None  # if that is later than today
    _targets: dict[Words, Target] = field(default_factory=dict)  # of the problems and the warnings
    _serials: list[str] = field(default_factory=list)  # also of the jobs that are to follow
    _noted: list[str] = field(default_factory=list)  # the first job's warnings, in English, to compare later


class JobDraft:
    def __init__(self, data: Path, document: Value) -> None:
        self.data, self.document = data, copy.deepcopy(document)
        self.sheet: Path | None = None
        self.document.setdefault("method", {})
        self._id = secrets.token_hex(4)
        self._entering: Value = {}  # an item or a batch that is not saved yet
        # The draft is saved only once it differs from this: what is on the card, or the defaults.
        self._as_kept = self._encoded()

    @classmethod
    def _of_kept(cls, data: Path, kept: queue.Kept) -> "JobDraft":
        draft = cls(data, kept.document)
        draft._id, draft._entering = kept.id, copy.deepcopy(kept.entering)
        draft.sheet, draft._as_kept = data / kept.sheet if kept.sheet else None, draft._encoded()
        return draft

    def _encoded(self) -> bytes:
        return msgspec.json.encode([self.document, self._entering])

    def _kept(self) -> queue.Kept:
        """A copy, which another thread may write."""
        document, entering = msgspec.json.decode(self._encoded())
        sheet = os.path.relpath(self.sheet, self.data) if self.sheet else ""
        return queue.Kept(self._id, document, sheet, entering)

    def _parts(self) -> list["JobDraft"]:
        """Splits the draft into jobs, each with as many items as one run takes."""
        devices, most = self.document.get("device", []), self.most_items
        parts = [
            JobDraft(self.data, self.document | {"device": devices[at : at + most]})
            for at in range(0, len(devices), most)
        ]
        for part in parts[1:]:
            part.document.pop("as_found", None)
        return parts

    def _enqueue(self, simulated: bool, started: bool = False) -> None:
        """Queues the jobs that this draft makes. With `started`, the first is left out."""
        jobs = [
            msgspec.structs.replace(part._kept(), queued=True, accepted=part.review(simulated)._noted)
            for part in self._parts()[started:]
        ]
        queue.replace(self.data, self._id, jobs)

    @classmethod
    def of_record(cls, data: Path, folder: Path) -> "JobDraft":
        return cls(data, referring(read_run(folder)[1].job))

    @classmethod
    def of_file(cls, data: Path, path: Path) -> "JobDraft":
        document = toml.read(path)
        resolve_files(document, path.parent)
        draft = cls(
            data,
            referring(parse_job(document, path.name, data)[1])
            | {"record": msgspec.to_builtins(document.get("record", {}))},
        )
        # Have it saved even if it is not changed, as the stick may be gone later.
        draft._as_kept = b""
        return draft

    @property
    def procedure(self) -> str:
        return str(self.document["procedure"])

    @property
    def _procedure(self) -> Procedure[Any]:
        return procedures.find(self.procedure)

    @property
    def most_items(self) -> int:
        schema: Any = msgspec.inspect.type_info(self._procedure.job_type)
        return int(next(field for field in schema.fields if field.name == "device").type.max_length)

    def chosen(self, table: str) -> list[str]:
        return [name for one in self.document.get(table, ()) if (name := entry_of(one))]

    def choose(self, table: str, names: list[str]) -> None:
        """An entry that stays keeps what the job had set for it."""
        kept = {entry_of(one): one for one in self.document.get(table, ())}
        self.document[table] = [kept.get(name, name) for name in names]
        if table == "standard":
            self.document.pop("meter", None)
            self._name_thermometers(Registry(self.data))

    def choose_customer(self, name: str) -> None:
        if self.document.get("customer") != name:
            self.document["customer"] = name
            items = Registry(self.data).values("item")
            self.choose(
                "device", [one for one in self.chosen("device") if items.get(one, {}).get("customer") == name]
            )

    def choose_items(self, names: list[str]) -> None:
        registry = Registry(self.data)
        items = [registry.get("item", name) for name in names]
        self.choose("device", names)
        if items:
            self.document["customer"] = items[0]["customer"]
        spans = [item["range"] for item in items if "range" in item]
        had_points = bool(self.document["method"].get("points"))
        if spans and not had_points:
            common = max(low for low, _ in spans), min(high for _, high in spans)
            self.document["method"]["points"] = (
                self._procedure.default_points(common) if common[0] < common[1] else []
            )
        if own := self._procedure.points_of(items):
            self.document["method"]["points"] = own
        self.fill_in()
        if self.sheet and not had_points:
            # The points only served to choose the equipment. A sheet has its own.
            self.document["method"]["points"] = []

    def fill_in(self) -> None:
        """The equipment that covers the points, where none is chosen yet."""
        registry, points = Registry(self.data), self.document["method"].get("points", ())
        if points and not self.document.get("standard"):
            self.choose("standard", self._standards(registry, points))
        if points and not self._procedure.device_is_source and not self.document.get("source"):
            fitting = {
                name: s for name, s in registry.values("source").items() if self._procedure.suits_source(s)
            }
            spans = {
                name: source.get("fluid_range") or source.get("range") for name, source in fitting.items()
            }
            self.document["source"] = _covering(points, lambda _: spans)
        if (
            "interrogator" in self._procedure.job_type.__struct_fields__
            and "interrogator" not in self.document
            and (known := registry.values("interrogator"))
        ):
            self.document["interrogator"] = next(iter(known))
        if "ambient" not in self.document and (known := registry.values("hygrometer")):
            self.document["ambient"] = {"use": next(iter(known))}

    def _standards(self, registry: Registry, points: list[float]) -> list[str]:
        today = Clock().wall().date()
        known = {
            name: msgspec.convert(value, Standard) for name, value in registry.values("standard").items()
        }
        valid = {
            name: s
            for name, s in sorted(known.items(), key=lambda one: one[1].grade or 3)
            if s.expires and s.expires >= today
        }

        def fit(point: float) -> dict[str, Any]:
            wanted = {
                n: s.limits
                for n, s in valid.items()
                if self._procedure.prefers_standard(s, point)
                and s.limits
                and s.limits[0] < point < s.limits[1]
            }
            return wanted or {name: standard.limits for name, standard in valid.items()}

        names = _covering(points, fit)
        spare = {name: standard for name, standard in valid.items() if name not in names}
        return names + self._procedure.extra_standards(spare, points)

    def _name_thermometers(self, registry: Registry) -> None:
        # A standard with a table of its own may have another id than its entry.
        if not any(isinstance(one, dict) for one in self.document["standard"]):
            known = registry.values("standard") | registry.values("standard", retired=True)
            chosen = {name: msgspec.convert(known[name], Standard) for name in self.chosen("standard")}
            self._procedure.assign_standards(self.document["method"], chosen)

    def review(self, simulated: bool) -> Review:
        archive = Archive(self.data)
        if not self.document.get("device"):
            none = Text("Choose the item.", "请选择样品。")
            return Review([none], _targets={none: Target(path=("device",))})
        parts = [faults.examine(self.data, part.document, bool(self.sheet)) for part in self._parts()]
        warned = [self._warnings(part, archive.registry, simulated) for part in parts]
        review = Review(job=parts[0].job, _noted=[one.en for one in warned[0]])
        if review.job and not self.sheet and not any(part.faults for part in parts):
            try:
                ahead = expected(self._procedure, review.job, Paces(self.data, review.job, simulated))
                review.seconds, review.visits = sum(one.seconds for one in ahead), forecast.visits(ahead)
                review.last_record = archive.later_than(Clock().wall().date())
            except (InputError, FileError) as error:
                parts[0].faults.append(said(error))
        things = [thing for part in parts if part.job for thing in problems.things_of(part.job)]
        review._serials = [thing.name for thing in things if thing.table == "device"]
        things += problems.registered_things(archive.registry) if any(p.faults for p in parts) else []
        for listed, messages in ((review.problems, [p.faults for p in parts]), (review.warnings, warned)):
            of_jobs = [(one, part.job) for part, own in zip(parts, messages, strict=True) for one in own]
            for sentence, target in problems.in_form_words(of_jobs, things).items():
                listed.append(sentence)
                review._targets[sentence] = target
        return review

    def _warnings(self, examined: faults.Examined, registry: Registry, simulated: bool) -> list[Text]:
        found: list[Text] = []
        if (job := examined.job) is None:
            return found
        examined.add(lambda: before_run(job, registry.values("person")), found)
        for find in (
            partial(checks.near_expiry, job, Clock().wall().date(), registry.warn_days),
            partial(checks.broken_conditions, self._procedure, checks.empty_run(job)),
            partial(checks.notes, self._procedure, checks.empty_run(job)),
            partial(against_registry.differences, registry, job),
            list if simulated else partial(outcomes.warnings, self.data, job),
        ):
            if not self.sheet and job.method.points:
                examined.add(find, found)
        return found

    def as_template(self, name: Words, taken: set[str]) -> Value:
        job = {
            key: value
            for key, value in self.document.items()
            if key not in ("device", "customer", "as_found", "record")
        }
        return {"id": new_id("template", taken), "name": msgspec.to_builtins(name), "job": job}


def _covering(points: list[float], spans: Any) -> list[str]:
    names: list[str] = []
    for point in points:
        holding = [name for name, span in spans(point).items() if span and span[0] <= point <= span[1]]
        names += [] if set(holding) & set(names) else holding[:1]
    return names


def new_id(stem: str, taken: set[str]) -> str:
    return next(name for number in range(1, len(taken) + 2) if (name := f"{stem}-{number}") not in taken)
