"""The findings of a stored record. An issued one gives the figures that were signed, whatever this release computes."""

import contextlib
import hashlib
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from app.records.manifest import read_manifest
from app.records.record import RESULTS, is_sealed, read_run
from app.reports.findings import Findings, result_json
from procedures import _validity as validity
from procedures.errors import InputError
from procedures.job import Job
from procedures.metrology.budget import Budget, Line
from procedures.procedure import Procedure
from procedures.results import Evaluation, Result
from procedures.run import Run
from procedures.text import text

Key = tuple[str, float | None, str, str]  # item, point, device and range

DOCUMENT = re.compile(r"((certificate|notice)(-\d\d-[^/]+)?|raw-record|withdrawal)\.(pdf|xml)")


class Printed(NamedTuple):
    """What a certificate says of one result."""

    reported: str
    unit: str
    uncertainty: str | None
    k: float | None
    conforms: bool | None


def key_of(result: dict[str, Any]) -> Key:
    return result["item"], result["point"], result["device"], result.get("series", "")


def printed(result: dict[str, Any]) -> Printed:
    """From a result as `results.json` has it."""
    k = result["k"] and round(result["k"], 2)
    return Printed(result["reported"], result["unit"], result["U_reported"], k, result["conforms"])


def failed_devices(stated: dict[str, Any]) -> list[str]:
    return sorted(device for device, items in stated["failed"].items() if items)


def is_document(run: Run[Job], name: str) -> bool:
    """Whether a record's file has the name of a PDF or a DCC that calcart writes, and is no attachment."""
    return bool(DOCUMENT.fullmatch(name)) and name not in run.life.attachments


def own_pdfs(folder: Path, run: Run[Job], but: Collection[str] = ()) -> list[Path]:
    """The PDFs that calcart wrote. A user's own file may have such a name too, so the content is checked."""
    named = [path for path in folder.glob("*.pdf") if path.name not in but and is_document(run, path.name)]
    return [path for path in named if b"calcart" in path.read_bytes()]


def certificate_files(folder: Path, job: Job) -> dict[str, Path]:
    """The PDF of each device's certificate or notice of results, by the device's id."""
    found = {}
    for path in sorted(folder.glob("*.pdf")):
        if (named := DOCUMENT.fullmatch(path.name)) and named[2]:
            place = int(named[3][1:3]) if named[3] else 1
            if bool(named[3]) == (len(job.device) > 1) and 1 <= place <= len(job.device):
                found[place] = path
    return {job.device[place - 1].id: path for place, path in sorted(found.items())}


def signed_results(folder: Path) -> dict[str, Any] | None:
    """None for a draft, and where the file is not the one that was signed."""
    with contextlib.suppress(InputError, OSError):
        stored = (folder / RESULTS).read_bytes()
        if is_sealed(folder) and hashlib.sha256(stored).hexdigest() == read_manifest(folder).files.get(
            RESULTS
        ):
            stated: dict[str, Any] = msgspec.json.decode(stored)
            return stated
    return None


def with_dates(
    stated: dict[str, Any], folder: Path, procedure: Procedure[Any], run: Run[Job]
) -> dict[str, Any]:
    """calcart 0.1 printed a verification's validity, but left it out of `results.json`."""
    if "valid_until" in stated:
        return stated
    return stated | validity.as_json(procedure, run, findings_of(folder, procedure, run).evaluation)


def read_findings(folder: Path) -> Findings:
    return findings_of(folder, *read_run(folder))


def findings_of(folder: Path, procedure: Procedure[Any], run: Run[Job]) -> Findings:
    documents = sorted(path.name for path in folder.glob("*.pdf") if is_document(run, path.name))
    signed = signed_results(folder)
    try:
        evaluation = procedure.evaluate(run)
    except InputError:
        if signed is None:
            raise
        evaluation = Evaluation(run.job)
    if signed and run.life.purpose != "withdrawal":
        _restore(evaluation, signed)
    return Findings(procedure, run, evaluation, folder, documents)


@dataclass(frozen=True, kw_only=True)
class _SignedResult(Result):
    signed: Printed

    @property
    def reported(self) -> str:
        return self.signed.reported

    @property
    def reported_uncertainty(self) -> str | None:
        return self.signed.uncertainty


def _restore(evaluation: Evaluation, signed: dict[str, Any]) -> None:
    """Puts the signed figures in place of the computed ones. They differ only for a record of a newer calcart."""
    computed = {(key_of(one := result_json(r)), printed(one)): r for r in evaluation.results}
    evaluation.results = [
        computed.get((key_of(one), printed(one))) or _result(one) for one in signed["results"]
    ]
    evaluation.missing, evaluation.undecided = signed["missing"], set(signed["undecided"])
    if failed_devices(signed) != sorted(device for device, items in evaluation.failed.items() if items):
        evaluation.failed = {device: list(map(text, items)) for device, items in signed["failed"].items()}


def _result(stated: dict[str, Any]) -> Result:
    budget = stated["budget"]
    return _SignedResult(
        **{
            name: stated[name]
            for name in ("item", "point", "device", "value", "unit", "limit", "conforms", "figures")
        },
        decimals=len(stated["reported"].partition(".")[2]),
        budget=budget and Budget(unit=budget["unit"], k=budget["k"], line=tuple(map(_line, budget["lines"]))),
        series=stated.get("series", ""),
        signed=printed(stated),
    )


def _line(stated: dict[str, Any]) -> Line:
    return Line(
        **{name: stated[name] for name in ("name", "u", "distribution", "sensitivity", "dof", "unit")}
    )
