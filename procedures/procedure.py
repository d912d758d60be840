"""What a procedure gives the rest of the product, and how one is found."""

import contextlib
import datetime
import importlib
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, Generic, TypeVar

from procedures._gate import Check
from procedures._names import names as names
from procedures._offers import Offer
from procedures.entries import Reading, SetKey
from procedures.equipment import Device, Standard
from procedures.errors import InputError
from procedures.form import Block, Certificate
from procedures.inputs import Inputs
from procedures.job import Job
from procedures.results import Evaluation
from procedures.run import AMBIENT, RTP, ReadingSet, Run
from procedures.schema import Span
from procedures.steps import Halt, Outcome, Plan, Step, TakeSet
from procedures.text import SEMICOLON, Text, Words, join

J = TypeVar("J", bound=Job)

_COMMON_ITEMS = {AMBIENT: Text("Ambient conditions", "环境条件"), RTP: Text("Rtp", "水三相点电阻")}


def no_series(written: str) -> str | None:
    return None if written else ""


def one_of(**spellings: tuple[str, ...]) -> Callable[[str], str | None]:
    known = {word: name for name, words in spellings.items() for word in (name, *words)}
    return lambda written: known.get(written.lower())


def check_columns(columns: Mapping[str, str], most: int) -> None:
    if not 1 <= len(columns) <= most:
        wanted = "one device column" if most == 1 else f"1 to {most} device columns"
        raise InputError(
            f"this procedure takes {wanted}, and the sheet has {len(columns)}: {', '.join(columns)}"[:300]
        )


def length_in(unit: str, written: str) -> str | None:
    found = re.fullmatch(rf"(\d{{1,6}}(?:[.,]\d+)?)\s*(?:{unit})?", written.lower())
    return f"{float(found[1].replace(',', '.')):g}" if found else None


@dataclass(frozen=True, kw_only=True)
class Item:
    """A calibration item, and how its rows look in a sheet."""

    name: str
    title: Text
    aliases: tuple[str, ...] = ()
    # Reads the series column: its standard spelling, or None if it makes no sense for this item.
    series: Callable[[str], str | None] = no_series
    series_help: str = "nothing"
    # Whether the series distinguishes whole sets, or only the rows of one set.
    series_is_set: bool = False
    has_point: bool = True
    steady: bool = True  # whether a set's readings should agree, so that outliers can be found
    # In place of the columns' own units
    device_unit: str | None = None
    reference_unit: str | None = None


@dataclass(frozen=True, kw_only=True)
class Climate:
    """The ambient conditions that a method allows."""

    temperature: Span
    humidity: Span


class Procedure(Generic[J]):
    name: str
    title: Text  # its short name on the screen
    method: Text  # name and code, as a certificate cites them
    device_name: Text
    job_type: type[J]
    items: tuple[Item, ...]
    climate: Climate
    scope: Span | None = None  # the temperatures that the method covers
    words: Mapping[str, Text]  # for its series and tags
    derived: Mapping[str, Text] = MappingProxyType({})  # titles of the results and sets that no sheet has
    # The screen's names for its job's own fields, and for their choices
    labels: Mapping[str, Text] = MappingProxyType({})
    choices: Mapping[str, Text] = MappingProxyType({})
    checks: tuple[Check, ...] = ()  # the method's own; those that all share are in _common_checks
    has_certificate = True  # if false, departures are not checked
    device_is_source = False  # the device heats itself, so that a job has no [[source]]
    standard_fields: tuple[str, ...] = ()  # keys in [method] and its tables whose values are ids of standards
    takes_studies = False  # whether `method.earlier` may name an issued record; see `study`

    def plan(self, run: Run[J]) -> Plan:
        raise NotImplementedError

    def remaining(self, run: Run[J]) -> list[Step]:
        """The steps that probably remain."""
        return still_to_come(self.plan(run), run)

    def climate_for(self, job: J) -> Climate:
        """The ambient limits for this job. Override it if the laboratory sets them."""
        return self.climate

    def default_points(self, span: Span) -> list[float]:
        """Near both ends of a device's range, and between them."""
        low, high = span if self.scope is None else (max(span[0], self.scope[0]), min(span[1], self.scope[1]))
        return spread(low, high, (0.05, 0.5, 0.95))

    def points_of(self, items: Sequence[Mapping[str, Any]]) -> list[float]:
        """A new job's points, if its items in the registry fix them."""
        return []

    def points_read(self, run: Run[J]) -> list[float]:
        """The points that a sheet has."""
        return run.points(self.main_item)

    def survey(self, source: Mapping[str, Any], standards: Mapping[str, Standard]) -> dict[str, Any] | None:
        """A job that measures the field of this source of the registry, if this procedure can."""
        return None

    def offers(self, run: Run[J], evaluation: Evaluation) -> list[Offer]:
        """The registry entries that the results can add or update, once they are issued."""
        return []

    def prefers_standard(self, standard: Standard, point: float) -> bool:
        """For a new job's default equipment: a resistance thermometer up to 300 °C, and a thermocouple above."""
        return standard.is_thermocouple == (point > 300)

    def suits_source(self, entry: Mapping[str, Any]) -> bool:
        """Whether a new job may default to this source of the registry. A blackbody takes no probes."""
        return "emissivity" not in entry

    def extra_standards(self, spare: Mapping[str, Standard], points: Sequence[float]) -> list[str]:
        """The spare standards that a new job needs besides its references."""
        return []

    def assign_standards(self, method: dict[str, Any], chosen: Mapping[str, Standard]) -> None:
        """Brings a new job's [method] table into line with the standards that were chosen."""

    def study(self, earlier: Run[Any], name: str, model: str, items: list[str] | None) -> dict[str, Any]:
        """The table `method.earlier`, from the record `name` of a device of the same model."""
        raise NotImplementedError

    def known_inputs(self, job: J, device: Device, point: float) -> Inputs:
        """The budget lines that need no readings, so that an unknown one is found before the run."""
        raise NotImplementedError

    def faults(self, job: J) -> Sequence[Words]:
        """What keeps a run from starting, beside the `checks` that refuse."""
        return []

    def conditions(self, run: Run[J], points: Sequence[float]) -> list[Text]:
        """The method's conditions that the job's equipment or choice of points breaks."""
        raise NotImplementedError

    def cost_of_departing(self, job: J) -> Words:
        """A warning for the operator, if a departure has more consequences than having to give a reason."""
        return ""

    def job_as_run(self, run: Run[J]) -> J:
        """The job as it was run: with its open choices, and any older edition's rules, filled in."""
        return run.job

    def breaches(self, run: Run[J], reading_set: ReadingSet) -> list[Text]:
        """The limits that a set breaks."""
        raise NotImplementedError

    def failures(self, run: Run[J], reading_set: ReadingSet) -> list[Text]:
        """Messages about devices that failed in a set which still counts for the others. They need no answer."""
        return []

    def evaluate(self, run: Run[J]) -> Evaluation:
        raise NotImplementedError

    def certificate(self, run: Run[J], evaluation: Evaluation, device: str) -> Certificate:
        raise NotImplementedError

    def record(self, run: Run[J], evaluation: Evaluation) -> list[Block]:
        """The raw record's readings and results."""
        raise NotImplementedError

    def bare_job(self, columns: Mapping[str, str]) -> J:
        """The job of a sheet that comes without one, from its device columns and their units."""
        raise NotImplementedError

    def assumptions(self, job: J) -> list[Text]:
        """The assumptions that `bare_job` made, to tell the user."""
        return []

    def sheet_standard(self, job: J, key: SetKey, tag: str) -> Standard | None:
        """The standard that gave a sheet's reference reading."""
        return job.reference_at(0.0 if key.point is None else key.point)

    def sheet_standard_in(self, job: J, key: SetKey, tag: str, unit: str) -> Standard | None:
        """As `sheet_standard`, for a method in which the reading's unit identifies the standard."""
        return self.sheet_standard(job, key, tag)

    def lacks_for_sheet(self, job: J) -> list[str]:
        """What a sheet's job fails to state, of the things that a run asks the operator."""
        return []

    def check_reading(self, run: Run[J], key: SetKey, reading: Reading) -> None:
        """Raises an InputError if a sheet's reading is of no use, as when it cannot be converted."""
        if key.item != RTP:
            run.temperature(reading)

    def celsius(self, run: Run[J], reading_set: ReadingSet, reading: Reading) -> float:
        """A reading as a temperature. Raises an InputError if it cannot be converted."""
        return run.temperature(reading)

    def cited(self, run: Run[J]) -> Text:
        """The method as this run's documents cite it. The job's code comes first where the method has none."""
        code = run.job.method.code
        if self.method.en.startswith("JJ"):
            return join([self.method, code], SEMICOLON)
        return join([code, self.method], " ")

    def valid_until(self, run: Run[J], evaluation: Evaluation, device: str) -> datetime.date | None:
        """The last day of the verification that the device passed, if it passed one."""
        return None

    def is_inspection(self, run: Run[J]) -> bool:
        """Whether the run only checks an instrument in use, and so renews no due date."""
        return False

    def blank_series(self, job: J, item: str, series: str) -> list[str]:
        """The series that a blank sheet offers for a set of the plan: that set's own, and any that may follow."""
        return [series]

    @property
    def main_item(self) -> str:
        """The item whose results are the device's errors."""
        return self.items[0].name

    def word(self, code: str) -> Words:
        return self.words.get(code, code)

    def title_of(self, item: str, device: Device) -> Text:
        """What an item's results are called on one device's documents."""
        return self.describe(SetKey(item))

    def describe(self, key: SetKey) -> Text:
        title = {**_COMMON_ITEMS, **self.derived, **{item.name: item.title for item in self.items}}[key.item]
        if key.point is not None:
            title += Text(f" at {key.point:g} °C", f" {key.point:g} °C")
        return title + Text(" (", "（") + self.word(key.series) + Text(")", "）") if key.series else title


def still_to_come(plan: Plan, run: Run[Any]) -> list[Step]:
    steps: list[Step] = []
    outcome: Outcome = None
    with contextlib.suppress(StopIteration):
        while not isinstance(step := plan.send(outcome), Halt):
            outcome = run.find(step.key) if isinstance(step, TakeSet) else run.answers.get(step.key)
            if outcome is None and step.key not in run.skipped:
                steps.append(step)
    return steps


def spread(low: float, high: float, shares: Sequence[float]) -> list[float]:
    """Round figures at these fractions of the range, never beyond its ends."""
    grain = next((size for size in (50, 10, 5, 1) if high - low >= 12 * size), 0.1)
    first, last = math.ceil(low / grain), math.floor(high / grain)
    return sorted(
        {
            float(round(grain * min(max(round((low + share * (high - low)) / grain), first), last), 1))
            for share in shares
        }
    )


def find(name: str) -> Procedure[Any]:
    if name not in names():
        raise InputError(f"there is no procedure “{name}”; there are {', '.join(names())}")
    procedure: Procedure[Any] = importlib.import_module(f"procedures.{name.replace('-', '_')}").PROCEDURE
    return procedure
